//! One value for each cell, or a list of edges, from a NumPy `.npy` file.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use half::f16;
use ndarray::ArrayD;
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadDataError, ReadNpyError, ReadNpyExt, ReadableElement};
use py_literal::Value as PyValue;
use radpn_mesh::Mesh;
use radpn_physics::check_cell_values;

/// NumPy's float16.
#[derive(Clone, Copy)]
struct Half(f16);

impl ReadableElement for Half {
    fn read_to_end_exact_vec<R: Read>(
        reader: R,
        kind: &PyValue,
        len: usize,
    ) -> Result<Vec<Self>, ReadDataError> {
        let Some(order @ ("<" | ">")) = kind.as_string().and_then(|name| name.strip_suffix("f2"))
        else {
            return Err(ReadDataError::WrongDescriptor(kind.clone()));
        };
        let bits = u16::read_to_end_exact_vec(reader, &PyValue::String(format!("{order}u2")), len)?;
        Ok(bits.into_iter().map(|bits| Self(f16::from_bits(bits))).collect())
    }
}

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
    let shape = Header::from_reader(&mut file)
        .map_err(|error| format!("is not a .npy file: {error}"))?
        .shape;
    if let Some(objection) = objection(&shape) {
        return Err(format!("has the shape {shape:?}, but {objection}"));
    }
    if file
        .get_ref()
        .metadata()
        .is_ok_and(|file| file.len() < shape.iter().product::<usize>() as u64)
    {
        return Err("is cut short".into());
    }
    macro_rules! first_type_that_fits {
        ($($type:ty),*) => { None$(.or_else(|| read_as::<$type>(&mut file, |value| value as f64)))* };
    }
    let found = first_type_that_fits!(f32, i64, i32, i16, i8, u64, u32, u16, u8);
    let found = found
        .or_else(|| read_as::<f64>(&mut file, |value| value))
        .or_else(|| read_as::<Half>(&mut file, |value| value.0.into()))
        .or_else(|| read_as::<bool>(&mut file, f64::from));
    found.ok_or("does not hold floats, integers or booleans")?
}

/// Nothing if the file holds another type.
fn read_as<T: ReadableElement + Copy>(
    file: &mut BufReader<File>,
    convert: fn(T) -> f64,
) -> Option<Result<Vec<f64>, String>> {
    match file.rewind().map_err(ReadNpyError::Io).and_then(|()| ArrayD::<T>::read_npy(file)) {
        Ok(array) => Some(Ok(array.iter().map(|&value| convert(value)).collect())),
        Err(ReadNpyError::WrongDescriptor(_)) => None,
        Err(error) => Some(Err(format!("cannot be read: {error}"))),
    }
}
