//! `radpn run`.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use radpn::{Existing, Simulation, Summary};

use crate::{Stop, progress};

/// A problem, with changes to it.
#[derive(Args)]
pub struct ProblemArguments {
    /// A .toml or .json file, or the name of a built-in problem
    problem: PathBuf,
    /// Change one key, such as time.end=2 or 'mesh.cells=[280,280]'
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

impl ProblemArguments {
    pub fn load(&self) -> Result<Simulation, radpn::Error> {
        Simulation::load(
            &self.problem,
            &self.settings.iter().map(String::as_str).collect::<Vec<_>>(),
        )
    }
}

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// The folder for results [default: the first free one of results/NAME, results/NAME-2, ...]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Replace the run that the folder holds
    #[arg(long)]
    overwrite: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

pub fn run(arguments: &Arguments, bar: &ProgressBar) -> Result<(), Stop> {
    let mut simulation = arguments.problem.load()?;
    if let Some(threads) = arguments.threads {
        simulation = simulation.threads(threads);
    }
    if !arguments.quiet {
        simulation = simulation.on_progress(progress::reporter(bar.clone()));
    }
    let existing = if arguments.overwrite { Existing::Overwrite } else { Existing::Refuse };
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| default_folder(&arguments.problem.problem, existing));
    let outcome = simulation.solve_into(&folder, existing);
    bar.finish_and_clear();
    if outcome.is_err() && arguments.out.is_none() {
        // This removes the folder only if nothing was written to it.
        let _ = std::fs::remove_dir(&folder).and_then(|()| std::fs::remove_dir(RESULTS));
    }
    report(&outcome?, &folder);
    Ok(())
}

const RESULTS: &str = "results";

/// `results/NAME`, or for a new run the first of `results/NAME-2` and so on that is free.
fn default_folder(problem: &Path, existing: Existing) -> PathBuf {
    let name = problem.file_stem().unwrap_or_default().to_string_lossy();
    let name = if name.trim_matches('.').is_empty() { "problem" } else { &name };
    let numbered = |number: u32| {
        Path::new(RESULTS).join(if number == 1 { name.into() } else { format!("{name}-{number}") })
    };
    // Creating the folder claims it, even against a run that starts at the same moment.
    let claim = |path: &PathBuf| {
        let made = std::fs::create_dir_all(RESULTS).map(|()| std::fs::create_dir(path));
        !matches!(made, Ok(Err(error)) if error.kind() == std::io::ErrorKind::AlreadyExists)
    };
    let free = (existing == Existing::Refuse).then(|| (1..).map(numbered).find(claim));
    free.flatten().unwrap_or_else(|| numbered(1))
}

fn report(summary: &Summary, folder: &Path) {
    let Summary { title, time, steps, wall_seconds, energy, .. } = summary;
    tracing::info!("{title}: reached t = {time:?} in {steps} steps and {wall_seconds:.2} s");
    let picture = folder.join("overview.png");
    let picture =
        if picture.exists() { format!("; see {}", picture.display()) } else { String::new() };
    tracing::info!(
        "wrote {} snapshots and summary.json to {}{picture}",
        summary.snapshots.len(),
        folder.display()
    );
    tracing::info!(
        "energy {:.6e} = initial {:.4e} + source {:.4e} - absorbed {:.4e} - outflow {:.4e}, to {:.0e}",
        energy.last,
        energy.initial,
        energy.source,
        energy.absorbed,
        energy.outflow,
        energy.imbalance()
    );
    if summary.smallest_radiation_energy < 0.0 {
        tracing::info!(
            "the radiation energy fell to {:.1e}; P_N does not keep it positive",
            summary.smallest_radiation_energy
        );
    }
    if !summary.warnings.is_empty() {
        tracing::info!("{} warning(s), listed above and in summary.json", summary.warnings.len());
    }
}
