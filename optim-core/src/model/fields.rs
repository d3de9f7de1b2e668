//! A walk over the numbers of a typed result.

use super::{Blocks, ClosureVars, Family, Keyed};

pub type Visit<'a> = dyn FnMut(f64, f64) + 'a;

/// What an edit can pick: a number, a family, a block, or a family of blocks.
///
/// The library implements this trait; do not implement it yourself.
///
/// See [the example](crate::Edited).
pub trait Fields {
    /// Visits each number beside the one of the same name in `other`. Returns whether both have the
    /// same names.
    #[doc(hidden)]
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool;
}

impl Fields for f64 {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        visit(*self, *other);
        true
    }
}

impl Fields for [f64] {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        self.len() == other.len() && self.iter().zip(other).all(|(a, b)| a.__pair(b, visit))
    }
}

impl Fields for Vec<f64> {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        self[..].__pair(other, visit)
    }
}

impl Fields for ClosureVars {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        self.x.__pair(&other.x, visit)
    }
}

impl<const N: usize> Fields for Family<N> {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        self.axes == other.axes && self.values.__pair(&other.values, visit)
    }
}

impl Fields for Keyed {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        let pair =
            |(key, own): (_, f64)| other.try_at(key).is_some_and(|its| own.__pair(&its, visit));
        self.len() == other.len() && self.with_keys().all(pair)
    }
}

impl<T: Fields> Fields for Blocks<T> {
    fn __pair(&self, other: &Self, visit: &mut Visit<'_>) -> bool {
        let pair =
            |(key, own): (_, &T)| other.try_at(key).is_some_and(|its| own.__pair(its, visit));
        self.len() == other.len() && self.with_keys().all(pair)
    }
}

/// The numbers of a result whose values are their own positions.
pub(super) fn positions<T: Fields + ?Sized>(picked: &T) -> Vec<f64> {
    let mut all = Vec::new();
    picked.__pair(picked, &mut |position, _| all.push(position));
    all
}
