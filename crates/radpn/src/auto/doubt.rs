//! How far two runs of one problem are apart, in all that `auto` promises.

use std::collections::BTreeMap;

use radpn_io::{Snapshot, Summary};
use radpn_tuning::TUNING;
use serde::{Deserialize, Serialize};

use crate::Solution;
use crate::converge::quantity::{Kind, Quantity, interpolate, weighted_size};

/// The promise: for a field or a detector in L1, for an energy or a power, and for the history at a probe.
const FIELDS: f64 = 0.05;
const TERMS: f64 = 0.03;
const PROBES: f64 = 0.1;
/// An energy or a power counts as at least this share of the largest: in the promise for a run to a time, and in the aim and
/// for a steady state. The largest counts as at least the second of what shines in.
const LEAST_TERMS: [f64; 2] = [0.05, 0.01];
/// Light counts as at least this share of what there was at the start, or at a probe and in a dim cell of its mean.
const LEAST_LIGHT: f64 = 1e-3;
/// The most snapshots that are compared.
const MOST_TIMES: usize = 6;

/// A relative error, and the one that is promised.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Doubt {
    pub(super) share: f64,
    pub(super) allowed: f64,
    /// The same error as the aim counts it.
    in_aim: f64,
}

/// By the name of each quantity, at its worst time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Doubts {
    by_name: BTreeMap<String, Doubt>,
    /// The mean over the volume of the relative error of E, which shows rays in dim places. It is no part of the promise.
    in_dim_light: f64,
}

/// Some of the times of a run's snapshots: the first after the start, the last, and others evenly between.
pub(super) fn compared_times(times: &[f64]) -> Vec<f64> {
    let later: Vec<_> = times.iter().copied().filter(|&time| time > 0.0).collect();
    let count = later.len().min(MOST_TIMES);
    (0..count).map(|k| later[k * (later.len() - 1) / (count - 1).max(1)]).collect()
}

/// The terms of the ledger at one snapshot. A material's is what it has gained, but in a steady state what it holds.
fn energies(run: &Solution, snapshot: &Snapshot) -> BTreeMap<String, f64> {
    let (ledger, is_last) = (run.ledger(), snapshot.time() == run.last().time());
    let (times, is_steady) =
        (ledger.column("time").unwrap_or_default(), is_last && run.summary().steady);
    let term = |name: &String| {
        let (values, is_material) = (ledger.column(name)?, name.starts_with("material:"));
        let start = if is_material && !is_steady { *values.first()? } else { 0.0 };
        // The volume of what blows off into a vacuum has no limit as its cells get thinner, nor has the light in it.
        let is_light = name.starts_with("radiation:");
        let counts =
            if is_light { snapshot.field("density").is_none() } else { !is_steady || is_material };
        counts.then(|| (name.clone(), interpolate(&times, &values, snapshot.time()) - start))
    };
    ledger.all_names().iter().skip(1).filter_map(term).collect()
}

/// The powers at the end, and what the largest counts as at least. In a run to a time that is the mean of the largest energy.
fn powers(run: &Solution) -> (BTreeMap<String, f64>, f64) {
    let Summary { power, steady, time, .. } = run.summary();
    let power = power.clone().unwrap_or_default();
    let sides =
        power.outflow_by_side.iter().map(|(side, net)| (format!("power:outflow:{side}"), *net));
    let others = [("power:source".into(), power.source), ("power:absorbed".into(), power.absorbed)];
    let mean = if *steady { 0.0 } else { largest(energies(run, run.last()).values()) / time };
    (sides.chain(others).collect(), mean.max(LEAST_TERMS[1] * power.incoming))
}

fn largest<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    values.fold(0.0, |most, value| most.max(value.abs()))
}

fn distance(own: &[f64], other: &[f64], weights: &[f64]) -> f64 {
    own.iter().zip(other).zip(weights).map(|((a, b), weight)| (a - b).abs() * weight).sum()
}

impl Doubts {
    /// The distances of another run from the `better` one.
    pub(super) fn between(better: &Solution, other: &Solution) -> Self {
        let (mut doubts, volumes) = (Self::default(), better.last().mesh().volumes());
        let initial =
            better.ledger().all_names().iter().filter(|name| name.starts_with("radiation:"));
        let light: f64 =
            initial.filter_map(|name| better.ledger().column(name)?.first().copied()).sum();
        for (own, theirs) in better.snapshots().iter().rev().zip(other.snapshots().iter().rev()) {
            let volumes = own.mesh().volumes();
            for (name, least) in [("radiation_energy", LEAST_LIGHT * light), ("temperature", 0.0)] {
                if let Some((values, others)) = own.field(name).zip(theirs.field(name)) {
                    let size = weighted_size(values, &volumes).max(least);
                    doubts.note(name, distance(values, others, &volumes), [size; 2], FIELDS);
                }
            }
            if let Some((values, others)) = own.field("density").zip(theirs.field("density")) {
                let masses: Vec<_> =
                    values.iter().zip(&volumes).map(|(density, volume)| density * volume).collect();
                doubts.note(
                    "density",
                    distance(values, others, &masses),
                    [weighted_size(values, &masses); 2],
                    FIELDS,
                );
            }
            doubts.note_terms(better, [&energies(better, own), &energies(other, theirs)], 0.0);
        }
        let (own, least) = powers(better);
        doubts.note_terms(better, [&own, &powers(other).0], least);
        let (energy, volume) = (better.last().radiation_energy(), volumes.iter().sum::<f64>());
        let dimmest =
            LEAST_LIGHT * weighted_size(energy, &volumes).max(LEAST_LIGHT * light) / volume;
        doubts.note_probes(better, other, dimmest);
        let cells = energy.iter().zip(other.last().radiation_energy()).zip(&volumes);
        let relative = cells
            .map(|((a, b), own)| own * (a - b).abs() / (a.max(*b) + dimmest + f64::MIN_POSITIVE));
        doubts.in_dim_light = relative.sum::<f64>() / volume;
        doubts
    }

    /// `sizes` are those in the promise and in the aim.
    fn note(&mut self, name: &str, distance: f64, sizes: [f64; 2], allowed: f64) {
        // What is not a number counts as wholly wrong.
        let [share, in_aim] = sizes.map(|size| (distance / (size + f64::MIN_POSITIVE)).min(1.0));
        let doubt = self.by_name.entry(name.into()).or_insert(Doubt { share, allowed, in_aim });
        (doubt.share, doubt.in_aim) = (doubt.share.max(share), doubt.in_aim.max(in_aim));
    }

    /// The largest counts as at least `least`. Each counts as at least a hundredth of what it was at the start.
    fn note_terms(
        &mut self,
        better: &Solution,
        [own, others]: [&BTreeMap<String, f64>; 2],
        least: f64,
    ) {
        let shares = [LEAST_TERMS[usize::from(better.summary().steady)], LEAST_TERMS[1]];
        let floors = shares.map(|share| share * largest(own.values()).max(least));
        for (name, value) in own {
            let held =
                better.ledger().column(name).and_then(|own| own.first().copied()).unwrap_or(0.0);
            let (size, other) =
                (value.abs().max(LEAST_TERMS[1] * held), others.get(name).copied().unwrap_or(0.0));
            self.note(name, (value - other).abs(), floors.map(|floor| size.max(floor)), TERMS);
        }
    }

    /// T at each probe, or in the linear model E, and the radiance at each detector.
    fn note_probes(&mut self, better: &Solution, other: &Solution, dimmest: f64) {
        let is_linear = better.last().temperature().is_empty();
        let (prefix, least) =
            if is_linear { ("radiation_energy:", dimmest) } else { ("temperature:", 0.0) };
        let at_probes = better.probes().all_names().iter().filter(|name| name.starts_with(prefix));
        let at_detectors =
            better.detectors().all_names().iter().filter(|name| name.starts_with("radiance:"));
        for (name, least, allowed) in at_probes
            .map(|name| (name, least, PROBES))
            .chain(at_detectors.map(|name| (name, 0.0, FIELDS)))
        {
            let probe = Quantity { kind: Kind::Probe, name: name.clone() };
            let ([own, others], spans) =
                ([better, other].map(|run| probe.values(run, better)), probe.weights(better));
            let size = weighted_size(&own, &spans).max(least * spans.iter().sum::<f64>());
            self.note(name, distance(&own, &others, &spans), [size; 2], allowed);
        }
    }

    pub(super) fn times(mut self, factor: f64) -> Self {
        self.by_name.values_mut().for_each(|doubt| {
            (doubt.share, doubt.in_aim) = (factor * doubt.share, factor * doubt.in_aim)
        });
        Self { in_dim_light: factor * self.in_dim_light, ..self }
    }

    /// Scales each by a function of its ratio to the same one `before`. That is 0 if there was none, and for all but energies
    /// and powers: cells wider than the stated ones blur a front at first order, which says nothing of the run's own error.
    pub(super) fn times_by_ratio(mut self, before: &Self, factor: impl Fn(f64) -> f64) -> Self {
        for (name, doubt) in &mut self.by_name {
            let ratio = |own: &Doubt| doubt.share / (own.share + f64::MIN_POSITIVE);
            let earlier = before.by_name.get(name).filter(|_| doubt.allowed == TERMS);
            let factor = factor(earlier.map_or(0.0, ratio));
            (doubt.share, doubt.in_aim) = (factor * doubt.share, factor * doubt.in_aim);
        }
        self
    }

    pub(super) fn plus(mut self, other: &Self) -> Self {
        for (name, doubt) in &other.by_name {
            self.by_name.entry(name.clone()).or_insert(Doubt { share: 0.0, ..*doubt }).share +=
                doubt.share;
        }
        self
    }

    /// The quantity that is furthest from its promise.
    pub(super) fn worst(&self) -> Option<(&str, Doubt)> {
        let over = |doubt: &Doubt| doubt.share / doubt.allowed;
        let worst = self.by_name.iter().max_by(|a, b| over(a.1).total_cmp(&over(b.1)));
        worst.map(|(name, doubt)| (name.as_str(), *doubt))
    }

    /// Its error over that promise.
    pub(super) fn over_promise(&self) -> f64 {
        self.worst().map_or(0.0, |(_, doubt)| doubt.share / doubt.allowed)
    }

    /// The same as the aim counts it.
    pub(super) fn over_aim(&self) -> f64 {
        self.by_name.values().map(|doubt| doubt.in_aim / doubt.allowed).fold(0.0, f64::max)
    }

    /// Whether some error is between two multiples of its promise.
    pub(super) fn has_one_between(&self, low: f64, high: f64) -> bool {
        self.by_name.values().any(|doubt| (low..=high).contains(&(doubt.share / doubt.allowed)))
    }

    /// Whether neither its worst error nor that in dim places exceeds another's.
    pub(super) fn is_within(&self, other: &Self) -> bool {
        self.over_promise() <= other.over_promise() && self.in_dim_light <= other.in_dim_light
    }

    pub(super) fn has_rays(&self) -> bool {
        self.in_dim_light > TUNING.dim_light_error
    }

    pub(super) fn shares(&self) -> BTreeMap<String, f64> {
        self.by_name.iter().map(|(name, doubt)| (name.clone(), doubt.share)).collect()
    }
}
