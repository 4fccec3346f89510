//! Problem files: what they may say, and how bad ones are refused.

use radpn::{BuiltIn, Error, InputError, Simulation};

pub const SLAB: &str = r#"model = "gray"
[mesh]
lower = [0.0]
upper = [0.02]
cells = [20]
[[material]]
absorption = "30 / T^3"
heat_capacity = 0.3
[initial]
temperature = 0.1
[boundary]
x_min = { temperature = 1.0 }
x_max = "vacuum"
[time]
end = 0.01
"#;

fn edited(old: &str, new: &str) -> String {
    assert!(SLAB.contains(old), "{old}");
    SLAB.replace(old, new)
}

fn refusal(text: &str, settings: &[&str]) -> InputError {
    match Simulation::parse(text, settings).and_then(Simulation::solve) {
        Err(Error::Refused(error)) => error,
        other => {
            panic!("{text} {settings:?} gave {:?}", other.map(|solution| solution.summary().status))
        }
    }
}

#[test]
fn refusals_name_the_key_and_the_cause() {
    for (old, new, key, cause) in [
        ("absorption", "absorbtion", "material[0].absorbtion", "did you mean `absorption`"),
        ("\"vacuum\"", "\"vaccum\"", "boundary.x_max", "Did you mean `vacuum`"),
        ("\"vacuum\"", "1.0", "boundary.x_max", "\"reflective\""),
        ("\"vacuum\"", "\"periodic\"", "boundary.x_max", "x_min must be too"),
        ("x_max = \"vacuum\"", "", "boundary.x_max", "missing"),
        ("[time]", "y_min = \"vacuum\"\n[time]", "boundary.y_min", "no y axis"),
        ("{ temperature", "{ temp", "boundary.x_min.temp", "`temperature`"),
        ("T^3", "Te^3", "material[0].absorption", "`Te`"),
        ("T^3", "y", "material[0].absorption", "no such axis"),
        ("\"30 / T^3\"", "-1", "material[0].absorption", "not negative"),
        ("30 / T^3", "0.01 - x", "material[0].absorption", "cell [10]"),
        ("heat_capacity = 0.3", "", "material[0].heat_capacity", "needed"),
        ("= 0.3", "= \"1 / T\"", "material[0].heat_capacity", "integral"),
        ("= 0.3", "= \"1 + t\"", "material[0].heat_capacity", "`t`"),
        ("= 0.3", "= 0.3\nbox = [[0.01, 0.0]]", "material[0].box", "rising"),
        ("= 0.3", "= 0.3\nwhere = \"log(x - 0.01) < 0\"", "material[0].where", "undefined"),
        ("= 0.1", "= nan", "initial.temperature", "undefined"),
        ("= 0.1", "= \"sqrt(x - 0.01)\"", "initial.temperature", "cell [0]"),
        ("\"gray\"", "\"linear\"", "material[0].absorption", "no temperature"),
        ("model = \"gray\"", "", "model", "missing"),
        ("model", "format = 2\nmodel", "format", "format 1"),
        ("model", "epsilon = 0\nmodel", "epsilon", "positive"),
        ("[20]", "[0]", "mesh.cells", "at least one"),
        ("[20]", "[2.5]", "mesh.cells[0]", "whole number"),
        ("[20]", "[4e12]", "mesh.cells", "memory"),
        ("[0.02]", "[-0.02]", "mesh.upper", "exceed"),
        ("end = 0.01", "end = 0.01\noutputs = [0.5]", "time.outputs[0]", "between"),
        ("end = 0.01", "end = 0.01\n[method]\nangular_order = 0", "method.angular_order", "from 1"),
        ("end = 0.01", "end = 0.01\n[parameters]\nT = 1", "parameters.T", "already"),
        (
            "end = 0.01",
            "end = 0.01\n[constants]\nunits = \"si\"\nc = 1",
            "constants.units",
            "either",
        ),
        ("end = 0.01", "end = ", "", "not valid TOML"),
    ] {
        let error = refusal(&edited(old, new), &[]);
        assert!(error.key() == key && error.to_string().contains(cause), "{new}: {error}");
    }
}

#[test]
fn a_refusal_marks_the_place_in_a_file_or_a_setting() {
    let expected = "material[0].absorption: unknown name `Te`; did you mean `T`?
  --> problem:7:20
   | absorption = \"30 / Te^3\"
   |                    ^";
    assert_eq!(refusal(&edited("T^3", "Te^3"), &[]).to_string(), expected);
    let expected =
        "time.ned: unknown key; did you mean `end`?\n  --> --set:1:1\n   | time.ned=2\n   | ^";
    assert_eq!(refusal(SLAB, &["time.ned=2"]).to_string(), expected);
    assert!(refusal(SLAB, &["material.source=1 + q"]).to_string().contains("--set:1:21"));
    assert!(refusal(SLAB, &["time.end"]).to_string().contains("KEY=VALUE"));
    assert!(refusal(SLAB, &["material[3].source=1"]).to_string().contains("no entry 3"));
    assert!(refusal("{\n\"model\": \"gery\"}", &[]).to_string().contains("problem:2:10"));
}

#[test]
fn other_spellings_give_the_same_result() {
    let run = |text: &str, settings: &[&str]| {
        Simulation::parse(text, settings).and_then(Simulation::solve).unwrap()
    };
    let clean = run(SLAB, &[]);
    for (old, new) in [
        ("[0.0]", "[0]"),
        ("[0.0]\nupper = [0.02]\ncells = [20]", "0\nupper = 0.02\ncells = 2e1"),
        ("\"vacuum\"", "\"Vacuum\""),
        ("\"gray\"", "\"grey\""),
        ("T^3", "T**3"),
        ("[[material]]", "[material]"),
        ("= 0.3", "= 0.3\nbox = [-inf, 1]"),
    ] {
        assert_eq!(run(&edited(old, new), &[]).snapshots(), clean.snapshots(), "{new}");
    }
    let settings = ["time.end=0.01", "material[0].heat_capacity = 0.3", "boundary.x_max=vacuum"];
    assert_eq!(
        run(&edited("0.01", "5").replace("0.3", "9"), &settings).snapshots(),
        clean.snapshots()
    );
    // The summary's record of the problem is itself a problem file, in JSON.
    assert_eq!(run(&clean.summary().problem.to_string(), &[]).snapshots(), clean.snapshots());
}

#[test]
fn every_built_in_problem_runs() {
    for problem in BuiltIn::ALL {
        let stated = Simulation::load(problem.name(), &[]).unwrap();
        let cells = format!("mesh.cells={:?}", vec![14; stated.problem().local_grid().dimension()]);
        let scheme = if stated.problem().first_moving_key().is_some() { "sn" } else { "staggered" };
        let settings =
            [&cells, "time.end=0.1", "time.outputs=[]", &format!("method.scheme={scheme}")];
        let solution = crate::support::built_in(problem.name(), &settings);
        assert!(solution.summary().energy.imbalance() < 1e-9, "{}", problem.name());
    }
}

#[test]
fn json_may_name_its_schema_and_leave_keys_null() {
    let text = r#"{ "$schema": "./radpn.json", "model": "linear", "title": null,
        "mesh": { "lower": 0, "upper": 1, "cells": 2 }, "material": [{ "source": 3, "box": null }],
        "boundary": { "all": "periodic" }, "time": { "end": 2, "step": null } }"#;
    let solution = radpn::Simulation::parse(text, &[]).unwrap().solve().unwrap();
    assert!((solution.summary().energy.last - 6.0).abs() < 1e-12);
    for (from, to, cause) in [
        (r#""step": null"#, r#""end": 3"#, "duplicate"),
        (r#""end": 2"#, r#""end": null"#, "time.end"),
    ] {
        let refusal = radpn::Simulation::parse(&text.replace(from, to), &[]).map(drop).unwrap_err();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}
