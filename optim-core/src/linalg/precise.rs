//! Sparse LDLᵀ in pairs of doubles, column by column, for when ordinary precision has run out.
//!
//! A regularised KKT matrix can be factored in any order, but loses as many digits as the
//! regularisation is small. With 32 digits it can be too small to matter, so the inertia and the
//! solution are those that pivoting would give, and the ordering still serves.

use super::Pattern;
use super::precision::{DoubleDouble, Precision};
use std::collections::BTreeMap;

#[derive(Clone)]
pub(super) struct Precise<T = DoubleDouble> {
    /// The pattern of L below its diagonal: by rows, and by columns with the values.
    rows: Pattern,
    columns: Pattern,
    values: Vec<T>,
    inverse_pivots: Vec<T>,
    work: Vec<T>,
}

impl<T: Precision> Precise<T> {
    /// `starts` and `rows` give the factor by columns, each in ascending order from its diagonal.
    pub fn new(starts: &[u32], rows: &[u32]) -> Self {
        let side = starts.len() - 1;
        let below = |j: usize| {
            rows[starts[j] as usize + 1..starts[j + 1] as usize]
                .iter()
                .copied()
        };
        let columns = Pattern::from_rows((0..side).map(below));
        let transposed: Vec<(u32, u32)> = columns
            .entries()
            .map(|(j, i)| (i as u32, j as u32))
            .collect();
        Self {
            rows: Pattern::assemble(side, &transposed).0,
            values: vec![T::default(); columns.len()],
            inverse_pivots: vec![T::default(); side],
            work: vec![T::default(); side],
            columns,
        }
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor<M: Copy + Into<T>>(
        &mut self,
        lower: &Pattern,
        matrix: &[M],
        shifts: &[f64],
    ) -> Option<usize> {
        pulp::Arch::new().dispatch(Elimination {
            factor: self,
            lower,
            matrix,
            shifts,
        })
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        pulp::Arch::new().dispatch(Substitution { factor: self, x });
    }

    /// gᵀK⁻¹g for a sparse g, as the sum of (L⁻¹g)² / d over the entries that g reaches.
    pub fn inverse_form(&self, terms: impl Iterator<Item = (usize, f64)>) -> f64 {
        let mut reached = BTreeMap::new();
        reached.extend(terms.map(|(j, value)| (j as u32, T::of(value))));
        let mut negated = T::default();
        while let Some((j, entry)) = reached.pop_first() {
            let (j, entry) = (j as usize, entry.settled());
            for (&i, &value) in self
                .columns
                .row(j)
                .iter()
                .zip(&self.values[self.columns.range(j)])
            {
                let later = reached.entry(i).or_default();
                *later = later.less_product(value, entry);
            }
            negated = negated.less_product(entry, entry.times(self.inverse_pivots[j]));
        }
        -negated.rounded()
    }

    /// The diagonal of the factored matrix's inverse.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        pulp::Arch::new().dispatch(Inversion(self))
    }
}

/// The loops are dispatched so that `mul_add` becomes one instruction where there is one.
struct Elimination<'a, T, M> {
    factor: &'a mut Precise<T>,
    lower: &'a Pattern,
    matrix: &'a [M],
    shifts: &'a [f64],
}

impl<T: Precision, M: Copy + Into<T>> pulp::WithSimd for Elimination<'_, T, M> {
    type Output = Option<usize>;

    /// Each row of L is the solution of a triangular system with the rows above it.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Option<usize> {
        let Precise {
            rows,
            columns,
            values,
            inverse_pivots,
            work,
        } = self.factor;
        let mut ends = columns.starts.clone();
        work.fill(T::default());
        for (i, &shift) in self.shifts.iter().enumerate() {
            for (&j, &value) in self
                .lower
                .row(i)
                .iter()
                .zip(&self.matrix[self.lower.range(i)])
            {
                work[j as usize] = value.into();
            }
            let mut pivot = std::mem::take(&mut work[i]).plus(T::of(shift));
            for j in rows.row(i).iter().map(|&j| j as usize) {
                let entry = std::mem::take(&mut work[j]).settled();
                let filled = columns.starts[j] as usize..ends[j] as usize;
                for (&k, &value) in columns.indices[filled.clone()]
                    .iter()
                    .zip(&values[filled.clone()])
                {
                    work[k as usize] = work[k as usize].less_product(value, entry);
                }
                values[filled.end] = entry.times(inverse_pivots[j]);
                pivot = pivot.less_product(values[filled.end], entry);
                ends[j] += 1;
            }
            if !pivot.rounded().is_normal() {
                return None;
            }
            inverse_pivots[i] = pivot.settled().inverse();
        }
        let is_negative = |inverse: &&T| inverse.rounded() < 0.0;
        Some(inverse_pivots.iter().filter(is_negative).count())
    }
}

struct Substitution<'a, T> {
    factor: &'a mut Precise<T>,
    x: &'a mut [f64],
}

impl<T: Precision> pulp::WithSimd for Substitution<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Precise {
            columns,
            values,
            inverse_pivots,
            work,
            ..
        } = self.factor;
        for (wide, &value) in work.iter_mut().zip(self.x.iter()) {
            *wide = T::of(value);
        }
        for j in 0..work.len() {
            let known = work[j].settled();
            for (&i, &value) in columns.row(j).iter().zip(&values[columns.range(j)]) {
                work[i as usize] = work[i as usize].less_product(value, known);
            }
            work[j] = known.times(inverse_pivots[j]);
        }
        for j in (0..work.len()).rev() {
            let mut sum = work[j];
            for (&i, &value) in columns.row(j).iter().zip(&values[columns.range(j)]) {
                sum = sum.less_product(value, work[i as usize]);
            }
            work[j] = sum.settled();
            self.x[j] = sum.rounded();
        }
    }
}

struct Inversion<'a, T>(&'a Precise<T>);

impl<T: Precision> pulp::WithSimd for Inversion<'_, T> {
    type Output = Vec<f64>;

    /// The entries of the inverse on the pattern of L depend only on one another (Takahashi, Fagan
    /// and Chen, 1973), so they cost about two factorisations.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Vec<f64> {
        let Precise {
            columns,
            values,
            inverse_pivots,
            ..
        } = self.0;
        let mut inverse = vec![T::default(); values.len()];
        let mut diagonal = vec![T::default(); inverse_pivots.len()];
        for j in (0..inverse_pivots.len()).rev() {
            let own = columns.range(j);
            for first in own.clone() {
                let k = columns.indices[first] as usize;
                let mut sum = inverse[first].less_product(values[first], diagonal[k]);
                let mut place = columns.starts[k] as usize;
                for second in first + 1..own.end {
                    let i = columns.indices[second];
                    if columns.indices[place] != i {
                        place += columns.indices[place..columns.range(k).end]
                            .partition_point(|&row| row < i);
                    }
                    sum = sum.less_product(values[second], inverse[place]);
                    inverse[second] = inverse[second].less_product(values[first], inverse[place]);
                    place += 1;
                }
                inverse[first] = sum;
            }
            let mut sum = inverse_pivots[j];
            for place in own {
                inverse[place] = inverse[place].settled();
                sum = sum.less_product(values[place], inverse[place]);
            }
            diagonal[j] = sum.settled();
        }
        diagonal.into_iter().map(T::rounded).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Eliminating the row first puts 1e15 on top of entries of size 1, which plain doubles would
    /// lose.
    #[test]
    fn a_tiny_first_pivot_loses_no_digits() {
        let lower = Pattern::lower_triangle(3);
        let matrix = [0.0, 1.0, 0.3, 1.0, 0.0, 0.7];
        let mut factor: Precise = Precise::new(&[0, 3, 5, 6], &[0, 1, 2, 1, 2, 2]);
        assert_eq!(factor.factor(&lower, &matrix, &[-1e-15, 0.0, 0.0]), Some(1));
        let mut x = [5.0, 1.6, 3.1];
        factor.solve(&mut x);
        for (got, want) in x.into_iter().zip([1.0, 2.0, 3.0]) {
            assert!((got - want).abs() < 1e-13, "{x:?}");
        }
    }
}
