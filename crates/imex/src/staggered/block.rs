//! One implicit stage of φ, the flux and the material. Eliminating the flux leaves
//!
//! ```text
//! (1 + w) φ − (ch)² ∇·( p ∇φ / (3 (1 + p chσ)) ) = rhs
//! ```

use radpn_linear::{DiffusionOperator, Layout, Shape, Solver};
use radpn_mesh::PointGrid;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Fault, PointOpacity, Source};
use radpn_scheme::{Accounts, Flow, GAMMA, Phase, SOLVER_TOLERANCE, solver_fault};

use super::Surroundings;
use super::faces::{Faces, StageLength};
use super::half::{Half, LEAD, fill_ghosts};
use super::pace::Pace;
use super::patch::Patch;
use super::wall_face::WallFace;

pub(super) struct Block {
    pub(super) phi: Aligned,
    /// By axis.
    pub(super) faces: Vec<Faces>,
    pub(super) walls: Vec<WallFace>,
    layout: Layout,
    /// What the filter adds to the flux's opacity.
    filter: f64,
    operator: DiffusionOperator,
    assembled: StageLength,
    pub(super) solver: Box<dyn Solver>,
    /// φ° + chG
    explicit: Aligned,
    rhs: Aligned,
    solution: Aligned,
}

fn incoming<'a>(drives: &'a [Option<Drive>], wall: &WallFace) -> &'a [f64] {
    drives[wall.side.index()].as_ref().map_or(&[], Drive::values)
}

fn for_each_wall(walls: &mut [WallFace], each: impl Fn(&mut WallFace) + Sync) {
    if let Some(first) = walls.first() {
        let cost = 4 * first.patch.state.nrows() * first.patch.state.ncols();
        RowLoop::new(walls.len(), cost).for_each(walls, |_, wall| each(&mut wall[0]));
    }
}

impl Block {
    pub(super) fn new(
        points: &PointGrid,
        phi: &[f64],
        walls: Vec<Patch>,
        filter: f64,
        solver: Box<dyn Solver>,
    ) -> Self {
        let grid = points.grid();
        let shape = Shape::of(grid, [0, 1, 2].map(|axis| points.is_periodic(axis)));
        let [explicit, rhs, solution] = [(); 3].map(|()| Aligned::zeros(phi.len(), 0));
        Self {
            phi: phi.into(),
            faces: (0..grid.dimension()).map(|axis| Faces::new(axis, shape, points)).collect(),
            walls: walls.into_iter().map(|patch| WallFace::new(grid, patch)).collect(),
            layout: shape.layout(),
            filter,
            operator: DiffusionOperator::new(shape),
            assembled: StageLength::default(),
            solver,
            explicit,
            rhs,
            solution,
        }
    }

    /// Finds every face's own step cδ, and returns the shortest.
    pub(super) fn set_own_steps(&mut self, pace: &Pace, opacity: &PointOpacity) -> f64 {
        self.faces
            .iter_mut()
            .map(|faces| faces.set_own_steps(pace, opacity))
            .fold(f64::INFINITY, f64::min)
    }

    /// Starts the first stage, and freezes the streaming from the even degrees.
    pub(super) fn begin_step(
        &mut self,
        length: StageLength,
        [odd, even]: [&Half; 2],
        pace: &Pace,
        around: &Surroundings,
    ) {
        Faces::begin_step(&mut self.faces, length, odd, even);
        let opacity = &around.opacity;
        for_each_wall(&mut self.walls, |wall| {
            wall.patch.load(odd, even);
            wall.begin(pace, opacity, length.step);
        });
        self.start_phi(length, 0.0, None, around);
    }

    /// Starts the second stage from u° + `reach` (u − u°), where `first` is φ at the start of the step.
    pub(super) fn turn(
        &mut self,
        length: StageLength,
        reach: f64,
        first: &[f64],
        around: &Surroundings,
    ) {
        Faces::turn(&mut self.faces, reach, length.share / GAMMA);
        for_each_wall(&mut self.walls, |wall| wall.move_start(reach));
        self.start_phi(length, reach, Some(first), around);
    }

    fn start_phi(
        &mut self,
        length: StageLength,
        reach: f64,
        first: Option<&[f64]>,
        around: &Surroundings,
    ) {
        let first = first.unwrap_or(&self.phi);
        let (layout, source) = (self.layout, around.source.as_ref().map(Source::values));
        // The guess carries the first stage's change on to the end of the step.
        let ahead = 1.0 / GAMMA;
        layout.row_loop().for_each(
            (&mut self.explicit[..], &mut self.solution[..]),
            |row, (explicit, guess)| {
                let [first, last] = [first, &self.phi].map(|phi| layout.row(phi, row));
                lanewise!(guess.len(), read[first, last], write[explicit, guess], {
                    (explicit, guess) = (first + reach * (last - first), first + ahead * (last - first));
                });
                if let Some(source) = source {
                    lanewise!(guess.len(), read[source = layout.row(source, row)], write[explicit], {
                        explicit = explicit + length.whole() * source;
                    });
                }
            },
        );
    }

    /// Solves a stage that ends at `time`, by Newton's method on T.
    pub(super) fn solve_stage(
        &mut self,
        time: f64,
        length: StageLength,
        around: &mut Surroundings,
        accounts: &mut Accounts,
    ) -> Result<Flow, Fault> {
        let speed = around.matter.medium().scaling().speed;
        let (h, mut iterations) = (length.whole() / speed, 0);
        loop {
            around.refresh_block(time)?;
            accounts.lap(Phase::Matter);
            self.assemble(length, h, around);
            accounts.lap(Phase::Block);
            let work =
                self.solver.solve(&self.operator, &self.rhs, &mut self.solution, SOLVER_TOLERANCE);
            accounts.solved(work.map_err(|error| {
                solver_fault(&error, &self.operator, [&self.rhs, &self.solution], |cell| cell)
            })?);
            let outflow = self.transport_phi(length, &around.drives) / speed;
            accounts.lap(Phase::Block);
            let exchange = around.exchange(h, &mut self.phi)?;
            iterations += 1;
            if around.matter.settled(&exchange, iterations)? {
                accounts.lap(Phase::Matter);
                let source = h * around.source.as_ref().map_or(0.0, Source::sum);
                return Ok(Flow {
                    source,
                    absorbed: exchange.absorbed,
                    outflow: self.layout.partition().total(outflow),
                });
            }
        }
    }

    /// Builds the right-hand side, and the matrix unless that still holds.
    fn assemble(&mut self, length: StageLength, h: f64, around: &Surroundings) {
        let (layout, matter, opacity) = (self.layout, &around.matter, &around.opacity);
        let renew = matter.changes() || std::mem::replace(&mut self.assembled, length) != length;
        for_each_wall(&mut self.walls, |wall| wall.eliminate(opacity, length.share));
        let mut mass: &mut [f64] = &mut [];
        if renew {
            let conductances;
            (mass, conductances) = self.operator.coefficients();
            for (faces, conductance) in self.faces.iter_mut().zip(conductances) {
                faces.eliminate(length, opacity, self.filter, conductance);
            }
        }
        layout.row_loop().for_each((mass, &mut self.rhs[..]), |row, (mass, rhs)| {
            let explicit = layout.row(&self.explicit, row);
            if renew {
                matter.linearise(row, h, mass, rhs);
                lanewise!(rhs.len(), read[explicit], write[rhs], {
                    rhs = rhs + explicit;
                });
            } else {
                rhs.copy_from_slice(explicit);
            }
            self.faces
                .iter()
                .for_each(|faces| faces.take_free_divergence(length.whole(), row, rhs));
        });
        for (cell, conductance, gain) in
            self.walls.iter().flat_map(|wall| wall.robin(incoming(&around.drives, wall)))
        {
            self.rhs[cell] += length.whole() * gain;
            if renew {
                self.operator.add_wall(cell, length.whole() * conductance);
            }
        }
        layout.partition().exchange(&mut self.rhs);
        if renew {
            self.operator.finish();
        }
        if renew && !matter.changes() {
            self.operator.find_repeats();
            self.faces.iter_mut().for_each(Faces::find_repeats);
        }
    }

    /// φ* = φ° + ch (G − ∇·F). Taking it from the fluxes conserves energy to round-off, however
    /// loosely the system was solved. Returns what left through this rank's walls.
    fn transport_phi(&mut self, length: StageLength, drives: &[Option<Drive>]) -> f64 {
        Faces::find_flux(&mut self.faces, length, &self.solution);
        self.layout.row_loop().for_each(&mut self.phi[..], |row, phi| {
            phi.copy_from_slice(self.layout.row(&self.explicit, row));
            self.faces.iter().for_each(|faces| faces.take_divergence(length.whole(), row, phi));
        });
        let drain = |wall: &mut WallFace| {
            wall.drain(length.whole(), &self.solution, incoming(drives, wall), &mut self.phi)
        };
        self.walls.iter_mut().map(drain).sum()
    }

    /// Keeps the result of the step, and shows it to the even degrees.
    pub(super) fn commit(&mut self, odd: &mut Half) {
        self.faces.iter_mut().for_each(|faces| std::mem::swap(&mut faces.flux, &mut faces.next));
        let (points, row_len) = (odd.points, odd.row_len());
        let rows = RowLoop::new(points.rows(), points.pitch());
        rows.for_each(&mut odd.values[..points.rows() * row_len], |row, values| {
            if points.uses(0, row) {
                let cells = points.cell_rows(0, row).0[0];
                for (faces, line) in
                    self.faces.iter().zip(values.chunks_exact_mut(Half::pitch(&points)))
                {
                    let flux = self.layout.row(&faces.flux, cells);
                    line[LEAD..][..flux.len()].copy_from_slice(flux);
                    fill_ghosts(&points, line);
                }
            }
        });
        for_each_wall(&mut self.walls, WallFace::commit);
        self.walls.iter().for_each(|wall| wall.patch.store(odd));
    }

    /// Takes the flux back from the odd degrees, after they were restored.
    pub(super) fn restore_flux(&mut self, odd: &Half) {
        let shape = *self.operator.shape();
        for (axis, faces) in self.faces.iter_mut().enumerate() {
            for (row, flux) in faces.flux.chunks_exact_mut(shape.cells[0]).enumerate() {
                flux.copy_from_slice(&odd.line(odd.points.row_of_cells(row), axis)[..flux.len()]);
                shape.close_wall(axis, row, flux);
            }
        }
    }
}
