//! Prices as they are read back from a saved solution.

/// A price that is unknown is NaN, which JSON writes as `null`.
pub(super) fn prices<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<f64>, D::Error> {
    use serde::de::{Deserialize, Error, Visitor};
    struct Price(f64);
    impl Visitor<'_> for Price {
        type Value = Self;
        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("a number")
        }
        fn visit_f64<E: Error>(self, value: f64) -> Result<Self, E> {
            Ok(Self(value))
        }
        fn visit_i64<E: Error>(self, value: i64) -> Result<Self, E> {
            Ok(Self(value as f64))
        }
        fn visit_u64<E: Error>(self, value: u64) -> Result<Self, E> {
            Ok(Self(value as f64))
        }
        fn visit_unit<E: Error>(self) -> Result<Self, E> {
            Ok(self)
        }
    }
    impl<'de> Deserialize<'de> for Price {
        fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            match deserializer.is_human_readable() {
                true => deserializer.deserialize_any(Self(f64::NAN)),
                false => f64::deserialize(deserializer).map(Self),
            }
        }
    }
    Ok(Vec::<Price>::deserialize(deserializer)?
        .into_iter()
        .map(|price| price.0)
        .collect())
}
