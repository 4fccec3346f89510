//! Cell averages of a function of position, by adaptive quadrature.
//!
//! Cells are first cut at the edges of boxes, so those are exact. Each piece is integrated by the
//! three-point Gauss rule along every axis. Simpson's rule, which also sees corners and faces,
//! shows where that is in doubt, and there the piece is halved again and again.

use radpn_formula::Line;
use radpn_mesh::Metric;
use radpn_parallel::rows::RowLoop;

/// The error estimate to reach, relative to the largest average. The error is far smaller.
const TOLERANCE: f64 = 1e-6;
/// Bounds the work on a function that is rough everywhere.
const MOST_PIECES: f64 = 2e6;
/// By dimension: a coarse mesh is cut into this many pieces along each axis, to see small features.
const FEWEST_PIECES: [usize; 3] = [256, 64, 16];
/// Pieces along x that are evaluated together.
const GROUP: usize = 21;
/// The most points along a line.
pub(crate) const LONGEST_LINE: usize = 3 * GROUP;

/// The outer node on [−1, 1] and its share of the weight, which sums to 1.
#[derive(Clone, Copy)]
struct Rule(f64, f64);

const GAUSS: Rule = Rule(0.774_596_669_241_483_4, 5.0 / 18.0);
/// Its nodes lie just inside the piece, so that a jump on a face raises no doubt.
const SIMPSON: Rule = Rule(1.0 - 1e-9, 1.0 / 6.0);

/// Part of a cell's extent along one axis.
#[derive(Clone, Copy)]
struct Piece {
    cell: usize,
    centre: f64,
    radius: f64,
    /// Its share of the cell's width.
    share: f64,
    /// The g of the element of volume rᵍ dr, and one over the cell's mean of rᵍ.
    power: u8,
    density: f64,
}

impl Piece {
    fn half(self, upper: bool) -> Self {
        let (radius, share) = (0.5 * self.radius, 0.5 * self.share);
        Self { centre: self.centre + if upper { radius } else { -radius }, radius, share, ..self }
    }

    /// Nodes and weights. An axis that the grid lacks has one node.
    fn nodes(self, Rule(node, weight): Rule) -> impl Iterator<Item = (f64, f64)> {
        let rule = [(0.0, 1.0 - 2.0 * weight), (-node, weight), (node, weight)];
        let (rule, count) = if self.radius == 0.0 { ([(0.0, 1.0); 3], 1) } else { (rule, 3) };
        let place = move |(node, weight): (f64, f64)| {
            let at = self.centre + node * self.radius;
            let element = [1.0, at, at * at][usize::from(self.power)];
            (at, weight * self.share * (element * self.density))
        };
        rule.into_iter().take(count).map(place)
    }
}

/// A function that fills values along a line.
pub(crate) type Integrand<'a> = &'a (dyn Fn(&Line<'_>, &mut [f64]) + Sync);

pub(crate) struct Averager {
    metric: Metric,
    pieces: [Vec<Piece>; 3],
    doubt: Vec<f64>,
}

impl Averager {
    /// Prepares for functions that may jump on the faces of these boxes.
    pub(crate) fn new(metric: &Metric, boxes: &[&[[f64; 2]]]) -> Self {
        let grid = metric.grid();
        let pieces = std::array::from_fn(|axis| {
            if axis >= grid.dimension() {
                return vec![Piece {
                    cell: 0,
                    centre: 0.0,
                    radius: 0.0,
                    share: 1.0,
                    power: 0,
                    density: 1.0,
                }];
            }
            let mut edges: Vec<f64> = boxes.iter().flat_map(|bounds| bounds[axis]).collect();
            edges.sort_by(f64::total_cmp);
            edges.dedup();
            (0..grid.cells(axis)).flat_map(|cell| cut(metric, axis, cell, &edges)).collect()
        });
        Self { metric: metric.clone(), pieces, doubt: vec![0.0; grid.cell_count()] }
    }

    /// Writes the average over every cell. It is NaN where the function is undefined.
    pub(crate) fn average(&mut self, function: Integrand<'_>, averages: &mut [f64]) {
        let mut doubt = std::mem::take(&mut self.doubt);
        let rows = RowLoop::new(self.metric.grid().rows(), 20 * self.metric.grid().cells(0));
        rows.for_each((&mut *averages, &mut doubt[..]), |row, (averages, doubt)| {
            averages.fill(0.0);
            doubt.fill(0.0);
            for across in self.across(row) {
                for group in self.pieces[0].chunks(GROUP) {
                    let [gauss, simpson] =
                        [GAUSS, SIMPSON].map(|rule| integrate(function, group, across, rule));
                    for (i, piece) in group.iter().enumerate() {
                        averages[piece.cell] += gauss[i];
                        doubt[piece.cell] += (gauss[i] - simpson[i]).abs();
                    }
                }
            }
        });
        let (partition, owned) = (self.metric.grid().partition(), self.metric.grid().owned_cells());
        let tolerance = TOLERANCE
            * partition
                .largest(averages.iter().fold(0.0, |most: f64, value| most.max(value.abs())));
        // Ranks must halve alike, so this counts what the whole grid would have.
        let doubtful =
            partition.total(doubt[owned].iter().filter(|&&doubt| doubt > tolerance).count() as f64);
        let pieces_per_cell: usize = (0..self.metric.grid().dimension())
            .map(|axis| even_parts(&self.metric, axis, self.metric.grid().spacing(axis)))
            .product();
        let halvings = (MOST_PIECES / (pieces_per_cell as f64 * doubtful)).log2() as usize
            / self.metric.grid().dimension();
        rows.for_each((averages, &mut doubt[..]), |row, (averages, doubt)| {
            for cell in (0..averages.len()).filter(|&cell| doubt[cell] > tolerance) {
                let pieces = self
                    .within(0, cell)
                    .iter()
                    .flat_map(|&x| self.across(row).map(move |[y, z]| [x, y, z]));
                averages[cell] =
                    pieces.map(|piece| self.refine(function, piece, tolerance, halvings)).sum();
            }
        });
        self.doubt = doubt;
    }

    fn within(&self, axis: usize, cell: usize) -> &[Piece] {
        let [from, to] =
            [cell, cell + 1].map(|cell| self.pieces[axis].partition_point(|p| p.cell < cell));
        &self.pieces[axis][from..to]
    }

    /// The pieces in y and z of one row.
    fn across(&self, row: usize) -> impl Iterator<Item = [Piece; 2]> {
        let (y, z) = (
            self.within(1, row % self.metric.grid().cells(1)),
            self.within(2, row / self.metric.grid().cells(1)),
        );
        y.iter().flat_map(move |&y| z.iter().map(move |&z| [y, z]))
    }

    fn refine(
        &self,
        function: Integrand<'_>,
        piece: [Piece; 3],
        tolerance: f64,
        halvings: usize,
    ) -> f64 {
        let [x, y, z] = piece;
        let [gauss, simpson] =
            [GAUSS, SIMPSON].map(|rule| integrate(function, &[x], [y, z], rule)[0]);
        let in_doubt = (gauss - simpson).abs() > tolerance * x.share * y.share * z.share;
        if halvings == 0 || !in_doubt {
            return gauss;
        }
        let dimension = self.metric.grid().dimension();
        let child = |corner: usize| {
            std::array::from_fn(|k| {
                if k < dimension { piece[k].half(corner >> k & 1 == 1) } else { piece[k] }
            })
        };
        (0..1 << dimension)
            .map(|corner| self.refine(function, child(corner), tolerance, halvings - 1))
            .sum()
    }
}

fn even_parts(metric: &Metric, axis: usize, width: f64) -> usize {
    let grid = metric.grid();
    let share = width / (grid.upper(axis) - grid.lower(axis));
    (FEWEST_PIECES[grid.dimension() - 1] as f64 * share * (1.0 - 1e-12)).ceil() as usize
}

/// Cuts one cell evenly, and at the edges that cross it by more than round-off.
fn cut(metric: &Metric, axis: usize, cell: usize, edges: &[f64]) -> Vec<Piece> {
    let (centre, width) = (metric.axis(axis).centres[cell], metric.axis(axis).widths[cell]);
    let geometry = metric.mesh().geometry();
    let (power, density) = (geometry.power(axis), 1.0 / geometry.mean_area(axis, centre, width));
    let inner =
        edges.iter().map(|edge| (edge - centre) / width).filter(|at| at.abs() < 0.5 - 1e-12);
    let parts = even_parts(metric, axis, width);
    let mut cuts: Vec<f64> =
        (0..=parts).map(|part| part as f64 / parts as f64 - 0.5).chain(inner).collect();
    cuts.sort_by(f64::total_cmp);
    let piece = |ends: &[f64]| {
        let share = ends[1] - ends[0];
        Piece {
            cell,
            centre: centre + 0.5 * (ends[0] + ends[1]) * width,
            radius: 0.5 * share * width,
            share,
            power,
            density,
        }
    };
    cuts.windows(2).map(piece).filter(|piece| piece.radius > 0.0).collect()
}

/// Each piece's contribution to the average of its cell.
fn integrate(
    function: Integrand<'_>,
    group: &[Piece],
    [y, z]: [Piece; 2],
    rule: Rule,
) -> [f64; GROUP] {
    let (mut x, mut weights) = ([0.0; 3 * GROUP], [0.0; 3 * GROUP]);
    for (i, node) in group.iter().flat_map(|piece| piece.nodes(rule)).enumerate() {
        (x[i], weights[i]) = node;
    }
    let (count, mut values, mut sums) = (3 * group.len(), [0.0; 3 * GROUP], [0.0; 3 * GROUP]);
    for ((y, weight_y), (z, weight_z)) in
        y.nodes(rule).flat_map(|y| z.nodes(rule).map(move |z| (y, z)))
    {
        function(&Line { x: &x[..count], y, z, ..Line::default() }, &mut values[..count]);
        (0..count).for_each(|i| sums[i] += weight_y * weight_z * values[i]);
    }
    let term = |i: usize| weights[i] * sums[i];
    std::array::from_fn(|piece| term(3 * piece) + (term(3 * piece + 1) + term(3 * piece + 2)))
}
