//! Stored settings.

use super::{Version, Versioned, next, read};
use crate::run::Start;
use crate::{Derivatives, Settings};
use serde::de::{Error as _, SeqAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::time::Duration;

/// Format 2 added `feasibility`, and 3 `derivatives`.
const FORMAT: u32 = 3;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSettings {
    format: Version<FORMAT>,
    #[serde(default = "usual_tolerance")]
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    max_evaluations: Option<usize>,
    max_seconds: Option<f64>,
    start: Option<Vec<f64>>,
    multipliers: Option<Vec<f64>>,
    log: Option<bool>,
    #[serde(default = "usual_feasibility")]
    feasibility: Option<f64>,
    #[serde(default)]
    derivatives: Derivatives,
}

fn usual_tolerance() -> Option<f64> {
    Some(Settings::new().tolerance)
}

fn usual_feasibility() -> Option<f64> {
    Some(Settings::new().feasibility)
}

impl<'de> Versioned<'de> for StoredSettings {
    const NAME: &'static str = "StoredSettings";
    const FIELDS: &'static [&'static str] = &[
        "format",
        "tolerance",
        "max_iterations",
        "max_evaluations",
        "max_seconds",
        "start",
        "multipliers",
        "log",
        "feasibility",
        "derivatives",
    ];

    fn from_sequence<A: SeqAccess<'de>>(mut fields: A) -> Result<Self, A::Error> {
        let format: Version<FORMAT> = next(&mut fields)?;
        Ok(Self {
            tolerance: next(&mut fields)?,
            max_iterations: next(&mut fields)?,
            max_evaluations: next(&mut fields)?,
            max_seconds: next(&mut fields)?,
            start: next(&mut fields)?,
            multipliers: next(&mut fields)?,
            log: next(&mut fields)?,
            feasibility: if format.0 >= 2 {
                next(&mut fields)?
            } else {
                usual_feasibility()
            },
            derivatives: if format.0 >= 3 {
                next(&mut fields)?
            } else {
                Derivatives::default()
            },
            format,
        })
    }
}

/// The observer is code, and is not stored.
impl Serialize for Settings<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (start, multipliers) = self
            .start
            .clone()
            .map_or((None, None), |start| (Some(start.x), start.multipliers));
        let max_iterations = self.max_iterations;
        let max_evaluations = self.max_evaluations;
        let max_seconds = self.max_time.map(|limit| limit.as_secs_f64());
        StoredSettings {
            format: Version(FORMAT),
            tolerance: Some(self.tolerance),
            feasibility: Some(self.feasibility),
            max_iterations,
            max_evaluations,
            max_seconds,
            start,
            multipliers,
            log: Some(self.log),
            derivatives: self.derivatives,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Settings<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let StoredSettings {
            tolerance,
            feasibility,
            max_iterations,
            max_evaluations,
            max_seconds,
            start,
            multipliers,
            log,
            derivatives,
            ..
        } = read(deserializer)?;
        if max_seconds.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
            return Err(D::Error::custom("`max_seconds` must not be negative"));
        }
        Ok(Self {
            // JSON writes a number that is not finite as null. A solve refuses it, as it would
            // have.
            tolerance: tolerance.unwrap_or(f64::NAN),
            feasibility: feasibility.unwrap_or(f64::NAN),
            max_iterations,
            max_evaluations,
            max_time: max_seconds
                .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
            start: start.map(|x| Start::new(x, multipliers)),
            log: log.unwrap_or_default(),
            derivatives,
            ..Self::new()
        })
    }
}
