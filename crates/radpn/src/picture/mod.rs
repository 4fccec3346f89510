//! Pictures of finished runs, and of a problem before its run.

mod histories;
mod images;
pub(crate) mod labels;
mod paths;
mod preview;
mod spectra;
mod view;

use std::path::Path;

use radpn_io::{Folder, InputError, Snapshot, SnapshotEntry, Summary};
use radpn_mesh::Mesh;
use radpn_physics::Refusal;
use radpn_plot::{ColourScale, Curve, Figure, Panel};

use crate::Error;
use labels::{stating, with_unit, words};
pub(crate) use preview::preview;
use view::View;

/// A logarithmic scale shows this much below the largest value.
const LOG_RANGE: f64 = 1e-7;
/// The snapshots of one run that curves overlay, at most.
const MOST_CURVES: usize = 7;
/// Matter that has spread to this many times its size is also drawn against the places where it started.
const WIDE_SPREAD: f64 = 4.0;

/// What to draw. By default that is the radiation energy, or with a material both temperatures:
/// as curves over time along a line, and as maps of the last time in a plane.
#[derive(Clone, Debug, Default)]
pub struct Picture {
    field: Option<String>,
    log: bool,
    cuts: [Option<f64>; 3],
    time: Option<f64>,
    subject: Subject,
    named_cuts: Vec<(String, f64)>,
    animated: bool,
}

#[derive(Clone, Copy, Debug, Default)]
enum Subject {
    #[default]
    Snapshots,
    /// Those of a file.
    Histories(&'static str),
    Images,
    Streaks,
    Paths,
    Spectra,
    Opacities,
}

type Reader<'a> = &'a dyn Fn(&Folder, &Summary, &SnapshotEntry) -> Result<Snapshot, Error>;

/// One field of one snapshot of one run.
struct Layer {
    field: String,
    run: String,
    time: f64,
    is_steady: bool,
    has_images: bool,
    /// If its matter has spread widely: where that of each cell started.
    starts: Option<Vec<f64>>,
    view: View,
}

fn refuse(cause: impl Into<String>) -> Error {
    InputError::from(Refusal::new("", cause)).into()
}

pub(crate) fn not_drawn(error: std::io::Error) -> Error {
    refuse(format!("the picture cannot be drawn: {error}"))
}

/// Whether a field is a density or a pressure whose thin parts a linear scale would hide.
fn spans_decades(field: &str, values: &[&[f64]]) -> bool {
    let all = || values.iter().copied().flatten().copied();
    let least = all().fold(f64::INFINITY, f64::min);
    matches!(field, "density" | "pressure") && least > 0.0 && all().any(|own| own > 1e3 * least)
}

/// Whether its T is the same everywhere though its light is not, so that a picture of T would show nothing.
fn is_empty_cavity(snapshot: &Snapshot) -> bool {
    let is_even =
        |values: &[f64]| values.iter().all(|own| (own - values[0]).abs() <= 1e-9 * own.abs());
    snapshot.time() > 0.0
        && is_even(snapshot.temperature())
        && !is_even(snapshot.radiation_energy())
}

/// Wide maps stand one above the other.
fn lay_out(columns: usize, panels: Vec<Panel>) -> Figure {
    Figure::new(if panels.iter().any(Panel::is_wide) { 1 } else { columns }, panels)
}

impl Picture {
    /// The default picture.
    pub fn new() -> Self {
        Self::default()
    }

    /// Shows one field.
    pub fn field(self, name: &str) -> Self {
        Self { field: Some(name.into()), ..self }
    }

    /// Chooses whether values are shown by their logarithm.
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// Keeps only the cells at one position along an axis, 0 to 2. That makes a plane of a volume,
    /// and a line of a plane.
    pub fn cut(mut self, axis: usize, position: f64) -> Self {
        self.cuts[axis.min(2)] = Some(position);
        self
    }

    /// As [`Picture::cut`], for the axis of a name such as `r`.
    pub fn cut_along(mut self, name: &str, position: f64) -> Self {
        self.named_cuts.push((name.into(), position));
        self
    }

    /// Shows the snapshot nearest to a time.
    pub fn time(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Shows the histories at the probes instead.
    pub fn probes(self) -> Self {
        Self { subject: Subject::Histories(Folder::PROBES), ..self }
    }

    /// Shows the histories of the detectors instead.
    pub fn detectors(self) -> Self {
        Self { subject: Subject::Histories(Folder::DETECTORS), ..self }
    }

    /// Shows the images of the detectors instead. The field `image:NAME` is one of them.
    pub fn images(self) -> Self {
        Self { subject: Subject::Images, ..self }
    }

    /// Shows one line of each image against time: that at y = 0, unless [`Picture::cut_along`] gives an x or a y of the image.
    pub fn streak(self) -> Self {
        Self { subject: Subject::Streaks, ..self }
    }

    /// Shows the position of matter that moves against time.
    pub fn paths(self) -> Self {
        Self { subject: Subject::Paths, ..self }
    }

    /// Shows the history of the ledger instead: the energy in each material, and what has left through each side.
    pub fn ledger(self) -> Self {
        Self { subject: Subject::Histories(Folder::LEDGER), ..self }
    }

    /// Shows the spectra at the probes and the detectors, and those that have left through each side, beside Planck's of the same
    /// colour. With [`Picture::time`] it shows what is leaving at that time.
    pub fn spectra(self) -> Self {
        Self { subject: Subject::Spectra, ..self }
    }

    /// Shows the opacities of the materials against the photon energy.
    pub fn opacities(self) -> Self {
        Self { subject: Subject::Opacities, ..self }
    }

    /// Makes an animated PNG with a frame for each snapshot.
    pub fn animated(self) -> Self {
        Self { animated: true, ..self }
    }

    /// The bytes of a PNG file. Curves of several runs are overlaid, and their maps stand side by side.
    pub fn draw(&self, folders: &[impl AsRef<Path>]) -> Result<Vec<u8>, Error> {
        let open = |path: &Path| {
            Folder::at(path).read_summary().map(|summary| (Folder::at(path), summary))
        };
        let runs = folders
            .iter()
            .map(|path| open(path.as_ref()).map_err(|error| refuse(error.to_string())));
        self.draw_runs(&runs.collect::<Result<Vec<_>, _>>()?)
    }

    /// The same for the snapshots of a run in memory, which `read` gives by their time.
    #[doc(hidden)]
    pub fn draw_snapshots(
        &self,
        summary: Summary,
        read: impl Fn(f64) -> Result<Snapshot, Error>,
    ) -> Result<Vec<u8>, Error> {
        self.draw_with(&[(Folder::at(Path::new("")), summary)], &|_, _, entry| read(entry.time))
    }

    pub(crate) fn draw_runs(&self, runs: &[(Folder, Summary)]) -> Result<Vec<u8>, Error> {
        self.draw_with(runs, &|folder, summary, entry| Ok(folder.read_snapshot(summary, entry)?))
    }

    fn draw_with(&self, runs: &[(Folder, Summary)], read: Reader<'_>) -> Result<Vec<u8>, Error> {
        let heading = &runs.first().ok_or_else(|| refuse("there is no run to draw"))?.1.title;
        let frames = match self.subject {
            Subject::Snapshots
                if !self.field.as_ref().is_some_and(|own| own.starts_with(images::IMAGE)) =>
            {
                self.snapshot_frames(runs, read)?
            }
            Subject::Snapshots | Subject::Images => self.image_frames(runs, read)?,
            Subject::Streaks => vec![self.streak_panels(runs, read)?],
            Subject::Paths => vec![paths::panels(runs)?],
            Subject::Histories(file) => vec![self.history_panels(file, runs)?],
            Subject::Spectra => self.spectrum_frames(runs)?,
            Subject::Opacities => vec![Self::opacity_panels(runs)?],
        };
        let columns =
            if matches!(self.subject, Subject::Snapshots) { runs.len().max(2) } else { 2 };
        let figures: Vec<_> =
            frames.into_iter().map(|panels| lay_out(columns, panels).heading(heading)).collect();
        match &figures[..] {
            [only] if !self.animated => only.to_png(),
            all => Figure::animate(all),
        }
        .map_err(not_drawn)
    }

    /// The panels of each frame.
    fn snapshot_frames(
        &self,
        runs: &[(Folder, Summary)],
        read: Reader<'_>,
    ) -> Result<Vec<Vec<Panel>>, Error> {
        let layers = self.layers(runs, read)?;
        let frame = |time: Option<f64>| {
            let shown = layers.iter().filter(|layer| time.is_none_or(|time| layer.time == time));
            self.panels(&shown.collect::<Vec<_>>(), &layers)
        };
        let mut frames: Vec<_> = self.frame_times(&runs[0].1).into_iter().map(frame).collect();
        // The default picture of one run has its images too.
        if self.field.is_none()
            && self.named_cuts.is_empty()
            && self.cuts == [None; 3]
            && runs.len() == 1
            && layers[0].has_images
        {
            frames
                .iter_mut()
                .zip(self.image_frames(runs, read)?)
                .for_each(|(panels, images)| panels.extend(images));
        }
        Ok(frames)
    }

    /// The time of each frame of an animation. A still picture has one frame, without a time.
    fn frame_times(&self, summary: &Summary) -> Vec<Option<f64>> {
        let times = summary.snapshots.iter().map(|entry| Some(entry.time));
        if self.animated { times.collect() } else { vec![None] }
    }

    /// The position of the cut along each axis of a mesh.
    fn cuts_of(&self, mesh: &Mesh) -> Result<[Option<f64>; 3], Error> {
        let (mut cuts, names) = (self.cuts, mesh.axis_names());
        for (name, position) in &self.named_cuts {
            let misses = || {
                refuse(format!(
                    "the cut {name} = {position} misses the mesh, which has {}",
                    names.join(", ")
                ))
            };
            cuts[names.iter().position(|known| known == name).ok_or_else(misses)?] =
                Some(*position);
        }
        Ok(cuts)
    }

    /// The fields to show, of those that there are.
    fn fields<'a>(&self, known: &[&'a str]) -> Result<Vec<&'a str>, Error> {
        match &self.field {
            Some(name) => match known.iter().find(|known| *known == name) {
                Some(name) => Ok(vec![name]),
                None => Err(refuse(format!(
                    "there is no field `{name}`; the run has {}",
                    known.join(", ")
                ))),
            },
            None if known.contains(&"velocity") => {
                Ok(vec!["density", "pressure", "temperature", "velocity"])
            }
            None if known.contains(&"temperature") => {
                Ok(vec!["radiation_temperature", "temperature"])
            }
            None => Ok(vec!["radiation_energy"]),
        }
    }

    fn layers(&self, runs: &[(Folder, Summary)], read: Reader<'_>) -> Result<Vec<Layer>, Error> {
        let mut layers: Vec<Layer> = Vec::new();
        for (folder, summary) in runs {
            let (mesh, units) = (summary.mesh()?, summary.units());
            let (entries, mut cuts) = (&summary.snapshots, self.cuts_of(&mesh)?);
            let is_line = mesh.dimension() == 1 + cuts.iter().flatten().count();
            let nearest = |time: f64| {
                entries
                    .iter()
                    .min_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()))
            };
            let stride = match (self.animated, is_line && runs.len() == 1) {
                (true, _) => 1,
                (false, true) => entries.len().div_ceil(MOST_CURVES),
                (false, false) => entries.len(),
            };
            let chosen: Vec<_> = match self.time {
                Some(time) => nearest(time).into_iter().collect(),
                None => entries.iter().rev().step_by(stride.max(1)).collect(),
            };
            let (first, mut has_spread, mut is_empty) = (layers.len(), false, None);
            for entry in chosen {
                let snapshot = read(folder, summary, entry)?;
                has_spread |= snapshot.mesh().grid().longest_side()
                    > WIDE_SPREAD * mesh.grid().longest_side();
                let is_empty = *is_empty
                    .get_or_insert_with(|| self.field.is_none() && is_empty_cavity(&snapshot));
                let of_group = self
                    .field
                    .as_deref()
                    .filter(|name| name.starts_with("group") && snapshot.field(name).is_some());
                for field in self
                    .fields(
                        &snapshot.fields().map(|field| field.0).chain(of_group).collect::<Vec<_>>(),
                    )?
                    .into_iter()
                    .filter(|&field| !(is_empty && field == "temperature"))
                    .rev()
                {
                    let view = View::of(
                        snapshot.mesh(),
                        units,
                        [snapshot.field(field).unwrap_or_default(), snapshot.radiation_energy()],
                        &mut cuts,
                    )
                    .map_err(refuse)?;
                    let run = if runs.len() > 1 {
                        folder.file("").components().as_path().display().to_string()
                    } else {
                        String::new()
                    };
                    layers.push(Layer {
                        field: field.into(),
                        run,
                        time: entry.time,
                        is_steady: summary.is_steady_at(entry.time),
                        starts: has_spread.then(|| mesh.centres(0)),
                        has_images: !snapshot.images().is_empty(),
                        view,
                    });
                }
            }
            layers[first..].reverse();
        }
        match layers.first() {
            Some(first)
                if layers.iter().all(|layer| layer.view.axes.len() == first.view.axes.len()) =>
            {
                Ok(layers)
            }
            Some(_) => Err(refuse("some runs give lines and some give planes; cut them alike")),
            None => Err(refuse("the run has no snapshot")),
        }
    }

    /// The range that a scale shows, if it is not simply that of all the values.
    fn range(&self, values: &[&[f64]], log: bool) -> Option<[f64; 2]> {
        let [least, most] = values
            .iter()
            .copied()
            .flatten()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], v| [a.min(*v), b.max(*v)]);
        (log || self.animated)
            .then_some([if log { least.max(LOG_RANGE * most) } else { least }, most])
    }

    /// The panels of the layers `shown`, on scales that suit `all`.
    fn panels(&self, shown: &[&Layer], all: &[Layer]) -> Vec<Panel> {
        let mut fields: Vec<_> = shown.iter().map(|layer| &layer.field).collect();
        fields.sort();
        fields.dedup();
        let (mut panels, mut by_start, units) = (Vec::new(), Vec::new(), all[0].view.units);
        for field in &fields {
            let is_alike = |layer: &&Layer| {
                [&layer.field, *field].iter().all(|own| own.ends_with("temperature"))
                    || layer.field == **field
            };
            let values: Vec<_> =
                all.iter().filter(is_alike).map(|layer| &layer.view.values[..]).collect();
            let log = self.log || spans_decades(field, &values);
            let range = self.range(&values, log);
            let ((title, symbol), layers) =
                (words(field, units), shown.iter().filter(|layer| layer.field == **field));
            let when = |layer: &Layer| {
                format!(
                    "{}{}{}",
                    layer.run,
                    if layer.run.is_empty() { "" } else { ", " },
                    if layer.is_steady {
                        "steady state".into()
                    } else {
                        stating("t", layer.time, units.time())
                    }
                )
            };
            if let view @ View { axes, place, .. } = &shown[0].view
                && let [axis] = axes[..]
            {
                let panel = |label: &str, places: &dyn Fn(&Layer) -> Vec<f64>| {
                    let curves = layers
                        .clone()
                        .map(|own| Curve::new(when(own), &places(own), &own.view.values));
                    Panel::new(format!("{title}{place}"), label, &symbol).log_y(log).curves(curves)
                };
                let padded = |[from, to]: [f64; 2]| {
                    if log {
                        [0.8 * from, 1.25 * to]
                    } else {
                        [from - 0.05 * (to - from), to + 0.05 * (to - from)]
                    }
                };
                let scaled = |panel| range.map(padded).into_iter().fold(panel, Panel::y_range);
                panels.push(scaled(panel(&view.label(axis), &|own| {
                    own.view.mesh.centres(own.view.axes[0])
                })));
                let is_main =
                    fields.len() == 1 || matches!(field.as_str(), "density" | "temperature");
                if is_main && layers.clone().all(|own| own.starts.is_some()) {
                    let label = format!("starting {}", view.label(axis));
                    by_start
                        .push(scaled(panel(&label, &|own| own.starts.clone().unwrap_or_default())));
                }
                continue;
            }
            let scale = ColourScale::new(
                if fields.len() > 1 {
                    with_unit("temperature", units.temperature())
                } else {
                    symbol
                },
                self.log,
                range,
                &values,
            );
            panels.extend(layers.map(|layer| {
                layer.view.map(format!("{title}, {}", when(layer)), scale.clone(), false)
            }));
        }
        panels.extend(by_start);
        panels
    }
}
