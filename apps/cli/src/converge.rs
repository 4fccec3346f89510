//! `radpn converge`.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use radpn::{Error, Ranks, Study};

use crate::run::{Options, ProblemArguments, RESULTS};
use crate::{Stop, print};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// The folder for the estimate and its runs, which a later study reuses [default: results/NAME-converge]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Refine until the estimated relative error is below this, such as 0.01
    #[arg(long, value_name = "ERROR")]
    target: Option<f64>,
    /// Give up on the target after this time, such as 90, 10m or 2h [default: 30m]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    budget: Option<f64>,
    /// What the target and the advice are for: a field, FIELD:PROBE, or a column of the ledger
    /// [default: radiation_energy and temperature]
    #[arg(long, value_name = "NAME")]
    of: Vec<String>,
    #[command(flatten)]
    pub options: Options,
}

fn parse_seconds(text: &str) -> Result<f64, String> {
    let units = [("h", 3600.0), ("min", 60.0), ("m", 60.0), ("s", 1.0), ("", 1.0)];
    let seconds = units.into_iter().find_map(|(unit, length)| {
        Some(length * text.strip_suffix(unit)?.trim().parse::<f64>().ok()?)
    });
    seconds.ok_or_else(|| "a time is in seconds, or has the form 10m or 2h".into())
}

pub fn converge(arguments: &Arguments, ranks: &Ranks, bar: &ProgressBar) -> Result<(), Stop> {
    let simulation = arguments.options.prepare(&arguments.problem, ranks, bar)?;
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| Path::new(RESULTS).join(arguments.problem.name() + "-converge"));
    let study =
        arguments.of.iter().fold(Study::new().folder(&folder), |study, name| study.of(name));
    let study = arguments
        .budget
        .into_iter()
        .fold(arguments.target.into_iter().fold(study, Study::target), Study::budget);
    let outcome = simulation.converge_together(study);
    bar.finish_and_clear();
    if let Err(Error::Interrupted { .. }) = outcome {
        return Err(Stop::Failed(
            "the study was interrupted; the same command goes on from there".into(),
        ));
    }
    let Some(found) = outcome? else { return Ok(()) };
    let run = found.folder().unwrap_or(&folder).display();
    tracing::info!(
        "wrote convergence.json and convergence.png to {}; the run that they are about is in {run}",
        folder.display()
    );
    print(&found.to_string())
}
