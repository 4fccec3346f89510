//! The runs that a search has made: what they say of the error of a rung, and of the cost of another.

use std::rc::Rc;

use radpn_io::Case;
use radpn_method::Scheme;
use radpn_parallel::ranks::Communicator;
use radpn_tuning::TUNING;

use super::doubt::{Doubts, compared_times};
use super::rung::{Choices, Rung, coarsest_level, first_order};
use super::trial::{Stopped, Trial, cost_of_pass, cost_of_start, shared_out};
use crate::observer::Observer;
use crate::{Failure, memory, schemes};

/// The error of a run over its distance from the next coarser one, and from the next finer. Those are 1/3 and 4/3 at
/// second order, and 1 and 2 at first.
const OF_COARSER: f64 = 0.6;
const OF_FINER: f64 = 1.4;
/// From this order on the distances between orders show how fast the error falls, which counts as at least this fast.
const SETTLED_ORDER: usize = 15;
const SLOWEST_RATIO: f64 = 0.75;
/// The error of an order counts as steady if halving the cells raises it by no more than this factor.
const STEADY_GROWTH: f64 = 1.1;
/// Halving the cells takes this many times the steps, unless the run is steady.
const MORE_STEPS: f64 = 1.7;

/// A run, or its failure unless it was refused.
pub(super) type Outcome = Result<Rc<Trial>, Option<Failure>>;

/// What a rung would cost.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Price {
    /// No more than starting the program and drawing the picture.
    Trifling,
    /// So little that it is paid for more than the promise.
    Slight,
    Affordable,
    Prohibitive,
}

pub(super) struct Ladder<'a> {
    pub(super) stated: &'a Case,
    observer: &'a Observer,
    ranks: &'static dyn Communicator,
    pub(super) choices: Choices,
    /// Those of all snapshots.
    pub(super) times: Vec<f64>,
    made: Vec<(Rung, Outcome)>,
}

impl<'a> Ladder<'a> {
    pub(super) fn new(
        stated: &'a Case,
        choices: Choices,
        times: &[f64],
        (observer, ranks): (&'a Observer, &'static dyn Communicator),
    ) -> Self {
        Self { stated, observer, ranks, choices, times: times.into(), made: Vec::new() }
    }

    pub(super) fn witness(&self) -> Rung {
        self.choices.rung.at_level(self.choices.witness)
    }

    pub(super) fn keep(&mut self, rung: Rung, outcome: Outcome) {
        self.made.retain(|known| known.0 != rung);
        self.made.push((rung, outcome));
    }

    pub(super) fn trial(&mut self, rung: Rung) -> Result<Outcome, Stopped> {
        if let Some(known) = self.made.iter().find(|known| known.0 == rung) {
            return Ok(known.1.clone());
        }
        let times = (&self.times[..], &compared_times(&self.times)[..]);
        let outcome = match self.choices.case_of(self.stated, rung) {
            Some(case) => case
                .data
                .unwatched(|| Trial::make(&case, times, self.observer, self.ranks))?
                .map(Rc::new),
            None => Err(None),
        };
        let name = self.choices.describe(rung);
        match &outcome {
            Ok(trial) => tracing::debug!("a trial of {name} counts {:.1e} s of work", trial.work),
            Err(Some(failure)) => tracing::debug!("in a trial of {name}, {failure}"),
            Err(None) => tracing::debug!("a trial of {name} cannot be made"),
        }
        self.keep(rung, outcome.clone());
        Ok(outcome)
    }

    /// The distance between two rungs, if both can be run. The first rank has the fields, and tells the others.
    fn distance(&mut self, better: Rung, other: Rung) -> Result<Option<Doubts>, Stopped> {
        let (Ok(own), Ok(theirs)) = (self.trial(better)?, self.trial(other)?) else {
            return Ok(None);
        };
        let found =
            (self.ranks.rank() == 0).then(|| Doubts::between(&own.solution, &theirs.solution));
        let text = self.ranks.first_message(found.and_then(|own| serde_json::to_string(&own).ok()));
        let doubts: Option<Doubts> = text.and_then(|text| serde_json::from_str(&text).ok());
        if let Some((name, doubt)) = doubts.as_ref().and_then(Doubts::worst) {
            let [better, other] = [better, other].map(|rung| self.choices.describe(rung));
            tracing::debug!("{other} is {:.1e} from {better} in {name}", doubt.share);
        }
        Ok(doubts)
    }

    /// The error that the cells and the steps of the chosen rung leave. An energy counts as of first order if its
    /// distance has no more than halved since the cells before, as at the surface of a scattering wall in P_N.
    pub(super) fn by_witness(&mut self) -> Result<Option<Doubts>, Stopped> {
        let (rung, witness) = (self.choices.rung, self.witness());
        let Some(doubts) = self.distance(rung, witness)? else { return Ok(None) };
        let has_three =
            rung.level == witness.level + 1 && witness.level > coarsest_level(&self.choices.zoning);
        let before = match has_three {
            true => self.distance(witness, witness.at_level(witness.level - 1))?,
            false => None,
        };
        let factor = |ratio: f64| (ratio / (1.0 - ratio.min(0.5))).clamp(OF_COARSER, 1.0);
        Ok(Some(doubts.times_by_ratio(&before.unwrap_or_default(), factor)))
    }

    /// The error that long steps add to the witness.
    pub(super) fn by_long_steps(&mut self) -> Result<Option<Doubts>, Stopped> {
        self.distance(self.witness(), Rung { has_long_steps: true, ..self.witness() })
    }

    /// The error of a rung's order, from half that order. The orders below the lowest are too crude to tell.
    pub(super) fn by_lower_order(&mut self, rung: Rung) -> Result<Option<Doubts>, Stopped> {
        if rung.order <= Rung::lowest_order(rung.scheme) {
            return Ok(None);
        }
        let Some(doubts) = self.distance(rung, rung.order_times(0.5))? else { return Ok(None) };
        let ratio = self.slow_ratio(rung.order_times(0.5), &doubts)?;
        Ok(Some(doubts.times(OF_COARSER.max(ratio / (1.0 - ratio)))))
    }

    /// Whether the order of S_N matters no more on a rung's cells than on those twice as wide. Rays would grow sharper.
    pub(super) fn has_steady_angle(&mut self, rung: Rung) -> Result<bool, Stopped> {
        if rung.scheme != Scheme::Sn || rung.level <= coarsest_level(&self.choices.zoning) {
            return Ok(false);
        }
        let (own, coarser) =
            (self.by_lower_order(rung)?, self.by_lower_order(rung.at_level(rung.level - 1))?);
        Ok(own
            .zip(coarser)
            .is_some_and(|(own, coarser)| own.is_within(&coarser.times(STEADY_GROWTH))))
    }

    /// The same from twice that order, which is dear. So coarser cells serve if they can.
    pub(super) fn by_higher_order(&mut self, rung: Rung) -> Result<Option<Doubts>, Stopped> {
        if self.has_steady_angle(rung)? {
            return self.by_higher_order(rung.at_level(rung.level - 1));
        }
        let Some(doubts) = self.distance(rung.order_times(2.0), rung)? else { return Ok(None) };
        let ratio = self.slow_ratio(rung, &doubts)?;
        Ok(Some(doubts.times(OF_FINER.max(1.0 / (1.0 - ratio)))))
    }

    /// Whether doubling the order of the witness gains hardly less than the doubling before did.
    pub(super) fn has_stalled(&mut self) -> Result<bool, Stopped> {
        let own = self.witness();
        if own.order < SETTLED_ORDER {
            return Ok(false);
        }
        let Some(doubts) = self.distance(own.order_times(2.0), own)? else { return Ok(false) };
        Ok(self.slow_ratio(own, &doubts)? >= SLOWEST_RATIO)
    }

    /// The ratio of the distance from a rung to the next order, to that from the order before. The light of a source in a
    /// thin slab converges as slowly as a logarithm, which one distance does not show.
    fn slow_ratio(&mut self, rung: Rung, to_next: &Doubts) -> Result<f64, Stopped> {
        if rung.order < SETTLED_ORDER {
            return Ok(0.0);
        }
        let before = self.distance(rung, rung.order_times(0.5))?;
        Ok(before.map_or(0.0, |before| {
            (to_next.over_promise() / before.over_promise()).min(SLOWEST_RATIO)
        }))
    }

    /// It follows from the work of the witness, and from the memory.
    pub(super) fn price(&mut self, rung: Rung) -> Result<Price, Stopped> {
        let witness = self.witness();
        let (Ok(known), Some(case)) =
            (self.trial(witness)?, self.choices.case_of(self.stated, rung))
        else {
            return Ok(Price::Prohibitive);
        };
        let growth = if self.stated.schedule.is_steady() { 1.0 } else { MORE_STEPS };
        let weight = |rung: Rung| {
            let case = self.choices.case_of(self.stated, rung);
            case.map_or(f64::NAN, |case| cost_of_pass(&case) * growth.powi(rung.level))
        };
        let work = |rung: Rung| {
            let start =
                self.choices.case_of(self.stated, rung).map_or(0.0, |own| cost_of_start(&own));
            start + known.work * weight(rung) / weight(witness)
        };
        let plain = Rung { order: first_order(self.stated, rung.scheme).max(8), level: 0, ..rung };
        let ([seconds, multiple], case) = (TUNING.budget, shared_out(&case, self.ranks));
        // The run before it is still held.
        let fits =
            || memory::check(1.5 * schemes::memory(&case), case.problem.local_grid()).is_ok();
        let is_affordable = work(rung) <= seconds.max(multiple * work(plain)) && fits();
        Ok(match is_affordable {
            true if work(rung) <= TUNING.slight_works[0] => Price::Trifling,
            true if work(rung) <= TUNING.slight_works[1] => Price::Slight,
            true => Price::Affordable,
            false => Price::Prohibitive,
        })
    }
}
