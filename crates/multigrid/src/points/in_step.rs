//! Passes that follow each other through the mesh, so that only the first waits for memory.

use std::ops::Range;

use radpn_linear::Shape;
use radpn_parallel::rows::RowLoop;

/// The rows of a pass before the next has its turn. They fit in cache, and keep every thread busy.
fn rows_a_turn(shape: &Shape) -> usize {
    let threads = radpn_parallel::rows::threads();
    let cells: usize = if threads == 1 { 1 << 12 } else { threads << 14 };
    cells.div_ceil(shape.cells[0])
}

fn rows_a_layer(shape: &Shape) -> usize {
    if shape.dimension == 3 { shape.cells[1] } else { 1 }
}

/// The cells from a row of one pass to where the pass before it will be in the next turn.
pub(crate) fn next_turn(shape: &Shape) -> usize {
    (rows_a_turn(shape) + rows_a_layer(shape)) * shape.cells[0]
}

/// Calls `run(pass, rows)` until each pass has had every row.
///
/// Pass k starts at layer k, wraps round, and stays a layer behind the pass before. So it finds the
/// layers on both sides done by that pass, and may overwrite what that pass read.
pub(crate) fn in_step(shape: &Shape, passes: usize, mut run: impl FnMut(usize, Range<usize>)) {
    let (rows, layer) = (shape.rows(), rows_a_layer(shape));
    let stride = rows_a_turn(shape);
    let done =
        |pass: usize, turns: usize| (turns * stride).saturating_sub(2 * pass * layer).min(rows);
    for turn in (0..).take_while(|&turn| done(passes - 1, turn) < rows) {
        for pass in 0..passes {
            let first = (pass * layer + done(pass, turn)) % rows;
            let end = first + done(pass, turn + 1) - done(pass, turn);
            [first..end.min(rows), 0..end.saturating_sub(rows)]
                .into_iter()
                .filter(|rows| !rows.is_empty())
                .for_each(|rows| run(pass, rows));
        }
    }
}

/// Calls `each` with some rows of a field.
pub(crate) fn over(
    shape: &Shape,
    rows: Range<usize>,
    field: &mut [f64],
    each: impl Fn(usize, &mut [f64]) + Sync,
) {
    let width = shape.cells[0];
    if !rows.is_empty() {
        RowLoop::new(rows.len(), 2 * width)
            .for_each(&mut field[rows.start * width..rows.end * width], |row, out| {
                each(rows.start + row, out)
            });
    }
}

#[cfg(test)]
mod tests {
    use radpn_mesh::Grid;

    use super::*;

    #[test]
    fn each_row_finds_its_neighbours_one_pass_ahead() {
        for cells in [
            &[7][..],
            &[5, 2],
            &[701, 203],
            &[3, 2, 1],
            &[150, 131, 7],
            &[33, 9, 400],
            &[20_000, 5, 3],
        ] {
            let grid =
                Grid::new(&[0.0; 3][..cells.len()], &[1.0; 3][..cells.len()], cells).unwrap();
            let (shape, mut passes_had) = (Shape::of(&grid, [true; 3]), vec![0; grid.rows()]);
            in_step(&shape, 4, |pass, rows| {
                for row in rows.clone() {
                    let mut near = (1..cells.len()).flat_map(|axis| shape.beside(row, axis));
                    assert!(
                        passes_had[row] == pass && near.all(|row| passes_had[row] >= pass),
                        "{cells:?}"
                    );
                }
                passes_had[rows].fill(pass + 1);
            });
            assert!(passes_had.iter().all(|&passes| passes == 4), "{cells:?}");
        }
    }
}
