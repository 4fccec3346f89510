//! All that a ray needs to know of one moment, on the whole mesh. A snapshot can keep it.

use std::f64::consts::PI;

use radpn_mesh::{Geometry, Grid, Mesh, Metric, Side};
use radpn_parallel::Aligned;
use radpn_parallel::ranks::on_any;
use radpn_physics::{Border, Constants, Drive, Matter, Origin, Source};
use serde::{Deserialize, Serialize};

use super::features::{Region, regions};
use crate::tracer::Tracer;
use crate::vector::{Vector, unit};
use crate::{Beams, harmonics_on};

/// The first byte of a stored scene.
const FORMAT: u8 = 1;
const GEOMETRIES: [Geometry; 3] = [Geometry::Cartesian, Geometry::Cylindrical, Geometry::Spherical];
const BORDERS: [Border; 3] = [Border::Open, Border::Mirror, Border::Periodic];

/// The state of a run, on the cells of one rank.
pub struct Light<'a> {
    /// The material.
    pub matter: &'a Matter,
    /// The kind of each side.
    pub borders: [Border; 6],
    /// φ of each group, without the beams.
    pub phi: &'a [Aligned],
    /// The highest degree that the transport scatters by.
    pub degree: usize,
    /// If that is above 0, by group: the moments in the order of [`Beams::directed`].
    pub moments: Vec<Vec<f64>>,
    /// Whether the cells are the corners of others, whose values belong to the vertices.
    pub has_corners: bool,
    /// The source.
    pub source: Option<&'a Source>,
    /// By side: what shines in.
    pub drives: &'a [Option<Drive>],
    /// The net flux of a group out through a side at a cell.
    pub wall_flux: &'a dyn Fn(Side, usize, usize) -> f64,
    /// The beams.
    pub beams: Option<&'a Beams>,
}

/// The light of one beam that scatters with a bias.
#[derive(Serialize, Deserialize)]
pub(super) struct Glint {
    /// By cell: the mean direction. Times g, it is the parameter of a Henyey–Greenstein lobe.
    pub(super) directions: Vec<Vector>,
    /// σₛφ, by cell and group.
    pub(super) scattered: Vec<f64>,
}

/// A beam that starts at a point, as if it came from all of its cell.
#[derive(Serialize, Deserialize)]
pub(super) struct Lamp {
    pub(super) cell: usize,
    /// Its cone: the axis along those of the mesh, and the cosine of the half angle.
    pub(super) axis: Vector,
    pub(super) cosine: f64,
    /// Within that, by group.
    pub(super) emission: Vec<f64>,
}

/// Intensities are in the unit of φ, so that isotropic light has the intensity φ.
#[derive(Serialize, Deserialize)]
pub struct Scene {
    geometry: usize,
    edges: Vec<Vec<f64>>,
    borders: [usize; 6],
    pub(super) has_corners: bool,
    pub(super) groups: usize,
    /// The problem's c, a and ε.
    constants: [f64; 3],
    /// By cell and group: the opacity, what is emitted or scattered evenly, and φ.
    pub(super) extinction: Vec<f64>,
    pub(super) emission: Vec<f64>,
    pub(super) phi: Vec<f64>,
    /// By side, face and group: what it gives off, and if it mirrors, that share.
    pub(super) walls: [Vec<f64>; 6],
    pub(super) mirrored: [Vec<f64>; 6],
    /// By side and face: the share that blocks the view from outside, if any does.
    pub(super) solid: [Vec<f64>; 6],
    /// What each harmonic from degree 1 to `degree` adds to the emission: by cell, group and harmonic.
    pub(super) degree: usize,
    pub(super) moments: Vec<f64>,
    pub(super) glints: Vec<Glint>,
    /// g by cell, unless it is 0 everywhere.
    pub(super) cosines: Vec<f64>,
    pub(super) lamps: Vec<Lamp>,
    pub(super) regions: Vec<Region>,
}

/// The whole of a field that has any number of values in each cell, on every rank.
fn whole(grid: &Grid, field: Vec<f64>) -> Vec<f64> {
    if !grid.partition().is_divided() || field.is_empty() {
        return field;
    }
    let mut whole = vec![0.0; field.len() / grid.cell_count() * grid.whole().cell_count()];
    grid.partition().replicate(&field, &mut whole);
    whole
}

impl Light<'_> {
    fn by_cell_and_group(&self, value: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let (cells, value) = (0..self.matter.medium().grid().cell_count(), &value);
        cells.flat_map(|cell| (0..self.phi.len()).map(move |group| value(cell, group))).collect()
    }

    fn extinction(&self, cell: usize, group: usize) -> f64 {
        let own = self.matter.opacity(group, cell);
        own.rosseland + own.scattering * (1.0 - self.matter.forward_peak(cell, self.degree))
    }

    /// The source of every direction in the transport's own equation. Beams that scatter with a bias are not in it.
    fn emission(&self) -> Vec<f64> {
        let mut emission = self.by_cell_and_group(|cell, group| {
            let own = self.matter.opacity(group, cell);
            let beams = self.beams.and_then(|beams| beams.light(group).get(cell));
            let even = if self.matter.anisotropy().is_empty() { own.scattering } else { 0.0 };
            (self.extinction(cell, group) - own.absorption) * self.phi[group][cell]
                + self.source.map_or(0.0, |source| source.stated(group)[cell])
                + beams.map_or(0.0, |phi| (even + (own.rosseland - own.absorption).max(0.0)) * phi)
        });
        for (cell, emission) in
            emission.chunks_mut(self.phi.len()).enumerate().filter(|_| self.matter.is_thermal())
        {
            for (group, (sum, planck)) in
                emission.iter_mut().zip(self.matter.planck_spectrum(cell)).enumerate()
            {
                *sum += self.matter.absorption_of(group)[cell] * planck;
            }
        }
        emission
    }

    fn biased_moments(&self) -> Vec<f64> {
        if self.degree == 0 {
            return Vec::new();
        }
        let basis = harmonics_on(self.matter.medium().metric().mesh(), self.degree);
        let (harmonics, mut biased) = (&basis.moments()[1..], Vec::new());
        let beams = self.beams.filter(|beams| !beams.light(0).is_empty());
        let mut of_beams =
            beams.into_iter().flat_map(|beams| beams.moments_beyond_lobes(self.matter, &basis));
        for cell in 0..self.matter.medium().grid().cell_count() {
            for (group, moments) in self.moments.iter().enumerate() {
                let pairs = moments[cell * harmonics.len()..].iter().zip(harmonics);
                biased.extend(pairs.map(|(own, y)| {
                    (own + of_beams.next().unwrap_or(0.0))
                        * self.matter.scattering_by_degree([group, cell], y.degree, self.degree)
                }));
            }
        }
        biased
    }

    /// The first scattering takes the whole phase function (Nakajima and Tanaka, JQSRT 40, 1988).
    fn glints(&self) -> Vec<Glint> {
        let (grid, groups, cosines) =
            (self.matter.medium().grid(), self.phi.len(), self.matter.anisotropy());
        let Some(beams) =
            self.beams.filter(|beams| !cosines.is_empty() && !beams.light(0).is_empty())
        else {
            return Vec::new();
        };
        let of_shaft = |shaft| {
            let (mut directions, mut scattered) =
                (vec![[0.0; 3]; grid.cell_count()], vec![0.0; grid.cell_count() * groups]);
            for (cell, light, flux) in beams.light_of(shaft) {
                directions[cell] =
                    flux.map(|own| own / light.iter().sum::<f64>().max(f64::MIN_POSITIVE));
                (0..groups).for_each(|group| {
                    scattered[cell * groups + group] =
                        self.matter.opacity(group, cell).scattering * light[group]
                });
            }
            Glint {
                directions: whole(grid, directions.into_flattened()).as_chunks().0.into(),
                scattered: whole(grid, scattered),
            }
        };
        beams.shafts.iter().map(of_shaft).collect()
    }

    fn lamps(&self, tracer: &Tracer) -> Vec<Lamp> {
        let (metric, groups) = (Metric::from(&tracer.mesh), self.phi.len());
        let of_shaft = |shaft: &crate::beams::Shaft| {
            let Origin::Point(at, cone) = &shaft.origin else { return None };
            let cell = tracer.cell(tracer.indices(tracer.point(at)));
            let ([x, y, z], cosine) = cone.map_or(([0.0; 3], -1.0), |(axis, degrees)| {
                (unit(axis), degrees.to_radians().cos())
            });
            let axis =
                if tracer.mesh.geometry() == Geometry::Cylindrical { [x, z, y] } else { [x, y, z] };
            let factor = 2.0 / ((1.0 - cosine) * metric.volume(cell));
            let emission = (0..groups).map(|group| factor * shaft.power_of(group)).collect();
            (cosine < 1.0).then_some(Lamp { cell, axis, cosine, emission })
        };
        self.beams.iter().flat_map(|beams| &beams.shafts).filter_map(of_shaft).collect()
    }

    /// By open side: so many values for each face, of which `value` gives one for a drive, a side, a cell and its number.
    /// A side has none if its drive is not `wanted`.
    fn on_walls(
        &self,
        count: usize,
        wanted: fn(&Drive) -> bool,
        value: impl Fn(&Drive, Side, usize, usize) -> f64,
    ) -> [Vec<f64>; 6] {
        let (grid, mut walls) = (self.matter.medium().grid(), <[Vec<f64>; 6]>::default());
        for side in grid.sides().filter(|side| self.borders[side.index()] == Border::Open) {
            let (wall, drive) = (&mut walls[side.index()], self.drives[side.index()].as_ref());
            if on_any(grid.partition().communicator(), [drive.is_some_and(wanted)]) == [false] {
                continue;
            }
            wall.resize(grid.whole().wall_cells(side).len() * count, 0.0);
            for (drive, cell) in drive
                .into_iter()
                .cycle()
                .zip(grid.wall_cells(side).filter(|cell| grid.owned_cells().contains(cell)))
            {
                let first = grid.whole().wall_face(side, grid.global_cell(cell)) * count;
                (0..count)
                    .for_each(|number| wall[first + number] = value(drive, side, cell, number));
            }
            grid.partition().communicator().sum(wall);
        }
        walls
    }
}

impl Scene {
    /// All ranks make it together.
    pub fn new(light: &Light<'_>) -> Self {
        let (medium, groups) = (light.matter.medium(), light.phi.len());
        let (grid, mesh, scaling) =
            (medium.grid(), &medium.metric().present_mesh(), medium.scaling());
        let mut scene = Self {
            geometry: GEOMETRIES.iter().position(|&own| own == mesh.geometry()).unwrap_or(0),
            edges: (0..mesh.dimension()).map(|axis| mesh.edges(axis)).collect(),
            borders: light
                .borders
                .map(|border| BORDERS.iter().position(|&own| own == border).unwrap_or(0)),
            has_corners: light.has_corners,
            groups,
            constants: [
                scaling.constants.light_speed,
                scaling.constants.radiation,
                scaling.epsilon,
            ],
            extinction: whole(
                grid,
                light.by_cell_and_group(|cell, group| light.extinction(cell, group)),
            ),
            emission: whole(grid, light.emission()),
            phi: whole(grid, light.by_cell_and_group(|cell, group| light.phi[group][cell])),
            walls: light.on_walls(
                groups,
                |_| true,
                |drive, side, cell, group| {
                    drive
                        .response(group, grid.wall_face(side, cell))
                        .radiosity((light.wall_flux)(side, group, cell))
                        .max(0.0)
                },
            ),
            mirrored: light.on_walls(groups, Drive::mirrors, |drive, side, cell, group| {
                drive.response(group, grid.wall_face(side, cell)).mirrored
            }),
            solid: light.on_walls(
                1,
                |drive| drive.solid_shares().is_some(),
                |drive, side, cell, _| {
                    drive.solid_shares().map_or(0.0, |shares| shares[grid.wall_face(side, cell)])
                },
            ),
            degree: light.degree,
            moments: whole(grid, light.biased_moments()),
            glints: light.glints(),
            cosines: whole(grid, light.matter.anisotropy().into()),
            lamps: light.lamps(&Tracer::new(mesh, light.borders)),
            regions: Vec::new(),
        };
        scene.regions = regions(medium, &scene);
        scene
    }

    /// The radiance for which an intensity of 1 stands.
    pub(super) fn unit(&self) -> f64 {
        1.0 / (4.0 * PI * self.constants[2])
    }

    /// The problem's constants, and its ε.
    pub fn constants(&self) -> (Constants, f64) {
        (Constants::new(self.constants[0], self.constants[1]), self.constants[2])
    }

    /// Its mesh with its walls, unless it is damaged.
    pub(super) fn tracer(&self) -> Option<Tracer> {
        let mesh = Mesh::new(*GEOMETRIES.get(self.geometry)?, &self.edges).ok()?;
        let (cells, groups) = (mesh.cell_count(), self.groups);
        let (values, borders) =
            (cells.checked_mul(groups)?, self.borders.map(|own| BORDERS[own % BORDERS.len()]));
        let harmonics = match self.degree {
            0 => 0,
            degree @ ..1024 => harmonics_on(&mesh, degree).moments().len() - 1,
            _ => return None,
        };
        let has_light = |side: Side| {
            let (index, faces) = (side.index(), mesh.grid().wall_cells(side).len());
            borders[index] != Border::Open
                || self.walls[index].len() == faces * groups
                    && [0, faces * groups].contains(&self.mirrored[index].len())
                    && [0, faces].contains(&self.solid[index].len())
        };
        let fits = groups > 0
            && [&self.extinction, &self.emission, &self.phi].iter().all(|own| own.len() == values)
            && (self.glints.is_empty() || self.cosines.len() == cells)
            && self.moments.len() == values * harmonics
            && mesh.grid().sides().all(has_light)
            && self
                .glints
                .iter()
                .all(|own| own.directions.len() == cells && own.scattered.len() == values)
            && self.lamps.iter().all(|own| own.cell < cells && own.emission.len() == groups)
            && (0..mesh.dimension())
                .all(|axis| !self.has_corners || mesh.cells(axis).is_multiple_of(2));
        fits.then(|| Tracer::new(&mesh, borders))
    }

    /// What a snapshot keeps.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_extend(self, vec![FORMAT]).unwrap_or_default()
    }

    /// The inverse of that, unless the bytes are damaged or of a later format.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes.strip_prefix(&[FORMAT])?).ok()
    }
}
