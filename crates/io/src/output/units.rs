//! The names of the units of a run's results.

use radpn_mesh::Geometry;

use crate::Summary;

/// Length, time, temperature, energy and power, in each system.
const SYSTEMS: [(&str, [&str; 5]); 3] = [
    ("cm-ns-keV", ["cm", "ns", "keV", "GJ", "GJ/ns"]),
    ("cgs", ["cm", "s", "K", "erg", "erg/s"]),
    ("si", ["m", "s", "K", "J", "W"]),
];

/// They have names only if the problem names a system.
#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    system: Option<[&'static str; 5]>,
    /// The axes along which the mesh is endless, so that energies are per length or per area.
    endless_axes: usize,
}

impl Summary {
    #[doc(hidden)]
    pub fn units(&self) -> Units {
        let named = self.problem["constants"]["units"].as_str().unwrap_or_default();
        let endless_axes = self.mesh().map_or(0, |mesh| match mesh.geometry() {
            Geometry::Cartesian => 3 - mesh.dimension(),
            Geometry::Cylindrical => 2 - mesh.dimension(),
            _ => 0,
        });
        Units {
            system: SYSTEMS.iter().find(|own| own.0.eq_ignore_ascii_case(named)).map(|own| own.1),
            endless_axes,
        }
    }
}

impl Units {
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
            "heating" => self.per_length(4, 3),
            _ => self.per_length(3, 3),
        }
    }
}
