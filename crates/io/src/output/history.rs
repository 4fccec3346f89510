//! `probes.csv`, `ledger.csv` and `spectra.csv`: values over time.

use std::io::{self, Read, Write};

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

    /// The names of the columns, starting with `time`.
    pub fn names(&self) -> &[String] {
        &self.names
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
