//! The ways in which a box could be split, so that its relaxation's point is lost.

use crate::global::bounding::{Context, State};
use crate::global::graph::{Column, Term};
use crate::global::intervals::Interval;
use crate::global::relaxation::{Formulation, Lp};

/// What the misses' sizes count beside their prices, which a degenerate LP leaves at zero.
const UNPRICED: f64 = 0.1;
/// A range is split this share of the way from the point to its middle, so that both parts shrink.
const TOWARD_MIDDLE: f64 = 0.5;
/// A term is missed from this share of its column's scale.
const MISSED: f64 = 1e-7;
/// A range this many times wider than its values is split by magnitude, and not in the middle.
const WIDE: f64 = 1e3;
/// A range is not split that is this narrow beside its values or its size, or that runs to infinity
/// from this many sizes out.
const NARROWEST: f64 = 1e-13;
const FURTHEST: f64 = 1e15;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub column: Column,
    pub is_integral: bool,
    /// The lower and the upper part, and how much each sets right.
    pub parts: [Interval; 2],
    pub units: [f64; 2],
}

pub(super) fn fractional(form: &Formulation, state: &State) -> Vec<Candidate> {
    let candidate = |column: Column| {
        let x = state.vertex.x[column];
        let parts = [Interval::at_most(x.floor()), Interval::at_least(x.ceil())];
        Candidate {
            column,
            is_integral: true,
            parts,
            units: [x - x.floor(), x.ceil() - x],
        }
    };
    state.fractional(form).map(candidate).collect()
}

/// The variables and sums below the terms that the point misses. Each miss is weighed by its price in
/// the LP and by its own size, and passed down to the arguments whose ranges are still widest.
/// `is_last_resort` admits any miss, convex terms' too.
pub(super) fn spatial(
    context: Context<'_>,
    state: &State,
    lp: &Lp,
    is_last_resort: bool,
) -> Vec<Candidate> {
    let form = context.form;
    let State { ranges, vertex, .. } = state;
    let mut misses = Vec::new();
    for &column in form
        .nonlinear
        .iter()
        .filter(|&&column| !matches!(form.graph.terms[column], Term::Unknown(..)))
    {
        let shortfall = form.shortfall(column, &vertex.x);
        let scale = lp.scales[column];
        let size = shortfall
            .abs()
            .min(ranges[column].width())
            .min(WIDE * scale);
        let is_missed = |sign: f64| {
            (shortfall.is_nan() || sign * shortfall > 0.0)
                && (is_last_resort || !form.is_convex_side(ranges, column, sign))
        };
        if size > f64::from(!is_last_resort) * MISSED * scale
            && form.needs[column].signs().any(is_missed)
        {
            misses.push((column, size * lp.price(column), size / scale));
        }
    }
    let [priced, plain] = misses.iter().fold([f64::MIN_POSITIVE; 2], |[a, b], miss| {
        [a + miss.1, b + miss.2]
    });
    let mut scores = vec![0.0; ranges.len()];
    for &(column, own_priced, own_plain) in &misses {
        scores[column] = own_priced / priced + UNPRICED * own_plain / plain;
    }

    let mut candidates = Vec::new();
    for (column, term) in form.graph.terms.iter().enumerate().rev() {
        let score = scores[column];
        if score == 0.0 {
            continue;
        }
        let weights: Vec<(Column, f64)> = match term {
            Term::Linear(affine) => affine
                .terms
                .iter()
                .map(|&(a, value)| (a, (value * ranges[a].width()).abs().min(1e100)))
                .collect(),
            _ => term
                .arguments()
                .map(|a| (a, openness(form, ranges, a)))
                .collect(),
        };
        let total = match term {
            Term::Linear(_) => weights.iter().map(|own| own.1).sum(),
            _ => weights.iter().map(|own| own.1).fold(0.0, f64::max),
        };
        weights
            .iter()
            .filter(|own| own.1 > 0.0)
            .for_each(|&(a, weight)| scores[a] += score * weight / total);
        if !term.is_nonlinear() && weights.len() != 1 {
            let unit = score * context.gap(state.bound);
            candidates.extend(halves(form, state, column).map(|parts| Candidate {
                column,
                is_integral: false,
                parts,
                units: [unit; 2],
            }));
        }
    }
    candidates
}

/// The widest integer that is not fixed, or else the widest variable of a term that is known.
pub(super) fn widest(form: &Formulation, state: &State) -> Option<Candidate> {
    let candidate = |column: Column| {
        Some(Candidate {
            column,
            is_integral: false,
            parts: halves(form, state, column)?,
            units: [0.0; 2],
        })
    };
    let widest_of = |columns: &mut dyn Iterator<Item = Column>| {
        let width = |own: &Candidate| openness(form, &state.ranges, own.column);
        columns
            .filter_map(candidate)
            .max_by(|a, b| width(a).total_cmp(&width(b)))
    };
    let arguments = form
        .nonlinear
        .iter()
        .flat_map(|&column| form.graph.terms[column].arguments());
    let is_known = form.graph.opaque_functions.is_empty();
    widest_of(&mut form.integers.iter().copied())
        .or_else(|| widest_of(&mut arguments.filter(|_| is_known)))
}

/// What is left of a column's range at the root, as a share.
fn openness(form: &Formulation, ranges: &[Interval], column: Column) -> f64 {
    let whole = form.root[column]
        .width()
        .min(WIDE * WIDE * form.sizes[column]);
    let share = ranges[column].width() / whole.max(f64::MIN_POSITIVE);
    if share > 1.0 {
        1.0 + share.ln().min(WIDE)
    } else {
        share
    }
}

fn halves(form: &Formulation, state: &State, column: Column) -> Option<[Interval; 2]> {
    let range = state.ranges[column];
    let size = form.sizes[column];
    let x = range.nearest(state.vertex.x[column]);
    let inner = range.nearest(0.0).abs().max(size);
    if range.width() <= NARROWEST * inner || (!range.is_finite() && inner > FURTHEST * size) {
        return None;
    }
    let point = if range.width() <= WIDE * inner {
        x + TOWARD_MIDDLE * (range.middle() - x)
    } else if range.straddles_zero() && range.hi.min(-range.lo) > size {
        0.0
    } else {
        // Each split takes a larger step out than the last.
        let step = inner * (inner / size).sqrt().max(10.0);
        step.min((inner * range.magnitude()).sqrt())
            .copysign(range.hi.min(f64::MAX) + range.lo.max(f64::MIN))
    };
    Some(match form.graph.is_integer[column] {
        true => {
            let floor = point.floor().min(range.hi - 1.0);
            [Interval::at_most(floor), Interval::at_least(floor + 1.0)]
        }
        false => [Interval::at_most(point), Interval::at_least(point)],
    })
}
