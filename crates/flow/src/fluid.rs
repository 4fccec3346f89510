//! The cells and their motion.

use radpn_mesh::Geometry;

use crate::substep::Substep;
use crate::{Gas, Light};

/// A substep that has been cut to this share of the time to go will not get there.
const LEAST_SUBSTEP: f64 = 1e-6;

/// What acts on one end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Push {
    /// It has this velocity.
    Velocity(f64),
    /// This pressure is outside.
    Pressure(f64),
}

/// What acts on both ends, given the time since the start of an advance.
pub type Pushes<'a> = &'a dyn Fn(f64) -> [Push; 2];

/// A cell that would turn inside out, however short the substep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inverted(pub usize);

/// Cells of fixed mass along one axis.
#[derive(Clone, Debug)]
pub struct Fluid {
    pub(crate) geometry: Geometry,
    pub(crate) masses: Vec<f64>,
    /// Each edge has half of the mass of the cells beside it.
    pub(crate) edge_masses: Vec<f64>,
    /// The rising coordinates of the edges.
    pub edges: Vec<f64>,
    /// Their velocities.
    pub velocities: Vec<f64>,
    /// What each end has given to the matter, and to the light.
    pub work_of_ends: [[f64; 2]; 2],
    /// Whether there is light beyond each end, whose pressure the flow does not change.
    pub lets_light_out: [bool; 2],
    /// The longest substep that was stable when last looked at, and the cell that set it.
    pub stable_substep: f64,
    /// See [`Fluid::stable_substep`].
    pub tightest_cell: usize,
}

impl Fluid {
    /// Cells at rest, with positive masses.
    pub fn new(geometry: Geometry, edges: Vec<f64>, masses: Vec<f64>) -> Self {
        assert_eq!(edges.len(), masses.len() + 1);
        let mass = |cell: usize| masses.get(cell).copied().unwrap_or(0.0);
        Self {
            edge_masses: (0..edges.len())
                .map(|i| 0.5 * (mass(i.wrapping_sub(1)) + mass(i)))
                .collect(),
            velocities: vec![0.0; edges.len()],
            work_of_ends: [[0.0; 2]; 2],
            lets_light_out: [false; 2],
            stable_substep: f64::INFINITY,
            tightest_cell: 0,
            geometry,
            masses,
            edges,
        }
    }

    /// The mass of each cell.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }

    /// The volume of a cell.
    #[inline]
    pub fn volume(&self, cell: usize) -> f64 {
        self.volume_between(self.edges[cell], self.edges[cell + 1])
    }

    #[inline]
    pub(crate) fn volume_between(&self, lower: f64, upper: f64) -> f64 {
        (upper - lower) * self.geometry.mean_area(0, 0.5 * (lower + upper), upper - lower)
    }

    /// Whether the inner edge of a shell has all but run into r = 0.
    pub fn is_at_centre(&self) -> bool {
        self.geometry.is_curved()
            && self.velocities[0] < 0.0
            && self.edges[0] < 1e-6 * self.edges[1]
    }

    /// The kinetic energy.
    pub fn kinetic_energy(&self) -> f64 {
        self.edge_masses.iter().zip(&self.velocities).map(|(mass, u)| 0.5 * mass * u * u).sum()
    }

    /// Moves on by a time, in as many substeps as sound needs. `light` may be empty. If it fails, it has got part of the way.
    pub fn advance(
        &mut self,
        duration: f64,
        (gas, light): (&mut [Gas], &mut [Light]),
        pushes: Pushes<'_>,
    ) -> Result<(), Inverted> {
        let (mut substep, mut left) = (Substep::new(self.masses.len()), duration);
        while left > 0.0 {
            let (stable, mut cell) = substep.prepare(self, (gas, light), left);
            (self.stable_substep, self.tightest_cell) = (stable, cell);
            let mut length = left / (left / stable).ceil().max(1.0);
            loop {
                if length.is_nan() || length < LEAST_SUBSTEP * left {
                    return Err(Inverted(cell));
                }
                let now = duration - left;
                let ends = [0.5, 1.0].map(|share| pushes(now + share * length));
                match substep.take(self, (gas, light), length, ends) {
                    Ok(()) => break,
                    Err(Inverted(squeezed)) => (cell, length) = (squeezed, 0.5 * length),
                }
            }
            left -= length;
        }
        Ok(())
    }
}
