//! The JSON Schema of a problem file, for editors.

use std::borrow::Cow;

use radpn_method::Choice;
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::file::ProblemFile;
use super::values::{
    Column, Count, Edges, EndTime, List, NameOr, Named, Order, Quantity, Spectral,
};

/// The schema, as text. It is draft 7, which the TOML and JSON extensions of editors read.
pub fn schema() -> String {
    let generator = SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator();
    format!("{:#}\n", generator.into_root_schema_for::<ProblemFile>().as_value())
}

macro_rules! describe {
    ($type:ty $(, $name:ident: $bound:path)*; |$generator:pat_param| $schema:expr) => {
        impl<$($name: $bound),*> JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn inline_schema() -> bool {
                true
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

describe!(Quantity; |_| json_schema!({ "type": ["number", "string"] }));
describe!(Spectral; |_| json_schema!({ "type": ["number", "string", "array"], "items": { "type": ["number", "string"] } }));
describe!(Column; |_| json_schema!({ "type": ["integer", "string"] }));
describe!(Edges; |_| json_schema!({ "type": ["array", "number", "string"], "items": { "type": "number" } }));
describe!(EndTime; |_| json_schema!({ "anyOf": [{ "type": "number" }, { "enum": ["steady"] }] }));
describe!(Order; |_| json_schema!({ "anyOf": [{ "type": "integer", "minimum": 1 }, { "enum": ["auto"] }] }));
describe!(Count; |_| json_schema!({ "type": "integer", "minimum": 0 }));
describe!(Named<T>, T: Choice; |_| {
    json_schema!({ "enum": T::NAMES.iter().chain(T::ALIASES).map(|entry| entry.0).collect::<Vec<_>>() })
});
describe!(List<T>, T: JsonSchema; |generator| {
    json_schema!({ "anyOf": [generator.subschema_for::<Vec<T>>(), generator.subschema_for::<T>()] })
});
describe!(NameOr<N, T>, N: Choice, T: JsonSchema; |generator| {
    json_schema!({ "anyOf": [generator.subschema_for::<Named<N>>(), generator.subschema_for::<T>()] })
});
