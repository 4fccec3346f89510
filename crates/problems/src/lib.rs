//! The built-in problems, each defined once, as the text of a problem file.

/// A problem that radpn knows by name.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    name: &'static str,
    text: &'static str,
}

macro_rules! built_in {
    ($($name:literal),* $(,)?) => {
        &[$(BuiltIn { name: $name, text: include_str!(concat!("../problems/", $name, ".toml")) }),*]
    };
}

impl BuiltIn {
    /// Every built-in problem.
    pub const ALL: &[Self] = built_in![
        "periodic-wave",
        "plane-source",
        "marshak-2a",
        "marshak-2b",
        "line-source",
        "line-source-diffusive",
        "lattice",
        "lattice-diffusive",
        "riemann",
        "riemann-slab",
        "su-olson",
        "su-olson-scattering",
        "reed",
        "crooked-pipe",
        "hohlraum",
        "thermal-hohlraum",
        "kobayashi",
        "point-source",
        "point-source-sphere",
        "point-source-rz",
        "line-source-cylinder",
        "converging-wave",
        "crooked-pipe-rz",
        "foam-tube",
        "picket-fence",
        "densmore",
        "thermal-lattice",
    ];

    /// The problem of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|problem| problem.name.eq_ignore_ascii_case(name))
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// One line about it.
    pub fn description(self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// Its problem file, in TOML.
    pub fn text(self) -> &'static str {
        self.text
    }
}
