//! The sizes past which a model is refused with `TooLarge`. `docs/results.md` lists them for users.

use crate::Error;

pub(crate) const MAX_VARIABLES: usize = 5_000_000;
pub(crate) const MAX_ROWS: usize = 5_000_000;
/// Stored terms of a model, and nonzeros of its Jacobian or its Hessian.
pub(crate) const MAX_ENTRIES: usize = 50_000_000;
/// Passes through a model's generators, counting those that a condition skips.
pub(crate) const MAX_STEPS: u64 = 1_000_000_000;
/// Nonzeros of a sparse factor.
pub(crate) const MAX_FACTOR_ENTRIES: usize = 400_000_000;
/// Operators inside one another, in a `.nl` file.
#[cfg(feature = "ampl")]
pub(crate) const MAX_NESTING: usize = 10_000;
/// The bytes of a search's open nodes.
pub(crate) const MAX_TREE_BYTES: usize = 2_000_000_000;
/// The side of a dense matrix.
pub(crate) const MAX_DENSE: usize = 5_000;

/// Refuses a method that would hold a dense matrix of this side.
pub(crate) fn require_dense(side: usize) -> Result<(), Error> {
    require_at_most(side, MAX_DENSE)
}

pub(crate) fn require_at_most(side: usize, limit: usize) -> Result<(), Error> {
    if side <= limit {
        return Ok(());
    }
    Err(Error::too_large(format!(
        "this needs dense matrices, which limits it to a size of {limit}, and the model's is \
         {side}; \
         `InteriorPoint`, `Newton`, `TrustRegion`, `Lbfgs` and `ConjugateGradient` are sparse"
    ))
    .leaving_out("needs dense matrices, which would be too large"))
}

/// About what a solve needs for each variable and row, and for each term, besides its factor.
pub(crate) const BYTES_PER_UNKNOWN: usize = 520;
pub(crate) const BYTES_PER_TERM: usize = 40;

/// A need below this many bytes is not worth asking about.
const TRIFLING: usize = 1 << 26;

/// Refuses work for which the system would not grant this much more memory. Asking touches none of
/// it, and running out later would abort the process.
pub(crate) fn require_memory(bytes: usize) -> Result<(), Error> {
    let mut room = Vec::<u8>::new();
    if bytes < TRIFLING || room.try_reserve_exact(bytes).is_ok() {
        std::hint::black_box(&room);
        return Ok(());
    }
    Err(Error::too_large(format!(
        "the model needs about {} MiB more memory, and the system does not grant that",
        bytes >> 20
    )))
}

pub(crate) fn too_many_entries(of: &str) -> Error {
    Error::too_large(format!("the {of} has more than {MAX_ENTRIES} entries"))
}

/// A block's names take the room of about this many terms, however small it is.
pub(crate) const ENTRIES_PER_BLOCK: usize = 16;
