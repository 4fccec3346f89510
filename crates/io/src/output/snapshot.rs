//! The fields at one time, and their files.

use std::io::{self, Read, Seek, Write};

use ndarray::{ArrayD, ArrayViewD, aview1};
use ndarray_npy::{NpzReader, NpzWriter};
use radpn_mesh::{Grid, Mesh};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

const VOLUME: &str = "volume";
const EDGES: &str = "_edges";

/// Named fields on a mesh at one time. Each has one value for each cell, with the first axis running fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    time: f64,
    mesh: Mesh,
    fields: Vec<(String, Vec<f64>)>,
}

impl Snapshot {
    #[doc(hidden)]
    pub fn new(time: f64, mesh: Mesh, fields: Vec<(String, Vec<f64>)>) -> Self {
        Self { time, mesh, fields }
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The box of the mesh, and the numbering of its cells: see [`Mesh::grid`].
    pub fn grid(&self) -> &Grid {
        self.mesh.grid()
    }

    /// Every field with its name: `radiation_energy`, `flux_x` and so on for each axis, and for the
    /// gray model `temperature` and `radiation_temperature`.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.fields.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    /// One field, if the snapshot has it.
    pub fn field(&self, name: &str) -> Option<&[f64]> {
        self.fields().find(|field| field.0 == name).map(|field| field.1)
    }

    /// The radiation energy density.
    pub fn radiation_energy(&self) -> &[f64] {
        self.field("radiation_energy").unwrap_or_default()
    }

    /// The material's temperature. It is empty for the linear model.
    pub fn temperature(&self) -> &[f64] {
        self.field("temperature").unwrap_or_default()
    }

    pub(crate) fn write_npz(&self, file: impl Write + Seek) -> io::Result<()> {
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
        archive.finish().map(drop).map_err(io::Error::other)
    }

    pub(crate) fn read_npz(file: impl Read + Seek, time: f64, mesh: Mesh) -> io::Result<Self> {
        let mut archive = NpzReader::new(file).map_err(io::Error::other)?;
        let mut fields = Vec::new();
        for name in archive
            .names()
            .map_err(io::Error::other)?
            .into_iter()
            .filter(|n| n != VOLUME && !mesh.axis_names().contains(&n.trim_end_matches(EDGES)))
        {
            let array: ArrayD<f64> = archive.by_name(&name).map_err(io::Error::other)?;
            if array.len() != mesh.grid().cell_count() {
                return Err(io::Error::other(format!(
                    "`{name}` does not have one value for each cell"
                )));
            }
            fields.push((name, array.into_iter().collect()));
        }
        Ok(Self { time, mesh, fields })
    }

    /// The fields, and the volumes if those differ.
    pub(crate) fn with_columns<R>(&self, write: impl FnOnce(&[(&str, &[f64])]) -> R) -> R {
        let volumes = (!self.mesh.is_uniform()).then(|| self.mesh.volumes());
        write(
            &self
                .fields()
                .chain(volumes.as_deref().map(|volumes| (VOLUME, volumes)))
                .collect::<Vec<_>>(),
        )
    }

    pub(crate) fn write_csv(&self, mut file: impl Write) -> io::Result<()> {
        self.with_columns(|columns| {
            let names =
                self.mesh.axis_names().iter().copied().chain(columns.iter().map(|column| column.0));
            writeln!(file, "{}", names.collect::<Vec<_>>().join(","))?;
            (0..self.grid().cell_count()).try_for_each(|cell| {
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
