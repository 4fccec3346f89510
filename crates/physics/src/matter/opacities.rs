//! The opacities in the cells, as last refreshed.

use radpn_parallel::simd::fetch_next_row;
use radpn_parallel::{Aligned, lanewise};

use super::Matter;
use crate::{Fault, Medium, Opacity};

/// Those of one group.
pub(super) struct CellOpacities {
    pub(super) absorption: Aligned,
    /// It is empty if it is σₐ everywhere.
    pub(super) rosseland: Aligned,
    pub(super) scattering: Aligned,
}

impl CellOpacities {
    pub(super) fn new(medium: &Medium) -> Self {
        let [absorption, rosseland, scattering] = [true, medium.has_rosseland(), true]
            .map(|wanted| Aligned::zeros(if wanted { medium.grid().cell_count() } else { 0 }, 0));
        Self { absorption, rosseland, scattering }
    }

    /// σ_R′ and σₛ′
    #[inline(always)]
    fn of_transport(&self) -> [&[f64]; 2] {
        [
            if self.rosseland.is_empty() { &self.absorption } else { &self.rosseland },
            &self.scattering,
        ]
    }
}

impl Matter {
    /// σₐ′ in every cell. With several groups this is Planck's mean of them.
    #[inline]
    pub fn absorption(&self) -> &[f64] {
        if self.opacities.len() > 1 { &self.mean_absorption } else { self.absorption_of(0) }
    }

    /// σₐ′ of one group in every cell.
    #[inline]
    pub fn absorption_of(&self, group: usize) -> &[f64] {
        &self.opacities[group].absorption
    }

    /// The opacities of one group in one cell.
    #[inline]
    pub fn opacity(&self, group: usize, cell: usize) -> Opacity {
        let [rosseland, scattering] = self.opacities[group].of_transport().map(|field| field[cell]);
        Opacity { absorption: self.absorption_of(group)[cell], rosseland, scattering }
    }

    /// Writes σ_R′ and σₛ′ of one group along a row.
    pub(crate) fn copy_transport_opacities(&self, [group, row]: [usize; 2], out: [&mut [f64]; 2]) {
        for (out, field) in out.into_iter().zip(self.opacities[group].of_transport()) {
            let values = self.row(field, row);
            out[..values.len()].copy_from_slice(values);
        }
    }

    /// The smallest opacity that any degree l ≥ 1 of any group sees in any cell.
    pub fn smallest_opacity(&self) -> f64 {
        (0..self.opacities.len())
            .map(|group| self.smallest_opacity_of(group))
            .fold(f64::INFINITY, f64::min)
    }

    /// The same for one group.
    fn smallest_opacity_of(&self, group: usize) -> f64 {
        let ([rosseland, scattering], anisotropy) =
            (self.opacities[group].of_transport(), &self.anisotropy);
        let [own] = if self.medium.opacity_kinds() == 1 {
            lanewise!(rosseland.len(), read[rosseland], max[most], {
                most = (0.0 - rosseland).max(most);
            })
        } else if anisotropy.is_empty() {
            lanewise!(rosseland.len(), read[rosseland, scattering], max[most], {
                most = (0.0 - rosseland - scattering).max(most);
            })
        } else {
            lanewise!(rosseland.len(), read[rosseland, scattering, anisotropy], max[most], {
                most = (0.0 - rosseland - scattering * (1.0 - anisotropy.abs())).max(most);
            })
        };
        -self.medium.grid().partition().largest(own)
    }

    /// A bound on the opacity that any degree of one group sees in this rank's cells.
    pub fn largest_opacity_of(&self, group: usize) -> f64 {
        let fields = self.opacities[group].of_transport().into_iter().zip([1.0, 2.0]);
        let largest = |field: &[f64]| {
            lanewise!(field.len(), read[field], max[most], {
                most = field.max(most);
            })[0]
        };
        fields
            .take(self.medium.opacity_kinds())
            .map(|(field, most_felt)| most_felt * largest(field))
            .sum()
    }

    /// Writes the smallest of all groups for each cell along a row.
    pub fn smallest_opacities(&self, row: usize, out: &mut [f64]) {
        let anisotropy = self.row(&self.anisotropy, row);
        out.fill(f64::INFINITY);
        for own in &self.opacities {
            let [rosseland, scattering] = own.of_transport().map(|field| self.row(field, row));
            lanewise!(rosseland.len(), read[rosseland, scattering], write[out], { out = (rosseland + scattering).min(out); });
            lanewise!(anisotropy.len(), read[rosseland, scattering, anisotropy], write[out], {
                out = (rosseland + scattering * (1.0 - anisotropy.abs())).min(out);
            });
        }
    }

    /// σ_R′ + σₛ′ (1 − g) of one cell, for some opacities.
    #[inline]
    pub fn transport_opacity(&self, cell: usize, opacity: Opacity) -> f64 {
        opacity.rosseland
            + opacity.scattering * (1.0 - self.anisotropy.get(cell).copied().unwrap_or(0.0))
    }

    /// The mean scattering cosine in every cell, or nothing if scattering is isotropic.
    pub fn anisotropy(&self) -> &[f64] {
        &self.anisotropy
    }

    /// The largest size of that on any rank.
    pub fn largest_anisotropy(&self) -> f64 {
        self.medium
            .grid()
            .partition()
            .largest(self.anisotropy.iter().fold(0.0, |most, own| own.abs().max(most)))
    }

    /// The share gᴸ⁺¹ of a cell's scattering that counts as none, if only the degrees up to L are followed (Wiscombe's δ-M,
    /// J. Atmos. Sci. 34, 1977).
    #[inline]
    pub fn forward_peak(&self, cell: usize, highest: usize) -> f64 {
        self.anisotropy.get(cell).map_or(0.0, |cosine| cosine.powi(highest as i32 + 1))
    }

    /// σₛ′ (gˡ − gᴸ⁺¹), by which a degree l then scatters.
    #[inline]
    pub fn scattering_by_degree(
        &self,
        [group, cell]: [usize; 2],
        degree: usize,
        highest: usize,
    ) -> f64 {
        self.opacities[group].scattering[cell]
            * (self.forward_peak(cell, degree - 1) - self.forward_peak(cell, highest))
    }

    /// What takes the light of lasers in every cell, or nothing if no material does.
    pub fn laser_absorption(&self) -> &[f64] {
        &self.laser_absorption
    }

    /// Evaluates the opacities and the groups' emission at the present temperature, if they may have changed.
    pub fn refresh_opacity(&mut self, time: f64) -> Result<(), Fault> {
        let is_fresh = self.refreshed.is_some_and(|last| last == time || !self.opacity_varies[0]);
        self.refresh_emission();
        if !is_fresh {
            self.refreshed = None;
            self.evaluate_opacities(time)?;
            self.refreshed = Some(time);
        }
        self.refresh_mean_absorption();
        Ok(())
    }

    /// Replaces σₐ′ of one group in one cell, until the opacities are next evaluated.
    pub fn override_absorption(&mut self, [group, cell]: [usize; 2], absorption: f64) {
        self.opacities[group].absorption[cell] = absorption;
    }

    fn evaluate_opacities(&mut self, time: f64) -> Result<(), Fault> {
        let (rows, width, medium) = (self.rows(), self.medium.grid().cells(0), &self.medium);
        let due = |due: bool, field: &'_ mut Aligned| if due { 0..field.len() } else { 0..0 };
        let mut refreshed = Ok(());
        for (group, CellOpacities { absorption, rosseland, scattering }) in
            self.opacities.iter_mut().enumerate()
        {
            let [a, r, s] = [
                due(self.due[0], absorption),
                due(self.due[0], rosseland),
                due(self.due[1], scattering),
            ];
            let fields = (&mut absorption[a], &mut rosseland[r], &mut scattering[s]);
            refreshed =
                refreshed.and(rows.try_each(fields, |row, (absorption, rosseland, scattering)| {
                    let temperature = self.temperature.get(row * width..).unwrap_or_default();
                    medium.absorption([group, row], time, temperature, absorption)?;
                    medium.opacities([group, row], time, temperature, [rosseland, scattering])
                }));
        }
        if self.due[0] && !self.laser_absorption.is_empty() {
            refreshed = refreshed.and(rows.try_each(&mut self.laser_absorption[..], |row, out| {
                medium.laser_absorption(
                    row,
                    time,
                    self.temperature.get(row * width..).unwrap_or_default(),
                    out,
                )
            }));
        }
        Fault::agree(medium.grid(), refreshed)?;

        self.due = medium.opacities_change();
        Ok(())
    }

    /// Writes `scale` (σ_R + σₛ (1 − gˡ)) + `shift` of one group along a row, for a degree l ≥ 1.
    #[inline(always)]
    pub fn damping(
        &self,
        [group, row]: [usize; 2],
        degree: usize,
        [scale, shift]: [f64; 2],
        out: &mut [f64],
    ) {
        let [rosseland, scattering] =
            self.opacities[group].of_transport().map(|field| self.row(field, row));
        if self.opacities.len() > 1 {
            fetch_next_row(rosseland);
        }
        if self.medium.opacity_kinds() == 1 {
            lanewise!(rosseland.len(), read[rosseland], write[out], {
                out = scale * rosseland + shift;
            });
            return;
        }
        lanewise!(rosseland.len(), read[rosseland, scattering], write[out], {
            out = scale * (rosseland + scattering) + shift;
        });
        for (i, cosine) in self.row(&self.anisotropy, row).iter().enumerate() {
            out[i] =
                scale * (rosseland[i] + scattering[i] * (1.0 - cosine.powi(degree as i32))) + shift;
        }
    }
}
