//! The user's statement of a problem.

use radpn_mesh::{Grid, Side};
use radpn_parallel::ranks::{Communicator, GHOSTS, Partition};

use crate::{Coefficient, Constants, Material, Refusal};

/// The equations to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Linear transport: what is absorbed is lost.
    Linear,
    /// Gray radiation that heats a material, which emits in turn.
    Gray,
}

/// What happens at one side of the mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Wall {
    /// Radiation leaves, and none enters.
    Vacuum,
    /// A mirror.
    Reflective,
    /// What leaves enters at the opposite side, which must be periodic too.
    Periodic,
    /// Radiation leaves, and the far field stays as it began.
    Extrapolation,
    /// Radiation leaves, and a black body of this temperature shines in.
    Lit(Coefficient),
}

impl Wall {
    /// A wall lit by a black body, whose temperature may vary with position and time.
    pub fn lit(temperature: impl Into<Coefficient>) -> Self {
        Self::Lit(temperature.into())
    }
}

/// A model, a mesh, its materials and walls, and the state at t = 0.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) model: Model,
    pub(crate) grid: Grid,
    pub(crate) epsilon: f64,
    pub(crate) constants: Constants,
    pub(crate) materials: Vec<Material>,
    pub(crate) temperature: Option<Coefficient>,
    pub(crate) radiation_energy: Option<Coefficient>,
    pub(crate) every_wall: Option<Wall>,
    pub(crate) walls: [Option<Wall>; 6],
}

impl Problem {
    /// An empty problem with c = a = ε = 1. It still needs a material and walls.
    pub fn new(model: Model, grid: Grid) -> Self {
        Self {
            model,
            grid,
            epsilon: 1.0,
            constants: Constants::default(),
            materials: Vec::new(),
            temperature: None,
            radiation_energy: None,
            every_wall: None,
            walls: Default::default(),
        }
    }

    /// The scaling parameter ε of Fu et al. It tends to zero in the diffusion limit.
    pub fn epsilon(mut self, epsilon: f64) -> Self {
        self.epsilon = epsilon;
        self
    }

    /// The constants c and a.
    pub fn constants(mut self, constants: Constants) -> Self {
        self.constants = constants;
        self
    }

    /// Adds a material, which replaces earlier ones wholly within its region.
    pub fn material(mut self, material: Material) -> Self {
        self.materials.push(material);
        self
    }

    /// The material's temperature at t = 0, for the gray model.
    pub fn initial_temperature(mut self, value: impl Into<Coefficient>) -> Self {
        self.temperature = Some(value.into());
        self
    }

    /// The isotropic radiation energy density at t = 0. It is aT⁴ (gray) or 0 (linear) by default.
    pub fn initial_radiation_energy(mut self, value: impl Into<Coefficient>) -> Self {
        self.radiation_energy = Some(value.into());
        self
    }

    /// The wall on each side that has none of its own.
    pub fn walls(mut self, wall: Wall) -> Self {
        self.every_wall = Some(wall);
        self
    }

    /// The wall on one side.
    pub fn wall(mut self, side: Side, wall: Wall) -> Self {
        self.walls[side.index()] = Some(wall);
        self
    }

    /// The mesh.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The model.
    pub fn model(&self) -> Model {
        self.model
    }

    /// The number of materials.
    #[doc(hidden)]
    pub fn material_count(&self) -> usize {
        self.materials.len()
    }

    /// The problem on this rank's part of the mesh.
    #[doc(hidden)]
    pub fn divided(&self, communicator: &'static dyn Communicator) -> Result<Self, Refusal> {
        let (axis, ranks) = (self.grid.dimension() - 1, communicator.ranks());
        if axis == 0 && ranks > 1 {
            return Err(Refusal::new(
                "mesh.cells",
                "a slab cannot be divided among ranks; run it as one process",
            ));
        }
        let periodic = matches!(self.wall_on(Side::pair(axis)[0]), Some((Wall::Periodic, _)));
        let Some(partition) = Partition::divide(self.grid.cells(axis), periodic, communicator)
        else {
            let cause = format!(
                "{ranks} ranks divide the last axis, which needs at least {} cells for that",
                GHOSTS * ranks
            );
            return Err(Refusal::new("mesh.cells", cause));
        };
        Ok(Self { grid: self.grid.part(partition), ..self.clone() })
    }

    /// Each lit wall, with its temperature and the key of that.
    pub(crate) fn lit_walls(&self) -> impl Iterator<Item = (Side, &Coefficient, String)> {
        self.grid.sides().filter_map(|side| match self.wall_on(side) {
            Some((Wall::Lit(temperature), key)) => Some((side, temperature, key + ".temperature")),
            _ => None,
        })
    }

    /// The wall on a side, with the key that set it.
    pub(crate) fn wall_on(&self, side: Side) -> Option<(&Wall, String)> {
        let own = self.walls[side.index()].as_ref().map(|wall| (wall, format!("boundary.{side}")));
        own.or_else(|| self.every_wall.as_ref().map(|wall| (wall, "boundary.all".into())))
    }
}
