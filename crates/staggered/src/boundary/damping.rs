//! The matrix D that damps the moments at each point of a patch, in the [`Modes`] where it is diagonal.

use std::sync::Arc;

use radpn_mesh::Location;
use radpn_physics::PointOpacity;

use super::anisotropic::Anisotropic;
use super::columns::{Columns, dot};
use crate::discretisation::{Discretisation, Modes};

#[derive(Clone, Copy)]
pub(crate) struct Point {
    /// Its row, and its index along x.
    pub(crate) row: usize,
    pub(crate) i: usize,
    /// Its relative volume.
    pub(crate) volume: f64,
    /// The share of the plain mean opacity that it sees.
    pub(super) plain_share: f64,
    /// On a face that is a surface: which, and the opacity that only the net flux sees there.
    pub(super) surface: Option<usize>,
    pub(super) surface_opacity: f64,
    /// On a gray wall: the same for its diffuse reflection, and what its mirroring adds to the rates for each unit of Z.
    pub(super) wall_opacity: f64,
    pub(super) mirroring: f64,
}

impl Point {
    pub(super) fn plain(
        discretisation: &Discretisation,
        location: Location,
        row: usize,
        i: usize,
    ) -> Self {
        let (across, volumes) = discretisation.volumes(location, row);
        Self {
            row,
            i,
            volume: across * volumes[i],
            plain_share: 1.0,
            surface: None,
            surface_opacity: 0.0,
            wall_opacity: 0.0,
            mirroring: 0.0,
        }
    }

    /// The opacity that only the net flux sees.
    #[inline]
    pub(crate) fn flux_opacity(&self) -> f64 {
        self.surface_opacity + self.wall_opacity
    }
}

/// D at each point, but for the net flux's own part.
pub(crate) struct Damping {
    pub(crate) location: Location,
    pub(crate) modes: Arc<Modes>,
    pub(crate) points: Vec<Point>,
    /// Of each mode, besides the plain opacity.
    pub(super) rates: Columns,
    /// Whether the net flux has ever had an opacity of its own at a point.
    pub(super) resists_flux: bool,
    anisotropic: Option<Anisotropic>,
}

impl Damping {
    pub(super) fn new(location: Location, modes: Arc<Modes>) -> Self {
        Self {
            location,
            modes,
            points: Vec::new(),
            rates: Columns::default(),
            resists_flux: false,
            anisotropic: None,
        }
    }

    /// What a point sees of σₐ + σₛ and of σₛ, and the mean cosine.
    #[inline]
    fn plain(&self, opacity: &PointOpacity, point: usize) -> [f64; 3] {
        let Point { row, i, plain_share, .. } = self.points[point];
        let [total, scattering, cosine] =
            opacity.lines(self.location, row).map(|line| line.get(i).copied().unwrap_or(0.0));
        [plain_share * total, plain_share * scattering, cosine]
    }

    /// Divides the modes of one point by 1 + τD.
    #[inline]
    pub(crate) fn solve(
        &mut self,
        opacity: &PointOpacity,
        point: usize,
        length: f64,
        x: &mut [f64],
    ) {
        let [total, scattering, cosine] = self.plain(opacity, point);
        let diagonal = self.rates.at(point).iter().map(|rate| 1.0 + length * (total + rate));
        if scattering * cosine == 0.0 {
            return x.iter_mut().zip(diagonal).for_each(|(x, diagonal)| *x /= diagonal);
        }
        let anisotropic = self.anisotropic.get_or_insert_with(|| Anisotropic::new(x.len()));
        anisotropic.solve(&self.modes, diagonal, length * scattering, cosine, x);
    }

    /// As [`Damping::solve`], with the net flux's own opacity too.
    pub(crate) fn solve_with_flux(
        &mut self,
        opacity: &PointOpacity,
        point: usize,
        length: f64,
        x: &mut [f64],
        spare: &mut [f64],
    ) {
        self.solve(opacity, point, length, x);
        let depth = length * self.points[point].flux_opacity();
        if depth != 0.0 {
            // The formula of Sherman and Morrison
            spare.copy_from_slice(&self.modes.flux);
            self.solve(opacity, point, length, spare);
            let factor =
                depth * dot(&self.modes.flux, x) / (1.0 + depth * dot(&self.modes.flux, spare));
            x.iter_mut().zip(spare).for_each(|(x, response)| *x -= factor * *response);
        }
    }

    /// Writes (1 + τD) `x` for one point.
    pub(super) fn multiply(
        &mut self,
        opacity: &PointOpacity,
        point: usize,
        length: f64,
        x: &[f64],
        out: &mut [f64],
    ) {
        let ([total, scattering, cosine], rates) =
            (self.plain(opacity, point), self.rates.at(point));
        (0..x.len()).for_each(|j| out[j] = (1.0 + length * (total + rates[j])) * x[j]);
        if scattering * cosine != 0.0 {
            let anisotropic = self.anisotropic.get_or_insert_with(|| Anisotropic::new(x.len()));
            anisotropic.subtract(&self.modes, length * scattering, cosine, x, out);
        }
    }

    /// One opacity that stands for D in a preconditioner.
    pub(crate) fn typical(&self, opacity: &PointOpacity, point: usize) -> f64 {
        let [total, scattering, cosine] = self.plain(opacity, point);
        let rates = self.rates.at(point).iter().zip(&self.modes.flux);
        (total - scattering * cosine).max(0.0)
            + rates.map(|(rate, share)| rate * share * share).sum::<f64>()
    }
}
