//! Small pieces that generated code uses beside the builder.

mod dispatch;
mod folds;

mod numbers;
mod table;

pub use dispatch::{Argument, Pair, Returned};
pub use folds::{NumberFold, OperandFold};

pub use numbers::{Iterable, flag, or_unwind, position, real, whole};
pub use table::Table;

/// Imported without names, so that they cannot hide a user's own.
pub mod traits {
    pub use super::dispatch::{
        CheckIntegers as _, CheckKnownIndex as _, CheckNothing as _, CompareNumbers as _,
        EquateOthers as _, NumericArgument as _, OrderOthers as _, OtherArgument as _,
        ReturnedFloat as _, ReturnedOther as _,
    };
}
