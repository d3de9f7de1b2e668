//! The chain rule for Hessians, through the nodes that other nodes read.

use super::chain::Gradients;
use crate::Error;
use crate::formula::times;
use crate::limits::{MAX_ENTRIES, too_many_entries};
use crate::linalg::Pattern;
use std::collections::HashMap;

/// A block of up to this many entries costs less than looking for an equal one.
const WORTH_SHARING: usize = 9;

/// Local Hessian entries whose two gradients have the same supports. They add up in one dense
/// block.
struct Block {
    rows: usize,
    columns: usize,
    /// Both sides are one node, so only the lower triangle is scattered.
    symmetric: bool,
    members: Vec<Member>,
}

struct Member {
    entry: u32,
    /// Where each side's gradient starts; `None` for a variable, whose gradient is 1.
    starts: [Option<u32>; 2],
}

/// Takes a Hessian over variables and nodes to one over variables: H = Σ hₐᵦ ∇a ∇bᵀ.
pub(super) struct Substitution {
    /// How many leading local entries lie between two variables.
    direct: usize,
    blocks: Vec<Block>,
    targets: Vec<u32>,
    dense: Vec<f64>,
}

impl Substitution {
    pub fn new(local: &Pattern, gradients: &Gradients) -> Result<(Self, Pattern), Error> {
        let n = gradients.variables;
        let mut entries: Vec<(u32, u32)> = local
            .entries()
            .take(local.starts[n] as usize)
            .map(|(row, column)| (row as u32, column as u32))
            .collect();
        let direct = entries.len();
        let mut blocks = Vec::<Block>::new();
        let mut block_of: HashMap<(&[u32], &[u32], bool), usize> = HashMap::new();
        let mut latest = None;
        for row in n..local.rows() {
            for entry in local.range(row) {
                let column = &local.indices[entry];
                let side = |node: usize| {
                    let range = gradients.total(node as u32);
                    (Some(range.start as u32), &gradients.local.indices[range])
                };
                let (left_start, left) = side(row - n);
                let (right_start, right) = (*column as usize)
                    .checked_sub(n)
                    .map_or((None, std::slice::from_ref(column)), side);
                let symmetric = row == *column as usize;
                // Neighbouring entries mostly share a block, which saves the look-up.
                let key = (left, right, symmetric);
                let block = match latest {
                    Some((known, block)) if known == key => block,
                    _ if left.len() * right.len() <= WORTH_SHARING => blocks.len(),
                    _ => *block_of.entry(key).or_insert(blocks.len()),
                };
                latest = Some((key, block));
                if block == blocks.len() {
                    if entries.len() + left.len() * right.len() > MAX_ENTRIES {
                        return Err(too_many_entries("Hessian"));
                    }
                    for (i, &a) in left.iter().enumerate() {
                        let partners = if symmetric { &right[..=i] } else { right };
                        entries.extend(partners.iter().map(|&b| (a.max(b), a.min(b))));
                    }
                    blocks.push(Block {
                        rows: left.len(),
                        columns: right.len(),
                        symmetric,
                        members: Vec::new(),
                    });
                }
                blocks[block].members.push(Member {
                    entry: entry as u32,
                    starts: [left_start, right_start],
                });
            }
        }
        let (pattern, mut targets) = Pattern::assemble(n, &entries);
        let mut next = direct;
        for block in &blocks {
            let count = if block.symmetric {
                block.rows * (block.rows + 1) / 2
            } else {
                block.rows * block.columns
            };
            for entry in (next..next + count)
                .filter(|&entry| !block.symmetric && entries[entry].0 == entries[entry].1)
            {
                targets[entry] |= super::sweep::TWICE;
            }
            next += count;
        }
        let dense = vec![
            0.0;
            blocks
                .iter()
                .map(|block| block.rows * block.columns)
                .max()
                .unwrap_or(0)
        ];
        Ok((
            Self {
                direct,
                blocks,
                targets,
                dense,
            },
            pattern,
        ))
    }

    pub fn apply(&mut self, local: &[f64], gradients: &Gradients, hessian: &mut [f64]) {
        hessian.fill(0.0);
        let mut targets = self.targets.iter();
        let mut scatter = |values: &[f64]| {
            for (&value, &target) in values.iter().zip(&mut targets) {
                super::sweep::add_at(hessian, target, value);
            }
        };
        scatter(&local[..self.direct]);
        let instruction_set = pulp::Arch::new();
        for block in self.blocks.iter().filter(|block| block.columns > 0) {
            let dense = &mut self.dense[..block.rows * block.columns];
            let is_tiny = dense.len() * block.members.len() <= 4 * WORTH_SHARING;
            let products = OuterProducts {
                block,
                local,
                gradients: &gradients.values,
                dense,
            };
            if is_tiny {
                pulp::WithSimd::with_simd(products, pulp::Scalar::new())
            } else {
                instruction_set.dispatch(products)
            }
            for (i, row) in dense.chunks_exact(block.columns).enumerate() {
                scatter(if block.symmetric { &row[..=i] } else { row });
            }
        }
    }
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
        let side = |start: Option<u32>, length: usize| {
            start.map_or(&[1.0][..], |start| &gradients[start as usize..][..length])
        };
        let factors = |member: &Member| {
            (
                local[member.entry as usize],
                side(member.starts[0], block.rows),
                side(member.starts[1], block.columns),
            )
        };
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
            for (row, &slope) in dense.chunks_exact_mut(block.columns).zip(left) {
                let scaled = times(weight, slope);
                for (sum, &other) in row.iter_mut().zip(right) {
                    *sum += times(scaled, other);
                }
            }
        }
    }
}
