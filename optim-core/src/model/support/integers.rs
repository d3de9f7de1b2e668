//! A list of integers as an argument. It stays as it is for a function that takes it so, and becomes
//! real numbers for one that takes those.

use super::dispatch::Argument;
use super::dispatch::containers::{FromReal, Number, Other};
use super::held::{FromData, Numbers, Sequence};
use super::numbers::Real;
use crate::Error;
use std::marker::PhantomData;

pub trait Integer: Real + Copy {}

macro_rules! integers {
    ($($integer:ty)*) => {$(impl Integer for $integer {})*};
}

integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

pub trait IntegerList: Clone {
    fn reals(&self) -> Vec<f64>;
}

impl<I: Integer, const N: usize> IntegerList for [I; N] {
    fn reals(&self) -> Vec<f64> {
        self.iter().map(Real::real).collect()
    }
}

impl<I: Integer> IntegerList for Vec<I> {
    fn reals(&self) -> Vec<f64> {
        self.iter().map(Real::real).collect()
    }
}

pub struct Integers<T> {
    /// Integer arithmetic may have failed, as in `1 - k`, where real arithmetic has not.
    own: Result<T, String>,
    reals: Numbers<Vec<f64>>,
}

pub enum AsGiven {}
pub enum AsReals {}

#[diagnostic::on_unimplemented(
    message = "the function takes `{Self}` here, and the model passes `{T}`",
    label = "integers go to their own type, or to an array, a slice or a `Vec` of `f64` or of `D`"
)]
pub trait FromIntegers<'a, T, Way>: Sized {
    fn from_integers(held: &'a Integers<T>) -> Result<Self, Error>;
}

#[diagnostic::do_not_recommend]
impl<T: IntegerList> FromIntegers<'_, T, AsGiven> for T {
    fn from_integers(held: &Integers<T>) -> Result<T, Error> {
        held.try_pass()
    }
}

#[diagnostic::do_not_recommend]
impl<'a, T, U: FromData<'a>> FromIntegers<'a, T, AsReals> for U {
    fn from_integers(held: &'a Integers<T>) -> Result<U, Error> {
        U::from_data(&held.reals)
    }
}

impl<T: Clone> Integers<T> {
    pub fn try_pass(&self) -> Result<T, Error> {
        self.own.clone().map_err(Error::invalid)
    }

    pub fn pass(&self) -> T {
        super::or_unwind(self.try_pass())
    }

    pub fn pass_noting<'a, U: FromIntegers<'a, T, Way>, Way>(
        &'a self,
        _: PhantomData<U>,
    ) -> Result<U, Error> {
        U::from_integers(self)
    }
}

impl<T: Clone> Other<T> {
    pub fn pass_noting(&self, _: PhantomData<()>) -> Result<T, Error> {
        self.try_pass()
    }
}

impl Number {
    pub fn pass_noting<T: FromReal<Marker>, Marker>(&self, _: PhantomData<()>) -> Result<T, Error> {
        self.try_pass()
    }
}

impl<T: Sequence> Numbers<T> {
    pub fn pass_noting<'a, U: FromData<'a>>(&'a self, _: PhantomData<()>) -> Result<U, Error> {
        self.try_pass()
    }
}

/// Settles on the list's own type, where the function would take any.
pub struct Taken<'a, H, U>(pub &'a H, pub PhantomData<U>);

pub trait SettleAsGiven {
    fn settle(&self) {}
}
impl<T> SettleAsGiven for &Taken<'_, Integers<T>, T> {}

pub trait SettleOtherwise {
    fn settle(&self) {}
}
impl<H, U> SettleOtherwise for Taken<'_, H, U> {}

pub trait HoldIntegers<T> {
    fn hold(&self) -> Integers<T>;
}

impl<T: IntegerList> HoldIntegers<T> for Argument<'_, T> {
    fn hold(&self) -> Integers<T> {
        Integers {
            own: Ok(self.0.clone()),
            reals: Numbers::new(self.0.reals()),
        }
    }
}

pub trait HoldAnyIntegers<T> {
    fn hold_any(&self) -> Integers<T>;
}

impl<T: IntegerList> HoldAnyIntegers<T> for &&Argument<'_, T> {
    fn hold_any(&self) -> Integers<T> {
        HoldIntegers::hold(**self)
    }
}

/// What holds a list that is written out with arithmetic in it.
pub trait Listed: Sized {
    /// Takes in the same list in real arithmetic.
    fn with_reals(own: Result<Self, Error>, _reals: Vec<f64>) -> Result<Self, Error> {
        own
    }
}

impl<T> Listed for Other<T> {}
impl<T> Listed for Numbers<T> {}

impl<T> Listed for Integers<T> {
    fn with_reals(held: Result<Self, Error>, reals: Vec<f64>) -> Result<Self, Error> {
        let own = held.map_or_else(|error| Err(error.message().into()), |held| held.own);
        Ok(Self {
            own,
            reals: Numbers::new(reals),
        })
    }
}

/// A leaf of such a list, which need not be a number.
pub trait RealLeaf {
    fn leaf(&self) -> f64;
}

impl<T: Real> RealLeaf for Argument<'_, T> {
    fn leaf(&self) -> f64 {
        self.0.real()
    }
}

pub trait OtherLeaf {
    fn leaf(&self) -> f64 {
        f64::NAN
    }
}

impl<T> OtherLeaf for &Argument<'_, T> {}
