//! An attempt at a step of a [`Transport`]: by SDIRK2, or explicitly where that is stable.

use radpn_coupling::{Coupling, exchange_explicitly};
use radpn_method::Schedule;
use radpn_parallel::lanewise;
use radpn_physics::{Fault, Matter, Source};
use radpn_transport::{
    Archive, Counts, Flow, GAMMA, Phase, Stage, State, Step, StepKind, Transport,
};
use radpn_tuning::TUNING;

use crate::Limit;
use crate::error_control::{ErrorControl, Verdict};
use crate::estimate::{Estimate, Estimator, sum_over_rows};
use crate::kinds::KindChoice;

/// What came of a step that could be solved.
#[derive(Clone, Copy, Default)]
pub(crate) struct Attempt {
    pub(crate) flow: Flow,
    pub(crate) estimate: Estimate,
    /// Whether backward Euler has taken the place of the second stage.
    pub(crate) is_first_order: bool,
}

pub(crate) struct Sdirk {
    pub(crate) transport: Box<dyn Transport>,
    estimator: Estimator,
    /// If the transport has steps that are cheaper than implicit ones.
    pub(crate) kinds: Option<KindChoice>,
}

/// That over a share of the step. It starts from U, unless a flow has already added its work to that.
fn first_stage(state: &mut State, coupling: &Coupling, share: f64) -> Stage {
    if coupling.motion.is_none() {
        state.matter.start_stage();
    }
    Stage::first(state.step, share, state.step.time_at(share))
}

impl Sdirk {
    pub(crate) fn new(
        mut transport: Box<dyn Transport>,
        matter: &Matter,
        schedule: &Schedule,
        control: &ErrorControl,
    ) -> Self {
        let may_choose_implicit = schedule.lag_tolerance != Some(0.0);
        let kinds = transport
            .explicit()
            .map(|own| KindChoice::new(own, matter, control.next, may_choose_implicit));
        Self { transport, estimator: Estimator::new(matter), kinds }
    }

    /// See [`KindChoice::preferred`].
    pub(crate) fn preferred(
        &self,
        control: &ErrorControl,
        longest: f64,
        remaining: f64,
    ) -> (f64, Limit) {
        let of_kinds = |kinds: &KindChoice| kinds.preferred(control, longest, remaining);
        self.kinds.as_ref().map_or((control.next, Limit::Error), of_kinds)
    }

    /// Takes `state.step` by the cheapest kind that can.
    pub(crate) fn attempt(
        &mut self,
        state: &mut State,
        coupling: &mut Coupling,
        first_order: bool,
    ) -> Result<Attempt, Fault> {
        let duration = state.step.duration;
        let is_positive =
            self.transport.stays_positive() && state.has_negative_energy() == [false; 2];
        self.begin_step(state, coupling)?;
        state.step.stays_positive =
            is_positive && !state.source.as_ref().is_some_and(Source::has_sinks);
        state.step.kind =
            self.refresh_limits(state).map_or(StepKind::Implicit, |kinds| kinds.cheapest(duration));
        if state.step.kind == StepKind::Explicit {
            if let Some(attempt) = self.explicit_step(state)? {
                return Ok(attempt);
            }
            self.begin_again((state, coupling), StepKind::Imex, "an opacity changes too fast")?;
        }
        if state.step.kind == StepKind::Imex {
            let attempt = self.two_stages(state, coupling, first_order)?;
            if self.refresh_limits(state).is_some_and(|kinds| kinds.is_stable_at_end(duration)) {
                return Ok(attempt);
            }
            self.begin_again(
                (state, coupling),
                StepKind::Implicit,
                "the material has become too thin for it",
            )?;
        }
        if let Some(KindChoice { has_memory: false, limits, .. }) = &self.kinds {
            let cause = format!(
                "a step beyond {:.3e} needs more memory than this process may have",
                limits.imex
            );
            return Err(Fault::new(0, cause));
        }
        if state.step.accuracy.is_steady && self.transport.solves_steady_states() {
            return self.one_stage(state, coupling);
        }
        self.two_stages(state, coupling, first_order)
    }

    /// SDIRK2: two backward-Euler stages, of which the second starts from an extrapolation of the first.
    fn two_stages(
        &mut self,
        state: &mut State,
        coupling: &mut Coupling,
        first_order: bool,
    ) -> Result<Attempt, Fault> {
        let (step, transport) = (state.step, &mut *self.transport);

        let first = first_stage(state, coupling, GAMMA);
        transport.begin_stage(state.lend(), first);
        let first_flow = coupling.solve_stage(state, transport, first)?;
        self.estimator.predict(state, GAMMA);

        let is_first_order = first_order || material_overshoots(state) || light_overshoots(state);
        let second =
            if is_first_order { Stage::first_order_rest(step) } else { Stage::second(step) };
        state.matter.extrapolate_start(second.extrapolation);
        if let Some(motion) = &mut coupling.motion {
            self.estimator.follow(&motion.advance(state, [GAMMA, 1.0])?);
        }
        state.sample_drives(second.time)?;
        state.accounts.lap(Phase::Control);
        transport.begin_stage(state.lend(), second);
        coupling.motion.iter().try_for_each(|own| own.move_sources(state, step.time_at(0.5)))?;
        let mut flow = coupling.solve_stage(state, transport, second)?;
        flow.add(second.extrapolation, first_flow);

        let mut estimate = self.estimator.estimate(state, coupling.columns.as_ref());
        if let Some(motion) = &coupling.motion {
            flow.add(1.0, motion.swept_light());
            estimate.whole = estimate.whole.max(motion.error(&state.matter)?);
        }
        Ok(Attempt { flow, estimate, is_first_order })
    }

    /// Backward Euler, where the way does not matter. Its estimate is all that it has changed.
    fn one_stage(&mut self, state: &mut State, coupling: &mut Coupling) -> Result<Attempt, Fault> {
        let stage = first_stage(state, coupling, 1.0);
        self.estimator.predict(state, 1.0);
        self.transport.begin_stage(state.lend(), stage);
        let flow = coupling.solve_stage(state, &mut *self.transport, stage)?;
        Ok(Attempt { flow, estimate: self.estimator.estimate(state, None), is_first_order: true })
    }

    /// Leapfrog: φ and T go to the middle of the step, the flux to its end, and then φ and T follow. There is
    /// no result if the material needs the iteration on T.
    fn explicit_step(&mut self, state: &mut State) -> Result<Option<Attempt>, Fault> {
        let Some(transport) = self.transport.explicit() else { return Ok(None) };
        let step = state.step;

        state.sample_drives(step.time_at(0.5))?;
        let Ok(mut flow) = exchange_explicitly(state, transport.streaming(), true) else {
            return Ok(None);
        };
        self.estimator.predict(state, 0.5);

        let (time, share) = (step.time_at(1.0 - GAMMA), TUNING.explicit_opacity_change);
        if state.matter.refresh_opacity_ahead(time, &state.start.temperature, share).unwrap_or(true)
        {
            return Ok(None);
        }
        let outflow = transport.advance_flux(state.lend())?;
        let Ok(second) = exchange_explicitly(state, transport.streaming(), false) else {
            return Ok(None);
        };
        flow.add(1.0, second);
        flow.add(1.0, Flow { outflow, ..Flow::default() });

        // SDIRK2's estimate is (1/2 − γ) Δt² φ″, and the two halves differ by Δt² φ″/2.
        let (Estimate { whole, local, at_jump }, share) =
            (self.estimator.estimate(state, None), 1.0 - 2.0 * GAMMA);
        let estimate = Estimate { whole: share * whole, local: share * local, at_jump };
        Ok(Some(Attempt { flow, estimate, is_first_order: false }))
    }

    /// Samples the problem for the step. Every kind begins with this.
    fn begin_step(&mut self, state: &mut State, coupling: &mut Coupling) -> Result<(), Fault> {
        let step = state.step;
        if let Some(motion) = &mut coupling.motion {
            state.matter.start_stage();
            motion.advance(state, [0.0, GAMMA])?;
            motion.move_sources(state, step.time_at(0.5))?;
        }
        state.sample_drives(step.time_at(GAMMA))?;
        state.sample_source(step.time_at(0.5))?;
        state.matter.refresh_opacity(step.time_at(GAMMA))?;
        state.shine_beams()?;
        self.estimator.begin_step(&state.matter);
        self.transport.begin_step(state.lend())
    }

    fn begin_again(
        &mut self,
        (state, coupling): (&mut State, &mut Coupling),
        kind: StepKind,
        reason: &str,
    ) -> Result<(), Fault> {
        tracing::debug!("the {} step gives way to an {kind} one: {reason}", state.step.kind);
        coupling.roll_back(state);
        self.transport.roll_back(state.lend());
        state.step.kind = kind;
        self.begin_step(state, coupling)
    }

    fn refresh_limits(&mut self, state: &State) -> Option<&mut KindChoice> {
        let kinds = self.kinds.as_mut()?;
        kinds.refresh_limits(self.transport.explicit()?, &state.matter);
        Some(kinds)
    }

    /// Judges an attempt by its estimate, or by its failure.
    pub(crate) fn judge(
        &self,
        control: &mut ErrorControl,
        step: Step,
        attempt: &Result<Attempt, Fault>,
    ) -> Verdict {
        let limit =
            self.kinds.as_ref().map(|kinds| kinds.limits.imex).filter(|limit| limit.is_finite());
        let crossings = step.duration / limit.unwrap_or(control.crossing);
        let allowance = self.kinds.as_ref().map_or(1.0, |kinds| kinds.allowance(step));
        match attempt {
            Ok(attempt) => control.judge(step.duration, attempt.estimate, crossings, allowance),
            Err(fault) => control.judge_failure(step.duration, fault),
        }
    }

    /// Lets the choice of the kind learn from a step that has been judged. `solved` is its estimate and its work.
    pub(crate) fn learn(
        &mut self,
        state: &State,
        control: &ErrorControl,
        solved: Option<(Estimate, Counts)>,
        is_accepted: bool,
    ) {
        let (Some(kinds), Some(transport)) = (&mut self.kinds, self.transport.explicit()) else {
            return;
        };
        let (estimate, counts) = solved.unzip();
        // An IMEX step has done this already.
        if is_accepted && state.step.kind != StepKind::Imex {
            kinds.refresh_limits(transport, &state.matter);
        }
        if state.step.kind == StepKind::Implicit {
            let cost = counts.map(|counts| transport.implicit_cost(Some(counts)));
            kinds.learn_from_implicit(control, cost, is_accepted);
        } else {
            kinds.learn(control, state.step.duration, estimate.filter(|_| is_accepted));
        }
    }

    /// Saves or restores what steers the steps, once the material has been.
    pub(crate) fn persist(
        &mut self,
        state: &State,
        control: &mut ErrorControl,
        archive: &mut dyn Archive,
    ) {
        control.persist(archive);
        if archive.format() > 1 {
            self.kinds.iter_mut().for_each(|kinds| kinds.persist(archive));
        } else if let Some(kinds) = self.refresh_limits(state) {
            kinds.restart(control);
        }
    }
}

/// Whether the second stage of SDIRK2 would start with more negative material energy than the tolerance allows.
fn material_overshoots(state @ State { matter, phi, step, .. }: &State) -> bool {
    let (grid, speed, start) =
        (matter.medium().grid(), matter.medium().scaling().speed, state.origin());
    let (slowness, length) = (1.0 / speed, speed * GAMMA * step.duration);
    let fields =
        [phi.total(), start.phi.total(), matter.energy(), &start.energy, matter.absorption()];
    let [deficit, size] = sum_over_rows(matter, |row, volumes| {
        let [phi, phi0, energy, energy0, absorption] = fields.map(|field| grid.row(field, row));
        lanewise!(energy.len(), read[phi, phi0, energy, energy0, absorption, volumes], sum[deficit, size], {
            // The material has its own energy to draw on, and the light that a stage absorbs.
            let absorbed = slowness - slowness / (1.0 + absorption * length);
            let (before, after) = (energy0 + absorbed * phi0, energy + absorbed * phi);
            let start = before + Stage::SDIRK_EXTRAPOLATION * (after - before);
            // What P_N itself makes negative is no fault of the step.
            deficit = deficit + after.if_below(0.0, 0.0, (0.0 - start).max(0.0)) * volumes;
            size = size + (absorption.if_below(f64::MIN_POSITIVE, 0.0, energy0) + slowness * phi0).abs() * volumes;
        })
    });
    deficit > TUNING.negative_energy_allowance * step.accuracy.tolerance * size
}

/// The same for the light, if that is to stay positive.
fn light_overshoots(state @ State { matter, phi, step, .. }: &State) -> bool {
    if !step.stays_positive {
        return false;
    }
    let [deficit, size] = sum_over_rows(matter, |row, volumes| {
        let [phi, phi0] = [phi.total(), state.origin().phi.total()]
            .map(|field| matter.medium().grid().row(field, row));
        lanewise!(phi.len(), read[phi, phi0, volumes], sum[deficit, size], {
            deficit = deficit - (phi0 + Stage::SDIRK_EXTRAPOLATION * (phi - phi0)).min(0.0) * volumes;
            size = size + phi * volumes;
        })
    });
    deficit > TUNING.negative_energy_allowance * step.accuracy.tolerance * size
}
