//! The arguments of a user's function that are data, kept for its later calls.

use super::arguments::{
    Array, ArrayReference, Column, ColumnReference, Fixed, Lent, List, ListReference, Owned, Shape,
    Slice,
};
use super::dispatch::Argument;
use super::dispatch::containers::{Number, Other};
use super::numbers::Real;
use super::values::{Items, Many, One, Value};
use crate::Error;
use crate::formula::{Dual, Traced};
use nalgebra::{DVector, SVector};
use std::cell::OnceCell;

#[diagnostic::on_unimplemented(
    message = "the function takes `{Self}` here, and the model passes a vector of data",
    label = "a vector goes to an array, a slice or a `Vec`, of `f64` or of `D`"
)]
pub trait FromData<'a>: Sized {
    fn from_data<T: Sequence>(held: &'a Numbers<T>) -> Result<Self, Error>;
}

macro_rules! from_data {
    (@ $held:ident, $lent:expr; $([$($generics:tt)*] $shape:ty, $vector:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a, $($generics)*> FromData<'a> for $vector {
            fn from_data<T: Sequence>($held: &'a Numbers<T>) -> Result<Self, Error> {
                <$shape>::of($lent)
            }
        }
    )*};
    ($($number:ty, |$held:ident| $lent:expr;)*) => {$(
        from_data! { @ $held, $lent;
            [] Slice, &'a [$number];
            [] List, Vec<$number>;
            [] ListReference, &'a Vec<$number>;
            [] Column, DVector<$number>;
            [] ColumnReference, &'a DVector<$number>;
            [const N: usize] Array<N>, [$number; N];
            [const N: usize] ArrayReference<N>, &'a [$number; N];
            [const N: usize] Fixed<N>, SVector<$number, N>;
        }
    )*};
}

from_data! {
    f64, |held| held.as_plain();
    Traced, |held| held.converted(&held.traced);
    Dual, |held| held.converted(&held.dual);
}

type Converted<S> = (OnceCell<Vec<S>>, OnceCell<Owned<S>>);

/// Data that is a list of `f64`.
pub trait Sequence {
    fn numbers(&self) -> &[f64];
}

macro_rules! sequences {
    ($([$($generics:tt)*] $sequence:ty, |$this:ident| $numbers:expr;)*) => {$(
        impl<$($generics)*> Sequence for $sequence {
            fn numbers(&self) -> &[f64] {
                let $this = self;
                $numbers
            }
        }
    )*};
}

sequences! {
    [] [f64], |all| all;
    [] Vec<f64>, |all| all;
    [const N: usize] [f64; N], |all| all;
    [] DVector<f64>, |all| all.as_slice();
    [const N: usize] SVector<f64, N>, |all| all.as_slice();
}

impl<T: Sequence + ?Sized> Sequence for &T {
    fn numbers(&self) -> &[f64] {
        T::numbers(self)
    }
}

/// A vector of data, kept for the later calls of a function.
pub struct Numbers<T> {
    data: T,
    plain: OnceCell<Owned<f64>>,
    traced: Converted<Traced>,
    dual: Converted<Dual>,
}

impl<T: Sequence> Numbers<T> {
    pub fn new(data: T) -> Self {
        Self {
            data,
            plain: OnceCell::new(),
            traced: Default::default(),
            dual: Default::default(),
        }
    }

    fn as_plain(&self) -> Lent<'_, f64> {
        Lent {
            elements: self.data.numbers(),
            owned: &self.plain,
        }
    }

    fn converted<'a, S: From<f64>>(&self, (elements, owned): &'a Converted<S>) -> Lent<'a, S> {
        let convert = || self.data.numbers().iter().copied().map(S::from).collect();
        Lent {
            elements: elements.get_or_init(convert),
            owned,
        }
    }

    pub fn try_pass<'a, U: FromData<'a>>(&'a self) -> Result<U, Error> {
        U::from_data(self)
    }
}

/// How the result of one function of data is kept for another.
pub trait Keeps {
    type Held;
    fn keep(elements: Vec<f64>) -> Self::Held;
}

impl Keeps for One {
    type Held = Number;

    fn keep(elements: Vec<f64>) -> Number {
        Number(elements[0])
    }
}

impl Keeps for Many {
    type Held = Numbers<Vec<f64>>;

    fn keep(elements: Vec<f64>) -> Self::Held {
        Numbers::new(elements)
    }
}

pub fn held<K: Keeps>(value: Value<K, f64>) -> K::Held {
    K::keep(match value.items {
        Items::One(only) => vec![only],
        Items::Many(all) | Items::Matrix(_, all) => all,
        Items::Shared(family, range) => family[range].to_vec(),
    })
}

/// As `hold`, where a vector of data may go to a function that wants scalars.
pub trait HoldNumber {
    fn hold_any(&self) -> Number;
}

impl<T: Real> HoldNumber for &&Argument<'_, T> {
    fn hold_any(&self) -> Number {
        Number(self.0.real())
    }
}

pub trait HoldSequence<T> {
    fn hold_any(&self) -> Numbers<T>;
}

impl<T: Sequence + Clone> HoldSequence<T> for &Argument<'_, T> {
    fn hold_any(&self) -> Numbers<T> {
        Numbers::new(self.0.clone())
    }
}

pub trait HoldOther<T> {
    fn hold_any(&self) -> Other<T>
    where
        T: Clone;
}

impl<T> HoldOther<T> for Argument<'_, T> {
    fn hold_any(&self) -> Other<T>
    where
        T: Clone,
    {
        Other(self.0.clone())
    }
}
