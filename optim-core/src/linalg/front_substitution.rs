//! Solving with a multifrontal factor: forwards with L and D, then backwards with Lᵀ.

use super::fronts::{Front, Tree};
use super::precision::{Precision, subtract_four, subtract_multiple};
use rayon::prelude::*;
use std::ops::Range;

/// The subtrees are dealt into this many shares whatever the number of threads, so the bits do not
/// depend on it.
const SHARES: usize = 4;
/// From this many entries in the factor, threads pay for waking them twice.
const WORTH_THREADS: usize = 400_000;

/// Some fronts, children first, with a right-hand side of their own.
struct Share<T> {
    fronts: Vec<usize>,
    /// The fronts' columns.
    columns: Vec<Range<usize>>,
    x: Vec<T>,
    work: Vec<T>,
}

pub(super) struct Substitution<T> {
    /// Whole subtrees, which touch only their own columns and the top's.
    subtrees: Vec<Share<T>>,
    top: Share<T>,
}

impl<T: Precision> Substitution<T> {
    /// `subtrees` are independent of each other.
    pub fn new(tree: &Tree, subtrees: &[Vec<usize>]) -> Self {
        let entries = |fronts: &[usize]| -> usize {
            let blocks = fronts.iter().map(|&front| tree.fronts[front].block());
            blocks.map(|block| block.len()).sum()
        };
        let mut is_top = vec![true; tree.fronts.len()];
        let mut dealt = Vec::new();
        if subtrees.len() > 1 && tree.factor_entries() * T::COST >= WORTH_THREADS {
            dealt.resize(SHARES, (0, Vec::new()));
            let mut largest_first: Vec<_> = subtrees.iter().collect();
            largest_first.sort_by_cached_key(|fronts| std::cmp::Reverse(entries(fronts)));
            for subtree in largest_first {
                dealt.sort_by_key(|(load, _)| *load);
                let (load, fronts) = &mut dealt[0];
                *load += entries(subtree);
                fronts.extend_from_slice(subtree);
                for &front in subtree {
                    is_top[front] = false;
                }
            }
        }
        let top = (0..is_top.len()).filter(|&front| is_top[front]).collect();
        Self {
            subtrees: dealt
                .into_iter()
                .map(|(_, fronts)| Share::new(tree, fronts))
                .collect(),
            top: Share::new(tree, top),
        }
    }

    pub fn solve(&mut self, tree: &Tree, factors: &[T], x: &mut [f64]) {
        let Self { subtrees, top } = self;
        top.read(x);
        for_each_share(subtrees, |share| {
            share.read(x);
            for range in &top.columns {
                share.x[range.clone()].fill(T::default());
            }
            share.sweep(tree, factors, Direction::Forwards);
        });
        for share in subtrees.iter() {
            for column in top.columns.iter().cloned().flatten() {
                top.x[column] = top.x[column].plus(share.x[column]);
            }
        }
        top.sweep(tree, factors, Direction::Forwards);
        top.sweep(tree, factors, Direction::Backwards);
        for_each_share(subtrees, |share| {
            for range in &top.columns {
                share.x[range.clone()].copy_from_slice(&top.x[range.clone()]);
            }
            share.sweep(tree, factors, Direction::Backwards);
        });
        for share in subtrees.iter().chain([&*top]) {
            share.write(x);
        }
    }
}

/// With no shares, the thread pool is not started.
fn for_each_share<T: Precision>(
    shares: &mut [Share<T>],
    act: impl Fn(&mut Share<T>) + Send + Sync,
) {
    if !shares.is_empty() {
        shares.par_iter_mut().with_max_len(1).for_each(act);
    }
}

impl<T: Precision> Share<T> {
    fn new(tree: &Tree, mut fronts: Vec<usize>) -> Self {
        fronts.sort_unstable();
        let mut columns: Vec<Range<usize>> = Vec::new();
        for own in fronts.iter().map(|&front| &tree.fronts[front].columns) {
            match columns.last_mut() {
                Some(last) if last.end == own.start => last.end = own.end,
                _ => columns.push(own.clone()),
            }
        }
        let side = tree.fronts.last().map_or(0, |last| last.columns.end);
        let tallest = tree.fronts.iter().map(Front::height).max();
        Self {
            fronts,
            columns,
            x: vec![T::default(); side],
            work: vec![T::default(); tallest.unwrap_or(0)],
        }
    }

    fn read(&mut self, x: &[f64]) {
        for range in &self.columns {
            for (own, &value) in self.x[range.clone()].iter_mut().zip(&x[range.clone()]) {
                *own = T::of(value);
            }
        }
    }

    fn write(&self, x: &mut [f64]) {
        for range in &self.columns {
            for (value, own) in x[range.clone()].iter_mut().zip(&self.x[range.clone()]) {
                *value = own.rounded();
            }
        }
    }

    fn sweep(&mut self, tree: &Tree, factors: &[T], direction: Direction) {
        pulp::Arch::new().dispatch(Sweep {
            share: self,
            tree,
            factors,
            direction,
        });
    }
}

enum Direction {
    Forwards,
    Backwards,
}

struct Sweep<'a, T> {
    share: &'a mut Share<T>,
    tree: &'a Tree,
    factors: &'a [T],
    direction: Direction,
}

impl<T: Precision> pulp::WithSimd for Sweep<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Share {
            fronts, x, work, ..
        } = self.share;
        for step in 0..fronts.len() {
            let front = &self.tree.fronts[match self.direction {
                Direction::Forwards => fronts[step],
                Direction::Backwards => fronts[fronts.len() - 1 - step],
            }];
            let block = &self.factors[front.block()];
            let below = &self.tree.rows[front.below.clone()];

            let work = &mut work[..front.height()];
            // Gather the front's part of x, work on it densely, and put it back.
            let (own, rest) = work.split_at_mut(front.columns.len());
            own.copy_from_slice(&x[front.columns.clone()]);
            for (value, &row) in rest.iter_mut().zip(below) {
                *value = x[row as usize];
            }
            match self.direction {
                Direction::Forwards => {
                    forwards(block, work);
                    for (&value, &row) in work[front.columns.len()..].iter().zip(below) {
                        x[row as usize] = value;
                    }
                }
                Direction::Backwards => backwards(block, work, front.columns.len()),
            }
            x[front.columns.clone()].copy_from_slice(&work[..front.columns.len()]);
        }
    }
}

/// Four columns at a time, so that `x` is read and written a quarter as often.
#[inline(always)]
fn forwards<T: Precision>(block: &[T], x: &mut [T]) {
    let height = x.len();
    for (group, columns) in block.chunks(4 * height).enumerate() {
        let first = 4 * group;
        let is_whole = columns.len() == 4 * height;
        let end = if is_whole { first + 4 } else { height };
        let mut known = [T::default(); 4];
        for (offset, column) in columns.chunks_exact(height).enumerate() {
            let k = first + offset;
            known[offset] = x[k].settled();
            x[k] = known[offset].times(column[k]);
            subtract_multiple(&mut x[k + 1..end], known[offset], &column[k + 1..]);
        }
        if is_whole {
            subtract_four(&mut x[end..], known, &columns[end..], height);
        }
    }
}

/// Four columns at a time, whose inner products need not wait for one another.
#[inline(always)]
fn backwards<T: Precision>(block: &[T], x: &mut [T], width: usize) {
    let height = x.len();
    let in_fours = width - width % 4;
    let mut end = height;
    for k in (0..width).rev() {
        if k < in_fours && k % 4 == 3 {
            end = k + 1;
            let (sums, known) = x[k - 3..].split_at_mut(4);
            subtract_four_dots(sums, &block[(k - 3) * height + end..], height, known);
        }
        let column = &block[k * height..][k + 1..end];
        x[k] = x[k].less_dot(column, &x[k + 1..end]).settled();
    }
}

/// Takes the inner products of four columns, `stride` apart, with `known` off four sums.
#[inline(always)]
fn subtract_four_dots<T: Precision>(sums: &mut [T], columns: &[T], stride: usize, known: &[T]) {
    let (fours, rest) = known.as_chunks::<4>();
    let columns: [&[T]; 4] = std::array::from_fn(|k| &columns[k * stride..][..known.len()]);
    let in_fours = columns.map(|column| &column.as_chunks::<4>().0[..fours.len()]);
    let mut lanes = [[T::default(); 4]; 4];
    for (i, four) in fours.iter().enumerate() {
        for k in 0..4 {
            for lane in 0..4 {
                lanes[k][lane] = lanes[k][lane].less_product(in_fours[k][i][lane], four[lane]);
            }
        }
    }
    for ((sum, [a, b, c, d]), column) in sums.iter_mut().zip(lanes).zip(columns) {
        for (&entry, &value) in column[4 * fours.len()..].iter().zip(rest) {
            *sum = sum.less_product(entry, value);
        }
        *sum = sum.plus(a.plus(b).plus(c.plus(d)));
    }
}
