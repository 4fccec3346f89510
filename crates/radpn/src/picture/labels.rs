//! The words on a picture.

use radpn_io::Units;

/// The label of an axis, such as `T (keV)`.
pub(crate) fn with_unit(symbol: &str, unit: Option<String>) -> String {
    unit.map_or_else(|| symbol.into(), |unit| format!("{symbol} ({unit})"))
}

/// Such as `t = 0.5 ns`, to four digits.
pub(crate) fn stating(symbol: &str, value: f64, unit: Option<String>) -> String {
    let value = format!("{value:.3e}").parse().unwrap_or(value);
    let number = format!("{value:?}");
    let unit = unit.map(|unit| format!(" {unit}")).unwrap_or_default();
    format!("{symbol} = {}{unit}", number.trim_end_matches(".0"))
}

/// A field's name in words, and its symbol with its unit.
pub(crate) fn words(field: &str, units: Units) -> (String, String) {
    let (title, symbol) = match field {
        "radiation_energy" => ("Radiation energy".into(), "E".into()),
        "radiation_temperature" => ("Radiation temperature".into(), "T_{r}".into()),
        "temperature" => ("Material temperature".into(), "T".into()),
        "radiance" => ("Radiance".into(), "radiance".into()),
        "intensity" => ("Intensity".into(), "intensity".into()),
        "brightness_temperature" => ("Brightness temperature".into(), "T_{b}".into()),
        "density" => ("Density".into(), "ρ".into()),
        "pressure" => ("Pressure".into(), "p".into()),
        "velocity" => ("Velocity".into(), "u".into()),
        "x" | "r" => ("Position".into(), field.into()),
        "heating" => ("Heating".into(), "heating".into()),
        _ if field.starts_with("group") => {
            (field.replace("group_energy_", "Energy of group "), "E".into())
        }
        _ => (field.replace("flux_", "Flux along "), field.replace("flux_", "F_{") + "}"),
    };
    (title, with_unit(&symbol, units.of_field(field)))
}
