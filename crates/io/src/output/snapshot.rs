//! The fields at one time, and their files.

use std::io::{self, Read, Seek, Write};

use ndarray::{ArrayD, ArrayViewD, aview1};
use ndarray_npy::{NpzReader, NpzWriter};
use radpn_mesh::{AXIS_NAMES, Grid};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

/// Named fields on a grid at one time. Each has one value for each cell, with x running fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    time: f64,
    grid: Grid,
    fields: Vec<(String, Vec<f64>)>,
}

impl Snapshot {
    #[doc(hidden)]
    pub fn new(time: f64, grid: Grid, fields: Vec<(String, Vec<f64>)>) -> Self {
        Self { time, grid, fields }
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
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
        let (mut archive, axes) =
            (NpzWriter::new_with_options(file, options), 0..self.grid.dimension());
        for axis in axes.clone() {
            archive
                .add_array(AXIS_NAMES[axis], &aview1(&self.grid.centres(axis)))
                .map_err(io::Error::other)?;
        }
        let shape: Vec<_> = axes.rev().map(|axis| self.grid.cells(axis)).collect();
        for (name, values) in self.fields() {
            let array = ArrayViewD::from_shape(&shape[..], values).map_err(io::Error::other)?;
            archive.add_array(name, &array).map_err(io::Error::other)?;
        }
        archive.finish().map(drop).map_err(io::Error::other)
    }

    pub(crate) fn read_npz(file: impl Read + Seek, time: f64, grid: Grid) -> io::Result<Self> {
        let mut archive = NpzReader::new(file).map_err(io::Error::other)?;
        let mut fields = Vec::new();
        for name in archive
            .names()
            .map_err(io::Error::other)?
            .into_iter()
            .filter(|n| !AXIS_NAMES.contains(&n.as_str()))
        {
            let array: ArrayD<f64> = archive.by_name(&name).map_err(io::Error::other)?;
            if array.len() != grid.cell_count() {
                return Err(io::Error::other(format!(
                    "`{name}` does not have one value for each cell"
                )));
            }
            fields.push((name, array.into_iter().collect()));
        }
        Ok(Self { time, grid, fields })
    }

    pub(crate) fn write_csv(&self, mut file: impl Write) -> io::Result<()> {
        let dimension = self.grid.dimension();
        let names: Vec<_> = AXIS_NAMES
            .into_iter()
            .take(dimension)
            .chain(self.fields().map(|field| field.0))
            .collect();
        writeln!(file, "{}", names.join(","))?;
        for cell in 0..self.grid.cell_count() {
            let values = self
                .grid
                .position(cell)
                .into_iter()
                .take(dimension)
                .chain(self.fields().map(|field| field.1[cell]));
            writeln!(
                file,
                "{}",
                values.map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",")
            )?;
        }
        Ok(())
    }
}
