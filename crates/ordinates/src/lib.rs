//! `sn`: discrete ordinates by simple corner balance (Adams, Transport Theory Stat. Phys. 26, 1997), which keeps the
//! thick diffusion limit.
//!
//! Each corner of a cell is a cell of a grid twice as fine, with a temperature and opacities of its own. A stage
//! iterates on φ: a sweep gives the imbalance at each corner, a diffusion solve turns that into a correction, and
//! Anderson's method mixes the corrections.
//!
//! Sweeps solve for χ = ψ − φ, and not for the intensity ψ. In thick cells ψ is φ to many digits, which would be lost.

mod checkpoint;
mod diffusion;
mod equations;
mod group;
mod harmonics;
mod iteration;
mod memory;
mod plan;
mod quadrature;
mod rest;
mod sweep;
mod transport;
mod vertices;

pub use memory::{memory, scattered_moments};
pub use transport::Ordinates;
pub use vertices::ByVertices;

/// Evaluates an expression with the constants `D`, the axes, `C`, the corners of a cell, and `H`, those of a face.
macro_rules! by_dimension {
    ($dimension:expr, $body:expr) => {
        match $dimension {
            1 => $crate::by_dimension!(@ 1, $body),
            2 => $crate::by_dimension!(@ 2, $body),
            _ => $crate::by_dimension!(@ 3, $body),
        }
    };
    (@ $axes:literal, $body:expr) => {{
        const D: usize = $axes;
        const C: usize = 1 << D;
        #[allow(dead_code)]
        const H: usize = C / 2;
        $body
    }};
}
use by_dimension;
