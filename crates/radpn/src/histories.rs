//! The histories of a run at its probes and its detectors, of its ledger, of its spectra, and of the paths of its matter.

use radpn_io::{History, Probe, Snapshot, Summary};
use radpn_mesh::{Metric, rounded};
use radpn_rays::Sight;
use radpn_timestep::Clock;
use radpn_transport::Archive;

use crate::Solution;
use crate::instruments::{Instrument, Reading};
use crate::moving::FLOW_FIELDS;
use crate::run::Run;

/// A row is due when the time has moved by this share of the run, or by a hundredth of that since the last jump of a drive.
const SPACING: f64 = 2e-4;

/// The same two shares for a row that needs rays.
const SPACING_OF_RAYS: [f64; 2] = [1e-2, 0.2];
/// So that no flash falls between two such rows, one is also due when the light that leaves a face has changed by this share.
const FLICKER: f64 = 0.05;
/// That light counts as at least this share of the brightest on its side.
const DIMMEST_FACE: f64 = 1e-4;
/// Rays ignore the time in which light crosses the mesh, so they cannot follow a flash that is shorter than this share of it.
const SHORTEST_FLASH: f64 = 0.25;

#[derive(Clone)]
pub(crate) struct Histories {
    /// For each probe: the cells around it that this rank owns, with their weights.
    stencils: Vec<Vec<(usize, f64)>>,
    /// For each probe that is traced: its place.
    traced: Vec<Option<Vec<f64>>>,
    /// For each probe: where it starts along the first axis.
    places: Vec<f64>,
    pub(crate) probes: History,
    pub(crate) detectors: History,
    pub(crate) ledger: History,
    /// It stays empty unless there are several groups, and a probe, a detector or an open side.
    pub(crate) spectra: History,
    /// If matter moves: where some of it has been, and where that started.
    pub(crate) paths: History,
    path_starts: Vec<f64>,
    last_row: f64,
    last_row_of_rays: f64,
    /// The light that left each face at that time, or its least share of the brightest.
    last_glow: Vec<f64>,
}

/// The light at one probe: φ of each group, and the flux along each axis.
struct ProbeLight {
    groups: Vec<f64>,
    flux: Vec<f64>,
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

/// The light that leaves each face of the open sides, which is all that a detector can see.
fn glow(run: &Run) -> Vec<f64> {
    let of_side = |side| {
        let fluxes = run.leaving_flux(side);
        let least = DIMMEST_FACE * fluxes.iter().copied().fold(0.0, f64::max);
        fluxes.into_iter().map(move |own| own.max(least))
    };
    run.problem.open_sides().flat_map(of_side).collect()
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
        let of_flow = [axes[0]].into_iter().chain(FLOW_FIELDS).filter(|_| run.problem.has_flow());
        let names = names.chain(
            probes
                .iter()
                .flat_map(|probe| of_flow.clone().map(|field| format!("{field}:{}", probe.name))),
        );
        let names = names.chain(
            probes
                .iter()
                .flat_map(|probe| axes.iter().map(|axis| format!("flux_{axis}:{}", probe.name))),
        );
        let starts = run.path_starts();
        let path = |&(start, is_surface): &(f64, bool)| {
            format!("{}:{:?}", if is_surface { "surface" } else { "path" }, rounded(start))
        };
        let stencils =
            probes.iter().map(|probe| stencil(state.matter.medium().metric(), &probe.at)).collect();
        let ledger = History::new(run.ledger.columns().into_iter());
        let groups =
            0..Some(state.matter.medium().groups()).filter(|&count| count > 1).unwrap_or(0);
        let places = probes
            .iter()
            .map(|probe| ("group_energy", probe.name.clone()))
            .chain(run.instruments.iter().map(|own| ("radiance", own.detector.name.clone())))
            .chain(run.ledger.leaving(&state.accounts).map(|side| ("leaving", side.0)))
            .chain(run.ledger.leaving(&state.accounts).map(|side| ("leaving_power", side.0)));
        let spectra = History::new(places.flat_map(|(quantity, place)| {
            groups.clone().map(move |group| format!("{quantity}_{group}:{place}"))
        }));
        Self {
            stencils,
            traced: probes.iter().map(|probe| probe.is_traced.then(|| probe.at.clone())).collect(),
            probes: History::new(names),
            detectors: History::new(run.instruments.iter().flat_map(Instrument::columns)),
            ledger,
            spectra,
            paths: History::new(starts.iter().map(path)),
            path_starts: starts.iter().map(|own| own.0).collect(),
            places: probes.iter().map(|probe| probe.at[0]).collect(),
            last_row: f64::NEG_INFINITY,
            last_row_of_rays: f64::NEG_INFINITY,
            last_glow: Vec::new(),
        }
    }

    fn has_traced_probes(&self) -> bool {
        self.traced.iter().any(Option::is_some)
    }

    fn needs_rays(&self) -> bool {
        self.has_traced_probes() || self.detectors.names().len() > 1
    }

    /// Adds a row if one is due, or if `forced` and this time has none. None is due on the way to a steady state.
    pub(crate) fn record(&mut self, run: &Run, forced: bool) {
        if !forced && run.seeks_steady_state() {
            return;
        }
        let (Clock { time, elapsed, .. }, end) = (run.integrator.clock(), run.progress().end);
        let spacing = |shares: [f64; 2]| (shares[0] * end).min(shares[1] * elapsed);
        let is_due = |last: &mut f64, spacing: f64| {
            let is_due = time > *last && (forced || time - *last >= spacing);
            *last = if is_due { time } else { *last };
            is_due
        };
        let (has_row, needs_rays) =
            (is_due(&mut self.last_row, spacing([SPACING, 0.01])), self.needs_rays());
        if has_row {
            self.ledger.values.push(time);
            self.ledger.values.extend(run.ledger.row(&run.integrator));
            let places = self.path_starts.iter().map(|&start| run.place_of(start));
            self.paths
                .values
                .extend([time].into_iter().chain(places).filter(|_| !self.path_starts.is_empty()));
        }
        let mut has_whole_row = has_row;
        if needs_rays {
            let (glow, mut spacing) = (glow(run), spacing(SPACING_OF_RAYS));
            let differs = |(now, last): (&f64, &f64)| (now - last).abs() > FLICKER * now.max(*last);
            // A traced probe can see a flash that no face does.
            if self.has_traced_probes() || glow.iter().zip(&self.last_glow).any(differs) {
                let crossing =
                    run.problem.mesh().grid().longest_side() / run.problem.speed_of_light();
                spacing = spacing.min(SHORTEST_FLASH * crossing);
            }
            has_whole_row = is_due(&mut self.last_row_of_rays, spacing);
            if has_whole_row {
                self.last_glow = glow;
            }
        }
        let has_probe_row = !self.stencils.is_empty()
            && if self.has_traced_probes() { has_whole_row } else { has_row };
        if !has_probe_row && !has_whole_row {
            return;
        }
        let scene = (needs_rays && has_whole_row).then(|| run.scene());
        let sight = scene.as_ref().and_then(|own| run.sight(own));
        let lights = self.lights(run, sight.as_ref());
        if has_probe_row {
            self.record_probes(time, run, &lights);
        }
        let read = |sight: &Sight<'_>| {
            run.present_instruments().iter().map(|own| own.read(sight, &run.problem)).collect()
        };
        let readings: Vec<_> = sight.as_ref().map(read).unwrap_or_default();
        if !readings.is_empty() {
            self.detectors
                .values
                .extend([time].into_iter().chain(readings.iter().flat_map(|own| own.values)));
        }
        if has_whole_row && self.spectra.names().len() > 1 {
            self.record_spectra(time, run, &lights, &readings);
        }
    }

    /// A traced probe takes what has collided from its rays, and the rest from the cells as any other does.
    fn lights(&self, run: &Run, sight: Option<&Sight<'_>>) -> Vec<ProbeLight> {
        let (state, grid) = (run.state(), run.state().grid());
        let (groups, axes) = (0..state.phi.groups().len(), 0..grid.dimension());
        let mut values = Vec::new();
        for (stencil, traced) in self.stencils.iter().zip(&self.traced) {
            let mean = |value: &dyn Fn(usize) -> f64| {
                stencil.iter().map(|&(cell, weight)| weight * value(cell)).sum::<f64>()
            };
            let collided = |group: usize, cell: usize| {
                if traced.is_some() { 0.0 } else { state.phi.groups()[group][cell] }
            };
            values.extend(
                groups.clone().map(|group| {
                    mean(&|cell| collided(group, cell) + state.uncollided(group, cell))
                }),
            );
            let flux = if traced.is_some() { Run::uncollided_flux } else { Run::flux };
            values.extend(axes.clone().map(|axis| mean(&|cell| flux(run, axis, cell))));
        }
        grid.partition().communicator().sum(&mut values);
        let of_probe = |(values, traced): (&mut [f64], &Option<Vec<f64>>)| {
            let from_rays = sight
                .zip(traced.as_ref())
                .map(|(sight, at)| sight.light_at(&[&[run.place_of(at[0])], &at[1..]].concat()));
            values.iter_mut().zip(from_rays.unwrap_or_default()).for_each(|(sum, own)| *sum += own);
            ProbeLight { groups: values[groups.clone()].into(), flux: values[groups.end..].into() }
        };
        values.chunks_mut(groups.len() + axes.len()).zip(&self.traced).map(of_probe).collect()
    }

    fn record_spectra(
        &mut self,
        time: f64,
        run: &Run,
        lights: &[ProbeLight],
        readings: &[Reading],
    ) {
        let speed = run.state().matter.medium().scaling().constants.light_speed;
        let leaving_power = run
            .problem
            .open_sides()
            .flat_map(|side| run.through(side))
            .map(|[net, incoming]| net + incoming);
        let values = &mut self.spectra.values;
        values.push(time);
        values.extend(lights.iter().flat_map(|own| &own.groups).map(|phi| phi / speed));
        values.extend(readings.iter().flat_map(|own| &own.spectrum));
        values.extend(
            run.ledger.leaving(&run.state().accounts).flat_map(|side| side.1).chain(leaving_power),
        );
    }

    fn record_probes(&mut self, time: f64, run: &Run, lights: &[ProbeLight]) {
        let matter = &run.state().matter;
        let (grid, scaling) = (matter.medium().grid(), matter.medium().scaling());
        self.probes.values.push(time);
        for (stencil, light) in self.stencils.iter().zip(lights) {
            let warmth = stencil
                .iter()
                .map(|&(cell, weight)| weight * matter.temperature().get(cell).unwrap_or(&0.0));
            let phi: f64 = light.groups.iter().sum();
            let row = [
                phi / scaling.constants.light_speed,
                grid.partition().total(warmth.sum()),
                scaling.temperature_of(phi),
            ];
            self.probes.values.extend(&row[..if matter.is_thermal() { 3 } else { 1 }]);
        }
        let flow = run.flow_in_corners();
        for ((stencil, &start), fields) in
            self.stencils.iter().zip(&self.places).zip(flow.iter().cycle())
        {
            let mean = |field: &Vec<f64>| {
                stencil.iter().map(|&(corner, weight)| weight * field[corner]).sum::<f64>()
            };
            self.probes
                .values
                .extend([run.place_of(start)].into_iter().chain(fields.iter().map(mean)));
        }
        self.probes.values.extend(lights.iter().flat_map(|own| &own.flux));
    }

    pub(crate) fn into_solution(self, summary: Summary, snapshots: Vec<Snapshot>) -> Solution {
        let Self { probes, ledger, spectra, detectors, paths, .. } = self;
        Solution { summary, snapshots, probes, ledger, spectra, detectors, paths }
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
        if !self.path_starts.is_empty() {
            archive.list("paths", &mut self.paths.values);
        }
        if self.needs_rays() {
            archive.numbers("last row of rays", &mut [&mut self.last_row_of_rays]);
            archive.list("last glow", &mut self.last_glow);
            archive.list("detectors", &mut self.detectors.values);
        }
        if archive.format() < 3 {
            [&mut self.probes, &mut self.spectra].into_iter().for_each(History::pad_rates);
        }
    }
}
