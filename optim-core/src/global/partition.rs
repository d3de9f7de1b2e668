//! Disjoint sets of columns.

use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Partition {
    parents: FxHashMap<usize, usize>,
}

impl Partition {
    pub fn leader(&mut self, mut member: usize) -> usize {
        while let Some(&parent) = self.parents.get(&member) {
            if let Some(&grandparent) = self.parents.get(&parent) {
                self.parents.insert(member, grandparent);
            }
            member = parent;
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let [a, b] = [a, b].map(|member| self.leader(member));
        if a != b {
            self.parents.insert(a.max(b), a.min(b));
        }
    }

    /// The items by the sets of their members, each in the order given.
    pub fn groups<T>(&mut self, items: Vec<T>, member: impl Fn(&T) -> usize) -> Vec<Vec<T>> {
        let mut numbers = FxHashMap::default();
        let mut groups: Vec<Vec<T>> = Vec::new();
        for item in items {
            let number = *numbers
                .entry(self.leader(member(&item)))
                .or_insert(groups.len());
            groups.resize_with(groups.len().max(number + 1), Vec::new);
            groups[number].push(item);
        }
        groups
    }
}
