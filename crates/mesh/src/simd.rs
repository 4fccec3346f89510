//! Arithmetic on SIMD registers, with the instruction set chosen at run time.
//!
//! A kernel is an `#[inline(always)]` function, generic over [`Simd`], that is called inside
//! [`vectorised!`](crate::vectorised). It then exists twice: for AVX2 with FMA, and for any machine.

use std::ops::{Add, Div, Mul, Sub};

pub use pulp::{Scalar, Simd};

/// Rows that kernels overrun are padded to a multiple of this many values.
pub const WIDEST: usize = 4;

/// Magnitudes below about this are stored as zero, because arithmetic on denormals is very slow.
pub const NEGLIGIBLE: f64 = 1e-280;

/// The instruction set for which kernels have a fast version.
#[cfg(target_arch = "x86_64")]
pub type Fast = pulp::x86::V3;
/// The instruction set for which kernels have a fast version.
#[cfg(not(target_arch = "x86_64"))]
pub type Fast = Scalar;

/// The fast instruction set, if this machine has it and `RADPN_NO_SIMD` is not set.
#[inline]
pub fn fast() -> Option<Fast> {
    #[cfg(target_arch = "x86_64")]
    fn detect() -> Option<Fast> {
        Fast::try_new()
    }
    #[cfg(not(target_arch = "x86_64"))]
    fn detect() -> Option<Fast> {
        None
    }
    static FAST: std::sync::LazyLock<Option<Fast>> = std::sync::LazyLock::new(|| {
        detect().filter(|_| std::env::var_os("RADPN_NO_SIMD").is_none())
    });
    *FAST
}

/// Calls a kernel with the fast instructions enabled. The bound makes the closure `FnOnce` alone.
/// Any other kind is called through a shim, which a large kernel keeps from being inlined, and each
/// instruction then becomes a call.
#[inline(always)]
pub fn enter<R>(fast: Fast, kernel: impl FnOnce() -> R) -> R {
    Simd::vectorize(fast, kernel)
}

/// Evaluates `|simd| expression` with the best instruction set of this machine.
#[macro_export]
macro_rules! vectorised {
    (|$simd:pat_param| $body:expr) => {
        match $crate::simd::fast() {
            Some(fast) => $crate::simd::enter(
                fast,
                #[inline(always)]
                || {
                    let $simd = fast;
                    $body
                },
            ),
            None => {
                let $simd = $crate::simd::Scalar;
                $body
            }
        }
    };
}

/// Asks for values to be brought into cache, where the machine can.
#[inline(always)]
pub fn prefetch(values: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(fast) = fast() {
        for line in values.chunks(8) {
            fast.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line.as_ptr().cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// One register of values.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f64s);

impl<S: Simd> Lanes<S> {
    /// How many values a register holds.
    pub const COUNT: usize = size_of::<S::f64s>() / size_of::<f64>();

    /// One value in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// `self · factor + term`, fused where the machine can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    /// The smaller value in each lane.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    /// The larger value in each lane.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    /// The magnitude in each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    /// `less` where `self < bound`, and `otherwise` elsewhere, NaN included.
    #[inline(always)]
    pub fn if_below(self, bound: Self, less: Self, otherwise: Self) -> Self {
        let mask = self.0.less_than_f64s(self.1, bound.1);
        Self(self.0, self.0.select_f64s(mask, less.1, otherwise.1))
    }

    /// Zero where the magnitude is [`NEGLIGIBLE`]: it is lost in the sum, which is cheaper than a test.
    #[inline(always)]
    pub fn flushed(self) -> Self {
        const SWAMP: f64 = NEGLIGIBLE / f64::EPSILON;
        (self + SWAMP) - SWAMP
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
        impl<S: Simd> $Trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$intrinsic(self.1, other.1))
            }
        }

        impl<S: Simd> $Trait<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(self.0, other))
            }
        }
    };
}

lane_operator!(Add, add, add_f64s);
lane_operator!(Sub, sub, sub_f64s);
lane_operator!(Mul, mul, mul_f64s);
lane_operator!(Div, div, div_f64s);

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

    /// Enough registers for `len` values. Rows must be padded to a multiple of [`WIDEST`].
    #[inline(always)]
    pub fn covering(simd: S, len: usize) -> Self {
        Self { simd, start: 0, registers: len.div_ceil(Lanes::<S>::COUNT) }
    }

    /// What is left of the first `len` values after this span, one value at a time.
    #[inline(always)]
    pub fn remainder(self, len: usize) -> Span<Scalar> {
        let start = self.start + self.registers * Lanes::<S>::COUNT;
        Span { simd: Scalar, start, registers: len - start }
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

/// Folds `term(i)` for i below `len` along four interleaved chains, which the compiler vectorises.
#[inline(always)]
pub fn fold(len: usize, start: f64, term: impl Fn(usize) -> f64, join: fn(f64, f64) -> f64) -> f64 {
    let mut chains = [start; WIDEST];
    for group in 0..len / WIDEST {
        for lane in 0..WIDEST {
            chains[lane] = join(chains[lane], term(group * WIDEST + lane));
        }
    }
    let whole = join(join(chains[0], chains[1]), join(chains[2], chains[3]));
    (len / WIDEST * WIDEST..len).map(term).fold(whole, join)
}

/// The sum of `term(i)` for i below `len`.
#[inline(always)]
pub fn sum(len: usize, term: impl Fn(usize) -> f64) -> f64 {
    fold(len, 0.0, term, |a, b| a + b)
}

/// The largest `term(i)` for i below `len`, ignoring NaN.
#[inline(always)]
pub fn largest(len: usize, term: impl Fn(usize) -> f64) -> f64 {
    fold(len, f64::NEG_INFINITY, term, |a, b| if b > a { b } else { a })
}
