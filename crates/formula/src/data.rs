//! Data that formulas can read: tables as functions, and fields as variables.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::Interval;

/// A function of one argument, interpolated between rows. Beyond them it keeps its end value.
#[derive(Debug)]
pub struct Table {
    arguments: Vec<f64>,
    /// The two columns, or their logarithms.
    columns: [Vec<f64>; 2],
    log: [bool; 2],
    /// Whether it was asked for a value below its range, and above.
    exceeded: [AtomicBool; 2],
}

/// Formulas are equal only if they read the very same data.
impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl PartialEq for CellField {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Table {
    /// From at least two rows with rising arguments; two equal ones make a jump. `log` says of each
    /// column whether it is interpolated in its logarithm, for which it must be positive.
    pub fn new(rows: &[[f64; 2]], log: [bool; 2]) -> Self {
        assert!(rows.len() >= 2);
        let columns = [0, 1]
            .map(|k| rows.iter().map(|row| if log[k] { row[k].ln() } else { row[k] }).collect());
        Self {
            arguments: rows.iter().map(|row| row[0]).collect(),
            columns,
            log,
            exceeded: Default::default(),
        }
    }

    /// The first column.
    pub fn arguments(&self) -> &[f64] {
        &self.arguments
    }

    /// Whether it was asked for a value below its range, and above.
    pub fn exceeded(&self) -> [bool; 2] {
        self.exceeded.each_ref().map(|flag| flag.load(Ordering::Relaxed))
    }

    /// Sets that back to what it was.
    pub fn restore_exceeded(&self, exceeded: [bool; 2]) {
        self.exceeded
            .iter()
            .zip(exceeded)
            .for_each(|(flag, was)| flag.store(was, Ordering::Relaxed));
    }

    pub(crate) fn at(&self, argument: f64) -> f64 {
        let ends = [self.arguments[0], self.arguments[self.arguments.len() - 1]];
        for (flag, beyond) in self.exceeded.iter().zip([ends[0] - argument, argument - ends[1]]) {
            // Round-off, or the overshoot of an iteration, is not worth a warning.
            if beyond > 1e-6 * argument.abs() && !flag.load(Ordering::Relaxed) {
                flag.store(true, Ordering::Relaxed);
            }
        }
        self.interpolate(argument)
    }

    fn interpolate(&self, argument: f64) -> f64 {
        if argument.is_nan() {
            return argument;
        }
        let (last, [x, y]) = (self.arguments.len() - 1, &self.columns);
        let next = self.arguments.partition_point(|&known| known <= argument);
        self.value(if next == 0 || next > last {
            y[next.min(last)]
        } else {
            let (place, width) =
                (if self.log[0] { argument.ln() } else { argument }, x[next] - x[next - 1]);
            y[next - 1]
                + (y[next] - y[next - 1])
                    * if width > 0.0 { (place - x[next - 1]) / width } else { 0.0 }
        })
    }

    /// The value that an entry of the second column stands for.
    fn value(&self, entry: f64) -> f64 {
        if self.log[1] { entry.exp() } else { entry }
    }

    pub(crate) fn bounds(&self, Interval { low, high }: Interval) -> Interval {
        let [first, end] = [low, high].map(|q| self.arguments.partition_point(|&known| known <= q));
        let within = self.columns[1][first..end].iter().map(|&entry| self.value(entry));
        Interval::around(within.chain([low, high].map(|end| self.interpolate(end))))
    }
}

/// One value for each cell of a box, with x running fastest.
#[derive(Debug)]
pub struct CellField {
    /// The edges along each axis.
    axes: Vec<Vec<f64>>,
    values: Vec<f64>,
    range: Interval,
}

impl CellField {
    /// From the rising edges along each axis, and the values.
    pub fn new(axes: Vec<Vec<f64>>, values: Vec<f64>) -> Self {
        assert_eq!(axes.iter().map(|edges| edges.len() - 1).product::<usize>(), values.len());
        Self { axes, range: Interval::around(values.iter().copied()), values }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The value at a point, or for a box the range of the whole field.
    pub(crate) fn bounds(&self, place: [Interval; 3]) -> Interval {
        let is_point = place.iter().all(|along| along.low == along.high);
        if is_point { Interval::point(self.at(place.map(|along| along.low))) } else { self.range }
    }

    /// Writes the values along x. Each point is first looked for in the cell of the one before, and in the next.
    pub(crate) fn along(&self, x: &[f64], [y, z]: [f64; 2], out: &mut [f64]) {
        let (edges, Some(&first)) = (&self.axes[0], x.first()) else { return };
        let (count, cell) = (edges.len() - 1, self.cell_at([first, y, z]));
        let (row, mut index) = (&self.values[cell - cell % count..][..count], cell % count);
        for (out, &x) in out.iter_mut().zip(x) {
            index += usize::from(index + 1 < count && x >= edges[index + 1]);
            if !(edges[index]..edges[index + 1]).contains(&x) {
                index = self.cell_at([x, y, z]) % count;
            }
            *out = row[index];
        }
    }

    fn at(&self, position: [f64; 3]) -> f64 {
        self.values[self.cell_at(position)]
    }

    fn cell_at(&self, position: [f64; 3]) -> usize {
        let along = |cell: usize, (edges, q): (&Vec<f64>, f64)| {
            let count = edges.len() - 1;
            // Where the cells are equal, the first guess is right.
            let guess = ((q - edges[0]) / (edges[count] - edges[0]) * count as f64) as usize;
            let is_right = guess < count && (edges[guess]..edges[guess + 1]).contains(&q);
            cell * count
                + if is_right { guess } else { edges[1..count].partition_point(|&edge| edge <= q) }
        };
        self.axes.iter().zip(position).rev().fold(0, along)
    }
}
