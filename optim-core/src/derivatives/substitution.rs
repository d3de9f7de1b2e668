//! The chain rule for Hessians, through the nodes that other nodes read.

use super::chain::Gradients;
use super::outer_products::{Block, Member};
use crate::Error;
use crate::formula::times;
use crate::limits::{MAX_ENTRIES, too_many_entries};
use crate::linalg::Pattern;
use std::collections::HashMap;

/// A block of up to this many entries costs less than looking for an equal one.
const WORTH_SHARING: usize = 9;

/// A block with one member and up to this many entries is quicker as a list of products, which has
/// no short loops.
const LARGEST_LISTED: usize = 36;

/// `hessian[target] += local[entry] · gradients[left] · gradients[right]`, where a position past
/// the gradients stands for 1.
struct Product {
    entry: u32,
    left: u32,
    right: u32,
    target: u32,
}

/// Takes a Hessian over variables and nodes to one over variables: H = Σ hₐᵦ ∇a ∇bᵀ.
pub(super) struct Substitution {
    /// How many leading local entries lie between two variables.
    direct: usize,
    blocks: Vec<Block>,
    products: Vec<Product>,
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
        let mut kept = direct;
        let mut products = Vec::new();
        blocks.retain(|block| {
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
            let own = next..next + count;
            next += count;
            if let [member] = &block.members[..]
                && count <= LARGEST_LISTED
            {
                list_products(block, member, &targets[own], &mut products);
                return false;
            }
            targets.copy_within(own, kept);
            kept += count;
            true
        });
        targets.truncate(kept);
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
                products,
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
            block.sum(local, &gradients.values, dense, instruction_set);
            for (i, row) in dense.chunks_exact(block.columns).enumerate() {
                scatter(if block.symmetric { &row[..=i] } else { row });
            }
        }
        let derivative = |position: u32| {
            gradients
                .values
                .get(position as usize)
                .copied()
                .unwrap_or(1.0)
        };
        for &Product {
            entry,
            left,
            right,
            target,
        } in &self.products
        {
            let mut value = local[entry as usize] * derivative(left) * derivative(right);
            if value.is_nan() {
                value = times(
                    times(local[entry as usize], derivative(left)),
                    derivative(right),
                );
            }
            super::sweep::add_at(hessian, target, value);
        }
    }
}

fn list_products(block: &Block, member: &Member, targets: &[u32], products: &mut Vec<Product>) {
    let position = |side: usize, offset: usize| {
        member.starts[side].map_or(u32::MAX, |start| start + offset as u32)
    };
    let mut targets = targets.iter();
    for i in 0..block.rows {
        let columns = if block.symmetric {
            i + 1
        } else {
            block.columns
        };
        for (j, &target) in (0..columns).zip(&mut targets) {
            products.push(Product {
                entry: member.entry,
                left: position(0, i),
                right: position(1, j),
                target,
            });
        }
    }
}
