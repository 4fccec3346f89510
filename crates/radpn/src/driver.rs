//! A run from its start or its checkpoint to its end, with all that it writes on the way.

use std::io::Write;
use std::time::{Duration, Instant};

use radpn_io::{Case, Folder, Format, InputError, OutputError, Scale, Snapshot, Status, Summary};
use radpn_parallel::ranks::Communicator;
use radpn_physics::Refusal;
use radpn_scheme::Archive;

use crate::doubts::AFTER_SUBJECT;
use crate::histories::Histories;
use crate::observer::{Message, Observer};
use crate::time_loop::TimeLoop;
use crate::{Error, Picture, Solution, advice, ranks, resume};

/// The shortest time between two reports of progress.
const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// The default wall time between two checkpoints, in seconds.
const CHECKPOINT_SECONDS: f64 = 600.0;

/// Attached functions are dear to call, so a fingerprint samples them in few cells.
const CELLS_OF_FUNCTIONS: usize = 200;

pub(crate) struct Driver<'a> {
    /// On this rank's part of the mesh.
    case: &'a Case,
    observer: &'a mut Observer,
    time_loop: TimeLoop,
    histories: Histories,
    summary: Summary,
    /// Without a folder, snapshots are kept in memory.
    folder: Option<&'a Folder>,
    kept: Vec<Snapshot>,
    /// The times of the snapshots that are yet to be taken.
    targets: Vec<f64>,
    has_checkpoint: bool,
    /// Why a file of histories is behind, if it is.
    unwritten_history: Option<OutputError>,
    /// When this part of the run began, and how long earlier parts took.
    started: (Instant, f64),
}

impl<'a> Driver<'a> {
    pub(crate) fn new(
        case: &'a Case,
        observer: &'a mut Observer,
        time_loop: TimeLoop,
        summary: Summary,
        folder: Option<&'a Folder>,
        started: Instant,
    ) -> Self {
        let (histories, targets) =
            (Histories::new(&case.output.probes, &time_loop), case.schedule.snapshot_times());
        Self {
            case,
            observer,
            time_loop,
            histories,
            summary,
            folder,
            kept: Vec::new(),
            targets,
            has_checkpoint: false,
            unwritten_history: None,
            started: (started, 0.0),
        }
    }

    fn ranks(&self) -> &'static dyn Communicator {
        self.case.problem.grid().partition().communicator()
    }

    /// What stands for a problem that has no file, or has functions, up to a time.
    fn fingerprint(&self, time: f64) -> Option<u32> {
        let hottest = self.time_loop.integrator().matter().medium().hottest();
        let (problem, hottest) = (&self.case.problem, if hottest > 0.0 { hottest } else { 1.0 });
        (self.summary.problem.get("model").is_none() || self.case.data.has_functions).then(|| {
            let sampled = match self.case.data.has_functions {
                true => problem.fingerprint_in(CELLS_OF_FUNCTIONS, time, hottest),
                false => problem.fingerprint(time, hottest),
            };
            let mut hasher = crc32fast::Hasher::new_with_initial(sampled);
            for probe in &self.case.output.probes {
                hasher.update(probe.name.as_bytes());
                probe.at.iter().for_each(|at| hasher.update(&at.to_le_bytes()));
            }
            hasher.finalize()
        })
    }

    /// Goes on from the folder's checkpoint. Without one, the earlier run is made again from its
    /// start. Either way its snapshots stay among the results.
    pub(crate) fn resume(
        &mut self,
        explain: impl Fn(Refusal) -> InputError,
    ) -> Result<(), InputError> {
        let Some(folder) = self.folder else { return Ok(()) };
        let (checkpoint, written) = (folder.checkpoint(self.ranks())?, folder.read_summary().ok());
        for earlier in checkpoint.iter().map(|checkpoint| &checkpoint.summary).chain(&written) {
            resume::check_same_physics(earlier, &self.summary).map_err(&explain)?;
            if earlier.fingerprint.is_some_and(|was| Some(was) != self.fingerprint(earlier.time)) {
                let cause = "the problem or its probes differ from those of the earlier run; a run cannot resume with other physics";
                return Err(explain(Refusal::new("", cause)));
            }
            if earlier.steady && !self.summary.steady {
                let cause = "was \"steady\" in the earlier run, whose last steps do not follow the true course of time";
                return Err(explain(Refusal::new("time.end", cause)));
            }
            if earlier.time > self.case.schedule.end {
                return Err(explain(Refusal::new(
                    "time.end",
                    format!("is before the {:?} that the earlier run reached", earlier.time),
                )));
            }
            let times = earlier.snapshots.iter().map(|entry| entry.time);
            self.targets.extend(times.filter(|&time| !earlier.is_steady_at(time)));
        }
        self.targets.sort_by(f64::total_cmp);
        self.targets.dedup();
        let Some(checkpoint) = checkpoint else { return Ok(()) };
        let missing =
            ranks::check_on_first(self.ranks(), || folder.check_snapshots(&checkpoint.summary))?;
        let gone = |name: String| format!("{name} is gone, and is not made again");
        self.warn(missing.into_iter().flatten().map(gone).collect());
        let earlier = checkpoint
            .restore(|archive| persist(&mut self.time_loop, &mut self.histories, archive))?;
        self.observer.tell(Message::Note(format!(
            "resuming from t = {:?}, after {} steps",
            earlier.time, earlier.steps
        )));
        (self.summary.snapshots, self.has_checkpoint, self.started.1) =
            (earlier.snapshots, true, earlier.wall_seconds);
        self.targets.retain(|&time| self.summary.snapshots.iter().all(|entry| entry.time != time));
        if self.time_loop.has_reached(f64::INFINITY) {
            self.targets.pop();
        }
        let passed = self.targets.extract_if(.., |time| *time < earlier.time);
        let passed: Vec<_> = passed
            .map(|time| {
                format!("the output time {time:?} lies before the checkpoint, and has no snapshot")
            })
            .collect();
        self.warn([earlier.warnings, passed].concat());
        Ok(())
    }

    /// Runs to the end, and records how it ended. A run that is interrupted keeps its last state in memory too.
    pub(crate) fn drive(mut self) -> (Solution, Result<(), Error>) {
        let outcome = self.march_and_record();
        let last = self.summary.snapshots.last().map(|entry| entry.time);
        if matches!(outcome, Err(Error::Interrupted { time }) if Some(time) != last)
            && self.ranks().ranks() == 1
        {
            self.kept.push(self.time_loop.snapshot());
        }
        let Histories { probes, ledger, spectra, .. } = self.histories;
        (Solution { summary: self.summary, snapshots: self.kept, probes, ledger, spectra }, outcome)
    }

    fn march_and_record(&mut self) -> Result<(), Error> {
        self.on_first_rank(|folder, driver| {
            folder.clear(driver.has_checkpoint.then_some(driver.summary.snapshots.len()))
        })?;
        self.warn(advice::warnings(self.case, self.time_loop.integrator().matter()));
        let outcome = self.march();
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

    fn march(&mut self) -> Result<(), Error> {
        let interval = self.case.output.checkpoint_seconds.unwrap_or(CHECKPOINT_SECONDS);
        let (mut next_report, mut last_checkpoint) = (Instant::now(), Instant::now());
        for target in std::mem::take(&mut self.targets) {
            if self.time_loop.has_reached(target) {
                self.take_snapshot()?;
            }
            while !self.time_loop.has_reached(target) {
                let now = self.time_loop.step_toward(target)?;
                self.record_histories(false);
                // Before any checkpoint, which holds what the next step needs and not all that a snapshot shows.
                if self.time_loop.has_reached(target) {
                    self.take_snapshot()?;
                }
                // Clocks and signals differ between ranks, so they agree on what is due.
                let due = [
                    now >= next_report,
                    (now - last_checkpoint).as_secs_f64() >= interval,
                    self.observer.is_to_stop(now),
                ];
                let [report, checkpoint, stopped] = self
                    .case
                    .problem
                    .grid()
                    .partition()
                    .maxima(due.map(f64::from))
                    .map(|due| due > 0.0);
                if report && self.time_loop.progress().steps > 0 {
                    next_report = now + REPORT_INTERVAL;
                    self.update_summary();
                    (self.observer.on_progress)(self.time_loop.progress());
                }
                if checkpoint || stopped {
                    self.write_checkpoint()?;
                    last_checkpoint = Instant::now();
                }
                if stopped {
                    return Err(Error::Interrupted { time: self.time_loop.progress().time });
                }
            }
        }
        // A run that was worth a checkpoint is worth extending.
        let is_wanted = self.has_checkpoint || self.case.output.checkpoint_seconds.is_some();
        if is_wanted || self.unwritten_history.is_some() {
            self.write_checkpoint()?;
        }
        self.unwritten_history.take().map_or(Ok(()), |error| Err(error.into()))
    }

    fn record_histories(&mut self, forced: bool) {
        if forced || !self.time_loop.seeks_steady_state() {
            self.histories.record(&self.time_loop, forced);
        }
    }

    fn take_snapshot(&mut self) -> Result<(), OutputError> {
        self.record_histories(true);
        if self.time_loop.progress().steps > 0 {
            let share = self.time_loop.integrator().highest_degree_share();
            self.warn(
                self.time_loop.doubt_about_order(&self.case.method, share).into_iter().collect(),
            );
            self.summary.highest_degree_share = share;
        }
        let snapshot = self.time_loop.snapshot();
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
        let written = folder.write_checkpoint(self.ranks(), &self.summary, |archive| {
            persist(&mut self.time_loop, &mut self.histories, archive)
        });
        written.and(summarised)
    }

    fn write_summary(&mut self) -> Result<(), OutputError> {
        self.update_summary();
        self.summary.fingerprint = self.folder.and_then(|_| self.fingerprint(self.summary.time));
        // A program that has such a file open may keep it from being replaced for a while.
        self.unwritten_history = self
            .on_first_rank(|folder, driver| {
                let Histories { probes, ledger, spectra, .. } = &driver.histories;
                let files = [
                    (Folder::PROBES, probes),
                    (Folder::LEDGER, ledger),
                    (Folder::SPECTRA, spectra),
                ];
                files
                    .map(|(name, history)| folder.write_history(name, history))
                    .into_iter()
                    .collect()
            })
            .err();
        let warning = self.unwritten_history.iter().map(|error| {
            format!("the histories are kept, but a file of them was behind{AFTER_SUBJECT}{error}")
        });
        self.warn(warning.collect());
        self.on_first_rank(|folder, driver| folder.write_summary(&driver.summary))
    }

    fn update_summary(&mut self) {
        self.time_loop.report(&mut self.summary);
        self.warn(self.time_loop.warnings().chain(advice::table_warnings(self.case)).collect());
        self.summary.wall_seconds = self.started.1 + self.started.0.elapsed().as_secs_f64();
        self.summary.peak_memory_bytes = crate::memory::peak(self.case.problem.grid());
    }

    /// Logs the warnings that are new, and records the last of each subject.
    fn warn(&mut self, warnings: Vec<String>) {
        let subject = |warning: &str| warning.split(AFTER_SUBJECT).next().map(str::to_owned);
        for warning in warnings {
            match self.summary.warnings.iter_mut().find(|known| subject(known) == subject(&warning))
            {
                Some(known) => *known = warning,
                None => {
                    self.observer.tell(Message::Warning(warning.clone()));
                    self.summary.warnings.push(warning);
                }
            }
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

fn persist(time_loop: &mut TimeLoop, histories: &mut Histories, archive: &mut dyn Archive) {
    time_loop.persist(archive);
    histories.persist(archive);
}

/// The picture of a completed run.
fn draw(folder: &Folder, Driver { case, summary, .. }: &Driver<'_>) -> Result<(), OutputError> {
    if !case.output.writes(Format::Png, case.problem.grid()) {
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
