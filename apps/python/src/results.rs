//! Results on their way to Python, and back for a picture or another look.

use std::io::Cursor;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use radpn::{Detector, History, Mesh, Picture, Snapshot, Solution, Summary};

use crate::errors::{detached, exception};

pub fn values_of(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes)
}

/// See `Record` in `_native.pyi`.
#[derive(IntoPyObject)]
pub struct Record {
    summary: String,
    snapshots: Vec<(f64, Vec<u8>)>,
    histories: [(Vec<String>, Vec<u8>); 5],
}

pub fn json(summary: &Summary) -> PyResult<String> {
    Ok(serde_json::to_string(summary).map_err(std::io::Error::from)?)
}

/// The bytes of its `.npz` file.
pub fn npz(snapshot: &Snapshot) -> PyResult<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    snapshot.write_npz(&mut file)?;
    Ok(file.into_inner())
}

impl Record {
    pub fn of(solution: &Solution) -> PyResult<Self> {
        let table = |history: &History| {
            (history.all_names().to_vec(), bytemuck::cast_slice(&history.values).to_vec())
        };
        let snapshots =
            solution.snapshots().iter().map(|snapshot| Ok((snapshot.time(), npz(snapshot)?)));
        Ok(Self {
            summary: json(solution.summary())?,
            snapshots: snapshots.collect::<PyResult<_>>()?,
            histories: solution.histories().map(|own| table(own.1)),
        })
    }
}

/// The results in a folder. One that holds none is refused as input.
#[pyfunction]
pub fn load(py: Python<'_>, folder: PathBuf) -> PyResult<Record> {
    detached(py, || Record::of(&Solution::open(folder).map_err(|error| refusal(&error))?))?
}

fn refusal(error: &impl ToString) -> PyErr {
    crate::errors::InputError::new_err(error.to_string())
}

fn snapshot(time: f64, file: &[u8], mesh: &Mesh) -> Result<Snapshot, radpn::Error> {
    let read = Snapshot::read_npz(Cursor::new(file), time, mesh.clone());
    Ok(read.map_err(|error| {
        radpn::InputError::of_file("a snapshot", format!("cannot be read: {error}"))
    })?)
}

/// The name of a detector, its `toward`, its `centre`, its `size` and its `pixels`.
type View = (String, [f64; 3], Option<[f64; 3]>, Option<[f64; 2]>, Option<[usize; 2]>);

/// What `radpn look` finds, from the same as [`picture`] takes. Only the spectra and the detectors have histories.
#[pyfunction]
pub fn look(
    py: Python<'_>,
    summary: String,
    snapshots: Vec<(f64, PyBackedBytes)>,
    view: View,
) -> PyResult<Record> {
    detached(py, || {
        let summary: Summary = serde_json::from_str(&summary).map_err(|error| refusal(&error))?;
        let mesh = summary.mesh().map_err(exception)?;
        let snapshots = snapshots
            .iter()
            .map(|(time, file)| snapshot(*time, file, &mesh))
            .collect::<Result<_, _>>();
        let run = Solution::of_snapshots(summary, snapshots.map_err(exception)?)
            .ok_or_else(|| refusal(&"the result has no snapshot"))?;
        let mut detector = Detector::new(&view.0, view.1);
        (detector.centre, detector.size, detector.pixels) = (view.2, view.3, view.4);
        Record::of(&run.look(&detector).map_err(exception)?)
    })?
}

/// The PNG of `radpn plot`, from a summary and the time and `.npz` file of each of its snapshots.
#[pyfunction]
pub fn picture(
    py: Python<'_>,
    summary: String,
    snapshots: Vec<(f64, PyBackedBytes)>,
    field: Option<String>,
    log: bool,
    time: Option<f64>,
    cuts: Vec<(String, f64)>,
) -> PyResult<Vec<u8>> {
    detached(py, || {
        let summary: Summary = serde_json::from_str(&summary).map_err(|error| refusal(&error))?;
        let picture =
            field.iter().fold(Picture::new().log(log), |picture, name| picture.field(name));
        let picture = time.into_iter().fold(picture, Picture::time);
        let picture = cuts.iter().fold(picture, |picture, (axis, at)| picture.cut_along(axis, *at));
        let mesh = summary.mesh().map_err(exception)?;
        let read = |time: f64| {
            snapshot(
                time,
                snapshots.iter().find(|own| own.0 == time).map_or(&[][..], |own| &own.1),
                &mesh,
            )
        };
        picture.draw_snapshots(summary, read).map_err(exception)
    })?
}
