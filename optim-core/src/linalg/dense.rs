//! Bunch and Kaufman's pivoted LDLᵀ for small KKT matrices.
//!
//! Written here rather than taken from faer because it must skip the zeros of a sparse matrix,
//! flush cancellation so that dependent rows show as zero pivots, and cost under a microsecond on a
//! handful of rows.

use super::vector::{add_multiple, dot, largest};

/// (1 + √17)/8 bounds the growth of the entries best; less keeps more pivots on the diagonal.
const PIVOT_THRESHOLD: f64 = 0.1;
/// A difference this small beside its operands is rounding error.
const CANCELLATION: f64 = 8.0 * f64::EPSILON;

/// Below this side, choosing the processor's vector width costs more than it saves.
const SHORTEST_VECTORISED: usize = 12;

#[derive(Default)]
pub(super) struct DenseFactor {
    side: usize,
    /// The lower triangle by columns, which the factors overwrite.
    entries: Vec<f64>,
    /// By column: the row that it was exchanged with, and whether it starts a 2 × 2 pivot.
    pivots: Vec<(usize, bool)>,
    /// By column: the row from which on it holds only zeros.
    ends: Vec<usize>,
}

impl DenseFactor {
    pub fn reset(&mut self, side: usize) {
        self.side = side;
        self.entries.clear();
        self.entries.resize(side * side, 0.0);
        self.pivots.resize(side, (0, false));
        self.ends.clear();
        self.ends.extend(1..=side);
    }

    #[inline]
    pub fn add(&mut self, a: usize, b: usize, value: f64) {
        let (column, row) = (a.min(b), a.max(b));
        self.entries[column * self.side + row] += value;
        self.ends[column] = self.ends[column].max(row + 1);
    }

    /// Returns the number of negative eigenvalues, or `None` if the matrix is singular.
    pub fn factor(&mut self) -> Option<usize> {
        if self.side < SHORTEST_VECTORISED {
            self.eliminate()
        } else {
            pulp::Arch::new().dispatch(self)
        }
    }

    #[inline(always)]
    fn eliminate(&mut self) -> Option<usize> {
        let n = self.side;
        let mut negatives = 0;
        let mut k = 0;
        while k < n {
            let (partner, is_pair) = self.choose_pivot(k)?;
            let last = k + usize::from(is_pair);
            if last != partner {
                self.exchange(k, last, partner);
            }
            self.pivots[k] = (partner, is_pair);
            let end = self.ends[k].max(self.ends[last]);
            self.ends[k..=last].fill(end);
            let (done, rest) = self.entries.split_at_mut((last + 1) * n);
            if is_pair {
                self.pivots[last] = (last, false);
                let (first, second) = done[k * n..].split_at_mut(n);
                let inverse = invert_pair(first[k], first[last], second[last]);
                for (j, column) in (last + 1..end).zip(rest.chunks_exact_mut(n)) {
                    if first[j] == 0.0 && second[j] == 0.0 {
                        continue;
                    }
                    let a = inverse[0] * first[j] + inverse[1] * second[j];
                    let b = inverse[1] * first[j] + inverse[2] * second[j];
                    subtract(&mut column[j..], a, &first[j..end]);
                    subtract(&mut column[j..], b, &second[j..end]);
                    self.ends[j] = self.ends[j].max(end);
                    first[j] = a;
                    second[j] = b;
                }
                [first[k], first[last], second[last]] = inverse;
                // The pivot rule makes such a block indefinite.
                negatives += 1;
            } else {
                let pivot = &mut done[k * n..];
                let inverse = pivot[k].recip();
                for (j, column) in (k + 1..end).zip(rest.chunks_exact_mut(n)) {
                    if pivot[j] != 0.0 {
                        let factor = pivot[j] * inverse;
                        subtract(&mut column[j..], factor, &pivot[j..end]);
                        self.ends[j] = self.ends[j].max(end);
                        pivot[j] = factor;
                    }
                }
                pivot[k] = inverse;
                negatives += usize::from(inverse < 0.0);
            }
            k = last + 1;
        }
        Some(negatives)
    }

    /// The row to exchange with, and whether the pivot is 2 × 2.
    #[inline(always)]
    fn choose_pivot(&self, k: usize) -> Option<(usize, bool)> {
        let n = self.side;
        let at = |row: usize, column: usize| self.entries[column * self.side + row].abs();
        let below = &self.entries[k * n + k + 1..k * n + self.ends[k]];
        let diagonal = at(k, k);
        let column_size = largest(below);
        if diagonal >= PIVOT_THRESHOLD * column_size {
            return (diagonal > 0.0 && diagonal.is_finite()).then_some((k, false));
        }
        let rival = k
            + 1
            + below
                .iter()
                .position(|value| value.abs() == column_size)
                .filter(|_| !diagonal.is_nan())?;
        let rival_size = (k..rival).map(|column| at(rival, column)).fold(
            largest(&self.entries[rival * n + rival + 1..rival * n + self.ends[rival]]),
            f64::max,
        );
        if diagonal > 0.0 && diagonal * rival_size >= PIVOT_THRESHOLD * column_size * column_size {
            return Some((k, false));
        }
        let is_pair = at(rival, rival) < PIVOT_THRESHOLD * rival_size;
        Some((rival, is_pair))
    }

    /// Exchanges rows and columns `a < b` of the part that starts at column `from`.
    fn exchange(&mut self, from: usize, a: usize, b: usize) {
        let n = self.side;
        for column in from..a {
            self.entries.swap(column * n + a, column * n + b);
            self.ends[column] = self.ends[column].max(b + 1);
        }
        for between in a + 1..b {
            self.entries.swap(a * n + between, between * n + b);
            if self.entries[between * n + b] != 0.0 {
                self.ends[between] = self.ends[between].max(b + 1);
            }
        }
        for row in b + 1..self.ends[a].max(self.ends[b]) {
            self.entries.swap(a * n + row, b * n + row);
        }
        self.entries.swap(a * n + a, b * n + b);
        self.ends.swap(a, b);
        self.ends[b] = self.ends[b].max(b + 1);
    }

    pub fn solve(&self, x: &mut [f64]) {
        let n = self.side;
        let column = |k: usize| &self.entries[k * n..][..self.ends[k]];
        let mut k = 0;
        while k < n {
            let (partner, is_pair) = self.pivots[k];
            let last = k + usize::from(is_pair);
            x.swap(last, partner);
            let (head, tail) = x.split_at_mut(last + 1);
            add_multiple(tail, -head[k], &column(k)[last + 1..]);
            if is_pair {
                add_multiple(tail, -head[last], &column(last)[last + 1..]);
                (head[k], head[last]) = (
                    column(k)[k] * head[k] + column(k)[last] * head[last],
                    column(k)[last] * head[k] + column(last)[last] * head[last],
                );
            } else {
                head[k] *= column(k)[k];
            }
            k = last + 1;
        }
        while k > 0 {
            let last = k - 1;
            k = last - usize::from(last > 0 && self.pivots[last - 1].1);
            let (head, tail) = x.split_at_mut(last + 1);
            head[last] -= dot(&column(last)[last + 1..], tail);
            if k < last {
                head[k] -= dot(&column(k)[last + 1..], tail);
            }
            x.swap(last, self.pivots[k].0);
        }
    }
}

impl pulp::WithSimd for &mut DenseFactor {
    type Output = Option<usize>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Option<usize> {
        self.eliminate()
    }
}

/// The inverse of [[a, b], [b, c]], scaled by b so that nothing overflows.
fn invert_pair(a: f64, b: f64, c: f64) -> [f64; 3] {
    let a = a / b;
    let c = c / b;
    let factor = (b * (a * c - 1.0)).recip();
    [c * factor, -factor, a * factor]
}

#[inline(always)]
fn subtract(column: &mut [f64], factor: f64, pivot: &[f64]) {
    if factor != 0.0 {
        for (entry, &value) in column.iter_mut().zip(pivot) {
            let result = *entry - factor * value;
            *entry = if result.abs() <= CANCELLATION * entry.abs() {
                0.0
            } else {
                result
            };
        }
    }
}
