//! The histories of a run at its probes, and of its ledger.

use radpn_io::{History, Probe};
use radpn_mesh::Metric;
use radpn_scheme::{Archive, Integrator};

use crate::Progress;
use crate::time_loop::TimeLoop;

/// A row is due when the time has moved by this share of the run, or by a hundredth of itself.
const SPACING: f64 = 2e-4;

pub(crate) struct Histories {
    /// For each probe: the cells around it that this rank owns, with their weights.
    stencils: Vec<Vec<(usize, f64)>>,
    pub(crate) probes: History,
    pub(crate) ledger: History,
    last_row: f64,
}

/// Linear interpolation between centres, constant beyond the outermost.
fn stencil(metric: &Metric, at: &[f64]) -> Vec<(usize, f64)> {
    let (mesh, grid, mut terms, mut stride) = (metric.mesh(), metric.grid(), vec![(0, 1.0)], 1);
    for (axis, position) in at.iter().enumerate() {
        let (last, holder) = (mesh.grid().cells(axis) - 1, mesh.index_at(axis, *position));
        let below = holder.saturating_sub(usize::from(*position < mesh.centre(axis, holder)));
        let [from, to] = [below, (below + 1).min(last)].map(|index| mesh.centre(axis, index));
        let share = if to > from { ((position - from) / (to - from)).max(0.0) } else { 0.0 };
        let pair = [(below, 1.0 - share), ((below + 1).min(last), share)];
        terms = terms
            .iter()
            .flat_map(|&(cell, weight)| pair.map(|(i, share)| (cell + i * stride, weight * share)))
            .collect();
        stride *= mesh.grid().cells(axis);
    }
    let (owned, first) = (grid.owned_cells(), grid.global_cell(grid.owned_cells().start));
    let local = |(cell, weight): (usize, f64)| {
        Some((cell.checked_sub(first)? + owned.start, weight)).filter(|term| term.0 < owned.end)
    };
    terms.into_iter().filter_map(local).collect()
}

impl Histories {
    pub(crate) fn new(probes: &[Probe], time_loop: &TimeLoop) -> Self {
        let integrator = time_loop.integrator();
        let fields = &["radiation_energy", "temperature", "radiation_temperature"]
            [..if integrator.matter().is_gray() { 3 } else { 1 }];
        let names = probes
            .iter()
            .flat_map(|probe| fields.iter().map(|field| format!("{field}:{}", probe.name)));
        let stencils = probes
            .iter()
            .map(|probe| stencil(integrator.matter().medium().metric(), &probe.at))
            .collect();
        let ledger = History::new(time_loop.ledger_columns().into_iter());
        Self { stencils, probes: History::new(names), ledger, last_row: f64::NEG_INFINITY }
    }

    /// Adds a row if one is due, or if `forced` and this time has none.
    pub(crate) fn record(&mut self, time_loop: &TimeLoop, forced: bool) {
        let Progress { time, end, .. } = time_loop.progress();
        let gap = time - self.last_row;
        if gap <= 0.0 || !forced && gap < (SPACING * end).min(0.01 * time) {
            return;
        }
        self.last_row = time;
        self.ledger.values.push(time);
        self.ledger.values.extend(time_loop.ledger_row());
        if !self.stencils.is_empty() {
            self.record_probes(time, time_loop.integrator());
        }
    }

    fn record_probes(&mut self, time: f64, integrator: &dyn Integrator) {
        let matter = integrator.matter();
        let (grid, scaling) = (matter.medium().grid(), matter.medium().scaling());
        self.probes.values.push(time);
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
            self.probes.values.extend(&row[..if matter.is_gray() { 3 } else { 1 }]);
        }
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        archive.numbers("last probe time", &mut [&mut self.last_row]);
        archive.list("probes", &mut self.probes.values);
        if archive.format() > 1 {
            archive.list("history of the ledger", &mut self.ledger.values);
        }
    }
}
