//! Substances by name.

use radpn::{Simulation, Solution, Substance, WarningKind};

use crate::support::{deviation, parse, run};

const FOIL: &str = r#"
    model = "gray"
    constants = { units = "cm-ns-keV" }
    mesh = { lower = 0, upper = 2e-4, cells = 50 }
    material = [{ substance = "gold" }]
    initial = { temperature = 1e-3 }
    boundary = { x_min = { temperature = 0.15 }, x_max = "vacuum" }
    time = { end = 1 }
"#;

fn uptake(solution: &Solution) -> f64 {
    -solution.summary().energy.outflow
}

fn fit_warnings(solution: &Solution) -> usize {
    solution
        .summary()
        .warnings_with_kinds()
        .iter()
        .filter(|own| own.kind == WarningKind::BeyondFit)
        .count()
}

#[test]
fn gold_is_its_formulas_in_every_system_of_units() {
    let own = "material=[{ absorption = '7200 * 19.32^1.2 * (10 * T)^-1.5', energy = '3.4e-3 * 19.32^0.86 * (10 * T)^1.6' }]";
    let (exact, kelvin) = (uptake(&run(FOIL, &[own])), 1.160_451_812e7);
    assert!(deviation(&[uptake(&run(FOIL, &[]))], exact) < 1e-9);
    for (units, length, density, energy) in
        [("cgs", 1.0, 19.32, 1e16), ("si", 0.01, 19_320.0, 1e13)]
    {
        // A density that varies takes another way through the code.
        for material in [String::new(), format!(", density = '{density} + 1e-9 * x'")] {
            let settings = [
                format!("constants.units={units}"),
                format!("material=[{{ substance = 'Au'{material} }}]"),
                format!("mesh.upper={}", 2e-4 * length),
                format!("initial.temperature={}", 1e-3 * kelvin),
                format!("boundary.x_min.temperature={}", 0.15 * kelvin),
                "time.end=1e-9".into(),
            ];
            let solution = run(FOIL, &settings.each_ref().map(String::as_str));
            assert!(
                deviation(&[uptake(&solution)], exact * energy) < 1e-4
                    && fit_warnings(&solution) == 0,
                "{units} {material}"
            );
        }
    }
}

#[test]
fn the_keys_of_a_material_win() {
    assert_eq!(
        run(FOIL, &["material[0].absorption=0"]).last().temperature(),
        run(FOIL, &["material[0].absorption=0"]).snapshots()[0].temperature()
    );
    let own = run(FOIL, &["material[0].heat_capacity=2"]);
    assert!(deviation(&[own.summary().energy.initial], 2e-3 * 2e-4) < 1e-9);
}

#[test]
fn a_substance_warns_once_outside_its_range() {
    let twice = "material=[{ substance = 'gold' }, { substance = 'gold', box = [1e-4, 2e-4] }]";
    let counts = [0.03, 0.15, 0.4].map(|drive| {
        fit_warnings(&run(FOIL, &[twice, &format!("boundary.x_min.temperature={drive}")]))
    });
    assert_eq!(counts, [1, 0, 1]);
}

/// In the fits for metals, the pressure follows from the energy by the laws of thermodynamics: γ − 1 = μ/(β − 1).
#[test]
fn the_library_is_sound() {
    for own in Substance::library() {
        assert!(
            own.validate("").is_ok()
                && !own.citation.is_empty()
                && Substance::named(&own.name.to_uppercase()).as_ref() == Some(&own)
        );
        let consistent = -own.energy.density / (own.energy.temperature - 1.0);
        assert!(
            own.gamma.is_none_or(|gamma| ((gamma - 1.0) / consistent - 1.0).abs() < 0.3),
            "{}",
            own.name
        );
    }
}

#[test]
fn a_file_adds_substances_and_a_bad_one_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        format!("substances={}", folder.path().join(name).display())
    };
    let text = "[mine]\ndensity = 19.32\nopacity = { factor = 7200, temperature = -1.5, density = 0.2 }\nenergy = { factor = 3.4, temperature = 1.6, density = -0.14 }";
    let (good, bad) = (file("good.toml", text), file("bad.toml", &text.replace("3.4", "-3.4")));
    assert_eq!(uptake(&run(FOIL, &[&good, "material[0].substance=mine"])), uptake(&run(FOIL, &[])));
    let cases: [(&[&str], &str); 6] = [
        (&[&bad], "mine.energy.factor: must be a positive"),
        (&[&good, "material[0].substance=mien"], "did you mean `mine`?"),
        (
            &["material[0].substance=glod"],
            "material[0].substance: there is no substance `glod`; did you mean `gold`?",
        ),
        (&["constants={}"], "material[0].substance: is in physical units"),
        (&["material[0].density=-1"], "material[0].density: must be"),
        (&["material[0].density=1e-4 - x"], "material[0].density: must be"),
    ];
    for (settings, words) in cases {
        let error = parse(FOIL, settings).and_then(Simulation::solve).unwrap_err();
        assert!(
            matches!(error, radpn::Error::Refused(_)) && error.to_string().contains(words),
            "{settings:?}: {error}"
        );
    }
}
