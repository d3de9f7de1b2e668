//! Planted problems, restated in random units, far from the origin and with numbers that mean
//! nothing, and solved from no useful start. The answer and its multipliers are the planted ones, or
//! the status admits that they may not be.

use crate::support::{Numbers, property};
use optim::prelude::*;
use proptest::prelude::*;
use rayon::prelude::*;

const N: usize = 3;
const M: usize = 5;
/// How far the point, in planted units, and the multipliers may be from the truth in an answer that
/// is called optimal.
const POINT_ERROR: f64 = 1e-3;
const PRICE_ERROR: f64 = 1e-2;
/// Both grow in proportion beyond this distance from the origin, where the first is the manual's
/// 2e-8 of a variable's value.
const FAR: f64 = 5e4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Linear,
    Quadratic,
    Curved,
    Hyperbolic,
    Equalities,
    Wavy,
}

const KINDS: [Kind; 6] = [
    Kind::Linear,
    Kind::Quadratic,
    Kind::Curved,
    Kind::Hyperbolic,
    Kind::Equalities,
    Kind::Wavy,
];

/// A problem in `d = x / unit − centre` whose only local minimum is `d = 0`. Only `Wavy` is not
/// convex.
#[derive(Clone, Debug)]
struct Plant {
    kind: Kind,
    normals: [[f64; N]; M],
    root: [[f64; N]; N],
    gradient: [f64; N],
    slacks: [f64; M],
    prices: [f64; M],
    active: usize,
    centre: [f64; N],
    units: [f64; N],
    row_units: [f64; M],
    objective_unit: f64,
    /// How far the bounds lie from the optimum; perhaps infinitely.
    reach: f64,
    /// What stands for a missing bound, and for zero in the start.
    infinity: f64,
    dust: [f64; N],
    /// How many of the rows are stated again, times three.
    repeated: usize,
    /// The limit of one more row, which never binds.
    idle_limit: Option<f64>,
    /// The number of unrelated equations, enough of which make the factors sparse.
    padding: usize,
}

impl Numbers {
    /// The dominant diagonal keeps the first rows independent.
    fn matrix<const ROWS: usize>(&mut self) -> [[f64; N]; ROWS] {
        std::array::from_fn(|i| {
            std::array::from_fn(|j| self.next() + if i == j { 3.2 } else { 0.0 })
        })
    }
}

impl Plant {
    fn new(seed: u64) -> Self {
        let mut numbers = Numbers(seed);
        let kind = numbers.pick(&KINDS);
        let active = if kind == Kind::Linear {
            N
        } else {
            numbers.pick(&[0, 1, 2])
        };
        let normals = numbers.matrix();
        let sizes: [f64; M] = std::array::from_fn(|_| 1.5 + numbers.next());
        let prices = std::array::from_fn(|i| if i < active { sizes[i] } else { 0.0 });
        let decades = numbers.pick(&[0.0, 3.0, 6.0, 9.0]);
        let shift = numbers.pick(&[2.0, 1e2, 1e4, 1e6]);
        let mut unit = || 10.0_f64.powf(decades * numbers.next());
        Self {
            kind,
            normals,
            prices,
            active,
            units: std::array::from_fn(|_| unit()),
            row_units: std::array::from_fn(|_| unit()),
            objective_unit: unit(),
            root: numbers.matrix(),
            gradient: std::array::from_fn(|j| {
                -(0..M).map(|i| prices[i] * normals[i][j]).sum::<f64>()
            }),
            slacks: std::array::from_fn(|i| sizes[i] - prices[i]),
            centre: std::array::from_fn(|_| shift * numbers.next()),
            reach: numbers.pick(&[f64::INFINITY, f64::INFINITY, 5.0, 1e3]),
            infinity: numbers.pick(&[f64::INFINITY, f64::INFINITY, 1e20, 1e30]),
            dust: std::array::from_fn(|_| numbers.pick(&[0.0, 0.0, 0.0, 0.1 + 0.2 - 0.3, -1e-16])),
            repeated: numbers.pick(&[0, 0, 1, 2]).min(active),
            idle_limit: numbers.pick(&[None, None, Some(1e12), Some(1e25)]),
            padding: if numbers.next() > 0.96 { 120 } else { 0 },
        }
    }

    fn bound(&self, j: usize, side: f64) -> f64 {
        let bound = self.units[j] * (self.centre[j] + side * self.reach);
        bound.clamp(-self.infinity, self.infinity)
    }
}

/// A model in `w`, which is `d` or a rising map of it. Each row is `left` compared with its slack.
macro_rules! restated {
    (
        $name:ident, $p:ident, $d:ident[$j:ident], $w:ident = [$($map:tt)*], $r:ident, [$($objective:tt)*],
        $i:ident in [$($count:tt)*], [$($left:tt)*] $relation:tt
    ) => {
        model! {
            struct $name;
            param $p: Plant;
            var x[$j in 0..N] in $p.bound($j, -1.0)..=$p.bound($j, 1.0), start $p.dust[$j];
            var other[0..$p.padding];
            let $d[$j in 0..N] = x[$j] / $p.units[$j] - $p.centre[$j];
            let $w[$j in 0..N] = $($map)*;
            let $r[$j in 0..N] = sum($p.root[$j][k] * $w[k] for k in 0..N);
            minimize $p.objective_unit * (sum($p.gradient[$j] * $w[$j] for $j in 0..N) + $($objective)*);
            subject to
                row[$i in 0..$($count)*]: $p.row_units[$i] * sum($($left)* for $j in 0..N) $relation $p.row_units[$i] * $p.slacks[$i];
                again[$i in 0..$p.repeated]: 3 * $p.row_units[$i] * sum($($left)* for $j in 0..N) $relation 0;
                idle[limit in $p.idle_limit]: sum($d[..]) <= limit;
                chain[k in 0..$p.padding]: 2 * other[k] + atan(other[k]) == 1 + other[k / 2];
        }
    };
}

restated!(Linear, p, d[j], w = [d[j]], r, [0 * r[0]], i in [M], [p.normals[i][j] * w[j]] <=);
restated!(Quadratic, p, d[j], w = [d[j]], r, [sum(r[..]^2) / 10], i in [M], [p.normals[i][j] * w[j]] <=);
restated!(Hyperbolic, p, d[j], w = [d[j]], r, [sum(sqrt(1 + r[..]^2))], i in [M], [p.normals[i][j] * w[j]] <=);
restated!(Curved, p, d[j], w = [d[j]], r, [sum(r[..]^2) / 10], i in [M], [p.normals[i][j] * w[j] + w[j]^2 / 5] <=);
restated!(Equalities, p, d[j], w = [d[j]], r, [sum(r[..]^2 + r[..]^4 / 100)], i in [p.active], [p.normals[i][j] * w[j]] ==);
restated!(Wavy, p, d[j], w = [d[j] + sin(d[j]) / 2], r, [sum(r[..]^2) / 10], i in [M], [p.normals[i][j] * w[j]] <=);

#[derive(Debug, PartialEq)]
enum Outcome {
    Right,
    Admitted(String),
    False(String),
}

fn outcome(seed: u64) -> Outcome {
    let plant = Plant::new(seed);
    macro_rules! solved {
        ($model:ident) => {
            $model::new(plant.clone()).solve().map(|found| {
                let mut duals = found.duals.row.as_slice().to_vec();
                for (dual, again) in duals.iter_mut().zip(found.duals.again.as_slice()) {
                    *dual += 3.0 * again;
                }
                (
                    found.doubt().map(String::from),
                    found.point().to_vec(),
                    duals,
                )
            })
        };
    }
    let result = match plant.kind {
        Kind::Linear => solved!(Linear),
        Kind::Quadratic => solved!(Quadratic),
        Kind::Curved => solved!(Curved),
        Kind::Hyperbolic => solved!(Hyperbolic),
        Kind::Equalities => solved!(Equalities),
        Kind::Wavy => solved!(Wavy),
    };
    let (x, duals) = match result {
        Ok((None, x, duals)) => (x, duals),
        Ok((Some(doubt), ..)) => return Outcome::Admitted(doubt),
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Stalled) => {
            return Outcome::Admitted(error.to_string());
        }
        Err(error) => return Outcome::False(error.to_string()),
    };
    let offsets: Vec<f64> = (0..N)
        .map(|j| x[j] / plant.units[j] - plant.centre[j])
        .collect();
    let price_error = |(i, dual): (usize, &f64)| {
        dual * plant.row_units[i] / plant.objective_unit + plant.prices[i]
    };
    let price_errors: Vec<f64> = duals.iter().enumerate().map(price_error).collect();
    let growth = plant
        .centre
        .iter()
        .fold(1.0, |most, centre| (centre.abs() / FAR).max(most));
    let is_right = offsets
        .iter()
        .all(|offset| offset.abs() <= growth * POINT_ERROR)
        && price_errors
            .iter()
            .all(|error| error.abs() <= growth * PRICE_ERROR);
    if is_right {
        Outcome::Right
    } else {
        Outcome::False(format!(
            "off by {offsets:?}, and the prices by {price_errors:?}"
        ))
    }
}

proptest! {
    #![proptest_config(property(300))]

    #[test]
    fn no_claim_is_false(seed: u64) {
        let outcome = outcome(seed);
        prop_assert!(!matches!(outcome, Outcome::False(_)), "{outcome:?} for {:?}", Plant::new(seed));
    }
}

#[test]
fn convex_ones_are_confirmed() {
    for seed in (0..200).filter(|&seed| Plant::new(seed).kind != Kind::Wavy) {
        assert_eq!(outcome(seed), Outcome::Right, "{:?}", Plant::new(seed));
    }
}

#[test]
fn padded_ones_are_confirmed() {
    let is_chosen = |plant: Plant| plant.padding > 0 && plant.kind != Kind::Wavy;
    for seed in (0..).filter(|&seed| is_chosen(Plant::new(seed))).take(20) {
        assert_eq!(outcome(seed), Outcome::Right, "{:?}", Plant::new(seed));
    }
}

/// In these, the free minimum misses a row in small units by less than the row's tolerance.
#[test]
fn a_row_that_is_missed_within_its_tolerance_still_binds() {
    for seed in [484_180, 686_845] {
        assert_eq!(outcome(seed), Outcome::Right, "{:?}", Plant::new(seed));
    }
}

#[test]
#[ignore = "takes minutes: cargo test --release --test suite a_million -- --ignored --nocapture"]
fn a_million_claims() {
    let outcomes = (0..1_000_000_u64)
        .into_par_iter()
        .map(|seed| (seed, outcome(seed)));
    let others: Vec<_> = outcomes
        .filter(|(_, outcome)| *outcome != Outcome::Right)
        .collect();
    let (wrong, admitted): (Vec<_>, Vec<_>) = others
        .iter()
        .partition(|(_, outcome)| matches!(outcome, Outcome::False(_)));
    println!("{} unconfirmed, {} false", admitted.len(), wrong.len());
    assert!(wrong.is_empty(), "{wrong:#?}");
}
