//! A look at a finished run from a new angle.

use std::path::Path;

use radpn_io::{Document, Existing, Folder, History, InputError, Output, Snapshot};
use radpn_parallel::Aligned;
use radpn_parallel::ranks::Serial;
use radpn_physics::{Detector, Drive, Fault, Groups, Model, Problem, Refusal, Setup, WarningKind};
use radpn_rays::{Light, Scene, Sight};

use crate::instruments::Instrument;
use crate::threads::Threads;
use crate::{Error, Picture, Simulation, Solution};

fn refuse(cause: impl Into<String>) -> Error {
    InputError::from(Refusal::new("", cause)).into()
}

/// That of the cells of a snapshot, for a run that has kept none.
fn scene_of(problem: &Problem, snapshot: &Snapshot) -> Result<Scene, Refusal> {
    let Setup { mut matter, mut source, mut drives, .. } =
        Setup::new(&problem.moved_to(snapshot.mesh().clone()))?;
    let (time, metric, speed) = (
        snapshot.time(),
        matter.medium().metric().clone(),
        matter.medium().scaling().constants.light_speed,
    );
    let mut energies: Vec<_> = snapshot.group_energies().collect();
    energies.extend(energies.is_empty().then(|| snapshot.radiation_energy()));
    if energies.len() != problem.group_count()
        || energies[0].is_empty()
        || snapshot.temperature().len() != matter.temperature().len()
    {
        return Err(Refusal::new("model", "is not that of the run"));
    }
    matter.set_temperature(snapshot.temperature());
    let sampled = matter
        .refresh_opacity(time)
        .and_then(|()| source.iter_mut().try_for_each(|own| own.sample(time)));
    let sampled: Result<(), Fault> =
        sampled.and_then(|()| Drive::sample_all(metric.grid(), drives.iter_mut().flatten(), time));
    sampled.map_err(|fault| fault.into_refusal(&metric))?;
    let phi: Vec<Aligned> = energies
        .iter()
        .map(|own| own.iter().map(|energy| speed * energy).collect::<Vec<_>>()[..].into())
        .collect();
    Ok(Scene::new(&Light {
        matter: &matter,
        borders: problem.borders(),
        phi: &phi,
        degree: 0,
        moments: Vec::new(),
        has_corners: false,
        source: source.as_ref(),
        drives: &drives,
        // The light on a gray wall is taken to be isotropic.
        wall_flux: &|side, group, cell| {
            let face = metric.grid().wall_face(side, cell);
            drives[side.index()]
                .as_ref()
                .map_or(0.0, |drive| drive.response(group, face).net_flux(phi[group][cell]))
        },
        beams: None,
    }))
}

impl Simulation {
    /// As [`Solution::look`], for a run of this problem that had no detector, and whose summary does not hold all of the problem.
    pub fn look(&self, run: &Solution, detector: &Detector) -> Result<Solution, Error> {
        run.look_with(Some(&self.case.problem), detector)
    }
}

impl Solution {
    /// The same results with another detector in the place of the run's own, which reads at the time of each snapshot.
    ///
    /// A run with any detector keeps all that this needs. Any other is seen through the means of its stated cells, and the summary warns of that.
    pub fn look(&self, detector: &Detector) -> Result<Self, Error> {
        if self.snapshots.iter().all(|snapshot| !snapshot.scene().is_empty()) {
            return self.look_with(None, detector);
        }
        let stated = Document::parse(Path::new("summary"), self.summary.problem.to_string())
            .map_err(Error::from);
        match stated.and_then(|document| Simulation::from_document(document, &[])) {
            Ok(simulation) => simulation.look(self, detector),
            Err(error) => Err(refuse(format!(
                "the run had no detector, and its problem cannot be read from its summary; give its problem file, or run it again with any detector: {error}"
            ))),
        }
    }

    fn look_with(&self, stated: Option<&Problem>, detector: &Detector) -> Result<Self, Error> {
        let mut seen = self.clone();
        Threads::new(None, true, &Serial).map_err(InputError::from)?.install(|| {
            for (index, snapshot) in self.snapshots.iter().enumerate() {
                let scene = match stated.filter(|_| snapshot.scene().is_empty()) {
                    Some(problem) => Some(scene_of(problem, snapshot).map_err(InputError::from)?),
                    None => Scene::from_bytes(snapshot.scene()),
                };
                let damaged = || refuse(format!("the `scene` of the snapshot at t = {:?} is damaged, or is of a later version", snapshot.time()));
                let (scene, sight) = scene.as_ref().and_then(|own| Some((own, Sight::new(own, &Serial)?))).ok_or_else(damaged)?;
                let problem = self.units_and_groups(scene, sight.groups());
                let instrument = Instrument::new(detector, (snapshot.mesh(), sight.borders()), &problem, "detector").map_err(InputError::from)?;
                let (reading, groups) = (instrument.read(&sight, &problem), 0..if sight.groups() > 1 { sight.groups() } else { 0 });
                if index == 0 {
                    seen.detectors = History::new(instrument.columns().into_iter());
                    seen.spectra = History::new(groups.clone().map(|group| format!("radiance_{group}:{}", detector.name)));
                }
                seen.detectors.values.extend([snapshot.time()].into_iter().chain(reading.values));
                seen.spectra.values.extend([snapshot.time()].into_iter().chain(reading.spectrum).filter(|_| !groups.is_empty()));
                seen.snapshots[index] = snapshot.clone().with_images(instrument.image(&sight).into_iter().collect(), snapshot.scene().into());
            }
            Ok::<_, Error>(())
        })?;
        if self.snapshots.iter().any(|snapshot| snapshot.scene().is_empty()) {
            seen.summary.warn(&WarningKind::ApproximateView.saying(
                "the run had no detector, so it is seen through the means of its stated cells: a hot skin that is thinner than those, the direction of scattered light and the points from which beams start are not in the view; a run with any detector keeps them",
            ));
        }
        Ok(seen)
    }

    /// A problem that has the constants and the groups of the run.
    fn units_and_groups(&self, scene: &Scene, count: usize) -> Problem {
        let ((constants, epsilon), edges) = (scene.constants(), &self.summary.group_edges);
        let shares = || {
            serde_json::from_value(self.summary.problem["groups"]["shares"].clone())
                .ok()
                .filter(|own: &Vec<f64>| own.len() == count)
        };
        let groups = match edges.len() == count + 1 {
            true => Groups::with_edges(edges),
            false => {
                Groups::with_shares(&shares().unwrap_or_else(|| vec![1.0 / count as f64; count]))
            }
        };
        Problem::on(Model::Multigroup, self.last().mesh().clone())
            .constants(constants)
            .epsilon(epsilon)
            .groups(groups)
    }

    /// Writes it to a folder that holds no run, with a picture.
    #[doc(hidden)]
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let (folder, mut summary) = (Folder::at(path), self.summary.clone());
        let (_lock, output) = (folder.claim(Existing::Refuse)?, {
            let mut own = Output::default();
            own.formats = Some(Vec::new());
            own
        });
        summary.snapshots.clear();
        for snapshot in &self.snapshots {
            folder.write_snapshot(snapshot, &output, &summary)?;
            summary.add_snapshot(snapshot.time());
        }
        self.histories()
            .into_iter()
            .try_for_each(|(name, history)| folder.write_history(name, history))?;
        folder.write_summary(&summary)?;
        let picture = if self.last().images().is_empty() {
            Picture::new().detectors()
        } else {
            Picture::new().images()
        };
        let bytes = picture.draw_runs(&[(folder.clone(), summary)])?;
        Ok(folder.write(Folder::PICTURE, |file| std::io::Write::write_all(file, &bytes))?)
    }
}
