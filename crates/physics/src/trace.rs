//! The tracing of one function of time, by halving wherever its bounds leave room for a change.

use radpn_formula::Interval;

/// How far the square root of a function's place in its range may move in a step. The root resolves
/// the foot of a pulse, and at the top this is 2 % of the range.
const STRIDE: f64 = 0.01;
/// The range is found to this share of itself.
const RANGE_PRECISION: f64 = 0.01;
/// These bound the work on a function that oscillates without end.
const MOST_RANGE_SAMPLES: usize = 1 << 14;
const MOST_SAMPLES: usize = 1 << 22;

/// A function of time.
pub(crate) struct Signal<'a> {
    pub(crate) value: &'a dyn Fn(f64) -> f64,
    /// Its bounds between two times, if it has any.
    pub(crate) bounds: &'a dyn Fn(Interval) -> Option<Interval>,
}

/// What a function does.
#[derive(Default)]
pub(crate) struct Trace {
    pub(crate) jumps: Vec<f64>,
    /// The times at which it has moved by one more stride.
    pub(crate) marks: Vec<f64>,
    moved: f64,
    samples: usize,
}

/// The time between two others, unless there is none or it is too near the start to matter.
fn middle(from: f64, to: f64, shortest: f64) -> Option<f64> {
    Some(0.5 * (from + to)).filter(|&middle| from < middle && middle < to && to > shortest)
}

impl Signal<'_> {
    /// The least and the greatest finite value, at some times and wherever more may hide between them.
    pub(crate) fn range(&self, times: &[f64]) -> Interval {
        let finite = |time: f64| Some((self.value)(time)).filter(|value| value.is_finite());
        let mut range = Interval::around(times.iter().filter_map(|&time| finite(time)));
        let mut spans: Vec<_> = times.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        let mut samples = 0;
        while let Some([from, to]) = spans.pop().filter(|_| samples < MOST_RANGE_SAMPLES) {
            let slack = RANGE_PRECISION * (range.high - range.low) + 1e-12 * range.high.abs();
            let bounds = (self.bounds)(Interval { low: from, high: to });
            if bounds.is_some_and(|bounds| bounds.excess_over(range) > slack)
                && let Some(middle) = middle(from, to, 1e-13 * times[times.len() - 1])
            {
                range = Interval::around([range.low, range.high].into_iter().chain(finite(middle)));
                spans.extend([[from, middle], [middle, to]]);
                samples += 1;
            }
        }
        range
    }

    /// Follows it through some times, unless it is constant. Moves count against `range`.
    pub(crate) fn trace(&self, times: &[f64], Interval { low, high }: Interval) -> Option<Trace> {
        if high - low <= 1e-12 * high.abs() || !(high - low).is_finite() {
            return None;
        }
        let level = |value: f64| ((value - low) / (high - low)).clamp(0.0, 1.0).sqrt();
        let mut trace = Trace { marks: vec![times[0]], ..Trace::default() };
        let samples: Vec<_> = times.iter().map(|&time| [time, level((self.value)(time))]).collect();
        for pair in samples.windows(2) {
            trace.follow(self, &level, [pair[0], pair[1]], 1e-13 * times[times.len() - 1]);
        }
        Some(trace)
    }
}

impl Trace {
    /// Whether the function was followed everywhere.
    pub(crate) fn is_complete(&self) -> bool {
        self.samples < MOST_SAMPLES
    }

    /// Follows a function from one (time, level) to another.
    fn follow(
        &mut self,
        signal: &Signal<'_>,
        level: &dyn Fn(f64) -> f64,
        [from, to]: [[f64; 2]; 2],
        shortest: f64,
    ) {
        let change = (to[1] - from[1]).abs();
        let moves = change > 0.25 * STRIDE;
        let may_move = || {
            let bounds = (signal.bounds)(Interval { low: from[0], high: to[0] });
            bounds.is_some_and(|bounds| level(bounds.high) - level(bounds.low) > STRIDE)
        };
        match middle(from[0], to[0], shortest) {
            Some(time) if self.is_complete() && (moves || may_move()) => {
                self.samples += 1;
                let middle = [time, level((signal.value)(time))];
                self.follow(signal, level, [from, middle], shortest);
                self.follow(signal, level, [middle, to], shortest);
            }
            None if moves => self.jumps.push(to[0]),
            _ if change > 0.0 => {
                self.moved += change;
                if self.moved >= STRIDE {
                    self.moved %= STRIDE;
                    self.marks.push(to[0]);
                }
            }
            _ => {}
        }
    }
}
