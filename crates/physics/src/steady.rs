//! Whether a problem can have a steady state.

use radpn_formula::Variable;

use crate::{Matter, Model, Problem, Refusal, Source};

/// Refuses a problem whose coefficients name the time.
pub fn check_autonomous(problem: &Problem) -> Result<(), Refusal> {
    if let Some(key) = problem.first_moving_key() {
        return Err(Refusal::new(key, "has no steady state, so time.end must be a time"));
    }
    let of_materials = problem.materials.iter().enumerate().flat_map(|(index, m)| {
        m.changing().map(move |(name, value)| (format!("material[{index}].{name}"), value))
    });
    let of_walls = problem.wall_coefficients().map(|(_, temperature, key)| (key, temperature));
    let of_beams = problem.beams.iter().enumerate().flat_map(|(index, beam)| {
        beam.coefficients().map(move |(name, value)| (format!("beam[{index}].{name}"), value))
    });
    match of_materials
        .chain(of_walls)
        .chain(of_beams)
        .find(|(_, value)| value.names(Variable::Time))
    {
        Some((key, _)) => Err(Refusal::new(
            key,
            "cannot depend on `t` when time.end is \"steady\"; give its last value",
        )),
        None => Ok(()),
    }
}

/// Refuses a problem with a net source whose energy has nowhere to go.
pub fn check_energy_can_leave(
    problem: &Problem,
    matter: &Matter,
    source: Option<&Source>,
) -> Result<(), Refusal> {
    let has_net_source = source.is_some_and(|own| own.sum().abs() > 1e-13 * own.magnitude());
    let largest = |values: &[f64]| {
        problem
            .grid
            .partition()
            .largest(values.iter().fold(0.0, |most, value| value.abs().max(most)))
    };
    let absorbs = || {
        problem.model == Model::Linear
            && largest(matter.absorption()).max(largest(matter.laser_absorption())) > 0.0
    };
    if !has_net_source && problem.beams.is_empty()
        || problem.open_sides().next().is_some()
        || matter.medium().has_given_temperature()
        || absorbs()
    {
        return Ok(());
    }
    let cause = "there is no steady state: the sources give energy for ever, and no open wall or linear absorption takes it away";
    Err(Refusal::new("time.end", cause))
}
