//! The vectorised, in-place stage against a plain scalar one, written straight from the equations.

use radpn_mesh::Side;
use radpn_method::{Limiter, Scheme};
use radpn_moments::{FluxMatrix, HalfRange};
use radpn_physics::{Coefficient, Material, Model, Problem, Wall};

use super::*;

/// Moments as `[moment][cell]`.
type Plain = Vec<Vec<f64>>;

struct Scalar {
    grid: Grid,
    basis: Basis,
    walls: Vec<Wall>,
    limiter: Limiter,
}

const EPSILON: f64 = 0.5;
const INCOMING: f64 = 16.0;

impl Scalar {
    fn neighbour(&self, cell: usize, axis: usize, shift: isize) -> usize {
        let (mut at, count) = (self.grid.indices(cell), self.grid.cells(axis) as isize);
        let index = at[axis] as isize + shift;
        let periodic = matches!(self.walls[2 * axis], Wall::Periodic);
        at[axis] =
            if periodic { index.rem_euclid(count) } else { index.clamp(0, count - 1) } as usize;
        at[0] + at[1] * self.grid.cells(0)
    }

    fn slope(&self, u: &[f64], cell: usize, axis: usize) -> f64 {
        let (a, b) = (
            u[cell] - u[self.neighbour(cell, axis, -1)],
            u[self.neighbour(cell, axis, 1)] - u[cell],
        );
        let size = match self.limiter {
            Limiter::Mc => (2.0 * a.abs().min(b.abs())).min(0.5 * (a + b).abs()),
            Limiter::Minmod => a.abs().min(b.abs()),
            _ => 0.0,
        };
        if a * b > 0.0 { size.copysign(a) } else { 0.0 }
    }

    /// The flux of moment `a` through one side of a cell. Slopes are those of `sloped`.
    fn flux(&self, [u, sloped]: [&Plain; 2], a: usize, cell: usize, side: Side) -> f64 {
        let (axis, sign, block) = (side.axis(), side.outward(), self.grid.dimension());
        let matrix = FluxMatrix::new(&self.basis, axis);
        let stream = |a: usize, value: &dyn Fn(usize) -> f64| {
            matrix.row(a).iter().map(|e| e.weight * value(e.moment)).sum::<f64>()
        };
        let wall = &self.walls[side.index()];
        if !matches!(wall, Wall::Periodic) && self.grid.wall_cells(side).any(|c| c == cell) {
            let incoming = if matches!(wall, Wall::Lit(_)) { INCOMING } else { 0.0 };
            let even = |e: usize| u[e][cell] - if e == 0 { incoming } else { 0.0 };
            let half_range = HalfRange::new(&self.basis, axis);
            return stream(a, &|b| match wall {
                Wall::Reflective if self.basis.is_odd(b, axis) => 0.0,
                Wall::Vacuum | Wall::Lit(_) if self.basis.is_odd(b, axis) => {
                    sign * half_range.row(b).map(|(o, l)| l * stream(o, &even)).sum::<f64>()
                }
                _ => u[b][cell],
            });
        }
        let other = self.neighbour(cell, axis, sign as isize);
        let states = |b: usize, weight: f64| {
            let half = |cell| 0.5 * weight * sign * self.slope(&sloped[b], cell, axis);
            (u[b][cell] + half(cell), u[b][other] - half(other))
        };
        let mean = |b: usize| {
            let (inside, outside) = states(b, f64::from(a.max(b) > block));
            0.5 * (inside + outside)
        };
        let (inside, outside) = states(a, 1.0);
        stream(a, &mean) - 0.5 * sign * if a == 0 { EPSILON } else { 1.0 } * (outside - inside)
    }

    fn divergence(&self, fields: [&Plain; 2], a: usize, cell: usize) -> f64 {
        let term = |side: Side| {
            side.outward() * self.flux(fields, a, cell, side) / self.grid.spacing(side.axis())
        };
        self.grid.sides().map(term).sum()
    }
}

fn plain(moments: &Moments, Scalar { grid, basis, .. }: &Scalar) -> Plain {
    let rows = grid.rows();
    let of = |a: usize| {
        let degree = basis.moments()[a].degree;
        (0..rows)
            .flat_map(|row| moments[degree].cells(row, a - basis.of_degree(degree).start))
            .copied()
            .collect()
    };
    (0..basis.moments().len()).map(of).collect()
}

/// Checks that a stage from rough moments satisfies the scalar equations in every cell.
fn check_stage(
    cells: &[usize],
    walls: &[Wall],
    order: usize,
    limiter: Limiter,
    from_previous: bool,
) {
    let dimension = cells.len();
    let grid = Grid::new(&[0.0; 2][..dimension], &[1.0, 3.0][..dimension], cells).unwrap();
    let material = Material::new()
        .absorption(0.3)
        .scattering(Coefficient::of_position(|[x, y, _]| 1.0 + x + y));
    let mut problem = Problem::new(Model::Linear, grid).epsilon(EPSILON).material(material);
    for (side, wall) in grid.sides().zip(walls) {
        problem = problem.wall(side, wall.clone());
    }
    let method = Method::new(Scheme::ImexIm).angular_order(order).limiter(limiter);
    let (setup, solver) =
        (Setup::new(&problem).unwrap(), || Box::<radpn_direct::Sparse>::default() as _);
    let mut scheme = Collocated::new(&setup, &method, &Schedule::until(1.0), solver(), false);
    let (mut coupling, mut state) =
        (Coupling::new(&setup, 1e-3, &mut |_| solver()), State::new(setup));
    let noise: Vec<f64> = (0..4000).map(|i| (f64::from(i * i % 9973) * 0.37).sin()).collect();
    for (index, field) in scheme.moments.iter_mut().chain(&mut scheme.previous).enumerate() {
        set_rows(field, |row, component| {
            &noise[97 * index + 13 * row + 211 * component..][..cells[0]]
        });
    }
    let scalar =
        Scalar { grid, basis: Basis::symmetric(dimension, order), walls: walls.to_vec(), limiter };
    let old = plain(&scheme.moments, &scalar);
    let start = if from_previous { plain(&scheme.previous, &scalar) } else { old.clone() };
    let (h, length) = (0.01, 0.01 / EPSILON);
    state.step.duration = h;
    scheme.stage(&mut state, &mut coupling, 1.0, from_previous).unwrap();
    let new = plain(&scheme.moments, &scalar);

    for degree in 0..=order {
        let renewed = scalar.basis.of_degree(degree.max(2) - 1).end;
        let mixed: Plain = new[..renewed].iter().chain(&old[renewed..]).cloned().collect();
        let sloped = if degree < 2 { &old } else { &mixed };
        for (a, cell) in
            scalar.basis.of_degree(degree).flat_map(|a| (0..grid.cell_count()).map(move |c| (a, c)))
        {
            let sigma = state.matter.absorption()[cell]
                + if a == 0 { 0.0 } else { state.matter.opacity(0, cell).scattering };
            let expected = (start[a][cell] - length * scalar.divergence([&mixed, sloped], a, cell))
                / (1.0 + length * sigma);
            assert!(
                (new[a][cell] - expected).abs() < 1e-12,
                "{cells:?} {walls:?} P{order}: moment {a}, cell {cell}"
            );
        }
    }
}

#[test]
fn slab_stage_matches_the_scalar_equations() {
    for limiter in [Limiter::None, Limiter::Minmod, Limiter::Mc] {
        for (cells, order) in [(1, 3), (2, 1), (13, 6)] {
            check_stage(&[cells], &[Wall::Periodic, Wall::Periodic], order, limiter, false);
            check_stage(&[cells], &[Wall::lit(2.0), Wall::Reflective], order, limiter, true);
            check_stage(&[cells], &[Wall::Extrapolation, Wall::Vacuum], order, limiter, false);
        }
    }
}

#[test]
fn plane_stage_matches_the_scalar_equations_across_slabs() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let mixed = [Wall::lit(2.0), Wall::Extrapolation, Wall::Reflective, Wall::Vacuum];
    let turned = [Wall::Reflective, Wall::Vacuum, Wall::lit(2.0), Wall::Extrapolation];
    pool.install(|| {
        check_stage(&[3, 73], &[const { Wall::Periodic }; 4], 3, Limiter::Mc, true);
        check_stage(&[9, 5], &mixed, 8, Limiter::Mc, false);
        check_stage(&[2, 50], &turned, 2, Limiter::Minmod, true);
        check_stage(&[6, 1], &turned, 1, Limiter::None, false);
    });
}
