//! `radpn substances`.

use std::path::Path;

use radpn::{PowerLaw, Substance};

use crate::{Stop, print};

fn entry(
    Substance { name, citation, density, opacity, energy, gamma, range: [low, high], .. }: &Substance,
) -> String {
    let [opacity, energy] = [opacity, energy].map(|PowerLaw { factor, temperature, density }| {
        format!("{factor} T^{temperature} rho^{density}")
    });
    let gamma = gamma.map_or(String::new(), |own| format!(", gamma {own:.4}"));
    let range = if high.is_finite() { format!(", for {low} to {high} eV") } else { String::new() };
    let citation = if citation.is_empty() { String::new() } else { format!("  {citation}\n") };
    format!(
        "{name}: {density} g/cm^3{range}\n  opacity {opacity} cm^2/g, energy {energy} MJ/g{gamma}\n{citation}"
    )
}

pub fn list(file: Option<&Path>) -> Result<(), Stop> {
    let own = file
        .map(radpn::read_substances)
        .transpose()
        .map_err(|error| Stop::Refused(error.to_string()))?;
    let entries: String =
        own.into_iter().flatten().chain(Substance::library()).map(|own| entry(&own)).collect();
    print(&format!("{entries}\nT is in units of 100 eV, and rho in g/cm^3.\n"))
}
