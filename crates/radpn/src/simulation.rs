//! A problem with all its options, ready to run.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use radpn_formula::nearest_name;
use radpn_io::{
    Case, Data, Document, Existing, Folder, InputError, MeshPlan, Output, Summary, method_of,
    method_table,
};
use radpn_linear::Solver;
use radpn_method::{Method, Schedule};
use radpn_parallel::ranks::{Communicator, Serial};
use radpn_physics::{Problem, Refusal, Setup, with_refined_mesh, with_split_cells};
use radpn_problems::BuiltIn;
use serde_json::json;

use crate::auto::{self, Choices};
use crate::back_end::InTurn;
use crate::driver::Driver;
use crate::observer::{Message, Observer};
use crate::resume::Earlier;
use crate::run::Run;
use crate::threads::Threads;
use crate::{
    Assessment, Error, Progress, Ranks, Solution, Stepper, advice, memory, picture, ranks, schemes,
    spectra,
};

/// A problem, its schedule and its method.
pub struct Simulation {
    pub(crate) case: Case,
    /// The file that the case came from, to point at in errors.
    pub(crate) document: Option<Document>,
    pub(crate) solver: Option<InTurn>,
    threads: Option<usize>,
    pub(crate) ranks: &'static dyn Communicator,
    pub(crate) observer: Observer,
}

impl Simulation {
    /// A simulation with the default method.
    pub fn new(problem: Problem, schedule: Schedule) -> Self {
        Self::of(
            Case {
                problem,
                schedule,
                method: Method::default(),
                output: Output::default(),
                data: Data::default(),
                fallback: None,
                keeps_cells: false,
                stated_mesh: None,
            },
            None,
        )
    }

    fn of(case: Case, document: Option<Document>) -> Self {
        Self {
            case,
            document,
            solver: None,
            threads: None,
            ranks: &Serial,
            observer: Observer::default(),
        }
    }

    /// Reads a TOML or JSON file, or else takes the built-in problem of that name. Each of
    /// `settings` is `KEY=VALUE`, such as `time.end=2`.
    pub fn load(problem: impl AsRef<Path>, settings: &[&str]) -> Result<Self, Error> {
        Self::from_document(Self::find(problem.as_ref())?, settings)
    }

    /// The document of a file or of a built-in problem.
    #[doc(hidden)]
    pub fn find(path: &Path) -> Result<Document, InputError> {
        let name = path.to_string_lossy();
        match BuiltIn::named(&name) {
            Some(built_in) if !path.is_file() => Document::parse(path, built_in.text().into()),
            None if !path.exists() => {
                let nearest =
                    nearest_name(&name, BuiltIn::ALL.iter().map(|problem| problem.name()));
                let hint =
                    nearest.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
                Err(InputError::of_file(
                    name,
                    format!("is neither a file nor a built-in problem{hint}"),
                ))
            }
            _ => Document::read(path),
        }
    }

    /// Reads the text of a problem file, with `settings` as for [`Simulation::load`].
    pub fn parse(text: &str, settings: &[&str]) -> Result<Self, Error> {
        Self::from_document(Document::parse(Path::new("problem"), text.into())?, settings)
    }

    #[doc(hidden)]
    pub fn from_document(mut document: Document, settings: &[&str]) -> Result<Self, Error> {
        settings.iter().try_for_each(|setting| document.set(setting))?;
        let (case, MeshPlan { refines_itself, split }) = document.resolve()?;
        let simulation = Self::of(case, Some(document));
        let mut simulation = if refines_itself { simulation.refine_mesh()? } else { simulation };
        if split != 1 {
            let split = with_split_cells(&simulation.case.problem, split);
            simulation.case.problem = split.map_err(|refusal| simulation.explain(refusal))?;
        }
        Ok(simulation)
    }

    /// Does what `mesh.refine = "auto"` does: puts an edge on every side of a material's box, and thin cells
    /// wherever light enters opaque material.
    pub fn refine_mesh(mut self) -> Result<Self, Error> {
        let Case { problem, schedule, .. } = &self.case;
        let fits = schedule.validate().and_then(|()| {
            memory::check(schemes::memory_of_snapshot(problem.local_grid()), problem.local_grid())
        });
        let refined = fits.and_then(|()| with_refined_mesh(problem, schedule.end));
        self.case.problem = refined.map_err(|refusal| self.explain(refusal))?;
        self.case.validate().map_err(|refusal| self.explain(refusal))?;
        Ok(self)
    }

    /// Does what `mesh.refine = "none"` does: [`Scheme::Auto`](crate::Scheme::Auto) adds no cells to the stated ones.
    pub fn keep_cells(mut self) -> Self {
        self.case.keeps_cells = true;
        self
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.case.problem
    }

    /// The index of each cell's material, with the first axis running fastest. A cell in none is a void.
    pub fn materials(&self) -> Result<Vec<Option<usize>>, Error> {
        Ok(self.sample()?.matter.medium().cell_materials())
    }

    /// Refuses what a run would refuse, and otherwise estimates that run without making it.
    pub fn check(&self) -> Result<Assessment, Error> {
        let (stated, threads) = (self.sample()?, self.thread_pool()?);
        let assessed = threads.install(|| {
            let choices = self
                .case
                .method
                .is_automatic()
                .then(|| Choices::new(&self.case, None))
                .transpose()?;
            let case =
                choices.as_ref().map_or_else(|| self.case.clone(), |own| own.case(&self.case));
            // Each scheme has refusals of its own.
            schemes::start(&case, None, false)?;
            let own = choices.as_ref().map(|_| Setup::new(&case.problem)).transpose()?;
            let mut found = advice::assess(&case, own.as_ref().unwrap_or(&stated), &stated.matter);
            found.chosen = choices.map(|own| own.record(&self.case, None));
            Ok(found)
        });
        Ok(assessed.map_err(|refusal| self.explain(refusal))?)
    }

    /// The bytes of a PNG file that shows the mesh and the materials, and with groups their opacities.
    pub fn preview(&self) -> Result<Vec<u8>, Error> {
        let matter = self.sample()?.matter;
        let file = self.document.as_ref().map(Document::to_json).unwrap_or_default();
        picture::preview(
            &self.case,
            radpn_io::Units::of(&file, self.case.problem.mesh()),
            &matter.medium().cell_materials(),
            &spectra::opacities(&self.case, &matter),
        )
    }

    fn sample(&self) -> Result<Setup, InputError> {
        let fits = self.case.validate().and_then(|()| {
            memory::check(schemes::memory(&self.case), self.case.problem.local_grid())
        });
        fits.and_then(|()| Setup::new(&self.case.problem)).map_err(|refusal| self.explain(refusal))
    }

    /// Replaces the method.
    pub fn method(mut self, method: Method) -> Self {
        (self.case.method, self.case.fallback) = (method, None);
        self
    }

    /// Replaces the probes, and what [`Simulation::solve_into`] writes.
    pub fn output(mut self, output: Output) -> Self {
        self.case.output = output;
        self
    }

    /// Solves the P1 system with a solver of your own. As with `method.solver`, a file that names no scheme then has `staggered`.
    pub fn solver(mut self, solver: impl Solver + 'static) -> Self {
        self.case.name_method();
        self.solver = Some(InTurn::new(Box::new(solver)));
        self
    }

    /// Sets the number of threads. Results do not depend on it. The default is one for each core,
    /// or across several ranks, one.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Calls a function about ten times a second while the run goes on.
    pub fn on_progress(mut self, report: impl FnMut(Progress) + Send + 'static) -> Self {
        self.observer.on_progress = Arc::new(Mutex::new(report));
        self
    }

    /// Hands notes and warnings to a function, in place of the log.
    #[doc(hidden)]
    pub fn on_message(mut self, tell: impl FnMut(Message) + Send + 'static) -> Self {
        self.observer.on_message = Arc::new(Mutex::new(tell));
        self
    }

    /// Stops the run after the present step once `flag` is set, with [`Error::Interrupted`]. A step that
    /// would take more than two further seconds is given up.
    pub fn stop_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.observer.stop = flag;
        self
    }

    /// Divides the mesh among processes. Each must then call [`Simulation::solve_into`].
    pub fn across(mut self, ranks: &Ranks) -> Self {
        self.ranks = ranks.communicator;
        self
    }

    /// Runs to the end, and keeps the snapshots in memory.
    pub fn solve(mut self) -> Result<Solution, Error> {
        if self.ranks.ranks() > 1 {
            return Err(InputError::from(Refusal::new(
                "",
                "a run across ranks needs a folder; use `solve_into`",
            ))
            .into());
        }
        self.execute(None, Existing::Refuse)
    }

    /// Runs to the end, and writes the results to a folder as it goes. If the run fails, what it
    /// wrote stays, and its summary says why.
    pub fn solve_into(
        mut self,
        folder: impl AsRef<Path>,
        existing: Existing,
    ) -> Result<Summary, Error> {
        Ok(self.execute(Some(&Folder::at(folder.as_ref())), existing)?.summary)
    }

    /// Runs to the end, with a folder or without. Returns all the results that there are, even if the run went wrong.
    #[doc(hidden)]
    pub fn attempt(
        mut self,
        folder: Option<&Path>,
        existing: Existing,
    ) -> (Option<Solution>, Result<(), Error>) {
        let (own, outcome) = match self.drive(folder.map(Folder::at).as_ref(), existing) {
            Ok(ended) => ended,
            Err(error) => return (None, Err(error)),
        };
        let mut solution = match folder.map(Solution::open) {
            Some(Ok(read)) => {
                Solution { snapshots: [read.snapshots, own.snapshots].concat(), ..own }
            }
            Some(Err(error)) => return (None, outcome.and(Err(error))),
            None => own,
        };
        if let Some(unlisted) = solution.snapshots.get(solution.summary.snapshots.len()) {
            solution.summary.add_snapshot(unlisted.time());
        }
        (Some(solution).filter(|solution| !solution.snapshots.is_empty()), outcome)
    }

    /// Starts the run, and hands over its time loop. The schedule's end and outputs are not used.
    /// A file that names no method has `staggered` here, since no error can be measured without an end.
    pub fn stepper(self) -> Result<Stepper, Error> {
        Stepper::start(self, None)
    }

    /// Refuses what cannot be run, and makes the first choices if the method leaves any. A file that names no method takes
    /// that of an `earlier` run, and the choices that its checkpoint holds.
    pub(crate) fn prepare(
        &mut self,
        earlier: Option<&Earlier>,
    ) -> Result<(Summary, Option<Choices>), InputError> {
        let named =
            earlier.and_then(Earlier::summary).and_then(|own| method_of(&own.problem["method"]));
        if let Some(method) = named.filter(|_| self.case.fallback.is_some()) {
            self.case.method = method;
        }
        let summary = self.first_summary();
        if self.ranks.ranks() > 1 {
            let Case { problem, schedule, .. } = &self.case;
            let statement = (&summary.problem, &summary.data_checksums, summary.mesh(), schedule);
            let sampled = problem.validate().map(|()| problem.fingerprint(0.0, 1.0)).ok();
            ranks::check_same_task(self.ranks, &format!("{statement:?} {sampled:?}"))?;
        }
        self.case.validate().map_err(|refusal| self.explain(refusal))?;
        if !self.case.method.is_automatic() {
            return Ok((summary, None));
        }
        let grid = self.case.problem.local_grid();
        let kept = earlier.and_then(|own| own.checkpoint.as_ref()?.summary.chosen.as_ref());
        let choices = memory::check(schemes::memory_of_snapshot(grid), grid)
            .and_then(|()| Choices::new(&self.case, kept));
        Ok((summary, Some(choices.map_err(|refusal| self.explain_as_stated(refusal))?)))
    }

    /// A case with a named method on this rank's part of the mesh, and its run at t = 0.
    pub(crate) fn start(
        &self,
        case: Case,
        is_recoverable: bool,
    ) -> Result<(Case, Run), InputError> {
        let started = schemes::share_out(&case, self.ranks).and_then(|problem| {
            let case = Case { problem, ..case };
            case.method.validate(&case.problem)?;
            let run = Run::new(schemes::start(&case, self.solver.clone(), is_recoverable)?, &case);
            Ok((case, run))
        });
        started.map_err(|refusal| self.explain_as_stated(refusal))
    }

    /// A bad value that `auto` has met on its own cells is placed in the stated ones, if they have it too.
    fn explain_as_stated(&self, refusal: Refusal) -> InputError {
        let may_differ = self.case.method.is_automatic() && !refusal.key.starts_with("mesh");
        self.explain(
            may_differ.then(|| Setup::new(&self.case.problem).err()).flatten().unwrap_or(refusal),
        )
    }

    /// The same for the stated method, or for some choices. It completes the summary.
    pub(crate) fn start_first(
        &self,
        choices: Option<&Choices>,
        summary: &mut Summary,
        is_recoverable: bool,
    ) -> Result<(Case, Run), InputError> {
        let (case, run) = self.start(
            choices.map_or_else(|| self.case.clone(), |own| own.case(&self.case)),
            is_recoverable,
        )?;
        summary.opacities = spectra::opacities(&case, &run.state().matter);
        summary.chosen = choices.map(|own| own.record(&self.case, None));
        Ok((case, run))
    }

    pub(crate) fn execute(
        &mut self,
        folder: Option<&Folder>,
        existing: Existing,
    ) -> Result<Solution, Error> {
        let (solution, outcome) = self.drive(folder, existing)?;
        outcome.map(|()| solution)
    }

    /// The outer error is that of a run that could not start.
    fn drive(
        &mut self,
        folder: Option<&Folder>,
        existing: Existing,
    ) -> Result<(Solution, Result<(), Error>), Error> {
        let started = Instant::now();
        self.thread_pool()?.install(|| {
            if self.ranks.ranks() > 1 {
                ranks::check_same_task(self.ranks, &format!("{folder:?}"))
                    .map_err(InputError::from)?;
            }
            let resumed = folder.filter(|_| existing == Existing::Resume);
            let earlier =
                resumed.map(|folder| Earlier::in_folder(folder, self.ranks)).transpose()?;
            let (mut summary, mut choices) = self.prepare(earlier.as_ref())?;
            if earlier.as_ref().is_some_and(|own| own.is_start_of(&self.case)) {
                choices.iter_mut().for_each(|own| own.forgo_trials(&self.case));
            }
            let (case, run) = self.start_first(choices.as_ref(), &mut summary, false)?;
            // Nothing is written before the input is known to be good.
            let claim = || folder.map(|folder| folder.claim(existing)).transpose();
            let _lock = ranks::check_on_first(self.ranks, claim)?;
            let mut driver = Driver::new(case, &self.observer, run, summary, folder, started);
            if let Some(earlier) = earlier {
                driver.resume(earlier, |refusal| self.explain(refusal))?;
            }
            let outcome = match choices {
                Some(choices) => {
                    let start = |case| Ok(self.start(case, false)?);
                    auto::lead(
                        (&self.case, choices),
                        (&self.observer, self.ranks),
                        &mut driver,
                        start,
                    )
                }
                None => driver.march_to_end(),
            };
            Ok(driver.finish(outcome))
        })
    }

    fn explain(&self, refusal: Refusal) -> InputError {
        match &self.document {
            Some(document) => document.explain(refusal),
            None => refusal.into(),
        }
    }

    pub(crate) fn thread_pool(&self) -> Result<Threads, InputError> {
        // A slab is one row, which only groups can share among threads.
        let can_share = self.case.problem.local_grid().rows() * self.case.problem.group_count() > 1;
        Ok(Threads::new(self.threads, can_share, self.ranks)?)
    }

    pub(crate) fn first_summary(&self) -> Summary {
        let mut summary = Summary::new(self.case.users_mesh(), self.case.problem.spectrum());
        (summary.title, summary.data_checksums) =
            (self.case.output.title.clone(), self.case.data.checksums.clone());
        (summary.ranks, summary.threads) = (self.ranks.ranks(), radpn_parallel::rows::threads());
        summary.steady = self.case.schedule.is_steady();
        summary.problem = self.document.as_ref().map_or(json!({}), Document::to_json);
        summary.problem["method"] = method_table(&self.case.method);
        summary
    }
}
