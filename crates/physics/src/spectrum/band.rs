//! Integrals over a band of photon energy, by adaptive Gauss–Kronrod quadrature.
//!
//! Samples can miss a narrow line. So the band is first cut until interval arithmetic shows that the
//! function changes by less than a factor 2 between any two cuts.

use radpn_formula::{Interval, Line};

use crate::Coefficient;

/// The 7 nodes of Kronrod's rule on [−1, 1], with their weights in it and in Gauss's rule of 3. None is
/// at an end, where a jump often stands.
const RULE: [[f64; 3]; 7] = [
    [-0.960_491_268_708_020_3, 0.104_656_226_026_467_26, 0.0],
    [-0.774_596_669_241_483_4, 0.268_488_089_868_333_45, 5.0 / 9.0],
    [-0.434_243_749_346_802_56, 0.401_397_414_775_962_2, 0.0],
    [0.0, 0.450_916_538_658_474_1, 8.0 / 9.0],
    [0.434_243_749_346_802_56, 0.401_397_414_775_962_2, 0.0],
    [0.774_596_669_241_483_4, 0.268_488_089_868_333_45, 5.0 / 9.0],
    [0.960_491_268_708_020_3, 0.104_656_226_026_467_26, 0.0],
];
/// The weights are followed in steps to this many times T above the lower edge, where they are below 1e-20.
const WEIGHT_CUTS: [f64; 12] = [0.0, 1.0, 2.5, 4.5, 7.0, 10.0, 14.0, 19.0, 25.0, 33.0, 45.0, 60.0];
/// A panel is halved while its two rules differ by more than this share of the whole integral.
const ACCURACY: f64 = 1e-6;
const MOST_HALVINGS: usize = 30;
/// No cuts are closer than this share of their energy, and no more are made.
const NARROWEST: f64 = 1e-7;
const MOST_CUTS: usize = 1 << 14;
/// A group above this many times T gets its light from hotter places, and not from the local Wien tail.
/// Kramers' law diffuses most at 7 T, so a smaller number would spoil its Rosseland limit.
const COLDEST: f64 = 8.0;
/// A harmonic mean starts at this many times T. The weight below is 1e-22 of all, but there 1 − e⁻ˣ rounds to 0,
/// which would make the whole group transparent.
const LOWEST: f64 = 1e-7;
/// A closure has no bounds, and is cut in this ratio.
const CLOSURE_RATIO: f64 = 1.01;

/// What a function is weighted by, with x = ν/T.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weight {
    /// 1, for the plain integral.
    Even,
    /// x³/(eˣ − 1)
    Planck,
    /// x⁴eˣ/(eˣ − 1)², for the harmonic mean.
    Rosseland,
    /// The same at a T of at least the lower edge over [`COLDEST`].
    Warm,
}

impl Weight {
    /// The weight at x = `start` + `above`, times e to the `start` so that it cannot underflow.
    fn at(self, start: f64, above: f64) -> f64 {
        let x = start + above;
        let ratio = || if x > 40.0 { x } else { x / -(-x).exp_m1() };
        match self {
            Self::Even => 1.0,
            Self::Planck => x * x * ratio() * (-above).exp(),
            Self::Rosseland | Self::Warm => (x * ratio()).powi(2) * (-above).exp(),
        }
    }
}

/// The integral of a weight over x in a band, times e to the x of its lower edge.
pub(super) fn weight_of(weight: Weight, [low, high]: [f64; 2], temperature: f64) -> f64 {
    let width = (high - low) / temperature;
    let panel = |cuts: &[f64]| {
        let half = 0.5 * (cuts[1].min(width) - cuts[0]);
        half * RULE
            .iter()
            .map(|[node, share, _]| {
                share * weight.at(low / temperature, cuts[0] + half * (1.0 + node))
            })
            .sum::<f64>()
    };
    WEIGHT_CUTS.windows(2).filter(|cuts| cuts[0] < width).map(panel).sum()
}

/// Where and when a function is taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Conditions {
    pub(super) place: [f64; 3],
    pub(super) time: f64,
    pub(super) temperature: f64,
}

/// A band, cut for the sum of some functions.
pub(super) struct Band {
    cuts: Vec<f64>,
}

impl Band {
    /// The cuts for functions of ν and T alone, in matter that is cold and in matter that is hot for this band.
    pub(super) fn for_any_temperature(band: [f64; 2], terms: &[Coefficient]) -> Self {
        Self::new(
            band,
            terms,
            &[0.05 * band[0], band[1]]
                .map(|temperature| Conditions { temperature, ..Conditions::default() }),
        )
    }

    /// The cuts for some conditions.
    pub(super) fn new(band: [f64; 2], terms: &[Coefficient], conditions: &[Conditions]) -> Self {
        let is_smooth = |[low, high]: [f64; 2]| {
            let within =
                |term: &Coefficient, &Conditions { place, time, temperature }: &Conditions| {
                    let variables = [
                        Interval::point(time),
                        Interval::point(temperature),
                        Interval { low, high },
                    ];
                    let bounds = term.bounds_over(place.map(Interval::point), variables);
                    bounds.map_or(high < CLOSURE_RATIO * low, |bounds| {
                        bounds.high - bounds.low
                            <= bounds.low.abs().min(bounds.high.abs()).max(1e-100)
                    })
                };
            terms.iter().all(|term| conditions.iter().all(|own| within(term, own)))
        };
        let (mut cuts, mut open) = (band.to_vec(), std::collections::VecDeque::from([band]));
        while let Some([low, high]) = open.pop_front().filter(|_| cuts.len() < MOST_CUTS) {
            if high - low > NARROWEST * low && !is_smooth([low, high]) {
                let middle = low.sqrt() * high.sqrt();
                cuts.push(middle);
                open.extend([[low, middle], [middle, high]]);
            }
        }
        cuts.sort_by(f64::total_cmp);
        Self { cuts }
    }

    /// The mean of the sum of the terms, or with [`Weight::Even`] its integral. Values of both signs
    /// have no mean.
    pub(super) fn mean(
        &self,
        terms: &[Coefficient],
        weight: Weight,
        conditions: Conditions,
    ) -> f64 {
        let Conditions { place: [x, y, z], time, temperature } = conditions;
        let (low, high) = (self.cuts[0], self.cuts[self.cuts.len() - 1]);
        let is_harmonic = matches!(weight, Weight::Rosseland | Weight::Warm);
        let low = if is_harmonic { low.max(LOWEST * temperature.min(high)) } else { low };
        let (weight, unit) = match weight {
            Weight::Even => (weight, 1.0),
            Weight::Warm => (Weight::Rosseland, temperature.max(low / COLDEST)),
            _ => (weight, temperature),
        };
        let mut cuts: Vec<f64> = self.cuts.iter().map(|cut| (cut - low).max(0.0) / unit).collect();
        if weight != Weight::Even {
            let end = cuts[cuts.len() - 1].min(WEIGHT_CUTS[WEIGHT_CUTS.len() - 1]);
            cuts.extend(WEIGHT_CUTS);
            cuts.retain(|&cut| cut <= end);
            cuts.sort_by(f64::total_cmp);
            cuts.dedup();
        }
        let mut panels: Vec<[f64; 2]> = cuts.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        let (mut settled, mut signs) = ([0.0; 2], [false; 2]);
        for halvings in 0..=MOST_HALVINGS {
            let nodes = |&[from, to]: &[f64; 2]| {
                RULE.map(|[node, ..]| from + 0.5 * (to - from) * (1.0 + node))
            };
            let above: Vec<f64> = panels.iter().flat_map(nodes).collect();
            let energies: Vec<f64> =
                above.iter().map(|above| (low + above * unit).max(low * (1.0 + 1e-14))).collect();
            let [xs, temperatures, mut values, mut sums] =
                [x, temperature, 0.0, 0.0].map(|value| vec![value; above.len()]);
            for term in terms {
                term.evaluate(
                    &Line {
                        x: &xs,
                        y,
                        z,
                        time,
                        temperature: &temperatures,
                        photon_energy: &energies,
                        first_cell: None,
                    },
                    &mut values,
                );
                sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += value);
            }
            signs = sums
                .iter()
                .fold(signs, |[below, above], &value| [below || value < 0.0, above || value > 0.0]);
            if sums.iter().any(|value| !value.is_finite())
                || signs == [true; 2] && weight != Weight::Even
            {
                return f64::NAN;
            }
            // For each panel: the integrals of the weighted function and of the weight, and the error of the first.
            let integrals = panels.iter().zip(above.chunks(7).zip(sums.chunks(7))).map(
                |([from, to], (above, values))| {
                    (0..7).fold([0.0; 3], |[sum, norm, error], k| {
                        let ([_, fine, coarse], own) =
                            (RULE[k], 0.5 * (to - from) * weight.at(low / unit, above[k]));
                        let value = own
                            * if weight == Weight::Rosseland {
                                values[k].recip()
                            } else {
                                values[k]
                            };
                        [sum + fine * value, norm + fine * own, error + (fine - coarse) * value]
                    })
                },
            );
            let integrals: Vec<_> = integrals.collect();
            let size = settled[0] + integrals.iter().map(|panel| panel[0].abs()).sum::<f64>();
            let may_halve = halvings < MOST_HALVINGS && panels.len() < 4 * MOST_CUTS;
            for ([from, to], [sum, norm, error]) in
                std::mem::take(&mut panels).into_iter().zip(integrals)
            {
                if may_halve && error.abs() > ACCURACY * size.abs() {
                    panels.extend([[from, 0.5 * (from + to)], [0.5 * (from + to), to]]);
                } else {
                    settled = [settled[0] + sum, settled[1] + norm];
                }
            }
            if panels.is_empty() {
                break;
            }
        }
        match weight {
            Weight::Even => settled[0],
            Weight::Planck => settled[0] / settled[1],
            Weight::Rosseland | Weight::Warm => settled[1] / settled[0],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(text: &str, band: [f64; 2], weight: Weight, temperature: f64) -> f64 {
        let terms = [Coefficient::formula(text).unwrap()];
        Band::for_any_temperature(band, &terms).mean(
            &terms,
            weight,
            Conditions { temperature, ..Conditions::default() },
        )
    }

    #[test]
    fn kramers_law_has_its_known_means() {
        let law = "(1 - exp(-nu / T)) / nu^3";
        let [planck, rosseland] =
            [Weight::Planck, Weight::Rosseland].map(|weight| mean(law, [1e-9, 1e3], weight, 2.0));
        assert!(
            (planck * 8.0 * std::f64::consts::PI.powi(4) / 15.0 - 1.0).abs() < 1e-7,
            "{planck}"
        );
        assert!((rosseland * 8.0 * 196.52 - 1.0).abs() < 1e-4, "{rosseland}");
    }

    #[test]
    fn round_off_at_the_lowest_energies_does_not_clear_a_group() {
        for low in [1e-12, 1e-20, 1e-90] {
            let value = mean("(1 - exp(-nu / T)) / nu^3", [low, 1.0], Weight::Rosseland, 1.0);
            assert!((value - 1.141607).abs() < 2e-6, "{low}: {value}");
        }
    }

    #[test]
    fn a_narrow_line_and_a_jump_are_found() {
        let text = "if(nu > 2.3, 2, 1) + exp(-((nu - 4.567) / 1e-5)^2) * 1e5";
        let exact = 1.3 + 2.0 * 4.7 + std::f64::consts::PI.sqrt();
        assert!((mean(text, [1.0, 7.0], Weight::Even, 0.0) / exact - 1.0).abs() < 1e-6);
    }

    #[test]
    fn cold_matter_sees_the_lower_edge_from_above() {
        for temperature in [1e-6, 1e-30] {
            let value =
                mean("if(nu > 7, 1000, 1) / nu", [7.0, 11.0], Weight::Rosseland, temperature);
            assert!((value * 7.0 / 1000.0 - 1.0).abs() < 1e-6, "{value}");
        }
    }
}
