//! What steps must respect of the sources, walls and opacities that change with time.
//!
//! An estimate of the error cannot see a pulse that falls between two samples. So every part of a
//! formula that depends on t alone is traced before the run. Its jumps and its tables' rows become
//! ends of steps, and elsewhere it may move by about 2 % of its range in a step.

use radpn_formula::Variable;

use crate::{Coefficient, Problem, Scaling};

/// Even samples over the run.
const SAMPLES: usize = 1 << 14;
/// Bounds the work on a part that oscillates without end.
const MOST_SAMPLES: usize = 1 << 22;
/// How far the square root of a part's place in its range may move in a step. The root resolves
/// the foot of a pulse, and at the top this is 2 % of the range.
const STRIDE: f64 = 0.01;
/// Times that differ by less than this share are the same.
const ROUND_OFF: f64 = 1e-12;
/// Light below this share of the brightest drive need not be followed closely.
const NEGLIGIBLE: f64 = 1e-12;

/// The jumps of a problem, and its pace between them.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    end: f64,
    /// The largest φ that a changing wall or source stands for.
    brightest: f64,
    /// Times at which a step must end, and whether something jumps there.
    stops: Vec<(f64, bool)>,
    /// For each part: the times at which it has moved by one more stride.
    marks: Vec<Vec<f64>>,
}

/// One part, traced from sample to sample.
struct Trace<'a> {
    level: &'a dyn Fn(f64) -> f64,
    budget: usize,
    moved: f64,
    jumps: Vec<f64>,
    marks: Vec<f64>,
}

impl Trace<'_> {
    /// Follows the part from one (time, level) to another, halving where it moves fast.
    fn follow(&mut self, from: [f64; 2], to: [f64; 2], shortest: f64) {
        let (change, middle) = ((to[1] - from[1]).abs(), 0.5 * (from[0] + to[0]));
        let divisible = from[0] < middle && middle < to[0] && to[0] > shortest;
        if change > 0.25 * STRIDE && divisible && self.budget > 0 {
            self.budget -= 1;
            let middle = [middle, (self.level)(middle)];
            self.follow(from, middle, shortest);
            self.follow(middle, to, shortest);
        } else if change > 0.25 * STRIDE && !divisible {
            self.jumps.push(to[0]);
        } else if change > 0.0 {
            self.moved += change;
            if self.moved >= STRIDE {
                self.moved %= STRIDE;
                self.marks.push(to[0]);
            }
        }
    }
}

/// The two neighbouring times between which a function stops or starts being positive.
fn bisect(function: &dyn Fn(f64) -> f64, [mut from, mut to]: [f64; 2]) -> [f64; 2] {
    let before = function(from) > 0.0;
    for _ in 0..80 {
        let middle = 0.5 * (from + to);
        if (function(middle) > 0.0) == before { from = middle } else { to = middle }
    }
    [from, to]
}

impl Timeline {
    /// Traces a problem from one time to another.
    pub fn new(problem: &Problem, [start, end]: [f64; 2]) -> Self {
        let of_materials =
            problem.materials.iter().flat_map(|m| [&m.source, &m.absorption, &m.scattering]);
        let middle =
            [0, 1, 2].map(|axis| 0.5 * (problem.grid.lower(axis) + problem.grid.upper(axis)));
        let mut timeline = Self { end, ..Self::default() };
        for (part, landmarks) in
            of_materials.chain(problem.wall_temperatures()).flat_map(Coefficient::parts_in_time)
        {
            let even: Vec<f64> =
                (0..=SAMPLES).map(|i| start + (end - start) * i as f64 / SAMPLES as f64).collect();
            // A narrow pulse sits where one of its inner terms changes sign.
            let knots: Vec<f64> =
                part.knots().into_iter().filter(|knot| (start..=end).contains(knot)).collect();
            timeline.stops.extend(knots.iter().map(|&knot| (knot, false)));
            let mut times = [&even[..], &knots].concat();
            for term in &landmarks {
                let term = |time: f64| term.at(middle, time, 1.0);
                let signs: Vec<bool> = even.iter().map(|&time| term(time) > 0.0).collect();
                times.extend(
                    (0..SAMPLES)
                        .filter(|&i| signs[i] != signs[i + 1])
                        .flat_map(|i| bisect(&term, [even[i], even[i + 1]])),
                );
            }
            times.sort_by(f64::total_cmp);
            timeline.trace(&|time| part.at(middle, time, 1.0), &times);
        }
        timeline.stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        timeline.stops.dedup_by(|later, earlier| {
            let same = later.0 - earlier.0 <= ROUND_OFF * later.0;
            earlier.1 |= same && later.1;
            same
        });
        timeline.brightest = timeline.find_brightest(problem);
        timeline
    }

    /// The time up to which it has been traced.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The φ that is negligible beside what is yet to come, as in the foot of a pulse.
    pub fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.brightest
    }

    /// Looks at a few places and times. A source stands for what it gives while light crosses a cell.
    fn find_brightest(&self, problem: &Problem) -> f64 {
        let (grid, scaling) =
            (problem.grid.whole(), Scaling::new(problem.model, problem.constants, problem.epsilon));
        let times: Vec<f64> = self
            .marks
            .iter()
            .flatten()
            .copied()
            .chain(self.stops.iter().map(|stop| stop.0))
            .collect();
        let times = times.iter().step_by(times.len() / 256 + 1).chain([&self.end]);
        let places = (0..grid.cell_count())
            .step_by((grid.cell_count() / 256) | 1)
            .map(|cell| grid.position(cell));
        let largest = |coefficient: &Coefficient| {
            let times = times.clone().filter(|_| coefficient.varies_with(Variable::Time));
            let values = times.flat_map(|&time| {
                places.clone().map(move |at| coefficient.at(at, time, 0.0).abs())
            });
            values.filter(|value| value.is_finite()).fold(0.0, f64::max)
        };
        let distance = grid.smallest_spacing().min(scaling.speed * self.end);
        let sources = problem
            .materials
            .iter()
            .map(|material| problem.epsilon * distance * largest(&material.source));
        sources
            .chain(problem.wall_temperatures().map(|wall| scaling.planck(largest(wall))))
            .fold(0.0, f64::max)
    }

    fn trace(&mut self, part: &dyn Fn(f64) -> f64, times: &[f64]) {
        let values = times.iter().map(|&time| part(time)).filter(|value| value.is_finite());
        let [least, most] = values
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], value| [a.min(value), b.max(value)]);
        if most - least <= 1e-12 * most.abs() {
            return;
        }
        let level = |time: f64| ((part(time) - least) / (most - least)).clamp(0.0, 1.0).sqrt();
        let mut trace = Trace {
            level: &level,
            budget: MOST_SAMPLES,
            moved: 0.0,
            jumps: Vec::new(),
            marks: vec![times[0]],
        };
        let samples: Vec<_> = times.iter().map(|&time| [time, level(time)]).collect();
        samples.windows(2).for_each(|pair| trace.follow(pair[0], pair[1], 1e-13 * self.end));
        self.stops.extend(trace.jumps.iter().map(|&jump| (jump, true)));
        self.marks.push(trace.marks);
    }

    /// Where a step from `time` toward `target` must end at the latest, and whether something jumps
    /// there. A stop that only round-off keeps from the target is put there.
    pub fn next_stop(&self, time: f64, target: f64) -> (f64, bool) {
        let near = |time: f64| ROUND_OFF * time;
        match self.stops.get(self.stops.partition_point(|stop| stop.0 <= time + near(time))) {
            Some(&(stop, jumps)) if stop <= target + near(target) => {
                (if stop < target - near(target) { stop } else { target }, jumps)
            }
            _ => (target, false),
        }
    }

    /// The longest step from a time in which no part moves by more than a stride.
    pub fn longest_step(&self, time: f64) -> f64 {
        let of_part = |marks: &Vec<f64>| match marks
            [marks.partition_point(|&mark| mark <= time) - 1..]
        {
            [last, next, after, ..] => next + (after - next) * (time - last) / (next - last) - time,
            _ => f64::INFINITY,
        };
        self.marks.iter().map(of_part).fold(f64::INFINITY, f64::min).max(ROUND_OFF * time)
    }
}
