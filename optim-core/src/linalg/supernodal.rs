//! Multifrontal LDLᵀ on faer's supernodes and dense kernels, with independent subtrees on separate
//! threads.
//!
//! faer's own supernodal code threads only inside each dense product, which on KKT matrices is
//! slower than one thread. Here every front sums its children in a fixed order, so the result does
//! not depend on the thread count.

use super::Pattern;
use super::fronts::{Front, Tree};
use super::vector::{add_multiple, dot};
use crate::alarm;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::collections::TryReserveError;
use std::time::Instant;

/// Columns eliminated one by one before a matrix product updates the rest.
const PANEL: usize = 16;
/// A product with fewer multiplications than this is quicker as plain loops.
const SMALL_PRODUCT: usize = 2_000;
/// A larger product is made in strips of about this many multiplications, so that the alarm is
/// heard.
const LONGEST_PRODUCT: usize = 2_000_000_000;

/// Why a factorisation ended early.
enum Halt {
    ZeroPivot,
    OutOfTime,
    OutOfMemory,
}

/// Makes a vector at least this long, with zeros.
#[inline(always)]
fn lengthen(vector: &mut Vec<f64>, length: usize) -> Result<(), Halt> {
    let more = length.saturating_sub(vector.len());
    vector
        .try_reserve_exact(more)
        .map_err(|_| Halt::OutOfMemory)?;
    vector.resize(vector.len() + more, 0.0);
    Ok(())
}

pub(super) struct Supernodal {
    tree: Tree,
    /// Groups of fronts, each in an order that has children first. The groups of one wave are
    /// independent.
    waves: Vec<Vec<Vec<usize>>>,
    /// Block by block and column by column: each pivot's inverse, and L below it.
    factors: Vec<f64>,
    work: Vec<f64>,
}

impl Supernodal {
    pub fn new(
        lower: &Pattern,
        symbolic: &SymbolicSupernodalCholesky<u32>,
    ) -> Result<Self, TryReserveError> {
        let tree = Tree::new(lower, symbolic);
        // The pages are asked for now, and first written by the factorisation.
        let mut factors = Vec::<f64>::new();
        let length = tree.fronts.last().map_or(0, |last| last.block().end);
        factors.try_reserve_exact(length)?;
        drop(std::hint::black_box(factors));
        let factors = vec![0.0; length];
        Ok(Self {
            waves: tree.waves(),
            tree,
            factors,
            work: Vec::new(),
        })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor(&mut self, matrix: &[f64], shifts: &[f64]) -> Option<usize> {
        let tree = &self.tree;
        let mut rest = &mut self.factors[..];
        let mut blocks: Vec<&mut [f64]> = tree
            .fronts
            .iter()
            .filter_map(|front| rest.split_off_mut(..front.block().len()))
            .collect();
        let mut finished: Vec<Vec<f64>> = vec![Vec::new(); blocks.len()];
        let mut negatives = 0;
        let deadline = alarm::deadline();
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
                alarm::report_lack_of_memory();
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
        pulp::Arch::new().dispatch(Substitution { factor: self, x });
    }
}

/// Fronts that one thread factors. Each leaves a square remainder on a stack, for its parent to add
/// in.
struct Group<'a> {
    tree: &'a Tree,
    matrix: &'a [f64],
    shifts: &'a [f64],
    /// By front: the remainders of earlier waves.
    finished: &'a [Vec<f64>],
    members: Vec<(usize, &'a mut [f64])>,
    deadline: Option<Instant>,
}

impl pulp::WithSimd for Group<'_> {
    /// The negative pivots, and the last front's remainder.
    type Output = Result<(usize, Vec<f64>), Halt>;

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
        let mut remainder = Vec::new();
        let mut scaled = Vec::new();
        let mut negatives = 0;
        for (position, block) in members {
            stack
                .try_reserve(remainder.len())
                .map_err(|_| Halt::OutOfMemory)?;
            stack.extend_from_slice(&remainder);
            let front = &tree.fronts[position];
            let width = front.columns.len();
            let height = front.height();
            let side = front.below.len();
            // Assemble the front from the matrix and its children's remainders.
            block.fill(0.0);
            remainder.clear();
            lengthen(&mut remainder, side * side)?;
            for &(entry, place) in tree.entries[front.entries.clone()].iter() {
                block[place as usize] = matrix[entry as usize];
            }
            for (k, shift) in shifts[front.columns.clone()].iter().enumerate() {
                block[k * height + k] += shift;
            }
            for &child in front.children.iter().rev() {
                let places = &tree.places[tree.fronts[child].below.clone()];
                let top = stack.len()
                    - if finished[child].is_empty() {
                        places.len() * places.len()
                    } else {
                        0
                    };
                let source = if finished[child].is_empty() {
                    &stack[top..]
                } else {
                    &finished[child]
                };
                for (j, column) in source.chunks_exact(places.len()).enumerate() {
                    let place = places[j] as usize;
                    let (target, skipped) = if place < width {
                        (&mut block[place * height..], 0)
                    } else {
                        (&mut remainder[(place - width) * side..], width)
                    };
                    for (&row, value) in places[j..].iter().zip(&column[j..]) {
                        target[row as usize - skipped] += value;
                    }
                }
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

/// Factors a front's columns and takes their effect off its remainder. `unscaled` is work space for
/// L·D.
#[inline(always)]
fn eliminate(
    block: &mut [f64],
    (width, height): (usize, usize),
    remainder: &mut [f64],
    unscaled: &mut Vec<f64>,
    deadline: Option<Instant>,
) -> Result<usize, Halt> {
    let mut negatives = 0;
    lengthen(unscaled, block.len())?;
    let check_time = || {
        if height > PANEL && alarm::has_passed(deadline) {
            Err(Halt::OutOfTime)
        } else {
            Ok(())
        }
    };
    for first in (0..width).step_by(PANEL) {
        check_time()?;
        let end = width.min(first + PANEL);
        let (done, panel) = block.split_at_mut(first * height);
        subtract_product(
            &mut panel[first..],
            height,
            (&done[first.min(done.len())..], &unscaled[first..], height),
            (height - first, end - first, first),
        );
        for k in first..end {
            let (earlier, column) = block.split_at_mut(k * height);
            let column = &mut column[k..height];
            for j in first..k {
                add_multiple(
                    column,
                    -unscaled[j * height + k],
                    &earlier[j * height + k..],
                );
            }
            let inverse = Some(column[0].recip())
                .filter(|inverse| inverse.is_finite())
                .ok_or(Halt::ZeroPivot)?;
            unscaled[k * height + k..(k + 1) * height].copy_from_slice(column);
            super::vector::scale(column, inverse);
            column[0] = inverse;
            negatives += usize::from(inverse < 0.0);
        }
    }
    let side = height - width;
    let strip = (LONGEST_PRODUCT / (side * side).max(1)).max(PANEL);
    for first in (0..width).step_by(strip) {
        check_time()?;
        let start = first * height + width;
        subtract_product(
            remainder,
            side,
            (&block[start..], &unscaled[start..], height),
            (side, side, strip.min(width - first)),
        );
    }
    Ok(negatives)
}

/// `target −= left · rightᵀ`, on and below the diagonal at least. Each matrix is given by columns
/// with its stride.
#[inline(always)]
fn subtract_product(
    target: &mut [f64],
    target_stride: usize,
    (left, right, stride): (&[f64], &[f64], usize),
    (rows, columns, depth): (usize, usize, usize),
) {
    if rows * columns * depth < SMALL_PRODUCT {
        for j in 0..columns {
            let column = &mut target[j * target_stride..][j..rows];
            for k in 0..depth {
                add_multiple(column, -right[k * stride + j], &left[k * stride + j..]);
            }
        }
        return;
    }
    let target =
        MatMut::from_column_major_slice_with_stride_mut(target, rows, columns, target_stride);
    let left = MatRef::from_column_major_slice_with_stride(left, rows, depth, stride);
    let right = MatRef::from_column_major_slice_with_stride(right, columns, depth, stride);
    let shape = if rows == columns {
        BlockStructure::TriangularLower
    } else {
        BlockStructure::Rectangular
    };
    let full = BlockStructure::Rectangular;
    matmul(
        target,
        shape,
        Accum::Add,
        left,
        full,
        right.transpose(),
        full,
        -1.0,
        Par::Seq,
    );
}

struct Substitution<'a> {
    factor: &'a mut Supernodal,
    x: &'a mut [f64],
}

impl pulp::WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Supernodal {
            tree,
            factors,
            work,
            ..
        } = self.factor;
        let x = self.x;
        // Forwards with L and D, then backwards with Lᵀ.
        for front in &tree.fronts {
            work.clear();
            work.extend_from_slice(&x[front.columns.clone()]);
            work.resize(front.height(), 0.0);
            for (k, column) in factors[front.block()]
                .chunks_exact(front.height())
                .enumerate()
            {
                let value = work[k];
                add_multiple(&mut work[k + 1..], -value, &column[k + 1..]);
                x[front.columns.start + k] = value * column[k];
            }
            for (&row, change) in tree.rows[front.below.clone()]
                .iter()
                .zip(&work[front.columns.len()..])
            {
                x[row as usize] += change;
            }
        }
        for front in tree.fronts.iter().rev() {
            work.clear();
            work.extend_from_slice(&x[front.columns.clone()]);
            work.extend(
                tree.rows[front.below.clone()]
                    .iter()
                    .map(|&row| x[row as usize]),
            );
            for (k, column) in factors[front.block()]
                .chunks_exact(front.height())
                .enumerate()
                .rev()
            {
                work[k] -= dot(&column[k + 1..], &work[k + 1..]);
            }
            x[front.columns.clone()].copy_from_slice(&work[..front.columns.len()]);
        }
    }
}
