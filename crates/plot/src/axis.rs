//! A linear or logarithmic range, with round ticks.

/// A logarithmic range that is found from data spans at most this factor.
const WIDEST_LOG_RANGE: f64 = 1e12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    range: [f64; 2],
    log: bool,
}

impl Axis {
    /// The given range, or else the one that holds the values with a margin, as a share of it.
    pub(crate) fn new(
        range: Option<[f64; 2]>,
        log: bool,
        values: impl Iterator<Item = f64>,
        margin: f64,
    ) -> Self {
        let usable = |value: &f64| value.is_finite() && (!log || *value > 1e-290);
        if let Some(range) = range.filter(|range| range.iter().all(usable) && range[0] < range[1]) {
            return Self { range, log };
        }
        let ends = values.filter(usable).fold(None, |ends: Option<[f64; 2]>, value| {
            Some(ends.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]))
        });
        let [low, high] = ends.unwrap_or([f64::from(log); 2]);
        let [low, high] = if log {
            [low.max(high / WIDEST_LOG_RANGE).log10(), high.log10()]
        } else {
            [low, high]
        };
        let size = low.abs().max(high.abs());
        let flat = high - low <= 1e-9 * size || high - low < 1e-290;
        let pad = match (flat, size > 1e-280 && !log) {
            (false, _) => margin * (high - low),
            (true, true) => 0.05 * size,
            (true, false) => 1.0,
        };
        Self {
            range: [low - pad, high + pad].map(|end| if log { 10_f64.powf(end) } else { end }),
            log,
        }
    }

    /// Where a value lies: 0 at the start and 1 at the end. It is NaN if a log axis cannot show it.
    pub(crate) fn fraction(self, value: f64) -> f32 {
        let along = |value: f64| match self.log {
            true if value > 0.0 => value.log10(),
            true => f64::NAN,
            false => value,
        };
        let [from, to] = self.range.map(along);
        // Far outside the panel, only the direction matters.
        ((along(value) - from) / (to - from)).clamp(-50.0, 50.0) as f32
    }

    /// At most about `most` ticks, as fraction and label.
    pub(crate) fn ticks(self, most: usize) -> Vec<(f32, String)> {
        let [from, to] = self.range;
        let ticks: Vec<(f64, String)> = if self.log && to / from > 4.0 {
            let decades = (to / from).log10();
            let stride = (decades / (most + 2) as f64).ceil() as i32;
            let digits: &[f64] = if decades < 1.9 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers = (from.log10().floor() as i32..=to.log10().ceil() as i32)
                .filter(|power| power % stride == 0);
            let tick = |digit: f64, power: i32| {
                let value = digit * 10_f64.powi(power);
                (
                    value,
                    if from >= 0.05 && to < 5e3 {
                        plain(value, value)
                    } else {
                        scientific(digit, power)
                    },
                )
            };
            powers.flat_map(|power| digits.iter().map(move |&digit| tick(digit, power))).collect()
        } else {
            let rough = (to - from) / most as f64;
            let unit = 10_f64.powf(rough.log10().floor());
            let step = unit
                * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * unit >= rough).unwrap_or(10.0);
            let size = from.abs().max(to.abs());
            let power = size.log10().floor() as i32;
            let label = |value: f64| match (1e-3..1e5).contains(&size) || value == 0.0 {
                true => plain(
                    value,
                    if value == 0.0 && !(1e-3..1e5).contains(&size) { 1.0 } else { step },
                ),
                false => format!(
                    "{}e{}",
                    plain(value / 10_f64.powi(power), step / 10_f64.powi(power)),
                    signed(power)
                ),
            };
            let values = (0..=most + 1).map(|i| ((from / step).floor() + i as f64) * step + 0.0);
            values.map(|value| (value, label(value))).collect()
        };
        let placed = ticks.into_iter().map(|(value, label)| (self.fraction(value), label));
        placed.filter(|(fraction, _)| (-1e-4..=1.0001).contains(fraction)).collect()
    }
}

fn signed(value: impl ToString) -> String {
    value.to_string().replace('-', "−")
}

/// A value with as many decimals as `step` needs.
fn plain(value: f64, step: f64) -> String {
    let decimals = (-(1.0001 * step).log10().floor()).max(0.0) as usize;
    signed(format!("{value:.decimals$}"))
}

fn scientific(digit: f64, power: i32) -> String {
    let factor = if digit == 1.0 { String::new() } else { format!("{digit}×") };
    format!("{factor}10^{{{}}}", signed(power))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], log: bool) -> Vec<String> {
        Axis::new(None, log, values.iter().copied(), 0.0)
            .ticks(5)
            .into_iter()
            .map(|tick| tick.1)
            .collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(&[-0.6, 0.6], false), ["−0.5", "0.0", "0.5"]);
        assert_eq!(labels(&[0.0, 2e-10], false), ["0", "0.5e−10", "1.0e−10", "1.5e−10", "2.0e−10"]);
        assert_eq!(labels(&[-1.0, 1e-3, 1.0], true), ["10^{−3}", "10^{−2}", "10^{−1}", "10^{0}"]);
        assert_eq!(labels(&[32.0, 256.0], true), ["50", "100", "200"]);
    }

    #[test]
    fn any_data_gives_an_axis_with_ticks() {
        for values in [&[][..], &[0.0], &[3.0, 3.0], &[f64::NAN], &[-1e300, 1e300], &[1e-310]] {
            assert!(
                !labels(values, false).is_empty() && !labels(values, true).is_empty(),
                "{values:?}"
            );
        }
    }
}
