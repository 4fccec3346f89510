//! The diffusion equation on corners that preconditions the sweeps.
//!
//! A cell of optical depth τ resists a smooth flux by 3τ. In thick cells the upwind flux across a
//! face is ⟨|Ω|⟩/2 times the jump, which makes φ continuous. So a face takes that much of the
//! resistance, but never more than half, and the inside of the cell takes the rest.

use radpn_linear::DiffusionOperator;
use radpn_mesh::Grid;

/// Sets the conductances for a stage with ch = `length`. `current` is ⟨|Ωₖ|⟩/2, and `opacity`
/// is σₐ + σₛ + 1/ch at each corner.
pub(super) fn set_conductances(
    operator: &mut DiffusionOperator,
    corners: &Grid,
    length: f64,
    current: f64,
    opacity: &[f64],
) {
    let shape = *operator.shape();
    let (layout, width) = (shape.layout(), corners.cells(0));
    for (axis, conductance) in
        operator.coefficients().1.into_iter().enumerate().take(corners.dimension())
    {
        let spacing = corners.spacing(axis);
        layout.row_loop().for_each(conductance, |row, out| {
            let (own, below) =
                (layout.row(opacity, row), layout.row(opacity, shape.beside(row, 1)[0]));
            for (i, out) in out.iter_mut().enumerate() {
                let other =
                    if axis == 0 { own[i.checked_sub(1).unwrap_or(width - 1)] } else { below[i] };
                // The two corners of a cell carry its flux side by side, so their 1/σ add.
                let whole = 12.0 * spacing / (1.0 / own[i] + 1.0 / other);
                let face = 1.0 / (current + 2.0 / whole);
                let within_cell = [i, row][axis] % 2 == 1;
                *out = length / (spacing * if within_cell { whole - face } else { face });
            }
            shape.close_wall(axis, row, out);
        });
    }
}
