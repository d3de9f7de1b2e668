//! The inverse of a basis, in product form.
//!
//! Most of a basis is triangular, and needs only substitution (Suhl and Suhl, 1990). The nucleus
//! that is left goes to the sparse LU, and each pivot appends one more elementary matrix.

use super::{Lines, Place};
use crate::linalg::{Lu, Pattern};

/// A smaller pivot of the scaled matrix is taken for zero.
const ZERO_PIVOT: f64 = 1e-12;
/// A smaller entry of a transformed column is rounding error.
const ZERO_ENTRY: f64 = 1e-15;
const OPEN: usize = usize::MAX;

/// A variable's position in the basis is its pivot row.
#[derive(Default)]
pub(super) struct Factors {
    /// For each elementary matrix: its row and the reciprocal of its pivot, and its other entries.
    pivots: Vec<(usize, f64)>,
    others: Lines,
    /// How many of them precede the nucleus, and how many the factorisation made.
    before_nucleus: usize,
    fresh: usize,
    nucleus: Option<Lu>,
    nucleus_rows: Vec<usize>,
    nucleus_nonzeros: usize,
    gathered: Vec<f64>,
    /// By structural variable: whether it is basic and has no pivot yet.
    is_open: Vec<bool>,
}

impl Factors {
    pub fn updates(&self) -> usize {
        self.pivots.len() - self.fresh
    }

    /// About the operations of one solve.
    pub fn work(&self) -> usize {
        2 * self.pivots.len() + self.others.nonzeros() / 2 + 4 * self.nucleus_nonzeros
    }

    /// Factors the basis that `places` gives, and lists it by position. Slacks replace any columns
    /// that make it singular.
    pub fn factor(
        &mut self,
        [rows, columns]: [&Lines; 2],
        places: &mut [Place],
        basic: &mut Vec<usize>,
    ) {
        let n = columns.len();
        self.pivots.clear();
        self.others.clear();
        self.is_open.clear();
        self.is_open
            .extend(places[..n].iter().map(|&place| place == Place::Basic));
        basic.clear();
        basic.extend((n..places.len()).map(|slack| {
            if places[slack] == Place::Basic {
                slack
            } else {
                OPEN
            }
        }));

        let last = self.take_column_singletons([rows, columns], basic);
        self.take_row_singletons([rows, columns], basic);
        self.before_nucleus = self.pivots.len();
        self.take_nucleus([rows, columns], basic);
        for &(row, pivot) in last.iter().rev() {
            self.append(row, pivot, columns.line(basic[row]));
        }
        self.fresh = self.pivots.len();

        for (place, &is_left) in places.iter_mut().zip(&self.is_open) {
            if is_left {
                *place = Place::Between;
            }
        }
        for (row, variable) in basic
            .iter_mut()
            .enumerate()
            .filter(|(_, variable)| **variable == OPEN)
        {
            *variable = n + row;
            places[n + row] = Place::Basic;
        }
    }

    /// Returns their rows and pivots, in the order that they were found.
    fn take_column_singletons(
        &mut self,
        [rows, columns]: [&Lines; 2],
        basic: &mut [usize],
    ) -> Vec<(usize, f64)> {
        let mut counts = vec![0_u32; columns.len()];
        for row in (0..rows.len()).filter(|&row| basic[row] == OPEN) {
            rows.line(row).for_each(|(j, _)| counts[j] += 1);
        }
        let mut pending: Vec<usize> = (0..columns.len())
            .filter(|&j| self.is_open[j] && counts[j] == 1)
            .collect();
        let mut taken = Vec::new();
        while let Some(j) = pending.pop() {
            let entry = columns.line(j).find(|&(row, _)| basic[row] == OPEN);
            let Some((row, pivot)) = entry.filter(|(_, pivot)| pivot.abs() > ZERO_PIVOT) else {
                continue;
            };
            self.is_open[j] = false;
            basic[row] = j;
            taken.push((row, pivot));
            for (other, _) in rows.line(row).filter(|&(other, _)| self.is_open[other]) {
                counts[other] -= 1;
                if counts[other] == 1 {
                    pending.push(other);
                }
            }
        }
        taken
    }

    fn take_row_singletons(&mut self, [rows, columns]: [&Lines; 2], basic: &mut [usize]) {
        let mut counts = vec![0_u32; rows.len()];
        for j in (0..columns.len()).filter(|&j| self.is_open[j]) {
            columns.line(j).for_each(|(row, _)| counts[row] += 1);
        }
        let mut pending: Vec<usize> = (0..rows.len())
            .filter(|&row| basic[row] == OPEN && counts[row] == 1)
            .collect();
        while let Some(row) = pending.pop() {
            let entry = rows.line(row).find(|&(j, _)| self.is_open[j]);
            let Some((j, pivot)) = entry.filter(|(_, pivot)| pivot.abs() > ZERO_PIVOT) else {
                continue;
            };
            self.is_open[j] = false;
            basic[row] = j;
            self.append(row, pivot, columns.line(j));
            for (other, _) in columns.line(j).filter(|&(other, _)| basic[other] == OPEN) {
                counts[other] -= 1;
                if counts[other] == 1 {
                    pending.push(other);
                }
            }
        }
    }

    fn take_nucleus(&mut self, [rows, columns]: [&Lines; 2], basic: &mut [usize]) {
        self.nucleus = None;
        self.nucleus_nonzeros = 0;
        self.nucleus_rows.clear();
        self.nucleus_rows
            .extend((0..rows.len()).filter(|&row| basic[row] == OPEN));
        let members: Vec<usize> = (0..columns.len()).filter(|&j| self.is_open[j]).collect();
        if members.is_empty() || members.len() != self.nucleus_rows.len() {
            return;
        }
        let mut numbers = vec![0; columns.len()];
        for (&j, number) in members.iter().zip(0..) {
            numbers[j] = number;
        }
        let inside = |&row: &usize| rows.line(row).filter(|&(j, _)| self.is_open[j]);
        let pattern = Pattern::from_rows(
            self.nucleus_rows
                .iter()
                .map(|row| inside(row).map(|(j, _)| numbers[j])),
        );
        let values = self
            .nucleus_rows
            .iter()
            .flat_map(inside)
            .map(|(_, value)| value);
        self.nucleus = Lu::with_least_pivot(&pattern, values.collect(), ZERO_PIVOT);
        if self.nucleus.is_none() {
            return;
        }
        self.nucleus_nonzeros = pattern.len();
        for (number, &j) in members.iter().enumerate() {
            let outside = columns.line(j).filter(|&(row, _)| basic[row] != OPEN);
            self.append(self.nucleus_rows[number], 1.0, outside);
        }
        for (&row, &j) in self.nucleus_rows.iter().zip(&members) {
            basic[row] = j;
            self.is_open[j] = false;
        }
    }

    fn append(&mut self, row: usize, pivot: f64, column: impl Iterator<Item = (usize, f64)>) {
        for (other, value) in column.filter(|&(other, _)| other != row) {
            self.others.push(other, value);
        }
        self.others.end_line();
        self.pivots.push((row, pivot.recip()));
    }

    /// Takes in a pivot on this row of a transformed column.
    pub fn update(&mut self, row: usize, column: &[f64]) {
        let entries = column.iter().copied().enumerate();
        self.append(
            row,
            column[row],
            entries.filter(|(_, value)| value.abs() > ZERO_ENTRY),
        );
    }

    /// Multiplies by the inverse.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.forward(0..self.before_nucleus, x);
        self.through_nucleus(x, Lu::solve);
        self.forward(self.before_nucleus..self.pivots.len(), x);
    }

    pub fn solve_transposed(&mut self, y: &mut [f64]) {
        self.backward(self.before_nucleus..self.pivots.len(), y);
        self.through_nucleus(y, Lu::solve_transposed);
        self.backward(0..self.before_nucleus, y);
    }

    fn forward(&self, steps: std::ops::Range<usize>, x: &mut [f64]) {
        for step in steps {
            let (row, reciprocal) = self.pivots[step];
            if x[row] != 0.0 {
                let value = x[row] * reciprocal;
                x[row] = value;
                self.others
                    .line(step)
                    .for_each(|(other, entry)| x[other] -= entry * value);
            }
        }
    }

    fn backward(&self, steps: std::ops::Range<usize>, y: &mut [f64]) {
        for step in steps.rev() {
            let (row, reciprocal) = self.pivots[step];
            let known: f64 = self
                .others
                .line(step)
                .map(|(other, entry)| entry * y[other])
                .sum();
            y[row] = (y[row] - known) * reciprocal;
        }
    }

    fn through_nucleus(&mut self, x: &mut [f64], solve: fn(&mut Lu, &mut [f64])) {
        let Some(lu) = &mut self.nucleus else { return };
        self.gathered.clear();
        self.gathered
            .extend(self.nucleus_rows.iter().map(|&row| x[row]));
        if self.gathered.iter().any(|&value| value != 0.0) {
            solve(lu, &mut self.gathered);
            for (&row, &value) in self.nucleus_rows.iter().zip(&self.gathered) {
                x[row] = value;
            }
        }
    }
}
