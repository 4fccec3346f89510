//! The diffusion equation on corners that preconditions the sweeps.
//!
//! A cell of optical depth τ resists a smooth flux by 3τ. In thick cells the upwind flux across a
//! face is ⟨|Ω|⟩/2 times the jump, which makes φ continuous. So a face takes that much of the
//! resistance, but never more than half, and the inside of the cell takes the rest.

use radpn_linear::DiffusionOperator;
use radpn_mesh::{Measures, Metric};

/// Sets the conductances for a stage with ch = `length`. `current` is ⟨|Ωₖ|⟩/2, and `opacity`
/// is σₐ + σₛ + 1/ch at each corner.
pub(super) fn set_conductances(
    operator: &mut DiffusionOperator,
    corners: &Metric,
    length: f64,
    current: f64,
    opacity: &[f64],
) {
    let shape = *operator.shape();
    let (layout, width) = (shape.layout(), corners.grid().cells(0));
    for (axis, conductance) in
        operator.coefficients().1.into_iter().enumerate().take(corners.grid().dimension())
    {
        let (Measures { widths, areas, .. }, spacing) =
            (corners.axis(axis), corners.grid().spacing(axis));
        layout.row_loop().for_each(conductance, |row, out| {
            let (own, below) =
                (layout.row(opacity, row), layout.row(opacity, shape.beside(row, 1)[0]));
            for (i, out) in out.iter_mut().enumerate() {
                let other =
                    if axis == 0 { own[i.checked_sub(1).unwrap_or(width - 1)] } else { below[i] };
                // The two corners of a cell carry its flux side by side, so their 1/σ add.
                let index = [i, row][axis];
                let before = widths[index.checked_sub(1).unwrap_or(widths.len() - 1)];
                let whole = 12.0 / (1.0 / (own[i] * widths[index]) + 1.0 / (other * before));
                let face = 1.0 / (current + 2.0 / whole);
                let area = areas[index] * corners.axis(1 - axis).volumes[[row, i][axis]] / spacing;
                *out = length * area / if index % 2 == 1 { whole - face } else { face };
            }
            shape.close_wall(axis, row, out);
        });
    }
}
