//! `probes.csv`, `detectors.csv`, `ledger.csv` and `spectra.csv`: values over time.

use std::io::{self, Read, Write};

/// How the names of rates begin.
const RATES: [&str; 2] = ["flux_", "leaving_power_"];

/// A table whose first column is the time. A user's name stands after a quantity's, as in `FIELD:PROBE`,
/// so that a spreadsheet never takes it for a formula.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    names: Vec<String>,
    /// Row by row.
    #[doc(hidden)]
    pub values: Vec<f64>,
}

impl History {
    /// A table with no rows, and these columns after the time.
    #[doc(hidden)]
    pub fn new(names: impl Iterator<Item = String>) -> Self {
        Self { names: ["time".into()].into_iter().chain(names).collect(), values: Vec::new() }
    }

    /// The names of the columns, starting with `time`, but for the rates at their end.
    pub fn names(&self) -> &[String] {
        let is_amount = |name: &String| !RATES.iter().any(|rate| name.starts_with(rate));
        &self.names[..self.names.partition_point(is_amount)]
    }

    /// The same with those, which are `flux_x:PROBE` and the like, or `leaving_power_GROUP:SIDE`.
    pub fn all_names(&self) -> &[String] {
        &self.names
    }

    /// Completes rows that an earlier format kept without their rates.
    #[doc(hidden)]
    pub fn pad_rates(&mut self) {
        let (had, missing) =
            (self.names().len(), vec![f64::NAN; self.names.len() - self.names().len()]);
        self.values = self.values.chunks(had).flat_map(|row| [row, &missing].concat()).collect();
    }

    /// One column.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let index = self.names.iter().position(|known| known == name)?;
        Some(self.values.iter().skip(index).step_by(self.names.len()).copied().collect())
    }

    pub(crate) fn write(&self, file: impl Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(file);
        table.write_record(&self.names)?;
        self.values.chunks(self.names.len()).try_for_each(|row| table.serialize(row))?;
        table.flush()
    }

    pub(crate) fn read(file: impl Read) -> io::Result<Self> {
        let mut table = csv::Reader::from_reader(file);
        let names = table.headers()?.iter().map(String::from).collect();
        Ok(Self {
            names,
            values: table.deserialize::<Vec<f64>>().collect::<Result<Vec<_>, _>>()?.concat(),
        })
    }
}
