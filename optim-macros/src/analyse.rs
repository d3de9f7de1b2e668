//! What the text shows of a model's class: the degree and the structure of each expression, as far as
//! they do not depend on its blocks.

use crate::ast::{Degree, Expr, Kind, Model, Statement, spelling};
use std::collections::BTreeMap;

/// The names that lead to a value in a block.
pub type Path = Vec<String>;

/// As `Summary` in the library.
#[derive(Clone)]
pub struct Summary {
    pub degree: Degree,
    pub reads: BTreeMap<Path, u8>,
    pub structure: Structure,
}

#[derive(Clone, PartialEq)]
pub enum Structure {
    /// If these are sums of squares too.
    Squares(Vec<Path>),
    /// The same, negated.
    NegatedSquares(Vec<Path>),
    Largest,
    Smallest,
    Other,
    Like(Path),
}

/// By name.
pub type Lets = BTreeMap<String, Summary>;

pub fn lets(model: &Model) -> Lets {
    let mut lets = Lets::new();
    for statement in &model.statements {
        match statement {
            Statement::Let(definition) => {
                let own = summary(&definition.value, &lets);
                lets.insert(spelling(&definition.name), own);
            }
            Statement::Unpack(unpack) => {
                let own = Summary {
                    structure: Structure::Other,
                    ..summary(&unpack.value, &lets)
                };
                lets.extend(
                    unpack
                        .names
                        .iter()
                        .flatten()
                        .map(|name| (spelling(name), own.clone())),
                );
            }
            _ => {}
        }
    }
    lets
}

pub fn summary(expr: &Expr, lets: &Lets) -> Summary {
    let mut reads = BTreeMap::new();
    note_reads(expr, 0, lets, &mut reads);
    Summary {
        degree: expr.degree,
        reads,
        structure: structure(expr, lets),
    }
}

/// Of all the equalities, or of all the inequalities, if there are any.
pub fn rows(model: &Model, equality: bool, lets: &Lets) -> Option<Summary> {
    let bodies = || {
        model
            .constraints()
            .filter(|row| row.equality == equality)
            .map(|row| &row.body)
    };
    let mut reads = BTreeMap::new();
    for body in bodies() {
        note_reads(body, 0, lets, &mut reads);
    }
    Some(Summary {
        degree: bodies().map(|body| body.degree).max()?,
        reads,
        structure: Structure::Other,
    })
}

fn path(steps: &[crate::ast::Symbol]) -> Path {
    steps.iter().map(|step| spelling(&step.name)).collect()
}

/// Notes each value that `expr` reads from a block, with the degree of the factors beside it.
fn note_reads(expr: &Expr, beside: u8, lets: &Lets, reads: &mut BTreeMap<Path, u8>) {
    let mut note = |path: Path, added: u8| {
        let most = reads.entry(path).or_default();
        *most = added.max(*most);
    };
    match &expr.kind {
        // Nothing can raise the highest degree.
        _ if expr.is_data() || expr.degree == Degree::General => {}
        Kind::Part(steps) => note(path(steps), beside),
        Kind::Symbol(symbol) => {
            for (path, added) in lets
                .get(&spelling(&symbol.name))
                .into_iter()
                .flat_map(|own| &own.reads)
            {
                note(path.clone(), beside + added);
            }
        }
        Kind::Product(_) | Kind::Power(..) | Kind::Reduce(..) => {
            for factor in expr.children() {
                let others = (expr.degree as u8).saturating_sub(factor.degree as u8);
                note_reads(factor, beside + others, lets, reads);
            }
        }
        _ => {
            for child in expr.children() {
                note_reads(child, beside, lets, reads);
            }
        }
    }
}

/// The structure of a sum of these.
fn all_squares(terms: impl IntoIterator<Item = Structure>) -> Structure {
    let mut conditions = Vec::new();
    let mut has_sign = [false; 2];
    for term in terms {
        has_sign[usize::from(matches!(term, Structure::NegatedSquares(_)))] = true;
        match term {
            Structure::Squares(paths) | Structure::NegatedSquares(paths) => {
                conditions.extend(paths)
            }
            Structure::Like(path) => conditions.push(path),
            _ => return Structure::Other,
        }
    }
    conditions.sort();
    conditions.dedup();
    match has_sign {
        [_, false] => Structure::Squares(conditions),
        [false, true] => Structure::NegatedSquares(conditions),
        [true, true] => Structure::Other,
    }
}

fn negated(structure: Structure) -> Structure {
    match all_squares([structure]) {
        Structure::Squares(paths) => Structure::NegatedSquares(paths),
        Structure::NegatedSquares(paths) => Structure::Squares(paths),
        _ => Structure::Other,
    }
}

fn has_minus(factor: &Expr) -> bool {
    factor.literal().is_some_and(|value| value < 0.0)
}

/// Data factors are taken as positive unless they are negative literals; the run checks their
/// signs.
fn structure(expr: &Expr, lets: &Lets) -> Structure {
    let squares_if = |holds: bool| {
        if holds {
            Structure::Squares(Vec::new())
        } else {
            Structure::Other
        }
    };
    let sum_of = |parts: &[Expr]| {
        let of_variables = parts.iter().filter(|part| !part.is_data());
        all_squares(of_variables.map(|part| structure(part, lets)))
    };
    match &expr.kind {
        _ if expr.is_data() => Structure::Other,
        Kind::Symbol(symbol) => lets
            .get(&spelling(&symbol.name))
            .map_or(Structure::Other, |own| own.structure.clone()),
        Kind::Part(steps) => Structure::Like(path(steps)),
        Kind::Collect(element, _) => structure(element, lets),
        Kind::List(items) => sum_of(items),
        Kind::Reduce(name, vectors) => match (name.to_string().as_str(), &vectors[..]) {
            ("sum", _) => sum_of(vectors),
            ("dot", [a, b]) if a.is_data() || b.is_data() => sum_of(vectors),
            ("dot", [a, b]) => squares_if(a.is_same(b)),
            ("max", _) => Structure::Largest,
            ("min", _) => Structure::Smallest,
            _ => Structure::Other,
        },
        Kind::Power(_, exponent) => squares_if(
            exponent
                .literal()
                .is_some_and(|power| (2.0..=16.0).contains(&power) && power % 2.0 == 0.0),
        ),
        Kind::Function(name, _) | Kind::Fold(name, ..) if name == "max" => Structure::Largest,
        Kind::Function(name, _) | Kind::Fold(name, ..) if name == "min" => Structure::Smallest,
        Kind::Fold(name, body, _) if name == "sum" => all_squares([structure(body, lets)]),
        Kind::If(parts) if parts[0].is_data() => sum_of(&parts[1..]),
        Kind::Sum(terms) => {
            let signed = |(sign, term): &(char, Expr)| match sign {
                '-' => negated(structure(term, lets)),
                _ => structure(term, lets),
            };
            let of_variables = terms.iter().filter(|(_, term)| !term.is_data());
            let mut parts: Vec<Structure> = of_variables.map(signed).collect();
            if parts.len() == 1 {
                parts.remove(0)
            } else {
                all_squares(parts)
            }
        }
        Kind::Product(factors) => {
            let (data, others): (Vec<_>, Vec<_>) =
                factors.iter().partition(|(_, factor)| factor.is_data());
            let unsigned = match others[..] {
                [('*', only)] => structure(only, lets),
                [('*', a), ('*', b)] => squares_if(a.is_same(b)),
                _ => Structure::Other,
            };
            let minuses = data.iter().filter(|(_, factor)| has_minus(factor)).count();
            if minuses % 2 == 1 {
                negated(unsigned)
            } else {
                unsigned
            }
        }
        _ => Structure::Other,
    }
}
