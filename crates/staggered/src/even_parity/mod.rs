//! The equations of an implicit stage for the even degrees alone. Eliminating the odd ones leaves
//!
//! ```text
//! (1 + τDₑ) uₑ + τ² Kᵀ (1 + τDₒ)⁻¹ K uₑ = rhs
//! ```
//!
//! where K is the streaming, and D holds opacities, walls and surfaces. Weighted by the points' volumes
//! that is symmetric and positive definite, and it is solved by conjugate gradients.

mod diffusions;
mod slab;

use radpn_parallel::{Aligned, heartbeat, lanewise};
use radpn_physics::Fault;
use radpn_transport::{Accounts, Accuracy, Phase, Tiles};
use radpn_tuning::TUNING;

use crate::discretisation::{Discretisation, LEAD, Parity};
use crate::opacities::Opacities;
use crate::p1::{Coefficients, P1System};
use crate::state::{GroupMoments, Moments};
use crate::update::{Rule, Update, Updater};
use diffusions::Diffusions;
use slab::Slab;

/// All that defines the equations of one group in one stage.
pub(crate) struct Equations<'a> {
    pub(crate) discretisation: &'a Discretisation,
    pub(crate) coefficients: Coefficients,
    pub(crate) accuracy: Accuracy,
    pub(crate) p1: &'a mut P1System,
    pub(crate) opacities: &'a mut Opacities,
    pub(crate) updater: &'a mut Updater,
    /// Its φ, as the P1 system and the material have left it.
    pub(crate) phi: &'a [f64],
    /// That at the start of the step.
    pub(crate) start: &'a [f64],
    /// If there are several groups: φ of all.
    pub(crate) all_groups: &'a [f64],
    pub(crate) accounts: &'a mut Accounts,
}

impl Equations<'_> {
    /// The relative error of the moments at which the iteration ends, if that is not `is_slow`.
    ///
    /// In a step that the controller has chosen the tolerance is enough, since the P1 system is solved again afterwards. But
    /// the error must also be small beside the change of φ, or it would keep a run from coming to rest.
    fn wanted_error(&self, is_slow: bool) -> f64 {
        let Accuracy { tolerance, is_fixed, is_steady, precision, .. } = self.accuracy;
        if is_fixed || is_steady {
            return if is_slow { tolerance } else { TUNING.final_moment_error.min(tolerance) };
        }
        let (grid, metric) = (self.discretisation.grid(), &self.discretisation.metric);
        let of_row = |[change, size]: [f64; 2], row: usize| {
            let ([phi, start], (across, volumes)) =
                ([self.phi, self.start].map(|field| grid.row(field, row)), metric.volumes(row));
            let own = lanewise!(phi.len(), read[phi, start, volumes], sum[change, size], {
                (change, size) = (change + (phi - start).abs() * volumes, size + phi.abs() * volumes);
            });
            [change + across * own[0], size + across * own[1]]
        };
        let rows = (0..grid.rows()).filter(|&row| grid.owns_row(row));
        let [change, size] = grid.partition().totals(rows.fold([0.0; 2], of_row));
        (TUNING.moment_error_share * change / size).max(precision).min(tolerance)
    }

    fn update(
        &mut self,
        rule: Rule,
        parity: Parity,
        start: Option<&Moments>,
        other: &Moments,
        target: &mut Moments,
    ) {
        let Coefficients { length, floor, .. } = self.coefficients;
        let update = Update {
            start,
            floor,
            phi_mass: self.p1.mass(),
            ..Update::new(rule, parity, length, other)
        };
        self.opacities.update(self.discretisation, self.updater, update, target, self.accounts);
    }
}

enum Preconditioner {
    /// The exact inverse.
    Slab(Box<Slab>),
    Diffusions(Box<Diffusions>),
}

pub(crate) struct EvenParitySystem {
    preconditioner: Preconditioner,
    /// The stage for which that has been built.
    pub(crate) built_for: Option<Coefficients>,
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
    /// The error that the last correction of this stage began with.
    pub(crate) earlier_error: f64,
}

impl EvenParitySystem {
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
            earlier_error: f64::INFINITY,
        }
    }

    /// Completes `iterate` from its higher even moments and the P1 system's last solve, and finds what it leaves
    /// of the equations for the higher even moments.
    pub(crate) fn find_residual(
        &mut self,
        equations: &mut Equations<'_>,
        start: &GroupMoments,
        iterate: &mut GroupMoments,
    ) {
        equations.update(
            Rule::BackwardEuler,
            Parity::Odd,
            Some(&start.odd),
            &iterate.even,
            &mut iterate.odd,
        );
        equations.p1.store(equations.phi, iterate, &mut equations.opacities.patches.faces);
        equations.accounts.lap(Phase::Assembly);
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
            // The P1 system has solved φ's equation.
            lines.next().into_iter().for_each(|phi| phi.fill(0.0));
            for (residual, component) in lines.zip(1..) {
                let (across, volumes) = discretisation.volumes(discretisation.components.even[component].location, row);
                lanewise!(width, read[start = start.even.line(row, component), product = self.product.line(row, component), volumes], write[residual], {
                    residual = start * (across * volumes) - product;
                });
            }
        });
        for patch in &equations.opacities.patches.higher.even {
            patch.store_residual(&start.even, &self.product, &mut self.residual);
        }
        equations.accounts.lap(Phase::Streaming);
    }

    /// Whether the residual is within the goal even if only the opacity damps it. Streaming adds to the matrix, so that
    /// bounds the error, and thick or faint light needs no preconditioner.
    fn is_surely_solved(&mut self, equations: &mut Equations<'_>, brightest: f64) -> bool {
        let (discretisation, layout, residual) =
            (equations.discretisation, self.residual.layout, &self.residual);
        let (Coefficients { length, floor, .. }, opacity) =
            (equations.coefficients, &equations.opacities.points);
        let (rows, values) = self.preconditioned.rows_mut();
        rows.for_each(values, |row, values| {
            for (component, line) in values.chunks_exact_mut(layout.pitch).enumerate() {
                let own = &discretisation.components.even[component];
                let (across, volumes) = discretisation.volumes(own.location, row);
                let z = &mut line[LEAD..][..discretisation.grid().cells(0) + 1];
                opacity.damping(own.location, row, own.degree, floor, z);
                lanewise!(z.len(), read[r = residual.line(row, component), volumes], write[z], {
                    z = (across * volumes).if_below(f64::MIN_POSITIVE, 0.0, r / (across * volumes * (1.0 + length * z)));
                });
            }
        });
        self.measure(equations, brightest).1 <= equations.wanted_error(false)
    }

    fn build_preconditioner(&mut self, equations: &mut Equations<'_>) {
        self.built_for = Some(equations.coefficients);
        match &mut self.preconditioner {
            Preconditioner::Slab(slab) => slab.factor(equations),
            Preconditioner::Diffusions(diffusions) => diffusions.build(equations),
        }
        equations.accounts.counts.factorisations += 1;
        equations.accounts.lap(Phase::Preconditioner);
    }

    /// Corrects the even degrees, unless they are within the goal. Returns whether it did,
    /// in which case the odd degrees are left as work space.
    pub(crate) fn correct(
        &mut self,
        equations: &mut Equations<'_>,
        iterate: &mut GroupMoments,
    ) -> Result<bool, Fault> {
        let (mut last, mut last_error, mut tenfold) = (0.0, 0.0, (0, f64::INFINITY));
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
        if self.built_for != Some(equations.coefficients) {
            if self.is_surely_solved(equations, brightest) {
                return Ok(false);
            }
            self.build_preconditioner(equations);
        }
        let (required, mut wanted) =
            (equations.accuracy.tolerance, equations.wanted_error(self.is_slow));
        for iterations in
            (0..TUNING.most_even_parity_iterations).take_while(|_| !heartbeat::is_to_stop())
        {
            match &mut self.preconditioner {
                Preconditioner::Slab(slab) => slab.solve(&self.residual, &mut self.preconditioned),
                Preconditioner::Diffusions(diffusions) => {
                    diffusions.apply(&self.residual, brightest, &mut self.preconditioned)
                }
            }
            equations.accounts.lap(Phase::Preconditioner);
            let (rho, error) = self.measure(equations, brightest);
            if error <= 0.1 * tenfold.1 {
                tenfold = (iterations, error);
            }
            if !self.is_slow && iterations > tenfold.0 + TUNING.slow_iterations {
                (self.is_slow, wanted) = (true, equations.wanted_error(true));
            }
            // Round-off in a long step through a void can keep the wanted error out of reach.
            let has_stalled = match iterations {
                0 => error > TUNING.outer_stall * std::mem::replace(&mut self.earlier_error, error),
                _ => iterations + 1 == TUNING.most_even_parity_iterations,
            };
            let polishes = error < 0.5 * last_error && error > TUNING.even_parity_polish * required;
            if !polishes && error <= if has_stalled { required } else { wanted } {
                return Ok(iterations > 0);
            } else if !(rho > 0.0 && error.is_finite()) {
                return Err(Self::failure(
                    [&*self].into_iter(),
                    discretisation,
                    "the radiation is not finite; try a shorter step",
                ));
            }
            // Otherwise each outer iteration could undo the little that this one does.
            if has_stalled {
                wanted *= 0.1;
            }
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
            equations.accounts.counts.transport_iterations += 1;
            equations.accounts.lap(Phase::Streaming);
        }
        Err(Self::failure(
            [&*self].into_iter(),
            discretisation,
            "the iteration on all the moments did not converge; try a shorter step",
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
    /// r z/(1 + τσ) still bounds that of all the moments. At an even order some combinations of them stand still,
    /// and the preconditioner of planes and volumes takes those to stream. Only r/(1 + τσ) bounds their error.
    fn measure(&mut self, equations: &mut Equations<'_>, brightest: f64) -> (f64, f64) {
        let (Discretisation { points, .. }, Coefficients { length, floor, .. }) =
            (equations.discretisation, equations.coefficients);
        let (layout, unit, rows) =
            (self.residual.layout, unit_of(brightest), self.residual.rows_mut().0);
        let some_stand =
            points.grid().dimension() > 1 && equations.discretisation.order().is_multiple_of(2);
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
            for component in (0..layout.components).filter(|_| some_stand) {
                lanewise!(errors.len(), read[r = self.residual.line(row, component), sigma, volumes], write[errors], {
                    let bound = r * unit / ((across * volumes).if_below(f64::MIN_POSITIVE, 1.0, across * volumes) * (1.0 + length * (sigma + floor)));
                    errors = bound.mul_add(bound, errors);
                });
            }
            let [rho] = lanewise!(errors.len(), read[products, sigma, volumes], write[errors], sum[rho], {
                let volume = (across * volumes).if_below(f64::MIN_POSITIVE, 1.0, across * volumes);
                (errors, rho) = (errors + products.abs() / (volume * (1.0 + length * (sigma + floor))), rho + products);
            });
            radpn_parallel::vectorised!(|_| errors.iter_mut().for_each(|error| *error = error.sqrt() * brightest));
            rho
        });
        let (grid, phi) = (points.grid(), equations.phi);
        let negligible = equations.accuracy.negligible * grid.whole().cell_count() as f64;
        let error = self.tiles.relative_error(negligible, |row, cells, volumes| {
            let errors = &self.errors[2 * points.row_of_cells(row) * points.pitch() + cells.start..];
            let [error, size] = lanewise!(cells.len(), read[errors, phi = &grid.row(phi, row)[cells.start..], volumes], sum[error, size], {
                (error, size) = (error + errors * volumes, size + phi.abs() * volumes);
            });
            let others = grid.row(equations.all_groups, row).get(cells).unwrap_or_default();
            [error, size + TUNING.faint_group_share * crate::boundary::dot(others, volumes).abs()]
        });
        equations.accounts.lap(Phase::Control);
        (grid.partition().total(rho), error.whole.max(error.worst / TUNING.even_parity_tile_factor))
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
        Fault::at_worst(grid.partition(), error(cell), cell, cause)
    }
}

/// The factor that keeps squares within range, whatever the user's units.
fn unit_of(brightest: f64) -> f64 {
    1.0 / brightest.max(1e-280)
}
