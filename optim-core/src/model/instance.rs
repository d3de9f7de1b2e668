//! A `model!` with its data read: to be solved, or evaluated in any number type.

use super::Algebraic;
use crate::derivatives::open;
use crate::problem::{Instance, check_length};
use crate::program::{Built, Functions, built, node_values};
use crate::{Error, Scalar};

/// Builds the model with its present data.
pub fn instance<M: Algebraic>(model: &M) -> Result<Instance<'_>, Error> {
    open(
        Box::new(move |builder, functions| model.build(builder, functions).map(drop)),
        M::__OUTLINE.title,
    )
}

/// The objective in the user's sense, and the constraints.
pub(super) fn values_at<M: Algebraic, D: Scalar>(model: &M, x: &[D]) -> Result<(D, Vec<D>), Error> {
    let mut functions = Functions::default();
    let Built {
        program,
        layout,
        start,
        ..
    } = built("", &mut |builder| {
        model.build(builder, &mut functions).map(drop)
    })?;
    check_length("the point", x.len(), start.len())?;
    let nodes = node_values(&program, &functions, x);
    Ok((
        nodes[program.objective as usize] * layout.sense(),
        program
            .rows
            .iter()
            .map(|row| nodes[row.node as usize])
            .collect(),
    ))
}
