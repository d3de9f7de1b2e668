//! What an expression gives where a vector may stand.
//!
//! The macro cannot see whether data or a function's result is a number or a vector. So a value
//! says which by its type, and the compiler refuses one of the wrong kind.

use super::numbers::Real;
use crate::{Error, Family};
use nalgebra::{Dim, Matrix, RawStorage};
use std::marker::PhantomData;
use std::ops::Range;
use std::rc::Rc;

/// Up to this many members, a copy costs less than sharing.
const MOST_COPIED: usize = 32;

pub struct One;
pub struct Many;

pub const SCALAR: PhantomData<One> = PhantomData;
pub const VECTOR: PhantomData<Many> = PhantomData;

pub trait Kind {
    const IS_VECTOR: bool;
    /// The kind of arithmetic between this and another.
    type With<Other: Kind>: Kind;
}

impl Kind for One {
    const IS_VECTOR: bool = false;
    type With<Other: Kind> = Other;
}

impl Kind for Many {
    const IS_VECTOR: bool = true;
    type With<Other: Kind> = Self;
}

#[diagnostic::on_unimplemented(
    message = "this is a vector, and a single number is needed here",
    label = "pick an element with `[i]`, or take its `sum`, `dot` or `norm`",
    note = "a named vector is written `let v[..] = ...;`"
)]
pub trait IsNumber {}
#[diagnostic::do_not_recommend]
impl IsNumber for One {}

#[diagnostic::on_unimplemented(
    message = "this is a single number, and a vector is needed here",
    label = "a vector is written `x[..]` or `[a, b]`, or comes from a function that returns `[D; \
         N]` or `Vec<D>`"
)]
pub trait IsVector {}
#[diagnostic::do_not_recommend]
impl IsVector for Many {}

/// Numbers if `T` is `f64`, and expressions in the variables if it is `Operand`.
pub struct Value<K, T> {
    pub items: Items<T>,
    pub kind: PhantomData<K>,
}

pub enum Items<T> {
    /// Beside a vector, it stands for every element.
    One(T),
    Many(Vec<T>),
    /// A long part of a family, which is not copied.
    Shared(Rc<Vec<T>>, Range<usize>),
    /// Its numbers of rows and columns, and its entries row by row.
    Matrix([usize; 2], Vec<T>),
}

impl<T> Items<T> {
    /// The elements, of which a matrix with one row or column has as many as a vector.
    pub(super) fn elements(&self, name: &str) -> Result<&[T], Error> {
        match self {
            Self::One(only) => Ok(std::slice::from_ref(only)),
            Self::Matrix([rows, columns], _) if *rows != 1 && *columns != 1 => {
                Err(Error::invalid(format!(
                    "`{name}` is a {rows} by {columns} matrix, which can only multiply a \
                         vector, as in `m * x[..]`"
                )))
            }
            Self::Many(all) | Self::Matrix(_, all) => Ok(all),
            Self::Shared(family, range) => Ok(&family[range.clone()]),
        }
    }

    pub(super) fn is_one(&self) -> bool {
        matches!(self, Self::One(_))
    }
}

impl<K, T> Value<K, T> {
    pub(super) fn new(items: Items<T>) -> Self {
        Self {
            items,
            kind: PhantomData,
        }
    }
}

pub fn one<T>(item: T) -> Value<One, T> {
    Value::new(Items::One(item))
}

pub fn many<T>(items: Vec<T>) -> Value<Many, T> {
    Value::new(Items::Many(items))
}

pub(super) fn part_of<T: Clone>(family: &Rc<Vec<T>>, range: Range<usize>) -> Value<Many, T> {
    match range.len() {
        ..=MOST_COPIED => many(family[range].to_vec()),
        _ => Value::new(Items::Shared(family.clone(), range)),
    }
}

pub fn join<A: Kind, B: Kind>(_: PhantomData<A>, _: PhantomData<B>) -> PhantomData<A::With<B>> {
    PhantomData
}

pub fn single<K: IsNumber, T: Default>(value: Value<K, T>) -> T {
    match value.items {
        Items::One(only) => only,
        _ => T::default(),
    }
}

pub fn vector<K: IsVector, T>(value: Value<K, T>) -> Value<Many, T> {
    Value::new(value.items)
}

pub fn vector_kind<K: IsVector>(_: PhantomData<K>) {}

/// Which of a model's constraints are between vectors, as a list of types: `(first, (second, ()))`.
pub trait Kinds {
    const VECTORS: &'static List;
}

impl Kinds for () {
    const VECTORS: &'static List = &List::End;
}

impl<K: Kind, Rest: Kinds> Kinds for (PhantomData<K>, Rest) {
    const VECTORS: &'static List = &List::Item(K::IS_VECTOR, Rest::VECTORS);
}

pub enum List {
    End,
    Item(bool, &'static List),
}

/// Reads one kind from the type that a model's `build` returns, without calling it.
pub const fn is_vector<F: Fn(M, B, C) -> Result<(P, R), Error>, M, B, C, P, R: Kinds>(
    _: &F,
    mut position: usize,
) -> bool {
    let mut list = R::VECTORS;
    while let List::Item(is_vector, rest) = list {
        if position == 0 {
            return *is_vector;
        }
        position -= 1;
        list = rest;
    }
    false
}

pub struct Rows<const IS_VECTOR: bool>;

/// The type of a constraint's shadow prices.
pub trait Prices {
    type Field;
}

impl Prices for Rows<false> {
    type Field = f64;
}

impl Prices for Rows<true> {
    type Field = Family<1>;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number or a vector, so it cannot stand in a model expression",
    label = "a number, an array, a slice, a `Vec` or a nalgebra matrix is needed here"
)]
pub trait Data {
    type Kind: Kind;
    fn items(&self) -> Items<f64>;
}

pub fn data<T: Data + ?Sized>(value: &T) -> Value<T::Kind, f64> {
    Value::new(value.items())
}

macro_rules! data {
    (numbers $($number:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Data for $number {
            type Kind = One;
            fn items(&self) -> Items<f64> {
                Items::One(self.real())
            }
        }
    )*};
    (vectors $([$($generics:tt)*] $vector:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Data for $vector {
            type Kind = Many;
            fn items(&self) -> Items<f64> {
                Items::Many(self.iter().map(Real::real).collect())
            }
        }
    )*};
    (pointers $($pointer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Data + ?Sized> Data for $pointer {
            type Kind = T::Kind;
            fn items(&self) -> Items<f64> {
                T::items(self)
            }
        }
    )*};
}

data!(numbers u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64);
data!(vectors [T: Real] [T]; [T: Real] Vec<T>; [T: Real, const N: usize] [T; N]; [] Family<1>;);
data!(
    pointers & T,
    &mut T,
    Box<T>,
    std::rc::Rc<T>,
    std::sync::Arc<T>
);

#[diagnostic::do_not_recommend]
impl<T: Real, R: Dim, C: Dim, S: RawStorage<T, R, C>> Data for Matrix<T, R, C, S> {
    type Kind = Many;

    fn items(&self) -> Items<f64> {
        let (rows, columns) = self.shape();
        let row = |i: usize| (0..columns).map(move |j| self[(i, j)].real());
        let entries = (0..rows).flat_map(row).collect();
        if C::try_to_usize() == Some(1) {
            Items::Many(entries)
        } else {
            Items::Matrix([rows, columns], entries)
        }
    }
}

/// The result of a function of data. The first two traits settle on `f64` where a generic function
/// leaves its number type open.
pub struct Given<T>(pub T);

pub trait GivenFloat {
    fn value(&self) -> Value<One, f64>;
}

impl GivenFloat for &&Given<f64> {
    fn value(&self) -> Value<One, f64> {
        one(self.0)
    }
}

pub trait GivenFloats {
    fn value(&self) -> Value<Many, f64>;
}

impl<const N: usize> GivenFloats for &Given<[f64; N]> {
    fn value(&self) -> Value<Many, f64> {
        data(&self.0)
    }
}

impl GivenFloats for &Given<Vec<f64>> {
    fn value(&self) -> Value<Many, f64> {
        data(&self.0)
    }
}

pub trait GivenOther<T> {
    fn value(&self) -> Value<T::Kind, f64>
    where
        T: Data;
}

impl<T> GivenOther<T> for Given<T> {
    fn value(&self) -> Value<T::Kind, f64>
    where
        T: Data,
    {
        data(&self.0)
    }
}
