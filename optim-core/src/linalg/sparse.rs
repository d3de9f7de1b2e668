//! Sparse LDLᵀ without pivoting: ordered and analysed once by faer, then simplicial or supernodal by
//! fill.

use super::Pattern;
use super::fronts::Tree;
use super::precise::Precise;
use super::precision::DoubleDouble;
use super::simplicial::Simplicial;
use super::supernodal::Supernodal;
use crate::limits::MAX_FACTOR_ENTRIES;
use crate::{Error, deadline};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{ColMut, Conj, Par, Side};
use std::sync::Arc;

/// Twice the precision is affordable up to this many multiplications for each entry of the matrix.
/// Beyond, the dense kernels that it forgoes are many times as fast.
const MOST_PRECISE_WORK: usize = 1_000;

/// Up to each width, the share of zeros that joining two supernodes may bring in. faer's default
/// pads narrow ones more, which every solve then has to read.
const PADDING: &[(usize, f64)] = &[(4, 0.6), (16, 0.25), (48, 0.1), (usize::MAX, 0.05)];

pub(super) struct SparseFactor {
    /// About how many multiplications a factorisation takes.
    work: usize,
    numeric: Numeric,
    /// The pivoted fallback, when the present matrix needed it.
    pivoted: Option<Box<Pivoted>>,
}

/// On one thread, whatever the program has made faer's global setting.
struct Pivoted {
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, f64>,
}

impl Pivoted {
    fn new(matrix: SparseColMatRef<'_, u32, f64>) -> Option<Self> {
        let symbolic = factorize_symbolic_lu(matrix.symbolic(), Default::default()).ok()?;
        let mut numeric = NumericLu::new();
        let mut scratch = MemBuffer::try_new(
            symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()),
        )
        .ok()?;
        symbolic
            .factorize_numeric_lu(
                &mut numeric,
                matrix,
                Par::Seq,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .ok()?;
        Some(Self { symbolic, numeric })
    }

    fn solve(&self, x: &mut [f64]) {
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(
            Conj::No,
            ColMut::from_slice_mut(x).as_mat_mut(),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
    }
}

enum Numeric {
    Simplicial(Simplicial),
    Supernodal(Box<Supernodal<f64>>),
    /// What the two above become in twice the precision.
    Precise(Box<Precise>),
    PreciseSupernodal(Box<Supernodal<DoubleDouble>>),
}

fn no_memory<E>(_: E) -> Error {
    deadline::no_room_to_factor()
}

fn structure(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(
        pattern.rows(),
        pattern.rows(),
        &pattern.starts,
        None,
        &pattern.indices,
    )
}

/// Each row's position in a minimum-degree order of the symmetric matrix with this triangle.
pub(super) fn fill_reducing_positions(triangle: &Pattern) -> Result<Vec<u32>, Error> {
    let side = triangle.rows();
    let mut order = vec![0; side];
    let mut positions = vec![0; side];
    let mut scratch =
        MemBuffer::try_new(amd::order_scratch::<u32>(side, triangle.len())).map_err(no_memory)?;
    amd::order(
        &mut order,
        &mut positions,
        structure(triangle),
        amd::Control::default(),
        MemStack::new(&mut scratch),
    )
    .map_err(no_memory)?;
    Ok(positions)
}

fn analyse(
    lower: &Pattern,
    threshold: SupernodalThreshold,
) -> Result<SymbolicCholesky<u32>, Error> {
    let settings = CholeskySymbolicParams {
        supernodal_params: SymbolicSupernodalParams {
            relax: Some(PADDING),
        },
        supernodal_flop_ratio_threshold: threshold,
        ..Default::default()
    };
    factorize_symbolic_cholesky(
        structure(lower),
        Side::Upper,
        SymmetricOrdering::Identity,
        settings,
    )
    .map_err(no_memory)
}

fn check_size(symbolic: &SymbolicCholesky<u32>, most_entries: usize) -> Result<(), Error> {
    if symbolic.len_val() > most_entries {
        return Err(Error::too_large(format!(
            "the factor of the Newton system has more than {most_entries} entries"
        )));
    }
    Ok(())
}

/// Room for factors in higher precision.
pub(super) fn precise<T: super::Precision>(lower: &Pattern) -> Result<Precise<T>, Error> {
    check_size(
        &analyse(lower, SupernodalThreshold::FORCE_SUPERNODAL)?,
        MAX_FACTOR_ENTRIES,
    )?;
    let symbolic = analyse(lower, SupernodalThreshold::FORCE_SIMPLICIAL)?;
    let SymbolicCholeskyRaw::Simplicial(columns) = symbolic.raw() else {
        return Err(no_memory(()));
    };
    Ok(Precise::new(columns.col_ptr(), columns.row_idx()))
}

impl SparseFactor {
    /// `lower` holds the lower triangle by rows, which is the upper one by columns, already in
    /// order.
    pub fn new(lower: &Pattern, most_entries: usize) -> Result<Self, Error> {
        let mut symbolic = analyse(lower, SupernodalThreshold::AUTO)?;
        if let SymbolicCholeskyRaw::Simplicial(columns) = symbolic.raw() {
            match Simplicial::new(lower, columns.col_ptr(), columns.row_idx()) {
                Some(simplicial) => {
                    return Ok(Self {
                        numeric: Numeric::Simplicial(simplicial),
                        work: 0,
                        pivoted: None,
                    });
                }
                None => symbolic = analyse(lower, SupernodalThreshold::FORCE_SUPERNODAL)?,
            }
        }
        let SymbolicCholeskyRaw::Supernodal(supernodes) = symbolic.raw() else {
            return Err(no_memory(()));
        };
        check_size(&symbolic, most_entries)?;
        let tree = Arc::new(Tree::new(lower, supernodes));
        let factor = Supernodal::new(tree).map_err(no_memory)?;
        Ok(Self {
            work: factor.work(),
            numeric: Numeric::Supernodal(Box::new(factor)),
            pivoted: None,
        })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor(&mut self, lower: &Pattern, values: &[f64], shifts: &[f64]) -> Option<usize> {
        self.pivoted = None;
        if deadline::must_stop() {
            return None;
        }
        match &mut self.numeric {
            Numeric::Simplicial(factor) => factor.factor(values, shifts),
            Numeric::Supernodal(factor) => factor.factor(values, shifts),
            Numeric::Precise(factor) => factor.factor(lower, values, shifts),
            Numeric::PreciseSupernodal(factor) => factor.factor(values, shifts),
        }
    }

    pub fn is_precise(&self) -> bool {
        matches!(
            self.numeric,
            Numeric::Precise(_) | Numeric::PreciseSupernodal(_)
        )
    }

    /// Switches to twice the precision for good, if that is affordable. Returns whether it did. The
    /// factors are lost.
    pub fn double_precision(&mut self, lower: &Pattern) -> bool {
        if self.is_precise() || self.work > MOST_PRECISE_WORK * lower.len() {
            return false;
        }
        let wider = match &self.numeric {
            Numeric::Supernodal(factor) => Supernodal::new(factor.tree.clone())
                .ok()
                .map(|factor| Numeric::PreciseSupernodal(Box::new(factor))),
            _ => precise(lower)
                .ok()
                .map(|factor| Numeric::Precise(Box::new(factor))),
        };
        let Some(wider) = wider else {
            return false;
        };
        self.numeric = wider;
        true
    }

    /// Switches to LU with partial pivoting for this matrix. Returns whether that was new and
    /// worked.
    pub fn pivot(&mut self, lower: &Pattern, values: &[f64]) -> bool {
        if self.pivoted.is_some() || deadline::must_stop() {
            return false;
        }
        let entries: Vec<_> = lower
            .entries()
            .flat_map(|(row, column)| [(row as u32, column as u32), (column as u32, row as u32)])
            .collect();
        let (full, targets) = Pattern::assemble(lower.rows(), &entries);
        let mut mirrored = vec![0.0; full.len()];
        for (entry, &target) in targets.iter().enumerate() {
            mirrored[target as usize] = values[entry / 2];
        }
        self.pivoted =
            Pivoted::new(SparseColMatRef::new(structure(&full), &mirrored)).map(Box::new);
        self.pivoted.is_some()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        match (&self.pivoted, &mut self.numeric) {
            (Some(lu), _) => lu.solve(x),
            (None, Numeric::Simplicial(factor)) => factor.solve(x),
            (None, Numeric::Supernodal(factor)) => factor.solve(x),
            (None, Numeric::Precise(factor)) => factor.solve(x),
            (None, Numeric::PreciseSupernodal(factor)) => factor.solve(x),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::vector::{SplitMix64, difference, largest};

    /// A grid's matrix in a fill-reducing order, with tiny pivots at every third point.
    fn grid(side: usize) -> (Pattern, Vec<f64>) {
        let neighbours = |point: usize| {
            let left = point.checked_sub(1).filter(|_| !point.is_multiple_of(side));
            [point.checked_sub(side), left, Some(point)]
                .into_iter()
                .flatten()
                .map(|other| other as u32)
        };
        let natural = Pattern::from_rows((0..side * side).map(neighbours));
        let order = fill_reducing_positions(&natural).unwrap();
        let moved = |(row, column): (usize, usize)| {
            (order[row].max(order[column]), order[row].min(order[column]))
        };
        let entries: Vec<_> = natural.entries().map(moved).collect();
        let (lower, targets) = Pattern::assemble(side * side, &entries);
        let mut random = SplitMix64(1);
        let mut values = vec![0.0; lower.len()];
        for ((row, column), target) in natural.entries().zip(targets) {
            values[target as usize] = match (row == column, (row / side + row % side) % 3) {
                (true, 0) => -1e-14,
                (true, _) => 5.0,
                (false, _) => random.signed(),
            };
        }
        (lower, values)
    }

    fn error_of_solving(
        factor: &mut SparseFactor,
        lower: &Pattern,
        values: &[f64],
    ) -> (usize, f64) {
        let truth: Vec<f64> = (0..lower.rows()).map(|row| (row as f64).cos()).collect();
        let mut x = vec![0.0; truth.len()];
        for ((row, column), value) in lower.entries().zip(values) {
            x[row] += value * truth[column];
            x[column] += value * truth[row] * f64::from(row != column);
        }
        let negatives = factor.factor(lower, values, &vec![0.0; truth.len()]);
        factor.solve(&mut x);
        (negatives.unwrap(), largest(&difference(&x, &truth)))
    }

    #[test]
    fn fronts_in_twice_the_precision_keep_the_digits_that_doubles_lose() {
        let side = 120;
        let (lower, values) = grid(side);
        let mut factor = SparseFactor::new(&lower, MAX_FACTOR_ENTRIES).unwrap();
        assert!(error_of_solving(&mut factor, &lower, &values).1 > 1e-5);
        assert!(factor.double_precision(&lower));
        assert!(matches!(factor.numeric, Numeric::PreciseSupernodal(_)));
        let (negatives, error) = error_of_solving(&mut factor, &lower, &values);
        assert_eq!(negatives, side * side / 3);
        assert!(error < 1e-9, "{error}");
    }
}
