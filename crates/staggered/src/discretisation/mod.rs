//! What never changes: the mesh, where each moment lives, its stencil, and the modes of walls.
//!
//! Nothing here knows of time or temperature.

mod axis;
mod chain;
mod layout;
mod modes;
mod stencil;

use std::sync::{Arc, OnceLock};

use radpn_linear::Shape;
use radpn_mesh::{Grid, Location, Metric, PointGrid};
use radpn_method::Method;
use radpn_moments::{Basis, HalfRange};
use radpn_physics::Setup;

pub(crate) use axis::Axis;
pub(crate) use chain::{Chain, Completed, Link};
pub(crate) use layout::{ByParity, Component, LEAD, Layout, Parity, Sides, Term};
pub(crate) use modes::Modes;
pub(crate) use stencil::Stencil;

/// Which degrees a stencil update or a stencil takes in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Degrees {
    /// l ≥ 2, as targets. As sources, all but φ, whose gradient the P1 system holds.
    Higher,
    All,
}

pub(crate) struct Discretisation {
    pub(crate) metric: Metric,
    pub(crate) points: PointGrid,
    /// The cells, as the P1 system's solver sees them.
    pub(crate) shape: Shape,
    pub(crate) axes: [Axis; 3],
    /// The widest cell along each, and the narrowest along any.
    pub(crate) widest: [f64; 3],
    pub(crate) narrowest: f64,
    pub(crate) layouts: ByParity<Layout>,
    pub(crate) components: ByParity<Vec<Component>>,
    /// What the filter adds to the opacity of each degree.
    pub(crate) filter: Vec<f64>,
    higher_chains: ByParity<Vec<Chain>>,
    all_chains: ByParity<Vec<Chain>>,
    basis: Basis,
    /// These are costly at high order, so each is made when it is first needed.
    half_ranges: [OnceLock<HalfRange>; 3],
    modes: [[OnceLock<Arc<Modes>>; Location::MOST]; Location::MOST],
}

impl Discretisation {
    pub(crate) fn new(setup: &Setup, method: &Method) -> Self {
        let (metric, grid, periodic) = (setup.metric(), setup.grid(), setup.periodic());
        let (points, geometry) = (PointGrid::new(grid, periodic), metric.mesh().geometry());
        let basis = radpn_rays::harmonics_on(metric.mesh(), method.angular_order);
        let axes = [0, 1, 2].map(|axis| Axis::new(setup, axis, method.angular_order));
        let components =
            ByParity::from_fn(|parity| Component::all(&points, geometry, &basis, parity));
        let layouts = ByParity::from_fn(|parity| Layout::new(&points, components[parity].len()));
        let chains = |degrees| {
            ByParity::from_fn(|parity| {
                let other = parity.other();
                Chain::all([&components[parity], &components[other]], &layouts[other], degrees)
            })
        };
        Self {
            metric: metric.clone(),
            points,
            shape: Shape::of(grid, periodic),
            filter: (0..=basis.order()).map(|degree| method.filter_opacity(degree)).collect(),
            higher_chains: chains(Degrees::Higher),
            all_chains: chains(Degrees::All),
            axes,
            widest: [0, 1, 2].map(|axis| metric.mesh().width_range(axis)[1]),
            narrowest: metric.smallest_width(),
            layouts,
            components,
            basis,
            half_ranges: Default::default(),
            modes: Default::default(),
        }
    }

    #[inline]
    pub(crate) fn grid(&self) -> &Grid {
        self.points.grid()
    }

    #[inline]
    pub(crate) fn dimension(&self) -> usize {
        self.grid().dimension()
    }

    /// The relative volumes along a row of points: a factor, and a line that is the same for all rows.
    #[inline]
    pub(crate) fn volumes(&self, location: Location, row: usize) -> (f64, &[f64]) {
        let indices = self.points.indices(row);
        let along = |axis: usize| self.axes[axis].volumes(location.is_on_face(axis));
        (along(1)[indices[1]] * along(2)[indices[2]], along(0))
    }

    /// The factor on a difference along y or z for a row of points, and 1 for x. Beyond a wall u is zero.
    #[inline]
    pub(crate) fn slopes(&self, location: Location, row: usize) -> [f64; 3] {
        let indices = self.points.indices(row);
        let slope = |axis: usize| {
            let [upper, lower] =
                self.axes[axis].stencil(0, location.is_on_face(axis)).weights(indices[axis]);
            if upper == 0.0 { -lower } else { upper }
        };
        [1.0, slope(1), slope(2)]
    }

    /// N of P_N.
    pub(crate) fn order(&self) -> usize {
        self.basis.order()
    }

    /// The number of moments up to a degree.
    pub(crate) fn count_up_to(&self, degree: usize) -> usize {
        self.basis.of_degree(degree).end
    }

    pub(crate) fn chains(&self, parity: Parity, degrees: Degrees) -> &[Chain] {
        if degrees == Degrees::Higher {
            &self.higher_chains[parity]
        } else {
            &self.all_chains[parity]
        }
    }

    /// The components that live at a location, in the order of the basis.
    pub(crate) fn components_at(&self, location: Location) -> Vec<usize> {
        let all = &self.components[Parity::at(location)];
        let mut found: Vec<_> = (0..all.len()).filter(|&c| all[c].location == location).collect();
        found.sort_by_key(|&c| all[c].moment);
        found
    }

    /// The modes of the moments at a location, on surfaces that are normal to the axes of `normals`.
    /// There are none if no moment lives there.
    pub(crate) fn modes(&self, location: Location, normals: Location) -> Option<Arc<Modes>> {
        let (components, all) =
            (self.components_at(location), &self.components[Parity::at(location)]);
        let first = all[*components.first()?].moment;
        let make = || {
            let blocks = normals.axes().filter_map(|axis| {
                let half_range =
                    self.half_ranges[axis].get_or_init(|| HalfRange::new(&self.basis, axis));
                let block = half_range.blocks().iter().find(|block| block.moments[0] == first)?;
                Some((block, self.metric.mesh().width_range(axis)[0]))
            });
            let blocks: Vec<_> = blocks.collect();
            Arc::new(Modes::new(components.clone(), all, &blocks, &self.filter))
        };
        Some(self.modes[location.index()][normals.index()].get_or_init(make).clone())
    }
}
