//! The tables, fields and opacity files that a problem file names.

use std::collections::BTreeMap;
use std::sync::Arc;

use radpn_formula::{Scope, Table};
use radpn_mesh::Mesh;
use radpn_physics::{Model, OpacityData, OpacityTable, Refusal, Substance, Warning, cell_field};

use super::document::Mark;
use super::file::{PlanckMean, ProblemFile, TableEntry};
use super::values::{Column, Named};
use super::{Attachment, Document, InputError, field, opacity, table, text};

/// What a run must know of the user's data, besides its use in formulas.
#[derive(Clone, Debug, Default)]
pub struct Data {
    /// Each table under its name.
    pub tables: Vec<(String, Arc<Table>)>,
    /// Each opacity file under its name.
    pub opacities: Vec<(String, OpacityTable)>,
    /// The user's own substances.
    pub substances: Vec<Substance>,
    /// A checksum of the values under each key, which tells a resumed run whether they changed.
    pub checksums: BTreeMap<String, u32>,
    /// Whether some coefficient is a function, of which the document has only a name.
    pub has_functions: bool,
    /// What looks like a mistake in the way that the file is written.
    pub warnings: Vec<Warning>,
}

pub(super) fn checksum(values: &[f64]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    values.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
    hasher.finalize()
}

impl Data {
    /// Does some work whose use of a table beyond its range is no cause for a warning.
    pub fn unwatched<T>(&self, work: impl FnOnce() -> T) -> T {
        let before: Vec<_> = self.tables.iter().map(|(_, table)| table.exceeded()).collect();
        let result = work();
        self.tables.iter().zip(before).for_each(|((_, table), was)| table.restore_exceeded(was));
        result
    }
}

impl Document {
    /// The names that formulas may use: parameters, tables and fields.
    pub(crate) fn scope(
        &self,
        file: &ProblemFile,
        mesh: &Mesh,
    ) -> Result<(Scope, Data), InputError> {
        let (mut scope, mut data) =
            (Scope::with_coordinates(mesh.geometry().axis_names()), Data::default());
        if file.model.0 == Model::Multigroup {
            scope = scope.with_photon_energy();
        }
        self.note_attachments(&mut data);
        let bad_name = |key: &str, cause: String| self.point(Refusal::new(key, cause), Mark::Name);
        for (name, &value) in &file.parameters {
            let defined = if value.is_finite() {
                scope.define_number(name, value)
            } else {
                Err("must be finite".into())
            };
            defined.map_err(|cause| bad_name(&format!("parameters.{name}"), cause))?;
        }
        for (name, entry) in &file.tables {
            let (key, log) = (
                format!("tables.{name}"),
                entry.interpolation.map_or([false; 2], |choice| choice.0.0),
            );
            let rows = self.table_rows(&key, entry, log)?;
            let table = Arc::new(Table::new(&rows, log));
            scope.define_table(name, table.clone()).map_err(|cause| bad_name(&key, cause))?;
            data.checksums
                .insert(key, checksum(&[rows.as_flattened(), &log.map(f64::from)].concat()));
            data.tables.push((name.clone(), table));
        }
        for (name, path) in &file.fields {
            let key = format!("fields.{name}");
            let values = match self.attachment(path) {
                Some(Attachment::Array { shape, values }) => field::of_array(shape, values, mesh),
                Some(Attachment::Function { .. }) => {
                    Err("must be an array; give a function as the coefficient itself".into())
                }
                None => {
                    let path = self.beside(path);
                    field::read(&path, mesh).map_err(|cause| format!("{} {cause}", path.display()))
                }
            };
            let values = values.map_err(|cause| self.explain(Refusal::new(&key, cause)))?;
            data.checksums.insert(key.clone(), checksum(&values));
            scope
                .define_field(name, cell_field(mesh, values))
                .map_err(|cause| bad_name(&key, cause))?;
        }
        for (name, entry) in &file.opacities {
            let key = format!("opacities.{name}");
            let table =
                opacity::read(&key, &self.beside(&entry.file), entry.atomic_mass, |refusal| {
                    self.explain(refusal)
                })?;
            let OpacityData {
                temperatures,
                densities,
                edges,
                by_group: [a, b],
                gray: [c, d],
                energy,
                ..
            } = table.data();
            data.checksums.insert(
                key,
                checksum(&[&temperatures[..], densities, edges, a, b, c, d, energy].concat()),
            );
            let table = match entry.planck {
                Some(Named(PlanckMean::Emission)) => table.by_emission().ok_or_else(|| {
                    self.explain(Refusal::new(
                        format!("opacities.{name}.planck"),
                        "this file has no opacities for emission",
                    ))
                })?,
                _ => table,
            };
            data.opacities.push((name.clone(), table));
        }
        if let Some(path) = &file.substances {
            data.substances = super::read_substances(&self.beside(path))?;
            data.checksums.insert(
                "substances".into(),
                checksum(&super::substances::numbers(&data.substances)),
            );
        }
        Ok((scope, data))
    }

    fn table_rows(
        &self,
        key: &str,
        entry: &TableEntry,
        log: [bool; 2],
    ) -> Result<Vec<[f64; 2]>, InputError> {
        let file = match (&entry.file, &entry.rows) {
            (Some(file), None) => file,
            (None, Some(rows)) => {
                let text: String = rows
                    .iter()
                    .map(|[argument, value]| format!("{argument:e} {value:e}\n"))
                    .collect();
                let parsed = table::parse(key.trim_start_matches("tables."), &text, None, log);
                return parsed.map_err(|error| {
                    self.explain(Refusal::new(format!("{key}.rows"), error.cause))
                });
            }
            _ => {
                return Err(
                    self.explain(Refusal::new(format!("{key}.file"), "give either this or `rows`"))
                );
            }
        };
        let path = self.beside(file);
        if entry.columns.iter().flatten().any(|column| matches!(column, Column::Number(0))) {
            return Err(
                self.explain(Refusal::new(format!("{key}.columns"), "columns count from 1"))
            );
        }
        let name = path.display().to_string();
        let text = self.attachment(file).map_or_else(|| text::read(&path), Attachment::as_table);
        let text = text.map_err(|cause| {
            self.explain(Refusal::new(format!("{key}.file"), format!("{name} {cause}")))
        })?;
        let columns = entry.columns.as_ref().map(|columns| table::find_columns(&text, columns));
        let rows = columns.transpose().and_then(|columns| {
            table::parse(key.trim_start_matches("tables."), &text, columns, log)
        });
        rows.map_err(|error| {
            InputError::from(Refusal::new(key, error.cause)).at(&name, &text, error.offset)
        })
    }
}
