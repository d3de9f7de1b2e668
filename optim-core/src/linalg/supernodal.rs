//! Multifrontal LDLᵀ on faer's supernodes and dense kernels, with independent subtrees on separate
//! threads.
//!
//! faer's own supernodal code threads only inside each dense product, which on KKT matrices is
//! slower than one thread. Here every front sums its children in a fixed order, so the result does
//! not depend on the thread count.

use super::front_arithmetic::{Halt, add_child, eliminate, lengthen};
use super::front_substitution::Substitution;
use super::fronts::{Front, Tree};
use super::precision::Precision;
use crate::deadline;
use rayon::prelude::*;
use std::collections::TryReserveError;
use std::sync::Arc;
use std::time::Instant;

pub(super) struct Supernodal<T> {
    pub tree: Arc<Tree>,
    /// Groups of fronts, each in an order that has children first. The groups of one wave are
    /// independent.
    waves: Vec<Vec<Vec<usize>>>,
    /// Block by block and column by column: each pivot's inverse, and L below it.
    factors: Vec<T>,
    substitution: Substitution<T>,
}

impl<T: Precision> Supernodal<T> {
    pub fn new(tree: Arc<Tree>) -> Result<Self, TryReserveError> {
        // The pages are asked for now, and first written by the factorisation.
        let mut factors = Vec::<T>::new();
        factors.try_reserve_exact(tree.factor_entries())?;
        drop(std::hint::black_box(factors));
        let waves = tree.waves(T::COST);
        Ok(Self {
            factors: vec![T::default(); tree.factor_entries()],
            substitution: Substitution::new(&tree, &waves[0]),
            waves,
            tree,
        })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor(&mut self, matrix: &[f64], shifts: &[f64]) -> Option<usize> {
        let tree = &*self.tree;
        let mut rest = &mut self.factors[..];
        let mut blocks: Vec<&mut [T]> = tree
            .fronts
            .iter()
            .filter_map(|front| rest.split_off_mut(..front.block().len()))
            .collect();
        let mut finished: Vec<Vec<T>> = vec![Vec::new(); blocks.len()];
        let mut negatives = 0;
        let deadline = deadline::instant();
        for wave in &self.waves {
            let groups: Vec<Vec<_>> = wave
                .iter()
                .map(|group| {
                    group
                        .iter()
                        .map(|&front| (front, std::mem::take(&mut blocks[front])))
                        .collect()
                })
                .collect();
            let run = |group| {
                pulp::Arch::new().dispatch(Group {
                    tree,
                    matrix,
                    shifts,
                    finished: &finished,
                    members: group,
                    deadline,
                })
            };
            let results: Result<Vec<_>, Halt> = if groups.len() > 1 {
                groups.into_par_iter().with_max_len(1).map(run).collect()
            } else {
                groups.into_iter().map(run).collect()
            };
            if let Err(Halt::OutOfMemory) = results {
                deadline::report_lack_of_memory();
            }
            for (group, (count, remainder)) in wave.iter().zip(results.ok()?) {
                let root = *group.last()?;
                for &child in tree.fronts[root].children.iter() {
                    finished[child] = Vec::new();
                }
                finished[root] = remainder;
                negatives += count;
            }
        }
        Some(negatives)
    }

    /// About how many multiplications a factorisation takes.
    pub fn work(&self) -> usize {
        self.tree.fronts.iter().map(Front::work).sum()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        self.substitution.solve(&self.tree, &self.factors, x);
    }
}

/// Fronts that one thread factors. Each leaves a square remainder on a stack, for its parent to add
/// in.
struct Group<'a, T> {
    tree: &'a Tree,
    matrix: &'a [f64],
    shifts: &'a [f64],
    /// By front: the remainders of earlier waves.
    finished: &'a [Vec<T>],
    members: Vec<(usize, &'a mut [T])>,
    deadline: Option<Instant>,
}

impl<T: Precision> pulp::WithSimd for Group<'_, T> {
    /// The negative pivots, and the last front's remainder.
    type Output = Result<(usize, Vec<T>), Halt>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let Self {
            tree,
            matrix,
            shifts,
            finished,
            members,
            deadline,
        } = self;
        let mut stack = Vec::new();
        let mut latest = Vec::new();
        let mut remainder = Vec::new();
        let mut scaled = Vec::new();
        let mut runs = Vec::new();
        let mut negatives = 0;
        for (position, block) in members {
            let front = &tree.fronts[position];
            // A front comes straight after its last child, whose remainder so skips the stack.
            if front.children.is_empty() {
                stack
                    .try_reserve(remainder.len())
                    .map_err(|_| Halt::OutOfMemory)?;
                stack.extend_from_slice(&remainder);
            } else {
                std::mem::swap(&mut latest, &mut remainder);
            }
            let width = front.columns.len();
            let height = front.height();
            let side = front.below.len();
            // Assemble the front from the matrix and its children's remainders.
            block.fill(T::default());
            remainder.clear();
            lengthen(&mut remainder, side * side)?;
            for &(entry, place) in tree.entries[front.entries.clone()].iter() {
                block[place as usize] = T::of(matrix[entry as usize]);
            }
            for (k, &shift) in shifts[front.columns.clone()].iter().enumerate() {
                let pivot = &mut block[k * height + k];
                *pivot = pivot.plus(T::of(shift));
            }
            for &child in front.children.iter().rev() {
                let places = &tree.places[tree.fronts[child].below.clone()];
                let mut top = stack.len();
                let source = if !finished[child].is_empty() {
                    &finished[child]
                } else if front.children.last() == Some(&child) {
                    &latest
                } else {
                    top -= places.len() * places.len();
                    &stack[top..]
                };
                add_child(
                    source,
                    places,
                    block,
                    (width, height),
                    &mut remainder,
                    &mut runs,
                );
                stack.truncate(top);
            }
            negatives += eliminate(
                block,
                (width, height),
                &mut remainder,
                &mut scaled,
                deadline,
            )?;
        }
        Ok((negatives, remainder))
    }
}
