//! The solution of one cell's balance, for four directions at once.
//!
//! Corners are counted from upwind: bit k is set on the far side along axis k. The matrix is a diagonal and a skew
//! part. Along each axis the near corner has + link times the far one, and the far one − link times the near one.
//!
//! Factoring and substitution are apart, so that no substitution waits for a division, and like cells share their factors.

use radpn_parallel::simd::{Four, Fourfold, Lanes};

/// Room for the factors of any cell.
pub(super) type Factors = [Four; 17];

/// The matrix of a cell.
#[derive(Clone, Copy)]
pub(super) struct Balance<S: Fourfold, const D: usize, const C: usize> {
    pub(super) diagonal: [Lanes<S>; C],
    /// By axis, at the near and the far corners along the first axis. Those differ only in r-z.
    pub(super) links: [[Lanes<S>; 2]; D],
}

impl<S: Fourfold, const D: usize, const C: usize> Balance<S, D, C> {
    /// It is `UNIFORM` if it is straight, has more than one axis, and its diagonal is constant.
    #[inline(always)]
    pub(super) fn factor<const UNIFORM: bool>(&self, out: &mut Factors) {
        let (d, links) = (&self.diagonal[..], &self.links[..]);
        let a = links[0][0];
        match (D, UNIFORM) {
            (1, _) => {
                let scale = 1.0 / d[0].mul_add(d[1], a * a);
                store([d[1] * scale, a * scale, d[0] * scale], out);
            }
            (2, false) => factor_rectangle(d, a, links[1], out),
            (2, true) => factor_uniform(d[0], [a + links[1][0], a - links[1][0]], out),
            (_, false) => factor_cuboid(d, [a, links[1][0], links[2][0]], out),
            (_, true) => {
                let (sum, difference, c) = (a + links[1][0], a - links[1][0], links[2][0]);
                factor_uniform(d[0], [sum + c, sum - c, difference + c, difference - c], out);
            }
        }
    }
}

/// Turns right-hand sides into values.
#[inline(always)]
pub(super) fn substitute<S: Fourfold, const UNIFORM: bool>(factors: &Factors, r: &mut [Lanes<S>]) {
    let simd = r[0].simd();
    match (r.len(), UNIFORM) {
        (2, _) => {
            let [near, link, far] = load(simd, factors);
            (r[0], r[1]) = ((near * r[0]).less_product(link, r[1]), far.mul_add(r[1], link * r[0]));
        }
        (4, false) => substitute_rectangle(load(simd, factors), r),
        (4, true) => {
            let [p, q] = split(r);
            merge(times(p, factors), times(q, &factors[2..]), r);
        }
        (_, false) => substitute_cuboid(load(simd, factors), r),
        (_, true) => {
            let ([p, q], [u, v]) = (split(r), split(&r[4..]));
            let ([p, u], [q, v]) = (along_z(p, u, factors), along_z(q, v, &factors[4..]));
            merge(p, q, r);
            merge(u, v, &mut r[4..]);
        }
    }
}

#[inline(always)]
fn store<S: Fourfold, const N: usize>(values: [Lanes<S>; N], out: &mut [Four]) {
    for n in 0..N {
        values[n].store(&mut out[n]);
    }
}

#[inline(always)]
fn load<S: Fourfold, const N: usize>(simd: S, stored: &[Four]) -> [Lanes<S>; N] {
    let mut values = [Lanes::splat(simd, 0.0); N];
    for n in 0..N {
        values[n] = Lanes::load(simd, &stored[n]);
    }
    values
}

/// Corners 1 and 2 touch only 0 and 3, and are eliminated first.
#[inline(always)]
fn factor_rectangle<S: Fourfold>(d: &[Lanes<S>], a: Lanes<S>, b: [Lanes<S>; 2], out: &mut Factors) {
    let (inverse1, inverse2) = (1.0 / d[1], 1.0 / d[2]);
    let (a1, a2, b1, b2) = (a * inverse1, a * inverse2, b[1] * inverse1, b[0] * inverse2);
    let (first, last) =
        (a.mul_add(a1, b[0].mul_add(b2, d[0])), a.mul_add(a2, b[1].mul_add(b1, d[3])));
    let link = a * (b1 + b2);
    let scale = 1.0 / (first * last).less_product(link, link);
    store([inverse1, inverse2, a1, a2, b1, b2, first * scale, last * scale, link * scale], out);
}

#[inline(always)]
fn substitute_rectangle<S: Fourfold>(factors: [Lanes<S>; 9], r: &mut [Lanes<S>]) {
    let [inverse1, inverse2, a1, a2, b1, b2, first, last, link] = factors;
    let near = r[0].less_product(a1, r[1]).less_product(b2, r[2]);
    let far = a2.mul_add(r[2], b1.mul_add(r[1], r[3]));
    (r[0], r[3]) = (last.mul_add(near, link * far), first.mul_add(far, link * near));
    r[1] = a1.mul_add(r[0], inverse1 * r[1]).less_product(b1, r[3]);
    r[2] = b2.mul_add(r[0], inverse2 * r[2]).less_product(a2, r[3]);
}

/// In a cuboid the odd corners touch only the even ones. Each has half its number as its place here.
const EVEN: [usize; 4] = [0, 3, 5, 6];
const ODD: [usize; 4] = [1, 2, 4, 7];
/// Among the factors: the links, one over the odd diagonal, and by rows the upper triangle of the even system.
const INVERSES: usize = 3;
const ROWS: [usize; 4] = [7, 10, 12, 13];

/// `sum` plus `factor` times the entry in a corner's row for its neighbour along an axis.
#[inline(always)]
fn add_entry<S: Fourfold>(
    sum: Lanes<S>,
    link: Lanes<S>,
    is_far: bool,
    factor: Lanes<S>,
) -> Lanes<S> {
    if is_far { sum.less_product(link, factor) } else { link.mul_add(factor, sum) }
}

/// Eliminating the odd corners leaves a positive definite system for the even ones.
#[inline(always)]
fn factor_cuboid<S: Fourfold>(d: &[Lanes<S>], links: [Lanes<S>; 3], out: &mut Factors) {
    let mut factors = [Lanes::splat(d[0].simd(), 0.0); 17];
    factors[..3].copy_from_slice(&links);
    for i in 0..4 {
        (factors[INVERSES + i], factors[ROWS[i] + i]) = (1.0 / d[ODD[i]], d[EVEN[i]]);
    }
    for odd in 0..4 {
        for first in 0..3 {
            let (i, share) = ((ODD[odd] ^ 1 << first) / 2, links[first] * factors[INVERSES + odd]);
            for second in first..3 {
                let j = (ODD[odd] ^ 1 << second) / 2;
                let (at, signs_differ) =
                    (ROWS[i.min(j)] + i.max(j), (ODD[odd] >> first ^ ODD[odd] >> second) & 1 == 1);
                factors[at] = add_entry(factors[at], links[second], signs_differ, share);
            }
        }
    }
    for i in 0..4 {
        factors[ROWS[i] + i] = 1.0 / factors[ROWS[i] + i];
        for j in i + 1..4 {
            let share = factors[ROWS[i] + j] * factors[ROWS[i] + i];
            for k in j..4 {
                factors[ROWS[j] + k] =
                    factors[ROWS[j] + k].less_product(share, factors[ROWS[i] + k]);
            }
            factors[ROWS[i] + j] = share;
        }
    }
    store(factors, out);
}

#[inline(always)]
fn substitute_cuboid<S: Fourfold>(factors: [Lanes<S>; 17], r: &mut [Lanes<S>]) {
    for odd in 0..4 {
        let scaled = r[ODD[odd]] * factors[INVERSES + odd];
        for axis in 0..3 {
            let even = ODD[odd] ^ 1 << axis;
            r[even] = add_entry(r[even], factors[axis], even >> axis & 1 == 0, scaled);
        }
    }
    for i in 0..4 {
        for j in i + 1..4 {
            r[EVEN[j]] = r[EVEN[j]].less_product(factors[ROWS[i] + j], r[EVEN[i]]);
        }
        r[EVEN[i]] = r[EVEN[i]] * factors[ROWS[i] + i];
    }
    for i in [2, 1, 0] {
        for j in (i + 1..4).rev() {
            r[EVEN[i]] = r[EVEN[i]].less_product(factors[ROWS[i] + j], r[EVEN[j]]);
        }
    }
    for odd in 0..4 {
        let mut sum = r[ODD[odd]];
        for axis in 0..3 {
            sum = add_entry(sum, factors[axis], ODD[odd] >> axis & 1 == 0, r[ODD[odd] ^ 1 << axis]);
        }
        r[ODD[odd]] = sum * factors[INVERSES + odd];
    }
}

/// Along an axis the skew part multiplies near + i far by −i link. So sums and differences of the corners of a uniform
/// cell make complex numbers, of which each is only multiplied, by d − is. This stores one over each, and over their count.
#[inline(always)]
fn factor_uniform<S: Fourfold, const N: usize>(
    d: Lanes<S>,
    skews: [Lanes<S>; N],
    out: &mut Factors,
) {
    for n in 0..N {
        let scale = (1.0 / N as f64) / skews[n].mul_add(skews[n], d * d);
        store([d * scale, skews[n] * scale], &mut out[2 * n..]);
    }
}

type Complex<S> = [Lanes<S>; 2];

#[inline(always)]
fn times<S: Fourfold>([x, y]: Complex<S>, factor: &[Four]) -> Complex<S> {
    let [real, imaginary] = load(x.simd(), factor);
    [(real * x).less_product(imaginary, y), real.mul_add(y, imaginary * x)]
}

#[inline(always)]
fn split<S: Fourfold>(r: &[Lanes<S>]) -> [Complex<S>; 2] {
    [[r[0] - r[3], r[1] + r[2]], [r[0] + r[3], r[1] - r[2]]]
}

#[inline(always)]
fn merge<S: Fourfold>(p: Complex<S>, q: Complex<S>, r: &mut [Lanes<S>]) {
    (r[0], r[1], r[2], r[3]) = (q[0] + p[0], p[1] + q[1], p[1] - q[1], q[0] - p[0]);
}

/// Solves for the complex numbers of a cuboid's near and far layer.
#[inline(always)]
fn along_z<S: Fourfold>(near: Complex<S>, far: Complex<S>, factors: &[Four]) -> [Complex<S>; 2] {
    let mut parts = [near[0], near[1], far[0], far[1]];
    let [p, q] = split(&parts);
    merge(times(p, factors), times(q, &factors[2..]), &mut parts);
    [[parts[0], parts[1]], [parts[2], parts[3]]]
}

#[cfg(test)]
mod tests {
    use radpn_parallel::simd::Plain;

    use super::*;

    fn largest_residual<const D: usize, const C: usize>(is_uniform: bool) -> f64 {
        let number = |n: usize| 1.0 + (1.7 * n as f64).sin().abs();
        let lanes = |value: f64| Lanes::splat(Plain, value);
        let diagonal: [f64; C] =
            std::array::from_fn(|c| 3.0 * number(if is_uniform { 0 } else { c }));
        let links: [[f64; 2]; D] = std::array::from_fn(|axis| {
            [0, usize::from(D == 2 && axis == 1 && !is_uniform)]
                .map(|far| number(10 + 2 * axis + far))
        });
        let rhs: [f64; C] = std::array::from_fn(|c| number(20 + c) - 1.5);
        let balance =
            Balance { diagonal: diagonal.map(lanes), links: links.map(|own| own.map(lanes)) };
        let mut values = rhs.map(lanes);
        let mut factors = Factors::default();
        if is_uniform {
            balance.factor::<true>(&mut factors);
            substitute::<_, true>(&factors, &mut values);
        } else {
            balance.factor::<false>(&mut factors);
            substitute::<_, false>(&factors, &mut values);
        }
        let residual = |c: usize| {
            let link =
                |k: usize| [1.0, -1.0][c >> k & 1] * links[k][c & 1] * values[c ^ 1 << k].largest();
            (diagonal[c] * values[c].largest() + (0..D).map(link).sum::<f64>() - rhs[c]).abs()
        };
        (0..C).map(residual).fold(0.0, f64::max)
    }

    #[test]
    fn every_elimination_solves_its_cell() {
        for (dimension, is_uniform) in (1..=3).flat_map(|axes| [(axes, false), (axes, true)]) {
            let residual = crate::by_dimension!(dimension, largest_residual::<D, C>(is_uniform));
            assert!(residual < 1e-14, "{dimension}, {is_uniform}: {residual}");
        }
    }
}
