//! The back end for slabs.

use radpn_linear::{Operator, SolveError, Solver, Structure, Symmetry, Work};

use crate::block_line::BlockLine;
use crate::scalar_line::ScalarLine;

/// Block-tridiagonal elimination, periodic or not. It solves one-dimensional problems only.
#[derive(Default)]
pub struct Banded {
    revision: Option<u64>,
    pairs: BlockLine,
    singles: ScalarLine,
}

impl Solver for Banded {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        _tolerance: f64,
    ) -> Result<Work, SolveError> {
        let stale = self.revision != Some(operator.revision());
        x.copy_from_slice(rhs);
        match operator.structure() {
            Structure::Coupled(coupled) if coupled.grid().dimension() == 1 => {
                if stale {
                    let bordered =
                        coupled.is_periodic(0) || operator.symmetry() == Symmetry::General;
                    self.pairs
                        .factor(coupled.grid().cells(0), bordered, |i| coupled.line_blocks(i));
                }
                self.pairs.solve(x);
            }
            Structure::Diffusion(diffusion) if diffusion.shape().rows() == 1 => {
                if stale {
                    self.singles.factor(diffusion.mass(), diffusion.conductance(0));
                }
                self.singles.solve(x);
            }
            _ => return Err(SolveError::Other("the banded solver needs a slab".into())),
        }
        self.revision = Some(operator.revision());
        // Substitution carries any value that is not finite to the first cell.
        if x[0].is_finite() {
            Ok(Work::new(0, usize::from(stale)))
        } else {
            Err(SolveError::NotFinite)
        }
    }
}
