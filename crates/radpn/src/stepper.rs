//! A run whose time loop belongs to the caller.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use radpn_io::{Case, Checkpoint, Document, InputError, Snapshot, Summary};
use radpn_mesh::{Mesh, Remap};
use radpn_method::{Method, Schedule};
use radpn_physics::{Fault, Problem, Refusal, Source, Warning, check_cell_values, with_field};
use radpn_transport::{Archive, State};

use crate::bounds::Bounds;
use crate::resume::Earlier;
use crate::run::Run;
use crate::threads::Threads;
use crate::{Error, Simulation, advice, resume};

/// Advances a problem as far as it is asked to, and lets a host program change it on the way.
///
/// It needs no end time, and the length of its steps carries over from one call to the next. For
/// threads, a tolerance or a solver of your own, start from [`Simulation::stepper`].
///
/// ```
/// use radpn::{Coefficient, Grid, Material, Method, Model, Problem, Stepper, Wall};
///
/// let grid = Grid::new(&[0.0], &[1.0], &[10])?;
/// let opacity = Coefficient::formula_on(grid, "5 * rho", &[("rho", &[1.0; 10])])?;
/// let problem = Problem::new(Model::Gray, grid)
///     .material(Material::new().absorption(opacity).heat_capacity(1.0))
///     .initial_temperature(0.0)
///     .walls(Wall::Reflective);
///
/// let mut stepper = Stepper::new(problem, Method::default())?;
/// stepper.add_material_energy(&[2.0; 10])?;
/// stepper.set_field("rho", &[3.0; 10])?;
/// stepper.advance_to(10.0)?;
///
/// // T + T⁴ = 2 in equilibrium.
/// assert!((stepper.snapshot().temperature()[0] - 1.0).abs() < 1e-6);
/// assert!(stepper.summary().energy.imbalance() < 1e-12);
/// # Ok::<(), radpn::Error>(())
/// ```
pub struct Stepper {
    pool: Threads,
    /// What it was started from, with the method left open if it was.
    simulation: Simulation,
    /// As it is solved, on this rank's part of the mesh.
    case: Case,
    /// The fields that have been set since.
    fields: BTreeMap<String, Vec<f64>>,
    run: Run,
    summary: Summary,
}

impl Stepper {
    /// A problem at t = 0.
    pub fn new(problem: Problem, method: Method) -> Result<Self, Error> {
        Simulation::new(problem, Schedule::steady()).method(method).stepper()
    }

    /// As [`Simulation::load`], but the problem needs no `time.end`.
    pub fn load(problem: impl AsRef<Path>, settings: &[&str]) -> Result<Self, Error> {
        Self::from_document(Simulation::find(problem.as_ref())?, settings)
    }

    /// As [`Simulation::parse`], but the problem needs no `time.end`.
    pub fn parse(text: &str, settings: &[&str]) -> Result<Self, Error> {
        Self::from_document(Document::parse(Path::new("problem"), text.into())?, settings)
    }

    fn from_document(mut document: Document, settings: &[&str]) -> Result<Self, Error> {
        settings.iter().try_for_each(|setting| document.set(setting))?;
        document.ignore_end();
        Simulation::from_document(document, &[])?.stepper()
    }

    /// It takes the method of an `earlier` run, if it names none.
    pub(crate) fn start(
        mut simulation: Simulation,
        earlier: Option<&Earlier>,
    ) -> Result<Self, Error> {
        let stated = &mut simulation.case;
        (stated.method, stated.schedule.outputs) =
            (stated.fallback.unwrap_or(stated.method), Vec::new());
        stated.schedule.end = f64::MIN_POSITIVE;
        let pool = simulation.thread_pool()?;
        let (case, run, summary) = pool.install(|| {
            let (mut summary, mut choices) = simulation.prepare(earlier)?;
            choices.iter_mut().for_each(|own| own.forgo_trials(&simulation.case));
            let (case, run) = simulation.start_first(choices.as_ref(), &mut summary, true)?;
            for warning in advice::warnings(&case, &run.state().matter) {
                summary.warn(&warning);
            }
            Ok::<_, Error>((case, run, summary))
        })?;
        Ok(Self { pool, simulation, case, fields: BTreeMap::new(), run, summary })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The mesh, as it was stated. Where matter moves, that of a snapshot has the cells where they are.
    pub fn mesh(&self) -> &Mesh {
        &self.run.users_mesh
    }

    /// Takes steps until a time is met exactly. After a failure, the state is that of the last good step.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        self.advance_for(time, Duration::MAX).map(drop)
    }

    /// The same, but it stops early after some wall time. Returns whether the time is met. Clocks differ
    /// between ranks, so this is for one process.
    #[doc(hidden)]
    pub fn advance_for(&mut self, time: f64, longest: Duration) -> Result<bool, Error> {
        if !(self.time()..f64::INFINITY).contains(&time) {
            let cause = format!(
                "must be finite and not before the {:?} that has been reached, not {time:?}",
                self.time()
            );
            return Err(refused(Refusal::new("time", cause)));
        }
        let (run, started) = (&mut self.run, Instant::now());
        self.pool.install(|| {
            // Looking twice as far ahead each time keeps many short calls from tracing often.
            let [_, traced] = run.integrator.timeline().span();
            if time > traced {
                run.trace_drives([run.time(), time.max(2.0 * traced)]);
            }
            while !run.has_reached(time) {
                run.step_toward(time)?;
                if started.elapsed() > longest {
                    break;
                }
            }
            Ok(run.has_reached(time))
        })
    }

    /// The fields now. Across ranks, only the first is sure to have them.
    pub fn snapshot(&self) -> Snapshot {
        self.run.snapshot()
    }

    /// One field of [`Stepper::snapshot`], at less cost.
    pub fn field(&self, name: &str) -> Option<Vec<f64>> {
        self.run.plain_field(name).or_else(|| Some(self.snapshot().field(name)?.to_vec()))
    }

    /// The warnings of [`Stepper::summary`] that cost next to nothing to find.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<Warning> {
        [
            self.summary.warnings_with_kinds(),
            self.run.warnings(),
            advice::table_warnings(&self.case),
        ]
        .concat()
    }

    /// The counts, the ledger and the warnings so far. What the host has added counts as a source.
    pub fn summary(&self) -> Summary {
        let mut summary = self.summary.clone();
        self.run.report(&mut summary);
        let (share, warning) = self.run.judge_order(&self.case.method);
        summary.highest_degree_share = share;
        for warning in self.warnings().into_iter().chain(warning) {
            summary.warn(&warning);
        }
        summary
    }

    /// Writes a checkpoint, which holds the fields that have been set too. An earlier file is replaced only once
    /// the new one is whole. Across ranks, all call this together.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut summary = self.summary();
        summary.fingerprint = resume::fingerprint(&summary, &self.case, &self.run, self.time());
        let ranks = self.case.problem.local_grid().partition().world();
        let mut host =
            Host { fields: self.fields.clone(), traced: self.run.integrator.timeline().span() };
        Ok(Checkpoint::write(path.as_ref(), ranks, &summary, |archive| {
            host.persist(archive);
            self.run.persist(archive);
        })?)
    }

    /// Goes on from a checkpoint of the same problem: one of [`Stepper::save`], or the file `checkpoint` of a run.
    /// The later steps are those that the saved stepper would have taken, bit for bit. The checkpoint of a steady
    /// state gives the state at t = 0 instead, and the materials and the drives may then be others.
    pub fn resume(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        if self.time() > 0.0 || !self.fields.is_empty() {
            return Err(refused(Refusal::new(
                "",
                "only a new stepper can resume from a checkpoint",
            )));
        }
        let checkpoint = Checkpoint::open(path.as_ref(), self.simulation.ranks)?;
        let earlier = Earlier { checkpoint: Some(checkpoint), written: None };
        let is_start = earlier.is_start_of(&self.case);
        if earlier.summary().is_some_and(|own| {
            own.problem["method"] != self.summary.problem["method"] || own.chosen.is_some()
        }) {
            self = Self::start(self.simulation, Some(&earlier))?;
        }
        let Some(mut checkpoint) = earlier.checkpoint else { return Ok(self) };
        if is_start {
            resume::check_same_unknowns(&checkpoint.summary, &self.summary, &self.run)
                .map_err(refused)?;
            let run = &mut self.run;
            return Ok(self.pool.install(|| run.start_from(&mut checkpoint)).map(|()| self)?);
        }
        resume::check_same_problem(&checkpoint.summary, &self.summary, &self.case, &self.run)
            .map_err(refused)?;
        if checkpoint.summary.steady {
            let cause = "is of a run that had not reached its steady state";
            return Err(InputError::of_file(path.as_ref().display(), cause).into());
        }
        let mut host = Host { fields: BTreeMap::new(), traced: [0.0; 2] };
        checkpoint.restore(|archive| host.persist(archive))?;
        host.fields.iter().try_for_each(|(name, values)| self.set_field(name, values))?;
        let run = &mut self.run;
        self.pool.install(|| {
            run.trace_drives(host.traced);
            checkpoint.restore(|archive| run.persist(archive))
        })?;
        for warning in checkpoint.summary.warnings_with_kinds() {
            self.summary.warn(&warning);
        }
        Ok(self)
    }

    /// Adds energy per volume to the material of each cell, with the first axis running fastest. It may be negative.
    pub fn add_material_energy(&mut self, per_volume: &[f64]) -> Result<(), Error> {
        let key = "per_volume";
        check_cell_values(key, self.mesh(), per_volume).map_err(refused)?;
        if !self.run.state().matter.is_thermal() {
            return Err(refused(Refusal::new(key, "the linear model has no material energy")));
        }
        // A scheme may hold a part of the mesh, or other cells.
        let (own, users) =
            (self.run.state().matter.medium().metric().present_mesh(), self.run.present_mesh());
        let remapped = (own != users).then(|| Remap::new(&users, &own).means_of_steps(per_volume));
        let per_volume = remapped.as_deref().unwrap_or(per_volume);
        self.run.bounds.iter_mut().for_each(Bounds::lift);
        self.change_inputs(key, |State { matter, .. }| {
            let (grid, epsilon) = (*matter.medium().grid(), matter.medium().scaling().epsilon);
            matter.add_energy(|cell| epsilon * per_volume[grid.global_cell(cell)])
        })
    }

    /// Replaces the values of a field that formulas read, such as a density. Temperatures stay as they
    /// are, so a new heat capacity changes the energy.
    pub fn set_field(&mut self, name: &str, values: &[f64]) -> Result<(), Error> {
        let (restated, time) = (
            with_field(&self.run.problem, name, self.mesh(), values).map_err(refused)?,
            self.time(),
        );
        self.change_inputs(&format!("fields.{name}"), |state| {
            let metric = state.matter.medium().metric();
            let (matter, source) =
                (state.matter.restated(&restated, time)?, Source::new(&restated, metric)?);
            let drives = state
                .drives
                .iter()
                .map(|drive| drive.as_ref().map(|own| own.restated(&restated)).transpose());
            state.drives = Fault::agree(metric.grid(), drives.collect())?;
            (state.matter, state.source) = (matter, source);
            Ok(())
        })?;
        self.run.problem = restated;
        self.fields.insert(name.into(), values.into());
        Ok(())
    }

    fn change_inputs(
        &mut self,
        key: &str,
        change: impl FnOnce(&mut State) -> Result<(), Fault> + Send,
    ) -> Result<(), Error> {
        let integrator = &mut self.run.integrator;
        self.pool.install(|| {
            integrator.change(change).map_err(|fault| {
                let fault = Fault { key: fault.key.clone().or_else(|| Some(key.into())), ..fault };
                refused(fault.into_refusal(integrator.state().matter.medium().metric()))
            })
        })
    }
}

/// What a stepper's checkpoint has that a run's lacks.
struct Host {
    fields: BTreeMap<String, Vec<f64>>,
    /// The span of time over which the drives have been traced.
    traced: [f64; 2],
}

impl Host {
    fn persist(&mut self, archive: &mut dyn Archive) {
        // Only a run has histories.
        if archive.has("last probe time") {
            return;
        }
        let mut count = self.fields.len() as u64;
        archive.numbers("traced span", &mut self.traced.each_mut());
        archive.counts("fields that were set", &mut [&mut count]);
        let mut earlier = std::mem::take(&mut self.fields).into_iter();
        for _ in 0..count {
            if archive.is_restoring() && !archive.has("field name") {
                // Asking for the missing part reports the damage.
                return archive.list("field name", &mut Vec::new());
            }
            let (name, mut values) = earlier.next().unwrap_or_default();
            let mut letters = name.bytes().map(f64::from).collect();
            archive.list("field name", &mut letters);
            archive.list("field values", &mut values);
            let letters: Vec<u8> = letters.into_iter().map(|letter| letter as u8).collect();
            self.fields.insert(String::from_utf8_lossy(&letters).into(), values);
        }
    }
}

fn refused(refusal: Refusal) -> Error {
    InputError::from(refusal).into()
}
