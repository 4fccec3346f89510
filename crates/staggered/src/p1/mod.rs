//! The P1 system: φ and the flux in one implicit stage of length τ = ch, with the higher moments frozen and the
//! exchange with the material linearised. Eliminating the flux leaves
//!
//! ```text
//! (1 + w) φ − τ² ∇·( ∇φ / (3 (1 + τσ)) ) = rhs
//! ```
//!
//! Each cell's equation is multiplied by its relative volume, which makes the matrix symmetric.

mod faces;
mod patch_faces;
mod refine;

use radpn_linear::{DiffusionOperator, Layout, Solver};
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Fault, Matter, Medium};
use radpn_transport::{
    Accounts, BySide, GAMMA, LowOrder, Phase, SOLVER_TOLERANCE, Stage, Step, StepKind, WallLink,
    solve_on_cells,
};
use radpn_tuning::TUNING;

use crate::boundary::{Patch, Wall, for_each_patch};
use crate::discretisation::Discretisation;
use crate::opacities::Opacities;
use crate::state::{GroupMoments, Moments};
use faces::Faces;
use patch_faces::{PatchFaces, on_walls};
use refine::Refinement;

/// What the matrices of a stage depend on, besides the material.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Coefficients {
    /// h, and τ = ch.
    pub(crate) duration: f64,
    pub(crate) length: f64,
    /// The opacity that every degree sees besides the material's and the filter's.
    pub(crate) floor: f64,
    /// The relative error that the solution may have.
    pub(crate) precision: f64,
    /// Whether the P1 system may be far from diagonal, so that its solution must be refined.
    pub(crate) is_stiff: bool,
}

impl Coefficients {
    /// The iteration on the even-parity system `is_slow` across a void, where P_N has modes that hardly move.
    pub(crate) fn new(
        discretisation: &Discretisation,
        medium: &Medium,
        (step, stage): (Step, Stage),
        is_slow: bool,
    ) -> Self {
        let length = stage.share * (medium.scaling().speed * step.duration);
        // A slab sets apart the moments that do not stream at an even order.
        let is_slab = discretisation.dimension() == 1 && !discretisation.axes[0].is_curved;
        let all_stream = is_slab || discretisation.order() % 2 == 1;
        let depth = match (all_stream, is_slow) {
            (false, _) => TUNING.standing_mode_depth,
            (true, true) => {
                step.accuracy.tolerance.clamp(TUNING.least_depth, TUNING.standing_mode_depth)
            }
            (true, false) => TUNING.least_depth,
        };
        Self {
            duration: stage.duration,
            length,
            floor: (depth / discretisation.grid().longest_side() - 1.0 / length).max(0.0),
            precision: step.accuracy.precision,
            is_stiff: step.kind == StepKind::Implicit
                || length > TUNING.stiff_crossings * discretisation.narrowest,
        }
    }
}

/// What a solve of the P1 system reads.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub(crate) matter: &'a Matter,
    pub(crate) drives: &'a [Option<Drive>],
    /// φ of all groups, if there are several. A share of it counts in the scale of this one's error.
    pub(crate) all_groups: &'a [f64],
    pub(crate) opacities_are_frozen: bool,
}

pub(crate) struct P1System {
    group: usize,
    walls: Vec<WallLink>,
    pub(crate) solver: Box<dyn Solver>,
    pub(crate) operator: DiffusionOperator,
    /// By axis, and for each patch on faces.
    faces: Vec<Faces>,
    patches: Vec<PatchFaces>,
    layout: Layout,
    assembled: Coefficients,
    /// φ° + τG
    explicit: Aligned,
    /// φ°, once a stage has followed a source that changes within it. Until then that is in `explicit`.
    start: Aligned,
    is_following: bool,
    rhs: Aligned,
    solution: Aligned,
    refinement: Option<Refinement>,
}

impl P1System {
    pub(crate) fn new(
        discretisation: &Discretisation,
        group: usize,
        solver: Box<dyn Solver>,
    ) -> Self {
        let shape = discretisation.shape;
        let [explicit, rhs, solution] =
            [(); 3].map(|()| Aligned::zeros(discretisation.grid().cell_count(), 0));
        Self {
            group,

            walls: Vec::new(),
            solver,
            operator: DiffusionOperator::on(&discretisation.metric, shape.periodic),
            faces: (0..shape.dimension).map(|axis| Faces::new(axis, shape)).collect(),
            patches: Vec::new(),
            layout: shape.layout(),
            assembled: Coefficients::default(),
            explicit,
            start: Aligned::default(),
            is_following: false,
            rhs,
            solution,
            refinement: None,
        }
    }

    /// 1 + w in each cell, of the last stiff stage.
    pub(crate) fn mass(&self) -> &[f64] {
        self.refinement.as_ref().map_or(&[], Refinement::mass)
    }

    /// Starts a stage from `start`. The even degrees `frozen` give the higher moments, and the guess of φ.
    pub(crate) fn begin_stage(
        &mut self,
        discretisation: &Discretisation,
        length: f64,
        start: &GroupMoments,
        frozen: &Moments,
        patches: &mut [Patch],
        source: Option<&[f64]>,
    ) {
        self.is_following = false;
        Faces::begin_stage(&mut self.faces, discretisation, length, &start.odd, frozen);
        self.patches.resize_with(patches.len(), PatchFaces::default);
        self.patches.iter_mut().for_each(|own| own.faces.clear());
        for_each_patch(patches, &mut self.patches[..], |patch, own| {
            own[0].fit(discretisation, patch);
            patch.load(&start.odd);
            patch.stream(discretisation, frozen);
        });
        let layout = self.layout;
        layout.row_loop().for_each(
            (&mut self.explicit[..], &mut self.solution[..]),
            |row, (explicit, guess)| {
                frozen.fetch_ahead(row, 0);
                explicit.copy_from_slice(start.even.phi(row));
                guess.copy_from_slice(frozen.phi(row));
                add_source(layout, row, length, source, explicit);
            },
        );
    }

    /// Starts a second stage with the higher moments of the first. `phi` is that of the start of the step and of the first
    /// stage, and the odd degrees are still at the start.
    pub(crate) fn begin_second_stage(
        &mut self,
        second: Stage,
        length: f64,
        phi: [&[f64]; 2],
        odd: &Moments,
        patches: &mut [Patch],
        source: Option<&[f64]>,
    ) {
        self.find_patch_results(patches, |patch| {
            for point in 0..patch.len() {
                let pairs = patch.start.at_mut(point).iter_mut().zip(patch.result.at(point));
                pairs
                    .for_each(|(start, result)| *start += second.extrapolation * (result - *start));
            }
        });
        self.is_following = false;
        Faces::begin_second_stage(&mut self.faces, second, odd);
        let layout = self.layout;
        layout.row_loop().for_each((&mut self.explicit[..], &mut self.solution[..]), |row, (explicit, guess)| {
            let [first, last] = phi.map(|phi| layout.row(phi, row));
            // The guess carries the first stage's change on to the end of the step.
            lanewise!(guess.len(), read[first, last], write[explicit, guess], {
                (explicit, guess) = (first + second.extrapolation * (last - first), first + (1.0 / GAMMA) * (last - first));
            });
            add_source(layout, row, length, source, explicit);
        });
    }

    /// Takes the present values of a source that the stage has begun without.
    pub(crate) fn follow_source(&mut self, length: f64, source: &[f64]) {
        if !std::mem::replace(&mut self.is_following, true) {
            self.start.fit(self.explicit.len());
            self.layout.copy(&self.explicit, &mut self.start);
        }
        self.layout.copy(&self.start, &mut self.explicit);
        self.layout.combine(&mut self.explicit, 1.0, length, source);
    }

    /// Solves it as linearised about the present T, and writes φ*: the effect of transport alone. Returns what left
    /// through this rank's walls, as a sum of φ times volumes.
    pub(crate) fn solve(
        &mut self,
        discretisation: &Discretisation,
        stage: Coefficients,
        surroundings: Surroundings<'_>,
        opacities: &mut Opacities,
        phi: &mut [f64],
        accounts: &mut Accounts,
    ) -> Result<BySide, Fault> {
        self.assemble(discretisation, stage, surroundings, opacities);
        if stage.is_stiff {
            return self.refine(discretisation, surroundings, phi, accounts);
        }
        accounts.lap(Phase::Assembly);
        solve_on_cells(
            &mut *self.solver,
            &self.operator,
            &self.rhs,
            &mut self.solution,
            SOLVER_TOLERANCE,
            accounts,
        )?;
        self.find_flux(discretisation, surroundings.drives);
        Ok(self.transport_phi(discretisation, phi))
    }

    pub(crate) fn low_order(&self) -> LowOrder<'_> {
        LowOrder { operator: &self.operator, walls: &self.walls }
    }

    /// Starts the next solve from a φ.
    pub(crate) fn take_guess(&mut self, phi: &[f64]) {
        self.layout.copy(phi, &mut self.solution);
    }

    /// Builds the matrix, unless the last one still holds. A stage that is not stiff gets its right-hand side too.
    fn assemble(
        &mut self,
        discretisation: &Discretisation,
        stage: Coefficients,
        Surroundings { matter, drives, all_groups, opacities_are_frozen }: Surroundings<'_>,
        opacities: &mut Opacities,
    ) {
        let (layout, length, opacity) = (self.layout, stage.length, &opacities.points);
        // The only group has dB/dT in its matrix. One of several has the opacities alone.
        let renew = std::mem::replace(&mut self.assembled, stage) != stage
            || drives.iter().flatten().any(Drive::reflection_changes)
            || matter.changes() && (all_groups.is_empty() || !opacities_are_frozen);
        for_each_patch(&mut opacities.patches.faces, &mut self.patches[..], |patch, own| {
            own[0].eliminate(patch, opacity, length)
        });
        let (mut mass, mut conductances): (&mut [f64], [&mut [f64]; 3]) = Default::default();
        if renew {
            self.walls.clear();
            (mass, conductances) = self.operator.coefficients();
            for (faces, conductance) in self.faces.iter_mut().zip(&mut conductances) {
                faces.eliminate(
                    discretisation,
                    length,
                    opacity,
                    discretisation.filter[1] + stage.floor,
                    conductance,
                );
            }
        }
        // A surface takes the place of a plain face.
        for patch in self.patches.iter().filter(|patch| patch.wall.is_none()) {
            let faces = &mut self.faces[patch.axis];
            for face in &patch.faces {
                faces.explicit[face.cell] = length * face.free_force();
                if renew {
                    faces.survival[face.cell] = face.mobility() / length;
                    conductances[patch.axis][face.cell] = length * face.opening * face.mobility();
                }
            }
        }
        if stage.is_stiff {
            let refinement =
                self.refinement.get_or_insert_with(|| Refinement::new(&discretisation.metric));
            if renew || matter.changes() {
                refinement.linearise(layout, matter, self.group, stage, mass);
            }
        } else {
            layout.row_loop().for_each((mass, &mut self.rhs[..]), |row, (mass, rhs)| {
                let explicit = layout.row(&self.explicit, row);
                if renew || matter.changes() {
                    matter.linearise([self.group, row], stage.duration, mass, rhs);
                    lanewise!(rhs.len(), read[explicit], write[rhs], {
                        rhs = rhs + explicit;
                    });
                } else {
                    rhs.copy_from_slice(explicit);
                }
                self.faces
                    .iter()
                    .for_each(|faces| faces.take_free_divergence(discretisation, length, row, rhs));
                discretisation.metric.weigh(row, rhs);
                discretisation.metric.weigh(row, mass);
            });
        }
        for patch in &self.patches {
            let Some(Wall { side, drain, .. }) = patch.wall else { continue };
            for (face, incoming) in patch.faces.iter().zip(incoming(drives, side, self.group)) {
                let conductance = length * face.opening * face.mobility();
                self.rhs[face.cell] +=
                    conductance * incoming - length * drain * face.volume * face.free();
                if renew {
                    self.operator.add_wall(face.cell, conductance);
                    self.walls.push(WallLink { side, cell: face.cell, conductance });
                }
            }
        }
        if !stage.is_stiff {
            layout.partition().exchange(&mut self.rhs);
        }
        if renew {
            self.operator.finish();
        }
        if renew && !matter.changes() {
            self.operator.find_repeats();
            self.faces.iter_mut().for_each(Faces::find_repeats);
        }
    }

    /// Finds the flux on every face from the solution.
    fn find_flux(&mut self, discretisation: &Discretisation, drives: &[Option<Drive>]) {
        Faces::find_flux(
            &mut self.faces,
            discretisation,
            self.assembled.length,
            &self.solution,
            false,
        );
        for patch in &mut self.patches {
            let Some(Wall { side, force, .. }) = patch.wall else { continue };
            for (face, incoming) in patch.faces.iter_mut().zip(incoming(drives, side, self.group)) {
                face.flux =
                    face.free() + face.mobility() * force * (self.solution[face.cell] - incoming);
            }
        }
    }

    /// φ* = φ° + τ (G − ∇·F). Taking it from the fluxes conserves energy to round-off, however
    /// loosely the system was solved. Returns what left through this rank's walls.
    fn transport_phi(&mut self, discretisation: &Discretisation, phi: &mut [f64]) -> BySide {
        let stage = self.assembled;
        self.layout.row_loop().for_each(&mut *phi, |row, phi| {
            phi.copy_from_slice(self.layout.row(&self.explicit, row));
            self.faces
                .iter()
                .for_each(|faces| faces.take_divergence(discretisation, stage.length, row, phi));
        });
        let (owned, mut outflow) = (discretisation.grid().owned_cells(), BySide::default());
        for (Wall { side, drain, .. }, face) in on_walls(&mut self.patches) {
            let lost = stage.length * drain * face.flux;
            phi[face.cell] -= lost;
            outflow[side.index()] +=
                if owned.contains(&face.cell) { lost * face.volume } else { 0.0 };
        }
        outflow
    }

    /// Sets each patch's `result` to that of the last solve, and calls `then` with the patch.
    fn find_patch_results(&mut self, patches: &mut [Patch], then: impl Fn(&mut Patch) + Sync) {
        for_each_patch(patches, &mut self.patches[..], |patch, own| {
            let own = &mut own[0];
            if own.wall.is_none() {
                let flux = &self.faces[own.axis].flux;
                own.faces.iter_mut().for_each(|face| face.flux = flux[face.cell]);
            }
            own.find_result(patch);
            then(patch);
        });
    }

    /// Writes φ, the flux and the patches on faces into a group's moments.
    pub(crate) fn store(&mut self, phi: &[f64], moments: &mut GroupMoments, patches: &mut [Patch]) {
        moments.set_phi(phi);
        moments.odd.set_from_cells(self.faces.len(), |axis| &self.faces[axis].flux);
        self.find_patch_results(patches, |patch| patch.finish(&patch.all()));
        patches.iter().for_each(|patch| patch.store(&patch.all(), &mut moments.odd, true));
    }
}

fn incoming(drives: &[Option<Drive>], side: radpn_mesh::Side, group: usize) -> &[f64] {
    drives[side.index()].as_ref().map_or(&[], |drive| drive.levels(group))
}

fn add_source(
    layout: Layout,
    row: usize,
    length: f64,
    source: Option<&[f64]>,
    explicit: &mut [f64],
) {
    if let Some(source) = source {
        lanewise!(explicit.len(), read[source = layout.row(source, row)], write[explicit], {
            explicit = explicit + length * source;
        });
    }
}
