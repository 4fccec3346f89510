//! One group's equations in a stage, and what a sweep needs of them.
//!
//! With τ = ch, the exchange linearised as φ* = (1 + w) φ − s, and σ the opacity that directions see with 1/τ in it,
//!
//! ```text
//! Ω·∇(φ + χ) + σχ = G + (φ° − φ*)/τ + (χ° − ⟨χ°⟩)/τ + the anisotropic part of scattering
//! ```
//!
//! φ solves the stage once ⟨χ⟩ vanishes.

use radpn_mesh::Side;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Matter, WallResponse};
use radpn_transport::Context;
use radpn_tuning::TUNING;

use crate::plan::{Border, Plan, opposite};

/// The lines of a cell in [`Equations::cells`]: σ, the isotropic source of χ, the −χ below which light is fixed up, φ, and for
/// each axis φ across the nearest face less the corner's own.
pub(crate) const OPACITY: usize = 0;
pub(crate) const SOURCE: usize = 1;
pub(crate) const ROOM: usize = 2;
pub(crate) const PHI: usize = 3;
pub(crate) const JUMPS: usize = 4;

/// An intensity this far below zero, relative to φ, is round-off.
const ROUND_OFF: f64 = 1e-12;

/// All that a sweep reads, but for the stored intensities.
#[derive(Default)]
pub(crate) struct Equations {
    /// By cell, line and corner.
    pub(crate) cells: Aligned,
    /// By cell, harmonic and corner: the source of anisotropic scattering.
    pub(crate) scattered: Aligned,
    /// χ where it is lagged.
    pub(crate) lagged: Vec<f64>,
    /// At each corner of the open sides: φ beyond it, and if any wall mirrors, the share of χ that comes back.
    beyond: Vec<f64>,
    pub(crate) mirrored: Vec<f64>,
    /// 1/τ
    pub(crate) inertia: f64,
}

/// The coefficients of a stage at the present T, on the grid of corners.
pub(crate) struct Coefficients {
    pub(crate) group: usize,
    /// τ
    pub(crate) length: f64,
    /// σ, 1 + w and s.
    pub(crate) opacity: Aligned,
    pub(crate) mass: Aligned,
    pub(crate) emission: Aligned,
    /// φ°, and ⟨χ°⟩.
    pub(crate) start: Aligned,
    pub(crate) drift: Aligned,
    /// What each corner of the open sides does.
    pub(crate) walls: Vec<WallResponse>,
    /// What beams add to [`Equations::scattered`], if anything.
    directed: Vec<f64>,
    /// Whether its sweeps raise negative intensities.
    pub(crate) fixes_up: bool,
}

impl Coefficients {
    pub(crate) fn new(plan: &Plan, group: usize) -> Self {
        let [opacity, mass, emission, start, drift] =
            [(); 5].map(|()| Aligned::zeros(plan.grid().cell_count(), 0));
        Self {
            group,
            length: 0.0,
            opacity,
            mass,
            emission,
            start,
            drift,
            walls: Vec::new(),
            directed: Vec::new(),
            fixes_up: true,
        }
    }

    pub(crate) fn take_drives(&mut self, drives: &[Option<Drive>]) {
        self.walls.clear();
        self.walls.extend(drives.iter().flatten().flat_map(|drive| drive.responses(self.group)));
    }

    /// Takes the moments of what beams scatter, which are by corner and spherical harmonic.
    pub(crate) fn take_directed(&mut self, plan: &Plan, moments: &[f64]) {
        self.directed.clear();
        self.directed.resize(moments.len(), 0.0);
        for (corner, moments) in moments.chunks(plan.scattered.max(1)).enumerate() {
            let (cell, within) = plan.cell_of(corner);
            for &(n, j, overlap) in &plan.overlaps {
                self.directed[(cell * plan.scattered + n) * plan.per_cell() + within] +=
                    overlap * moments[j];
            }
        }
    }

    /// Brings them to the present T. Returns whether any light comes back from the matter within the stage.
    ///
    /// Scattering beyond the highest degree L counts as none at all (Wiscombe's δ-M, J. Atmos. Sci. 34, 1977). So
    /// σ is what the degree L + 1 sees.
    pub(crate) fn linearise(&mut self, plan: &Plan, context: &Context<'_>, duration: f64) -> bool {
        let (matter, group, length) = (context.matter, self.group, context.length(duration));
        self.length = length;
        let data = (&mut self.mass[..], &mut self.emission[..], &mut self.opacity[..]);
        let each = |row: usize, (mass, emission, opacity): (&mut [f64], &mut [f64], &mut [f64])| {
            matter.linearise([group, row], duration, mass, emission);
            matter.damping([group, row], plan.degree + 1, [1.0, 1.0 / length], opacity);
            lanewise!(mass.len(), read[mass, opacity], max[most], {
                most = ((length * opacity - mass).abs() - 1e-14 * mass).max(most);
            })[0]
        };
        RowLoop::new(plan.grid().rows(), 4 * plan.grid().cells(0)).reduce(data, each, f64::max)
            > 0.0
    }

    /// Writes the equations of χ about some φ, lagged light and moments. `returned` is what χ adds to the φ that falls on gray walls.
    pub(crate) fn prepare(
        &self,
        plan: &Plan,
        context: &Context<'_>,
        [phi, lagged, moments, returned]: [&[f64]; 4],
        out: &mut Equations,
    ) {
        out.cells.fit((JUMPS + plan.dimension()) * plan.grid().cell_count());
        out.inertia = 1.0 / self.length;
        out.lagged.clear();
        out.lagged.extend(lagged.iter().map(|scaled| scaled / plan.lagged_scale()));
        out.beyond.clear();
        out.beyond.extend(self.walls.iter().map(|wall| wall.emitted));
        for (((beyond, wall), returned), (_, corner)) in
            out.beyond.iter_mut().zip(&self.walls).zip(returned).zip(plan.open_corners())
        {
            *beyond += (1.0 - wall.emissivity) * phi[corner] + wall.diffused() * returned;
        }
        out.mirrored.clear();
        if plan.has_dull_mirror() {
            out.mirrored.extend(self.walls.iter().map(|wall| wall.mirrored));
        }
        let source = context.source.map(|source| source.of_group(self.group));
        let rows = RowLoop::new(plan.cells[1] * plan.cells[2], 4 * plan.per_cell() * plan.cells[0]);
        rows.for_each(&mut out.cells[..], |row, cells| {
            crate::by_dimension!(
                plan.dimension(),
                self.prepare_row::<D, C>(plan, row, ([phi, &out.beyond], source), cells)
            )
        });
        out.scattered.fit(moments.len());
        if !moments.is_empty() {
            rows.for_each(&mut out.scattered[..], |row, out| {
                self.scatter_row(plan, context.matter, row, moments, out);
                let directed = self.directed.get(row * out.len()..).unwrap_or_default();
                out.iter_mut().zip(directed).for_each(|(sum, own)| *sum += own);
            });
        }
    }

    fn prepare_row<const D: usize, const C: usize>(
        &self,
        plan: &Plan,
        row: usize,
        ([all, beyond], given): ([&[f64]; 2], Option<&[f64]>),
        cells: &mut [f64],
    ) {
        let (grid, inertia, cells) = (plan.grid(), 1.0 / self.length, cells.as_chunks_mut::<C>().0);
        for layer in 0..C / 2 {
            let row = plan.corner_row(row, layer);
            let [phi, opacity, mass, emission, start, drift] =
                [all, &self.opacity, &self.mass, &self.emission, &self.start, &self.drift]
                    .map(|field| &grid.row(field, row).as_chunks::<2>().0[..plan.cells[0]]);
            let given = grid.row(given.unwrap_or_default(), row).as_chunks::<2>().0;
            let across: [_; D] = std::array::from_fn(|axis| {
                let side = Side::pair(axis)[(layer << 1) >> axis & 1];
                if axis == 0 {
                    phi
                } else {
                    Self::row_beyond(plan, [all, beyond], row, side).as_chunks().0
                }
            });
            let ends = Side::pair(0).map(|side| match plan.borders[side.index()] {
                _ if plan.is_open(side) => beyond[plan.wall_starts[side.index()] + row],
                border if (border == Border::Periodic) == (side == Side::X_MIN) => {
                    phi[phi.len() - 1][1]
                }
                _ => phi[0][0],
            });
            for (i, lines) in cells.chunks_exact_mut(JUMPS + D).enumerate().take(phi.len()) {
                let beside = [
                    if i > 0 { phi[i - 1][1] } else { ends[0] },
                    phi.get(i + 1).map_or(ends[1], |next| next[0]),
                ];
                for end in 0..2 {
                    let (c, own) = (2 * layer + end, phi[i][end]);
                    let (transported, given) = (
                        mass[i][end] * own - emission[i][end],
                        given.get(i).map_or(0.0, |given| given[end]),
                    );
                    lines[OPACITY][c] = opacity[i][end];
                    lines[SOURCE][c] =
                        given + inertia * ((start[i][end] - transported) - drift[i][end]);
                    // What the corner emits and scatters, until the cell is complete.
                    lines[ROOM][c] = given + opacity[i][end] * own - inertia * transported;
                    lines[PHI][c] = own;
                    for axis in 0..D {
                        lines[JUMPS + axis][c] =
                            if axis == 0 { beside[end] } else { across[axis][i][end] } - own;
                    }
                }
            }
        }
        // A corner upwind of one that glows has negative light, which the opposite direction makes good. In a thick cell
        // the two are the diffusive flux, and a fix-up would let it leak at the speed of light. So light may be as
        // negative as the cell's own glow could make it bright. With two means that glow can itself be negative.
        let indices = [0, row % plan.cells[1], row / plan.cells[1]];
        let across: f64 =
            (1..D).map(|axis| 0.25 / plan.corners.axis(axis).widths[2 * indices[axis]]).sum();
        let (share, spared) =
            (f64::from(TUNING.spares_diffusive_flux), if self.fixes_up { 0.0 } else { 1e150 });
        for (lines, shell) in cells.chunks_exact_mut(JUMPS + D).zip(&plan.shells) {
            let streamed = across + 0.5 * shell[0].middle;
            let lit: [f64; C] =
                std::array::from_fn(|c| lines[ROOM][c].abs() / (lines[OPACITY][c] + streamed));
            let allowed =
                share * lit.into_iter().fold(0.0, |most, own| if own > most { own } else { most });
            lines[ROOM] = lines[PHI].map(|phi| phi + ROUND_OFF * phi.abs() + allowed + spared);
        }
    }

    /// φ in the row of corners beside one, toward a side along y or z.
    fn row_beyond<'a>(
        plan: &Plan,
        [phi, beyond]: [&'a [f64]; 2],
        row: usize,
        side: Side,
    ) -> &'a [f64] {
        let (grid, axis) = (plan.grid(), side.axis());
        let (indices, stride) =
            (grid.indices(row * grid.cells(0)), if axis == 1 { 1 } else { grid.cells(1) });
        let wall_of = |side: Side| if side.outward() > 0.0 { grid.cells(axis) - 1 } else { 0 };
        let index = match plan.borders[side.index()] {
            _ if indices[axis] != wall_of(side) => {
                indices[axis].wrapping_add_signed(side.outward() as isize)
            }
            _ if plan.is_open(side) => {
                return grid.row(&beyond[plan.wall_starts[side.index()]..], indices[3 - axis]);
            }
            Border::Periodic => wall_of(opposite(side)),
            _ => indices[axis],
        };
        grid.row(phi, row + index * stride - indices[axis] * stride)
    }

    /// Each degree l scatters by σₛ (gˡ − gᴸ⁺¹).
    fn scatter_row(
        &self,
        plan: &Plan,
        matter: &Matter,
        row: usize,
        moments: &[f64],
        out: &mut [f64],
    ) {
        let (per_cell, width, moments) =
            (plan.per_cell(), plan.grid().cells(0), &moments[row * out.len()..]);
        for (layer, i) in (0..per_cell / 2).flat_map(|layer| (0..width).map(move |i| (layer, i))) {
            let corner = plan.corner_row(row, layer) * width + i;
            let (scattering, cosine) =
                (matter.opacity(self.group, corner).scattering, matter.anisotropy()[corner]);
            let (peak, mut power) = (cosine.powi(plan.degree as i32 + 1), (0, 1.0));
            for (n, harmonic) in plan.harmonics[..plan.scattered].iter().enumerate() {
                if harmonic.degree > power.0 {
                    power = (harmonic.degree, power.1 * cosine);
                }
                let at = (i / 2 * plan.scattered + n) * per_cell + 2 * layer + i % 2;
                out[at] = scattering * (power.1 - peak) * moments[at];
            }
        }
    }
}
