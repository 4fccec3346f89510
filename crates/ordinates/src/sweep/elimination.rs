//! The solution of one cell's balance, for a register of directions at once.
//!
//! Corners are counted from upwind: bit k is set on the far side along axis k. The matrix is a diagonal and a skew
//! part. Along each axis the near corner has + link times the far one, and the far one − link times the near one.
//!
//! Factoring and substitution are apart, so that no substitution waits for a division, and like cells share their factors.

use radpn_parallel::simd::{Fourfold, Lanes};

/// Room for the factors of any cell.
pub(super) type Factors<const W: usize> = [[f64; W]; 17];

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
    pub(super) fn factor<const UNIFORM: bool, const W: usize>(&self, out: &mut Factors<W>) {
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
pub(super) fn substitute<S: Fourfold, const UNIFORM: bool, const W: usize>(
    factors: &Factors<W>,
    r: &mut [Lanes<S>],
) {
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
        (_, false) => substitute_cuboid(factors, r),
        (_, true) => {
            let ([p, q], [u, v]) = (split(r), split(&r[4..]));
            let ([p, u], [q, v]) = (along_z(p, u, factors), along_z(q, v, &factors[4..]));
            merge(p, q, r);
            merge(u, v, &mut r[4..]);
        }
    }
}

#[inline(always)]
fn store<S: Fourfold, const N: usize, const W: usize>(values: [Lanes<S>; N], out: &mut [[f64; W]]) {
    for n in 0..N {
        values[n].store(&mut out[n]);
    }
}

#[inline(always)]
fn load<S: Fourfold, const N: usize, const W: usize>(
    simd: S,
    stored: &[[f64; W]],
) -> [Lanes<S>; N] {
    let mut values = [Lanes::splat(simd, 0.0); N];
    for n in 0..N {
        values[n] = Lanes::load(simd, &stored[n]);
    }
    values
}

/// Corners 1 and 2 touch only 0 and 3, and are eliminated first.
#[inline(always)]
fn factor_rectangle<S: Fourfold, const W: usize>(
    d: &[Lanes<S>],
    a: Lanes<S>,
    b: [Lanes<S>; 2],
    out: &mut Factors<W>,
) {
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

/// The inverse of a symmetric 2 × 2 matrix. Both are given as their upper triangle.
#[inline(always)]
fn invert<S: Fourfold>([p, q, r]: [Lanes<S>; 3]) -> [Lanes<S>; 3] {
    let scale = 1.0 / (p * r).less_product(q, q);
    [r * scale, (0.0 - q) * scale, p * scale]
}

#[inline(always)]
fn apply<S: Fourfold>([p, q, r]: [Lanes<S>; 3], [x, y]: [Lanes<S>; 2]) -> [Lanes<S>; 2] {
    [p.mul_add(x, q * y), q.mul_add(x, r * y)]
}

/// Corners 1, 2, 4 and 7 touch only the others. Eliminating them leaves a positive definite system, which is solved
/// for corners 0 and 3, and then for 5 and 6. The loops are written out, since the compiler leaves them rolled.
#[inline(always)]
fn factor_cuboid<S: Fourfold, const W: usize>(
    d: &[Lanes<S>],
    [a, b, c]: [Lanes<S>; 3],
    out: &mut Factors<W>,
) {
    let (i1, i2, i4, i7) = (1.0 / d[1], 1.0 / d[2], 1.0 / d[4], 1.0 / d[7]);
    let (aa, bb, cc, ab, ac, bc) = (a * a, b * b, c * c, a * b, a * c, b * c);
    let first = invert([
        aa.mul_add(i1, bb.mul_add(i2, cc.mul_add(i4, d[0]))),
        (0.0 - ab) * (i1 + i2),
        aa.mul_add(i2, bb.mul_add(i1, cc.mul_add(i7, d[3]))),
    ]);
    // The columns of corners 5 and 6 in the rows of 0 and 3.
    let to_5 = [(0.0 - ac) * (i1 + i4), bc * (i1 + i7)];
    let to_6 = [(0.0 - bc) * (i2 + i4), ac * (i2 + i7)];
    let (u, v) = (apply(first, to_5), apply(first, to_6));
    let own_5 = aa.mul_add(i4, bb.mul_add(i7, cc.mul_add(i1, d[5])));
    let own_6 = aa.mul_add(i7, bb.mul_add(i4, cc.mul_add(i2, d[6])));
    let second = invert([
        own_5.less_product(to_5[0], u[0]).less_product(to_5[1], u[1]),
        (ab * (i4 + i7)).less_product(to_5[0], v[0]).less_product(to_5[1], v[1]),
        own_6.less_product(to_6[0], v[0]).less_product(to_6[1], v[1]),
    ]);
    store([a, b, c, i1, i2, i4, i7, u[0], u[1], v[0], v[1]], out);
    store(first, &mut out[11..]);
    store(second, &mut out[14..]);
}

#[inline(always)]
fn substitute_cuboid<S: Fourfold, const W: usize>(factors: &Factors<W>, r: &mut [Lanes<S>]) {
    let simd = r[0].simd();
    let [a, b, c, i1, i2, i4, i7, u0, u3, v0, v3] = load(simd, factors);
    let (y1, y2, y4, y7) = (r[1] * i1, r[2] * i2, r[4] * i4, r[7] * i7);
    let r0 = r[0].less_product(a, y1).less_product(b, y2).less_product(c, y4);
    let r3 = a.mul_add(y2, b.mul_add(y1, r[3])).less_product(c, y7);
    let r5 = a.mul_add(y4, c.mul_add(y1, r[5])).less_product(b, y7);
    let r6 = b.mul_add(y4, c.mul_add(y2, r[6])).less_product(a, y7);
    let left = [
        r5.less_product(u0, r0).less_product(u3, r3),
        r6.less_product(v0, r0).less_product(v3, r3),
    ];
    let [y0, y3] = apply(load(simd, &factors[11..]), [r0, r3]);
    [r[5], r[6]] = apply(load(simd, &factors[14..]), left);
    r[0] = y0.less_product(u0, r[5]).less_product(v0, r[6]);
    r[3] = y3.less_product(u3, r[5]).less_product(v3, r[6]);
    r[1] = i1 * a.mul_add(r[0], r[1].less_product(c, r[5])).less_product(b, r[3]);
    r[2] = i2 * b.mul_add(r[0], r[2].less_product(c, r[6])).less_product(a, r[3]);
    r[4] = i4 * c.mul_add(r[0], r[4].less_product(a, r[5]).less_product(b, r[6]));
    r[7] = i7 * c.mul_add(r[3], a.mul_add(r[6], b.mul_add(r[5], r[7])));
}

/// Along an axis the skew part multiplies near + i far by −i link. So sums and differences of the corners of a uniform
/// cell make complex numbers, of which each is only multiplied, by d − is. This stores one over each, and over their count.
#[inline(always)]
fn factor_uniform<S: Fourfold, const N: usize, const W: usize>(
    d: Lanes<S>,
    skews: [Lanes<S>; N],
    out: &mut Factors<W>,
) {
    for n in 0..N {
        let scale = (1.0 / N as f64) / skews[n].mul_add(skews[n], d * d);
        store([d * scale, skews[n] * scale], &mut out[2 * n..]);
    }
}

type Complex<S> = [Lanes<S>; 2];

#[inline(always)]
fn times<S: Fourfold, const W: usize>([x, y]: Complex<S>, factor: &[[f64; W]]) -> Complex<S> {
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
fn along_z<S: Fourfold, const W: usize>(
    near: Complex<S>,
    far: Complex<S>,
    factors: &[[f64; W]],
) -> [Complex<S>; 2] {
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
        let mut factors = Factors::<4>::default();
        if is_uniform {
            balance.factor::<true, 4>(&mut factors);
            substitute::<_, true, 4>(&factors, &mut values);
        } else {
            balance.factor::<false, 4>(&mut factors);
            substitute::<_, false, 4>(&factors, &mut values);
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
