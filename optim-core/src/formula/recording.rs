//! What a user's function did with its arguments on one call, as a formula.

use super::graph::{Id, Node};
use super::operators::{Binary, Unary};
use crate::Error;
use crate::limits::MAX_ENTRIES;
use std::cell::RefCell;

thread_local! {
    /// The recording that arithmetic on [`Traced`] adds to.
    static CURRENT: RefCell<Recording> = RefCell::default();
}

/// A number that records what is done with it. Users' functions are called on these.
#[derive(Clone, Copy)]
pub struct Traced {
    value: f64,
    /// `None` for a number that does not depend on the arguments.
    id: Option<Id>,
}

#[derive(Clone, Default)]
pub(crate) struct Recording {
    /// The operands come first, in order. Every constant is a datum.
    pub formula: Vec<Node>,
    /// By node.
    pub values: Vec<f64>,
    pub results: Vec<Id>,
    pub data: Vec<f64>,
    pub operands: usize,
    /// Whether the function read a value, so that another point may take another path.
    pub has_looked: bool,
}

/// A user's function with its data bound. It appends its results.
pub(crate) type Recordable<'m> = dyn Fn(&[Traced], &mut Vec<Traced>) -> Result<(), Error> + 'm;

/// Lends a recording to the thread, and takes it back even if the function panics.
struct Loan<'a>(&'a mut Recording);

impl Loan<'_> {
    fn exchange(&mut self) {
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self.0));
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.exchange();
    }
}

impl Recording {
    /// Calls the function at `arguments`, in place of what was recorded before.
    pub fn record(&mut self, function: &Recordable<'_>, arguments: &[f64]) -> Result<(), Error> {
        self.formula.clear();
        self.values.clear();
        self.data.clear();
        self.results.clear();
        self.has_looked = false;
        self.operands = arguments.len();
        let operand = |(&value, slot)| self.push(Node::Operand(slot), value);
        let operands: Vec<Traced> = arguments.iter().zip(0..).map(operand).collect();
        let mut results = Vec::new();
        let mut loan = Loan(self);
        loan.exchange();
        function(&operands, &mut results)?;
        drop(loan);
        for result in results {
            let id = self.id_of(result);
            self.results.push(id);
        }
        if self.formula.len() >= MAX_ENTRIES {
            return Err(Error::too_large(format!(
                "a function makes more than {MAX_ENTRIES} operations in one call"
            )));
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, node: Node, value: f64) -> Traced {
        if self.formula.len() < MAX_ENTRIES {
            self.formula.push(node);
            self.values.push(value);
        }
        Traced {
            value,
            id: Some(self.formula.len() as Id - 1),
        }
    }

    #[inline]
    fn id_of(&mut self, number: Traced) -> Id {
        number.id.unwrap_or_else(|| {
            let datum = self.push(Node::Datum(self.data.len() as u32), number.value);
            if self.data.len() < MAX_ENTRIES {
                self.data.push(number.value);
            }
            datum.id.unwrap_or_default()
        })
    }
}

impl Traced {
    #[inline]
    pub(crate) fn constant(value: f64) -> Self {
        Self { value, id: None }
    }

    /// The value, on which the function may now branch.
    #[inline]
    pub(super) fn look(self) -> f64 {
        if self.id.is_some() {
            CURRENT.with_borrow_mut(|recording| recording.has_looked = true);
        }
        self.value
    }

    pub(super) fn unary(self, op: Unary) -> Self {
        let value = op.apply(self.value);
        match self.id {
            Some(a) => {
                CURRENT.with_borrow_mut(|recording| recording.push(Node::Unary(op, a), value))
            }
            None => Self::constant(value),
        }
    }

    pub(super) fn binary(self, op: Binary, other: Self) -> Self {
        let value = op.apply(self.value, other.value);
        if self.id.is_none() && other.id.is_none() {
            return Self::constant(value);
        }
        CURRENT.with_borrow_mut(|recording| {
            let a = recording.id_of(self);
            let b = recording.id_of(other);
            recording.push(Node::Binary(op, a, b), value)
        })
    }
}
