//! The keys of beams and detectors.

use radpn_mesh::Mesh;
use radpn_physics::{Beam, Detector};
use schemars::JsonSchema;
use serde::Deserialize;

use super::InputError;
use super::resolve::Resolver;
use super::values::{Count, List, Quantity, Spectral};

/// Parallel light through a `side`, or light from the point `at`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct BeamTable {
    /// The open side through which it enters, such as x_min.
    side: Option<String>,
    /// In place of that: the point from which it starts.
    at: Option<List<f64>>,
    /// Three components. In a cylinder they are radial, azimuthal and axial where it starts.
    direction: Option<List<f64>>,
    /// From a point: the half angle of its cone about `direction`, in degrees.
    half_angle: Option<f64>,
    /// Through a side: its power per area of that side.
    flux: Option<Spectral>,
    /// From a point: its power.
    power: Option<Spectral>,
    /// With groups: the temperature of its Planck spectrum.
    temperature: Option<Quantity>,
    /// Whether it is light of another colour, which only `laser_absorption` takes.
    #[serde(default)]
    laser: bool,
}

/// An instrument far from the device. Its vectors are in x, y and z, about which a round mesh is turned.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct DetectorTable {
    /// Its name in the results.
    name: String,
    /// The way that the light goes to reach it.
    toward: List<f64>,
    /// A point in the middle of its field of view; by default the middle of the device.
    centre: Option<List<f64>>,
    /// The width and the height of that; by default it holds the whole device.
    size: Option<List<f64>>,
    /// The columns and the rows of its image, if one is wanted.
    pixels: Option<List<Count>>,
    /// With groups: the share of the light that it counts, as a formula in nu or a list by group.
    response: Option<Spectral>,
}

impl Resolver<'_> {
    fn exactly<T: Copy, const N: usize>(
        &self,
        key: String,
        List(values): &List<T>,
    ) -> Result<[T; N], InputError> {
        values[..]
            .try_into()
            .map_err(|_| self.refuse(key, &format!("needs {N} numbers, not {}", values.len())))
    }

    pub(super) fn beam(
        &self,
        index: usize,
        table: &BeamTable,
        mesh: &Mesh,
    ) -> Result<Beam, InputError> {
        let key = |name: &str| format!("beam[{index}].{name}").trim_end_matches('.').to_owned();
        let refuse = |name: &str, cause: &str| Err(self.refuse(key(name), cause));
        let direction =
            table.direction.as_ref().map(|own| self.exactly(key("direction"), own)).transpose()?;
        let beam = match table {
            BeamTable { side: Some(_), at: Some(_), .. }
            | BeamTable { side: None, at: None, .. } => {
                return refuse("", "needs either `side` or `at`");
            }
            BeamTable { side: Some(_), power: Some(_), .. } => {
                return refuse(
                    "power",
                    "is for a beam from a point; one through a side has a `flux`",
                );
            }
            BeamTable { side: Some(_), half_angle: Some(_), .. } => {
                return refuse(
                    "half_angle",
                    "is for a beam from a point; one through a side is parallel",
                );
            }
            BeamTable { at: Some(_), flux: Some(_), .. } => {
                return refuse(
                    "flux",
                    "is for a beam through a side; one from a point has a `power`",
                );
            }
            BeamTable { side: Some(name), flux, .. } => {
                let Some(side) = mesh
                    .grid()
                    .sides()
                    .find(|&side| mesh.side_name(side).eq_ignore_ascii_case(name))
                else {
                    let known: Vec<_> =
                        mesh.grid().sides().map(|side| mesh.side_name(side)).collect();
                    return refuse(
                        "side",
                        &format!("this mesh has no `{name:.64}`, but {}", known.join(", ")),
                    );
                };
                let Some((direction, flux)) = direction.zip(flux.as_ref()) else {
                    return refuse("", "needs a `direction` and a `flux`");
                };
                Beam::through(side, direction, self.spectral(&key("flux"), flux)?)
            }
            BeamTable { at: Some(List(at)), power, half_angle, .. } => {
                let Some(power) = power else { return refuse("", "needs a `power`") };
                let power = self.spectral(&key("power"), power)?;
                match (direction, half_angle) {
                    (None, None) => Beam::from_point(at, power),
                    (Some(direction), Some(half_angle)) => {
                        Beam::in_cone(at, direction, *half_angle, power)
                    }
                    _ => {
                        return refuse(
                            "",
                            "a cone needs both `direction` and `half_angle`, which is in degrees and may be 0",
                        );
                    }
                }
            }
        };
        let temperature = table
            .temperature
            .as_ref()
            .map(|own| self.coefficient(&key("temperature"), own))
            .transpose()?;
        Ok(temperature
            .into_iter()
            .fold(if table.laser { beam.laser() } else { beam }, Beam::temperature))
    }

    pub(super) fn detector(
        &self,
        index: usize,
        table: &DetectorTable,
    ) -> Result<Detector, InputError> {
        let key = |name: &str| format!("detector[{index}].{name}");
        let mut detector = Detector::new(&table.name, self.exactly(key("toward"), &table.toward)?);
        detector.centre =
            table.centre.as_ref().map(|own| self.exactly(key("centre"), own)).transpose()?;
        detector.size =
            table.size.as_ref().map(|own| self.exactly(key("size"), own)).transpose()?;
        let pixels =
            table.pixels.as_ref().map(|own| self.exactly(key("pixels"), own)).transpose()?;
        detector.pixels = pixels.map(|counts| counts.map(|own| own.0));
        detector.response =
            table.response.as_ref().map(|own| self.spectral(&key("response"), own)).transpose()?;
        Ok(detector)
    }
}
