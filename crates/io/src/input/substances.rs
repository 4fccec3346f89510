//! A user's own file of substances.

use std::collections::BTreeMap;
use std::path::Path;

use radpn_physics::{PowerLaw, Substance};
use serde::Deserialize;

use super::{Document, InputError};

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { factor = 7200, temperature = -1.5, density = 0.2 }"
)]
struct LawTable {
    factor: f64,
    #[serde(default)]
    temperature: f64,
    #[serde(default)]
    density: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `density`, `opacity` and `energy`")]
struct SubstanceTable {
    #[serde(default)]
    citation: String,
    density: f64,
    opacity: LawTable,
    energy: LawTable,
    gamma: Option<f64>,
    range: Option<[f64; 2]>,
}

/// Reads a TOML or JSON file that has a table for each substance, under its name.
pub fn read_substances(path: &Path) -> Result<Vec<Substance>, InputError> {
    let document = Document::read(path)?.without_format()?;
    let of_table = |(name, table): (String, SubstanceTable)| {
        let [opacity, energy] =
            [table.opacity, table.energy].map(|LawTable { factor, temperature, density }| {
                PowerLaw { factor, temperature, density }
            });
        let mut own = Substance::new(&name, table.density, opacity, energy);
        (own.citation, own.gamma, own.range) =
            (table.citation, table.gamma, table.range.unwrap_or(own.range));
        own.validate(&name).map_err(|refusal| document.explain(refusal)).map(|()| own)
    };
    document.read_as::<BTreeMap<String, SubstanceTable>>()?.into_iter().map(of_table).collect()
}

/// All that a run takes from them.
pub(super) fn numbers(substances: &[Substance]) -> Vec<f64> {
    let of_one = |Substance { density, opacity, energy, gamma, .. }: &Substance| {
        [*opacity, *energy]
            .into_iter()
            .flat_map(|law| [law.factor, law.temperature, law.density])
            .chain([*density, gamma.unwrap_or(0.0)])
    };
    substances.iter().flat_map(of_one).collect()
}
