//! A field, reduced by cuts to a line or a plane.

use radpn_io::Snapshot;
use radpn_mesh::{AXIS_NAMES, Grid};

/// Values along the axes that are left, with the first running fastest.
pub(super) struct View {
    pub(super) grid: Grid,
    pub(super) axes: Vec<usize>,
    pub(super) values: Vec<f64>,
    /// Words for the cuts, such as `, z = 0.5`.
    pub(super) place: String,
}

impl View {
    /// Takes the layer of cells that holds each cut. A volume without one gets one through its
    /// brightest cell.
    pub(super) fn of(
        snapshot: &Snapshot,
        values: &[f64],
        cuts: &mut [Option<f64>; 3],
    ) -> Result<Self, String> {
        let (grid, mut layers) = (*snapshot.grid(), [None; 3]);
        for (axis, position) in
            cuts.iter().enumerate().filter_map(|(axis, cut)| Some((axis, (*cut)?)))
        {
            if axis >= grid.dimension()
                || !(grid.lower(axis)..=grid.upper(axis)).contains(&position)
            {
                return Err(format!("the cut {} = {position} misses the mesh", AXIS_NAMES[axis]));
            }
            layers[axis] = Some(
                (((position - grid.lower(axis)) / grid.spacing(axis)) as usize)
                    .min(grid.cells(axis) - 1),
            );
        }
        if grid.dimension() == 3 && layers == [None; 3] {
            let energy = snapshot.radiation_energy();
            let brightest =
                (0..energy.len()).rev().max_by(|&a, &b| energy[a].total_cmp(&energy[b]));
            (layers[2], cuts[2]) =
                brightest.map(|cell| (grid.indices(cell)[2], grid.position(cell)[2])).unzip();
        }
        let axes: Vec<_> = (0..grid.dimension()).filter(|&axis| layers[axis].is_none()).collect();
        if axes.is_empty() {
            return Err("the cuts leave only a point; a probe follows one over time".into());
        }
        let kept = |&(cell, _): &(usize, _)| {
            grid.indices(cell)
                .iter()
                .zip(layers)
                .all(|(&index, layer)| layer.is_none_or(|layer| layer == index))
        };
        let words = |axis: usize| {
            Some(format!(
                ", {} = {:?}",
                AXIS_NAMES[axis],
                radpn_mesh::rounded(grid.centre(axis, layers[axis]?))
            ))
        };
        let values = values.iter().enumerate().filter(kept).map(|(_, &value)| value).collect();
        Ok(Self { grid, axes, values, place: (0..3).filter_map(words).collect() })
    }
}
