//! Figure 1: where the scheme is stable, and where the paper's step rule is not.

use radpn_figures::{Claim, Curve, Panel, Report};
use radpn_stability::{StabilityMap, growth};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let maps = [7, 15, 31].map(|order| StabilityMap::new(order, session.pick(0.02, 0.5)));
        let ratios: Vec<f64> = (10..=150).map(|percent| f64::from(percent) / 100.0).collect();
        let [first, second] =
            [false, true].map(|second_order| growth(&ratios, second_order, false));
        let capped: Vec<f64> = growth(&ratios, false, true)
            .into_iter()
            .zip(growth(&ratios, true, true))
            .map(|(a, b)| a.max(b))
            .collect();
        let rule = Panel::new("The step rule, with slopes", "ε/Δx", "growth in one step")
            .curve(Curve::new("paper's rule, 1st order", &ratios, &first))
            .curve(Curve::new("paper's rule, 2nd order", &ratios, &second))
            .curve(Curve::new("capped, both orders", &ratios, &capped).dashed())
            .y_range([0.0, 32.0]);
        let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let panels = maps.iter().map(StabilityMap::panel).chain([rule]);
        Ok(Report::figure("Figure 1. Stability by Fourier analysis", 2, panels).claims([
            Claim::at_most(
                "share of the map on which M = 7 and 31 differ",
                maps[0].difference(&maps[2]),
                0.01,
            ),
            Claim::at_least("χ that is stable for every η", maps[0].always_stable_up_to(), -0.5),
            Claim::at_least("η up to which any step is stable", maps[0].unconditional_up_to(), 0.0)
                .known_to_differ(),
            Claim::at_most(
                "sampled points that contradict the edge",
                maps[0].contradictions() as f64,
                0.0,
            ),
            Claim::at_least("growth under the paper's rule, 1st order", largest(&first), 1.01),
            Claim::at_least("growth under the paper's rule, 2nd order", largest(&second), 1.01),
            Claim::at_most("growth under the capped rule", largest(&capped), 1.001),
        ]))
    })
}
