//! Multifrontal LDLᵀ on faer's supernodes and dense kernels, with independent subtrees on separate threads.
//!
//! faer's own supernodal code threads only inside each dense product, which on KKT matrices is slower than one thread.
//! Here every front sums its children in a fixed order, so the result does not depend on the thread count.

use super::Pattern;
use super::vector::{add_multiple, dot};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::collections::TryReserveError;
use std::ops::Range;

/// Columns eliminated one by one before a matrix product updates the rest.
const PANEL: usize = 16;
/// A product with fewer multiplications than this is quicker as plain loops.
const SMALL_PRODUCT: usize = 2_000;
/// From this many multiplications in all, threads pay for themselves.
const THREADED_WORK: f64 = 2e7;
/// The tree is cut into subtrees of at most this share of the work.
const SUBTREE_SHARE: f64 = 1.0 / 16.0;

/// A supernode: consecutive columns that have the same rows below them.
struct Front {
    columns: Range<usize>,
    /// Its rows below the columns, in `Supernodal::rows` and `Supernodal::places`.
    below: Range<usize>,
    /// Its entries of the matrix, in `Supernodal::entries`.
    entries: Range<usize>,
    children: Vec<usize>,
    parent: Option<usize>,
    /// Where its block of the factor starts.
    offset: usize,
}

impl Front {
    fn height(&self) -> usize {
        self.columns.len() + self.below.len()
    }

    fn block(&self) -> Range<usize> {
        self.offset..self.offset + self.height() * self.columns.len()
    }
}

struct Tree {
    fronts: Vec<Front>,
    rows: Vec<u32>,
    /// Beside `rows`: each one's position in the parent's front.
    places: Vec<u32>,
    /// An entry's position among the matrix's values, and in its front's block.
    entries: Vec<(u32, u32)>,
}

pub(super) struct Supernodal {
    tree: Tree,
    /// Groups of fronts, each in an order that has children first. The groups of one wave are independent.
    waves: Vec<Vec<Vec<usize>>>,
    /// Block by block and column by column: each pivot's inverse, and L below it.
    factors: Vec<f64>,
    work: Vec<f64>,
}

impl Supernodal {
    pub fn new(lower: &Pattern, symbolic: &SymbolicSupernodalCholesky<u32>) -> Result<Self, TryReserveError> {
        let tree = Tree::new(lower, symbolic);
        let (mut factors, length) = (Vec::new(), tree.fronts.last().map_or(0, |last| last.block().end));
        factors.try_reserve_exact(length)?;
        factors.resize(length, 0.0);
        Ok(Self { waves: tree.waves(), tree, factors, work: Vec::new() })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a zero one.
    pub fn factor(&mut self, matrix: &[f64], shifts: &[f64]) -> Option<usize> {
        let (tree, mut rest) = (&self.tree, &mut self.factors[..]);
        let mut blocks: Vec<&mut [f64]> =
            tree.fronts.iter().filter_map(|front| rest.split_off_mut(..front.block().len())).collect();
        let (mut finished, mut negatives): (Vec<Vec<f64>>, _) = (vec![Vec::new(); blocks.len()], 0);
        for wave in &self.waves {
            let groups: Vec<Vec<_>> = wave
                .iter()
                .map(|group| group.iter().map(|&front| (front, std::mem::take(&mut blocks[front]))).collect())
                .collect();
            let run =
                |group| pulp::Arch::new().dispatch(Group { tree, matrix, shifts, finished: &finished, members: group });
            let results: Option<Vec<_>> = if groups.len() > 1 {
                groups.into_par_iter().with_max_len(1).map(run).collect()
            } else {
                groups.into_iter().map(run).collect()
            };
            for (group, (count, remainder)) in wave.iter().zip(results?) {
                let root = *group.last()?;
                tree.fronts[root].children.iter().for_each(|&child| finished[child] = Vec::new());
                (finished[root], negatives) = (remainder, negatives + count);
            }
        }
        Some(negatives)
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        pulp::Arch::new().dispatch(Substitution { factor: self, x });
    }
}

impl Tree {
    fn new(lower: &Pattern, symbolic: &SymbolicSupernodalCholesky<u32>) -> Self {
        let (mut fronts, mut rows, mut front_of) = (Vec::<Front>::new(), Vec::new(), vec![0_u32; lower.rows()]);
        for position in 0..symbolic.n_supernodes() {
            let (columns, first) = (
                symbolic.supernode_begin()[position] as usize..symbolic.supernode_end()[position] as usize,
                rows.len(),
            );
            rows.extend_from_slice(symbolic.supernode(position).pattern());
            front_of[columns.clone()].fill(position as u32);
            let offset = fronts.last().map_or(0, |last| last.block().end);
            fronts.push(Front {
                columns,
                below: first..rows.len(),
                entries: 0..0,
                children: Vec::new(),
                parent: None,
                offset,
            });
        }
        let place = |front: &Front, row: usize| {
            if row < front.columns.end {
                row - front.columns.start
            } else {
                front.columns.len() + rows[front.below.clone()].partition_point(|&known| (known as usize) < row)
            }
        };
        let mut places = Vec::with_capacity(rows.len());
        for child in 0..fronts.len() {
            let below = &rows[fronts[child].below.clone()];
            if let Some(parent) = below.first().map(|&row| front_of[row as usize] as usize) {
                places.extend(below.iter().map(|&row| place(&fronts[parent], row as usize) as u32));
                fronts[parent].children.push(child);
                fronts[child].parent = Some(parent);
            }
        }
        let mut counts = vec![0; fronts.len()];
        lower.indices.iter().for_each(|&column| counts[front_of[column as usize] as usize] += 1);
        let (mut entries, mut start) = (vec![(0, 0); lower.len()], 0);
        for (front, count) in fronts.iter_mut().zip(counts) {
            (front.entries, start) = (start..start, start + count);
        }
        for (entry, (row, column)) in lower.entries().enumerate() {
            let front = &mut fronts[front_of[column] as usize];
            entries[front.entries.end] =
                (entry as u32, ((column - front.columns.start) * front.height() + place(front, row)) as u32);
            front.entries.end += 1;
        }
        Self { fronts, rows, places, entries }
    }

    /// The first wave holds whole subtrees, and each later one the single fronts whose children are done.
    fn waves(&self) -> Vec<Vec<Vec<usize>>> {
        let mut work: Vec<f64> = self
            .fronts
            .iter()
            .map(|front| (front.columns.len() * front.height() * front.height() / 2 + 200) as f64)
            .collect();
        let total: f64 = work.iter().sum();
        self.fronts
            .iter()
            .enumerate()
            .for_each(|(child, front)| front.parent.iter().for_each(|&parent| work[parent] += work[child]));
        let is_top = |front: usize| total >= THREADED_WORK && work[front] > SUBTREE_SHARE * total;
        let (mut waves, mut wave_of, mut small_trees) = (vec![Vec::new()], vec![0; work.len()], Vec::new());
        for (position, front) in self.fronts.iter().enumerate() {
            if is_top(position) {
                wave_of[position] = 1 + front.children.iter().map(|&child| wave_of[child]).max().unwrap_or(0);
                waves.resize(waves.len().max(wave_of[position] + 1), Vec::new());
                waves[wave_of[position]].push(vec![position]);
            } else if front.parent.is_none_or(is_top) {
                let (mut order, mut pending) = (Vec::new(), vec![position]);
                while let Some(next) = pending.pop() {
                    order.push(next);
                    pending.extend(&self.fronts[next].children);
                }
                order.reverse();
                if total >= THREADED_WORK { waves[0].push(order) } else { small_trees.append(&mut order) }
            }
        }
        waves[0].extend((!small_trees.is_empty()).then_some(small_trees));
        waves
    }
}

/// Fronts that one thread factors. Each leaves a square remainder on a stack, for its parent to add in.
struct Group<'a> {
    tree: &'a Tree,
    matrix: &'a [f64],
    shifts: &'a [f64],
    /// By front: the remainders of earlier waves.
    finished: &'a [Vec<f64>],
    members: Vec<(usize, &'a mut [f64])>,
}

impl pulp::WithSimd for Group<'_> {
    /// The negative pivots, and the last front's remainder.
    type Output = Option<(usize, Vec<f64>)>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let Self { tree, matrix, shifts, finished, members } = self;
        let (mut stack, mut remainder, mut scaled, mut negatives) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (position, block) in members {
            stack.extend_from_slice(&remainder);
            let front = &tree.fronts[position];
            let (width, height, side) = (front.columns.len(), front.height(), front.below.len());
            block.fill(0.0);
            remainder.clear();
            remainder.resize(side * side, 0.0);
            tree.entries[front.entries.clone()]
                .iter()
                .for_each(|&(entry, place)| block[place as usize] = matrix[entry as usize]);
            shifts[front.columns.clone()].iter().enumerate().for_each(|(k, shift)| block[k * height + k] += shift);
            for &child in front.children.iter().rev() {
                let places = &tree.places[tree.fronts[child].below.clone()];
                let top = stack.len() - if finished[child].is_empty() { places.len() * places.len() } else { 0 };
                let source = if finished[child].is_empty() { &stack[top..] } else { &finished[child] };
                for (j, column) in source.chunks_exact(places.len()).enumerate() {
                    let place = places[j] as usize;
                    let (target, skipped) = if place < width {
                        (&mut block[place * height..], 0)
                    } else {
                        (&mut remainder[(place - width) * side..], width)
                    };
                    places[j..]
                        .iter()
                        .zip(&column[j..])
                        .for_each(|(&row, value)| target[row as usize - skipped] += value);
                }
                stack.truncate(top);
            }
            negatives += eliminate(block, (width, height), &mut remainder, &mut scaled)?;
        }
        Some((negatives, remainder))
    }
}

/// Factors a front's columns and takes their effect off its remainder. `unscaled` is work space for L·D.
#[inline(always)]
fn eliminate(
    block: &mut [f64],
    (width, height): (usize, usize),
    remainder: &mut [f64],
    unscaled: &mut Vec<f64>,
) -> Option<usize> {
    let mut negatives = 0;
    unscaled.resize(unscaled.len().max(block.len()), 0.0);
    for first in (0..width).step_by(PANEL) {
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
            (first..k).for_each(|j| add_multiple(column, -unscaled[j * height + k], &earlier[j * height + k..]));
            let inverse = Some(column[0].recip()).filter(|inverse| inverse.is_finite())?;
            unscaled[k * height + k..(k + 1) * height].copy_from_slice(column);
            super::vector::scale(column, inverse);
            (column[0], negatives) = (inverse, negatives + usize::from(inverse < 0.0));
        }
    }
    let side = height - width;
    subtract_product(remainder, side, (&block[width..], &unscaled[width..], height), (side, side, width));
    Some(negatives)
}

/// `target −= left · rightᵀ`, on and below the diagonal at least. Each matrix is given by columns with its stride.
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
            (0..depth).for_each(|k| add_multiple(column, -right[k * stride + j], &left[k * stride + j..]));
        }
        return;
    }
    let target = MatMut::from_column_major_slice_with_stride_mut(target, rows, columns, target_stride);
    let (left, right) = (
        MatRef::from_column_major_slice_with_stride(left, rows, depth, stride),
        MatRef::from_column_major_slice_with_stride(right, columns, depth, stride),
    );
    let (shape, full) = (
        if rows == columns { BlockStructure::TriangularLower } else { BlockStructure::Rectangular },
        BlockStructure::Rectangular,
    );
    matmul(target, shape, Accum::Add, left, full, right.transpose(), full, -1.0, Par::Seq);
}

struct Substitution<'a> {
    factor: &'a mut Supernodal,
    x: &'a mut [f64],
}

impl pulp::WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let (Supernodal { tree, factors, work, .. }, x) = (self.factor, self.x);
        for front in &tree.fronts {
            work.clear();
            work.extend_from_slice(&x[front.columns.clone()]);
            work.resize(front.height(), 0.0);
            for (k, column) in factors[front.block()].chunks_exact(front.height()).enumerate() {
                let value = work[k];
                add_multiple(&mut work[k + 1..], -value, &column[k + 1..]);
                x[front.columns.start + k] = value * column[k];
            }
            tree.rows[front.below.clone()]
                .iter()
                .zip(&work[front.columns.len()..])
                .for_each(|(&row, change)| x[row as usize] += change);
        }
        for front in tree.fronts.iter().rev() {
            work.clear();
            work.extend_from_slice(&x[front.columns.clone()]);
            work.extend(tree.rows[front.below.clone()].iter().map(|&row| x[row as usize]));
            for (k, column) in factors[front.block()].chunks_exact(front.height()).enumerate().rev() {
                work[k] -= dot(&column[k + 1..], &work[k + 1..]);
            }
            x[front.columns.clone()].copy_from_slice(&work[..front.columns.len()]);
        }
    }
}
