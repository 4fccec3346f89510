//! What formulas mean, and how broken ones are refused.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use radpn_formula::{Formula, Line, Scope, Variable};

fn parse(text: &str) -> Formula {
    Formula::parse(text, &Scope::default()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The value at x = 3, y = 0.5, t = 2 and T = 4.
fn value(text: &str) -> f64 {
    let mut out = [0.0];
    let line =
        Line { x: &[3.0], y: 0.5, z: 0.0, time: 2.0, temperature: &[4.0], ..Line::default() };
    parse(text).evaluate(&line, &mut out);
    out[0]
}

#[test]
fn precedence_is_that_of_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("1/2", 0.5),
        ("2^-1 * 4", 2.0),
        ("T**-0.5", 0.5),
        ("8 / T / 2", 1.0),
        ("1 - x - t", -4.0),
        ("2 * -x + 1", -5.0),
        ("1.5D1 + .5e+1", 20.0),
        ("1 + x < 5 and not y > 1 or 0", 1.0),
        ("0 < x < 2", 0.0),
        ("0 < y < x <= 3", 1.0),
        ("if(x < t, 1, T)", 4.0),
        ("if(x > 5, log(-x), 7)", 7.0),
        ("x < 0 and log(-x) > 1", 0.0),
        ("min(x, t, T) + max(x, y)", 5.0),
        ("abs(cos(pi)) + sqrt(T) + log(exp(0)) + tanh(0) + sin(0)", 3.0),
    ] {
        assert_eq!(value(text), expected, "{text}");
    }
}

#[test]
fn an_undefined_part_makes_the_whole_undefined() {
    for text in ["max(sqrt(-x), 1)", "if(log(-x) < 0, 1, 2)", "if(log(-t), 1, 2)", "not log(-x)"] {
        assert!(value(text).is_nan(), "{text}");
    }
}

#[test]
fn errors_give_the_place_and_the_cause() {
    for (text, offset, cause) in [
        ("30 / Te^3", 5, "did you mean `T`"),
        ("30 / (T^3", 5, "never closed"),
        ("2 x", 2, "`*`"),
        ("1,5", 1, "point"),
        ("sqr(x)", 0, "`sqrt`"),
        ("if(x, 1)", 0, "three"),
        ("x = 1", 2, "`==`"),
        ("1.2.3", 0, "not a number"),
        ("", 0, "ends"),
    ] {
        let error = Formula::parse(text, &Scope::default()).unwrap_err();
        assert!(error.offset == offset && error.cause.contains(cause), "{text}: {error:?}");
    }
}

#[test]
fn depth_is_limited() {
    let nested = "(".repeat(30_000) + "1" + &")".repeat(30_000);
    for text in [nested, "x+".repeat(30_000) + "x", "-".repeat(60_000) + "x"] {
        assert!(Formula::parse(&text, &Scope::default()).unwrap_err().cause.contains("deep"));
    }
    assert_eq!(value(&("x+".repeat(200) + "x")), 603.0);
}

#[test]
fn parameters_are_folded_and_cannot_shadow() {
    let mut scope = Scope::default();
    scope.define_number("rho", 3.0).unwrap();
    assert_eq!(Formula::parse("0.5 * rho^2", &scope).unwrap().constant(), Some(4.5));
    assert!(["T", "pi", "exp", "2a", "a-b"].iter().all(|n| scope.define_number(n, 1.0).is_err()));
}

#[test]
fn power_laws_are_recognised() {
    let power = |text| parse(text).power_of(Variable::Temperature);
    assert_eq!(power("4 * x * T^3"), Some(3.0));
    assert_eq!(power("(1 + x) / sqrt(T)"), Some(-0.5));
    assert_eq!(power("sin(x)"), Some(0.0));
    assert_eq!(power("1 + T"), None);
    assert_eq!(power("if(T < 1, T, 2 * T)"), None);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_text_panics_and_lines_agree_with_points(
        text in r"(x|T|t|y|[0-9]|1e|\.|[-+*/^(),<]|if\(|min\(|exp\(| and |not |é| ){0,12}",
    ) {
        match Formula::parse(&text, &Scope::default()) {
            Err(error) => prop_assert!(text.is_char_boundary(error.offset)),
            Ok(formula) => {
                let x: Vec<_> = (0..150).map(|i| 0.1 * f64::from(i) - 3.0).collect();
                let line = |x| Line { x, y: 0.3, z: 0.0, time: 2.0, temperature: x, ..Line::default() };
                let (mut whole, mut single) = ([0.0; 150], [0.0]);
                formula.evaluate(&line(&x), &mut whole);
                for i in [0, 30, 64, 149] {
                    formula.evaluate(&line(&x[i..=i]), &mut single);
                    prop_assert!(whole[i] == single[0] || whole[i].is_nan() && single[0].is_nan());
                }
            }
        }
    }
}
