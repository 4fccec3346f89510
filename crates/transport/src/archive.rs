//! The state of a run on its way to or from a checkpoint.

use radpn_linear::Solver;
use radpn_mesh::Grid;

/// Saves values, or overwrites them with saved ones. One list of calls thus serves both ways. Sections are
/// found by name, and those of one name in the order of the calls.
pub trait Archive {
    /// Whether values are being overwritten.
    fn is_restoring(&self) -> bool;

    /// The format of the checkpoint. An earlier one lacks some sections, and ends some lists early.
    fn format(&self) -> u64;

    /// Whether the checkpoint that is being restored has a section that has not been read yet.
    fn has(&self, name: &str) -> bool;

    /// A field that is divided among ranks: this rank's pieces of it, in order.
    fn field(&mut self, name: &str, pieces: Vec<&mut [f64]>);

    /// Values that are divided among ranks even if the mesh is not: this rank's pieces of them, in order.
    fn shares(&mut self, name: &str, pieces: Vec<&mut [f64]>) {
        self.field(name, pieces);
    }

    /// A list of any length that is the same on every rank.
    fn list(&mut self, name: &str, values: &mut Vec<f64>);

    /// Numbers that are the same on every rank.
    fn numbers(&mut self, name: &str, numbers: &mut [&mut f64]) {
        let mut values = numbers.iter().map(|number| **number).collect();
        self.list(name, &mut values);
        numbers.iter_mut().zip(values).for_each(|(number, value)| **number = value);
    }

    /// Counts that are the same on every rank.
    fn counts(&mut self, name: &str, counts: &mut [&mut u64]) {
        let mut values = counts.iter().map(|count| **count as f64).collect();
        self.list(name, &mut values);
        counts.iter_mut().zip(values).for_each(|(count, value)| **count = value as u64);
    }

    /// A field with a value in each cell of a grid, or with none at all.
    fn cells(&mut self, name: &str, grid: &Grid, values: &mut [f64]) {
        self.field(name, values.get_mut(grid.owned_cells()).into_iter().collect());
        grid.partition().exchange(values);
    }

    /// What a solver has kept.
    fn solver(&mut self, solver: &mut dyn Solver) {
        let mut memory = solver.memory();
        self.list("solver", &mut memory);
        if self.is_restoring() {
            solver.recall(memory);
        }
    }
}

/// The archive of ranks that each hold the whole mesh, so that a field is the same on all.
pub struct Replicated<'a>(pub &'a mut dyn Archive);

impl Archive for Replicated<'_> {
    fn is_restoring(&self) -> bool {
        self.0.is_restoring()
    }

    fn format(&self) -> u64 {
        self.0.format()
    }

    fn has(&self, name: &str) -> bool {
        self.0.has(name)
    }

    fn field(&mut self, name: &str, pieces: Vec<&mut [f64]>) {
        let mut values = pieces.iter().flat_map(|piece| piece.iter().copied()).collect();
        self.0.list(name, &mut values);
        pieces.into_iter().flatten().zip(values).for_each(|(own, value)| *own = value);
    }

    fn shares(&mut self, name: &str, pieces: Vec<&mut [f64]>) {
        self.0.field(name, pieces);
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) {
        self.0.list(name, values);
    }
}
