//! Changes to the rows and the objective that keep every optimum.

use super::rounded_inward;
use crate::global::graph::{Affine, Column, Factorable, Row};
use crate::global::intervals::Interval;

/// Whole numbers up to this are exact, with room for sums of them.
const LARGEST_WHOLE: f64 = 1e12;
/// A row that can be violated by less than this share of its least coefficient is left alone.
const SLIGHT: f64 = 1e-6;

/// A variable that only carries the value of one equation into the objective.
#[derive(Clone, Copy)]
pub(in crate::global) struct Defined {
    pub variable: Column,
    pub row: usize,
}

/// If the objective is such a variable, puts the rest of its equation in its place.
pub(in crate::global) fn substitute_objective(graph: &mut Factorable) -> Option<Defined> {
    let [(variable, cost)] = graph.objective.terms[..] else {
        return None;
    };
    let is_read = graph
        .terms
        .iter()
        .any(|term| term.arguments().any(|argument| argument == variable));
    if variable >= graph.variables || graph.is_integer[variable] || is_read {
        return None;
    }
    let coefficient = |(number, row): (usize, &Row)| {
        Some((number, row.terms.iter().find(|term| term.0 == variable)?.1))
    };
    let [(row, coefficient)] = graph
        .rows
        .iter()
        .enumerate()
        .filter_map(coefficient)
        .collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let Row { terms, limits } = &graph.rows[row];
    if !limits.is_point() {
        return None;
    }
    let others = terms.iter().copied().filter(|term| term.0 != variable);
    let rest = Affine {
        terms: others.collect(),
        constant: -limits.lo,
    };
    graph.objective = rest
        .scaled(-cost / coefficient)
        .shifted(graph.objective.constant);
    Some(Defined { variable, row })
}

/// The number that a sum of whole multiples of integers is always a multiple of.
fn common_divisor(graph: &Factorable, terms: &[(Column, f64)]) -> Option<f64> {
    let divisor = terms.iter().try_fold(0.0, |mut a: f64, &(column, value)| {
        let mut b = Some(value.abs())
            .filter(|b| graph.is_integer[column] && b.fract() == 0.0 && *b <= LARGEST_WHOLE)?;
        while b > 0.0 {
            (a, b) = (b, a % b);
        }
        Some(a)
    });
    divisor.filter(|&divisor| divisor > 0.0)
}

/// The least by which two values of the objective can differ.
pub(in crate::global) fn objective_step(graph: &Factorable) -> Option<f64> {
    common_divisor(graph, &graph.objective.terms)
}

/// Moves the limits of rows of integers in to values that they can take.
pub(in crate::global) fn round_integer_rows(graph: &mut Factorable) {
    for number in 0..graph.rows.len() {
        if let Some(divisor) = common_divisor(graph, &graph.rows[number].terms) {
            let row = &mut graph.rows[number];
            let whole = rounded_inward(row.limits / Interval::point(divisor));
            if [whole.lo, whole.hi]
                .iter()
                .all(|end| end.is_infinite() || (end * divisor).abs() <= LARGEST_WHOLE)
            {
                row.limits = Interval::new(whole.lo * divisor, whole.hi * divisor);
            }
        }
    }
}

/// No integer's coefficient in an inequality need exceed the most that it can be violated by. This is
/// what shrinks a "big M".
pub(in crate::global) fn tighten_coefficients(
    graph: &Factorable,
    row: &Row,
    ranges: &[Interval],
) -> Option<Row> {
    let [(sign, limit)] = row.sides().collect::<Vec<_>>()[..] else {
        return None;
    };
    let mut limit = Interval::point(limit);
    let excess = (row.activity(ranges).scaled(sign) - limit).hi;
    let least = row
        .terms
        .iter()
        .map(|term| term.1.abs())
        .fold(f64::INFINITY, f64::min);
    let is_loose = |&(column, value): &(Column, f64)| {
        graph.is_integer[column] && value.abs() > (1.0 + SLIGHT) * excess
    };
    if excess <= SLIGHT * least || !row.terms.iter().any(is_loose) {
        return None;
    }
    let mut terms = Vec::new();
    for term @ &(column, value) in &row.terms {
        let old = sign * value;
        let new = if is_loose(term) {
            excess.copysign(old)
        } else {
            old
        };
        let end = if old > 0.0 {
            ranges[column].hi
        } else {
            ranges[column].lo
        };
        limit = limit - (Interval::point(old) - Interval::point(new)).scaled(end);
        terms.push((column, new));
    }
    Some(Row {
        terms,
        limits: Interval::at_most(limit.hi),
    })
}
