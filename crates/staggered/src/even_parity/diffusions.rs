//! The preconditioner in two and three dimensions. Each even moment's own part of the system is a
//! scalar diffusion operator, and one cycle of multigrid stands for its inverse.

use radpn_linear::Shape;
use radpn_mesh::{End, Location};
use radpn_multigrid::{Batched, Coefficients, Layers};
use radpn_parallel::{Aligned, lanewise};

use super::Equations;
use crate::discretisation::{ByParity, Component, Discretisation, LEAD, Term};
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
        let layers = [0, 1, 2].map(|axis| {
            Layers::of_cells(discretisation.metric.mesh(), shape, axis)
                .map_or(Vec::new(), |cells| vec![cells.faces(), cells])
        });
        Self {
            multigrid: Batched::new(
                Shape { cells, partition, ..*shape },
                layouts.even.components,
                layers,
            ),
            typical: points
                .locations()
                .map(|_| Aligned::zeros(points.rows() * points.pitch(), 0))
                .collect(),
        }
    }

    pub(super) fn build(&mut self, equations: &Equations<'_>) {
        let (discretisation, opacities) = (equations.discretisation, &*equations.opacities);
        self.typical.iter_mut().for_each(|field| field.fill(PLAIN));
        let ByParity { even, odd } = &opacities.patches.higher;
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
            p1: &equations.p1.operator,
            length: equations.coefficients.length,
            floor: equations.coefficients.floor,
        };
        let unit = equations.coefficients.length / discretisation.grid().smallest_spacing();
        self.multigrid.build(unit, |row, component, lines| match component {
            0 => assembler.phi(row, lines),
            _ => assembler.higher_moment(row, &discretisation.components.even[component], lines),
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
    p1: &'a radpn_linear::DiffusionOperator,
    length: f64,
    floor: f64,
}

impl Assembler<'_> {
    /// φ's part is the P1 system.
    fn phi(&self, row: usize, Coefficients { mass, links, .. }: &mut Coefficients) {
        let (points, width) = (&self.discretisation.points, self.discretisation.grid().cells(0));
        let Some(cells) = points.cells_of_row(row) else { return };
        mass[..width].copy_from_slice(points.grid().row(self.p1.mass(), cells));
        for axis in 0..self.discretisation.dimension() {
            links[axis][..width]
                .copy_from_slice(points.grid().row(self.p1.conductance(axis), cells));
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

    /// Adds what some terms of one axis and degree make of a row of the odd points between a component's
    /// own. With a derivative `slope` (u₊ − u₋) + `skew` u₋ there, and s = τ²A²W/(Δx² (1 + τσ)), that is a link
    /// s (`slope` − `skew`/2)² and, at both its ends, a mass s `skew`²/2. Their cross term is left out.
    fn add_between(
        &self,
        terms: &[Term],
        between: Location,
        row: usize,
        link: &mut [f64],
        mass: &mut [f64],
        spare: &mut [f64],
    ) {
        let (Discretisation { axes, points, .. }, axis) = (self.discretisation, terms[0].axis);
        let (on_faces, count) = (between.is_on_face(axis), link.len());
        let (across, volumes) = self.discretisation.volumes(between, row);
        self.diagonal(between, row, terms[0].degree, spare);
        lanewise!(count, read[volumes], write[spare], {
            spare = across * volumes / spare;
        });
        let strength = |term: &Term| (self.length * term.weight).powi(2);
        // Beyond a wall there is no point, so all of the derivative is the link's.
        let on_wall = |term: &Term, face: usize, end: End| {
            let [upper, lower] = axes[axis].stencil(term.coupling, true).weights(face);
            f64::from(axes[axis].is_open(end)) * (upper + lower).powi(2)
        };
        if axis > 0 {
            let index = points.indices(row)[axis];
            let factor = match axes[axis].wall_at(index).filter(|_| on_faces) {
                Some(end) => on_wall(&terms[0], index, end),
                None => axes[axis].stencil(0, on_faces).slope[index].powi(2),
            };
            let strength = factor * terms.iter().map(strength).sum::<f64>();
            lanewise!(count, read[spare], write[link], {
                link = link + strength * spare;
            });
            return;
        }
        let has_walls = on_faces && !points.is_periodic(0);
        let inner = usize::from(has_walls)..points.grid().cells(0);
        for term in terms {
            let (stencil, strength) = (axes[0].stencil(term.coupling, on_faces), strength(term));
            let [mobility, slope, skew] =
                [&*spare, &stencil.slope, &stencil.skew].map(|line| &line[inner.start..]);
            let own = &mut link[inner.start..];
            lanewise!(inner.len(), read[mobility, slope, skew], write[own], {
                own = own + strength * mobility * (slope - 0.5 * skew) * (slope - 0.5 * skew);
            });
            for first in [0, 1].into_iter().filter(|_| axes[0].is_curved) {
                let mass = &mut mass[first..];
                lanewise!(inner.len(), read[mobility, skew], write[mass], {
                    mass = mass + 0.5 * strength * mobility * skew * skew;
                });
            }
            for end in [End::Lower, End::Upper].into_iter().filter(|_| has_walls) {
                let face = axes[0].face_at(end);
                link[face] += strength * spare[face] * on_wall(term, face, end);
            }
        }
    }

    /// A higher moment. Its points on mirrors and those that it does not use get no mass, which
    /// holds them at zero.
    fn higher_moment(
        &self,
        row: usize,
        component: &Component,
        Coefficients { mass, links, spare }: &mut Coefficients,
    ) {
        let (Discretisation { points, axes, .. }, location) =
            (self.discretisation, component.location);
        let (indices, last) = (points.indices(row), mass.len() - 1);
        let (across, volumes) = self.discretisation.volumes(location, row);
        self.diagonal(location, row, component.degree, mass);
        lanewise!(mass.len(), read[volumes], write[mass], {
            mass = mass * (across * volumes);
        });
        for (axis, link) in links.iter_mut().enumerate().take(self.discretisation.dimension()) {
            let between = Location::of(|k| location.is_on_face(k) != (k == axis));
            let mut below = indices;
            if location.is_on_face(axis) && axis > 0 {
                // The link below a face passes through the cell below it.
                let Some(cell) = axes[axis].next(indices[axis], End::Lower) else { continue };
                below[axis] = cell;
            }
            let groups = component.terms.chunk_by(|a, b| (a.axis, a.degree) == (b.axis, b.degree));
            for terms in groups.filter(|terms| terms[0].axis == axis) {
                self.add_between(terms, between, points.row(below), link, mass, spare);
            }
            if location.is_on_face(axis) {
                link.rotate_right(usize::from(axis == 0));
            } else if axes[axis].wall_at(indices[axis]) == Some(End::Lower) {
                // The unused point stands for the upper wall. The lower one adds to the mass.
                let count = if axis == 0 { 1 } else { last + 1 };
                (0..count).for_each(|i| mass[i] += std::mem::take(&mut link[i]));
            }
        }
        let is_idle = |axis: usize, index: usize| match location.is_on_face(axis) {
            true => axes[axis].is_mirror(index),
            false => index == points.grid().cells(axis),
        };
        if (1..3).any(|axis| is_idle(axis, indices[axis])) {
            mass.fill(0.0);
        }
        [0, last].into_iter().filter(|&i| is_idle(0, i)).for_each(|i| mass[i] = 0.0);
    }
}
