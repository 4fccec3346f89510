//! Progress: a bar on a terminal, and sparse plain lines in a batch log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use radpn::Progress;

const TICKS: u64 = 10_000;
/// Lines of a log start this far apart, and the gap doubles up to the longest.
const FIRST_GAP: Duration = Duration::from_secs(1);
const LONGEST_GAP: Duration = Duration::from_secs(600);

/// A function that shows each report.
pub fn reporter(bar: ProgressBar) -> impl FnMut(Progress) + Send {
    let terminal = std::io::stderr().is_terminal() && !ProgressDrawTarget::stderr().is_hidden();
    let (mut first, mut next_line, mut last_steps) = (None, FIRST_GAP, 0);
    move |progress| {
        // A study makes one run after another.
        if progress.steps <= std::mem::replace(&mut last_steps, progress.steps) {
            (first, next_line) = (None, next_line.max(4 * FIRST_GAP));
        }
        let (started, start_time) = *first.get_or_insert_with(|| {
            if terminal {
                show(&bar);
            }
            (Instant::now(), progress.time)
        });
        let elapsed = started.elapsed();
        let left =
            elapsed.as_secs_f64() * (progress.end - progress.time) / (progress.time - start_time);
        let left = Duration::try_from_secs_f64(left)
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

fn show(bar: &ProgressBar) {
    if let Ok(style) = ProgressStyle::with_template("{bar:24} {percent:>3}% {wide_msg}") {
        bar.set_style(style);
    }
    bar.set_length(TICKS);
    bar.set_draw_target(ProgressDrawTarget::stderr());
}
