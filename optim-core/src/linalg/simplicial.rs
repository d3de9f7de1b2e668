//! LDLᵀ for factors with little fill, as a list of updates that is worked out once.
//!
//! On such matrices faer's simplicial code spends most of its time finding each row's pattern again
//! and leaving loops of two or three turns. Flat lists factor and solve about three times as fast.

use super::Pattern;

/// `values[target] −= values[first] · values[second] / pivot`, with the last two counted from the
/// pivot.
#[derive(Clone, Copy)]
struct Update {
    target: u32,
    first: u16,
    second: u16,
}

pub(super) struct Simplicial {
    /// By column: where its pivot stands in `values`; the entries below follow it.
    pivots: Vec<u32>,
    /// The entries of L below its diagonal, column by column: row, column and value.
    entries: Vec<(u32, u32, f64)>,
    inverse_pivots: Vec<f64>,
    /// Where each entry of the matrix lands in `values`.
    targets: Vec<u32>,
    updates: Vec<Update>,
    values: Vec<f64>,
}

/// Past this many updates the list would cost more memory than it saves time.
const MOST_UPDATES: usize = 40_000_000;
/// With more fill than this, dense kernels win.
const MOST_UPDATES_PER_ENTRY: usize = 8;

impl Simplicial {
    /// `starts` and `rows` give the factor by columns, each in ascending order from its diagonal.
    pub fn new(lower: &Pattern, starts: &[u32], rows: &[u32]) -> Option<Self> {
        let column = |j: usize| &rows[starts[j] as usize..starts[j + 1] as usize];
        let count: usize = (0..lower.rows())
            .map(|j| column(j).len() * (column(j).len() - 1) / 2)
            .sum();
        if count > MOST_UPDATES.min(MOST_UPDATES_PER_ENTRY * rows.len()) {
            return None;
        }
        let mut updates = Vec::with_capacity(count);
        for own in (0..lower.rows()).map(column) {
            for first in 1..own.len() {
                let mut target = starts[own[first] as usize];
                for (second, &row) in own.iter().enumerate().skip(first) {
                    while rows[target as usize] != row {
                        target += 1;
                    }
                    updates.push(Update {
                        target,
                        first: first as u16,
                        second: second as u16,
                    });
                }
            }
        }
        // The matrix comes row by row, so each column is met in ascending order.
        let mut next = starts.to_vec();
        let mut place = |(row, j): (usize, usize)| {
            while rows[next[j] as usize] as usize != row {
                next[j] += 1;
            }
            next[j]
        };
        let mut targets = Vec::with_capacity(lower.len());
        for entry in lower.entries() {
            targets.push(place(entry));
        }
        let mut entries = Vec::with_capacity(rows.len() - lower.rows());
        for j in 0..lower.rows() {
            entries.extend(column(j)[1..].iter().map(|&row| (row, j as u32, 0.0)));
        }
        Some(Self {
            pivots: starts.to_vec(),
            values: vec![0.0; rows.len()],
            inverse_pivots: vec![0.0; lower.rows()],
            entries,
            targets,
            updates,
        })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor(&mut self, matrix: &[f64], shifts: &[f64]) -> Option<usize> {
        let values = &mut self.values[..];
        values.fill(0.0);
        for (&target, &value) in self.targets.iter().zip(matrix) {
            values[target as usize] = value;
        }
        let mut updates = &self.updates[..];
        let mut negatives = 0;
        for ((range, shift), kept) in self
            .pivots
            .windows(2)
            .zip(shifts)
            .zip(&mut self.inverse_pivots)
        {
            let pivot = range[0] as usize;
            let length = (range[1] - range[0]) as usize;
            let inverse = (values[pivot] + shift).recip();
            if !inverse.is_finite() {
                return None;
            }
            let (own, rest) = updates.split_at(length * (length - 1) / 2);
            for update in own {
                values[update.target as usize] -= values[pivot + update.first as usize]
                    * values[pivot + update.second as usize]
                    * inverse;
            }
            *kept = inverse;
            updates = rest;
            negatives += usize::from(inverse < 0.0);
        }
        for (position, (_, column, value)) in self.entries.iter_mut().enumerate() {
            *value =
                values[position + *column as usize + 1] * self.inverse_pivots[*column as usize];
        }
        Some(negatives)
    }

    pub fn solve(&self, x: &mut [f64]) {
        for &(row, column, value) in self.entries.iter() {
            x[row as usize] -= value * x[column as usize];
        }
        for (value, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *value *= inverse;
        }
        for &(row, column, value) in self.entries.iter().rev() {
            x[column as usize] -= value * x[row as usize];
        }
    }
}
