//! A model's `let`s, which the builder notes only when someone asks for them.

use super::nodes::{Operand, Program, Row};
use crate::problem::Layout;

/// One member of a `let`.
#[derive(Clone, Copy)]
pub enum Member {
    Datum(f64),
    Expression(Operand),
}

impl From<f64> for Member {
    fn from(value: f64) -> Self {
        Self::Datum(value)
    }
}

impl From<Operand> for Member {
    fn from(operand: Operand) -> Self {
        Self::Expression(operand)
    }
}

#[derive(Default)]
pub(crate) struct Lets {
    /// Each `let` as if it were a variable.
    pub layout: Layout,
    pub members: Vec<Member>,
}

impl Lets {
    /// The program that they were built into, with them as its rows and no objective.
    pub fn as_rows(&self, mut program: Program) -> Program {
        program.rows.clear();
        program.objective = program.new_node();
        for member in &self.members {
            let node = program.new_node();
            if let Member::Expression(operand) = *member {
                program.add_term(node, operand, 1.0);
            }
            program.rows.push(Row {
                node,
                lower: 0.0,
                upper: 0.0,
            });
        }
        program.tidy();
        program
    }

    pub fn values(&self, x: &[f64], nodes: &[f64]) -> Vec<f64> {
        let value = |member: &Member| match *member {
            Member::Datum(value) => value,
            Member::Expression(operand) => operand
                .node()
                .map_or_else(|| x[operand.column(0)], |node| nodes[node as usize]),
        };
        self.members.iter().map(value).collect()
    }
}
