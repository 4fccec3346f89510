//! What a run writes.

use radpn_mesh::Grid;
use radpn_method::Choice;
use radpn_physics::Refusal;

/// A kind of result file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy archives. They are always written, since the summary refers to them.
    Npz,
    /// Comma-separated values, with a line for each cell.
    Csv,
    /// VTK files, with a `.pvd` file for the series.
    Vtk,
    /// A picture of the run.
    Png,
}

impl Choice for Format {
    const NAMES: &'static [(&'static str, Self)] =
        &[("npz", Self::Npz), ("csv", Self::Csv), ("vtk", Self::Vtk), ("png", Self::Png)];
}

/// How pictures show values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Evenly.
    #[default]
    Linear,
    /// By their logarithm.
    Log,
}

impl Choice for Scale {
    const NAMES: &'static [(&'static str, Self)] = &[("linear", Self::Linear), ("log", Self::Log)];
}

/// A point at which a history is recorded.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// Its name in the history.
    pub name: String,
    /// Its position, with one entry for each dimension.
    pub at: Vec<f64>,
}

impl Probe {
    /// A probe at a position.
    pub fn new(name: &str, at: &[f64]) -> Self {
        Self { name: name.into(), at: at.to_vec() }
    }
}

/// The `[output]` table of a problem file, with its title and its probes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The heading of pictures.
    pub title: String,
    /// The kinds of file. By default a run writes all that suit its mesh.
    pub formats: Option<Vec<Format>>,
    /// How pictures show values.
    pub scale: Scale,
    /// The points at which histories are recorded.
    pub probes: Vec<Probe>,
    /// The wall time between checkpoints; 600 by default.
    pub checkpoint_seconds: Option<f64>,
}

impl Output {
    pub(crate) fn validate(&self, grid: &Grid) -> Result<(), Refusal> {
        self.checkpoint_seconds.map_or(Ok(()), |seconds| {
            Refusal::unless_positive("output.checkpoint_seconds", seconds)
        })?;
        for (index, Probe { name, at }) in self.probes.iter().enumerate() {
            let inside =
                |(axis, q): (usize, &f64)| (grid.lower(axis)..=grid.upper(axis)).contains(q);
            if at.len() != grid.dimension() || !at.iter().enumerate().all(inside) {
                let cause =
                    format!("must be a point of the mesh, with {} coordinate(s)", grid.dimension());
                return Err(Refusal::new(format!("probe[{index}].at"), cause));
            }
            if self.probes[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(Refusal::new(
                    format!("probe[{index}].name"),
                    "is already that of another probe",
                ));
            }
        }
        Ok(())
    }

    /// Whether a run on this grid writes a kind of file.
    #[doc(hidden)]
    pub fn writes(&self, format: Format, grid: &Grid) -> bool {
        match (&self.formats, format) {
            (_, Format::Npz) => true,
            (Some(formats), _) => formats.contains(&format),
            (None, Format::Csv) => grid.dimension() == 1,
            (None, Format::Vtk) => grid.dimension() > 1,
            (None, Format::Png) => true,
        }
    }
}
