//! A problem with all its options, ready to run.

use std::path::Path;
use std::time::{Duration, Instant};

use radpn_formula::nearest_name;
use radpn_io::{Case, Document, Existing, Folder, InputError, Output, Status, Summary};
use radpn_linear::Solver;
use radpn_physics::{Problem, Refusal, Setup};
use radpn_problems::BuiltIn;
use radpn_scheme::{Choice, Method, Schedule};
use serde_json::json;

use crate::record::Record;
use crate::run::Run;
use crate::{Error, Progress, Solution, schemes};

/// The shortest time between two reports of progress.
const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// More threads than any machine has.
const MOST_THREADS: usize = 4096;

/// A problem, its schedule and its method.
pub struct Simulation {
    case: Case,
    /// The file that the case came from, to point at in errors.
    document: Option<Document>,
    solver: Option<Box<dyn Solver>>,
    threads: Option<usize>,
    on_progress: Box<dyn FnMut(Progress) + Send>,
}

impl Simulation {
    /// A simulation with the default method.
    pub fn new(problem: Problem, schedule: Schedule) -> Self {
        Self::of(
            Case { problem, schedule, method: Method::default(), output: Output::default() },
            None,
        )
    }

    fn of(case: Case, document: Option<Document>) -> Self {
        Self { case, document, solver: None, threads: None, on_progress: Box::new(drop) }
    }

    /// Reads a TOML or JSON file, or else takes the built-in problem of that name. Each of
    /// `settings` is `KEY=VALUE`, such as `time.end=2`.
    pub fn load(problem: impl AsRef<Path>, settings: &[&str]) -> Result<Self, Error> {
        let path = problem.as_ref();
        let name = path.to_string_lossy();
        match BuiltIn::named(&name) {
            Some(built_in) if !path.is_file() => {
                Self::from_document(Document::parse(path, built_in.text().into())?, settings)
            }
            None if !path.exists() => {
                let nearest =
                    nearest_name(&name, BuiltIn::ALL.iter().map(|problem| problem.name()));
                let hint =
                    nearest.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
                Err(InputError::of_file(
                    name,
                    format!("is neither a file nor a built-in problem{hint}"),
                )
                .into())
            }
            _ => Self::from_document(Document::read(path)?, settings),
        }
    }

    /// Reads the text of a problem file, with `settings` as for [`Simulation::load`].
    pub fn parse(text: &str, settings: &[&str]) -> Result<Self, Error> {
        Self::from_document(Document::parse(Path::new("problem"), text.into())?, settings)
    }

    fn from_document(mut document: Document, settings: &[&str]) -> Result<Self, Error> {
        settings.iter().try_for_each(|setting| document.set(setting))?;
        Ok(Self::of(document.resolve()?, Some(document)))
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.case.problem
    }

    /// The index of each cell's material, with x running fastest. A cell in none is a void.
    pub fn materials(&self) -> Result<Vec<Option<usize>>, Error> {
        let setup = Setup::new(&self.case.problem).map_err(|refusal| self.explain(refusal))?;
        Ok(setup.matter.medium().cell_materials())
    }

    /// Replaces the method.
    pub fn method(mut self, method: Method) -> Self {
        self.case.method = method;
        self
    }

    /// Replaces what [`Simulation::solve_into`] writes.
    pub fn output(mut self, output: Output) -> Self {
        self.case.output = output;
        self
    }

    /// Solves the implicit block with a solver of your own.
    pub fn solver(mut self, solver: impl Solver + 'static) -> Self {
        self.solver = Some(Box::new(solver));
        self
    }

    /// Sets the number of threads. The default is one for each core. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Calls a function about ten times a second while the run goes on.
    pub fn on_progress(mut self, report: impl FnMut(Progress) + Send + 'static) -> Self {
        self.on_progress = Box::new(report);
        self
    }

    /// Runs to the end, and keeps the snapshots in memory.
    pub fn solve(self) -> Result<Solution, Error> {
        let mut record = Record::Memory(Vec::new());
        let summary = self.execute(&mut record)?;
        let snapshots = if let Record::Memory(snapshots) = record { snapshots } else { Vec::new() };
        Ok(Solution { summary, snapshots })
    }

    /// Runs to the end, and writes the results to a folder as it goes. If the run fails, what it
    /// wrote stays, and its summary says why.
    pub fn solve_into(
        self,
        folder: impl AsRef<Path>,
        existing: Existing,
    ) -> Result<Summary, Error> {
        let folder = Folder::at(folder.as_ref());
        folder.check(existing)?;
        self.execute(&mut Record::Disk(folder))
    }

    fn execute(mut self, record: &mut Record) -> Result<Summary, Error> {
        let started = Instant::now();
        self.thread_pool()?.install(|| {
            let integrator =
                self.case.validate().and_then(|()| schemes::start(&self.case, self.solver.take()));
            let mut run = Run::new(
                integrator.map_err(|refusal| self.explain(refusal))?,
                &self.case.problem,
                &self.case.schedule,
            );
            let mut summary = self.first_summary();
            warn(&mut summary, self.case.method.unused_settings(&self.case.schedule).into_iter());
            record.begin()?;
            let outcome = self.march(&mut run, record, &mut summary, started);
            summary.status = if outcome.is_ok() { Status::Completed } else { Status::Failed };
            summary.error = outcome.as_ref().err().map(Error::to_string);
            let drawn = record.picture(self.case.problem.grid(), &self.case.output, &summary);
            update(&mut summary, &run, started);
            let written = record.summary(&summary);
            outcome?;
            written.and(drawn)?;
            Ok(summary)
        })
    }

    fn march(
        &mut self,
        run: &mut Run,
        record: &mut Record,
        summary: &mut Summary,
        started: Instant,
    ) -> Result<(), Error> {
        let mut next_report = Instant::now();
        for target in self.case.schedule.snapshot_times() {
            while run.progress().time < target {
                let now = run.step_toward(target)?;
                if now >= next_report {
                    next_report = now + REPORT_INTERVAL;
                    warn(summary, run.warnings());
                    (self.on_progress)(run.progress());
                }
            }
            record.snapshot(run.snapshot(self.case.problem.grid()), &self.case.output, summary)?;
            update(summary, run, started);
            record.summary(summary)?;
            tracing::debug!("snapshot at t = {target:?}, after {} steps", summary.steps);
        }
        Ok(())
    }

    fn explain(&self, refusal: Refusal) -> InputError {
        match &self.document {
            Some(document) => document.explain(refusal),
            None => refusal.into(),
        }
    }

    fn thread_pool(&self) -> Result<rayon::ThreadPool, InputError> {
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(Refusal::new("threads", format!("must be from 1 to {MOST_THREADS}")).into());
        }
        // A slab is one row, which no second thread can share.
        let threads =
            if self.case.problem.grid().rows() == 1 { 1 } else { self.threads.unwrap_or(0) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| Refusal::new("threads", format!("cannot be started: {error}")).into())
    }

    fn first_summary(&self) -> Summary {
        let (mut summary, method) = (Summary::new(self.case.problem.grid()), &self.case.method);
        (summary.title, summary.ranks, summary.threads) =
            (self.case.output.title.clone(), 1, rayon::current_num_threads());
        if let Some(document) = &self.document {
            summary.problem = document.to_json();
            summary.problem["method"] = json!({
                "scheme": method.scheme.name(),
                "angular_order": method.angular_order,
                "time_order": method.time_order,
                "limiter": method.limiter.name(),
                "solver": method.solver.name(),
            });
            if let Some(filter) = method.filter {
                summary.problem["method"]["filter"] =
                    json!({ "kind": filter.kind.name(), "strength": filter.strength });
            }
        }
        summary
    }
}

fn update(summary: &mut Summary, run: &Run, started: Instant) {
    run.report(summary);
    warn(summary, run.warnings());
    summary.wall_seconds = started.elapsed().as_secs_f64();
}

/// Logs and records the warnings that are new.
fn warn(summary: &mut Summary, warnings: impl Iterator<Item = String>) {
    for warning in warnings {
        if !summary.warnings.contains(&warning) {
            tracing::warn!("{warning}");
            summary.warnings.push(warning);
        }
    }
}
