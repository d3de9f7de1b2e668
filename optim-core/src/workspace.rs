//! What one solve of a model leaves for the next.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Patterns, factors and buffers, at most one of each type. A solution and all that are
/// warm-started from it share one workspace, so keeping many costs no more than keeping one.
///
/// Whoever takes something checks that it still fits, and gets the same results as without it.
#[derive(Clone, Default)]
pub(crate) struct Workspace {
    items: Arc<Mutex<Vec<Box<dyn Any + Send>>>>,
    /// Whether this solve kept the model's own units.
    pub kept_units: bool,
}

impl Workspace {
    fn items(&self) -> MutexGuard<'_, Vec<Box<dyn Any + Send>>> {
        self.items.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take<T: Any>(&self) -> Option<T> {
        let mut items = self.items();
        let position = items.iter().position(|item| item.is::<T>())?;
        items
            .swap_remove(position)
            .downcast()
            .ok()
            .map(|item| *item)
    }

    pub fn keep<T: Any + Send>(&self, item: T) {
        let mut items = self.items();
        items.retain(|other| !other.is::<T>());
        items.push(Box::new(item));
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Workspace")
    }
}
