//! One pass over the moments of one parity, with the other frozen. Every point becomes
//!
//! ```text
//! keep · u + gain · f,    f = −Σₖ Aₖ ∂ₖu
//! ```
//!
//! with factors that depend on z = τσₗ, where τ = ch. Points on walls and opaque surfaces are
//! the patches' to set.

mod decay;
mod line;

use radpn_mesh::{Location, PointGrid};
use radpn_parallel::rows::work_spaces;
use radpn_parallel::simd::{Ahead, Span};
use radpn_parallel::{Aligned, lanewise, vectorised};
use radpn_physics::{Drive, PointOpacity};

use crate::discretisation::{Degrees, Discretisation, LEAD, Lines, Parity, Sides, Target};
use crate::state::Moments;
use decay::{decay, halvings};
pub(crate) use line::{add_streaming, fetch_ahead};

/// Rewinding multiplies round-off by eᶻ. Beyond this z a moment has forgotten its start anyway.
const DEEPEST_REWIND: f64 = 18.0;

/// What a sweep computes.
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
        if matches!(self, Self::Response | Self::Product) { Degrees::All } else { Degrees::Tail }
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
        }
    }
}

/// The factors along a row of one location. They are kept for the next row, which often has the
/// same opacities.
struct Factors {
    /// The rule, τ and the row's volume that they are for, and the first row with their opacities.
    hold_for: Option<(Rule, f64, f64, usize)>,
    /// `keep` and `gain`, for each degree if degrees differ in their opacity.
    lines: Aligned,
}

/// One thread's work space.
struct Scratch {
    /// By location.
    factors: Vec<Factors>,
    opacity: Aligned,
    phi_mass: Aligned,
    /// What a link leaves for the next.
    carried: Aligned,
}

pub(crate) struct Sweep {
    by_degree: bool,
    scratch: Vec<Scratch>,
}

impl Sweep {
    pub(crate) fn new(discretisation: &Discretisation, anisotropic: bool) -> Self {
        let Discretisation { points, filter, .. } = discretisation;
        let by_degree = anisotropic || filter.iter().any(|&sigma| sigma != 0.0);
        let lines = |count: usize| Aligned::zeros(count * points.pitch(), 0);
        let factors = |_| Factors {
            hold_for: None,
            lines: lines(2 * if by_degree { filter.len().div_ceil(2) } else { 1 }),
        };
        let scratch = work_spaces(|| Scratch {
            factors: points.locations().map(factors).collect(),
            opacity: lines(1),
            phi_mass: lines(1),
            carried: lines(1),
        });
        Self { by_degree, scratch }
    }

    pub(crate) fn run(
        &mut self,
        discretisation: &Discretisation,
        opacity: &PointOpacity,
        update: Update<'_>,
        target: &mut Moments,
    ) {
        let Update { rule, parity, other, .. } = update;
        let (links, components) =
            (discretisation.links(parity, update.degrees), &discretisation.components[parity]);
        if links.is_empty() {
            return;
        }
        let (points, layout, by_degree) = (&discretisation.points, target.layout, self.by_degree);
        let each = |row: usize, values: &mut [f64], scratch: &mut Scratch| {
            let mut sides: [Option<(Sides, [f64; 3])>; Location::MOST] = [None; _];
            for location in points
                .locations()
                .filter(|&at| Parity::at(at) == parity && points.is_inner_row(at, row))
            {
                sides[location.index()] =
                    Some((other.layout.sides(location, row), discretisation.slopes(location, row)));
                find_factors(discretisation, opacity, &update, location, row, scratch);
            }
            if let Some(cells) = points.cells_of_row(row) {
                let mass = points.grid().row(update.phi_mass, cells);
                scratch.phi_mass[..mass.len()].copy_from_slice(mass);
                discretisation.metric.weigh(cells, &mut scratch.phi_mass[..mass.len()]);
            }
            let Scratch { factors, phi_mass, carried, .. } = scratch;
            let (newest, other, carried) =
                (other.layout.newest_row(row), &other.values[..], &mut carried[..]);
            let start = update.start.map(|start| start.row(row));
            let mut by_location: [&[f64]; Location::MOST] = Default::default();
            by_location
                .iter_mut()
                .zip(&*factors)
                .for_each(|(lines, factors)| *lines = &factors.lines);
            vectorised!(|simd| for link in links {
                let Some((sides, slopes)) = &sides[link.location.index()] else { continue };
                let span = Span::covering(simd, points.grid().cells(0));
                let ahead = [
                    Ahead::new(simd, values, link.fetches[0]),
                    Ahead::new(simd, other, newest + link.fetches[1]),
                ];
                let mut target = None;
                if let Some(component) = link.completes {
                    let (degree, first) =
                        (components[component].degree, component * layout.pitch + LEAD);
                    let slot = if by_degree { degree / 2 } else { 0 };
                    let (keep, gain) = by_location[link.location.index()]
                        [2 * slot * points.pitch()..]
                        .split_at(points.pitch());
                    let (keep, start) = (
                        if degree == 0 { &phi_mass[..] } else { keep },
                        start.map(|row| &row[first..]),
                    );
                    target = Some(Target { line: &mut values[first..], start, keep, gain });
                }
                link.stream(
                    span,
                    Lines {
                        other,
                        sides,
                        x: &discretisation.axes[0],
                        slopes,
                        carried,
                        target,
                        ahead,
                    },
                );
                if let Some(component) = link.completes
                    && rule != Rule::Product
                {
                    layout.fill_ghosts(&mut values[component * layout.pitch..]);
                }
            });
        };
        let (rows, values) = target.rows_mut();
        rows.reduce_with(&mut self.scratch, values, each, |(), ()| ());
    }
}

/// Brings the factors to one row of one location.
fn find_factors(
    discretisation: &Discretisation,
    opacity: &PointOpacity,
    update: &Update<'_>,
    location: Location,
    row: usize,
    scratch: &mut Scratch,
) {
    let (Discretisation { points, filter, .. }, &Update { rule, length, floor, .. }) =
        (discretisation, update);
    let (factors, sigma) = (&mut scratch.factors[location.index()], &mut scratch.opacity[..]);
    let is_weighted = rule == Rule::Product && !discretisation.metric.mesh().is_uniform();
    let (across, volumes) =
        if is_weighted { discretisation.volumes(location, row) } else { (1.0, &[][..]) };
    let wanted = opacity.first_row_like(location, row).map(|row| (rule, length, across, row));
    if std::mem::replace(&mut factors.hold_for, wanted) == wanted && wanted.is_some() {
        return;
    }
    for (slot, lines) in factors.lines.chunks_exact_mut(2 * points.pitch()).enumerate() {
        let degree = (2 * slot + usize::from(location.is_odd())).min(filter.len() - 1);
        opacity.damping(location, row, degree, filter[degree] + floor, sigma);
        let (keep, gain) = lines.split_at_mut(points.pitch());
        write_factors(rule, length, sigma, keep, gain);
        lanewise!(volumes.len(), read[volumes], write[keep, gain], {
            (keep, gain) = (keep * (across * volumes), gain * (across * volumes));
        });
        // Walls and the padding stay as they are, or zero.
        let kept = f64::from(matches!(rule, Rule::Exact | Rule::Rewind));
        for outside in outside(points, location) {
            keep[outside.clone()].fill(kept);
            gain[outside].fill(0.0);
        }
    }
}

/// The places in a line that are not inside the mesh.
fn outside(points: &PointGrid, location: Location) -> [std::ops::Range<usize>; 2] {
    [
        0..usize::from(location.is_on_face(0) && !points.is_periodic(0)),
        points.grid().cells(0)..points.pitch(),
    ]
}

fn write_factors(rule: Rule, length: f64, sigma: &[f64], keep: &mut [f64], gain: &mut [f64]) {
    let count = sigma.len();
    match rule {
        Rule::Exact => {
            let [largest] = lanewise!(count, read[sigma], max[largest], {
                largest = sigma.max(largest);
            });
            let halvings = halvings(length * largest);
            lanewise!(count, read[sigma], write[keep, gain], {
                let [kept, mean] = decay(length * sigma, halvings);
                (keep, gain) = (kept, length * mean);
            })
        }
        Rule::Rewind => {
            for i in 0..count {
                let z = (length * sigma[i]).min(DEEPEST_REWIND);
                (keep[i], gain[i]) =
                    (z.exp(), if z > 0.0 { -z.exp_m1() / sigma[i] } else { -length });
            }
            []
        }
        Rule::BackwardEuler | Rule::Response => {
            let from_start = f64::from(rule == Rule::BackwardEuler);
            lanewise!(count, read[sigma], write[keep, gain], {
                let survival = 1.0 / (1.0 + length * sigma);
                (keep, gain) = (from_start * survival, length * survival);
            })
        }
        Rule::Product => {
            gain.fill(-length);
            lanewise!(count, read[sigma], write[keep], {
                keep = 1.0 + length * sigma;
            })
        }
    };
}
