//! Threaded loops over rows, whose results do not depend on the number of threads.
//!
//! The rows are halved again and again, and partial results merge along that fixed tree.
//! The loops allocate nothing, and small ones never leave the calling thread.

use crate::join::{join, with_helpers};

/// Work, counted in values, below which handing it to another thread costs more than it saves.
const THREAD_GRAIN: usize = 1 << 14;

/// Mutable data made of equally long rows.
pub trait Rows: Send + Sized {
    /// Cuts the first `first` of `total` rows from the rest.
    fn cut(self, first: usize, total: usize) -> (Self, Self);
}

impl Rows for () {
    fn cut(self, _: usize, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<T: Send> Rows for &mut [T] {
    #[inline]
    fn cut(self, first: usize, total: usize) -> (Self, Self) {
        self.split_at_mut(self.len() / total * first)
    }
}

impl<A: Rows, B: Rows> Rows for (A, B) {
    #[inline]
    fn cut(self, first: usize, total: usize) -> (Self, Self) {
        let (a, b) = (self.0.cut(first, total), self.1.cut(first, total));
        ((a.0, b.0), (a.1, b.1))
    }
}

impl<A: Rows, B: Rows, C: Rows> Rows for (A, B, C) {
    #[inline]
    fn cut(self, first: usize, total: usize) -> (Self, Self) {
        let (((a0, b0), c0), ((a1, b1), c1)) = ((self.0, self.1), self.2).cut(first, total);
        ((a0, b0, c0), (a1, b1, c1))
    }
}

/// The extent of a loop: how many rows, and roughly how many values each one costs.
#[derive(Clone, Copy, Debug)]
pub struct RowLoop {
    first: usize,
    count: usize,
    cost: usize,
}

impl RowLoop {
    /// A loop over `count` ≥ 1 rows of about `cost` values each.
    #[inline]
    pub fn new(count: usize, cost: usize) -> Self {
        Self { first: 0, count, cost }
    }

    /// Calls `each` with every row's number and its part of `data`.
    #[inline]
    pub fn for_each<D: Rows>(self, data: D, each: impl Fn(usize, D) + Sync) {
        self.reduce(data, each, |(), ()| ());
    }

    /// As [`RowLoop::for_each`], and adds up the results.
    #[inline]
    pub fn sum<D: Rows>(self, data: D, each: impl Fn(usize, D) -> f64 + Sync) -> f64 {
        self.reduce(data, each, |a, b| a + b)
    }

    /// As [`RowLoop::for_each`], and returns the error of the first row that has one.
    #[inline]
    pub fn try_each<D: Rows, E: Send>(
        self,
        data: D,
        each: impl Fn(usize, D) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        self.reduce(data, each, Result::and)
    }

    /// As [`RowLoop::for_each`], and merges the results, earlier rows on the left.
    #[inline]
    pub fn reduce<D: Rows, R: Send>(
        self,
        data: D,
        each: impl Fn(usize, D) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let spaces = if self.count == 1 || threads() == 1 { 1 } else { 1 << 20 };
        self.reduce_with(&mut [(); 1 << 20][..spaces], data, |row, data, ()| each(row, data), merge)
    }

    /// As [`RowLoop::reduce`], with work space. Rows that share an entry of `spaces` run in order
    /// on one thread. [`work_spaces`] makes enough of them.
    #[inline]
    pub fn reduce_with<W: Send, D: Rows, R: Send>(
        self,
        spaces: &mut [W],
        data: D,
        each: impl Fn(usize, D, &mut W) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        self.halve(spaces, data, &each, &merge)
    }

    /// Runs work that has many loops of this extent, and keeps the threads that share them awake in between.
    pub fn repeatedly<R: Send>(self, work: impl FnOnce() -> R + Send) -> R {
        let parts = self.count.min(2 * self.count.saturating_mul(self.cost) / THREAD_GRAIN);
        with_helpers(parts.clamp(1, threads()) - 1, work)
    }

    /// Rows without results need no tree.
    fn in_order<W, D: Rows, R>(
        self,
        space: &mut W,
        mut data: D,
        each: &dyn Fn(usize, D, &mut W) -> R,
    ) -> R {
        let last = self.first + self.count - 1;
        for row in self.first..last {
            let own;
            (own, data) = data.cut(1, last + 1 - row);
            each(row, own, space);
        }
        each(last, data, space)
    }

    /// The closures are `dyn`, so that loops over the same kinds of data share this code.
    fn halve<W: Send, D: Rows, R: Send>(
        self,
        spaces: &mut [W],
        data: D,
        each: &(dyn Fn(usize, D, &mut W) -> R + Sync),
        merge: &(dyn Fn(R, R) -> R + Sync),
    ) -> R {
        if self.count <= 1 {
            return each(self.first, data, &mut spaces[0]);
        }
        let is_serial = spaces.len() == 1 || self.count.saturating_mul(self.cost) < THREAD_GRAIN;
        if is_serial && size_of::<R>() == 0 {
            return self.in_order(&mut spaces[0], data, each);
        }
        let half = self.count / 2;
        let (early, late) = data.cut(half, self.count);
        let early =
            |spaces: &mut [W]| Self { count: half, ..self }.halve(spaces, early, each, merge);
        let rest = Self { first: self.first + half, count: self.count - half, ..self };
        let late = |spaces: &mut [W]| rest.halve(spaces, late, each, merge);
        if is_serial {
            return merge(early(&mut spaces[..1]), late(&mut spaces[..1]));
        }
        let (first, second) = spaces.split_at_mut(spaces.len() / 2);
        let (a, b) = join(|| early(first), || late(second));
        merge(a, b)
    }
}

/// How many threads share a loop. Outside a pool that is one: rayon's global pool would not survive a `fork`.
pub fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// Work spaces for [`RowLoop::reduce_with`]: several for each thread, so that one that falls
/// behind can hand rows to another.
pub fn work_spaces<W>(make: impl Fn() -> W) -> Vec<W> {
    let threads = threads();
    (0..if threads == 1 { 1 } else { 16 * threads.next_power_of_two() }).map(|_| make()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_do_not_depend_on_the_thread_count() {
        let sum_on = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let mut data = vec![0.0; 3 * 1001];
            let sum = pool.install(|| {
                RowLoop::new(1001, 1000).sum(&mut data[..], |row, values| {
                    values.fill(row as f64);
                    1.0 / (row + 1) as f64
                })
            });
            assert!(data.iter().enumerate().all(|(i, &row)| row == (i / 3) as f64));
            sum
        };
        assert_eq!(sum_on(1).to_bits(), sum_on(3).to_bits());
    }
}
