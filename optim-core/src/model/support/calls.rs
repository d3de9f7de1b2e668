//! The arguments and the results of a user's function, in whichever types it declares.

use super::dispatch::Argument;
use super::dispatch::containers::{Number, Other};
use super::numbers::Real;
use super::values::{Items, Kind, Many, One, Value};
use crate::Error;
use crate::formula::Traced;
use crate::program::{Builder, Call, Functions, Operand};
use nalgebra::{DVector, SVector};
use std::cell::OnceCell;
use std::marker::PhantomData;

/// A vector on its way to a function.
pub struct Lent<'a, S> {
    elements: &'a [S],
    /// For a function that insists on `&Vec` or a reference to a nalgebra vector.
    owned: &'a OnceCell<Owned<S>>,
}

type Owned<S> = (Vec<S>, DVector<S>);

impl<'a, S: nalgebra::Scalar> Lent<'a, S> {
    fn owned(&self) -> &'a Owned<S> {
        self.owned.get_or_init(|| {
            (
                self.elements.to_vec(),
                DVector::from_column_slice(self.elements),
            )
        })
    }

    fn array<const N: usize>(&self) -> Result<&'a [S; N], Error> {
        let length = self.elements.len();
        let unequal =
            |_| Error::invalid(format!("a vector has length {length} where {N} is needed"));
        self.elements.try_into().map_err(unequal)
    }
}

#[diagnostic::on_unimplemented(
    message = "the function does not take this kind of argument",
    label = "a number goes to `D`, and a vector to `[D; N]`, `&[D]` or `Vec<D>`"
)]
pub trait Passes<'a, T> {
    fn pass(lent: Lent<'a, Traced>) -> Result<T, Error>;
}

#[diagnostic::do_not_recommend]
impl<'a> Passes<'a, Traced> for One {
    #[inline]
    fn pass(lent: Lent<'a, Traced>) -> Result<Traced, Error> {
        Ok(lent.elements[0])
    }
}

#[diagnostic::on_unimplemented(
    message = "the function takes `{Self}` here, and the model passes a vector of data",
    label = "a vector goes to an array, a slice or a `Vec`, of `f64` or of `D`"
)]
pub trait FromData<'a>: Sized {
    fn from_data<T: Sequence>(held: &'a Numbers<T>) -> Result<Self, Error>;
}

macro_rules! vectors {
    ($([$($generics:tt)*] $vector:ty, |$lent:ident| $value:expr;)*) => {$(
        const _: () = {
            type S = Traced;
            #[diagnostic::do_not_recommend]
            impl<'a, $($generics)*> Passes<'a, $vector> for Many {
                fn pass($lent: Lent<'a, S>) -> Result<$vector, Error> {
                    Ok($value)
                }
            }
            #[diagnostic::do_not_recommend]
            impl<'a, $($generics)*> FromData<'a> for $vector {
                fn from_data<T: Sequence>(held: &'a Numbers<T>) -> Result<Self, Error> {
                    let $lent = held.as_traced();
                    Ok($value)
                }
            }
        };
        const _: () = {
            type S = f64;
            #[diagnostic::do_not_recommend]
            impl<'a, $($generics)*> FromData<'a> for $vector {
                fn from_data<T: Sequence>(held: &'a Numbers<T>) -> Result<Self, Error> {
                    let $lent = held.as_plain();
                    Ok($value)
                }
            }
        };
    )*};
}

vectors! {
    [] &'a [S], |lent| lent.elements;
    [] Vec<S>, |lent| lent.elements.to_vec();
    [] &'a Vec<S>, |lent| &lent.owned().0;
    [] DVector<S>, |lent| DVector::from_column_slice(lent.elements);
    [] &'a DVector<S>, |lent| &lent.owned().1;
    [const N: usize] [S; N], |lent| *lent.array()?;
    [const N: usize] &'a [S; N], |lent| lent.array()?;
    [const N: usize] SVector<S, N>, |lent| SVector::from(*lent.array::<N>()?);
}

/// The arguments of one call that depend on the variables.
pub struct Arguments<'a> {
    all: &'a [Traced],
    lengths: &'a [usize],
    owned: Vec<OnceCell<Owned<Traced>>>,
}

impl Arguments<'_> {
    /// An argument that the text shows to be a single number.
    #[inline]
    #[must_use]
    pub fn number(&self, position: usize) -> Traced {
        self.all[self.lengths[..position].iter().sum::<usize>()]
    }
    #[inline]
    pub fn pass<'a, K: Passes<'a, T>, T>(
        &'a self,
        position: usize,
        _: PhantomData<K>,
    ) -> Result<T, Error> {
        let first: usize = self.lengths[..position].iter().sum();
        K::pass(Lent {
            elements: &self.all[first..][..self.lengths[position]],
            owned: &self.owned[position],
        })
    }
}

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
    traced: OnceCell<Vec<Traced>>,
    owned_plain: OnceCell<Owned<f64>>,
    owned_traced: OnceCell<Owned<Traced>>,
}

impl<T: Sequence> Numbers<T> {
    pub fn new(data: T) -> Self {
        Self {
            data,
            traced: OnceCell::new(),
            owned_plain: OnceCell::new(),
            owned_traced: OnceCell::new(),
        }
    }

    fn as_plain(&self) -> Lent<'_, f64> {
        Lent {
            elements: self.data.numbers(),
            owned: &self.owned_plain,
        }
    }

    fn as_traced(&self) -> Lent<'_, Traced> {
        let convert = || {
            self.data
                .numbers()
                .iter()
                .copied()
                .map(Traced::from)
                .collect()
        };
        Lent {
            elements: self.traced.get_or_init(convert),
            owned: &self.owned_traced,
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

#[diagnostic::on_unimplemented(
    message = "a function of the variables returns `D`, `[D; N]` or `Vec<D>`, not `{Self}`",
    label = "make it generic, as in `fn f<D: Scalar>(x: D) -> D`"
)]
pub trait Returns {
    type Kind: Kind;
    const COUNT: Option<usize>;
    fn append_to(self, results: &mut Vec<Traced>);
}

macro_rules! returns {
    ($([$($generics:tt)*] $result:ty, $kind:ty, $count:expr, |$this:ident| $all:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Returns for $result {
            type Kind = $kind;
            const COUNT: Option<usize> = $count;
            fn append_to(self, results: &mut Vec<Traced>) {
                let $this = self;
                results.extend($all);
            }
        }
    )*};
}

returns! {
    [] Traced, One, Some(1), |only| [only];
    [const N: usize] [Traced; N], Many, Some(N), |all| all;
    [] Vec<Traced>, Many, None, |all| all;
    [] (Traced, Traced), Many, Some(2), |all| <[Traced; 2]>::from(all);
    [] (Traced, Traced, Traced), Many, Some(3), |all| <[Traced; 3]>::from(all);
    [const N: usize] SVector<Traced, N>, Many, Some(N), |all| all.iter();
    [] DVector<Traced>, Many, None, |all| all.iter();
}

/// A function's result. Where no argument has settled the function's number type, `settle` does, so
/// that a wrong argument is reported as such.
pub struct Outcome<'a, R>(pub &'a R);

pub trait SettleNumber {
    fn settle(&self) {}
}
impl SettleNumber for &&Outcome<'_, Traced> {}

pub trait SettleVector {
    fn settle(&self) {}
}
impl<const N: usize> SettleVector for &Outcome<'_, [Traced; N]> {}
impl SettleVector for &Outcome<'_, Vec<Traced>> {}

pub trait SettleNothing {
    fn settle(&self) {}
}
impl<R> SettleNothing for Outcome<'_, R> {}

/// A call's place among the model's function names, that name, and whether it has data arguments.
pub type Callee = (usize, &'static str, bool);

impl<'m> Functions<'m> {
    pub fn call<R: Returns>(
        &mut self,
        builder: &mut Builder,
        callee: Callee,
        arguments: &[&Items<Operand>],
        function: impl Fn(&Arguments<'_>) -> Result<R, Error> + 'm,
    ) -> Result<Value<R::Kind, Operand>, Error> {
        let appending = move |arguments: &Arguments<'_>, results: &mut Vec<Traced>| {
            function(arguments).map(|result| result.append_to(results))
        };
        let results = self.call_any(builder, callee, arguments, R::COUNT, Box::new(appending))?;
        Ok(Value::new(if R::Kind::IS_VECTOR {
            Items::Many(results)
        } else {
            Items::One(results[0])
        }))
    }

    /// The part of [`Self::call`] that compiles once.
    fn call_any(
        &mut self,
        builder: &mut Builder,
        (site, name, has_data): Callee,
        arguments: &[&Items<Operand>],
        outputs: Option<usize>,
        function: Box<Appending<'m>>,
    ) -> Result<Vec<Operand>, Error> {
        let mut operands = Vec::new();
        let mut lengths = Vec::new();
        for argument in arguments {
            let elements = argument.elements(name)?;
            operands.extend_from_slice(elements);
            lengths.push(elements.len());
        }
        let call = Call {
            site,
            name,
            has_data,
            lengths: &lengths.clone(),
            operands: &operands,
            outputs,
        };
        let flat = move |all: &[Traced], results: &mut Vec<Traced>| {
            let owned = vec![OnceCell::new(); lengths.len()];
            function(
                &Arguments {
                    all,
                    lengths: &lengths,
                    owned,
                },
                results,
            )
        };
        builder.call(self, &call, Box::new(flat))
    }
}

type Appending<'m> = dyn Fn(&Arguments<'_>, &mut Vec<Traced>) -> Result<(), Error> + 'm;
