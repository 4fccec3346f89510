//! The last resort that keeps E and T from being negative, for a transport that promises this.
//!
//! What is negative at the end of a stage is of the size of the iteration's error, or of the overshoot of a second
//! stage. It is raised to zero, at the cost of one share of all that has taken part in the stage.

use radpn_physics::Fault;
use radpn_transport::State;

pub(crate) fn remove_negative_energy(state: &mut State) -> Result<(), Fault> {
    let [light, material] = state.has_negative_energy();
    if !light && !material {
        return Ok(());
    }
    // Where beams or conduction have heated cold material, that may be all that has taken part.
    let material = material || state.heats_voids() && state.matter.is_thermal();
    let State { matter, phi, .. } = state;
    let (metric, speed) = (matter.medium().metric(), matter.medium().scaling().speed);
    // What a cell's material may give, or if that is negative, what it lacks.
    let spare: Vec<_> = matter
        .energy()
        .iter()
        .zip(matter.start())
        .filter(|_| material)
        .map(|(&now, start)| now.min((now - start).abs()))
        .collect();
    let fields = phi
        .groups()
        .iter()
        .map(|phi| (&phi[..], 1.0 / speed))
        .chain(material.then_some((&spare[..], 1.0)));
    let [mut lacking, mut held] = [0.0; 2];
    for (field, factor) in fields {
        for (row, values) in field.chunks_exact(metric.grid().cells(0)).enumerate() {
            let (across, volumes) = metric.volumes(row);
            let sums = radpn_parallel::lanewise!(values.len(), read[values, volumes], sum[below, above], {
                (below, above) = (below - values.min(0.0) * volumes, above + values.max(0.0) * volumes);
            });
            (lacking, held) =
                (lacking + factor * across * sums[0], held + factor * across * sums[1]);
        }
    }
    let share = lacking / held.max(f64::MIN_POSITIVE);
    if share >= 1.0 {
        let lowest = |a: &usize, b: &usize| phi.total()[*a].total_cmp(&phi.total()[*b]);
        let cell = (0..phi.total().len()).min_by(lowest).unwrap_or(0);
        return Err(Fault::new(cell, "the energy would be negative; try a shorter step"));
    }
    phi.groups_mut()
        .iter_mut()
        .flat_map(|group| group.iter_mut())
        .for_each(|phi| *phi = phi.max(0.0) * (1.0 - share));
    phi.add_up();
    if material {
        matter.add_energy(|cell| -spare[cell] * if spare[cell] < 0.0 { 1.0 } else { share })
    } else {
        Ok(())
    }
}
