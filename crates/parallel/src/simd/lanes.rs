//! Arithmetic on one register.

use std::ops::{Add, Div, Mul, Sub};

use super::Simd;

/// Magnitudes below about this are stored as zero, because arithmetic on denormals is very slow.
const NEGLIGIBLE: f64 = 1e-280;
/// Adding this and taking it away again leaves nothing of what is negligible.
const SWAMP: f64 = NEGLIGIBLE / f64::EPSILON;

/// A register, or a number that stands in every lane.
pub trait Operand<S: Simd>: Copy {
    /// As a register.
    fn spread(self, simd: S) -> S::f64s;
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn spread(self, simd: S) -> S::f64s {
        simd.splat_f64s(self)
    }
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn spread(self, _: S) -> S::f64s {
        self.1
    }
}

/// One register of values.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub(super) S, pub(super) S::f64s);

impl<S: Simd> Lanes<S> {
    /// How many values a register holds.
    pub const COUNT: usize = size_of::<S::f64s>() / size_of::<f64>();

    /// One value in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// The first values of a row.
    #[inline(always)]
    pub fn load(simd: S, row: &[f64]) -> Self {
        Self(simd, S::as_simd_f64s(&row[..Self::COUNT]).0[0])
    }

    /// Replaces the first values of a row.
    #[inline(always)]
    pub fn store(self, row: &mut [f64]) {
        S::as_mut_simd_f64s(&mut row[..Self::COUNT]).0[0] = self.1;
    }

    /// Each lane's successor along a row, given the next register.
    #[inline(always)]
    pub fn successors(self, next: Self) -> Self {
        Self(self.0, self.0.straddle(self.1, next.1)[0])
    }

    /// Each lane's predecessor along a row, given the register before.
    #[inline(always)]
    pub fn predecessors(self, before: Self) -> Self {
        Self(self.0, self.0.straddle(before.1, self.1)[1])
    }

    /// `self · factor + term`, fused where the machine can.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        Self(self.0, self.0.multiply_add(self.1, factor.spread(self.0), term.spread(self.0)))
    }

    /// `self − a · b`, fused where the machine can.
    #[inline(always)]
    pub fn less_product(self, a: Self, b: impl Operand<S>) -> Self {
        Self(self.0, self.0.neg_f64s(a.1)).mul_add(b, self)
    }

    /// `self · factor` plus `term`, and minus it.
    #[inline(always)]
    pub fn mul_add_and_sub(self, factor: impl Operand<S>, term: Self) -> [Self; 2] {
        [self.mul_add(factor, term), self.mul_add(factor, Self(self.0, self.0.neg_f64s(term.1)))]
    }

    /// The smaller value in each lane, or `other` where `self` is NaN.
    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.spread(self.0)))
    }

    /// The larger value in each lane, or `other` where `self` is NaN.
    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.spread(self.0)))
    }

    /// The instruction set.
    #[inline(always)]
    pub fn simd(self) -> S {
        self.0
    }

    /// The magnitude in each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    /// `less` where `self < bound`, and `otherwise` elsewhere, NaN included.
    #[inline(always)]
    pub fn if_below(
        self,
        bound: impl Operand<S>,
        less: impl Operand<S>,
        otherwise: impl Operand<S>,
    ) -> Self {
        let mask = self.0.less_than_f64s(self.1, bound.spread(self.0));
        Self(self.0, self.0.select_f64s(mask, less.spread(self.0), otherwise.spread(self.0)))
    }

    /// `same` where `self == other`, and `otherwise` elsewhere, NaN included.
    #[inline(always)]
    pub fn if_same(self, other: Self, same: impl Operand<S>, otherwise: impl Operand<S>) -> Self {
        let mask = self.0.equal_f64s(self.1, other.1);
        Self(self.0, self.0.select_f64s(mask, same.spread(self.0), otherwise.spread(self.0)))
    }

    /// Zero where the magnitude is negligible: it is lost in the sum, which is cheaper than a test.
    #[inline(always)]
    pub fn flushed(self) -> Self {
        (self + SWAMP) - SWAMP
    }

    /// The sum of two products, [`flushed`](Lanes::flushed). It waits least for the second pair.
    #[inline(always)]
    pub fn flushed_sum([a, b]: [Self; 2], [c, d]: [Self; 2]) -> Self {
        c.mul_add(d, a.mul_add(b, SWAMP)) - SWAMP
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    /// The largest lane.
    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.reduce_max_f64s(self.1)
    }
}

macro_rules! lane_operator {
    ($Trait:ident, $method:ident, $intrinsic:ident) => {
        impl<S: Simd, Other: Operand<S>> $Trait<Other> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                Self(self.0, self.0.$intrinsic(self.1, other.spread(self.0)))
            }
        }

        impl<S: Simd> $Trait<Lanes<S>> for f64 {
            type Output = Lanes<S>;
            #[inline(always)]
            fn $method(self, other: Lanes<S>) -> Lanes<S> {
                Lanes::splat(other.0, self).$method(other)
            }
        }
    };
}

lane_operator!(Add, add, add_f64s);
lane_operator!(Sub, sub, sub_f64s);
lane_operator!(Mul, mul, mul_f64s);
lane_operator!(Div, div, div_f64s);
