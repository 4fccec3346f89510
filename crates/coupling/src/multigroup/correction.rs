//! The gray correction of Morel, Larsen and Matzen (JQSRT 34, 1985).
//!
//! The groups have been solved with the emission of a guessed T, which leaves the material short of an energy R.
//! What is missing from each φ is taken to be ξe, with a spectrum ξ that adds up to 1. With z = hσₐ, the capacity
//! K = C_v + Σ zB′, and each group's conductance D, the sum of the groups' equations is
//!
//! ```text
//! (1 + c Σ zξ C_v/K) e − ∇·(Σ ξD ∇e) = cR Σ zB′/K,        K δT = R + e Σ zξ
//! ```
//!
//! That conserves energy whatever ξ is. It is exact in a uniform medium with ξ ∝ zB′/(1 + cz).

use radpn_linear::{DiffusionOperator, Layout, Operator, Solver};
use radpn_mesh::Metric;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::simd::{fetch_next_row, fetch_values};
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Fault, Matter};
use radpn_transport::{BySide, Context, LowOrder, Phase, solve_on_cells};
use radpn_tuning::TUNING;

use crate::conduction::GrayLight;

/// Keeps a cell without capacity from dividing by zero.
pub(super) const TINY: f64 = 1e-200;

/// The lines of a row in `sums`.
pub(super) const SUMS: usize = 6;

pub(super) struct Correction {
    pub(super) operator: DiffusionOperator,
    /// By row and group: ξ before it is scaled to add up to 1.
    pub(super) responses: Aligned,
    /// By row: the sum of those, R, Σ zξ, K, Σ zB′, and C_v + Σ wB′ with w = z/(1 + cz).
    pub(super) sums: Aligned,
    pub(super) rhs: Aligned,
    /// e
    pub(super) missing: Aligned,
    /// K δT, and then what that raises U + Σ wB by.
    pub(super) heat: Aligned,
    /// The wave numbers at which it falls far short, and what T must move by besides. That is empty without any.
    pub(super) short_at: Vec<f64>,
    pub(super) ripples: Vec<f64>,
}

pub(super) fn lines<const N: usize>(values: &mut [f64]) -> [&mut [f64]; N] {
    let mut lines = values.chunks_exact_mut(values.len() / N);
    std::array::from_fn(|_| lines.next().unwrap_or_default())
}

impl Correction {
    pub(super) fn new(metric: &Metric, periodic: [bool; 3], groups: usize) -> Self {
        let [responses, sums, rhs, missing, heat] = [groups, SUMS, 1, 1, 1]
            .map(|count| Aligned::zeros(count * metric.grid().cell_count(), 0));
        Self {
            operator: DiffusionOperator::on(metric, periodic),
            responses,
            sums,
            rhs,
            missing,
            heat,
            short_at: Vec::new(),
            ripples: Vec::new(),
        }
    }

    pub(super) fn layout(&self) -> Layout {
        self.operator.layout()
    }

    pub(super) fn sums(&self, row: usize) -> [&[f64]; SUMS] {
        std::array::from_fn(|line| self.layout().row(&self.sums, SUMS * row + line))
    }

    /// ξ of a group in a cell.
    fn share(&self, group: usize, groups: usize, cell: usize) -> f64 {
        let width = self.operator.shape().cells[0];
        let (row, i) = (cell / width, cell % width);
        self.responses[(row * groups + group) * width + i] / self.sums[SUMS * row * width + i]
    }

    fn sum_groups(&mut self, matter: &Matter, groups: &[Aligned], h: f64) {
        let (layout, medium) = (self.layout(), matter.medium());
        let (speed, size) = (medium.scaling().speed, medium.grid().longest_side());
        // A group that leaks out of the mesh sooner than it is absorbed hardly responds.
        let (length, leak) = (speed * h, (speed * h / size).powi(2) / 3.0);
        let passing = TUNING.passing_share / medium.hottest().max(matter.hottest()).max(TINY);
        let rows = RowLoop::new(medium.grid().rows(), 4 * groups.len() * medium.grid().cells(0));
        rows.for_each((&mut self.responses[..], &mut self.sums[..]), |row, (responses, sums)| {
            sums.fill(0.0);
            let [total, short, taken, capacity, emitted, local] = lines(sums);
            let [energy, start] = [matter.energy(), matter.start()].map(|field| layout.row(field, row));
            matter.capacities(row, local);
            lanewise!(total.len(), read[energy, start, local], write[short, capacity], { (short, capacity) = (start - energy, local + TINY); });
            for ((index, group), response) in groups.iter().enumerate().zip(responses.chunks_exact_mut(total.len())) {
                let ([planck, slope], [absorption, phi]) = (matter.emission(index, row), [matter.absorption_of(index), group].map(|field| layout.row(field, row)));
                fetch_next_row(phi);
                matter.damping([index, row], 1, [length, 1.0], response);
                lanewise!(total.len(), read[planck, slope, absorption, phi], write[response, total, short, taken, emitted, local], {
                    let z = h * absorption;
                    let kept = 1.0 / (1.0 + speed * z);
                    response = speed * z * slope / (1.0 + speed * z + leak / response) + passing * (phi * kept).abs() * kept + TINY;
                    (total, taken, emitted) = (total + response, taken + z * response, emitted + z * slope);
                    (short, local) = (short + z * kept * (phi - planck), local + z * kept * slope);
                });
            }
            lanewise!(total.len(), read[total, emitted], write[taken, capacity], { (taken, capacity) = (taken / total, capacity + emitted); });
        });
    }

    fn assemble(&mut self, matter: &Matter, groups: &[LowOrder<'_>]) {
        let (layout, shape, metric, speed) = (
            self.layout(),
            *self.operator.shape(),
            matter.medium().metric(),
            matter.medium().scaling().speed,
        );
        let (width, sums, mass) = (shape.cells[0], &self.sums, self.operator.coefficients().0);
        layout.row_loop().for_each((mass, &mut self.rhs[..]), |row, (mass, rhs)| {
            let [_, short, taken, capacity, emitted, _] = std::array::from_fn(|line| layout.row(sums, SUMS * row + line));
            matter.capacities(row, mass);
            lanewise!(width, read[short, taken, capacity, emitted], write[mass, rhs], {
                (mass, rhs) = (1.0 + speed * taken * ((mass + TINY) / capacity), speed * short * (emitted / capacity));
            });
            metric.weigh(row, mass);
            metric.weigh(row, rhs);
        });
        self.add_diffusion(groups);
    }

    /// Completes the operator with the groups' conductances, each weighted by its part of the responses.
    pub(super) fn add_diffusion(&mut self, groups: &[LowOrder<'_>]) {
        let (layout, shape) = (self.layout(), *self.operator.shape());
        let (width, responses, sums, conductances) =
            (shape.cells[0], &self.responses, &self.sums, self.operator.coefficients().1);
        for (axis, conductance) in conductances.into_iter().enumerate().take(shape.dimension) {
            // A face has the spectrum of both its cells, of which the one that responds more counts more.
            RowLoop::new(shape.rows(), groups.len() * width).for_each(conductance, |row, out| {
                let (before, shift) = if axis == 0 { (row, 1) } else { (shape.beside(row, axis)[0], 0) };
                out.fill(0.0);
                for (index, group) in groups.iter().enumerate() {
                    let [here, there] = [row, before].map(|row| layout.row(responses, row * groups.len() + index));
                    let (own, inner) = (layout.row(group.operator.conductance(axis), row), &mut out[shift..]);
                    fetch_next_row(own);
                    lanewise!(width - shift, read[own = &own[shift..], here = &here[shift..], there], write[inner], { inner = inner + own * (here + there); });
                    out[..shift].iter_mut().for_each(|first| *first += own[0] * (here[0] + there[width - 1]));
                }
                let ([here, there], inner) = ([row, before].map(|row| layout.row(sums, SUMS * row)), &mut out[shift..]);
                lanewise!(width - shift, read[here = &here[shift..], there], write[inner], { inner = inner / (here + there); });
                out[..shift].iter_mut().for_each(|first| *first /= here[0] + there[width - 1]);
            });
        }
        for place in 0..groups[0].walls.len() {
            let (cell, conductance) = self.wall(groups, place);
            self.operator.add_wall(cell, conductance);
        }
        self.operator.finish();
        layout.partition().exchange(&mut self.rhs);
    }

    /// The cell of one link to a wall, and the mean of its conductances.
    fn wall(&self, groups: &[LowOrder<'_>], place: usize) -> (usize, f64) {
        let cell = groups[0].walls[place].cell;
        let of_group = |index: usize| {
            groups[index].walls[place].conductance * self.share(index, groups.len(), cell)
        };
        (cell, (0..groups.len()).map(of_group).sum())
    }

    /// The light of all groups, as [`Correction::apply`] has just taken it.
    pub(super) fn describe(&self, groups: &[LowOrder<'_>], light: &mut GrayLight) {
        let (width, walls) = (self.operator.shape().cells[0], 0..groups[0].walls.len());
        let exchange = |cell: usize| [2, 4].map(|line| self.sums(cell / width)[line][cell % width]);
        light.describe(&self.operator, walls.map(|place| self.wall(groups, place)), exchange);
    }

    /// Scales e so that what the solver has left of its equation adds up to no energy.
    fn close_balance(&mut self) {
        let (layout, mass) = (self.layout(), self.operator.mass());
        let of_row = |row: usize| {
            let [rhs, mass, missing] =
                [&self.rhs, mass, &self.missing].map(|field| layout.row(field, row));
            lanewise!(rhs.len(), read[rhs, mass, missing], sum[left, size], { (left, size) = (left + (rhs - mass * missing), size + mass * missing.abs()); })
        };
        let rows = (0..self.operator.shape().rows()).filter(|&row| layout.owns(row));
        let [left, size] = layout
            .partition()
            .totals(rows.map(of_row).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]));
        if size > 0.0 {
            self.missing.iter_mut().for_each(|missing| *missing += left * (missing.abs() / size));
        }
    }

    /// Finds the correction and [`Correction::heat`]. Each group's φ* becomes its φ less the part c w B(T)
    /// that [`add_emission`] brings back at the new T, and its outflow gets what the correction sends out.
    pub(super) fn apply(
        &mut self,
        Context { matter, phi, outflow, accounts, .. }: Context<'_>,
        groups: &[LowOrder<'_>],
        h: f64,
        solver: &mut dyn Solver,
    ) -> Result<(), Fault> {
        self.sum_groups(matter, phi.groups(), h);
        self.assemble(matter, groups);
        self.missing.fill(0.0);
        accounts.lap(Phase::Matter);
        let tolerance = TUNING.gray_correction_tolerance;
        solve_on_cells(solver, &self.operator, &self.rhs, &mut self.missing, tolerance, accounts)?;
        self.close_balance();

        let (layout, count, speed, mut heat) = (
            self.layout(),
            groups.len(),
            matter.medium().scaling().speed,
            std::mem::take(&mut self.heat),
        );
        layout.row_loop().for_each(&mut heat[..], |row, heat| {
            let [_, short, taken, ..] = self.sums(row);
            lanewise!(heat.len(), read[short, taken, missing = layout.row(&self.missing, row)], write[heat], { heat = short + missing * taken; });
        });
        let (owned, width) = (matter.medium().grid().owned_cells(), self.operator.shape().cells[0]);
        let (responses, sums, missing) = (&self.responses, &self.sums, &self.missing);
        RowLoop::new(count, missing.len()).for_each(phi.groups_mut(), |index, group| {
            layout.row_loop().for_each(&mut group[0][..], |row, phi| {
                let [total, _, _, capacity, ..]: [_; SUMS] = std::array::from_fn(|line| layout.row(sums, SUMS * row + line));
                let [absorption, missing, heat] = [matter.absorption_of(index), missing, &heat].map(|field| layout.row(field, row));
                let (response, slope) = (layout.row(responses, row * count + index), matter.emission(index, row)[1]);
                fetch_values(response, count * width, width);
                fetch_values(slope, 2 * count * width, width);
                lanewise!(width, read[total, capacity, absorption, missing, heat, response, slope], write[phi], {
                    let depth = speed * h * absorption;
                    phi = (phi - depth * slope / capacity * heat) / (1.0 + depth) + response / total * missing;
                });
            });
        });
        for (index, group) in groups.iter().enumerate() {
            let mut sent = BySide::default();
            for link in group.walls.iter().filter(|link| owned.contains(&link.cell)) {
                sent[link.side.index()] += link.conductance
                    * self.share(index, count, link.cell)
                    * self.missing[link.cell];
            }
            outflow[index].iter_mut().zip(sent).for_each(|(own, sent)| *own += sent);
        }
        layout.row_loop().for_each(&mut heat[..], |row, heat| {
            let [_, _, _, capacity, _, local] = self.sums(row);
            lanewise!(heat.len(), read[capacity, local], write[heat], { heat = heat * ((local + TINY) / capacity); });
        });
        self.heat = heat;
        Ok(())
    }
}

/// Completes each φ with c w B(T).
pub(super) fn add_emission(layout: Layout, matter: &Matter, groups: &mut [Aligned], h: f64) {
    let length = matter.medium().scaling().speed * h;
    RowLoop::new(groups.len(), matter.energy().len()).for_each(groups, |index, group| {
        layout.row_loop().for_each(&mut group[0][..], |row, phi| {
            let (absorption, planck) =
                (layout.row(matter.absorption_of(index), row), matter.emission(index, row)[0]);
            lanewise!(phi.len(), read[absorption, planck], write[phi], {
                phi = (phi + length * absorption / (1.0 + length * absorption) * planck).flushed();
            });
        });
    });
}
