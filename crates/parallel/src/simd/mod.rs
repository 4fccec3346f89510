//! Arithmetic on SIMD registers, with the instruction set chosen at run time.
//!
//! A kernel is an `#[inline(always)]` function, generic over [`Simd`], that is called inside
//! [`vectorised!`](crate::vectorised). It then exists twice: for AVX2 with FMA, and for any machine.
//! A plain loop along rows is written with [`lanewise!`](crate::lanewise), because the compiler
//! vectorises few of them by itself.

mod fourfold;
mod lanes;
#[cfg_attr(target_arch = "x86_64", path = "x86.rs")]
#[cfg_attr(not(target_arch = "x86_64"), path = "portable.rs")]
mod machine;
mod span;

use std::sync::LazyLock;

pub use fourfold::{Four, Fourfold, Plain};
pub use lanes::{Lanes, Operand};
pub use machine::{Fast, Wide};
pub use pulp::Scalar;
pub use span::{Ahead, Span, View, ViewMut, fetch_next_row, fetch_values};

/// Rows that kernels overrun are padded to a multiple of this many values.
pub const WIDEST: usize = 4;
/// The same for kernels that run in [`widely_vectorised!`](crate::widely_vectorised).
pub const WIDEST_OF_ALL: usize = 8;

/// An instruction set.
pub trait Simd: pulp::Simd {
    /// Asks for a value to be brought into cache, where the machine can.
    #[inline(always)]
    fn prefetch(self, _value: *const f64) {}

    /// The same for the second level of cache, which can wait for more lines at once.
    #[inline(always)]
    fn prefetch_far(self, _value: *const f64) {}

    /// `a · b + c`, fused where the machine can.
    #[inline(always)]
    fn multiply_add(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        self.mul_add_e_f64s(a, b, c)
    }

    /// Of two registers that follow each other along a row: the first moved on by one value, and the
    /// second moved back by one.
    fn straddle(self, first: Self::f64s, second: Self::f64s) -> [Self::f64s; 2];
}

impl Simd for Scalar {
    #[inline(always)]
    fn straddle(self, first: f64, second: f64) -> [f64; 2] {
        [second, first]
    }
}

/// The fast instruction set, if this machine has it and `RADPN_NO_SIMD` is not set.
#[inline]
pub fn fast() -> Option<Fast> {
    static FAST: LazyLock<Option<Fast>> =
        LazyLock::new(|| machine::fast().filter(|_| std::env::var_os("RADPN_NO_SIMD").is_none()));
    *FAST
}

/// The [`fast`] instruction set, for [`fourfold!`](crate::fourfold).
#[inline]
pub fn fast_fourfold() -> Option<impl Fourfold> {
    fast().map(machine::fourfold)
}

/// The widest instruction set, if there is a [`fast`] one and `RADPN_NO_AVX512` is not set.
#[inline]
pub fn wide() -> Option<Wide> {
    static WIDE: LazyLock<Option<Wide>> = LazyLock::new(|| {
        fast().and(machine::wide()).filter(|_| std::env::var_os("RADPN_NO_AVX512").is_none())
    });
    *WIDE
}

/// The [`wide`] instruction set, whose registers hold two [`Four`]s.
#[inline]
pub fn eightfold() -> Option<impl Fourfold> {
    wide().map(machine::eightfold)
}

/// Calls a kernel with the fast instructions enabled. The bound makes the closure `FnOnce` alone.
/// Any other kind is called through a shim, which a large kernel keeps from being inlined, and each
/// instruction then becomes a call.
#[inline(always)]
pub fn enter<R>(fast: impl Simd, kernel: impl FnOnce() -> R) -> R {
    pulp::Simd::vectorize(fast, kernel)
}

/// Evaluates `|simd| expression` with the [`fast`] instruction set, if there is one.
#[macro_export]
macro_rules! vectorised {
    (|$simd:pat_param| $body:expr) => {
        $crate::vectorised!(@or |$simd| $body, {
            let $simd = $crate::simd::Scalar;
            $body
        })
    };
    (@or |$simd:pat_param| $body:expr, $otherwise:expr) => {
        $crate::vectorised!(@with $crate::simd::fast(), |$simd| $body, $otherwise)
    };
    (@with $set:expr, |$simd:pat_param| $body:expr, $otherwise:expr) => {
        match $set {
            Some(set) => $crate::simd::enter(
                set,
                #[inline(always)]
                || {
                    let $simd = set;
                    $body
                },
            ),
            None => $otherwise,
        }
    };
}

/// As [`vectorised!`](crate::vectorised), with a third version for the [`wide`] instruction set. That
/// pays only where arithmetic or the number of loads is the limit, and not memory.
#[macro_export]
macro_rules! widely_vectorised {
    (|$simd:pat_param| $body:expr) => {
        $crate::vectorised!(@with $crate::simd::wide(), |$simd| $body, $crate::vectorised!(|$simd| $body))
    };
    (@or |$simd:pat_param| $body:expr, $otherwise:expr) => {
        $crate::vectorised!(@with $crate::simd::wide(), |$simd| $body, $crate::vectorised!(@or |$simd| $body, $otherwise))
    };
}
