//! The arguments of a user's function that depend on the variables, in whichever types it declares.
//!
//! A function is called on two kinds of number. The call on [`Traced`] is checked against the
//! function's signature, and settles each argument's shape. The call on [`Dual`] follows that shape,
//! so a mistake is reported once.

use super::values::{Many, One};
use crate::Error;
use crate::formula::{Dual, Traced};
use nalgebra::{DVector, SVector};
use std::cell::OnceCell;
use std::marker::PhantomData;

/// A vector on its way to a function.
pub struct Lent<'a, S> {
    pub(super) elements: &'a [S],
    /// For a function that insists on `&Vec` or a reference to a nalgebra vector.
    pub(super) owned: &'a OnceCell<Owned<S>>,
}

pub(super) type Owned<S> = (Vec<S>, DVector<S>);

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
    type Shape: Shape;
    fn pass(lent: Lent<'a, Traced>) -> Result<T, Error>;
}

/// A type of argument, apart from its numbers and its lifetime.
pub trait Shape {
    type Of<'a, S: nalgebra::Scalar + Copy>;
    fn of<S: nalgebra::Scalar + Copy>(lent: Lent<'_, S>) -> Result<Self::Of<'_, S>, Error>;
}

macro_rules! shapes {
    ($($kind:ident $shape:ident $(<$n:ident>)? => $argument:ty, |$lent:ident| $value:expr;)*) => {$(
        pub struct $shape $(<const $n: usize>)?;

        impl $(<const $n: usize>)? Shape for $shape $(<$n>)? {
            type Of<'a, S: nalgebra::Scalar + Copy> = $argument;

            fn of<S: nalgebra::Scalar + Copy>($lent: Lent<'_, S>) -> Result<Self::Of<'_, S>, Error> {
                Ok($value)
            }
        }

        const _: () = {
            type S = Traced;
            #[diagnostic::do_not_recommend]
            impl<'a $(, const $n: usize)?> Passes<'a, $argument> for $kind {
                type Shape = $shape $(<$n>)?;

                fn pass(lent: Lent<'a, S>) -> Result<$argument, Error> {
                    Self::Shape::of(lent)
                }
            }
        };
    )*};
}

shapes! {
    One Single => S, |lent| lent.elements[0];
    Many Slice => &'a [S], |lent| lent.elements;
    Many List => Vec<S>, |lent| lent.elements.to_vec();
    Many ListReference => &'a Vec<S>, |lent| &lent.owned().0;
    Many Column => DVector<S>, |lent| DVector::from_column_slice(lent.elements);
    Many ColumnReference => &'a DVector<S>, |lent| &lent.owned().1;
    Many Array<N> => [S; N], |lent| *lent.array()?;
    Many ArrayReference<N> => &'a [S; N], |lent| lent.array()?;
    Many Fixed<N> => SVector<S, N>, |lent| SVector::from(*lent.array::<N>()?);
}

/// The arguments of one call that depend on the variables.
pub struct Arguments<'a, S> {
    all: &'a [S],
    lengths: &'a [usize],
    owned: Vec<OnceCell<Owned<S>>>,
}

impl<'a, S: Clone> Arguments<'a, S> {
    pub(super) fn new(all: &'a [S], lengths: &'a [usize]) -> Self {
        Self {
            all,
            lengths,
            owned: vec![OnceCell::new(); lengths.len()],
        }
    }

    #[inline]
    fn lend(&self, position: usize) -> Lent<'_, S> {
        let first: usize = self.lengths[..position].iter().sum();
        Lent {
            elements: &self.all[first..][..self.lengths[position]],
            owned: &self.owned[position],
        }
    }
}

impl Arguments<'_, Traced> {
    #[inline]
    pub fn pass<'a, K: Passes<'a, T>, T>(
        &'a self,
        position: usize,
        _: PhantomData<K>,
        _: PhantomData<K::Shape>,
    ) -> Result<T, Error> {
        K::pass(self.lend(position))
    }
}

impl Arguments<'_, Dual> {
    #[inline]
    pub fn pass_as<A: Shape>(
        &self,
        position: usize,
        _: PhantomData<A>,
    ) -> Result<A::Of<'_, Dual>, Error> {
        A::of(self.lend(position))
    }
}
