//! The moments or the modes of a patch, point after point.

use std::ops::Range;

use radpn_direct::dense::{self, MatMut, MatRef};

use crate::discretisation::Modes;

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A vector of moments or of modes for each point.
#[derive(Default)]
pub(crate) struct Columns {
    len: usize,
    values: Vec<f64>,
}

impl Columns {
    pub(crate) fn resize(&mut self, len: usize, points: usize) {
        self.len = len;
        self.values.resize(len * points, 0.0);
    }

    #[inline]
    pub(crate) fn at(&self, point: usize) -> &[f64] {
        &self.values[point * self.len..][..self.len]
    }

    #[inline]
    pub(crate) fn at_mut(&mut self, point: usize) -> &mut [f64] {
        &mut self.values[point * self.len..][..self.len]
    }

    /// The values of some points.
    #[inline]
    pub(super) fn of(&self, points: &Range<usize>) -> &[f64] {
        &self.values[points.start * self.len..points.end * self.len]
    }

    #[inline]
    pub(super) fn of_mut(&mut self, points: &Range<usize>) -> &mut [f64] {
        &mut self.values[points.start * self.len..points.end * self.len]
    }

    /// Sets the modes of some points from a column of moments for each.
    pub(super) fn encode(
        &mut self,
        modes: &Modes,
        points: &Range<usize>,
        moments: MatRef<'_, f64>,
    ) {
        self.set_to_product(points, modes.vectors.transpose(), moments);
    }

    /// Sets the moments of some points from their modes.
    pub(super) fn decode(&mut self, modes: &Modes, points: &Range<usize>, from: MatRef<'_, f64>) {
        self.set_to_product(points, modes.vectors.as_ref(), from);
    }

    pub(super) fn matrix(&self, points: &Range<usize>) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.of(points), self.len, points.len())
    }

    fn set_to_product(
        &mut self,
        points: &Range<usize>,
        left: MatRef<'_, f64>,
        right: MatRef<'_, f64>,
    ) {
        let out =
            MatMut::from_column_major_slice_mut(self.of_mut(points), left.nrows(), points.len());
        dense::multiply(out, left, right);
    }
}
