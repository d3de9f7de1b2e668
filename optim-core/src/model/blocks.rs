//! The results of a family of blocks.

use super::Key;
use crate::problem::{Axis, Keys, key_text};
use std::fmt::{self, Debug};
use std::ops::{Deref, Index, IndexMut};

/// One result per member of a family of blocks, such as each one's `Vars`.
///
/// It is indexed as in the model: `s.vars.tank[1].volume`, `s.vars.cell[(i, j)].heat` or
/// `s.vars.shop["wet"].sold`. It also dereferences to the slice of all its members, in order.
///
/// ```
/// # use optim::prelude::*;
/// model! { struct Unit; param least: f64; var size; subject to size >= least; }
/// model! { struct Site; block unit[i in 0..2]: Unit = Unit::new(i as f64); minimize sum(unit[..].size); }
/// assert!((Site::new().solve()?.vars.unit[1].size - 1.0).abs() < 1e-6);
/// # Ok::<(), optim::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Blocks<T> {
    pub(super) axes: Vec<Axis>,
    pub(super) keys: Option<Keys>,
    pub(super) members: Vec<T>,
}

impl<T> Blocks<T> {
    /// The member with this key: what stands in its brackets in the model, as a tuple if there are
    /// several parts.
    ///
    /// # Panics
    /// If there is no such member; [`Blocks::try_at`] does not.
    #[track_caller]
    pub fn at(&self, key: impl Debug) -> &T {
        &self[key]
    }

    /// As [`Blocks::at`], or `None`.
    pub fn try_at(&self, key: impl Debug) -> Option<&T> {
        self.position_of(&key)
            .map(|position| &self.members[position])
    }

    /// Each member with its key, in order.
    pub fn with_keys(&self) -> impl ExactSizeIterator<Item = (Key, &T)> {
        let key = |position: usize| match &self.keys {
            Some(keys) => keys.texts()[position].clone(),
            None => Axis::key(&self.axes, position),
        };
        self.members
            .iter()
            .enumerate()
            .map(move |(position, member)| (Key(key(position)), member))
    }

    fn position_of(&self, key: &dyn Debug) -> Option<usize> {
        let text = key_text(&[key]);
        match &self.keys {
            Some(keys) => keys.position(&text),
            None => Axis::offset_of_key(&self.axes, &text),
        }
    }

    #[track_caller]
    fn required(&self, key: &dyn Debug) -> usize {
        match self.position_of(key) {
            Some(position) => position,
            None => panic!("the family has no block with the key {key:?}"),
        }
    }
}

impl<T: Debug> Debug for Blocks<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.with_keys()).finish()
    }
}

impl<T, K: Debug> Index<K> for Blocks<T> {
    type Output = T;

    /// # Panics
    /// If there is no such member; [`Blocks::try_at`] does not.
    #[track_caller]
    fn index(&self, key: K) -> &T {
        &self.members[self.required(&key)]
    }
}

impl<T, K: Debug> IndexMut<K> for Blocks<T> {
    #[track_caller]
    fn index_mut(&mut self, key: K) -> &mut T {
        let position = self.required(&key);
        &mut self.members[position]
    }
}

impl<T> Deref for Blocks<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.members
    }
}

impl<'a, T> IntoIterator for &'a Blocks<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.members.iter()
    }
}
