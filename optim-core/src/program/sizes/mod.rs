//! The units that a model suggests, from its constants, coefficients, bounds and start.

mod dimensions;

use super::{Batch, Program};
use crate::problem::{Leniency, Scaling, exponent};
use crate::thresholds::run::{DUST, FAR};
use dimensions::Analysis;
use std::ops::Range;

/// A model keeps its own units if each variable could be within this power of two from 1.
const PLAUSIBLE: f64 = 7.0;
/// Strictly, they share a unit if each could be within this power of two from it.
const ALIKE: f64 = 1.0;
/// A row or the objective then keeps its own in this range of powers. The methods scale large ones
/// by their gradients.
const PLAUSIBLE_VALUES: Range<f64> = -7.0..40.0;
/// A row's unit lies this power of two below the sum of its terms, which is more than any one of
/// them.
const BELOW_TERMS: f64 = 3.0;

/// How many steps away from a known size a variable may be, and still get one.
const MOST_ROUNDS: usize = 8;
/// From this many terms, the analysis is made only for a model whose numbers look unusual.
const MANY_TERMS: usize = 2_000;
/// A number is unusual beyond this power of two from 1.
const UNUSUAL: f64 = 14.0;

/// The least and the greatest size that anything suggests for a variable, as powers of two.
#[derive(Clone, Copy)]
struct Span {
    least: f64,
    most: f64,
}

impl Span {
    fn of(size: f64) -> Self {
        Self {
            least: size,
            most: size,
        }
    }
}

/// Units in which the variables, the rows and the objective are all of about size 1.
///
/// Multiplying any of them by a power of two changes its unit by the same factor. The exception is
/// a model whose own units are plausible as they stand: it keeps them, since its author may know
/// more than its formulas show.
pub(crate) fn scaling(program: &Program, start: &[f64], leniency: Leniency) -> Scaling {
    let mut scales = Scaling::ones(start.len(), program.rows.len());
    let steps =
        |batch: &Batch| batch.len() * batch.kernel().map_or(0, |kernel| kernel.formula.len());
    let is_strict = leniency == Leniency::Strict;
    let is_long = leniency == Leniency::KeptBefore
        && program.batches.iter().map(steps).sum::<usize>() > MANY_TERMS;
    if !is_strict && (program.terms() > MANY_TERMS || is_long) && !looks_unusual(program, start) {
        return scales;
    }
    let is_plain =
        |j: usize| has_plausible_bound(program, j) || exponent(start[j]).abs() <= PLAUSIBLE;
    let (mut analysis, keeps_units) = match !is_strict && (0..start.len()).all(is_plain) {
        true => (Analysis::new(program, vec![0.0; start.len()], DUST), true),
        false => size_variables(program, start, is_strict),
    };
    for (scale, &size) in scales.variables.iter_mut().zip(&analysis.variables) {
        *scale = Scaling::size_at(size);
    }
    analysis.measure();
    let unit = |node: u32, offset: f64| {
        let size = analysis.size_of_node(node);
        let is_plausible = keeps_units && !is_strict && PLAUSIBLE_VALUES.contains(&size);
        if is_plausible {
            1.0
        } else {
            Scaling::size_at(size - offset)
        }
    };
    for (scale, row) in scales.rows.iter_mut().zip(&program.rows) {
        *scale = unit(row.node, BELOW_TERMS);
    }
    scales.objective = unit(program.objective, 0.0);
    scales
}

/// An analysis that holds each variable's size, and whether they keep their own units.
fn size_variables<'a>(
    program: &'a Program,
    start: &[f64],
    is_strict: bool,
) -> (Analysis<'a>, bool) {
    let (mut analysis, mut spans) = analyse(program, start, DUST);
    // Tiny constants are a model's real sizes only if it has no others.
    if unknowns(&analysis) == start.len() {
        (analysis, spans) = analyse(program, start, 0.0);
    }
    let highest = spans
        .iter()
        .map(|span| span.least)
        .fold(f64::NEG_INFINITY, f64::max);
    let lowest = spans
        .iter()
        .map(|span| span.most)
        .fold(f64::INFINITY, f64::min);
    let (shared, reach) = match is_strict {
        true => (0_f64.max(highest - ALIKE).min(lowest + ALIKE), ALIKE),
        false => (0.0, PLAUSIBLE),
    };
    let is_odd = |(j, span): (usize, &Span)| {
        (span.least - reach > shared || shared > span.most + reach)
            && (is_strict || !has_plausible_bound(program, j))
    };
    let keeps_units = !spans.iter().enumerate().any(is_odd);
    for (j, size) in analysis.variables.iter_mut().enumerate() {
        let bound = Some(widest_bound(program, j)).filter(|&bound| bound > DUST);
        let own = if size.is_nan() { 0.0 } else { *size };
        *size = match keeps_units {
            true => shared,
            false => bound.map_or(own, |bound| own.min(exponent(bound))),
        };
    }
    (analysis, keeps_units)
}

fn has_plausible_bound(program: &Program, variable: usize) -> bool {
    exponent(widest_bound(program, variable)).abs() <= PLAUSIBLE
}

/// Spreads the sizes that the start and the constants give. Bounds only cap a size, so they come
/// in for what is then still unknown.
fn analyse<'a>(program: &'a Program, start: &[f64], least: f64) -> (Analysis<'a>, Vec<Span>) {
    let of_bounds = |j: usize| {
        Some(widest_bound(program, j))
            .filter(|bound| (DUST..FAR).contains(bound))
            .map_or(f64::NAN, exponent)
    };
    let of_start = |value: &f64| {
        if value.abs() < DUST {
            f64::NAN
        } else {
            exponent(*value)
        }
    };
    let own: Vec<f64> = start.iter().map(of_start).collect();
    let mut spans: Vec<Span> = own.iter().map(|&size| Span::of(size)).collect();
    let mut analysis = Analysis::new(program, own, least);
    let mut has_bounds = false;
    for round in 0..MOST_ROUNDS {
        analysis.measure();
        analysis.collect();
        let unknown_before = unknowns(&analysis);
        settle(&mut analysis, &mut spans, round == 0);
        let is_stuck = unknowns(&analysis) == unknown_before;
        if unknowns(&analysis) == 0 || (analysis.guesses && is_stuck && has_bounds) {
            break;
        }
        if analysis.guesses && is_stuck {
            has_bounds = true;
            for (j, size) in analysis
                .variables
                .iter_mut()
                .enumerate()
                .filter(|(_, size)| size.is_nan())
            {
                *size = of_bounds(j);
                spans[j] = Span::of(*size);
            }
        }
        analysis.guesses = is_stuck;
    }
    (analysis, spans)
}

fn unknowns(analysis: &Analysis<'_>) -> usize {
    analysis
        .variables
        .iter()
        .filter(|size| size.is_nan())
        .count()
}

fn widest_bound(program: &Program, variable: usize) -> f64 {
    program.lower[variable]
        .abs()
        .max(program.upper[variable].abs())
}

/// An unknown size becomes the median suggestion. A stated one stands, unless every suggestion lies on one side
/// of it.
fn settle(analysis: &mut Analysis<'_>, spans: &mut [Span], reviews_stated: bool) {
    analysis
        .suggestions
        .sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for suggestions in analysis.suggestions.chunk_by(|a, b| a.0 == b.0) {
        let variable = suggestions[0].0 as usize;
        let least = suggestions[0].1;
        let most = suggestions[suggestions.len() - 1].1;
        let size = &mut analysis.variables[variable];
        if size.is_nan() {
            *size = suggestions[(suggestions.len() - 1) / 2].1;
        } else if reviews_stated {
            *size = size.clamp(least, most);
        } else {
            continue;
        }
        let span = &mut spans[variable];
        span.least = span.least.min(least);
        span.most = span.most.max(most);
    }
}

/// Whether most of the starts, of the bounds or of the constants are far from 1.
fn looks_unusual(program: &Program, start: &[f64]) -> bool {
    let are_unusual = |numbers: &[f64], meaningful: Range<f64>| {
        let numbers = numbers
            .iter()
            .filter(|number| meaningful.contains(&number.abs()));
        let signs = numbers.map(|&number| {
            if exponent(number).abs() > UNUSUAL {
                1_i64
            } else {
                -1
            }
        });
        signs.sum::<i64>() > 0
    };
    let of_variables = [start, &program.lower, &program.upper];
    of_variables
        .iter()
        .any(|numbers| are_unusual(numbers, DUST..FAR))
        || are_unusual(&program.constants, f64::MIN_POSITIVE..f64::MAX)
}
