//! What a run writes.

use radpn_mesh::Grid;
use radpn_method::Choice;
use radpn_physics::{Detector, Problem, Refusal, check_point};
use radpn_rays::Camera;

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
    /// See [`Probe::traced`].
    pub is_traced: bool,
}

impl Probe {
    /// A probe at a position.
    pub fn new(name: &str, at: &[f64]) -> Self {
        Self { name: name.into(), at: at.to_vec(), is_traced: false }
    }

    /// Makes it take its light from rays that are traced back from the point, which have no ray effects.
    pub fn traced(self) -> Self {
        Self { is_traced: true, ..self }
    }
}

/// The `[output]` table of a problem file, with its title, its probes and its detectors.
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
    /// The instruments that look at the device.
    pub detectors: Vec<Detector>,
    /// The wall time between checkpoints; 600 by default.
    pub checkpoint_seconds: Option<f64>,
}

impl Output {
    pub(crate) fn validate(&self, problem: &Problem) -> Result<(), Refusal> {
        self.checkpoint_seconds.map_or(Ok(()), |seconds| {
            Refusal::unless_positive("output.checkpoint_seconds", seconds)
        })?;
        for (index, detector) in self.detectors.iter().enumerate() {
            let key = format!("detector[{index}]");
            Camera::new(problem.mesh(), problem.borders(), detector, &key)?;
            detector.weights(problem, &key)?;
            if !problem.has_window() {
                return Err(Refusal::new(
                    key + ".toward",
                    "it cannot see through gray walls; give one of them a hole, with `open`",
                ));
            }
            if self.detectors[..index].iter().any(|earlier| earlier.name == detector.name) {
                return Err(Refusal::new(key + ".name", "is already that of another detector"));
            }
        }
        for (index, Probe { name, at, .. }) in self.probes.iter().enumerate() {
            check_point(&format!("probe[{index}].at"), problem.mesh(), at)?;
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
