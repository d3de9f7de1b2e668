//! Solutions and settings through serde. Both carry a format version; `docs/results.md` describes
//! the formats.

use crate::problem::Axis;
use crate::run::Start;
use crate::solve::Record;
use crate::{Model, Settings, Solution};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::time::Duration;

/// The newest formats. Format 2 of settings added `feasibility`.
const SOLUTION_FORMAT: u32 = 1;
const SETTINGS_FORMAT: u32 = 2;

/// Read first, so that a newer format is refused by name and not by whichever field it changed.
struct Version<const NEWEST: u32>;

impl<const NEWEST: u32> Serialize for Version<NEWEST> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        NEWEST.serialize(serializer)
    }
}

impl<'de, const NEWEST: u32> Deserialize<'de> for Version<NEWEST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            format if (1..=NEWEST).contains(&format) => Ok(Self),
            other => Err(D::Error::custom(format!(
                "this is format {other}, and this release of optim reads formats up to {NEWEST}"
            ))),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct StoredSolution<R> {
    format: Version<SOLUTION_FORMAT>,
    solution: R,
}

impl<M: Model> Serialize for Solution<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        StoredSolution {
            format: Version,
            solution: &self.record,
        }
        .serialize(serializer)
    }
}

impl<'de, M: Model> Deserialize<'de> for Solution<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let record = StoredSolution::<Record>::deserialize(deserializer)?.solution;
        if !is_consistent(&record) {
            return Err(D::Error::custom(
                "the stored solution is damaged: its names and values do not match in number",
            ));
        }
        Self::typed(record).map_err(D::Error::custom)
    }
}

fn is_consistent(record: &Record) -> bool {
    // The blocks must tile the values without a gap.
    let total = |blocks: Vec<(usize, usize)>| {
        blocks
            .into_iter()
            .try_fold(0_usize, |next, (first, count)| {
                next.checked_add(count).filter(|_| next == first)
            })
    };
    let variables = total(
        record
            .layout
            .variables
            .iter()
            .map(|block| (block.first, Axis::count(&block.axes)))
            .collect(),
    );
    let rows = total(
        record
            .layout
            .constraints
            .iter()
            .map(|block| (block.first, block.count))
            .collect(),
    );
    [&record.point, &record.bound_duals]
        .iter()
        .all(|values| Some(values.len()) == variables)
        && [&record.duals, &record.slacks]
            .iter()
            .all(|values| Some(values.len()) == rows)
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSettings {
    format: Version<SETTINGS_FORMAT>,
    tolerance: Option<f64>,
    feasibility: Option<f64>,
    max_iterations: Option<usize>,
    max_evaluations: Option<usize>,
    max_seconds: Option<f64>,
    start: Option<Vec<f64>>,
    multipliers: Option<Vec<f64>>,
    log: Option<bool>,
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
            format: Version,
            tolerance: Some(self.tolerance),
            feasibility: Some(self.feasibility),
            max_iterations,
            max_evaluations,
            max_seconds,
            start,
            multipliers,
            log: Some(self.log),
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
            ..
        } = StoredSettings::deserialize(deserializer)?;
        if max_seconds.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
            return Err(D::Error::custom("`max_seconds` must not be negative"));
        }
        Ok(Self {
            tolerance: tolerance.unwrap_or(Self::new().tolerance),
            feasibility: feasibility.unwrap_or(Self::new().feasibility),
            max_iterations,
            max_evaluations,
            max_time: max_seconds
                .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
            start: start.map(|x| Start { x, multipliers }),
            log: log.unwrap_or_default(),
            observer: None,
        })
    }
}
