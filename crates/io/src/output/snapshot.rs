//! The fields at one time, and their files.

use std::io::{self, Read, Seek, Write};

use ndarray::{ArrayD, ArrayViewD, aview1};
use ndarray_npy::{NpzReader, NpzWriter};
use radpn_mesh::{Grid, Mesh, Side};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use crate::Image;

const VOLUME: &str = "volume";
const EDGES: &str = "_edges";
const GROUP_ENERGY: &str = "group_energy";
const WALL_FLUX: &str = "wall_flux:";
const WALL_TEMPERATURE: &str = "wall_temperature:";
/// Only a snapshot of matter that moves has this field.
const VELOCITY: &str = "velocity";
const IMAGE: &str = "image:";
const IMAGE_EDGES: [&str; 2] = ["image_columns:", "image_rows:"];
const SCENE: &str = "scene";
const GROUP_EDGES: &str = "group_edges";

/// Named fields on a mesh at one time. Each has one value for each cell, with the first axis running fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    time: f64,
    mesh: Mesh,
    fields: Vec<(String, Vec<f64>)>,
    group_edges: Vec<f64>,
    /// Group by group.
    group_energy: Vec<f64>,
    wall_fluxes: Vec<(Side, Vec<f64>)>,
    wall_temperatures: Vec<(Side, Vec<f64>)>,
    images: Vec<Image>,
    /// What another detector would need, in the ray tracer's own form. Only a run with detectors keeps it.
    scene: Vec<u8>,
}

fn read_image(archive: &mut NpzReader<impl Read + Seek>, name: &str) -> io::Result<Image> {
    let [radiances, columns, rows] = [IMAGE, IMAGE_EDGES[0], IMAGE_EDGES[1]].map(|key| {
        let array: ArrayD<f64> =
            archive.by_name(&format!("{key}{name}.npy")).map_err(io::Error::other)?;
        io::Result::Ok(array.into_iter().collect())
    });
    let image = Image { name: name.into(), edges: [columns?, rows?], radiances: radiances? };
    match image.pixels().iter().product::<usize>() {
        count @ 1.. if count == image.radiances.len() => Ok(image),
        _ => {
            Err(io::Error::other(format!("`{IMAGE}{name}` does not have one value for each pixel")))
        }
    }
}

fn read_moved_mesh(archive: &mut NpzReader<impl Read + Seek>, stated: &Mesh) -> io::Result<Mesh> {
    let name = format!("{}{EDGES}", stated.axis_names()[0]);
    let edges: ArrayD<f64> = archive.by_name(&name).map_err(io::Error::other)?;
    let edges: Vec<_> = edges.into_iter().collect();
    match edges.len() == stated.cell_count() + 1 && edges.is_sorted() {
        true => Ok(stated.with_edges(edges.into())),
        false => Err(io::Error::other(format!("`{name}` are not the rising edges of the cells"))),
    }
}

impl Snapshot {
    #[doc(hidden)]
    pub fn new(time: f64, mesh: Mesh, fields: Vec<(String, Vec<f64>)>) -> Self {
        Self {
            time,
            mesh,
            fields,
            group_edges: Vec::new(),
            group_energy: Vec::new(),
            wall_fluxes: Vec::new(),
            wall_temperatures: Vec::new(),
            images: Vec::new(),
            scene: Vec::new(),
        }
    }

    #[doc(hidden)]
    pub fn with_groups(self, edges: &[f64], energy: Vec<f64>) -> Self {
        Self { group_edges: edges.into(), group_energy: energy, ..self }
    }

    #[doc(hidden)]
    pub fn with_walls(self, [wall_fluxes, wall_temperatures]: [Vec<(Side, Vec<f64>)>; 2]) -> Self {
        Self { wall_fluxes, wall_temperatures, ..self }
    }

    #[doc(hidden)]
    pub fn with_images(self, images: Vec<Image>, scene: Vec<u8>) -> Self {
        Self { images, scene, ..self }
    }

    #[doc(hidden)]
    pub fn scene(&self) -> &[u8] {
        &self.scene
    }

    /// The images of the detectors that have pixels.
    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// That of one detector.
    pub fn image(&self, name: &str) -> Option<&Image> {
        self.images.iter().find(|own| own.name == name)
    }

    /// The net radiation that leaves through each face of an open side, per area and time. The faces are in the order
    /// of their cells.
    pub fn wall_flux(&self, side: Side) -> Option<&[f64]> {
        self.wall_fluxes.iter().find(|own| own.0 == side).map(|own| &own.1[..])
    }

    /// For a wall of a substance: the brightness temperature of what each face gives back. A hole has 0.
    pub fn wall_temperature(&self, side: Side) -> Option<&[f64]> {
        self.wall_temperatures.iter().find(|own| own.0 == side).map(|own| &own.1[..])
    }

    /// The edges of the groups, if they have any.
    pub fn group_edges(&self) -> &[f64] {
        &self.group_edges
    }

    /// The radiation energy density of each group. There is none unless the model is multigroup.
    pub fn group_energies(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.group_energy.chunks_exact(self.mesh.cell_count())
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The mesh. Where matter moves, its cells are where they have moved to.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The box of the mesh, and the numbering of its cells: see [`Mesh::grid`].
    #[deprecated(note = "its centres and spacings are wrong on a graded mesh; use `mesh()`")]
    pub fn grid(&self) -> &Grid {
        self.mesh.grid()
    }

    /// Every field with its name: `radiation_energy`, `flux_x` and so on for each axis, `heating`, and unless the
    /// model is linear `temperature` and `radiation_temperature`. Matter that moves has `density`, `pressure` and `velocity`.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.fields.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    /// One field, if the snapshot has it. The first group's energy is `group_energy_0`.
    pub fn field(&self, name: &str) -> Option<&[f64]> {
        let of_group = || {
            self.group_energies()
                .nth(name.strip_prefix(GROUP_ENERGY)?.strip_prefix('_')?.parse().ok()?)
        };
        self.fields().find(|field| field.0 == name).map(|field| field.1).or_else(of_group)
    }

    /// The radiation energy density.
    pub fn radiation_energy(&self) -> &[f64] {
        self.field("radiation_energy").unwrap_or_default()
    }

    /// The material's temperature. It is empty for the linear model.
    pub fn temperature(&self) -> &[f64] {
        self.field("temperature").unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn write_npz(&self, file: impl Write + Seek) -> io::Result<()> {
        // Zip64, as NumPy writes it, so that a field may exceed 4 GiB.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(true);
        let (mut archive, mesh) = (NpzWriter::new_with_options(file, options), &self.mesh);
        for (axis, name) in mesh.axis_names().iter().enumerate() {
            archive.add_array(*name, &aview1(&mesh.centres(axis))).map_err(io::Error::other)?;
            archive
                .add_array(format!("{name}{EDGES}"), &aview1(&mesh.edges(axis)))
                .map_err(io::Error::other)?;
        }
        let shape: Vec<_> =
            (0..mesh.dimension()).rev().map(|axis| mesh.grid().cells(axis)).collect();
        for (name, values) in self.fields().chain([(VOLUME, &mesh.volumes()[..])]) {
            let array = ArrayViewD::from_shape(&shape[..], values).map_err(io::Error::other)?;
            archive.add_array(name, &array).map_err(io::Error::other)?;
        }
        let walls = [(WALL_FLUX, &self.wall_fluxes), (WALL_TEMPERATURE, &self.wall_temperatures)];
        for (key, (side, values)) in
            walls.into_iter().flat_map(|(key, all)| all.iter().map(move |own| (key, own)))
        {
            let mut shape = shape.clone();
            shape.remove(mesh.dimension() - 1 - side.axis());
            let array = ArrayViewD::from_shape(shape, values).map_err(io::Error::other)?;
            archive
                .add_array(format!("{key}{}", mesh.side_name(*side)), &array)
                .map_err(io::Error::other)?;
        }
        if !self.group_energy.is_empty() {
            let shape = [&[self.group_energies().len()], &shape[..]].concat();
            let array =
                ArrayViewD::from_shape(shape, &self.group_energy).map_err(io::Error::other)?;
            archive.add_array(GROUP_ENERGY, &array).map_err(io::Error::other)?;
        }
        if !self.group_edges.is_empty() {
            archive.add_array(GROUP_EDGES, &aview1(&self.group_edges)).map_err(io::Error::other)?;
        }
        for image @ Image { name, edges, radiances } in &self.images {
            let array =
                ArrayViewD::from_shape(vec![image.pixels()[1], image.pixels()[0]], radiances)
                    .map_err(io::Error::other)?;
            archive.add_array(format!("{IMAGE}{name}"), &array).map_err(io::Error::other)?;
            for (key, edges) in IMAGE_EDGES.iter().zip(edges) {
                archive
                    .add_array(format!("{key}{name}"), &aview1(edges))
                    .map_err(io::Error::other)?;
            }
        }
        if !self.scene.is_empty() {
            archive.add_array(SCENE, &aview1(&self.scene)).map_err(io::Error::other)?;
        }
        archive.finish().map(drop).map_err(io::Error::other)
    }

    #[doc(hidden)]
    pub fn read_npz(file: impl Read + Seek, time: f64, mesh: Mesh) -> io::Result<Self> {
        let mut archive = NpzReader::new(file).map_err(io::Error::other)?;
        let (mut fields, mut group_edges, mut group_energy) = Default::default();
        let mut walls = [Vec::new(), Vec::new()];
        let (mut images, mut scene) = (Vec::new(), Vec::new());
        for name in archive
            .names()
            .map_err(io::Error::other)?
            .into_iter()
            .filter(|n| n != VOLUME && !mesh.axis_names().contains(&n.trim_end_matches(EDGES)))
        {
            if name == SCENE {
                let bytes: ArrayD<u8> = archive.by_name(&name).map_err(io::Error::other)?;
                scene = bytes.into_iter().collect();
                continue;
            } else if let Some(detector) = name.strip_prefix(IMAGE) {
                images.push(read_image(&mut archive, detector)?);
                continue;
            } else if IMAGE_EDGES.iter().any(|key| name.starts_with(key)) {
                continue;
            }
            let array: ArrayD<f64> = archive.by_name(&name).map_err(io::Error::other)?;
            let (values, cells): (Vec<_>, _) =
                (array.into_iter().collect(), mesh.grid().cell_count());
            let on_wall =
                [WALL_FLUX, WALL_TEMPERATURE].into_iter().enumerate().find_map(|(kind, key)| {
                    let fits = |&side: &Side| {
                        name == format!("{key}{}", mesh.side_name(side))
                            && values.len() == mesh.grid().wall_cells(side).len()
                    };
                    Some((kind, mesh.grid().sides().find(fits)?))
                });
            match name.as_str() {
                _ if let Some((kind, side)) = on_wall => walls[kind].push((side, values)),
                GROUP_EDGES => group_edges = values,
                GROUP_ENERGY if values.len().is_multiple_of(cells) => group_energy = values,
                _ if values.len() == cells => Vec::push(&mut fields, (name, values)),
                _ => {
                    return Err(io::Error::other(format!(
                        "`{name}` does not have one value for each cell"
                    )));
                }
            }
        }
        let snapshot =
            Self { group_edges, group_energy, images, scene, ..Self::new(time, mesh, fields) }
                .with_walls(walls);
        match snapshot.field(VELOCITY) {
            Some(_) => {
                Ok(Self { mesh: read_moved_mesh(&mut archive, &snapshot.mesh)?, ..snapshot })
            }
            None => Ok(snapshot),
        }
    }

    /// The fields, the groups, and the volumes if those differ or change.
    pub(crate) fn with_columns<R>(&self, write: impl FnOnce(&[(&str, &[f64])]) -> R) -> R {
        let volumes = (!self.mesh.is_uniform() || self.field("velocity").is_some())
            .then(|| self.mesh.volumes());
        let names: Vec<_> = (0..self.group_energies().len())
            .map(|group| format!("{GROUP_ENERGY}_{group}"))
            .collect();
        write(
            &self
                .fields()
                .chain(names.iter().map(String::as_str).zip(self.group_energies()))
                .chain(volumes.as_deref().map(|volumes| (VOLUME, volumes)))
                .collect::<Vec<_>>(),
        )
    }

    pub(crate) fn write_csv(&self, mut file: impl Write) -> io::Result<()> {
        self.with_columns(|columns| {
            let names =
                self.mesh.axis_names().iter().copied().chain(columns.iter().map(|column| column.0));
            writeln!(file, "{}", names.collect::<Vec<_>>().join(","))?;
            (0..self.mesh.cell_count()).try_for_each(|cell| {
                let position = self.mesh.position(cell).into_iter().take(self.mesh.dimension());
                let values = position.chain(columns.iter().map(|column| column.1[cell]));
                writeln!(
                    file,
                    "{}",
                    values.map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",")
                )
            })
        })
    }
}
