//! Pairs of violation and objective that a new point must not be worse than in both.

pub(crate) struct Filter {
    entries: Vec<(f64, f64)>,
}

impl Default for Filter {
    /// With room enough that iterations seldom allocate.
    fn default() -> Self {
        Self {
            entries: Vec::with_capacity(64),
        }
    }
}

impl Filter {
    pub fn accepts(&self, violation: f64, objective: f64) -> bool {
        self.entries
            .iter()
            .all(|entry| violation < entry.0 || objective < entry.1)
    }

    pub fn add(&mut self, violation: f64, objective: f64) {
        self.entries
            .retain(|entry| entry.0 < violation || entry.1 < objective);
        self.entries.push((violation, objective));
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }
}
