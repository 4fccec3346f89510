//! Which transport a problem gets. `benchmarks/defaults.py --rivals` measures the boundaries.

use radpn_io::Case;
use radpn_mesh::Mesh;
use radpn_method::{Filter, FilterKind, Scheme};
use radpn_physics::{Refusal, least_depth};
use radpn_tuning::TUNING;
use serde::{Deserialize, Serialize};

/// What the light of a problem does, as far as that decides the transport.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Regime {
    /// It depends on one cosine, which a few harmonics resolve.
    Slab,
    /// It has no long free path, and is nearly isotropic.
    Opaque,
    /// It travels so short a way that explicit steps can follow it.
    Pulse,
    /// It crosses a void or a thin gas many times.
    Streaming,
    /// It meets matter that moves, or a wall of a substance, which only S_N can follow.
    Moving,
}

impl Regime {
    /// That of a case which is solved on some mesh.
    pub(crate) fn of(Case { problem, schedule, .. }: &Case, mesh: &Mesh) -> Result<Self, Refusal> {
        let axes = || 0..mesh.dimension();
        let narrowest = axes().map(|axis| mesh.width_range(axis)[0]).fold(f64::INFINITY, f64::min);
        let cells = axes().map(|axis| mesh.cells(axis)).max().unwrap_or(1);
        // A stepper has the least end, and may be taken to any.
        let end = if schedule.end > f64::MIN_POSITIVE { schedule.end } else { f64::INFINITY };
        let crossings = problem.speed_of_light() * end / (narrowest * cells as f64);
        Ok(match () {
            _ if problem.first_moving_key().is_some() => Self::Moving,
            _ if mesh.dimension() == 1
                && !mesh.geometry().is_curved()
                && TUNING.slabs_take_harmonics =>
            {
                Self::Slab
            }
            _ if least_depth(&problem.moved_to(mesh.clone()), schedule.end)?
                >= TUNING.opaque_depth =>
            {
                Self::Opaque
            }
            _ if mesh.dimension() > 1 && crossings <= TUNING.pulse_crossings => Self::Pulse,
            _ => Self::Streaming,
        })
    }

    pub(crate) fn scheme(self) -> Scheme {
        if matches!(self, Self::Streaming | Self::Moving) { Scheme::Sn } else { Scheme::Staggered }
    }

    /// The order of P_N beyond which S_N is the cheaper. Implicit steps of P_N grow dear far faster with the order.
    pub(super) fn highest_harmonic(self) -> usize {
        if self == Self::Pulse {
            TUNING.highest_harmonics[1] as usize
        } else {
            TUNING.highest_harmonics[0] as usize
        }
    }

    /// The filter of P_N. It damps the ripples of a pulse, and the degrees that stand still in a void.
    pub(super) fn filter(self, Case { problem, schedule, .. }: &Case) -> Option<Filter> {
        let travelled = problem.speed_of_light() * schedule.end;
        let strength = TUNING.filter_depth / travelled.min(problem.mesh().grid().longest_side());
        // To two digits, so that it is short to paste.
        let strength = format!("{strength:.1e}").parse().unwrap_or(strength);
        let is_wanted = matches!(self, Self::Pulse | Self::Streaming)
            && strength > 0.0
            && strength < f64::INFINITY;
        is_wanted.then(|| Filter::new(FilterKind::Exponential, strength))
    }

    pub(super) fn reason(self, stated: &Case) -> &'static str {
        match self {
            Self::Slab => "the problem is a slab",
            Self::Opaque => "light has no long free path",
            Self::Pulse => "light crosses the mesh only a few times",
            Self::Streaming => "light streams across a void or a thin medium",
            Self::Moving if stated.problem.has_flow() => "matter moves",
            Self::Moving => "a thick wall takes up heat",
        }
    }
}
