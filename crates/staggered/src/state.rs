//! The moments, which are what a checkpoint holds. Nothing here knows how they advance.

use radpn_parallel::rows::RowLoop;
use radpn_parallel::simd::fetch_values;
use radpn_parallel::{Aligned, lanewise};

use radpn_transport::Archive;

use crate::discretisation::{ByParity, Component, Discretisation, LEAD, Layout};

/// Lines of moments lie a whole row apart, so they are fetched this many rows ahead.
pub(crate) const FETCH_ROWS: usize = 2;

/// The radiation of all groups.
pub(crate) struct Field {
    pub(crate) discretisation: Discretisation,
    pub(crate) moments: Vec<GroupMoments>,
    /// How far the higher even moments are behind the others, as c times the time. They leapfrog
    /// in explicit and IMEX steps.
    pub(crate) even_delay: f64,
}

/// The moments of one group.
pub(crate) type GroupMoments = ByParity<Moments>;

impl GroupMoments {
    pub(crate) fn zeros(discretisation: &Discretisation) -> Self {
        Self::from_fn(|parity| Moments::zeros(&discretisation.layouts[parity]))
    }

    pub(crate) fn isotropic(discretisation: &Discretisation, phi: &[f64]) -> Self {
        let mut moments = Self::zeros(discretisation);
        moments.set_phi(phi);
        moments
    }

    pub(crate) fn set_phi(&mut self, phi: &[f64]) {
        self.even.set_from_cells(1, |_| phi);
    }

    /// Saves or restores them. φ has a section of its own.
    pub(crate) fn persist(
        &mut self,
        discretisation: &Discretisation,
        phi: &mut [f64],
        archive: &mut dyn Archive,
    ) {
        archive.cells("phi", discretisation.grid(), phi);
        self.set_phi(phi);
        self.even.persist("even degrees", &discretisation.components.even, 1, archive);
        self.odd.persist("odd degrees", &discretisation.components.odd, 0, archive);
    }
}

/// The moments of one parity at all their points.
pub(crate) struct Moments {
    pub(crate) layout: Layout,
    pub(crate) values: Aligned,
}

impl Moments {
    pub(crate) fn zeros(layout: &Layout) -> Self {
        // A difference along x may read one value past the last line.
        Self {
            layout: *layout,
            values: Aligned::zeros(layout.points.rows() * layout.row_len + LEAD, LEAD),
        }
    }

    /// All that is stored for a row of points.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.layout.row_len..][..self.layout.row_len]
    }

    /// A loop over the rows, and their values.
    pub(crate) fn rows_mut(&mut self) -> (RowLoop, &mut [f64]) {
        let Layout { points, row_len, .. } = self.layout;
        (RowLoop::new(points.rows(), 2 * row_len), &mut self.values[..points.rows() * row_len])
    }

    /// The points of one component of a row.
    #[inline]
    pub(crate) fn line(&self, row: usize, component: usize) -> &[f64] {
        &self.row(row)[component * self.layout.pitch + LEAD..][..self.layout.points.pitch()]
    }

    /// The points of one component that have the indices of a row of cells.
    #[inline]
    pub(crate) fn in_cells(&self, row: usize, component: usize) -> &[f64] {
        let points = &self.layout.points;
        &self.line(points.row_of_cells(row), component)[..points.grid().cells(0)]
    }

    /// φ along a row of cells, if these are the even degrees.
    #[inline]
    pub(crate) fn phi(&self, row: usize) -> &[f64] {
        self.in_cells(row, 0)
    }

    /// The same, for a loop that goes on to the next rows.
    #[inline]
    pub(crate) fn phi_in_turn(&self, row: usize) -> &[f64] {
        self.fetch_ahead(row, LEAD);
        self.phi(row)
    }

    /// Asks for the line at `offset` that a loop over the rows of cells will soon read.
    #[inline]
    pub(crate) fn fetch_ahead(&self, row: usize, offset: usize) {
        let points = &self.layout.points;
        let start = self.layout.newest_row(points.row_of_cells(row) + FETCH_ROWS) + offset;
        fetch_values(&self.values, start, points.grid().cells(0) + 1);
    }

    /// Sets the first components from fields with a value in each cell.
    pub(crate) fn set_from_cells<'a>(
        &mut self,
        count: usize,
        field: impl Fn(usize) -> &'a [f64] + Sync,
    ) {
        let (layout, points) = (self.layout, self.layout.points);
        let rows = RowLoop::new(points.rows(), count * points.pitch());
        rows.for_each(self.rows_mut().1, |row, values| {
            let Some(cells) = points.cells_of_row(row) else { return };
            for (component, line) in values.chunks_exact_mut(layout.pitch).take(count).enumerate() {
                let values = points.grid().row(field(component), cells);
                fetch_values(line, FETCH_ROWS * layout.row_len + LEAD, values.len());
                line[LEAD..][..values.len()].copy_from_slice(values);
                layout.fill_ghosts(line);
            }
        });
    }

    /// Sets every value to `a` times that of one field plus `b` times that of another.
    pub(crate) fn combine(&mut self, (a, first): (f64, &Self), (b, second): (f64, &Self)) {
        let (rows, values) = self.rows_mut();
        rows.for_each(values, |row, out| {
            lanewise!(out.len(), read[first = first.row(row), second = second.row(row)], write[out], {
                out = a * first + b * second;
            });
        });
    }

    /// Sets every value to `keep` times itself plus `weight` times that of another field.
    pub(crate) fn update(&mut self, keep: f64, weight: f64, other: &Self) {
        let (rows, values) = self.rows_mut();
        rows.for_each(values, |row, out| {
            lanewise!(out.len(), read[other = other.row(row)], write[out], {
                out = keep * out + weight * other;
            });
        });
    }

    /// Fills the layers that other ranks own.
    pub(crate) fn exchange(&mut self) {
        let per_layer = self.layout.rows_per_layer() * self.layout.row_len;
        self.layout.points.grid().partition().exchange_layers(&mut self.values, per_layer);
    }

    /// Saves or restores the points of every line from component `first` on, row by row and in the
    /// order of the basis.
    pub(crate) fn persist(
        &mut self,
        name: &str,
        components: &[Component],
        first: usize,
        archive: &mut dyn Archive,
    ) {
        let (layout, rows, count) = (self.layout, self.layout.owned_rows(), components.len());
        let lines = self.values[rows.start * layout.row_len..rows.end * layout.row_len]
            .chunks_exact_mut(layout.pitch);
        let lines = lines.map(|line| &mut line[LEAD..][..layout.points.grid().cells(0) + 1]);
        let mut lines: Vec<_> =
            lines.enumerate().filter(|(line, _)| line % count >= first).collect();
        lines.sort_by_key(|(line, _)| (line / count, components[line % count].moment));
        archive.field(name, lines.into_iter().map(|(_, line)| line).collect());
        if archive.is_restoring() {
            self.values.chunks_exact_mut(layout.pitch).for_each(|line| layout.fill_ghosts(line));
            self.exchange();
        }
    }
}
