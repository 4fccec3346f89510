//! Loops along a row, one register at a time.

use super::{Lanes, Scalar, Simd, WIDEST_OF_ALL};

/// A run of whole registers along a row. Views of one span share a length, which lets the
/// compiler drop the bounds checks of a loop over [`Span::steps`].
#[derive(Clone, Copy)]
pub struct Span<S: Simd> {
    simd: S,
    start: usize,
    registers: usize,
}

impl<S: Simd> Span<S> {
    /// As many whole registers as fit in the first `len` values.
    #[inline(always)]
    pub fn within(simd: S, len: usize) -> Self {
        Self { simd, start: 0, registers: len / Lanes::<S>::COUNT }
    }

    /// Enough registers for `len` values. Rows must be padded to a multiple of [`WIDEST`](super::WIDEST).
    #[inline(always)]
    pub fn covering(simd: S, len: usize) -> Self {
        Self { simd, start: 0, registers: len.div_ceil(Lanes::<S>::COUNT) }
    }

    /// What is left of the first `len` values after this span, one value at a time.
    #[inline(always)]
    pub fn remainder(self, len: usize) -> Span<Scalar> {
        Span::one_by_one(self.values().end..len)
    }

    /// The positions to pass to [`View::at`] and [`ViewMut::set`].
    #[inline(always)]
    pub fn steps(self) -> std::ops::Range<usize> {
        0..self.registers
    }

    /// One value in every lane.
    #[inline(always)]
    pub fn splat(self, value: f64) -> Lanes<S> {
        Lanes::splat(self.simd, value)
    }

    /// The values of a row that it covers.
    #[inline(always)]
    pub fn values(self) -> std::ops::Range<usize> {
        self.start..self.start + self.registers * Lanes::<S>::COUNT
    }

    /// Stores one register in each view.
    #[inline(always)]
    pub fn store<const N: usize>(
        self,
        step: usize,
        views: [&mut ViewMut<'_, S>; N],
        values: [Lanes<S>; N],
    ) {
        for k in 0..N {
            views[k].set(step, values[k]);
        }
    }

    /// This span of a row, to read.
    #[inline(always)]
    pub fn read(self, row: &[f64]) -> View<'_, S> {
        View(self.simd, &S::as_simd_f64s(&row[self.start..]).0[..self.registers])
    }

    /// This span of a row, to read and write.
    #[inline(always)]
    pub fn write(self, row: &mut [f64]) -> ViewMut<'_, S> {
        ViewMut(self.simd, &mut S::as_mut_simd_f64s(&mut row[self.start..]).0[..self.registers])
    }
}

impl Span<Scalar> {
    /// Some values of a row, one at a time.
    #[inline(always)]
    pub fn one_by_one(values: std::ops::Range<usize>) -> Self {
        Self { simd: Scalar, start: values.start, registers: values.end - values.start }
    }
}

/// Registers of a row.
#[derive(Clone, Copy)]
pub struct View<'a, S: Simd>(S, &'a [S::f64s]);

impl<S: Simd> View<'_, S> {
    /// Loads one register.
    #[inline(always)]
    pub fn at(&self, step: usize) -> Lanes<S> {
        Lanes(self.0, self.1[step])
    }
}

/// Registers of a row that may be changed.
pub struct ViewMut<'a, S: Simd>(S, &'a mut [S::f64s]);

impl<S: Simd> ViewMut<'_, S> {
    /// Loads one register.
    #[inline(always)]
    pub fn at(&self, step: usize) -> Lanes<S> {
        Lanes(self.0, self.1[step])
    }

    /// Stores one register.
    #[inline(always)]
    pub fn set(&mut self, step: usize, value: Lanes<S>) {
        self.1[step] = value.1;
    }
}

/// Values that a later loop needs. A sweep that hops between short lines outruns the processor's own
/// foresight, so its loops ask for them a little at a time.
#[derive(Clone, Copy)]
pub struct Ahead<S: Simd>(S, *const f64);

impl<S: Simd> Ahead<S> {
    /// The values from `start` on. They need not lie within `row`.
    #[inline(always)]
    pub fn new(simd: S, row: &[f64], start: usize) -> Self {
        Self(simd, row.as_ptr().wrapping_add(start))
    }

    /// Asks for one register to be brought into cache.
    #[inline(always)]
    pub fn fetch(self, step: usize) {
        self.0.prefetch(self.1.wrapping_add(step * Lanes::<S>::COUNT));
    }

    /// The same for one that is needed only much later.
    #[inline(always)]
    pub fn fetch_far(self, step: usize) {
        self.0.prefetch_far(self.1.wrapping_add(step * Lanes::<S>::COUNT));
    }
}

/// Asks for `count` values to be brought into cache. They need not lie within `row`.
#[inline(always)]
pub fn fetch_values<T>(row: &[T], first: usize, count: usize) {
    let start = row.as_ptr().wrapping_add(first).cast::<f64>();
    crate::vectorised!(|simd| for line in
        0..(count * size_of::<T>()).div_ceil(size_of::<[f64; WIDEST_OF_ALL]>())
    {
        simd.prefetch_far(start.wrapping_add(line * WIDEST_OF_ALL));
    });
}

/// The same for the row that follows one. A loop over the groups leaves each field after one row, too soon for the processor to foresee.
#[inline(always)]
pub fn fetch_next_row(row: &[f64]) {
    fetch_values(row, row.len(), row.len());
}

/// Runs a block on the first `len` values of some rows, in registers.
///
/// In the block each name is a [`Lanes`](crate::simd::Lanes). Those of `write` are stored after it.
/// Those of `sum` and `max` are running values, and the macro returns their totals in that order. With `widely:` in front it
/// is compiled as by [`widely_vectorised!`](crate::widely_vectorised), which pays for blocks that divide.
///
/// ```
/// let (x, mut y) = ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], [1.0; 5]);
/// let totals = radpn_parallel::lanewise!(5, read[x, east = &x[1..]], write[y], sum[total], max[most], {
///     y = y + x * east;
///     (total, most) = (total + x, y.max(most));
/// });
/// assert_eq!((y, totals), ([3.0, 7.0, 13.0, 21.0, 31.0], [15.0, 31.0]));
/// ```
#[macro_export]
macro_rules! lanewise {
    (
        @by $vectorised:ident, $len:expr
        $(, read[$($read:ident $(= $row:expr)?),* $(,)?])? $(, write[$($write:ident),*])?
        $(, sum[$($sum:ident),*])? $(, max[$($max:ident),*])?, $body:block
    ) => {{
        let len: usize = $len;
        $($($(let $read = $row;)?)*)?
        let sums = <[&str]>::len(&[$($(stringify!($sum)),*)?]);
        let (mut totals, done) = $crate::$vectorised!(
            @or
            |simd| {
                let whole = $crate::simd::Span::within(simd, len);
                let totals = $crate::lanewise!(
                    @over whole, [$($($read)*)?] [$($($write)*)?] [$($($sum)*)?] [$($($max)*)?] $body
                );
                (totals, whole.values().end)
            },
            (std::array::from_fn(|k| if k < sums { 0.0 } else { f64::NEG_INFINITY }), 0)
        );
        // One plain loop ends the row and serves machines without SIMD, so the block is compiled only twice.
        if done < len {
            let rest = $crate::lanewise!(
                @over $crate::simd::Span::one_by_one(done..len),
                [$($($read)*)?] [$($($write)*)?] [$($($sum)*)?] [$($($max)*)?] $body
            );
            for k in 0..rest.len() {
                totals[k] = if k < sums { totals[k] + rest[k] } else { f64::max(totals[k], rest[k]) };
            }
        }
        totals
    }};
    (@over $span:expr, [$($read:ident)*] [$($write:ident)*] [$($sum:ident)*] [$($max:ident)*] $body:block) => {{
        let span = $span;
        $(let $read = span.read(&$read[..]);)*
        $(let mut $write = span.write(&mut $write[..]);)*
        $(let mut $sum = span.splat(0.0);)*
        $(let mut $max = span.splat(f64::NEG_INFINITY);)*
        for i in span.steps() {
            #[allow(unused_assignments)]
            let results: [_; _] = {
                $(let $read = $read.at(i);)*
                $(let mut $write = $write.at(i);)*
                $body
                [$($write),*]
            };
            span.store(i, [$(&mut $write),*], results);
        }
        let totals: [f64; _] = [$($sum.sum(),)* $($max.largest(),)*];
        totals
    }};
    (widely: $($all:tt)*) => { $crate::lanewise!(@by widely_vectorised, $($all)*) };
    ($($all:tt)*) => { $crate::lanewise!(@by vectorised, $($all)*) };
}
