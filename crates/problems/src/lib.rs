//! The built-in problems, each defined once, as the text of a problem file.

/// A problem that radpn knows by name.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    name: &'static str,
    topic: &'static str,
    text: &'static str,
}

macro_rules! built_in {
    ($($topic:literal: $($name:literal)*;)*) => {
        &[$($(BuiltIn { name: $name, topic: $topic, text: include_str!(concat!("../problems/", $name, ".toml")) },)*)*]
    };
}

impl BuiltIn {
    /// Every built-in problem, topic by topic.
    pub const ALL: &[Self] = built_in![
        "Heat waves in slabs": "marshak-2a" "marshak-2b" "su-olson" "su-olson-scattering" "riemann-slab" "periodic-wave";
        "Round devices": "gold-hohlraum" "dust-shell" "foam-tube" "crooked-pipe-rz" "converging-wave";
        "Beams and detectors": "laser-hohlraum" "dusty-star";
        "Real walls and materials": "furnace" "cooling-glass" "back-tube";
        "Matter that moves": "ablating-foil" "radiative-shock" "imploding-capsule" "gold-wall" "ablating-hohlraum";
        "Cavities and ducts with walls that heat": "thermal-hohlraum" "crooked-pipe" "riemann";
        "Opacities that depend on the photon energy": "densmore" "picket-fence" "thermal-lattice";
        "Shields and shadows": "lattice" "lattice-diffusive" "hohlraum" "reed" "kobayashi";
        "Pulses with an exact answer": "plane-source" "line-source" "line-source-cylinder" "line-source-diffusive" "point-source" "point-source-rz" "point-source-sphere";
    ];

    /// The problem of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|problem| problem.name.eq_ignore_ascii_case(name))
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// What kind of thing it models, as a heading.
    pub fn topic(self) -> &'static str {
        self.topic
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
