//! Substances by name: published fits of the opacity, the energy and the pressure.

use radpn_formula::{Line, Variable, nearest_name};

use crate::coefficient::Law;
use crate::density::{MOVING, UNBOUND};
use crate::units::Units;
use crate::{Coefficient, Problem, Refusal, Warning, WarningKind};

/// The ends of a fit's range are round numbers, so a run may pass them by this factor.
const LENIENCE: f64 = 1.2;

const HAMMER_ROSEN: &str = "Hammer and Rosen, Phys. Plasmas 10, 1829 (2003)";
const COHEN: &str = "Cohen, Malamud and Heizler, Phys. Rev. Research 2, 023007 (2020)";

/// The name, another name, the density, f, β, μ, κ₀, α, λ, and γ − 1 or else 0. The energy is f Tᵝ ρ^−μ, and the opacity κ₀ T^−α ρ^λ.
#[rustfmt::skip]
const LIBRARY: [(&str, &str, [f64; 8]); 14] = [
    ("gold",           "Au", [19.32,  3.4,    1.6,    0.14,   7200.0,   1.5,   0.2,    0.25]),
    ("beryllium",      "Be", [1.85,   8.8053, 1.0902, 0.0701, 402.8102, 4.893, 0.6726, 0.5529]),
    ("copper",         "Cu", [8.96,   5.7,    1.35,   0.14,   2237.0,   2.21,  0.29,   0.4]),
    ("lead",           "Pb", [11.34,  3.5,    1.35,   0.14,   13333.0,  2.02,  0.23,   0.3442]),
    ("SiO2",           "",   [0.05,   8.77,   1.1,    0.09,   9175.0,   3.53,  0.75,   0.0]),
    ("SiO2_low_drive", "",   [0.01,   8.4,    1.23,   0.1,    9652.0,   2.0,   0.61,   0.0]),
    ("Ta2O5",          "",   [0.04,   4.78,   1.37,   0.12,   8433.3,   1.78,  0.24,   0.0]),
    ("C8H8",           "CH", [0.16,   21.17,  1.06,   0.06,   2818.1,   2.79,  0.81,   0.0]),
    ("C8H7Cl",         "",   [0.1139, 14.47,  0.96,   0.04,   24466.0,  5.7,   0.72,   0.0]),
    ("C6H12",          "",   [0.05,   12.27,  1.0,    0.04,   3926.6,   2.98,  0.95,   0.0]),
    ("C6H12Cu0.394",   "",   [0.05,   8.13,   1.1,    0.07,   7692.9,   3.44,  0.67,   0.0]),
    ("C11H16Pb0.3852", "",   [0.08,   10.17,  1.2,    0.0,    3200.0,   1.57,  0.1,    0.0]),
    ("C15H20O6",       "",   [0.065,  11.54,  0.94,   0.038,  26549.0,  5.28,  0.95,   0.0]),
    ("C15H20O6Au0.172","",   [0.0625, 9.81,   1.04,   0.06,   4760.0,   2.5,   0.35,   0.0]),
];

/// `factor` (T / 100 eV)^`temperature` (ρ / g cm⁻³)^`density`
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerLaw {
    /// The value at 100 eV and 1 g/cm³.
    pub factor: f64,
    /// The exponent of the temperature.
    pub temperature: f64,
    /// That of the density.
    pub density: f64,
}

/// A material that is known by name. Its numbers are in the units of its fits, whatever those of a problem are.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Substance {
    /// Its name.
    pub name: String,
    /// Where its fits are from.
    pub citation: String,
    /// Its usual density, in g/cm³.
    pub density: f64,
    /// The Rosseland mean, in cm²/g. It serves for absorption too, and for every group.
    pub opacity: PowerLaw,
    /// The energy, in MJ/g.
    pub energy: PowerLaw,
    /// γ, if it is known. The pressure is γ − 1 times the energy per volume.
    pub gamma: Option<f64>,
    /// The temperatures between which the fits hold, in eV.
    pub range: [f64; 2],
}

impl Substance {
    /// One of your own, which has no citation and holds at any temperature.
    pub fn new(name: &str, density: f64, opacity: PowerLaw, energy: PowerLaw) -> Self {
        Self {
            name: name.into(),
            citation: String::new(),
            density,
            opacity,
            energy,
            gamma: None,
            range: [0.0, f64::INFINITY],
        }
    }

    /// Those that radpn knows.
    pub fn library() -> Vec<Self> {
        let of_entry = |(name, _, [density, f, beta, mu, kappa, alpha, lambda, pressure]): (
            &str,
            &str,
            [f64; 8],
        )| Self {
            citation: if name == "gold" { HAMMER_ROSEN } else { COHEN }.into(),
            gamma: (pressure > 0.0).then_some(1.0 + pressure),
            range: if name == "SiO2_low_drive" { [50.0, 100.0] } else { [100.0, 200.0] },
            ..Self::new(
                name,
                density,
                PowerLaw { factor: kappa, temperature: -alpha, density: lambda },
                PowerLaw { factor: f, temperature: beta, density: 0.0 - mu },
            )
        };
        LIBRARY.map(of_entry).into()
    }

    /// The one of those with a name or a chemical symbol, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::among(&[], name).ok()
    }

    /// The same, with others that take precedence. The error suggests the nearest name.
    #[doc(hidden)]
    pub fn among(others: &[Self], name: &str) -> Result<Self, String> {
        let is_alias =
            |entry: &&(&str, &str, _)| !name.is_empty() && entry.1.eq_ignore_ascii_case(name);
        let all = [others, &Self::library()].concat();
        let find = |name: &str| all.iter().find(|own| own.name.eq_ignore_ascii_case(name));
        find(name).or_else(|| find(LIBRARY.iter().find(is_alias)?.0)).cloned().ok_or_else(|| {
            let hint = nearest_name(name, all.iter().map(|own| &*own.name))
                .map_or("`radpn substances` lists them".into(), |own| {
                    format!("did you mean `{own}`?")
                });
            format!("there is no substance `{name:.64}`; {hint}")
        })
    }

    /// Refuses numbers that no material has. `key` is that of its table.
    #[doc(hidden)]
    pub fn validate(&self, key: &str) -> Result<(), Refusal> {
        let Self { density, opacity, energy, gamma, range: [low, high], .. } = self;
        let positive = [
            ("density", *density),
            ("opacity.factor", opacity.factor),
            ("energy.factor", energy.factor),
            ("energy.temperature", energy.temperature),
        ];
        positive.into_iter().try_for_each(|(name, value)| {
            Refusal::unless_positive(&format!("{key}.{name}"), value)
        })?;
        let rules = [
            (
                "opacity",
                opacity.temperature.abs() <= 20.0 && opacity.density.abs() <= 20.0,
                "needs exponents between -20 and 20",
            ),
            (
                "energy",
                energy.temperature <= 20.0 && energy.density.abs() <= 20.0,
                "needs exponents between -20 and 20",
            ),
            ("gamma", gamma.is_none_or(|own| own > 1.0 && own.is_finite()), "must be above 1"),
            ("range", 0.0 <= *low && low < high, "is not a rising [from, to], in eV"),
        ];
        rules
            .into_iter()
            .find(|rule| !rule.1)
            .map_or(Ok(()), |(name, _, cause)| Err(Refusal::new(format!("{key}.{name}"), cause)))
    }

    /// The opacity per length and the energy per volume, at a density or else at its usual one.
    pub(crate) fn laws(&self, units: Units, density: Option<&Coefficient>) -> [Coefficient; 2] {
        let density = density.cloned().unwrap_or((self.density / units.grams_per_cm3).into());
        self.laws_in(units).map(|law| {
            // A formula has the fast power.
            let formula = |text: String| Coefficient::formula(&text).unwrap_or(f64::NAN.into());
            let of_temperature = |factor: f64| format!("{factor:e} * T^({:e})", law.temperature);
            match density.constant() {
                Some(density) => formula(of_temperature(law.factor * density.powf(law.density))),
                None if density.reads_field(MOVING) => {
                    let mut own = formula(format!(
                        "{} * density^({:e})",
                        of_temperature(law.factor),
                        law.density
                    ));
                    own.bind(UNBOUND, &density);
                    own
                }
                None => Coefficient::derived(
                    law,
                    [density.clone(), formula(of_temperature(law.factor))],
                ),
            }
        })
    }

    /// The same as powers of T and of the density, all in the units of a problem.
    pub(crate) fn laws_in(&self, units: Units) -> [PowerLaw; 2] {
        [(self.opacity, units.cm), (self.energy, 1e6 / units.joules_per_cm3)].map(|(law, unit)| {
            let density = law.density + 1.0;
            let scale =
                (10.0 * units.kev).powf(law.temperature) * units.grams_per_cm3.powf(density);
            PowerLaw { factor: unit * law.factor * scale, density, ..law }
        })
    }
}

/// Its inputs are the density, and the value at a density of 1.
impl Law for PowerLaw {
    fn reads(&self, _: Variable, by_inputs: bool) -> bool {
        by_inputs
    }

    fn evaluate(&self, inputs: &[Coefficient], line: &Line<'_>, values: &mut [f64]) {
        let mut densities = vec![0.0; values.len()];
        inputs[0].evaluate(line, &mut densities);
        inputs[1].evaluate(line, values);
        values.iter_mut().zip(densities).for_each(|(value, density)| {
            *value *= if density < 0.0 { f64::NAN } else { density.powf(self.density) }
        });
    }

    fn power_of_temperature(&self) -> Option<f64> {
        Some(self.temperature)
    }
}

impl Problem {
    /// Whether any material is of a substance.
    #[doc(hidden)]
    pub fn has_substances(&self) -> bool {
        self.materials.iter().any(|own| own.substance.is_some()) || self.thick_faces() > 0
    }

    /// One warning for each substance that has been used outside its range, given the highest T of each material and
    /// of the wall on each side.
    ///
    /// All matter starts colder than the fits are meant for, but what it does there hardly counts once it is hot.
    #[doc(hidden)]
    pub fn substance_warnings(
        &self,
        [hottest, of_walls]: [&[f64]; 2],
        has_ended: bool,
    ) -> Vec<Warning> {
        let (mut peaks, kev) =
            (Vec::<(&Substance, f64)>::new(), self.constants.kev().unwrap_or(0.0));
        let of_materials = self.materials.iter().map(|own| own.substance.as_ref()).zip(hottest);
        let walls = self.grid.sides().map(|side| Some(&self.thick_wall(side)?.substance));
        let all = of_materials.chain(walls.zip(of_walls));
        for (substance, t) in all.filter_map(|(own, t)| Some((own?, 1e3 * kev * t))) {
            match peaks.iter_mut().find(|own| own.0 == substance) {
                Some(known) => known.1 = known.1.max(t),
                None => peaks.push((substance, t)),
            }
        }
        let of_peak = |(Substance { name, range: [low, high], .. }, peak): (&Substance, f64)| {
            (peak > high * LENIENCE || has_ended && peak > 0.0 && peak < low / LENIENCE).then(|| {
                WarningKind::BeyondFit.saying(format!("{name} is used beyond its fits: they are meant for {low} to {high} eV, but its hottest cell has reached {peak:.1} eV so far"))
            })
        };
        peaks.into_iter().filter_map(of_peak).collect()
    }
}
