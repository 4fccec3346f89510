//! Dotted keys such as `material[1].absorption`: setting them, and finding them in a file.

use std::collections::BTreeMap;

use serde_json::value::RawValue;
use toml::de::DeValue;
use toml::{Table, Value};

/// The names and indices of a key. `a.1.b` and `a[1].b` are the same.
pub(crate) fn parts(key: &str) -> Vec<&str> {
    key.split(['.', '[', ']']).map(str::trim).filter(|part| !part.is_empty()).collect()
}

/// Sets a key, creating tables on the way. An index just past the end of a list adds to it.
pub(crate) fn set(root: &mut Value, key: &str, value: Value) -> Result<(), String> {
    let mut place = root;
    for part in parts(key) {
        if !place.is_table() && part.parse::<usize>().is_err() {
            // A list of one table needs no index, and a plain value gives way to a table.
            match place.as_array().map(Vec::len) {
                Some(1) => place = &mut place[0],
                Some(count) => {
                    return Err(format!(
                        "say which of the {count} entries, as in `material[0].{part:.64}`"
                    ));
                }
                None => *place = Table::new().into(),
            }
        }
        place = match (place, part.parse::<usize>()) {
            (Value::Table(table), _) => table.entry(part).or_insert_with(|| Table::new().into()),
            (Value::Array(list), Ok(index)) if index <= list.len() => {
                list.resize(list.len().max(index + 1), Table::new().into());
                &mut list[index]
            }
            _ => return Err(format!("there is no entry {part:.64}; entries count from 0")),
        };
    }
    *place = value;
    Ok(())
}

/// Where a key stands in a text.
pub(crate) struct Found {
    /// The byte of its value, or of the nearest table that exists.
    pub(crate) value: usize,
    /// The byte of its name.
    pub(crate) name: usize,
    /// Whether the whole key exists.
    pub(crate) whole: bool,
}

pub(crate) fn find_in_toml(text: &str, key: &str) -> Option<Found> {
    let root = DeValue::Table(toml::de::DeTable::parse(text).ok()?.into_inner());
    let (mut node, mut found) = (&root, None);
    for part in parts(key) {
        let entry = match node {
            DeValue::Table(table) => {
                table.get_key_value(part).map(|(name, value)| (name.span().start, value))
            }
            DeValue::Array(list) => {
                part.parse().ok().and_then(|i: usize| list.get(i)).map(|v| (v.span().start, v))
            }
            _ => None,
        };
        let Some((name, value)) = entry else {
            return found.map(|found| Found { whole: false, ..found });
        };
        (node, found) =
            (value.get_ref(), Some(Found { value: value.span().start, name, whole: true }));
    }
    found
}

pub(crate) fn find_in_json(text: &str, key: &str) -> Option<Found> {
    let (mut node, mut found) = (text, None);
    for part in parts(key) {
        let entry = match part.parse::<usize>() {
            Ok(index) => serde_json::from_str::<Vec<&RawValue>>(node)
                .ok()
                .and_then(|list| list.get(index).copied()),
            _ => serde_json::from_str::<BTreeMap<String, &RawValue>>(node)
                .ok()
                .and_then(|map| map.get(part).copied()),
        };
        let Some(entry) = entry else { return found.map(|found| Found { whole: false, ..found }) };
        let value = entry.get().as_ptr().addr() - text.as_ptr().addr();
        let name = text[..value].rfind(&format!("\"{part}\"")).unwrap_or(value);
        (node, found) = (entry.get(), Some(Found { value, name, whole: true }));
    }
    found
}
