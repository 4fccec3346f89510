//! Progress: a bar on a terminal, and sparse plain lines in a batch log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use radpn::Progress;

const TICKS: u64 = 10_000;
/// Lines of a log start this far apart, and the gap doubles up to the longest.
const FIRST_GAP: Duration = Duration::from_secs(1);
const LONGEST_GAP: Duration = Duration::from_secs(600);
/// A step up to this many times the mean one counts as steady.
const STEADY_GROWTH: f64 = 1.25;

/// A function that shows each report.
pub fn reporter(bar: ProgressBar) -> impl FnMut(Progress) + Send {
    let terminal = std::io::stderr().is_terminal() && !ProgressDrawTarget::stderr().is_hidden();
    let (mut first, mut next_line, mut last_steps) = (None, FIRST_GAP, 0);
    move |progress| {
        // A study makes one run after another.
        if progress.steps <= std::mem::replace(&mut last_steps, progress.steps) {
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
        let line = format!(
            "t = {:.3e} {end}, step {:.1e}{}",
            progress.time,
            progress.step,
            left.unwrap_or_default()
        );
        if terminal {
            bar.set_position((progress.time / progress.end * TICKS as f64) as u64);
            bar.set_message(line);
        } else if elapsed >= next_line {
            tracing::info!("{:3.0}% {line}", 100.0 * progress.time / progress.end);
            next_line = elapsed + elapsed.min(LONGEST_GAP);
        }
    }
}

/// Early in a run whose steps grow, the pace so far would promise hours for a matter of seconds, so there is no estimate.
/// `at_this_step` is the time that as many steps of the present length would have covered.
fn time_left(elapsed: Duration, [done, to_go]: [f64; 2], at_this_step: f64) -> Option<Duration> {
    let is_known = at_this_step <= STEADY_GROWTH * done || to_go <= 3.0 * done;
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
        assert_eq!(time_left(second, [50.0, 50.0], 100.0), Some(second));
        assert_eq!(time_left(second, [1.0, f64::INFINITY], 1.0), None);
    }
}
