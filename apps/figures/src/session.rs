//! The command line of a figure, and the runs that it has on disk.

use std::cell::RefCell;
use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use radpn::{BuiltIn, Existing, Simulation, Solution, Status};

use crate::{Field, Report, Run};

/// The result of anything that a figure does.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Makes a figure or table, the data behind it, and numbers that say whether its claims hold.
#[derive(Parser)]
struct Arguments {
    /// Use coarse meshes and low orders, for a first look
    #[arg(long)]
    quick: bool,
    /// The folder for pictures, data and runs [default: figures, or figures/quick]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Of several figures, make only those with this in their name
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
}

/// The making of one figure.
pub struct Session {
    quick: bool,
    folder: PathBuf,
    /// The folder of each run that was used, its run time, and whether it had to be made.
    used: RefCell<Vec<(String, f64, bool)>>,
}

impl Session {
    /// The paper's value, or with `--quick` the coarse one.
    pub fn pick<T>(&self, paper: T, quick: T) -> T {
        if self.quick { quick } else { paper }
    }

    /// The solution of a run, from the output folder if the same code has completed it there.
    pub fn solve(&self, run: &Run) -> Result<Solution> {
        let (name, settings) = (run.name(), run.settings());
        let folder = self.folder.join("runs").join(&name);
        let text = BuiltIn::named(run.problem).map_or("", BuiltIn::text);
        let (request, request_file) = (
            format!("# source {}, with {settings:?}\n{text}", env!("SOURCE_CHECKSUM")),
            folder.join("request.txt"),
        );
        let kept = Solution::open(&folder)
            .ok()
            .filter(|solution| solution.summary().status == Status::Completed);
        let kept = kept
            .filter(|_| fs::read_to_string(&request_file).is_ok_and(|earlier| earlier == request));
        let made = kept.is_none();
        let solution = match kept {
            Some(solution) => solution,
            None => {
                eprintln!("running {name}");
                let settings: Vec<_> =
                    settings.iter().map(String::as_str).chain(["output.formats=[]"]).collect();
                Simulation::parse(text, &settings)?.solve_into(&folder, Existing::Overwrite)?;
                fs::write(request_file, request)?;
                Solution::open(&folder)?
            }
        };
        let mut used = self.used.borrow_mut();
        if used.iter().all(|earlier| earlier.0 != name) {
            used.push((name, solution.summary().wall_seconds, made));
        }
        Ok(solution)
    }

    /// One field of a run's last snapshot.
    pub fn field(&self, run: &Run, name: &str) -> Result<Field> {
        Ok(Field::of(self.solve(run)?.last(), name))
    }

    /// The radiation energy of a run's last snapshot.
    pub fn energy(&self, run: &Run) -> Result<Field> {
        self.field(run, "radiation_energy")
    }
}

/// The whole of a binary: reads the command line, makes the figure, and writes it under `name`.
pub fn make(name: &str, describe: impl Fn(&Session) -> Result<Report>) -> ExitCode {
    make_each(&[(name, &describe)])
}

/// A function that says which runs and which panels a figure has.
type Description<'a> = &'a dyn Fn(&Session) -> Result<Report>;

/// As [`make`], for several figures.
pub fn make_each(figures: &[(&str, Description<'_>)]) -> ExitCode {
    let Arguments { quick, out, only } = Arguments::parse();
    let folder = out.unwrap_or_else(|| if quick { "figures/quick" } else { "figures" }.into());
    let chosen: Vec<_> = figures.iter().filter(|figure| figure.0.contains(&only)).collect();
    if chosen.is_empty() {
        eprintln!("error: no figure has `{only}` in its name");
        return ExitCode::FAILURE;
    }
    for (name, describe) in chosen {
        let (session, started) =
            (Session { quick, folder: folder.clone(), used: RefCell::default() }, Instant::now());
        let written = describe(&session).and_then(|report| {
            let used = session.used.borrow();
            let reused: f64 = used.iter().filter(|run| !run.2).map(|run| run.1).sum();
            let runs = used.iter().map(|run| format!("runs/{}", run.0)).collect();
            report.write(&folder, name, runs, started.elapsed().as_secs_f64() + reused)
        });
        if let Err(error) = written {
            eprintln!("error: {name} in {}: {error}", folder.display());
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
