//! The opacities in the cells, as last refreshed.

use radpn_parallel::simd::fetch_next_row;
use radpn_parallel::{Aligned, lanewise};

use super::Matter;
use super::heat_row::Work;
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

/// By how much the largest change along a row of opacities exceeds a share of them.
pub fn excess_change([before, now]: [&[f64]; 2], share: f64) -> f64 {
    if before.is_empty() {
        return 0.0;
    }
    let [most] = lanewise!(before.len(), read[before, now], max[most], {
        most = ((now - before).abs() - share * now.max(before)).max(most);
    });
    most
}

/// T along a row, extrapolated into `line` if there is an earlier one.
fn ahead<'a>([now, earlier]: [&'a [f64]; 2], line: &'a mut [f64]) -> &'a [f64] {
    if earlier.is_empty() {
        return now;
    }
    lanewise!(line.len(), read[now, earlier], write[line], {
        line = (2.0 * now - earlier).abs().max(0.5 * now.abs());
    });
    line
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
            self.evaluate_opacities(time, &[], 0.0)?;
            self.refreshed = Some(time);
        }
        self.refresh_mean_absorption();
        Ok(())
    }

    /// Takes the opacities of one group at temperatures that go as far beyond the present ones as those are from
    /// `earlier`. Returns whether that has changed the σₐ of some cell by more than a share of itself.
    pub fn refresh_opacity_ahead(
        &mut self,
        time: f64,
        earlier: &[f64],
        share: f64,
    ) -> Result<bool, Fault> {
        if !self.opacity_varies[1] {
            return self.refresh_opacity(time).map(|()| false);
        }
        self.refreshed = None;
        let excess = self.evaluate_opacities(time, earlier, share)?;
        Ok(self.medium.grid().partition().largest(excess) > 0.0)
    }

    /// Replaces σₐ′ of one group in one cell, until the opacities are next evaluated.
    pub fn override_absorption(&mut self, [group, cell]: [usize; 2], absorption: f64) {
        self.opacities[group].absorption[cell] = absorption;
    }

    /// At the present T, or ahead of it if there is an `earlier` one. It then returns the [`excess_change`] of σₐ.
    fn evaluate_opacities(&mut self, time: f64, earlier: &[f64], share: f64) -> Result<f64, Fault> {
        let (rows, width, medium) = (self.rows(), self.medium.grid().cells(0), &self.medium);
        let due = |due: bool, field: &'_ mut Aligned| if due { 0..field.len() } else { 0..0 };
        let temperatures = |row: usize| {
            [&self.temperature, earlier].map(|own| own.get(row * width..).unwrap_or_default())
        };
        let merge = |a: Result<f64, Fault>, b: Result<f64, Fault>| Ok(a?.max(b?));
        let mut refreshed = Ok(0.0);
        for (group, CellOpacities { absorption, rosseland, scattering }) in
            self.opacities.iter_mut().enumerate()
        {
            let [a, r, s] = [
                due(self.due[0], absorption),
                due(self.due[0], rosseland),
                due(self.due[1], scattering),
            ];
            let fields = (&mut absorption[a], &mut rosseland[r], &mut scattering[s]);
            let each =
                |row, (absorption, rosseland, scattering): (&mut [f64], _, _), work: &mut Work| {
                    let [line, before] = &mut work.lines;
                    let before = &mut before[..absorption.len().min(earlier.len())];
                    before.copy_from_slice(&absorption[..before.len()]);
                    let temperature = ahead(temperatures(row), line);
                    medium.absorption([group, row], time, temperature, absorption)?;
                    medium.opacities([group, row], time, temperature, [rosseland, scattering])?;
                    Ok(excess_change([before, absorption], share))
                };
            refreshed = merge(refreshed, rows.reduce_with(&mut self.work, fields, each, merge));
        }
        if self.due[0] && !self.laser_absorption.is_empty() {
            let each = |row, out, work: &mut Work| {
                let temperature = ahead(temperatures(row), &mut work.lines[0]);
                medium.laser_absorption(row, time, temperature, out).map(|()| 0.0)
            };
            let out = &mut self.laser_absorption[..];
            refreshed = merge(refreshed, rows.reduce_with(&mut self.work, out, each, merge));
        }
        let excess = Fault::agree(medium.grid(), refreshed)?;

        self.due = medium.opacities_change();
        Ok(excess)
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
