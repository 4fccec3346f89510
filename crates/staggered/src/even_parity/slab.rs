//! The direct solution on a mesh of one axis, where the even-parity system is block tridiagonal:
//!
//! ```text
//! Mᵢ uᵢ + Gᵢ (uᵢ − uᵢ₋₁) + Gᵢ₊₁ (uᵢ − uᵢ₊₁) = rᵢ
//! ```
//!
//! Elimination carries the mass S of all the cells so far, Sᵢ₊₁ = Mᵢ₊₁ + G (Sᵢ + G)⁻¹ Sᵢ. That subtracts
//! nothing, so it keeps a mass that is tiny beside the conductances.
//!
//! At an even order one combination of the even moments does not stream, and G is singular. That
//! combination takes the last moment's place, so that its row of G is zero and not round-off.
//!
//! Along a radius a face's derivative is P uᵢ − Q uᵢ₋₁ with P ≠ Q. With R its mobility, it adds H = PᵀRP to the
//! cell above, G = QᵀRQ to the one below, and links them by C = PᵀRQ. Then Sᵢ₊₁ = Mᵢ₊₁ + H − C (Sᵢ + G)⁻¹ Cᵀ.
//! P and Q act alike on φ, so its column is still found without a subtraction, as that of C (Sᵢ + G)⁻¹ Sᵢ.

use radpn_direct::dense::{self, Mat, MatMut, MatRef};
use radpn_mesh::Location;
use radpn_parallel::fourfold;
use radpn_parallel::simd::{Lanes, Simd};

use super::Equations;
use crate::boundary::dot;
use crate::discretisation::{Axis, Discretisation, LEAD, Term};
use crate::p1::Coefficients;
use crate::state::Moments;

/// Along a radius this share of H joins the mass of the higher moments, so that round-off cannot make a pivot negative.
const SAFETY: f64 = 1e-13;

const SPARE: usize = 5;

/// Matrices are n × n, for the n even moments, and stored row by row.
pub(super) struct Slab {
    size: usize,
    cells: usize,
    /// C on each face. With the factors it becomes C (S + G)⁻¹, for the S of the cell below.
    links: Vec<f64>,
    /// G and H on each face, if the axis is a radius. Otherwise both are C.
    curved: [Vec<f64>; 2],
    /// (S + G)⁻¹ of each cell, with the G above it. Before that, M.
    inverses: Vec<f64>,
    /// If the slab wraps round: for each moment, the response to the jump across that face.
    wrap: Vec<f64>,
    /// At an even order: the other moments of the combination that does not stream, whose last is 1.
    standing: Vec<f64>,
    /// The solution, cell by cell.
    vector: Vec<f64>,
    line: Vec<f64>,
    /// By odd moment and term: its entries in Q and in P, on each face.
    entries: Vec<Vec<[Vec<f64>; 2]>>,
    spare: [Vec<f64>; SPARE],
}

/// Runs a kernel with the common sizes known to the compiler. Its spare matrices then stay in registers.
macro_rules! with_size {
    ($size:expr, $spare:expr, |$simd:ident, $n:ident, $matrices:pat_param| $body:expr) => {
        fourfold!(|$simd| match $size {
            2 => {
                let ($n, $matrices) = (2, &mut [[0.0; 4]; SPARE]);
                $body
            }
            4 => {
                let ($n, $matrices) = (4, &mut [[0.0; 16]; SPARE]);
                $body
            }
            $n => {
                let $matrices = $spare;
                $body
            }
        })
    };
}

/// Adds a multiple of one row to another.
#[inline(always)]
fn add_row<S: Simd>(simd: S, n: usize, factor: f64, row: &[f64], out: &mut [f64]) {
    if n == Lanes::<S>::COUNT {
        return Lanes::load(simd, row).mul_add(factor, Lanes::load(simd, out)).store(out);
    }
    out[..n].iter_mut().zip(row).for_each(|(out, own)| *out += factor * own);
}

/// Adds `a` `b` to `out`.
#[inline(always)]
fn add_product(simd: impl Simd, n: usize, a: &[f64], b: &[f64], out: &mut [f64]) {
    let (a, b, out) = (&a[..n * n], &b[..n * n], &mut out[..n * n]);
    for i in 0..n {
        for k in 0..n {
            add_row(simd, n, a[i * n + k], &b[k * n..], &mut out[i * n..]);
        }
    }
}

/// Gauss–Jordan elimination in place. A positive definite matrix needs no pivoting.
#[inline(always)]
fn invert(simd: impl Simd, n: usize, a: &mut [f64], row: &mut [f64]) {
    let (a, row) = (&mut a[..n * n], &mut row[..n]);
    for k in 0..n {
        let inverse = 1.0 / std::mem::replace(&mut a[k * n + k], 1.0);
        row.fill(0.0);
        add_row(simd, n, inverse, &a[k * n..], row);
        for i in 0..n {
            let factor = std::mem::take(&mut a[i * n + k]);
            add_row(simd, n, -factor, row, &mut a[i * n..]);
        }
        a[k * n..][..n].copy_from_slice(row);
    }
}

/// Turns `mass` from H into H − C D⁻¹ Cᵀ, and its first row and column into C D⁻¹ s. This destroys D, C and s.
/// A product with the inverse of D would magnify round-off by its condition number.
#[inline(always)]
fn eliminate(n: usize, pivots: &mut [f64], link: &mut [f64], of_phi: &mut [f64], mass: &mut [f64]) {
    (0..n).for_each(|i| mass[i * n] = 0.0);
    for k in 0..n {
        let (done, pivot_row) = (1.0 / pivots[k * n + k], k * n);
        for i in k + 1..n {
            let factor = pivots[i * n + k] * done;
            (k + 1..n).for_each(|j| pivots[i * n + j] -= factor * pivots[pivot_row + j]);
            (0..n).for_each(|j| link[j * n + i] -= factor * link[j * n + k]);
            of_phi[i] -= factor * of_phi[k];
        }
        for i in 0..n {
            let factor = link[i * n + k] * done;
            mass[i * n] += factor * of_phi[k];
            (1..=i).for_each(|j| mass[i * n + j] -= factor * link[j * n + k]);
        }
    }
    (0..n).for_each(|i| (0..i).for_each(|j| mass[j * n + i] = mass[i * n + j]));
}

/// A term's entry in P, or in Q. On a straight axis they differ only on walls, where one is zero.
fn entry(x: &Axis, term: &Term, face: usize, in_p: bool) -> f64 {
    let [upper, lower] = x.stencil(term.coupling, true).weights(face);
    term.weight
        * if !x.is_curved {
            upper.max(-lower)
        } else if in_p {
            upper
        } else {
            -lower
        }
}

fn standing_combination(discretisation: &Discretisation) -> Vec<f64> {
    let (odd, size) = (&discretisation.components.odd, discretisation.layouts.even.components);
    if odd.len() == size || discretisation.axes[0].is_curved {
        return Vec::new();
    }
    // Odd moment j is driven by the even moments j and j + 1.
    let mut combination = vec![1.0; size];
    for (j, component) in odd.iter().enumerate().rev() {
        let weight = |of: usize| -> f64 {
            component.terms.iter().filter(|term| term.component == of).map(|term| term.weight).sum()
        };
        combination[j] = -weight(j + 1) / weight(j) * combination[j + 1];
    }
    combination.truncate(size - 1);
    combination
}

impl Slab {
    pub(super) fn new(discretisation: &Discretisation) -> Self {
        let (size, cells) =
            (discretisation.layouts.even.components, discretisation.grid().cells(0));
        let matrices = |count: usize| vec![0.0; count * size * size];
        let of_term = |term: &Term| {
            [false, true].map(|in_p| {
                (0..=cells).map(|face| entry(&discretisation.axes[0], term, face, in_p)).collect()
            })
        };
        Self {
            entries: discretisation
                .components
                .odd
                .iter()
                .map(|own| own.terms.iter().map(of_term).collect())
                .collect(),
            size,
            cells,
            links: matrices(cells + 1),
            curved: [(); 2]
                .map(|()| matrices(if discretisation.axes[0].is_curved { cells + 1 } else { 0 })),
            inverses: matrices(cells),
            wrap: matrices(if discretisation.points.is_periodic(0) && cells > 1 {
                cells
            } else {
                0
            }),
            standing: standing_combination(discretisation),
            vector: vec![0.0; cells * size],
            line: vec![0.0; cells + 1],
            spare: [(); SPARE].map(|()| matrices(1)),
        }
    }

    /// Writes M of each cell.
    fn assemble_masses(&mut self, equations: &Equations<'_>) {
        let (Discretisation { components, filter, axes, .. }, n) =
            (equations.discretisation, self.size);
        let (Coefficients { length, floor, .. }, opacity) =
            (equations.coefficients, &equations.opacities.points);
        self.inverses.fill(0.0);
        for (j, component) in components.even.iter().enumerate() {
            let (degree, volumes) = (component.degree, axes[0].volumes(false));
            opacity.damping(Location::CENTRE, 0, degree, filter[degree] + floor, &mut self.line);
            for (cell, mass) in self.inverses.chunks_exact_mut(n * n).enumerate() {
                let own =
                    if j == 0 { equations.p1.mass()[cell] } else { 1.0 + length * self.line[cell] };
                mass[j * n + j] = own * volumes[cell];
            }
        }
    }

    /// Writes C, and along a radius G and H, of each face, with R = τ² W (1 + τD)⁻¹.
    fn assemble_links(&mut self, equations: &mut Equations<'_>) {
        let (Discretisation { components, filter, axes: [x, ..], .. }, n) =
            (equations.discretisation, self.size);
        let (Coefficients { length, floor, .. }, opacity) =
            (equations.coefficients, &equations.opacities.points);
        let Self {
            links,
            curved: [below, above],
            line,
            entries,
            spare: [left, right, response, spare, _],
            ..
        } = self;
        for (matrices, sides) in [(links, [true, false]), (below, [false; 2]), (above, [true; 2])] {
            if matrices.is_empty() {
                continue;
            }
            matrices.fill(0.0);
            for (component, entries) in components.odd.iter().zip(&*entries) {
                let degree = component.degree;
                opacity.damping(Location::face(0), 0, degree, filter[degree] + floor, line);
                for (face, (value, volume)) in line.iter_mut().zip(x.volumes(true)).enumerate() {
                    *value = if x.is_mirror(face) {
                        0.0
                    } else {
                        length * length * volume / (1.0 + length * *value)
                    };
                }
                let terms = || component.terms.iter().zip(entries);
                for (a, b) in terms().flat_map(|a| terms().map(move |b| (a, b))) {
                    let place = a.0.component * n + b.0.component;
                    let pairs = a.1[usize::from(sides[0])].iter().zip(&b.1[usize::from(sides[1])]);
                    for ((matrix, (a, b)), mobility) in
                        matrices.chunks_exact_mut(n * n).zip(pairs).zip(&*line)
                    {
                        matrix[place] += a * b * mobility;
                    }
                }
            }
            for damping in
                equations.opacities.patches.faces.iter_mut().map(|patch| &mut patch.damping)
            {
                let modes = damping.modes.len();
                for point in 0..damping.points.len() {
                    let (face, scale) =
                        (damping.points[point].i, length * length * damping.points[point].volume);
                    // Row j is what even moment j drives, as modes.
                    for (driven, in_p) in [(&mut *left, sides[0]), (&mut *right, sides[1])] {
                        driven.fill(0.0);
                        for (a, &component) in damping.modes.components.iter().enumerate() {
                            for term in &components.odd[component].terms {
                                let (row, entry) =
                                    (&mut driven[term.component * n..], entry(x, term, face, in_p));
                                (0..modes)
                                    .for_each(|m| row[m] += entry * damping.modes.vectors[(a, m)]);
                            }
                        }
                    }
                    for j in 0..n {
                        let response = &mut response[..modes];
                        response.copy_from_slice(&left[j * n..][..modes]);
                        damping.solve_with_flux(
                            opacity,
                            point,
                            length,
                            response,
                            &mut spare[..modes],
                        );
                        let row = &mut matrices[(face * n + j) * n..][..n];
                        (0..n).for_each(|k| row[k] = scale * dot(&right[k * n..], response));
                    }
                }
            }
        }
    }

    /// Changes M and G to the basis that ends with the standing combination.
    fn separate_standing(&mut self) {
        let (n, last) = (self.size, self.size - 1);
        for mass in self.inverses.chunks_exact_mut(n * n) {
            for (j, share) in self.standing.iter().enumerate() {
                let coupling = share * mass[j * n + j];
                (mass[j * n + last], mass[last * n + j]) = (coupling, coupling);
                mass[last * n + last] += share * coupling;
            }
        }
        for link in self.links.chunks_exact_mut(n * n) {
            (0..n).for_each(|j| (link[j * n + last], link[last * n + j]) = (0.0, 0.0));
        }
    }

    pub(super) fn factor(&mut self, equations: &mut Equations<'_>) {
        self.assemble_masses(equations);
        self.assemble_links(equations);
        if equations.discretisation.axes[0].is_curved {
            return self.factor_curved();
        }
        if !self.standing.is_empty() {
            self.separate_standing();
        }
        let (area, periodic) =
            (self.size * self.size, equations.discretisation.points.is_periodic(0));
        let (cells, Self { links, inverses, spare, size, .. }) = (self.cells, &mut *self);
        // An open wall adds to its cell's mass. The face that wraps round is left for later.
        if periodic {
            links[cells * area..].fill(0.0);
        }
        with_size!(*size, spare, |simd, n, [mass, link, row, pivots, share]| {
            let area = n * n;
            (0..area).for_each(|k| mass[k] = if periodic { 0.0 } else { links[k] });
            for (inverse, upper) in
                inverses.chunks_exact_mut(area).zip(links.chunks_exact_mut(area).skip(1))
            {
                for k in 0..area {
                    mass[k] += inverse[k];
                    (pivots[k], link[k], share[k]) = (mass[k] + upper[k], upper[k], 0.0);
                }
                invert(simd, n, pivots, row);
                add_product(simd, n, link, pivots, share);
                for k in 0..area {
                    (inverse[k], upper[k], link[k], mass[k]) = (pivots[k], share[k], mass[k], 0.0);
                }
                add_product(simd, n, share, link, mass);
            }
        });
        if !self.wrap.is_empty() {
            self.factor_wrap();
        }
    }

    fn factor_curved(&mut self) {
        let Self { links, curved: [below, above], inverses, spare, size, .. } = self;
        with_size!(*size, spare, |simd, n, [mass, link, row, pivots, _]| {
            let area = n * n;
            mass.copy_from_slice(&above[..area]);
            for (cell, inverse) in inverses.chunks_exact_mut(area).enumerate() {
                let face = (cell + 1) * area..(cell + 2) * area;
                let (upper, below, above) =
                    (&mut links[face.clone()], &below[face.clone()], &above[face]);
                (1..n).for_each(|j| {
                    mass[j * n + j] += SAFETY * (above[j * n + j] + below[j * n + j])
                });
                for k in 0..area {
                    mass[k] += inverse[k];
                    (inverse[k], link[k], upper[k]) = (mass[k] + below[k], upper[k], 0.0);
                }
                pivots.copy_from_slice(inverse);
                invert(simd, n, inverse, row);
                add_product(simd, n, link, inverse, upper);
                (0..n).for_each(|i| row[i] = mass[i * n]);
                mass.copy_from_slice(above);
                eliminate(n, pivots, link, row, mass);
            }
        });
    }

    /// Woodbury's formula for the face that wraps round: with Z the response to a unit flow through it,
    /// u = y − Z (1 + G (Z₀ − Zₙ))⁻¹ G (y₀ − yₙ) for the solution y without that face.
    fn factor_wrap(&mut self) {
        let (n, len) = (self.size, self.vector.len());
        let mut responses = Mat::zeros(len, n);
        for j in 0..n {
            self.vector.fill(0.0);
            (self.vector[j], self.vector[len - n + j]) = (1.0, -1.0);
            self.substitute();
            responses.col_as_slice_mut(j).copy_from_slice(&self.vector);
        }
        let link = MatRef::from_row_major_slice(&self.links[..n * n], n, n);
        let jump = responses.subrows(0, n) - responses.subrows(len - n, n);
        let pivot = Mat::<f64>::identity(n, n) + dense::product(link, jump.as_ref());
        let weights = dense::solve(pivot.as_ref(), link);
        MatMut::from_row_major_slice_mut(&mut self.wrap, len, n)
            .copy_from(dense::product(responses.as_ref(), weights.as_ref()));
    }

    /// Turns `vector` from a right-hand side into the solution, but for the face that wraps round.
    fn substitute(&mut self) {
        let Self { links, inverses, vector, spare, .. } = self;
        with_size!(self.size, spare, |simd, n, [last, own, ..]| {
            let (last, own) = (&mut last[..n], &mut own[..n]);
            last.copy_from_slice(&vector[..n]);
            for (here, link) in vector.chunks_exact_mut(n).zip(links.chunks_exact(n * n)).skip(1) {
                own.copy_from_slice(here);
                for k in 0..n {
                    (0..n).for_each(|i| own[i] += link[i * n + k] * last[k]);
                }
                here.copy_from_slice(own);
                last.copy_from_slice(own);
            }
            last.fill(0.0);
            let matrices = inverses.chunks_exact(n * n).zip(links[n * n..].chunks_exact(n * n));
            for (here, (inverse, link)) in vector.chunks_exact_mut(n).zip(matrices).rev() {
                own.fill(0.0);
                for (matrix, given) in [(inverse, &*here), (link, &*last)] {
                    for k in 0..n {
                        add_row(simd, n, given[k], &matrix[k * n..], own);
                    }
                }
                here.copy_from_slice(own);
                last.copy_from_slice(own);
            }
        });
    }

    pub(super) fn solve(&mut self, residual: &Moments, solution: &mut Moments) {
        let (n, len, layout) = (self.size, self.vector.len(), solution.layout);
        for j in 0..n {
            self.vector[j..]
                .iter_mut()
                .step_by(n)
                .zip(residual.line(0, j))
                .for_each(|(x, r)| *x = *r);
        }
        if !self.standing.is_empty() {
            for cell in self.vector.chunks_exact_mut(n) {
                cell[n - 1] += dot(&self.standing, &cell[..n - 1]);
            }
        }
        self.substitute();
        let jump = &mut self.spare[0][..n];
        (0..n).for_each(|j| jump[j] = self.vector[j] - self.vector[len - n + j]);
        self.vector
            .iter_mut()
            .zip(self.wrap.chunks_exact(n))
            .for_each(|(x, response)| *x -= dot(response, jump));
        for (j, share) in self.standing.iter().enumerate() {
            self.vector.chunks_exact_mut(n).for_each(|cell| cell[j] += share * cell[n - 1]);
        }
        for (j, line) in solution.values.chunks_exact_mut(layout.pitch).enumerate() {
            line[LEAD..]
                .iter_mut()
                .zip(self.vector[j..].iter().step_by(n))
                .for_each(|(z, x)| *z = *x);
            layout.fill_ghosts(line);
        }
    }
}
