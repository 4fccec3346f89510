//! The diffusion on corners that stands for the sweeps in a correction.
//!
//! A cell of optical depth τ resists a smooth flux by 3τ. In thick cells the upwind flux across a face is a quarter of
//! the jump in φ, so each side of a face takes a resistance of 2. In thin ones it takes a quarter of the cell's, as
//! finite volumes would. The inside of the cell takes the rest. That is the interior penalty of Wang and Ragusa
//! (Nucl. Sci. Eng. 166, 2010), with links between neighbours only.

use radpn_linear::{DiffusionOperator, Operator};
use radpn_mesh::Side;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::Matter;
use radpn_transport::{LowOrder, WallLink};
use radpn_tuning::TUNING;

use crate::equations::Coefficients;
use crate::harmonics::SQRT_3;
use crate::plan::{Border, Plan};

pub(crate) struct Diffusion {
    pub(crate) operator: DiffusionOperator,
    /// In the order of [`Plan::open_corners`].
    pub(crate) walls: Vec<WallLink>,
    /// Their areas.
    pub(crate) areas: Vec<f64>,
    /// One over the transport opacity.
    free_path: Aligned,
    /// The 1 + w and τσ that it was made for.
    made_for: [Aligned; 2],
}

/// The resistance that a face takes from a cell's whole. It serves numbers and registers.
macro_rules! of_face {
    ($whole:expr) => {
        $whole / (0.5 * $whole + 4.0)
    };
}

impl Diffusion {
    pub(crate) fn new(plan: &Plan) -> Self {
        let periodic = [0, 1, 2].map(|axis| plan.borders.get(2 * axis) == Some(&Border::Periodic));
        let zeros = || Aligned::zeros(plan.grid().cell_count(), 0);
        Self {
            operator: DiffusionOperator::on(&plan.corners, periodic),
            walls: plan
                .open_corners()
                .map(|(side, cell)| WallLink { side, cell, conductance: 0.0 })
                .collect(),
            areas: vec![0.0; plan.open_corners().count()],
            free_path: zeros(),
            made_for: [zeros(), zeros()],
        }
    }

    pub(crate) fn low_order(&self) -> LowOrder<'_> {
        LowOrder { operator: &self.operator, walls: &self.walls }
    }

    /// The largest relative change of any coefficient since it was made.
    pub(crate) fn distance(&self, stage: &Coefficients) -> f64 {
        let layout = self.operator.layout();
        layout.largest((), |row, ()| {
            let [mass, opacity, old_mass, old_depth] =
                [&stage.mass, &stage.opacity, &self.made_for[0], &self.made_for[1]].map(|field| layout.row(field, row));
            lanewise!(mass.len(), read[mass, opacity, old_mass, old_depth], max[most], {
                most = (mass / old_mass - 1.0).abs().max((stage.length * opacity / old_depth - 1.0).abs()).max(most);
            })[0]
        })
    }

    pub(crate) fn assemble(&mut self, plan: &Plan, matter: &Matter, stage: &Coefficients) {
        let (layout, shape, metric) =
            (self.operator.layout(), *self.operator.shape(), &plan.corners);
        let (grid, length) = (plan.grid(), stage.length);
        layout.copy(&stage.mass, &mut self.made_for[0]);
        layout.combine(&mut self.made_for[1], 0.0, length, &stage.opacity);
        // Light crosses a void at a finite rate.
        let least = 1.0 / length + TUNING.void_depth / grid.longest_side();
        let (mass, conductances) = self.operator.coefficients();
        layout.row_loop().for_each((mass, &mut self.free_path[..]), |row, (mass, path)| {
            mass.copy_from_slice(layout.row(&stage.mass, row));
            metric.weigh(row, mass);
            matter.damping([stage.group, row], 1, [1.0, least], path);
            lanewise!(path.len(), write[path], {
                path = 1.0 / path;
            });
        });
        // The two corners of a cell carry its flux side by side, so their free paths add.
        let (paths, along) = (&self.free_path, metric.axis(0));
        let whole = |axis: usize, corner: usize| {
            let (stride, index) = (grid.stride(axis), grid.indices(corner)[axis]);
            let lower = corner - index % 2 * stride;
            12.0 * metric.axis(axis).widths[index] / (paths[lower] + paths[lower + stride])
        };
        for (axis, conductance) in conductances.into_iter().enumerate().take(shape.dimension) {
            layout.row_loop().for_each(conductance, |row, out| {
                let across = length * metric.volumes(row).0 / grid.spacing(axis);
                if axis == 0 {
                    let own = layout.row(paths, row);
                    let whole = |i: usize| 12.0 * along.widths[i] / (own[i] + own[i + 1]);
                    let mut before = of_face!(whole(out.len() - 2));
                    for i in (0..out.len()).step_by(2) {
                        let (whole, face) = (whole(i), of_face!(whole(i)));
                        out[i] = across * along.areas[i] / (before + face);
                        out[i + 1] = across * along.areas[i + 1] / (whole - 2.0 * face);
                        before = face;
                    }
                } else {
                    let (measures, index) = (metric.axis(axis), shape.index(row, axis));
                    let (across, [below, above]) = (across / measures.volumes[index], shape.beside(row, axis));
                    let [own, above, further, below] = [row, above, shape.beside(below, axis)[0], below].map(|row| layout.row(paths, row));
                    let [width, before] = [index, (index + shape.cells[axis] - 1) % shape.cells[axis]].map(|i| 12.0 * measures.widths[i]);
                    if index % 2 == 1 {
                        lanewise!(out.len(), read[own, below, volumes = &along.volumes], write[out], {
                            let whole = width / (own + below);
                            out = across * volumes / (whole - 2.0 * of_face!(whole));
                        });
                    } else {
                        lanewise!(out.len(), read[own, above, below, further, volumes = &along.volumes], write[out], {
                            let (upper, lower) = (width / (own + above), before / (below + further));
                            out = across * volumes / (of_face!(upper) + of_face!(lower));
                        });
                    }
                }
                shape.close_wall(axis, row, out);
            });
        }
        for ((link, area), wall) in self.walls.iter_mut().zip(&mut self.areas).zip(&stage.walls) {
            *area = metric.area(link.cell, link.side);
            let whole = whole(link.side.axis(), link.cell);
            // Marshak's condition adds 2 beyond a black wall.
            link.conductance = length * *area / (4.0 / wall.emissivity - 2.0 + of_face!(whole));
            self.operator.add_wall(link.cell, link.conductance);
        }
        self.operator.finish();
    }

    /// Adds the flux of a solution inside each cell to the moments of degree 1, if those scatter. Without that, forward
    /// scattering in thick cells takes twice the sweeps.
    pub(crate) fn correct_flux(
        &self,
        plan: &Plan,
        length: f64,
        solution: &[f64],
        moments: &mut [f64],
    ) {
        let grid = plan.grid();
        for axis in 0..if plan.scattered > 0 { plan.dimension() } else { 0 } {
            let stride = grid.stride(axis);
            for upper in (0..grid.cell_count()).filter(|corner| corner / stride % 2 == 1) {
                let (area, fall) = (
                    plan.corners.area(upper, Side::pair(axis)[0]),
                    solution[upper - stride] - solution[upper],
                );
                let moment =
                    SQRT_3 * self.operator.conductance(axis)[upper] * fall / (length * area);
                let (cell, within) = plan.cell_of(upper);
                let at = (cell * plan.scattered + axis) * plan.per_cell() + within;
                moments[at] += moment;
                moments[at - (1 << axis)] += moment;
            }
        }
    }
}
