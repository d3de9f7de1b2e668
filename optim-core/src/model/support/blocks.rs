//! Blocks while a model is built, and the reading of their variables and `let`s. The macro knows nothing
//! of another model's families, so their types say how they are indexed.

use super::keyed::KeyedTable;
use super::table::Table;
use crate::problem::key_text;
use crate::program::{AnyBlock, Builder, Functions, Label, Operand};
use crate::{Algebraic, Error};
use std::any::Any;
use std::fmt::Debug;
use std::marker::PhantomData;
use std::rc::Rc;

#[diagnostic::on_unimplemented(
    message = "this block is declared as `{B}`, and is given `{Self}`",
    label = "a model of the declared type is needed here, or a reference to one"
)]
pub trait Gives<B> {
    fn model(&self) -> &B;
}

macro_rules! gives {
    ($($holder:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<B> Gives<B> for $holder {
            fn model(&self) -> &B {
                self
            }
        }
    )*};
}

gives!(B, &B, &&B);

struct Erased<V, B>(V, PhantomData<fn() -> B>);

impl<V: Gives<B>, B: Algebraic> AnyBlock for Erased<V, B> {
    fn build<'b>(
        &'b self,
        builder: &mut Builder,
        functions: &mut Functions<'b>,
    ) -> Result<Rc<dyn Any>, Error> {
        Ok(Rc::new(self.0.model().build(builder, functions)?))
    }
}

/// Builds one member of the present `block` statement.
pub fn block<'m, B: Algebraic + 'm, V: Gives<B> + 'm>(
    builder: &mut Builder,
    functions: &mut Functions<'m>,
    value: V,
) -> Result<Rc<B::Parts>, Error> {
    let parts = builder.add_block(functions, Box::new(Erased(value, PhantomData)))?;
    parts
        .downcast()
        .map_err(|_| Error::invalid("the block has parts of another model"))
}

/// As a function's result, a type may leave out its lifetimes, which a field's type may not.
pub trait Returns {
    type Type;
}

impl<T> Returns for fn(&'static ()) -> T {
    type Type = T;
}

/// A constant that fails to compile unless `B` is a model. The compiler then keeps quiet about every type
/// that is reached through [`Checked`], so that there is one error and not dozens.
#[must_use]
pub const fn is_model<B: Algebraic>() -> bool {
    true
}

pub struct Checked<const IS_MODEL: bool, B>(PhantomData<B>);

impl<B> Returns for Checked<true, B> {
    type Type = B;
}

/// What stands between two commas of a family's brackets.
#[derive(Clone, Copy)]
pub enum Subscript<'a> {
    At(&'a dyn Debug, Label<'a>),
    /// Its first position and the one past its last, where it has them.
    Range(Option<usize>, Option<usize>),
}

#[diagnostic::on_unimplemented(
    message = "this is not a family, or its number of indices is not {N}",
    label = "index it as its own model does"
)]
pub trait Indexed<const N: usize> {
    type Member;

    fn member(subscripts: [Subscript<'_>; N], family: &Self) -> Result<Self::Member, Error>;

    /// The members along the subscript that is a range.
    fn members(subscripts: [Subscript<'_>; N], family: &Self) -> Result<Vec<Self::Member>, Error>;
}

/// The axis that has a range, and its ends.
fn range_in(subscripts: &[Subscript<'_>]) -> (usize, Option<usize>, Option<usize>) {
    let range = |(axis, subscript): (usize, &Subscript<'_>)| match *subscript {
        Subscript::Range(start, end) => Some((axis, start, end)),
        Subscript::At(..) => None,
    };
    subscripts
        .iter()
        .enumerate()
        .find_map(range)
        .unwrap_or_default()
}

fn positions<T: Clone, const N: usize>(
    table: &Table<T, N>,
    subscripts: [Subscript<'_>; N],
) -> Result<[usize; N], Error> {
    let mut index = [0; N];
    for (position, subscript) in index.iter_mut().zip(subscripts) {
        match subscript {
            Subscript::At(_, Label::Integer(whole @ 0..)) => *position = whole as usize,
            Subscript::At(key, _) => {
                return Err(super::dispatch::outside(table.name(), key, &table.ranges()));
            }
            Subscript::Range(..) => {}
        }
    }
    Ok(index)
}

#[diagnostic::do_not_recommend]
impl<T: Clone, const N: usize> Indexed<N> for Table<T, N> {
    type Member = T;

    fn member(subscripts: [Subscript<'_>; N], family: &Self) -> Result<T, Error> {
        let index = positions(family, subscripts)?;
        family.get(index).ok_or_else(|| family.missing(index))
    }

    fn members(subscripts: [Subscript<'_>; N], family: &Self) -> Result<Vec<T>, Error> {
        let (axis, start, end) = range_in(&subscripts);
        family
            .slice(positions(family, subscripts)?, axis, start, end)?
            .into_elements(family.name())
    }
}

fn keys<'a>(subscripts: &[Subscript<'a>]) -> Vec<&'a dyn Debug> {
    let key = |subscript: &Subscript<'a>| match *subscript {
        Subscript::At(key, _) => Some(key),
        Subscript::Range(..) => None,
    };
    subscripts.iter().filter_map(key).collect()
}

#[diagnostic::do_not_recommend]
impl<T: Clone, const N: usize> Indexed<N> for KeyedTable<T> {
    type Member = T;

    fn member(subscripts: [Subscript<'_>; N], family: &Self) -> Result<T, Error> {
        let text = key_text(&keys(&subscripts));
        family
            .get(&text)
            .cloned()
            .ok_or_else(|| family.missing(&text))
    }

    fn members(subscripts: [Subscript<'_>; N], family: &Self) -> Result<Vec<T>, Error> {
        match range_in(&subscripts) {
            (axis, None, None) => family
                .slice(axis, &keys(&subscripts))
                .into_elements(family.name()),
            _ => Err(Error::invalid(format!(
                "`{}` is declared over keys, which have no order; write `..` for all of them",
                family.name()
            ))),
        }
    }
}

#[diagnostic::on_unimplemented(
    message = "this is a family or a block, and a number is needed here",
    label = "pick a member with `[i]`, a vector with `[..]`, or a block's variable with `.name`"
)]
pub trait IsPart {
    fn operand(&self, builder: &mut Builder) -> Result<Operand, Error>;
}

#[diagnostic::do_not_recommend]
impl IsPart for Operand {
    fn operand(&self, _: &mut Builder) -> Result<Operand, Error> {
        Ok(*self)
    }
}

#[diagnostic::do_not_recommend]
impl IsPart for f64 {
    fn operand(&self, builder: &mut Builder) -> Result<Operand, Error> {
        builder.constant(*self)
    }
}

impl Builder {
    /// A block's variable or `let`.
    pub fn part<T: IsPart>(&mut self, part: &T) -> Result<Operand, Error> {
        part.operand(self)
    }
}
