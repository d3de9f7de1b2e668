//! A result's numbers as the typed fields that generated code declares.

use super::keyed::Naming;
use super::lets::Listing;
use super::{Blocks, Family, Keyed, Model};
use crate::problem::{Axis, Layout, Place};
use std::cell::Cell;
use std::sync::{Arc, OnceLock};

/// Hands generated code the typed fields of a result, which it reads in the order of their statements.
pub struct Reader<'a> {
    layout: &'a Arc<Layout>,
    pub(super) values: &'a [f64],
    /// For rows: what one reads as when it is switched off.
    absent_row: Option<f64>,
    /// Where the statements of the model in hand begin and end.
    span: [Place; 2],
    /// Its beginning, moved on by the statements of the blocks read so far.
    offset: Cell<Place>,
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
            span: [Place::default(), layout.end()],
            offset: Cell::default(),
        }
    }

    pub(crate) fn of_rows(layout: &'a Arc<Layout>, values: &'a [f64], absent_row: f64) -> Self {
        Self {
            absent_row: Some(absent_row),
            ..Self::of_variables(layout, values)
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
        let is_named = |full: &str| full.rsplit('.').next() == Some(name);
        let Some(absent_row) = &self.absent_row else {
            let statement = self
                .layout
                .variables
                .get(self.offset.get().variables.checked_add(position)?);
            let statement = statement.filter(|statement| is_named(&statement.name))?;
            return T::from_members(Members {
                axes: &statement.axes,
                values: self.values.get(statement.range())?,
                naming: statement.keys.clone().map(Naming::Keys),
            });
        };
        let position = self.offset.get().constraints.checked_add(position)?;
        let statement = self.layout.constraints.get(position);
        let statement = statement.filter(|statement| is_named(&statement.name))?;
        let is_switched_off = statement.count == 0 && !statement.is_family;
        let axes = [Axis {
            start: 0,
            length: statement.count,
        }];
        T::from_members(Members {
            axes: &axes[..statement.is_family.into()],
            values: if is_switched_off {
                std::slice::from_ref(absent_row)
            } else {
                self.values.get(statement.range())?
            },
            naming: Some(Naming::Rows(self.layout.clone(), position, OnceLock::new())),
        })
    }

    /// The members of the next `block` statement.
    pub fn blocks<T>(&self, read: fn(&Reader<'_>) -> Option<T>) -> Option<Blocks<T>> {
        let offset = self.offset.get();
        let statement = self.layout.blocks.get(offset.blocks)?;
        let member = |ends: &[Place]| {
            read(&Self {
                span: [ends[0], ends[1]],
                offset: Cell::new(ends[0]),
                ..*self
            })
        };
        let members = statement
            .places
            .windows(2)
            .map(member)
            .collect::<Option<_>>()?;
        let (first, last) = (statement.places.first()?, statement.places.last()?);
        self.offset.set(Place {
            variables: offset.variables + (last.variables - first.variables),
            constraints: offset.constraints + (last.constraints - first.constraints),
            blocks: last.blocks,
        });
        Some(Blocks {
            axes: statement.axes.clone(),
            keys: statement.keys.clone(),
            members,
        })
    }

    /// The same for one that is no family.
    pub fn block<T>(&self, read: fn(&Reader<'_>) -> Option<T>) -> Option<T> {
        let mut blocks = self.blocks(read).filter(|blocks| blocks.axes.is_empty())?;
        blocks.members.pop()
    }

    /// The values of the model in hand, where each `let` stands as a variable.
    #[must_use]
    pub fn listing(&self) -> Listing {
        let [first, end] = self.span.map(|place| self.layout.sizes_before(place)[0]);
        Listing {
            layout: self.layout.clone(),
            statements: self.span[0].variables..self.span[1].variables,
            values: self.values[first..end].to_vec(),
        }
    }
}
