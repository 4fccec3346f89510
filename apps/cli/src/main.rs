//! The `radpn` command.

mod example;
mod log;
mod progress;
mod run;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Time-dependent radiative transfer, from free streaming to the diffusion limit.
#[derive(Parser)]
#[command(name = "radpn", version, after_help = "Start with: radpn run lattice")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a problem and write its results
    Run(run::Arguments),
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

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let bar = log::start(matches!(&command, Command::Run(arguments) if arguments.quiet));
    let outcome = match command {
        Command::Run(arguments) => run::run(&arguments, &bar),
        Command::Example { name } => example::show(name.as_deref()),
    };
    let (status, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Stop::Refused(message)) => (2, message),
        Err(Stop::Failed(message)) => (1, message),
    };
    tracing::error!("{message}");
    ExitCode::from(status)
}
