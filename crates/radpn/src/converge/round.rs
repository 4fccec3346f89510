//! The estimate for one run: which others it needs, and what they show.

use std::sync::Arc;

use radpn_io::Case;
use radpn_method::Scheme;
use radpn_physics::has_staircase;

use super::extrapolation::Ladder;
use super::quantity::Quantity;
use super::runs::Runs;
use super::variant::Variant;
use super::{Cause, Estimate};
use crate::{Error, Solution};

/// Up to this order, a problem with one axis takes two higher ones.
const CHEAP_ORDER: usize = 15;

#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub(super) quantity: Quantity,
    pub(super) estimate: Estimate,
    /// The size of the error of each of the run's values.
    pub(super) band: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Round {
    pub(super) variant: Variant,
    pub(super) solution: Arc<Solution>,
    pub(super) findings: Vec<Finding>,
    /// Why a cause could not be estimated, or was left out.
    pub(super) remarks: Vec<String>,
}

/// Whether the problem can be resolved better in this respect. Groups that have their own lists of values
/// are the problem itself.
fn applies(cause: Cause, stated: &Case) -> bool {
    match cause {
        Cause::Angle => stated.method.scheme != Scheme::Diffusion,
        Cause::Groups => Variant::default().moved(cause, 1).case(stated).is_some(),
        _ => true,
    }
}

/// The possible sets of three runs, the best first, each with the place of `own` in it. Two finer runs show
/// the order best, but beyond one axis the second is too dear.
fn ladders(own: Variant, cause: Cause, stated: &Case) -> Vec<([Variant; 3], usize)> {
    let is_cheap = match cause {
        Cause::Time => true,
        Cause::Angle
            if own.case(stated).is_some_and(|case| case.method.angular_order > CHEAP_ORDER) =>
        {
            false
        }
        _ => stated.problem.mesh().dimension() == 1,
    };
    let places = if is_cheap { [0, 1, 2] } else { [1, 0, 2] };
    let ladder =
        |place: usize| ([0, 1, 2].map(|step| own.moved(cause, step - place as i32)), place);
    let is_possible =
        |(runs, _): &([Variant; 3], usize)| runs.iter().all(|run| run.case(stated).is_some());
    places.into_iter().map(ladder).filter(|_| applies(cause, stated)).filter(is_possible).collect()
}

/// The runs that are still to be made for some causes, and their cost over that of the stated run.
pub(super) fn outstanding(runs: &Runs, own: Variant, causes: &[Cause]) -> (usize, f64) {
    let first = |&cause: &Cause| {
        ladders(own, cause, &runs.stated).into_iter().next().map(|ladder| ladder.0)
    };
    let others = causes.iter().filter_map(first).flatten().filter(|&run| run != own);
    let wanted = others.chain([own]).filter(|&run| !runs.has(run));
    wanted.fold((0, 0.0), |(count, cost), run| (count + 1, cost + run.cost(&runs.stated)))
}

/// The first ladder whose runs can all be made, or why there is none.
fn climb(runs: &mut Runs, own: Variant, cause: Cause) -> Result<Result<Ladder, String>, Error> {
    let mut reason = "no three levels of it can be run".to_owned();
    'ladders: for (variants, place) in ladders(own, cause, &runs.stated) {
        let mut solutions = Vec::new();
        for variant in variants {
            match runs.wanted(variant)? {
                Ok(solution) => solutions.push(solution),
                Err(cause) => {
                    reason = cause;
                    continue 'ladders;
                }
            }
        }
        let has_staircase = cause == Cause::Mesh
            && own.case(&runs.stated).is_some_and(|case| has_staircase(&case.problem));
        return Ok(Ok(Ladder {
            runs: [0, 1, 2].map(|run| solutions[run].clone()),
            own: place,
            highest_order: cause.highest_order(),
            has_staircase,
        }));
    }
    Ok(Err(reason))
}

impl Round {
    pub(super) fn estimate(
        runs: &mut Runs,
        variant: Variant,
        causes: &[Cause],
    ) -> Result<Self, Error> {
        let (solution, speed) = (runs.needed(variant)?, runs.stated.problem.speed_of_light());
        let finding =
            |quantity| Finding { quantity, estimate: Estimate::default(), band: Vec::new() };
        let (mut findings, mut remarks) =
            (Quantity::all(&solution).into_iter().map(finding).collect::<Vec<_>>(), Vec::new());
        for &cause in causes {
            if !applies(cause, &runs.stated) {
                remarks.extend(match cause {
                    Cause::Angle => Some("the estimate is for the diffusion equation, and leaves out its distance from transport".into()),
                    _ => runs.stated.problem.spectrum().map(|_| "the groups cannot be cut, so they count as part of the problem".into()),
                });
                continue;
            }
            let ladder = climb(runs, variant, cause)?;
            remarks.extend(
                ladder
                    .as_ref()
                    .err()
                    .map(|reason| format!("the share of `{cause}` is unknown, since {reason}")),
            );
            if ladder.as_ref().is_ok_and(|ladder| ladder.has_staircase) {
                remarks.push("the outline of a material cuts through cells, so the mesh's share is that of first order, with a margin".into());
            }
            for Finding { quantity, estimate, band } in &mut findings {
                let Ok(ladder) = &ladder else {
                    estimate.set(cause, None, None, false);
                    continue;
                };
                let share = ladder.share(quantity, speed);
                estimate.set(cause, Some(share.error), share.order, share.is_settled);
                band.resize(band.len().max(share.band.len()), 0.0);
                band.iter_mut().zip(share.band).for_each(|(sum, own)| *sum += own);
            }
        }
        Ok(Self { variant, solution, findings, remarks })
    }

    /// Of some quantities, the one with the largest error.
    pub(super) fn worst(&self, names: &[String]) -> &Finding {
        let named = self.findings.iter().filter(|finding| names.contains(&finding.quantity.name));
        named
            .max_by(|a, b| a.estimate.total().total_cmp(&b.estimate.total()))
            .unwrap_or(&self.findings[0])
    }
}
