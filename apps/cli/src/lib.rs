//! The `radpn` command, for its own binary and for the Python package.

mod check;
mod converge;
mod example;
mod log;
mod look;
mod plot;
mod progress;
mod run;
mod substances;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use radpn::Ranks;

/// Time-dependent radiative transfer, from free streaming to the diffusion limit.
#[derive(Parser)]
#[command(name = "radpn", version, after_help = "Start with: radpn run gold-hohlraum")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a problem and write its results
    Run(run::Arguments),
    /// Estimate the error of a run and its causes, or refine it to a target
    Converge(converge::Arguments),
    /// Validate a problem, show its mesh, and estimate its regime, steps and memory
    Check(check::Arguments),
    /// Draw the results of one or more runs
    Plot(plot::Arguments),
    /// Look at a finished run with another detector
    Look(look::Arguments),
    /// List the substances that a material can name, with their fits and sources
    Substances {
        /// A file of your own, whose substances are listed first
        file: Option<std::path::PathBuf>,
    },
    /// Print the JSON Schema of the problem file, for editors
    Schema,
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// List the built-in problems, or print the file of one
    Example {
        /// The name of a built-in problem
        name: Option<String>,
    },
}

/// Why a command did not succeed.
enum Stop {
    /// Exit status 2.
    Refused(String),
    /// Exit status 1.
    Failed(String),
}

impl From<radpn::Error> for Stop {
    fn from(error: radpn::Error) -> Self {
        match error {
            radpn::Error::Refused(_) => Self::Refused(error.to_string()),
            radpn::Error::Interrupted { .. } => Self::Failed(format!(
                "{error}; it left a checkpoint, and --resume goes on from there"
            )),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) -> Result<(), Stop> {
    use std::io::{ErrorKind, Write};
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Stop::Failed(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}

fn completions(shell: clap_complete::Shell) -> Result<(), Stop> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "radpn", &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// Carries out a command line, and returns the exit status.
pub fn main(line: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Cli::try_parse_from(line) {
        Ok(cli) => cli.command,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    // With a handler, a write beyond `ulimit -f` fails as it does on a full disk.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let options = match &command {
        Command::Run(arguments) => Some(&arguments.options),
        Command::Converge(arguments) => Some(&arguments.options),
        _ => None,
    };
    let ranks = match options {
        Some(options) if !options.alone => Ranks::join(),
        _ => Ok(Ranks::alone()),
    };
    let speaks = ranks.as_ref().map_or(true, Ranks::is_first);
    let bar = log::start(speaks, options.map_or(tracing::Level::INFO, run::Options::level));
    let outcome = match (&ranks, command) {
        (Err(error), _) => Err(Stop::Refused(error.to_string())),
        (Ok(ranks), Command::Run(arguments)) => run::run(&arguments, ranks, &bar),
        (Ok(ranks), Command::Converge(arguments)) => converge::converge(&arguments, ranks, &bar),
        (_, Command::Check(arguments)) => check::check(&arguments),
        (_, Command::Plot(arguments)) => plot::plot(&arguments),
        (_, Command::Look(arguments)) => look::look(&arguments),
        (_, Command::Substances { file }) => substances::list(file.as_deref()),
        (_, Command::Schema) => print(&radpn::schema()),
        (_, Command::Completions { shell }) => completions(shell),
        (_, Command::Example { name }) => example::show(name.as_deref()),
    };
    let (status, message) = match outcome {
        Ok(()) => return 0,
        Err(Stop::Refused(message)) => (2, message),
        Err(Stop::Failed(message)) => (1, message),
    };
    tracing::error!("{message}");
    status
}
