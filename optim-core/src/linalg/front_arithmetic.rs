//! The dense work on one front: adding its children in, and eliminating its columns.

use super::precision::{Precision, subtract_four, subtract_multiple};
use crate::deadline;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;
use std::time::Instant;

/// Columns eliminated one by one before a matrix product updates the rest.
const PANEL: usize = 16;
/// From this length, rows that lie side by side in the parent are quicker added as a slice.
const LONG_RUN: usize = 10;
/// A product with fewer multiplications than this is quicker as plain loops.
const SMALL_PRODUCT: usize = 2_000;
/// A larger product is made in strips of about this many multiplications, so that the deadline is
/// heard.
const LONGEST_PRODUCT: usize = 2_000_000_000;

/// Why a factorisation ended early.
pub(super) enum Halt {
    ZeroPivot,
    OutOfTime,
    OutOfMemory,
}

/// Makes a vector at least this long, with zeros.
#[inline(always)]
pub(super) fn lengthen<T: Precision>(vector: &mut Vec<T>, length: usize) -> Result<(), Halt> {
    let more = length.saturating_sub(vector.len());
    vector
        .try_reserve_exact(more)
        .map_err(|_| Halt::OutOfMemory)?;
    vector.resize(vector.len() + more, T::default());
    Ok(())
}

/// Adds a child's remainder, whose rows have these places, to a front's block and remainder.
#[inline(always)]
pub(super) fn add_child<T: Precision>(
    source: &[T],
    places: &[u32],
    block: &mut [T],
    (width, height): (usize, usize),
    remainder: &mut [T],
    runs: &mut Vec<Range<usize>>,
) {
    runs.clear();
    if places.len() >= 2 * LONG_RUN {
        for run in places.chunk_by(|a, b| a + 1 == *b) {
            let first = runs.last().map_or(0, |last| last.end);
            runs.push(first..first + run.len());
        }
    }
    let has_long_runs = !runs.is_empty() && runs.len() * LONG_RUN <= places.len();
    for (j, &place) in places.iter().enumerate() {
        let column = &source[j * places.len()..][..places.len()];
        let (target, skipped) = match (place as usize).checked_sub(width) {
            None => (&mut block[place as usize * height..], 0),
            Some(below) => (&mut remainder[below * (height - width)..], width),
        };
        if has_long_runs {
            for run in runs.iter().filter(|run| run.end > j) {
                let first = run.start.max(j);
                let sums = &mut target[places[first] as usize - skipped..];
                for (sum, &value) in sums.iter_mut().zip(&column[first..run.end]) {
                    *sum = sum.plus(value);
                }
            }
        } else {
            for (&row, &value) in places[j..].iter().zip(&column[j..]) {
                let sum = &mut target[row as usize - skipped];
                *sum = sum.plus(value);
            }
        }
    }
}

/// Factors a front's columns and takes their effect off its remainder. `unscaled` is work space for
/// L·D.
#[inline(always)]
pub(super) fn eliminate<T: Precision>(
    block: &mut [T],
    (width, height): (usize, usize),
    remainder: &mut [T],
    unscaled: &mut Vec<T>,
    deadline: Option<Instant>,
) -> Result<usize, Halt> {
    let mut negatives = 0;
    lengthen(unscaled, block.len())?;
    let check_time = || {
        if height > PANEL && deadline::has_passed(deadline) {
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
            subtract_columns(
                column,
                &earlier[(first * height + k).min(earlier.len())..],
                &unscaled[first * height + k..],
                height,
                k - first,
            );
            let inverse = Some(column[0].settled().inverse())
                .filter(|inverse| inverse.rounded().is_finite())
                .ok_or(Halt::ZeroPivot)?;
            for (entry, kept) in column.iter_mut().zip(&mut unscaled[k * height + k..]) {
                *kept = entry.settled();
                *entry = kept.times(inverse);
            }
            column[0] = inverse;
            negatives += usize::from(inverse.rounded() < 0.0);
        }
    }
    let side = height - width;
    let strip = (LONGEST_PRODUCT / (T::COST * side * side).max(1)).max(PANEL);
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
fn subtract_product<T: Precision>(
    target: &mut [T],
    target_stride: usize,
    (left, right, stride): (&[T], &[T], usize),
    (rows, columns, depth): (usize, usize, usize),
) {
    let doubles = (
        T::as_doubles_mut(target),
        T::as_doubles(left),
        T::as_doubles(right),
    );
    if rows * columns * depth >= SMALL_PRODUCT
        && let (Some(target), Some(left), Some(right)) = doubles
    {
        return subtract_by_kernel(
            target,
            target_stride,
            (left, right, stride),
            (rows, columns, depth),
        );
    }
    if depth > 0 {
        for j in 0..columns {
            let column = &mut target[j * target_stride..][j..rows];
            subtract_columns(column, &left[j..], &right[j..], stride, depth);
        }
    }
}

/// Takes `count` columns off the sums, each times its factor. Both are `stride` apart.
#[inline(always)]
fn subtract_columns<T: Precision>(
    sums: &mut [T],
    columns: &[T],
    factors: &[T],
    stride: usize,
    count: usize,
) {
    let in_fours = count - count % 4;
    for k in (0..in_fours).step_by(4) {
        let four = std::array::from_fn(|offset| factors[(k + offset) * stride]);
        subtract_four(sums, four, &columns[k * stride..], stride);
    }
    for k in in_fours..count {
        subtract_multiple(sums, factors[k * stride], &columns[k * stride..]);
    }
}

fn subtract_by_kernel(
    target: &mut [f64],
    target_stride: usize,
    (left, right, stride): (&[f64], &[f64], usize),
    (rows, columns, depth): (usize, usize, usize),
) {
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
