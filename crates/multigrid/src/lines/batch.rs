//! What stands at one point: a value of one operator, or those of eight in single precision.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

use radpn_parallel::Aligned;

/// Values that go through every operation together.
pub(crate) trait Stored: bytemuck::Pod + Send + Sync {
    type Lane: Copy
        + PartialOrd
        + From<f32>
        + Into<f64>
        + Add<Output = Self::Lane>
        + Sub<Output = Self::Lane>
        + Mul<Output = Self::Lane>
        + Div<Output = Self::Lane>;
    const LANES: usize;

    fn from_fn(lane: impl Fn(usize) -> Self::Lane) -> Self;

    fn lane(&self, lane: usize) -> Self::Lane;
}

impl Stored for f64 {
    type Lane = Self;
    const LANES: usize = 1;

    #[inline(always)]
    fn from_fn(lane: impl Fn(usize) -> Self) -> Self {
        lane(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> Self {
        *self
    }
}

impl Stored for [f32; 8] {
    type Lane = f32;
    const LANES: usize = 8;

    #[inline(always)]
    fn from_fn(lane: impl Fn(usize) -> f32) -> Self {
        std::array::from_fn(lane)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f32 {
        self[lane]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Batch<T>(pub(super) T);

impl<T: Stored> Batch<T> {
    #[inline(always)]
    pub(super) fn splat(value: f32) -> Self {
        Self(T::from_fn(|_| value.into()))
    }

    #[inline(always)]
    pub(super) fn max(self, other: Self) -> Self {
        Self(T::from_fn(|k| {
            if self.0.lane(k) > other.0.lane(k) { self.0.lane(k) } else { other.0.lane(k) }
        }))
    }

    pub(super) fn largest(self) -> f64 {
        (0..T::LANES).map(|k| self.0.lane(k).into()).fold(0.0, f64::max)
    }
}

macro_rules! batch_operator {
    ($Trait:ident, $method:ident) => {
        impl<T: Stored> $Trait for Batch<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(T::from_fn(|k| self.0.lane(k).$method(other.0.lane(k))))
            }
        }
    };
}

batch_operator!(Add, add);
batch_operator!(Sub, sub);
batch_operator!(Mul, mul);
batch_operator!(Div, div);

/// Batches stored `[row][batch][x]`. They lie in doubles, which is what ranks exchange.
pub(crate) struct Field<T> {
    pub(crate) doubles: Aligned,
    row_len: usize,
    stored: PhantomData<T>,
}

impl<T: Stored> Default for Field<T> {
    fn default() -> Self {
        Self { doubles: Aligned::default(), row_len: 0, stored: PhantomData }
    }
}

impl<T: Stored> Field<T> {
    /// The doubles in one batch.
    pub(super) const DOUBLES: usize = size_of::<T>() / size_of::<f64>();

    pub(crate) fn zeros(rows: usize, row_len: usize) -> Self {
        Self {
            doubles: Aligned::zeros(rows * row_len * Self::DOUBLES, 0),
            row_len,
            stored: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[T] {
        &bytemuck::cast_slice(&self.doubles)[row * self.row_len..][..self.row_len]
    }

    #[inline(always)]
    pub(crate) fn all_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.doubles)
    }
}
