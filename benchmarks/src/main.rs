//! Times whole `radpn` processes, and prints a table of ratios that are measured within this run.

mod job;
mod peer;
mod ranks;
mod scaling;
mod targets;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use radpn_figures::Result;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    /// One step, in passes over memory, and its time by phase
    Steps,
    /// Threads, memory, growth with the mesh, the gray model and thick problems
    Ratios,
    /// Graded and curved meshes
    Meshes,
    /// Groups of photon energy
    Groups,
    /// A picture of the cost against cells and order
    Scaling,
    /// Ranks against threads; it needs a radpn built with MPI
    Ranks,
    /// Only the outside commands
    Peers,
}

/// Measures the speed and memory of the radpn binary that stands beside this one.
#[derive(Parser)]
struct Arguments {
    /// What to measure
    #[arg(default_values = ["steps", "ratios", "meshes", "groups", "scaling"])]
    groups: Vec<Group>,
    /// A shell command that solves line-source (P7, 256²) or lattice (P7, 280²) on one core. It
    /// must write the last E to the file "$OUT", as numbers in text with x running fastest
    #[arg(long = "peer", value_name = "PROBLEM=COMMAND")]
    peers: Vec<String>,
    /// Where the picture goes
    #[arg(long, value_name = "FILE", default_value = "figures/cost.png")]
    picture: PathBuf,
}

/// What a measurement is held to.
#[derive(Clone, Copy)]
enum Target {
    /// The most that it must be, and the aim.
    AtMost(f64, f64),
    /// The least that it must be, and the aim.
    AtLeast(f64, f64),
    None,
}

/// Prints one line of the table.
fn row(what: &str, value: f64, target: Target, detail: &str) {
    let (bounds, met) = match target {
        Target::AtMost(must, aim) => (format!("≤ {must} | {aim}"), value <= must),
        Target::AtLeast(must, aim) => (format!("≥ {must} | {aim}"), value >= must),
        Target::None => (" | ".into(), true),
    };
    println!("| {what} | {value:.2}{} | {bounds} | {detail} |", if met { "" } else { " (missed)" });
}

fn measure(arguments: &Arguments) -> Result<()> {
    println!("| Measure | Value | Must | Aim | Detail |\n|---|---|---|---|---|");
    for group in &arguments.groups {
        match group {
            Group::Steps => targets::steps()?,
            Group::Ratios => targets::ratios()?,
            Group::Meshes => targets::meshes()?,
            Group::Groups => targets::groups()?,
            Group::Scaling => scaling::draw(&arguments.picture)?,
            Group::Ranks => ranks::measure()?,
            Group::Peers => {}
        }
    }
    arguments.peers.iter().try_for_each(|peer| peer::compare(peer))
}

fn main() -> ExitCode {
    let outcome = measure(&Arguments::parse());
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
