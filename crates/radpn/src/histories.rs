//! The histories of a run at its probes, of its ledger, and of its spectra.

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
    /// It stays empty unless there are several groups, and a probe or an open side.
    pub(crate) spectra: History,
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
            [..if integrator.matter().is_thermal() { 3 } else { 1 }];
        let names = probes
            .iter()
            .flat_map(|probe| fields.iter().map(|field| format!("{field}:{}", probe.name)));
        let stencils = probes
            .iter()
            .map(|probe| stencil(integrator.matter().medium().metric(), &probe.at))
            .collect();
        let ledger = History::new(time_loop.ledger_columns().into_iter());
        let groups =
            0..Some(integrator.matter().medium().groups()).filter(|&count| count > 1).unwrap_or(0);
        let places = probes
            .iter()
            .map(|probe| ("group_energy", probe.name.clone()))
            .chain(time_loop.leaving().map(|side| ("leaving", side.0)));
        let spectra = History::new(places.flat_map(|(quantity, place)| {
            groups.clone().map(move |group| format!("{quantity}_{group}:{place}"))
        }));
        Self { stencils, probes: History::new(names), ledger, spectra, last_row: f64::NEG_INFINITY }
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
        if self.spectra.names().len() > 1 {
            self.record_spectra(time, time_loop);
        }
    }

    fn record_spectra(&mut self, time: f64, time_loop: &TimeLoop) {
        let (integrator, medium) =
            (time_loop.integrator(), time_loop.integrator().matter().medium());
        let (width, speed) = (medium.grid().cells(0), medium.scaling().constants.light_speed);
        let energy = |stencil: &[(usize, f64)], group: usize| {
            stencil
                .iter()
                .map(|&(cell, weight)| {
                    weight * integrator.phi_of_group(group, cell / width)[cell % width] / speed
                })
                .sum()
        };
        let mut at_probes: Vec<f64> = self
            .stencils
            .iter()
            .flat_map(|stencil| (0..medium.groups()).map(|group| energy(stencil, group)))
            .collect();
        medium.grid().partition().communicator().sum(&mut at_probes);
        self.spectra.values.extend(
            [time].into_iter().chain(at_probes).chain(time_loop.leaving().flat_map(|side| side.1)),
        );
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
            self.probes.values.extend(&row[..if matter.is_thermal() { 3 } else { 1 }]);
        }
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        archive.numbers("last probe time", &mut [&mut self.last_row]);
        archive.list("probes", &mut self.probes.values);
        if archive.format() > 1 {
            archive.list("history of the ledger", &mut self.ledger.values);
        }
        if self.spectra.names().len() > 1 {
            archive.list("spectra", &mut self.spectra.values);
        }
    }
}
