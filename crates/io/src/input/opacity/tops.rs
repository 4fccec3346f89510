//! The text that LANL's TOPS returns, in keV, g/cm³ and cm²/g. It is read by its headings, since a page that
//! was copied has other text around it, and a warning of any length may come first.

use radpn_physics::OpacityData;

use super::{Damage, MOST_POINTS, check_grid, damage, lines, number};

/// What stands for the opacity of a group below the plasma frequency.
const FLAG: f64 = 1e10;
/// A table repeats the values of the grids, which have five digits, to within this share.
const SAME: f64 = 1e-3;

/// A line in lower case and with single spaces.
fn plain(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The offset of the first line, if there is one.
pub(super) fn start(text: &str) -> Option<usize> {
    lines(text)
        .find(|line| line.1.contains("umber") && plain(line.1).contains("number of t ="))
        .map(|line| line.0)
}

struct Reader<'a> {
    lines: &'a [(usize, &'a str)],
    end: usize,
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split_whitespace().map(number).collect()
}

impl<'a> Reader<'a> {
    fn next(&mut self, what: &str) -> Result<(usize, &'a str), Damage> {
        let Some((&line, rest)) = self.lines.split_first() else {
            return damage(self.end, format!("the file ends within the {what}"));
        };
        self.lines = rest;
        Ok(line)
    }

    /// Goes on to the next line that starts with some words, if there is one.
    fn find(&mut self, words: &str) -> bool {
        let is_heading = |line: &(usize, &str)| {
            line.1.trim_start().starts_with(char::is_alphabetic) && plain(line.1).starts_with(words)
        };
        self.lines
            .iter()
            .position(is_heading)
            .inspect(|&index| self.lines = &self.lines[index..])
            .is_some()
    }

    /// The grid of a name, if the file has one.
    fn grid(&mut self, name: &str) -> Result<Option<Vec<f64>>, Damage> {
        let what = format!("{name} grid");
        if !self.find(&format!("{what} used")) {
            return Ok(None);
        }
        let (offset, heading) = self.next(&what)?;
        let count =
            heading.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok());
        let Some(count) = count.filter(|count| (1..=MOST_POINTS).contains(count)) else {
            return damage(offset, format!("this line must give a count from 1 to {MOST_POINTS}"));
        };
        let (mut values, mut offsets) = (Vec::new(), Vec::new());
        while values.len() < count {
            let (offset, line) = self.next(&what)?;
            match numbers(line) {
                Some(more) if values.len() + more.len() <= count => values.extend(more),
                _ => {
                    return damage(
                        offset,
                        format!(
                            "the {what} has {count} numbers, of which {} come before this line",
                            values.len()
                        ),
                    );
                }
            }
            offsets.resize(values.len(), offset);
        }
        check_grid(&what, &values, |index| offsets[index]).map(|()| Some(values))
    }

    /// A heading that ends with `= place`, and a row for each value of `grid`. Its columns are that value, the
    /// Rosseland mean, the Planck mean, and `others`. Adds Planck's and Rosseland's to `means`.
    fn table(
        &mut self,
        what: &str,
        place: &[f64],
        grid: &[f64],
        others: usize,
        means: &mut [Vec<f64>; 2],
    ) -> Result<(), Damage> {
        let are_same = |a: &[f64], b: &[f64]| {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a / b - 1.0).abs() < SAME)
        };
        let (mut offset, mut heading) = self.next(what)?;
        if !heading.contains('=') && numbers(heading).is_none() {
            (offset, heading) = self.next(what)?;
        }
        if !heading
            .rsplit_once('=')
            .and_then(|parts| numbers(parts.1))
            .is_some_and(|found| are_same(&found, place))
        {
            return damage(
                offset,
                format!("the heading of the {what} at {place:?} is expected here"),
            );
        }
        for &first in grid {
            let (offset, line) = self.next(what)?;
            // A number that has lost its exponent was cut off.
            let is_whole = line.split_whitespace().all(|word| {
                word.rfind(['+', '-']).is_some_and(|sign| sign > 0 && word.len() > sign + 2)
            });
            match numbers(line).filter(|row| row.len() == 3 + others && is_whole).as_deref() {
                Some(&[own, rosseland, planck, ..])
                    if are_same(&[own], &[first]) && rosseland.min(planck) >= 0.0 =>
                {
                    means[0].push(planck);
                    means[1].push(rosseland);
                }
                _ => {
                    let cause = format!(
                        "this row of the {what} must have {} numbers like 1.2345E+00 that are not negative, the first of them {first:?}",
                        3 + others
                    );
                    return damage(offset, cause);
                }
            }
        }
        Ok(())
    }
}

/// Gives each flagged group the value of the next one above that has one, so that no flag is interpolated.
fn replace_flags(spectrum: &mut [f64]) {
    for group in (1..spectrum.len()).rev() {
        if spectrum[group - 1] == FLAG {
            spectrum[group - 1] = spectrum[group];
        }
    }
}

/// The points that a warning lists as off the tables, each with the density whose values it has.
fn off_table(all: &[(usize, &str)], data: &OpacityData) -> Vec<(usize, f64)> {
    let index =
        |grid: &[f64], value: f64| grid.iter().position(|own| (own / value - 1.0).abs() < SAME);
    let rows = all
        .iter()
        .skip_while(|line| !line.1.contains("off table"))
        .skip(1)
        .map(|line| numbers(line.1));
    // The row of headings comes first.
    let rows = rows
        .enumerate()
        .skip_while(|(number, row)| *number == 0 && row.is_none())
        .map_while(|row| row.1);
    let point = |row: Vec<f64>| {
        let [temperature, wanted, used] = row[..] else { return None };
        Some((
            index(&data.temperatures, temperature)? * data.densities.len()
                + index(&data.densities, wanted)?,
            used,
        ))
    };
    rows.filter_map(point).collect()
}

pub(super) fn parse(text: &str, start: usize) -> Result<OpacityData, Damage> {
    let (all, end) =
        (lines(text).filter(|line| line.0 >= start).collect::<Vec<_>>(), text.trim_end().len());
    let (mut reader, mut data) = (Reader { lines: &all, end }, OpacityData::default());
    for (name, grid) in [("temperature", &mut data.temperatures), ("density", &mut data.densities)]
    {
        *grid = reader
            .grid(name)?
            .map_or_else(|| damage(end, format!("the file has no {name} grid")), Ok)?;
    }
    data.off_table = off_table(&all, &data);
    data.edges = reader.grid("photon")?.unwrap_or_default();
    if reader.find("rosseland and planck opacities") {
        for &temperature in &data.temperatures {
            reader.table("gray opacities", &[temperature], &data.densities, 2, &mut data.gray)?;
        }
    } else if data.edges.len() < 2 {
        return damage(end, "the file has neither gray opacities nor at least two groups");
    }
    let [.., before, last] = data.edges[..] else {
        return Ok(OpacityData { edges: Vec::new(), ..data });
    };
    if !reader.find("multigroup opacities") {
        return damage(end, "the file has a photon grid, but ends before the multigroup opacities");
    }
    reader.next("multigroup opacities")?;
    for place in data
        .temperatures
        .iter()
        .flat_map(|&t| data.densities.iter().map(move |&density| [t, density]))
    {
        reader.table("multigroup opacities", &place, &data.edges, 0, &mut data.by_group)?;
    }
    data.by_group
        .iter_mut()
        .flat_map(|means| means.chunks_mut(data.edges.len()))
        .for_each(replace_flags);
    // The grid has only the lower edges.
    data.edges.push(last * (last / before));
    Ok(data)
}
