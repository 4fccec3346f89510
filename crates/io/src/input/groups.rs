//! The `[groups]` table.

use radpn_physics::{Constants, Groups, OpacityTable, Refusal};

use super::file::{GroupsTable, PhotonUnit};

/// Planck's constant in keV s, and that times c in keV µm.
const PLANCK: f64 = 6.626_070_15e-34 / 1.602_176_634e-16;
const PLANCK_TIMES_C: f64 = PLANCK * 299_792_458e6;

impl PhotonUnit {
    fn to_kev(self, value: f64) -> f64 {
        match self {
            Self::Electronvolt => 1e-3 * value,
            Self::Kiloelectronvolt => value,
            Self::Hertz => PLANCK * value,
            Self::Micron => PLANCK_TIMES_C / value,
        }
    }

    pub(crate) fn of_kev(self, energy: f64) -> f64 {
        if self == Self::Micron { self.to_kev(energy) } else { energy / self.to_kev(1.0) }
    }
}

/// The groups that opacity files have in common.
fn of_files(
    files: &[(String, OpacityTable)],
    constants: Constants,
) -> Result<Option<Groups>, Refusal> {
    let mut all = files.iter().filter_map(|(name, table)| Some((name, table.groups(constants)?)));
    let Some((first, groups)) = all.next() else { return Ok(None) };
    let is_same = |other: &Groups| {
        other.count() == groups.count()
            && other.edges().iter().zip(groups.edges()).all(|(a, b)| (a / b - 1.0).abs() < 1e-3)
    };
    match all.find(|other| !is_same(&other.1)) {
        Some((name, _)) => Err(Refusal::new(
            format!("opacities.{name}"),
            format!("has other groups than opacities.{first}; give `groups.edges` for both"),
        )),
        None => Ok(Some(groups)),
    }
}

impl GroupsTable {
    /// The first and the last band as they are written, if those are rising wavelengths, and so falling energies.
    pub(super) fn rising_wavelengths(&self) -> Option<[String; 2]> {
        self.unit.filter(|unit| unit.0 == PhotonUnit::Micron)?;
        match (self.edges.as_deref(), self.from.zip(self.to)) {
            (Some(all @ [first, second, ..]), _) if first < second && all.len() > 2 => {
                Some([all, &all[all.len() - 2..]].map(|band| format!("{}–{} µm", band[0], band[1])))
            }
            (None, Some((from, to))) if from < to => {
                Some([from, to].map(|end| format!("the band at {end} µm")))
            }
            _ => None,
        }
    }
}

/// The groups of a file, if it or its opacity files give any.
pub(crate) fn resolve(
    table: &GroupsTable,
    files: &[(String, OpacityTable)],
    constants: Constants,
) -> Result<Option<Groups>, Refusal> {
    let refuse = |key: &str, cause: &str| Err(Refusal::new(format!("groups.{key}"), cause));
    let convert = |value: f64| {
        table.unit.zip(constants.kev()).map_or(value, |(unit, kev)| unit.0.to_kev(value) / kev)
    };
    if table.unit.is_some() && constants.kev().is_none() {
        return refuse("unit", "needs `constants.units`, to know the unit of temperature");
    }
    let (is_wavelength, spacing) = (
        table.unit.is_some_and(|unit| unit.0 == PhotonUnit::Micron),
        (table.from, table.to, table.count),
    );
    let groups = match (&table.edges, spacing, &table.shares) {
        (Some(edges), (None, None, None), None) if edges.len() < 2 => {
            return refuse("edges", "needs at least two");
        }
        (Some(edges), (None, None, None), None) => {
            let mut edges: Vec<_> = edges.iter().copied().map(convert).collect();
            // Groups count up in energy, whichever way wavelengths are listed.
            if is_wavelength && edges[0] > edges[1] {
                edges.reverse();
            }
            Groups::with_edges(&edges)
        }
        (None, (Some(from), Some(to), Some(count)), None) => {
            Refusal::unless_positive("groups.from", from)
                .and(Refusal::unless_positive("groups.to", to))?;
            if count.0 == 0 || count.0 > Groups::MOST {
                return refuse("count", &format!("must be from 1 to {}", Groups::MOST));
            } else if from == to || from > to && !is_wavelength {
                return refuse("to", "must be above `from`");
            }
            Groups::logarithmic(
                convert(from).min(convert(to)),
                convert(from).max(convert(to)),
                count.0,
            )
        }
        (None, (None, None, None), Some(_)) if table.unit.is_some() || table.mean.is_some() => {
            return refuse(
                if table.unit.is_some() { "unit" } else { "mean" },
                "has no meaning for groups with fixed shares",
            );
        }
        (None, (None, None, None), Some(shares)) => Groups::with_shares(&shares.0),
        (None, (None, None, None), None) if table.unit.is_some() => {
            return refuse("unit", "has no use without edges");
        }
        (None, (None, None, None), None) => match of_files(files, constants)? {
            Some(groups) => groups,
            None => return Ok(None),
        },
        (None, (from, to, _), None) => {
            let missing = if from.is_none() {
                "from"
            } else if to.is_none() {
                "to"
            } else {
                "count"
            };
            return refuse(missing, "is missing; `from`, `to` and `count` go together");
        }
        (edges, ..) => {
            return refuse(
                if edges.is_some() { "edges" } else { "shares" },
                "give only one of `edges`, `shares`, and `from` with `to` and `count`",
            );
        }
    };
    Ok(Some(table.mean.into_iter().fold(groups, |groups, mean| groups.mean(mean.0))))
}
