//! The entries of a family while the model is built.

use super::dispatch::outside;
use crate::Error;
use crate::limits::MAX_ENTRIES;
use crate::model::family::Key;
use crate::problem::Axis;
use crate::program::Builder;

pub struct Table<T, const N: usize> {
    name: &'static str,
    axes: [Axis; N],
    entries: Vec<T>,
}

impl<T: Copy, const N: usize> Table<T, N> {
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
                entries: Vec::with_capacity(count),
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
        self.entries.push(entry);
    }

    #[inline]
    pub(crate) fn get(&self, index: [usize; N]) -> Option<T> {
        self.entries.get(Axis::offset(&self.axes, index)?).copied()
    }

    pub(crate) fn ranges(&self) -> String {
        Axis::describe(&self.axes)
    }

    pub(crate) fn missing(&self, index: [usize; N]) -> Error {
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
impl<K: Key<N>, const N: usize> std::ops::Index<K> for Table<f64, N> {
    type Output = f64;

    fn index(&self, key: K) -> &f64 {
        Axis::offset(&self.axes, key.indices()).map_or(&f64::NAN, |offset| &self.entries[offset])
    }
}

impl Builder {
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
