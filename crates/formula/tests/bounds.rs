//! Interval arithmetic holds every value of a formula.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use radpn_formula::{Formula, Interval, Line, Scope};

fn any_formula() -> impl Strategy<Value = String> {
    let leaves =
        prop::sample::select(&["x", "t", "0", "1", "2", "0.5", "(-3)"][..]).prop_map(String::from);
    leaves.prop_recursive(4, 16, 3, |inner| {
        let functions = &[
            "-", "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh", "floor", "not ",
        ];
        let operators = &["+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"];
        prop_oneof![
            (prop::sample::select(&functions[..]), inner.clone())
                .prop_map(|(f, a)| format!("({f}({a}))")),
            (inner.clone(), prop::sample::select(&operators[..]), inner.clone())
                .prop_map(|(a, f, b)| format!("({a} {f} {b})")),
            [inner.clone(), inner.clone(), inner]
                .prop_map(|[a, b, c]| format!("if({a}, min({b}, {c}), max({a}, {c}))")),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn values_lie_within_the_bounds(text in any_formula(), ends in prop::array::uniform4(-4.0..4.0_f64)) {
        let formula = Formula::parse(&text, &Scope::default()).unwrap();
        let ([x, t], zero) = ([0, 2].map(|k| Interval::around([ends[k], ends[k + 1]])), Interval::point(0.0));
        let Interval { low, high } = formula.bounds(&[x, zero, zero, t, zero, zero]);
        let within = |range: Interval, k: u32| range.low + (range.high - range.low) * (f64::from(k) + 0.5) / 7.0;
        for k in 0..49 {
            let mut value = [0.0];
            formula.evaluate(&Line { x: &[within(x, k % 7)], time: within(t, k / 7), ..Line::default() }, &mut value);
            let slack = 1e-9 * value[0].abs();
            prop_assert!(!value[0].is_finite() || (low - slack..=high + slack).contains(&value[0]), "{value:?} in {low}, {high}");
        }
    }
}

#[test]
fn bounds_are_tight_where_each_variable_occurs_once() {
    let formula = Formula::parse("exp(-(t - 700)^2 - x^2)", &Scope::default()).unwrap();
    let [x, t] = [[1.0, 2.0], [698.0, 701.0]].map(Interval::around);
    assert_eq!(formula.bounds(&[x, x, x, t, x, x]), Interval::around([-8.0, -1.0].map(f64::exp)));
}
