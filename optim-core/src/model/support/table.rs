//! The entries of a family while the model is built.

use super::dispatch::outside;
use super::values::{Many, Value, many, part_of};
use crate::Error;
use crate::limits::MAX_ENTRIES;
use crate::model::family::Indices;
use crate::problem::{Axis, list};
use crate::program::{Builder, Member};
use std::ops::Range;
use std::rc::Rc;

pub struct Table<T, const N: usize> {
    name: &'static str,
    axes: [Axis; N],
    entries: Rc<Vec<T>>,
    /// Whether a vector has set the length of the last axis.
    has_vectors: bool,
}

impl<T: Clone, const N: usize> Table<T, N> {
    /// Each range is its start, its end and whether it includes the end.
    pub fn new(name: &'static str, ranges: [(usize, usize, bool); N]) -> Result<Self, Error> {
        let axes = ranges.map(|(start, end, inclusive)| Axis {
            start,
            length: end.saturating_add(inclusive.into()).saturating_sub(start),
        });
        match Axis::count(&axes) {
            count if count <= MAX_ENTRIES => Ok(Self {
                name,
                axes,
                entries: Rc::new(Vec::with_capacity(count)),
                has_vectors: false,
            }),
            _ => Err(Error::too_large(format!(
                "a family holds at most {MAX_ENTRIES} entries, and its {}",
                Axis::describe(&axes)
            ))),
        }
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// Every index, row by row.
    pub fn indices(&self) -> impl Iterator<Item = [usize; N]> + use<T, N> {
        let axes = self.axes;
        (0..Axis::count(&axes)).map(move |offset| {
            let mut index = [0; N];
            Axis::locate(&axes, offset, &mut index);
            index
        })
    }

    #[inline]
    pub fn push(&mut self, entry: T) {
        Rc::make_mut(&mut self.entries).push(entry);
    }

    /// Adds a member along the last axis, which had a length of 1 until the first.
    pub fn push_vector(&mut self, vector: Value<Many, T>) -> Result<(), Error> {
        let elements = vector.into_elements(self.name)?;
        let axis = &mut self.axes[N - 1];
        if std::mem::replace(&mut self.has_vectors, true) && axis.length != elements.len() {
            return Err(Error::invalid(format!(
                "this vector has length {}, and the earlier ones have length {}",
                elements.len(),
                axis.length
            )));
        }
        axis.length = elements.len();
        if Axis::count(&self.axes) > MAX_ENTRIES {
            return Err(crate::limits::too_many_entries("family"));
        }
        Rc::make_mut(&mut self.entries).extend(elements);
        Ok(())
    }

    /// The members along `axis` from `start` up to `end`, with the other indices as in `index`.
    pub fn slice(
        &self,
        mut index: [usize; N],
        axis: usize,
        start: Option<usize>,
        end: Option<usize>,
    ) -> Result<Value<Many, T>, Error> {
        let own = self.axes[axis];
        let range = start.unwrap_or(own.start)..end.unwrap_or(own.start + own.length);
        if range.start > range.end {
            return Err(Error::invalid(format!(
                "the range {range:?} of `{}` runs backwards",
                self.name
            )));
        }
        if axis + 1 == N
            && let Some(members) = self.last_axis(index, &range)
        {
            return Ok(part_of(&self.entries, members));
        }
        let mut members = Vec::with_capacity(range.len().min(own.length));
        for along in range {
            index[axis] = along;
            members.push(self.get(index).ok_or_else(|| self.missing(index))?);
        }
        Ok(many(members))
    }

    /// Members along the last axis, which lie side by side.
    fn last_axis(&self, mut index: [usize; N], range: &Range<usize>) -> Option<Range<usize>> {
        *index.last_mut()? = range.start;
        let first = Axis::offset(&self.axes, index)?;
        *index.last_mut()? = range.clone().next_back()?;
        let end = Axis::offset(&self.axes, index)? + 1;
        (end <= self.entries.len()).then_some(first..end)
    }

    #[inline]
    pub(crate) fn get(&self, index: [usize; N]) -> Option<T> {
        self.entries.get(Axis::offset(&self.axes, index)?).cloned()
    }

    pub(super) fn name(&self) -> &'static str {
        self.name
    }

    pub(crate) fn ranges(&self) -> String {
        Axis::describe(&self.axes)
    }

    pub(crate) fn missing(&self, index: [usize; N]) -> Error {
        if Axis::offset(&self.axes, index).is_some() {
            return Error::invalid(format!(
                "`{}[{}]` is not defined yet; a member may use only earlier ones",
                self.name,
                list(&index)
            ));
        }
        outside(
            self.name,
            if let [only] = &index[..] {
                only
            } else {
                &index
            },
            &self.ranges(),
        )
    }
}

/// For a data family inside plain Rust, where the index has been checked.
impl<K: Indices<N>, const N: usize> std::ops::Index<K> for Table<f64, N> {
    type Output = f64;

    fn index(&self, key: K) -> &f64 {
        Axis::offset(&self.axes, key.indices()).map_or(&f64::NAN, |offset| &self.entries[offset])
    }
}

impl Builder {
    pub fn name_table_of_blocks<T, const N: usize>(&mut self, table: &Table<T, N>) {
        self.name_blocks(&table.axes, None);
    }

    pub fn name_table<T: Copy + Into<Member>, const N: usize>(&mut self, table: &Table<T, N>) {
        self.name_family(table.name, &table.axes, None, &table.entries);
    }
    #[inline]
    pub fn entry<T: Copy + Default, const N: usize>(
        &self,
        table: &Table<T, N>,
        index: [usize; N],
    ) -> T {
        table.get(index).unwrap_or_else(|| {
            self.defer(&|| table.missing(index));
            T::default()
        })
    }
}
