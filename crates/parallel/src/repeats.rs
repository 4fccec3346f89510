//! Rows of coefficients that repeat, as most do in a mesh of a few uniform regions.

use crate::lanewise;
use crate::rows::RowLoop;
use crate::simd::{WIDEST_OF_ALL, fetch_values};

/// Lets a loop read one row in place of all that are like it. That row stays in cache.
#[derive(Debug, Default)]
pub struct Repeats {
    /// For each row, the first of the unbroken run of rows that are like it. Empty if not known.
    first: Vec<usize>,
}

impl Repeats {
    /// Room for this many rows, of which nothing is known.
    pub fn new(rows: usize) -> Self {
        Self { first: Vec::with_capacity(rows) }
    }

    /// Finds the rows that repeat in all of some fields. A field may be empty.
    pub fn find(&mut self, rows: usize, fields: &[&[f64]]) {
        self.first.resize(rows, 0);
        let repeats = |row: usize, field: &[f64]| {
            let width = field.len() / rows;
            let (before, own) = (&field[(row - 1) * width..], &field[row * width..]);
            lanewise!(width, read[before, own], sum[differing], {
                differing = differing + before.if_same(own, 0.0, 1.0);
            }) == [0.0]
        };
        RowLoop::new(rows, fields[0].len() / rows).for_each(&mut self.first[..], |row, first| {
            first[0] =
                if row > 0 && fields.iter().all(|field| repeats(row, field)) { 0 } else { row };
        });
        (1..rows).for_each(|row| self.first[row] = self.first[row].max(self.first[row - 1]));
    }

    /// To call when the fields change.
    pub fn forget(&mut self) {
        self.first.clear();
    }

    /// The row that stands for this one, if repeats have been looked for.
    #[inline(always)]
    pub fn known(&self, row: usize) -> Option<usize> {
        self.first.get(row).copied()
    }

    /// Asks for what [`Repeats::known`] reads some rows on, since a sweep drives that out of the cache.
    #[inline(always)]
    pub fn fetch_ahead(&self, row: usize) {
        if row.is_multiple_of(WIDEST_OF_ALL) {
            fetch_values(&self.first, row + WIDEST_OF_ALL, WIDEST_OF_ALL + 1);
        }
    }

    /// The row to read in place of this one.
    #[inline(always)]
    pub fn of(&self, row: usize) -> usize {
        self.known(row).unwrap_or(row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_repeats_only_if_it_does_in_every_field() {
        let (endless, mut marked, mut repeats) = ([f64::INFINITY; 30], [1.0; 30], Repeats::new(6));
        (marked[14], marked[19]) = (2.0, 2.0);
        repeats.find(6, &[&endless, &[], &marked]);
        assert_eq!([0, 1, 2, 3, 4, 5].map(|row| repeats.of(row)), [0, 0, 2, 2, 4, 4]);
        repeats.forget();
        assert_eq!((repeats.known(3), repeats.of(3)), (None, 3));
    }
}
