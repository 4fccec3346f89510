//! What is compared between runs, and how one run's values are brought to the cells or times of another.

use radpn_io::{History, Snapshot};
use radpn_mesh::{Mesh, Remap};

use crate::Solution;

const GROUP_ENERGY: &str = "group_energy";
/// A quantity counts as at least this share of others of its kind, so that round-off in a zero is no error.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// At the end, in every cell.
    Field,
    /// A column of `probes.csv` or of `detectors.csv`, over the whole run.
    Probe,
    /// A column of `ledger.csv`, at the end.
    Ledger,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quantity {
    pub(crate) kind: Kind,
    pub(crate) name: String,
}

pub(crate) fn weighted_size(values: &[f64], weights: &[f64]) -> f64 {
    values.iter().zip(weights).map(|(value, weight)| value.abs() * weight).sum()
}

impl Quantity {
    pub(crate) fn all(solution: &Solution) -> Vec<Self> {
        let of = |kind| move |name: &str| Self { kind, name: name.into() };
        let groups = (solution.last().group_energies().len() > 1).then_some(GROUP_ENERGY);
        let fields =
            solution.last().fields().map(|field| field.0).chain(groups).map(of(Kind::Field));
        let [probes, detectors, ledger] =
            [solution.probes(), solution.detectors(), solution.ledger()]
                .map(|history| history.all_names().iter().skip(1).map(String::as_str));
        fields
            .chain(probes.chain(detectors).map(of(Kind::Probe)))
            .chain(ledger.map(of(Kind::Ledger)))
            .collect()
    }

    /// Whether the table leaves it out unless it is asked for: the heating and the flux at a probe are small
    /// differences of large terms, whose relative errors would crowd out the rest.
    pub(crate) fn is_minor(&self) -> bool {
        self.name == "heating" || self.kind == Kind::Probe && self.name.starts_with("flux")
    }

    fn history<'a>(&self, run: &'a Solution) -> &'a History {
        if run.detectors().all_names().contains(&self.name) {
            run.detectors()
        } else {
            run.probes()
        }
    }

    /// The times at which a run's probes are compared. Of a steady problem only the end counts.
    pub(crate) fn times(&self, frame: &Solution) -> Vec<f64> {
        if frame.summary().steady {
            vec![f64::INFINITY]
        } else {
            self.history(frame).column("time").unwrap_or_default()
        }
    }

    /// The values of one run, in the cells or at the times of `frame`.
    pub(crate) fn values(&self, own: &Solution, frame: &Solution) -> Vec<f64> {
        match self.kind {
            Kind::Field if self.name == GROUP_ENERGY => by_group(own.last(), frame.last()),
            Kind::Field => cell_means(
                own.last().field(&self.name).unwrap_or_default(),
                own.last().mesh(),
                frame.last().mesh(),
            ),
            Kind::Probe => {
                let [times, values] = ["time", &self.name]
                    .map(|name| self.history(own).column(name).unwrap_or_default());
                self.times(frame)
                    .into_iter()
                    .map(|time| interpolate(&times, &values, time))
                    .collect()
            }
            Kind::Ledger => vec![self.ledger_value(own).unwrap_or(0.0)],
        }
    }

    /// The time of a steady state means nothing, so what the ledger adds up over it is compared as a power.
    fn is_power(&self, own: &Solution) -> bool {
        let is_held = self.name.starts_with("material:") || self.name.starts_with("radiation:");
        own.summary().steady && !is_held
    }

    fn ledger_value(&self, own: &Solution) -> Option<f64> {
        let total = || own.ledger().column(&self.name)?.pop();
        match (&own.summary().power, self.name.as_str()) {
            _ if !self.is_power(own) => total(),
            (Some(power), "source") => Some(power.source),
            (Some(power), "absorbed") => Some(power.absorbed),
            (Some(power), "outflow") => Some(power.outflow),
            (Some(power), name) => power.outflow_by_side.get(name.split_once(':')?.1).copied(),
            // A study may reuse a run of an earlier format.
            (None, _) => Some(total()? / own.summary().time),
        }
    }

    /// The volume or the span of time that each of those stands for.
    pub(crate) fn weights(&self, frame: &Solution) -> Vec<f64> {
        match self.kind {
            Kind::Field if self.name == GROUP_ENERGY => {
                frame.last().mesh().volumes().repeat(frame.last().group_energies().len())
            }
            Kind::Field => frame.last().mesh().volumes(),
            Kind::Probe if !frame.summary().steady => {
                let times = self.times(frame);
                (0..times.len())
                    .map(|row| {
                        0.5 * (times[(row + 1).min(times.len() - 1)] - times[row.saturating_sub(1)])
                    })
                    .collect()
            }
            _ => vec![1.0],
        }
    }

    /// What its error is relative to, by the values of one run. The components of the flux share one size.
    pub(crate) fn size(&self, own: &Solution, frame: &Solution, speed: f64) -> f64 {
        let (weights, last) = (self.weights(frame), own.last());
        let volumes = last.mesh().volumes();
        let of_field = |name: &str| weighted_size(last.field(name).unwrap_or_default(), &volumes);
        let floor = match self.kind {
            Kind::Field if self.name.starts_with("flux") => {
                let components = last.fields().filter(|field| field.0.starts_with("flux"));
                return components.map(|field| of_field(field.0)).sum::<f64>()
                    + LEAST_SHARE * speed * of_field("radiation_energy");
            }
            Kind::Field => 0.0,
            Kind::Probe => {
                let field = self.name.split(':').next().unwrap_or_default();
                of_field(field) / volumes.iter().sum::<f64>() * weights.iter().sum::<f64>()
            }
            Kind::Ledger if self.is_power(own) => {
                own.summary().power.as_ref().map_or(0.0, |all| all.source.abs() + all.incoming)
            }
            Kind::Ledger => own.summary().energy.last.abs().max(own.summary().energy.initial.abs()),
        };
        weighted_size(&self.values(own, frame), &weights) + LEAST_SHARE * floor + f64::MIN_POSITIVE
    }
}

/// Linear between rows, and constant beyond them.
pub(crate) fn interpolate(times: &[f64], values: &[f64], time: f64) -> f64 {
    match times.partition_point(|&known| known <= time) {
        next if next == 0 || next >= values.len() => {
            values.get(next.saturating_sub(1)).copied().unwrap_or(0.0)
        }
        next => {
            values[next - 1]
                + (values[next] - values[next - 1]) * (time - times[next - 1])
                    / (times[next] - times[next - 1])
        }
    }
}

/// The energy in each of the groups of `frame`, which are no finer than the run's own.
fn by_group(own: &Snapshot, frame: &Snapshot) -> Vec<f64> {
    let (count, cells) = (frame.group_energies().len(), frame.mesh().grid().cell_count());
    let mut sums = vec![0.0; count * cells];
    for (group, energy) in own.group_energies().enumerate() {
        let place = match own.group_edges().get(group..group + 2) {
            Some(band) => frame.group_edges()[1..count]
                .partition_point(|&edge| edge < 0.5 * (band[0] + band[1])),
            None => group,
        };
        sums[place * cells..]
            .iter_mut()
            .zip(cell_means(energy, own.mesh(), frame.mesh()))
            .for_each(|(sum, value)| *sum += value);
    }
    sums
}

/// The means over the cells of one mesh, of values that are constant in each cell of another.
pub(crate) fn cell_means(values: &[f64], from: &Mesh, to: &Mesh) -> Vec<f64> {
    Remap::new(from, to).means_of_steps(values)
}
