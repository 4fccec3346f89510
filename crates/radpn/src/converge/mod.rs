//! How wrong an answer is: a run beside others whose mesh, order, steps and groups are changed one at a time.

mod estimate;
mod extrapolation;
mod picture;
pub(crate) mod quantity;
mod report;
mod round;
mod runs;
mod variant;

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use radpn_io::{Folder, InputError};
use radpn_method::Scheme;
use radpn_physics::Refusal;

use crate::observer::Message;
use crate::{Error, Simulation};
pub use estimate::{Cause, Estimate};
use quantity::Quantity;
pub(crate) use report::percent;
pub use report::{Convergence, Ending};
use round::{Round, outstanding};
use runs::Runs;
use variant::Variant;

/// The default wall time for reaching a target, in seconds.
const BUDGET: f64 = 1800.0;
/// A filter is kept if it leaves less than this share of the error in the angle.
const FILTER_GAIN: f64 = 0.7;

/// The options of [`Simulation::converge`].
#[derive(Clone, Debug, Default)]
pub struct Study {
    folder: Option<PathBuf>,
    target: Option<f64>,
    budget: Option<f64>,
    names: Vec<String>,
}

fn refuse(key: &str, cause: impl Into<String>) -> Error {
    InputError::from(Refusal::new(key, cause)).into()
}

impl Study {
    /// An estimate for the run as it is stated, in memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps the runs, `convergence.json` and `convergence.png` in a folder. A later study there reuses the runs.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Refines whatever matters most, until the estimated relative error is below this.
    pub fn target(self, error: f64) -> Self {
        Self { target: Some(error), ..self }
    }

    /// Gives up on the target after this wall time, which is half an hour by default. The first estimate is always completed.
    pub fn budget(self, seconds: f64) -> Self {
        Self { budget: Some(seconds), ..self }
    }

    /// Adds a field, a column of the probes or one of the ledger to what the target and the advice are for.
    /// Without any, they are for `radiation_energy` and `temperature`.
    pub fn of(mut self, name: &str) -> Self {
        self.names.push(name.into());
        self
    }

    fn validate(&self, simulation: &Simulation) -> Result<(), Error> {
        for (key, value) in [("target", self.target), ("budget", self.budget)] {
            value
                .map_or(Ok(()), |value| Refusal::unless_positive(key, value))
                .map_err(InputError::from)?;
        }
        match () {
            _ if self.target.is_some_and(|target| target >= 1.0) => {
                Err(refuse("target", "is a share, such as 0.01 for 1 %"))
            }
            _ if self.budget.is_some() && self.target.is_none() => {
                Err(refuse("budget", "has no use without a target"))
            }
            _ if simulation.solver.is_some() => {
                Err(refuse("solver", "of your own serves one run, and a study makes several"))
            }
            _ if simulation.ranks.ranks() > 1 && self.folder.is_none() => {
                Err(refuse("", "a study across ranks needs a folder"))
            }
            _ => Ok(simulation.case.validate().map_err(InputError::from)?),
        }
    }
}

impl Simulation {
    /// Estimates the error of this run for every field, probe and term of the ledger, and says what causes it.
    ///
    /// ```
    /// use radpn::{Cause, Simulation, Study};
    ///
    /// let found = Simulation::load("reed", &["method.angular_order=3"])?.converge(Study::new())?;
    /// assert_eq!(found.estimate("radiation_energy").map(|error| error.main_cause()), Some(Cause::Angle));
    /// assert_eq!(found.advice(), ["method.angular_order=7"]);
    /// # Ok::<(), radpn::Error>(())
    /// ```
    pub fn converge(self, study: Study) -> Result<Convergence, Error> {
        self.converge_together(study)?
            .ok_or_else(|| refuse("", "across ranks, call `converge_together`"))
    }

    /// The same [across ranks](Simulation::across). Each calls this, and the first gets the result.
    pub fn converge_together(self, study: Study) -> Result<Option<Convergence>, Error> {
        study.validate(&self)?;
        let (is_first, mut runs) =
            (self.ranks.rank() == 0, Runs::new(self, study.folder.as_deref()));
        runs.fix_choices()?;
        if !is_first {
            return runs.follow().map(|()| None);
        }
        let found = Leader { runs: &mut runs, study, started: Instant::now() }.lead();
        runs.end(found.as_ref().err());
        found.map(Some)
    }
}

/// A study under way.
struct Leader<'a> {
    runs: &'a mut Runs,
    study: Study,
    started: Instant,
}

impl Leader<'_> {
    fn lead(mut self) -> Result<Convergence, Error> {
        let (stated, (count, cost)) =
            (Variant::default(), outstanding(self.runs, Variant::default(), &Cause::ALL));
        self.note(format!("the estimate needs {count} more run(s), which cost about {cost:.0} times as much as the stated one"));
        let solution = self.runs.needed(stated)?;
        self.choose_quantities(&Quantity::all(&solution))?;
        let seconds =
            outstanding(self.runs, stated, &Cause::ALL).1 * solution.summary().wall_seconds;
        self.note(format!(
            "the stated run takes {:.2} s, so about {seconds:.0} s are left",
            solution.summary().wall_seconds
        ));

        let mut round = Round::estimate(self.runs, stated, &Cause::ALL)?;
        let ending = match self.study.target {
            Some(target) => self.pursue(target, &mut round)?,
            None => Ending::Estimated,
        };
        round
            .solution
            .summary()
            .warnings_with_kinds()
            .into_iter()
            .for_each(|warning| self.runs.tell(Message::Warning(warning)));
        let found = self.report(&round, ending)?;
        if let Some(warning) = found.shortfall() {
            self.runs.tell(Message::Warning(crate::WarningKind::TargetMissed.saying(warning)));
        }
        Ok(found)
    }

    fn note(&mut self, text: String) {
        self.runs.tell(Message::Note(text));
    }

    fn choose_quantities(&mut self, all: &[Quantity]) -> Result<(), Error> {
        let known: Vec<_> = all.iter().map(|quantity| quantity.name.as_str()).collect();
        if let Some(name) = self.study.names.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(refuse(
                "of",
                format!("there is no `{name:.100}`; the run has {}", known.join(", ")),
            ));
        }
        if self.study.names.is_empty() {
            self.study.names = ["radiation_energy", "temperature"].map(String::from).into();
        }
        Ok(())
    }

    /// Refines until the target is met or cannot be. `round` is always the last whole estimate.
    fn pursue(&mut self, target: f64, round: &mut Round) -> Result<Ending, Error> {
        let budget = Duration::try_from_secs_f64(self.study.budget.unwrap_or(BUDGET)).ok();
        self.runs.simulation.observer.deadline =
            budget.and_then(|budget| self.started.checked_add(budget));
        let method = self.runs.stated.method;
        let mut may_filter = method.filter.is_none()
            && !self.runs.stated.is_chosen()
            && !matches!(method.scheme, Scheme::Sn | Scheme::Diffusion);
        loop {
            let watched = || {
                round
                    .findings
                    .iter()
                    .filter(|finding| self.study.names.contains(&finding.quantity.name))
            };
            // Far below the target, an error needs no order of convergence.
            let is_met = |estimate: &Estimate| {
                estimate.total() <= target * if estimate.is_reliable() { 1.0 } else { 0.3 }
            };
            let is_known = watched().all(|finding| {
                Cause::ALL.iter().all(|&cause| finding.estimate.share(cause).is_some())
            });
            if !is_known || watched().all(|finding| is_met(&finding.estimate)) {
                return Ok(if is_known { Ending::TargetMet } else { Ending::NoFinerRun });
            }
            let worst = round.worst(&self.study.names);
            let (cause, name, total) =
                (worst.estimate.main_cause(), worst.quantity.name.clone(), worst.estimate.total());
            // An interrupt then leaves this estimate on disk.
            self.report(round, Ending::Unfinished)?;
            self.note(format!(
                "the error in {name} is about {}, most of it from the {cause}",
                percent(total)
            ));
            let next = match self.refine(round, cause, &mut may_filter) {
                Err(Error::Interrupted { .. }) if !self.runs.simulation.observer.was_stopped() => {
                    Err(Ending::OutOfBudget)
                }
                next => next?,
            };
            match next {
                Ok(next) => *round = next,
                Err(ending) => return Ok(ending),
            }
        }
    }

    /// The estimate for the next run, or why there is none.
    fn refine(
        &mut self,
        round: &mut Round,
        cause: Cause,
        may_filter: &mut bool,
    ) -> Result<Result<Round, Ending>, Error> {
        // The ripples of too low an order are hard to resolve, so they swell the mesh's share too.
        let own = &round.worst(&self.study.names).estimate;
        let rings = own.share(Cause::Angle).is_some_and(|share| share > 0.25 * own.total());
        if rings && std::mem::take(may_filter) {
            let in_angle = |round: &Round, names: &[String]| {
                round.worst(names).estimate.share(Cause::Angle).unwrap_or(f64::INFINITY)
            };
            match self.attempt(round, round.variant.filtered(), &[Cause::Angle])? {
                Ok(trial)
                    if in_angle(&trial, &self.study.names)
                        < FILTER_GAIN * in_angle(round, &self.study.names) =>
                {
                    return self.attempt(round, trial.variant, &Cause::ALL);
                }
                Err(Ending::OutOfBudget) => return Ok(Err(Ending::OutOfBudget)),
                _ => self.note("the filter does not help".into()),
            }
        }
        self.attempt(round, round.variant.moved(cause, 1), &Cause::ALL)
    }

    /// Estimates some causes for another run, if that is likely to fit the budget.
    fn attempt(
        &mut self,
        last: &mut Round,
        variant: Variant,
        causes: &[Cause],
    ) -> Result<Result<Round, Ending>, Error> {
        let seconds = outstanding(self.runs, variant, causes).1
            * last.solution.summary().wall_seconds
            / last.variant.cost(&self.runs.stated);
        let left = self.study.budget.unwrap_or(BUDGET) - self.started.elapsed().as_secs_f64();
        let settings = self.runs.settings(variant).join(" ");
        if seconds > left.max(0.0) {
            last.remarks.push(format!(
                "the next estimate, with {settings}, would take about {seconds:.0} s"
            ));
            return Ok(Err(Ending::OutOfBudget));
        }
        self.note(format!("trying {settings}, for about {seconds:.0} s"));
        if let Err(reason) = self.runs.wanted(variant)? {
            last.remarks.push(reason);
            return Ok(Err(Ending::NoFinerRun));
        }
        Round::estimate(self.runs, variant, causes).map(Ok)
    }

    /// Also writes it, if the study has a folder.
    fn report(&self, round: &Round, ending: Ending) -> Result<Convergence, Error> {
        let found = Convergence::new(self.runs, round, &self.study, ending);
        if let Some(folder) = self.study.folder.as_deref().map(Folder::at) {
            let picture = found.picture()?;
            folder.write(Convergence::PICTURE, |file| file.write_all(&picture))?;
            folder.write(Convergence::RECORD, |file| file.write_all(found.to_json().as_bytes()))?;
        }
        Ok(found)
    }
}
