//! The cost of a step against the number of cells and the order.

use std::path::Path;

use radpn_figures::{Curve, Mark, Panel, Result};
use radpn_plot::Figure;

use crate::job::{Job, values};

/// Nanoseconds for each cell, moment and step, over about 30 steps, without set-up and output.
fn cost(scheme: &str, order: usize, cells: usize) -> Result<f64> {
    let step = 0.4 * 1.2 / cells as f64;
    let job = Job::patchy(false, order, &[cells; 2], 30.0 * step)
        .with(&[&format!("method.scheme={scheme}"), &format!("time.step={step}")]);
    let cost = job.once()?;
    Ok(1e9 * cost.summary().phase_seconds.values().sum::<f64>()
        / (cost.summary().steps as usize * values(order, &[cells; 2])) as f64)
}

pub fn draw(file: &Path) -> Result<()> {
    let panel = |title, x_label| {
        Panel::new(title, x_label, "ns for each cell, moment and step").log_x(true).log_y(true)
    };
    let (mut by_cells, mut by_order) =
        (panel("At P_{7}", "cells"), panel("On 128² cells", "N of P_{N}"));
    let (meshes, orders) = ([32, 64, 128, 256, 512], [1, 3, 7, 15, 31, 63]);
    for (index, scheme) in ["staggered", "imex-im"].into_iter().enumerate() {
        let curve = |x: &[f64], y: Result<Vec<f64>>| {
            y.map(|y| Curve::new(scheme, x, &y).mark(Mark::series(index)))
        };
        by_cells = by_cells.curve(curve(
            &meshes.map(|n| (n * n) as f64),
            meshes.iter().map(|&n| cost(scheme, 7, n)).collect(),
        )?);
        by_order = by_order.curve(curve(
            &orders.map(|n| n as f64),
            orders.iter().map(|&n| cost(scheme, n, 128)).collect(),
        )?);
    }
    file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let figure = Figure::new(2, vec![by_cells, by_order])
        .heading("The cost of a second-order step on one core");
    Ok(std::fs::write(file, figure.to_png()?)?)
}
