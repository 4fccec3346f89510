//! What a study has found, as a table and as `convergence.json`.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;

use super::quantity::Kind;
use super::round::{Finding, Round};
use super::runs::Runs;
use super::{Cause, Estimate, Study, picture};
use crate::{Error, Solution};

/// The version of `convergence.json`.
const FORMAT: u32 = 1;
/// The table shows the worst of the probes, and of the ledger's terms, up to this many.
const MOST_ROWS: usize = 4;

/// How a study ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// It had no target.
    Estimated,
    /// The estimate is below the target.
    TargetMet,
    /// The budget ran out first, or would have.
    OutOfBudget,
    /// A finer run was refused or failed.
    NoFinerRun,
    /// It is under way, or was interrupted.
    Unfinished,
}

/// The estimated errors of one run: the stated one, or with a target the last that was refined. It prints as a table.
#[derive(Clone, Debug)]
pub struct Convergence {
    round: Round,
    names: Vec<String>,
    target: Option<f64>,
    ending: Ending,
    settings: Vec<String>,
    advice: Vec<String>,
    folder: Option<PathBuf>,
    /// That folder, from the study's own.
    within: Option<PathBuf>,
}

pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        value if value < 1e-4 => "0".into(),
        value => format!("{value:.*} %", (1.0 - value.log10().floor()).max(0.0) as usize),
    }
}

/// As a shell takes them.
fn as_flags(settings: &[String]) -> String {
    let flag = |setting: &String| {
        if setting.contains('[') {
            format!("--set '{setting}'")
        } else {
            format!("--set {setting}")
        }
    };
    settings.iter().map(flag).collect::<Vec<_>>().join(" ")
}

impl Convergence {
    pub(super) const RECORD: &str = "convergence.json";
    pub(super) const PICTURE: &str = "convergence.png";

    pub(super) fn new(runs: &Runs, round: &Round, study: &Study, ending: Ending) -> Self {
        let (cause, folder) =
            (round.worst(&study.names).estimate.main_cause(), runs.folder_of(round.variant));
        Self {
            round: round.clone(),
            names: study.names.clone(),
            target: study.target,
            ending,
            settings: runs.settings(round.variant),
            advice: runs.settings(round.variant.moved(cause, 1)),
            within: folder
                .as_ref()
                .zip(study.folder.as_ref())
                .and_then(|(own, top)| Some(own.strip_prefix(top).ok()?.into())),
            folder,
        }
    }

    /// That of a field, of a column of the probes such as `temperature:exit`, or of one of the ledger.
    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.round
            .findings
            .iter()
            .find(|finding| finding.quantity.name == name)
            .map(|finding| &finding.estimate)
    }

    /// The run that the estimates are for.
    pub fn solution(&self) -> &Solution {
        &self.round.solution
    }

    /// The folder of that run, if the study has one.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// What turns the stated problem into that run, each as `KEY=VALUE`.
    pub fn settings(&self) -> &[String] {
        &self.settings
    }

    /// The same with the one further change that helps most.
    pub fn advice(&self) -> &[String] {
        &self.advice
    }

    /// How the study ended.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// The bytes of a PNG file with a cut and the probes, each with its band of error.
    pub fn picture(&self) -> Result<Vec<u8>, Error> {
        picture::draw(&self.round)
    }

    /// The text of `convergence.json`.
    pub fn to_json(&self) -> String {
        let mut record = json!({
            "format": FORMAT,
            "errors": {},
            "probes": {},
            "ledger": {},
            "target": self.target,
            "ending": self.ending,
            "settings": self.settings,
            "advice": self.advice,
            "run": self.within.as_ref().map(|path| path.to_string_lossy()),
            "remarks": self.round.remarks,
        });
        for Finding { quantity, estimate, .. } in &self.round.findings {
            let (field, probe) = quantity.name.split_once(':').unwrap_or_default();
            *match quantity.kind {
                Kind::Field => &mut record["errors"][&quantity.name],
                Kind::Probe => &mut record["probes"][probe][field],
                Kind::Ledger => &mut record["ledger"][&quantity.name],
            } = estimate.to_json();
        }
        format!("{record:#}\n")
    }

    /// The warning that a target was missed.
    pub(super) fn shortfall(&self) -> Option<String> {
        let (target, reached) =
            (percent(self.target?), percent(self.round.worst(&self.names).estimate.total()));
        match self.ending {
            Ending::OutOfBudget => Some(format!(
                "the budget does not reach the target of {target}; the estimate stands at {reached}"
            )),
            Ending::NoFinerRun => Some(format!(
                "no run that can be made shows the target of {target} to be met; the estimate stands at {reached}"
            )),
            _ => None,
        }
    }

    /// All the fields, and the worst of the rest.
    fn rows(&self) -> Vec<&Finding> {
        let of_kind = |kind: Kind| {
            let mut rows: Vec<_> = self
                .round
                .findings
                .iter()
                .filter(|finding| finding.quantity.kind == kind)
                .collect();
            let is_named = |finding: &Finding| self.names.contains(&finding.quantity.name);
            rows.retain(|finding| !finding.quantity.is_minor() || is_named(finding));
            if kind != Kind::Field {
                rows.retain(|finding| finding.estimate.total() >= 1e-6 || is_named(finding));
                rows.sort_by(|a, b| {
                    is_named(b)
                        .cmp(&is_named(a))
                        .then(b.estimate.total().total_cmp(&a.estimate.total()))
                });
                rows.truncate(MOST_ROWS);
            }
            rows
        };
        [Kind::Field, Kind::Probe, Kind::Ledger].into_iter().flat_map(of_kind).collect()
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rows, worst) = (self.rows(), self.round.worst(&self.names));
        let causes =
            &Cause::ALL[..if self.solution().last().group_edges().is_empty() { 3 } else { 4 }];
        let run = if self.settings.is_empty() {
            "as stated".into()
        } else {
            format!("with {}", as_flags(&self.settings))
        };
        writeln!(f, "Estimated relative error of the run {run}")?;
        let width = rows
            .iter()
            .map(|row| row.quantity.name.chars().count())
            .max()
            .unwrap_or(0)
            .clamp(14, 44);
        let line = |f: &mut fmt::Formatter<'_>, name: &str, cells: Vec<String>| {
            let cells: String = cells.iter().map(|cell| format!("{cell:>11}")).collect();
            writeln!(
                f,
                "  {:width$.width$}{}",
                name.replace(char::is_control, " "),
                cells.trim_end()
            )
        };
        line(
            f,
            "",
            causes.iter().map(|cause| format!("{cause} ")).chain(["total ".into()]).collect(),
        )?;
        let marked = |share: Option<f64>, is_in_doubt: bool| {
            share.map(percent).unwrap_or_default() + if is_in_doubt { "?" } else { " " }
        };
        for Finding { quantity, estimate, .. } in &rows {
            let shares = causes
                .iter()
                .map(|&cause| marked(estimate.share(cause), estimate.is_in_doubt(cause)));
            line(
                f,
                &quantity.name,
                shares.chain([marked(Some(estimate.total()), !estimate.is_reliable())]).collect(),
            )?;
        }
        let orders = causes.iter().filter_map(|&cause| {
            let order = worst.estimate.order(cause)?;
            let bound = if order > cause.highest_order() - 1e-9 { " or more" } else { "" };
            Some(format!("{order:.1}{bound} in the {cause}"))
        });
        let orders =
            Some(orders.collect::<Vec<_>>().join(", ")).filter(|orders| !orders.is_empty());
        writeln!(
            f,
            "Observed order of convergence of {}: {}.",
            worst.quantity.name,
            orders.as_deref().unwrap_or("none")
        )?;
        if rows.iter().any(|row| !row.estimate.is_reliable()) {
            writeln!(
                f,
                "At ? the runs show no order of convergence yet, so they cannot tell how large the error is."
            )?;
        }
        self.round.remarks.iter().try_for_each(|remark| writeln!(f, "Note: {remark}."))?;
        match (self.ending, self.target) {
            (Ending::TargetMet, Some(target)) => {
                return writeln!(f, "The target of {} is met.", percent(target));
            }
            (Ending::OutOfBudget, _) => {
                writeln!(f, "The budget ran out before the target was met.")?
            }
            (Ending::NoFinerRun, _) => {
                writeln!(f, "The target is not met, since a finer run cannot be made.")?
            }
            _ => {}
        }
        if self.advice.is_empty() {
            Ok(())
        } else {
            writeln!(f, "The change that helps most: {}", as_flags(&self.advice))
        }
    }
}
