//! Pictures against the photon energy: spectra beside Planck's, and opacities.

use radpn_io::{Folder, GroupOpacities, History, Summary, Units};
use radpn_physics::Groups;
use radpn_plot::{Colour, Curve, Panel};

use super::labels::{stating, with_unit};
use super::{Picture, refuse};
use crate::Error;

/// A spectrum is shown down to this share of its peak.
const RANGE: f64 = 1e-5;
/// The points of Planck's curve.
const SMOOTH: usize = 200;

/// A group that starts at 0 is drawn from this share of its upper edge.
const LOWEST_SHARE: f64 = 0.01;

/// The axis along which groups are drawn.
struct GroupAxis {
    /// In the unit of temperature. Groups with fixed shares have none.
    energies: Vec<f64>,
    /// The edges in the unit that the user gave them in, or else the numbers of the groups.
    places: Vec<f64>,
    units: Units,
}

impl GroupAxis {
    fn new(edges: &[f64], count: usize, units: Units) -> Self {
        let mut energies = edges.to_vec();
        if let [lowest @ 0.0, next, ..] = &mut energies[..] {
            *lowest = LOWEST_SHARE * *next;
        }
        let places = match edges {
            [] => (0..=count).map(|group| group as f64 - 0.5).collect(),
            _ => energies.iter().map(|&energy| units.as_given(energy)).collect(),
        };
        Self { energies, places, units }
    }

    fn panel(&self, title: String, label: &str) -> Panel {
        let (quantity, unit) = self.units.photon();
        let across =
            if self.energies.is_empty() { "group".into() } else { with_unit(quantity, unit) };
        Panel::new(title, &across, label).log_x(!self.energies.is_empty()).log_y(true)
    }

    /// The label of a quantity per unit of this axis.
    fn density_label(&self, symbol: &str, unit: Option<String>) -> String {
        match (unit, self.units.photon()) {
            (unit, _) if self.energies.is_empty() => with_unit(symbol, unit),
            (Some(unit), (_, Some(per))) => format!("{symbol} ({unit} per {per})"),
            (_, (quantity, _)) => format!("{symbol} per {quantity}"),
        }
    }

    fn densities(&self, values: &[f64]) -> Vec<f64> {
        let bands = values.iter().zip(self.places.windows(2));
        bands.map(|(value, band)| value / (band[1] - band[0]).abs()).collect()
    }

    /// Planck's spectrum with the colour and the total of some energies.
    fn planck(&self, energies: &[f64]) -> Option<Curve> {
        let total = Some(energies.iter().sum::<f64>()).filter(|total| *total > 0.0)?;
        let fine = Groups::logarithmic(*self.energies.first()?, *self.energies.last()?, SMOOTH);
        let temperature = colour_temperature(&self.energies, energies);
        let point = |band: &[f64]| {
            let [from, to] = [band[0], band[1]].map(|edge| self.units.as_given(edge));
            let share = Groups::planck_share([band[0], band[1]], temperature);
            ((from * to).sqrt(), total * share / (to - from).abs())
        };
        let (x, y): (Vec<_>, Vec<_>) = fine.edges().windows(2).map(point).unzip();
        let label = format!("Planck, {}", stating("T", temperature, self.units.temperature()));
        Some(Curve::new(label, &x, &y).colour(Colour::BLACK).dashed())
    }
}

fn stairs(label: &str, edges: &[f64], values: &[f64]) -> Curve {
    let corners = edges
        .windows(2)
        .zip(values)
        .flat_map(|(band, &value)| [(band[0], value), (band[1], value)]);
    let (x, y): (Vec<_>, Vec<_>) = corners.unzip();
    Curve::new(label, &x, &y)
}

/// The temperature at which Planck's spectrum has the same mean group as some energies.
fn colour_temperature(edges: &[f64], energies: &[f64]) -> f64 {
    let total: f64 = energies.iter().sum();
    let mean = energies
        .iter()
        .zip(0..)
        .map(|(energy, group)| f64::from(group) * energy / total)
        .sum::<f64>();
    let mut bracket = [0.01 * edges[0], 10.0 * edges[edges.len() - 1]];
    for _ in 0..50 {
        let middle = (bracket[0] * bracket[1]).sqrt();
        let own: f64 = edges[1..edges.len() - 1]
            .iter()
            .map(|&edge| Groups::planck_share([edge, f64::INFINITY], middle))
            .sum();
        bracket[usize::from(own > mean)] = middle;
    }
    bracket[0]
}

/// The values of each group in the columns `QUANTITY_GROUP:PLACE` of one row.
fn spectrum(history: &History, quantity: &str, place: &str, row: usize) -> Vec<f64> {
    (0..)
        .map_while(|group| Some(history.column(&format!("{quantity}_{group}:{place}"))?[row]))
        .collect()
}

/// The opacities of some materials, of which each may have the name of a run.
pub(super) fn opacity_panel<'a>(
    units: Units,
    all: impl Iterator<Item = (String, &'a [f64], &'a GroupOpacities)>,
) -> Option<Panel> {
    let mut panel = None;
    for ((run, edges, own), index) in
        all.filter(|entry| entry.2.transport.iter().any(|&value| value > 0.0)).zip(0..)
    {
        let axis = GroupAxis::new(edges, own.transport.len(), units);
        let (x, colour) = (&axis.places, Colour::series(index));
        let title = format!("Opacities at {}", stating("T", own.temperature, units.temperature()));
        let transport = stairs(&format!("{run}{}", own.material), x, &own.transport).colour(colour);
        let absorption = (own.absorption != own.transport).then(|| {
            stairs(&format!("{run}{}, absorption", own.material), x, &own.absorption)
                .colour(colour)
                .dashed()
        });
        let earlier = panel.unwrap_or_else(|| {
            let label = units.length().map(|length| format!("opacity (1/{length})"));
            axis.panel(title, label.as_deref().unwrap_or("opacity per length"))
        });
        panel = Some(earlier.curve(transport).curves(absorption));
    }
    panel
}

/// What comes before a curve's name, if there are several runs.
fn prefix(runs: &[(Folder, Summary)], folder: &Folder) -> String {
    if runs.len() > 1 { folder.file("").display().to_string() } else { String::new() }
}

impl Picture {
    pub(super) fn opacity_panels(runs: &[(Folder, Summary)]) -> Result<Vec<Panel>, Error> {
        let all = runs.iter().flat_map(|(folder, summary)| {
            summary
                .opacities
                .iter()
                .map(move |own| (prefix(runs, folder), &summary.group_edges[..], own))
        });
        let panel = opacity_panel(runs[0].1.units(), all);
        Ok(vec![panel.ok_or_else(|| refuse("the run has no opacities by group"))?])
    }

    /// The panels of each frame: one for each probe, and for each side through which light has left.
    pub(super) fn spectrum_frames(
        &self,
        runs: &[(Folder, Summary)],
    ) -> Result<Vec<Vec<Panel>>, Error> {
        let (times, mut all) = (self.frame_times(&runs[0].1), Vec::new());
        for (folder, summary) in runs {
            let history = folder.read_history(Folder::SPECTRA)?;
            for (frame, time) in times.iter().enumerate() {
                let spectra = Spectrum::all(&history, summary, time.or(self.time));
                all.extend(spectra.into_iter().map(|own| (frame, prefix(runs, folder), own)));
            }
        }
        let of_column =
            |column: &str| all.iter().filter(|entry| entry.2.column == column).collect::<Vec<_>>();
        let (mut frames, mut drawn) = (vec![Vec::new(); times.len()], Vec::new());
        for (_, _, Spectrum { column, .. }) in &all {
            if drawn.contains(&column) {
                continue;
            }
            drawn.push(column);
            let same = of_column(column);
            let peak = same.iter().flat_map(|entry| entry.2.densities()).fold(0.0, f64::max);
            for (frame, panels) in frames.iter_mut().enumerate().filter(|_| peak > 0.0) {
                let shown: Vec<_> = same.iter().filter(|entry| entry.0 == frame).collect();
                let Some((_, _, first)) = shown.first() else { continue };
                let curves = shown.iter().map(|(_, run, own)| {
                    stairs(&format!("{run}groups"), &own.axis.places, &own.densities())
                });
                let panel = first.axis.panel(first.title.clone(), &first.label);
                let panel = panel.y_range([RANGE * peak, 3.0 * peak]).curves(curves);
                panels.push(panel.curves(first.axis.planck(&first.values)));
            }
        }
        if frames.iter().all(Vec::is_empty) {
            return Err(refuse(
                "the run has no spectrum; that needs several groups, and a [[probe]], a [[detector]] or an open side",
            ));
        }
        Ok(frames)
    }
}

/// What each group holds at a probe, or carries out through a side.
struct Spectrum {
    /// That of its first group in the history.
    column: String,
    title: String,
    label: String,
    axis: GroupAxis,
    values: Vec<f64>,
}

impl Spectrum {
    /// Those of a run at a time. Without one, they are of the end, and sides show all that has left.
    fn all(history: &History, summary: &Summary, time: Option<f64>) -> Vec<Self> {
        let (times, units) = (history.column("time").unwrap_or_default(), summary.units());
        let distance = |row: &usize| (times[*row] - time.unwrap_or(summary.time)).abs();
        let Some(row) = (0..times.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            return Vec::new();
        };
        let when = match summary.is_steady_at(times[row]) {
            true => "the steady state".into(),
            false => stating("t", times[row], units.time()),
        };
        let of_column = |column: &String| {
            let (quantity, place) = column.split_once("_0:").filter(|own| !own.0.contains(':'))?;
            let held = || spectrum(history, quantity, place, row);
            let (title, symbol, unit, values) = match quantity {
                "leaving" if time.is_some() || summary.steady => {
                    let values = leaving_power(history, place, row, &times);
                    (format!("Leaving {place} at {when}"), "power", units.power(), values)
                }
                "leaving" => {
                    (format!("Left through {place} by {when}"), "energy", units.energy(), held())
                }
                "radiance" => (
                    format!("Seen by {place}, {when}"),
                    "radiance",
                    units.of_field(quantity),
                    held(),
                ),
                _ => (format!("At {place}, {when}"), "E", units.of_field(quantity), held()),
            };
            let axis = GroupAxis::new(&summary.group_edges, values.len(), units);
            let label = axis.density_label(symbol, unit);
            Some(Self { column: column.clone(), title, label, axis, values })
        };
        history.names().iter().filter_map(of_column).collect()
    }

    fn densities(&self) -> Vec<f64> {
        self.axis.densities(&self.values)
    }
}

/// By group. Results before format 3 hold only totals, which give the mean since the row before.
fn leaving_power(history: &History, side: &str, row: usize, times: &[f64]) -> Vec<f64> {
    let stored = spectrum(history, "leaving_power", side, row);
    if stored.first().is_some_and(|power| power.is_finite()) {
        return stored;
    }
    let earlier = row.saturating_sub(1);
    let [before, now] = [earlier, row].map(|row| spectrum(history, "leaving", side, row));
    let span = (times[row] - times[earlier]).max(f64::MIN_POSITIVE);
    now.iter().zip(before).map(|(now, before)| (now - before) / span).collect()
}
