//! The values of a family of variables or constraints in a result.

use crate::problem::{Axis, Layout};
use nalgebra::{DMatrix, DVector};
use std::ops::{Deref, Index, Range};

/// One number per member of a family with `N` indices.
///
/// It is indexed as in the model, `x[i]` or `u[(i, j)]`, wherever its ranges start. It also
/// dereferences to the slice of all its values, row by row, which gives `iter`, `len` and `to_vec`.
#[derive(Clone, Debug, PartialEq)]
pub struct Family<const N: usize> {
    axes: [Axis; N],
    values: Vec<f64>,
}

/// An index into a family: a `usize`, or a tuple or array of them.
pub trait Key<const N: usize>: Copy + std::fmt::Debug {
    fn indices(self) -> [usize; N];
}

impl Key<1> for usize {
    fn indices(self) -> [usize; 1] {
        [self]
    }
}

macro_rules! keys {
    ($($rank:literal $key:ty;)*) => {$(
        impl Key<$rank> for $key {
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
    pub fn get(&self, key: impl Key<N>) -> Option<f64> {
        Axis::offset(&self.axes, key.indices()).map(|offset| self.values[offset])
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

impl<K: Key<N>, const N: usize> Index<K> for Family<N> {
    type Output = f64;

    /// # Panics
    /// Outside the family's ranges, as a slice does; [`Family::get`] does not.
    #[track_caller]
    fn index(&self, key: K) -> &f64 {
        match Axis::offset(&self.axes, key.indices()) {
            Some(offset) => &self.values[offset],
            None => panic!(
                "index {key:?} is outside the family, whose {}",
                self.ranges()
            ),
        }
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

/// Hands generated code the typed fields of a result.
pub struct Reader<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) values: &'a [f64],
    pub(crate) of_rows: bool,
}

pub trait Field: Sized {
    fn from_parts(axes: &[Axis], values: &[f64]) -> Option<Self>;
}

impl Field for f64 {
    fn from_parts(axes: &[Axis], values: &[f64]) -> Option<Self> {
        values.first().copied().filter(|_| axes.is_empty())
    }
}

impl<const N: usize> Field for Family<N> {
    fn from_parts(axes: &[Axis], values: &[f64]) -> Option<Self> {
        Some(Self {
            axes: axes.try_into().ok()?,
            values: values.to_vec(),
        })
    }
}

impl Reader<'_> {
    /// The values of the statement at `position`, or `None` if a stored result has something else
    /// there.
    #[must_use]
    pub fn read<T: Field>(&self, position: usize, name: &str) -> Option<T> {
        let values = |first: usize, count: usize| self.values.get(first..first.checked_add(count)?);
        if self.of_rows {
            let block = self
                .layout
                .constraints
                .get(position)
                .filter(|block| block.name == name)?;
            let axes = [Axis {
                start: 0,
                length: block.count,
            }];
            T::from_parts(
                &axes[..block.is_family.into()],
                values(block.first, block.count)?,
            )
        } else {
            let block = self
                .layout
                .variables
                .get(position)
                .filter(|block| block.name == name)?;
            T::from_parts(&block.axes, values(block.first, Axis::count(&block.axes))?)
        }
    }
}
