//! Values of a problem file that may be written in more than one way.

use std::fmt;
use std::marker::PhantomData;

use radpn_method::{Choice, Method};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserializer, Error, IntoDeserializer, MapAccess, SeqAccess, Unexpected, Visitor};

/// A number or a formula.
#[derive(Clone, Debug)]
pub(crate) enum Quantity {
    Number(f64),
    Formula(String),
}

/// The same, or a list of them with one for each group.
#[derive(Clone, Debug)]
pub(crate) enum Spectral {
    Single(Quantity),
    ByGroup(Vec<Quantity>),
}

/// A count, which may be written as `100`, `100.0` or `1e2`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Count(pub(crate) usize);

/// A column of a table, by its number from 1 or by its heading.
#[derive(Clone, Debug)]
pub(crate) enum Column {
    Number(usize),
    Heading(String),
}

/// The edges along one axis, or the file that has them. A list of plain numbers is that of a single axis.
#[derive(Clone, Debug)]
pub(crate) enum Edges {
    Listed(Vec<f64>),
    File(String),
    Single(f64),
}

/// A time, or `"steady"`, which stands as infinity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EndTime(pub(crate) f64);

/// An angular order, or "auto".
#[derive(Clone, Copy, Debug)]
pub(crate) struct Order(pub(crate) usize);

/// A choice, by its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Named<T>(pub(crate) T);

impl<T: Choice> serde::Serialize for Named<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0.name())
    }
}

/// A list, whose brackets may be left out if it has one entry.
#[derive(Clone, Debug)]
pub(crate) struct List<T>(pub(crate) Vec<T>);

/// A name, or a table.
#[derive(Clone, Debug)]
pub(crate) enum NameOr<N, T> {
    Name(N),
    Table(T),
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

struct Reader<T>(PhantomData<T>);

/// Implements `Deserialize` for a type that has a `Reader`.
macro_rules! deserialise_by_reader {
    ($type:ty $(, $name:ident: $bound:path)*) => {
        impl<'de $(, $name: $bound)*> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(Reader::<Self>(PhantomData))
            }
        }
    };
}

deserialise_by_reader!(Quantity);
deserialise_by_reader!(Spectral);
deserialise_by_reader!(Count);
deserialise_by_reader!(Column);
deserialise_by_reader!(Edges);
deserialise_by_reader!(EndTime);
deserialise_by_reader!(Order);
deserialise_by_reader!(Named<T>, T: Choice);
deserialise_by_reader!(List<T>, T: Deserialize<'de>);
deserialise_by_reader!(NameOr<N, T>, N: Choice, T: Deserialize<'de>);

impl Visitor<'_> for Reader<Quantity> {
    type Value = Quantity;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, or a formula in quotes")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Quantity, E> {
        Ok(Quantity::Number(value))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Quantity, E> {
        Ok(Quantity::Number(value as f64))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Quantity, E> {
        Ok(Quantity::Formula(text.into()))
    }
}

impl<'de> Visitor<'de> for Reader<Spectral> {
    type Value = Spectral;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, or a formula in quotes, or with groups a list of those")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, entries: A) -> Result<Spectral, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(entries)).map(Spectral::ByGroup)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Spectral, E> {
        Ok(Spectral::Single(Quantity::Number(value)))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Spectral, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Spectral, E> {
        Ok(Spectral::Single(Quantity::Formula(text.into())))
    }
}

impl Visitor<'_> for Reader<Count> {
    type Value = Count;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a whole number that is not negative")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Count, E> {
        let whole = value >= 0.0 && value.fract() == 0.0;
        whole
            .then_some(Count(value as usize))
            .ok_or_else(|| E::invalid_value(Unexpected::Float(value), &self))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Count, E> {
        usize::try_from(value)
            .map(Count)
            .map_err(|_| E::invalid_value(Unexpected::Signed(value), &self))
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Count, E> {
        self.visit_f64(value as f64)
    }
}

impl Visitor<'_> for Reader<Column> {
    type Value = Column;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a column's number, or its heading in quotes")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Column, E> {
        Reader::<Count>(PhantomData).visit_f64(value).map(|count| Column::Number(count.0))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Column, E> {
        Reader::<Count>(PhantomData).visit_i64(value).map(|count| Column::Number(count.0))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Column, E> {
        Ok(Column::Heading(text.trim().into()))
    }
}

impl<'de> Visitor<'de> for Reader<Edges> {
    type Value = Edges;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of edges, or a file's name in quotes")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, entries: A) -> Result<Edges, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(entries)).map(Edges::Listed)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Edges, E> {
        Ok(Edges::Single(value))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Edges, E> {
        Ok(Edges::Single(value as f64))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Edges, E> {
        Ok(Edges::File(text.into()))
    }
}

impl Visitor<'_> for Reader<EndTime> {
    type Value = EndTime;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a positive number, or \"steady\"")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<EndTime, E> {
        value
            .is_finite()
            .then_some(EndTime(value))
            .ok_or_else(|| E::invalid_value(Unexpected::Float(value), &self))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<EndTime, E> {
        Ok(EndTime(value as f64))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<EndTime, E> {
        let is_steady = text.trim().eq_ignore_ascii_case("steady");
        is_steady
            .then_some(EndTime(f64::INFINITY))
            .ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

impl Visitor<'_> for Reader<Order> {
    type Value = Order;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a whole number, or \"auto\"")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Order, E> {
        let count = Reader::<Count>(PhantomData).visit_f64(value)?;
        Ok(Order(count.0.min(Method::AUTO_ORDER - 1)))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Order, E> {
        Reader::<Count>(PhantomData).visit_i64(value).map(|count| Order(count.0))
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Order, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Order, E> {
        let is_auto = text.trim().eq_ignore_ascii_case("auto");
        is_auto
            .then_some(Order(Method::AUTO_ORDER))
            .ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

fn list_names<T: Choice>(f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let names: Vec<_> = T::NAMES.iter().map(|entry| format!("\"{}\"", entry.0)).collect();
    write!(f, "one of {}", names.join(", "))
}

impl<T: Choice> Visitor<'_> for Reader<Named<T>> {
    type Value = Named<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        list_names::<T>(f)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Named<T>, E> {
        T::from_name(name).map(Named).map_err(E::custom)
    }
}

fn single<'de, T: Deserialize<'de>, D: Deserializer<'de>>(entry: D) -> Result<List<T>, D::Error> {
    T::deserialize(entry).map(|entry| List(vec![entry]))
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<List<T>> {
    type Value = List<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, entries: A) -> Result<List<T>, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(entries)).map(List)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<List<T>, A::Error> {
        single(MapAccessDeserializer::new(table))
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<List<T>, E> {
        single(value.into_deserializer())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<List<T>, E> {
        single(value.into_deserializer())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<List<T>, E> {
        single(text.into_deserializer())
    }
}

impl<'de, N: Choice, T: Deserialize<'de>> Visitor<'de> for Reader<NameOr<N, T>> {
    type Value = NameOr<N, T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table in { }, or ")?;
        list_names::<N>(f)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Self::Value, E> {
        N::from_name(name).map(NameOr::Name).map_err(E::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(NameOr::Table)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        T::deserialize(SeqAccessDeserializer::new(entries)).map(NameOr::Table)
    }
}
