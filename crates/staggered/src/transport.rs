//! The scheme as the time step sees it.

use radpn_linear::Solver;
use radpn_mesh::{End, Location};
use radpn_method::Method;
use radpn_moments::{FLUX_COUPLING, scattering_degree};
use radpn_parallel::lanewise;
use radpn_physics::{Fault, Matter, Setup, Source};
use radpn_transport::{
    Accounts, Archive, BySide, Context, Counts, Explicit, Iteration, LowOrder, Radiation,
    StabilityLimits, Stage, StageEquations, State, Step, StepKind, Streaming, Transport, WallFace,
};

use crate::cost::Costs;
use crate::discretisation::{Discretisation, Parity};
use crate::even_parity::EvenParitySystem;
use crate::limit::ExplicitLimit;
use crate::state::{Field, GroupMoments};
use crate::step::{GroupWork, ImplicitWork};
use crate::update::Lit;

/// The solvers of the P1 systems, one for each group.
pub struct Solvers<'a> {
    /// Makes one.
    pub make: &'a mut dyn FnMut() -> Box<dyn Solver>,
    /// Whether they may work at the same time.
    pub are_independent: bool,
    /// Whether the user has chosen them, so that every step is to use them.
    pub are_chosen: bool,
}

/// The moments that the present attempt has advanced in place.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Advanced {
    None,
    /// The higher even ones, to the middle of the step.
    Even,
    /// The odd ones too, to its end.
    Both,
}

/// The staggered scheme in one, two or three dimensions.
pub struct Staggered {
    pub(crate) field: Field,
    pub(crate) groups: Vec<GroupWork>,
    /// The work of each group while they run side by side, and whether they may.
    pub(crate) accounts: Vec<Accounts>,
    pub(crate) groups_are_independent: bool,
    pub(crate) advanced: Advanced,
    /// While part of the mesh is dark, and all steps have been explicit.
    pub(crate) lit: Option<Lit>,
    limit: ExplicitLimit,
    costs: Costs,
    /// See [`Radiation::scattering_degree`]. If beams scatter by it, all steps are implicit.
    degree: usize,
    is_directed: bool,
}

impl Staggered {
    /// The scheme at t = 0.
    pub fn new(setup: &Setup, method: &Method, solvers: Solvers<'_>) -> Result<Self, Fault> {
        let discretisation = Discretisation::new(setup, method);
        let groups = (0..setup.phi.len())
            .map(|group| GroupWork::new(&discretisation, setup, group, (solvers.make)()));
        let moments =
            setup.phi.iter().map(|phi| GroupMoments::isotropic(&discretisation, phi)).collect();
        let degree = scattering_degree(method.angular_order, setup.matter.largest_anisotropy());
        Ok(Self {
            degree,
            is_directed: degree > 0 && setup.source.as_ref().is_some_and(Source::has_beams),
            groups: groups.collect::<Result<_, _>>()?,
            accounts: vec![Accounts::default(); setup.phi.len()],
            // Ranks must meet in the same order.
            groups_are_independent: solvers.are_independent
                && !setup.grid().partition().is_divided(),
            advanced: Advanced::None,
            lit: Some(Lit::new(&discretisation.points)),
            limit: ExplicitLimit::new(&setup.matter, method, solvers.are_chosen),
            costs: Costs::new(&discretisation, &setup.matter),
            field: Field { discretisation, moments, even_delay: 0.0 },
        })
    }

    /// The flux of a group along an axis, on the lower and the upper face of a cell.
    fn fluxes_on(&self, group: usize, cell: usize, axis: usize) -> [f64; 2] {
        let points = &self.field.discretisation.points;
        let (lower, count) =
            (points.grid().indices(cell), points.count(Location::face(axis), axis));
        let mut upper = lower;
        upper[axis] = if lower[axis] + 1 < count { lower[axis] + 1 } else { 0 };
        let odd = &self.field.moments[group].odd;
        [lower, upper].map(|face| FLUX_COUPLING * odd.line(points.row(face), axis)[face[0]])
    }

    /// Reads what format 1 kept of the steps. Its even moments could be ahead, or slowed by an implicit step.
    fn restore_delay_of_format_1(&mut self, matter: &Matter, archive: &mut dyn Archive) {
        let (mut retrying, [mut taken, mut begun]) = (0, [0.0; 2]);
        archive.counts("step state", &mut [&mut retrying]);
        archive.numbers("steps", &mut [&mut taken, &mut begun]);
        let longest = self.stability_limits(matter).imex * matter.medium().scaling().speed;
        let delay = taken.min(longest) - 0.5 * begun.min(longest);
        self.field.even_delay = if retrying == 1 { 0.0 } else { delay.max(0.0) };
    }
}

impl Transport for Staggered {
    fn begin_step(&mut self, context: Context<'_>) -> Result<(), Fault> {
        self.each_group(context, |group| group.begin_step().map(|()| false)).map(drop)
    }

    fn begin_stage(&mut self, context: Context<'_>, stage: Stage) {
        self.lit = None;
        match context.step.kind {
            StepKind::Implicit => self.begin_implicit_stage(context, stage),
            _ => self.begin_imex_stage(context, stage),
        }
    }

    fn explicit(&mut self) -> Option<&mut dyn Explicit> {
        if self.is_directed { None } else { Some(self) }
    }
}

impl StageEquations for Staggered {
    fn solve(
        &mut self,
        context: Context<'_>,
        stage: Stage,
        iteration: Iteration,
    ) -> Result<bool, Fault> {
        self.each_group(context, |group| group.solve_p1(stage, iteration).map(|()| true))
    }

    fn low_order(&self) -> Vec<LowOrder<'_>> {
        self.groups.iter().map(|group| group.p1.low_order()).collect()
    }

    fn needs_correction(&self, step: Step) -> bool {
        step.kind == StepKind::Implicit
    }

    fn correct(&mut self, context: Context<'_>, stage: Stage) -> Result<bool, Fault> {
        self.correct_higher_moments(context, stage)
    }

    fn failure(&self, cause: &str) -> Fault {
        let systems = self.groups.iter().filter_map(|group| Some(&group.implicit.as_ref()?.system));
        EvenParitySystem::failure(systems, &self.field.discretisation, cause)
    }
}

impl Explicit for Staggered {
    fn stability_limits(&mut self, matter: &Matter) -> StabilityLimits {
        self.limit.find(&self.field.discretisation.axes, matter)
    }

    fn implicit_cost(&self, counts: Option<Counts>) -> f64 {
        self.costs.ratio(counts)
    }

    fn streaming(&self) -> &dyn Streaming {
        &self.field
    }

    fn advance_flux(&mut self, context: Context<'_>) -> Result<BySide, Fault> {
        self.advance_explicitly(context)
    }
}

impl Radiation for Staggered {
    fn commit(&mut self, context: Context<'_>) -> Result<(), Fault> {
        let (kind, half) = (context.step.kind, 0.5 * context.length(context.step.duration));
        let duration = context.step.duration;
        match kind {
            StepKind::Explicit => self.field.moments[0].set_phi(context.phi.total()),
            StepKind::Imex => self.commit_imex(context)?,
            StepKind::Implicit => self.commit_implicit(context),
        }
        for GroupWork { opacities, implicit, .. } in &mut self.groups {
            opacities.surfaces.commit(&self.field.discretisation, duration);
            implicit.iter_mut().for_each(|work| work.has_trend = kind == StepKind::Implicit);
        }
        self.field.even_delay = if kind == StepKind::Implicit { 0.0 } else { half };
        self.advanced = Advanced::None;
        Ok(())
    }

    fn roll_back(&mut self, mut context: Context<'_>) {
        let advanced = std::mem::replace(&mut self.advanced, Advanced::None);
        if advanced == Advanced::Both {
            self.rewind_odd_moments(context.again());
        }
        if advanced != Advanced::None {
            self.rewind_even_moments(context);
        }
    }

    fn persist(&mut self, state: &mut State, archive: &mut dyn Archive) {
        self.lit.take_if(|_| archive.is_restoring());
        if archive.format() == 1 {
            self.restore_delay_of_format_1(&state.matter, archive);
        } else {
            archive.numbers("even delay", &mut [&mut self.field.even_delay]);
        }
        let Field { discretisation, moments, .. } = &mut self.field;
        for ((work, moments), phi) in
            self.groups.iter_mut().zip(moments).zip(state.phi.groups_mut())
        {
            if archive.format() > 1 {
                ImplicitWork::persist(&mut work.implicit, discretisation, archive);
            }
            if archive.format() > 2 {
                work.opacities.surfaces.persist(discretisation, archive);
            }
            archive.solver(&mut *work.p1.solver);
            moments.persist(discretisation, phi, archive);
        }
    }

    fn flux(&self, _: &State, axis: usize, cell: usize) -> f64 {
        let on_both_faces = |group| self.fluxes_on(group, cell, axis);
        0.5 * (0..self.groups.len()).flat_map(on_both_faces).sum::<f64>()
    }

    fn wall_flux(&self, _: &State, group: usize, WallFace { side, cell, .. }: WallFace) -> f64 {
        side.outward()
            * self.fluxes_on(group, cell, side.axis())[usize::from(side.end() == End::Upper)]
    }

    fn scattering_degree(&self) -> usize {
        self.degree
    }

    fn scattering_moments(&self, group: usize) -> Vec<f64> {
        let Field { discretisation, moments, .. } = &self.field;
        crate::directed::in_cells(
            discretisation,
            &moments[group],
            discretisation.count_up_to(self.degree) - 1,
        )
    }

    fn highest_degrees(&self, row: usize) -> Option<Vec<f64>> {
        let Field { discretisation, moments, .. } = &self.field;
        let lowest = (discretisation.order() - 1).max(1);
        let [mut squares, mut total] = [(); 2].map(|()| vec![0.0; discretisation.grid().cells(0)]);
        for parity in [Parity::Even, Parity::Odd] {
            let components = discretisation.components[parity].iter().enumerate();
            for (index, _) in components.filter(|(_, component)| component.degree >= lowest) {
                total.fill(0.0);
                for own in moments {
                    lanewise!(
                        total.len(),
                        read[u = own[parity].in_cells(row, index)],
                        write[total],
                        {
                            total = total + u;
                        }
                    );
                }
                lanewise!(total.len(), read[total], write[squares], {
                    squares = squares + total * total;
                });
            }
        }
        Some(squares)
    }
}
