//! The moments of even degree l ≥ 2, or those of odd degree. Each half is driven only by the other,
//! so it can be updated in place.

use radpn_mesh::PointGrid;
use radpn_moments::{Basis, FluxMatrix, Moment};
use radpn_parallel::Aligned;
use radpn_parallel::simd::WIDEST;
use radpn_scheme::Archive;

/// Values before a line's first point. The last of them is the periodic ghost.
pub(super) const LEAD: usize = WIDEST;

/// One term of −Σₖ Aₖ ∂ₖu: a two-point difference of one line of the other half.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) axis: usize,
    /// Whether that line is of the degree above, and not the one below.
    pub(super) above: bool,
    /// Where that line starts within a row.
    pub(super) offset: usize,
    /// −Aₖ/Δxₖ
    pub(super) weight: f64,
}

/// One moment.
pub(super) struct Component {
    /// Its position in the basis.
    pub(super) moment: usize,
    pub(super) degree: usize,
    /// It lives on faces along the axes in which it is odd.
    pub(super) class: usize,
    /// Its streaming terms, without φ's, which the block holds.
    pub(super) terms: Vec<Term>,
}

/// Values stored `[row][component][x]`.
pub(super) struct Half {
    pub(super) points: PointGrid,
    pub(super) components: Vec<Component>,
    pub(super) values: Aligned,
}

/// For each axis: where the rows on the upper and on the lower side of a point start in the other half.
pub(super) type Sides = [[usize; 2]; 3];

impl Half {
    /// The stored length of a line.
    #[inline]
    pub(super) fn pitch(points: &PointGrid) -> usize {
        LEAD + points.pitch()
    }

    /// Zeros for the degrees that leave this remainder when halved.
    pub(super) fn new(points: &PointGrid, basis: &Basis, remainder: usize) -> Self {
        let grid = points.grid();
        // The flux comes first, by axis. The rest is in the order of the sweep, chain by chain.
        let place = |&a: &usize| {
            let Moment { degree, m, sine } = basis.moments()[a];
            (degree > 1, m, sine, degree)
        };
        let of_half = |remainder| {
            let mut moments: Vec<_> = (1..basis.moments().len())
                .filter(|&a| basis.moments()[a].degree % 2 == remainder)
                .collect();
            moments.sort_by_key(place);
            moments
        };
        let (pitch, others) = (Self::pitch(points), of_half(1 - remainder));
        let matrices: Vec<_> =
            (0..grid.dimension()).map(|axis| FluxMatrix::new(basis, axis)).collect();
        let component = |moment: usize| {
            let entries = matrices
                .iter()
                .enumerate()
                .flat_map(|(axis, a)| a.row(moment).iter().map(move |entry| (axis, entry)));
            let terms = entries.filter_map(|(axis, entry)| {
                let offset =
                    others.binary_search_by_key(&place(&entry.moment), place).ok()? * pitch + LEAD;
                Some(Term {
                    axis,
                    above: entry.moment > moment,
                    offset,
                    weight: -entry.weight / grid.spacing(axis),
                })
            });
            Component {
                moment,
                degree: basis.moments()[moment].degree,
                class: basis.parity(moment),
                terms: terms.collect(),
            }
        };
        let components: Vec<_> = of_half(remainder).into_iter().map(component).collect();
        // A difference along x may read one value past the last line.
        let values = Aligned::zeros(points.rows() * components.len() * pitch + LEAD, 0);
        Self { points: *points, components, values }
    }

    /// The stored length of a row.
    #[inline]
    pub(super) fn row_len(&self) -> usize {
        self.components.len() * Self::pitch(&self.points)
    }

    /// The points of one component of a row.
    #[inline]
    pub(super) fn line(&self, row: usize, component: usize) -> &[f64] {
        &self.values[row * self.row_len() + component * Self::pitch(&self.points) + LEAD..]
            [..self.points.pitch()]
    }

    /// The rows of points in one layer along the last axis.
    fn rows_per_layer(&self) -> usize {
        if self.points.grid().dimension() == 3 { self.points.row([0, 0, 1]) } else { 1 }
    }

    /// Where the row starts that a sweep reads for the first time when it comes to `row`.
    #[inline]
    pub(super) fn newest_row(&self, row: usize) -> usize {
        (row + self.rows_per_layer()).min(self.points.rows() - 1) * self.row_len()
    }

    /// Fills the layers that other ranks own.
    pub(super) fn exchange(&mut self) {
        let per_layer = self.rows_per_layer() * self.row_len();
        self.points.grid().partition().exchange_layers(&mut self.values, per_layer);
    }

    /// Saves or restores the points of every line, row by row and in the order of the basis. The
    /// last rank has those on the upper wall.
    pub(super) fn persist(&mut self, name: &str, archive: &mut dyn Archive) {
        let (points, row_len, pitch) = (self.points, self.row_len(), Self::pitch(&self.points));
        let (grid, partition) = (points.grid(), points.grid().partition());
        let mut rows = partition.owned(self.rows_per_layer());
        if !partition.cuts()[1] {
            rows.end = points.rows();
        }
        let lines = self.values[rows.start * row_len..rows.end * row_len].chunks_exact_mut(pitch);
        let mut lines: Vec<_> =
            lines.map(|line| &mut line[LEAD..][..grid.cells(0) + 1]).enumerate().collect();
        let count = self.components.len();
        lines.sort_by_key(|(line, _)| (line / count, self.components[line % count].moment));
        archive.field(name, lines.into_iter().map(|(_, line)| line).collect());
        if archive.is_restoring() {
            self.values.chunks_exact_mut(pitch).for_each(|line| fill_ghosts(&points, line));
            self.exchange();
        }
    }

    /// Sets one point, and its periodic ghost.
    #[inline]
    pub(super) fn set(&mut self, row: usize, component: usize, point: usize, value: f64) {
        let start = row * self.row_len() + component * Self::pitch(&self.points);
        self.values[start + LEAD + point] = value;
        fill_ghosts(&self.points, &mut self.values[start..]);
    }

    /// Where this half lies around a row of points of the other half's `class`. A side beyond a
    /// wall is not to be read, and repeats the other one.
    #[inline]
    pub(super) fn sides(&self, class: usize, row: usize) -> Sides {
        let (points, row_len, indices) = (&self.points, self.row_len(), self.points.indices(row));
        let own = row * row_len;
        let mut sides =
            [if class & 1 == 1 { [own, own.wrapping_sub(1)] } else { [own + 1, own] }; 3];
        for axis in 1..points.grid().dimension() {
            let (index, last, periodic) =
                (indices[axis], points.grid().cells(axis) - 1, points.is_periodic(axis));
            let pair = match class >> axis & 1 {
                1 => [
                    index.min(last),
                    index.checked_sub(1).unwrap_or(if periodic { last } else { 0 }),
                ],
                _ => [if periodic && index == last { 0 } else { index + 1 }, index],
            };
            sides[axis] = pair.map(|index| {
                let mut moved = indices;
                moved[axis] = index;
                points.row(moved) * row_len
            });
        }
        sides
    }
}

impl Term {
    /// Where its two lines start.
    #[inline(always)]
    pub(super) fn ends(&self, sides: &Sides) -> [usize; 2] {
        [
            sides[self.axis][0].wrapping_add(self.offset),
            sides[self.axis][1].wrapping_add(self.offset),
        ]
    }
}

/// Wraps a stored line round, if x is periodic.
#[inline(always)]
pub(super) fn fill_ghosts(points: &PointGrid, line: &mut [f64]) {
    if points.is_periodic(0) {
        let width = points.grid().cells(0);
        (line[LEAD - 1], line[LEAD + width]) = (line[LEAD + width - 1], line[LEAD]);
    }
}
