//! The light in a checkpoint, and its way from the earlier formats.

use radpn_parallel::Aligned;
use radpn_transport::{Archive, State};

use crate::Ordinates;
use crate::equations::JUMPS;
use crate::group::{Group, Kept};
use crate::harmonics::harmonics;
use crate::sweep::Storage;
use crate::transport::Light;

/// A stage that is this much shorter than the light crossing of any cell changes nothing.
const INSTANT: f64 = 1e-30;

impl Ordinates {
    pub(crate) fn persist_light(&mut self, archive: &mut dyn Archive) {
        const KINDS: [Light; 3] = [Light::Isotropic, Light::Stored, Light::InEquations];
        let (corners, scatters) =
            (self.plan.grid().cell_count(), &self.groups[0].equations.scattered);
        let mut counts = [self.light as u64, (scatters.len() / corners) as u64];
        archive.counts("kind of light", &mut counts.each_mut());
        self.light = KINDS.get(counts[0] as usize).copied().unwrap_or(Light::Isotropic);
        // The steady state that a run starts from may have had other materials.
        if counts[1] as usize > self.plan.harmonics.len() {
            self.plan.harmonics =
                harmonics(&self.mesh, &self.plan.quadrature, self.order.div_ceil(2) - 1);
        }
        for group in &mut self.groups {
            group.fit_storage(&self.plan, self.light == Light::Stored);
            archive.solver(&mut *group.iteration.solver);
            let (Kept { trend, drift, flux, leaving, others }, count) =
                (&mut group.kept, group.iteration.unknowns.len() - corners);
            archive.field("fields of the light", vec![trend, drift, flux, leaving]);
            archive.list("lagged light and moments", others);
            others.resize(count, 0.0);
            if self.light == Light::InEquations {
                let own = &mut group.equations;
                own.cells.fit((JUMPS + self.plan.dimension()) * corners);
                own.scattered.fit(counts[1] as usize * corners);
                own.lagged.resize(self.plan.lagged_len(), 0.0);
                archive.field(
                    "steady equations",
                    vec![&mut own.cells, &mut own.scattered, &mut own.lagged],
                );
                if self.plan.has_dull_mirror() {
                    archive.list("mirrored shares", &mut own.mirrored);
                    own.mirrored.resize(self.plan.returned_len(), 0.0);
                }
            }
        }
        if self.light == Light::Stored {
            let tallies = self.groups.iter_mut().flat_map(|group| &mut group.tallies);
            archive.shares("intensities", tallies.map(|tally| &mut tally.stored[0][..]).collect());
        }
    }

    /// Formats 1 and 2 have slabs, planes and spheres. For each group and octant they hold three copies of χ by corner
    /// and direction, of which the first counts, and then three of ⟨χ⟩. From order 7 on a plane had other directions, but as many and in
    /// the same order, so each takes the light of its like.
    pub(crate) fn migrate(&mut self, state: &mut State, archive: &mut dyn Archive) {
        archive.list("solver", &mut Vec::new());
        let (plan, half) = (&self.plan, self.order.div_ceil(2));
        let (corners, per_cell, nx) = (plan.grid().cell_count(), plan.per_cell(), plan.cells[0]);
        let count = if plan.is_curved() { half + 1 } else { half.pow(plan.dimension() as u32) };
        let padded = count.next_multiple_of(4);
        let mut old = Aligned::zeros(3 * (per_cell * padded + 1) * corners, 0);
        for group in &mut self.groups {
            archive.field("ordinates", vec![&mut old]);
            group.fit_storage(plan, true);
            for (tally, part) in group.tallies.iter_mut().zip(&plan.parts[group.first_part..]) {
                for (at, value) in tally.stored[0].iter_mut().enumerate() {
                    let mut rest = at;
                    let [lane, within, block, step, way, row] =
                        [4, per_cell, part.blocks.len(), nx, 2, plan.cells[1]].map(|size| {
                            let index = rest % size;
                            rest /= size;
                            index
                        });
                    let way = way ^ plan.first_octant & 1;
                    let (octant, block) = (part.passes[rest] | way, part.blocks.start + block);
                    let row = if octant & 2 == 0 { row } else { plan.cells[1] - 1 - row };
                    let (own, cell) =
                        (within ^ octant, if way == 1 { nx - 1 - step } else { step });
                    let corner = plan.corner_row(row, own >> 1) * 2 * nx + 2 * cell + (own & 1);
                    // A sphere had rising cosines, and then the direction that does not turn.
                    let direction = if plan.is_curved() {
                        half - block
                    } else {
                        (4 * block + lane).min(count - 1)
                    };
                    *value = old[(3 * octant * corners + corner) * padded + direction]
                        - old[3 * per_cell * padded * corners + corner];
                }
            }
        }
        self.light = Light::Stored;
        self.find_fluxes(state);
    }

    /// Finds the fluxes of the stored intensities, by a stage that takes no time.
    fn find_fluxes(&mut self, state: &mut State) {
        let (mut context, length) = (state.lend(), INSTANT * self.plan.corners.smallest_width());
        for (Group { coefficients: stage, iteration, .. }, phi) in
            self.groups.iter_mut().zip(context.phi.groups())
        {
            stage.take_drives(context.drives);
            stage.length = length;
            stage.opacity.fill(1.0 / length);
            stage.mass.fill(1.0);
            stage.start.copy_from_slice(phi);
            iteration.unknowns[..phi.len()].copy_from_slice(phi);
        }
        self.record(&mut context, Storage::Extrapolate(true, 1.0), true);
        for (group, phi) in self.groups.iter_mut().zip(context.phi.groups()) {
            group.keep_intensities();
            group.keep_flux();
            for (place, (side, corner)) in self.plan.open_corners().enumerate() {
                let isotropic =
                    self.plan.currents[side.axis()] * (phi[corner] - group.kept.drift[corner]);
                group.kept.leaving[place] = isotropic + group.iteration.leaving[place];
            }
        }
    }
}
