//! Cells that grow geometrically away from given places.
//!
//! Each place bounds the size of cells by a function that is linear in the distance from it. Between two
//! edges that must be there, the cells share the integral of one over the least bound evenly.

use crate::mesh::NARROWEST;
use crate::{End, GridError, Mesh};

const GROWTH: f64 = 1.3;
/// No axis can be refined to more cells, nor a mesh to more in all.
const MOST_CELLS: [f64; 2] = [3e7, 1e12];
/// Places closer together than this share of their axis are one.
const SAME_PLACE: f64 = 1e-11;

/// A place on one axis that gets an edge, and thin cells beside it.
#[derive(Clone, Debug, PartialEq)]
pub struct Refinement {
    axis: usize,
    at: f64,
    width: f64,
    growth: f64,
    side: Option<End>,
}

impl Refinement {
    /// Cells of at most `width` on both sides of a place, which grow by a factor 1.3 from one to the next.
    pub fn new(axis: usize, at: f64, width: f64) -> Self {
        Self { axis, at, width, growth: GROWTH, side: None }
    }

    /// An edge at a place, and no thinner cells.
    pub fn edge(axis: usize, at: f64) -> Self {
        Self::new(axis, at, f64::INFINITY)
    }

    /// Sets the factor by which cells grow.
    pub fn growth(self, growth: f64) -> Self {
        Self { growth, ..self }
    }

    /// Makes thin cells only toward one end of the axis.
    pub fn toward(self, end: End) -> Self {
        Self { side: Some(end), ..self }
    }

    /// Refuses what does not suit a mesh. The key is `axis`, `at`, `width`, `growth` or `side`.
    pub fn check(&self, mesh: &Mesh) -> Result<(), GridError> {
        let refuse = |key, cause: String| Err(GridError { key, cause });
        let &Self { axis, at, width, growth, side } = self;
        let Some(name) = mesh.axis_names().get(axis) else {
            return refuse("axis", format!("the mesh has only {}", mesh.axis_names().join(", ")));
        };
        let (lower, upper) = (mesh.grid().lower(axis), mesh.grid().upper(axis));
        if !(lower..=upper).contains(&at) {
            refuse(
                "at",
                format!("{at:?} is not between the ends of {name}, {lower:?} and {upper:?}"),
            )
        } else if width.is_nan() || width <= 0.0 {
            refuse("width", format!("must be a positive number, not {width:?}"))
        } else if width < 10.0 * NARROWEST * at.abs().max(1e-9 * (upper - lower)) {
            refuse("width", format!("{width:?} has too few digits at {name} = {at:?}"))
        } else if !(1.0..f64::INFINITY).contains(&growth) {
            refuse("growth", format!("must be at least 1, not {growth:?}"))
        } else if side.is_some_and(|end| at == if end == End::Upper { upper } else { lower }) {
            refuse("side", format!("the mesh has no cells on that side of {name} = {at:?}"))
        } else {
            Ok(())
        }
    }

    /// Its bound from a place on, where that lies `toward` one end from it.
    fn bound(&self, from: f64, toward: End) -> Option<Bound> {
        let slope = self.growth.ln();
        // With this size at the place, the first cell has the width that was asked for.
        let first = if slope > 0.0 { self.width * slope / (self.growth - 1.0) } else { self.width };
        let bound = Bound {
            size: first + slope * (from - self.at).abs(),
            slope: if toward == End::Upper { slope } else { -slope },
        };
        (first.is_finite() && self.side.is_none_or(|side| side == toward)).then_some(bound)
    }
}

/// The size of cells at the start of a stretch, and its slope.
#[derive(Clone, Copy)]
struct Bound {
    size: f64,
    slope: f64,
}

/// A stretch on which one bound is the least.
struct Stretch {
    from: f64,
    bound: Bound,
    cells: f64,
}

impl Stretch {
    fn new(from: f64, length: f64, bound @ Bound { size, slope }: Bound) -> Self {
        let cells =
            if slope == 0.0 { length / size } else { (slope * length / size).ln_1p() / slope };
        Self { from, bound, cells }
    }

    /// The coordinate that lies some cells from its start.
    fn after(&self, cells: f64) -> f64 {
        let Bound { size, slope } = self.bound;
        self.from + size * if slope == 0.0 { cells } else { (slope * cells).exp_m1() / slope }
    }
}

/// The stretches between two edges, given the bounds at the first.
fn least_bounds([mut from, to]: [f64; 2], mut bounds: Vec<Bound>) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    while let Some(&least) = bounds.iter().min_by(|a, b| a.size.total_cmp(&b.size)) {
        bounds.retain(|bound| bound.slope < least.slope);
        let crossings = bounds.iter().map(|b| (b.size - least.size) / (least.slope - b.slope));
        let length = crossings.fold(to - from, f64::min);
        stretches.push(Stretch::new(from, length, least));
        if length >= to - from {
            break;
        }
        bounds.iter_mut().for_each(|bound| bound.size += bound.slope * length);
        from += length;
    }
    stretches
}

/// The cells between two edges that must be there.
struct Interval {
    stretches: Vec<Stretch>,
    to: f64,
}

impl Interval {
    fn cells(&self) -> f64 {
        self.stretches.iter().map(|stretch| stretch.cells).sum()
    }

    fn count(&self) -> f64 {
        (self.cells() * (1.0 - 1e-9)).ceil().max(1.0)
    }

    /// Its edges, less the first.
    fn edges(&self) -> impl Iterator<Item = f64> {
        let (count, share) = (self.count() as usize, self.cells() / self.count());
        let (mut stretch, mut passed) = (0, 0.0);
        let inner = (1..count).map(move |edge| {
            let cells = edge as f64 * share;
            while cells > passed + self.stretches[stretch].cells
                && stretch + 1 < self.stretches.len()
            {
                (passed, stretch) = (passed + self.stretches[stretch].cells, stretch + 1);
            }
            self.stretches[stretch].after(cells - passed)
        });
        inner.chain([self.to])
    }
}

impl Mesh {
    /// The mesh with edges and thin cells at some places. No cell becomes wider. A graded axis keeps its
    /// edges, and one of equal cells is laid out anew.
    pub fn refined(&self, refinements: &[Refinement]) -> Result<Self, GridError> {
        self.refined_with(refinements, false)
    }

    /// The same, but every axis keeps its edges.
    #[doc(hidden)]
    pub fn refined_between_edges(&self, refinements: &[Refinement]) -> Result<Self, GridError> {
        self.refined_with(refinements, true)
    }

    /// The edges along an axis with the cells joined in pairs, between the rising indices of some edges that stay.
    #[doc(hidden)]
    pub fn merged_edges(&self, axis: usize, kept: &[usize]) -> Vec<f64> {
        let between = |ends: &[usize]| {
            let (first, count) = (ends[0], ends[1] - ends[0]);
            let parts = count.div_ceil(2);
            (0..parts).map(move |part| {
                let (index, share) =
                    (first + part * count / parts, (part * count % parts) as f64 / parts as f64);
                self.edge(axis, index) + share * self.width(axis, index)
            })
        };
        let kept = [&[0], kept, &[self.cells(axis)]].concat();
        kept.windows(2).flat_map(between).chain([self.grid().upper(axis)]).collect()
    }

    fn refined_with(
        &self,
        refinements: &[Refinement],
        keeps_edges: bool,
    ) -> Result<Self, GridError> {
        let refuse = |cause: String| GridError { key: "refine", cause };
        for (index, refinement) in refinements.iter().enumerate() {
            refinement.check(self).map_err(|error| refuse(format!("in entry {index}, {error}")))?;
        }
        let axes: Vec<_> = (0..self.dimension())
            .map(|axis| self.intervals(axis, refinements, keeps_edges))
            .collect();
        let counts: Vec<f64> =
            axes.iter().map(|all| all.iter().map(Interval::count).sum()).collect();
        let total: f64 = counts.iter().product();
        if !(counts.iter().all(|&count| count <= MOST_CELLS[0]) && total <= MOST_CELLS[1]) {
            return Err(refuse(format!(
                "would make {total:.1e} cells, too many to fit in memory; use a larger width or growth"
            )));
        }
        let edges = |(axis, intervals): (usize, &Vec<Interval>)| -> Vec<f64> {
            let upper_edges = intervals.iter().flat_map(Interval::edges);
            [self.grid().lower(axis)].into_iter().chain(upper_edges).collect()
        };
        let edges: Vec<_> = axes.iter().enumerate().map(edges).collect();
        Self::new(self.geometry(), &edges).map_err(|error| refuse(error.cause))
    }

    /// The edges that must be there. A place takes over from an edge that is all but the same.
    fn fixed_edges(&self, axis: usize, refinements: &[&Refinement], keeps_edges: bool) -> Vec<f64> {
        let ends = [self.grid().lower(axis), self.grid().upper(axis)];
        let near = SAME_PLACE * (ends[1] - ends[0]).max(ends[0].abs()).max(ends[1].abs());
        let mut edges =
            if keeps_edges || self.is_graded(axis) { self.edges(axis) } else { ends.into() };
        for &&Refinement { at, .. } in refinements {
            let next = edges.partition_point(|&edge| edge < at - near);
            if edges[next] > at + near {
                edges.insert(next, at);
            } else if !ends.contains(&edges[next]) {
                edges[next] = at;
            }
        }
        edges
    }

    fn intervals(
        &self,
        axis: usize,
        refinements: &[Refinement],
        keeps_edges: bool,
    ) -> Vec<Interval> {
        let own: Vec<_> = refinements.iter().filter(|entry| entry.axis == axis).collect();
        let interval = |pair: &[f64]| {
            let (from, to, middle) = (pair[0], pair[1], 0.5 * (pair[0] + pair[1]));
            let widest = Bound { size: self.width(axis, self.index_at(axis, middle)), slope: 0.0 };
            let bounds = own.iter().filter_map(|entry| {
                entry.bound(from, if entry.at < middle { End::Upper } else { End::Lower })
            });
            Interval { stretches: least_bounds([from, to], bounds.chain([widest]).collect()), to }
        };
        self.fixed_edges(axis, &own, keeps_edges).windows(2).map(interval).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Grid;

    fn unit(cells: usize) -> Mesh {
        Grid::new(&[0.0], &[1.0], &[cells]).unwrap().into()
    }

    #[test]
    fn cells_double_from_the_place_on_one_side() {
        let doubling = Refinement::new(0, 0.25, 0.05).growth(2.0).toward(End::Upper);
        let edges = unit(1).refined(&[doubling]).unwrap().edges(0);
        let near = |(a, b): (&f64, f64)| (a - b).abs() < 1e-12;
        assert!(edges.iter().zip([0.0, 0.25, 0.3, 0.4, 0.6, 1.0]).all(near), "{edges:?}");
    }

    #[test]
    fn an_edge_that_is_there_changes_nothing() {
        assert_eq!(unit(10).refined(&[Refinement::edge(0, 0.1 + 0.2)]), Ok(unit(10)));
    }

    #[test]
    fn too_many_cells_are_refused_before_they_are_made() {
        let error = unit(10).refined(&[Refinement::new(0, 0.0, 1e-11).growth(1.0)]).unwrap_err();
        assert!(error.key == "refine" && error.cause.contains("1.0e11 cells"), "{error}");
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_bound_holds(cells in 1_usize..40, places in prop::collection::vec((0.01..0.99, -9.0..0.0_f64, 1.05..4.0), 0..6)) {
            let refinements: Vec<_> = places.iter().map(|&(at, power, growth)| Refinement::new(0, at, 10_f64.powf(power)).growth(growth)).collect();
            let mesh = unit(cells).refined(&refinements).unwrap();
            prop_assert!(mesh.width_range(0)[1] <= (1.0 + 1e-8) / cells as f64);
            for Refinement { at, width, growth, .. } in refinements {
                prop_assert!(mesh.edges(0).iter().any(|edge| (edge - at).abs() < 1e-15));
                for pair in mesh.edges(0).windows(2) {
                    let distance = (pair[0] - at).abs().min((pair[1] - at).abs());
                    prop_assert!(pair[1] - pair[0] <= 1.0001 * (width + (growth - 1.0) * distance));
                }
            }
        }
    }
}
