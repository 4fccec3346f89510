//! Fields: variables of formulas that have one value in each cell.

use std::sync::Arc;

use radpn_formula::CellField;
use radpn_mesh::Mesh;

use crate::{Beam, Material, Problem, Refusal, Wall};

/// Refuses values that are not one finite number for each cell of a mesh.
pub fn check_cell_values(key: &str, mesh: &Mesh, values: &[f64]) -> Result<(), Refusal> {
    let grid = mesh.grid();
    if values.len() != grid.cell_count() {
        let cause =
            format!("has {} values, but the mesh has {} cells", values.len(), grid.cell_count());
        return Err(Refusal::new(key, cause));
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(cell) => {
            Err(Refusal::new(key, format!("has {} in {}", values[cell], mesh.describe_cell(cell))))
        }
        None => Ok(()),
    }
}

/// A field on a mesh, from values with the first axis running fastest.
pub fn cell_field(mesh: &Mesh, values: Vec<f64>) -> CellField {
    CellField::new((0..mesh.dimension()).map(|axis| mesh.edges(axis)).collect(), values)
}

/// The problem with other values, on the cells of `mesh`, in one field of its materials and walls.
pub fn with_field(
    problem: &Problem,
    name: &str,
    mesh: &Mesh,
    values: &[f64],
) -> Result<Problem, Refusal> {
    let (key, mut problem) = (format!("fields.{name}"), problem.clone());
    check_cell_values(&key, mesh, values)?;
    if problem.has_flow() {
        return Err(Refusal::new(key, "cannot change, since the matter has moved by it"));
    }
    let field = Arc::new(cell_field(mesh, values.to_vec()));
    if problem
        .beams
        .iter()
        .flat_map(Beam::coefficients)
        .any(|own| own.1.clone().replace_field(name, &field))
    {
        return Err(Refusal::new(key, "cannot change, since the rays of a beam were laid by it"));
    }
    // The tables of the groups' means are kept.
    let mut reduced = problem.reduced().clone();
    let materials = problem.materials.iter_mut().chain(reduced.by_group.iter_mut().flatten());
    let of_materials = materials.flat_map(Material::coefficients_mut);
    let walls = problem.walls.iter_mut().chain([&mut problem.every_wall]).flatten();
    let readers = of_materials
        .chain(walls.flat_map(Wall::coefficients_mut))
        .map(|coefficient| coefficient.replace_field(name, &field));
    match readers.filter(|&reads| reads).count() {
        0 => Err(Refusal::new(key, "no material or wall reads a field of that name")),
        _ => Ok(Problem { reduced: Arc::new(reduced.into()), ..problem }),
    }
}
