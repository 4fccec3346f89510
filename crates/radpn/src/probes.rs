//! The histories of a run at its probes.

use radpn_io::{History, Probe};
use radpn_mesh::Grid;
use radpn_scheme::{Archive, Integrator};

/// A row is due when the time has moved by this share of the run, or by a hundredth of itself.
const SPACING: f64 = 2e-4;

pub(crate) struct Probes {
    /// For each probe: the cells around it that this rank owns, with their weights.
    stencils: Vec<Vec<(usize, f64)>>,
    pub(crate) history: History,
    last_row: f64,
}

/// Linear interpolation between centres, constant beyond the outermost.
fn stencil(grid: &Grid, at: &[f64]) -> Vec<(usize, f64)> {
    let (whole, mut terms, mut stride) = (grid.whole(), vec![(0, 1.0)], 1);
    for (axis, position) in at.iter().enumerate() {
        let last = whole.cells(axis) - 1;
        let index =
            ((position - whole.centre(axis, 0)) / whole.spacing(axis)).clamp(0.0, last as f64);
        let pair = [
            (index as usize, 1.0 - index.fract()),
            ((index as usize + 1).min(last), index.fract()),
        ];
        terms = terms
            .iter()
            .flat_map(|&(cell, weight)| pair.map(|(i, share)| (cell + i * stride, weight * share)))
            .collect();
        stride *= whole.cells(axis);
    }
    let (owned, first) = (grid.owned_cells(), grid.global_cell(grid.owned_cells().start));
    let local = |(cell, weight): (usize, f64)| {
        Some((cell.checked_sub(first)? + owned.start, weight)).filter(|term| term.0 < owned.end)
    };
    terms.into_iter().filter_map(local).collect()
}

impl Probes {
    pub(crate) fn new(probes: &[Probe], integrator: &dyn Integrator) -> Self {
        let fields = &["radiation_energy", "temperature", "radiation_temperature"]
            [..if integrator.matter().is_gray() { 3 } else { 1 }];
        let names = probes
            .iter()
            .flat_map(|probe| fields.iter().map(|field| format!("{field}:{}", probe.name)));
        let stencils = probes
            .iter()
            .map(|probe| stencil(integrator.matter().medium().grid(), &probe.at))
            .collect();
        Self { stencils, history: History::new(names), last_row: f64::NEG_INFINITY }
    }

    /// Adds a row if one is due, or if `forced` and this time has none.
    pub(crate) fn record(
        &mut self,
        [time, end]: [f64; 2],
        forced: bool,
        integrator: &dyn Integrator,
    ) {
        let gap = time - self.last_row;
        if self.stencils.is_empty()
            || gap <= 0.0
            || !forced && gap < (SPACING * end).min(0.01 * time)
        {
            return;
        }
        let matter = integrator.matter();
        let (grid, scaling) = (matter.medium().grid(), matter.medium().scaling());
        self.last_row = time;
        self.history.values.push(time);
        for stencil in &self.stencils {
            let mean = |value: &dyn Fn(usize) -> f64| {
                stencil.iter().map(|&(cell, weight)| weight * value(cell)).sum()
            };
            let phi = mean(&|cell| integrator.phi(cell / grid.cells(0))[cell % grid.cells(0)]);
            let [phi, temperature] = grid.partition().totals([
                phi,
                mean(&|cell| matter.temperature().get(cell).copied().unwrap_or(0.0)),
            ]);
            let row =
                [phi / scaling.constants.light_speed, temperature, scaling.temperature_of(phi)];
            self.history.values.extend(&row[..if matter.is_gray() { 3 } else { 1 }]);
        }
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        archive.numbers("last probe time", &mut [&mut self.last_row]);
        archive.list("probes", &mut self.history.values);
    }
}
