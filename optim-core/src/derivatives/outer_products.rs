//! Sums of outer products of gradients, which are the dense blocks of a Hessian.

use crate::formula::times;
use crate::linalg::vector::add_multiple;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

/// Up to this many multiplications, finding the processor's widest vectors costs more than it
/// saves.
const TINY: usize = 36;
/// From this many entries and members, a block is a product of matrices.
const LEAST_ENTRIES: usize = 64;
const LEAST_MEMBERS: usize = 256;
/// The members that go into one such product, which then stays in the cache.
const PANEL: usize = 128;
/// The members are summed in this many groups whatever the number of threads, so the bits do not
/// depend on it. Threads take the groups from the second's number of multiplications.
const GROUPS: usize = 4;
const WORTH_THREADS: usize = 4_000_000;

/// Local Hessian entries whose two gradients have the same supports. They add up in one dense
/// block.
pub(super) struct Block {
    pub rows: usize,
    pub columns: usize,
    /// Both sides are one node, so only the lower triangle is scattered.
    pub symmetric: bool,
    pub members: Vec<Member>,
}

pub(super) struct Member {
    pub entry: u32,
    /// Where each side's gradient starts; `None` for a variable, whose gradient is 1.
    pub starts: [Option<u32>; 2],
}

impl Block {
    /// A member's weight and its two gradients.
    #[inline(always)]
    fn factors<'a>(
        &self,
        member: &Member,
        local: &[f64],
        gradients: &'a [f64],
    ) -> (f64, &'a [f64], &'a [f64]) {
        let side = |start: Option<u32>, length: usize| {
            start.map_or(&[1.0][..], |start| &gradients[start as usize..][..length])
        };
        (
            local[member.entry as usize],
            side(member.starts[0], self.rows),
            side(member.starts[1], self.columns),
        )
    }

    /// Writes the block row by row.
    pub fn sum(
        &self,
        local: &[f64],
        gradients: &[f64],
        dense: &mut [f64],
        instruction_set: pulp::Arch,
    ) {
        if dense.len() >= LEAST_ENTRIES && self.members.len() >= LEAST_MEMBERS {
            self.multiply(local, gradients, dense);
            if !dense.iter().any(|value| value.is_nan()) {
                return;
            }
        }
        let is_tiny = dense.len() * self.members.len() <= TINY;
        let products = OuterProducts {
            block: self,
            local,
            gradients,
            dense,
        };
        if is_tiny {
            pulp::WithSimd::with_simd(products, pulp::Scalar::new());
        } else {
            instruction_set.dispatch(products);
        }
    }

    fn multiply(&self, local: &[f64], gradients: &[f64], dense: &mut [f64]) {
        let size = self.members.len().div_ceil(GROUPS);
        let of_group = |members: &[Member]| self.product(members, local, gradients);
        let sums: Vec<Vec<f64>> = if dense.len() * self.members.len() >= WORTH_THREADS {
            self.members.par_chunks(size).map(of_group).collect()
        } else {
            self.members.chunks(size).map(of_group).collect()
        };
        dense.fill(0.0);
        for sum in &sums {
            add_multiple(dense, 1.0, sum);
        }
    }

    fn product(&self, members: &[Member], local: &[f64], gradients: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows * self.columns];
        let mut weighted = vec![0.0; PANEL * self.rows];
        let mut copied = Vec::new();
        for panel in members.chunks(PANEL) {
            for (member, row) in panel.iter().zip(weighted.chunks_exact_mut(self.rows)) {
                let (weight, left, _) = self.factors(member, local, gradients);
                for (entry, derivative) in row.iter_mut().zip(left) {
                    *entry = weight * derivative;
                }
            }
            let plain = match even_spacing(panel).filter(|&(_, stride)| stride >= self.columns) {
                Some((first, stride)) => MatRef::from_column_major_slice_with_stride(
                    &gradients[first..],
                    self.columns,
                    panel.len(),
                    stride,
                ),
                None => {
                    copied.clear();
                    for member in panel {
                        copied.extend_from_slice(self.factors(member, local, gradients).2);
                    }
                    MatRef::from_column_major_slice(&copied, self.columns, panel.len())
                }
            };
            matmul(
                MatMut::from_column_major_slice_mut(&mut sum, self.columns, self.rows),
                Accum::Add,
                plain,
                MatRef::from_row_major_slice(
                    &weighted[..panel.len() * self.rows],
                    panel.len(),
                    self.rows,
                ),
                1.0,
                Par::Seq,
            );
        }
        sum
    }
}

/// Where the members' second gradients start and how far apart, if they lie evenly, as the rows of
/// dense data do.
fn even_spacing(members: &[Member]) -> Option<(usize, usize)> {
    let first = members.first()?.starts[1]? as usize;
    let stride = (members.get(1)?.starts[1]? as usize).checked_sub(first)?;
    let is_in_place = |(k, member): (usize, &Member)| {
        member.starts[1].is_some_and(|start| start as usize == first + k * stride)
    };
    members
        .iter()
        .enumerate()
        .all(is_in_place)
        .then_some((first, stride))
}

/// Sums a block's outer products, vectorised along its rows.
struct OuterProducts<'a> {
    block: &'a Block,
    local: &'a [f64],
    gradients: &'a [f64],
    dense: &'a mut [f64],
}

impl pulp::WithSimd for OuterProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self {
            block,
            local,
            gradients,
            dense,
        } = self;
        let factors = |member: &Member| block.factors(member, local, gradients);
        dense.fill(0.0);
        // Four at a time, so that each row of the block is read and written a quarter as often.
        let (fours, mut rest) = block.members.as_chunks::<4>();
        for four in fours {
            let [a, b, c, d] = [
                factors(&four[0]),
                factors(&four[1]),
                factors(&four[2]),
                factors(&four[3]),
            ];
            for (i, row) in dense.chunks_exact_mut(block.columns).enumerate() {
                let length = if block.symmetric {
                    (i + 1).next_multiple_of(4).min(row.len())
                } else {
                    row.len()
                };
                let [p, q, r, s] = [a.0 * a.1[i], b.0 * b.1[i], c.0 * c.1[i], d.0 * d.1[i]];
                let row = &mut row[..length];
                let a = &a.2[..length];
                let b = &b.2[..length];
                let c = &c.2[..length];
                let d = &d.2[..length];
                for j in 0..length {
                    row[j] += (p * a[j] + q * b[j]) + (r * c[j] + s * d[j]);
                }
            }
        }
        // A NaN may be zero times infinity, which the careful loop below takes as zero.
        if !fours.is_empty() && dense.iter().any(|value| value.is_nan()) {
            dense.fill(0.0);
            rest = &block.members;
        }
        for (weight, left, right) in rest.iter().map(factors) {
            for (row, &derivative) in dense.chunks_exact_mut(block.columns).zip(left) {
                let scaled = times(weight, derivative);
                for (sum, &other) in row.iter_mut().zip(right) {
                    *sum += times(scaled, other);
                }
            }
        }
    }
}
