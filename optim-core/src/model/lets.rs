//! The values of a model's `let`s at a solution.

use super::report::abridged;
use super::{Algebraic, Reader};
use crate::Error;
use crate::insight::check_sizes;
use crate::problem::Layout;
use crate::program::{Functions, built_with_lets, node_values};
use crate::solve::Record;
use crate::text::{number, table};
use std::fmt;
use std::sync::Arc;

/// All the values, which the generated struct keeps in order to display them.
#[derive(Clone, PartialEq)]
pub struct Listing {
    layout: Arc<Layout>,
    values: Vec<f64>,
}

impl Listing {
    #[must_use]
    pub fn reader(&self) -> Reader<'_> {
        Reader::of_variables(&self.layout, &self.values)
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { layout, values } = self;
        let row = |i: usize| vec![layout.variable_name(i), number(values[i])];
        let (rows, _) = abridged(
            &layout.variable_blocks(),
            f.alternate(),
            |i| values[i].abs(),
            row,
        );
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
    let (built, lets) = built_with_lets(&mut |builder| model.build(builder, &mut functions))?;
    check_sizes(&built.layout, &record.layout)?;
    let nodes = node_values(&built.program, &functions, &record.point);
    let values = lets.values(&record.point, &nodes);
    let listing = Listing {
        layout: Arc::new(lets.layout),
        values,
    };
    M::read_lets(listing).ok_or_else(|| Error::invalid("the values do not fit the model"))
}
