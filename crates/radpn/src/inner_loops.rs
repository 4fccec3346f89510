//! Reports of progress from within a step, and the end of one that would keep a stopped run waiting.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use radpn_parallel::heartbeat::Listener;
use radpn_parallel::ranks::{Communicator, on_any};

use crate::Progress;
use crate::observer::Observer;

/// The shortest time between two reports of progress.
pub(crate) const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// A run that is to stop gives its step this long to end, since it then resumes bit for bit.
const GRACE: Duration = Duration::from_secs(2);
/// Ranks agree on whether to stop in one of so many iterations.
const AGREEMENT_SPACING: u64 = 8;

struct Watched {
    progress: Progress,
    next_report: Instant,
    asked_to_stop: Option<Instant>,
    has_given_up: bool,
}

/// What the inner loops of a run's steps report to.
#[derive(Clone)]
pub(crate) struct InnerLoops(Arc<Mutex<Watched>>);

impl InnerLoops {
    pub(crate) fn new(progress: Progress) -> Self {
        let watched = Watched {
            progress,
            next_report: Instant::now(),
            asked_to_stop: None,
            has_given_up: false,
        };
        Self(Arc::new(Mutex::new(watched)))
    }

    fn with<T>(&self, act: impl FnOnce(&mut Watched) -> T) -> T {
        act(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn begin_step(&self, progress: Progress, now: Instant) {
        self.with(|own| (own.progress, own.next_report) = (progress, now + REPORT_INTERVAL));
    }

    /// Whether the loops have been told to give up the step.
    pub(crate) fn have_given_up(&self) -> bool {
        self.with(|own| own.has_given_up)
    }

    /// A step is given up only if it `can_be_undone`.
    pub(crate) fn listener(
        &self,
        observer: &Observer,
        ranks: &'static dyn Communicator,
        can_be_undone: bool,
    ) -> Listener {
        let (own, observer) = (self.clone(), observer.clone());
        Arc::new(move || {
            let now = Instant::now();
            own.with(|own| {
                own.progress.iterations += 1;
                if now >= own.next_report {
                    own.next_report = now + REPORT_INTERVAL;
                    observer.report(own.progress);
                }
                if ranks.ranks() == 1 || own.progress.iterations.is_multiple_of(AGREEMENT_SPACING) {
                    let is_due = can_be_undone
                        && observer.is_to_stop(now)
                        && now >= *own.asked_to_stop.get_or_insert(now) + GRACE;
                    own.has_given_up |= on_any(ranks, [is_due])[0];
                }
                own.has_given_up
            })
        })
    }
}
