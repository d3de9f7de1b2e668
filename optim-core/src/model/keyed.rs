//! Results by key.

use super::Family;
use crate::problem::{Keys, Layout, key_parts, key_text};
use std::fmt::{self, Debug};
use std::ops::{Deref, DerefMut, Index, IndexMut};
use std::sync::{Arc, OnceLock};

/// One number per member of a `var` or `let` that is declared over keys.
///
/// It is indexed as in the model, `ship[("south", "bay")]`, by values or by references to them. It
/// also dereferences to the slice of all its values, in the order that the generators ran.
///
/// See [the example](crate::Family).
#[derive(Clone)]
pub struct Keyed(pub(super) Family<1>);

impl Keyed {
    /// The value of the member with this key, which is a tuple if it has several parts.
    ///
    /// # Panics
    /// If there is no such member; [`Keyed::try_at`] does not.
    #[track_caller]
    pub fn at(&self, key: impl Debug) -> f64 {
        self.0.at(key)
    }

    /// As [`Keyed::at`], or `None`.
    pub fn try_at(&self, key: impl Debug) -> Option<f64> {
        self.0.try_at(key)
    }

    /// Each member's key and value, in order.
    pub fn with_keys(&self) -> impl ExactSizeIterator<Item = (Key, f64)> {
        self.0.with_keys()
    }

    /// All the values, in order.
    #[must_use]
    pub fn as_slice(&self) -> &[f64] {
        &self.0
    }
}

impl PartialEq for Keyed {
    fn eq(&self, other: &Self) -> bool {
        self.with_keys().eq(other.with_keys())
    }
}

impl Debug for Keyed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.with_keys()).finish()
    }
}

impl<K: Debug> Index<K> for Keyed {
    type Output = f64;

    /// # Panics
    /// If there is no such member; [`Keyed::try_at`] does not.
    #[track_caller]
    fn index(&self, key: K) -> &f64 {
        &self.0.values[self.0.required(&key)]
    }
}

impl<K: Debug> IndexMut<K> for Keyed {
    #[track_caller]
    fn index_mut(&mut self, key: K) -> &mut f64 {
        self.0.at_mut(key)
    }
}

impl DerefMut for Keyed {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl Deref for Keyed {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl<'a> IntoIterator for &'a Keyed {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.as_slice().iter()
    }
}

/// The key of a family's member. It displays as in a report, and can be passed to `at`.
///
/// See [the example](crate::Family).
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key(pub(super) String);

impl Key {
    /// Each part in its `Debug` form, less the quotation marks of a string.
    #[must_use]
    pub fn parts(&self) -> Vec<String> {
        let unquoted = |part: &str| serde_json::from_str(part).unwrap_or_else(|_| part.to_owned());
        key_parts(&self.0).into_iter().map(unquoted).collect()
    }

    /// Whether this is the key of the member that `at(key)` finds.
    pub fn is(&self, key: impl Debug) -> bool {
        self.0 == key_text(&[&key])
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if key_parts(&self.0).len() == 1 {
            f.write_str(&self.0)
        } else {
            write!(f, "({})", self.0)
        }
    }
}

/// Where a family's keys come from.
#[derive(Clone)]
pub(super) enum Naming {
    Keys(Keys),
    /// The indices of a constraint's rows, which become text only if someone asks.
    Rows(Arc<Layout>, usize, OnceLock<Keys>),
}

impl Naming {
    pub fn keys(&self) -> &Keys {
        match self {
            Self::Keys(keys) => keys,
            Self::Rows(layout, position, keys) => keys.get_or_init(|| {
                let statement = &layout.constraints[*position];
                Keys::new((0..statement.count).map(|row| statement.key(row)).collect())
            }),
        }
    }
}
