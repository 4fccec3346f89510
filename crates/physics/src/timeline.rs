//! What steps must respect of the sources, walls and opacities that change with time.
//!
//! An estimate of the error cannot see a pulse that falls between two samples. So every part of a
//! formula that depends on t alone is traced before the run, and so are the bounds on the whole formula
//! in each part of the mesh. Jumps and tables' rows become ends of steps, and elsewhere what is traced
//! may move by about 2 % of its range in a step.

use radpn_formula::{Interval, Variable};

use crate::drive::wall_coordinate;
use crate::trace::{Signal, Trace};
use crate::{Coefficient, Groups, Problem, Scaling};

/// Even samples over the run: of a part, which is all that a closure gets, and of bounds in a box.
const SAMPLES: usize = 1 << 14;
const SAMPLES_OF_BOUNDS: usize = 1 << 8;
/// By dimension: the parts along each axis in which a formula of position and time is bounded.
const PARTS: [usize; 3] = [8, 3, 2];
/// A part's changes count against at least this share of the range in all parts.
const FAINTEST: f64 = 1e-3;
/// Times that differ by less than this share are the same.
const ROUND_OFF: f64 = 1e-12;
/// Light below this share of the brightest drive need not be followed closely.
const NEGLIGIBLE: f64 = 1e-12;

/// The jumps of a problem, and its pace between them.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    span: [f64; 2],
    /// The largest φ that a changing wall or source stands for.
    brightest: f64,
    /// Times at which a step must end, and whether something jumps there.
    stops: Vec<(f64, bool)>,
    /// For each part: the times at which it has moved by one more stride.
    marks: Vec<Vec<f64>>,
    /// The key of a coefficient that changes too often to be traced to the end.
    untraced: Option<String>,
}

/// Even times over a span, and the knots within it.
fn sample_times([start, end]: [f64; 2], count: usize, knots: &[f64]) -> Vec<f64> {
    let even = (0..=count).map(|i| start + (end - start) * i as f64 / count as f64);
    let mut times: Vec<_> = even.chain(knots.iter().copied()).collect();
    times.sort_by(f64::total_cmp);
    times
}

/// Each coefficient that may depend on the time, with its key and the box in which it counts.
fn coefficients(problem: &Problem) -> Vec<(String, &Coefficient, [Interval; 3])> {
    let grid = problem.grid.whole();
    let mesh = [0, 1, 2].map(|axis| Interval { low: grid.lower(axis), high: grid.upper(axis) });
    let mut list = Vec::new();
    for (index, m) in problem.materials.iter().enumerate() {
        let mut region = mesh;
        for (along, bounds) in region.iter_mut().zip(m.bounds.iter().flatten()) {
            *along = Interval::around(bounds.map(|end| end.clamp(along.low, along.high)));
        }
        list.extend(
            m.changing().map(|(name, value)| (format!("material[{index}].{name}"), value, region)),
        );
    }
    let pistons = problem.flow_drives().map(|(side, key, value, _)| (side, value, key));
    for (side, value, key) in problem.wall_coefficients().chain(pistons) {
        let mut wall = mesh;
        wall[side.axis()] = Interval::point(wall_coordinate(&grid, side));
        list.push((key, value, wall));
    }
    for (index, beam) in problem.beams.iter().enumerate() {
        let region = beam.region(&problem.mesh);
        list.extend(
            beam.coefficients()
                .map(|(name, value)| (format!("beam[{index}].{name}"), value, region)),
        );
    }
    let by_group = list.into_iter().flat_map(|(key, value, region)| {
        value
            .entries()
            .unwrap_or(std::slice::from_ref(value))
            .iter()
            .map(move |value| (key.clone(), value, region))
    });
    by_group.filter(|entry| entry.1.varies_with(Variable::Time)).collect()
}

/// A box, cut evenly along the first `dimension` axes.
fn parts_of(region: [Interval; 3], dimension: usize) -> Vec<[Interval; 3]> {
    let count = PARTS[dimension - 1];
    let part = |number: usize| {
        let mut part = region;
        for (axis, Interval { low, high }) in part.iter_mut().enumerate().take(dimension) {
            let (index, width) =
                (number / count.pow(axis as u32) % count, (*high - *low) / count as f64);
            (*low, *high) = (*low + index as f64 * width, *low + (index + 1) as f64 * width);
        }
        part
    };
    let mut parts: Vec<_> = (0..count.pow(dimension as u32)).map(part).collect();
    parts.dedup();
    parts
}

impl Timeline {
    /// Traces a problem from one time to another.
    pub fn new(problem: &Problem, span: [f64; 2]) -> Self {
        let mut timeline = Self { span, ..Self::default() };
        for (key, coefficient, region) in coefficients(problem) {
            for part in coefficient.parts_in_time() {
                timeline.trace_part(&key, &part, region, span);
            }
            // A pulse may also travel through the groups.
            let is_entangled = coefficient.varies_with(Variable::PhotonEnergy)
                && coefficient.spectral_factors().is_none();
            if coefficient.names(Variable::Time)
                && (coefficient.varies_in_space() || is_entangled)
                && !coefficient.varies_with(Variable::Temperature)
            {
                let parts = if coefficient.varies_in_space() {
                    parts_of(region, problem.grid.dimension())
                } else {
                    vec![region]
                };
                let edges = problem.spectrum().map_or(&[][..], Groups::edges);
                let bands = match is_entangled {
                    true => edges
                        .windows(2)
                        .map(|band| Interval::around(band.iter().copied()))
                        .collect(),
                    false => vec![Interval::around(edges.iter().copied())],
                };
                bands.into_iter().for_each(|band| {
                    timeline.trace_bounds(&key, coefficient, (&parts, band), span)
                });
            }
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

    /// The times between which it has been traced.
    pub fn span(&self) -> [f64; 2] {
        self.span
    }

    /// The φ that is negligible beside what is yet to come, as in the foot of a pulse.
    pub fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.brightest
    }

    /// About so many times that show what happens, and the end.
    pub fn telling_times(&self, count: usize) -> Vec<f64> {
        let stops = self.stops.iter().map(|stop| stop.0);
        let times: Vec<f64> = self.marks.iter().flatten().copied().chain(stops).collect();
        times.iter().step_by(times.len() / count + 1).chain([&self.span[1]]).copied().collect()
    }

    /// Looks at a few places and times. A source stands for what it gives while light crosses a cell.
    fn find_brightest(&self, problem: &Problem) -> f64 {
        let (grid, scaling) =
            (problem.grid.whole(), Scaling::new(problem.model, problem.constants, problem.epsilon));
        let times = self.telling_times(256);
        let places = (0..grid.cell_count())
            .step_by((grid.cell_count() / 256) | 1)
            .map(|cell| problem.mesh.position(cell));
        let largest = |coefficient: &Coefficient| {
            let times = times.iter().filter(|_| coefficient.varies_with(Variable::Time));
            let points: Vec<_> =
                times.flat_map(|&time| places.clone().map(move |at| (at, time))).collect();
            let mut values = vec![0.0; points.len()];
            coefficient.at_each(&points, 0.0, &mut values);
            values.into_iter().map(f64::abs).filter(|value| value.is_finite()).fold(0.0, f64::max)
        };
        let distance = grid.smallest_spacing().min(scaling.speed * self.span[1]);
        let sources = problem
            .reduced()
            .by_group
            .iter()
            .flatten()
            .map(|material| problem.epsilon * distance * largest(&material.source));
        sources
            .chain(
                grid.sides()
                    .filter_map(|side| problem.wall_temperature(side))
                    .map(|wall| scaling.planck(largest(&wall))),
            )
            .fold(0.0, f64::max)
    }

    fn note(&mut self, key: &str, trace: Option<Trace>) {
        let Some(trace) = trace else { return };
        if !trace.is_complete() {
            self.untraced.get_or_insert_with(|| key.into());
        }
        self.stops.extend(trace.jumps.iter().map(|&jump| (jump, true)));
        self.marks.push(trace.marks);
    }

    /// Traces a function of time alone, or a closure in the middle of its region.
    fn trace_part(&mut self, key: &str, part: &Coefficient, region: [Interval; 3], span: [f64; 2]) {
        let middle = region.map(|along| 0.5 * (along.low + along.high));
        let mut knots = part.knots();
        knots.retain(|knot| (span[0]..=span[1]).contains(knot));
        self.stops.extend(knots.iter().map(|&knot| (knot, false)));
        let times = sample_times(span, SAMPLES, &knots);
        let (points, mut values): (Vec<_>, Vec<_>) =
            times.iter().map(|&time| ((middle, time), 0.0)).unzip();
        part.at_each(&points, 1.0, &mut values);
        let signal = Signal {
            value: &|time| match times.binary_search_by(|known| known.total_cmp(&time)) {
                Ok(index) => values[index],
                Err(_) => part.at(middle, time, 1.0),
            },
            bounds: &|time| part.bounds(region, time, Interval::point(1.0)),
        };
        self.note(key, signal.trace(&times, signal.range(&times)));
    }

    /// Traces the upper and the lower bound on a formula in each of some boxes, over a band of photon energy.
    fn trace_bounds(
        &mut self,
        key: &str,
        formula: &Coefficient,
        (boxes, band): (&[[Interval; 3]], Interval),
        span: [f64; 2],
    ) {
        let times = sample_times(span, SAMPLES_OF_BOUNDS, &[]);
        // With `sign` the lower bound becomes an upper one, which is all that a longer time can raise.
        let with_signal = |place: [Interval; 3], sign: f64, act: &mut dyn FnMut(&Signal<'_>)| {
            let most = |time: Interval| {
                let bounds = formula.bounds_over(place, [time, Interval::point(0.0), band]);
                bounds.map_or(0.0, |bounds| (sign * bounds.low).max(sign * bounds.high).max(0.0))
            };
            let value = |time: f64| most(Interval::point(time));
            let bounds = |time: Interval| {
                Some(Interval::around([most(time), value(time.low), value(time.high)]))
            };
            act(&Signal { value: &value, bounds: &bounds });
        };
        let signals = || boxes.iter().flat_map(|&place| [(place, 1.0), (place, -1.0)]);
        let mut ranges = Vec::new();
        for (place, sign) in signals() {
            with_signal(place, sign, &mut |signal| ranges.push(signal.range(&times)));
        }
        let widths = ranges.iter().map(|range| range.high - range.low);
        let least = FAINTEST * widths.filter(|width| width.is_finite()).fold(0.0, f64::max);
        for ((place, sign), Interval { low, high }) in signals().zip(ranges) {
            let range = Interval { low, high: high.max(low + least) };
            with_signal(place, sign, &mut |signal| self.note(key, signal.trace(&times, range)));
        }
    }

    /// The key of a coefficient that changes too often to be traced to the end, if there is one.
    pub fn untraced(&self) -> Option<&str> {
        self.untraced.as_deref()
    }

    /// The most strides that anything moves by between two times. A hundred make its whole range.
    pub fn strides(&self, from: f64, to: f64) -> usize {
        let passed = |marks: &Vec<f64>, time: f64| marks.partition_point(|&mark| mark <= time);
        self.marks.iter().map(|marks| passed(marks, to) - passed(marks, from)).max().unwrap_or(0)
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
