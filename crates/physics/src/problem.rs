//! The user's statement of a problem.

use std::sync::{Arc, OnceLock};

use radpn_formula::Line;
use radpn_mesh::{Geometry, Grid, Mesh, Metric, Side};
use radpn_parallel::ranks::{Communicator, GHOSTS, Partition};

use crate::spectrum::Reduced;
use crate::wall::Finish;
use crate::{
    Beam, Border, Coefficient, Constants, FlowSide, Groups, Material, Origin, Refusal, Wall,
};

/// The equations to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Linear transport: what is absorbed is lost.
    Linear,
    /// Gray radiation that heats a material, which emits in turn.
    Gray,
    /// The same in groups of photon energy: see [`Problem::groups`].
    Multigroup,
}

/// A model, a mesh, its materials and walls, and the state at t = 0.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) model: Model,
    pub(crate) mesh: Mesh,
    /// This rank's part of it.
    pub(crate) grid: Grid,
    pub(crate) epsilon: f64,
    pub(crate) constants: Constants,
    pub(crate) materials: Vec<Material>,
    pub(crate) groups: Option<Groups>,
    /// It follows from those three, and is made when it is first needed.
    pub(crate) reduced: Arc<OnceLock<Reduced>>,
    pub(crate) temperature: Option<Coefficient>,
    pub(crate) radiation_energy: Option<Coefficient>,
    pub(crate) every_wall: Option<Wall>,
    pub(crate) walls: [Option<Wall>; 6],
    pub(crate) beams: Vec<Beam>,
    /// What holds the lower and the upper side, if matter moves.
    pub(crate) flow: Option<[FlowSide; 2]>,
    pub(crate) velocity: Option<Coefficient>,
}

impl Problem {
    /// An empty problem with c = a = ε = 1. It still needs a material and walls.
    pub fn new(model: Model, grid: Grid) -> Self {
        Self::on(model, grid.into())
    }

    /// As [`Problem::new`], on a mesh that may be graded or curved.
    pub fn on(model: Model, mesh: Mesh) -> Self {
        Self {
            model,
            grid: *mesh.grid(),
            mesh,
            epsilon: 1.0,
            constants: Constants::default(),
            materials: Vec::new(),
            groups: None,
            reduced: Arc::default(),
            temperature: None,
            radiation_energy: None,
            every_wall: None,
            walls: Default::default(),
            beams: Vec::new(),
            flow: None,
            velocity: None,
        }
    }

    /// The scaling parameter ε of Fu et al. It tends to zero in the diffusion limit.
    pub fn epsilon(mut self, epsilon: f64) -> Self {
        self.epsilon = epsilon;
        self
    }

    /// The constants c and a.
    pub fn constants(mut self, constants: Constants) -> Self {
        (self.constants, self.reduced) = (constants, Arc::default());
        // The usual density of a substance depends on the units.
        for material in &mut self.materials {
            let stated = material.unbound.as_deref().unwrap_or(material);
            *material = stated.bound_to(stated.density_in(constants).as_ref());
        }
        self
    }

    /// The groups of the multigroup model.
    pub fn groups(mut self, groups: Groups) -> Self {
        (self.groups, self.reduced) = (Some(groups), Arc::default());
        self
    }

    /// Adds a material, which replaces earlier ones wholly within its region.
    pub fn material(mut self, mut material: Material) -> Self {
        self.adopt(material.coefficients_mut());
        self.materials.push(material.bound_to(material.density_in(self.constants).as_ref()));
        self.reduced = Arc::default();
        self
    }

    /// The material's temperature at t = 0, for the gray model.
    pub fn initial_temperature(mut self, value: impl Into<Coefficient>) -> Self {
        let mut value = value.into();
        self.adopt([&mut value]);
        self.temperature = Some(value);
        self
    }

    /// The isotropic radiation energy density at t = 0. It is aT⁴ (gray) or 0 (linear) by default.
    /// With groups it has Planck's spectrum, unless it is given by group or per unit of photon energy.
    pub fn initial_radiation_energy(mut self, value: impl Into<Coefficient>) -> Self {
        let mut value = value.into();
        self.adopt([&mut value]);
        self.radiation_energy = Some(value);
        self
    }

    /// Lets the matter move, on a mesh of one axis whose lower and upper side are held so. Every material then needs a
    /// [density](Material::density), and [γ](Material::gamma) or a [pressure](Material::pressure).
    pub fn flow(mut self, lower: FlowSide, upper: FlowSide) -> Self {
        self.flow = Some([lower, upper]);
        self
    }

    /// The velocity of such matter at t = 0. It is at rest by default.
    pub fn initial_velocity(mut self, value: impl Into<Coefficient>) -> Self {
        self.velocity = Some(value.into());
        self
    }

    /// The wall on each side that has none of its own.
    pub fn walls(mut self, mut wall: Wall) -> Self {
        self.adopt(wall.coefficients_mut());
        self.every_wall = Some(wall);
        self
    }

    /// The wall on one side. In r and z, the ends of the cylinder are [`Side::Z_MIN`] and [`Side::Z_MAX`].
    pub fn wall(mut self, side: Side, mut wall: Wall) -> Self {
        self.adopt(wall.coefficients_mut());
        self.walls[self.own_side(side).index()] = Some(wall);
        self
    }

    /// Adds a beam.
    pub fn beam(mut self, mut beam: Beam) -> Self {
        self.adopt([&mut beam.strength].into_iter().chain(&mut beam.temperature));
        if let Origin::Side(side, _) = &mut beam.origin {
            *side = self.own_side(*side);
        }
        self.beams.push(beam);
        self
    }

    /// The beams.
    #[doc(hidden)]
    pub fn beams(&self) -> &[Beam] {
        &self.beams
    }

    fn own_side(&self, side: Side) -> Side {
        if self.is_in_r_and_z() && side.axis() == 2 { Side::ALL[side.index() - 2] } else { side }
    }

    fn is_in_r_and_z(&self) -> bool {
        self.mesh.geometry() == Geometry::Cylindrical && self.mesh.dimension() == 2
    }

    /// Makes coefficients see this mesh's coordinates.
    fn adopt<'a>(&self, coefficients: impl IntoIterator<Item = &'a mut Coefficient>) {
        if self.is_in_r_and_z() {
            coefficients.into_iter().for_each(Coefficient::mirror_y_in_z);
        }
    }

    /// The same problem on another mesh of the same kind.
    #[doc(hidden)]
    pub fn moved_to(&self, mesh: Mesh) -> Self {
        Self { grid: *mesh.grid(), mesh, ..self.clone() }
    }

    pub(crate) fn metric(&self) -> Metric {
        Metric::new(&self.mesh, &self.grid)
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The speed at which light travels, which is c/ε.
    #[doc(hidden)]
    pub fn speed_of_light(&self) -> f64 {
        self.constants.light_speed / self.epsilon
    }

    /// The name of each material in results: its own, or its key.
    pub fn material_names(&self) -> Vec<String> {
        let name = |(index, material): (usize, &Material)| {
            material.name.clone().unwrap_or_else(|| format!("material[{index}]"))
        };
        self.materials.iter().enumerate().map(name).collect()
    }

    /// The box of the mesh, and the numbering of its cells: see [`Mesh::grid`].
    #[deprecated(note = "its centres and spacings are wrong on a graded mesh; use `mesh()`")]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The numbering of this rank's cells.
    #[doc(hidden)]
    pub fn local_grid(&self) -> &Grid {
        &self.grid
    }

    /// The model.
    pub fn model(&self) -> Model {
        self.model
    }

    /// The groups, if it has any.
    pub fn spectrum(&self) -> Option<&Groups> {
        self.groups.as_ref()
    }

    /// The number of groups. The linear and the gray model have one.
    pub fn group_count(&self) -> usize {
        self.groups.as_ref().map_or(1, Groups::count)
    }

    /// The materials of each group. The problem must be valid.
    pub(crate) fn reduced(&self) -> &Reduced {
        self.reduced.get_or_init(|| Reduced::new(self))
    }

    /// The number of materials.
    #[doc(hidden)]
    pub fn material_count(&self) -> usize {
        self.materials.len()
    }

    /// A bound on the size of the mean scattering cosine.
    #[doc(hidden)]
    pub fn largest_anisotropy(&self) -> f64 {
        let of_material =
            |material: &Material| material.anisotropy.constant().map_or(1.0, f64::abs);
        self.materials.iter().map(of_material).fold(0.0, f64::max)
    }

    /// The problem on one of some ranks that each hold the whole mesh.
    #[doc(hidden)]
    pub fn replicated(&self, ranks: &'static dyn Communicator) -> Self {
        Self { grid: self.grid.part(self.grid.partition().replicated(ranks)), ..self.clone() }
    }

    /// The problem on this rank's part of the mesh.
    #[doc(hidden)]
    pub fn divided(&self, communicator: &'static dyn Communicator) -> Result<Self, Refusal> {
        let (axis, ranks) = (self.grid.dimension() - 1, communicator.ranks());
        if axis == 0 && ranks > 1 {
            return Err(Refusal::new(
                "mesh.cells",
                "a slab cannot be divided among ranks, nor any mesh of one axis; run it as one process",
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

    /// The index of the material at a place, unless it lies in none.
    pub(crate) fn material_at(&self, [x, y, z]: [f64; 3]) -> Option<usize> {
        self.materials.iter().rposition(|material| {
            let mut inside = [0.0];
            material.covers(&Line { x: &[x], y, z, ..Line::default() }, &mut inside);
            inside[0] != 0.0
        })
    }

    /// Whether all light that it starts with or that shines in has a black body's spectrum.
    #[doc(hidden)]
    pub fn is_lit_by_black_bodies(&self) -> bool {
        let has_spectrum = |side| {
            let is_even = |own: &Coefficient| !own.is_spectral();
            !self.wall_on(side).and_then(|wall| wall.0.light()).is_none_or(|light| is_even(light.0))
        };
        self.group_count() == 1
            || !self.grid.sides().any(has_spectrum)
                && !self.radiation_energy.as_ref().is_some_and(Coefficient::is_spectral)
    }

    /// The sides through which light can pass.
    pub fn open_sides(&self) -> impl Iterator<Item = Side> {
        let borders = self.borders();
        self.grid.sides().filter(move |side| borders[side.index()] == Border::Open)
    }

    /// What each side does to a ray.
    #[doc(hidden)]
    pub fn borders(&self) -> [Border; 6] {
        Side::ALL.map(|side| self.wall_on(side).map_or(Border::Open, |wall| Border::of(wall.0)))
    }

    /// Each lit wall, with its temperature or its spectrum, and the key of that.
    pub(crate) fn lit_walls(&self) -> impl Iterator<Item = (Side, &Coefficient, String)> {
        self.grid.sides().filter_map(|side| {
            let (wall, key) = self.wall_on(side)?;
            wall.light().map(|(light, ending)| (side, light, key + ending))
        })
    }

    /// Every coefficient of the walls, with its side and its key.
    pub(crate) fn wall_coefficients(&self) -> impl Iterator<Item = (Side, &Coefficient, String)> {
        let of_finishes =
            self.grid.sides().filter_map(|side| Some((side, self.finish_on(side)?))).flat_map(
                |(side, (finish, key))| {
                    finish
                        .coefficients()
                        .map(move |(name, value)| (side, value, format!("{key}.{name}")))
                },
            );
        self.lit_walls().chain(of_finishes)
    }

    /// The radiation temperature of what shines on a side.
    pub(crate) fn wall_temperature(&self, side: Side) -> Option<Coefficient> {
        match self.wall_on(side)?.0 {
            Wall::Lit(temperature) => Some(temperature.clone()),
            wall @ (Wall::Spectrum(light) | Wall::Flux(light)) => {
                let parts = crate::spectrum::integrated(
                    self.groups.as_ref().filter(|_| light.is_spectral()),
                    light,
                );
                let constant =
                    self.constants.radiation * self.constants.light_speed / wall.phi_per_unit(self);
                Some(Coefficient::new(move |at| {
                    let energy: f64 =
                        parts.iter().map(|part| part.at([at.x, at.y, at.z], at.time, 0.0)).sum();
                    (energy / constant).powf(0.25)
                }))
            }
            _ => None,
        }
    }

    /// The wall on a side as if it were black and whole, with the key that set it. At r = 0 symmetry acts as a mirror.
    #[doc(hidden)]
    pub fn wall_on(&self, side: Side) -> Option<(&Wall, String)> {
        self.stated_wall(side).map(|(wall, key)| (wall.bare(), key))
    }

    /// What makes it otherwise, with that key.
    pub(crate) fn finish_on(&self, side: Side) -> Option<(&Finish, String)> {
        self.stated_wall(side).and_then(|(wall, key)| Some((wall.finish()?, key)))
    }

    /// Whether a detector can look in through some side.
    #[doc(hidden)]
    pub fn has_window(&self) -> bool {
        self.open_sides().any(|side| {
            self.finish_on(side).is_none_or(|own| !own.0.is_opaque() || own.0.holes.is_some())
        })
    }

    /// The key of something that the paper's schemes cannot take, if it has any.
    #[doc(hidden)]
    pub fn first_real_key(&self) -> Option<String> {
        let of_wall = |side| {
            self.finish_on(side)
                .filter(|own| own.0.emissivity.is_some())
                .map(|own| own.1 + ".emissivity")
        };
        let of_material = |(index, own): (usize, &Material)| {
            let name = if own.temperature.is_some() { "temperature" } else { "conductivity" };
            own.is_anchored().then(|| format!("material[{index}].{name}"))
        };
        self.grid
            .sides()
            .find_map(of_wall)
            .or_else(|| self.materials.iter().enumerate().find_map(of_material))
    }

    fn stated_wall(&self, side: Side) -> Option<(&Wall, String)> {
        static SYMMETRY: Wall = Wall::Reflective;
        let own = if side == Side::R_MIN && self.mesh.is_solid() {
            Some(&SYMMETRY)
        } else {
            self.walls[side.index()].as_ref()
        };
        let own = own.map(|wall| (wall, self.wall_key(side)));
        own.or_else(|| self.every_wall.as_ref().map(|wall| (wall, "boundary.all".into())))
    }

    pub(crate) fn wall_key(&self, side: Side) -> String {
        format!("boundary.{}", self.mesh.side_name(side))
    }
}
