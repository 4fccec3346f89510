//! Times whole `radpn` processes, and prints a table of ratios that are measured within this run.

mod job;
mod moving;
mod peer;
mod ranks;
mod ratios;
mod rays;
mod scaling;
mod steps;
mod sweeps;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use radpn_figures::Result;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    /// Explicit and implicit steps, in passes over memory, and their time by phase
    Steps,
    /// Discrete ordinates: a sweep, a steady solve, whole devices and threads
    Sweeps,
    /// Threads, memory, growth with the mesh, the gray model and thick problems
    Ratios,
    /// Graded and curved meshes
    Meshes,
    /// Groups of photon energy
    Groups,
    /// Beams and images
    Rays,
    /// Matter that moves, and walls that ablate
    Flow,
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
    #[arg(default_values = ["steps", "sweeps", "ratios", "meshes", "groups", "rays", "flow", "scaling"])]
    groups: Vec<Group>,
    /// A shell command that solves a built-in problem on one core, and writes its last state to the
    /// file "$OUT" as numbers in text, with x running fastest: E for line-source (P7, 256²) and
    /// lattice (P7, 280²), or T on any number of equal cells for marshak-2a and marshak-2b. For
    /// the problem `sweeps` it sweeps 32³ cells with 100 directions an octant, and writes how often
    #[arg(long = "peer", value_name = "PROBLEM=COMMAND")]
    peers: Vec<String>,
    /// Where the picture goes
    #[arg(long, value_name = "FILE", default_value = "figures/cost.png")]
    picture: PathBuf,
}

/// Prints one line of the table.
fn row(what: &str, value: f64, detail: &str) {
    println!(
        "| {what} | {value:.*} | {detail} |",
        if value < 10.0 { 2 } else { usize::from(value < 100.0) }
    );
}

fn measure(arguments: &Arguments) -> Result<()> {
    println!("| Measure | Value | Detail |\n|---|---|---|");
    for group in &arguments.groups {
        match group {
            Group::Steps => steps::explicit().and_then(|()| steps::implicit())?,
            Group::Sweeps => sweeps::measure()?,
            Group::Ratios => ratios::others()?,
            Group::Meshes => ratios::meshes()?,
            Group::Groups => ratios::groups()?,
            Group::Rays => rays::measure()?,
            Group::Flow => moving::measure()?,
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
