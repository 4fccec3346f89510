//! The kernel of a stencil update. It takes one link at a time along a whole row, so that it reads a few long runs
//! of memory.

use std::ops::Range;

use radpn_mesh::{End, Location};
use radpn_parallel::simd::{Ahead, Lanes, Simd, Span};

use crate::discretisation::{Axis, Chain, Completed, LEAD, Link, Sides};

/// A link with more terms lies in 3D, which its kernel then knows without a test.
const MOST_TERMS_IN_A_PLANE: usize = 3;

/// What the points of one location share along a row.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) sides: Sides,
    /// See [`Discretisation::slopes`](crate::discretisation::Discretisation::slopes).
    pub(super) slopes: [f64; 3],
    /// `keep` and `gain`, for each degree if degrees differ in their opacity.
    pub(super) factors: &'a [f64],
    /// Whether a patch takes f at some of them.
    pub(super) has_patch: bool,
}

/// The lines that the stencil update of one row reads and writes.
pub(super) struct Lines<'a> {
    pub(super) pitch: usize,
    pub(super) x: &'a Axis,
    /// By location, if that is swept in this row.
    pub(super) places: &'a [Option<Place<'a>>; Location::MOST],
    pub(super) by_degree: bool,
    /// φ's `keep`.
    pub(super) phi_mass: &'a [f64],
    pub(super) other: &'a [f64],
    /// Where this row starts in it, and whether its rows lie in several layers.
    pub(super) row_start: usize,
    pub(super) has_layers: bool,
    /// The points along x. The first starts a cache line.
    pub(super) swept: Range<usize>,
    /// The part of f that a link leaves for the next.
    pub(super) carried: &'a mut [f64],
    /// u, if that is not what the target holds.
    pub(super) start: Option<&'a [f64]>,
    pub(super) target: &'a mut [f64],
}

impl Lines<'_> {
    #[inline(always)]
    pub(super) fn update<S: Simd>(&mut self, simd: S, chains: &[Chain]) {
        for Chain { location, links } in chains {
            let Some(place) = &self.places[location.index()] else { continue };
            let on_face = location.is_on_face(0);
            let has_wall = [End::Lower, End::Upper].map(|end| {
                let face = self.x.face_at(end);
                on_face
                    && self.x.is_open(end)
                    && place.has_patch
                    && (self.swept.start..=self.swept.end).contains(&face)
            });
            let mut to_walls = [0.0; 2];
            for link in links {
                let varying = if self.x.is_uniform { 0 } else { link.along_x };
                macro_rules! kernels {
                    ($($varying:literal, $curved:literal: $($terms:literal)*;)*) => {
                        match (varying, varying > 0 && self.x.is_curved, link.terms.len()) {
                            $($(($varying, $curved, $terms) => {
                                self.stream::<S, $terms, $varying, $curved>(simd, link, place, on_face);
                                if has_wall != [false; 2] {
                                    self.stream_to_walls::<$terms>(link, place, has_wall, &mut to_walls);
                                }
                            })*)*
                            _ => unreachable!("in each adjacent degree, the polar axis has one term and the others two"),
                        }
                    };
                }
                kernels!(0, false: 0 1 2 3 4 5; 1, false: 1 2 3 4 5; 1, true: 1 2; 2, true: 2 3;);
            }
        }
    }

    /// The first `VARYING` terms have a stencil of their own at each point.
    #[inline(always)]
    fn stream<S: Simd, const TERMS: usize, const VARYING: usize, const CURVED: bool>(
        &mut self,
        simd: S,
        link: &Link,
        place: &Place<'_>,
        on_face: bool,
    ) {
        let (other, first, span) =
            (self.other, self.swept.start, Span::covering(simd, self.swept.len()));
        let (mut carried, zero, terms) =
            (span.write(self.carried), span.splat(0.0), &link.terms[..TERMS]);
        let (mut ends, mut weights) = ([[span.read(other); 2]; TERMS], [[zero; 2]; TERMS]);
        for k in 0..TERMS {
            let (term, onward) = &terms[k];
            let ([upper, lower], slope) = (term.ends(&place.sides), place.slopes[term.axis]);
            ends[k] = [span.read(&other[upper + first..]), span.read(&other[lower + first..])];
            weights[k] = [span.splat(term.weight * slope), span.splat(onward * slope)];
        }
        let mut stencils = [[span.read(other); 2]; VARYING];
        for k in 0..VARYING {
            let stencil = self.x.stencil(terms[k].0.coupling, on_face);
            stencils[k] = [span.read(&stencil.slope[first..]), span.read(&stencil.skew[first..])];
        }
        let ((own, others), has_layers) = (link.fetches, self.has_layers);
        let own = Ahead::new(simd, self.start.unwrap_or(self.target), own + LEAD + first);
        let others = others.map(|line| {
            Ahead::new(simd, other, (self.row_start + LEAD + first).wrapping_add_signed(line))
        });
        // The next cache line holds the point on the upper wall, and what differences along x overrun.
        for ahead in [own, others[0], others[usize::from(has_layers)]] {
            ahead.fetch_far(span.steps().end);
        }
        if has_layers && TERMS <= MOST_TERMS_IN_A_PLANE {
            for i in span.steps() {
                others[1].fetch_far(i);
            }
        }
        // Adds this link's terms to f, and returns that with their part of the next f.
        macro_rules! add_terms {
            ($i:ident, $streaming:expr) => {{
                others[0].fetch_far($i);
                if TERMS > MOST_TERMS_IN_A_PLANE {
                    others[1].fetch_far($i);
                }
                let (mut streaming, mut onward) = ($streaming, zero);
                for k in 0..TERMS {
                    let lower = ends[k][1].at($i);
                    let mut difference = ends[k][0].at($i) - lower;
                    if let Some([slope, skew]) = stencils.get(k) {
                        difference = difference * slope.at($i);
                        if CURVED {
                            difference = lower.mul_add(skew.at($i), difference);
                        }
                    }
                    streaming = difference.mul_add(weights[k][0], streaming);
                    onward = difference.mul_add(weights[k][1], onward);
                }
                (streaming, onward)
            }};
        }
        let Some(Completed { component, degree, .. }) = link.completes else {
            for i in span.steps() {
                carried.set(i, add_terms!(i, zero).1);
            }
            return;
        };
        let factors =
            &place.factors[if self.by_degree { degree / 2 * 2 * self.pitch } else { 0 }..];
        let keep = span.read(&(if degree == 0 { self.phi_mass } else { factors })[first..]);
        let (gain, at) =
            (span.read(&factors[self.pitch + first..]), component * self.pitch + LEAD + first);
        let mut line = span.write(&mut self.target[at..]);
        if let Some(start) = self.start {
            let start = span.read(&start[at..]);
            for i in span.steps() {
                own.fetch_far(i);
                let (streaming, onward) = add_terms!(i, carried.at(i));
                carried.set(i, onward);
                line.set(i, Lanes::flushed_sum([start.at(i), keep.at(i)], [streaming, gain.at(i)]));
            }
            return;
        }
        for i in span.steps() {
            own.fetch_far(i);
            let (streaming, onward) = add_terms!(i, carried.at(i));
            carried.set(i, onward);
            line.set(i, Lanes::flushed_sum([line.at(i), keep.at(i)], [streaming, gain.at(i)]));
        }
    }

    /// Writes f at the points on the open walls that end the row, for their patches to take.
    #[inline(always)]
    fn stream_to_walls<const TERMS: usize>(
        &mut self,
        link: &Link,
        place: &Place<'_>,
        has_wall: [bool; 2],
        carried: &mut [f64; 2],
    ) {
        let (width, mut streaming) = (self.x.face_at(End::Upper), std::mem::take(carried));
        for (term, onward) in &link.terms[..TERMS] {
            let ([upper, lower], slope) = (term.ends(&place.sides), place.slopes[term.axis]);
            let (upper, lower) = (&self.other[upper..][..=width], &self.other[lower..][..=width]);
            let differences = if term.axis == 0 {
                // Beyond a wall u is zero.
                let stencil = self.x.stencil(term.coupling, true);
                [stencil.weights(0)[0] * upper[0], stencil.weights(width)[1] * lower[width]]
            } else {
                [slope * (upper[0] - lower[0]), slope * (upper[width] - lower[width])]
            };
            for wall in 0..2 {
                streaming[wall] += term.weight * differences[wall];
                carried[wall] += onward * differences[wall];
            }
        }
        let Some(Completed { component, .. }) = link.completes else { return };
        let line = &mut self.target[component * self.pitch + LEAD..][..=width];
        for (wall, i) in [0, width].into_iter().enumerate() {
            if has_wall[wall] {
                line[i] = streaming[wall];
            }
        }
    }
}
