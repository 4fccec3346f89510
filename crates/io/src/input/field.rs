//! One value for each cell, or a list of edges, from a NumPy `.npy` file.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use ndarray::{ArrayD, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use radpn_mesh::Mesh;
use radpn_physics::check_cell_values;

/// The values with the first axis running fastest.
pub(crate) fn read(path: &Path, mesh: &Mesh) -> Result<Vec<f64>, String> {
    let values = read_array(path, |shape| objection(shape, mesh))?;
    check_cell_values("", mesh, &values).map_err(|refusal| refusal.cause).map(|()| values)
}

/// The same from an array in memory.
pub(crate) fn of_array(shape: &[usize], values: &[f64], mesh: &Mesh) -> Result<Vec<f64>, String> {
    check_shape(shape, mesh)?;
    check_cell_values("", mesh, values).map_err(|refusal| refusal.cause).map(|()| values.into())
}

/// Refuses an array that is not shaped as the fields of a mesh are.
pub fn check_shape(shape: &[usize], mesh: &Mesh) -> Result<(), String> {
    objection(shape, mesh)
        .map_or(Ok(()), |objection| Err(format!("has the shape {shape:?}, but {objection}")))
}

fn objection(shape: &[usize], mesh: &Mesh) -> Option<String> {
    let wanted: Vec<_> = (0..mesh.dimension()).rev().map(|axis| mesh.grid().cells(axis)).collect();
    let (hint, first) =
        (if shape.iter().rev().eq(&wanted) { "; transpose it" } else { "" }, mesh.axis_names()[0]);
    (shape != wanted).then(|| format!("the mesh needs {wanted:?}, with {first} last{hint}"))
}

/// The values of an array with one axis.
pub(crate) fn read_list(path: &Path) -> Result<Vec<f64>, String> {
    read_array(path, |shape| (shape.len() != 1).then(|| "one axis is needed".into()))
}

/// An array of any real type in either memory order, unless `objection` has one to its shape.
fn read_array(
    path: &Path,
    objection: impl Fn(&[usize]) -> Option<String>,
) -> Result<Vec<f64>, String> {
    let mut file =
        BufReader::new(File::open(path).map_err(|error| format!("cannot be read: {error}"))?);
    let Header { type_descriptor, layout, shape } =
        Header::from_reader(&mut file).map_err(|error| format!("is not a .npy file: {error}"))?;
    if let Some(objection) = objection(&shape) {
        return Err(format!("has the shape {shape:?}, but {objection}"));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(|error| format!("cannot be read: {error}"))?;
    let values = type_descriptor.as_string().and_then(|name| decode(name, &mut bytes));
    let values = values.ok_or("does not hold floats, integers or booleans")?;
    let cause = if values.len() < shape.iter().product() {
        "is cut short"
    } else {
        "goes on after its values"
    };
    let array =
        ArrayD::from_shape_vec(shape.set_f(layout.is_fortran()), values).map_err(|_| cause)?;
    Ok(array.iter().copied().collect())
}

/// The values of a type that NumPy names as in `<f8`, if it is a real one.
fn decode(name: &str, bytes: &mut [u8]) -> Option<Vec<f64>> {
    let (kind, size) = name.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
    let size = size.parse().ok().filter(|size| [1, 2, 4, 8, 12, 16].contains(size))?;
    if name.starts_with('>') {
        bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
    }
    let words = bytes
        .chunks_exact(size)
        .map(|word| word.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte)));
    // `longdouble` has 80 bits and padding on x86, and 128 elsewhere. Only the first spells out its leading 1.
    let is_x87 = || {
        words.clone().all(|bits| (bits >> 63 & 1 == 0) == (bits >> 64 & 0x7fff == 0))
            && (words.clone().any(|bits| bits >> 63 & 1 == 1) || size == 12)
    };
    let convert: &dyn Fn(u128) -> f64 = match (kind, size) {
        ("b" | "u", ..=8) => &|bits| bits as f64,
        ("i", ..=8) => &|bits| ((bits << (128 - 8 * size)) as i128 >> (128 - 8 * size)) as f64,
        ("f", 2) => &|bits| float(bits, 5, 10),
        ("f", 4) => &|bits| f32::from_bits(bits as u32).into(),
        ("f", 8) => &|bits| f64::from_bits(bits as u64),
        ("f", 12..) if is_x87() => {
            &|bits| float(bits >> 64 << 63 | bits & (u128::MAX >> 65), 15, 63)
        }
        ("f", 16) => &|bits| float(bits, 15, 112),
        _ => return None,
    };
    Some(words.clone().map(convert).collect())
}

/// A number in the layout of IEEE 754, with so many bits of exponent and of fraction.
fn float(bits: u128, exponent_bits: u32, fraction_bits: u32) -> f64 {
    let (highest, unit) = ((1 << exponent_bits) - 1, 1_u128 << fraction_bits);
    let (exponent, fraction) =
        ((bits >> fraction_bits) as i32 & highest, (bits % unit) as f64 / unit as f64);
    let size = match exponent {
        0 => fraction * 2_f64.powi(1 - highest / 2),
        _ if exponent == highest => {
            if fraction == 0.0 {
                f64::INFINITY
            } else {
                f64::NAN
            }
        }
        _ => (1.0 + fraction) * 2_f64.powi(exponent - highest / 2),
    };
    if bits >> (exponent_bits + fraction_bits) & 1 == 1 { -size } else { size }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_real_type_is_read_in_either_byte_order() {
        let padding = 0xdead << 100;
        for (kind, bits, value) in [
            ("u1", 200, 200.0),
            ("b1", 1, 1.0),
            ("i1", 0xfd, -3.0),
            ("i8", u128::from(u64::MAX), -1.0),
            ("f2", 0xc100, -2.5),
            ("f2", 1, 2_f64.powi(-24)),
            ("f4", 0xc020_0000, -2.5),
            ("f12", 0xc000_a000 << 48, -2.5),
            ("f16", padding | 0xc000_a000 << 48, -2.5),
            ("f16", 0xc000_4000 << 96, -2.5),
            ("f16", 0, 0.0),
        ] {
            let size: usize = kind[1..].parse().unwrap();
            let (little, big) =
                (&mut u128::to_le_bytes(bits)[..size], &mut u128::to_be_bytes(bits)[16 - size..]);
            assert_eq!(decode(&format!("<{kind}"), little), Some(vec![value]), "{kind}");
            assert_eq!(decode(&format!(">{kind}"), big), Some(vec![value]), "{kind}");
        }
        assert_eq!(decode("<c16", &mut [0; 16]), None);
    }
}
