//! Options that users pick by name.

use radpn_formula::nearest_name;
use radpn_mesh::Geometry;
use radpn_moments::FilterKind;
use radpn_physics::{Constants, GroupMean, Model};

/// An option with a fixed set of named values.
pub trait Choice: Copy + PartialEq + 'static {
    /// Each value under its proper name.
    const NAMES: &'static [(&'static str, Self)];
    /// Other spellings that are understood.
    const ALIASES: &'static [(&'static str, Self)] = &[];

    /// The proper name.
    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }

    /// The value that a name stands for, whatever its capitals and separators.
    fn from_name(typed: &str) -> Result<Self, String> {
        let plain = typed.trim().to_lowercase().replace(['_', ' '], "-");
        if let Some(entry) =
            Self::NAMES.iter().chain(Self::ALIASES).find(|entry| entry.0.to_lowercase() == plain)
        {
            return Ok(entry.1);
        }
        let names: Vec<_> = Self::NAMES.iter().map(|entry| entry.0).collect();
        let hint = nearest_name(&plain, names.iter().copied())
            .map(|name| format!(" Did you mean `{name}`?"));
        Err(format!(
            "`{typed:.64}` is not one of {}.{}",
            names.join(", "),
            hint.unwrap_or_default()
        ))
    }
}

impl Choice for Model {
    const NAMES: &'static [(&'static str, Self)] =
        &[("linear", Self::Linear), ("gray", Self::Gray), ("multigroup", Self::Multigroup)];
    const ALIASES: &'static [(&'static str, Self)] =
        &[("grey", Self::Gray), ("multi-group", Self::Multigroup)];
}

impl Choice for GroupMean {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("centre", Self::Centre),
        ("planck", Self::Planck),
        ("rosseland", Self::Rosseland),
        ("both", Self::Both),
        ("warm", Self::Warm),
    ];
    const ALIASES: &'static [(&'static str, Self)] = &[("center", Self::Centre)];
}

impl Choice for Geometry {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("cartesian", Self::Cartesian),
        ("cylindrical", Self::Cylindrical),
        ("spherical", Self::Spherical),
    ];
}

impl Choice for Constants {
    const NAMES: &'static [(&'static str, Self)] =
        &[("cm-ns-keV", Self::CM_NS_KEV), ("cgs", Self::CGS), ("si", Self::SI)];
}

impl Choice for FilterKind {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("lanczos", Self::Lanczos),
        ("spherical-spline", Self::SphericalSpline),
        ("exponential", Self::Exponential),
    ];
}
