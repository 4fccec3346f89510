//! The means of some functions over the cells of a rectangle, by rays that crowd where those change.
//!
//! A patch is sampled at its corners and its centre, so any edge that crosses it shows. The worst patches are cut in
//! four, round by round, and so are those that are wider than a feature within them.

use std::collections::HashMap;

use radpn_parallel::ranks::Communicator;
use radpn_parallel::rows::RowLoop;

/// The places along a cell of the rectangle. No patch is narrower than two of them.
const PLACES: u64 = 1 << 30;
/// The outermost samples lie this far inside, in cells, since the rim of a device often lies on that of the rectangle.
const INSET: f64 = 1e-9;
/// A function counts as at least this share of the largest.
const FAINTEST: f64 = 1e-8;
/// Rays that a thread takes together.
const BATCH: usize = 16;

pub(super) struct Cubature {
    pub(super) bounds: [[f64; 2]; 2],
    /// The cells along each axis. Along one that has none, the functions do not vary.
    pub(super) cells: [usize; 2],
    /// The middle and the half widths of each.
    pub(super) features: Vec<[[f64; 2]; 2]>,
    /// The number of functions, and that of the first ones, whose error counts.
    pub(super) functions: [usize; 2],
    /// The estimated relative error to reach, which is several times the true one, and the rays that may be added for it.
    pub(super) tolerance: f64,
    pub(super) budget: usize,
}

struct Patch {
    corner: [u64; 2],
    width: u64,
    /// The numbers of its samples: four corners, and the centre.
    samples: [usize; 5],
    /// The features that it is too wide for.
    features: Vec<u32>,
}

struct Samples {
    numbers: HashMap<[u64; 2], usize>,
    /// The places of those that have no values yet.
    wanted: Vec<[u64; 2]>,
    values: Vec<f64>,
}

impl Cubature {
    fn at(&self, axis: usize, place: u64) -> f64 {
        let ([low, high], cells) = (self.bounds[axis], self.cells[axis] as f64);
        let share = if cells == 0.0 {
            0.5
        } else {
            (place as f64 / PLACES as f64).clamp(INSET, cells - INSET) / cells
        };
        low + share * (high - low)
    }

    /// 1 along each axis on which the functions vary.
    fn steps(&self) -> [u64; 2] {
        self.cells.map(|cells| u64::from(cells > 0))
    }

    fn patch(
        &self,
        corner: [u64; 2],
        width: u64,
        features: &[u32],
        samples: &mut Samples,
    ) -> Patch {
        let steps = self.steps();
        let numbers = [[0, 0], [2, 0], [0, 2], [2, 2], [1, 1]].map(|halves| {
            let (place, next) = (
                [0, 1].map(|k| corner[k] + steps[k] * halves[k] * (width / 2)),
                samples.numbers.len(),
            );
            *samples.numbers.entry(place).or_insert_with(|| {
                samples.wanted.push(place);
                next
            })
        });
        let ends = [0, 1].map(|k| [corner[k], corner[k] + width].map(|place| self.at(k, place)));
        let is_missed = |index: &u32| {
            let [middle, half] = self.features[*index as usize];
            let mut axes = (0..2).filter(|&k| steps[k] == 1);
            axes.clone()
                .all(|k| ends[k][0] <= middle[k] + half[k] && middle[k] - half[k] <= ends[k][1])
                && axes.any(|k| ends[k][1] - ends[k][0] > half[k])
        };
        Patch {
            corner,
            width,
            samples: numbers,
            features: features.iter().copied().filter(is_missed).collect(),
        }
    }

    /// Each rank takes every so many batches, so a value is the same on any number of them.
    fn evaluate<W>(
        &self,
        samples: &mut Samples,
        ranks: &dyn Communicator,
        (space, function): (
            &(impl Fn() -> W + Sync),
            &(impl Fn(&mut W, [f64; 2], &mut [f64]) + Sync),
        ),
    ) {
        let (wanted, count) = (std::mem::take(&mut samples.wanted), self.functions[0]);
        let (batches, rank, all) =
            (wanted.len().div_ceil(BATCH).max(1), ranks.rank(), ranks.ranks());
        let mut values = vec![0.0; batches * BATCH * count];
        RowLoop::new(batches, 512 * BATCH).for_each(&mut values[..], |batch, values| {
            let mut space = space();
            for (place, out) in wanted[batch * BATCH..]
                .iter()
                .zip(values.chunks_mut(count))
                .filter(|_| batch % all == rank)
            {
                function(&mut space, [0, 1].map(|k| self.at(k, place[k])), out);
            }
        });
        ranks.sum(&mut values);
        samples.values.extend(&values[..wanted.len() * count]);
    }

    /// A patch's share of its cell.
    fn share(&self, patch: &Patch) -> f64 {
        (patch.width as f64 / PLACES as f64).powi(self.steps().iter().sum::<u64>() as i32)
    }

    /// Its part of the mean of one function over its cell, which is exact for a cubic, and the estimated error of that.
    fn part(&self, patch: &Patch, samples: &Samples, function: usize) -> [f64; 2] {
        let [a, b, c, d, centre] =
            patch.samples.map(|number| samples.values[number * self.functions[0] + function]);
        let corners = 0.25 * (a + b + c + d);
        [(2.0 * centre + corners) / 3.0, (centre - corners).abs() + 0.25 * (a - b - c + d).abs()]
            .map(|own| own * self.share(patch))
    }

    /// The relative error of each patch, in its worst function.
    fn errors(&self, patches: &[Patch], samples: &Samples) -> Vec<f64> {
        let sum = |function: usize| {
            patches.iter().map(|patch| self.part(patch, samples, function)[0].abs()).sum()
        };
        let sums: Vec<f64> = (0..self.functions[1]).map(sum).collect();
        let least = FAINTEST * sums.iter().copied().fold(0.0, f64::max) + f64::MIN_POSITIVE;
        let of_patch = |patch: &Patch| {
            let errors = sums
                .iter()
                .enumerate()
                .map(|(function, sum)| self.part(patch, samples, function)[1] / sum.max(least));
            if patch.width > 2 { errors.fold(0.0, f64::max) } else { 0.0 }
        };
        patches.iter().map(of_patch).collect()
    }

    /// By cell, with the first axis running fastest, and then by function. `function` writes the values at a point, with a work space.
    pub(super) fn means<W>(
        &self,
        ranks: &dyn Communicator,
        space: impl Fn() -> W + Sync,
        function: impl Fn(&mut W, [f64; 2], &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let (mut samples, [across, up]) = (
            Samples { numbers: HashMap::new(), wanted: Vec::new(), values: Vec::new() },
            self.cells.map(|own| own.max(1) as u64),
        );
        let is_small = |index: &u32| {
            (0..2).any(|k| {
                self.cells[k] > 0
                    && self.at(k, PLACES) - self.at(k, 0) > self.features[*index as usize][1][k]
            })
        };
        let small: Vec<_> = (0..self.features.len() as u32).filter(is_small).collect();
        let corners = (0..up).flat_map(|j| (0..across).map(move |i| [i * PLACES, j * PLACES]));
        let mut patches: Vec<_> =
            corners.map(|corner| self.patch(corner, PLACES, &small, &mut samples)).collect();
        let most = samples.numbers.len() + self.budget;
        loop {
            self.evaluate(&mut samples, ranks, (&space, &function));
            let errors = self.errors(&patches, &samples);
            let (mut sorted, total) = (errors.clone(), errors.iter().sum::<f64>());
            sorted.retain(|&error| total > self.tolerance && error > 0.0);
            sorted.sort_unstable_by(|a, b| b.total_cmp(a));
            // Those that make up most of the error. Equal ones go together, which keeps a symmetric picture so.
            let worst = sorted.iter().scan(0.0, |sum, &error| {
                (std::mem::replace(sum, *sum + error) < 0.75 * total).then_some(error)
            });
            let least = worst
                .take(most.saturating_sub(samples.numbers.len()) / 4)
                .last()
                .map_or(f64::INFINITY, |own| own * (1.0 - 1e-6));
            let (count, steps) = (patches.len(), self.steps());
            for (index, error) in errors.into_iter().enumerate() {
                if error >= least || !patches[index].features.is_empty() && patches[index].width > 2
                {
                    let Patch { corner, width, .. } = patches[index];
                    let features = std::mem::take(&mut patches[index].features);
                    for (i, j) in (0..=steps[1]).flat_map(|j| (0..=steps[0]).map(move |i| (i, j))) {
                        let part = self.patch(
                            [corner[0] + i * width / 2, corner[1] + j * width / 2],
                            width / 2,
                            &features,
                            &mut samples,
                        );
                        if i + j == 0 { patches[index] = part } else { patches.push(part) }
                    }
                }
            }
            if patches.len() == count {
                break;
            }
        }
        let mut means = vec![0.0; (across * up) as usize * self.functions[0]];
        for patch in &patches {
            let first = (patch.corner[0] / PLACES + across * (patch.corner[1] / PLACES)) as usize
                * self.functions[0];
            (0..self.functions[0]).for_each(|function| {
                means[first + function] += self.part(patch, &samples, function)[0]
            });
        }
        means
    }
}

/// The mean over the cells of each of so many functions.
pub(super) fn overall(means: &[f64], functions: usize) -> Vec<f64> {
    let cells = (means.len() / functions) as f64;
    (0..functions)
        .map(|function| means[function..].iter().step_by(functions).sum::<f64>() / cells)
        .collect()
}

#[test]
fn a_speck_is_found_and_an_edge_is_followed() {
    let (speck, radius) = ([0.3137, 0.7771], 1e-5);
    let features = vec![[speck, [radius; 2]]];
    let cubature = Cubature {
        bounds: [[0.0, 1.0]; 2],
        cells: [8, 8],
        features,
        functions: [2, 2],
        tolerance: 1e-3,
        budget: 100_000,
    };
    let means = cubature.means(
        &radpn_parallel::ranks::Serial,
        || (),
        |(), [u, v], out| {
            out.copy_from_slice(
                &[(u - speck[0]).hypot(v - speck[1]) < radius, u.hypot(v) < 0.9].map(f64::from),
            );
        },
    );
    let areas = [std::f64::consts::PI * radius * radius, 0.25 * std::f64::consts::PI * 0.81];
    assert!(
        overall(&means, 2).iter().zip(areas).all(|(found, area)| (found / area - 1.0).abs() < 1e-3)
    );
}
