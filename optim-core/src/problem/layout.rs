//! The user's names for positions among the variables and rows.

use super::{Keys, key_parts};
use crate::text::counted;
use std::borrow::Cow;
use std::ops::Range;

/// The name of a statement whose members go by their keys alone. No statement can have it.
pub(crate) const BARE: &str = "_";

/// One range of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Axis {
    pub(crate) start: usize,
    pub(crate) length: usize,
}

impl Axis {
    pub(crate) fn count(axes: &[Self]) -> usize {
        axes.iter()
            .fold(1, |count, axis| count.saturating_mul(axis.length))
    }

    #[inline]
    pub(crate) fn offset<const N: usize>(axes: &[Self; N], index: [usize; N]) -> Option<usize> {
        let within = |axis: &Self, index: usize| {
            index
                .checked_sub(axis.start)
                .filter(|&along| along < axis.length)
        };
        axes.iter().zip(index).try_fold(0, |offset, (axis, index)| {
            Some(offset * axis.length + within(axis, index)?)
        })
    }

    /// The inverse of `offset`.
    #[inline]
    pub(crate) fn locate(axes: &[Self], mut offset: usize, index: &mut [usize]) {
        for (position, axis) in axes.iter().enumerate().rev() {
            let along = if position == 0 {
                offset
            } else {
                offset % axis.length
            };
            index[position] = axis.start.wrapping_add(along);
            offset = if position == 0 {
                0
            } else {
                offset / axis.length
            };
        }
    }

    /// The indices at an offset, as text.
    pub(crate) fn key(axes: &[Self], offset: usize) -> String {
        let mut index = vec![0; axes.len()];
        Self::locate(axes, offset, &mut index);
        list(&index)
    }

    /// The inverse of `key`.
    pub(crate) fn offset_of_key(axes: &[Self], key: &str) -> Option<usize> {
        let parts = Some(key_parts(key)).filter(|parts| parts.len() == axes.len())?;
        axes.iter().zip(parts).try_fold(0, |offset, (axis, part)| {
            let along = part.parse::<usize>().ok()?.checked_sub(axis.start)?;
            (along < axis.length).then(|| offset * axis.length + along)
        })
    }

    pub(crate) fn describe(axes: &[Self]) -> String {
        let ranges: Vec<_> = axes
            .iter()
            .map(|axis| format!("{}..{}", axis.start, axis.start.saturating_add(axis.length)))
            .collect();
        format!(
            "{} {}",
            if ranges.len() == 1 {
                "range is"
            } else {
                "ranges are"
            },
            ranges.join(", ")
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename = "VariableBlock"))]
pub(crate) struct VarStatement {
    pub name: Cow<'static, str>,
    pub first: usize,
    /// A family over keys has one, for its positions.
    pub axes: Vec<Axis>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub keys: Option<Keys>,
}

impl VarStatement {
    pub fn range(&self) -> Range<usize> {
        self.first..self.first.saturating_add(Axis::count(&self.axes))
    }

    /// What stands in the brackets of a member's name.
    pub fn key(&self, position: usize) -> String {
        if let Some(keys) = &self.keys {
            return keys.texts()[position].clone();
        }
        Axis::key(&self.axes, position)
    }
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename = "RowBlock"))]
pub(crate) struct RowStatement {
    /// Empty if the statement has no name.
    pub name: Cow<'static, str>,
    pub first: usize,
    pub count: usize,
    pub is_family: bool,
    /// The indices of every row, one row after another.
    pub labels: Vec<i64>,
    /// In their place, if some binding is a key and no integer.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub keys: Option<Keys>,
}

impl RowStatement {
    pub fn range(&self) -> Range<usize> {
        self.first..self.first.saturating_add(self.count)
    }

    /// What stands in the brackets of a row's name.
    pub fn key(&self, position: usize) -> String {
        if let Some(keys) = &self.keys {
            return keys.texts()[position].clone();
        }
        let width = self.labels.len() / self.count;
        list(&self.labels[position * width..][..width])
    }
}

/// A place among a layout's statements: how many of each kind come before it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Place {
    pub variables: usize,
    pub constraints: usize,
    pub blocks: usize,
}

/// A `block`. Its members' statements stand among the others, under their full names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BlockStatement {
    pub axes: Vec<Axis>,
    pub keys: Option<Keys>,
    /// Where each member begins, and where the last ends.
    pub places: Vec<Place>,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Layout {
    pub title: Cow<'static, str>,
    pub has_objective: bool,
    pub maximize: bool,
    pub variables: Vec<VarStatement>,
    pub constraints: Vec<RowStatement>,
    /// The variables that are whole, in order.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub integers: Vec<usize>,
    /// Each before those inside it.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub blocks: Vec<BlockStatement>,
}

impl Layout {
    pub fn new(title: &'static str) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    /// The factor between the objective that is minimised and the user's.
    pub fn sense(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    pub fn variable_count(&self) -> usize {
        self.variables.last().map_or(0, |statement| {
            statement.first.saturating_add(Axis::count(&statement.axes))
        })
    }

    /// Whether every integer has a whole value at `x`.
    pub fn is_whole(&self, x: &[f64]) -> bool {
        self.integers.iter().all(|&j| x[j].fract() == 0.0)
    }

    pub fn row_count(&self) -> usize {
        self.constraints.last().map_or(0, |statement| {
            statement.first.saturating_add(statement.count)
        })
    }

    /// The place after the last statement.
    pub fn end(&self) -> Place {
        Place {
            variables: self.variables.len(),
            constraints: self.constraints.len(),
            blocks: self.blocks.len(),
        }
    }

    /// How many variables and rows come before a place.
    pub fn sizes_before(&self, place: Place) -> [usize; 2] {
        let variables = self.variables.get(place.variables);
        let rows = self.constraints.get(place.constraints);
        [
            variables.map_or_else(|| self.variable_count(), |next| next.first),
            rows.map_or_else(|| self.row_count(), |next| next.first),
        ]
    }

    /// Such as "Can: 2 variables and 1 constraint".
    pub fn summary(&self) -> String {
        let mut variables = counted(self.variable_count(), "variable");
        if !self.integers.is_empty() {
            variables += &format!(" ({} integer)", self.integers.len());
        }
        format!(
            "{}: {variables} and {}",
            self.title,
            counted(self.row_count(), "constraint")
        )
    }

    pub fn variable_ranges(&self) -> Vec<Range<usize>> {
        self.variables.iter().map(VarStatement::range).collect()
    }

    pub fn row_ranges(&self) -> Vec<Range<usize>> {
        self.constraints.iter().map(RowStatement::range).collect()
    }

    pub fn add_variable(
        &mut self,
        name: impl Into<Cow<'static, str>>,
        axes: &[Axis],
        keys: Option<Keys>,
    ) {
        self.variables.push(VarStatement {
            name: name.into(),
            first: self.variable_count(),
            axes: axes.to_vec(),
            keys,
        });
    }

    pub fn add_constraint(&mut self, name: impl Into<Cow<'static, str>>, is_family: bool) {
        self.constraints.push(RowStatement {
            name: name.into(),
            first: self.row_count(),
            count: 0,
            is_family,
            labels: Vec::new(),
            keys: None,
        });
    }

    pub fn make_family(&mut self) {
        if let Some(statement) = self.constraints.last_mut() {
            statement.is_family = true;
        }
    }

    pub fn add_row(&mut self, indices: impl Iterator<Item = i64>, key: Option<String>) {
        if let Some(statement) = self.constraints.last_mut() {
            statement.count += 1;
            statement.labels.extend(indices);
            if let Some(key) = key {
                statement.keys.get_or_insert_default().push(key);
            }
        }
    }

    pub fn variable_name(&self, variable: usize) -> String {
        let number = self
            .variables
            .partition_point(|statement| statement.first <= variable);
        let statement = &self.variables[number - 1];
        indexed(&statement.name, &statement.key(variable - statement.first))
    }

    pub fn row_name(&self, row: usize) -> String {
        let number = self
            .constraints
            .partition_point(|statement| statement.first <= row);
        let statement = &self.constraints[number - 1];
        row_name(
            &statement.name,
            number,
            &statement.key(row - statement.first),
        )
    }
}

/// An unnamed constraint goes by its number among the constraint statements.
pub(crate) fn row_name(name: &str, number: usize, key: &str) -> String {
    if name.is_empty() {
        indexed(&format!("constraint {number}"), key)
    } else {
        indexed(name, key)
    }
}

pub(crate) fn indexed(name: &str, key: &str) -> String {
    if key.is_empty() {
        name.into()
    } else if name == BARE {
        key.into()
    } else {
        format!("{name}[{key}]")
    }
}

/// Indices as the text of a key.
pub(crate) fn list(indices: &[impl ToString]) -> String {
    let texts: Vec<String> = indices.iter().map(ToString::to_string).collect();
    texts.join(", ")
}
