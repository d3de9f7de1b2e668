//! The chain rule through nodes that other nodes read: sums inside functions, and `let`s.
//!
//! Elements give derivatives by their own operands, variables and nodes alike. Here the nodes are substituted away.

use super::operators::times;
use crate::Error;
use crate::limits::MAX_ENTRIES;
use crate::linalg::Pattern;
use std::collections::HashMap;
use std::ops::Range;

/// The sparse gradient of every node.
pub(super) struct Gradients {
    variables: usize,
    /// One row per node, over variables and then nodes. Gradients over variables alone are appended to its indices.
    pub local: Pattern,
    pub values: Vec<f64>,
    /// The nodes that read other nodes, inner ones first.
    composites: Vec<u32>,
    /// By node, when there are composites: where its gradient over the variables lies.
    totals: Vec<Range<u32>>,
    work: Vec<f64>,
}

impl Gradients {
    pub fn new(mut local: Pattern, variables: usize, levels: &[u32]) -> Result<Self, Error> {
        let reads_a_node =
            |node: &u32| local.row(*node as usize).last().is_some_and(|&column| column as usize >= variables);
        let mut composites: Vec<u32> = (0..local.rows() as u32).filter(reads_a_node).collect();
        composites.sort_by_key(|&node| levels[node as usize]);
        let (mut totals, mut work) = (Vec::new(), Vec::new());
        if !composites.is_empty() {
            totals = local.starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
            work = vec![0.0; variables];
        }
        let (mut last_seen_by, mut support) = (vec![u32::MAX; work.len()], Vec::new());
        for &node in &composites {
            support.clear();
            for column in local.row(node as usize) {
                let reached = match (*column as usize).checked_sub(variables) {
                    Some(inner) => &local.indices[widen(&totals[inner])],
                    None => std::slice::from_ref(column),
                };
                support.extend(
                    reached
                        .iter()
                        .filter(|&&variable| std::mem::replace(&mut last_seen_by[variable as usize], node) != node),
                );
            }
            support.sort_unstable();
            let start = local.indices.len();
            if start + support.len() > MAX_ENTRIES {
                return Err(Error::too_many_entries("Jacobian"));
            }
            local.indices.extend_from_slice(&support);
            totals[node as usize] = start as u32..local.indices.len() as u32;
        }
        Ok(Self { variables, values: vec![0.0; local.indices.len()], local, composites, totals, work })
    }

    pub fn has_composites(&self) -> bool {
        !self.composites.is_empty()
    }

    /// Where the node's gradient over the variables lies.
    #[inline]
    pub fn total(&self, node: u32) -> Range<usize> {
        self.totals.get(node as usize).map_or_else(|| self.local.range(node as usize), widen)
    }

    /// Turns the local gradients into gradients over the variables.
    pub fn substitute(&mut self) {
        for &node in &self.composites {
            for entry in self.local.range(node as usize) {
                let (column, slope) = (self.local.indices[entry] as usize, self.values[entry]);
                let Some(inner) = column.checked_sub(self.variables) else {
                    self.work[column] += slope;
                    continue;
                };
                let inner = widen(&self.totals[inner]);
                for (&variable, &value) in self.local.indices[inner.clone()].iter().zip(&self.values[inner]) {
                    self.work[variable as usize] += times(slope, value);
                }
            }
            for entry in self.total(node) {
                self.values[entry] = std::mem::take(&mut self.work[self.local.indices[entry] as usize]);
            }
        }
    }

    /// Passes the weights of the outer nodes down to the nodes that they read.
    pub fn spread(&self, weights: &mut [f64]) {
        for &node in self.composites.iter().rev() {
            for entry in self.local.range(node as usize) {
                if let Some(inner) = (self.local.indices[entry] as usize).checked_sub(self.variables) {
                    weights[inner] += times(weights[node as usize], self.values[entry]);
                }
            }
        }
    }
}

fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// Local Hessian entries whose two gradients have the same supports. They add up in one dense block.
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
        let mut entries: Vec<(u32, u32)> =
            local.entries().take(local.starts[n] as usize).map(|(row, column)| (row as u32, column as u32)).collect();
        let (direct, mut blocks) = (entries.len(), Vec::<Block>::new());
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
                let (right_start, right) =
                    (*column as usize).checked_sub(n).map_or((None, std::slice::from_ref(column)), side);
                let key = (left, right, row == *column as usize);
                let block = latest
                    .filter(|(known, _)| *known == key)
                    .map_or_else(|| *block_of.entry(key).or_insert(blocks.len()), |(_, block)| block);
                latest = Some((key, block));
                if block == blocks.len() {
                    if entries.len() + left.len() * right.len() > MAX_ENTRIES {
                        return Err(Error::too_many_entries("Hessian"));
                    }
                    for (i, &a) in left.iter().enumerate() {
                        entries.extend(
                            right[..if key.2 { i + 1 } else { right.len() }].iter().map(|&b| (a.max(b), a.min(b))),
                        );
                    }
                    blocks.push(Block {
                        rows: left.len(),
                        columns: right.len(),
                        symmetric: key.2,
                        members: Vec::new(),
                    });
                }
                blocks[block].members.push(Member { entry: entry as u32, starts: [left_start, right_start] });
            }
        }
        let (pattern, mut targets) = Pattern::assemble(n, &entries);
        let mut next = direct;
        for block in &blocks {
            let count = if block.symmetric { block.rows * (block.rows + 1) / 2 } else { block.rows * block.columns };
            for entry in (next..next + count).filter(|&entry| !block.symmetric && entries[entry].0 == entries[entry].1)
            {
                targets[entry] |= super::sweep::TWICE;
            }
            next += count;
        }
        let dense = vec![0.0; blocks.iter().map(|block| block.rows * block.columns).max().unwrap_or(0)];
        Ok((Self { direct, blocks, targets, dense }, pattern))
    }

    pub fn apply(&mut self, local: &[f64], gradients: &Gradients, hessian: &mut [f64]) {
        hessian.fill(0.0);
        let mut targets = self.targets.iter();
        let mut scatter = |values: &[f64]| {
            values.iter().zip(&mut targets).for_each(|(&value, &target)| super::sweep::add_at(hessian, target, value))
        };
        scatter(&local[..self.direct]);
        let instruction_set = pulp::Arch::new();
        for block in self.blocks.iter().filter(|block| block.columns > 0) {
            let dense = &mut self.dense[..block.rows * block.columns];
            instruction_set.dispatch(OuterProducts { block, local, gradients: &gradients.values, dense });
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
        let Self { block, local, gradients, dense } = self;
        let side = |start: Option<u32>, length: usize| {
            start.map_or(&[1.0][..], |start| &gradients[start as usize..][..length])
        };
        let factors = |member: &Member| {
            (local[member.entry as usize], side(member.starts[0], block.rows), side(member.starts[1], block.columns))
        };
        dense.fill(0.0);
        // Four at a time, so that each row of the block is read and written a quarter as often.
        let (fours, mut rest) = block.members.as_chunks::<4>();
        for four in fours {
            let [a, b, c, d] = [factors(&four[0]), factors(&four[1]), factors(&four[2]), factors(&four[3])];
            for (i, row) in dense.chunks_exact_mut(block.columns).enumerate() {
                let length = if block.symmetric { (i + 1).next_multiple_of(4).min(row.len()) } else { row.len() };
                let [p, q, r, s] = [a.0 * a.1[i], b.0 * b.1[i], c.0 * c.1[i], d.0 * d.1[i]];
                let (row, a, b, c, d) =
                    (&mut row[..length], &a.2[..length], &b.2[..length], &c.2[..length], &d.2[..length]);
                for j in 0..length {
                    row[j] += (p * a[j] + q * b[j]) + (r * c[j] + s * d[j]);
                }
            }
        }
        if !fours.is_empty() && dense.iter().any(|value| value.is_nan()) {
            dense.fill(0.0);
            rest = &block.members;
        }
        for (weight, left, right) in rest.iter().map(factors) {
            for (row, &slope) in dense.chunks_exact_mut(block.columns).zip(left) {
                let scaled = times(weight, slope);
                row.iter_mut().zip(right).for_each(|(sum, &other)| *sum += times(scaled, other));
            }
        }
    }
}
