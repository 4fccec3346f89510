//! The names of the units of a run's results.

use radpn_mesh::{Geometry, Mesh};
use radpn_physics::Constants;
use serde::Deserialize;
use serde_json::Value;

use crate::Summary;
use crate::input::{Named, PhotonUnit};

/// Length, time, temperature, energy and power, in each system.
const SYSTEMS: [(Constants, [&str; 5]); 3] = [
    (Constants::CM_NS_KEV, ["cm", "ns", "keV", "GJ", "GJ/ns"]),
    (Constants::CGS, ["cm", "s", "K", "erg", "erg/s"]),
    (Constants::SI, ["m", "s", "K", "J", "W"]),
];

/// They have names only if the problem names a system.
#[derive(Clone, Copy, Default)]
pub struct Units {
    system: Option<[&'static str; 5]>,
    /// The axes along which the mesh is endless, so that energies are per length or per area.
    endless_axes: usize,
    /// The unit in which the edges of the groups were given, and that of temperature in keV.
    photon: Option<(PhotonUnit, f64)>,
}

impl Summary {
    #[doc(hidden)]
    pub fn units(&self) -> Units {
        self.mesh().map(|mesh| Units::of(&self.problem, &mesh)).unwrap_or_default()
    }
}

impl Units {
    /// Those of a problem, from the keys of its file.
    pub fn of(problem: &Value, mesh: &Mesh) -> Self {
        let constants = Named::<Constants>::deserialize(&problem["constants"]["units"]).ok();
        let photon = Named::<PhotonUnit>::deserialize(&problem["groups"]["unit"]).ok();
        let constants = constants.map(|named| named.0);
        Self {
            system: SYSTEMS.iter().find(|own| Some(own.0) == constants).map(|own| own.1),
            endless_axes: match mesh.geometry() {
                Geometry::Cartesian => 3 - mesh.dimension(),
                Geometry::Cylindrical => 2 - mesh.dimension(),
                _ => 0,
            },
            photon: photon.map(|named| named.0).zip(constants.and_then(Constants::kev)),
        }
    }

    /// What the edges of the groups were given as, and its unit.
    pub fn photon(self) -> (&'static str, Option<String>) {
        match self.photon.map(|photon| photon.0) {
            Some(PhotonUnit::Micron) => ("wavelength", Some("µm".into())),
            Some(PhotonUnit::Hertz) => ("frequency", Some("Hz".into())),
            Some(PhotonUnit::Electronvolt) => ("photon energy", Some("eV".into())),
            Some(PhotonUnit::Kiloelectronvolt) => ("photon energy", Some("keV".into())),
            None => ("photon energy", self.temperature()),
        }
    }

    /// A photon energy of the results in that unit.
    pub fn as_given(self, energy: f64) -> f64 {
        self.photon.map_or(energy, |(unit, kev)| unit.of_kev(energy * kev))
    }

    /// One unit over a power of the length.
    fn per_length(self, unit: usize, power: usize) -> Option<String> {
        let system = self.system?;
        let per = ["", "", "²", "³"][power];
        Some(match system[unit].split_once('/') {
            _ if power == 0 => system[unit].into(),
            Some((energy, time)) => format!("{energy}/({}{per} {time})", system[0]),
            None => format!("{}/{}{per}", system[unit], system[0]),
        })
    }

    /// Of a position.
    pub fn length(self) -> Option<String> {
        self.per_length(0, 0)
    }

    /// Of the time.
    pub fn time(self) -> Option<String> {
        self.per_length(1, 0)
    }

    /// Of a temperature, and so of a photon's energy.
    pub fn temperature(self) -> Option<String> {
        self.per_length(2, 0)
    }

    /// Of a term of the ledger.
    pub fn energy(self) -> Option<String> {
        self.per_length(3, self.endless_axes)
    }

    /// Of its rate.
    pub fn power(self) -> Option<String> {
        self.per_length(4, self.endless_axes)
    }

    /// Of a field of a snapshot.
    pub fn of_field(self, name: &str) -> Option<String> {
        match name {
            _ if name.ends_with("temperature") => self.temperature(),
            _ if name.contains("flux") => self.per_length(4, 2),
            "radiance" => self.per_length(4, 2).map(|unit| unit + " per sr"),
            "intensity" => self.power().map(|unit| unit + " per sr"),
            "x" | "r" => self.length(),
            "velocity" => self.system.map(|own| format!("{}/{}", own[0], own[1])),
            "density" => {
                self.system.map(|own| if own[0] == "m" { "kg/m³" } else { "g/cm³" }.into())
            }
            "heating" => self.per_length(4, 3),
            _ => self.per_length(3, 3),
        }
    }
}
