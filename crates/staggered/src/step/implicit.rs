//! The implicit step, beyond the stability limit. It is solved beside the state, which it leaves alone until it is committed.
//!
//! Each outer iteration of a stage converges the P1 system and T with the higher moments held fixed, and then solves the
//! even-parity system for what that has left. The P1 system is solved last, so energy is conserved to round-off.

use radpn_physics::Fault;
use radpn_transport::{Archive, Context, Phase, Stage};

use super::group::{Group, GroupWork};
use crate::Staggered;
use crate::directed::Directed;
use crate::discretisation::{Discretisation, Parity};
use crate::even_parity::{Equations, EvenParitySystem};
use crate::state::{GroupMoments, Moments};

/// What a group needs for implicit steps. It is made for the first of them.
pub(crate) struct ImplicitWork {
    /// The solution of the present stage, and the start of the second.
    iterate: GroupMoments,
    second_start: GroupMoments,
    /// If beams scatter with a bias: the start of the present stage, with what they give to the higher moments in it.
    driven_start: Option<GroupMoments>,
    /// The rate of change of the even degrees in the last step, if that was implicit.
    trend: Moments,
    pub(crate) has_trend: bool,
    pub(crate) system: EvenParitySystem,
}

impl ImplicitWork {
    fn new(discretisation: &Discretisation) -> Self {
        Self {
            iterate: GroupMoments::zeros(discretisation),
            second_start: GroupMoments::zeros(discretisation),
            driven_start: None,
            trend: Moments::zeros(&discretisation.layouts.even),
            has_trend: false,
            system: EvenParitySystem::new(discretisation),
        }
    }

    /// Saves or restores what steers the next step's iterations.
    pub(crate) fn persist(
        own: &mut Option<Self>,
        discretisation: &Discretisation,
        archive: &mut dyn Archive,
    ) {
        let flags =
            own.as_ref().map_or([false; 3], |work| [true, work.has_trend, work.system.is_slow]);
        let mut flags = flags.map(u64::from);
        archive.counts("long steps", &mut flags.each_mut());
        let [true, has_trend, is_slow] = flags.map(|flag| flag == 1) else { return };
        let work = own.get_or_insert_with(|| Self::new(discretisation));
        (work.has_trend, work.system.is_slow) = (has_trend, is_slow);
        if has_trend {
            work.trend.persist("trend", &discretisation.components.even, 0, archive);
        }
    }
}

impl Staggered {
    /// Sets the start of a stage, and extrapolates a guess of its even degrees.
    pub(crate) fn begin_implicit_stage(&mut self, context: Context<'_>, stage: Stage) {
        let delay = std::mem::take(&mut self.field.even_delay);
        self.with_groups(context, |group| {
            if delay > 0.0 {
                group.advance_higher_moments(Parity::Even, delay);
            }
            let (discretisation, start) = (group.discretisation, &*group.moments);
            let work = group.work.implicit.get_or_insert_with(|| ImplicitWork::new(discretisation));
            // On one axis the preconditioner is the exact inverse, which is worth renewing for the only group.
            let is_exact = discretisation.dimension() == 1 && group.all_groups.is_empty();
            work.system.earlier_error = f64::INFINITY;
            work.system.built_for.take_if(|_| stage.is_first() || is_exact);
            if stage.is_first() {
                let ahead = if work.has_trend && !group.step.accuracy.is_steady {
                    stage.duration
                } else {
                    0.0
                };
                work.iterate.even.combine((1.0, &start.even), (ahead, &work.trend));
            } else {
                for parity in [Parity::Even, Parity::Odd] {
                    let (weight, first) = (stage.extrapolation, &work.iterate[parity]);
                    work.second_start[parity]
                        .combine((1.0 - weight, &start[parity]), (weight, first));
                }
            }
            if let Some(directed) =
                group.beams.map(|beams| beams.directed(group.index)).filter(|own| !own.is_empty())
            {
                let driven =
                    work.driven_start.get_or_insert_with(|| GroupMoments::zeros(discretisation));
                let start = if stage.is_first() { start } else { &work.second_start };
                let source = Directed { discretisation, drives: group.drives, moments: directed };
                source.add(start, group.matter.medium().scaling().speed * stage.duration, driven);
            }
            if stage.is_second_order() {
                work.iterate.even.update(1.0 / stage.share, 1.0 - 1.0 / stage.share, &start.even);
            }
            group.accounts.lap(Phase::Streaming);
        });
    }

    /// Solves each group's even-parity system. Returns whether any was not solved already.
    pub(crate) fn correct_higher_moments(
        &mut self,
        context: Context<'_>,
        stage: Stage,
    ) -> Result<bool, Fault> {
        let has_moved = self.each_group(context, |group| group.correct_higher_moments(stage))?;
        let solved = self
            .groups
            .iter_mut()
            .filter_map(|group| group.implicit.as_mut().filter(|_| !has_moved));
        solved.for_each(|work| work.iterate.odd.exchange());
        Ok(has_moved)
    }

    pub(crate) fn commit_implicit(&mut self, context: Context<'_>) {
        let rate = 1.0 / context.step.duration;
        context.accounts.implicit_steps += 1;
        self.with_groups(context, |group| {
            let Some(work) = &mut group.work.implicit else { return };
            std::mem::swap(group.moments, &mut work.iterate);
            work.trend.combine((rate, &group.moments.even), (-rate, &work.iterate.even));
            group.accounts.lap(Phase::Streaming);
        });
    }
}

impl Group<'_> {
    /// Gives the P1 system the streaming of the iterate's higher moments.
    pub(super) fn take_higher_moments(&mut self, stage: Stage) {
        let (length, source) = (self.coefficients(stage).length, self.fixed_source());
        let GroupWork { p1, opacities, implicit: Some(work), .. } = self.work else { return };
        let start = work.driven_start.as_ref().unwrap_or(if stage.is_first() {
            self.moments
        } else {
            &work.second_start
        });
        let faces = &mut opacities.patches.faces;
        p1.begin_stage(self.discretisation, length, start, &work.iterate.even, faces, source);
        self.accounts.lap(Phase::Assembly);
    }

    fn correct_higher_moments(&mut self, stage: Stage) -> Result<bool, Fault> {
        let (coefficients, conditions) =
            (self.coefficients(stage), self.conditions(stage.end_share()));
        let Self { discretisation, all_groups, index, .. } = *self;
        let GroupWork { p1, opacities, updater, inner_opacities_are_stale, implicit: Some(work) } =
            self.work
        else {
            return Ok(false);
        };
        if std::mem::take(inner_opacities_are_stale) {
            opacities.refresh(discretisation, conditions, None, |at| at.normal().is_none())?;
        }
        self.accounts.lap(Phase::Matter);
        let mut equations = Equations {
            discretisation,
            coefficients,
            accuracy: self.step.accuracy,
            p1,
            opacities,
            updater,
            phi: self.phi,
            start: &self.start.phi.groups()[index],
            all_groups,
            accounts: self.accounts,
        };
        let start = work.driven_start.as_ref().unwrap_or(if stage.is_first() {
            self.moments
        } else {
            &work.second_start
        });
        work.system.find_residual(&mut equations, start, &mut work.iterate);
        work.system.correct(&mut equations, &mut work.iterate)
    }
}
