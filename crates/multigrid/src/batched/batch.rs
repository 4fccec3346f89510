//! Eight single-precision values that go through every operation together.

use std::ops::{Add, Div, Mul, Sub};

use radpn_parallel::Aligned;

/// The operators in one batch.
pub(super) const LANES: usize = 8;

pub(super) type Stored = [f32; LANES];

#[derive(Clone, Copy)]
pub(super) struct Batch(pub(super) Stored);

impl Batch {
    pub(super) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub(super) fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub(super) fn max(self, other: Self) -> Self {
        Self(std::array::from_fn(|k| if self.0[k] > other.0[k] { self.0[k] } else { other.0[k] }))
    }
}

macro_rules! batch_operator {
    ($Trait:ident, $method:ident) => {
        impl $Trait for Batch {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|k| self.0[k].$method(other.0[k])))
            }
        }
    };
}

batch_operator!(Add, add);
batch_operator!(Sub, sub);
batch_operator!(Mul, mul);
batch_operator!(Div, div);

/// Batches stored `[row][batch][x]`. They lie in doubles, which is what ranks exchange.
#[derive(Default)]
pub(super) struct Field {
    pub(super) doubles: Aligned,
    row_len: usize,
}

impl Field {
    pub(super) fn zeros(rows: usize, row_len: usize) -> Self {
        Self { doubles: Aligned::zeros(rows * row_len * LANES / 2, 0), row_len }
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Stored] {
        &bytemuck::cast_slice(&self.doubles)[row * self.row_len..][..self.row_len]
    }

    #[inline(always)]
    pub(super) fn all_mut(&mut self) -> &mut [Stored] {
        bytemuck::cast_slice_mut(&mut self.doubles)
    }
}
