//! The tree of dense fronts that a multifrontal factorisation works through, and its split among
//! threads.

use super::Pattern;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use std::ops::Range;

/// From this many multiplications in all, threads pay for themselves.
const THREADED_WORK: f64 = 2e7;
/// The tree is cut into subtrees of at most this share of the work.
const SUBTREE_SHARE: f64 = 1.0 / 16.0;
/// What a front costs besides its arithmetic, in multiplications.
const FRONT_OVERHEAD: usize = 200;
/// Fronts with this many rows below, and the same ones, are joined up to this width, as dense rows'
/// are. One matrix product then does the work of many updates.
const TALL: usize = 16;
const WIDEST_JOINED: usize = 32;

/// A supernode: consecutive columns that have the same rows below them.
pub(super) struct Front {
    pub columns: Range<usize>,
    /// Its rows below the columns, in `Supernodal::rows` and `Supernodal::places`.
    pub below: Range<usize>,
    /// Its entries of the matrix, in `Supernodal::entries`.
    pub entries: Range<usize>,
    pub children: Vec<usize>,
    parent: Option<usize>,
    /// Where its block of the factor starts.
    offset: usize,
}

impl Front {
    pub fn height(&self) -> usize {
        self.columns.len() + self.below.len()
    }

    /// About how many multiplications its elimination takes.
    pub fn work(&self) -> usize {
        self.columns.len() * self.height() * self.height() / 2
    }

    pub fn block(&self) -> Range<usize> {
        self.offset..self.offset + self.height() * self.columns.len()
    }
}

pub(super) struct Tree {
    pub fronts: Vec<Front>,
    pub rows: Vec<u32>,
    /// Beside `rows`: each one's position in the parent's front.
    pub places: Vec<u32>,
    /// An entry's position among the matrix's values, and in its front's block.
    pub entries: Vec<(u32, u32)>,
}

impl Tree {
    pub fn new(lower: &Pattern, symbolic: &SymbolicSupernodalCholesky<u32>) -> Self {
        let mut fronts = Vec::<Front>::new();
        let mut rows: Vec<u32> = Vec::new();
        let mut front_of = vec![0_u32; lower.rows()];
        for position in 0..symbolic.n_supernodes() {
            let columns = symbolic.supernode_begin()[position] as usize
                ..symbolic.supernode_end()[position] as usize;
            let supernode = symbolic.supernode(position);
            let below = supernode.pattern();
            let is_twin = |last: &&mut Front| {
                below.len() >= TALL
                    && rows[last.below.clone()] == *below
                    && columns.end - last.columns.start <= WIDEST_JOINED
            };
            if let Some(last) = fronts.last_mut().filter(is_twin) {
                last.columns.end = columns.end;
                front_of[columns].fill(fronts.len() as u32 - 1);
                continue;
            }
            let first = rows.len();
            rows.extend_from_slice(below);
            front_of[columns.clone()].fill(fronts.len() as u32);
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
                front.columns.len()
                    + rows[front.below.clone()].partition_point(|&known| (known as usize) < row)
            }
        };
        // A front's parent holds its first row below. Twins form a chain instead, so that their
        // remainders do not pile up.
        let mut places = Vec::with_capacity(rows.len());
        for child in 0..fronts.len() {
            let below = &rows[fronts[child].below.clone()];
            let has_twin = below.len() >= TALL
                && fronts
                    .get(child + 1)
                    .is_some_and(|next| rows[next.below.clone()] == *below);
            let holder = below.first().map(|&row| front_of[row as usize] as usize);
            if let Some(parent) = if has_twin { Some(child + 1) } else { holder } {
                places.extend(
                    below
                        .iter()
                        .map(|&row| place(&fronts[parent], row as usize) as u32),
                );
                fronts[parent].children.push(child);
                fronts[child].parent = Some(parent);
            }
        }
        // Sort the matrix's entries by front.
        let mut counts = vec![0; fronts.len()];
        for &column in lower.indices.iter() {
            counts[front_of[column as usize] as usize] += 1;
        }
        let mut entries = vec![(0, 0); lower.len()];
        let mut start = 0;
        for (front, count) in fronts.iter_mut().zip(counts) {
            front.entries = start..start;
            start += count;
        }
        for (entry, (row, column)) in lower.entries().enumerate() {
            let front = &mut fronts[front_of[column] as usize];
            entries[front.entries.end] = (
                entry as u32,
                ((column - front.columns.start) * front.height() + place(front, row)) as u32,
            );
            front.entries.end += 1;
        }
        Self {
            fronts,
            rows,
            places,
            entries,
        }
    }

    /// How many numbers the factor holds.
    pub fn factor_entries(&self) -> usize {
        self.fronts.last().map_or(0, |last| last.block().end)
    }

    /// The first wave holds whole subtrees, and each later one the single fronts whose children are
    /// done. A multiplication takes `cost` times as long as one of doubles.
    pub fn waves(&self, cost: usize) -> Vec<Vec<Vec<usize>>> {
        let mut work: Vec<f64> = self
            .fronts
            .iter()
            .map(|front| (cost * front.work() + FRONT_OVERHEAD) as f64)
            .collect();
        let total: f64 = work.iter().sum();
        for (child, front) in self.fronts.iter().enumerate() {
            if let Some(parent) = front.parent {
                work[parent] += work[child];
            }
        }
        let is_top = |front: usize| total >= THREADED_WORK && work[front] > SUBTREE_SHARE * total;
        let mut waves = vec![Vec::new()];
        let mut wave_of = vec![0; work.len()];
        let mut small_trees = Vec::new();
        for (position, front) in self.fronts.iter().enumerate() {
            if is_top(position) {
                wave_of[position] = 1 + front
                    .children
                    .iter()
                    .map(|&child| wave_of[child])
                    .max()
                    .unwrap_or(0);
                waves.resize(waves.len().max(wave_of[position] + 1), Vec::new());
                waves[wave_of[position]].push(vec![position]);
            } else if front.parent.is_none_or(is_top) {
                let mut order = Vec::new();
                let mut pending = vec![position];
                while let Some(next) = pending.pop() {
                    order.push(next);
                    pending.extend(&self.fronts[next].children);
                }
                order.reverse();
                if total >= THREADED_WORK {
                    waves[0].push(order)
                } else {
                    small_trees.append(&mut order)
                }
            }
        }
        waves[0].extend((!small_trees.is_empty()).then_some(small_trees));
        waves
    }
}
