//! Small pieces that generated code uses beside the builder.

pub mod dispatch;
mod folds;
mod functions;
mod numbers;
mod table;

pub use dispatch::{Argument, Pair, Returned};
pub use folds::{NumberFold, OperandFold};
pub use functions::Functions;
pub use numbers::{Iterable, flag, or_unwind, position, real, whole};
pub use table::Table;
