//! One pass over the moments of one parity, with the other frozen. Every point becomes
//!
//! ```text
//! keep · u + gain · f,    f = −Σₖ Aₖ ∂ₖu
//! ```
//!
//! with factors that depend on z = τσₗ, where τ = ch. Points on walls and opaque surfaces are
//! the patches' to set. The stencil update only picks up their u and f.

mod decay;
mod factors;
mod kernel;
mod line;
mod lit;

use std::ops::Range;

use arrayvec::ArrayVec;
use radpn_mesh::Location;
use radpn_parallel::rows::{RowLoop, work_spaces};
use radpn_parallel::simd::WIDEST_OF_ALL;
use radpn_parallel::{Aligned, widely_vectorised};
use radpn_physics::{Drive, PointOpacity};

use crate::boundary::{Patches, Sampler};
use crate::discretisation::{Chain, Degrees, Discretisation, Parity};
use crate::state::Moments;
use factors::Factors;
use kernel::{Lines, Place};
pub(crate) use line::add_streaming;
pub(crate) use lit::Lit;

/// What a stencil update computes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rule {
    /// e⁻ᶻ u + τf (1 − e⁻ᶻ)/z, which is exact for a frozen f.
    Exact,
    /// The inverse of [`Rule::Exact`].
    Rewind,
    /// (u + τf)/(1 + z)
    BackwardEuler,
    /// τf/(1 + z): what backward Euler makes of the streaming alone.
    Response,
    /// (1 + z) u − τf, times the volume: the left-hand side of backward Euler. It fills no ghosts.
    Product,
}

impl Rule {
    fn degrees(self) -> Degrees {
        if matches!(self, Self::Response | Self::Product) { Degrees::All } else { Degrees::Higher }
    }
}

/// One update of one parity.
#[derive(Clone, Copy)]
pub(crate) struct Update<'a> {
    pub(crate) rule: Rule,
    pub(crate) parity: Parity,
    pub(crate) degrees: Degrees,
    /// What shines in, if the flux on the walls is advanced.
    pub(crate) drives: &'a [Option<Drive>],
    /// τ
    pub(crate) length: f64,
    /// u, if that is not what the target holds.
    pub(crate) start: Option<&'a Moments>,
    /// The other parity.
    pub(crate) other: &'a Moments,
    /// What every degree sees besides the material and the filter.
    pub(crate) floor: f64,
    /// For [`Rule::Product`]: what stands for φ's 1 + z in each cell.
    pub(crate) phi_mass: &'a [f64],
    /// Where the moments may differ from zero, if that is not everywhere.
    pub(crate) lit: Option<&'a Lit>,
}

impl<'a> Update<'a> {
    /// An update in place.
    pub(crate) fn new(rule: Rule, parity: Parity, length: f64, other: &'a Moments) -> Self {
        Self {
            rule,
            parity,
            degrees: rule.degrees(),
            drives: &[],
            length,
            start: None,
            other,
            floor: 0.0,
            phi_mass: &[],
            lit: None,
        }
    }
}

/// One thread's work space.
struct Scratch {
    /// By location.
    factors: Vec<Factors>,
    phi_mass: Aligned,
    carried: Aligned,
}

pub(crate) struct Updater {
    by_degree: bool,
    scratch: Vec<Scratch>,
}

impl Updater {
    pub(crate) fn new(discretisation: &Discretisation, anisotropic: bool) -> Self {
        let Discretisation { points, filter, layouts, .. } = discretisation;
        let by_degree = anisotropic || filter.iter().any(|&sigma| sigma != 0.0);
        let (slots, pitch) =
            (if by_degree { filter.len().div_ceil(2) } else { 1 }, layouts.even.pitch);
        let scratch = work_spaces(|| Scratch {
            factors: points
                .locations()
                .map(|location| Factors::new(location, slots, pitch))
                .collect(),
            phi_mass: Aligned::zeros(pitch, 0),
            carried: Aligned::zeros(pitch, 0),
        });
        Self { by_degree, scratch }
    }

    /// Points on walls stay as they are, and those on surfaces count as plain ones.
    pub(crate) fn run(
        &mut self,
        discretisation: &Discretisation,
        opacity: &PointOpacity,
        update: Update<'_>,
        target: &mut Moments,
    ) {
        self.run_rows(
            discretisation,
            opacity,
            None,
            update,
            0..discretisation.points.rows(),
            target,
        );
    }

    /// The same for some rows. The points of `patches` are left for those to set.
    pub(crate) fn run_rows(
        &mut self,
        discretisation: &Discretisation,
        opacity: &PointOpacity,
        patches: Option<&Patches>,
        update: Update<'_>,
        rows: Range<usize>,
        target: &mut Moments,
    ) {
        let Update { rule, parity, degrees, other, .. } = update;
        let chains = discretisation.chains(parity, degrees);
        let Some(first) = chains.first().map(Chain::first) else { return };
        let (points, layout, by_degree) = (&discretisation.points, target.layout, self.by_degree);
        let width = points.grid().cells(0);
        let each = |row: usize, values: &mut [f64], scratch: &mut Scratch| {
            let lit = update.lit.map_or(0..width, |lit| lit.along(row));
            if lit.is_empty() {
                return;
            }
            let Scratch { factors, phi_mass, carried } = scratch;
            let mut samplers = ArrayVec::<Sampler<'_>, { Patches::MOST_IN_ROW }>::new();
            let mut by_location = [const { 0..0 }; Location::MOST];
            let in_row = patches.into_iter().flat_map(|all| all.in_row(parity, degrees, row));
            for (index, (location, sampler)) in in_row.enumerate() {
                let own = &mut by_location[location.index()];
                *own = index - own.len()..index + 1;
                samplers.push(sampler);
            }
            let mut places = [None; Location::MOST];
            for (location, factors) in points.locations().zip(&mut *factors) {
                let samplers = &samplers[by_location[location.index()].clone()];
                let is_swept = !samplers.is_empty() || points.is_inner_row(location, row);
                if Parity::at(location) == parity && is_swept {
                    factors.find(discretisation, opacity, &update, row);
                    samplers.iter().for_each(|sampler| factors.pass_streaming(sampler.points));
                    places[location.index()] = Some(Place {
                        sides: other.layout.sides(location, row),
                        slopes: discretisation.slopes(location, row),
                        factors: factors.lines(),
                        has_patch: !samplers.is_empty(),
                    });
                }
            }
            if let Some(cells) = points.cells_of_row(row).filter(|_| !update.phi_mass.is_empty()) {
                phi_mass[..width].copy_from_slice(points.grid().row(update.phi_mass, cells));
                discretisation.metric.weigh(cells, &mut phi_mass[..width]);
            }
            let start = update.start.map(|start| start.row(row));
            if rule != Rule::Response {
                samplers
                    .iter()
                    .for_each(|sampler| sampler.take_start(start.unwrap_or(values), layout.pitch));
            }
            let mut lines = Lines {
                pitch: layout.pitch,
                x: &discretisation.axes[0],
                places: &places,
                by_degree,
                phi_mass,
                other: &other.values,
                row_start: row * other.layout.row_len,
                has_layers: discretisation.dimension() == 3,
                swept: lit.start / WIDEST_OF_ALL * WIDEST_OF_ALL..lit.end.min(width),
                carried,
                start,
                target: values,
            };
            widely_vectorised!(|simd| lines.update(simd, chains));
            samplers.iter().for_each(|sampler| sampler.take_streaming(values, layout.pitch));
            factors.iter_mut().for_each(Factors::stop_passing);
            if rule != Rule::Product && points.is_periodic(0) {
                let lines = values.chunks_exact_mut(layout.pitch).skip(first);
                lines.for_each(|line| layout.fill_ghosts(line));
            }
        };
        let values = &mut target.values[rows.start * layout.row_len..rows.end * layout.row_len];
        let each =
            |row: usize, values, scratch: &mut Scratch| each(rows.start + row, values, scratch);
        RowLoop::new(rows.len(), 2 * layout.row_len).reduce_with(
            &mut self.scratch,
            values,
            each,
            |(), ()| (),
        );
    }
}
