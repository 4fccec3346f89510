//! The detectors and the traced probes of a run, and what they read.

use std::borrow::Cow;
use std::sync::Arc;

use radpn_io::{Case, Image};
use radpn_mesh::Mesh;
use radpn_physics::{Border, Detector, Drive, Origin, Problem, Refusal, Warning, WarningKind};
use radpn_rays::{Camera, Light, Scene, Sight};
use radpn_transport::WallFace;

use crate::run::Run;

/// Light may take up to this share of a run to cross the mesh, before an instrument that ignores that is warned of.
const LONGEST_CROSSING: f64 = 0.05;

/// A detector before a mesh.
#[derive(Clone)]
pub(crate) struct Instrument {
    pub(crate) detector: Detector,
    camera: Arc<Camera>,
    /// What each group counts.
    weights: Vec<f64>,
}

/// What one has read.
pub(crate) struct Reading {
    /// Those of [`Instrument::columns`].
    pub(crate) values: [f64; 3],
    /// The radiance of each group, whatever the response is.
    pub(crate) spectrum: Vec<f64>,
}

impl Instrument {
    /// The quantities in its history.
    pub(crate) const QUANTITIES: [&str; 3] = ["radiance", "intensity", "brightness_temperature"];

    /// Of the problem only the constants and the groups count.
    pub(crate) fn new(
        detector: &Detector,
        (mesh, borders): (&Mesh, [Border; 6]),
        problem: &Problem,
        key: &str,
    ) -> Result<Self, Refusal> {
        let camera = Arc::new(Camera::new(mesh, borders, detector, key)?);
        Ok(Self { detector: detector.clone(), camera, weights: detector.weights(problem, key)? })
    }

    pub(crate) fn columns(&self) -> [String; 3] {
        Self::QUANTITIES.map(|quantity| format!("{quantity}:{}", self.detector.name))
    }

    pub(crate) fn read(&self, sight: &Sight<'_>, problem: &Problem) -> Reading {
        let (spectrum, [width, height]) = (self.camera.radiances(sight), self.camera.size());
        let radiance: f64 =
            spectrum.iter().zip(&self.weights).map(|(own, weight)| own * weight).sum();
        Reading {
            values: [
                radiance,
                radiance * width * height,
                problem.brightness_temperature(radiance, &self.weights),
            ],
            spectrum,
        }
    }

    pub(crate) fn image(&self, sight: &Sight<'_>) -> Option<Image> {
        let pixels = self.detector.pixels?;
        Some(Image::new(
            &self.detector.name,
            self.camera.size(),
            pixels,
            self.camera.image(sight, pixels, &self.weights),
        ))
    }
}

/// Those of a valid case.
pub(crate) fn instruments(case @ Case { problem, output, .. }: &Case) -> Vec<Instrument> {
    let before = (case.users_mesh(), problem.borders());
    output
        .detectors
        .iter()
        .filter_map(|detector| Instrument::new(detector, before, problem, "").ok())
        .collect()
}

impl Run {
    /// Its instruments, before the mesh as it is now. One whose view the matter has left stays as it was.
    pub(crate) fn present_instruments(&self) -> Cow<'_, [Instrument]> {
        if self.integrator.motion().is_none() {
            return Cow::Borrowed(&self.instruments);
        }
        let mesh = self.present_mesh();
        let moved = |own: &Instrument| {
            let camera = Camera::new(&mesh, self.problem.borders(), &own.detector, "");
            Instrument {
                camera: camera.map_or_else(|_| own.camera.clone(), Arc::new),
                ..own.clone()
            }
        };
        self.instruments.iter().map(moved).collect()
    }

    /// All ranks make it together.
    pub(crate) fn scene(&self) -> Scene {
        let (state, radiation) = (self.state(), self.integrator.radiation());
        let (degree, groups) = (radiation.scattering_degree(), 0..state.phi.groups().len());
        Scene::new(&Light {
            matter: &state.matter,
            borders: self.problem.borders(),
            phi: state.phi.groups(),
            degree,
            moments: groups
                .filter(|_| degree > 0)
                .map(|group| radiation.scattering_moments(group))
                .collect(),
            has_corners: self.has_sweeps,
            source: state.source.as_ref(),
            drives: &state.drives,
            wall_flux: &|side, group, cell| {
                let response =
                    |drive: &Drive| drive.response(group, state.grid().wall_face(side, cell));
                state.drives[side.index()].as_ref().map_or(0.0, |drive| {
                    self.net_flux(group, WallFace { side, cell, response: response(drive) })
                })
            },
            beams: state.beams.as_ref(),
        })
    }

    pub(crate) fn sight<'a>(&self, scene: &'a Scene) -> Option<Sight<'a>> {
        Sight::new(scene, self.state().grid().partition().world())
    }
}

/// What the instruments of a case leave out, where that matters.
pub(crate) fn warnings(Case { problem, schedule, output, .. }: &Case) -> Vec<Warning> {
    let (mesh, mut warnings) = (problem.mesh(), Vec::new());
    let crossing = mesh.grid().longest_side() / problem.speed_of_light();
    let looks = !output.detectors.is_empty() || output.probes.iter().any(|probe| probe.is_traced);
    // A stepper has the least end.
    if looks && schedule.end > f64::MIN_POSITIVE && crossing > LONGEST_CROSSING * schedule.end {
        warnings.push(format!(
            "detectors and traced probes take all light as it is at one moment: but it needs {crossing:.2e} to cross the mesh, which is much of this run; they miss that delay, and light that was there at the start"
        ));
    }
    let ignored: &[usize] = match (mesh.geometry().is_curved(), mesh.dimension()) {
        (_, 1) => &[1, 2],
        (true, _) => &[1],
        (false, 2) => &[2],
        _ => &[],
    };
    let is_askew = |origin: &Origin| match origin {
        Origin::Side(_, direction) | Origin::Point(_, Some((direction, _))) => {
            ignored.iter().any(|&k| direction[k] != 0.0)
        }
        Origin::Point(..) => false,
    };
    let has_askew_beam =
        problem.beams().iter().any(|beam| !beam.is_laser() && is_askew(beam.origin()));
    if !output.detectors.is_empty() && has_askew_beam && problem.largest_anisotropy() > 0.0 {
        warnings.push("a beam is slanted along an axis that the mesh lacks: detectors see its first scattering in the right azimuth, but all later ones as their mean over the azimuths that the mesh cannot tell apart".into());
    }
    warnings.into_iter().map(|message| WarningKind::ApproximateView.saying(message)).collect()
}
