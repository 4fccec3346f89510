//! The preconditioner in two and three dimensions. Each even moment's own part of the system is a
//! scalar diffusion operator, and one cycle of multigrid stands for its inverse.

use radpn_linear::Shape;
use radpn_mesh::{End, Location};
use radpn_multigrid::{Batched, Coefficients};
use radpn_parallel::{Aligned, lanewise};

use super::Equations;
use crate::discretisation::{ByParity, Component, Discretisation, LEAD};
use crate::state::Moments;

/// In `typical`: a point that belongs to no patch.
const PLAIN: f64 = -1.0;

pub(super) struct Diffusions {
    multigrid: Batched,
    /// By location: the opacity that stands for a patch's damping at each point.
    typical: Vec<Aligned>,
}

impl Diffusions {
    pub(super) fn new(discretisation: &Discretisation) -> Self {
        let Discretisation { points, shape, layouts, .. } = discretisation;
        // A moment on faces has a point more along each axis. That of the last rank is its own.
        let (mut cells, last) =
            ([0, 1, 2].map(|axis| points.count(Location::face(axis), axis)), shape.dimension - 1);
        let wraps = shape.periodic[last] || shape.partition.is_periodic();
        let partition = if wraps { shape.partition } else { shape.partition.with_one_more_layer() };
        cells[last] = partition.held();
        Self {
            multigrid: Batched::new(Shape { cells, partition, ..*shape }, layouts.even.components),
            typical: points
                .locations()
                .map(|_| Aligned::zeros(points.rows() * points.pitch(), 0))
                .collect(),
        }
    }

    pub(super) fn build(&mut self, equations: &Equations<'_>) {
        let (discretisation, opacities) = (equations.discretisation, &*equations.opacities);
        self.typical.iter_mut().for_each(|field| field.fill(PLAIN));
        let ByParity { even, odd } = &opacities.patches.tail;
        for damping in
            opacities.patches.faces.iter().chain(even).chain(odd).map(|patch| &patch.damping)
        {
            for (index, point) in damping.points.iter().enumerate() {
                self.typical[damping.location.index()]
                    [point.row * discretisation.points.pitch() + point.i] =
                    damping.typical(&opacities.points, index);
            }
        }
        let assembler = Assembler {
            discretisation,
            opacity: &opacities.points,
            typical: &self.typical,
            block: &equations.block.operator,
            length: equations.stage.length,
            floor: equations.stage.floor,
        };
        let unit = equations.stage.length / discretisation.grid().smallest_spacing();
        self.multigrid.build(unit, |row, component, lines| match component {
            0 => assembler.phi(row, lines),
            _ => assembler.tail(row, &discretisation.components.even[component], lines),
        });
    }

    /// Sets `z` to about A⁻¹ `residual`, for a solution of about this size.
    pub(super) fn apply(&mut self, residual: &Moments, size: f64, z: &mut Moments) {
        self.multigrid.cycle(size, |row, component| residual.line(row, component));
        let (layout, (rows, values)) = (z.layout, z.rows_mut());
        rows.for_each(values, |row, values| {
            if layout.owned_rows().contains(&row) {
                self.multigrid.write_solution(row, &mut values[LEAD..], layout.pitch);
                values.chunks_exact_mut(layout.pitch).for_each(|line| layout.fill_ghosts(line));
            }
        });
        z.exchange();
    }
}

struct Assembler<'a> {
    discretisation: &'a Discretisation,
    opacity: &'a radpn_physics::PointOpacity,
    typical: &'a [Aligned],
    block: &'a radpn_linear::DiffusionOperator,
    length: f64,
    floor: f64,
}

impl Assembler<'_> {
    /// φ's part is the block.
    fn phi(&self, row: usize, Coefficients { mass, links, .. }: &mut Coefficients) {
        let (points, width) = (&self.discretisation.points, self.discretisation.grid().cells(0));
        let Some(cells) = points.cells_of_row(row) else { return };
        mass[..width].copy_from_slice(points.grid().row(self.block.mass(), cells));
        for axis in 0..self.discretisation.dimension() {
            links[axis][..width]
                .copy_from_slice(points.grid().row(self.block.conductance(axis), cells));
        }
    }

    /// Writes 1 + τσₗ along a row of points.
    fn diagonal(&self, location: Location, row: usize, degree: usize, out: &mut [f64]) {
        let (count, pitch) = (out.len(), self.discretisation.points.pitch());
        self.opacity.damping(
            location,
            row,
            degree,
            self.discretisation.filter[degree] + self.floor,
            out,
        );
        lanewise!(
            count,
            read[typical = &self.typical[location.index()][row * pitch..]],
            write[out],
            {
                out = 1.0 + self.length * typical.if_below(0.0, out, typical);
            }
        );
    }

    /// Writes τ² Σ A²/(Δx² (1 + τσ)) over the odd moments that one axis links a component to, along a
    /// row of their points.
    fn conductance(
        &self,
        component: &Component,
        axis: usize,
        row: usize,
        out: &mut [f64],
        spare: &mut [f64],
    ) {
        let between = Location::of(|k| component.location.is_on_face(k) != (k == axis));
        out.fill(0.0);
        for degree in [component.degree - 1, component.degree + 1] {
            let terms =
                component.terms.iter().filter(|term| (term.axis, term.degree) == (axis, degree));
            let strength: f64 = terms.map(|term| (self.length * term.weight).powi(2)).sum();
            if strength > 0.0 {
                self.diagonal(between, row, degree, spare);
                lanewise!(out.len(), read[spare], write[out], {
                    out = out + strength / spare;
                });
            }
        }
    }

    /// A moment of the tail. Its points on mirrors and those that it does not use get no mass, which
    /// holds them at zero.
    fn tail(
        &self,
        row: usize,
        component: &Component,
        Coefficients { mass, links, spare }: &mut Coefficients,
    ) {
        let (Discretisation { points, axes, .. }, location) =
            (self.discretisation, component.location);
        let (indices, last) = (points.indices(row), mass.len() - 1);
        // The share of a cell that a point has along one axis.
        let share = |axis: usize, index: usize| match axes[axis].wall_at(index) {
            Some(End::Upper) if !location.is_on_face(axis) => 0.0,
            Some(end) if location.is_on_face(axis) => 0.5 * f64::from(axes[axis].is_open(end)),
            _ => 1.0,
        };
        let weigh = |line: &mut [f64], but: Option<usize>| {
            let across: f64 =
                (1..3).filter(|&k| Some(k) != but).map(|k| share(k, indices[k])).product();
            lanewise!(line.len(), write[line], {
                line = line * across;
            });
            if but != Some(0) {
                line[0] *= share(0, 0);
                line[last] *= share(0, last);
            }
        };
        self.diagonal(location, row, component.degree, mass);
        weigh(mass, None);
        for (axis, link) in links.iter_mut().enumerate().take(self.discretisation.dimension()) {
            if location.is_on_face(axis) {
                // The link below a face passes through the cell below it.
                let (mut below, cell) = (indices, axes[axis].next(indices[axis], End::Lower));
                if axis > 0 {
                    let Some(cell) = cell else { continue };
                    below[axis] = cell;
                }
                self.conductance(component, axis, points.row(below), link, spare);
                if axis == 0 {
                    link.rotate_right(1);
                    link[0] *= f64::from(points.is_periodic(0));
                }
                weigh(link, Some(axis));
                continue;
            }
            self.conductance(component, axis, row, link, spare);
            weigh(link, Some(axis));
            // A wall is half a cell away. The unused point stands for the upper one.
            let faces = if axis == 0 {
                [(0, 0..1), (last, last..last + 1)]
            } else {
                [(indices[axis], 0..last + 1), (0, 0..0)]
            };
            for (face, places) in faces {
                let Some(end) = axes[axis].wall_at(face) else { continue };
                for i in places {
                    link[i] *= 2.0 * f64::from(axes[axis].is_open(end));
                    if end == End::Lower {
                        mass[i] += std::mem::take(&mut link[i]);
                    }
                }
            }
        }
    }
}
