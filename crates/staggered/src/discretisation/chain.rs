//! The streaming of one row, along chains of moments that differ only in degree.
//!
//! Degrees l and l + 2 of a chain take the same differences of degree l + 1, with other weights.
//! A link takes them once: it completes l, and carries their part of f on to l + 2. In a sphere each
//! degree has a stencil of its own, and so is a chain by itself.

use radpn_parallel::simd::{Ahead, Simd, Span};

use radpn_mesh::Location;

use super::layout::{Component, Layout, Sides, Term};
use super::{Axis, Degrees};

/// Values are fetched about this many places before the sweep comes to them.
const FETCH_DISTANCE: usize = 800;

/// The differences of one degree, within one chain.
pub(crate) struct Link {
    pub(crate) location: Location,
    /// The component that it completes. The first link of a chain has none.
    pub(crate) completes: Option<usize>,
    /// Each with its weight for the next component of the chain.
    terms: Vec<(Term, f64)>,
    /// How many of them, the first, are along an x that is not uniform.
    varying: usize,
    /// What it fetches, counted from the start of its own row and of the other parity's newest.
    pub(crate) fetches: [usize; 2],
}

/// The lines that a link reads and writes.
pub(crate) struct Lines<'a, S: Simd> {
    pub(crate) other: &'a [f64],
    pub(crate) sides: &'a Sides,
    pub(crate) x: &'a Axis,
    /// See [`Discretisation::slopes`](super::Discretisation::slopes).
    pub(crate) slopes: &'a [f64; 3],
    pub(crate) carried: &'a mut [f64],
    pub(crate) target: Option<Target<'a>>,
    pub(crate) ahead: [Ahead<S>; 2],
}

/// The line that a link completes, as `keep` · u + `gain` · f.
pub(crate) struct Target<'a> {
    pub(crate) line: &'a mut [f64],
    /// u, if that is not what the line holds.
    pub(crate) start: Option<&'a [f64]>,
    pub(crate) keep: &'a [f64],
    pub(crate) gain: &'a [f64],
}

impl Link {
    /// The links of some degrees of one parity, in the order of its components.
    pub(super) fn all(
        components: &[Component],
        other: &Layout,
        x: &Axis,
        degrees: Degrees,
    ) -> Vec<Self> {
        let terms = |component: &Component, above: bool| -> Vec<Term> {
            component
                .terms
                .iter()
                .copied()
                .filter(|term| (term.degree > component.degree) == above)
                .collect()
        };
        let (mut links, pitch) = (Vec::new(), other.pitch);
        let swept: Vec<_> = components
            .iter()
            .enumerate()
            .filter(|(_, c)| c.degree >= 2 || degrees == Degrees::All)
            .collect();
        for chain in swept.chunk_by(|(_, a), (_, b)| {
            (a.location, a.rank) == (b.location, b.rank) && a.degree + 2 == b.degree
        }) {
            let (first, location) = (chain[0].0, chain[0].1.location);
            let start = terms(chain[0].1, false).into_iter().map(|term| (term, term.weight));
            links.push(Self {
                location,
                completes: None,
                terms: start.collect(),
                varying: 0,
                fetches: [first * pitch, 0],
            });
            for (place, &(index, component)) in chain.iter().enumerate() {
                let next = chain.get(place + 1).map_or(Vec::new(), |(_, next)| terms(next, false));
                let onward = |term: Term| {
                    let same = next
                        .iter()
                        .find(|next| (next.axis, next.offset) == (term.axis, term.offset));
                    (term, same.map_or(0.0, |same| same.weight))
                };
                let terms = terms(component, true).into_iter().map(onward).collect();
                links.push(Self {
                    location,
                    completes: Some(index),
                    terms,
                    varying: 0,
                    fetches: [index * pitch, 0],
                });
            }
        }
        // The links share the other parity's row evenly, far enough ahead of the one that reads furthest.
        let count = links.len();
        let share = |link: usize| link * other.components / count * pitch;
        let furthest = |(index, link): (usize, &Self)| {
            link.terms.iter().map(|(term, _)| term.offset.saturating_sub(share(index))).max()
        };
        let distance = FETCH_DISTANCE.next_multiple_of(pitch);
        let lead = links.iter().enumerate().filter_map(furthest).max().unwrap_or(0) + distance;
        for (index, link) in links.iter_mut().enumerate() {
            link.fetches = [link.fetches[0] + distance, share(index) + lead];
            link.varying =
                link.terms.iter().filter(|(term, _)| term.axis == 0 && !x.is_uniform).count();
        }
        links
    }

    /// Works on one row, with the kernel for its number of terms.
    #[inline(always)]
    pub(crate) fn stream<S: Simd>(&self, span: Span<S>, lines: Lines<'_, S>) {
        macro_rules! kernels {
            ($($varying:literal, $curved:literal: $($terms:literal)*;)*) => {
                match (self.varying, self.varying > 0 && lines.x.is_curved, self.terms.len()) {
                    $($(($varying, $curved, $terms) => self.stream_with::<S, $terms, $varying, $curved>(span, lines),)*)*
                    _ => unreachable!("in each adjacent degree, the polar axis has one term and the others two"),
                }
            };
        }
        kernels!(0, false: 0 1 2 3 4 5; 1, false: 1 2 3 4 5; 1, true: 1 2; 2, true: 2 3;)
    }

    #[inline(always)]
    fn stream_with<S: Simd, const TERMS: usize, const VARYING: usize, const CURVED: bool>(
        &self,
        span: Span<S>,
        lines: Lines<'_, S>,
    ) {
        let Lines { other, sides, x, slopes, carried, target, ahead } = lines;
        let (mut carried, zero) = (span.write(carried), span.splat(0.0));
        let (mut ends, mut weights) = ([[span.read(other); 2]; TERMS], [[zero; 2]; TERMS]);
        for k in 0..TERMS {
            let (term, onward) = self.terms[k];
            let [upper, lower] = term.ends(sides);
            ends[k] = [span.read(&other[upper..]), span.read(&other[lower..])];
            weights[k] = [
                span.splat(term.weight * slopes[term.axis]),
                span.splat(onward * slopes[term.axis]),
            ];
        }
        let mut stencils = [[span.read(other); 2]; VARYING];
        for k in 0..VARYING {
            let stencil = x.stencil(self.terms[k].0.coupling, self.location.is_on_face(0));
            stencils[k] = [span.read(&stencil.slope), span.read(&stencil.skew)];
        }
        // Adds this link's terms to f, and returns that with their part of the next f.
        macro_rules! add_terms {
            ($i:ident, $streaming:expr) => {{
                ahead[0].fetch($i);
                ahead[1].fetch($i);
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
        let Some(Target { line, start, keep, gain }) = target else {
            for i in span.steps() {
                carried.set(i, add_terms!(i, zero).1);
            }
            return;
        };
        let (mut line, keep, gain) = (span.write(line), span.read(keep), span.read(gain));
        if let Some(start) = start {
            let start = span.read(start);
            for i in span.steps() {
                let (streaming, onward) = add_terms!(i, carried.at(i));
                carried.set(i, onward);
                line.set(i, streaming.mul_add(gain.at(i), start.at(i) * keep.at(i)).flushed());
            }
            return;
        }
        for i in span.steps() {
            let (streaming, onward) = add_terms!(i, carried.at(i));
            carried.set(i, onward);
            line.set(i, streaming.mul_add(gain.at(i), line.at(i) * keep.at(i)).flushed());
        }
    }
}
