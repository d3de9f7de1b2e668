//! A model with its data filled in, the builder that makes it, and rewrites of it.

mod blocks;
mod builder;
mod calls;
mod edits;
mod elements;
mod explicit;
mod functions;
mod lets;
mod linear;
mod nodes;
mod rewrite;
mod saturation;
mod sizes;
mod splitter;
mod templates;
mod values;
mod whereabouts;

pub(crate) use blocks::AnyBlock;
pub use builder::Builder;
pub(crate) use builder::{Built, built, built_with_lets};
pub(crate) use calls::{Argument, Call};
pub(crate) use edits::Edits;
pub(crate) use explicit::Explicit;
pub use functions::Functions;
pub use lets::Member;
pub use nodes::Operand;
pub(crate) use nodes::{Batch, Formula, Program, Row, Term};
pub(crate) use rewrite::{
    Definition, Fit, epigraph_form, independent_parts, long_sums, part_of, remaining_kinks,
    residuals, smoothed,
};
pub(crate) use saturation::saturated_operands;
pub(crate) use sizes::scaling;
pub use templates::Formulas;
#[cfg(feature = "ampl")]
pub(crate) use templates::{Library, Recorded};
pub(crate) use values::node_values;
pub use whereabouts::Label;
