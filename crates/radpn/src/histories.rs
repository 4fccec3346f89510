//! The histories of a run at its probes, of its ledger, and of its spectra.

use radpn_io::{History, Probe, Snapshot, Summary};
use radpn_mesh::Metric;
use radpn_timestep::Clock;
use radpn_transport::Archive;

use crate::Solution;
use crate::run::Run;

/// A row is due when the time has moved by this share of the run, or by a hundredth of that since the last jump of a drive.
const SPACING: f64 = 2e-4;

#[derive(Clone)]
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
    pub(crate) fn new(probes: &[Probe], run: &Run) -> Self {
        let state = run.state();
        let fields = &["radiation_energy", "temperature", "radiation_temperature"]
            [..if state.matter.is_thermal() { 3 } else { 1 }];
        let names = probes
            .iter()
            .flat_map(|probe| fields.iter().map(|field| format!("{field}:{}", probe.name)));
        let axes = run.problem.mesh().axis_names();
        let names = names.chain(
            probes
                .iter()
                .flat_map(|probe| axes.iter().map(|axis| format!("flux_{axis}:{}", probe.name))),
        );
        let stencils =
            probes.iter().map(|probe| stencil(state.matter.medium().metric(), &probe.at)).collect();
        let ledger = History::new(run.ledger.columns().into_iter());
        let groups =
            0..Some(state.matter.medium().groups()).filter(|&count| count > 1).unwrap_or(0);
        let places = probes
            .iter()
            .map(|probe| ("group_energy", probe.name.clone()))
            .chain(run.ledger.leaving(&state.accounts).map(|side| ("leaving", side.0)))
            .chain(run.ledger.leaving(&state.accounts).map(|side| ("leaving_power", side.0)));
        let spectra = History::new(places.flat_map(|(quantity, place)| {
            groups.clone().map(move |group| format!("{quantity}_{group}:{place}"))
        }));
        Self { stencils, probes: History::new(names), ledger, spectra, last_row: f64::NEG_INFINITY }
    }

    /// Adds a row if one is due, or if `forced` and this time has none. None is due on the way to a steady state.
    pub(crate) fn record(&mut self, run: &Run, forced: bool) {
        if !forced && run.seeks_steady_state() {
            return;
        }
        let (Clock { time, elapsed, .. }, end) = (run.integrator.clock(), run.progress().end);
        let gap = time - self.last_row;
        if gap <= 0.0 || !forced && gap < (SPACING * end).min(0.01 * elapsed) {
            return;
        }
        self.last_row = time;
        self.ledger.values.push(time);
        self.ledger.values.extend(run.ledger.row(run.state()));
        if !self.stencils.is_empty() {
            self.record_probes(time, run);
        }
        if self.spectra.names().len() > 1 {
            self.record_spectra(time, run);
        }
    }

    fn record_spectra(&mut self, time: f64, run: &Run) {
        let (state, medium) = (run.state(), run.state().matter.medium());
        let speed = medium.scaling().constants.light_speed;
        let energy = |stencil: &[(usize, f64)], group: usize| {
            stencil
                .iter()
                .map(|&(cell, weight)| weight * state.phi.groups()[group][cell] / speed)
                .sum()
        };
        let mut at_probes: Vec<f64> = self
            .stencils
            .iter()
            .flat_map(|stencil| (0..medium.groups()).map(|group| energy(stencil, group)))
            .collect();
        medium.grid().partition().communicator().sum(&mut at_probes);
        self.spectra.values.extend(
            [time]
                .into_iter()
                .chain(at_probes)
                .chain(run.ledger.leaving(&state.accounts).flat_map(|side| side.1))
                .chain(
                    run.problem
                        .open_sides()
                        .flat_map(|side| run.through(side))
                        .map(|[net, incoming]| net + incoming),
                ),
        );
    }

    fn record_probes(&mut self, time: f64, run: &Run) {
        let (state, matter) = (run.state(), &run.state().matter);
        let (grid, scaling) = (matter.medium().grid(), matter.medium().scaling());
        self.probes.values.push(time);
        for stencil in &self.stencils {
            let mean = |value: &dyn Fn(usize) -> f64| {
                stencil.iter().map(|&(cell, weight)| weight * value(cell)).sum()
            };
            let phi = mean(&|cell| state.phi.total()[cell]);
            let [phi, temperature] = grid.partition().totals([
                phi,
                mean(&|cell| matter.temperature().get(cell).copied().unwrap_or(0.0)),
            ]);
            let row =
                [phi / scaling.constants.light_speed, temperature, scaling.temperature_of(phi)];
            self.probes.values.extend(&row[..if matter.is_thermal() { 3 } else { 1 }]);
        }
        let (radiation, axes) = (run.integrator.radiation(), 0..grid.dimension());
        let flux = |stencil: &[(usize, f64)], axis| {
            stencil.iter().map(|&(cell, weight)| weight * radiation.flux(state, axis, cell)).sum()
        };
        let mut fluxes: Vec<f64> =
            self.stencils.iter().flat_map(|own| axes.clone().map(|axis| flux(own, axis))).collect();
        grid.partition().communicator().sum(&mut fluxes);
        self.probes.values.extend(fluxes);
    }

    pub(crate) fn into_solution(self, summary: Summary, snapshots: Vec<Snapshot>) -> Solution {
        let Self { probes, ledger, spectra, .. } = self;
        Solution { summary, snapshots, probes, ledger, spectra }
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
        if archive.format() < 3 {
            [&mut self.probes, &mut self.spectra].into_iter().for_each(History::pad_rates);
        }
    }
}
