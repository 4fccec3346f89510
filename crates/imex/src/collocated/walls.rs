//! What walls add to the cell-centred scheme.
//!
//! With ghost cells that repeat the wall's cell, the sweep gives a wall the flux Aₖu, which is
//! right for extrapolation. Any other wall replaces the moments odd in Ωₖ: by 0 at a mirror, and by
//! Marshak's ±L A_oe (u_e − e₀φ_b) at an open wall. The even moments of the wall's cell then lose
//!
//! ```text
//! (A_eo L A_oe (u_e − e₀φ_b) ∓ A_eo u_o) / Δxₖ
//! ```
//!
//! The terms between moments of the block are implicit, since lagging them is unstable.

use std::ops::Range;

use radpn_direct::dense::{self, Mat, MatMut, MatRef};
use radpn_mesh::{End, Grid, HALO, Side, SlabField};
use radpn_moments::{Basis, FluxMatrix, HalfRange};
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Drive, Wall};
use radpn_transport::{BySide, WallFace};

/// The moments of one parity that is even in Ωₖ, and A_eo L A_oe among them.
struct EvenClass {
    moments: Vec<usize>,
    /// Without the entries between moments of the block.
    matrix: Mat<f64>,
}

/// What the two walls of an axis share.
struct AxisMatrices {
    flux: FluxMatrix,
    /// Empty if neither wall is open.
    classes: Vec<EvenClass>,
    /// The column of A_eo L A_oe for φ, and its diagonal within the block.
    inflow: Vec<f64>,
    leak: [f64; 3],
}

impl AxisMatrices {
    fn new(basis: &Basis, axis: usize, open: bool) -> Self {
        let (flux, count) = (FluxMatrix::new(basis, axis), basis.moments().len());
        let mut matrices =
            Self { flux, classes: Vec::new(), inflow: vec![0.0; count], leak: [0.0; 3] };
        if open {
            let half_range = HalfRange::new(basis, axis);
            for parity in (0..1 << basis.dimension()).filter(|parity| parity >> axis & 1 == 0) {
                matrices.add_class(basis, &half_range, parity);
            }
        }
        matrices
    }

    fn add_class(&mut self, basis: &Basis, half_range: &HalfRange, parity: usize) {
        let (count, block) = (basis.moments().len(), basis.dimension());
        let moments: Vec<_> = (0..count).filter(|&a| basis.parity(a) == parity).collect();
        let mut matrix = Mat::zeros(moments.len(), moments.len());
        for (i, &a) in moments.iter().enumerate() {
            let mut odd = vec![0.0; count];
            for entry in self.flux.row(a) {
                half_range.row(entry.moment).for_each(|(o, l)| odd[o] += entry.weight * l);
            }
            let product =
                |b: usize| self.flux.row(b).iter().map(|e| e.weight * odd[e.moment]).sum();
            for (j, &b) in moments.iter().enumerate().filter(|&(_, &b)| a.max(b) > block) {
                matrix[(j, i)] = product(b);
            }
            self.inflow[a] = product(0);
            if a <= block {
                self.leak[a] = product(a);
            }
        }
        self.classes.push(EvenClass { moments, matrix });
    }
}

/// A wall that is reflective or open.
struct Closed {
    side: Side,
    /// What shines in at each face, if it is open.
    incoming: Option<Vec<f64>>,
    cells: usize,
    /// `[slot][cell]`: the newest moments of the wall's cells, and what they lose.
    trace: Vec<f64>,
    loss: Vec<f64>,
}

pub(super) struct Walls {
    grid: Grid,
    basis: Basis,
    /// Where each moment stands in a trace: sorted by parity, so that a class is one matrix.
    slots: Vec<usize>,
    axes: Vec<AxisMatrices>,
    closed: Vec<Closed>,
}

impl Walls {
    pub(super) fn new(
        grid: &Grid,
        basis: &Basis,
        walls: &[Wall],
        drives: &[Option<Drive>],
    ) -> Self {
        let count = basis.moments().len();
        let mut closed = Vec::new();
        for ((side, wall), drive) in grid.sides().zip(walls).zip(drives) {
            if !matches!(wall, Wall::Periodic | Wall::Extrapolation) {
                let cells = grid.wall_cells(side).len();
                closed.push(Closed {
                    side,
                    incoming: drive.as_ref().map(|drive| drive.values().to_vec()),
                    cells,
                    trace: vec![0.0; count * cells],
                    loss: vec![0.0; count * cells],
                });
            }
        }
        let open = |axis: usize| {
            closed.iter().any(|wall| wall.side.axis() == axis && wall.incoming.is_some())
        };
        let axes =
            (0..grid.dimension()).map(|axis| AxisMatrices::new(basis, axis, open(axis))).collect();
        let (mut by_parity, mut slots) = ((0..count).collect::<Vec<_>>(), vec![0; count]);
        by_parity.sort_by_key(|&moment| basis.parity(moment));
        by_parity.into_iter().enumerate().for_each(|(slot, moment)| slots[moment] = slot);
        Self { grid: *grid, basis: basis.clone(), slots, axes, closed }
    }

    /// For the block, by side: whether the normal flux is replaced, and the diagonal for ch = 1.
    pub(super) fn implicit_terms(&self) -> ([bool; 4], [[f64; 3]; 4]) {
        let (mut closed, mut leak) = ([false; 4], [[0.0; 3]; 4]);
        for Closed { side, incoming, .. } in &self.closed {
            closed[side.index()] = true;
            if incoming.is_some() {
                leak[side.index()] =
                    self.axes[side.axis()].leak.map(|leak| leak / self.grid.spacing(side.axis()));
            }
        }
        (closed, leak)
    }

    /// The net flux out through a face, unless its wall extrapolates.
    pub(super) fn marshak_flux(&self, moments: &[SlabField], face: WallFace) -> Option<f64> {
        self.closed.iter().find(|wall| wall.side == face.side)?;
        let ([i, row, _], weights) =
            (self.grid.indices(face.cell), &self.axes[face.side.axis()].inflow);
        let of_degree = |(degree, field): (usize, &SlabField)| -> f64 {
            let weights = weights[self.basis.of_degree(degree)].iter().enumerate();
            weights.map(|(component, weight)| weight * field.cells(row, component)[i]).sum()
        };
        Some(
            moments.iter().enumerate().map(of_degree).sum::<f64>()
                - weights[0] * face.response.emitted,
        )
    }

    /// Takes what shines in, and records every degree.
    pub(super) fn begin_stage(&mut self, drives: &[Option<Drive>], moments: &[SlabField]) {
        for Closed { side, incoming, .. } in &mut self.closed {
            if let (Some(incoming), Some(drive)) = (incoming, &drives[side.index()]) {
                incoming.copy_from_slice(drive.values());
            }
        }
        (0..moments.len()).for_each(|degree| self.record(degree, moments));
    }

    /// Notes the present values of one degree in the cells along the walls.
    pub(super) fn record(&mut self, degree: usize, moments: &[SlabField]) {
        let (grid, field, slots) =
            (&self.grid, &moments[degree], &self.slots[self.basis.of_degree(degree)]);
        for_each_wall(&mut self.closed, 8 * slots.len(), |wall| {
            let layer = layer(grid, wall.side);
            for (component, slot) in slots.iter().enumerate() {
                let trace = &mut wall.trace[slot * wall.cells..][..wall.cells];
                if wall.side.axis() == 1 {
                    trace.copy_from_slice(field.cells(layer, component));
                    continue;
                }
                for slab in field.slabs() {
                    slab.rows().for_each(|row| trace[row] = slab.cells(row, component)[layer]);
                }
            }
        });
    }

    /// Takes ch times their loss from the wall cells of one degree. Returns what it took from φ on
    /// this rank.
    pub(super) fn add_terms(
        &mut self,
        degree: usize,
        length: f64,
        moments: &mut [SlabField],
    ) -> BySide {
        let Self { grid, basis, slots, axes, closed } = self;
        let range = basis.of_degree(degree);
        for_each_wall(closed, range.len() * slots.len() / 32, |wall| {
            wall.find_loss(basis, &axes[wall.side.axis()], slots, range.clone());
        });
        let mut taken = BySide::default();
        for wall in closed {
            let (axis, layer) = (wall.side.axis(), layer(grid, wall.side));
            for moment in range.clone().filter(|&moment| !basis.is_odd(moment, axis)) {
                let loss = &wall.loss[slots[moment] * wall.cells..][..wall.cells];
                let (component, weight) = (moment - range.start, length / grid.spacing(axis));
                for slab in moments[degree].slabs_mut() {
                    if axis == 0 {
                        slab.rows().for_each(|row| {
                            slab.line_mut(row, component)[HALO + layer] -= weight * loss[row]
                        });
                    } else if slab.rows().contains(&layer) {
                        let cells = &mut slab.line_mut(layer, component)[HALO..];
                        cells.iter_mut().zip(loss).for_each(|(cell, loss)| *cell -= weight * loss);
                    }
                }
                if degree == 0 {
                    let owned = |&(cell, _): &(usize, _)| {
                        grid.owns_row(if axis == 0 { cell } else { layer })
                    };
                    taken[wall.side.index()] += weight
                        * loss.iter().enumerate().filter(owned).map(|(_, loss)| loss).sum::<f64>();
                }
            }
        }
        taken
    }
}

/// The index, along its axis, of the cells beside a side.
fn layer(grid: &Grid, side: Side) -> usize {
    if side.end() == End::Upper { grid.cells(side.axis()) - 1 } else { 0 }
}

fn for_each_wall(walls: &mut [Closed], cost_per_cell: usize, each: impl Fn(&mut Closed) + Sync) {
    if let Some(first) = walls.first() {
        RowLoop::new(walls.len(), cost_per_cell * first.cells)
            .for_each(walls, |_, wall| each(&mut wall[0]));
    }
}

impl Closed {
    /// Works out Δxₖ times the loss of the even moments in `range`.
    fn find_loss(
        &mut self,
        basis: &Basis,
        matrices: &AxisMatrices,
        slots: &[usize],
        range: Range<usize>,
    ) {
        let (cells, outward) = (self.cells, self.side.outward());
        for class in matrices.classes.iter().filter(|_| self.incoming.is_some()) {
            let [from, to] =
                [range.start, range.end].map(|end| class.moments.partition_point(|&a| a < end));
            if from < to {
                let (first, size) = (slots[class.moments[0]], class.moments.len());
                let trace = MatRef::from_column_major_slice(
                    &self.trace[first * cells..][..size * cells],
                    cells,
                    size,
                );
                let loss = &mut self.loss[(first + from) * cells..(first + to) * cells];
                let loss = MatMut::from_column_major_slice_mut(loss, cells, to - from);
                dense::multiply(loss, trace, class.matrix.subcols(from, to - from));
            }
        }
        for moment in range.filter(|&moment| !basis.is_odd(moment, self.side.axis())) {
            let loss = &mut self.loss[slots[moment] * cells..][..cells];
            if self.incoming.is_none() {
                loss.fill(0.0);
            }
            let mut take = |weight: f64, values: &[f64]| {
                loss.iter_mut().zip(values).for_each(|(l, v)| *l -= weight * v)
            };
            take(matrices.inflow[moment], self.incoming.as_deref().unwrap_or_default());
            for entry in matrices
                .flux
                .row(moment)
                .iter()
                .filter(|e| e.moment.max(moment) > basis.dimension())
            {
                take(outward * entry.weight, &self.trace[slots[entry.moment] * cells..][..cells]);
            }
        }
    }
}
