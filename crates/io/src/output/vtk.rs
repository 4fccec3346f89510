//! VTK image files, and the `.pvd` file that makes them a series in time.

use std::io::{self, Write};

use crate::Snapshot;

/// Cell data as raw little-endian doubles. Only radpn's own names go into the XML.
pub(crate) fn write_image(snapshot: &Snapshot, mut file: impl Write) -> io::Result<()> {
    let grid = snapshot.grid();
    let by_axis = |value: &dyn Fn(usize) -> String, absent: &str| {
        (0..3)
            .map(|axis| if axis < grid.dimension() { value(axis) } else { absent.into() })
            .collect::<Vec<_>>()
            .join(" ")
    };
    let extent = by_axis(&|axis| format!("0 {}", grid.cells(axis)), "0 0");
    let origin = by_axis(&|axis| format!("{:?}", grid.lower(axis)), "0");
    let spacing = by_axis(&|axis| format!("{:?}", grid.spacing(axis)), "1");
    writeln!(file, r#"<?xml version="1.0"?>"#)?;
    writeln!(
        file,
        r#"<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
    )?;
    writeln!(file, r#"<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">"#)?;
    writeln!(file, r#"<Piece Extent="{extent}"><CellData Scalars="radiation_energy">"#)?;
    let bytes = 8 * grid.cell_count() as u64;
    for (index, (name, _)) in (0..).zip(snapshot.fields()) {
        writeln!(
            file,
            r#"<DataArray type="Float64" Name="{name}" format="appended" offset="{}"/>"#,
            index * (8 + bytes)
        )?;
    }
    write!(file, "</CellData></Piece></ImageData>\n<AppendedData encoding=\"raw\">\n_")?;
    for (_, values) in snapshot.fields() {
        file.write_all(&bytes.to_le_bytes())?;
        values.iter().try_for_each(|value| file.write_all(&value.to_le_bytes()))?;
    }
    writeln!(file, "\n</AppendedData></VTKFile>")
}

pub(crate) fn write_series(times: &[f64], mut file: impl Write) -> io::Result<()> {
    writeln!(
        file,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\"><Collection>"
    )?;
    for (index, time) in times.iter().enumerate() {
        writeln!(file, r#"<DataSet timestep="{time:?}" file="snapshot_{index:04}.vti"/>"#)?;
    }
    writeln!(file, "</Collection></VTKFile>")
}
