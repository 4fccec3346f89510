//! The instruction sets of x86-64.

use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1};

use pulp::cast;

use super::Simd;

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
