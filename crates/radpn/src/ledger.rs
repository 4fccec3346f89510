//! The energy ledger in the user's units: its totals, and their parts by side and by material.

use radpn_io::Summary;
use radpn_parallel::lanewise;
use radpn_physics::Problem;
use radpn_timestep::Integrator;
use radpn_transport::{Accounts, State};

/// The share of what has passed through the sides that their sum may have lost.
const ROUND_OFF: f64 = 1e-13;

/// The name of the cells that lie in no material.
pub(crate) const VOID: &str = "void";

/// The distinct names of a problem's materials, and for each material the place of its name. Cells in
/// no material come last, if `has_void`.
pub(crate) fn distinct_names(problem: &Problem, has_void: bool) -> (Vec<String>, Vec<usize>) {
    let mut names: Vec<String> = Vec::new();
    let place = |name: String| {
        names.iter().position(|known| *known == name).unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        })
    };
    let places = problem
        .material_names()
        .into_iter()
        .chain(has_void.then(|| VOID.into()))
        .map(place)
        .collect();
    (names, places)
}

pub(crate) struct Ledger {
    /// The energy for which a scaled energy density of 1 stands in a relative volume of 1.
    unit: f64,
    is_thermal: bool,
    has_flow: bool,
    /// The index and the key of each open side.
    sides: Vec<(usize, String)>,
    /// See [`distinct_names`].
    names: Vec<String>,
    places: Vec<usize>,
}

impl Ledger {
    pub(crate) fn new(problem: &Problem, state: &State) -> Self {
        let (medium, count) = (state.matter.medium(), problem.material_count());
        let mut runs = (0..medium.grid().rows()).flat_map(|row| medium.materials_along(row));
        let has_void =
            medium.grid().partition().largest(f64::from(runs.any(|run| run.0 == count))) > 0.0;
        let (names, places) = distinct_names(problem, has_void);
        let sides = problem.open_sides().map(|side| (side.index(), problem.mesh().side_name(side)));
        Self {
            unit: medium.metric().unit_volume() / medium.scaling().epsilon,
            is_thermal: state.matter.is_thermal(),
            has_flow: problem.has_flow(),
            sides: sides.collect(),
            names,
            places,
        }
    }

    /// In the user's units. It serves for a power too.
    pub(crate) fn energy(&self, scaled: f64) -> f64 {
        self.unit * scaled
    }

    /// For each name: the energy of the material, and that of the radiation in it, with lasers.
    fn by_material(&self, state: &State) -> Vec<[f64; 2]> {
        let (matter, mut sums) = (&state.matter, vec![[0.0; 2]; self.names.len()]);
        let (medium, grid) = (matter.medium(), matter.medium().grid());
        for row in (0..grid.rows()).filter(|&row| grid.owns_row(row)) {
            let (across, volumes) = medium.metric().volumes(row);
            let in_flight = state
                .beams
                .iter()
                .flat_map(|beams| (0..=beams.laser()).map(|colour| beams.light(colour)));
            let lights = [state.phi.total()]
                .into_iter()
                .chain(in_flight)
                .map(|field| (1, field, across / medium.scaling().speed));
            for (material, cells) in medium.materials_along(row) {
                for (part, field, factor) in
                    [(0, matter.energy(), across)].into_iter().chain(lights.clone())
                {
                    let (values, volumes) = (
                        grid.row(field, row).get(cells.clone()).unwrap_or_default(),
                        &volumes[cells.start..],
                    );
                    sums[self.places[material]][part] += factor
                        * lanewise!(values.len(), read[values, volumes], sum[total], { total = total + values * volumes; })
                            [0];
                }
            }
        }
        grid.partition().communicator().sum(sums.as_flattened_mut());
        sums.into_iter().map(|pair| pair.map(|sum| self.energy(sum))).collect()
    }

    fn outflow(&self, accounts: &Accounts) -> f64 {
        self.energy(accounts.earlier_outflow + accounts.flow.outflow.iter().sum::<f64>())
    }

    pub(crate) fn leaving(&self, accounts: &Accounts) -> impl Iterator<Item = (String, Vec<f64>)> {
        let sides = self.sides.iter().filter(|_| !accounts.leaving.is_empty());
        sides.map(|(side, name)| {
            (name.clone(), accounts.leaving.iter().map(|own| self.energy(own[*side])).collect())
        })
    }

    pub(crate) fn columns(&self) -> Vec<String> {
        let totals = ["source", "absorbed", "outflow"].map(String::from);
        let sides = self.sides.iter().map(|(_, name)| format!("outflow:{name}"));
        let parts = &["material", "radiation"][usize::from(!self.is_thermal)..];
        let materials = self
            .names
            .iter()
            .flat_map(|name| parts.iter().map(move |part| format!("{part}:{name}")));
        let of_flow = ["kinetic", "work"].map(String::from).into_iter().filter(|_| self.has_flow);
        totals.into_iter().chain(sides).chain(materials).chain(of_flow).collect()
    }

    /// The kinetic energy, and the work so far, if matter moves.
    fn of_flow(&self, integrator: &Integrator) -> Option<[f64; 2]> {
        integrator
            .motion()
            .map(|own| [own.kinetic_energy(), own.work()].map(|sum| self.energy(sum)))
    }

    /// The values of [`Ledger::columns`] now.
    pub(crate) fn row(&self, integrator: &Integrator) -> Vec<f64> {
        let state = integrator.state();
        let (accounts, flow) = (&state.accounts, &state.accounts.flow);
        let totals = [self.energy(flow.source), self.energy(flow.absorbed), self.outflow(accounts)];
        let sides = self.sides.iter().map(|&(side, _)| {
            if accounts.earlier_outflow == 0.0 { self.energy(flow.outflow[side]) } else { f64::NAN }
        });
        let materials = self.by_material(state).into_iter();
        let materials =
            materials.flat_map(|pair| pair.into_iter().skip(usize::from(!self.is_thermal)));
        totals
            .into_iter()
            .chain(sides)
            .chain(materials)
            .chain(self.of_flow(integrator).into_iter().flatten())
            .collect()
    }

    /// Writes it into a summary, which has the time and the powers already.
    pub(crate) fn report(&self, integrator: &Integrator, summary: &mut Summary) {
        let (state, census) = (integrator.state(), integrator.census());
        let accounts = &state.accounts;
        summary.leaving_by_side = self.leaving(accounts).collect();
        let (energy, flow) = (&mut summary.energy, &accounts.flow);
        [energy.initial, energy.last] = [census.initial, census.total].map(|sum| self.energy(sum));
        [energy.source, energy.absorbed] = [flow.source, flow.absorbed].map(|sum| self.energy(sum));
        energy.outflow = self.outflow(accounts);
        [energy.kinetic, energy.work] = self.of_flow(integrator).unwrap_or_default();
        if summary.steady {
            // Far more passes through in an endless step than stays, so the sum over the sides has lost its digits.
            let implied = (energy.initial - energy.last) + (energy.source - energy.absorbed);
            let incoming =
                summary.power.as_ref().map_or(0.0, |power| power.incoming) * summary.time;
            let passed = incoming + self.energy(flow.outflow.iter().map(|side| side.abs()).sum());
            if (implied - energy.outflow).abs() <= ROUND_OFF * passed {
                energy.outflow = implied;
            }
        }
        let sides = self.sides.iter().filter(|_| accounts.earlier_outflow == 0.0);
        summary.outflow_by_side =
            sides.map(|(side, name)| (name.clone(), self.energy(flow.outflow[*side]))).collect();
        summary.energy_by_material =
            self.names.iter().cloned().zip(self.by_material(state)).map(Into::into).collect();
    }
}
