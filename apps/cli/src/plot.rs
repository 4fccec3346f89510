//! `radpn plot`.

use std::path::{Path, PathBuf};

use clap::Args;
use radpn::Picture;

use crate::Stop;

#[derive(Args)]
pub struct Arguments {
    /// The folder of a run. Several are overlaid, or stand side by side
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// The field, such as radiation_energy, temperature, flux_x or group_energy_0
    #[arg(long)]
    field: Option<String>,
    /// Show values by their logarithm
    #[arg(long)]
    log: bool,
    /// Keep one layer of cells, such as y=3.5: a line of a plane, or a slice of a volume
    #[arg(long, visible_alias = "slice", value_name = "AXIS=POSITION", value_parser = parse_cut)]
    cut: Vec<(String, f64)>,
    /// Show the snapshot nearest to this time
    #[arg(long)]
    time: Option<f64>,
    /// Show the histories at the probes
    #[arg(long, conflicts_with_all = ["cut", "time", "animate"])]
    probes: bool,
    /// Show the energy in each material, and the outflow through each side, over time
    #[arg(long, conflicts_with_all = ["cut", "time", "animate", "probes"])]
    ledger: bool,
    /// Show the histories of the detectors
    #[arg(long, conflicts_with_all = ["cut", "time", "animate", "probes", "ledger", "spectrum", "opacity"])]
    detectors: bool,
    /// Show the images of the detectors; --field image:NAME shows one
    #[arg(long, alias = "images", conflicts_with_all = ["cut", "probes", "ledger", "spectrum", "opacity", "detectors"])]
    image: bool,
    /// Show one line of each image against time: y=0, unless --cut gives an x or a y of the image
    #[arg(long, conflicts_with_all = ["time", "animate", "probes", "ledger", "spectrum", "opacity", "detectors", "image"])]
    streak: bool,
    /// Show the spectra at the probes and the detectors and through the sides, beside Planck's
    #[arg(long, alias = "spectra", conflicts_with_all = ["cut", "field", "probes", "ledger"])]
    spectrum: bool,
    /// Show the opacities of the materials against the photon energy
    #[arg(long, alias = "opacities", conflicts_with_all = ["cut", "field", "time", "animate", "probes", "ledger", "spectrum"])]
    opacity: bool,
    /// Show the position of matter that moves against time
    #[arg(long, conflicts_with_all = ["cut", "field", "log", "time", "animate", "probes", "ledger", "spectrum", "opacity", "detectors", "image", "streak"])]
    paths: bool,
    /// Make an animated PNG with a frame for each snapshot
    #[arg(long, conflicts_with = "time")]
    animate: bool,
    /// The PNG file to write [default: the first free one of DIR/plot.png, DIR/plot-2.png, ...]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn parse_cut(text: &str) -> Result<(String, f64), String> {
    let parts = text.split_once('=').and_then(|(axis, position)| {
        Some((
            ["x", "y", "z", "r"].into_iter().find(|name| *name == axis.trim())?.to_owned(),
            position.trim().parse().ok()?,
        ))
    });
    parts.ok_or_else(|| "a cut has the form y=3.5".into())
}

pub fn plot(arguments: &Arguments) -> Result<(), Stop> {
    let mut picture =
        arguments.cut.iter().fold(Picture::new().log(arguments.log), |picture, (axis, at)| {
            picture.cut_along(axis, *at)
        });
    picture = arguments.field.iter().fold(picture, |picture, name| picture.field(name));
    picture = arguments.time.into_iter().fold(picture, Picture::time);
    picture = if arguments.probes { picture.probes() } else { picture };
    picture = if arguments.ledger { picture.ledger() } else { picture };
    picture = if arguments.detectors { picture.detectors() } else { picture };
    picture = if arguments.image { picture.images() } else { picture };
    picture = if arguments.streak { picture.streak() } else { picture };
    picture = if arguments.paths { picture.paths() } else { picture };
    picture = if arguments.spectrum { picture.spectra() } else { picture };
    picture = if arguments.opacity { picture.opacities() } else { picture };
    picture = if arguments.animate { picture.animated() } else { picture };
    arguments.out.iter().try_for_each(|path| check_ending("--out", path))?;
    let bytes = picture.draw(&arguments.folders)?;
    let numbered = |number: u32| {
        arguments.folders[0].join(if number == 1 {
            "plot.png".into()
        } else {
            format!("plot-{number}.png")
        })
    };
    let path = arguments
        .out
        .clone()
        .or_else(|| (1..).map(numbered).find(|path| !path.exists()))
        .unwrap_or_default();
    write(&path, &bytes)
}

/// Refuses a name for a picture that does not say what it is.
pub fn check_ending(flag: &str, path: &Path) -> Result<(), Stop> {
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png")) {
        return Ok(());
    }
    Err(Stop::Refused(format!("{flag}: the picture is a PNG, so its name must end in .png")))
}

pub fn write(path: &Path, picture: &[u8]) -> Result<(), Stop> {
    std::fs::write(path, picture)
        .map_err(|error| Stop::Failed(format!("cannot write {}: {error}", path.display())))?;
    tracing::info!("wrote {}", path.display());
    Ok(())
}
