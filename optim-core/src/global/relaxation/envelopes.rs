//! Linear estimators of each term: tangents, secants, and McCormick's envelopes of a product.

use super::cut::{Inequality, Separation};
use crate::global::graph::{Column, Term};
use crate::global::intervals::{Curve, Interval, or_entire};

/// A function that bends both ways is estimated from this many pieces.
const PIECES: usize = 8;
/// A tangent steeper than this, in scaled units, cuts little and spoils the LP.
const STEEP: f64 = 1e3;
/// Where a derivative is infinite, tangents are tried these shares of a size inside the range.
pub(super) const NUDGES: [f64; 4] = [1e-1, 1e-3, 1e-5, 1e-7];

/// `sign` times a column, which is to be no less than `sign` times a curve.
#[derive(Clone, Copy)]
struct Graph<'a> {
    column: Column,
    sign: f64,
    curve: &'a Curve,
    argument: Column,
}

impl Graph<'_> {
    /// At a pole it could be anything.
    fn at(&self, x: f64) -> Interval {
        or_entire(self.curve.at(x)).scaled(self.sign)
    }

    /// The line with this slope through a value at `x`.
    fn line(&self, x: f64, value: Interval, slope: Interval) -> Inequality {
        let line = Inequality::new(slope.scaled(x) - value);
        line.with(self.column, Interval::point(self.sign))
            .with(self.argument, -slope)
    }

    fn tangent(&self, x: f64) -> Option<Inequality> {
        let value = Some(self.at(x)).filter(|value| value.is_finite())?;
        let [slope, _] = self.curve.derivatives(Interval::point(x));
        Some(self.line(x, value, slope.scaled(self.sign)))
    }

    /// The highest line with the slope from `from` to `to` that lies below all the points.
    fn below(&self, points: &[(f64, f64)], from: (f64, f64), to: (f64, f64)) -> Inequality {
        let slope = Interval::point((to.1 - from.1) / (to.0 - from.0));
        let intercepts = points
            .iter()
            .map(|&(x, value)| (Interval::point(value) - slope.scaled(x)).lo);
        self.line(
            0.0,
            Interval::point(intercepts.fold(f64::INFINITY, f64::min)),
            slope,
        )
    }
}

/// (x − a)(y − b) has a known sign for ends a and b of the two ranges. These are the pairs of ends
/// for which it is `sign`.
pub(super) fn corners(x: Interval, y: Interval, sign: f64) -> impl Iterator<Item = (f64, f64)> {
    let pairs = if sign > 0.0 {
        [(x.lo, y.lo), (x.hi, y.hi)]
    } else {
        [(x.lo, y.hi), (x.hi, y.lo)]
    };
    pairs
        .into_iter()
        .filter(|(a, b)| a.is_finite() && b.is_finite())
}

impl Separation<'_> {
    /// Offers cuts that keep `sign` times a column above `sign` times its term.
    pub(super) fn estimate(&mut self, column: Column, sign: f64) {
        let form = self.form;
        let term = &form.graph.terms[column];
        if let Some(atom) = form.atoms[column].as_ref().filter(|atom| atom.sign == sign) {
            self.atom_tangent(column, atom);
            if atom.covers(form.relaxed[column]) {
                return;
            }
        }
        match *term {
            _ if !form.graph.is_strict[column] && !term.is_defined(self.ranges) => {}
            Term::Product(a, b) | Term::Gate(a, b) => self.mccormick(column, [a, b], sign),
            Term::Quotient(a, b) => {
                self.mccormick(a, [column, b], -sign * self.x[b].signum());
                if sign > 0.0 {
                    self.under_quotient(column, a, b);
                }
            }
            Term::Curve(ref curve, argument) => self.under_curve(Graph {
                column,
                sign,
                curve,
                argument,
            }),
            Term::Max(a, b) | Term::SoftMax(a, b) if sign > 0.0 => self.under_max(column, a, b),
            Term::Max(a, b) | Term::SoftMax(a, b) => self.over_max(column, a, b),
            Term::Variable | Term::Linear(_) | Term::Unknown(..) => {}
        }
    }

    fn mccormick(&mut self, product: Column, [x, y]: [Column; 2], sign: f64) {
        for (a, b) in corners(self.ranges[x], self.ranges[y], sign) {
            if sign * (self.x[product] - b * self.x[x] - a * self.x[y] + a * b) < 0.0 {
                let cut = Inequality::new(Interval::point(sign * a).scaled(b))
                    .with(product, Interval::point(sign));
                self.offer(
                    cut.with(x, Interval::point(-sign * b))
                        .with(y, Interval::point(-sign * a)),
                );
            }
        }
    }

    /// a / b ≥ s² / b ≥ 2ts − t²b, where s is the secant of √a (Zamora and Grossmann, 1999).
    fn under_quotient(&mut self, column: Column, a: Column, b: Column) {
        let top = self.ranges[a];
        if top.lo < 0.0 || top.hi == 0.0 || !top.is_finite() || self.ranges[b].lo < 0.0 {
            return;
        }
        let [low, high] = [top.lo, top.hi].map(|end| Curve::Power(0.5).at(end));
        let t = (self.x[a] + low.lo * high.lo) / (low.lo + high.lo) / self.x[b];
        if t.is_finite() && t > 0.0 {
            let slope = Interval::point(2.0 * t) / (low + high);
            let cut = Inequality::new(-slope * low * high).with(column, Interval::ONE);
            self.offer(cut.with(a, -slope).with(b, Interval::point(t).square()));
        }
    }

    fn under_curve(&mut self, graph: Graph<'_>) {
        let range = self.ranges[graph.argument].meet(graph.curve.domain());
        let [first, second] = graph
            .curve
            .derivatives(range)
            .map(|own| own.scaled(graph.sign));
        let ends = || [range.lo, range.hi].map(|end| (end, graph.at(end).lo));
        if range.is_empty() {
            return;
        }
        if second.lo >= 0.0 {
            self.under_convex(graph, range);
        } else if range.is_finite() && second.hi <= 0.0 {
            let [from, to] = ends();
            self.offer(graph.below(&[from, to], from, to));
        } else if range.is_finite() {
            self.under_pieces(graph, range);
        } else if range.lo.is_finite() {
            self.offer(graph.line(range.lo, graph.at(range.lo), Interval::point(first.lo)));
        } else if range.hi.is_finite() {
            self.offer(graph.line(range.hi, graph.at(range.hi), Interval::point(first.hi)));
        }
    }

    fn under_convex(&mut self, graph: Graph<'_>, range: Interval) {
        let x = range.nearest(self.x[graph.argument]);
        // Between whole numbers, the secant is valid and stronger.
        let floor = x.floor().min(range.hi - 1.0);
        if self.form.graph.is_integer[graph.argument] && floor >= range.lo && floor + 1.0 > floor {
            let [from, to] = [floor, floor + 1.0].map(|point| graph.at(point));
            if from.is_finite() && to.is_finite() && self.offer(graph.line(floor, from, to - from))
            {
                return;
            }
        }
        let [slope, _] = graph.curve.derivatives(Interval::point(x));
        let size = self.scales[graph.argument];
        if slope.magnitude() * size <= STEEP * self.scales[graph.column] {
            graph.tangent(x).map(|tangent| self.offer(tangent));
            return;
        }
        // Where the curve reaches the column's value, its tangent cuts too.
        let own = self.x[graph.column];
        let level = graph.curve.preimage(
            range,
            if graph.sign > 0.0 {
                Interval::at_most(own)
            } else {
                Interval::at_least(own)
            },
        );
        let inward = size
            .min(range.width())
            .copysign(range.hi - x - (x - range.lo).min(f64::MAX));
        let points = NUDGES
            .map(|share| x + share * inward)
            .into_iter()
            .chain([x, level.nearest(x)]);
        let tangents = points
            .filter(|&point| range.contains(point) && point.is_finite())
            .filter_map(|point| self.as_row(graph.tangent(point)?));
        if let Some(best) = tangents.max_by(|a, b| self.efficacy(a).total_cmp(&self.efficacy(b))) {
            self.keep(best.into());
        }
    }

    /// The convex hull of a broken line that lies below the curve. On each piece the curve sags below
    /// its chord by no more than its curvature allows.
    fn under_pieces(&mut self, graph: Graph<'_>, range: Interval) {
        self.work += 200 * PIECES;
        let knot = |k: usize| {
            if k == PIECES {
                range.hi
            } else {
                range.nearest(range.lo + range.width() * k as f64 / PIECES as f64)
            }
        };
        let values: [f64; PIECES + 1] = std::array::from_fn(|k| graph.at(knot(k)).lo);
        let mut points: [(f64, f64); PIECES + 1] =
            std::array::from_fn(|k| (knot(k), f64::INFINITY));
        for k in 0..PIECES {
            let piece = Interval::new(knot(k), knot(k + 1));
            let curvature = graph.curve.derivatives(piece)[1]
                .scaled(graph.sign)
                .hi
                .max(0.0);
            let sag = (Interval::point(piece.hi) - Interval::point(piece.lo))
                .square()
                .scaled(0.125 * curvature);
            let by_chord = [k, k + 1].map(|end| (Interval::point(values[end]) - sag).lo);
            let least = or_entire(graph.curve.range(piece)).scaled(graph.sign).lo;
            let lowered = if by_chord[0] + by_chord[1] > 2.0 * least {
                by_chord
            } else {
                [least; 2]
            };
            for (point, value) in points[k..].iter_mut().zip(lowered) {
                point.1 = point.1.min(value);
            }
        }
        if !points.iter().all(|point| point.1.is_finite()) {
            return;
        }
        let x = self.x[graph.argument];
        let split = points
            .partition_point(|point| point.0 <= x)
            .clamp(1, PIECES);
        let height = |&(from, to): &((f64, f64), (f64, f64))| {
            let slope = (to.1 - from.1) / (to.0 - from.0);
            // At a knot many chords meet, and a point just inside tells them apart.
            from.1
                + slope
                    * (x + NUDGES[2] * (points[split - 1].0 + points[split].0 - 2.0 * x) - from.0)
        };
        let chords = points[..split]
            .iter()
            .flat_map(|&from| points[split..].iter().map(move |&to| (from, to)));
        if let Some((from, to)) = chords.min_by(|a, b| height(a).total_cmp(&height(b))) {
            self.offer(graph.below(&points, from, to));
        }
    }

    /// A maximum is at least any mean of its arguments, and a soft one that plus the weights' entropy.
    fn under_max(&mut self, column: Column, a: Column, b: Column) {
        let is_soft = matches!(self.form.graph.terms[column], Term::SoftMax(..));
        let weight = match is_soft {
            true => (1.0 + (self.x[b] - self.x[a]).exp()).recip(),
            false => f64::from(self.x[a] >= self.x[b]),
        };
        let weights = [
            Interval::point(weight),
            Interval::ONE - Interval::point(weight),
        ];
        let [of_a, of_b] = weights.map(|own| Curve::Entropy.range(own));
        let cut = Inequality::new(if is_soft { of_a + of_b } else { Interval::ZERO })
            .with(column, Interval::ONE);
        self.offer(cut.with(a, -weights[0]).with(b, -weights[1]));
    }

    /// A plane lies above a convex function over a box if it does at the corners.
    fn over_max(&mut self, column: Column, a: Column, b: Column) {
        let term = &self.form.graph.terms[column];
        let [x, y] = [self.ranges[a], self.ranges[b]];
        if !x.is_finite() || !y.is_finite() {
            return;
        }
        let value = |p: f64, q: f64| term.larger(p, q).hi;
        for (p, q) in corners(x, y, 1.0) {
            let of_a = (value(x.hi, q) - value(x.lo, q)) / x.width().max(f64::MIN_POSITIVE);
            let of_b = (value(p, y.hi) - value(p, y.lo)) / y.width().max(f64::MIN_POSITIVE);
            let [of_a, of_b] = [of_a, of_b].map(Interval::point);
            let all = corners(x, y, 1.0).chain(corners(x, y, -1.0));
            let intercepts = all.map(|(p, q)| term.larger(p, q) - of_a.scaled(p) - of_b.scaled(q));
            let cut = Inequality::new(intercepts.fold(Interval::EMPTY, Interval::hull))
                .with(column, -Interval::ONE);
            self.offer(cut.with(a, of_a).with(b, of_b));
        }
    }
}
