//! The values of a model's `let`s at a solution.

use super::report::abridged;
use super::{Algebraic, Reader};
use crate::Error;
use crate::derivatives::Evaluator;
use crate::insight::{Estimates, check_sizes};
use crate::problem::{Layout, Problem};
use crate::program::{Functions, Program, built_with_lets, node_values};
use crate::solve::Record;
use crate::text::{number, table};
use std::fmt;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// All the values, which the generated struct keeps in order to display them.
#[derive(Clone)]
pub struct Listing {
    pub(super) layout: Arc<Layout>,
    /// Those that the values belong to, which for a block are only some.
    pub(super) statements: Range<usize>,
    pub(super) values: Vec<f64>,
}

impl PartialEq for Listing {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { layout, values, .. } = self;
        let statements = &layout.variables[self.statements.clone()];
        let first = statements.first().map_or(0, |statement| statement.first);
        let ranges = statements.iter().map(|statement| statement.range());
        let ranges: Vec<_> = ranges
            .map(|own| own.start - first..own.end - first)
            .collect();
        let row = |i: usize| vec![layout.variable_name(first + i), number(values[i])];
        let (rows, _) = abridged(&ranges, f.alternate(), |i| values[i].abs(), row);
        f.write_str(&table(&["let", "value"], rows, 1))
    }
}

impl fmt::Debug for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

pub(super) fn lets<M: Algebraic>(model: &M, record: &Record) -> Result<M::Lets, Error> {
    let mut functions = Functions::default();
    let (built, lets) =
        built_with_lets(&mut |builder| model.build(builder, &mut functions).map(drop))?;
    check_sizes(&built.layout, &record.layout)?;
    let nodes = node_values(&built.program, &functions, &record.point);
    let values = lets.values(&record.point, &nodes);
    typed::<M>(lets.layout, &values)
}

fn typed<M: Algebraic>(layout: Layout, values: &[f64]) -> Result<M::Lets, Error> {
    M::read_lets(&Reader::of_variables(&Arc::new(layout), values))
        .ok_or_else(|| Error::invalid("the values do not fit the model"))
}

pub(super) fn errors<M: Algebraic>(model: &M, estimates: &Estimates) -> Result<M::Lets, Error> {
    let mut functions = Functions::default();
    let (built, lets) =
        built_with_lets(&mut |builder| model.build(builder, &mut functions).map(drop))?;
    let errors = errors_of_rows(lets.as_rows(built.program), functions, estimates)?;
    typed::<M>(lets.layout, &errors)
}

fn errors_of_rows(
    program: Program,
    functions: Functions<'_>,
    estimates: &Estimates,
) -> Result<Vec<f64>, Error> {
    let mut evaluator = Evaluator::new(Arc::new(program), Rc::new(functions))?;
    let pattern = evaluator.shape().jacobian.clone();
    let mut jacobians = [vec![0.0; pattern.len()], vec![0.0; pattern.len()]];
    for (x, jacobian) in estimates.evidence.points.iter().zip(&mut jacobians) {
        evaluator.gradients(&x[..estimates.errors.len()], &mut [], jacobian)?;
    }
    let gradients = |row: usize| {
        jacobians
            .each_ref()
            .map(|jacobian| pattern.terms(row, jacobian).collect())
    };
    Ok((0..pattern.rows())
        .map(|row| estimates.error_along(gradients(row)))
        .collect())
}
