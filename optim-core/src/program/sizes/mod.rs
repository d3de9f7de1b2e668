//! The units that a model suggests, from its constants, coefficients, bounds and start.

mod votes;

use super::{Batch, Program};
use crate::problem::{Leniency, Scaling, exponent};
use crate::thresholds::run::{DUST, FAR};
use votes::Poll;

/// A model keeps its own units if each variable could be within this power of two from 1.
const PLAUSIBLE: f64 = 7.0;
/// Strictly, they share a unit if each could be within this power of two from it.
const ALIKE: f64 = 1.0;
/// A row or the objective then keeps its own in this range of powers. The methods scale large ones
/// by their slopes.
const PLAUSIBLE_VALUES: std::ops::Range<f64> = -7.0..40.0;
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
    let (mut poll, mut spans) = poll(program, start, DUST);
    // Tiny constants are a model's real sizes only if it has no others.
    if unknowns(&poll) == start.len() {
        (poll, spans) = self::poll(program, start, 0.0);
    }

    let highest = spans
        .iter()
        .map(|span| span.least)
        .fold(f64::NEG_INFINITY, f64::max);
    let lowest = spans
        .iter()
        .map(|span| span.most)
        .fold(f64::INFINITY, f64::min);
    let shared = if is_strict {
        0_f64.max(highest - ALIKE).min(lowest + ALIKE)
    } else {
        0.0
    };
    let reach = if is_strict { ALIKE } else { PLAUSIBLE };
    let is_odd = |span: &&Span| span.least - reach > shared || shared > span.most + reach;
    let odd = spans.iter().filter(is_odd).count() as f64;
    let keeps_units = odd <= if is_strict { 0.0 } else { crate::thresholds::knob("ODD", 0.0) * spans.len() as f64 };
    for (i, size) in poll.variables.iter_mut().enumerate() {
        if keeps_units {
            *size = shared;
        } else if size.is_nan() {
            *size = 0.0;
        }
        if !keeps_units {
            *size = size.min(exponent(widest_bound(program, i) * f64::from(widest_bound(program, i) > DUST)));
        }
        scales.variables[i] = Scaling::size_at(*size);
    }
    poll.measure();
    let unit = |node: u32, offset: f64| {
        let size = poll.size_of_node(node);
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

/// Spreads the sizes that the start and the constants give. Bounds only cap a size, so they come
/// in for what is then still unknown.
fn poll<'a>(program: &'a Program, start: &[f64], least: f64) -> (Poll<'a>, Vec<Span>) {
    let early = crate::thresholds::knob("BOUNDS", 0.0) > 0.0;
    let of_bounds = |j: usize| Some(widest_bound(program, j)).filter(|bound| (DUST..FAR).contains(bound)).map_or(f64::NAN, exponent);
    let of_start = |(j, value): (usize, &f64)| if value.abs() < DUST { if early { of_bounds(j) } else { f64::NAN } } else { exponent(*value) };
    let own: Vec<f64> = start.iter().enumerate().map(of_start).collect();
    let mut spans: Vec<Span> = own.iter().map(|&size| Span::of(size)).collect();
    let mut poll = Poll::new(program, own, least);
    let mut has_bounds = early;
    for round in 0..MOST_ROUNDS {
        poll.measure();
        poll.collect();
        let unknown_before = unknowns(&poll);
        count_votes(&mut poll, &mut spans, round == 0);
        let is_stuck = unknowns(&poll) == unknown_before;
        if unknowns(&poll) == 0 || (poll.guesses && is_stuck && has_bounds) {
            break;
        }
        if poll.guesses && is_stuck {
            has_bounds = true;
            for (j, size) in poll.variables.iter_mut().enumerate().filter(|(_, size)| size.is_nan()) {
                *size = of_bounds(j);
                spans[j] = Span::of(*size);
            }
        }
        poll.guesses = is_stuck;
    }
    (poll, spans)
}

fn unknowns(poll: &Poll<'_>) -> usize {
    poll.variables.iter().filter(|size| size.is_nan()).count()
}

fn widest_bound(program: &Program, variable: usize) -> f64 {
    program.lower[variable]
        .abs()
        .max(program.upper[variable].abs())
}

/// An unknown size becomes the median vote. A stated one stands, unless every vote lies on one side
/// of it.
fn count_votes(poll: &mut Poll<'_>, spans: &mut [Span], reviews_stated: bool) {
    poll.votes
        .sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for votes in poll.votes.chunk_by(|a, b| a.0 == b.0) {
        let variable = votes[0].0 as usize;
        let least = votes[0].1;
        let most = votes[votes.len() - 1].1;
        let size = &mut poll.variables[variable];
        if size.is_nan() {
            *size = votes[(votes.len() - 1) / 2].1;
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
    let are_unusual = |numbers: &&[f64]| {
        let sizes = numbers
            .iter()
            .filter(|number| numbers.as_ptr() == program.constants.as_ptr() || (DUST..FAR).contains(&number.abs()))
            .map(|&number| exponent(number))
            .filter(|size| size.is_finite());
        sizes
            .map(|size| if size.abs() > UNUSUAL { 1_i64 } else { -1 })
            .sum::<i64>()
            > 0
    };
    [start, &program.lower, &program.upper, &program.constants]
        .iter()
        .any(are_unusual)
}
