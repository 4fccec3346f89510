//! The update of the degrees l ≥ 2 of one half, with the other half frozen:
//!
//! ```text
//! u ← e⁻ᶻ u + ch f (1 − e⁻ᶻ)/z,    z = chσₗ,    f = −Σₖ Aₖ ∂ₖu
//! ```
//!
//! Points on walls are left as they are.

use radpn_mesh::PointGrid;
use radpn_parallel::rows::{RowLoop, work_spaces};
use radpn_parallel::simd::{Ahead, Span};
use radpn_parallel::{Aligned, lanewise, vectorised};
use radpn_physics::PointOpacity;

use super::chain::{Lines, Link};
use super::half::{Half, LEAD, Sides, fill_ghosts};
use super::pace::{Pace, Stretch, decay, halvings};

/// The factors of u and of f along a row of one class. They are kept for the next row, which
/// often has the same opacities.
struct Factors {
    /// The update that they are for, and the first row with their opacities.
    holds_for: Option<(Stretch, usize)>,
    /// ch
    lengths: Aligned,
    /// Two lines, for each degree if degrees differ in their opacity.
    lines: Aligned,
}

/// One thread's work space.
struct Scratch {
    /// By class.
    factors: Vec<Factors>,
    /// What a link leaves for the next.
    carried: Aligned,
}

pub(super) struct Tail {
    /// By half.
    links: [Vec<Link>; 2],
    pace: Pace,
    /// What the filter adds to the opacity of each degree.
    filter: Vec<f64>,
    by_degree: bool,
    scratch: Vec<Scratch>,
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
        [even, odd]: &[Half; 2],
        pace: Pace,
        filter: Vec<f64>,
        opacity: &PointOpacity,
    ) -> Self {
        let points = &even.points;
        let by_degree = opacity.is_anisotropic() || filter.iter().any(|&sigma| sigma != 0.0);
        let lines = |count: usize| Aligned::zeros(count * points.pitch(), 0);
        let of_class = |_| Factors {
            holds_for: None,
            lengths: lines(1),
            lines: lines(2 * if by_degree { filter.len().div_ceil(2) } else { 1 }),
        };
        let scratch = work_spaces(|| Scratch {
            factors: (0..points.classes()).map(of_class).collect(),
            carried: lines(1),
        });
        let links = [Link::all(even, odd), Link::all(odd, even)];
        Self { links, pace, filter, by_degree, scratch }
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
        let (links, pitch) = (&self.links[last.degree % 2], Half::pitch(points));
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
        let each = |row: usize, values: &mut [f64], Scratch { factors, carried }: &mut Scratch| {
            let mut sides: [Option<Sides>; 8] = [None; 8];
            for class in classes().filter(|&class| points.is_inner_row(class, row)) {
                sides[class] = Some(other.sides(class, row));
                update.refresh(class, row, &mut factors[class]);
            }
            let (newest, other, carried) =
                (other.newest_row(row), &other.values[..], &mut carried[..]);
            let mut by_class: [&[f64]; 8] = Default::default();
            by_class.iter_mut().zip(&*factors).for_each(|(lines, factors)| *lines = &factors.lines);
            vectorised!(|simd| for link in links {
                let Some(sides) = &sides[link.class] else { continue };
                let span = Span::covering(simd, points.grid().cells(0));
                let ahead = [
                    Ahead::new(simd, values, link.fetches[0]),
                    Ahead::new(simd, other, newest + link.fetches[1]),
                ];
                let mut target = None;
                if let Some(component) = link.completes {
                    let slot = if update.by_degree { components[component].degree / 2 } else { 0 };
                    let factors =
                        by_class[link.class][2 * slot * points.pitch()..].split_at(points.pitch());
                    target = Some((&mut values[component * pitch + LEAD..], factors.into()));
                }
                link.stream(span, Lines { other, sides, carried, target, ahead });
                if let Some(component) = link.completes {
                    fill_ghosts(points, &mut values[component * pitch..]);
                }
            });
        };
        let rows = &mut values[..points.rows() * row_len];
        RowLoop::new(points.rows(), 2 * row_len).reduce_with(
            &mut self.scratch,
            rows,
            each,
            |(), ()| (),
        );
    }
}

impl Update<'_> {
    /// Brings the factors to one row of one class.
    fn refresh(&self, class: usize, row: usize, factors: &mut Factors) {
        let wanted = self.opacity.first_row_like(class, row).map(|row| (self.stretch, row));
        if std::mem::replace(&mut factors.holds_for, wanted) == wanted && wanted.is_some() {
            return;
        }
        let (width, pitch) = (self.points.grid().cells(0), self.points.pitch());
        let Factors { lengths, lines, .. } = factors;
        self.pace.own_steps(self.opacity.lines(class, row), lengths);
        lanewise!(pitch, write[lengths], {
            lengths = self.stretch.length(lengths);
        });
        // A length of zero leaves a point as it is: on a wall, and in the padding.
        lengths[width..].fill(0.0);
        if class & 1 == 1 && !self.points.is_periodic(0) {
            lengths[0] = 0.0;
        }
        for (slot, lines) in lines.chunks_exact_mut(2 * pitch).enumerate() {
            let degree = (2 * slot + class.count_ones() as usize % 2).min(self.filter.len() - 1);
            let (keep, gain) = lines.split_at_mut(pitch);
            // `keep` first holds σₗ.
            self.opacity.damping(class, row, degree, self.filter[degree], keep);
            let [largest] =
                lanewise!(pitch, read[lengths, keep], max[z], { z = (lengths * keep).max(z); });
            let halvings = halvings(largest);
            lanewise!(pitch, read[lengths], write[keep, gain], {
                let [kept, mean] = decay(lengths * keep, halvings);
                (keep, gain) = (kept, lengths * mean);
            });
        }
    }
}
