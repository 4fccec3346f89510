//! Matter that moves along one axis.
//!
//! Before each stage the flow is advanced to the stage's time, with the heating that the last stage has found as a forecast.
//! Only its work is kept. That is added to what the stage starts from, on the moved cells, so the stage itself is the same as
//! for matter at rest. The light is in the frame of the matter, to first order in v/c (Castor, Radiation Hydrodynamics,
//! 2004, chapter 6). Each cell of the flow is two corners of the transport.

mod carry;
mod pressure;

use std::sync::Arc;

use radpn_flow::{Fluid, Gas, Inverted, Light, PressureLaw, Push};
use radpn_formula::CellField;
use radpn_mesh::Metric;
use radpn_physics::{Fault, FlowStart, Matter, Piston, Setup};
use radpn_transport::{Archive, Flow, Radiation, State};
use radpn_tuning::TUNING;

pub use carry::Carry;
use pressure::in_cell;

/// All that a step changes.
#[derive(Clone)]
struct Moment {
    fluid: Fluid,
    /// The power that the matter of each corner, and the light of each cell, has last gained from all but the flow.
    heating: Vec<f64>,
    light: Vec<Light>,
}

/// The flow of one problem.
pub struct Motion {
    now: Moment,
    /// As the last accepted step has left it.
    kept: Moment,
    /// The corners at t = 0, and the edges of the cells then.
    reference: Metric,
    labels: Vec<f64>,
    /// The volume for which a relative one stands, per unit of angle.
    unit: f64,
    inertia: f64,
    pistons: [Piston; 2],
    group_edges: Vec<f64>,
    /// Those of the last advance.
    laws: Vec<PressureLaw>,
    /// The highest speed so far.
    fastest: f64,
    has_stepped: bool,
}

fn crushed(fluid: &Fluid, cell: usize) -> Fault {
    match cell == 0 && fluid.is_at_centre() {
        true => Fault::new(0, "the inner side has reached r = 0; fill the shell with a gas"),
        false => Fault::new(2 * cell, "a cell of the flow would turn inside out"),
    }
}

impl Motion {
    pub(crate) fn new(setup: &Setup) -> Option<Self> {
        let FlowStart { densities, velocities, pistons, inertia, group_edges } =
            setup.flow.clone()?;
        let (reference, geometry) = (setup.metric().clone(), setup.metric().mesh().geometry());
        let labels: Vec<_> = reference.mesh().edges(0).into_iter().step_by(2).collect();
        let shape = Fluid::new(geometry, labels.clone(), densities.clone());
        let masses =
            densities.iter().enumerate().map(|(cell, own)| inertia * own * shape.volume(cell));
        let mut fluid = Fluid::new(geometry, labels.clone(), masses.collect());
        (fluid.velocities, fluid.lets_light_out) =
            (velocities, pistons.each_ref().map(|own| own.is_open));
        let now = Moment {
            fluid,
            heating: vec![0.0; 2 * densities.len()],
            light: vec![Light::default(); densities.len()],
        };
        Some(Self {
            unit: reference.unit_volume() / geometry.angle(),
            kept: now.clone(),
            now,
            reference,
            labels,
            inertia,
            pistons,
            group_edges,
            laws: Vec::new(),
            fastest: 0.0,
            has_stepped: false,
        })
    }

    /// The density of each cell.
    pub fn densities(&self) -> Vec<f64> {
        let fluid = &self.now.fluid;
        fluid
            .masses()
            .iter()
            .enumerate()
            .map(|(cell, mass)| mass / (self.inertia * fluid.volume(cell)))
            .collect()
    }

    /// The edges of the cells at t = 0, and now.
    pub fn edges(&self) -> [&[f64]; 2] {
        [&self.labels, &self.now.fluid.edges]
    }

    /// Their velocities.
    pub fn velocities(&self) -> &[f64] {
        &self.now.fluid.velocities
    }

    /// The pressure of the matter in each corner. It is NaN where a formula has no value.
    pub fn pressures(&self, matter: &Matter) -> Vec<f64> {
        pressure::of_corners(matter).unwrap_or_else(|_| vec![f64::NAN; matter.energy().len()])
    }

    /// The kinetic energy, as an energy density times relative volume.
    pub fn kinetic_energy(&self) -> f64 {
        self.now.fluid.kinetic_energy() / self.unit
    }

    /// Likewise the work that the sides have done so far. That on light which can pass through counts as its flow.
    pub fn work(&self) -> f64 {
        let ends = self.now.fluid.work_of_ends.iter().zip(&self.pistons);
        ends.map(|(work, piston)| work[0] + if piston.is_open { 0.0 } else { work[1] }).sum::<f64>()
            / self.unit
    }

    /// The highest speed that any edge has had.
    pub fn fastest(&self) -> f64 {
        self.fastest
    }

    /// The longest step at which histories follow the flow.
    pub fn longest_step(&self, elapsed: f64) -> f64 {
        (TUNING.longest_flow_step[0] * self.kept.fluid.stable_substep)
            .max(TUNING.longest_flow_step[1] * elapsed)
    }

    /// What has gone wrong, if the steps have become too short to move the time.
    pub fn impasse(&self, elapsed: f64) -> Option<Fault> {
        let fluid = &self.kept.fluid;
        let is_at_centre = fluid.is_at_centre();
        (is_at_centre || fluid.stable_substep <= 1e-12 * elapsed)
            .then(|| crushed(fluid, if is_at_centre { 0 } else { fluid.tightest_cell }))
    }

    /// The φ that is too small to matter beside the flux of energy that the flow can carry.
    pub fn negligible_light(&self, matter: &Matter) -> f64 {
        let (fluid, cells) = (&self.now.fluid, 0..self.labels.len() - 1);
        let energy =
            self.unit * matter.medium().metric().sums(matter.energy())[1] + fluid.kinetic_energy();
        let speed = (energy / fluid.masses().iter().sum::<f64>()).sqrt();
        TUNING.idle_light_share * speed * energy / cells.map(|cell| fluid.volume(cell)).sum::<f64>()
    }

    fn density_field(&self, factor: f64) -> Arc<CellField> {
        let values = self.densities().into_iter().map(|own| factor * own);
        Arc::new(CellField::new(vec![self.labels.clone()], values.collect()))
    }

    fn metric(&self) -> Metric {
        let edges = &self.now.fluid.edges;
        let corners = edges.windows(2).flat_map(|ends| [ends[0], 0.5 * (ends[0] + ends[1])]);
        self.reference.moved_to(&corners.chain(edges.last().copied()).collect::<Vec<_>>())
    }

    /// Advances the flow from one share of the step to another, and takes the material, the light and what the stage starts from
    /// along. What shines on them follows by [`Motion::move_sources`].
    pub fn advance(&mut self, state: &mut State, [from, to]: [f64; 2]) -> Result<Carry, Fault> {
        let (step, unit) = (state.step, self.unit);
        if from > 0.0 {
            self.now.learn_heating(state, unit, from * step.duration);
        } else if !self.has_stepped {
            // Light starts isotropic, and pushes only once it has gone a free path.
            self.now.take_grip(
                &state.matter,
                state.matter.medium().scaling().speed * 0.5 * step.duration,
            );
        }
        let duration = (to - from) * step.duration;
        let compress = |matter: &mut Matter, factor: f64| {
            matter.follow(&matter.medium().metric().clone(), &self.density_field(factor))
        };
        self.laws = pressure::laws(&mut state.matter, unit, &compress)?;

        let (matter, Moment { fluid, heating, light }) = (&state.matter, &mut self.now);
        let mut gas = Vec::with_capacity(light.len());
        for (cell, (law, light)) in self.laws.iter().zip(&mut *light).enumerate() {
            let (energy, heating) = (
                unit * in_cell(matter, matter.energy(), cell),
                heating[2 * cell] + heating[2 * cell + 1],
            );
            gas.push(Gas { law: *law, energy, heating, ..Gas::default() });
            (light.energy, light.work) = (
                unit * in_cell(matter, state.phi.total(), cell) / matter.medium().scaling().speed,
                0.0,
            );
        }
        let bad_value = std::cell::OnceCell::new();
        let pushes = |time: f64| {
            self.pistons.each_ref().map(|piston| {
                let value = piston.at(step.time_at(from + time / step.duration));
                let value = value.map_err(|fault| bad_value.set(fault)).unwrap_or(0.0);
                if piston.has_velocity { Push::Velocity(value) } else { Push::Pressure(value) }
            })
        };
        let outcome = fluid.advance(duration, (&mut gas, light), &pushes);
        bad_value.into_inner().map_or(Ok(()), Err)?;
        outcome.map_err(|Inverted(cell)| crushed(fluid, cell))?;

        let volumes = &matter.medium().metric().axis(0).volumes;
        let expected: Vec<_> = (0..volumes.len())
            .map(|i| unit * matter.energy()[i] * volumes[i] + 0.5 * duration * heating[i])
            .collect();
        let metric = self.metric();
        let carry = Carry::new(
            (state, &expected),
            (&gas, &self.now.light),
            (&metric.axis(0).volumes, unit),
            &self.group_edges,
        );
        let carried = state.carry_start(from == 0.0);
        carry.light(&mut carried.phi);
        carry.energy(&mut carried.energy);
        carry.light(&mut state.phi);
        carry.energy(state.matter.start_mut());
        state.kinetic_energy = self.kinetic_energy();
        state.matter.follow(&metric, &self.density_field(1.0))?;
        Ok(carry)
    }

    /// Puts the source, the walls and the beams on the cells as they are now. The source is brought to a time.
    pub fn move_sources(&self, state: &mut State, time: f64) -> Result<(), Fault> {
        let metric = state.matter.medium().metric();
        state.source.iter_mut().for_each(|own| own.follow(metric, &self.density_field(1.0)));
        state.drives.iter_mut().flatten().for_each(|own| own.follow(metric));
        state.beams.iter_mut().for_each(|own| own.follow(metric));
        state.sample_source(time)
    }

    /// What the moving sides have let out of the light in the attempted step, beyond its flux in their own frame.
    pub fn swept_light(&self) -> Flow {
        let mut flow = Flow::default();
        for end in (0..2).filter(|&end| self.pistons[end].is_open) {
            flow.outflow[end] = (self.kept.fluid.work_of_ends[end][1]
                - self.now.fluid.work_of_ends[end][1])
                / self.unit;
        }
        flow
    }

    /// At the end of a step: how far the pressures that formulas give are from the tangents that have stood for them.
    pub fn error(&self, matter: &Matter) -> Result<f64, Fault> {
        if (0..self.laws.len()).all(|cell| matter.medium().gamma(2 * cell).is_some()) {
            return Ok(0.0);
        }
        let (pressures, fluid) = (pressure::of_corners(matter)?, &self.now.fluid);
        let [mut distance, mut size] = [0.0, fluid.kinetic_energy()];
        for (cell, law) in self.laws.iter().enumerate() {
            let [found, energy] =
                [&pressures, matter.energy()].map(|own| self.unit * in_cell(matter, own, cell));
            distance +=
                (found - law.pressure(energy, fluid.volume(cell)) * fluid.volume(cell)).abs();
            size += found.abs();
        }
        Ok(distance / (size + f64::MIN_POSITIVE))
    }

    pub(crate) fn commit(&mut self, state: &State, radiation: &dyn Radiation) {
        let (matter, unit) = (&state.matter, self.unit);
        let (volumes, speed) =
            (&matter.medium().metric().axis(0).volumes, matter.medium().scaling().speed);
        self.now.learn_heating(state, unit, state.step.duration);
        self.now.take_grip(matter, f64::INFINITY);
        let rate = if self.has_stepped { 1.0 / state.step.duration } else { 0.0 };
        for (cell, (light, before)) in self.now.light.iter_mut().zip(&self.kept.light).enumerate() {
            let [lower, upper] =
                [2 * cell, 2 * cell + 1].map(|i| unit * volumes[i] * radiation.force(state, i));
            light.known = [
                lower,
                upper,
                unit * in_cell(matter, state.phi.total(), cell)
                    / (3.0 * speed * self.now.fluid.volume(cell)),
            ];
            light.trend = std::array::from_fn(|k| rate * (light.known[k] - before.known[k]));
        }
        self.fastest = self.velocities().iter().fold(self.fastest, |most, own| own.abs().max(most));
        self.kept.clone_from(&self.now);
        self.has_stepped = true;
    }

    /// Puts the cells where the last accepted step has left them. The material's state is then to be set.
    pub(crate) fn roll_back(&mut self, state: &mut State, time: f64) {
        self.now.clone_from(&self.kept);
        state.kinetic_energy = self.kinetic_energy();
        let metric = if self.now.fluid.edges == self.labels {
            self.reference.clone()
        } else {
            self.metric()
        };
        // These values have been good before.
        state
            .matter
            .follow(&metric, &self.density_field(1.0))
            .and_then(|()| self.move_sources(state, time))
            .ok();
    }

    /// It comes before the material's state.
    pub(crate) fn persist(&mut self, (state, time): (&mut State, f64), archive: &mut dyn Archive) {
        let Moment { fluid, heating, light } = &mut self.kept;
        let Fluid { edges, velocities, work_of_ends, stable_substep, .. } = fluid;
        let of_light = light.iter_mut().flat_map(|own| {
            own.known.iter_mut().chain(&mut own.trend).chain([&mut own.heating, &mut own.grip])
        });
        let numbers = [edges, velocities, heating]
            .into_iter()
            .flatten()
            .chain(work_of_ends.as_flattened_mut())
            .chain(of_light);
        archive.numbers(
            "flow",
            &mut numbers.chain([stable_substep, &mut self.fastest]).collect::<Vec<_>>(),
        );
        if archive.is_restoring() {
            self.has_stepped = time > 0.0;
            self.roll_back(state, time);
        }
    }
}

impl Moment {
    /// Takes the mean rates over the time that the step has gone.
    fn learn_heating(&mut self, state: &State, unit: f64, elapsed: f64) {
        let (matter, origin) = (&state.matter, state.origin());
        let (volumes, rate) = (&matter.medium().metric().axis(0).volumes, unit / elapsed);
        for (i, heating) in self.heating.iter_mut().enumerate() {
            *heating = rate * volumes[i] * (matter.energy()[i] - origin.energy[i]);
        }
        for (cell, light) in self.light.iter_mut().enumerate() {
            let [now, before] =
                [&state.phi, &origin.phi].map(|own| in_cell(matter, own.total(), cell));
            light.heating = rate * (now - before) / matter.medium().scaling().speed;
        }
    }

    /// Light pushes by its pressure where it could not go freely across the mesh, or as far as it has `travelled`.
    fn take_grip(&mut self, matter: &Matter, travelled: f64) {
        let length = travelled.min(self.fluid.edges[self.light.len()] - self.fluid.edges[0]);
        let opacity = |corner: usize| {
            let of_group =
                |group: usize| matter.transport_opacity(corner, matter.opacity(group, corner));
            matter.medium().rosseland_mean(matter.temperature()[corner], of_group)
        };
        for (cell, light) in self.light.iter_mut().enumerate() {
            light.grip = 1.0 - 1.0 / (1.0 + length * opacity(2 * cell).min(opacity(2 * cell + 1)));
        }
    }
}
