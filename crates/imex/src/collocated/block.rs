//! The implicit block: φ, the flux and the material's temperature.

use radpn_linear::{CoupledOperator, CoupledStencil, Operator, SolveError, Solver, Work};
use radpn_mesh::{Grid, SlabField};
use radpn_method::{Method, Scheme};
use radpn_moments::FLUX_COUPLING;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Fault, Matter, Scaling};
use radpn_transport::{
    BySide, Context, Iteration, Phase, SOLVER_TOLERANCE, Stage, StageEquations, solver_fault,
};

use super::set_rows;
use super::walls::Walls;

/// Vectors of the block are stored `[row][φ, then the flux moments][x]`.
pub(super) struct Block {
    grid: Grid,
    /// The stencil for ch = 1.
    unit_stencil: CoupledStencil,
    /// For `imex-ex`: the terms that it takes from the old moments, for ch = 1.
    lagged: Option<CoupledOperator>,
    /// What the filter adds to the flux's opacity.
    filter: f64,
    operator: CoupledOperator,
    /// The h for which the operator was last assembled.
    assembled: f64,
    pub(super) solver: Box<dyn Solver>,
    /// The right-hand side without the material's emission.
    explicit: Aligned,
    rhs: Aligned,
    solution: Aligned,
    /// What the explicit terms send out through this rank's walls, as a sum of φ times volumes.
    explicit_outflow: BySide,
}

impl Block {
    pub(super) fn new(
        grid: &Grid,
        periodic: [bool; 2],
        scaling: &Scaling,
        method: &Method,
        walls: &Walls,
        mut solver: Box<dyn Solver>,
    ) -> Self {
        let per_axis = |weight: f64| {
            [0, 1].map(|axis| {
                if axis < grid.dimension() { 0.5 * weight / grid.spacing(axis) } else { 0.0 }
            })
        };
        let (closed, leak) = walls.implicit_terms();
        let mut unit_stencil = CoupledStencil {
            divergence: per_axis(FLUX_COUPLING),
            gradient: per_axis(FLUX_COUPLING),
            // φ's dissipation speed is ε, which keeps the diffusion limit.
            dissipation: [scaling.epsilon, 1.0, 1.0].map(per_axis),
            closed,
            leak,
        };
        let operator = CoupledOperator::new(grid, periodic);
        let mut lagged = None;
        if method.scheme == Scheme::ImexEx {
            let CoupledStencil { gradient, leak, .. } = unit_stencil;
            let explicit =
                CoupledStencil { gradient: [0.0; 2], leak: Default::default(), ..unit_stencil };
            lagged.insert(CoupledOperator::new(grid, periodic)).assemble(
                explicit,
                &mut [],
                |_, _, _| {},
            );
            (unit_stencil, solver) =
                (CoupledStencil { gradient, leak, ..Default::default() }, Box::new(Triangular));
        }
        let [explicit, rhs, solution] =
            std::array::from_fn(|_| Aligned::zeros(operator.unknowns(), 0));

        Self {
            grid: *grid,
            unit_stencil,
            lagged,
            filter: method.filter_opacity(1),
            operator,
            assembled: 0.0,
            solver,
            explicit,
            rhs,
            solution,
            explicit_outflow: BySide::default(),
        }
    }

    fn rows(&self) -> RowLoop {
        self.operator.layout().row_loop()
    }

    /// Starts the next solve from the present moments.
    pub(super) fn take_guess(&mut self, moments: &[SlabField]) {
        self.rows().for_each(&mut self.solution[..], |row, out| gather(moments, row, out));
    }

    /// Starts a stage whose explicit terms are in degrees 0 and 1, and have sent some energy `through_walls`.
    pub(super) fn begin_stage(
        &mut self,
        context: Context<'_>,
        stage: Stage,
        moments: &[SlabField],
        through_walls: BySide,
    ) {
        let (width, length) = (self.grid.cells(0), context.length(stage.duration));
        let lagged_outflow =
            self.lagged.as_ref().map(|lagged| lagged.outflow(&self.solution)).unwrap_or_default();
        self.explicit_outflow =
            std::array::from_fn(|side| through_walls[side] + length * lagged_outflow[side]);
        // The solve will overwrite φ, which is work space until then.
        let Context { phi, source, .. } = context;
        self.rows().for_each(
            (&mut self.explicit[..], &mut phi.groups_mut()[0][..]),
            |row, (out, spare)| {
                gather(moments, row, out);
                for (lagged, (component, out)) in
                    self.lagged.iter().cycle().zip(out.chunks_exact_mut(width).enumerate())
                {
                    lagged.transport(&self.solution, row, component, spare);
                    out.iter_mut().zip(&*spare).for_each(|(out, term)| *out -= length * term);
                }
                source.inspect(|source| source.add_row(row, length, out));
            },
        );
        self.grid.partition().exchange(&mut self.explicit);
    }

    /// Writes φ and the flux of the last solve into degrees 0 and 1.
    pub(super) fn store(&self, phi: &[f64], moments: &mut [SlabField]) {
        let (layout, width, solution) =
            (self.operator.layout(), self.grid.cells(0), &self.solution);
        set_rows(&mut moments[0], |row, _| &phi[row * width..][..width]);
        set_rows(&mut moments[1], |row, axis| {
            &layout.row(solution, row)[(1 + axis) * width..][..width]
        });
    }

    /// Builds the matrix and the right-hand side, with the exchange linearised about T.
    fn assemble(&mut self, h: f64, matter: &Matter) {
        let (width, length) = (self.grid.cells(0), matter.medium().scaling().speed * h);
        let layout = self.operator.layout();
        self.operator.assemble(
            self.unit_stencil.scaled(length),
            &mut self.rhs,
            |row, mass, rhs| {
                let (explicit, (density, flux)) =
                    (layout.row(&self.explicit, row), mass.split_at_mut(width));
                matter.linearise([0, row], h, density, rhs);
                rhs[width..].copy_from_slice(&explicit[width..]);
                lanewise!(width, read[explicit], write[rhs], {
                    rhs = rhs + explicit;
                });
                for flux in flux.chunks_exact_mut(width) {
                    matter.damping([0, row], 1, [length, 1.0 + length * self.filter], flux);
                }
            },
        );
        self.assembled = h;
        if !matter.changes() {
            self.operator.find_repeats();
        }
    }

    /// φ* = φ° + ch (G − ∇·F). Taking it from the fluxes conserves energy to round-off, however
    /// loosely the system was solved.
    fn transport_phi(&self, phi: &mut [f64]) {
        let Self { operator, solution, explicit, .. } = self;
        self.rows().for_each(phi, |row, phi| {
            operator.transport(solution, row, 0, phi);
            let explicit = operator.layout().row(explicit, row);
            phi.iter_mut().zip(explicit).for_each(|(phi, explicit)| *phi = explicit - *phi);
        });
    }
}

impl StageEquations for Block {
    fn solve(&mut self, context: Context<'_>, stage: Stage, _: Iteration) -> Result<bool, Fault> {
        let Context { matter, phi, outflow, accounts, .. } = context;
        accounts.lap(Phase::Matter);
        if matter.changes() || stage.duration != self.assembled {
            self.assemble(stage.duration, matter);
        }
        accounts.lap(Phase::Assembly);
        let rhs = if matter.is_thermal() { &self.rhs } else { &self.explicit };
        let work = self.solver.solve(&self.operator, rhs, &mut self.solution, SOLVER_TOLERANCE);
        let (width, components) = (self.grid.cells(0), self.grid.dimension() + 1);
        let cell_of = |unknown| unknown / (components * width) * width + unknown % width;
        accounts.solved(work.map_err(|error| {
            solver_fault(&error, &self.operator, [rhs, &self.solution], cell_of)
        })?);
        self.transport_phi(&mut phi.groups_mut()[0]);
        let implicit = self.operator.outflow(&self.solution);
        outflow[0] = std::array::from_fn(|side| self.explicit_outflow[side] + implicit[side]);
        Ok(true)
    }
}

/// The block of `imex-ex` is triangular: φ is found cell by cell, and then the flux.
struct Triangular;

impl Solver for Triangular {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        _: f64,
    ) -> Result<Work, SolveError> {
        operator.precondition(rhs, x);
        Ok(Work::default())
    }
}

/// Copies one row of degrees 0 and 1 into a row of a block vector.
fn gather(moments: &[SlabField], row: usize, out: &mut [f64]) {
    let phi = moments[0].cells(row, 0);
    out[..phi.len()].copy_from_slice(phi);
    for (axis, out) in out[phi.len()..].chunks_exact_mut(phi.len()).enumerate() {
        out.copy_from_slice(moments[1].cells(row, axis));
    }
}
