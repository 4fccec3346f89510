//! What a binary leaves: the picture, the data of its curves, and its claims as numbers.

use std::fs;
use std::path::Path;
use std::process::Command;

use radpn_plot::{Figure, Panel};
use serde::{Deserialize, Serialize};

use crate::Result;

/// A statement about a figure, as a number and the range in which it is true.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    what: String,
    value: f64,
    at_least: Option<f64>,
    at_most: Option<f64>,
    holds: bool,
    /// Whether it is known not to hold.
    differs: bool,
}

impl Claim {
    /// The value is no more than a bound.
    pub fn at_most(what: impl Into<String>, value: f64, bound: f64) -> Self {
        Self {
            what: what.into(),
            value,
            at_least: None,
            at_most: Some(bound),
            holds: value <= bound,
            differs: false,
        }
    }

    /// The value is no less than a bound.
    pub fn at_least(what: impl Into<String>, value: f64, bound: f64) -> Self {
        Self {
            what: what.into(),
            value,
            at_least: Some(bound),
            at_most: None,
            holds: value >= bound,
            differs: false,
        }
    }

    /// A figure that is reported, with no bound on it.
    pub fn measured(what: impl Into<String>, value: f64) -> Self {
        Self {
            what: what.into(),
            value,
            at_least: None,
            at_most: None,
            holds: value.is_finite(),
            differs: false,
        }
    }

    /// Marks a claim of the paper that is known not to hold.
    pub fn known_to_differ(self) -> Self {
        Self { differs: true, ..self }
    }

    fn line(&self) -> String {
        let bounds = [("at least", self.at_least), ("at most", self.at_most)];
        let bound: String = bounds
            .iter()
            .filter_map(|(words, bound)| Some(format!("{words} {:?}", (*bound)?)))
            .collect();
        let value = if self.value == 0.0 {
            "0".into()
        } else if (1e-3..1e5).contains(&self.value.abs()) {
            format!("{:.4}", self.value)
        } else {
            format!("{:.1e}", self.value)
        };
        if bound.is_empty() {
            return format!("{}: {value}", self.what);
        }
        format!(
            "{} {}: {value} ({bound})",
            if self.holds { "holds:" } else { "does not hold:" },
            self.what
        )
    }
}

/// The `.json` file of a figure.
#[derive(Serialize, Deserialize)]
struct Record {
    format: u32,
    title: String,
    /// The time to make it with none of its runs on disk.
    seconds: f64,
    claims: Vec<Claim>,
    runs: Vec<String>,
}

/// A figure or a table.
#[derive(Default)]
pub struct Report {
    title: String,
    figure: Option<Figure>,
    table: Vec<Vec<String>>,
    claims: Vec<Claim>,
}

impl Report {
    /// A figure whose panels are lettered, and laid out `columns` to a row.
    pub fn figure(title: &str, columns: usize, panels: impl IntoIterator<Item = Panel>) -> Self {
        let mut panels: Vec<_> = panels.into_iter().collect();
        if panels.len() > 1 {
            panels = panels
                .into_iter()
                .zip('a'..)
                .map(|(panel, letter)| panel.prefixed(&format!("({letter}) ")))
                .collect();
        }
        Self {
            title: title.into(),
            figure: Some(Figure::new(columns, panels).heading(title)),
            ..Self::default()
        }
    }

    /// A table, whose first row names the columns.
    pub fn table(title: &str, table: Vec<Vec<String>>) -> Self {
        Self { title: title.into(), table, ..Self::default() }
    }

    /// Adds claims.
    pub fn claims(mut self, claims: impl IntoIterator<Item = Claim>) -> Self {
        self.claims.extend(claims);
        self
    }

    pub(crate) fn write(
        self,
        folder: &Path,
        name: &str,
        runs: Vec<String>,
        seconds: f64,
    ) -> Result<()> {
        fs::create_dir_all(folder)?;
        let file = |ending: &str| folder.join(format!("{name}.{ending}"));
        let mut data = csv::Writer::from_path(file("csv"))?;
        println!("{}", self.title);
        for row in &self.table {
            println!(
                "{}",
                row.iter()
                    .zip(&self.table[0])
                    .map(|(cell, head)| format!("{cell:>0$}", head.len().max(8) + 2))
                    .collect::<String>()
            );
            data.write_record(row)?;
        }
        if let Some(figure) = &self.figure {
            fs::write(file("png"), figure.to_png()?)?;
            data.write_record(["panel", "curve", "x", "y"])?;
            figure
                .points()
                .try_for_each(|(panel, curve, [x, y])| data.serialize((panel, curve, x, y)))?;
        }
        data.flush()?;
        self.claims.iter().for_each(|claim| println!("  {}", claim.line()));
        // This file comes last, so it marks a figure that is whole.
        let record = Record { format: 1, title: self.title, seconds, claims: self.claims, runs };
        fs::write(file("json"), serde_json::to_string_pretty(&record)? + "\n")?;
        println!("  wrote {}", file("*").display());
        Ok(())
    }
}

/// For tests: runs binaries in their quick form into one folder, and panics unless each has claims
/// and all of them hold, but for those that are known to differ.
pub fn assert_claims_hold(folder: &Path, binaries: &[&str]) {
    for binary in binaries {
        let output = Command::new(binary)
            .arg("--quick")
            .arg("--out")
            .arg(folder)
            .output()
            .expect("the binary starts");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    let files =
        fs::read_dir(folder).expect("the folder exists").flatten().map(|entry| entry.path());
    let records: Vec<_> =
        files.filter(|file| file.extension().is_some_and(|ending| ending == "json")).collect();
    assert!(records.len() >= binaries.len());
    for file in records {
        let record: Record =
            serde_json::from_slice(&fs::read(file).expect("it can be read")).expect("it is JSON");
        let lines: Vec<_> = record.claims.iter().map(Claim::line).collect();
        assert!(
            !lines.is_empty() && record.claims.iter().all(|claim| claim.holds != claim.differs),
            "{}: {lines:#?}",
            record.title
        );
    }
}
