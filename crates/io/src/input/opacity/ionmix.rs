//! IONMIX files, in eV, ions per cm³, cm²/g and J/g.
//!
//! Four lines give the counts of temperatures and densities, the elements, their fractions, and the count of groups.
//! Blocks of numbers follow in fields of 12 characters, each from a new line: the two grids, 12 or 13 tables of the
//! equation of state, the edges, and the Rosseland, absorption and emission opacities. T runs fastest, then the density.
//!
//! In the older layout the fourth line also gives the grids, which are even in the logarithm, and the equation of state
//! has four tables.

use radpn_physics::OpacityData;

use super::{Damage, MOST_POINTS, check_grid, damage, elements, lines, number};

const FIELD: usize = 12;
const PER_LINE: usize = 4;
const AVOGADRO: f64 = 6.022_140_76e23;
/// The tables of the equation of state, without the optional one, and those that add up to the energy.
const STATE_TABLES: (usize, &[usize]) = (12, &[6, 7]);
const OLDER_STATE_TABLES: (usize, &[usize]) = (4, &[1]);

fn counts(line: &str) -> Option<Vec<usize>> {
    line.split_whitespace().map(|word| word.parse().ok()).collect()
}

pub(super) fn fits(text: &str) -> bool {
    lines(text).next().and_then(|line| counts(line.1)).is_some_and(|counts| counts.len() == 2)
}

/// The lines after the heading.
struct Blocks<'a> {
    lines: &'a [(usize, &'a str)],
    end: usize,
}

impl Blocks<'_> {
    /// The next block, and the offset of its first line.
    fn take(&mut self, what: &str, count: usize, least: f64) -> Result<(Vec<f64>, usize), Damage> {
        let Some((own, rest)) = self.lines.split_at_checked(count.div_ceil(PER_LINE)) else {
            return damage(self.end, format!("the file ends within the {what}"));
        };
        let mut values = Vec::with_capacity(count);
        for &(offset, line) in own {
            let (wanted, line) = ((count - values.len()).min(PER_LINE), line.trim_end());
            if line.len() != wanted * FIELD || !line.is_ascii() {
                return damage(
                    offset,
                    format!(
                        "this line of the {what} must have {wanted} numbers of {FIELD} characters each"
                    ),
                );
            }
            for start in (0..line.len()).step_by(FIELD) {
                match number(line[start..start + FIELD].trim()) {
                    Some(value) if value >= least => values.push(value),
                    Some(_) => {
                        return damage(offset + start, format!("the {what} cannot be negative"));
                    }
                    None => {
                        return damage(
                            offset + start,
                            format!("this is not a number, but belongs to the {what}"),
                        );
                    }
                }
            }
        }
        self.lines = rest;
        Ok((values, own[0].0))
    }
}

/// The mean mass of an ion, from the two lines about the elements.
fn mean_mass(heading: &[(usize, &str)]) -> Result<f64, Damage> {
    let [numbers, fractions] = [heading[1].1, heading[2].1].map(|line| {
        line.rsplit(':')
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .map(number)
            .collect::<Option<Vec<_>>>()
            .unwrap_or_default()
    });
    let masses: Option<Vec<_>> = numbers.into_iter().map(elements::mass).collect();
    let Some(masses) = masses.filter(|masses| !masses.is_empty()) else {
        return damage(
            heading[1].0,
            "these are not the atomic numbers of elements; give `atomic_mass`",
        );
    };
    let sum: f64 = fractions.iter().sum();
    if fractions.len() != masses.len()
        || sum <= 0.0
        || fractions.iter().any(|&fraction| fraction < 0.0)
    {
        return damage(
            heading[2].0,
            "these are not a fraction for each element; give `atomic_mass`",
        );
    }
    Ok(masses.iter().zip(fractions).map(|(mass, fraction)| mass * fraction / sum).sum())
}

/// The older fourth line: the step and the start of log₁₀ of the density, the same of T, and then the count of groups.
fn logarithmic_grids(line: &str) -> Option<([f64; 4], &str)> {
    let (fields, rest) = line.split_at_checked(4 * FIELD)?;
    let numbers: Option<Vec<_>> =
        (0..4).map(|k| number(fields.get(k * FIELD..(k + 1) * FIELD)?.trim())).collect();
    Some((numbers?.try_into().ok()?, rest))
}

pub(super) fn parse(text: &str, atomic_mass: Option<f64>) -> Result<OpacityData, Damage> {
    let (all, end) = (lines(text).collect::<Vec<_>>(), text.trim_end().len());
    let Some((heading, body)) = all.split_at_checked(4) else {
        return damage(end, "the file ends within its heading");
    };
    let older = logarithmic_grids(heading[3].1);
    let texts = [heading[0].1, "", "", older.map_or(heading[3].1, |older| older.1)];
    let sizes = |line: usize, count: usize| match counts(texts[line]) {
        Some(sizes)
            if sizes.len() == count
                && sizes.iter().all(|size| (1..=MOST_POINTS).contains(size)) =>
        {
            Ok(sizes)
        }
        _ => damage(
            heading[line].0,
            format!("this line must have {count} count(s) from 1 to {MOST_POINTS}"),
        ),
    };
    let (grids, groups) = (sizes(0, 2)?, sizes(3, 1)?[0]);
    let (mass, points) = (atomic_mass.map_or_else(|| mean_mass(heading), Ok)?, grids[0] * grids[1]);

    let mut blocks = Blocks { lines: body, end };
    let grid =
        |blocks: &mut Blocks<'_>, what: &str, count: usize, unit: f64, rule: Option<[f64; 2]>| {
            let (mut values, offset) = match rule {
                Some([step, start]) => (
                    (0..count).map(|i| 10_f64.powf(start + step * i as f64)).collect(),
                    heading[3].0,
                ),
                None => blocks.take(what, count, 0.0)?,
            };
            // The first group reaches to 0 in any case.
            if let ("edges of the groups", [first @ 0.0, second, ..]) = (what, &mut values[..]) {
                *first = 1e-3 * *second;
            }
            values.iter_mut().for_each(|value| *value *= unit);
            check_grid(what, &values, |_| offset).map(|()| values)
        };
    let rule = |first: usize| older.map(|(numbers, _)| [numbers[first], numbers[first + 1]]);
    let (tables, energies) = if older.is_some() { OLDER_STATE_TABLES } else { STATE_TABLES };
    let temperatures = grid(&mut blocks, "temperatures", grids[0], 1e-3, rule(2))?;
    let densities = grid(&mut blocks, "densities", grids[1], mass / AVOGADRO, rule(0))?;
    let state = (0..tables)
        .map(|_| Ok(blocks.take("equation of state", points, f64::MIN)?.0))
        .collect::<Result<Vec<_>, _>>()?;
    // Only the length of the file shows the table of entropy, which some have.
    let rest = (groups + 1).div_ceil(PER_LINE) + 3 * (groups * points).div_ceil(PER_LINE);
    if older.is_none() && blocks.lines.len() == rest + points.div_ceil(PER_LINE) {
        blocks.take("equation of state", points, f64::MIN)?;
    }
    let edges = grid(&mut blocks, "edges of the groups", groups + 1, 1e-3, None)?;
    let (rosseland, offset) = blocks.take("Rosseland opacities", groups * points, 0.0)?;
    let absorption = blocks.take("absorption opacities", groups * points, 0.0)?.0;
    let emission = blocks.take("emission opacities", groups * points, 0.0)?.0;
    if let Some((offset, _)) = blocks.lines.first() {
        return damage(*offset, "the tables have ended, but the file goes on");
    } else if rosseland.iter().chain(&absorption).all(|&value| value == 0.0) {
        return damage(offset, "all the opacities are 0; this file has only an equation of state");
    }

    // From the group running slowest and T fastest, to the other way round.
    let reorder = |table: &[f64]| {
        let groups = table.len() / points;
        (0..table.len())
            .map(|i| {
                table
                    [i % groups * points + i / groups % grids[1] * grids[0] + i / groups / grids[1]]
            })
            .collect::<Vec<_>>()
    };
    let energy: Vec<_> = (0..points)
        .map(|point| energies.iter().map(|&table| state[table][point]).sum::<f64>())
        .collect();
    let rises = grids[0] > 1
        && energy.chunks(grids[0]).all(|along| along.is_sorted() && along[0] < along[grids[0] - 1]);
    Ok(OpacityData {
        temperatures,
        densities,
        edges,
        by_group: [reorder(&absorption), reorder(&rosseland)],
        gray: Default::default(),
        energy: if rises { reorder(&energy) } else { Vec::new() },
        // A table of zeros only fills the place.
        emission: if emission.iter().any(|&value| value > 0.0) {
            reorder(&emission)
        } else {
            Vec::new()
        },
        off_table: Vec::new(),
    })
}
