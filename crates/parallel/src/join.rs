//! `rayon::join`, with threads that stay awake between the loops of a step.
//!
//! Rayon lets a thread sleep after a few microseconds without work, and waking it takes longer than many loops do.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rayon::Yield;

/// How long a thread looks for work before it may sleep.
const PATIENCE: Duration = Duration::from_millis(1);

/// Runs both, side by side if a thread is free.
pub(crate) fn join<R: Send>(
    first: impl FnOnce() -> R + Send,
    second: impl FnOnce() -> R + Send,
) -> (R, R) {
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    erased(&mut || a = first.take().map(|run| run()), &mut || b = second.take().map(|run| run()));
    a.zip(b).expect("both have run")
}

/// The large body of rayon's is compiled once here, and not for every loop.
fn erased(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    let (is_begun, is_done) = (AtomicBool::new(false), AtomicBool::new(false));
    let first = || {
        first();
        if is_begun.load(Ordering::Relaxed) {
            work_until(|| is_done.load(Ordering::Relaxed));
        }
    };
    let second = || {
        is_begun.store(true, Ordering::Relaxed);
        second();
        is_done.store(true, Ordering::Relaxed);
    };
    rayon::join(first, second);
}

/// Runs some work, while `helpers` other threads wait for its loops.
pub(crate) fn with_helpers<R: Send>(helpers: usize, work: impl FnOnce() -> R + Send) -> R {
    fn help(count: usize, is_done: &AtomicBool) {
        if count > 1 {
            rayon::join(|| help(count / 2, is_done), || help(count - count / 2, is_done));
        } else {
            work_until(|| is_done.load(Ordering::Relaxed));
        }
    }
    let is_done = AtomicBool::new(false);
    let work = || {
        let result = work();
        is_done.store(true, Ordering::Relaxed);
        result
    };
    if helpers == 0 { work() } else { rayon::join(work, || help(helpers, &is_done)).0 }
}

/// Does the pool's work until something is done, or there has been none for a while.
fn work_until(is_done: impl Fn() -> bool) {
    let mut since = Instant::now();
    while !is_done() && since.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(Yield::Executed) => since = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}
