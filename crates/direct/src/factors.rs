//! faer's sparse LDLᵀ and LU factorisations of an operator, with their analysis kept for reuse.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{Argsort, Pair, SparseColMat, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};
use radpn_linear::{Operator, SolveError, Symmetry};

enum Kind {
    Ldlt { analysis: Box<SymbolicCholesky<usize>>, values: Vec<f64>, scratch: MemBuffer },
    Lu { analysis: SymbolicLu<usize>, values: Option<Box<Lu<usize, f64>>> },
}

/// The factors of D A, where the diagonal D makes A symmetric or evens out its rows.
pub(crate) struct Factors {
    pattern: SymbolicSparseColMat<usize>,
    order: Argsort<usize>,
    matrix: Vec<f64>,
    kind: Kind,
}

fn failed(cause: impl std::fmt::Debug) -> SolveError {
    SolveError::Other(format!("the sparse factorisation failed: {cause:?}"))
}

impl Factors {
    /// Orders the unknowns and finds the fill. The factors have no values yet.
    pub(crate) fn analyse(operator: &dyn Operator) -> Result<Self, SolveError> {
        let size = operator.unknowns();
        let mut places = Vec::new();
        operator.for_each_entry(&mut |row, col, _| places.push(Pair { row, col }));
        let (pattern, order) =
            SymbolicSparseColMat::try_new_from_indices(size, size, &places).map_err(failed)?;
        let kind = if operator.symmetry() == Symmetry::General {
            Kind::Lu {
                analysis: SymbolicLu::try_new(pattern.as_ref()).map_err(failed)?,
                values: None,
            }
        } else {
            let (ordering, settings) = Default::default();
            let analysis =
                factorize_symbolic_cholesky(pattern.as_ref(), Side::Lower, ordering, settings)
                    .map_err(failed)?;
            let needed = analysis
                .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default())
                .or(analysis.solve_in_place_scratch::<f64>(1, Par::Seq));
            let scratch = MemBuffer::try_new(needed).map_err(failed)?;
            Kind::Ldlt {
                values: vec![0.0; analysis.len_val()],
                analysis: Box::new(analysis),
                scratch,
            }
        };
        Ok(Self { pattern, order, matrix: vec![0.0; size + places.len()], kind })
    }

    /// The row scales and then the scaled entries of the matrix last factored.
    pub(crate) fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    /// Factors the operator's present values.
    pub(crate) fn factor(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        let mut matrix: Vec<f64> =
            (0..operator.unknowns()).map(|row| operator.row_sign(row)).collect();
        if matches!(self.kind, Kind::Lu { .. }) {
            matrix.fill(f64::INFINITY);
            operator.for_each_entry(&mut |row, _, value| {
                matrix[row] = matrix[row].min(1.0 / value.abs())
            });
        }
        operator.for_each_entry(&mut |row, _, value| matrix.push(matrix[row] * value));
        self.factor_matrix(matrix)
    }

    /// Factors an earlier [`Factors::matrix`].
    pub(crate) fn factor_matrix(&mut self, matrix: Vec<f64>) -> Result<(), SolveError> {
        if matrix.len() != self.matrix.len() || !matrix.iter().all(|entry| entry.is_finite()) {
            return Err(SolveError::NotFinite);
        }
        self.matrix = matrix;
        let entries = &self.matrix[self.pattern.nrows()..];
        let matrix = SparseColMat::new_from_argsort(self.pattern.clone(), &self.order, entries)
            .map_err(failed)?;
        match &mut self.kind {
            Kind::Ldlt { analysis, values, scratch } => {
                let (matrix, stack) = (matrix.as_ref(), MemStack::new(scratch));
                let (plain, settings) = Default::default();
                analysis
                    .factorize_numeric_ldlt(
                        values,
                        matrix,
                        Side::Lower,
                        plain,
                        Par::Seq,
                        stack,
                        settings,
                    )
                    .map_err(|_| SolveError::NotFinite)?;
            }
            Kind::Lu { analysis, values } => {
                *values = None;
                let lu =
                    Lu::try_new_with_symbolic(analysis.clone(), matrix.as_ref()).map_err(failed)?;
                *values = Some(Box::new(lu));
            }
        }
        Ok(())
    }

    /// Applies the inverse of the matrix last factored.
    pub(crate) fn solve(&mut self, rhs: &[f64], x: &mut [f64]) {
        for ((x, rhs), scale) in x.iter_mut().zip(rhs).zip(&self.matrix) {
            *x = rhs * scale;
        }
        let column = MatMut::from_column_major_slice_mut(x, rhs.len(), 1);
        match &mut self.kind {
            Kind::Ldlt { analysis, values, scratch } => LdltRef::new(analysis, values)
                .solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(scratch)),
            Kind::Lu { values: Some(lu), .. } => lu.solve_in_place(column),
            Kind::Lu { values: None, .. } => {}
        }
    }
}
