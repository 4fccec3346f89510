//! Runs on a thread of their own, while the caller's shows what they report and looks out for Ctrl-C.

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;
use radpn::{Existing, Message, Progress, Simulation, Study};
use serde_json::json;

use crate::errors::{exception, guarded};
use crate::function::Raised;
use crate::results::Record;
use crate::statement::Statement;

/// How often Python gets to handle its signals.
pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;

enum Event {
    Progress(Progress),
    Message(Message),
}

/// Does some work with the simulation of a statement. Also returns the exception that stopped it, if one did.
fn watched<T: Send>(
    statement: Statement,
    listener: &Bound<'_, PyAny>,
    work: impl FnOnce(Simulation) -> PyResult<T> + Send,
) -> (PyResult<T>, Option<PyErr>) {
    let (py, raised, (sender, mut events)) = (listener.py(), &Raised::default(), mpsc::channel());
    let task = move || {
        // The channel stays open for as long as the work goes on.
        let [progress, messages] = [sender.clone(), sender.clone()];
        let simulation = statement.simulation(raised, true).map_err(exception)?;
        let simulation =
            simulation.on_progress(move |report| _ = progress.send(Event::Progress(report)));
        work(simulation.on_message(move |message| _ = messages.send(Event::Message(message))))
    };
    let outcome = std::thread::scope(|scope| {
        let worker = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || guarded(task))?;
        loop {
            let events = &mut events;
            let shown = match py.detach(move || events.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(Event::Progress(Progress { time, end, step, steps, .. })) => {
                    listener.call_method1("progress", (time, end, step, steps)).map(drop)
                }
                Ok(Event::Message(Message::Note(text))) => {
                    listener.call_method1("note", (text,)).map(drop)
                }
                Ok(Event::Message(Message::Warning(warning))) => listener
                    .call_method1("warning", (warning.message, warning.kind.name()))
                    .map(drop),
                Err(RecvTimeoutError::Timeout) => Ok(()),
                Err(RecvTimeoutError::Disconnected) => break,
            };
            shown.and_then(|()| py.check_signals()).unwrap_or_else(|error| raised.record(error));
        }
        py.detach(|| worker.join())
            .unwrap_or_else(|panic| guarded(|| std::panic::resume_unwind(panic)))?
    });
    (outcome, raised.take())
}

/// The results that there are, and the exception to raise if the run did not reach its end.
#[pyfunction]
pub fn run(
    statement: Statement,
    folder: Option<PathBuf>,
    resume: bool,
    overwrite: bool,
    listener: &Bound<'_, PyAny>,
) -> (Option<Record>, Option<PyErr>) {
    let existing = match (resume, overwrite) {
        (true, _) => Existing::Resume,
        (_, true) => Existing::Overwrite,
        _ => Existing::Refuse,
    };
    let (outcome, raised) = watched(statement, listener, |simulation| {
        let (solution, outcome) = simulation.attempt(folder.as_deref(), existing);
        Ok((solution.as_ref().map(Record::of).transpose()?, outcome.err().map(exception)))
    });
    let (record, error) = outcome.unwrap_or_else(|error| (None, Some(error)));
    (record, raised.or(error))
}

/// What `radpn check` finds, as JSON.
#[pyfunction]
pub fn check(statement: Statement, listener: &Bound<'_, PyAny>) -> PyResult<String> {
    let (outcome, raised) = watched(statement, listener, |simulation| {
        let (found, mesh) = (simulation.check().map_err(exception)?, simulation.problem().mesh());
        let edges: Vec<_> = (0..mesh.dimension()).map(|axis| mesh.edges(axis)).collect();
        let kinds: Vec<_> = found.warnings_with_kinds().iter().map(|own| own.kind.name()).collect();
        let record = json!({
            "scheme": found.scheme.to_string(),
            "chosen": found.chosen,
            "edges": edges,
            "optical_depths": found.optical_depths,
            "optical_depths_by_group": found.optical_depths_by_group,
            "steps": found.steps,
            "light_crossings": found.light_crossings,
            "bytes": found.bytes,
            "warnings": found.warnings,
            "warning_kinds": kinds,
        });
        Ok(record.to_string())
    });
    raised.map_or(outcome, Err)
}

/// The record of a study as JSON, its table, its picture, and the run that it is about.
#[pyfunction]
pub fn converge(
    statement: Statement,
    folder: Option<PathBuf>,
    target: Option<f64>,
    budget: Option<f64>,
    of: Vec<String>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(String, String, Vec<u8>, Record)> {
    let study = folder.into_iter().fold(Study::new(), Study::folder);
    let study =
        budget.into_iter().fold(target.into_iter().fold(study, Study::target), Study::budget);
    let (outcome, raised) = watched(statement, listener, |simulation| {
        let found = simulation
            .converge(of.iter().fold(study, |study, name| study.of(name)))
            .map_err(exception)?;
        Ok((
            found.to_json(),
            found.to_string(),
            found.picture().map_err(exception)?,
            Record::of(found.solution())?,
        ))
    });
    raised.map_or(outcome, Err)
}
