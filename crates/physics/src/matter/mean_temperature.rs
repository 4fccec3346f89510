//! The temperature of the mean energy of several cells.

use radpn_mesh::Remap;

use super::Matter;

/// A temperature is found to this share of itself, in no more than so many iterations.
const PRECISION: f64 = 1e-12;
const MOST_ITERATIONS: usize = 60;

impl Matter {
    /// For each of the cells that a remap leads to, the one T at which its parts would hold the energy that they do.
    /// Where nothing has a heat capacity, that is their mean T. A negative T counts as 0. All ranks call this together.
    pub fn mean_temperatures(&self, remap: &Remap, cells: usize) -> Vec<f64> {
        let (grid, Some(heat)) = (self.medium.grid(), &self.heat) else { return Vec::new() };
        let (owned, ranks) = (grid.owned_cells(), grid.partition().communicator());
        let first = grid.global_cell(owned.start);
        let for_each_part = |visit: &mut dyn FnMut(usize, usize, f64)| {
            remap.for_each_overlap(|[from, to], share| {
                if (first..first + owned.len()).contains(&from) {
                    visit(from - first + owned.start, to, share);
                }
            });
        };
        let known = |cell: usize| [self.temperature[cell].max(0.0), self.energy[cell].max(0.0)];
        // By cell: the mean T and U, and the lowest T taken negative with the highest.
        let (mut means, mut bounds) = (vec![[0.0; 2]; cells], vec![[f64::MIN; 2]; cells]);
        for_each_part(&mut |cell, to, share| {
            let [temperature, energy] = known(cell);
            means[to] = [means[to][0] + share * temperature, means[to][1] + share * energy];
            bounds[to] = [bounds[to][0].max(-temperature), bounds[to][1].max(temperature)];
        });
        ranks.sum(means.as_flattened_mut());
        ranks.max(bounds.as_flattened_mut());
        let is_open = |[low, high]: [f64; 2]| high + low > PRECISION * high;
        for _ in 0..MOST_ITERATIONS {
            if !bounds.iter().copied().any(is_open) {
                break;
            }
            let mut held = vec![[0.0; 2]; cells];
            for_each_part(&mut |cell, to, share| {
                if is_open(bounds[to]) {
                    let curve =
                        heat.curve(&self.medium, self.medium.material_in(cell), cell, known(cell));
                    let [energy, capacity] = curve.at(means[to][0]);
                    held[to] = [held[to][0] + share * energy, held[to][1] + share * capacity];
                }
            });
            ranks.sum(held.as_flattened_mut());
            let cells = means.iter_mut().zip(&mut bounds).zip(held).filter(|own| is_open(*own.0.1));
            for (([temperature, wanted], bounds), [energy, capacity]) in cells {
                bounds[usize::from(energy > *wanted)] = temperature.copysign(energy - *wanted);
                // Newton's method in the logarithms is exact for a power of T.
                let next =
                    *temperature * (*wanted / energy).powf(energy / (capacity * *temperature));
                if energy == *wanted || (next - *temperature).abs() <= PRECISION * *temperature {
                    *bounds = [0.0; 2];
                } else {
                    let is_inside = (-bounds[0]..=bounds[1]).contains(&next);
                    *temperature = if is_inside { next } else { 0.5 * (bounds[1] - bounds[0]) };
                }
            }
        }
        means.into_iter().map(|[temperature, _]| temperature).collect()
    }
}
