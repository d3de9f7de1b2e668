//! Small pieces that generated code uses beside the builder.

mod arguments;
mod blocks;
mod calls;
mod dispatch;
mod folds;
mod held;
mod integers;
mod keyed;
mod numbers;
mod table;
mod values;
mod vectors;

pub use blocks::{Checked, Indexed, Returns, Subscript, block, is_model};
pub use calls::{AnyArguments, Either, Outcome};
pub use dispatch::{Argument, Pair, Returned};
pub use folds::{NumberFold, OperandFold};
pub use held::{Numbers, held};
pub use integers::{Listed, Taken};
pub use keyed::{KeyedTable, key};
pub use values::{
    Given, Items, Kinds, Prices, Rows, SCALAR, VECTOR, data, is_vector, join, many, one, single,
    vector, vector_kind,
};
pub use vectors::Total;

pub use numbers::{Iterable, flag, or_unwind, position, real, whole};
pub use table::Table;

/// Named where a model's plain Rust has a `^`, so that the compiler warns on that token.
#[deprecated(
    note = "in an index, a range, a generator or a block, `^` is Rust's exclusive or; for a \
         power write `n * n` or `n.pow(2)`, and if you mean it, `optim::functions::xor(a, \
         b)`"
)]
pub const CARET_IS_NOT_A_POWER: () = ();

/// Imported without names, so that they cannot hide a user's own.
pub mod traits {
    pub use super::calls::{SettleNothing as _, SettleNumber as _, SettleVector as _};
    pub use super::dispatch::{
        CheckIntegers as _, CheckKnownIndex as _, CheckNothing as _, CompareNumbers as _,
        EquateOthers as _, LabelKey as _, LabelNothing as _, LabelNumber as _,
        NumericArgument as _, OrderOthers as _, OtherArgument as _, ReturnedFloat as _,
        ReturnedOther as _,
    };
    pub use super::held::{HoldNumber as _, HoldOther as _, HoldSequence as _};
    pub use super::integers::{
        HoldAnyIntegers as _, HoldIntegers as _, OtherLeaf as _, RealLeaf as _, SettleAsGiven as _,
        SettleOtherwise as _,
    };
    pub use super::values::{GivenFloat as _, GivenFloats as _, GivenOther as _};
}
