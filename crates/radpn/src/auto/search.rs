//! The search for the cheapest rung that keeps the promise.
//!
//! The order is settled on a coarse mesh, the witness, by comparing orders there. The run itself is then compared with the
//! witness. While they differ, the witness gets finer, and once it is next to the run, the run does.

use std::rc::Rc;

use radpn_method::{Method, Scheme};
use radpn_tuning::TUNING;

use super::Regime;
use super::doubt::{Doubts, compared_times};
use super::ladder::{Ladder, Outcome, Price};
use super::rung::{Rung, Stage, first_order, may_add_cells};
use super::trial::{Stopped, Trial};
use crate::Failure;
use crate::driver::Driver;

/// The share of the promise that is aimed at.
const AIM: f64 = 1.0 / 3.0;
/// Beyond this part of its share, a doubt is worth a cheap run. One comparison can be low by a factor 2.5.
const UNSURE: f64 = 0.5;
/// Halving the cells leaves about this share of an error, at best.
const BEST_GAIN: f64 = 0.3;

pub(super) struct Search<'a> {
    pub(super) ladder: Ladder<'a>,
    /// The error that the order leaves, and the one that the cells and steps do, as far as they are known.
    pub(super) of_angle: Option<Doubts>,
    pub(super) of_mesh: Option<Doubts>,
}

impl Search<'_> {
    fn rung(&self) -> Rung {
        self.ladder.choices.rung
    }

    fn is_open(&self) -> bool {
        self.ladder.choices.stage < Stage::Final
    }

    /// Whether some doubts exceed their share of the promise. Where the `next` rung is cheap, minor terms count in full,
    /// and where it costs next to nothing the aim is a third of the promise.
    fn falls_short(&mut self, doubts: &Doubts, share: f64, next: Rung) -> Result<bool, Stopped> {
        let over = doubts.over_aim() / share;
        let dearest = if over > UNSURE { Price::Slight } else { Price::Trifling };
        Ok(doubts.over_promise() > share || over > AIM && self.ladder.price(next)? <= dearest)
    }

    fn lacks_directions(&mut self) -> Result<bool, Stopped> {
        let Some(doubts) = self.of_angle.clone() else { return Ok(true) };
        let has_rays = self.rung().scheme == Scheme::Sn && doubts.has_rays();
        Ok(has_rays
            || self.falls_short(&doubts, TUNING.error_shares[0], self.rung().order_times(2.0))?)
    }

    /// Doubles the order if it may, or takes S_N where that is then the cheaper, or where P_N hardly converges, as at a lit wall.
    fn raises_order(&mut self) -> Result<bool, Stopped> {
        let (rung, is_free) =
            (self.rung(), self.ladder.stated.method.angular_order == Method::AUTO_ORDER);
        if !(is_free
            && self.is_open()
            && self.ladder.price(rung.order_times(2.0))? < Price::Prohibitive)
        {
            return Ok(false);
        }
        let is_dear = rung.scheme == Scheme::Staggered
            && (rung.order >= self.ladder.choices.regime.highest_harmonic()
                || self.ladder.has_stalled()?);
        if !(is_dear && self.changes_transport(&format!("P{} was too low an order", rung.order))) {
            self.ladder.choices.rung = rung.order_times(2.0);
        }
        Ok(true)
    }

    /// Takes the other transport, unless the scheme is named or it has done so before.
    fn changes_transport(&mut self, setback: &str) -> bool {
        let (stated, is_open) = (self.ladder.stated, self.is_open());
        let choices = &mut self.ladder.choices;
        let is_free = is_open
            && stated.method.scheme == Scheme::Auto
            && choices.setback.is_none()
            && choices.regime != Regime::Moving;
        if is_free {
            let scheme =
                if choices.rung.scheme == Scheme::Sn { Scheme::Staggered } else { Scheme::Sn };
            choices.rung = Rung {
                scheme,
                order: first_order(stated, scheme),
                has_long_steps: false,
                ..choices.rung
            };
            // The two need different cells.
            if choices.zoning.at_level(-1).is_some() {
                (choices.rung.level, choices.witness) = (0, choices.witness.min(-1));
            }
            choices.setback = Some(setback.into());
        }
        is_free
    }

    /// No transport can mend a value that the user has given.
    pub(super) fn changes_transport_after(&mut self, failure: &Failure) -> bool {
        let name = if self.rung().scheme == Scheme::Sn { "S_N" } else { "P_N" };
        !failure.is_of_a_key() && self.changes_transport(&format!("{name} failed"))
    }

    /// Whether a run has gone so wrong that the other transport takes over.
    fn gives_up(&mut self, outcome: &Outcome) -> bool {
        match outcome {
            Ok(trial) => {
                trial.has_negative_temperature && self.changes_transport("P_N made T negative")
            }
            Err(failure) => failure.as_ref().is_some_and(|own| self.changes_transport_after(own)),
        }
    }

    /// Relaxes the tolerance of a dear run, if the first trial shows that this hardly matters. Heat waves forget the errors
    /// of their steps, and pulses do not. P_N would only trade its cheap explicit steps for implicit ones.
    fn lengthens_steps(&mut self) -> Result<bool, Stopped> {
        let (rung, stated) = (self.rung(), self.ladder.stated);
        let schedule = &stated.schedule;
        let is_free = self.ladder.choices.stage == Stage::Choosing
            && (rung.scheme, rung.order, rung.has_long_steps)
                == (Scheme::Sn, first_order(stated, Scheme::Sn), false)
            && schedule.tolerance.or(schedule.step).is_none()
            && !schedule.is_steady();
        let does = is_free
            && self.ladder.price(rung.order_times(2.0))? > Price::Slight
            && self
                .ladder
                .by_long_steps()?
                .is_some_and(|own| own.over_aim() <= TUNING.long_step_share);
        self.ladder.choices.rung.has_long_steps |= does;
        Ok(does)
    }

    /// Raises the order until the witness shows that it will do, or it can go no higher.
    pub(super) fn settle_order(&mut self) -> Result<(), Stopped> {
        loop {
            // The error of an order grows as the cells resolve edges and rays, so each witness is asked anew.
            let own = self.ladder.witness();
            let outcome = self.ladder.trial(own)?;
            if self.gives_up(&outcome) || self.lengthens_steps()? {
                continue;
            }
            self.of_angle = self.ladder.by_lower_order(own)?;
            if self.lacks_directions()?
                && self.ladder.price(own.order_times(2.0))? < Price::Prohibitive
            {
                self.of_angle = self.ladder.by_higher_order(own)?.or(self.of_angle.take());
            }
            if !(self.of_angle.is_some() && self.lacks_directions()? && self.raises_order()?) {
                return Ok(());
            }
        }
    }

    /// Whether the run that `driver` has completed stands. If not, the choices are those of the next.
    pub(super) fn judge(&mut self, driver: &Driver<'_>) -> Result<bool, Stopped> {
        let (rung, is_measured) = (self.rung(), self.ladder.choices.stage != Stage::Unmeasured);
        let solution = is_measured.then(|| driver.solution_at(&compared_times(&self.ladder.times)));
        if let Some(solution) = solution.flatten() {
            let outcome = Ok(Rc::new(Trial::new(driver.case(), driver.run(), solution)));
            self.gives_up(&outcome);
            self.ladder.keep(rung, outcome);
            self.improve(rung)?;
        }
        Ok(self.rung() == rung)
    }

    fn improve(&mut self, rung: Rung) -> Result<(), Stopped> {
        self.of_mesh = None;
        loop {
            self.settle_order()?;
            let witness = self.ladder.witness();
            if self.rung() != rung || witness == rung {
                return Ok(());
            }
            let is_next = witness.level + 1 == rung.level;
            self.of_mesh = self.ladder.by_witness()?;
            if let Some(doubts) = self.of_mesh.clone() {
                let next = rung.at_level(witness.level + if is_next { 2 } else { 1 });
                if !self.falls_short(&doubts, TUNING.error_shares[1], next)? {
                    return Ok(());
                }
            }
            if is_next {
                break;
            }
            self.ladder.choices.witness += 1;
        }
        if let Some(rays) = self.new_rays(rung)? {
            if !self.raises_order()? {
                self.of_angle = Some(rays);
                return Ok(());
            }
        } else if self.is_worth_finer_cells(rung)? {
            (self.ladder.choices.witness, self.ladder.choices.rung.level) =
                (rung.level, rung.level + 1);
        }
        self.settle_order()
    }

    /// The error of the order, if the stated cells show rays or ripples that coarser ones blur. Those look like an
    /// error of the mesh.
    fn new_rays(&mut self, rung: Rung) -> Result<Option<Doubts>, Stopped> {
        if rung.level != 0 || self.ladder.has_steady_angle(rung.at_level(-1))? {
            return Ok(None);
        }
        let blurred =
            self.ladder.by_lower_order(rung.at_level(-1))?.map_or(0.0, |own| own.over_promise());
        Ok(self
            .ladder
            .by_lower_order(rung)?
            .filter(|own| own.over_promise() > TUNING.error_shares[0] + blurred))
    }

    /// They are if they cost little, or if those within the budget could bring some quantity within the promise.
    fn is_worth_finer_cells(&mut self, rung: Rung) -> Result<bool, Stopped> {
        if !(self.is_open() && may_add_cells(self.ladder.stated)) {
            return Ok(false);
        }
        let mut reach = 1.0;
        for level in (rung.level + 1..).take(2) {
            match self.ladder.price(rung.at_level(level))? {
                Price::Trifling | Price::Slight => return Ok(true),
                Price::Affordable => reach /= BEST_GAIN,
                Price::Prohibitive => break,
            }
        }
        let is_curable = |doubts: &Doubts| doubts.has_one_between(TUNING.error_shares[1], reach);
        Ok(reach > 1.0 && self.of_mesh.as_ref().is_none_or(is_curable))
    }
}
