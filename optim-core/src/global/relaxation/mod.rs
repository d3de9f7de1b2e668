//! The linear relaxation of a factorable form over a box, and the bound that it proves.

mod atoms;
mod cut;
mod envelopes;
mod integer_cuts;
mod lp;
mod optimisation;
mod rlt;
mod rounding;
mod safe_bound;
mod sides;

pub(super) use cut::Separation;
pub(super) use integer_cuts::integer_cuts;
pub(super) use lp::{Lp, Vertex};
pub(super) use sides::Sides;

use super::convexity::Atom;
use super::graph::{Column, Factorable, Row, Term};
use super::intervals::{Curve, Interval};
use super::tightening::{Defined, Network, round_integer_rows, substitute_objective};
use atoms::AtomFormula;
use std::sync::Arc;

/// A bound this many times a column's size is too far out to compute with.
pub(super) const VAST: f64 = 1e9;
/// A range counts toward a column's size up to this many times the guess.
const WIDEST: f64 = 1e6;

/// All that the nodes of a search share.
pub(super) struct Formulation {
    pub graph: Factorable,
    pub network: Network,
    pub defined: Option<Defined>,
    /// By column: the sides on which it must come to equal its term, and those that get cuts.
    pub needs: Vec<Sides>,
    relaxed: Vec<Sides>,
    atoms: Vec<Option<AtomFormula>>,
    /// The nonlinear columns that get cuts, and the columns that are branched on to be whole.
    pub nonlinear: Vec<Column>,
    pub integers: Vec<Column>,
    /// The rows that every LP starts with, and those that join it when they are violated.
    pub rows: Vec<Row>,
    pub pool: Vec<Arc<Row>>,
    products: rlt::Products,
    /// By column: a guessed size, which only scales and steers, and its range at the root.
    pub sizes: Vec<f64>,
    pub root: Vec<Interval>,
}

impl Formulation {
    /// `ranges` holds every feasible point, and `sizes` are guesses for the variables.
    pub fn new(
        mut graph: Factorable,
        atoms: &[Option<Atom>],
        ranges: Vec<Interval>,
        sizes: &[f64],
    ) -> Self {
        round_integer_rows(&mut graph);
        let defined = substitute_objective(&mut graph);
        let sizes = column_sizes(&graph, &ranges, sizes);
        // A relaxation may leave out any row, and that of a free variable restricts nothing.
        let is_free = |own: &Defined| {
            let Interval { lo, hi } = graph.ranges[own.variable];
            hi.min(-lo) > VAST * sizes[own.variable]
        };
        let left_out = defined.filter(is_free).map(|own| own.row);
        let stated =
            graph.rows.iter().enumerate().filter(|&(number, row)| {
                Some(number) != left_out && row.limits != Interval::ENTIRE
            });
        let mut rows: Vec<Row> = stated.map(|(_, row)| row.clone()).collect();
        let formula = |(column, atom): (Column, &Option<Atom>)| {
            AtomFormula::new(&graph, column, atom.as_ref()?)
        };
        let atoms: Vec<_> = atoms.iter().enumerate().map(formula).collect();

        let needs = sides::needed(&graph, &rows, &atoms, &ranges, |_| false);
        let is_loose = |&column: &Column| {
            needs[column]
                .signs()
                .any(|sign| !is_convex_side(&graph, &atoms, &ranges, column, sign))
        };
        let helpful = graph
            .identities
            .iter()
            .filter(|identity| identity.is_always_useful || identity.used.iter().any(is_loose));
        rows.extend(helpful.map(|identity| identity.row.clone()));
        let (products, equations) = rlt::Products::new(&graph, &rows, &needs);
        rows.extend(equations);
        // The terms of a norm's sum take few cuts each, where its own tangents take many.
        let relaxed = sides::needed(&graph, &rows, &atoms, &ranges, |term| {
            matches!(term, Term::Curve(..))
        });
        let present = || (0..graph.columns()).filter(|&column| relaxed[column] != Sides::NONE);
        rows.extend(present().filter_map(|column| graph.definition(column)));
        let is_discrete = |&column: &Column| match &graph.terms[column] {
            Term::Curve(curve, _) => curve.is_discrete(),
            term => *term == Term::Variable && graph.is_integer[column],
        };
        Self {
            network: Network::new(&graph),
            nonlinear: present()
                .filter(|&column| graph.terms[column].is_nonlinear())
                .collect(),
            integers: (0..graph.columns()).filter(is_discrete).collect(),
            pool: Vec::new(),
            root: ranges,
            graph,
            defined,
            needs,
            relaxed,
            atoms,
            rows,
            products,
            sizes,
        }
    }

    pub fn rules(&self) -> (&Factorable, &Network) {
        (&self.graph, &self.network)
    }

    /// Whether tangents alone can keep `sign` times a column above its term.
    pub fn is_convex_side(&self, ranges: &[Interval], column: Column, sign: f64) -> bool {
        is_convex_side(&self.graph, &self.atoms, ranges, column, sign)
    }

    /// How far a column lies below its term at a point. NaN if the term has no value there.
    pub fn shortfall(&self, column: Column, x: &[f64]) -> f64 {
        match &self.atoms[column] {
            Some(atom) if atom.covers(self.relaxed[column]) => atom.value(x) - x[column],
            _ => self.graph.terms[column].value(x) - x[column],
        }
    }

    /// The columns whose ranges set how closely some nonconvex term is relaxed.
    pub fn nonconvex_arguments(&self, ranges: &[Interval]) -> Vec<Column> {
        let is_loose = |&&column: &&Column| {
            self.needs[column]
                .signs()
                .any(|sign| !self.is_convex_side(ranges, column, sign))
        };
        let loose = self.nonlinear.iter().filter(is_loose).filter(|&&column| {
            !self.graph.terms[column]
                .arguments()
                .any(|a| self.graph.is_binary(a))
        });
        let of_term = |&column: &Column| {
            let term = &self.graph.terms[column];
            term.arguments()
                .chain(matches!(term, Term::Quotient(..)).then_some(column))
        };
        let mut columns: Vec<Column> = loose.flat_map(of_term).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// The model's variables at a point of the relaxation.
    pub fn variables_at(&self, x: &[f64]) -> Vec<f64> {
        let whole = |j: usize| {
            if self.graph.is_integer[j] {
                x[j].round() + 0.0
            } else {
                x[j]
            }
        };
        let mut variables: Vec<f64> = (0..self.graph.variables).map(whole).collect();
        if let Some(Defined { variable, row }) = self.defined {
            let row = &self.graph.rows[row];
            variables[variable] = 0.0;
            let rest = row.limits.lo - row.value(&self.graph.extended(&variables));
            let value = row
                .terms
                .iter()
                .find(|term| term.0 == variable)
                .map(|term| rest / term.1);
            variables[variable] = self.graph.ranges[variable]
                .nearest(value.filter(|value| value.is_finite()).unwrap_or(0.0));
        }
        variables
    }
}

fn is_convex_side(
    graph: &Factorable,
    atoms: &[Option<AtomFormula>],
    ranges: &[Interval],
    column: Column,
    sign: f64,
) -> bool {
    match graph.terms[column] {
        _ if atoms[column].as_ref().is_some_and(|atom| atom.sign == sign) => true,
        Term::Curve(ref curve, a) => {
            curve.derivatives(ranges[a])[1].scaled(sign.signum()).lo >= 0.0
        }
        Term::Max(..) | Term::SoftMax(..) => sign > 0.0,
        _ => false,
    }
}

fn column_sizes(graph: &Factorable, ranges: &[Interval], of_variables: &[f64]) -> Vec<f64> {
    let mut sizes: Vec<f64> = Vec::with_capacity(ranges.len());
    for (column, term) in graph.terms.iter().enumerate() {
        let guess = match *term {
            Term::Variable => of_variables[column],
            Term::Linear(ref affine) => affine
                .terms
                .iter()
                .map(|&(a, value)| value.abs() * sizes[a])
                .fold(0.0, f64::max),
            Term::Product(a, b) | Term::Gate(a, b) => sizes[a] * sizes[b],
            Term::Quotient(a, b) => sizes[a] / sizes[b],
            Term::Curve(Curve::Power(exponent), a) => sizes[a]
                .powf(exponent)
                .min(sizes[a].powf(exponent.min(2.0))),
            Term::Curve(Curve::Entropy, a) => sizes[a],
            Term::Max(a, b) => sizes[a].max(sizes[b]),
            _ => 1.0,
        };
        let magnitude = ranges[column].magnitude();
        let size = match magnitude {
            _ if magnitude <= guess => magnitude,
            _ if *term == Term::Variable && magnitude <= WIDEST * guess => {
                (guess * magnitude).sqrt()
            }
            _ => guess,
        };
        // A range that only rounding keeps open says nothing.
        let size = if ranges[column].width() <= guess / VAST {
            guess
        } else {
            size
        };
        sizes.push(if size.is_normal() { size } else { 1.0 });
    }
    sizes
}
