//! Energy that the material gains besides its exchange with the transport. It enters a stage through U°.

use super::Matter;
use crate::Material;

pub(super) struct Heated {
    cell: usize,
    /// The power per volume.
    rate: f64,
    /// U° without that, while it is in there.
    start: Option<f64>,
}

impl Matter {
    /// Sets the power per volume that some cells gain, from the next [`Matter::apply_heating`] on.
    pub fn set_heating(&mut self, rates: impl Iterator<Item = (usize, f64)>) {
        self.take_back_heating();
        self.heated.clear();
        if self.is_thermal() {
            let gaining = rates.filter(|own| own.1 != 0.0);
            self.heated.extend(gaining.map(|(cell, rate)| Heated { cell, rate, start: None }));
            self.heated.sort_unstable_by_key(|own| own.cell);
        }
    }

    /// Makes U° hold what they gain in a time h.
    pub fn apply_heating(&mut self, h: f64) {
        self.weigh_anchor();
        for Heated { cell, rate, start } in &mut self.heated {
            self.start[*cell] = *start.get_or_insert(self.start[*cell]) + h * *rate;
        }
    }

    /// Adds that gain to energies along a row.
    pub(super) fn add_heating(&self, row: usize, h: f64, energies: &mut [f64]) {
        let [first, end] = [row, row + 1]
            .map(|row| self.heated.partition_point(|own| own.cell < row * energies.len()));
        for Heated { cell, rate, .. } in &self.heated[first..end] {
            energies[cell - row * energies.len()] += h * rate;
        }
    }

    /// Undoes [`Matter::apply_heating`].
    pub fn take_back_heating(&mut self) {
        self.weigh_anchor();
        for Heated { cell, start, .. } in &mut self.heated {
            start.take().inspect(|&start| self.start[*cell] = start);
        }
    }

    /// Of the heated, anchored or moving cells that exchange no light: the energy on all ranks, and the highest T.
    pub fn heated_voids(&self) -> [f64; 2] {
        let (metric, grid) = (self.medium.metric(), self.medium.grid());
        let is_void =
            |cell: &usize| self.absorption()[*cell] == 0.0 && grid.owned_cells().contains(cell);
        let [energy, hottest] = self
            .heated
            .iter()
            .map(|own| own.cell)
            .chain(self.medium.cells_of(if metric.has_moved() {
                |_| true
            } else {
                Material::is_anchored
            }))
            .filter(is_void)
            .fold([0.0; 2], |[sum, most], cell| {
                [sum + self.energy[cell] * metric.volume(cell), self.temperature[cell].max(most)]
            });
        [grid.partition().total(energy), grid.partition().largest(hottest)]
    }
}
