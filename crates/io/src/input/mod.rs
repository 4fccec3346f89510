//! From the bytes of a problem file to a problem: decode, parse, override, deserialise, resolve.

mod data;
mod document;
mod error;
mod field;
mod file;
mod groups;
mod json;
mod key;
mod mesh;
mod opacity;
mod resolve;
mod schema;
mod table;
mod text;
mod values;

pub use data::Data;
pub use document::Document;
pub use error::InputError;
pub use opacity::read_opacities;
pub use resolve::Case;
pub use schema::schema;
pub(crate) use values::Named;
