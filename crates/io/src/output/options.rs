//! What a run writes.

use radpn_mesh::Grid;
use radpn_scheme::Choice;

/// A kind of result file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy archives. They are always written, since the summary refers to them.
    Npz,
    /// Comma-separated values, with a line for each cell.
    Csv,
    /// A picture of the run.
    Png,
}

impl Choice for Format {
    const NAMES: &'static [(&'static str, Self)] =
        &[("npz", Self::Npz), ("csv", Self::Csv), ("png", Self::Png)];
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

/// The `[output]` table of a problem file, and its title.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The heading of pictures.
    pub title: String,
    /// The kinds of file. By default a run writes all that suit its mesh.
    pub formats: Option<Vec<Format>>,
    /// How pictures show values.
    pub scale: Scale,
}

impl Output {
    /// Whether a run on this grid writes a kind of file.
    pub fn writes(&self, format: Format, grid: &Grid) -> bool {
        match (&self.formats, format) {
            (_, Format::Npz) => true,
            (Some(formats), _) => formats.contains(&format),
            (None, Format::Csv) => grid.dimension() == 1,
            (None, Format::Png) => true,
        }
    }
}
