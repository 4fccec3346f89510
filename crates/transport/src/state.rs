//! All that a step reads and changes, but for the transport's own unknowns.

use radpn_mesh::{Grid, Side};
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Fault, Matter, Setup, Source};
use radpn_rays::{BeamRates, Beams, Lit};

use crate::{Accounts, BySide, Flow, ScalarFlux, Step, WallFace};

/// φ, T and U at the start of the step.
pub struct Start {
    /// φ
    pub phi: ScalarFlux,
    /// T, or nothing in the linear model.
    pub temperature: Aligned,
    /// U, likewise.
    pub energy: Aligned,
}

impl Start {
    fn zeros(matter: &Matter) -> Self {
        let [temperature, energy] = [(); 2].map(|()| Aligned::zeros(matter.energy().len(), 0));
        Self {
            phi: ScalarFlux::zeros(matter.medium().grid(), matter.medium().groups()),
            temperature,
            energy,
        }
    }
}

/// The material, what drives it, and φ.
pub struct State {
    /// The material.
    pub matter: Matter,
    /// The source, if there is one.
    pub source: Option<Source>,
    /// By side: what shines in, if the wall is open.
    pub drives: Vec<Option<Drive>>,
    /// The beams, if there are any.
    pub beams: Option<Beams>,
    /// φ now, without the uncollided light of those. Within a step it is that of the last iteration.
    pub phi: ScalarFlux,
    /// By group: what left through this rank's walls in the last solve, as a sum of φ times volumes.
    pub outflow: Vec<BySide>,
    /// The step that is being attempted.
    pub step: Step,
    /// What that started from.
    pub start: Start,
    /// If matter moves: the same, as the flow has taken it along and worked on it.
    carried: Option<Start>,
    /// The kinetic energy of such matter.
    pub kinetic_energy: f64,
    /// The running totals.
    pub accounts: Accounts,
}

/// A [`State`], as a transport may use it. The fields have the same meanings, but `start` is [`State::origin`].
#[allow(missing_docs)]
pub struct Context<'a> {
    pub matter: &'a Matter,
    pub source: Option<&'a Source>,
    pub drives: &'a [Option<Drive>],
    pub beams: Option<&'a Beams>,
    pub phi: &'a mut ScalarFlux,
    pub outflow: &'a mut [BySide],
    pub step: Step,
    pub start: &'a Start,
    pub accounts: &'a mut Accounts,
}

impl Context<'_> {
    /// Lends it on for one call.
    pub fn again(&mut self) -> Context<'_> {
        Context { phi: self.phi, outflow: self.outflow, accounts: self.accounts, ..*self }
    }

    /// τ = ch, the distance that light travels in a time.
    pub fn length(&self, duration: f64) -> f64 {
        self.matter.medium().scaling().speed * duration
    }
}

impl State {
    /// The state at t = 0.
    pub fn new(Setup { matter, phi, source, drives, .. }: Setup) -> Self {
        let (grid, groups) = (matter.medium().grid(), phi.len());
        Self {
            phi: ScalarFlux::new(grid, &phi),
            outflow: vec![BySide::default(); groups],
            step: Step::default(),
            start: Start::zeros(&matter),
            carried: None,
            kinetic_energy: 0.0,
            accounts: Accounts::new(groups),
            matter,
            source,
            drives,
            beams: None,
        }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        self.matter.medium().grid()
    }

    /// Lends it to a transport.
    pub fn lend(&mut self) -> Context<'_> {
        let Self {
            matter,
            source,
            drives,
            beams,
            phi,
            outflow,
            step,
            start,
            carried,
            accounts,
            ..
        } = self;
        Context {
            matter,
            source: source.as_ref(),
            beams: beams.as_ref(),
            drives,
            phi,
            outflow,
            step: *step,
            start: carried.as_ref().unwrap_or(start),
            accounts,
        }
    }

    /// What the stages of the step go on from. That is its start, with the work that a flow has done since.
    pub fn origin(&self) -> &Start {
        self.carried.as_ref().unwrap_or(&self.start)
    }

    /// The same, for a flow to work on. If it `is_new`, that has done nothing yet in this step.
    pub fn carry_start(&mut self, is_new: bool) -> &mut Start {
        let carried = self.carried.get_or_insert_with(|| Start::zeros(&self.matter));
        if is_new {
            carried.phi.copy_from(&self.start.phi);
            carried.temperature.copy_from_slice(&self.start.temperature);
            carried.energy.copy_from_slice(&self.start.energy);
        }
        carried
    }

    /// Brings what shines in to a time.
    pub fn sample_drives(&mut self, time: f64) -> Result<(), Fault> {
        Drive::sample_all(self.matter.medium().grid(), self.drives.iter_mut().flatten(), time)
    }

    /// Brings the source to a time.
    pub fn sample_source(&mut self, time: f64) -> Result<(), Fault> {
        self.source.as_mut().map_or(Ok(()), |source| source.sample(time))
    }

    /// Takes the beams through the step, once the source and the opacities have been sampled for it.
    pub fn shine_beams(&mut self) -> Result<(), Fault> {
        let Self { beams: Some(beams), matter, source, drives, step, .. } = self else {
            return Ok(());
        };
        beams.begin_step(
            step.duration,
            &|share| step.time_at(share),
            Lit { matter, source: source.as_mut(), drives },
        )
    }

    /// Does so again if the opacities may have changed.
    pub fn refresh_beams(&mut self) -> Result<(), Fault> {
        let Self { beams: Some(beams), matter, source, drives, .. } = self else { return Ok(()) };
        beams.follow_opacities(Lit { matter, source: source.as_mut(), drives })
    }

    /// Ends their part in a stage that has a share in the step, and returns the energy that came and went with them.
    pub fn end_stage_of_beams(&mut self, is_first: bool, share: f64) -> Flow {
        let mut flow = Flow::default();
        if let Some(beams) = &mut self.beams {
            let BeamRates { source, absorbed, outflow } =
                beams.end_stage(is_first, share, &self.matter);
            flow.add(share * self.step.duration, Flow { source, absorbed, outflow });
        }
        flow
    }

    /// The φ of one group that has not collided yet, in a cell.
    pub fn uncollided(&self, group: usize, cell: usize) -> f64 {
        self.beams.as_ref().and_then(|beams| beams.light(group).get(cell)).copied().unwrap_or(0.0)
    }

    /// The sum of the uncollided φ times the volumes, on all ranks. Lasers are no part of it.
    pub fn uncollided_light(&self) -> f64 {
        let Some(beams) = &self.beams else { return 0.0 };
        let (metric, lights) =
            (self.matter.medium().metric(), (0..beams.laser()).map(|group| beams.light(group)));
        self.grid()
            .partition()
            .total(lights.filter(|own| !own.is_empty()).map(|own| metric.sums(own)[0]).sum())
    }

    /// Whether material that exchanges no light can gain energy.
    pub fn heats_voids(&self) -> bool {
        self.beams.is_some() || self.matter.medium().is_anchored() || self.carried.is_some()
    }

    /// The energy that the source gives in a unit of time.
    pub fn source_power(&self) -> f64 {
        self.source.as_ref().map_or(0.0, Source::sum)
    }

    /// Whether the light of any group, and whether the material, has negative energy in a cell of this rank.
    pub fn has_negative_energy(&self) -> [bool; 2] {
        let is_negative = |values: &[f64]| {
            lanewise!(values.len(), read[values], max[most], {
                most = (0.0 - values).max(most);
            })[0]
                > 0.0
        };
        [self.phi.groups().iter().any(|phi| is_negative(phi)), is_negative(self.matter.energy())]
    }

    /// The power per volume that the material of a cell absorbs and emits, at the opacities of the last step.
    pub fn exchange_rates(&self, cell: usize) -> [f64; 2] {
        if let [phi] = self.phi.groups() {
            let glow = self
                .matter
                .temperature()
                .get(cell)
                .map(|&own| self.matter.medium().scaling().planck(own));
            return [phi[cell], glow.unwrap_or(0.0)]
                .map(|own| self.matter.absorption_of(0)[cell] * own);
        }
        let groups = self.phi.groups().iter().zip(self.matter.planck_spectrum(cell)).enumerate();
        groups.fold([0.0; 2], |[absorbed, emitted], (group, (phi, planck))| {
            let absorption = self.matter.absorption_of(group)[cell];
            [absorbed + absorption * phi[cell], emitted + absorption * planck]
        })
    }

    /// The faces of a side, with what shines on them in one group. A side that is not open has none.
    pub fn wall_faces(&self, side: Side, group: usize) -> impl Iterator<Item = WallFace> {
        let drive = self.drives.get(side.index()).and_then(Option::as_ref);
        let responses = drive.into_iter().flat_map(move |drive| drive.responses(group));
        self.grid().wall_cells(side).zip(responses).map(move |(cell, response)| WallFace {
            side,
            cell,
            response,
        })
    }

    /// Notes φ, T and U as the start of a step.
    pub fn save_start(&mut self) {
        let (Start { phi, temperature, energy }, matter) = (&mut self.start, &self.matter);
        phi.copy_from(&self.phi);
        let grid = matter.medium().grid();
        let data = (&mut temperature[..], &mut energy[..]);
        RowLoop::new(grid.rows(), 2 * grid.cells(0)).for_each(
            data,
            |row, (temperature, energy)| {
                temperature.copy_from_slice(grid.row(matter.temperature(), row));
                energy.copy_from_slice(grid.row(matter.energy(), row));
            },
        );
    }

    /// Puts them back.
    pub fn restore_start(&mut self) {
        self.phi.copy_from(&self.start.phi);
        self.matter.set_state(&self.start.temperature, &self.start.energy);
    }
}
