//! The scheme as the time step sees it.

use radpn_linear::Solver;
use radpn_mesh::{Mesh, Side};
use radpn_parallel::heartbeat;
use radpn_parallel::ranks::Communicator;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Drive, Fault, Setup};
use radpn_transport::{
    Accounts, Archive, Context, Iteration, LowOrder, Phase, Radiation, Stage, StageEquations,
    State, Step, Transport, WallFace,
};
use radpn_tuning::TUNING;

use crate::group::Group;
use crate::harmonics::{SQRT_3, scattering_degree};
use crate::iteration::Goal;
use crate::plan::{Border, Plan};
use crate::rest::Rest;
use crate::sweep::{Storage, WorkSpaces};

/// Where the directions of the light at the start of a step are to be found.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Light {
    Isotropic,
    Stored,
    /// A steady state stores none, but one sweep of its equations gives them.
    InEquations,
}

/// Discrete ordinates on any mesh.
pub struct Ordinates {
    pub(crate) plan: Plan,
    pub(crate) mesh: Mesh,
    pub(crate) order: usize,
    pub(crate) groups: Vec<Group>,
    pub(crate) light: Light,
    /// What the sweeps of the present stage start from.
    storage: Storage,
    spaces: WorkSpaces,
    /// Each holds the whole mesh, and sweeps some of the groups and directions.
    ranks: &'static dyn Communicator,
    /// The work of each group while they are corrected side by side, and whether they may be.
    accounts: Vec<Accounts>,
    are_independent: bool,
}

impl Ordinates {
    /// The parts along each axis that [`Setup::subdivided`] must cut the cells of `mesh` into.
    pub const CORNERS: usize = 2;

    /// The scheme at t = 0. `solver` is called for each group, and `are_independent` says whether its solvers may work
    /// at the same time. They must have been through [`ByVertices::wrap`](crate::ByVertices::wrap) to be fast.
    pub fn new(
        setup: &Setup,
        (mesh, order): (&Mesh, usize),
        (solver, are_independent): (&mut dyn FnMut() -> Box<dyn Solver>, bool),
        ranks: &'static dyn Communicator,
    ) -> Self {
        let degree = scattering_degree(order, setup.matter.largest_anisotropy());
        let plan = Plan::new(
            mesh,
            setup.metric(),
            (setup.walls.iter().map(Border::of).collect(), &setup.drives),
            [order, degree],
        );
        let (parts, count) = (plan.parts.len(), setup.phi.len());
        let own = [ranks.rank(), ranks.rank() + 1].map(|rank| rank * parts * count / ranks.ranks());
        let group = |(index, phi): (usize, &Vec<f64>)| {
            let [first, end] = own.map(|task| task.saturating_sub(index * parts).min(parts));
            Group::new(&plan, (index, &setup.drives), phi, first..end, solver())
        };
        Self {
            groups: setup.phi.iter().enumerate().map(group).collect(),
            plan,
            mesh: mesh.clone(),
            order,
            light: Light::Isotropic,
            storage: Storage::Unused,
            spaces: WorkSpaces::default(),
            ranks,
            accounts: vec![Accounts::default(); count],
            // A solver asks all ranks whether to stop, so they must meet in the same order.
            are_independent: are_independent && ranks.ranks() == 1,
        }
    }

    /// Each group's moment of degree 1 along an axis, as the last step has left it.
    fn fluxes(&self, axis: usize, corner: usize) -> impl Iterator<Item = f64> {
        let (cell, within) = self.plan.cell_of(corner);
        let at = (cell * self.plan.dimension() + axis) * self.plan.per_cell() + within;
        self.groups.iter().map(move |group| group.kept.flux[at])
    }

    fn group_loop(&self) -> RowLoop {
        RowLoop::new(self.groups.len(), 16 * self.plan.grid().cell_count())
    }

    /// Sweeps the groups that are wanted. With `renews`, their equations are first written anew.
    fn sweep(
        &mut self,
        context: &mut Context<'_>,
        storage: Storage,
        [renews, takes_flux]: [bool; 2],
        wanted: fn(&Group) -> bool,
    ) {
        let (each, Self { plan, groups, spaces, ranks, .. }) = (self.group_loop(), self);
        each.for_each(&mut groups[..], |_, group| {
            for group in group.iter_mut().filter(|group| wanted(group)) {
                if renews {
                    group.prepare(plan, context);
                }
                group.sweep(plan, spaces, storage, takes_flux);
            }
        });
        for group in groups.iter_mut().filter(|group| wanted(group)) {
            group.add_ranks(*ranks, takes_flux);
            context.accounts.counts.transport_iterations += 1;
        }
        context.accounts.lap(Phase::Streaming);
    }

    /// Sweeps all groups once more, to store their intensities and perhaps find their flux.
    pub(crate) fn record(&mut self, context: &mut Context<'_>, storage: Storage, takes_flux: bool) {
        self.sweep(context, storage, [self.light != Light::InEquations, takes_flux], |_| true);
    }

    fn correct_groups(&mut self, goal: Goal, total: &mut Accounts) -> Result<(), Fault> {
        let (each, Self { plan, groups, accounts, are_independent, .. }) =
            (self.group_loop(), self);
        let correct = |group: &mut Group, accounts: &mut Accounts| match group.iteration.is_active {
            true => group.iteration.correct(plan, &group.coefficients, goal, accounts),
            false => Ok(()),
        };
        if !*are_independent || groups.len() == 1 {
            return groups.iter_mut().try_for_each(|group| correct(group, total));
        }
        let corrected =
            each.try_each((&mut groups[..], &mut accounts[..]), |_, (group, accounts)| {
                accounts[0].restart_clock();
                correct(&mut group[0], &mut accounts[0])
            });
        total.absorb(accounts);
        corrected
    }

    /// A gray material moves after every sweep at first, so that one iteration finds φ and T together. Should that
    /// not end soon, and with groups or conduction, the light converges some way for each T.
    fn goal(&self, context: &Context<'_>, iteration: Iteration) -> Goal {
        let (accuracy, is_gray) = (context.step.accuracy, self.groups.len() == 1);
        let reduction = match context.matter.is_thermal() {
            true if is_gray
                && !context.matter.medium().conducts()
                && iteration.done < TUNING.joint_iterations =>
            {
                1.0
            }
            true => TUNING.provisional_sweep_reduction,
            false => 0.0,
        };
        let faint = if is_gray {
            0.0
        } else {
            TUNING.faint_group_share * self.plan.corners.sums(context.phi.total())[1]
        };
        Goal {
            // φ goes as T⁴.
            precision: self.precision(context.step)
                * if context.matter.is_thermal() { 4.0 } else { 1.0 },
            reduction,
            negligible: faint + accuracy.negligible * self.plan.grid().cell_count() as f64,
            stays_positive: context.step.stays_positive,
        }
    }
}

impl Transport for Ordinates {
    fn begin_step(&mut self, context: Context<'_>) -> Result<(), Fault> {
        if let Some(beams) = context.beams {
            self.group_loop().for_each(&mut self.groups[..], |index, group| {
                group[0].coefficients.take_directed(&self.plan, beams.directed(index));
            });
        }
        Ok(())
    }

    fn begin_stage(&mut self, mut context: Context<'_>, stage: Stage) {
        let is_steady = context.step.accuracy.is_steady;
        self.groups.iter_mut().for_each(|group| group.fit_storage(&self.plan, !is_steady));
        if is_steady {
            self.groups.iter_mut().for_each(|group| group.kept.drift.fill(0.0));
            self.light = Light::InEquations;
        } else if self.light == Light::InEquations {
            self.record(&mut context, Storage::Extrapolate(false, 1.0), false);
            self.groups.iter_mut().for_each(Group::keep_intensities);
            self.light = Light::Stored;
        }
        let is_stored = self.light == Light::Stored;
        self.storage = if stage.is_first() {
            if is_stored { Storage::Read(0) } else { Storage::Unused }
        } else {
            self.record(&mut context, Storage::Extrapolate(is_stored, stage.extrapolation), false);
            Storage::Read(1)
        };
        // The stage before has been recorded on its own cells.
        if context.matter.medium().metric().has_moved() {
            self.plan.follow(context.matter.medium().metric());
        }
        self.group_loop()
            .for_each(&mut self.groups[..], |_, group| group[0].begin_stage(&context, stage));
    }

    fn stays_positive(&self) -> bool {
        true
    }

    fn solves_steady_states(&self) -> bool {
        true
    }
}

impl StageEquations for Ordinates {
    fn solve(
        &mut self,
        mut context: Context<'_>,
        stage: Stage,
        iteration: Iteration,
    ) -> Result<bool, Fault> {
        let (goal, plan) = (self.goal(&context, iteration), &self.plan);
        let is_new = stage.is_first()
            || plan.corners.has_moved()
            || context.drives.iter().flatten().any(Drive::is_thick);
        self.group_loop().for_each(&mut self.groups[..], |index, group| {
            let Group { coefficients, iteration: own, rest, .. } = &mut group[0];
            rest.begin(iteration, own.has_converged);
            if rest.is_resting {
                return;
            } else if iteration.done > 0 {
                own.follow(&context.phi.groups()[index], goal);
            }
            coefficients.take_drives(context.drives);
            let scatters = coefficients.linearise(plan, &context, stage.duration);
            own.begin(plan, scatters, iteration.done > 0 && goal.reduction == 1.0);
            // A checkpoint holds no preconditioner, so each step makes its own.
            if is_new && iteration.done == 0 || own.is_stale(coefficients) {
                own.precondition(plan, context.matter, coefficients);
            }
        });
        context.accounts.lap(Phase::Preconditioner);
        for sweeps in 0.. {
            let Some(active) = self.groups.iter().find(|group| group.iteration.is_active) else {
                break;
            };
            if sweeps >= TUNING.most_sweeps || heartbeat::is_to_stop() {
                return Err(active
                    .iteration
                    .failure("the sweeps did not converge; try a shorter step"));
            }
            if sweeps == TUNING.most_fixed_up_sweeps && context.matter.is_thermal() {
                self.groups
                    .iter_mut()
                    .filter(|group| group.iteration.is_active)
                    .for_each(Group::give_up_fix_up);
            }
            // The last step toward a steady state only confirms it, so its first sweep has the flux.
            let takes_flux = context.step.accuracy.is_steady && sweeps + iteration.done == 0;
            self.sweep(&mut context, self.storage, [true, takes_flux], |group| {
                group.iteration.is_active
            });
            self.correct_groups(goal, context.accounts)?;
        }
        let (each, plan, source) = (self.group_loop(), &self.plan, context.source);
        let may_rest = self.groups.len() > 1 && context.matter.is_thermal();
        each.for_each(
            (&mut self.groups[..], context.phi.groups_mut(), context.outflow),
            |index, (group, phi, outflow)| {
                let Group { coefficients, iteration: own, rest, .. } = &mut group[0];
                let source = source.map_or(&[][..], |source| source.of_group(index));
                if !rest.is_resting {
                    outflow[0] = own.finish(plan, coefficients, source, &mut phi[0]);
                }
                if may_rest {
                    rest.exchange((source, coefficients.length), &mut phi[0], &mut outflow[0]);
                    if iteration.done == 0 {
                        rest.weigh(&plan.corners, &coefficients.start);
                    }
                }
            },
        );
        if may_rest && iteration.done == 0 {
            Rest::pick_faint(self.groups.iter_mut().map(|group| &mut group.rest).collect());
        }
        context.accounts.lap(Phase::Assembly);
        Ok(self.groups.iter().all(|group| group.iteration.has_converged && group.rest.may_stand()))
    }

    fn wall_fluxes(&self, group: usize, side: Side) -> &[f64] {
        let starts = &self.plan.wall_starts[side.index()..];
        &self.groups[group].iteration.outflow[starts[0]..starts[1]]
    }

    fn precision(&self, step: Step) -> f64 {
        TUNING.sweep_precision_factor * step.accuracy.precision
    }

    fn low_order(&self) -> Vec<LowOrder<'_>> {
        self.groups.iter().map(|group| group.iteration.low_order()).collect()
    }
}

impl Radiation for Ordinates {
    fn commit(&mut self, mut context: Context<'_>) -> Result<(), Fault> {
        if !context.step.accuracy.is_steady {
            let storage = match self.storage {
                Storage::Read(1) => Storage::Replace,
                first => Storage::Extrapolate(first != Storage::Unused, 1.0),
            };
            self.record(&mut context, storage, true);
            self.groups.iter_mut().for_each(Group::keep_intensities);
            self.light = Light::Stored;
        }
        self.groups.iter_mut().for_each(|group| group.commit(&self.plan, &context));
        Ok(())
    }

    fn persist(&mut self, state: &mut State, archive: &mut dyn Archive) {
        let name = if self.groups.len() == 1 { "phi" } else { "phi of the groups" };
        archive.field(name, state.phi.groups_mut().iter_mut().map(|phi| &mut phi[..]).collect());
        if archive.format() < 3 {
            self.migrate(state, archive)
        } else {
            self.persist_light(archive)
        }
    }

    fn flux(&self, _: &State, axis: usize, corner: usize) -> f64 {
        self.fluxes(axis, corner).sum::<f64>() / SQRT_3
    }

    fn force(&self, State { matter, .. }: &State, corner: usize) -> f64 {
        let of_group = |(group, flux): (usize, f64)| {
            flux * matter.transport_opacity(corner, matter.opacity(group, corner))
        };
        self.fluxes(0, corner).enumerate().map(of_group).sum::<f64>()
            / (SQRT_3 * matter.medium().scaling().speed)
    }

    fn scattering_degree(&self) -> usize {
        self.plan.degree
    }

    fn scattering_moments(&self, group: usize) -> Vec<f64> {
        let (plan, own) = (&self.plan, &self.groups[group].kept.others[self.plan.lagged_len()..]);
        let mut moments = vec![0.0; plan.grid().cell_count() * plan.scattered];
        for (corner, moments) in moments.chunks_mut(plan.scattered.max(1)).enumerate() {
            let (cell, within) = plan.cell_of(corner);
            for &(n, j, overlap) in &plan.overlaps {
                moments[j] += overlap * own[(cell * plan.scattered + n) * plan.per_cell() + within];
            }
        }
        moments
    }

    fn wall_flux(
        &self,
        _: &State,
        group: usize,
        WallFace { side, cell, response }: WallFace,
    ) -> f64 {
        let place = self.plan.wall_starts[side.index()] + self.plan.grid().wall_face(side, cell);
        self.groups[group].kept.leaving[place] - self.plan.currents[side.axis()] * response.emitted
    }
}
