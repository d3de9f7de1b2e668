//! Sparse LDLᵀ without pivoting: ordered and analysed once by faer, then unrolled or supernodal by
//! fill.

use super::Pattern;
use super::supernodal::Supernodal;
use super::unrolled::Unrolled;
use crate::Error;
use crate::limits::MAX_FACTOR_ENTRIES;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, amd, solvers::Lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{ColMut, Side};

pub(super) struct SparseFactor {
    numeric: Numeric,
    /// The pivoted fallback, when the present matrix needed it.
    pivoted: Option<Lu<u32, f64>>,
}

enum Numeric {
    Unrolled(Unrolled),
    Supernodal(Box<Supernodal>),
}

fn no_memory<E>(_: E) -> Error {
    Error::too_large("the factorisation of the Newton system does not fit in memory")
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

impl SparseFactor {
    /// `lower` holds the lower triangle by rows, which is the upper one by columns, already in
    /// order.
    pub fn new(lower: &Pattern) -> Result<Self, Error> {
        let mut symbolic = analyse(lower, SupernodalThreshold::AUTO)?;
        if let SymbolicCholeskyRaw::Simplicial(columns) = symbolic.raw() {
            match Unrolled::new(lower, columns.col_ptr(), columns.row_idx()) {
                Some(unrolled) => {
                    return Ok(Self {
                        numeric: Numeric::Unrolled(unrolled),
                        pivoted: None,
                    });
                }
                None => symbolic = analyse(lower, SupernodalThreshold::FORCE_SUPERNODAL)?,
            }
        }
        let SymbolicCholeskyRaw::Supernodal(supernodes) = symbolic.raw() else {
            return Err(no_memory(()));
        };
        if symbolic.len_val() > MAX_FACTOR_ENTRIES {
            return Err(Error::too_large(format!(
                "the factor of the Newton system has more than {MAX_FACTOR_ENTRIES} entries"
            )));
        }
        Ok(Self {
            numeric: Numeric::Supernodal(Box::new(
                Supernodal::new(lower, supernodes).map_err(no_memory)?,
            )),
            pivoted: None,
        })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor(&mut self, values: &[f64], shifts: &[f64]) -> Option<usize> {
        self.pivoted = None;
        match &mut self.numeric {
            Numeric::Unrolled(factor) => factor.factor(values, shifts),
            Numeric::Supernodal(factor) => factor.factor(values, shifts),
        }
    }

    /// Switches to LU with partial pivoting for this matrix. Returns whether that was new and
    /// worked.
    pub fn pivot(&mut self, lower: &Pattern, values: &[f64]) -> bool {
        if self.pivoted.is_some() {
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
        self.pivoted = SparseColMatRef::new(structure(&full), &mirrored)
            .sp_lu()
            .ok();
        self.pivoted.is_some()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        match (&self.pivoted, &mut self.numeric) {
            (Some(lu), _) => lu.solve_in_place(ColMut::from_slice_mut(x).as_mat_mut()),
            (None, Numeric::Unrolled(factor)) => factor.solve(x),
            (None, Numeric::Supernodal(factor)) => factor.solve(x),
        }
    }
}
