//! The values of a family of variables or constraints in a result.

use super::keyed::{Key, Naming};
use crate::problem::{Axis, key_text};
use nalgebra::{DMatrix, DVector};
use std::fmt::{self, Debug};
use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

/// One number per member of a family with `N` indices.
///
/// It is indexed as in the model, `x[i]` or `u[(i, j)]`, wherever its ranges start. It also
/// dereferences to the slice of all its values, row by row, which gives `iter`, `len` and `to_vec`.
///
/// A family of constraints is indexed by position. [`Family::at`] finds one by its own indices or
/// key.
///
/// ```
/// # use optim::prelude::*;
/// let model = model! {
///     var x[1..=3];
///     var y[town in ["bay", "hill"]];
///     minimize sum((x[i] - i)^2 for i in 1..=3) + sum((y[..] - 5)^2);
/// };
/// let vars = model.solve()?.vars;
/// assert!((vars.x[3] - 3.0).abs() < 1e-6 && (vars.y.at("hill") - 5.0).abs() < 1e-6);
/// for (key, value) in vars.y.with_keys() {
///     println!("{key}: {value}");
/// }
/// # Ok::<(), optim::Error>(())
/// ```
#[derive(Clone)]
pub struct Family<const N: usize> {
    pub(super) axes: [Axis; N],
    pub(super) values: Vec<f64>,
    /// The members' keys, unless those are their indices.
    pub(super) naming: Option<Naming>,
}

impl<const N: usize> PartialEq for Family<N> {
    fn eq(&self, other: &Self) -> bool {
        self.axes == other.axes && self.values == other.values
    }
}

impl<const N: usize> Debug for Family<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Family")
            .field("axes", &self.axes)
            .field("values", &self.values)
            .finish()
    }
}

/// An index into a family: a `usize`, or a tuple or array of them.
pub trait Indices<const N: usize>: Copy + std::fmt::Debug {
    fn indices(self) -> [usize; N];
}

impl Indices<1> for usize {
    fn indices(self) -> [usize; 1] {
        [self]
    }
}

macro_rules! keys {
    ($($rank:literal $key:ty;)*) => {$(
        impl Indices<$rank> for $key {
            fn indices(self) -> [usize; $rank] {
                self.into()
            }
        }
    )*};
}

keys! {
    2 (usize, usize);
    3 (usize, usize, usize);
    4 (usize, usize, usize, usize);
    5 (usize, usize, usize, usize, usize);
    6 (usize, usize, usize, usize, usize, usize);
}

impl<const N: usize> Family<N> {
    /// The value at an index of the model, or `None` outside the family's ranges.
    pub fn get(&self, key: impl Indices<N>) -> Option<f64> {
        Axis::offset(&self.axes, key.indices()).map(|offset| self.values[offset])
    }

    /// The value of the member with this key: what stands in its brackets in the model, as a tuple
    /// if there are several parts.
    ///
    /// # Panics
    /// If there is no such member; [`Family::try_at`] does not.
    #[track_caller]
    pub fn at(&self, key: impl Debug) -> f64 {
        self.values[self.required(&key)]
    }

    /// As [`Family::at`], to change the value or to pick the member for an edit.
    ///
    /// # Panics
    /// If there is no such member.
    #[track_caller]
    pub fn at_mut(&mut self, key: impl Debug) -> &mut f64 {
        let position = self.required(&key);
        &mut self.values[position]
    }

    /// As [`Family::at`], or `None`.
    pub fn try_at(&self, key: impl Debug) -> Option<f64> {
        self.position_of(&key).map(|position| self.values[position])
    }

    /// Each member's key and value, in order.
    pub fn with_keys(&self) -> impl ExactSizeIterator<Item = (Key, f64)> {
        let key = |position: usize| match &self.naming {
            Some(naming) => naming.keys().texts()[position].clone(),
            None => Axis::key(&self.axes, position),
        };
        self.values
            .iter()
            .enumerate()
            .map(move |(position, &value)| (Key(key(position)), value))
    }

    #[track_caller]
    pub(super) fn required(&self, key: &dyn Debug) -> usize {
        match self.position_of(key) {
            Some(position) => position,
            None => panic!("the family has no member with the key {key:?}"),
        }
    }

    fn position_of(&self, key: &dyn Debug) -> Option<usize> {
        let text = key_text(&[key]);
        match &self.naming {
            Some(naming) => naming.keys().position(&text),
            None => Axis::offset_of_key(&self.axes, &text),
        }
    }

    #[track_caller]
    fn offset(&self, key: impl Indices<N>) -> usize {
        match Axis::offset(&self.axes, key.indices()) {
            Some(offset) => offset,
            None => panic!(
                "index {key:?} is outside the family, whose {}",
                self.ranges()
            ),
        }
    }

    /// All the values, row by row.
    #[must_use]
    pub fn as_slice(&self) -> &[f64] {
        &self.values
    }

    /// The range of each index.
    #[must_use]
    pub fn index_ranges(&self) -> [Range<usize>; N] {
        self.axes.map(|axis| axis.start..axis.start + axis.length)
    }

    /// All the values, row by row, as a column.
    #[must_use]
    pub fn to_vector(&self) -> DVector<f64> {
        DVector::from_column_slice(&self.values)
    }

    pub(crate) fn ranges(&self) -> String {
        Axis::describe(&self.axes)
    }
}

impl Family<2> {
    /// The values as a matrix, whose rows and columns count from 0.
    #[must_use]
    pub fn to_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_row_slice(self.axes[0].length, self.axes[1].length, &self.values)
    }
}

impl<K: Indices<N>, const N: usize> Index<K> for Family<N> {
    type Output = f64;

    /// # Panics
    /// Outside the family's ranges, as a slice does; [`Family::get`] does not.
    #[track_caller]
    fn index(&self, key: K) -> &f64 {
        &self.values[self.offset(key)]
    }
}

impl<K: Indices<N>, const N: usize> IndexMut<K> for Family<N> {
    #[track_caller]
    fn index_mut(&mut self, key: K) -> &mut f64 {
        let offset = self.offset(key);
        &mut self.values[offset]
    }
}

impl<const N: usize> DerefMut for Family<N> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

impl<const N: usize> Deref for Family<N> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl<const N: usize> AsRef<[f64]> for Family<N> {
    fn as_ref(&self) -> &[f64] {
        &self.values
    }
}

impl<'a, const N: usize> IntoIterator for &'a Family<N> {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.values.iter()
    }
}

impl<const N: usize> From<Family<N>> for Vec<f64> {
    fn from(family: Family<N>) -> Self {
        family.values
    }
}

impl<const N: usize> From<&Family<N>> for DVector<f64> {
    fn from(family: &Family<N>) -> Self {
        family.to_vector()
    }
}

impl From<&Family<2>> for DMatrix<f64> {
    fn from(family: &Family<2>) -> Self {
        family.to_matrix()
    }
}
