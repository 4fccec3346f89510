//! Pictures against the photon energy: spectra beside Planck's, and opacities.

use radpn_io::{Folder, GroupOpacities, History, Summary};
use radpn_physics::Groups;
use radpn_plot::{Colour, Curve, Panel};

use super::{Picture, refuse};
use crate::Error;

/// A spectrum is shown down to this share of its peak.
const RANGE: f64 = 1e-5;
/// The points of Planck's curve.
const SMOOTH: usize = 200;

/// The edges of a run's groups, or else their numbers, and the label of that axis.
fn axis(edges: &[f64], count: usize) -> (Vec<f64>, &'static str) {
    match edges {
        [] => ((0..=count).map(|group| group as f64 - 0.5).collect(), "group"),
        edges => (edges.into(), "photon energy"),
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

/// Planck's spectrum of a temperature and a total, per unit of photon energy.
fn planck(label: &str, edges: &[f64], temperature: f64, total: f64) -> Curve {
    let fine = Groups::logarithmic(edges[0], edges[edges.len() - 1], SMOOTH);
    let point = |band: &[f64]| {
        (
            (band[0] * band[1]).sqrt(),
            total * Groups::planck_share([band[0], band[1]], temperature) / (band[1] - band[0]),
        )
    };
    let (x, y): (Vec<_>, Vec<_>) = fine.edges().windows(2).map(point).unzip();
    Curve::new(format!("{label}, T = {temperature:.3e}"), &x, &y).colour(Colour::BLACK).dashed()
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
    all: impl Iterator<Item = (String, &'a [f64], &'a GroupOpacities)>,
) -> Option<Panel> {
    let mut panel = None;
    for ((run, edges, own), index) in
        all.filter(|entry| entry.2.transport.iter().any(|&value| value > 0.0)).zip(0..)
    {
        let ((x, label), colour) = (axis(edges, own.transport.len()), Colour::series(index));
        let title = format!("Opacities at T = {:.3e}", own.temperature);
        let transport =
            stairs(&format!("{run}{}", own.material), &x, &own.transport).colour(colour);
        let absorption = (own.absorption != own.transport).then(|| {
            stairs(&format!("{run}{}, absorption", own.material), &x, &own.absorption)
                .colour(colour)
                .dashed()
        });
        let earlier = panel.unwrap_or_else(|| {
            Panel::new(title, label, "opacity per length").log_x(!edges.is_empty()).log_y(true)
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
        Ok(vec![opacity_panel(all).ok_or_else(|| refuse("the run has no opacities by group"))?])
    }

    /// A panel for each probe, and for each side through which light has left.
    pub(super) fn spectrum_panels(&self, runs: &[(Folder, Summary)]) -> Result<Vec<Panel>, Error> {
        let mut panels: Vec<(String, Panel)> = Vec::new();
        for (folder, summary) in runs {
            let (history, edges) = (folder.read_history(Folder::SPECTRA)?, &summary.group_edges);
            let times = history.column("time").unwrap_or_default();
            let distance = |row: &usize| (times[*row] - self.time.unwrap_or(summary.time)).abs();
            let Some(row) = (0..times.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
            else {
                continue;
            };
            for (column, (quantity, place)) in
                history.names().iter().filter_map(|name| Some((name, name.split_once("_0:")?)))
            {
                let mut energies = spectrum(&history, quantity, place, row);
                let is_rate =
                    quantity == "leaving" && row > 0 && (self.time.is_some() || summary.steady);
                if is_rate {
                    let before = spectrum(&history, quantity, place, row - 1);
                    energies.iter_mut().zip(before).for_each(|(now, before)| {
                        *now = (*now - before) / (times[row] - times[row - 1])
                    });
                }
                let (x, label) = axis(edges, energies.len());
                let densities: Vec<_> = energies
                    .iter()
                    .zip(x.windows(2))
                    .map(|(energy, band)| energy / (band[1] - band[0]))
                    .collect();
                let peak = densities.iter().copied().fold(0.0, f64::max);
                if peak == 0.0 || quantity.contains(':') {
                    continue;
                }
                let when = if summary.is_steady_at(times[row]) {
                    "the steady state".into()
                } else {
                    format!("t = {:.4}", times[row])
                };
                let (title, symbol) = match (quantity, is_rate) {
                    ("leaving", true) => (format!("Leaving {place} at {when}"), "power"),
                    ("leaving", false) => (format!("Left through {place} by {when}"), "energy"),
                    _ => (format!("At {place}, {when}"), "E"),
                };
                let own = stairs(&format!("{}groups", prefix(runs, folder)), &x, &densities);
                if let Some(index) = panels.iter().position(|known| known.0 == *column) {
                    let (column, panel) = panels.remove(index);
                    panels.insert(index, (column, panel.curve(own)));
                    continue;
                }
                let fit = (!edges.is_empty()).then(|| {
                    planck(
                        "Planck",
                        edges,
                        colour_temperature(edges, &energies),
                        energies.iter().sum(),
                    )
                });
                let symbol = if edges.is_empty() {
                    symbol.into()
                } else {
                    format!("{symbol} per photon energy")
                };
                let panel = Panel::new(title, label, &symbol)
                    .log_x(!edges.is_empty())
                    .log_y(true)
                    .y_range([RANGE * peak, 3.0 * peak]);
                panels.push((column.clone(), panel.curve(own).curves(fit)));
            }
        }
        if panels.is_empty() {
            return Err(refuse(
                "the run has no spectrum; that needs several groups, and a [[probe]] or an open side",
            ));
        }
        Ok(panels.into_iter().map(|panel| panel.1).collect())
    }
}
