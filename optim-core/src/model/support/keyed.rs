//! The entries of a family over keys while the model is built.

use super::values::{Many, Value, many, part_of};
use crate::Error;
use crate::problem::{Axis, Keys, key_parts, key_text};
use crate::program::{Builder, Member};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::fmt::Debug;
use std::rc::Rc;

pub struct KeyedTable<T> {
    name: &'static str,
    keys: Keys,
    entries: Rc<Vec<T>>,
    /// By axis, made on first use.
    slices: RefCell<FxHashMap<usize, Slices>>,
}

/// The members that agree on all but one part of their keys.
#[derive(Default)]
struct Slices {
    /// How many members have been sorted in.
    seen: usize,
    members: FxHashMap<String, Vec<usize>>,
}

impl<T: Clone> KeyedTable<T> {
    #[must_use]
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            keys: Keys::default(),
            entries: Rc::default(),
            slices: RefCell::default(),
        }
    }

    pub fn push(
        &mut self,
        builder: &mut Builder,
        key: &[&dyn Debug],
        entry: T,
    ) -> Result<(), Error> {
        let text = key_text(key);
        if self.keys.position(&text).is_some() {
            return Err(Error::invalid(format!(
                "`{}` has the key {text} twice",
                self.name
            )));
        }
        // A key takes the room of several terms.
        builder.store(1 + text.len() / 8)?;
        self.keys.push(text);
        Rc::make_mut(&mut self.entries).push(entry);
        Ok(())
    }

    /// Adds each element, with its position as the last part of its key.
    pub fn push_vector(
        &mut self,
        builder: &mut Builder,
        key: &[&dyn Debug],
        vector: Value<Many, T>,
    ) -> Result<(), Error> {
        for (position, element) in vector.into_elements(self.name)?.into_iter().enumerate() {
            self.push(builder, &[key, &[&position]].concat(), element)?;
        }
        Ok(())
    }

    pub(super) fn get(&self, text: &str) -> Option<&T> {
        self.keys
            .position(text)
            .map(|position| &self.entries[position])
    }

    pub(super) fn name(&self) -> &'static str {
        self.name
    }

    pub(super) fn missing(&self, text: &str) -> Error {
        Error::invalid(format!(
            "there is no `{}[{text}]` among its {} keys",
            self.name,
            self.count()
        ))
    }

    fn axis(&self) -> [Axis; 1] {
        [Axis {
            start: 0,
            length: self.count(),
        }]
    }

    pub(super) fn count(&self) -> usize {
        self.entries.len()
    }

    /// The members whose keys are `others` without their part `axis`; all, if there are no others.
    pub fn slice(&self, axis: usize, others: &[&dyn Debug]) -> Value<Many, T> {
        if others.is_empty() {
            return part_of(&self.entries, 0..self.entries.len());
        }
        let mut by_axis = self.slices.borrow_mut();
        let slices = by_axis.entry(axis).or_default();
        for (position, text) in self.keys.texts().iter().enumerate().skip(slices.seen) {
            let parts = key_parts(text).into_iter().enumerate();
            let rest: Vec<&str> = parts
                .filter(|&(part, _)| part != axis)
                .map(|(_, text)| text)
                .collect();
            slices
                .members
                .entry(rest.join(", "))
                .or_default()
                .push(position);
        }
        slices.seen = self.count();
        let wanted: Vec<String> = others.iter().map(|part| format!("{part:?}")).collect();
        let members = slices.members.get(&wanted.join(", ")).into_iter().flatten();
        many(
            members
                .map(|&position| self.entries[position].clone())
                .collect(),
        )
    }
}

/// For a data family inside plain Rust, where the key has been checked.
impl<K: Debug> std::ops::Index<K> for KeyedTable<f64> {
    type Output = f64;

    fn index(&self, key: K) -> &f64 {
        self.get(&key_text(&[&key])).unwrap_or(&f64::NAN)
    }
}

impl Builder {
    pub fn name_keyed<T: Copy + Into<Member>>(&mut self, table: &KeyedTable<T>) {
        self.name_family(table.name, &table.axis(), Some(&table.keys), &table.entries);
    }

    pub fn name_keyed_blocks<T: Clone>(&mut self, table: &KeyedTable<T>) {
        self.name_blocks(&table.axis(), Some(&table.keys));
    }

    pub fn declare_keys<T>(&mut self, table: &KeyedTable<T>) {
        self.declare_keyed(table.name, table.keys.clone());
    }

    pub fn member<T: Copy + Default>(&self, table: &KeyedTable<T>, key: &[&dyn Debug]) -> T {
        let text = key_text(key);
        table.get(&text).copied().unwrap_or_else(|| {
            self.defer(&|| table.missing(&text));
            T::default()
        })
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key",
    label = "a key is `Hash + Eq + Debug`, as integers, strings and most enums are; bind what is \
         no part of it to `_`"
)]
pub trait IsKey {
    fn as_key(&self) -> &dyn Debug;
}

#[diagnostic::do_not_recommend]
impl<T: std::hash::Hash + Eq + Debug> IsKey for T {
    fn as_key(&self) -> &dyn Debug {
        self
    }
}

pub fn key<T: IsKey>(part: &T) -> &dyn Debug {
    part.as_key()
}
