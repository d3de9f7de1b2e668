//! A model in factorable form (McCormick, 1976): linear rows over columns, each of which is a
//! variable or one operation on earlier columns. Equal subexpressions share a column.
//!
//! Multiplying out rounds coefficients, as building the model did. All that is proved is true of
//! the model with its coefficients so rounded.

mod affine;
mod flatten;
mod logarithms;
mod operators;
mod products;
mod squares;
mod term;

pub(super) use affine::{Affine, Column, Row};
pub(super) use flatten::flatten;
pub(super) use term::Term;

use super::intervals::Interval;
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub(super) struct Factorable {
    /// The model's own come first among the columns.
    pub variables: usize,
    /// By column.
    pub terms: Vec<Term>,
    pub ranges: Vec<Interval>,
    pub is_integer: Vec<bool>,
    /// Whether every feasible point defines it. One under a branch of an `if` may be undefined.
    pub is_strict: Vec<bool>,
    pub objective: Affine,
    /// The model's own, in order.
    pub rows: Vec<Row>,
    pub identities: Vec<Identity>,
    /// The users' functions that are known only by their values.
    pub opaque_functions: Vec<&'static str>,
    known: FxHashMap<Term, Column>,
}

/// An equation between two ways to write one expression, whose relaxations differ.
#[derive(Clone)]
pub(super) struct Identity {
    pub row: Row,
    /// The columns of the way that the model's rows use.
    pub used: Vec<Column>,
    /// Otherwise it helps only where one of those is not convex.
    pub is_always_useful: bool,
}

impl Factorable {
    /// With real variables in these ranges, and nothing else yet.
    pub fn over(ranges: Vec<Interval>) -> Self {
        let variables = ranges.len();
        Self {
            variables,
            terms: vec![Term::Variable; variables],
            is_integer: vec![false; variables],
            ranges,
            ..Self::default()
        }
    }

    pub fn columns(&self) -> usize {
        self.terms.len()
    }

    pub fn is_binary(&self, column: Column) -> bool {
        self.is_integer[column] && self.ranges[column].is_within(Interval::UNIT)
    }

    /// Whether its rows and its objective are linear in its variables.
    pub fn is_linear(&self) -> bool {
        !self.terms.iter().any(Term::is_nonlinear)
    }

    /// The value of every column, from those of the variables.
    pub fn extended(&self, variables: &[f64]) -> Vec<f64> {
        let mut x = variables[..self.variables].to_vec();
        for term in &self.terms[self.variables..] {
            x.push(term.value(&x));
        }
        x
    }

    /// The row that defines a linear column.
    pub fn definition(&self, column: Column) -> Option<Row> {
        match &self.terms[column] {
            Term::Linear(affine) => Some(
                affine
                    .plus(-1.0, &Affine::of(column))
                    .within(Interval::ZERO),
            ),
            _ => None,
        }
    }

    fn column(&mut self, term: Term) -> Column {
        if let Some(&column) = self.known.get(&term) {
            return column;
        }
        let column = self.new_column(term.clone());
        self.known.insert(term, column);
        column
    }

    fn new_column(&mut self, term: Term) -> Column {
        let has_integers = term.arguments().all(|argument| self.is_integer[argument]);
        let is_whole = |value: f64| value.fract() == 0.0;
        self.is_integer.push(match &term {
            Term::Linear(affine) => {
                has_integers
                    && is_whole(affine.constant)
                    && affine.terms.iter().all(|term| is_whole(term.1))
            }
            Term::Product(..) | Term::Max(..) => has_integers,
            Term::Curve(curve, _) => {
                curve.is_discrete() || (has_integers && curve.keeps_integers())
            }
            _ => false,
        });
        let mut range = term.range(&self.ranges);
        if self.is_integer[self.terms.len()] {
            range = Interval::new(range.lo.ceil(), range.hi.floor());
        }
        self.ranges.push(if range.is_empty() {
            Interval::ENTIRE
        } else {
            range
        });
        self.terms.push(term);
        self.terms.len() - 1
    }

    /// The columns that these depend on, themselves included.
    fn reached(&self, roots: impl Iterator<Item = Column>, passes_gates: bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.columns()];
        is_reached[..self.variables].fill(true);
        roots.for_each(|column| is_reached[column] = true);
        for column in (0..self.columns()).rev() {
            match self.terms[column] {
                _ if !is_reached[column] => {}
                Term::Gate(condition, _) if !passes_gates => is_reached[condition] = true,
                ref term => term
                    .arguments()
                    .for_each(|argument| is_reached[argument] = true),
            }
        }
        is_reached
    }

    /// Drops the columns that nothing reads, and finds the strict ones.
    pub fn finish(&mut self) {
        self.add_logarithms();
        self.known = FxHashMap::default();
        let stated = self
            .rows
            .iter()
            .flat_map(|row| &row.terms)
            .chain(&self.objective.terms)
            .map(|term| term.0);
        self.is_strict = self.reached(stated.clone(), false);
        let is_stated = self.reached(stated.clone(), true);
        self.identities
            .retain(|identity| identity.used.iter().all(|&column| is_stated[column]));
        let restated = self
            .identities
            .iter()
            .flat_map(|identity| &identity.row.terms)
            .map(|term| term.0);
        let is_kept = self.reached(stated.chain(restated), true);

        let next_number = |count: &mut usize, &is_kept: &bool| {
            Some(std::mem::replace(count, *count + usize::from(is_kept)))
        };
        let numbers: Vec<Column> = is_kept.iter().scan(0, next_number).collect();
        keep(&mut self.terms, &is_kept);
        keep(&mut self.ranges, &is_kept);
        keep(&mut self.is_integer, &is_kept);
        keep(&mut self.is_strict, &is_kept);
        self.terms = self
            .terms
            .drain(..)
            .map(|term| term.renumbered(|column| numbers[column]))
            .collect();
        for column in self
            .identities
            .iter_mut()
            .flat_map(|identity| &mut identity.used)
        {
            *column = numbers[*column];
        }
        let rows = self
            .rows
            .iter_mut()
            .chain(self.identities.iter_mut().map(|identity| &mut identity.row));
        for term in rows
            .flat_map(|row| &mut row.terms)
            .chain(&mut self.objective.terms)
        {
            term.0 = numbers[term.0];
        }
    }
}

fn keep<T>(all: &mut Vec<T>, is_kept: &[bool]) {
    let mut marks = is_kept.iter();
    all.retain(|_| marks.next() == Some(&true));
}
