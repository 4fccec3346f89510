//! Arrays and functions that a program hands over with a problem. A name stands for each in the document.

use std::fmt;
use std::sync::Arc;

use radpn_physics::BatchFunction;

/// What a name stands for.
#[derive(Clone)]
pub enum Attachment {
    /// An array.
    Array {
        /// Its shape, as NumPy gives it.
        shape: Vec<usize>,
        /// Its values, with the last index running fastest.
        values: Arc<[f64]>,
    },
    /// A function.
    Function {
        /// Each is a name that a formula could use.
        arguments: Vec<String>,
        /// It takes them in that order.
        function: BatchFunction,
    },
}

impl Attachment {
    /// The text of a table file with the rows of an array.
    pub(crate) fn as_table(&self) -> Result<String, String> {
        match self {
            Self::Array { shape, values } if shape.len() == 2 && shape[1] >= 2 => {
                let line = |row: &[f64]| {
                    row.iter().map(|value| format!("{value:?} ")).collect::<String>() + "\n"
                };
                Ok(values.chunks(shape[1]).map(line).collect())
            }
            _ => Err("must be an array with a row for each entry, and two columns".into()),
        }
    }
}

impl fmt::Debug for Attachment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Array { shape, .. } => write!(f, "array of shape {shape:?}"),
            Self::Function { arguments, .. } => write!(f, "function of {arguments:?}"),
        }
    }
}
