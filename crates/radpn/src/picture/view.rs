//! A field, reduced by cuts to a line or a plane.

use radpn_io::Units;
use radpn_mesh::Mesh;
use radpn_plot::{ColourScale, Map, Panel};

use super::labels::{stating, with_unit};

/// Values along the axes that are left, with the first running fastest.
pub(super) struct View {
    pub(super) mesh: Mesh,
    pub(super) units: Units,
    pub(super) axes: Vec<usize>,
    pub(super) values: Vec<f64>,
    /// Words for the cuts, such as `, z = 0.5`.
    pub(super) place: String,
}

impl View {
    /// Takes the layer of cells that holds each cut. A volume without one gets one through the
    /// cell where `interest` is largest.
    pub(super) fn of(
        mesh: &Mesh,
        units: Units,
        [values, interest]: [&[f64]; 2],
        cuts: &mut [Option<f64>; 3],
    ) -> Result<Self, String> {
        let (grid, mut layers) = (mesh.grid(), [None; 3]);
        for (axis, position) in
            cuts.iter().enumerate().filter_map(|(axis, cut)| Some((axis, (*cut)?)))
        {
            if axis >= grid.dimension()
                || !(grid.lower(axis)..=grid.upper(axis)).contains(&position)
            {
                let name =
                    mesh.geometry().axis_names().get(axis).unwrap_or(&"along the third axis");
                return Err(format!("the cut {name} = {position} misses the mesh"));
            }
            layers[axis] = Some(mesh.index_at(axis, position));
        }
        if grid.dimension() == 3 && layers == [None; 3] {
            let brightest =
                (0..interest.len()).rev().max_by(|&a, &b| interest[a].total_cmp(&interest[b]));
            (layers[2], cuts[2]) =
                brightest.map(|cell| (grid.indices(cell)[2], mesh.position(cell)[2])).unzip();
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
            let (name, at) = (mesh.axis_names().get(axis)?, mesh.centre(axis, layers[axis]?));
            Some(format!(", {}", stating(name, at, units.length())))
        };
        let values = values.iter().enumerate().filter(kept).map(|(_, &value)| value).collect();
        Ok(Self {
            mesh: mesh.clone(),
            units,
            axes,
            values,
            place: (0..3).filter_map(words).collect(),
        })
    }

    /// That of an axis of the mesh.
    pub(super) fn label(&self, axis: usize) -> String {
        with_unit(self.mesh.axis_names()[axis], self.units.length())
    }

    /// A plane as a map. A cylinder lies on its side, with z to the right.
    pub(super) fn map(&self, title: String, scale: ColourScale, with_edges: bool) -> Panel {
        let (mut axes, mut values) = ([self.axes[0], self.axes[1]], self.values.clone());
        if self.mesh.geometry().is_curved() {
            let radii = self.mesh.grid().cells(0);
            values =
                (0..radii).flat_map(|i| self.values[i..].iter().step_by(radii)).copied().collect();
            axes.reverse();
        }
        let map = Map::between(&values, axes.map(|axis| self.mesh.edges(axis)), scale);
        let [across, up] = axes.map(|axis| self.label(axis));
        Panel::new(title + &self.place, &across, &up).map(if with_edges {
            map.with_edges()
        } else {
            map.with_slopes()
        })
    }
}
