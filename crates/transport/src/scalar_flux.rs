//! φ = cE of every group.

use radpn_mesh::Grid;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};

/// φ in every cell, by group and in total. A gray problem has one group, which is its own total.
pub struct ScalarFlux {
    rows: RowLoop,
    grid: Grid,
    groups: Vec<Aligned>,
    /// It is empty if there is one group.
    sum: Aligned,
}

impl ScalarFlux {
    /// From the values of each group.
    pub fn new(grid: &Grid, groups: &[impl AsRef<[f64]>]) -> Self {
        let mut phi = Self::zeros(grid, groups.len());
        phi.groups
            .iter_mut()
            .zip(groups)
            .for_each(|(own, given)| own.copy_from_slice(given.as_ref()));
        phi.add_up();
        phi
    }

    /// Darkness.
    pub fn zeros(grid: &Grid, groups: usize) -> Self {
        let cells = grid.cell_count();
        Self {
            rows: RowLoop::new(grid.rows(), grid.cells(0)),
            grid: *grid,
            groups: (0..groups).map(|_| Aligned::zeros(cells, 0)).collect(),
            sum: Aligned::zeros(if groups > 1 { cells } else { 0 }, 0),
        }
    }

    /// φ of each group.
    #[inline]
    pub fn groups(&self) -> &[Aligned] {
        &self.groups
    }

    /// The same, to change. [`ScalarFlux::add_up`] then brings the total up to date.
    pub fn groups_mut(&mut self) -> &mut [Aligned] {
        &mut self.groups
    }

    /// The groups to change, and their total as last added up. With one group that is empty.
    pub fn split(&mut self) -> (&mut [Aligned], &[f64]) {
        (&mut self.groups, &self.sum)
    }

    /// φ of all groups together.
    #[inline]
    pub fn total(&self) -> &[f64] {
        if self.sum.is_empty() { &self.groups[0] } else { &self.sum }
    }

    /// Sums the groups.
    pub fn add_up(&mut self) {
        let Self { rows, grid, groups, sum } = self;
        let [first, others @ ..] = &groups[..] else { return };
        if !others.is_empty() {
            rows.for_each(&mut sum[..], |row, sum| {
                sum.copy_from_slice(grid.row(first, row));
                for group in others {
                    lanewise!(sum.len(), read[own = grid.row(group, row)], write[sum], {
                        sum = sum + own;
                    });
                }
            });
        }
    }

    fn fields(&self) -> impl Iterator<Item = &Aligned> {
        self.groups.iter().chain(Some(&self.sum).filter(|sum| !sum.is_empty()))
    }

    /// Takes the values of another.
    pub fn copy_from(&mut self, other: &Self) {
        let Self { rows, grid, groups, sum } = self;
        for (own, other) in groups.iter_mut().chain([sum]).zip(other.fields()) {
            rows.for_each(&mut own[..], |row, own| own.copy_from_slice(grid.row(other, row)));
        }
    }

    /// Becomes `start` + `factor` (`now` − `start`).
    pub fn extrapolate(&mut self, start: &Self, now: &Self, factor: f64) {
        let Self { rows, grid, groups, sum } = self;
        for (own, (start, now)) in
            groups.iter_mut().chain([sum]).zip(start.fields().zip(now.fields()))
        {
            rows.for_each(&mut own[..], |row, own| {
                lanewise!(own.len(), read[start = grid.row(start, row), now = grid.row(now, row)], write[own], {
                    own = start + factor * (now - start);
                });
            });
        }
    }
}
