//! Every point of a box lies within its intervals and on the right side of its cuts.

use super::convexity::Convexity;
use super::graph::{Affine, Factorable};
use super::intervals::Interval;
use super::relaxation::{Formulation, Separation};
use super::tightening::Propagator;
use crate::formula::{Binary, Special, Unary};
use crate::linalg::vector::SplitMix64;

const VARIABLES: usize = 3;

fn pick<T: Clone>(random: &mut SplitMix64, choices: &[T]) -> T {
    choices[(random.uniform() * choices.len() as f64) as usize].clone()
}

/// A few random operations on a random box, as one equation's left side, and their value at `x`.
fn random_formula(random: &mut SplitMix64, ranges: &[Interval], x: &[f64]) -> (Factorable, f64) {
    use self::Special::*;
    use Binary::*;
    use Unary::*;
    let special =
        [Erf, Erfc, NormalCdf, LnNormalCdf, LnGamma, Softplus].map(|own| Unary::Special(own, 0));
    let plain = [
        Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Exp, ExpM1, Ln,
        Ln1p, Log2, Sqrt, Cbrt, Abs,
    ];
    let unary = [
        &plain[..],
        &special,
        &[
            Powi(2),
            Powi(3),
            Powi(-1),
            Powi(-2),
            Unary::Special(Softplus, 1),
        ],
    ]
    .concat();
    let binary = [
        Add, Sub, Mul, Mul, Div, Pow, Atan2, Hypot, LogAddExp, Max, Min, Rem, Less,
    ];
    let mut graph = Factorable::over(ranges.to_vec());
    let mut made: Vec<(Affine, f64)> = (0..VARIABLES).map(|j| (Affine::of(j), x[j])).collect();
    for _ in 0..4 {
        let [(a, of_a), (b, of_b)] = [made[made.len() - 1].clone(), pick(random, &made)];
        let shift = pick(random, &[0.0, 0.0, 0.5, -2.0]);
        let (a, of_a) = (a.shifted(shift), of_a + shift);
        let next = match random.uniform() {
            ..0.45 => {
                let op = pick(random, &unary);
                (graph.unary(op, &a), op.apply(of_a))
            }
            ..0.5 => (
                graph.binary(Huber, &a, &Affine::number(0.7)),
                Huber.apply(of_a, 0.7),
            ),
            ..0.55 => {
                let root = graph.unary(Ln, &b);
                (
                    graph.select(&b, &root, &a),
                    if of_b > 0.0 { of_b.ln() } else { of_a },
                )
            }
            _ => {
                let op = pick(random, &binary);
                (graph.binary(op, &a, &b), op.apply(of_a, of_b))
            }
        };
        if !(1e-6..1e6).contains(&next.1.abs()) {
            break;
        }
        made.push(next);
    }
    let (last, value) = made.pop().unwrap();
    let margin = 1e-6 * (1.0 + value.abs());
    graph
        .rows
        .push(last.within(Interval::new(value - margin, value + margin)));
    graph.finish();
    (graph, value)
}

#[test]
fn a_point_survives_propagation_and_every_cut() {
    let mut cuts_seen = 0;
    for seed in 0..20_000 {
        let random = &mut SplitMix64(seed);
        let x: Vec<f64> = (0..VARIABLES)
            .map(|_| pick(random, &[0.3, 1.0, 5.0]) * random.signed())
            .collect();
        let mut reach =
            || pick(random, &[0.0, 1e-3, 0.5, 3.0, 1e30, f64::INFINITY]) * (0.1 + random.uniform());
        let declared: Vec<Interval> = x
            .iter()
            .map(|x| Interval::new(x - reach(), x + reach()))
            .collect();
        let (graph, value) = random_formula(random, &declared, &x);
        let point = graph.extended(&x);
        if !point.iter().all(|own| own.abs() < 1e8) {
            continue;
        }
        let whole = graph.ranges.clone();
        let atoms = Convexity::new(&graph, &whole).atoms;
        let form = Formulation::new(graph, &atoms, whole.clone(), &[1.0; VARIABLES]);
        let mut tightened = whole.clone();
        let is_open = Propagator::default().propagate(
            form.rules(),
            &mut tightened,
            0..point.len(),
            f64::INFINITY,
        );
        assert!(is_open, "seed {seed}: {value} {:?}", form.graph.terms);
        for (range, &own) in tightened.iter().zip(&point) {
            assert!(
                (range.nearest(own) - own).abs() <= 1e-9 * (1.0 + own.abs()),
                "seed {seed}: {own} {range:?} {:?}",
                form.graph.terms
            );
        }
        for ranges in [&whole, &tightened] {
            let other: Vec<f64> = ranges
                .iter()
                .zip(&point)
                .map(|(range, own)| range.nearest(own + 2.0 * random.signed()))
                .collect();
            let scales = vec![1.0; point.len()];
            let mut separation = Separation::new(&form, ranges, &other, &scales);
            separation.separate_terms();
            separation.separate_products();
            for cut in separation.finish() {
                let terms: f64 = cut
                    .terms
                    .iter()
                    .map(|&(j, value)| (value * point[j]).abs())
                    .sum();
                assert!(
                    cut.violation(&point) <= 1e-9 * (1.0 + terms),
                    "seed {seed}: {cut:?} {point:?} {:?}",
                    form.graph.terms
                );
                cuts_seen += 1;
            }
        }
    }
    assert!(cuts_seen > 10_000, "{cuts_seen}");
}
