//! The equations of a long stage for the even degrees alone. Eliminating the odd ones leaves
//!
//! ```text
//! (1 + τDₑ) uₑ + τ² Kᵀ (1 + τDₒ)⁻¹ K uₑ = rhs
//! ```
//!
//! where K is the streaming, and D holds opacities, walls and surfaces. Weighted by the points' volumes
//! that is symmetric and positive definite, and it is solved by conjugate gradients.

mod diffusions;
mod slab;

use radpn_parallel::{Aligned, lanewise};
use radpn_physics::Fault;
use radpn_scheme::{Accounts, Phase, Tiles};

use crate::block::{BACKDROP_SHARE, Block, Stage};
use crate::discretisation::{Discretisation, LEAD, Parity};
use crate::opacity::Opacities;
use crate::state::{Moments, Radiation};
use crate::sweep::{Rule, Sweep, Update};
use diffusions::Diffusions;
use slab::Slab;

const MOST_ITERATIONS: u64 = 5000;
/// Iterations aim at this share of the goal, so that the block's next turn leaves it met.
const MARGIN: f64 = 0.5;
/// While each iteration leaves less than this share of the error, they go on to this share of the goal.
/// That is cheap, and removes the preconditioner's bias between the axes.
const FAST: f64 = 0.5;
const POLISH: f64 = 1e-3;
/// Convergence is slow if a factor 10 takes more iterations than this. It is where there is a void.
const SLOW: u64 = 50;
/// One tile may have this many times the error of the whole mesh.
const TILE_ALLOWANCE: f64 = 10.0;

/// The relative errors at which the iteration stops.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// What it must reach, and what it goes on to unless that is slow.
    pub(crate) required: f64,
    pub(crate) wanted: f64,
    /// The φ that is too small to matter.
    pub(crate) negligible: f64,
}

/// All that defines the equations of one stage.
pub(crate) struct Equations<'a> {
    pub(crate) discretisation: &'a Discretisation,
    pub(crate) stage: Stage,
    pub(crate) block: &'a mut Block,
    pub(crate) opacities: &'a mut Opacities,
    pub(crate) sweep: &'a mut Sweep,
    /// The light of all groups, if there are several.
    pub(crate) backdrop: &'a [f64],
    /// If so, the least opacity of this one.
    pub(crate) least_opacity: f64,
    pub(crate) accounts: &'a mut Accounts,
}

impl Equations<'_> {
    fn update(
        &mut self,
        rule: Rule,
        parity: Parity,
        start: Option<&Moments>,
        other: &Moments,
        target: &mut Moments,
    ) {
        let Stage { length, floor, .. } = self.stage;
        let update = Update {
            start,
            floor,
            phi_mass: self.block.mass(),
            ..Update::new(rule, parity, length, other)
        };
        self.opacities.update(self.discretisation, self.sweep, update, target, self.accounts);
    }
}

enum Preconditioner {
    /// The exact inverse.
    Slab(Box<Slab>),
    Diffusions(Box<Diffusions>),
}

pub(crate) struct EvenSystem {
    preconditioner: Preconditioner,
    /// The stage for which that has been built.
    pub(crate) built_for: Option<Stage>,
    /// r and the product of the direction are weighted by volume, and zero wherever no unknown is.
    residual: Moments,
    product: Moments,
    preconditioned: Moments,
    direction: Moments,
    /// By row of points: the estimated error of all the moments in each cell, and a line of work space.
    errors: Aligned,
    tiles: Tiles,
    /// Whether convergence has ever been slow.
    pub(crate) is_slow: bool,
}

impl EvenSystem {
    pub(crate) fn new(discretisation: &Discretisation) -> Self {
        let [residual, product, preconditioned, direction] =
            [(); 4].map(|()| Moments::zeros(&discretisation.layouts.even));
        let preconditioner = match discretisation.dimension() {
            1 => Preconditioner::Slab(Box::new(Slab::new(discretisation))),
            _ => Preconditioner::Diffusions(Box::new(Diffusions::new(discretisation))),
        };
        let errors =
            Aligned::zeros(2 * discretisation.points.rows() * discretisation.points.pitch(), 0);
        Self {
            preconditioner,
            built_for: None,
            residual,
            product,
            preconditioned,
            direction,
            errors,
            tiles: Tiles::new(&discretisation.metric),
            is_slow: false,
        }
    }

    /// Completes `iterate` from its even tail and the block's last solve, and finds what it leaves
    /// of the equations for the even tail.
    pub(crate) fn find_residual(
        &mut self,
        equations: &mut Equations<'_>,
        start: &Radiation,
        iterate: &mut Radiation,
    ) {
        equations.update(
            Rule::BackwardEuler,
            Parity::Odd,
            Some(&start.odd),
            &iterate.even,
            &mut iterate.odd,
        );
        equations.block.store(iterate, &mut equations.opacities.patches.faces);
        equations.accounts.lap(Phase::Block);
        equations.update(
            Rule::Product,
            Parity::Even,
            Some(&iterate.even),
            &iterate.odd,
            &mut self.product,
        );
        let (discretisation, (rows, values)) = (equations.discretisation, self.residual.rows_mut());
        let width = discretisation.grid().cells(0);
        rows.for_each(values, |row, values| {
            let mut lines = values.chunks_exact_mut(start.even.layout.pitch).map(|line| &mut line[LEAD..]);
            // The block has solved φ's equation.
            lines.next().into_iter().for_each(|phi| phi.fill(0.0));
            for (residual, component) in lines.zip(1..) {
                let (across, volumes) = discretisation.volumes(discretisation.components.even[component].location, row);
                lanewise!(width, read[start = start.even.line(row, component), product = self.product.line(row, component), volumes], write[residual], {
                    residual = start * (across * volumes) - product;
                });
            }
        });
        for patch in &equations.opacities.patches.tail.even {
            patch.store_residual(&start.even, &self.product, &mut self.residual);
        }
        equations.accounts.lap(Phase::Tail);
    }

    /// Whether the residual is within the goal even if only the least opacity damps it. A thick or faint group
    /// then needs no preconditioner.
    fn is_surely_solved(
        &mut self,
        equations: &mut Equations<'_>,
        brightest: f64,
        goal: Goal,
    ) -> bool {
        let (discretisation, layout, residual) =
            (equations.discretisation, self.residual.layout, &self.residual);
        let mass = 1.0 + equations.stage.length * (equations.least_opacity + equations.stage.floor);
        let (rows, values) = self.preconditioned.rows_mut();
        rows.for_each(values, |row, values| {
            for (component, line) in values.chunks_exact_mut(layout.pitch).enumerate() {
                let ((across, volumes), z) = (discretisation.volumes(discretisation.components.even[component].location, row), &mut line[LEAD..]);
                lanewise!(discretisation.grid().cells(0) + 1, read[r = residual.line(row, component), volumes], write[z], {
                    z = (across * volumes).if_below(f64::MIN_POSITIVE, 0.0, r / (across * mass * volumes));
                });
            }
        });
        self.measure(equations, brightest, goal.negligible).1 <= goal.wanted
    }

    fn build_preconditioner(&mut self, equations: &mut Equations<'_>) {
        self.built_for = Some(equations.stage);
        match &mut self.preconditioner {
            Preconditioner::Slab(slab) => slab.factor(equations),
            Preconditioner::Diffusions(diffusions) => diffusions.build(equations),
        }
        equations.accounts.factorisations += 1;
        equations.accounts.lap(Phase::Preconditioner);
    }

    /// Corrects the even degrees, unless they are within the goal. Returns the number of
    /// iterations. If there were any, the odd degrees are left as work space.
    pub(crate) fn correct(
        &mut self,
        equations: &mut Equations<'_>,
        iterate: &mut Radiation,
        goal: Goal,
    ) -> Result<u64, Fault> {
        let (mut margin, mut last, mut last_error, mut tenfold) =
            (1.0, 0.0, 0.0, (0, f64::INFINITY));
        let (discretisation, layout) =
            (equations.discretisation, equations.discretisation.shape.layout());
        let brightest = layout.largest((), |row, ()| {
            lanewise!(
                discretisation.grid().cells(0),
                read[phi = iterate.even.phi(row)],
                max[most],
                {
                    most = phi.abs().max(most);
                }
            )[0]
        });
        if self.built_for != Some(equations.stage) {
            if !equations.backdrop.is_empty() && self.is_surely_solved(equations, brightest, goal) {
                return Ok(0);
            }
            self.build_preconditioner(equations);
        }
        for iterations in 0..MOST_ITERATIONS {
            match &mut self.preconditioner {
                Preconditioner::Slab(slab) => slab.solve(&self.residual, &mut self.preconditioned),
                Preconditioner::Diffusions(diffusions) => {
                    diffusions.apply(&self.residual, brightest, &mut self.preconditioned)
                }
            }
            equations.accounts.lap(Phase::Preconditioner);
            let (rho, error) = self.measure(equations, brightest, goal.negligible);
            if error <= 0.1 * tenfold.1 {
                tenfold = (iterations, error);
            }
            self.is_slow |= iterations > tenfold.0 + SLOW;
            let polishes = error < FAST * last_error && error > POLISH * goal.required;
            if !polishes && error <= margin * if self.is_slow { goal.required } else { goal.wanted }
            {
                return Ok(iterations);
            } else if !(rho > 0.0 && error.is_finite()) {
                return Err(Self::failure(
                    [&*self].into_iter(),
                    discretisation,
                    "the radiation is not finite",
                ));
            }
            margin = MARGIN;
            self.direction.update(
                if iterations == 0 { 0.0 } else { rho / last },
                1.0,
                &self.preconditioned,
            );
            equations.update(Rule::Response, Parity::Odd, None, &self.direction, &mut iterate.odd);
            equations.update(
                Rule::Product,
                Parity::Even,
                Some(&self.direction),
                &iterate.odd,
                &mut self.product,
            );
            let alpha = rho / self.curvature(brightest);
            iterate.even.update(1.0, alpha, &self.direction);
            self.residual.update(1.0, -alpha, &self.product);
            (last, last_error) = (rho, error);
            equations.accounts.transport_iterations += 1;
            equations.accounts.lap(Phase::Tail);
        }
        Err(Self::failure(
            [&*self].into_iter(),
            discretisation,
            "the iteration on all the moments did not converge",
        ))
    }

    /// p · Ap, in units of `brightest` squared.
    fn curvature(&mut self, brightest: f64) -> f64 {
        let (layout, unit) = (self.product.layout, unit_of(brightest));
        let sum = self.residual.rows_mut().0.sum((), |row, ()| {
            let [p, product] = [&self.direction, &self.product].map(|field| field.row(row));
            let count = if layout.owned_rows().contains(&row) { p.len() } else { 0 };
            lanewise!(count, read[p, product], sum[total], { total = (p * unit).mul_add(product * unit, total); })[0]
        });
        layout.points.grid().partition().total(sum)
    }

    /// r · z in units of `brightest` squared, and the error of all the moments relative to φ.
    ///
    /// z estimates the error of the even degrees. It can be far too small in a void, where
    /// r z/(1 + τσ) still bounds that of all the moments.
    fn measure(
        &mut self,
        equations: &mut Equations<'_>,
        brightest: f64,
        negligible: f64,
    ) -> (f64, f64) {
        let (Discretisation { points, .. }, Stage { length, floor, .. }) =
            (equations.discretisation, equations.stage);
        let (layout, unit, rows) =
            (self.residual.layout, unit_of(brightest), self.residual.rows_mut().0);
        let rho = rows.sum(&mut self.errors[..], |row, lines| {
            if !layout.owned_rows().contains(&row) {
                return 0.0;
            }
            lines.fill(0.0);
            let (errors, products) = lines.split_at_mut(points.pitch());
            for component in 0..layout.components {
                let [r, z] = [&self.residual, &self.preconditioned].map(|field| field.line(row, component));
                lanewise!(r.len(), read[r, z], write[errors, products], {
                    let z = z * unit;
                    (errors, products) = (z.mul_add(z, errors), z.mul_add(r * unit, products));
                });
            }
            let sigma = equations.opacities.points.lines(radpn_mesh::Location::CENTRE, row)[0];
            let (across, volumes) = equations.discretisation.volumes(radpn_mesh::Location::CENTRE, row);
            let [rho] = lanewise!(errors.len(), read[products, sigma, volumes], write[errors], sum[rho], {
                let volume = (across * volumes).if_below(f64::MIN_POSITIVE, 1.0, across * volumes);
                (errors, rho) = (errors + products.abs() / (volume * (1.0 + length * (sigma + floor))), rho + products);
            });
            radpn_parallel::vectorised!(|_| errors.iter_mut().for_each(|error| *error = error.sqrt() * brightest));
            rho
        });
        let (grid, phi) = (points.grid(), &equations.block.phi);
        let error = self.tiles.relative_error(negligible * grid.whole().cell_count() as f64, |row, cells, volumes| {
            let errors = &self.errors[2 * points.row_of_cells(row) * points.pitch() + cells.start..];
            let [error, size] = lanewise!(cells.len(), read[errors, phi = &grid.row(phi, row)[cells.start..], volumes], sum[error, size], {
                (error, size) = (error + errors * volumes, size + phi.abs() * volumes);
            });
            let others = grid.row(equations.backdrop, row).get(cells).unwrap_or_default();
            [error, size + BACKDROP_SHARE * crate::opacity::dot(others, volumes).abs()]
        });
        equations.accounts.lap(Phase::Control);
        (grid.partition().total(rho), error.whole.max(error.worst / TILE_ALLOWANCE))
    }

    /// A failure at the cell with the largest error in some groups.
    pub(crate) fn failure<'a>(
        systems: impl Iterator<Item = &'a Self> + Clone,
        discretisation: &Discretisation,
        cause: &str,
    ) -> Fault {
        let (points, grid) = (&discretisation.points, discretisation.grid());
        let error = |cell: usize| {
            let place = 2 * points.row_of_cells(cell / grid.cells(0)) * points.pitch()
                + cell % grid.cells(0);
            let error: f64 = systems.clone().map(|system| system.errors[place]).sum();
            if error.is_nan() { f64::INFINITY } else { error }
        };
        let cell = grid.owned_cells().max_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
        Fault::at_worst(grid.partition(), error(cell), cell, format!("{cause}; try a shorter step"))
    }
}

/// The factor that keeps squares within range, whatever the user's units.
fn unit_of(brightest: f64) -> f64 {
    1.0 / brightest.max(1e-280)
}
