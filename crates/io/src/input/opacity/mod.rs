//! Opacity files, which are told apart by their content.

mod elements;
mod ionmix;
#[cfg(test)]
mod tests;
mod tops;

use std::path::Path;

use radpn_physics::{OpacityData, OpacityTable, Refusal};

use super::{InputError, text};

/// The largest file, and the most points in one of its grids.
const LARGEST_MIB: u64 = 512;
const MOST_POINTS: usize = 20_000;

/// What is wrong with a file, and the byte at which it shows.
#[derive(Debug)]
struct Damage {
    offset: usize,
    cause: String,
}

fn damage<T>(offset: usize, cause: impl Into<String>) -> Result<T, Damage> {
    Err(Damage { offset, cause: cause.into() })
}

/// The lines that are not blank, each with its offset.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.lines()
        .filter(|line| !line.trim().is_empty())
        .map(|line| (line.as_ptr() as usize - text.as_ptr() as usize, line))
}

/// A finite number as Fortran writes it, which leaves out the E before an exponent of three digits.
fn number(word: &str) -> Option<f64> {
    let parsed = word.parse().or_else(|_| {
        let mut word = word.replace(['D', 'd'], "E");
        if let Some(sign) = word
            .rfind(['+', '-'])
            .filter(|&sign| word[..sign].ends_with(|c: char| c.is_ascii_digit()))
        {
            word.insert(sign, 'E');
        }
        word.parse::<f64>()
    });
    parsed.ok().filter(|value| value.is_finite())
}

/// Refuses a grid that does not rise from 0 or above.
fn check_grid(what: &str, grid: &[f64], offset: impl Fn(usize) -> usize) -> Result<(), Damage> {
    let is_wrong = |&index: &usize| {
        !(1e-100..1e100).contains(&grid[index]) && (grid[index] != 0.0 || grid.len() == 1)
            || index > 0 && grid[index] <= grid[index - 1]
    };
    match (0..grid.len()).find(is_wrong) {
        Some(index) => damage(
            offset(index),
            format!(
                "the {what} must rise from 0 or above, but number {} is {:?}",
                index + 1,
                grid[index]
            ),
        ),
        None => Ok(()),
    }
}

/// The text of a web page, on the same lines. Any other text stays as it is.
fn without_markup(page: String) -> String {
    if !["<br", "<BR", "&nbsp;", "<pre", "<PRE"].iter().any(|mark| page.contains(mark)) {
        return page;
    }
    let mut parts = page.split('<');
    let mut text = String::from(parts.next().unwrap_or_default());
    for (tag, rest) in parts.map(|part| part.split_once('>').unwrap_or(("", part))) {
        text.extend(tag.matches('\n'));
        if tag.to_lowercase().starts_with("br")
            && !text.ends_with('\n')
            && !rest.starts_with(['\r', '\n'])
        {
            text.push('\n');
        }
        text += rest;
    }
    ["&nbsp;", "&#160;"].iter().fold(text, |text, space| text.replace(space, " "))
}

fn parse(text: &str, atomic_mass: Option<f64>) -> Result<OpacityData, Damage> {
    match tops::start(text) {
        Some(start) if atomic_mass.is_some() => {
            damage(start, "a TOPS file has densities of mass, so `atomic_mass` has no use")
        }
        Some(start) => tops::parse(text, start),
        None if ionmix::fits(text) => ionmix::parse(text, atomic_mass),
        None => damage(
            0,
            "is neither the text of LANL's TOPS, which has a line `Number of T =`, nor an IONMIX file, which starts with two counts",
        ),
    }
}

/// `explain` places what is wrong with the entry `key` itself.
pub(super) fn read(
    key: &str,
    path: &Path,
    atomic_mass: Option<f64>,
    explain: impl Fn(Refusal) -> InputError,
) -> Result<OpacityTable, InputError> {
    let (name, own) = (path.display().to_string(), |part: &str| {
        format!("{key}.{part}").trim_start_matches('.').to_owned()
    });
    atomic_mass
        .map_or(Ok(()), |mass| Refusal::unless_positive(&own("atomic_mass"), mass))
        .map_err(&explain)?;
    let text = text::read_up_to(path, LARGEST_MIB)
        .map_err(|cause| explain(Refusal::new(own("file"), format!("{name} {cause}"))))?;
    let text = without_markup(text);
    let placed = |Damage { offset, cause }| {
        InputError::from(Refusal::new(key, cause)).at(&name, &text, Some(offset))
    };
    parse(&text, atomic_mass).map(OpacityTable::new).map_err(placed)
}

/// Reads the text of LANL's TOPS, or an IONMIX file. For the latter, `atomic_mass` replaces the mean mass of its
/// elements, in atomic units.
pub fn read_opacities(
    path: impl AsRef<Path>,
    atomic_mass: Option<f64>,
) -> Result<OpacityTable, InputError> {
    read("", path.as_ref(), atomic_mass, InputError::from)
}
