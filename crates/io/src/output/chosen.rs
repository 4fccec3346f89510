//! What `auto` has chosen, as a summary records it.

use std::collections::BTreeMap;

use radpn_method::{Filter, FilterKind, Scheme};
use serde::{Deserialize, Serialize};

use crate::input::Named;

/// The method and the cells of a run that left them to radpn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chosen {
    /// The scheme.
    #[serde(with = "by_name")]
    pub scheme: Scheme,
    /// N of P_N or of S_N.
    pub angular_order: usize,
    /// The filter, if it has one.
    #[serde(with = "as_table")]
    pub filter: Option<Filter>,
    /// The cells along each axis that it solves on. Results are on the stated ones.
    pub cells: Vec<usize>,
    /// All that and its reason, in a sentence.
    pub why: String,
    /// The estimated relative error of each field, energy, power and probe that was compared.
    pub errors: BTreeMap<String, f64>,
    /// What a run needs to resume with these choices.
    #[doc(hidden)]
    pub search: serde_json::Value,
}

mod by_name {
    use super::{Deserialize, Named, Scheme, Serialize};

    pub(super) fn serialize<S: serde::Serializer>(own: &Scheme, to: S) -> Result<S::Ok, S::Error> {
        Named(*own).serialize(to)
    }

    pub(super) fn deserialize<'de, D: serde::Deserializer<'de>>(
        from: D,
    ) -> Result<Scheme, D::Error> {
        Named::deserialize(from).map(|own| own.0)
    }
}

mod as_table {
    use super::{Deserialize, Filter, FilterKind, Named, Serialize};

    #[derive(Serialize, Deserialize)]
    struct Table {
        kind: Named<FilterKind>,
        strength: f64,
    }

    pub(super) fn serialize<S: serde::Serializer>(
        own: &Option<Filter>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        own.map(|own| Table { kind: Named(own.kind), strength: own.strength }).serialize(to)
    }

    pub(super) fn deserialize<'de, D: serde::Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Filter>, D::Error> {
        Ok(Option::<Table>::deserialize(from)?.map(|own| Filter::new(own.kind.0, own.strength)))
    }
}
