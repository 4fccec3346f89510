//! The `[mesh]` table.

use radpn_mesh::{Grid, GridError, Mesh, Refinement};
use radpn_physics::Refusal;

use super::document::Mark;
use super::file::{MeshTable, RefineEntry};
use super::values::{Edges, List};
use super::{Document, InputError, field, table, text};

impl Document {
    /// The mesh before any refinement.
    pub(crate) fn stated_mesh(&self, table: &MeshTable) -> Result<Mesh, InputError> {
        let refuse = |key: &str, cause: &str| {
            Err(self.point(Refusal::new(format!("mesh.{key}"), cause), Mark::Value))
        };
        let geometry = table.geometry.map(|geometry| geometry.0).unwrap_or_default();
        let mesh = match (&table.edges, &table.lower, &table.upper, &table.cells) {
            (Some(List(edges)), None, None, None) => Mesh::new(geometry, &self.edges(edges)?),
            (Some(_), ..) => {
                return refuse("edges", "give either `edges`, or `lower`, `upper` and `cells`");
            }
            (None, Some(lower), Some(upper), Some(cells)) => {
                let cells: Vec<_> = cells.0.iter().map(|count| count.0).collect();
                Grid::new(&lower.0, &upper.0, &cells).and_then(|grid| Mesh::uniform(geometry, grid))
            }
            (None, None, ..) => return refuse("lower", "is missing, and so is `edges`"),
            (None, _, None, _) => return refuse("upper", "is missing"),
            (None, ..) => return refuse("cells", "is missing"),
        };
        mesh.map_err(|error| self.point(error.into(), Mark::Value))
    }

    fn edges(&self, entries: &[Edges]) -> Result<Vec<Vec<f64>>, InputError> {
        let single =
            |entry: &Edges| if let Edges::Single(edge) = entry { Some(*edge) } else { None };
        if let Some(edges) = entries.iter().map(single).collect() {
            return Ok(vec![edges]);
        }
        let of_axis =
            |(axis, entry): (usize, &Edges)| {
                let key = format!("mesh.edges[{axis}]");
                match entry {
                    Edges::Listed(edges) => Ok(edges.clone()),
                    Edges::File(name) => self.edges_in_file(&key, name),
                    Edges::Single(_) => Err(self
                        .explain(Refusal::new(key, "must be a list of edges, or a file's name"))),
                }
            };
        entries.iter().enumerate().map(of_axis).collect()
    }

    fn edges_in_file(&self, key: &str, name: &str) -> Result<Vec<f64>, InputError> {
        let path = self.beside(name);
        let unreadable =
            |cause| self.explain(Refusal::new(key, format!("{} {cause}", path.display())));
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npy")) {
            return field::read_list(&path).map_err(unreadable);
        }
        let text = text::read(&path).map_err(unreadable)?;
        table::parse_column(&text).map_err(|error| {
            InputError::from(Refusal::new(key, error.cause)).at(
                &path.display().to_string(),
                &text,
                error.offset,
            )
        })
    }

    /// A mesh with the refinements that a file lists.
    pub(crate) fn refined_mesh(
        &self,
        mesh: &Mesh,
        entries: &[RefineEntry],
    ) -> Result<Mesh, InputError> {
        let refinement = |(index, entry): (usize, &RefineEntry)| {
            let axis = mesh.axis_names().iter().position(|name| *name == entry.axis.trim());
            let plain = Refinement::new(
                axis.unwrap_or(usize::MAX),
                entry.at,
                entry.width.unwrap_or(f64::INFINITY),
            );
            let grown = entry.growth.into_iter().fold(plain, Refinement::growth);
            let refinement =
                entry.side.and_then(|side| side.0.0).into_iter().fold(grown, Refinement::toward);
            refinement.check(mesh).map(|()| refinement).map_err(
                |GridError { key, cause, .. }| {
                    self.explain(Refusal::new(format!("mesh.refine[{index}].{key}"), cause))
                },
            )
        };
        let refinements: Vec<_> =
            entries.iter().enumerate().map(refinement).collect::<Result<_, _>>()?;
        mesh.refined(&refinements).map_err(|error| self.explain(error.into()))
    }
}
