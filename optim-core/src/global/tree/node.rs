//! An open box.

use super::candidates::Candidate;
use crate::global::bounding::State;
use std::cmp::Ordering;
use std::sync::Arc;

pub(super) struct Node {
    /// Its parent's, which its sibling shares.
    pub state: Arc<State>,
    pub origin: Origin,
    pub bound: f64,
    pub depth: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Root,
    /// The upper or the lower part of a split.
    Part(Candidate, bool),
    /// The same box, whose relaxation's point looked feasible and has been tried.
    Revisited,
}

impl Node {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.state.bytes()
    }
}

/// The greatest has the least bound, and among equals is the deepest.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .bound
            .total_cmp(&self.bound)
            .then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}
