//! A sparse matrix that is refilled often, a line at a time.

#[derive(Default)]
pub(crate) struct Lines {
    ends: Vec<u32>,
    entries: Vec<(u32, f64)>,
}

impl Lines {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.entries.clear();
    }

    /// How many lines it has.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn push(&mut self, position: usize, value: f64) {
        self.entries.push((position as u32, value));
    }

    #[inline]
    pub fn end_line(&mut self) {
        self.ends.push(self.entries.len() as u32);
    }

    #[inline]
    pub fn line(&self, line: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let first = line.checked_sub(1).map_or(0, |before| self.ends[before]);
        let entries = &self.entries[first as usize..self.ends[line] as usize];
        entries
            .iter()
            .map(|&(position, value)| (position as usize, value))
    }

    /// Becomes the transpose of `other`, whose lines have `width` positions.
    pub fn transpose(&mut self, other: &Self, width: usize) {
        self.ends.clear();
        self.ends.resize(width, 0);
        for &(position, _) in &other.entries {
            self.ends[position as usize] += 1;
        }
        let mut total = 0;
        for end in &mut self.ends {
            total += std::mem::replace(end, total);
        }
        self.entries.resize(other.entries.len(), (0, 0.0));
        for line in 0..other.len() {
            for (position, value) in other.line(line) {
                self.entries[self.ends[position] as usize] = (line as u32, value);
                self.ends[position] += 1;
            }
        }
    }
}
