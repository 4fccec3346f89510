//! Fields: variables of formulas that have one value in each cell.

use std::sync::Arc;

use radpn_formula::CellField;
use radpn_mesh::Grid;

use crate::{Problem, Refusal, Wall};

/// Refuses values that are not one finite number for each cell of a whole grid.
pub fn check_cell_values(key: &str, grid: &Grid, values: &[f64]) -> Result<(), Refusal> {
    if values.len() != grid.cell_count() {
        let cause =
            format!("has {} values, but the mesh has {} cells", values.len(), grid.cell_count());
        return Err(Refusal::new(key, cause));
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(cell) => {
            Err(Refusal::new(key, format!("has {} in {}", values[cell], grid.describe_cell(cell))))
        }
        None => Ok(()),
    }
}

/// A field on a whole grid, from values with x running fastest.
pub fn cell_field(grid: &Grid, values: Vec<f64>) -> CellField {
    let axes =
        (0..grid.dimension()).map(|axis| (grid.lower(axis), grid.spacing(axis), grid.cells(axis)));
    CellField::new(axes.collect(), values)
}

/// The problem with other values in one field of its materials and walls.
pub fn with_field(problem: &Problem, name: &str, values: &[f64]) -> Result<Problem, Refusal> {
    let (key, grid, mut problem) =
        (format!("fields.{name}"), problem.grid.whole(), problem.clone());
    check_cell_values(&key, &grid, values)?;
    let field = Arc::new(cell_field(&grid, values.to_vec()));
    let of_materials = problem.materials.iter_mut().flat_map(|m| {
        let always = [&mut m.absorption, &mut m.scattering, &mut m.anisotropy, &mut m.source];
        always.into_iter().chain(&mut m.heat_capacity).chain(&mut m.condition)
    });
    let walls = problem.walls.iter_mut().chain([&mut problem.every_wall]).flatten();
    let of_walls =
        walls.filter_map(
            |wall| if let Wall::Lit(temperature) = wall { Some(temperature) } else { None },
        );
    let readers =
        of_materials.chain(of_walls).map(|coefficient| coefficient.replace_field(name, &field));
    match readers.filter(|&reads| reads).count() {
        0 => Err(Refusal::new(key, "no material or wall reads a field of that name")),
        _ => Ok(problem),
    }
}
