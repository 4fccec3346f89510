//! One attempt at a step, of either kind. Nothing here knows of files or of when a run ends.

mod bands;
mod group;
mod local;
mod long;
mod short;
mod temperature;

use radpn_linear::Solver;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Drive, Fault, Matter, Source};
use radpn_scheme::{
    Accounts, Estimate, Flow, GAMMA, GroupStages, Phase, SecondStage, Stages, StepControl,
};

use crate::block::Stage;
use crate::discretisation::Discretisation;
use crate::opacity::Conditions;
use crate::state::{Radiation, State};
use crate::sweep::Lit;
use group::{Group, GroupWork, solved};
pub(crate) use long::LongWork;

/// The relative error of each stage's solution: over the tolerance, its bounds, and in a fixed step.
const PRECISION_SHARE: f64 = 1e-3;
const PRECISIONS: [f64; 2] = [1e-10, 1e-5];
const FIXED_PRECISION: f64 = 1e-8;
/// No point has less optical depth than this across the whole mesh, counting 1/τ. A true void would
/// leave the flux undetermined in an endless step.
const LEAST_DEPTH: f64 = 1e-6;
/// At an even order some moments do not stream, and only the square of that depth determines them. A slab
/// sets them apart, and any other mesh takes this.
const LEAST_DEPTH_AT_EVEN_ORDER: f64 = 1e-3;
/// A stage counts as stiff if light crosses more cells than this in it.
const STIFF_CROSSINGS: f64 = 2.0;
/// What a group's part of a step costs for each cell, in values.
const GROUP_COST: usize = 32;

/// The source, and by side what shines in.
pub(crate) struct Forcing {
    pub(crate) source: Option<Source>,
    pub(crate) drives: Vec<Option<Drive>>,
}

/// Makes the solvers of the blocks: one for each group, and with several groups one more.
pub struct Solvers<'a> {
    /// Makes one.
    pub make: &'a mut dyn FnMut() -> Box<dyn Solver>,
    /// Whether they may work at the same time.
    pub are_independent: bool,
    /// Whether the user has chosen them, so that every step is to use them.
    pub are_chosen: bool,
}

/// What steps work with. None of it outlasts a step, but for what steers iterations.
pub(crate) struct Work {
    pub(crate) forcing: Forcing,
    pub(crate) groups: Vec<GroupWork>,
    /// If there are several groups: what they share, and the work of each.
    pub(crate) shared: Option<GroupStages>,
    accounts: Vec<Accounts>,
    /// Whether they may run on different threads.
    are_independent: bool,
    stages: Stages,
    /// While part of the mesh is dark, and all steps have been local.
    pub(crate) lit: Option<Lit>,
}

impl Work {
    /// `phi` is that of all groups together.
    pub(crate) fn new(
        discretisation: &Discretisation,
        matter: &Matter,
        phi: &[f64],
        forcing: Forcing,
        solvers: Solvers<'_>,
    ) -> Result<Self, Fault> {
        let of_group = |group: usize| {
            let conditions = Conditions { matter, group, phi, drives: &forcing.drives, time: 0.0 };
            GroupWork::new(discretisation, conditions, (solvers.make)())
        };
        let groups: Vec<_> =
            (0..matter.medium().groups()).map(of_group).collect::<Result<_, _>>()?;
        Ok(Self {
            shared: GroupStages::new(matter, discretisation.shape.periodic, phi, solvers.make),
            accounts: vec![Accounts::default(); groups.len()],
            // Ranks must meet in the same order.
            are_independent: solvers.are_independent
                && !discretisation.grid().partition().is_divided(),
            stages: Stages::new(matter),
            lit: Some(Lit::new(&discretisation.points)),
            groups,
            forcing,
        })
    }
}

/// What came of a step that could be solved.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) flow: Flow,
    pub(crate) second: SecondStage,
    pub(crate) estimate: Estimate,
}

/// A step from `time`, of Δt = `duration`.
pub(crate) struct Step<'a> {
    pub(crate) discretisation: &'a Discretisation,
    pub(crate) state: &'a mut State,
    pub(crate) work: &'a mut Work,
    pub(crate) control: &'a StepControl,
    pub(crate) accounts: &'a mut Accounts,
    pub(crate) time: f64,
    pub(crate) duration: f64,
}

impl Step<'_> {
    /// cΔt
    fn length(&self) -> f64 {
        self.state.matter.medium().scaling().speed * self.duration
    }

    /// The stage that is `share` of the step.
    fn stage(&self, share: f64) -> Stage {
        let [finest, coarsest] = PRECISIONS;
        let chosen = (PRECISION_SHARE * self.control.tolerance()).clamp(finest, coarsest);
        let is_slab =
            self.discretisation.dimension() == 1 && !self.discretisation.axes[0].is_curved;
        let depth = if is_slab || self.discretisation.order() % 2 == 1 {
            LEAST_DEPTH
        } else {
            LEAST_DEPTH_AT_EVEN_ORDER
        };
        Stage {
            duration: share * self.duration,
            length: share * self.length(),
            floor: (depth / self.discretisation.grid().longest_side()
                - 1.0 / (share * self.length()))
            .max(0.0),
            precision: if self.control.is_fixed() { FIXED_PRECISION } else { chosen },
            is_stiff: share * self.duration > STIFF_CROSSINGS * self.control.crossing(),
        }
    }

    fn sample_drives(&mut self, time: f64) -> Result<(), Fault> {
        Drive::sample_all(
            self.discretisation.grid(),
            self.work.forcing.drives.iter_mut().flatten(),
            time,
        )
    }

    /// Runs `each` on every group, and returns the largest result. Only one that is worth it leaves this thread.
    fn each_group(
        &mut self,
        each: impl Fn(Group<'_>) -> Result<u64, Fault> + Sync,
    ) -> Result<u64, Fault> {
        let (State { matter, radiation, .. }, discretisation) =
            (&mut *self.state, self.discretisation);
        let Work { forcing, groups, shared, accounts, are_independent, stages, .. } =
            &mut *self.work;
        let (matter, forcing, stages, shared) = (&*matter, &*forcing, &*stages, shared.as_ref());
        let run = |index: usize,
                   radiation: &mut Radiation,
                   work: &mut GroupWork,
                   accounts: &mut Accounts| {
            each(Group {
                index,
                discretisation,
                matter,
                forcing,
                stages,
                shared,
                radiation,
                work,
                accounts,
            })
        };
        if groups.len() == 1 {
            return run(0, &mut radiation[0], &mut groups[0], self.accounts);
        }
        self.accounts.lap(Phase::Matter);
        let cost =
            if *are_independent { GROUP_COST * discretisation.grid().cell_count() } else { 0 };
        let of_group = |index: usize,
                        (radiation, work, accounts): (
            &mut [Radiation],
            &mut [GroupWork],
            &mut [Accounts],
        )| {
            accounts[0].start_clock();
            run(index, &mut radiation[0], &mut work[0], &mut accounts[0])
        };
        let data = (&mut radiation[..], &mut groups[..], &mut accounts[..]);
        let done = RowLoop::new(data.0.len(), cost).reduce(data, of_group, |a, b| Ok(a?.max(b?)));
        self.accounts.absorb(accounts);
        done
    }

    /// The same for what cannot fail.
    fn with_groups(&mut self, each: impl Fn(Group<'_>) + Sync) {
        let _ = self.each_group(|group| {
            each(group);
            Ok(0)
        });
    }

    /// Notes the state, finds the surfaces, and brings the opacities of the even degrees to the start
    /// of the step. Both kinds of step begin with this.
    pub(crate) fn prepare(&mut self) -> Result<(), Fault> {
        let (time, first_end) = (self.time, self.time + GAMMA * self.duration);
        self.sample_drives(first_end)?;
        let (State { matter, radiation, .. }, Work { forcing, shared, stages, .. }) =
            (&mut *self.state, &mut *self.work);
        forcing
            .source
            .as_mut()
            .map_or(Ok(()), |source| source.sample(time + 0.5 * self.duration))?;
        matter.refresh_opacity(first_end)?;
        if let Some(shared) = shared {
            shared.begin(|group, row| radiation[group].even.phi(row));
            stages.begin(|row| self.discretisation.grid().row(shared.total(), row), matter);
        } else {
            stages.begin(|row| radiation[0].even.phi_in_turn(row), matter);
        }
        self.each_group(|group| {
            let (conditions, opacities) =
                (group.conditions_at_start(first_end), &mut group.work.opacities);
            opacities.begin_step(group.discretisation, conditions)?;
            opacities.refresh(
                group.discretisation,
                Conditions { time, ..conditions },
                None,
                |at| !at.is_odd(),
            )?;
            group.accounts.lap(Phase::Matter);
            Ok(0)
        })
        .map(drop)
    }

    /// Before the first stage: with several groups, T starts from a guess.
    fn guess_temperature(&mut self) {
        if let Some(shared) = &mut self.work.shared {
            shared.guess_first(&mut self.state.matter, self.duration);
        }
    }

    /// After the first stage: chooses the second, and brings the material and the walls to it.
    fn choose_second_stage(&mut self, end: f64) -> Result<SecondStage, Fault> {
        let (Work { groups, shared, stages, .. }, matter) =
            (&mut *self.work, &mut self.state.matter);
        let phi = shared.as_ref().map_or(&groups[0].block.phi[..], GroupStages::total);
        let second = stages.begin_second(phi, matter, self.control, self.duration);
        shared
            .iter_mut()
            .for_each(|shared| shared.begin_second(stages, second, matter, &solved(groups)));
        self.accounts.lap(Phase::Control);
        self.sample_drives(end).map(|()| second)
    }

    /// After the second stage: the flow of the whole step, and its estimated error.
    fn conclude(&mut self, first: Flow, second: SecondStage, mut flow: Flow) -> Attempt {
        flow.add(second.extrapolation, first);
        let Work { stages, groups, shared, forcing, .. } = &mut *self.work;
        let phi = shared.as_ref().map_or(&groups[0].block.phi[..], GroupStages::total);
        let estimate =
            stages.estimate(phi, &self.state.matter, &forcing.drives, self.control, self.duration);
        let estimate = shared
            .as_mut()
            .map_or(estimate, |shared| shared.estimate(stages, &solved(groups), estimate));
        self.accounts.lap(Phase::Control);
        Attempt { flow, second, estimate }
    }

    /// Books a step that has been accepted.
    pub(crate) fn book(&mut self, Attempt { flow, second, estimate }: Attempt) {
        self.accounts.took(flow, second, self.duration * estimate.whole, self.control);
        if let Some(shared) = &mut self.work.shared {
            shared.keep(
                &self.work.stages,
                second,
                &self.state.matter,
                self.duration,
                self.accounts,
            );
        }
    }

    /// Puts the material back as it was at the start.
    pub(crate) fn undo_matter(&mut self) {
        self.work.stages.undo(&mut self.state.matter);
        if let Some(shared) = &mut self.work.shared {
            shared.add_up(|group, row| self.state.radiation[group].even.phi(row));
        }
    }
}
