//! The instruction sets of x86-64.

use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1};

use pulp::cast;

use super::fourfold::holds_one_four;
use super::{Four, Fourfold, Lanes, Simd};

/// AVX2 with FMA.
pub type Fast = pulp::x86::V3;
/// AVX-512.
pub type Wide = pulp::x86::V4;

pub(super) fn fast() -> Option<Fast> {
    Fast::try_new()
}

pub(super) fn wide() -> Option<Wide> {
    Wide::try_new()
}

pub(super) fn fourfold(fast: Fast) -> Fast {
    fast
}

pub(super) fn eightfold(wide: Wide) -> Wide {
    wide
}

macro_rules! prefetches {
    () => {
        #[inline(always)]
        fn prefetch(self, value: *const f64) {
            self.sse._mm_prefetch::<_MM_HINT_T0>(value.cast());
        }

        #[inline(always)]
        fn prefetch_far(self, value: *const f64) {
            self.sse._mm_prefetch::<_MM_HINT_T1>(value.cast());
        }
    };
}

impl Simd for Fast {
    prefetches!();

    #[inline(always)]
    fn straddle(self, first: Self::f64s, second: Self::f64s) -> [Self::f64s; 2] {
        let (first, second) = (cast(first), cast(second));
        let middle = self.avx._mm256_permute2f128_pd::<0x21>(first, second);
        [
            cast(self.avx._mm256_shuffle_pd::<0b0101>(first, middle)),
            cast(self.avx._mm256_shuffle_pd::<0b0101>(middle, second)),
        ]
    }
}

impl Fourfold for Fast {
    holds_one_four!();

    #[inline(always)]
    fn any_negative(self, registers: &[Lanes<Self>]) -> bool {
        let mut signs = cast(registers[0].1);
        for register in &registers[1..] {
            signs = self.avx._mm256_or_pd(signs, cast(register.1));
        }
        self.avx._mm256_movemask_pd(signs) != 0
    }

    #[inline(always)]
    fn sums(self, [a, b, c, d]: [Lanes<Self>; 4]) -> Four {
        let first = self.avx._mm256_hadd_pd(cast(a.1), cast(b.1));
        let second = self.avx._mm256_hadd_pd(cast(c.1), cast(d.1));
        let crossed = self.avx._mm256_permute2f128_pd::<0x21>(first, second);
        cast(self.avx._mm256_add_pd(self.avx._mm256_blend_pd::<0b1100>(first, second), crossed))
    }
}

impl Simd for Wide {
    prefetches!();

    #[inline(always)]
    fn straddle(self, first: Self::f64s, second: Self::f64s) -> [Self::f64s; 2] {
        let (first, second) = (cast(first), cast(second));
        [
            cast(self.avx512f._mm512_alignr_epi64::<1>(second, first)),
            cast(self.avx512f._mm512_alignr_epi64::<7>(second, first)),
        ]
    }
}

impl Fourfold for Wide {
    #[inline(always)]
    fn any_negative(self, registers: &[Lanes<Self>]) -> bool {
        let mut signs = cast(registers[0].1);
        for register in &registers[1..] {
            signs = self.avx512f._mm512_or_si512(signs, cast(register.1));
        }
        self.avx512dq._mm512_movepi64_mask(signs) != 0
    }

    #[inline(always)]
    fn sums(self, registers: [Lanes<Self>; 4]) -> Four {
        let (narrow, mut halved): (Fast, _) = (*self, [Lanes::splat(*self, 0.0); 4]);
        for n in 0..4 {
            let [first, last] = self.split(registers[n]);
            halved[n] = Lanes::load(narrow, &first) + Lanes::load(narrow, &last);
        }
        narrow.sums(halved)
    }

    #[inline(always)]
    fn join(self, [first, last]: [&Four; 2]) -> Lanes<Self> {
        let lower = self.avx512f._mm512_castpd256_pd512(cast(*first));
        Lanes(self, cast(self.avx512f._mm512_insertf64x4::<1>(lower, cast(*last))))
    }

    #[inline(always)]
    fn split(self, register: Lanes<Self>) -> [Four; 2] {
        let (wide, values) = (self.avx512f, cast(register.1));
        [cast(wide._mm512_castpd512_pd256(values)), cast(wide._mm512_extractf64x4_pd::<1>(values))]
    }
}
