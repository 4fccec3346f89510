//! Matter that moves, and walls that ablate, as a run reports them.

use radpn_mesh::{Mesh, Remap, Side};
use radpn_physics::{Warning, WarningKind};
use radpn_timestep::Motion;

use crate::run::Run;

/// The terms of second order in v/c that are left out reach a thousandth at this share of c.
const FAST: f64 = 0.03;
/// A wall has filled too much of the cavity beyond this share of the way to its middle.
const FAR_BLOW_OFF: f64 = 0.25;
/// A wall has burnt through if this share of what it takes up leaves its back.
const LEAK: f64 = 0.01;
/// The paths that are recorded besides those of the surfaces of materials, at most.
const MOST_PATHS: usize = 40;

/// Where the matter that started at some place is now. Within a cell it keeps its share of the volume.
fn place_of(motion: &Motion, mesh: &Mesh, start: f64) -> f64 {
    let [labels, edges] = motion.edges();
    let cell = labels[1..labels.len() - 1].partition_point(|&edge| edge <= start);
    let volume = |lower: f64, upper: f64| {
        (upper - lower) * mesh.geometry().mean_area(0, 0.5 * (lower + upper), upper - lower)
    };
    let share = volume(labels[cell], start) / volume(labels[cell], labels[cell + 1]);
    let ([lower, upper], power) =
        ([edges[cell], edges[cell + 1]], i32::from(mesh.geometry().power(0)) + 1);
    match share {
        _ if [lower, upper] == [labels[cell], labels[cell + 1]] => start,
        ..=1e-9 => lower,
        0.999_999_999.. => upper,
        _ if power == 1 => lower + share * (upper - lower),
        _ => (lower.powi(power) + share * (upper.powi(power) - lower.powi(power)))
            .powf(1.0 / f64::from(power)),
    }
}

impl Run {
    /// The user's mesh, with its edges where their matter has moved to.
    pub(crate) fn present_mesh(&self) -> Mesh {
        let mesh = &self.users_mesh;
        let moved = |motion: &Motion| {
            mesh.with_edges(
                mesh.edges(0).into_iter().map(|own| place_of(motion, mesh, own)).collect(),
            )
        };
        self.integrator
            .motion()
            .filter(|own| own.edges()[0] != own.edges()[1])
            .map_or_else(|| mesh.clone(), moved)
    }

    /// `density`, `pressure` and `velocity` in each corner, if matter moves.
    pub(crate) fn flow_in_corners(&self) -> Option<[Vec<f64>; 3]> {
        let motion = self.integrator.motion()?;
        let of_cell =
            |ends: &[f64]| [0.75 * ends[0] + 0.25 * ends[1], 0.25 * ends[0] + 0.75 * ends[1]];
        Some([
            motion.densities().into_iter().flat_map(|own| [own; 2]).collect(),
            motion.pressures(&self.state().matter),
            motion.velocities().windows(2).flat_map(of_cell).collect(),
        ])
    }

    /// The same on the user's mesh. The velocity is that of a cell's mass.
    pub(crate) fn flow_fields(&self) -> Vec<(String, Vec<f64>)> {
        let Some(([density, pressure, velocity], remap)) = self.flow_in_corners().zip(self.remap())
        else {
            return Vec::new();
        };
        let momentum: Vec<_> = density.iter().zip(velocity).map(|(a, b)| a * b).collect();
        let [density, pressure, momentum] =
            [density, pressure, momentum].map(|own| remap.means_of_steps(&own));
        let velocity = momentum.iter().zip(&density).map(|(a, b)| a / b).collect();
        FLOW_FIELDS.map(String::from).into_iter().zip([density, pressure, velocity]).collect()
    }

    /// Where the paths that are recorded start, each with whether a material ends there.
    pub(crate) fn path_starts(&self) -> Vec<(f64, bool)> {
        let Some([labels, _]) = self.integrator.motion().map(Motion::edges) else {
            return Vec::new();
        };
        let materials = self.state().matter.medium().cell_materials();
        let is_surface = |edge: usize| {
            edge == 0 || edge + 1 == labels.len() || materials[2 * edge - 1] != materials[2 * edge]
        };
        let stride = labels.len().div_ceil(MOST_PATHS);
        (0..labels.len())
            .filter(|&edge| is_surface(edge) || edge % stride == 0)
            .map(|edge| (labels[edge], is_surface(edge)))
            .collect()
    }

    /// Where the matter that started at some place is now.
    pub(crate) fn place_of(&self, start: f64) -> f64 {
        self.integrator.motion().map_or(start, |own| place_of(own, &self.users_mesh, start))
    }

    /// For each wall of a substance: the brightness temperature of each face of the user's mesh.
    pub(crate) fn wall_temperatures(&self) -> Vec<(Side, Vec<f64>)> {
        let (state, remap) = (self.state(), self.remap());
        let of_side = |side: Side| {
            let solid =
                state.drives[side.index()].as_ref().filter(|own| own.is_thick())?.solid_shares()?;
            let mut glows = vec![0.0; solid.len()];
            self.integrator
                .columns()
                .into_iter()
                .flat_map(|own| own.glows(side))
                .for_each(|(face, glow)| glows[face] = solid[face] * glow);
            let means = |values: &[f64]| {
                remap.as_ref().map_or(values.to_vec(), |own: &Remap| own.means_on(side, values))
            };
            let of_face = |(glow, solid): (f64, f64)| {
                if solid > 0.0 {
                    state.matter.medium().scaling().temperature_of(glow.max(0.0) / solid)
                } else {
                    0.0
                }
            };
            Some((side, means(&glows).into_iter().zip(means(solid)).map(of_face).collect()))
        };
        state.grid().sides().filter_map(of_side).collect()
    }

    /// The highest T of the wall on each side, which is 0 unless that is of a substance.
    pub(crate) fn hottest_walls(&self) -> [f64; 6] {
        Side::ALL.map(|side| {
            self.integrator
                .columns()
                .and_then(|own| own.record(side))
                .map_or(0.0, |own| own.hottest)
        })
    }

    pub(crate) fn warnings_of_motion(&self) -> Vec<Warning> {
        let (mesh, mut warnings) = (self.problem.mesh(), Vec::new());
        let share =
            self.integrator.motion().map_or(0.0, Motion::fastest) / self.problem.speed_of_light();
        if share > FAST {
            warnings.push(WarningKind::FastFlow.saying(format!(
                "matter is too fast for equations of first order in v/c: it has reached {:.0} % of the speed of light", 100.0 * share
            )));
        }
        for (side, record) in mesh
            .grid()
            .sides()
            .filter_map(|side| Some((side, self.integrator.columns()?.record(side)?)))
        {
            let (name, axis) = (mesh.side_name(side), side.axis());
            let is_half = axis == 0 && mesh.is_solid()
                || !self.problem.open_sides().any(|own| own.axis() == axis && own != side);
            let to_middle = (mesh.grid().upper(axis) - mesh.grid().lower(axis))
                * if is_half { 1.0 } else { 0.5 };
            if record.blow_off > FAR_BLOW_OFF * to_middle {
                warnings.push(WarningKind::BlowOff.saying(format!(
                    "the wall {name} has blown off far into the cavity: its surface has come {:.2e} in, which is {:.0} % of the way to the middle; the cavity keeps its size and its holes here, and stays clear",
                    record.blow_off, 100.0 * record.blow_off / to_middle
                )));
            }
            if record.leak > LEAK {
                warnings.push(WarningKind::BurnThrough.saying(format!(
                    "heat has gone through the wall {name}: state its `thickness`"
                )));
            }
        }
        warnings
    }
}

/// The fields of matter that moves.
pub(crate) const FLOW_FIELDS: [&str; 3] = ["density", "pressure", "velocity"];
