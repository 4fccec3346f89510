//! Opacities that are tabulated in temperature, density and photon energy, as files have them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use radpn_formula::{Line, Variable};
use radpn_parallel::ranks::Partition;

use super::band::{Weight, weight_of};
use super::tabulated::Tabulated;
use crate::coefficient::Law;
use crate::{Coefficient, Constants, Groups, Refusal, Warning, WarningKind};

/// What a file holds, in keV, g/cm³, cm²/g and J/g. Its grids rise, and in its tables the group runs fastest and
/// the temperature slowest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OpacityData {
    /// The grid of temperatures.
    pub temperatures: Vec<f64>,
    /// The grid of densities.
    pub densities: Vec<f64>,
    /// The edges of the groups, if it has any.
    pub edges: Vec<f64>,
    /// The Planck and the Rosseland mean of each group.
    pub by_group: [Vec<f64>; 2],
    /// The same over the whole spectrum, if it has them.
    pub gray: [Vec<f64>; 2],
    /// The material's energy, if it has that.
    pub energy: Vec<f64>,
    /// The Planck mean of each group for emission, if that is given apart from the one for absorption.
    pub emission: Vec<f64>,
    /// The points whose values are those of another density, by their place in a gray table, with that density.
    pub off_table: Vec<(usize, f64)>,
}

/// The opacities of one substance, from a file.
#[derive(Clone)]
pub struct OpacityTable(Arc<Shared>);

struct Shared {
    data: OpacityData,
    /// Whether it was needed below and above its temperatures, and its densities.
    exceeded: [[AtomicBool; 2]; 2],
    /// Whether the Planck mean is the one for emission.
    emits: bool,
    /// At each point, if there are two Planck means: the gray one for emission over that for absorption.
    emission_ratios: Vec<f64>,
    /// Whether each point has had a part in a value. It is empty if no point is in doubt.
    reached: Vec<AtomicBool>,
}

/// A point has a part in a value from this weight on.
const LEAST_WEIGHT: f64 = 0.01;
/// The two Planck means are worth a warning beyond this factor.
const EMISSION_FACTOR: f64 = 2.0;

impl std::fmt::Debug for OpacityTable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let OpacityData { temperatures, densities, .. } = self.data();
        write!(
            f,
            "opacities at {} temperatures and {} densities",
            temperatures.len(),
            densities.len()
        )
    }
}

/// Two neighbours in a grid, and the share of the upper one, by the logarithm. The ends are kept beyond them.
fn locate(grid: &[f64], value: f64) -> ([usize; 2], f64) {
    match grid.partition_point(|&known| known <= value) {
        0 => ([0; 2], 0.0),
        next if next == grid.len() => ([next - 1; 2], 0.0),
        1 if grid[0] == 0.0 => ([0, 1], value / grid[1]),
        next => {
            ([next - 1, next], (value / grid[next - 1]).ln() / (grid[next] / grid[next - 1]).ln())
        }
    }
}

/// The value between two, by the logarithm if both have one.
fn between([a, b]: [f64; 2], share: f64) -> f64 {
    if a > 0.0 && b > 0.0 { a * (b / a).powf(share) } else { a + share * (b - a) }
}

impl OpacityData {
    /// The means of a table by group, over a band in keV or over all. The outer groups reach as far as they are needed.
    fn collapse(&self, table: &[f64], weight: Weight, band: Option<[f64; 2]>) -> Arc<[f64]> {
        let Self { temperatures, densities, edges, .. } = self;
        // Edges that were printed with five digits are still the same.
        let snapped = |own: f64| {
            edges.iter().copied().find(|edge| (edge / own - 1.0).abs() < 1e-4).unwrap_or(own)
        };
        let band = band
            .map(|band| Some(band.map(snapped)).filter(|[low, high]| low < high).unwrap_or(band));
        let ([low, high], count) = (band.unwrap_or([0.0, f64::INFINITY]), edges.len() - 1);
        let overlap = |group: usize| {
            let from = if group == 0 { low } else { edges[group].max(low) };
            let to = if group + 1 == count { high } else { edges[group + 1].min(high) };
            (to > from).then_some((group, [from, to]))
        };
        let parts: Vec<_> = (0..count).filter_map(overlap).collect();
        let power = if weight == Weight::Planck { 1 } else { -1 };
        let of_temperature = |(&temperature, rows): (&f64, &[f64])| {
            // At T = 0 all the weight is at the lowest energy.
            let temperature = if temperature > 0.0 { temperature } else { 1e-9 * edges[1] };
            let of_part = |&(_, band): &(usize, [f64; 2])| {
                weight_of(weight, band, temperature)
                    * ((parts[0].1[0] - band[0]) / temperature).exp()
            };
            let weights: Vec<_> = parts.iter().map(of_part).collect();
            let mean = |values: &[f64]| {
                let terms = parts.iter().zip(&weights).filter(|term| *term.1 > 0.0);
                let sum: f64 =
                    terms.map(|(part, weight)| weight * values[part.0].powi(power)).sum();
                (sum / weights.iter().sum::<f64>()).powi(power)
            };
            rows.chunks(count).map(mean).collect::<Vec<_>>()
        };
        temperatures
            .iter()
            .zip(table.chunks(count * densities.len()))
            .flat_map(of_temperature)
            .collect()
    }
}

impl OpacityTable {
    #[doc(hidden)]
    pub fn new(data: OpacityData) -> Self {
        Self::with_planck_mean(data, false)
    }

    fn with_planck_mean(data: OpacityData, emits: bool) -> Self {
        let emission_ratios = if data.emission.is_empty() {
            Vec::new()
        } else {
            let [emission, absorption] = [&data.emission, &data.by_group[0]]
                .map(|table| data.collapse(table, Weight::Planck, None));
            emission
                .iter()
                .zip(&*absorption)
                .map(|(a, b)| if a == b { 1.0 } else { a / b })
                .collect()
        };
        let is_in_doubt = !emission_ratios.is_empty() || !data.off_table.is_empty();
        let points = if is_in_doubt { data.temperatures.len() * data.densities.len() } else { 0 };
        let reached = (0..points).map(|_| AtomicBool::new(false)).collect();
        Self(Arc::new(Shared {
            data,
            exceeded: Default::default(),
            emits,
            emission_ratios,
            reached,
        }))
    }

    /// The same file with its Planck mean for emission in place of that for absorption, if it has both, as IONMIX
    /// does. That suits matter which is so thin that it emits far more than it absorbs.
    pub fn by_emission(&self) -> Option<Self> {
        (!self.data().emission.is_empty())
            .then(|| Self::with_planck_mean(self.data().clone(), true))
    }

    #[doc(hidden)]
    pub fn data(&self) -> &OpacityData {
        &self.0.data
    }

    /// The file's own groups, in a system of units. A gray file has none.
    pub fn groups(&self, constants: Constants) -> Option<Groups> {
        let edges: Vec<_> = self
            .data()
            .edges
            .iter()
            .map(|edge| Some(edge / constants.units()?.kev))
            .collect::<Option<_>>()?;
        (!edges.is_empty()).then(|| Groups::with_edges(&edges))
    }

    /// What the values that all ranks have taken from it so far give reason to warn of.
    #[doc(hidden)]
    pub fn warnings(&self, key: &str, partition: &Partition) -> Vec<Warning> {
        let Shared { data, exceeded, emits, emission_ratios, reached } = &*self.0;
        let grids =
            [("temperatures", "keV", &data.temperatures), ("densities", "g/cm³", &data.densities)];
        let mut warnings = Vec::new();
        for ((what, unit, grid), flags) in grids.into_iter().zip(exceeded) {
            let flags =
                partition.maxima(flags.each_ref().map(|flag| flag.load(Ordering::Relaxed).into()));
            let ends = [("below", grid[0]), ("above", grid[grid.len() - 1])].into_iter().zip(flags);
            warnings.extend(ends.filter(|end| end.1 > 0.0).map(|((side, end), _)| {
                WarningKind::BeyondTable.saying(format!("{key} was needed {side} its {what}, which end at {end:.4e} {unit}; it keeps its end value per mass there"))
            }));
        }
        let mut reached: Vec<f64> =
            reached.iter().map(|flag| flag.load(Ordering::Relaxed).into()).collect();
        partition.communicator().sum(&mut reached);
        let state = |point: usize| {
            let count = data.densities.len();
            format!(
                "at {:.4e} keV and {:.4e} g/cm³",
                data.temperatures[point / count],
                data.densities[point % count]
            )
        };
        if let Some(&(point, used)) = data.off_table.iter().find(|own| reached[own.0] > 0.0) {
            warnings.push(WarningKind::OffTable.saying(format!("{key} was needed where TOPS went off its own tables: {}, its values are those of {used:.4e} g/cm³, and every group has the gray mean", state(point))));
        }
        let ratios = emission_ratios.iter().enumerate().filter(|own| reached[own.0] > 0.0);
        let worst = ratios.max_by(|a, b| a.1.ln().abs().total_cmp(&b.1.ln().abs()));
        if let Some((point, ratio)) = worst.filter(|own| own.1.ln().abs() > EMISSION_FACTOR.ln()) {
            let (used, other) =
                if *emits { ("emission", "absorption") } else { ("absorption", "emission") };
            warnings.push(WarningKind::TwoPlanckMeans.saying(format!("{key} is not in equilibrium: {}, its Planck mean for emission is {ratio:.2e} times that for absorption; the one for {used} serves for both, and `{key}.planck = \"{other}\"` takes the other", state(point))));
        }
        warnings
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn has_energy(&self) -> bool {
        !self.data().energy.is_empty()
    }

    /// Refuses a table that cannot serve a problem.
    pub(crate) fn validate(
        &self,
        key: &str,
        constants: Constants,
        groups: Option<&Groups>,
    ) -> Result<(), Refusal> {
        let cause = match groups {
            _ if constants.units().is_none() => {
                "a file's opacities are in physical units, so `constants.units` must name those of the run"
            }
            Some(groups) if groups.edges().is_empty() => {
                "a file's opacities need groups with edges, and these have fixed shares"
            }
            Some(_) if self.data().edges.is_empty() => {
                "the file has gray opacities only; use `model = \"gray\"`, or a file with groups"
            }
            _ => return Ok(()),
        };
        Err(Refusal::new(key, cause))
    }

    /// Notes which ends of one grid some values lie beyond.
    fn note(&self, axis: usize, values: &[f64], unit: f64) {
        let grid = [&self.data().temperatures, &self.data().densities][axis];
        let [least, most] =
            [grid[0] * (1.0 - 1e-4) / unit, grid[grid.len() - 1] * (1.0 + 1e-4) / unit];
        let beyond = [
            values.iter().any(|&value| 0.0 < value && value < least),
            values.iter().any(|&value| value > most),
        ];
        for (flag, _) in self.0.exceeded[axis]
            .iter()
            .zip(beyond)
            .filter(|(flag, is)| *is && !flag.load(Ordering::Relaxed))
        {
            flag.store(true, Ordering::Relaxed);
        }
    }

    /// Notes the points around a state in keV and g/cm³.
    fn reach(&self, temperature: f64, density: f64) {
        let OpacityData { temperatures, densities, .. } = self.data();
        let around = |(indices, share): ([usize; 2], f64)| {
            indices
                .into_iter()
                .zip([1.0 - share, share])
                .filter(|own| own.1 >= LEAST_WEIGHT)
                .map(|own| own.0)
        };
        let columns = around(locate(densities, density));
        for row in around(locate(temperatures, temperature)) {
            let flags =
                columns.clone().map(|column| &self.0.reached[row * densities.len() + column]);
            flags
                .filter(|flag| !flag.load(Ordering::Relaxed))
                .for_each(|flag| flag.store(true, Ordering::Relaxed));
        }
    }

    /// The Planck and the Rosseland mean over a band in keV, by temperature and density. Without a band they are gray.
    pub(super) fn collapsed(&self, band: Option<[f64; 2]>) -> [Arc<[f64]>; 2] {
        let data @ OpacityData { by_group: [absorption, rosseland], gray, emission, .. } =
            self.data();
        if band.is_none() && !gray[0].is_empty() {
            return gray.each_ref().map(|means| means[..].into());
        }
        let planck = if self.0.emits { emission } else { absorption };
        [(planck, Weight::Planck), (rosseland, Weight::Rosseland)]
            .map(|(table, weight)| data.collapse(table, weight, band))
    }

    /// The opacity per length that some means per mass give. One of a material's opacities `watches` where the table is used.
    pub(super) fn opacity(
        &self,
        means: Arc<[f64]>,
        constants: Constants,
        density: &Coefficient,
        watches: bool,
    ) -> Coefficient {
        let lookup = Lookup { table: self.clone(), constants, means: Some(means) };
        let tabulated = density.constant().map(|density| {
            let lookup = lookup.clone();
            Tabulated::new(move |temperature| lookup.at(temperature, density))
        });
        Coefficient::derived(FromTable { lookup, tabulated, watches }, [density.clone()])
    }

    /// The material's energy per volume.
    pub(super) fn energy(&self, constants: Constants, density: &Coefficient) -> Coefficient {
        let lookup = Lookup { table: self.clone(), constants, means: None };
        Coefficient::derived(
            FromTable { lookup, tabulated: None, watches: false },
            [density.clone()],
        )
    }
}

/// One quantity of a table, in the units of a run.
#[derive(Clone)]
struct Lookup {
    table: OpacityTable,
    constants: Constants,
    /// Opacities per mass, or else it is the energy.
    means: Option<Arc<[f64]>>,
}

impl Lookup {
    fn at(&self, temperature: f64, density: f64) -> f64 {
        let (OpacityData { temperatures, densities, energy, .. }, units) =
            (self.table.data(), self.constants.units().unwrap_or_default());
        let (temperature, density) = (temperature * units.kev, density * units.grams_per_cm3);
        let (columns, across) = locate(densities, density);
        let in_row = |table: &[f64], row: usize| {
            between(columns.map(|column| table[row * densities.len() + column]), across)
        };
        if let Some(means) = &self.means {
            let (rows, along) = locate(temperatures, temperature);
            return density * between(rows.map(|row| in_row(means, row)), along) * units.cm;
        }
        // Below the table the energy falls evenly to 0, so that it has the table's own values at its points.
        if temperature < temperatures[0] && in_row(energy, 0) > 0.0 {
            return density * in_row(energy, 0) * (temperature / temperatures[0])
                / units.joules_per_cm3;
        }
        // Otherwise it goes on with the heat capacity at the end.
        let next = temperatures
            .partition_point(|&known| known <= temperature)
            .clamp(1, temperatures.len() - 1);
        let ([from, to], [low, high]) = (
            [next - 1, next].map(|row| temperatures[row]),
            [next - 1, next].map(|row| in_row(energy, row)),
        );
        density * (low + (high - low) * (temperature - from) / (to - from)) / units.joules_per_cm3
    }
}

/// Its one input is the density.
struct FromTable {
    lookup: Lookup,
    /// If the density is a number.
    tabulated: Option<Tabulated>,
    watches: bool,
}

impl Law for FromTable {
    fn reads(&self, variable: Variable, by_inputs: bool) -> bool {
        by_inputs || variable == Variable::Temperature
    }

    fn evaluate(&self, inputs: &[Coefficient], line: &Line<'_>, values: &mut [f64]) {
        let Lookup { table, constants, .. } = &self.lookup;
        inputs[0].evaluate(line, values);
        if let Some(units) = constants.units().filter(|_| self.watches) {
            table.note(0, &line.temperature[..values.len()], units.kev);
            table.note(1, values, units.grams_per_cm3);
            for (density, temperature) in values
                .iter()
                .zip(line.temperature)
                .filter(|own| *own.0 > 0.0 && !table.0.reached.is_empty())
            {
                table.reach(temperature * units.kev, density * units.grams_per_cm3);
            }
        }
        // A density that is not valid is passed on, to be reported.
        for (value, &temperature) in
            values.iter_mut().zip(line.temperature).filter(|entry| *entry.0 >= 0.0)
        {
            *value = self
                .tabulated
                .as_ref()
                .map_or_else(|| self.lookup.at(temperature, *value), |table| table.at(temperature));
        }
    }
}
