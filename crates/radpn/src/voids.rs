//! The signs that P_N is the wrong transport for a problem, which show before it is run.

use radpn_io::Case;
use radpn_mesh::Side;
use radpn_method::Scheme;
use radpn_physics::{Matter, Warning, WarningKind};

use crate::advice::total_opacity;

/// A cell is a void if the whole mesh of it would have less optical depth than the first of these, and clear below the second.
const DEPTHS: [f64; 2] = [0.05, 1.0];
/// A surface has this many times the opacity of what is outside it.
const CONTRAST: f64 = 4.0;
const CURE: &str =
    "with no `[method]`, radpn chooses a method that is right there, and measures its error";

pub(crate) fn warning(
    Case { problem, method, schedule, .. }: &Case,
    matter: &Matter,
) -> Option<Warning> {
    if method.scheme != Scheme::Staggered {
        return None;
    }
    let medium = matter.medium();
    let (metric, grid, size) = (medium.metric(), medium.grid(), medium.grid().longest_side());
    let opacity = |cell: usize| {
        medium.rosseland_mean(medium.hottest(), |group| total_opacity(matter, group, cell))
    };
    let is_long = medium.scaling().speed * schedule.end > 3.0 * size;
    let [void, clear] = DEPTHS.map(|depth| {
        let cells = grid.owned_cells().filter(|&cell| is_long && opacity(cell) * size < depth);
        grid.partition().total(cells.map(|cell| metric.volume(cell)).sum())
            / grid.whole().cell_count() as f64
    });
    // Light from a ball or a rod narrows to a beam if it travels as far as that is wide.
    let is_hollow = problem.open_sides().any(|side| side == Side::R_MIN);
    let narrows = |cell: usize| {
        let (index, outside) = (cell % grid.cells(0), opacity(cell));
        let radius = metric.mesh().edge(0, index);
        let is_surface =
            || opacity(cell - 1) * radius > DEPTHS[1] && opacity(cell - 1) > CONTRAST * outside;
        outside * radius < DEPTHS[1] && if index == 0 { is_hollow } else { is_surface() }
    };
    let has_beam = metric.mesh().geometry().is_curved() && grid.owned_cells().any(narrows);
    let has_beam = grid.partition().largest(f64::from(has_beam)) > 0.0;
    let message = match () {
        _ if void > 0.0 && method.angular_order.is_multiple_of(2) && method.filter_opacity(method.angular_order) == 0.0 => {
            "at an even order some of the light in a void stands still, so a long run can be far off there; use an odd `method.angular_order`".into()
        }
        _ if has_beam => format!("light leaves a round surface for a clear medium, where the powers of P_N can be off by tens of per cent; {CURE}"),
        _ if grid.dimension() > 1 && clear >= 0.1 && (clear < 1.0 - 1e-9 || problem.open_sides().next().is_some()) => {
            format!("light crosses a void many times, where P_N can be far off in a plane or a volume; {CURE}")
        }
        _ => return None,
    };
    Some(WarningKind::Void.saying(message))
}
