//! The fields of a run, in the user's units and on the user's mesh.

use radpn_io::Snapshot;
use radpn_mesh::Metric;
use radpn_timestep::Integrator;

use crate::run::Run;

impl Run {
    /// A scheme may hold a part of the mesh, or cut its cells. The values are empty on all ranks but the first.
    fn on_users_mesh(&self, values: impl Into<Vec<f64>>) -> Vec<f64> {
        let (medium, grid) = (self.state().matter.medium(), self.problem.mesh().grid());
        let values = medium.grid().partition().collect(values.into());
        if values.len() == grid.cell_count() {
            return values;
        }
        Metric::from(medium.metric().mesh()).average_onto(grid, values)
    }

    fn energy_density(&self, phi: &[f64]) -> Vec<f64> {
        let speed = self.state().matter.medium().scaling().constants.light_speed;
        phi.iter().map(|phi| phi / speed).collect()
    }

    /// E or T as a snapshot has it.
    pub(crate) fn plain_field(&self, name: &str) -> Option<Vec<f64>> {
        let (matter, phi) = (&self.state().matter, self.state().phi.total());
        match name {
            "radiation_energy" => Some(self.energy_density(&self.on_users_mesh(phi))),
            "temperature" if matter.is_thermal() => Some(self.on_users_mesh(matter.temperature())),
            _ => None,
        }
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let (state, mesh) = (self.state(), self.problem.mesh());
        let phi = self.on_users_mesh(state.phi.total());
        let mut fields = vec![("radiation_energy".into(), self.energy_density(&phi))];
        for (axis, name) in mesh.axis_names().iter().enumerate() {
            let flux: Vec<_> = (0..state.grid().cell_count())
                .map(|cell| self.integrator.radiation().flux(state, axis, cell))
                .collect();
            fields.push((format!("flux_{name}"), self.on_users_mesh(flux)));
        }
        if let Some(temperature) = self.plain_field("temperature") {
            let of_light =
                phi.iter().map(|&phi| state.matter.medium().scaling().temperature_of(phi));
            fields.extend([
                ("temperature".into(), temperature),
                ("radiation_temperature".into(), of_light.collect()),
            ]);
        }
        fields.push(("heating".into(), self.on_users_mesh(self.heating())));
        let walls = self.problem.open_sides().map(|side| (side, self.wall_flux(side))).collect();
        let snapshot = Snapshot::new(self.time(), mesh.clone(), fields).with_wall_fluxes(walls);
        let Some(groups) = self.problem.spectrum() else { return snapshot };
        let energies =
            state.phi.groups().iter().flat_map(|phi| self.on_users_mesh(self.energy_density(phi)));
        snapshot.with_groups(groups.edges(), energies.collect())
    }
}

/// For a P_N scheme: the size of the two highest degrees over that of φ, each summed over the volume.
pub(crate) fn highest_degree_share(integrator: &Integrator) -> Option<f64> {
    let (state, mut sizes) = (integrator.state(), Vec::new());
    for row in 0..state.grid().rows() {
        sizes.extend(integrator.radiation().highest_degrees(row)?.into_iter().map(f64::sqrt));
    }
    let metric = state.matter.medium().metric();
    let [size, phi] = state
        .grid()
        .partition()
        .totals([&sizes, state.phi.total()].map(|field| metric.sums(field)[1]));
    Some(Some(size / phi).filter(|share| share.is_finite()).unwrap_or(0.0))
}
