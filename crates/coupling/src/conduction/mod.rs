//! Conduction, and temperatures that are given, within the iteration on T.
//!
//! In each iteration a cell is anchored to the present T of its neighbours, or to its given one. The transport and the
//! exchange take that as a heat and a capacity, and need know no more. A correction then finds the smooth part of the
//! change, which such an iteration is slow at.

mod correction;
mod links;

use radpn_linear::Solver;
use radpn_physics::{Exchange, Fault, Setup};
use radpn_transport::{Archive, BySide, Flow, Iteration, Phase, Stage, State};
use radpn_tuning::TUNING;

use crate::Anderson;
use crate::iteration::outflow;
use correction::Correction;
pub(crate) use correction::GrayLight;
use links::Links;

/// A given temperature has this many times the capacity of all else that could move it.
const IMMOVABLE: f64 = 1e20;
/// The exchange finds T to this share, which κ magnifies.
const ROUND_OFF: f64 = 1e-15;

pub(crate) struct Conduction {
    links: Links,
    /// If heat is conducted.
    correction: Option<Correction>,
    /// Several groups have their own.
    anderson: Option<Anderson>,
    /// The cells whose T is given.
    is_given: Vec<bool>,
    /// Of the last iteration: the T that it began with, and each cell's κ and heat.
    anchors: Vec<f64>,
    stiffness: Vec<f64>,
    heat: Vec<f64>,
    /// The T that it has led to, with the correction. Flows through thin cells are far more accurate by that.
    corrected: Vec<f64>,
    /// The sum of the groups' φ* in it, and what had left by then.
    transported: Vec<f64>,
    left: BySide,
    /// Those of the last stage, and of the last accepted step.
    powers: [Flow; 2],
}

impl Conduction {
    pub(crate) fn new(setup: &Setup, solver: &mut dyn FnMut() -> Box<dyn Solver>) -> Option<Self> {
        let medium = Some(setup.matter.medium()).filter(|medium| medium.is_anchored())?;
        let ([anchors, stiffness, heat, corrected, transported], mut is_given) = (
            [(); 5].map(|()| vec![0.0; medium.grid().cell_count()]),
            vec![false; medium.grid().cell_count()],
        );
        medium.given_cells().for_each(|cell| is_given[cell] = true);
        Some(Self {
            links: Links::new(setup),
            correction: medium.conducts().then(|| Correction::new(setup, solver)),
            anderson: (medium.groups() == 1).then(|| Anderson::new(TUNING.conduction_depth)),
            is_given,
            anchors,
            stiffness,
            heat,
            corrected,
            transported,
            left: BySide::default(),
            powers: Default::default(),
        })
    }

    /// Anchors the material for one iteration, in which it exchanges energy with the light for `exchange_time`.
    pub(crate) fn anchor(
        &mut self,
        state: &mut State,
        stage: Stage,
        exchange_time: f64,
        iteration: Iteration,
    ) -> Result<(), Fault> {
        let State { matter, drives, phi, .. } = state;
        if iteration.done == 0 {
            self.links.place_resistance(matter);
        }
        self.anderson.iter_mut().filter(|_| iteration.inner == 0).for_each(Anderson::forget);
        self.links.update(matter, drives, [stage.time, stage.duration])?;
        self.anchors.copy_from_slice(matter.temperature());
        self.links.heat(&self.anchors, &mut self.heat);
        self.links.stiffness(&mut self.stiffness);
        let (scaling, hottest) = (matter.medium().scaling(), matter.hottest());
        for cell in matter.medium().given_cells() {
            let t = matter.medium().floored(self.anchors[cell]);
            let light = scaling.planck(hottest).max(phi.total()[cell].abs())
                * (exchange_time * matter.absorption()[cell] + 1.0 / scaling.speed);
            let energies = matter.energy()[cell].abs()
                + matter.start()[cell].abs()
                + self.heat[cell].abs()
                + light;
            self.stiffness[cell] = IMMOVABLE * (self.stiffness[cell] + energies / t).max(1e-100);
        }
        matter.anchor(&self.stiffness, &self.heat);
        Ok(())
    }

    /// Notes what the transport has done. Returns where the exchange is to describe the light, if that is needed.
    pub(crate) fn note_transport(&mut self, state: &State) -> Option<&mut GrayLight> {
        self.transported.fill(0.0);
        for group in state.phi.groups() {
            self.links.shape().layout().combine(&mut self.transported, 1.0, 1.0, group);
        }
        self.left = outflow(state);
        self.correction.as_mut().map(|own| &mut own.light)
    }

    /// After an exchange: moves T by the correction, unless that is within a tolerance. Returns whether it has.
    pub(crate) fn correct(
        &mut self,
        state: &mut State,
        exchange: &mut Exchange,
        tolerance: f64,
    ) -> Result<bool, Fault> {
        let State { matter, accounts, .. } = state;
        matter.weigh_anchor();
        self.corrected.copy_from_slice(matter.temperature());
        let Some(correction) = &mut self.correction else { return Ok(false) };
        let (grid, temperature) = (*matter.medium().grid(), matter.temperature());
        let [mut capacities, mut unbalanced, mut conducting] =
            [(); 3].map(|()| vec![0.0; temperature.len()]);
        capacities
            .chunks_exact_mut(grid.cells(0))
            .enumerate()
            .for_each(|(row, out)| matter.capacities(row, out));
        self.links.heat(temperature, &mut unbalanced);
        self.links.stiffness(&mut conducting);
        for cell in 0..temperature.len() {
            unbalanced[cell] +=
                self.stiffness[cell] * (temperature[cell] - self.anchors[cell]) - self.heat[cell];
            if unbalanced[cell].abs() < ROUND_OFF * self.stiffness[cell] * temperature[cell].abs() {
                unbalanced[cell] = 0.0;
            }
            if self.is_given[cell] {
                (unbalanced[cell], capacities[cell]) = (0.0, self.stiffness[cell]);
            }
        }
        accounts.lap(Phase::Matter);
        let change = correction.find(
            (matter, &self.links),
            [&capacities, &conducting],
            &unbalanced,
            accounts,
        )?;
        let cell = grid
            .owned_cells()
            .max_by(|&a, &b| change[a].abs().total_cmp(&change[b].abs()))
            .unwrap_or(0);
        let largest = grid.partition().largest(change[cell].abs());
        tracing::trace!(
            "an exchange moves T by {:.1e}, and conduction by {largest:.1e} in cell {cell}",
            exchange.change
        );
        self.corrected.iter_mut().zip(change).for_each(|(own, change)| *own += change);
        if largest > exchange.change {
            *exchange =
                Exchange { change: largest, own_change: change[cell].abs(), cell, ..*exchange };
        }
        if largest <= TUNING.last_conducted_share * tolerance * exchange.hottest {
            return Ok(false);
        }
        let mut next: Vec<_> =
            self.corrected.iter().zip(&self.anchors).map(|(own, anchor)| own - anchor).collect();
        if let Some(anderson) = &mut self.anderson {
            anderson.mix(self.links.shape().layout(), &self.anchors, &mut next);
        }
        for ((next, anchor), own) in next.iter_mut().zip(&self.anchors).zip(temperature) {
            *next = (*next + anchor).max(own - 0.9 * own.abs());
        }
        matter.set_temperature(&next);
        Ok(true)
    }

    /// Returns the energy that has come and gone with it. What the iteration has left unbalanced is closed by one share of
    /// all that has moved in the stage.
    pub(crate) fn end_stage(&mut self, state: &mut State, stage: Stage) -> Result<Flow, Fault> {
        let (left, State { matter, phi, drives, .. }) = (outflow(state), &mut *state);
        let (metric, speed, temperature) =
            (matter.medium().metric(), matter.medium().scaling().speed, matter.temperature());
        let mut flow = Flow { outflow: self.links.outflow(&self.corrected), ..Flow::default() };
        self.links.heat(&self.corrected, &mut self.heat);
        // What each cell has gained but from the light, what of that was given to it, and what it can spare.
        let [mut gained, mut given, mut spare] = [(); 3].map(|()| vec![0.0; temperature.len()]);
        for (cell, (energy, start)) in matter.energy().iter().zip(matter.start()).enumerate() {
            gained[cell] = (energy - start) - (self.transported[cell] - phi.total()[cell]) / speed;
            if self.is_given[cell] {
                given[cell] = gained[cell] - self.heat[cell];
            } else {
                let anchored =
                    self.stiffness[cell] * (temperature[cell] - self.anchors[cell]).abs();
                spare[cell] = ((energy - start).abs() + anchored).min(energy.max(0.0));
            }
        }
        let ([gained, _], [given, all_given], [spared, _]) =
            (metric.sums(&gained), metric.sums(&given), metric.sums(&spare));
        let entering = |side: usize| {
            (0..phi.groups().len())
                .filter_map(|group| Some(drives.get(side)?.as_ref()?.inflow(group)))
                .sum()
        };
        let entering: BySide = metric.grid().partition().totals(std::array::from_fn(entering));
        let gross: BySide = std::array::from_fn(|side| {
            flow.outflow[side].abs() + left[side].abs() + stage.duration * entering[side]
        });
        let [gained, given, all_given, spared] =
            metric.grid().partition().totals([gained, given, all_given, spared]);
        let through_sides: f64 =
            (0..6).map(|side| flow.outflow[side] + (left[side] - self.left[side])).sum();
        let share = (gained + through_sides - given)
            / (spared + all_given + gross.iter().sum::<f64>() + f64::MIN_POSITIVE);
        flow.source = given;
        tracing::trace!("conduction closes its balance by a share of {share:.1e}");
        // Beyond 1 it is the round-off of a stage in which nothing has moved.
        let share = share.clamp(-1.0, 1.0);
        flow.source += share * all_given;
        flow.outflow.iter_mut().zip(gross).for_each(|(net, gross)| *net -= share * gross);
        self.powers[0] = Flow::default();
        self.powers[0].add(1.0 / stage.duration, flow);
        if spared > 0.0 {
            matter.add_energy(|cell| -share * spare[cell])?;
        }
        Ok(flow)
    }

    pub(crate) fn commit(&mut self) {
        self.powers[1] = self.powers[0];
    }

    pub(crate) fn powers(&self) -> Flow {
        self.powers[1]
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        let Flow { source, outflow, .. } = &mut self.powers[1];
        archive.numbers(
            "conducted powers",
            &mut outflow.iter_mut().chain([source]).collect::<Vec<_>>(),
        );
        self.correction.iter_mut().for_each(|own| own.persist(archive));
    }
}
