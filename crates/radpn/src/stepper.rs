//! A run whose time loop belongs to the caller.

use std::path::Path;
use std::time::{Duration, Instant};

use radpn_io::{Case, Document, InputError, Snapshot, Summary};
use radpn_mesh::Mesh;
use radpn_physics::{Fault, Problem, Refusal, Source, check_cell_values, with_field};
use radpn_scheme::{Inputs, Method, Schedule};

use crate::threads::Threads;
use crate::time_loop::TimeLoop;
use crate::{Error, Simulation, advice};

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
    /// On this rank's part of the mesh.
    case: Case,
    time_loop: TimeLoop,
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

    pub(crate) fn of(pool: Threads, case: Case, time_loop: TimeLoop, mut summary: Summary) -> Self {
        summary.warnings = pool.install({
            let (case, matter) = (&case, time_loop.integrator().matter());
            move || advice::warnings(case, matter)
        });
        Self { pool, case, time_loop, summary }
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.time_loop.progress().time
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.case.problem.mesh()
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
        let (time_loop, started) = (&mut self.time_loop, Instant::now());
        self.pool.install(|| {
            // Looking twice as far ahead each time keeps many short calls from tracing often.
            if time > time_loop.traced_until() {
                time_loop.trace_drives(time.max(2.0 * time_loop.traced_until()));
            }
            while !time_loop.has_reached(time) {
                if time_loop.step_toward(time)? - started > longest {
                    break;
                }
            }
            Ok(time_loop.has_reached(time))
        })
    }

    /// The fields now. Across ranks, they are empty on all but the first.
    pub fn snapshot(&self) -> Snapshot {
        self.time_loop.snapshot()
    }

    /// One field of [`Stepper::snapshot`], at less cost.
    pub fn field(&self, name: &str) -> Option<Vec<f64>> {
        self.time_loop.plain_field(name).or_else(|| Some(self.snapshot().field(name)?.to_vec()))
    }

    /// The warnings of [`Stepper::summary`] that cost next to nothing to find.
    #[doc(hidden)]
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let later = self.time_loop.warnings().chain(advice::table_warnings(&self.case));
        self.summary.warnings.iter().cloned().chain(later)
    }

    /// The counts, the ledger and the warnings so far. What the host has added counts as a source.
    pub fn summary(&self) -> Summary {
        let mut summary = self.summary.clone();
        self.time_loop.report(&mut summary);
        summary.highest_degree_share = self.time_loop.integrator().highest_degree_share();
        let doubt =
            self.time_loop.doubt_about_order(&self.case.method, summary.highest_degree_share);
        summary.warnings = self.warnings().chain(doubt).collect();
        summary
    }

    /// Adds energy per volume to the material of each cell, with the first axis running fastest. It may be negative.
    pub fn add_material_energy(&mut self, per_volume: &[f64]) -> Result<(), Error> {
        let (key, grid) = ("per_volume", *self.mesh().grid());
        check_cell_values(key, self.mesh(), per_volume).map_err(refused)?;
        if !self.time_loop.integrator().matter().is_thermal() {
            return Err(refused(Refusal::new(key, "the linear model has no material energy")));
        }
        self.change_inputs(key, |Inputs { matter, .. }, _| {
            let (own, epsilon) = (*matter.medium().grid(), matter.medium().scaling().epsilon);
            // A scheme may hold a part of the mesh, or cut its cells.
            matter.add_energy(|cell| {
                epsilon * per_volume[own.whole().coarse_cell(&grid, own.global_cell(cell))]
            })
        })
    }

    /// Replaces the values of a field that formulas read, such as a density. Temperatures stay as they
    /// are, so a new heat capacity changes the energy.
    pub fn set_field(&mut self, name: &str, values: &[f64]) -> Result<(), Error> {
        let (restated, time) =
            (with_field(&self.case.problem, name, values).map_err(refused)?, self.time());
        self.change_inputs(&format!("fields.{name}"), |inputs, problem| {
            let metric = inputs.matter.medium().metric().clone();
            let (matter, source) =
                (inputs.matter.restated(&restated, time)?, Source::new(&restated, &metric)?);
            let drives: Result<Vec<_>, _> =
                inputs.drives.iter().map(|drive| drive.restated(&restated)).collect();
            inputs
                .drives
                .into_iter()
                .zip(Fault::agree(metric.grid(), drives)?)
                .for_each(|(old, new)| *old = new);
            (*inputs.matter, *inputs.source, *problem) = (matter, source, restated.clone());
            Ok(())
        })?;
        self.case.problem = restated;
        Ok(())
    }

    fn change_inputs(
        &mut self,
        key: &str,
        change: impl FnOnce(Inputs<'_>, &mut Problem) -> Result<(), Fault> + Send,
    ) -> Result<(), Error> {
        let time_loop = &mut self.time_loop;
        self.pool.install(|| {
            time_loop.change_inputs(change).map_err(|fault| {
                let fault = Fault { key: fault.key.clone().or_else(|| Some(key.into())), ..fault };
                refused(fault.into_refusal(time_loop.integrator().matter().medium().metric()))
            })
        })
    }
}

fn refused(refusal: Refusal) -> Error {
    InputError::from(refusal).into()
}
