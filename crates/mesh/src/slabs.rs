//! Fields of a slab or plane, cut along y into slabs that each own their rows and a halo.

use std::ops::Range;

use crate::Grid;
use radpn_parallel::Aligned;
use radpn_parallel::ranks::{GHOSTS, Partition};
use radpn_parallel::simd::WIDEST_OF_ALL;

/// The number of ghost cells beyond each end of an axis.
pub const HALO: usize = 2;

/// Cuts `count` rows into at most `parts` runs of nearly equal length, none of them empty.
pub fn divide(count: usize, parts: usize) -> Vec<Range<usize>> {
    let parts = parts.clamp(1, count.max(1));
    (0..parts).map(|part| part * count / parts..(part + 1) * count / parts).collect()
}

/// Some rows of a field with several components, stored `[row][component][x]` with ghost cells.
#[derive(Debug)]
pub struct Slab {
    rows: Range<usize>,
    components: usize,
    width: usize,
    pitch: usize,
    /// Ghost rows on each side: none in one dimension.
    margin: usize,
    periodic_x: bool,
    values: Aligned,
}

impl Slab {
    /// The rows of the grid that this slab owns.
    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    /// The number of components.
    #[inline]
    pub fn components(&self) -> usize {
        self.components
    }

    #[inline(always)]
    fn offset(&self, row: usize, shift: isize, component: usize) -> usize {
        let local = (row + self.margin - self.rows.start).wrapping_add_signed(shift);
        (local * self.components + component) * self.pitch
    }

    /// One component of the row `shift` above `row`, from its first ghost cell to its padding.
    #[inline(always)]
    pub fn line(&self, row: usize, shift: isize, component: usize) -> &[f64] {
        &self.values[self.offset(row, shift, component)..][..self.pitch]
    }

    /// One component of a row, from its first ghost cell to its padding.
    #[inline(always)]
    pub fn line_mut(&mut self, row: usize, component: usize) -> &mut [f64] {
        let offset = self.offset(row, 0, component);
        &mut self.values[offset..][..self.pitch]
    }

    /// One component of a row to change, and of the two rows above it to read.
    #[inline(always)]
    pub fn line_and_above(&mut self, row: usize, component: usize) -> (&mut [f64], [&[f64]; 2]) {
        let (offset, stride) = (self.offset(row, 0, component), self.components * self.pitch);
        let (line, above) = self.values[offset..].split_at_mut(stride);
        (&mut line[..self.pitch], [&above[..self.pitch], &above[stride..][..self.pitch]])
    }

    /// The cells of one component of a row.
    #[inline]
    pub fn cells(&self, row: usize, component: usize) -> &[f64] {
        &self.line(row, 0, component)[HALO..][..self.width]
    }

    /// Sets the cells of one component of a row, and their ghosts.
    #[inline]
    pub fn set_cells(&mut self, row: usize, component: usize, values: &[f64]) {
        self.line_mut(row, component)[HALO..][..values.len()].copy_from_slice(values);
        self.fill_ghosts(row, component);
    }

    /// Fills a line's ghost cells by wrapping round or by repeating the last cell, and clears
    /// what a kernel left in the padding.
    #[inline(always)]
    pub fn fill_ghosts(&mut self, row: usize, component: usize) {
        let (width, periodic) = (self.width, self.periodic_x);
        let line = self.line_mut(row, component);
        for ghost in 1..=HALO {
            let (below, above) = (HALO - ghost, HALO + width - 1 + ghost);
            let inward = if periodic { width } else { 1 };
            line[below] = line[below + inward];
            line[above] = line[above - inward];
        }
        for padding in &mut line[width + 2 * HALO..][..WIDEST_OF_ALL - 1] {
            *padding = 0.0;
        }
    }

    /// All stored values, ghosts included.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// All stored values, ghosts included.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

/// A field with several components on a grid of one or two dimensions, divided into slabs.
#[derive(Debug)]
pub struct SlabField {
    slabs: Vec<Slab>,
    rows: usize,
    periodic_y: bool,
    partition: Partition,
    /// Rows on their way to another rank.
    outgoing: Vec<f64>,
}

impl SlabField {
    /// A field of zeros, with a slab for each of the runs of rows that [`divide`] gave.
    pub fn new(
        grid: &Grid,
        periodic: [bool; 2],
        division: &[Range<usize>],
        components: usize,
    ) -> Self {
        let (width, pitch) = (grid.cells(0), Self::pitch(grid));
        let margin = if grid.dimension() > 1 { HALO } else { 0 };
        let slab = |rows: &Range<usize>| Slab {
            rows: rows.clone(),
            components,
            width,
            pitch,
            margin,
            periodic_x: periodic[0],
            values: Aligned::zeros((rows.len() + 2 * margin) * components * pitch, HALO),
        };
        let slabs = division.iter().map(slab).collect();
        Self {
            slabs,
            rows: grid.rows(),
            periodic_y: periodic[1],
            partition: *grid.partition(),
            outgoing: Vec::new(),
        }
    }

    /// The stored length of a line: whole registers of cells, then their ghosts and one more register.
    pub fn pitch(grid: &Grid) -> usize {
        grid.cells(0).next_multiple_of(WIDEST_OF_ALL) + 2 * WIDEST_OF_ALL
    }

    /// The slabs, from the lowest rows up.
    #[inline]
    pub fn slabs(&self) -> &[Slab] {
        &self.slabs
    }

    /// The slabs, from the lowest rows up.
    #[inline]
    pub fn slabs_mut(&mut self) -> &mut [Slab] {
        &mut self.slabs
    }

    #[inline]
    fn owner(&self, row: usize) -> usize {
        self.slabs.partition_point(|slab| slab.rows.end <= row)
    }

    /// The cells of one component of any row.
    #[inline]
    pub fn cells(&self, row: usize, component: usize) -> &[f64] {
        self.slabs[self.owner(row)].cells(row, component)
    }

    /// Fills the rows that other ranks own. They lie in the first and the last slab.
    fn exchange_between_ranks(&mut self) {
        let (owned, [below, above]) = (self.partition.owned(1), self.partition.neighbours());
        for (to, sent, from, received) in
            [(above, owned.end - GHOSTS, below, 0), (below, owned.start, above, owned.end)]
        {
            let (giver, taker) = (self.owner(sent), self.owner(received.min(self.rows - 1)));
            let (slab, size) =
                (&self.slabs[giver], GHOSTS * self.slabs[0].components * self.slabs[0].pitch);
            self.outgoing.clear();
            self.outgoing.extend_from_slice(&slab.values[slab.offset(sent, 0, 0)..][..size]);
            let start = self.slabs[taker].offset(received, 0, 0);
            let incoming = from.map(|rank| (rank, &mut self.slabs[taker].values[start..][..size]));
            self.partition
                .communicator()
                .shift(to.map(|rank| (rank, &self.outgoing[..])), incoming);
        }
    }

    /// The cells of every line that this rank owns, row by row.
    pub fn owned_lines(&mut self) -> Vec<&mut [f64]> {
        let owned = if self.slabs[0].margin > 0 { self.partition.owned(1) } else { 0..1 };
        let mut lines = Vec::new();
        for Slab { rows, components, width, pitch, margin, values, .. } in &mut self.slabs {
            let of_rows =
                values.chunks_exact_mut(*components * *pitch).skip(*margin).zip(rows.clone());
            let of_rows = of_rows
                .filter(|(_, row)| owned.contains(row))
                .flat_map(|(row, _)| row.chunks_exact_mut(*pitch));
            lines.extend(of_rows.map(|line| &mut line[HALO..][..*width]));
        }
        lines
    }

    /// Fills every ghost, after cells were set through [`SlabField::owned_lines`].
    pub fn fill_all_ghosts(&mut self) {
        for slab in &mut self.slabs {
            slab.rows().for_each(|row| {
                (0..slab.components).for_each(|component| slab.fill_ghosts(row, component))
            });
        }
        self.exchange_halos();
    }

    /// Fills every ghost row from its owner. Beyond a wall that is the last row.
    pub fn exchange_halos(&mut self) {
        if self.partition.is_divided() {
            self.exchange_between_ranks();
        }
        let count = self.rows as isize;
        for receiver in 0..self.slabs.len() {
            let Slab { rows, margin, components, pitch, .. } = &self.slabs[receiver];
            let (rows, margin, len) = (rows.clone(), *margin as isize, components * pitch);
            for (edge, shift) in (1..=margin).flat_map(|s| [(rows.start, -s), (rows.end - 1, s)]) {
                let ghost = edge as isize + shift;
                let row = if self.periodic_y {
                    ghost.rem_euclid(count)
                } else {
                    ghost.clamp(0, count - 1)
                };
                let owner = self.owner(row as usize);
                let from = self.slabs[owner].offset(row as usize, 0, 0);
                let to = self.slabs[receiver].offset(edge, shift, 0);
                match self.slabs.get_disjoint_mut([owner, receiver]) {
                    Ok([owner, receiver]) => {
                        receiver.values[to..][..len].copy_from_slice(&owner.values[from..][..len]);
                    }
                    Err(_) => self.slabs[owner].values.copy_within(from..from + len, to),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ghosts_wrap_or_repeat_however_the_rows_are_divided() {
        for (width, parts, periodic) in [(3, 1, true), (1, 5, true), (3, 2, false), (1, 9, false)] {
            let grid = Grid::new(&[0.0; 2], &[1.0; 2], &[width, 5]).unwrap();
            let fold =
                |i: isize, n: isize| if periodic { i.rem_euclid(n) } else { i.clamp(0, n - 1) };
            let value = |x, y| (fold(x, width as isize) + 10 * fold(y, 5)) as f64;
            let mut field = SlabField::new(&grid, [periodic; 2], &divide(5, parts), 2);
            for slab in field.slabs_mut() {
                for row in slab.rows() {
                    let cells: Vec<_> =
                        (0..width).map(|x| value(x as isize, row as isize)).collect();
                    slab.set_cells(row, 1, &cells);
                }
            }
            field.exchange_halos();
            for slab in field.slabs() {
                for (row, shift) in slab.rows().flat_map(|row| (-2..=2).map(move |s| (row, s))) {
                    for (i, &got) in slab.line(row, shift, 1)[..width + 4].iter().enumerate() {
                        assert_eq!(got, value(i as isize - 2, row as isize + shift));
                    }
                }
            }
        }
    }
}
