//! Opaque surfaces: faces at which light meets a cell far thicker than the one that it comes from.
//!
//! The mean of the two opacities would damp every odd moment there to zero, as a mirror does. Instead
//! the half of the opaque cell between the face and its centre acts as a wall. With R its optical
//! depth, it resists a mode of impedance Z by
//!
//! ```text
//! m(Z, R) = Z + R − √(Z² + R²)
//! ```
//!
//! which is R while the cell is resolved and Z when it is not, and matches the discrete half space.

use radpn_mesh::{End, Side};
use radpn_moments::FLUX_COUPLING;
use radpn_parallel::lanewise;
use radpn_physics::{Drive, Fault, Matter};
use radpn_transport::Archive;
use radpn_tuning::TUNING;

use crate::discretisation::Discretisation;

/// m(Z, R)
#[inline]
pub(crate) fn resistance(impedance: f64, depth: f64) -> f64 {
    let (small, large) = (impedance.min(depth), impedance.max(depth));
    let ratio = small / large.max(f64::MIN_POSITIVE);
    2.0 * small / (1.0 + ratio + (1.0 + ratio * ratio).sqrt())
}

/// Z of the most grazing mode, roughly.
fn least_impedance(discretisation: &Discretisation) -> f64 {
    1.5 / (discretisation.order() + 1) as f64
}

/// The range of R that goes with `surface_reflections`. The most grazing mode holds 2Z of the light, and is
/// reflected by R²/4Z².
fn depths(discretisation: &Discretisation) -> [f64; 2] {
    TUNING.surface_reflections.map(|share| (2.0 * least_impedance(discretisation) * share).sqrt())
}

/// What damps the points between the faces of an open wall besides, where its cells have an opacity σ.
///
/// No light streams along the inside of a thick wall, though its faces are damped only by Z over the
/// gap. With this the product of the two dampings is σ², on which the stability limit rests.
pub(super) fn damping_along_wall(discretisation: &Discretisation, opacity: f64, gap: f64) -> f64 {
    let depth = opacity * gap;
    ramp(depth, TUNING.thick_wall) * opacity * (depth / least_impedance(discretisation)).min(1e20)
}

/// The temperature at which the outer half of an opaque cell takes its opacity. Behind a heat front that
/// is the mean of the cell's and the light's. A cell that cools stays hot up to its face, as T⁴ falls evenly.
fn layer_temperature(cell: f64, light: f64) -> f64 {
    if cell <= light {
        0.5 * (cell + light)
    } else {
        cell * (0.5 + 0.5 * (light / cell).powi(4)).sqrt().sqrt()
    }
}

/// 0 below a range, 1 above it, and linear within.
fn ramp(value: f64, [from, to]: [f64; 2]) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// Where the light at a surface comes from.
#[derive(Clone, Copy)]
enum Outside {
    Cell(usize),
    /// An open wall, and the face's place along it.
    Wall(Side, usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Surface {
    /// The face's normal, and its indices.
    pub(crate) axis: usize,
    pub(crate) face: [usize; 3],
    /// How far it counts as a surface and not as a plain face, up to 1.
    pub(crate) weight: f64,
    /// The opacity outside.
    pub(crate) clear_opacity: f64,
    /// The opacity of its clearer cell, or on a wall of its only one.
    pub(crate) least_opacity: f64,
    /// R, less that of a clear half cell.
    pub(crate) depth: f64,
    /// What resists the net flux besides these two, as an optical depth.
    pub(crate) flux_resistance: f64,
    outside: Outside,
    opaque: usize,
    /// The next cell into the opaque material, if the mesh has one.
    beyond: Option<usize>,
    /// As last evaluated.
    lighting: Lighting,
}

/// The temperature of the light at a surface, and the one that its half cell has had time to adapt to.
#[derive(Clone, Copy, Default)]
struct Lighting {
    present: f64,
    adapted: f64,
    /// The inverse of the time in which the second follows the first.
    rate: f64,
}

impl Lighting {
    /// By how much the adapted temperature falls short after a time.
    fn lag_after(self, time: f64) -> f64 {
        (self.present - self.adapted) / (1.0 + self.rate * time)
    }
}

/// What the resistance of a surface depends on.
#[derive(Clone, Copy)]
pub(crate) struct Conditions<'a> {
    pub(crate) matter: &'a Matter,
    pub(crate) group: usize,
    /// Of all groups together.
    pub(crate) phi: &'a [f64],
    pub(crate) drives: &'a [Option<Drive>],
    /// For the user's formulas.
    pub(crate) time: f64,
    /// The time since the start of the step.
    pub(crate) elapsed: f64,
}

/// The surfaces of a mesh.
pub(crate) struct Surfaces {
    pub(crate) list: Vec<Surface>,
    /// T at t = 0, from which a foil one cell thick has warmed or cooled.
    first_temperature: Vec<f64>,
    /// By [`Surface::slot`]: [`Lighting::adapted`] at the start of the step, or 0 where no surface has been.
    adapted: Vec<f64>,
    /// The transport opacity along a row, and in the cells below it along one axis.
    lines: [Vec<f64>; 2],
}

impl Conditions<'_> {
    fn transport_opacity(&self, cell: usize) -> f64 {
        self.matter.transport_opacity(cell, self.matter.opacity(self.group, cell))
    }
}

impl Surfaces {
    pub(crate) fn new(matter: &Matter) -> Self {
        let line = || vec![0.0; matter.medium().grid().cells(0)];
        Self {
            list: Vec::new(),
            first_temperature: matter.temperature().to_vec(),
            adapted: vec![0.0; 2 * matter.medium().grid().dimension() * matter.temperature().len()],
            lines: [line(), line()],
        }
    }

    /// Finds the surfaces from the cells' present opacities, whatever gives them those.
    pub(crate) fn find(&mut self, discretisation: &Discretisation, conditions: Conditions<'_>) {
        let Conditions { matter, group, .. } = conditions;
        let (grid, [upper, lower]) = (discretisation.grid(), &mut self.lines);
        let width = grid.cells(0);
        self.list.clear();
        let least = |axis: usize| 2.0 * depths(discretisation)[0] / discretisation.widest[axis];
        let most = matter.largest_opacity_of(group);
        let is_thin = (0..grid.dimension()).all(|axis| most <= least(axis));
        for row in 0..if is_thin { 0 } else { grid.rows() } {
            matter.damping([group, row], 1, [1.0, 0.0], upper);
            for axis in 0..grid.dimension() {
                if axis == 0 {
                    lower[1..].copy_from_slice(&upper[..width - 1]);
                    lower[0] =
                        upper[if discretisation.points.is_periodic(0) { width - 1 } else { 0 }];
                } else {
                    matter.damping(
                        [group, discretisation.shape.beside(row, axis)[0]],
                        1,
                        [1.0, 0.0],
                        lower,
                    );
                }
                let least = least(axis);
                let contrast = TUNING.surface_contrasts[0] - 1.0;
                let excess = |a: f64, b: f64| (a - b).abs() - (a.min(b) * contrast).max(least);
                let [most] = lanewise!(width, read[upper, lower], max[most], {
                    most = ((upper - lower).abs() - (upper.min(lower) * contrast).max(least)).max(most);
                });
                for i in (0..if most > 0.0 { width } else { 0 })
                    .filter(|&i| excess(upper[i], lower[i]) > 0.0)
                {
                    self.list.extend(Surface::below(
                        discretisation,
                        conditions,
                        axis,
                        row * width + i,
                    ));
                }
            }
        }
        for side in grid.sides().filter(|side| discretisation.axes[side.axis()].is_open(side.end()))
        {
            let on_wall =
                |(place, cell)| Surface::on_wall(discretisation, conditions, side, place, cell);
            self.list.extend(grid.wall_cells(side).enumerate().filter_map(on_wall));
        }
    }

    /// Works out how each resists the light.
    pub(crate) fn evaluate(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
    ) -> Result<(), Fault> {
        let each = |surface: &mut Surface| {
            let adapted =
                self.adapted.get(surface.slot(discretisation)).copied().filter(|&own| own > 0.0);
            surface.evaluate(discretisation, conditions, &self.first_temperature, adapted)
        };
        Fault::agree(discretisation.grid(), self.list.iter_mut().try_for_each(each))
    }

    /// Lets each adapt to its light during a step that has been accepted.
    pub(crate) fn commit(&mut self, discretisation: &Discretisation, duration: f64) {
        for surface in &self.list {
            if let Some(adapted) = self.adapted.get_mut(surface.slot(discretisation)) {
                *adapted = surface.lighting.present - surface.lighting.lag_after(duration);
            }
        }
    }

    /// Saves or restores what they have adapted to.
    pub(crate) fn persist(&mut self, discretisation: &Discretisation, archive: &mut dyn Archive) {
        let grid = discretisation.grid();
        for field in self.adapted.chunks_exact_mut(grid.cell_count()) {
            archive.cells("adapted light", grid, field);
        }
    }
}

/// The cell next to one along an axis.
fn next_cell(
    discretisation: &Discretisation,
    cell: usize,
    axis: usize,
    toward: End,
) -> Option<usize> {
    let grid = discretisation.grid();
    let (index, stride) = (grid.indices(cell)[axis], grid.stride(axis));
    Some(cell - index * stride + discretisation.axes[axis].next(index, toward)? * stride)
}

impl Surface {
    /// The lower face of a cell, if that is a surface inside the mesh.
    fn below(
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
        axis: usize,
        cell: usize,
    ) -> Option<Self> {
        let other = next_cell(discretisation, cell, axis, End::Lower)?;
        let opacity = |cell: usize| conditions.transport_opacity(cell);
        let (clear, opaque, inward) = if opacity(cell) > opacity(other) {
            (other, cell, End::Upper)
        } else {
            (cell, other, End::Lower)
        };
        let face = discretisation.grid().indices(cell);
        let width = |cell: usize| discretisation.metric.width(cell, axis);
        let weight =
            ramp(0.5 * (opacity(opaque) - opacity(clear)) * width(opaque), depths(discretisation))
                * ramp(opacity(opaque) / opacity(clear), TUNING.surface_contrasts);
        let beyond = next_cell(discretisation, opaque, axis, inward);
        (weight > 0.0).then_some(Self::new(
            axis,
            face,
            weight,
            Outside::Cell(clear),
            opaque,
            beyond,
        ))
    }

    /// A cell's face on an open wall, if the cell is opaque.
    fn on_wall(
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
        side: Side,
        place: usize,
        cell: usize,
    ) -> Option<Self> {
        let (axis, mut face) = (side.axis(), discretisation.grid().indices(cell));
        face[axis] = discretisation.axes[axis].face_at(side.end());
        let depth = conditions.transport_opacity(cell) * discretisation.axes[axis].gap(face[axis]);
        let inward = if side.end() == End::Lower { End::Upper } else { End::Lower };
        let (weight, outside) = (ramp(depth, depths(discretisation)), Outside::Wall(side, place));
        (weight > 0.0).then(|| {
            Self::new(
                axis,
                face,
                weight,
                outside,
                cell,
                next_cell(discretisation, cell, axis, inward),
            )
        })
    }

    fn new(
        axis: usize,
        face: [usize; 3],
        weight: f64,
        outside: Outside,
        opaque: usize,
        beyond: Option<usize>,
    ) -> Self {
        Self {
            axis,
            face,
            weight,
            clear_opacity: 0.0,
            least_opacity: 0.0,
            depth: 0.0,
            flux_resistance: 0.0,
            outside,
            opaque,
            beyond,
            lighting: Lighting::default(),
        }
    }

    /// Its place among the faces of all cells, as a face of the opaque one.
    fn slot(&self, discretisation: &Discretisation) -> usize {
        let grid = discretisation.grid();
        let is_upper = grid.indices(self.opaque)[self.axis] != self.face[self.axis];
        (2 * self.axis + usize::from(is_upper)) * grid.cell_count() + self.opaque
    }

    fn evaluate(
        &mut self,
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
        first_temperature: &[f64],
        adapted: Option<f64>,
    ) -> Result<(), Fault> {
        let Conditions { matter, group, phi, drives, time, elapsed } = conditions;
        let (medium, half) =
            (matter.medium(), 0.5 * discretisation.metric.width(self.opaque, self.axis));
        let opacity_of = |cell: usize| conditions.transport_opacity(cell);
        let (light, clear_opacity) = match self.outside {
            Outside::Cell(cell) => {
                self.least_opacity = opacity_of(cell);
                (phi[cell], self.least_opacity)
            }
            Outside::Wall(side, place) => {
                self.least_opacity = opacity_of(self.opaque);
                // What shines in, and a share of what the cell sends out.
                let incoming =
                    drives[side.index()].as_ref().map_or(0.0, |drive| drive.values()[place]);
                let share = FLUX_COUPLING / (FLUX_COUPLING + self.least_opacity * half);
                (incoming + (phi[self.opaque] - incoming) * share, 0.0)
            }
        };
        let light = medium.scaling().temperature_of(light.max(0.0));
        let opacities = if medium.opacity_follows_temperature() {
            medium.opacities_in(
                [group, self.opaque],
                time,
                layer_temperature(matter.temperature()[self.opaque].max(0.0), light),
            )?
        } else {
            matter.opacity(group, self.opaque)
        };
        let (opacity, absorption) =
            (matter.transport_opacity(self.opaque, opacities), opacities.absorption);
        // A scatterer returns all light, and resists with its whole depth. So does a hot absorber.
        let (whole, impedance) =
            (opacity * half, (opacity / (3.0 * absorption + f64::MIN_POSITIVE)).sqrt());
        // Light that passes a bleached outer half is stopped further in, so the cell's own depth counts.
        let most = opacity.max(opacity_of(self.opaque));
        let cold = resistance(impedance.max(FLUX_COUPLING), whole)
            .max(resistance(FLUX_COUPLING, most * half));
        let filled = if matter.is_thermal() {
            let undisturbed = self.undisturbed_temperature(matter, 2.0 * half, first_temperature);
            let rate = self.diffusion_rate(conditions, half) / TUNING.adaptation_time;
            self.lighting =
                Lighting { present: light, adapted: adapted.unwrap_or(undisturbed), rate };
            // The heat wave has come as far as the cell's T has moved toward the light's. A steady profile can
            // look like such a front, so a half cell that has adapted to its light counts as filled.
            let span = (light - undisturbed).abs() + f64::MIN_POSITIVE;
            let reached = 2.0 * (matter.temperature()[self.opaque] - undisturbed).abs() / span;
            let lag = self.lighting.lag_after(elapsed).abs() / span;
            reached.min(1.0).max(1.0 - ramp(lag, TUNING.adapted_lags))
        } else {
            0.0
        };
        (self.clear_opacity, self.depth) = (clear_opacity, (most - clear_opacity).max(0.0) * half);
        self.flux_resistance = cold + filled * (whole - cold).max(0.0)
            - resistance(FLUX_COUPLING, self.depth)
            - clear_opacity * half;
        Ok(())
    }

    /// The inverse of the time that heat takes to diffuse through the half cell.
    fn diffusion_rate(&self, conditions: Conditions<'_>, half: f64) -> f64 {
        let (matter, scaling) = (conditions.matter, conditions.matter.medium().scaling());
        let phi = scaling.planck(matter.temperature()[self.opaque]).max(0.0);
        let energy = matter.energy()[self.opaque].abs() + phi / scaling.speed;
        phi / (3.0 * conditions.transport_opacity(self.opaque) * half * half * energy
            + f64::MIN_POSITIVE)
    }

    /// The T of the material that a heat wave from this surface runs into.
    fn undisturbed_temperature(
        &self,
        matter: &Matter,
        width: f64,
        first_temperature: &[f64],
    ) -> f64 {
        let first = first_temperature[self.opaque];
        self.beyond.map_or(first, |cell| {
            first
                + (matter.absorption()[cell] * width).min(1.0)
                    * (matter.temperature()[cell] - first)
        })
    }
}
