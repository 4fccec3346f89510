//! The picture of a problem's mesh and materials.

use radpn_io::{Case, GroupOpacities, Units};
use radpn_mesh::Mesh;
use radpn_plot::{Colour, ColourScale, Curve, Mark, Panel};

use super::labels::with_unit;
use super::spectra::opacity_panel;
use super::view::View;
use super::{lay_out, not_drawn, refuse};
use crate::Error;
use crate::ledger::distinct_names;

/// A colour for each material, pale enough for the mesh to show on it.
fn tint(index: usize) -> Colour {
    let Colour(r, g, b) = Colour::series(index);
    let [r, g, b] = [r, g, b].map(|part| 255 - (255 - part) / 2);
    Colour(r, g, b)
}

/// The widths of the cells along an axis, as marks at their centres. Only some are `wanted`.
fn widths(mesh: &Mesh, axis: usize, label: &str, wanted: impl Fn(usize) -> bool) -> Curve {
    let cells = (0..mesh.grid().cells(axis)).filter(|&index| wanted(index));
    let (centres, widths): (Vec<_>, Vec<_>) =
        cells.map(|index| (mesh.centre(axis, index), mesh.width(axis, index))).unzip();
    Curve::new(label, &centres, &widths).scattered(Mark::series(axis))
}

/// A map of the materials under the mesh, and the widths of the cells, since thin ones do not show on a map.
/// A volume is cut along each axis through the middle of its rarest material.
pub(crate) fn preview(
    case: &Case,
    units: Units,
    materials: &[Option<usize>],
    opacities: &[GroupOpacities],
) -> Result<Vec<u8>, Error> {
    let mesh = case.problem.mesh();
    let (names, places) = distinct_names(&case.problem, materials.contains(&None));
    let class = |material: &Option<usize>| places[material.unwrap_or(places.len() - 1)];
    let classes: Vec<_> = materials.iter().map(class).collect();
    let sizes = |across: &str| {
        let [across, up] = [across, "width"].map(|symbol| with_unit(symbol, units.length()));
        Panel::new("Widths of the cells", &across, &up).log_y(true)
    };
    let mut panels = Vec::new();
    if mesh.dimension() == 1 {
        let curves = names
            .iter()
            .enumerate()
            .map(|(class, name)| widths(mesh, 0, name, |cell| classes[cell] == class));
        panels.push(sizes(mesh.axis_names()[0]).curves(curves));
    } else {
        let legend: Vec<_> =
            names.iter().zip(0..).map(|(name, class)| (name.as_str(), tint(class))).collect();
        let values: Vec<_> = classes.iter().map(|&class| class as f64).collect();
        for mut cuts in slices(mesh, &classes) {
            let view = View::of(mesh, units, [&values; 2], &mut cuts).map_err(refuse)?;
            panels.push(view.map("Mesh and materials".into(), ColourScale::classes(&legend), true));
        }
        let curves = mesh
            .axis_names()
            .iter()
            .zip(0..)
            .map(|(name, axis)| widths(mesh, axis, &format!("along {name}"), |_| true));
        panels.push(sizes(&mesh.axis_names().join(", ")).curves(curves));
    }
    let edges = case.problem.spectrum().map_or(&[][..], |groups| groups.edges());
    panels.extend(opacity_panel(units, opacities.iter().map(|own| (String::new(), edges, own))));
    lay_out(2, panels).heading(&case.output.title).to_png().map_err(not_drawn)
}

/// The cuts of each map.
fn slices(mesh: &Mesh, classes: &[usize]) -> Vec<[Option<f64>; 3]> {
    if mesh.dimension() == 2 {
        return vec![[None; 3]];
    }
    let cells_of = |class: usize| (0..classes.len()).filter(move |&cell| classes[cell] == class);
    let counts = (0..=classes.iter().copied().max().unwrap_or(0))
        .map(|class| (cells_of(class).count(), class));
    let (count, rarest) = counts.filter(|entry| entry.0 > 0).min().unwrap_or_default();
    let middle = mesh.position(cells_of(rarest).nth(count / 2).unwrap_or(0));
    [2, 1, 0].map(|axis| std::array::from_fn(|k| (k == axis).then_some(middle[k]))).into()
}
