//! What a model's text says of it. The macro cannot see into another model, so the class of one with
//! blocks is worked out from these, by the compiler.

use super::description::Statement;
use crate::class::{self, Class, Mark};

#[derive(Debug, PartialEq)]
pub struct Outline {
    pub title: &'static str,
    pub statements: &'static [Statement],
    pub blocks: &'static [(&'static str, &'static Self)],
    /// The `let`s, and the objective under that name. Any other name is taken as linear.
    pub values: &'static [(&'static str, Summary)],
    /// With whether it is maximised.
    pub objective: Option<(Summary, bool)>,
    pub equalities: Option<Summary>,
    pub inequalities: Option<Summary>,
    pub has_bounds: bool,
    pub has_integers: bool,
}

/// The names that lead to a value in a block: `shop[s].day.sold` is `shop`, `day`, `sold`.
type Path = &'static [&'static str];

/// Of an expression: its degree if all that it reads from blocks is linear, each such value with what
/// its factors add to its degree, and its structure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary(pub u8, pub &'static [(Path, u8)], pub Structure);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Structure {
    /// A sum of squares, if these values are.
    Squares(&'static [Path]),
    NegatedSquares(&'static [Path]),
    Largest,
    Smallest,
    Other,
    /// Whatever that value is.
    Like(Path),
}

const fn is_same(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let mut at = 0;
    while a.len() == b.len() && at < a.len() && a[at] == b[at] {
        at += 1;
    }
    a.len() == b.len() && at == a.len()
}

const fn named<T: Copy>(mut all: &[(&str, T)], wanted: &str) -> Option<T> {
    while let [(name, value), rest @ ..] = all {
        if is_same(name, wanted) {
            return Some(*value);
        }
        all = rest;
    }
    None
}

impl Outline {
    /// A value, and the model that it is in.
    const fn value(&self, path: Path) -> (&Self, Summary) {
        if let [name] = path
            && let Some(summary) = named(self.values, name)
        {
            (self, summary)
        } else if let [name, rest @ ..] = path
            && let Some(block) = named(self.blocks, name)
        {
            block.value(rest)
        } else {
            (self, Summary(1, &[], Structure::Other))
        }
    }

    const fn degree(&self, Summary(mut degree, mut reads, _): Summary) -> u8 {
        while let [(path, added), rest @ ..] = reads {
            let (owner, value) = self.value(path);
            let own = owner.degree(value).saturating_add(*added);
            degree = if own > degree { own } else { degree };
            reads = rest;
        }
        degree
    }

    /// What it comes to, once its conditions are checked.
    const fn structure(&self, structure: Structure) -> Structure {
        match structure {
            Structure::Like(path) => {
                let (owner, value) = self.value(path);
                owner.structure(value.2)
            }
            Structure::Squares(mut paths) | Structure::NegatedSquares(mut paths) => {
                while let [path, rest @ ..] = paths {
                    if !matches!(self.structure(Structure::Like(path)), Structure::Squares(_)) {
                        return Structure::Other;
                    }
                    paths = rest;
                }
                structure
            }
            known => known,
        }
    }

    const fn rows(&self, rows: Option<Summary>) -> Mark {
        match rows {
            None => Mark::Absent,
            Some(rows) if self.degree(rows) <= 1 => Mark::Linear,
            Some(_) => Mark::Nonlinear,
        }
    }

    /// The join of its own class and its blocks'.
    #[must_use]
    pub const fn class(&self) -> Class {
        let (objective, structure) = match self.objective {
            None => (Mark::Absent, Mark::Unstructured),
            Some((value, maximize)) => (
                match self.degree(value) {
                    0 | 1 => Mark::Linear,
                    2 => Mark::Quadratic,
                    _ => Mark::Nonlinear,
                },
                match (self.structure(value.2), maximize) {
                    (Structure::Squares(_), false) | (Structure::NegatedSquares(_), true) => {
                        Mark::SumOfSquares
                    }
                    (Structure::Largest, false) | (Structure::Smallest, true) => Mark::LargestOf,
                    _ => Mark::Unstructured,
                },
            ),
        };
        let mut class = Class {
            objective,
            structure,
            bounds: Mark::present_if(self.has_bounds),
            equalities: self.rows(self.equalities),
            inequalities: self.rows(self.inequalities),
            derivatives: Mark::Hessians,
            integers: Mark::present_if(self.has_integers),
        };
        let mut blocks = self.blocks;
        while let [(_, block), rest @ ..] = blocks {
            let inner = block.class();
            class.bounds = class.bounds.join(inner.bounds);
            class.equalities = class.equalities.join(inner.equalities);
            class.inequalities = class.inequalities.join(inner.inequalities);
            class.integers = class.integers.join(inner.integers);
            blocks = rest;
        }
        class
    }
}

/// Turns a mark that the compiler has worked out into its marker.
pub struct Marked<const MARK: u8>;

pub trait HasMarker {
    type Marker: class::Marker;
}

macro_rules! markers {
    ($($name:ident)*) => {$(
        impl HasMarker for Marked<{ Mark::$name as u8 }> {
            type Marker = class::$name;
        }
    )*};
}

markers!(Absent Present Linear Quadratic Nonlinear Unstructured SumOfSquares LargestOf);
