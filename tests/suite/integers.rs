//! Integer variables, against enumeration.

use crate::support::{Numbers, fails, near};
use optim::ampl::NlModel;
use optim::prelude::*;

model! {
    /// Linear, convex or neither, by its data.
    struct Small;
    param c: Vec<f64>;
    param bend: f64;
    param twist: f64;
    var n[0..3] in -2..=3, integer;
    var b[0..4], binary;
    var y in 0..=4;
    let linear[r in 0..4] = sum(c[7 * r + j] * n[j] for j in 0..3) + sum(c[7 * r + 3 + j] * b[j] for j in 0..4);
    minimize linear[0] + y + bend * (n[0] - n[1] / 2 - 0.3)^2 + twist * (n[0] * n[2] * b[0] - b[1] * b[2] * b[3] + sin(n[1]));
    subject to
        first: linear[1] <= c[28];
        second: linear[2] + twist * n[1] * n[2] >= c[29];
        covered: y >= linear[3] + bend * n[2]^2;
}

#[test]
fn small_random_models_agree_with_enumeration() {
    let mut numbers = Numbers(3);
    let mut feasible = 0;
    for _ in 0..150 {
        let step = numbers.pick(&[1.0, 0.37]);
        let c: Vec<f64> = (0..30)
            .map(|_| step * (numbers.index(19) as f64 - 9.0))
            .collect();
        let (bend, twist) = (numbers.pick(&[0.0, 1.5]), numbers.pick(&[0.0, 0.0, 2.0]));
        let mut least = f64::INFINITY;
        for code in 0..216 * 16 {
            let n = [code % 6, code / 6 % 6, code / 36 % 6].map(|digit| f64::from(digit - 2));
            let b = [0, 1, 2, 3].map(|bit| f64::from(((code / 216) >> bit) & 1));
            let linear = |r: usize| {
                n.iter()
                    .chain(&b)
                    .zip(&c[7 * r..])
                    .map(|(x, c)| x * c)
                    .sum::<f64>()
            };
            let y = (linear(3) + bend * n[2] * n[2]).max(0.0);
            if y <= 4.0 + 1e-9
                && linear(1) <= c[28] + 1e-9
                && linear(2) + twist * n[1] * n[2] >= c[29] - 1e-9
            {
                let twisted = n[0] * n[2] * b[0] - b[1] * b[2] * b[3] + n[1].sin();
                least = least.min(
                    linear(0) + y + bend * (n[0] - n[1] / 2.0 - 0.3).powi(2) + twist * twisted,
                );
            }
        }
        match Small::new(c.clone(), bend, twist).solve() {
            Ok(best) => {
                let is_right = (best.objective - least).abs() <= 1e-4 * least.abs() + 2e-6;
                assert!(
                    best.is_global() && is_right && best.bound().unwrap() <= least + 1e-9,
                    "{c:?} {least} {best}"
                );
                assert!(best.point()[..7].iter().all(|x| x.fract() == 0.0));
                feasible += 1;
            }
            Err(error) => assert!(
                error.kind() == ErrorKind::Infeasible && least.is_infinite(),
                "{c:?} {least} {error}"
            ),
        }
    }
    assert!(feasible > 100);
}

model! {
    struct Depot;
    param demand: f64;
    var open, binary;
    var trucks in 0.5..=9.5, integer, start 3;
    var ship >= 0;
    minimize 50 * open + (trucks - 2.4)^2 + (ship - 1)^2;
    subject to
        need: ship >= demand;
        only_if_open: ship <= 1e9 * open;
}

#[test]
fn a_huge_coefficient_lets_nothing_through_and_prices_hold_the_integers() {
    let mut model = Depot::new(3.0);
    let best = model.solve().unwrap();
    assert_eq!((best.vars.open, best.vars.trucks), (1.0, 2.0));
    near(best.duals.need, 4.0);
    let slopes = model.sensitivity(&best, |own| &mut own.demand).unwrap();
    near(slopes.vars.ship, 1.0);
    near(slopes.vars.trucks, 0.0);
}

#[test]
fn integers_are_shown_saved_and_written() {
    let model = Depot::new(3.0);
    let description = model.describe().unwrap();
    assert!(
        description.to_string().contains("var open, binary")
            && description.to_latex().contains(r"\in \{0, 1\}")
    );
    let best = model.solve().unwrap();
    assert!(best.to_string().contains("trucks (integer)"));
    let from_json: Solution<Depot> =
        serde_json::from_str(&serde_json::to_string(&best).unwrap()).unwrap();
    let from_bytes: Solution<Depot> =
        postcard::from_bytes(&postcard::to_allocvec(&best).unwrap()).unwrap();
    for again in [from_json, from_bytes] {
        assert_eq!(
            (again.bound(), again.to_string()),
            (best.bound(), best.to_string())
        );
    }
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("depot.nl");
    model.write_nl(&path).unwrap();
    near(
        NlModel::open(&path).unwrap().solve().unwrap().objective,
        54.16,
    );
}

#[test]
fn a_long_product_is_closed_in_few_nodes() {
    let model = model! {
        var n[0..12] in 1..=9, integer;
        minimize sum(n[..]);
        subject to prod(n[i]^0.08 for i in 0..12) >= 3;
    };
    // The product must reach 3^12.5, which takes two fours among the threes.
    let best = model
        .with(Settings::new().max_iterations(2_000))
        .solve()
        .unwrap();
    assert!(best.is_global() && best.objective == 38.0, "{best}");
}

#[test]
fn failures_are_explained() {
    fn locally(model: &impl Model) -> Result<f64, optim::Error> {
        Ok(model.solve_with(Cobyla::default())?.objective)
    }
    fails(
        locally(&Depot::new(3.0)),
        ErrorKind::InvalidModel,
        &["integer"],
    );
    fails(
        model! { var crates in 2.2..=2.8, integer; minimize crates; }.solve(),
        ErrorKind::InvalidModel,
        &["crates"],
    );
    let parity = model! { var x, integer; var y, integer; subject to odd: 2 * x + 4 * y == 701; idle: x >= y; };
    assert_eq!(
        fails(parity.solve(), ErrorKind::Infeasible, &["whole"]).culprits(),
        ["odd"]
    );
    fails(
        model! { var n >= 0, integer; var x; maximize n; subject to x == 2 * n; }.solve(),
        ErrorKind::Unbounded,
        &[],
    );
}
