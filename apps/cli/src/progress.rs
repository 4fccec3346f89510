//! Progress: a bar on a terminal, and sparse plain lines in a batch log.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use radpn::Progress;

const TICKS: u64 = 10_000;
/// Lines of a log start this far apart, and the gap doubles up to the longest.
const FIRST_GAP: Duration = Duration::from_secs(1);
const LONGEST_GAP: Duration = Duration::from_secs(600);
/// A step up to this many times the mean one counts as steady.
const STEADY_GROWTH: f64 = 1.25;
/// The pace says nothing of more than this many times what has been done, since steps may yet grow.
const FURTHEST_FORECAST: f64 = 200.0;

/// A set-up is spoken of, and may be broken off, once it has taken this long.
const LONG_SET_UP: Duration = Duration::from_secs(2);

/// Says now and then that a run is being set up, until the result is dropped. If it is to `stop`, there is nothing to keep.
pub fn watch_set_up(stop: Arc<AtomicBool>) -> Sender<()> {
    let ((sender, ended), started) = (mpsc::channel(), Instant::now());
    let watch = move || {
        let (mut next_line, mut is_overdue) = (LONG_SET_UP, false);
        while ended.recv_timeout(LONG_SET_UP) == Err(RecvTimeoutError::Timeout) {
            if is_overdue {
                tracing::error!("the run was interrupted before its first step");
                std::process::exit(1);
            }
            is_overdue = stop.load(Ordering::Relaxed);
            if started.elapsed() >= next_line {
                tracing::info!(
                    "setting up, for {} s so far; many groups, long tables and drives that change fast take time",
                    started.elapsed().as_secs()
                );
                next_line *= 3;
            }
        }
    };
    // Without the thread the set-up is only silent.
    let _ = std::thread::Builder::new().spawn(watch);
    sender
}

/// A function that shows each report.
pub fn reporter(bar: ProgressBar) -> impl FnMut(Progress) + Send {
    let terminal = std::io::stderr().is_terminal() && !ProgressDrawTarget::stderr().is_hidden();
    let (mut first, mut next_line, mut last_steps) = (None, FIRST_GAP, 0);
    move |progress| {
        // A study makes one run after another.
        if progress.steps < std::mem::replace(&mut last_steps, progress.steps) {
            (first, next_line) = (None, next_line.max(4 * FIRST_GAP));
        }
        let (started, start) = *first.get_or_insert_with(|| {
            if terminal {
                show(&bar);
            }
            (Instant::now(), progress)
        });
        let elapsed = started.elapsed();
        let (done, steps) = (progress.time - start.time, progress.steps - start.steps);
        let left =
            time_left(elapsed, [done, progress.end - progress.time], steps as f64 * progress.step)
                .map(|left| format!(", {:#} left", HumanDuration(left)));
        let end = if progress.end.is_finite() {
            format!("of {:?}", progress.end)
        } else {
            "on the way to the steady state".into()
        };
        let within = if progress.iterations > 0 {
            format!(", iteration {} of the next", progress.iterations)
        } else {
            String::new()
        };
        let line = format!(
            "t = {:.3e} {end}, step {:.1e}{within}{}",
            progress.time,
            progress.step,
            left.unwrap_or_default()
        );
        if terminal {
            bar.set_position((progress.time / progress.end * TICKS as f64) as u64);
            bar.set_message(line);
        } else if elapsed >= next_line {
            let share =
                Some(100.0 * progress.time / progress.end).filter(|_| progress.end.is_finite());
            tracing::info!(
                "{}{line}",
                share.map(|share| format!("{share:3.0}% ")).unwrap_or_default()
            );
            next_line = elapsed + elapsed.min(LONGEST_GAP);
        }
    }
}

/// Early in a run whose steps grow, the pace so far would promise hours for a matter of seconds, so there is no estimate.
/// `at_this_step` is the time that as many steps of the present length would have covered.
fn time_left(elapsed: Duration, [done, to_go]: [f64; 2], at_this_step: f64) -> Option<Duration> {
    let is_known = at_this_step <= STEADY_GROWTH * done || to_go <= 3.0 * done;
    let is_known = is_known && to_go <= FURTHEST_FORECAST * done;
    Duration::try_from_secs_f64(elapsed.as_secs_f64() * to_go / done).ok().filter(|_| is_known)
}

fn show(bar: &ProgressBar) {
    if let Ok(style) = ProgressStyle::with_template("{bar:24} {percent:>3}% {wide_msg}") {
        bar.set_style(style);
    }
    bar.set_length(TICKS);
    bar.set_draw_target(ProgressDrawTarget::stderr());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_waits_for_steady_steps() {
        let second = Duration::from_secs(1);
        assert_eq!(time_left(second, [1.0, 99.0], 1.0), Some(99 * second));
        assert_eq!(time_left(second, [1.0, 99.0], 2.0), None);
        assert_eq!(time_left(second, [1e-8, 1.0], 1e-8), None);
        assert_eq!(time_left(second, [50.0, 50.0], 100.0), Some(second));
        assert_eq!(time_left(second, [1.0, f64::INFINITY], 1.0), None);
    }
}
