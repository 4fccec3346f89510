//! The fields of a run, in the user's units and on the user's mesh.

use radpn_io::Snapshot;
use radpn_mesh::Remap;
use radpn_parallel::Aligned;
use radpn_timestep::Integrator;

use crate::run::Run;

impl Run {
    /// From the cells that the scheme holds to the user's, unless those are the same.
    pub(crate) fn remap(&self) -> Option<Remap> {
        let (own, users) =
            (self.state().matter.medium().metric().present_mesh(), self.present_mesh());
        (own != users).then(|| Remap::new(&own, &users))
    }

    /// A scheme may hold a part of the mesh, or other cells. The values are empty on all ranks but the first.
    fn on_users_mesh(&self, values: impl Into<Vec<f64>>) -> Vec<f64> {
        let values = self.state().grid().partition().collect(values.into());
        self.remap().filter(|_| !values.is_empty()).map(|own| own.means(&values)).unwrap_or(values)
    }

    fn light_on_users_mesh(&self, phi: &[f64]) -> Vec<f64> {
        let mut phi = self.on_users_mesh(phi);
        self.bounds.iter().for_each(|bounds| bounds.hold_light(&self.present_mesh(), &mut phi));
        phi
    }

    /// The sum of the groups.
    fn total_light(by_group: &[Vec<f64>]) -> Vec<f64> {
        (0..by_group[0].len()).map(|cell| by_group.iter().map(|own| own[cell]).sum()).collect()
    }

    fn light_by_group(&self) -> Vec<Vec<f64>> {
        let of_group = |(group, phi): (usize, &Aligned)| {
            let mut light = self.light_on_users_mesh(phi);
            if let Some(uncollided) = self
                .state()
                .beams
                .as_ref()
                .map(|beams| beams.light(group))
                .filter(|own| !own.is_empty())
            {
                light
                    .iter_mut()
                    .zip(self.on_users_mesh(uncollided))
                    .for_each(|(sum, own)| *sum += own.max(0.0));
            }
            light
        };
        self.state().phi.groups().iter().enumerate().map(of_group).collect()
    }

    /// Along an axis in a cell of this rank, with that of the beams.
    pub(crate) fn flux(&self, axis: usize, cell: usize) -> f64 {
        self.integrator.radiation().flux(self.state(), axis, cell)
            + self.uncollided_flux(axis, cell)
    }

    pub(crate) fn uncollided_flux(&self, axis: usize, cell: usize) -> f64 {
        self.state().beams.as_ref().map_or(0.0, |beams| beams.flux(axis, cell))
    }

    /// Under `auto` it is that of the mean energy.
    fn temperature_on_users_mesh(&self) -> Vec<f64> {
        let matter = &self.state().matter;
        let Some(bounds) = &self.bounds else { return self.on_users_mesh(matter.temperature()) };
        let mut temperature = self.state().grid().partition().collect(matter.temperature().into());
        if let Some(remap) = self.remap() {
            let of_energy = matter.mean_temperatures(&remap, self.users_mesh.cell_count());
            if !temperature.is_empty() {
                // The slopes count in the cells that are cut.
                let rises =
                    remap.means(&temperature).into_iter().zip(remap.means_of_steps(&temperature));
                temperature = rises
                    .zip(of_energy)
                    .map(|((sloped, flat), own)| own + (sloped - flat))
                    .collect();
            }
        }
        bounds.hold_temperature(&mut temperature);
        temperature
    }

    fn energy_density(&self, phi: &[f64]) -> Vec<f64> {
        let speed = self.state().matter.medium().scaling().constants.light_speed;
        phi.iter().map(|phi| phi / speed).collect()
    }

    /// E or T as a snapshot has it.
    pub(crate) fn plain_field(&self, name: &str) -> Option<Vec<f64>> {
        match name {
            "radiation_energy" => {
                Some(self.energy_density(&Self::total_light(&self.light_by_group())))
            }
            "temperature" if self.state().matter.is_thermal() => {
                Some(self.temperature_on_users_mesh())
            }
            _ => None,
        }
    }

    /// A snapshot of those alone, and of a flow.
    pub(crate) fn plain_snapshot(&self) -> Snapshot {
        let field = |name: &str| Some((name.into(), self.plain_field(name)?));
        let fields = ["radiation_energy", "temperature"].into_iter().filter_map(field);
        Snapshot::new(self.time(), self.present_mesh(), fields.chain(self.flow_fields()).collect())
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let (state, mesh) = (self.state(), self.present_mesh());
        let by_group = self.light_by_group();
        let phi = Self::total_light(&by_group);
        let mut fields = vec![("radiation_energy".into(), self.energy_density(&phi))];
        for (axis, name) in mesh.axis_names().iter().enumerate() {
            let flux: Vec<_> =
                (0..state.grid().cell_count()).map(|cell| self.flux(axis, cell)).collect();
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
        fields.extend(self.flow_fields());
        let walls = self.problem.open_sides().map(|side| (side, self.wall_flux(side))).collect();
        let mut snapshot =
            Snapshot::new(self.time(), mesh, fields).with_walls([walls, self.wall_temperatures()]);
        let scene = (!self.instruments.is_empty()).then(|| self.scene());
        if let Some((scene, sight)) = scene.as_ref().and_then(|own| Some((own, self.sight(own)?))) {
            snapshot = snapshot.with_images(
                self.present_instruments().iter().filter_map(|own| own.image(&sight)).collect(),
                scene.to_bytes(),
            );
        }
        let Some(groups) = self.problem.spectrum() else { return snapshot };
        snapshot.with_groups(groups.edges(), self.energy_density(&by_group.concat()))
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
    Some(
        Some(size / (phi + state.uncollided_light()))
            .filter(|share| share.is_finite())
            .unwrap_or(0.0),
    )
}
