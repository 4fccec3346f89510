//! From the bytes of a problem file to a problem: decode, parse, override, deserialise, resolve.

mod document;
mod error;
mod file;
mod key;
mod resolve;
mod text;
mod values;

pub use document::Document;
pub use error::InputError;
pub use resolve::Case;
