//! Proofs of convexity, from formulas and ranges and never from samples.
//!
//! A column's curvature follows from its arguments' by the rules of composition (Boyd and
//! Vandenberghe, 2004, section 3.2), over a polyhedron that holds every feasible point. Where a sum
//! has terms of both kinds, its interval Hessian decides.

mod atoms;
mod hessian;

pub(super) use atoms::Atom;

use super::graph::{Column, Factorable, Term};
use super::intervals::Interval;

/// What is proved of a function. An affine one is both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Curvature {
    pub is_convex: bool,
    pub is_concave: bool,
}

impl Curvature {
    const AFFINE: Self = Self {
        is_convex: true,
        is_concave: true,
    };
    const CONVEX: Self = Self {
        is_convex: true,
        is_concave: false,
    };
    const CONCAVE: Self = Self {
        is_convex: false,
        is_concave: true,
    };
    const UNKNOWN: Self = Self {
        is_convex: false,
        is_concave: false,
    };

    fn and(self, other: Self) -> Self {
        Self {
            is_convex: self.is_convex && other.is_convex,
            is_concave: self.is_concave && other.is_concave,
        }
    }

    /// What it passes on to a function whose derivative by it lies in `slope`.
    fn through(self, slope: Interval) -> Self {
        if self == Self::AFFINE || slope.lo >= 0.0 {
            self
        } else if slope.hi <= 0.0 {
            Self {
                is_convex: self.is_concave,
                is_concave: self.is_convex,
            }
        } else {
            Self::UNKNOWN
        }
    }

    /// Whether the function is convex once it is multiplied by `sign`.
    pub fn holds_for(self, sign: f64) -> bool {
        if sign > 0.0 {
            self.is_convex
        } else {
            self.is_concave
        }
    }
}

/// The first statement that is not proved convex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Obstacle {
    Objective,
    Row(usize),
}

pub(super) struct Convexity<'a> {
    graph: &'a Factorable,
    ranges: Vec<Interval>,
    curvatures: Vec<Curvature>,
    /// By column.
    pub atoms: Vec<Option<Atom>>,
}

impl<'a> Convexity<'a> {
    /// `tightened` holds every feasible point. Its ranges of nonlinear columns are not used, since
    /// the points that keep to those need not form a convex set.
    pub fn new(graph: &'a Factorable, tightened: &[Interval]) -> Self {
        let mut own = Self {
            graph,
            ranges: Vec::new(),
            curvatures: Vec::new(),
            atoms: Vec::new(),
        };
        for (column, term) in graph.terms.iter().enumerate() {
            let atom = Atom::at(graph, &own.ranges, term).filter(|_| graph.is_strict[column]);
            let curvature = own.curvature_of(term, atom.as_ref());
            own.ranges.push(match term.range(&own.ranges) {
                _ if curvature == Curvature::AFFINE => tightened[column],
                range if range.is_empty() => Interval::ENTIRE,
                range => range,
            });
            own.curvatures.push(curvature);
            own.atoms.push(atom);
        }
        own
    }

    fn curvature_of(&self, term: &Term, atom: Option<&Atom>) -> Curvature {
        if let Some(atom) = atom {
            let of_leaves = atom
                .leaves
                .iter()
                .map(|&(leaf, slope)| self.curvatures[leaf].through(slope));
            return of_leaves.fold(atom.curvature, Curvature::and);
        }
        let mut curvature = match *term {
            Term::Variable | Term::Linear(_) => Curvature::AFFINE,
            Term::Max(..) | Term::SoftMax(..) => Curvature::CONVEX,
            Term::Curve(ref curve, a) if self.has_convex_domain(term) => {
                let [_, second] = curve.derivatives(self.ranges[a]);
                Curvature {
                    is_convex: second.lo >= 0.0,
                    is_concave: second.hi <= 0.0,
                }
            }
            _ => return Curvature::UNKNOWN,
        };
        term.partials(&self.ranges, |argument, slope| {
            curvature = curvature.and(self.curvatures[argument].through(slope))
        });
        curvature
    }

    /// Whether the points at which a term is defined form a convex set.
    fn has_convex_domain(&self, term: &Term) -> bool {
        match *term {
            Term::Curve(ref curve, a) => {
                let (domain, range) = (curve.domain(), self.ranges[a]);
                let Curvature {
                    is_convex,
                    is_concave,
                } = self.curvatures[a];
                (range.lo >= domain.lo || is_concave) && (range.hi <= domain.hi || is_convex)
            }
            Term::Quotient(_, b) => !self.ranges[b].straddles_zero(),
            _ => true,
        }
    }

    /// Whether a linear form in the columns, times `sign`, is convex in the variables.
    fn is_convex(&self, terms: &[(Column, f64)], sign: f64) -> bool {
        let composes =
            |&(column, value): &(Column, f64)| self.curvatures[column].holds_for(sign * value);
        terms.iter().all(composes) || self.has_convex_hessian(terms, sign)
    }

    pub fn first_obstacle(&self) -> Option<Obstacle> {
        if !self.is_convex(&self.graph.objective.terms, 1.0) {
            return Some(Obstacle::Objective);
        }
        let mut rows = self.graph.rows.iter();
        rows.position(|row| {
            !row.sides()
                .all(|(sign, _)| self.is_convex(&row.terms, sign))
        })
        .map(Obstacle::Row)
    }

    /// Whether a local optimum with these multipliers is a global one. It is also an optimum with
    /// only the limits that have multipliers, so only those need be convex.
    pub fn proves(&self, multipliers: &[f64]) -> bool {
        let mut rows = self.graph.rows.iter().zip(multipliers);
        self.is_convex(&self.graph.objective.terms, 1.0)
            && rows.all(|(row, &y)| y == 0.0 || self.is_convex(&row.terms, y.signum()))
    }
}
