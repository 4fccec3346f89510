//! Opacities of the form k Tᵖ + s, where k and s depend on position alone and all materials share p.
//!
//! They need no formula at each step. A mean over cells at one temperature is that of k and s, which is worked out once.

use radpn_formula::raise;
use radpn_parallel::simd::fetch_values;
use radpn_parallel::{Aligned, lanewise};

use crate::Medium;
use crate::error::Allowed;
use crate::medium::{Pick, Sample};

/// A step drives its fields out of the cache, so they are asked for this early.
const ROWS_AHEAD: usize = 2;

/// One such opacity, with k and s at some places.
#[derive(Default)]
pub(crate) struct PowerLaw {
    power: f64,
    pub(crate) factors: Aligned,
    /// It is empty if s is zero everywhere.
    pub(crate) rest: Aligned,
}

impl PowerLaw {
    /// The sum of some scaled coefficients in the cells, if it has that form and is valid at every T.
    pub(crate) fn in_cells(medium: &Medium, picks: &[(Pick, f64)]) -> Option<Self> {
        if medium.groups() > 1
            || medium.opacity_follows_time()
            || !medium.opacity_follows_temperature()
        {
            return None;
        }
        let parts =
            picks.iter().flat_map(|((_, pick), _)| medium.materials().iter().filter_map(pick));
        let (mut power, mut has_rest) = (None, false);
        for part in parts.filter(|own| !own.is_zero()) {
            let own = part.power_of_temperature()?;
            has_rest |= own == 0.0;
            if own != 0.0 && own != *power.get_or_insert(own) {
                return None;
            }
        }
        let (power, grid, reference) = (power?, medium.grid(), medium.floored(1.0));
        let mut law = Self { power, ..Self::default() }.like(grid.cell_count(), has_rest);
        let (temperature, mut values) = (&vec![reference; grid.cells(0)], vec![0.0; grid.cells(0)]);
        for (row, &(pick, scale)) in
            (0..grid.rows()).flat_map(|row| picks.iter().map(move |own| (row, own)))
        {
            let at =
                Sample { group: 0, row, time: 0.0, temperature, allowed: Allowed::NotNegative };
            medium.sample(at, pick, scale, &mut values).ok()?;
            for segment in medium.segments(row) {
                let part = pick.1(&medium.materials()[segment.material]);
                let (field, unit) =
                    match part.is_some_and(|own| own.power_of_temperature() == Some(power)) {
                        true => (&mut law.factors, reference.powf(-power)),
                        false => (&mut law.rest, 1.0),
                    };
                let sums = field.iter_mut().skip(row * values.len() + segment.cells.start);
                sums.zip(&values[segment.cells.clone()]).for_each(|(sum, own)| *sum += unit * own);
            }
        }
        // The floor of T is a tiny share of the hottest, and no run gets as far above that.
        let (most, coldest) =
            (law.factors.iter().fold(1.0, |most, own| own.max(most)), medium.floored(0.0));
        let extremes = [coldest, 1e20 * coldest].map(|own| most * own.powf(power));
        extremes.iter().all(|own| own.is_normal()).then_some(law)
    }

    /// The same power at other places, with k and s still zero.
    pub(crate) fn like(&self, len: usize, has_rest: bool) -> Self {
        let [factors, rest] =
            [true, has_rest].map(|wanted| Aligned::zeros(if wanted { len } else { 0 }, 0));
        Self { power: self.power, factors, rest }
    }

    /// Writes its values at the places from `first` on.
    pub(crate) fn evaluate(
        &self,
        medium: &Medium,
        first: usize,
        temperature: &[f64],
        out: &mut [f64],
    ) {
        let (factors, size) = (&self.factors[first..], self.power.abs());
        [factors, out]
            .into_iter()
            .for_each(|line| fetch_values(line, ROWS_AHEAD * out.len(), out.len()));
        if [1.0, 2.0, 3.0, 4.0].contains(&size) {
            let (size, falls) = (size as u8, self.power < 0.0);
            lanewise!(widely: out.len(), read[temperature, factors], write[out], {
                let t = medium.floored_lanes(temperature);
                let raised = match size { 1 => t, 2 => t * t, 3 => t * t * t, _ => (t * t) * (t * t) };
                out = if falls { factors / raised } else { factors * raised };
            });
        } else {
            lanewise!(out.len(), read[temperature], write[out], {
                out = medium.floored_lanes(temperature);
            });
            raise(out, self.power);
            lanewise!(out.len(), read[factors], write[out], {
                out = out * factors;
            });
        }
        let rest = self.rest.get(first..first + out.len()).unwrap_or_default();
        lanewise!(rest.len(), read[rest], write[out], {
            out = out + rest;
        });
    }
}
