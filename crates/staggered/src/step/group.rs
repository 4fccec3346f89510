//! One group's part of a step, and the loop over the groups.

use radpn_linear::Solver;
use radpn_parallel::Aligned;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Drive, Fault, Matter, Setup};
use radpn_transport::{
    Accounts, Beams, BySide, Context, GAMMA, Iteration, Phase, Stage, Start, Step, StepKind,
};
use radpn_tuning::TUNING;

use super::ImplicitWork;
use crate::Staggered;
use crate::boundary::Conditions;
use crate::discretisation::{Degrees, Discretisation, Parity};
use crate::opacities::Opacities;
use crate::p1::{Coefficients, P1System, Surroundings};
use crate::state::{Field, GroupMoments};
use crate::update::{Rule, Update, Updater};

/// What a group's part of a step costs for each cell, in values.
const GROUP_COST: usize = 32;

/// One group's work space. None of it outlasts a step, but for what steers iterations.
pub(crate) struct GroupWork {
    pub(crate) p1: P1System,
    pub(crate) opacities: Opacities,
    /// Whether T has moved since the opacities were taken at centres, edges and corners.
    pub(super) inner_opacities_are_stale: bool,
    pub(super) updater: Updater,
    pub(crate) implicit: Option<ImplicitWork>,
}

impl GroupWork {
    pub(crate) fn new(
        discretisation: &Discretisation,
        Setup { matter, phi, drives, .. }: &Setup,
        group: usize,
        solver: Box<dyn Solver>,
    ) -> Result<Self, Fault> {
        // Surfaces take the light of all groups at the start of every step, before they are used.
        let conditions =
            Conditions { matter, group, phi: &phi[group], drives, time: 0.0, elapsed: 0.0 };
        let opacities = Opacities::new(discretisation, conditions)?;
        Ok(Self {
            p1: P1System::new(discretisation, group, solver),
            updater: Updater::new(discretisation, opacities.points.is_anisotropic()),
            opacities,
            inner_opacities_are_stale: true,
            implicit: None,
        })
    }
}

/// One group in one step. It sees the material, but cannot change it.
pub(crate) struct Group<'a> {
    pub(super) index: usize,
    pub(super) discretisation: &'a Discretisation,
    pub(super) matter: &'a Matter,
    pub(super) drives: &'a [Option<Drive>],
    pub(super) source: Option<&'a [f64]>,
    pub(super) beams: Option<&'a Beams>,
    pub(super) step: Step,
    pub(super) start: &'a Start,
    /// φ of all groups after the last iteration, or nothing if this is the only one.
    pub(super) all_groups: &'a [f64],
    pub(super) phi: &'a mut [f64],
    pub(super) outflow: &'a mut BySide,
    pub(super) moments: &'a mut GroupMoments,
    pub(super) work: &'a mut GroupWork,
    pub(super) accounts: &'a mut Accounts,
}

impl Staggered {
    /// Runs `each` on every group, on several threads if that pays. Returns whether any has returned true.
    pub(crate) fn each_group(
        &mut self,
        Context { matter, source, drives, beams, phi, outflow, step, start, accounts }: Context<'_>,
        each: impl Fn(&mut Group<'_>) -> Result<bool, Fault> + Sync,
    ) -> Result<bool, Fault> {
        let (Field { discretisation, moments, .. }, (phi, all_groups)) =
            (&mut self.field, phi.split());
        let each: &(dyn Fn(&mut Group<'_>) -> _ + Sync) = &each;
        type Parts<'a> = (&'a mut [Aligned], &'a mut [BySide], &'a mut [GroupMoments]);
        let run = |index: usize,
                   (phi, outflow, moments): Parts<'_>,
                   work: &mut GroupWork,
                   accounts: &mut Accounts| {
            let (phi, outflow, moments) = (&mut phi[0][..], &mut outflow[0], &mut moments[0]);
            let source = source.map(|source| source.of_group(index));
            each(&mut Group {
                index,
                discretisation,
                matter,
                drives,
                source,
                beams,
                step,
                start,
                all_groups,
                phi,
                outflow,
                moments,
                work,
                accounts,
            })
        };
        let parts = (phi, outflow, &mut moments[..]);
        if let [only] = &mut self.groups[..] {
            return run(0, parts, only, accounts);
        }
        accounts.lap(Phase::Matter);
        let cost = if self.groups_are_independent {
            GROUP_COST * discretisation.grid().cell_count()
        } else {
            0
        };
        let any = RowLoop::new(self.groups.len(), cost).reduce(
            (parts, &mut self.groups[..], &mut self.accounts[..]),
            |index, (parts, work, accounts)| {
                accounts[0].restart_clock();
                run(index, parts, &mut work[0], &mut accounts[0])
            },
            |a, b| Ok(a? | b?),
        );
        accounts.absorb(&mut self.accounts);
        any
    }

    /// The same for what cannot fail.
    pub(super) fn with_groups(
        &mut self,
        context: Context<'_>,
        each: impl Fn(&mut Group<'_>) + Sync,
    ) {
        let _ = self.each_group(context, |group| {
            each(group);
            Ok(false)
        });
    }
}

impl<'a> Group<'a> {
    /// The source, if it stays the same throughout a stage. With beams it follows the opacities.
    pub(super) fn fixed_source(&self) -> Option<&'a [f64]> {
        self.source.filter(|_| self.beams.is_none())
    }

    /// What opacities and surfaces are taken at, after a share of the step and with the light of its start.
    pub(super) fn conditions(&self, share: f64) -> Conditions<'a> {
        let (time, elapsed) = (self.step.time_at(share), share * self.step.duration);
        let (matter, drives, phi) = (self.matter, self.drives, self.start.phi.total());
        Conditions { matter, group: self.index, phi, drives, time, elapsed }
    }

    pub(super) fn coefficients(&self, stage: Stage) -> Coefficients {
        let is_slow = self.work.implicit.as_ref().is_some_and(|work| work.system.is_slow);
        Coefficients::new(self.discretisation, self.matter.medium(), (self.step, stage), is_slow)
    }

    /// Finds the surfaces, and brings the opacities of the even degrees to the start of the step.
    pub(crate) fn begin_step(&mut self) -> Result<(), Fault> {
        let [at_start, ahead] = [0.0, GAMMA].map(|share| self.conditions(share));
        self.work.opacities.begin_step(self.discretisation, ahead)?;
        self.work.opacities.refresh(self.discretisation, at_start, None, |at| !at.is_odd())?;
        self.accounts.lap(Phase::Matter);
        Ok(())
    }

    /// Solves the P1 system at the present T.
    pub(crate) fn solve_p1(&mut self, stage: Stage, iteration: Iteration) -> Result<(), Fault> {
        let (discretisation, coefficients) = (self.discretisation, self.coefficients(stage));
        if self.step.kind == StepKind::Implicit && iteration.inner == 0 {
            self.take_higher_moments(stage);
        }
        if let Some(source) = self.source.filter(|_| self.beams.is_some()) {
            self.work.p1.follow_source(coefficients.length, source);
        }
        if iteration.phi_is_accelerated {
            self.work.p1.take_guess(self.phi);
        }
        self.follow_temperature(stage, iteration)?;
        let Self { matter, drives, all_groups, .. } = *self;
        let surroundings = Surroundings {
            matter,
            drives,
            all_groups,
            opacities_are_frozen: iteration.opacities_are_frozen,
        };
        let GroupWork { p1, opacities, .. } = self.work;
        *self.outflow = p1.solve(
            discretisation,
            coefficients,
            surroundings,
            opacities,
            self.phi,
            self.accounts,
        )?;
        self.accounts.lap(Phase::Assembly);
        Ok(())
    }

    /// Brings the opacities on faces, and the surfaces, to the present T.
    fn follow_temperature(&mut self, stage: Stage, iteration: Iteration) -> Result<(), Fault> {
        let is_alone = self.all_groups.is_empty();
        let conditions = Conditions {
            phi: if is_alone { self.phi } else { self.all_groups },
            ..self.conditions(stage.end_share())
        };
        let (work, may_change) = (&mut *self.work, !iteration.opacities_are_frozen);
        if iteration.done == 0 {
            work.opacities.follow_walls(self.discretisation, conditions);
        }
        if may_change {
            work.opacities
                .refresh(self.discretisation, conditions, None, |at| at.normal().is_some())?;
            work.inner_opacities_are_stale = true;
        }
        // One group starts from the T that its surfaces have. Several start from a guess, and may freeze at once.
        let is_due = if is_alone { iteration.done > 0 } else { may_change };
        if is_due && iteration.done <= TUNING.surface_iterations {
            work.opacities.follow_heat_waves(self.discretisation, conditions)?;
        }
        self.accounts.lap(Phase::Matter);
        Ok(())
    }

    /// Advances the higher moments of one parity by c times a time, with the other parity held fixed.
    pub(super) fn advance_higher_moments(&mut self, parity: Parity, length: f64) {
        let ((own, other), GroupWork { updater, opacities, .. }) =
            (self.moments.split(parity), &mut *self.work);
        let update = Update::new(Rule::Exact, parity, length, other);
        opacities.update(self.discretisation, updater, update, own, self.accounts);
        if parity == Parity::Even {
            own.exchange();
        }
    }

    /// Undoes the last update of one parity by inverting it, so that no copy of the moments is needed. Patches still
    /// hold their start.
    pub(super) fn rewind(&mut self, parity: Parity, degrees: Degrees, length: f64) {
        let ((own, other), GroupWork { updater, opacities, .. }) =
            (self.moments.split(parity), &mut *self.work);
        let update = Update { degrees, ..Update::new(Rule::Rewind, parity, length, other) };
        updater.run(self.discretisation, &opacities.points, update, own);
        let patches = opacities.patches.of_parity(parity, degrees == Degrees::All);
        patches.into_iter().flatten().for_each(|patch| patch.restore(own));
        own.exchange();
        self.accounts.lap(Phase::Streaming);
    }
}
