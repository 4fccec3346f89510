//! A density p and its flux v, both at cell centres, coupled by central differences:
//!
//! ```text
//! m p + Σₖ dₖ (vₖ₊ − vₖ₋) + Σₖ μₖ (2p − p₊ − p₋)
//! m vⱼ +   gⱼ (p₊ − p₋)   + Σₖ νₖ (2vⱼ − vⱼ₊ − vⱼ₋)
//! ```
//!
//! Vectors are stored `[row][component][x]`, with p first. Beyond a wall the last cell repeats.

mod operator;

use std::ops::Range;
use std::sync::Mutex;

use radpn_mesh::{Grid, Side};
use radpn_parallel::simd::{self, Simd, Span};
use radpn_parallel::{Aligned, Repeats, lanewise, vectorised};

use crate::Operator;
use crate::operator::next_revision;

/// The weights that are the same in every cell. Those of an axis that the grid lacks are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CoupledStencil {
    /// dₖ
    pub divergence: [f64; 2],
    /// gₖ
    pub gradient: [f64; 2],
    /// μₖ, then νₖ for each component of v.
    pub dissipation: [[f64; 2]; 3],
    /// By side: whether v's normal component is zero on the wall, rather than that of the cell.
    pub closed: [bool; 4],
    /// By side and component: what the wall adds to the diagonal of its cells.
    pub leak: [[f64; 3]; 4],
}

impl CoupledStencil {
    /// The stencil with every weight multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let times = |weight: f64| factor * weight;
        Self {
            divergence: self.divergence.map(times),
            gradient: self.gradient.map(times),
            dissipation: self.dissipation.map(|weights| weights.map(times)),
            closed: self.closed,
            leak: self.leak.map(|weights| weights.map(times)),
        }
    }
}

/// The operator on a grid of one or two dimensions.
#[derive(Debug)]
pub struct CoupledOperator {
    grid: Grid,
    periodic: [bool; 2],
    stencil: CoupledStencil,
    mass: Aligned,
    /// One over the diagonal.
    inverse: Aligned,
    /// Of both.
    repeats: Repeats,
    /// The preconditioner's p, which neighbouring rows read.
    scratch: Mutex<Aligned>,
    revision: u64,
}

/// The values that one component of one row reads.
#[derive(Clone, Copy)]
struct Neighbourhood<'a> {
    own: &'a [f64],
    own_across: [&'a [f64]; 2],
    dissipation: [f64; 2],
    along: &'a [f64],
    across: [&'a [f64]; 2],
    central: [f64; 2],
}

impl CoupledOperator {
    /// The zero operator.
    pub fn new(grid: &Grid, periodic: [bool; 2]) -> Self {
        assert!(grid.dimension() <= 2);
        let len = grid.cell_count() * (grid.dimension() + 1);
        let (mass, inverse) = (Aligned::zeros(len, 0), Aligned::zeros(len, 0));
        let (stencil, scratch) =
            (CoupledStencil::default(), Mutex::new(Aligned::zeros(grid.cell_count(), 0)));
        Self {
            grid: *grid,
            periodic,
            stencil,
            mass,
            inverse,
            repeats: Repeats::new(grid.rows()),
            scratch,
            revision: next_revision(),
        }
    }

    /// Sets the stencil, and lets `fill` write each row of m along with that row of `extra`.
    pub fn assemble(
        &mut self,
        stencil: CoupledStencil,
        extra: &mut [f64],
        fill: impl Fn(usize, &mut [f64], &mut [f64]) + Sync,
    ) {
        (self.stencil, self.revision) = (stencil, next_revision());
        let (mut mass, mut inverse) =
            (std::mem::take(&mut self.mass), std::mem::take(&mut self.inverse));
        let data = (&mut mass[..], &mut inverse[..], extra);
        self.layout().row_loop().for_each(data, |row, (mass, inverse, extra)| {
            fill(row, mass, extra);
            let lines = inverse.chunks_exact_mut(self.width()).zip(mass.chunks_exact(self.width()));
            for (component, (inverse, mass)) in lines.enumerate() {
                let shift = 2.0 * stencil.dissipation[component].iter().sum::<f64>();
                lanewise!(mass.len(), read[mass], write[inverse], {
                    inverse = 1.0 / (mass + shift);
                });
                self.for_each_wall(row, |side, cells| {
                    let leak = stencil.leak[side.index()][component];
                    inverse[cells].iter_mut().for_each(|value| *value /= 1.0 + leak * *value);
                });
            }
        });
        (self.mass, self.inverse) = (mass, inverse);
        self.repeats.forget();
    }

    /// Speeds up an operator that will be applied many times, by finding the rows that repeat.
    pub fn find_repeats(&mut self) {
        self.repeats.find(self.grid.rows(), &[&self.mass, &self.inverse]);
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Whether an axis wraps round.
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.periodic[axis]
    }

    #[inline]
    fn width(&self) -> usize {
        self.grid.cells(0)
    }

    #[inline]
    fn components(&self) -> usize {
        self.grid.dimension() + 1
    }

    #[inline(always)]
    fn line<'a>(&self, vector: &'a [f64], row: usize, component: usize) -> &'a [f64] {
        &vector[(row * self.components() + component) * self.width()..][..self.width()]
    }

    /// m, and one over the diagonal, along a line.
    #[inline(always)]
    fn diagonal(&self, row: usize, component: usize) -> [&[f64]; 2] {
        let like = self.repeats.of(row);
        [self.line(&self.mass, like, component), self.line(&self.inverse, like, component)]
    }

    /// The cells before and after `index` along an axis.
    #[inline(always)]
    fn neighbours(&self, axis: usize, index: usize) -> [usize; 2] {
        let last = self.grid.cells(axis) - 1;
        let beyond = if self.periodic[axis] { [last, 0] } else { [0, last] };
        [
            index.checked_sub(1).unwrap_or(beyond[0]),
            if index < last { index + 1 } else { beyond[1] },
        ]
    }

    /// Visits each wall that a row touches, with the cells of the row that touch it.
    #[inline(always)]
    fn for_each_wall(&self, row: usize, mut visit: impl FnMut(Side, Range<usize>)) {
        if !self.periodic[0] {
            visit(Side::X_MIN, 0..1);
            visit(Side::X_MAX, self.width() - 1..self.width());
        }
        if self.grid.dimension() == 2 && !self.periodic[1] {
            for (side, edge) in [(Side::Y_MIN, 0), (Side::Y_MAX, self.grid.rows() - 1)] {
                if row == edge {
                    visit(side, 0..self.width());
                }
            }
        }
    }

    /// What closing a wall adds to the p row of its cells, for each unit of normal v.
    #[inline]
    fn closure(&self, side: Side) -> f64 {
        let closed = f64::from(self.stencil.closed[side.index()]);
        -2.0 * closed * side.outward() * self.stencil.divergence[side.axis()]
    }

    /// The components whose differences along x and y enter a component's row, with their weights.
    #[inline(always)]
    fn partners(&self, component: usize) -> ([usize; 2], [f64; 2]) {
        match component {
            0 => ([1, self.grid.dimension()], self.stencil.divergence),
            1 => ([0, 0], [self.stencil.gradient[0], 0.0]),
            _ => ([0, 0], [0.0, self.stencil.gradient[1]]),
        }
    }

    /// Writes all but the m term of one component of one row of A `x`.
    pub fn transport(&self, x: &[f64], row: usize, component: usize, out: &mut [f64]) {
        let [below, above] = self.neighbours(1, row);
        let (partner, central) = self.partners(component);
        let near = Neighbourhood {
            own: self.line(x, row, component),
            own_across: [self.line(x, below, component), self.line(x, above, component)],
            dissipation: self.stencil.dissipation[component],
            along: self.line(x, row, partner[0]),
            across: [self.line(x, below, partner[1]), self.line(x, above, partner[1])],
            central,
        };
        let inner = self.width().saturating_sub(2);
        if inner > 0 {
            vectorised!(|simd| {
                let span = Span::within(simd, inner);
                near.difference(span, 1, [0, 2], out);
                near.difference(span.remainder(inner), 1, [0, 2], out);
            });
        }
        for edge in [0, self.width() - 1] {
            near.difference(Span::within(simd::Scalar, 1), edge, self.neighbours(0, edge), out);
        }
        self.for_each_wall(row, |side, cells| {
            let leak = self.stencil.leak[side.index()][component];
            let closure = if component == 0 { self.closure(side) } else { 0.0 };
            let normal = self.line(x, row, 1 + side.axis());
            cells.for_each(|i| out[i] += leak * near.own[i] + closure * normal[i]);
        });
    }

    /// The sum over this rank's cells of the p component of [`Self::transport`], from each wall alone.
    pub fn outflow(&self, x: &[f64]) -> [f64; Side::ALL.len()] {
        let mut total = [0.0; _];
        for row in (0..self.grid.rows()).filter(|&row| self.grid.owns_row(row)) {
            self.for_each_wall(row, |side, cells| {
                let open = 2.0 * side.outward() * self.stencil.divergence[side.axis()];
                let (leak, carried) =
                    (self.stencil.leak[side.index()][0], open + self.closure(side));
                let (p, v) = (self.line(x, row, 0), self.line(x, row, 1 + side.axis()));
                total[side.index()] += cells.map(|i| leak * p[i] + carried * v[i]).sum::<f64>();
            });
        }
        total
    }

    /// For a slab: the 2 × 2 blocks that link cell `i` to the one before, itself and the one after.
    #[inline(always)]
    pub fn line_blocks(&self, i: usize) -> [[[f64; 2]; 2]; 3] {
        let CoupledStencil { divergence: [d, _], gradient: [g, _], dissipation, leak, .. } =
            self.stencil;
        let (mu, nu, width) = (dissipation[0][0], dissipation[1][0], self.width());
        let own = [[self.mass[i] + 2.0 * mu, 0.0], [0.0, self.mass[width + i] + 2.0 * nu]];
        let mut blocks = [[[-mu, -d], [-g, -nu]], own, [[-mu, d], [g, -nu]]];
        if !self.periodic[0] && (i == 0 || i == width - 1) {
            for (side, edge, beyond) in [(Side::X_MIN, 0, 0), (Side::X_MAX, width - 1, 2)] {
                if i == edge {
                    let (repeated, leak) =
                        (std::mem::take(&mut blocks[beyond]), leak[side.index()]);
                    let wall = [[leak[0], self.closure(side)], [0.0, leak[1]]];
                    for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                        blocks[1][a][b] += repeated[a][b] + wall[a][b];
                    }
                }
            }
        }
        blocks
    }
}

impl Neighbourhood<'_> {
    /// The stencil on the span's cells from `first` on, whose x neighbours start at `sides`.
    #[inline(always)]
    fn difference<S: Simd>(&self, span: Span<S>, first: usize, sides: [usize; 2], out: &mut [f64]) {
        let own = span.read(&self.own[first..]);
        let (west, east) = (span.read(&self.own[sides[0]..]), span.read(&self.own[sides[1]..]));
        let south = span.read(&self.own_across[0][first..]);
        let north = span.read(&self.own_across[1][first..]);
        let (before, after) =
            (span.read(&self.along[sides[0]..]), span.read(&self.along[sides[1]..]));
        let (below, above) =
            (span.read(&self.across[0][first..]), span.read(&self.across[1][first..]));
        let (damp_x, damp_y) = (span.splat(self.dissipation[0]), span.splat(self.dissipation[1]));
        let (along, across) = (span.splat(self.central[0]), span.splat(self.central[1]));
        let mut out = span.write(&mut out[first..]);
        for i in span.steps() {
            let twice = own.at(i) + own.at(i);
            let x = (twice - (west.at(i) + east.at(i)))
                .mul_add(damp_x, (after.at(i) - before.at(i)) * along);
            let y = (twice - (south.at(i) + north.at(i)))
                .mul_add(damp_y, (above.at(i) - below.at(i)) * across);
            out.set(i, x + y);
        }
    }
}
