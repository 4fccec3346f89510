//! What damps the moments of one group: the opacity at every point, walls and opaque surfaces.

use std::ops::Range;

use radpn_mesh::Location;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{CellTemperatures, Drive, Fault, PointOpacity};
use radpn_transport::{Accounts, Phase};
use radpn_tuning::TUNING;

use crate::boundary::{Conditions, Patches, Surfaces, for_part_of_each_patch};
use crate::discretisation::{Degrees, Discretisation, Parity};
use crate::state::Moments;
use crate::update::{Rule, Update, Updater};

pub(crate) struct Opacities {
    pub(crate) points: PointOpacity,
    pub(crate) patches: Patches,
    pub(crate) surfaces: Surfaces,
    /// If an opacity depends on T: each cell's weight for this step, and room for a mean of two temperatures.
    weights: Aligned,
    mean: Aligned,
}

impl Opacities {
    pub(crate) fn new(
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
    ) -> Result<Self, Fault> {
        let matter = conditions.matter;
        let cells = if matter.medium().opacity_follows_temperature() {
            matter.temperature().len()
        } else {
            0
        };
        let mut opacities = Self {
            points: PointOpacity::new(&discretisation.points, matter, conditions.group, |_| true),
            patches: Patches::on_walls(discretisation),
            surfaces: Surfaces::new(matter),
            weights: Aligned::zeros(cells, 0),
            mean: Aligned::zeros(cells, 0),
        };
        opacities.patches.follow_walls(discretisation, conditions.drives, conditions.group);
        opacities.find_surfaces(discretisation, conditions)?;
        opacities.update_points(discretisation, conditions, None, |_| true)?;
        Ok(opacities)
    }

    fn find_surfaces(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
    ) -> Result<(), Fault> {
        let (absorption, weights) = (conditions.matter.absorption(), &mut self.weights);
        let scale = discretisation.grid().smallest_spacing() / TUNING.coupled_depth;
        lanewise!(weights.len(), read[absorption], write[weights], {
            weights = (absorption * scale).min(1.0).max(1e-200);
        });
        self.surfaces.find(discretisation, conditions);
        self.surfaces.evaluate(discretisation, conditions)?;
        self.patches.place(discretisation, &self.surfaces.list);
        Ok(())
    }

    /// At the start of a step: the surfaces, which then stay where they are until its end.
    pub(crate) fn begin_step(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
    ) -> Result<(), Fault> {
        self.follow_walls(discretisation, conditions);
        if conditions.matter.medium().opacity_varies() {
            return self.find_surfaces(discretisation, conditions);
        }
        self.follow_heat_waves(discretisation, conditions)
    }

    /// Brings the reflection of walls to the time of their drives.
    pub(crate) fn follow_walls(
        &mut self,
        discretisation: &Discretisation,
        Conditions { drives, group, .. }: Conditions<'_>,
    ) {
        if drives.iter().flatten().any(Drive::reflection_changes) {
            self.patches.follow_walls(discretisation, drives, group);
        }
    }

    /// Brings the surfaces' resistance to the net flux up to date.
    pub(crate) fn follow_heat_waves(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
    ) -> Result<(), Fault> {
        if conditions.matter.changes() {
            self.surfaces.evaluate(discretisation, conditions)?;
            self.patches.update_flux_resistance(discretisation, &self.surfaces.list);
        }
        Ok(())
    }

    /// Brings the opacities at some locations to the present T, or to its mean with an earlier one.
    pub(crate) fn refresh(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
        earlier: Option<&[f64]>,
        wanted: fn(Location) -> bool,
    ) -> Result<(), Fault> {
        if conditions.matter.medium().opacity_varies() {
            self.update_points(discretisation, conditions, earlier, wanted)?;
        }
        Ok(())
    }

    /// Applies an update to all points of one parity: by the stencil update, and patch by patch. Patches on faces
    /// take part only if the update takes in the P1 system's degrees.
    pub(crate) fn update(
        &mut self,
        discretisation: &Discretisation,
        updater: &mut Updater,
        update: Update<'_>,
        target: &mut Moments,
        accounts: &mut Accounts,
    ) {
        let rows = discretisation.points.rows();
        self.update_rows(discretisation, updater, update, (0..rows, rows), target, accounts);
    }

    /// The same for some rows. Patches take their points `batch` rows at a time, which sets their round-off.
    pub(crate) fn update_rows(
        &mut self,
        discretisation: &Discretisation,
        updater: &mut Updater,
        update: Update<'_>,
        (rows, batch): (Range<usize>, usize),
        target: &mut Moments,
        accounts: &mut Accounts,
    ) {
        let with_faces = update.parity == Parity::Odd && update.degrees == Degrees::All;
        for patches in self.patches.of_parity(update.parity, with_faces) {
            patches.iter_mut().for_each(|patch| patch.enter_band(&rows));
        }
        updater.run_rows(
            discretisation,
            &self.points,
            Some(&self.patches),
            update,
            rows.clone(),
            target,
        );
        accounts.lap(Phase::Streaming);
        let share = rows.len() as f64 / discretisation.points.rows() as f64;
        for patches in self.patches.of_parity(update.parity, with_faces) {
            for_part_of_each_patch(patches, share, (), |patch, ()| {
                for first in rows.clone().step_by(batch) {
                    let points = patch.in_rows(&(first..rows.end.min(first + batch)));
                    if !points.is_empty() {
                        patch.take_over(discretisation, &self.points, &update, &points);
                    }
                }
            });
            for patch in patches {
                patch.leave_band(target, update.rule != Rule::Product);
            }
        }
        accounts.lap(Phase::Walls);
    }

    fn update_points(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
        earlier: Option<&[f64]>,
        wanted: fn(Location) -> bool,
    ) -> Result<(), Fault> {
        let (Conditions { matter, drives, time, .. }, grid) = (conditions, discretisation.grid());
        let mut values = matter.temperature();
        if let Some(earlier) = earlier {
            RowLoop::new(grid.rows(), grid.cells(0)).for_each(&mut self.mean[..], |row, mean| {
                let [now, earlier] = [values, earlier].map(|field| grid.row(field, row));
                lanewise!(mean.len(), read[now, earlier], write[mean], { mean = 0.5 * (now + earlier); });
            });
            values = &self.mean;
        }
        let between_cells = CellTemperatures { values, weights: &self.weights };
        discretisation.points.locations().filter(|&location| wanted(location)).try_for_each(
            |location| {
                let temperature = if location == Location::CENTRE {
                    matter.temperature().into()
                } else {
                    between_cells
                };
                self.points.update(location, matter, time, temperature, drives)
            },
        )
    }
}
