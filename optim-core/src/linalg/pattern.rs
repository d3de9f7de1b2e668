//! The nonzero positions of a sparse matrix, by rows. Values are kept apart, in the same order.

use nalgebra::DMatrix;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    pub starts: Vec<u32>,
    /// Ascending within each row.
    pub indices: Vec<u32>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self::empty(0)
    }
}

impl Pattern {
    pub fn empty(rows: usize) -> Self {
        Self {
            starts: vec![0; rows + 1],
            indices: Vec::new(),
        }
    }

    pub fn dense(rows: usize, columns: usize) -> Self {
        Self::from_rows((0..rows).map(|_| 0..columns as u32))
    }

    pub fn diagonal_of(side: usize) -> Self {
        Self::from_rows((0..side as u32).map(std::iter::once))
    }

    pub fn lower_triangle(side: usize) -> Self {
        Self::from_rows((0..side as u32).map(|row| 0..=row))
    }

    pub fn from_rows<Row: IntoIterator<Item = u32>>(rows: impl Iterator<Item = Row>) -> Self {
        let mut pattern = Self {
            starts: Vec::with_capacity(rows.size_hint().0 + 1),
            indices: Vec::new(),
        };
        pattern.starts.push(0);
        for row in rows {
            pattern.indices.extend(row);
            pattern.starts.push(pattern.indices.len() as u32);
        }
        pattern
    }

    /// The pattern of (row, column) entries that may repeat, and where each entry lands in it.
    pub fn assemble(rows: usize, entries: &[(u32, u32)]) -> (Self, Vec<u32>) {
        let mut starts = vec![0_u32; rows + 2];
        for &(row, _) in entries.iter() {
            starts[row as usize + 2] += 1;
        }
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        // A key is a column above its entry's number, so that sorting a row's keys sorts both.
        let mut keys = vec![0_u64; entries.len()];
        for (entry, &(row, column)) in entries.iter().enumerate() {
            let next = &mut starts[row as usize + 1];
            keys[*next as usize] = (u64::from(column) << 32) | entry as u64;
            *next += 1;
        }
        starts.pop();
        let mut indices = Vec::with_capacity(entries.len());
        let mut targets = vec![0; entries.len()];
        let mut first = 0;
        for end in &mut starts[1..] {
            let row = &mut keys[first..*end as usize];
            first = *end as usize;
            if !row.is_sorted() {
                row.sort_unstable();
            }
            let mut previous = u32::MAX;
            for &key in row.iter() {
                let column = (key >> 32) as u32;
                if column != previous {
                    previous = column;
                    indices.push(column);
                }
                targets[key as u32 as usize] = indices.len() as u32 - 1;
            }
            *end = indices.len() as u32;
        }
        if indices.len() < entries.len() / 2 {
            indices.shrink_to_fit();
        }
        (Self { starts, indices }, targets)
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of nonzeros.
    #[inline]
    pub fn len(&self) -> usize {
        self.starts[self.rows()] as usize
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.indices[self.range(row)]
    }

    /// A row's columns with their values.
    #[inline]
    pub fn terms<'a>(
        &'a self,
        row: usize,
        values: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        let range = self.range(row);
        self.indices[range.clone()]
            .iter()
            .zip(&values[range])
            .map(|(&column, &value)| (column as usize, value))
    }

    /// The sum of the sizes of a row's terms at `x`, which its rounding error is proportional to.
    pub fn magnitude(&self, row: usize, values: &[f64], x: &[f64]) -> f64 {
        self.terms(row, values)
            .map(|(column, value)| (value * x[column]).abs())
            .sum()
    }

    /// Every (row, column), in the order of the values.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.rows()).flat_map(|row| {
            self.row(row)
                .iter()
                .map(move |&column| (row, column as usize))
        })
    }

    #[inline]
    pub fn row_dot(&self, row: usize, values: &[f64], x: &[f64]) -> f64 {
        self.terms(row, values)
            .map(|(column, value)| value * x[column])
            .sum()
    }

    /// `sum += factor · row`
    #[inline]
    pub fn add_row(&self, row: usize, values: &[f64], factor: f64, sum: &mut [f64]) {
        if factor != 0.0 {
            for (column, value) in self.terms(row, values) {
                sum[column] += factor * value;
            }
        }
    }

    /// `sum += Aᵀy`
    pub fn add_transposed(&self, values: &[f64], y: &[f64], sum: &mut [f64]) {
        for (row, &factor) in y.iter().enumerate() {
            self.add_row(row, values, factor, sum);
        }
    }

    /// `sum += factor · Ax`, where the pattern is either triangle of the symmetric A.
    pub fn add_symmetric(&self, values: &[f64], factor: f64, x: &[f64], sum: &mut [f64]) {
        for row in 0..self.rows() {
            let own = factor * x[row];
            let mut total = 0.0;
            for (column, value) in self.terms(row, values) {
                total += value * x[column];
                sum[column] += if column == row { 0.0 } else { value * own };
            }
            sum[row] += factor * total;
        }
    }

    /// `xᵀAx` for a symmetric A given by one triangle.
    pub fn quadratic_form(&self, values: &[f64], x: &[f64]) -> f64 {
        let of_row = |row: usize| {
            let term = |(column, value): (usize, f64)| {
                let mirrored = if column == row { value } else { 2.0 * value };
                mirrored * x[column]
            };
            x[row] * self.terms(row, values).map(term).sum::<f64>()
        };
        (0..self.rows()).map(of_row).sum()
    }

    /// The diagonal entry of a row of a lower triangle.
    #[inline]
    pub fn diagonal(&self, row: usize, values: &[f64]) -> f64 {
        if self.row(row).last() == Some(&(row as u32)) {
            values[self.starts[row + 1] as usize - 1]
        } else {
            0.0
        }
    }

    /// The chosen columns, each as a dense vector. They must be in ascending order.
    pub fn dense_columns(&self, values: &[f64], chosen: &[usize]) -> Vec<Vec<f64>> {
        let mut columns = vec![vec![0.0; self.rows()]; chosen.len()];
        for ((row, column), &value) in self.entries().zip(values) {
            if let Ok(position) = chosen.binary_search(&column) {
                columns[position][row] = value;
            }
        }
        columns
    }

    pub fn to_dense(&self, values: &[f64], columns: usize) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.rows(), columns);
        for (position, &value) in self.entries().zip(values) {
            matrix[position] = value;
        }
        matrix
    }

    pub fn to_symmetric(&self, values: &[f64]) -> DMatrix<f64> {
        let mut matrix = self.to_dense(values, self.rows());
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }
}
