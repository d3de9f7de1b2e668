//! Sparse LDLᵀ without pivoting, by faer: ordered and analysed once, simplicial or supernodal by fill.

use super::Pattern;
use crate::Error;
use crate::limits::MAX_FACTOR_ENTRIES;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::linalg::{amd, solvers::Lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// From this many entries in the factor, threads pay for themselves.
const THREADED_FACTOR: usize = 2_000_000;
/// The work is always cut this many ways, so that its rounding does not depend on how many threads take it up.
const PIECES: usize = 4;

pub(super) struct SparseFactor {
    symbolic: SymbolicCholesky<u32>,
    factors: Vec<f64>,
    scratch: MemBuffer,
    parallelism: Par,
    /// The pivoted fallback, when the present matrix needed it.
    pivoted: Option<Lu<u32, f64>>,
}

fn no_memory<E>(_: E) -> Error {
    Error::too_large("the factorisation of the Newton system does not fit in memory")
}

fn structure(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(pattern.rows(), pattern.rows(), &pattern.starts, None, &pattern.indices)
}

/// Each row's position in a minimum-degree order of the symmetric matrix with this triangle.
pub(super) fn fill_reducing_positions(triangle: &Pattern) -> Result<Vec<u32>, Error> {
    let side = triangle.rows();
    let (mut order, mut positions) = (vec![0; side], vec![0; side]);
    let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(side, triangle.len())).map_err(no_memory)?;
    amd::order(&mut order, &mut positions, structure(triangle), amd::Control::default(), MemStack::new(&mut scratch)).map_err(no_memory)?;
    Ok(positions)
}

impl SparseFactor {
    /// `lower` holds the lower triangle by rows, which is the upper one by columns, already in order.
    pub fn new(lower: &Pattern) -> Result<Self, Error> {
        let symbolic = factorize_symbolic_cholesky(structure(lower), Side::Upper, SymmetricOrdering::Identity, Default::default()).map_err(no_memory)?;
        if symbolic.len_val() > MAX_FACTOR_ENTRIES {
            return Err(Error::too_large(format!("the factor of the Newton system has more than {MAX_FACTOR_ENTRIES} entries")));
        }
        let parallelism = if symbolic.len_val() >= THREADED_FACTOR { Par::rayon(PIECES) } else { Par::Seq };
        let needs = StackReq::or(symbolic.factorize_numeric_ldlt_scratch::<f64>(parallelism, Default::default()), symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let mut factors = Vec::new();
        factors.try_reserve_exact(symbolic.len_val()).map_err(no_memory)?;
        factors.resize(symbolic.len_val(), 0.0);
        Ok(Self { scratch: MemBuffer::try_new(needs).map_err(no_memory)?, symbolic, factors, parallelism, pivoted: None })
    }

    /// Returns the number of negative pivots, or `None` at a zero one.
    pub fn factor(&mut self, lower: &Pattern, values: &[f64]) -> Option<usize> {
        self.pivoted = None;
        let (matrix, stack) = (SparseColMatRef::new(structure(lower), values), MemStack::new(&mut self.scratch));
        self.symbolic.factorize_numeric_ldlt(&mut self.factors, matrix, Side::Upper, LdltRegularization::default(), self.parallelism, stack, Default::default()).ok()?;
        Some(match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) => columns.col_ptr()[..lower.rows()].iter().filter(|&&first| self.factors[first as usize] < 0.0).count(),
            SymbolicCholeskyRaw::Supernodal(supernodes) => {
                let factor = SupernodalLdltRef::new(supernodes, &self.factors);
                let blocks = (0..supernodes.n_supernodes()).map(|supernode| factor.supernode(supernode).val());
                blocks.map(|block| (0..block.ncols()).filter(|&k| block[(k, k)] < 0.0).count()).sum()
            }
        })
    }

    /// Switches to LU with partial pivoting for this matrix. Returns whether that was new and worked.
    pub fn pivot(&mut self, lower: &Pattern, values: &[f64]) -> bool {
        if self.pivoted.is_some() {
            return false;
        }
        let entries: Vec<_> = lower.entries().flat_map(|(row, column)| [(row as u32, column as u32), (column as u32, row as u32)]).collect();
        let (full, targets) = Pattern::assemble(lower.rows(), &entries);
        let mut mirrored = vec![0.0; full.len()];
        targets.iter().enumerate().for_each(|(entry, &target)| mirrored[target as usize] = values[entry / 2]);
        self.pivoted = SparseColMatRef::new(structure(&full), &mirrored).sp_lu().ok();
        self.pivoted.is_some()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(x, self.symbolic.nrows(), 1);
        match &self.pivoted {
            Some(lu) => lu.solve_in_place(column),
            None => LdltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(&mut self.scratch)),
        }
    }
}
