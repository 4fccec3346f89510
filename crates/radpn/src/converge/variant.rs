//! The stated run with its cells, order, steps or groups changed.

use radpn_io::Case;
use radpn_method::{Filter, FilterKind};
use radpn_physics::{with_merged_cells, with_merged_groups, with_split_cells, with_split_groups};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Cause;

/// The default Courant number of the cell-centred schemes.
const CFL: f64 = 0.4;
/// A filter that is tried has this optical depth over the distance that light travels.
const FILTER_DEPTH: f64 = 10.0;

/// Each level halves the cells, the steps or the groups of the stated run, or doubles its order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Variant {
    /// By [`Cause`].
    levels: [i32; 4],
    /// Whether it adds a filter.
    pub(super) is_filtered: bool,
}

impl Variant {
    pub(super) fn moved(mut self, cause: Cause, by: i32) -> Self {
        self.levels[cause as usize] += by;
        self
    }

    pub(super) fn filtered(self) -> Self {
        Self { is_filtered: true, ..self }
    }

    /// 2 to the power of a level.
    fn factor(self, cause: Cause) -> f64 {
        2.0_f64.powi(self.levels[cause as usize])
    }

    fn order(self, stated: &Case) -> usize {
        stated.method.order_times(self.factor(Cause::Angle))
    }

    /// The case that it stands for, unless the stated one cannot be changed that way.
    pub(super) fn case(self, stated: &Case) -> Option<Case> {
        let (mut case, [mesh, angle, time, groups]) = (stated.clone(), self.levels);
        if mesh > 0 {
            case.problem = with_split_cells(&case.problem, 1 << mesh).ok()?;
        }
        for _ in mesh..0 {
            case.problem = with_merged_cells(&case.problem, !stated.method.scheme.is_collocated())?;
        }
        if groups > 0 {
            case.problem = with_split_groups(&case.problem, 1 << groups).ok()?;
        }
        for _ in groups..0 {
            case.problem = with_merged_groups(&case.problem)?;
        }
        case.method.angular_order = self.order(stated);
        if angle < 0 && self.order(stated) >= self.moved(Cause::Angle, 1).order(stated) {
            return None;
        }
        if self.is_filtered {
            case.method.filter = Some(Filter::new(FilterKind::Lanczos, filter_strength(stated)));
        }
        let (schedule, factor) = (&mut case.schedule, self.factor(Cause::Time));
        match schedule.step {
            _ if time == 0 => {}
            Some(step) => schedule.step = Some(step.min(schedule.end) / factor),
            None => {
                schedule.max_step = schedule.max_step.map(|step| step / factor);
                if stated.method.scheme.is_collocated() {
                    schedule.cfl = Some(schedule.cfl.unwrap_or(CFL) / factor);
                } else {
                    // The estimate of a step goes as its square.
                    schedule.tolerance = Some(schedule.tolerance_in_force() / (factor * factor));
                }
            }
        }
        case.validate().ok().map(|()| case)
    }

    /// Its cost over that of the stated run, roughly.
    pub(super) fn cost(self, stated: &Case) -> f64 {
        let mesh = stated.problem.mesh();
        let directions =
            if mesh.dimension() == 1 && mesh.geometry() != radpn_mesh::Geometry::Cylindrical {
                1
            } else {
                2
            };
        let angle = ((self.order(stated) + 1) as f64 / (stated.method.angular_order + 1) as f64)
            .powi(directions);
        self.factor(Cause::Mesh).powi(mesh.dimension() as i32 + 1)
            * angle
            * self.factor(Cause::Time)
            * self.factor(Cause::Groups)
    }

    /// The `--set` values that turn the stated problem, whose keys `file` has, into it. Coarser cells or groups have none.
    pub(super) fn settings(self, stated: &Case, file: &Value) -> Vec<String> {
        let Some(case) = self.case(stated) else { return Vec::new() };
        // `auto` may have halved the cells already.
        let halved = (stated.users_mesh().width_range(0)[1]
            / stated.problem.mesh().width_range(0)[1])
            .round()
            .max(1.0);
        let split = |table: &str, cause| {
            let before = file[table]["split"].as_f64().unwrap_or(1.0)
                * if cause == Cause::Mesh { halved } else { 1.0 };
            format!("{table}.split={}", before * self.factor(cause))
        };
        let (mut settings, grid) = (Vec::new(), case.problem.mesh().grid());
        if self.factor(Cause::Mesh) > 1.0 {
            let is_plain = !stated.is_chosen()
                && !file["mesh"]["cells"].is_null()
                && file["mesh"]["refine"].is_null()
                && file["mesh"]["split"].is_null()
                && stated
                    .data
                    .checksums
                    .keys()
                    .all(|key| key.starts_with("tables.") || key.starts_with("opacities."));
            let cells: Vec<_> =
                (0..grid.dimension()).map(|axis| grid.cells(axis).to_string()).collect();
            settings.push(if is_plain {
                format!("mesh.cells=[{}]", cells.join(","))
            } else {
                split("mesh", Cause::Mesh)
            });
        }
        if self.factor(Cause::Angle) != 1.0 {
            // An order alone would name `staggered`.
            settings
                .extend((file["method"]["scheme"] == "auto").then(|| "method.scheme=auto".into()));
            settings.push(format!("method.angular_order={}", case.method.angular_order));
        }
        if self.is_filtered {
            settings.extend([
                "method.filter.kind=lanczos".into(),
                format!("method.filter.strength={:?}", filter_strength(stated)),
            ]);
        }
        let keys = |own: &Case| {
            [
                ("step", own.schedule.step),
                ("max_step", own.schedule.max_step),
                ("cfl", own.schedule.cfl),
                ("tolerance", own.schedule.tolerance),
            ]
        };
        let changed = keys(&case).into_iter().zip(keys(stated)).filter(|(new, old)| new != old);
        settings.extend(
            changed.filter_map(|((key, value), _)| Some(format!("time.{key}={:?}", value?))),
        );
        settings.extend((self.factor(Cause::Groups) > 1.0).then(|| split("groups", Cause::Groups)));
        settings
    }

    /// The name of its folder, such as `mesh+1_angle-1`.
    pub(super) fn name(self) -> String {
        let moved = Cause::ALL.into_iter().zip(self.levels).filter(|entry| entry.1 != 0);
        let parts: Vec<_> = moved
            .map(|(cause, level)| format!("{cause}{level:+}"))
            .chain(self.is_filtered.then(|| "filter".into()))
            .collect();
        if parts.is_empty() { "stated".into() } else { parts.join("_") }
    }
}

/// To two digits, so that it is short to paste.
fn filter_strength(stated: &Case) -> f64 {
    let travelled = stated.problem.speed_of_light() * stated.schedule.end;
    let strength = FILTER_DEPTH / travelled.min(stated.problem.mesh().grid().longest_side());
    format!("{strength:.1e}").parse().unwrap_or(strength)
}
