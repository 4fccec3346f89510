//! Registers of four or eight values, for kernels whose data are laid out in fours on every machine.

use pulp::{Simd as _, cast};

use super::{Lanes, Simd};

/// The values of a register, or of half of one.
pub type Four = [f64; 4];

/// Four values in plain arithmetic, which the compiler vectorises as the machine allows.
pub use pulp::Scalar256b as Plain;

/// An instruction set whose registers hold one [`Four`], or two.
pub trait Fourfold: Simd {
    /// Whether any value of any register has its sign bit set.
    fn any_negative(self, registers: &[Lanes<Self>]) -> bool;

    /// The sum of the values of each register.
    fn sums(self, registers: [Lanes<Self>; 4]) -> Four;

    /// A register of the first of these, or of both.
    fn join(self, fours: [&Four; 2]) -> Lanes<Self>;

    /// The first and the last [`Four`] of a register.
    fn split(self, register: Lanes<Self>) -> [Four; 2];
}

/// Those two methods, for registers of four values.
macro_rules! holds_one_four {
    () => {
        #[inline(always)]
        fn join(self, fours: [&Four; 2]) -> Lanes<Self> {
            Lanes::load(self, fours[0])
        }

        #[inline(always)]
        fn split(self, register: Lanes<Self>) -> [Four; 2] {
            [cast(register.1); 2]
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use holds_one_four;

impl Simd for Plain {
    /// A fused one would be a call to the maths library on a machine that lacks it.
    #[inline(always)]
    fn multiply_add(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        self.add_f64s(self.mul_f64s(a, b), c)
    }

    #[inline(always)]
    fn straddle(self, first: Self::f64s, second: Self::f64s) -> [Self::f64s; 2] {
        let [a, b]: [Four; 2] = [cast(first), cast(second)];
        [cast([a[1], a[2], a[3], b[0]]), cast([a[3], b[0], b[1], b[2]])]
    }
}

impl Fourfold for Plain {
    holds_one_four!();

    #[inline(always)]
    fn any_negative(self, registers: &[Lanes<Self>]) -> bool {
        registers.iter().flat_map(|own| cast::<_, Four>(own.1)).any(f64::is_sign_negative)
    }

    #[inline(always)]
    fn sums(self, registers: [Lanes<Self>; 4]) -> Four {
        registers.map(Lanes::sum)
    }
}

/// As [`vectorised!`](crate::vectorised), with an instruction set whose registers hold one [`Four`] on every machine.
/// AVX-512 does the same arithmetic as AVX2, but with twice as many registers.
#[macro_export]
macro_rules! fourfold {
    (|$simd:pat_param| $body:expr) => {
        match ($crate::simd::fast_fourfold(), $crate::simd::wide()) {
            (Some($simd), Some(wide)) => $crate::simd::enter(
                wide,
                #[inline(always)]
                || $body,
            ),
            (fast, _) => $crate::vectorised!(@with fast, |$simd| $body, {
                let $simd = $crate::simd::Plain;
                $body
            }),
        }
    };
}
