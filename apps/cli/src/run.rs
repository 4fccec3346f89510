//! `radpn run`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Args;
use indicatif::ProgressBar;
use radpn::{Existing, Ranks, Simulation, Summary};
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing::Level;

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
    /// What a folder of its results is called.
    pub fn name(&self) -> String {
        let name = self.problem.file_stem().unwrap_or_default().to_string_lossy();
        if name.trim_matches('.').is_empty() { "problem".into() } else { name.into() }
    }

    pub fn load(&self) -> Result<Simulation, radpn::Error> {
        Simulation::load(
            &self.problem,
            &self.settings.iter().map(String::as_str).collect::<Vec<_>>(),
        )
    }
}

/// How runs are carried out.
#[derive(Args)]
pub struct Options {
    /// The number of threads [default: one for each core, or one for each of several ranks]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Solve in this process alone, even if mpirun or srun started several
    #[arg(long)]
    pub alone: bool,
    /// Show no progress and no summary. Warnings and errors are still printed
    #[arg(long, short)]
    pub quiet: bool,
    /// Log each step that is rejected, and why; with -vv, every step
    #[arg(long, short, action = clap::ArgAction::Count, conflicts_with = "quiet")]
    verbose: u8,
}

impl Options {
    /// How much is logged.
    pub fn level(&self) -> Level {
        match self.verbose {
            _ if self.quiet => Level::WARN,
            0 => Level::INFO,
            1 => Level::DEBUG,
            _ => Level::TRACE,
        }
    }

    /// The problem, ready to run.
    pub fn prepare(
        &self,
        problem: &ProblemArguments,
        ranks: &Ranks,
        bar: &ProgressBar,
    ) -> Result<Simulation, Stop> {
        let (stop, shows_progress) = (stop_on_signals(), !self.quiet && ranks.is_first());
        let mut set_up = Some(progress::watch_set_up(stop.clone()));
        // A file that one rank cannot read stops them all.
        let loaded = problem.load();
        if let Some(message) =
            ranks.first_message(loaded.as_ref().err().map(radpn::Error::to_string))
        {
            return Err(Stop::Refused(message));
        }
        let simulation = loaded?.across(ranks).stop_when(stop);
        let simulation = self.threads.into_iter().fold(simulation, Simulation::threads);
        let mut show = shows_progress.then(|| progress::reporter(bar.clone()));
        Ok(simulation.on_progress(move |progress| {
            set_up.take();
            show.iter_mut().for_each(|show| show(progress));
        }))
    }
}

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// The folder for results [default: the first free one of results/NAME, results/NAME-2, ...]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Go on from the checkpoint of the run that the folder holds
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    pub options: Options,
}

pub fn run(arguments: &Arguments, ranks: &Ranks, bar: &ProgressBar) -> Result<(), Stop> {
    let simulation = arguments.options.prepare(&arguments.problem, ranks, bar)?;
    let existing = match (arguments.resume, arguments.overwrite) {
        (true, _) => Existing::Resume,
        (_, true) => Existing::Overwrite,
        _ => Existing::Refuse,
    };
    let chosen = (ranks.is_first() && arguments.out.is_none())
        .then(|| default_folder(&arguments.problem.name(), existing).display().to_string());
    let chosen = ranks.first_message(chosen).unwrap_or_default();
    let folder = arguments.out.clone().unwrap_or_else(|| chosen.into());
    let outcome = simulation.solve_into(&folder, existing);
    bar.finish_and_clear();
    if outcome.is_err() && arguments.out.is_none() && ranks.is_first() {
        // This removes the folder only if nothing was written to it.
        let _ = std::fs::remove_dir(&folder).and_then(|()| std::fs::remove_dir(RESULTS));
    }
    report(&outcome?, &folder);
    Ok(())
}

/// A flag that SIGINT and SIGTERM set. A second SIGINT ends the process at once.
fn stop_on_signals() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let registered = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, flag.clone())
        .and(signal_hook::flag::register(SIGINT, flag.clone()))
        .and(signal_hook::flag::register(SIGTERM, flag.clone()));
    if let Err(error) = registered {
        tracing::warn!("a signal will end the run without a checkpoint: {error}");
    }
    flag
}

pub const RESULTS: &str = "results";

/// The first of `results/NAME`, `results/NAME-2` and so on that is free, or for a run that resumes
/// or overwrites, the last that is not.
fn default_folder(name: &str, existing: Existing) -> PathBuf {
    let numbered = |number: u32| {
        Path::new(RESULTS).join(if number == 1 { name.into() } else { format!("{name}-{number}") })
    };
    // Creating the folder claims it, even against a run that starts at the same moment.
    let claim = |path: &PathBuf| {
        let made = std::fs::create_dir_all(RESULTS).map(|()| std::fs::create_dir(path));
        !matches!(made, Ok(Err(error)) if error.kind() == std::io::ErrorKind::AlreadyExists)
    };
    let mut folders = (1..).map(numbered);
    let found = if existing == Existing::Refuse {
        folders.find(claim)
    } else {
        folders.take_while(|path| path.exists()).last()
    };
    found.unwrap_or_else(|| numbered(1))
}

fn report(summary: &Summary, folder: &Path) {
    let Summary { title, time, steps, wall_seconds, energy, .. } = summary;
    let end = if summary.steady { "the steady state".into() } else { format!("t = {time:?}") };
    tracing::info!("{title}: reached {end} in {steps} steps and {wall_seconds:.2} s");
    summary.chosen.iter().for_each(|chosen| tracing::info!("{}", chosen.why));
    let picture = folder.join("overview.png");
    let picture =
        if picture.exists() { format!("; see {}", picture.display()) } else { String::new() };
    tracing::info!(
        "wrote {} snapshots and summary.json to {}{picture}",
        summary.snapshots.len(),
        folder.display()
    );
    if let Some(power) = summary.power.as_ref().filter(|_| summary.steady) {
        let unit = summary.units().power().map(|unit| format!(" in {unit}")).unwrap_or_default();
        tracing::info!(
            "power{unit}: source {:.6e} = absorbed {:.6e} + outflow {:.6e}, to {:.0e}",
            power.source,
            power.absorbed,
            power.outflow,
            power.imbalance()
        );
        for (side, net) in &power.outflow_by_side {
            tracing::info!(
                "  {:.6e} {} through {side}",
                net.abs(),
                if *net < 0.0 { "comes in" } else { "leaves" }
            );
        }
    } else {
        let term = |words: &str, value: f64| {
            if value == 0.0 { String::new() } else { format!("{words} {value:.4e}") }
        };
        let (work, kinetic) =
            (term(" + work", energy.work), term("; the kinetic part is", energy.kinetic));
        tracing::info!(
            "energy {:.6e} = initial {:.4e} + source {:.4e}{work} - absorbed {:.4e} - outflow {:.4e}, to {:.0e}{kinetic}",
            energy.last,
            energy.initial,
            energy.source,
            energy.absorbed,
            energy.outflow,
            energy.imbalance()
        );
    }
    if summary.smallest_radiation_energy < 0.0 && summary.chosen.is_none() {
        tracing::info!(
            "the radiation energy fell to {:.1e}; P_N does not keep it positive",
            summary.smallest_radiation_energy
        );
    }
    if !summary.warnings.is_empty() {
        tracing::info!("{} warning(s), listed above and in summary.json", summary.warnings.len());
    }
}
