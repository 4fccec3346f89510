//! The update of the degrees l ≥ 2 of one half, with the other half frozen:
//!
//! ```text
//! u ← e⁻ᶻ u + ch f (1 − e⁻ᶻ)/z,    z = chσₗ,    f = −Σₖ Aₖ ∂ₖu
//! ```
//!
//! Points on walls are left as they are.

use radpn_mesh::rows::{RowLoop, work_spaces};
use radpn_mesh::simd::{Simd, Span, prefetch};
use radpn_mesh::{Aligned, PointGrid, vectorised};
use radpn_physics::PointOpacity;

use super::half::{Half, LEAD, Sides, Term, fill_ghosts};
use super::pace::{Pace, Stretch, decay};

/// The factors of u and of f along a row of one class. They are kept for the next row, which
/// often has the same opacities.
struct Factors {
    stretch: Option<Stretch>,
    opacities: [Vec<f64>; 3],
    /// ch
    lengths: Aligned,
    /// Two lines, for each degree if degrees differ in their opacity.
    lines: Aligned,
}

pub(super) struct Tail {
    pace: Pace,
    /// What the filter adds to the opacity of each degree.
    filter: Vec<f64>,
    by_degree: bool,
    /// For each thread and class.
    factors: Vec<Vec<Factors>>,
}

/// What is the same for every row of one update.
#[derive(Clone, Copy)]
struct Update<'a> {
    points: &'a PointGrid,
    opacity: &'a PointOpacity,
    pace: &'a Pace,
    filter: &'a [f64],
    by_degree: bool,
    stretch: Stretch,
}

impl Tail {
    pub(super) fn new(
        points: &PointGrid,
        pace: Pace,
        filter: Vec<f64>,
        opacity: &PointOpacity,
    ) -> Self {
        let by_degree = opacity.is_anisotropic() || filter.iter().any(|&sigma| sigma != 0.0);
        let lines = |count: usize| Aligned::zeros(count * points.pitch(), 0);
        let of_class = |_| Factors {
            stretch: None,
            opacities: [(); 3].map(|()| Vec::with_capacity(points.pitch())),
            lengths: lines(1),
            lines: lines(2 * if by_degree { filter.len().div_ceil(2) } else { 1 }),
        };
        let factors = work_spaces(|| (0..points.classes()).map(of_class).collect());
        Self { pace, filter, by_degree, factors }
    }

    pub(super) fn update(
        &mut self,
        half: &mut Half,
        other: &Half,
        opacity: &PointOpacity,
        stretch: Stretch,
    ) {
        let (row_len, Half { points, components, values }) = (half.row_len(), half);
        let Some(last) = components.last().filter(|last| last.degree >= 2) else { return };
        let update = Update {
            points,
            opacity,
            pace: &self.pace,
            filter: &self.filter,
            by_degree: self.by_degree,
            stretch,
        };
        let classes = || {
            (0..points.classes()).filter(|class| class.count_ones() as usize % 2 == last.degree % 2)
        };
        let each = |row: usize, values: &mut [f64], factors: &mut Vec<Factors>| {
            let mut sides: [Option<Sides>; 8] = [None; 8];
            for class in classes().filter(|&class| points.is_inner_row(class, row)) {
                sides[class] = Some(other.sides(class, row));
                update.refresh(class, row, &mut factors[class]);
            }
            let ahead = other.first_read_after(row);
            let share = other.row_len().div_ceil(components.len());
            vectorised!(|simd| for (index, (component, line)) in
                components.iter().zip(values.chunks_exact_mut(Half::pitch(points))).enumerate()
            {
                for rows in ahead {
                    prefetch(rows.get(index * share..(index + 1) * share).unwrap_or_default());
                }

                if let Some(sides) =
                    sides[component.class].as_ref().filter(|_| component.degree >= 2)
                {
                    let slot = if update.by_degree { component.degree / 2 } else { 0 };
                    let factors = factors[component.class].lines[2 * slot * points.pitch()..]
                        .split_at(points.pitch());
                    let span = Span::covering(simd, points.grid().cells(0));
                    advance(
                        span,
                        &component.terms,
                        sides,
                        &other.values,
                        factors,
                        &mut line[LEAD..],
                    );
                    fill_ghosts(points, line);
                }
            });
        };
        let rows = &mut values[..points.rows() * row_len];
        RowLoop::new(points.rows(), 2 * row_len).reduce_with(
            &mut self.factors,
            rows,
            each,
            |(), ()| (),
        );
    }
}

impl Update<'_> {
    /// Brings the factors to one row of one class.
    fn refresh(&self, class: usize, row: usize, factors: &mut Factors) {
        let opacities = self.opacity.lines(class, row);
        if factors.stretch == Some(self.stretch)
            && factors.opacities.iter().zip(opacities).all(|(kept, line)| same(kept, line))
        {
            return;
        }
        factors.stretch = Some(self.stretch);
        for (kept, line) in factors.opacities.iter_mut().zip(opacities) {
            kept.clear();
            kept.extend_from_slice(line);
        }
        let (width, pitch) = (self.points.grid().cells(0), self.points.pitch());
        let Factors { lengths, lines, .. } = factors;
        self.pace.own_steps(opacities, lengths);
        vectorised!(|simd| {
            let span = Span::within(simd, pitch);
            let mut lengths = span.write(lengths);
            span.steps().for_each(|i| lengths.set(i, self.stretch.length(simd, lengths.at(i))));
        });
        // A length of zero leaves a point as it is: on a wall, and in the padding.
        lengths[width..].fill(0.0);
        if class & 1 == 1 && !self.points.is_periodic(0) {
            lengths[0] = 0.0;
        }
        for (slot, lines) in lines.chunks_exact_mut(2 * pitch).enumerate() {
            let degree = (2 * slot + class.count_ones() as usize % 2).min(self.filter.len() - 1);
            let (keep, gain) = lines.split_at_mut(pitch);
            vectorised!(|simd| {
                self.opacity.damping(class, row, degree, self.filter[degree], keep);
                let span = Span::within(simd, pitch);
                let (lengths, mut keep, mut gain) =
                    (span.read(lengths), span.write(keep), span.write(gain));
                for i in span.steps() {
                    let [kept, mean] = decay(simd, lengths.at(i) * keep.at(i));
                    keep.set(i, kept);
                    gain.set(i, lengths.at(i) * mean);
                }
            });
        }
    }
}

/// Compares without an early exit, which vectorises.
fn same(a: &[f64], b: &[f64]) -> bool {
    a.first() == b.first() && a.iter().zip(b).fold(true, |same, (a, b)| same & (a == b))
}

/// Updates one line, with the kernel for its number of terms.
#[inline(always)]
fn advance<S: Simd>(
    span: Span<S>,
    terms: &[Term],
    sides: &Sides,
    other: &[f64],
    factors: (&[f64], &[f64]),
    line: &mut [f64],
) {
    macro_rules! by_count {
        ($($count:literal)*) => {
            match terms.len() {
                $($count => advance_with::<S, $count>(span, terms, sides, other, factors, line),)*
                _ => unreachable!("A_x has at most two entries a row, and A_y and A_z four"),
            }
        };
    }
    by_count!(1 2 3 4 5 6 7 8 9 10);
}

#[inline(always)]
fn advance_with<S: Simd, const TERMS: usize>(
    span: Span<S>,
    terms: &[Term],
    sides: &Sides,
    other: &[f64],
    (keep, gain): (&[f64], &[f64]),
    line: &mut [f64],
) {
    let (keep, gain, mut own) = (span.read(keep), span.read(gain), span.write(line));
    let mut differences = [(keep, keep, span.splat(0.0)); TERMS];
    for k in 0..TERMS {
        let [upper, lower] = terms[k].ends(sides);
        differences[k] =
            (span.read(&other[upper..]), span.read(&other[lower..]), span.splat(terms[k].weight));
    }
    for i in span.steps() {
        let mut forcing = (differences[0].0.at(i) - differences[0].1.at(i)) * differences[0].2;
        for k in 1..TERMS {
            forcing = (differences[k].0.at(i) - differences[k].1.at(i))
                .mul_add(differences[k].2, forcing);
        }
        own.set(i, forcing.mul_add(gain.at(i), own.at(i) * keep.at(i)).flushed());
    }
}
