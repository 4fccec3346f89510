//! The iteration on one group's φ, with its lagged light and the moments that scatter.

use radpn_coupling::Anderson;
use radpn_linear::{Layout, Solver};
use radpn_parallel::ranks::Partition;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Fault, Matter, WallResponse};
use radpn_transport::{Accounts, BySide, LowOrder, Phase, Tiles, solve_on_cells};
use radpn_tuning::TUNING;

use crate::diffusion::Diffusion;
use crate::equations::Coefficients;
use crate::plan::Plan;

/// A correction of this share of φ is round-off.
const ROUND_OFF: f64 = 1e-14;

/// What the iterations of all groups go by.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The relative size of a correction that leaves nothing to do.
    pub(crate) precision: f64,
    /// While T still moves, it will do to cut the first correction by this factor. With 1, one sweep will.
    pub(crate) reduction: f64,
    /// The sum of φ times the volumes that is too small to matter.
    pub(crate) negligible: f64,
    pub(crate) stays_positive: bool,
}

pub(crate) struct Iteration {
    /// φ, the lagged χ, the moments and the mean χ that falls on gray walls, in rows as long as those of φ.
    pub(crate) unknowns: Aligned,
    /// What a sweep has found for those, with ⟨χ⟩ in the place of φ. It then becomes their step.
    pub(crate) correction: Aligned,
    /// At the corners of the open sides: the flux of χ in that sweep, and the net flux of the solution.
    pub(crate) leaving: Vec<f64>,
    pub(crate) outflow: Vec<f64>,
    pub(crate) solver: Box<dyn Solver>,
    /// Whether it needs another sweep before T moves, and whether it has met the precision.
    pub(crate) is_active: bool,
    pub(crate) has_converged: bool,
    /// Whether one sweep solves the stage, since no light comes back.
    is_direct: bool,
    first_size: Option<f64>,
    /// The share of φ that was added to close the balance.
    closure: f64,
    diffusion: Diffusion,
    rhs: Aligned,
    diffused: Aligned,
    anderson: Anderson,
    tiles: Tiles,
    layouts: [Layout; 2],
}

impl Iteration {
    pub(crate) fn new(plan: &Plan, solver: Box<dyn Solver>) -> Self {
        let (grid, walls) = (plan.grid(), plan.open_corners().count());
        let rows = (1 + plan.scattered) * grid.rows()
            + (plan.lagged_len() + plan.returned_len()).div_ceil(grid.cells(0));
        let [unknowns, correction, rhs, diffused] = [rows, rows, grid.rows(), grid.rows()]
            .map(|rows| Aligned::zeros(rows * grid.cells(0), 0));
        Self {
            unknowns,
            correction,
            leaving: vec![0.0; walls],
            outflow: vec![0.0; walls],
            solver,
            is_active: false,
            has_converged: false,
            is_direct: false,
            first_size: None,
            closure: 0.0,
            diffusion: Diffusion::new(plan),
            rhs,
            diffused,
            anderson: Anderson::new(TUNING.sweep_depth),
            tiles: Tiles::new(&plan.corners),
            layouts: [grid.rows(), rows]
                .map(|rows| Layout::new(rows, grid.cells(0), Partition::whole(rows))),
        }
    }

    /// The four parts of the unknowns.
    pub(crate) fn split(&self, plan: &Plan) -> [&[f64]; 4] {
        let (phi, others) = self.unknowns.split_at(self.rhs.len());
        let (lagged, moments) = others.split_at(plan.lagged_len());
        let (moments, returned) = moments.split_at(plan.scattered * phi.len());
        [phi, lagged, moments, &returned[..plan.returned_len()]]
    }

    /// ⟨χ⟩, straight after a sweep.
    pub(crate) fn mean(&self) -> &[f64] {
        &self.correction[..self.rhs.len()]
    }

    pub(crate) fn low_order(&self) -> LowOrder<'_> {
        self.diffusion.low_order()
    }

    /// Goes on from the φ that the exchange with the material has made of the last result.
    pub(crate) fn follow(&mut self, exchanged: &[f64], goal: Goal) {
        let (phi, closure) = (&mut self.unknowns, self.closure);
        let lowest = if goal.stays_positive { 0.0 } else { f64::NEG_INFINITY };
        lanewise!(exchanged.len(), read[exchanged], write[phi], {
            phi = (exchanged - closure * phi.abs()).max(lowest);
        });
    }

    /// Starts on new coefficients. `scatters` says whether light comes back from the matter, and `goes_on` whether
    /// T has only followed the last sweep, so that the iteration is still the same.
    pub(crate) fn begin(&mut self, plan: &Plan, scatters: bool, goes_on: bool) {
        self.is_direct =
            !scatters && !plan.reflects && plan.crossings.is_empty() && plan.scattered == 0;
        (self.is_active, self.has_converged, self.first_size) = (true, false, None);
        if !goes_on {
            self.anderson.skip();
        }
    }

    /// Whether the coefficients have moved too far from those of the diffusion and of the earlier sweeps.
    pub(crate) fn is_stale(&self, stage: &Coefficients) -> bool {
        self.diffusion.distance(stage) > TUNING.stale_coefficients
    }

    pub(crate) fn precondition(&mut self, plan: &Plan, matter: &Matter, stage: &Coefficients) {
        self.diffusion.assemble(plan, matter, stage);
        self.forget_sweeps();
    }

    pub(crate) fn forget_sweeps(&mut self) {
        self.anderson.forget();
    }

    /// Turns what a sweep has found into a step, and takes that unless it is the last.
    pub(crate) fn correct(
        &mut self,
        plan: &Plan,
        stage: &Coefficients,
        goal: Goal,
        accounts: &mut Accounts,
    ) -> Result<(), Fault> {
        let Self { unknowns, correction, leaving, outflow, diffusion, .. } = self;
        // The step is added when it is known.
        for (place, (link, area)) in diffusion.walls.iter().zip(&diffusion.areas).enumerate() {
            let WallResponse { emitted, emissivity, .. } = stage.walls[place];
            let isotropic =
                plan.currents[link.side.axis()] * (emissivity * unknowns[link.cell] - emitted);
            outflow[place] = isotropic + emissivity * leaving[place]
                - link.conductance / (stage.length * area) * correction[link.cell];
        }
        if self.is_direct {
            self.limit(stage, goal);
            (self.is_active, self.has_converged) = (false, true);
            return Ok(());
        }
        self.diffuse(plan, stage, accounts)?;
        self.limit(stage, goal);
        // Where T follows each sweep, its own change shows the energy that moves.
        let in_energy =
            if goal.reduction < 1.0 { self.size_in_energy(plan, stage, goal) } else { 0.0 };
        let mut size = self.size(goal);
        if !size.is_finite() {
            return Err(self.failure("the radiation is not finite"));
        }
        self.anderson.mix(self.layouts[1], &self.unknowns, &mut self.correction);
        self.limit(stage, goal);
        let allowed =
            goal.precision.max(goal.reduction * *self.first_size.get_or_insert(size.min(1.0)));
        if size <= goal.precision {
            // Where the iteration is slow, the step is far longer than the correction.
            size = size.max(self.size(goal));
        }
        tracing::trace!(
            "sweep of group {}: a correction of {size:.1e}, and {in_energy:.1e} in energy",
            stage.group
        );
        self.has_converged = size.max(in_energy) <= goal.precision;
        self.is_active = size.max(in_energy) > allowed && goal.reduction < 1.0;
        if self.is_active {
            self.layouts[1].combine(&mut self.unknowns, 1.0, 1.0, &self.correction);
        }
        accounts.lap(Phase::Assembly);
        Ok(())
    }

    /// What scatters of ⟨χ⟩, and what has reached a lagged side or a gray wall and not yet entered, diffuses.
    fn diffuse(
        &mut self,
        plan: &Plan,
        stage: &Coefficients,
        accounts: &mut Accounts,
    ) -> Result<(), Fault> {
        let Self {
            unknowns,
            correction,
            leaving,
            rhs,
            diffused,
            diffusion,
            layouts: [layout, _],
            ..
        } = self;
        let ((mean, found), known) = (correction.split_at_mut(rhs.len()), &unknowns[rhs.len()..]);
        let (length, scale) = (stage.length, plan.lagged_scale());
        layout.row_loop().for_each(&mut rhs[..], |row, rhs| {
            let [mean, opacity, mass] = [&*mean, &stage.opacity, &stage.mass].map(|field| layout.row(field, row));
            lanewise!(rhs.len(), read[mean, opacity, mass], write[rhs], { rhs = (length * opacity - mass) * mean; });
            plan.corners.weigh(row, rhs);
        });
        for crossing in &plan.crossings {
            let (blocks, mut flux) = (&plan.quadrature.blocks[crossing.blocks.clone()], 0.0);
            for (block, at) in blocks.iter().zip((crossing.first..).step_by(plan.per_cell() / 2)) {
                let (found, known) =
                    (&mut found.as_chunks_mut::<4>().0[at], &known.as_chunks::<4>().0[at]);
                let change: [f64; 4] =
                    std::array::from_fn(|lane| scale * found[lane] - known[lane]);
                flux += block.current(crossing.axis, &change);
                // φ takes up ⟨χ⟩.
                *found = change.map(|own| own - scale * mean[crossing.from]);
            }
            let share = crossing.place.map_or(1.0, |place| stage.walls[place].mirrored);
            rhs[crossing.to] += share * length * crossing.area * flux / scale;
        }
        found
            .iter_mut()
            .zip(known)
            .skip(plan.lagged_len())
            .for_each(|(found, known)| *found -= known);
        let returned =
            &mut found[plan.lagged_len() + plan.scattered * rhs.len()..][..plan.returned_len()];
        for (place, (change, link)) in returned.iter_mut().zip(&diffusion.walls).enumerate() {
            let current = plan.currents[link.side.axis()];
            *change += leaving[place] / current;
            rhs[link.cell] +=
                stage.walls[place].diffused() * length * diffusion.areas[place] * current * *change;
            *change -= mean[link.cell];
        }
        diffused.fill(0.0);
        accounts.lap(Phase::Assembly);
        solve_on_cells(
            &mut *self.solver,
            &diffusion.operator,
            rhs,
            diffused,
            TUNING.vertex_tolerance,
            accounts,
        )?;
        layout.combine(mean, 1.0, 1.0, diffused);
        diffusion.correct_flux(plan, length, diffused, &mut found[plan.lagged_len()..]);
        Ok(())
    }

    /// Keeps the correction from making φ negative, but where an iterate of T is. An opaque corner emits that very
    /// negative light, and to raise it would make far more energy than the corner holds.
    fn limit(&mut self, stage: &Coefficients, goal: Goal) {
        let (count, correction) =
            (if goal.stays_positive { self.rhs.len() } else { 0 }, &mut self.correction);
        lanewise!(count, read[phi = &self.unknowns, mass = &stage.mass, emission = &stage.emission], write[correction], {
            let least = 2.0 * emission.min(0.0) / mass - phi;
            correction = correction.if_below(least, least, correction);
        });
    }

    /// The relative size of the correction.
    fn size(&mut self, goal: Goal) -> f64 {
        let (layout, fields) = (self.layouts[0], [&self.unknowns[..], &self.correction]);
        let error = self.tiles.relative_error(goal.negligible, |row, cells, volumes| {
            let [phi, change] = fields.map(|field| &layout.row(field, row)[cells.clone()]);
            lanewise!(phi.len(), read[phi, change, volumes], sum[distance, size], {
                (distance, size) = (distance + change.abs() * volumes, size + (phi + change).abs() * volumes);
            })
        });
        let (count, squares) = (self.rhs.len(), |values: &[f64]| {
            lanewise!(values.len(), read[values], sum[sum], {
                sum = values.mul_add(values, sum);
            })[0]
        });
        let mut others = squares(&self.correction[count..]);
        if others > 0.0 {
            let faintest = goal.negligible * goal.negligible / count as f64;
            others /= squares(&self.unknowns[..count])
                + squares(&self.correction[..count])
                + faintest
                + f64::MIN_POSITIVE;
        }
        error.whole.max(error.worst / TUNING.tile_allowance).max(others.sqrt())
    }

    /// That of the correction to φ*. In an opaque corner a slight one to φ is much energy for the material.
    fn size_in_energy(&self, plan: &Plan, stage: &Coefficients, goal: Goal) -> f64 {
        let (layout, unresolved) = (self.layouts[0], ROUND_OFF / goal.precision);
        let fields = [&self.unknowns[..], &self.correction, &stage.mass, &stage.emission];
        let of_row = |row: usize, ()| {
            let [phi, step, mass, emission] = fields.map(|field| layout.row(field, row));
            let (across, volumes) = plan.corners.volumes(row);
            let sums = lanewise!(phi.len(), read[phi, step, mass, emission, volumes], sum[distance, size], {
                let taken = mass * (phi + step);
                distance = distance + (mass * step).abs() * volumes;
                size = size + ((taken - emission).abs() + unresolved * taken.abs()) * volumes;
            });
            sums.map(|sum| across * sum)
        };
        let [distance, size] =
            layout.row_loop().reduce((), of_row, |a, b| [a[0] + b[0], a[1] + b[1]]);
        distance / (size + goal.negligible + f64::MIN_POSITIVE)
    }

    /// A failure at the corner with the largest correction.
    pub(crate) fn failure(&self, cause: &str) -> Fault {
        let size = |corner: &usize| self.correction[*corner].abs();
        Fault::new(
            (0..self.rhs.len()).rev().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0),
            cause,
        )
    }

    /// Takes the last step, writes φ*, and returns the outflow. What the iteration and the limit on φ have left
    /// unbalanced is closed by one factor on all light. In the material of one cell it would be magnified.
    pub(crate) fn finish(
        &mut self,
        plan: &Plan,
        stage: &Coefficients,
        source: &[f64],
        transported: &mut [f64],
    ) -> BySide {
        let Self { unknowns, correction, outflow, diffusion, layouts: [layout, all], .. } = self;
        let length = stage.length;
        let of_row = |row: usize, transported: &mut [f64]| {
            let [phi, step, mass, emission, start] =
                [&unknowns[..], correction, &stage.mass, &stage.emission, &stage.start]
                    .map(|field| layout.row(field, row));
            let (across, volumes) = plan.corners.volumes(row);
            let [lost, held] = lanewise!(phi.len(), read[phi, step, mass, emission, start, volumes], write[transported], sum[lost, held], {
                transported = (mass * phi - emission) + mass * step;
                (lost, held) = (lost + (start - transported) * volumes, held + mass * (phi + step).abs() * volumes);
            });
            [across * lost, across * held]
        };
        let [mut lost, mut held] =
            layout.row_loop().reduce(&mut *transported, of_row, |a, b| [a[0] + b[0], a[1] + b[1]]);
        if !source.is_empty() {
            lost += length * plan.corners.sums(source)[0];
        }
        let walls = || diffusion.walls.iter().zip(&diffusion.areas).enumerate();
        let gross = |place: usize, axis: usize, net: f64| {
            (net + plan.currents[axis] * stage.walls[place].emitted).abs()
        };
        for (place, (link, area)) in walls() {
            outflow[place] += link.conductance / (length * area) * correction[link.cell];
            lost -= length * area * outflow[place];
            held += length * area * gross(place, link.side.axis(), outflow[place]);
        }
        all.combine(unknowns, 1.0, 1.0, correction);
        let (closure, mut by_side) =
            (if held > 0.0 { lost / held } else { 0.0 }, BySide::default());
        lanewise!(transported.len(), read[phi = unknowns, mass = &stage.mass], write[transported], {
            transported = (transported + closure * mass * phi.abs()).flushed();
        });
        for (place, (link, area)) in walls() {
            outflow[place] += closure * gross(place, link.side.axis(), outflow[place]);
            by_side[link.side.index()] += length * area * outflow[place];
        }
        self.closure = closure;
        by_side
    }
}
