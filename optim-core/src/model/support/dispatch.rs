//! Checks and conversions that depend on types the macro cannot see.
//!
//! Each call has two traits. Method lookup takes the one on the wrapper if its bounds hold, and
//! otherwise the one on a reference to the wrapper, which accepts any type.

use super::keyed::KeyedTable;
use super::numbers::Real;
use super::table::Table;
use crate::formula::Binary;
use crate::model::family::Indices;
use crate::problem::key_text;
use crate::program::Label;
use crate::{Error, Family, Scalar};
use nalgebra::{Dim, Matrix, RawStorage};
use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash};
use std::ops::{Range, RangeFrom, RangeInclusive, RangeTo, RangeToInclusive};

pub struct Pair<'a, A: ?Sized, B: ?Sized>(pub &'a A, pub &'a B);
pub struct Argument<'a, T>(pub &'a T);
pub struct Returned<T>(pub T);

pub(super) mod containers {
    /// A container whose keys can be checked before use.
    pub trait Contains<Key> {
        fn contains_key(&self, key: &Key) -> bool;
        fn extent(&self) -> String;
    }

    pub struct Number(pub f64);
    pub struct Other<T>(pub T);
    pub struct AsScalar;
    pub struct AsPrimitive;

    #[diagnostic::on_unimplemented(
        message = "the function takes `{Self}` here, and the model passes a number"
    )]
    pub trait FromReal<Marker> {
        fn from_real(value: f64) -> Self;
    }
}
use containers::{AsPrimitive, AsScalar, Contains, FromReal, Number, Other};

macro_rules! contains {
    ($([$($generics:tt)*] $container:ty, $key:ty,
        |$this:ident, $at:ident| $test:expr, $extent:expr;)*) => {$(
        impl<$($generics)*> Contains<$key> for $container {
            #[inline]
            fn contains_key(&self, $at: &$key) -> bool {
                let $this = self;
                $test
            }
            fn extent(&self) -> String {
                let $this = self;
                $extent
            }
        }
    )*};
}

macro_rules! slices_contain {
    ($($key:ty),*) => {
        contains! {$(
            [T] [T], $key,
                |items, key| items.get(key.to_owned()).is_some(),
                format!("length is {}", items.len());
        )*}
    };
}

slices_contain!(
    usize,
    Range<usize>,
    RangeInclusive<usize>,
    RangeFrom<usize>,
    RangeTo<usize>,
    RangeToInclusive<usize>
);

macro_rules! contains_like {
    ($([$($generics:tt)*] $container:ty => $inner:ty;)*) => {$(
        impl<Key, $($generics)*> Contains<Key> for $container where $inner: Contains<Key> {
            #[inline]
            fn contains_key(&self, key: &Key) -> bool {
                <$inner as Contains<Key>>::contains_key(self, key)
            }
            fn extent(&self) -> String {
                <$inner as Contains<Key>>::extent(self)
            }
        }
    )*};
}

contains_like! {
    [T] Vec<T> => [T];
    [T, const N: usize] [T; N] => [T];
    [C: ?Sized] &C => C;
    [C: ?Sized] &mut C => C;
    [C: ?Sized] Box<C> => C;
    [C: ?Sized] std::rc::Rc<C> => C;
    [C: ?Sized] std::sync::Arc<C> => C;
    [C: ?Sized + ToOwned] std::borrow::Cow<'_, C> => C;
}

contains! {
    [T] VecDeque<T>, usize, |items, key| *key < items.len(), format!("length is {}", items.len());
    [T, R: Dim, C: Dim, S: RawStorage<T, R, C>] Matrix<T, R, C, S>, usize,
        |matrix, key| *key < matrix.len(), format!("length is {}", matrix.len());
    [T, R: Dim, C: Dim, S: RawStorage<T, R, C>] Matrix<T, R, C, S>, (usize, usize),
        |matrix, key| key.0 < matrix.nrows() && key.1 < matrix.ncols(),
        format!("size is {} by {}", matrix.nrows(), matrix.ncols());
    [K: Borrow<Q> + Eq + Hash, Q: Eq + Hash + ?Sized, V, S: BuildHasher] HashMap<K, V, S>, &Q,
        |map, key| map.contains_key(*key), format!("{} keys do not include it", map.len());
    [K: Borrow<Q> + Ord, Q: Ord + ?Sized, V] BTreeMap<K, V>, &Q,
        |map, key| map.contains_key(*key), format!("{} keys do not include it", map.len());
    [K: Indices<N>, const N: usize] Table<f64, N>, K,
        |table, key| table.get(key.indices()).is_some(), table.ranges();
    [K: Debug] KeyedTable<f64>, K,
        |table, key| table.get(&key_text(&[key])).is_some(), format!("{} keys do not include it", table.count());
    [K: Indices<N>, const N: usize] Family<N>, K,
        |family, key| family.get(*key).is_some(), family.ranges();
}

pub trait CheckKnownIndex {
    fn check_index(&self, container: &str) -> Result<(), Error>;
}

impl<C: Contains<Key> + ?Sized, Key: Debug> CheckKnownIndex for Pair<'_, C, Key> {
    #[inline]
    fn check_index(&self, container: &str) -> Result<(), Error> {
        if self.0.contains_key(self.1) {
            Ok(())
        } else {
            Err(outside(container, self.1, &self.0.extent()))
        }
    }
}

#[cold]
pub(super) fn outside(container: &str, key: &dyn Debug, extent: &str) -> Error {
    Error::invalid(format!(
        "index {key:?} is outside `{container}`, whose {extent}"
    ))
}

pub trait CheckIntegers {
    fn check_arithmetic(&self, operator: char, written: &str) -> Result<(), Error>;
}

impl<A: Real, B: Real> CheckIntegers for Pair<'_, A, B> {
    #[inline(always)]
    fn check_arithmetic(&self, operator: char, written: &str) -> Result<(), Error> {
        let (Some((least, most)), Some(a), Some(b)) =
            (A::LIMITS, self.0.integer(), self.1.integer())
        else {
            return Ok(());
        };
        let result = match operator {
            '+' => Some(a + b),
            '-' => Some(a - b),
            '*' => Some(a.saturating_mul(b)),
            _ => (b != 0).then_some(0),
        };
        if result.is_some_and(|result| (least..=most).contains(&result)) {
            Ok(())
        } else {
            Err(overflow(written, result))
        }
    }
}

#[cold]
fn overflow(written: &str, result: Option<i128>) -> Error {
    match result {
        None => Error::invalid(format!("{written} divides by zero")),
        Some(value @ ..0) => Error::invalid(format!("{written} is {value}, which is below zero")),
        Some(_) => Error::too_large(format!("{written} overflows its integer type")),
    }
}

pub trait CheckNothing {
    #[inline]
    fn check_index(&self, _: &str) -> Result<(), Error> {
        Ok(())
    }

    #[inline]
    fn check_arithmetic(&self, _: char, _: &str) -> Result<(), Error> {
        Ok(())
    }
}

impl<A: ?Sized, B> CheckNothing for &Pair<'_, A, B> {}

pub trait CompareNumbers {
    fn order(&self, operator: &str) -> f64;

    fn equate(&self, operator: &str) -> f64 {
        self.order(operator)
    }
}

impl<A: Real, B: Real> CompareNumbers for Pair<'_, A, B> {
    #[inline]
    fn order(&self, operator: &str) -> f64 {
        Binary::named(operator).map_or(f64::NAN, |op| op.apply(self.0.real(), self.1.real()))
    }
}

pub trait EquateOthers {
    fn equate(&self, operator: &str) -> f64;
}

impl<A: PartialEq<B> + ?Sized, B: ?Sized> EquateOthers for &Pair<'_, A, B> {
    fn equate(&self, operator: &str) -> f64 {
        f64::from((self.0 == self.1) == (operator == "=="))
    }
}

pub trait OrderOthers {
    fn order(&self, operator: &str) -> f64;
}

impl<A: PartialOrd<B> + ?Sized, B: ?Sized> OrderOthers for &Pair<'_, A, B> {
    fn order(&self, operator: &str) -> f64 {
        let sign = self
            .0
            .partial_cmp(self.1)
            .map_or(f64::NAN, |ordering: Ordering| f64::from(ordering as i8));
        Pair(&sign, &0.0).order(operator)
    }
}

/// What a binding adds to a name: an integer, any other key, or nothing.
pub trait LabelNumber {
    fn label(&self) -> Label<'static>;
}

impl<T: Real> LabelNumber for &&Argument<'_, T> {
    #[inline]
    fn label(&self) -> Label<'static> {
        self.0
            .integer()
            .map_or(Label::Nothing, |value| Label::Integer(value as i64))
    }
}

pub trait LabelKey<'a> {
    fn label(&self) -> Label<'a>;
}

impl<'a, T: Hash + Eq + Debug> LabelKey<'a> for &Argument<'a, T> {
    #[inline]
    fn label(&self) -> Label<'a> {
        Label::Key(self.0)
    }
}

pub trait LabelNothing {
    #[inline]
    fn label(&self) -> Label<'static> {
        Label::Nothing
    }
}

impl<T> LabelNothing for Argument<'_, T> {}

pub trait NumericArgument {
    /// An argument of a user's function, kept for its later calls.
    fn hold(&self) -> Number;
}

impl<T: Real> NumericArgument for Argument<'_, T> {
    fn hold(&self) -> Number {
        Number(self.0.real())
    }
}

pub trait OtherArgument<T> {
    fn hold(&self) -> Other<T>
    where
        T: Clone;
}

impl<T> OtherArgument<T> for &Argument<'_, T> {
    fn hold(&self) -> Other<T>
    where
        T: Clone,
    {
        Other(self.0.clone())
    }
}

impl Number {
    pub fn pass<T: FromReal<Marker>, Marker>(&self) -> T {
        T::from_real(self.0)
    }

    pub fn try_pass<T: FromReal<Marker>, Marker>(&self) -> Result<T, Error> {
        Ok(self.pass())
    }
}

impl<T: Clone> Other<T> {
    pub fn pass(&self) -> T {
        self.0.clone()
    }

    pub fn try_pass(&self) -> Result<T, Error> {
        Ok(self.pass())
    }
}

impl<D: Scalar> FromReal<AsScalar> for D {
    fn from_real(value: f64) -> D {
        D::from(value)
    }
}

macro_rules! from_real {
    ($($primitive:ty)*) => {$(
        impl FromReal<AsPrimitive> for $primitive {
            fn from_real(value: f64) -> Self {
                value as Self
            }
        }
    )*};
}

from_real!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize f32);

/// Settles on `f64` where a generic function of data leaves its number type open.
pub trait ReturnedFloat {
    fn number(&self) -> f64;
}

impl ReturnedFloat for Returned<f64> {
    fn number(&self) -> f64 {
        self.0
    }
}

pub trait ReturnedOther<T> {
    fn number(&self) -> f64
    where
        T: Real;
}

impl<T> ReturnedOther<T> for &Returned<T> {
    fn number(&self) -> f64
    where
        T: Real,
    {
        self.0.real()
    }
}
