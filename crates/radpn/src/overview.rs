//! The picture that a run leaves: curves over time for a slab, maps of the last time otherwise.

use radpn_io::{Output, Scale, Snapshot};
use radpn_plot::{ColourScale, Curve, Figure, Map, Panel};

/// A logarithmic scale shows this much below the largest value.
const LOG_RANGE: f64 = 1e-7;

pub(crate) fn draw(snapshots: &[Snapshot], output: &Output) -> Figure {
    let gray = snapshots.iter().any(|snapshot| !snapshot.temperature().is_empty());
    let shown: &[_] = match gray {
        true => &[
            ("radiation_temperature", "Radiation temperature", "T_{r}"),
            ("temperature", "Material temperature", "T"),
        ],
        false => &[("radiation_energy", "Radiation energy", "E")],
    };
    let log = output.scale == Scale::Log;
    let all: Vec<_> =
        snapshots.iter().flat_map(|s| shown.iter().filter_map(|field| s.field(field.0))).collect();
    let largest = all.iter().copied().flatten().fold(0.0, |most: f64, value| most.max(*value));
    let smallest = all.iter().copied().flatten().fold(largest, |least, value| least.min(*value));
    let range = log.then_some([smallest.max(LOG_RANGE * largest), largest]);
    let panel = |&(name, title, symbol): &(&str, &str, &str)| match snapshots {
        [.., last] if last.grid().dimension() > 1 => {
            let (grid, values) = (last.grid(), last.field(name).unwrap_or_default());
            let scale =
                ColourScale::new(if gray { "temperature" } else { symbol }, log, range, &all);
            let map = Map::new(
                values,
                grid.cells(0),
                [0, 1].map(|k| [grid.lower(k), grid.upper(k)]),
                scale,
            );
            Panel::new(format!("{title}, t = {:?}", last.time()), "x", "y").map(map)
        }
        _ => {
            let curve = |s: &Snapshot| {
                Curve::new(
                    format!("t = {:?}", s.time()),
                    &s.grid().centres(0),
                    s.field(name).unwrap_or_default(),
                )
            };
            let panel =
                Panel::new(title, "x", symbol).log_y(log).curves(snapshots.iter().map(curve));
            range
                .into_iter()
                .fold(panel, |panel, [from, to]| panel.y_range([0.8 * from, 1.25 * to]))
        }
    };
    Figure::new(2, shown.iter().map(panel).collect()).heading(&output.title)
}
