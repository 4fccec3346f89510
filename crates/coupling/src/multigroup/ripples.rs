//! Corrections of T at short wavelengths.
//!
//! A ripple of wave number k in T is resisted by A = C_v + Σ B′p (1 + ℓ)/c, where a group responds by
//! p = cz/(1 + cz + ℓ) and leaks at the rate ℓ = k²τ²/3(1 + τσ). The gray correction takes p at the size of
//! the mesh, so that every group diffuses. But a group whose mean free path is longer than the ripple only drains
//! it. Where opacities differ by decades, that correction is then far too small, and T only seems to have converged.
//!
//! So wherever it falls short, the tangent to A(k²) is solved as a diffusion too, at a few wave numbers. A is concave,
//! so no tangent overshoots.

use radpn_linear::Solver;
use radpn_parallel::lanewise;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Fault, Matter};
use radpn_transport::{Context, LowOrder, Phase, solve_on_cells};
use radpn_tuning::TUNING;

use super::correction::{Correction, SUMS, TINY, lines};

/// The ratio of one wave number to the last.
const SPACING: f64 = 10.0;
/// A tangent is rough, so its equation needs no more than this.
const TOLERANCE: f64 = 1e-3;

impl Correction {
    /// Takes the tangent at a wave number. `earlier` is the last at which one was taken. Returns the largest
    /// share of the error that this leaves, and notes that of each cell.
    fn take_tangent(&mut self, matter: &Matter, h: f64, [earlier, wave_number]: [f64; 2]) -> f64 {
        let (layout, medium) = (self.layout(), matter.medium());
        let (grid, speed) = (medium.grid(), medium.scaling().speed);
        let (length, ratio) = (speed * h, (earlier / wave_number).powi(2));
        let leak = (length * wave_number).powi(2) / 3.0;
        // The gray correction is no tangent, but lets all that responds diffuse.
        let after_gray = f64::from(self.short_at.is_empty());
        let each = |row: usize, (responses, sums): (&mut [f64], &mut [f64])| {
            let [total, _, tangent, exact, assumed, emitted] = lines(sums);
            matter.capacities(row, tangent);
            lanewise!(total.len(), write[total, tangent, exact, assumed, emitted], {
                let capacity = speed * tangent + TINY;
                (total, tangent, exact, assumed, emitted) = (0.0 * capacity + TINY, capacity, capacity, capacity, capacity);
            });
            for (group, response) in responses.chunks_exact_mut(total.len()).enumerate() {
                let (absorption, slope) =
                    (layout.row(matter.absorption_of(group), row), matter.emission(group, row)[1]);
                matter.damping([group, row], 1, [length, 1.0], response);
                lanewise!(total.len(), read[absorption, slope], write[response, total, tangent, exact, assumed, emitted], {
                    let (depth, leak) = (length * absorption, leak / response);
                    let (p, before) = (depth / (1.0 + depth + leak), depth / (1.0 + depth + ratio * leak));
                    (response, total) = (slope * p * p, total + slope * p);
                    (tangent, exact) = (tangent + slope * p * (1.0 + leak * (1.0 - p)), exact + slope * p * (1.0 + leak));
                    assumed = assumed + slope * before * (1.0 + leak * (ratio + (1.0 - ratio) * before).max(after_gray));
                    emitted = emitted + slope * depth;
                });
            }
            let across = (1..grid.dimension())
                .map(|axis| medium.metric().width(row * total.len(), axis))
                .fold(f64::INFINITY, f64::min);
            let [most] = lanewise!(total.len(), read[assumed, emitted, widths = &medium.metric().axis(0).widths], write[exact], max[most], {
                exact = (widths.min(across) * wave_number).if_below(4.0, (1.0 - exact / assumed.min(emitted)).max(0.0), 0.0);
                most = exact.max(most);
            });
            if grid.owns_row(row) { most } else { 0.0 }
        };
        let rows = RowLoop::new(grid.rows(), 4 * medium.groups() * grid.cells(0));
        grid.partition().largest(rows.reduce(
            (&mut self.responses[..], &mut self.sums[..]),
            each,
            f64::max,
        ))
    }

    /// Finds [`Correction::ripples`] from the R of the gray correction.
    pub(super) fn find_ripples(
        &mut self,
        Context { matter, accounts, .. }: Context<'_>,
        groups: &[LowOrder<'_>],
        h: f64,
        opacities_are_frozen: bool,
        solver: &mut dyn Solver,
    ) -> Result<(), Fault> {
        let (layout, metric, speed) =
            (self.layout(), matter.medium().metric(), matter.medium().scaling().speed);
        let mut earlier = 1.0 / metric.grid().longest_side();
        if !opacities_are_frozen {
            let all = std::iter::successors(Some(SPACING * earlier), |last| Some(SPACING * last));
            self.short_at =
                all.take_while(|wave_number| wave_number * metric.smallest_width() < 4.0).collect();
        }
        self.ripples.clear();
        for wave_number in std::mem::take(&mut self.short_at) {
            if self.take_tangent(matter, h, [earlier, wave_number]) < TUNING.ripple_shortfall
                && !opacities_are_frozen
            {
                continue;
            }
            earlier = wave_number;
            self.short_at.push(wave_number);
            let sums = &self.sums;
            layout.row_loop().for_each((self.operator.coefficients().0, &mut self.rhs[..]), |row, (mass, rhs)| {
                let [total, short, tangent] = [0, 1, 2].map(|line| layout.row(sums, SUMS * row + line));
                lanewise!(mass.len(), read[total, short, tangent], write[mass, rhs], { (mass, rhs) = ((tangent / total).min(1e100), speed * short); });
                metric.weigh(row, mass);
                metric.weigh(row, rhs);
            });
            self.add_diffusion(groups);
            self.missing.fill(0.0);
            accounts.lap(Phase::Matter);
            solve_on_cells(
                solver,
                &self.operator,
                &self.rhs,
                &mut self.missing,
                TOLERANCE,
                accounts,
            )?;
            let mut ripples = std::mem::take(&mut self.ripples);
            ripples.resize(self.missing.len(), 0.0);
            layout.row_loop().for_each(&mut ripples[..], |row, ripples| {
                let ([total, _, _, left, ..], missing) =
                    (self.sums(row), layout.row(&self.missing, row));
                lanewise!(ripples.len(), read[total, left, missing], write[ripples], {
                    ripples = ripples + left * missing / total;
                });
            });
            self.ripples = ripples;
        }
        Ok(())
    }
}
