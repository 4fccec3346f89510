//! Elimination along a line of cells with two unknowns each.
//!
//! Vectors are stored `[component][cell]`.

/// The unknowns of a cell.
const B: usize = 2;

type Block = [[f64; B]; B];

#[inline(always)]
fn times(a: &Block, x: [f64; B]) -> [f64; B] {
    a.map(|row| (1..B).fold(row[0] * x[0], |sum, k| sum + row[k] * x[k]))
}

#[inline(always)]
fn product(a: &Block, b: &Block) -> Block {
    a.map(|row| {
        std::array::from_fn(|j| (1..B).fold(row[0] * b[0][j], |sum, k| sum + row[k] * b[k][j]))
    })
}

#[inline(always)]
fn minus(a: [f64; B], b: [f64; B]) -> [f64; B] {
    std::array::from_fn(|k| a[k] - b[k])
}

#[inline(always)]
fn inverse(a: &Block) -> Block {
    let last = B - 1;
    let scale = 1.0 / (a[0][0] * a[last][last] - a[0][last] * a[last][0]);
    let adjugate = |i: usize, j: usize| if i == j { a[last - i][last - i] } else { -a[i][j] };
    std::array::from_fn(|i| std::array::from_fn(|j| scale * adjugate(i, j)))
}

#[inline(always)]
fn gather(vector: &[f64], cells: usize, cell: usize) -> [f64; B] {
    std::array::from_fn(|k| vector[k * cells + cell])
}

#[inline(always)]
fn scatter(vector: &mut [f64], cells: usize, cell: usize, values: [f64; B]) {
    (0..B).for_each(|k| vector[k * cells + cell] = values[k]);
}

/// One cell's row after elimination, divided by its pivot.
#[derive(Clone, Copy)]
struct Eliminated {
    inverse_pivot: Block,
    before: Block,
    after: Block,
}

/// Cell 0, when it is eliminated last.
struct Border {
    row: [Block; 3],
    inverse_pivot: Block,
}

/// The factors of a block-tridiagonal matrix, whose corners may link the first and last cells.
#[derive(Default)]
pub(crate) struct BlockLine {
    cells: usize,
    chain: Vec<Eliminated>,
    border: Option<Border>,
    /// For each unknown of cell 0: the response of the other cells to it.
    responses: Vec<f64>,
}

impl BlockLine {
    /// Factors the matrix whose row i is `blocks(i)`. With `bordered`, cell 0 is eliminated last,
    /// which allows corners, and a first block that would be a poor pivot.
    pub(crate) fn factor(
        &mut self,
        cells: usize,
        bordered: bool,
        blocks: impl Fn(usize) -> [Block; 3],
    ) {
        self.cells = cells;
        self.chain.clear();
        let mut after = [[0.0; B]; B];
        self.chain.extend((usize::from(bordered)..cells).map(|i| {
            let [lower, own, upper] = blocks(i);
            let fill = product(&lower, &after);
            let inverse_pivot = inverse(&std::array::from_fn(|k| minus(own[k], fill[k])));
            after = product(&inverse_pivot, &upper);
            Eliminated { inverse_pivot, before: product(&inverse_pivot, &lower), after }
        }));
        self.border = bordered.then(|| self.factor_border(&blocks));
    }

    fn factor_border(&mut self, blocks: &impl Fn(usize) -> [Block; 3]) -> Border {
        let (cells, row) = (self.cells, blocks(0));
        let mut responses = std::mem::take(&mut self.responses);
        responses.clear();
        responses.resize(B * B * cells, 0.0);
        let mut pivot = [[0.0; B]; B];
        for (k, response) in responses.chunks_exact_mut(B * cells).enumerate() {
            if cells > 1 {
                for (cell, block) in [(1, blocks(1)[0]), (cells - 1, blocks(cells - 1)[2])] {
                    (0..B).for_each(|j| response[j * cells + cell] -= block[j][k]);
                }
            }
            self.substitute(response);
            response[k * cells] = 1.0;
            let column = self.first_row_times(&row, response);
            (0..B).for_each(|j| pivot[j][k] = column[j]);
        }
        self.responses = responses;
        Border { row, inverse_pivot: inverse(&pivot) }
    }

    fn first_row_times(&self, row: &[Block; 3], x: &[f64]) -> [f64; B] {
        let columns = [self.cells - 1, 0, 1 % self.cells];
        let terms = [0, 1, 2].map(|j| times(&row[j], gather(x, self.cells, columns[j])));
        std::array::from_fn(|k| terms[0][k] + terms[1][k] + terms[2][k])
    }

    /// Forward and back substitution along the chain, in place.
    fn substitute(&self, x: &mut [f64]) {
        let (cells, first) = (self.cells, self.cells - self.chain.len());
        let mut last = [0.0; B];
        for (i, row) in self.chain.iter().enumerate() {
            last = minus(
                times(&row.inverse_pivot, gather(x, cells, first + i)),
                times(&row.before, last),
            );
            scatter(x, cells, first + i, last);
        }
        last = [0.0; B];
        for (i, row) in self.chain.iter().enumerate().rev() {
            last = minus(gather(x, cells, first + i), times(&row.after, last));
            scatter(x, cells, first + i, last);
        }
    }

    /// Turns a right-hand side into the solution.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        self.substitute(x);
        if let Some(border) = &self.border {
            let rhs = gather(x, self.cells, 0);
            scatter(x, self.cells, 0, [0.0; B]);
            let first =
                times(&border.inverse_pivot, minus(rhs, self.first_row_times(&border.row, x)));
            for (response, weight) in self.responses.chunks_exact(x.len()).zip(first) {
                x.iter_mut().zip(response).for_each(|(x, response)| *x += weight * response);
            }
        }
    }
}
