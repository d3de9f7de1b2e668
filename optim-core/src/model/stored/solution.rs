//! A stored solution.

use super::{Version, Versioned, next, read};
use crate::problem::{Axis, BlockStatement, Keys, Place};
use crate::solve::{Proof, Record};
use crate::{Model, Solution};
use serde::de::{Error as _, SeqAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::sync::Arc;

/// Format 2 added `keys`, format 3 `integers` and `proof`, and format 4 `blocks`.
const FORMAT: u32 = 4;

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
    #[serde(default)]
    blocks: Vec<StoredBlocks>,
}

/// One `block` statement.
#[derive(Serialize, Deserialize)]
struct StoredBlocks {
    axes: Vec<Axis>,
    keys: Option<Vec<String>>,
    places: Vec<Place>,
}

impl StoredBlocks {
    fn new(statement: &BlockStatement) -> Self {
        Self {
            axes: statement.axes.clone(),
            keys: statement.keys.as_ref().map(|keys| keys.texts().to_vec()),
            places: statement.places.clone(),
        }
    }

    /// `None` unless its members lie in order within a layout that ends at `end`.
    fn statement(self, end: Place) -> Option<BlockStatement> {
        let count = Axis::count(&self.axes);
        let is_before = |a: &Place, b: &Place| {
            a.variables <= b.variables && a.constraints <= b.constraints && a.blocks <= b.blocks
        };
        let fits = self.places.len().checked_sub(1) == Some(count)
            && self.keys.as_ref().is_none_or(|keys| keys.len() == count)
            && self
                .places
                .iter()
                .chain([&end])
                .is_sorted_by(|a, b| is_before(a, b));
        fits.then(|| BlockStatement {
            axes: self.axes,
            keys: self.keys.map(Keys::new),
            places: self.places,
        })
    }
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
    const FIELDS: &'static [&'static str] =
        &["format", "solution", "keys", "integers", "proof", "blocks"];

    fn from_sequence<A: SeqAccess<'de>>(mut fields: A) -> Result<Self, A::Error> {
        let format: Version<FORMAT> = next(&mut fields)?;
        Ok(Self {
            solution: next(&mut fields)?,
            keys: since(2, format.0, &mut fields)?,
            integers: since(3, format.0, &mut fields)?,
            proof: since(3, format.0, &mut fields)?,
            blocks: since(4, format.0, &mut fields)?,
            format,
        })
    }
}

/// The next field, if the format is late enough to have it.
fn since<'de, T: Deserialize<'de> + Default, A: SeqAccess<'de>>(
    first: u32,
    format: u32,
    fields: &mut A,
) -> Result<T, A::Error> {
    if format >= first {
        next(fields)
    } else {
        Ok(T::default())
    }
}

impl<M: Model> Serialize for Solution<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let layout = &self.record.layout;
        let of_variables = layout.variables.iter().map(|statement| &statement.keys);
        let of_rows = layout.constraints.iter().map(|statement| &statement.keys);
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
            blocks: layout.blocks.iter().map(StoredBlocks::new).collect(),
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
            blocks,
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
        if !are_variables || !is_consistent(&record) || attach(keys, blocks, &mut record).is_none()
        {
            return Err(D::Error::custom(
                "the stored solution is damaged: its names and values do not match in number",
            ));
        }
        Self::typed(record).map_err(D::Error::custom)
    }
}

/// `None` if some keys or blocks do not fit the statements.
fn attach(keys: Vec<StoredKeys>, blocks: Vec<StoredBlocks>, record: &mut Record) -> Option<()> {
    let layout = Arc::make_mut(&mut record.layout);
    let end = Place {
        blocks: blocks.len(),
        ..layout.end()
    };
    layout.blocks = blocks
        .into_iter()
        .map(|stored| stored.statement(end))
        .collect::<Option<_>>()?;
    for StoredKeys {
        statement: number,
        members,
    } in keys
    {
        let (count, place) = match number.checked_sub(layout.variables.len()) {
            None => {
                let statement = &mut layout.variables[number];
                (statement.range().len(), &mut statement.keys)
            }
            Some(position) => {
                let statement = layout.constraints.get_mut(position)?;
                (statement.count, &mut statement.keys)
            }
        };
        *place = Some(Keys::new((members.len() == count).then_some(members)?));
    }
    Some(())
}

fn is_consistent(record: &Record) -> bool {
    // The statements must tile the values without a gap.
    let total = |statements: Vec<(usize, usize)>| {
        statements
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
            .map(|statement| (statement.first, Axis::count(&statement.axes)))
            .collect(),
    );
    let rows = total(
        record
            .layout
            .constraints
            .iter()
            .map(|statement| (statement.first, statement.count))
            .collect(),
    );
    [&record.point, &record.bound_duals]
        .iter()
        .all(|values| Some(values.len()) == variables)
        && [&record.duals, &record.slacks]
            .iter()
            .all(|values| Some(values.len()) == rows)
}
