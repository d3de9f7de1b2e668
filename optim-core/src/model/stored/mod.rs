//! Solutions and settings through serde. Both carry a format version; `docs/results.md` describes
//! the formats.
//!
//! A newer format only appends fields. Encodings that name their fields leave the absent ones at
//! their defaults, and for those that do not, the version says how many to read.

mod settings;
mod solution;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::marker::PhantomData;

/// Read first, so that a newer format is refused by name and not by whichever field it changed.
struct Version<const NEWEST: u32>(u32);

impl<const NEWEST: u32> Serialize for Version<NEWEST> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, const NEWEST: u32> Deserialize<'de> for Version<NEWEST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            format if (1..=NEWEST).contains(&format) => Ok(Self(format)),
            other => Err(D::Error::custom(format!(
                "this is format {other}, and this release of optim reads formats up to {NEWEST}"
            ))),
        }
    }
}

trait Versioned<'de>: Deserialize<'de> {
    const NAME: &'static str;
    const FIELDS: &'static [&'static str];

    /// Reads the fields of any format, where they come in order and without names.
    fn from_sequence<A: SeqAccess<'de>>(fields: A) -> Result<Self, A::Error>;
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields
        .next_element()?
        .ok_or_else(|| A::Error::custom("the stored data end too soon"))
}

fn read<'de, T: Versioned<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    deserializer.deserialize_struct(T::NAME, T::FIELDS, AnyFormat(PhantomData))
}

struct AnyFormat<T>(PhantomData<T>);

impl<'de, T: Versioned<'de>> Visitor<'de> for AnyFormat<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "struct {}", T::NAME)
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
        T::deserialize(MapAccessDeserializer::new(fields))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
        T::from_sequence(fields)
    }
}
