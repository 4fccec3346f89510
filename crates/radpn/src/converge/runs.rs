//! The runs of a study. Each is made once, and kept in memory and in the study's folder.
//!
//! Across ranks the first one leads: it names each run to the others, and it alone reads the results.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use radpn_io::{Case, Document, Existing, Folder, InputError, Status};
use radpn_physics::Refusal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::variant::Variant;
use crate::auto::Choices;
use crate::observer::Message;
use crate::{Error, Simulation, Solution};

/// The cells in which a problem is sampled, to tell it from others in the same folder.
const SAMPLED_CELLS: usize = 4096;

#[derive(Serialize, Deserialize)]
enum Order {
    Run(Variant),
    /// With the error, if the study has failed.
    End(Option<String>),
}

pub(super) struct Runs {
    pub(super) simulation: Simulation,
    pub(super) stated: Case,
    document: Option<Document>,
    /// The keys of the stated problem.
    file: Value,
    folder: Option<PathBuf>,
    /// Or why a run could not be made.
    done: HashMap<Variant, Result<Arc<Solution>, String>>,
}

impl Runs {
    pub(super) fn new(mut simulation: Simulation, folder: Option<&Path>) -> Self {
        let (stated, document, summary) =
            (simulation.case.clone(), simulation.document.clone(), simulation.first_summary());
        let Case { problem, schedule, output, data, .. } = &stated;
        let has_text = document.is_some() && !data.has_functions;
        let sampled = (!has_text && folder.is_some())
            .then(|| problem.fingerprint_in(SAMPLED_CELLS, schedule.end.min(1e30), 1.0));
        let identity = (
            &summary.version,
            &summary.problem,
            &data.checksums,
            problem.mesh(),
            schedule,
            (&output.probes, &output.detectors),
            sampled,
        );
        let name = format!("{:08x}", crc32fast::hash(format!("{identity:?}").as_bytes()));
        simulation.observer.is_muted = true;
        let folder = folder.map(|folder| folder.join("runs").join(name));
        Self { simulation, stated, document, file: summary.problem, folder, done: HashMap::new() }
    }

    /// Lets `auto` choose, once for each folder, and makes the method and the cells that it has found the stated ones.
    pub(super) fn fix_choices(&mut self) -> Result<(), Error> {
        if !self.stated.method.is_automatic() {
            return Ok(());
        }
        let folder = self.folder.as_ref().map(|folder| Folder::at(&folder.join("auto")));
        let kept = folder
            .as_ref()
            .and_then(|own| own.read_summary().ok())
            .filter(|own| own.status == Status::Completed);
        let summary = match kept {
            Some(summary) => summary,
            None => self.simulation.execute(folder.as_ref(), Existing::Resume)?.summary,
        };
        let choices =
            Choices::new(&self.stated, summary.chosen.as_ref()).map_err(InputError::from)?;
        summary.chosen.into_iter().for_each(|chosen| self.tell(Message::Note(chosen.why)));
        self.stated = choices.case(&self.stated);
        Ok(())
    }

    pub(super) fn tell(&mut self, message: Message) {
        self.simulation.observer.insist(message);
    }

    pub(super) fn settings(&self, variant: Variant) -> Vec<String> {
        variant.settings(&self.stated, &self.file)
    }

    pub(super) fn folder_of(&self, variant: Variant) -> Option<PathBuf> {
        self.folder.as_ref().map(|folder| folder.join(variant.name()))
    }

    /// Whether a run has been tried, or an earlier study has completed it.
    pub(super) fn has(&self, variant: Variant) -> bool {
        let summary = || Folder::at(&self.folder_of(variant)?).read_summary().ok();
        self.done.contains_key(&variant)
            || summary().is_some_and(|summary| summary.status == Status::Completed)
    }

    /// The solution of a run that the study cannot do without.
    pub(super) fn needed(&mut self, variant: Variant) -> Result<Arc<Solution>, Error> {
        if let Some(Ok(solution)) = self.done.get(&variant) {
            return Ok(solution.clone());
        }
        if self.simulation.observer.was_stopped() {
            return Err(Error::Interrupted { time: 0.0 });
        }
        let folder = self.folder_of(variant);
        let kept = folder
            .as_ref()
            .filter(|_| self.has(variant))
            .and_then(|folder| Solution::open(folder).ok());
        let solution = match kept.filter(|kept| kept.summary.status == Status::Completed) {
            Some(solution) => solution,
            None => {
                self.order(Some(Order::Run(variant)));
                let own = self.make(variant)?;
                folder.map_or(Ok(own), Solution::open)?
            }
        };
        let solution = Arc::new(solution);
        self.done.insert(variant, Ok(solution.clone()));
        Ok(solution)
    }

    /// The solution of a run, or why it was refused or has failed.
    pub(super) fn wanted(
        &mut self,
        variant: Variant,
    ) -> Result<Result<Arc<Solution>, String>, Error> {
        if let Some(known) = self.done.get(&variant) {
            return Ok(known.clone());
        }
        match self.needed(variant) {
            Err(error @ (Error::Refused(_) | Error::Failed(_))) => {
                let cause = format!(
                    "the run `{}` cannot be made: {}",
                    variant.name(),
                    error.to_string().lines().next().unwrap_or_default()
                );
                self.done.insert(variant, Err(cause.clone()));
                Ok(Err(cause))
            }
            outcome => outcome.map(Ok),
        }
    }

    fn make(&mut self, variant: Variant) -> Result<Solution, Error> {
        let impossible =
            || InputError::from(Refusal::new("", "the problem cannot be changed that way"));
        self.simulation.case = variant.case(&self.stated).ok_or_else(impossible)?;
        // The summary records the problem as it was run.
        self.simulation.document = self.document.clone();
        for setting in self.settings(variant) {
            self.simulation.document.iter_mut().try_for_each(|document| document.set(&setting))?;
        }
        let folder = self.folder_of(variant).map(|path| Folder::at(&path));
        self.simulation.execute(folder.as_ref(), Existing::Resume)
    }

    /// Passes an order from the first rank to the others.
    fn order(&self, own: Option<Order>) -> Option<Order> {
        let text = self
            .simulation
            .ranks
            .first_message(own.and_then(|order| serde_json::to_string(&order).ok()));
        serde_json::from_str(&text?).ok()
    }

    /// On the first rank: lets the others go.
    pub(super) fn end(&self, error: Option<&Error>) {
        self.order(Some(Order::End(error.map(Error::to_string))));
    }

    /// On any other: takes part in each run. The first rank learns of a run's error too, and decides.
    pub(super) fn follow(mut self) -> Result<(), Error> {
        loop {
            match self.order(None) {
                Some(Order::Run(variant)) => _ = self.make(variant),
                Some(Order::End(Some(cause))) => {
                    return Err(InputError::from(Refusal::new("", cause)).into());
                }
                _ => return Ok(()),
            }
        }
    }
}
