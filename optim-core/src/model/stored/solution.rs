//! A stored solution.

use super::{Version, Versioned, next, read};
use crate::problem::{Axis, Keys};
use crate::solve::{Proof, Record};
use crate::{Model, Solution};
use serde::de::{Error as _, SeqAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::sync::Arc;

/// Format 2 added `keys`, and format 3 `integers` and `proof`.
const FORMAT: u32 = 3;

#[derive(Serialize, Deserialize)]
struct StoredSolution<R> {
    format: Version<FORMAT>,
    solution: R,
    #[serde(default)]
    keys: Vec<StoredKeys>,
    #[serde(default)]
    integers: Vec<usize>,
    #[serde(default)]
    proof: Option<StoredProof>,
}

/// JSON has no infinity, so `None` stands for it.
#[derive(Serialize, Deserialize)]
struct StoredProof {
    bound: Option<f64>,
    gap: Option<f64>,
}

/// The keys of one statement, which is counted among the variables and then the constraints.
#[derive(Serialize, Deserialize)]
struct StoredKeys {
    statement: usize,
    members: Vec<String>,
}

impl<'de> Versioned<'de> for StoredSolution<Record> {
    const NAME: &'static str = "StoredSolution";
    const FIELDS: &'static [&'static str] = &["format", "solution", "keys", "integers", "proof"];

    fn from_sequence<A: SeqAccess<'de>>(mut fields: A) -> Result<Self, A::Error> {
        let format: Version<FORMAT> = next(&mut fields)?;
        Ok(Self {
            solution: next(&mut fields)?,
            keys: if format.0 >= 2 {
                next(&mut fields)?
            } else {
                Vec::new()
            },
            integers: if format.0 >= 3 {
                next(&mut fields)?
            } else {
                Vec::new()
            },
            proof: if format.0 >= 3 {
                next(&mut fields)?
            } else {
                None
            },
            format,
        })
    }
}

impl<M: Model> Serialize for Solution<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let layout = &self.record.layout;
        let of_variables = layout.variables.iter().map(|block| &block.keys);
        let of_rows = layout.constraints.iter().map(|block| &block.keys);
        let stored = |(statement, keys): (usize, &Option<Keys>)| {
            Some(StoredKeys {
                statement,
                members: keys.as_ref()?.texts().to_vec(),
            })
        };
        let keys = of_variables
            .chain(of_rows)
            .enumerate()
            .filter_map(stored)
            .collect();
        let finite = |value: f64| value.is_finite().then_some(value);
        StoredSolution {
            integers: layout.integers.clone(),
            proof: self.record.proof.map(|proof| StoredProof {
                bound: finite(proof.bound),
                gap: finite(proof.gap),
            }),
            format: Version(FORMAT),
            solution: &self.record,
            keys,
        }
        .serialize(serializer)
    }
}

impl<'de, M: Model> Deserialize<'de> for Solution<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let StoredSolution::<Record> {
            solution: mut record,
            keys,
            integers,
            proof,
            ..
        } = read(deserializer)?;
        let are_variables =
            integers.is_sorted_by(|a, b| a < b) && integers.iter().all(|&j| j < record.point.len());
        Arc::make_mut(&mut record.layout).integers = integers;
        record.proof = proof.map(|proof| Proof {
            bound: proof
                .bound
                .unwrap_or(-record.layout.sense() * f64::INFINITY),
            gap: proof.gap.unwrap_or(f64::INFINITY),
        });
        if !are_variables || !is_consistent(&record) || attach(keys, &mut record).is_none() {
            return Err(D::Error::custom(
                "the stored solution is damaged: its names and values do not match in number",
            ));
        }
        Self::typed(record).map_err(D::Error::custom)
    }
}

/// `None` if some keys fit no statement.
fn attach(keys: Vec<StoredKeys>, record: &mut Record) -> Option<()> {
    let layout = Arc::make_mut(&mut record.layout);
    for StoredKeys { statement, members } in keys {
        let (count, place) = match statement.checked_sub(layout.variables.len()) {
            None => {
                let block = &mut layout.variables[statement];
                (block.range().len(), &mut block.keys)
            }
            Some(position) => {
                let block = layout.constraints.get_mut(position)?;
                (block.count, &mut block.keys)
            }
        };
        *place = Some(Keys::new((members.len() == count).then_some(members)?));
    }
    Some(())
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
