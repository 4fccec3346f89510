//! JSON as the tree of a problem file, in which a key that is `null` is not given.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use toml::{Table, Value};

/// A value, or nothing for `null`.
struct Nullable(Option<Value>);

pub(crate) fn parse(text: &str) -> serde_json::Result<Table> {
    match serde_json::from_str(text)? {
        Nullable(Some(Value::Table(table))) => Ok(table),
        _ => Err(Error::custom("expected an object")),
    }
}

impl<'de> Deserialize<'de> for Nullable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader).map(Self)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Option<Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Self::Value, E> {
        Ok(Some(i64::try_from(value).map_or((value as f64).into(), Value::from)))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Some(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut list = Vec::new();
        while let Some(Nullable(entry)) = entries.next_element()? {
            list.push(entry.ok_or_else(|| Error::custom("a list cannot hold null"))?);
        }
        Ok(Some(Value::Array(list)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut table = Table::new();
        while let Some((key, Nullable(value))) = entries.next_entry::<String, _>()? {
            if table.contains_key(&key) {
                return Err(Error::custom(format!("duplicate key: `{key}`")));
            }
            table.extend(value.map(|value| (key, value)));
        }
        Ok(Some(table.into()))
    }
}
