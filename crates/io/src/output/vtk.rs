//! VTK files, and the `.pvd` file that makes them a series in time.

use std::io::{self, Write};

use radpn_mesh::Mesh;

use crate::Snapshot;

/// The ending of an image file, for a uniform mesh, or of a rectilinear grid's.
pub(crate) fn ending(mesh: &Mesh) -> &'static str {
    if mesh.is_uniform() { "vti" } else { "vtr" }
}

/// Cell data as raw little-endian doubles. Only radpn's own names go into the XML.
pub(crate) fn write_snapshot(snapshot: &Snapshot, mut file: impl Write) -> io::Result<()> {
    let (mesh, grid) = (snapshot.mesh(), snapshot.mesh().grid());
    let by_axis = |value: &dyn Fn(usize) -> String, absent: &str| {
        (0..3)
            .map(|axis| if axis < grid.dimension() { value(axis) } else { absent.into() })
            .collect::<Vec<_>>()
            .join(" ")
    };
    let extent = by_axis(&|axis| format!("0 {}", grid.cells(axis)), "0 0");
    let (kind, placement, edges) = if mesh.is_uniform() {
        let origin = by_axis(&|axis| format!("{:?}", grid.lower(axis)), "0");
        let spacing = by_axis(&|axis| format!("{:?}", grid.spacing(axis)), "1");
        ("ImageData", format!(r#" Origin="{origin}" Spacing="{spacing}""#), Vec::new())
    } else {
        let edges =
            |axis: usize| if axis < grid.dimension() { mesh.edges(axis) } else { vec![0.0] };
        ("RectilinearGrid", String::new(), (0..3).map(edges).collect())
    };
    writeln!(file, r#"<?xml version="1.0"?>"#)?;
    writeln!(
        file,
        r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
    )?;
    writeln!(file, r#"<{kind} WholeExtent="{extent}"{placement}>"#)?;
    writeln!(file, r#"<Piece Extent="{extent}"><CellData Scalars="radiation_energy">"#)?;
    snapshot.with_columns(|columns| {
        let names = mesh.axis_names().iter().copied().chain(std::iter::repeat("none"));
        let coordinates: Vec<_> = names.zip(edges.iter().map(Vec::as_slice)).collect();
        let mut offset = 0;
        let mut declare = |arrays: &[(&str, &[f64])]| -> String {
            let entry = |(name, values): &(&str, &[f64])| {
                let start = offset;
                offset += 8 * (1 + values.len());
                format!("<DataArray type=\"Float64\" Name=\"{name}\" format=\"appended\" offset=\"{start}\"/>\n")
            };
            arrays.iter().map(entry).collect()
        };
        write!(file, "{}</CellData>", declare(columns))?;
        if !coordinates.is_empty() {
            write!(file, "<Coordinates>\n{}</Coordinates>", declare(&coordinates))?;
        }
        write!(file, "</Piece></{kind}>\n<AppendedData encoding=\"raw\">\n_")?;
        for (_, values) in columns.iter().chain(&coordinates) {
            file.write_all(&(8 * values.len() as u64).to_le_bytes())?;
            values.iter().try_for_each(|value| file.write_all(&value.to_le_bytes()))?;
        }
        writeln!(file, "\n</AppendedData></VTKFile>")
    })
}

pub(crate) fn write_series(times: &[f64], ending: &str, mut file: impl Write) -> io::Result<()> {
    writeln!(
        file,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\"><Collection>"
    )?;
    for (index, time) in times.iter().enumerate() {
        writeln!(file, r#"<DataSet timestep="{time:?}" file="snapshot_{index:04}.{ending}"/>"#)?;
    }
    writeln!(file, "</Collection></VTKFile>")
}
