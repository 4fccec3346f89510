//! `radpn look`.

use std::path::PathBuf;

use clap::Args;
use radpn::{Detector, Simulation, Solution};

use crate::Stop;

#[derive(Args)]
pub struct Arguments {
    /// The folder of a run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The way that the light goes to reach the detector, such as 0.6,0,0.8
    #[arg(long, value_name = "X,Y,Z", value_parser = numbers::<f64, 3>, allow_hyphen_values = true)]
    toward: [f64; 3],
    /// A point in the middle of the field of view [default: the middle of the device]
    #[arg(long, value_name = "X,Y,Z", value_parser = numbers::<f64, 3>, allow_hyphen_values = true)]
    centre: Option<[f64; 3]>,
    /// The size of the field of view [default: the whole device]
    #[arg(long, value_name = "WIDTH,HEIGHT", value_parser = numbers::<f64, 2>)]
    size: Option<[f64; 2]>,
    /// The pixels of the image
    #[arg(long, value_name = "COLUMNS,ROWS", value_parser = numbers::<usize, 2>, default_value = "128,128")]
    pixels: [usize; 2],
    /// The detector's name in the results
    #[arg(long, default_value = "look")]
    name: String,
    /// The problem file, if the run had no detector and read other files
    #[arg(long, value_name = "FILE")]
    problem: Option<PathBuf>,
    /// The folder to write [default: the first free one of DIR/look, DIR/look-2, ...]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn numbers<T: std::str::FromStr, const N: usize>(text: &str) -> Result<[T; N], String> {
    let parts = text.trim_matches(['[', ']', ' ']).split(',').map(|part| part.trim().parse().ok());
    let found = parts.collect::<Option<Vec<T>>>().and_then(|own| own.try_into().ok());
    found.ok_or_else(|| format!("needs {N} numbers with commas between them"))
}

pub fn look(arguments: &Arguments) -> Result<(), Stop> {
    let run =
        Solution::open(&arguments.folder).map_err(|error| Stop::Refused(error.to_string()))?;
    let mut detector = Detector::new(&arguments.name, arguments.toward);
    (detector.centre, detector.size, detector.pixels) =
        (arguments.centre, arguments.size, Some(arguments.pixels));
    let seen = match &arguments.problem {
        Some(path) => Simulation::load(path, &[])?.look(&run, &detector)?,
        None => run.look(&detector)?,
    };
    seen.summary().warnings[run.summary().warnings.len()..]
        .iter()
        .for_each(|own| tracing::warn!("{own}"));
    let numbered = |number: u32| {
        arguments.folder.join(if number == 1 { "look".into() } else { format!("look-{number}") })
    };
    let folder = arguments
        .out
        .clone()
        .or_else(|| (1..).map(numbered).find(|path| !path.exists()))
        .unwrap_or_default();
    seen.save(&folder)?;
    tracing::info!(
        "wrote the results with this detector to {}; see {}",
        folder.display(),
        folder.join("overview.png").display()
    );
    Ok(())
}
