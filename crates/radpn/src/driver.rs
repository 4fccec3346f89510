//! A run from its start or its checkpoint to its end, with all that it writes on the way.

use std::io::Write;
use std::time::Instant;

use radpn_io::{
    Case, Checkpoint, Chosen, Folder, Format, InputError, OutputError, Scale, Snapshot, Status,
    Summary,
};
use radpn_parallel::heartbeat;
use radpn_parallel::ranks::{Communicator, on_any};
use radpn_physics::{Refusal, Warning, WarningKind};
use radpn_transport::Archive;

use crate::histories::Histories;
use crate::inner_loops::{InnerLoops, REPORT_INTERVAL};
use crate::observer::{Message, Observer};
use crate::resume::Earlier;
use crate::run::Run;
use crate::{Error, Picture, Solution, advice, ranks, resume};

/// The default wall time between two checkpoints, in seconds.
const CHECKPOINT_SECONDS: f64 = 600.0;

pub(crate) struct Driver<'a> {
    /// On this rank's part of the mesh.
    case: Case,
    observer: &'a Observer,
    run: Run,
    histories: Histories,
    summary: Summary,
    /// Without a folder, snapshots are kept in memory.
    folder: Option<&'a Folder>,
    kept: Vec<Snapshot>,
    /// The times of all snapshots, and of those that are yet to be taken.
    times: Vec<f64>,
    targets: Vec<f64>,
    has_checkpoint: bool,
    /// Whether the folder has been made ready for this run's results.
    has_begun: bool,
    /// Why a file of histories is behind, if it is.
    unwritten_history: Option<OutputError>,
    /// When this part of the run began, and how long earlier parts took.
    started: (Instant, f64),
}

impl<'a> Driver<'a> {
    pub(crate) fn new(
        case: Case,
        observer: &'a Observer,
        run: Run,
        summary: Summary,
        folder: Option<&'a Folder>,
        started: Instant,
    ) -> Self {
        let (histories, targets) =
            (Histories::new(&case.output.probes, &run), case.schedule.snapshot_times());
        Self {
            case,
            observer,
            run,
            histories,
            summary,
            folder,
            kept: Vec::new(),
            times: targets.clone(),
            targets,
            has_checkpoint: false,
            has_begun: false,
            unwritten_history: None,
            started: (started, 0.0),
        }
    }

    fn ranks(&self) -> &'static dyn Communicator {
        self.case.problem.local_grid().partition().world()
    }

    pub(crate) fn case(&self) -> &Case {
        &self.case
    }

    pub(crate) fn run(&self) -> &Run {
        &self.run
    }

    pub(crate) fn times(&self) -> &[f64] {
        &self.times
    }

    /// Begins again at t = 0 with another method. The results so far stay until the new run has begun.
    pub(crate) fn restart(
        &mut self,
        start: impl FnOnce() -> Result<(Case, Run), Error>,
    ) -> Result<(), Error> {
        (self.case, self.run) = start()?;
        (self.histories, self.targets) =
            (Histories::new(&self.case.output.probes, &self.run), self.times.clone());
        (self.summary.snapshots, self.kept, self.has_checkpoint) = (Vec::new(), Vec::new(), false);
        self.summary.steps_limited_by.clear();
        Ok(())
    }

    pub(crate) fn record_choices(&mut self, chosen: Chosen) {
        self.summary.chosen = Some(chosen);
    }

    /// The results so far, with E and T at some of the times. There are none if a snapshot is gone.
    pub(crate) fn solution_at(&self, times: &[f64]) -> Option<Solution> {
        let (entries, mut summary) = (&self.summary.snapshots, self.summary.clone());
        self.run.report(&mut summary);
        let of_time = |&time: &f64| match self.folder {
            _ if time >= self.run.time() => Some(self.run.plain_snapshot()),
            _ if self.ranks().rank() > 0 => {
                Some(Snapshot::new(time, self.run.users_mesh.clone(), Vec::new()))
            }
            Some(folder) => folder
                .read_snapshot(&self.summary, entries.iter().find(|own| own.time == time)?)
                .ok(),
            None => self.kept.iter().find(|own| own.time() == time).cloned(),
        };
        let snapshots: Vec<_> = times.iter().filter_map(of_time).collect();
        let [is_gone] = on_any(self.ranks(), [snapshots.len() < times.len()]);
        (!is_gone).then(|| self.histories.clone().into_solution(summary, snapshots))
    }

    /// Goes on from the folder's checkpoint. Without one, the earlier run is made again from its
    /// start. Either way its snapshots stay among the results.
    pub(crate) fn resume(
        &mut self,
        earlier: Earlier,
        explain: impl Fn(Refusal) -> InputError,
    ) -> Result<(), Error> {
        let Some(folder) = self.folder else { return Ok(()) };
        let is_start = earlier.is_start_of(&self.case);
        let Earlier { mut checkpoint, written } = earlier;
        if let Some(checkpoint) = checkpoint.as_mut().filter(|_| is_start) {
            resume::check_same_unknowns(&checkpoint.summary, &self.summary, &self.run)
                .map_err(explain)?;
            self.run.start_from(checkpoint)?;
            self.on_first_rank(|folder, driver| {
                let note = format!(
                    "starting at t = 0 from the steady state, whose results move to {}",
                    folder.set_aside("steady")?.display()
                );
                driver.observer.tell(Message::Note(note));
                Ok(())
            })?;
            // Without one, a later `--resume` would start from `[initial]`.
            return Ok(self.write_checkpoint()?);
        }
        for earlier in checkpoint.iter().map(|checkpoint| &checkpoint.summary).chain(&written) {
            resume::check_same_problem(earlier, &self.summary, &self.case, &self.run)
                .map_err(&explain)?;
            if earlier.steady && !self.summary.steady {
                let cause = "was \"steady\" in the earlier run, which has left no checkpoint of its steady state; resume it as it was, to get one";
                return Err(explain(Refusal::new("time.end", cause)).into());
            }
            if earlier.time > self.case.schedule.end {
                return Err(explain(Refusal::new(
                    "time.end",
                    format!("is before the {:?} that the earlier run reached", earlier.time),
                ))
                .into());
            }
            let times = earlier.snapshots.iter().map(|entry| entry.time);
            self.targets.extend(times.filter(|&time| !earlier.is_steady_at(time)));
        }
        self.targets.sort_by(f64::total_cmp);
        self.targets.dedup();
        self.times.clone_from(&self.targets);
        let Some(mut checkpoint) = checkpoint else { return Ok(()) };
        let missing =
            ranks::check_on_first(self.ranks(), || folder.check_snapshots(&checkpoint.summary))?;
        let gone = |name: String| {
            WarningKind::MissingOutput.saying(format!("{name} is gone, and is not made again"))
        };
        self.warn(missing.into_iter().flatten().map(gone));
        checkpoint.restore(|archive| persist(&mut self.run, &mut self.histories, archive))?;
        let earlier = checkpoint.summary;
        let warnings = earlier.warnings_with_kinds();
        self.observer.tell(Message::Note(format!(
            "resuming from t = {:?}, after {} steps",
            earlier.time, earlier.steps
        )));
        (self.summary.snapshots, self.has_checkpoint, self.started.1) =
            (earlier.snapshots, true, earlier.wall_seconds);
        self.targets.retain(|&time| self.summary.snapshots.iter().all(|entry| entry.time != time));
        if self.run.has_reached(f64::INFINITY) {
            self.targets.pop();
        }
        let passed: Vec<_> = self.targets.extract_if(.., |time| *time < earlier.time).collect();
        self.times.retain(|time| !passed.contains(time));
        let passed: Vec<_> = passed
            .into_iter()
            .map(|time| {
                WarningKind::MissingOutput.saying(format!(
                    "the output time {time:?} lies before the checkpoint, and has no snapshot"
                ))
            })
            .collect();
        self.warn([warnings, passed].concat());
        Ok(())
    }

    /// Runs to the end, and writes all but the last summary.
    pub(crate) fn march_to_end(&mut self) -> Result<(), Error> {
        self.on_first_rank(|folder, driver| {
            folder.clear(driver.has_checkpoint.then_some(driver.summary.snapshots.len()))
        })?;
        self.has_begun = true;
        self.warn(advice::warnings(&self.case, &self.run.state().matter));
        let loops = InnerLoops::new(self.run.progress());
        let listener =
            loops.listener(self.observer, self.ranks(), self.run.integrator.can_roll_back());
        heartbeat::while_listening(&listener, || self.march(&loops))
    }

    /// Leaves a checkpoint, after a signal.
    pub(crate) fn interrupt(&mut self) -> Error {
        self.write_checkpoint()
            .map_or_else(Error::from, |()| Error::Interrupted { time: self.run.time() })
    }

    /// Records how the run has ended. One that is interrupted keeps its last state in memory too.
    pub(crate) fn finish(mut self, outcome: Result<(), Error>) -> (Solution, Result<(), Error>) {
        let outcome = if self.has_begun { self.record_ending(outcome) } else { outcome };
        let last = self.summary.snapshots.last().map(|entry| entry.time);
        if matches!(outcome, Err(Error::Interrupted { time }) if Some(time) != last)
            && self.ranks().ranks() == 1
        {
            self.kept.push(self.run.snapshot());
        }
        (self.histories.into_solution(self.summary, self.kept), outcome)
    }

    fn record_ending(&mut self, outcome: Result<(), Error>) -> Result<(), Error> {
        let outcome = outcome.and_then(|()| self.complete());
        self.summary.status = match outcome {
            Ok(()) => Status::Completed,
            Err(Error::Interrupted { .. }) => Status::Interrupted,
            Err(_) => Status::Failed,
        };
        self.summary.error = outcome.as_ref().err().map(Error::to_string);
        let drawn = if outcome.is_ok() { self.on_first_rank(draw) } else { Ok(()) };
        let written = self.write_summary();
        outcome?;
        Ok(written.and(drawn)?)
    }

    fn march(&mut self, loops: &InnerLoops) -> Result<(), Error> {
        let interval = self.case.output.checkpoint_seconds.unwrap_or(CHECKPOINT_SECONDS);
        let (mut next_report, mut last_checkpoint) = (Instant::now(), Instant::now());
        for target in std::mem::take(&mut self.targets) {
            if self.run.has_reached(target) {
                self.take_snapshot()?;
            }
            while !self.run.has_reached(target) {
                loops.begin_step(self.run.progress(), Instant::now());
                let stepped = self.run.step_toward(target);
                if !loops.have_given_up() {
                    stepped?;
                }
                let now = Instant::now();
                self.histories.record(&self.run, false);
                // Before any checkpoint, which holds what the next step needs and not all that a snapshot shows.
                if self.run.has_reached(target) {
                    self.take_snapshot()?;
                }
                // Clocks and signals differ between ranks, so they agree on what is due.
                let due = [
                    now >= next_report,
                    (now - last_checkpoint).as_secs_f64() >= interval,
                    self.observer.is_to_stop(now),
                ];
                let [report, checkpoint, stopped] = on_any(self.ranks(), due);
                if report && self.run.progress().steps > 0 {
                    next_report = now + REPORT_INTERVAL;
                    self.update_summary();
                    self.observer.report(self.run.progress());
                }
                if stopped {
                    return Err(self.interrupt());
                } else if checkpoint {
                    self.write_checkpoint()?;
                    last_checkpoint = Instant::now();
                }
            }
        }
        Ok(())
    }

    /// A run that was worth a checkpoint is worth extending, and a steady state is a start for others.
    fn complete(&mut self) -> Result<(), Error> {
        self.summary.status = Status::Completed;
        let is_wanted = self.has_checkpoint
            || self.summary.steady
            || self.case.output.checkpoint_seconds.is_some();
        if is_wanted || self.unwritten_history.is_some() {
            self.write_checkpoint()?;
        }
        self.unwritten_history.take().map_or(Ok(()), |error| Err(error.into()))
    }

    fn take_snapshot(&mut self) -> Result<(), OutputError> {
        self.histories.record(&self.run, true);
        if self.run.progress().steps > 0 {
            let (share, warning) = self.run.judge_order(&self.case.method);
            self.warn(warning.into_iter().chain(self.run.judge_cells(&self.case)));
            self.summary.highest_degree_share = share;
        }
        let snapshot = self.run.snapshot();
        self.on_first_rank(|folder, driver| {
            folder.write_snapshot(&snapshot, &driver.case.output, &driver.summary)
        })?;
        self.summary.add_snapshot(snapshot.time());
        self.kept.extend(self.folder.is_none().then_some(snapshot));
        self.write_summary()
    }

    fn write_checkpoint(&mut self) -> Result<(), OutputError> {
        let Some(folder) = self.folder else { return Ok(()) };
        // The checkpoint matters more than the summary, so it is written whatever becomes of that.
        let summarised = self.write_summary();
        self.has_checkpoint = true;
        let written = Checkpoint::write(
            &folder.file(Folder::CHECKPOINT),
            self.ranks(),
            &self.summary,
            |archive| persist(&mut self.run, &mut self.histories, archive),
        );
        written.and(summarised)
    }

    fn write_summary(&mut self) -> Result<(), OutputError> {
        self.update_summary();
        self.summary.fingerprint = self.folder.and_then(|_| {
            resume::fingerprint(&self.summary, &self.case, &self.run, self.summary.time)
        });
        // A program that has such a file open may keep it from being replaced for a while.
        self.unwritten_history = self
            .on_first_rank(|folder, driver| {
                let Histories { probes, ledger, spectra, detectors, paths, .. } = &driver.histories;
                let files = [
                    (Folder::PROBES, probes),
                    (Folder::LEDGER, ledger),
                    (Folder::SPECTRA, spectra),
                    (Folder::DETECTORS, detectors),
                    (Folder::PATHS, paths),
                ];
                files
                    .map(|(name, history)| folder.write_history(name, history))
                    .into_iter()
                    .collect()
            })
            .err();
        let warning = self.unwritten_history.iter().map(|error| {
            WarningKind::MissingOutput
                .saying(format!("the histories are kept, but a file of them was behind: {error}"))
        });
        self.warn(warning.collect::<Vec<_>>());
        self.on_first_rank(|folder, driver| folder.write_summary(&driver.summary))
    }

    fn update_summary(&mut self) {
        self.run.report(&mut self.summary);
        self.warn([self.run.warnings(), advice::table_warnings(&self.case)].concat());
        self.summary.wall_seconds = self.started.1 + self.started.0.elapsed().as_secs_f64();
        self.summary.peak_memory_bytes = crate::memory::peak(self.case.problem.local_grid());
    }

    /// Passes on the warnings that a measured error does not replace.
    fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        let is_chosen = self.case.is_chosen();
        self.insist(warnings.into_iter().filter(|own| !(is_chosen && advice::is_guess(own.kind))));
    }

    /// Logs the warnings that are new, and records the last of each subject.
    pub(crate) fn insist(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings.into_iter().filter(|warning| self.summary.warn(warning)) {
            self.observer.tell(Message::Warning(warning));
        }
    }

    /// Writes on the first rank, if there is a folder. All ranks learn whether that failed.
    fn on_first_rank(
        &self,
        write: impl FnOnce(&Folder, &Self) -> Result<(), OutputError>,
    ) -> Result<(), OutputError> {
        let Some(folder) = self.folder else { return Ok(()) };
        OutputError::agree(
            self.ranks(),
            if self.ranks().rank() == 0 { write(folder, self) } else { Ok(()) },
        )
    }
}

fn persist(run: &mut Run, histories: &mut Histories, archive: &mut dyn Archive) {
    run.persist(archive);
    histories.persist(archive);
}

/// The picture of a completed run.
fn draw(folder: &Folder, Driver { case, summary, .. }: &Driver<'_>) -> Result<(), OutputError> {
    if !case.output.writes(Format::Png, case.users_mesh().grid()) {
        return Ok(());
    }
    let picture = Picture::new().log(case.output.scale == Scale::Log);
    folder.write(Folder::PICTURE, |file| {
        file.write_all(
            &picture
                .draw_runs(&[(folder.clone(), summary.clone())])
                .map_err(std::io::Error::other)?,
        )
    })
}
