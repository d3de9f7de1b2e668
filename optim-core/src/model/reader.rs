//! A result's numbers as the typed fields that generated code declares.

use super::keyed::Naming;
use super::{Family, Keyed, Model};
use crate::problem::{Axis, Layout};
use std::sync::{Arc, OnceLock};

/// Hands generated code the typed fields of a result.
pub struct Reader<'a> {
    layout: &'a Arc<Layout>,
    pub(super) values: &'a [f64],
    /// For rows: what one reads as when it is switched off.
    absent_row: Option<f64>,
}

/// The numbers of one statement.
pub struct Members<'a> {
    axes: &'a [Axis],
    values: &'a [f64],
    naming: Option<Naming>,
}

pub trait Field: Sized {
    fn from_members(members: Members<'_>) -> Option<Self>;
}

impl Field for f64 {
    fn from_members(members: Members<'_>) -> Option<Self> {
        members
            .values
            .first()
            .copied()
            .filter(|_| members.axes.is_empty())
    }
}

impl<const N: usize> Field for Family<N> {
    fn from_members(members: Members<'_>) -> Option<Self> {
        Some(Self {
            axes: members.axes.try_into().ok()?,
            values: members.values.to_vec(),
            naming: members.naming,
        })
    }
}

impl Field for Keyed {
    fn from_members(members: Members<'_>) -> Option<Self> {
        Family::from_members(members)
            .filter(|family| family.naming.is_some())
            .map(Self)
    }
}

impl<'a> Reader<'a> {
    pub(crate) fn of_variables(layout: &'a Arc<Layout>, values: &'a [f64]) -> Self {
        Self {
            layout,
            values,
            absent_row: None,
        }
    }

    pub(crate) fn of_rows(layout: &'a Arc<Layout>, values: &'a [f64], absent_row: f64) -> Self {
        Self {
            layout,
            values,
            absent_row: Some(absent_row),
        }
    }

    /// One number per variable, by name, for the layout of a model or a solution of type `M`.
    pub(super) fn vars<M: Model>(layout: &Arc<Layout>, values: &[f64]) -> M::Vars {
        M::read_vars(&Reader::of_variables(layout, values)).expect("a model reads its own layout")
    }

    /// The same for one number per row.
    pub(super) fn rows<M: Model>(layout: &Arc<Layout>, values: &[f64]) -> M::Duals {
        M::read_duals(&Reader::of_rows(layout, values, 0.0)).expect("a model reads its own layout")
    }

    /// The values of the statement at `position`, or `None` if a stored result has something else
    /// there.
    #[must_use]
    pub fn read<T: Field>(&self, position: usize, name: &str) -> Option<T> {
        let Some(absent_row) = &self.absent_row else {
            let block = self
                .layout
                .variables
                .get(position)
                .filter(|block| block.name == name)?;
            return T::from_members(Members {
                axes: &block.axes,
                values: self.values.get(block.range())?,
                naming: block.keys.clone().map(Naming::Keys),
            });
        };
        let block = self
            .layout
            .constraints
            .get(position)
            .filter(|block| block.name == name)?;
        let is_switched_off = block.count == 0 && !block.is_family;
        let axes = [Axis {
            start: 0,
            length: block.count,
        }];
        T::from_members(Members {
            axes: &axes[..block.is_family.into()],
            values: if is_switched_off {
                std::slice::from_ref(absent_row)
            } else {
                self.values.get(block.range())?
            },
            naming: Some(Naming::Rows(self.layout.clone(), position, OnceLock::new())),
        })
    }
}
