//! From the bytes of a problem file to a problem: decode, parse, override, deserialise, resolve.

mod attachment;
mod data;
mod document;
mod error;
mod field;
mod file;
mod flow;
mod groups;
mod json;
mod key;
mod mesh;
mod method;
mod opacity;
mod rays;
mod resolve;
mod schema;
mod substances;
mod table;
mod text;
mod values;

pub use attachment::Attachment;
pub use data::Data;
pub use document::Document;
pub use error::InputError;
pub use field::check_shape;
pub(crate) use file::PhotonUnit;
pub use method::{method_of, method_table};
pub use opacity::read_opacities;
pub use resolve::{Case, MeshPlan};
pub use schema::schema;
pub use substances::read_substances;
pub(crate) use values::Named;
