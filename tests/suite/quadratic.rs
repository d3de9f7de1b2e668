//! Linear and convex quadratic programs: presolve's prices, and planted degenerate optima.

use crate::support::*;
use optim::prelude::*;

/// Its terms and its limits.
type Row = (Vec<(usize, f64)>, f64, f64);

#[test]
fn rows_that_presolve_removes_get_their_prices_back() {
    let model = model! {
        var x; var y; var a >= 0; var b >= 0; var z;
        minimize (x - 5)^2 + (y - 5)^2 - 3 * a - b + (z - 4)^2;
        subject to
            single: 2 * z <= 2;
            forcing: a + 2 * b <= 0;
            loose: x + y <= 6;
            tight: -3 * x - 3 * y >= -12;
    };
    let best = optimal(model.solve());
    assert_eq!(best.stats.methods, ["PredictorCorrector"]);
    near(best.objective, 27.0);
    near(best.duals.single, -3.0);
    near(best.duals.forcing, -3.0);
    near(best.duals.loose, 0.0);
    near(best.duals.tight, 2.0);
}

#[test]
fn a_conflict_that_presolve_meets_is_still_explained() {
    let model = model! { var x >= 0; var y >= 0; minimize x + y; subject to few: x + y <= 1; many: 2 * x + 2 * y >= 3; };
    fails(model.solve(), ErrorKind::Infeasible, &["few", "many"]);
}

/// Each row's entries and limits, and each variable's cost and curvature.
#[derive(Default)]
struct Data {
    rows: Vec<Row>,
    costs: Vec<(f64, f64)>,
}

/// A program in random units, and its least value. Many of its variables, slacks and multipliers are
/// zero, and some rows are sums of others or leave no interior.
fn planted(seed: u64) -> (Data, f64) {
    let mut numbers = Numbers(seed);
    let n = numbers.pick(&[30, 120, 300]);
    let decades = numbers.pick(&[0.0, 1.0, 2.0]);
    let mut size =
        |chance: f64| f64::from(numbers.next() < chance) * 10.0_f64.powf(1.5 * numbers.next());
    let x: Vec<f64> = (0..n).map(|_| size(-0.3)).collect();
    let mut gradient: Vec<f64> = x.iter().map(|&x| f64::from(x == 0.0) * size(0.5)).collect();
    let units: Vec<f64> = (0..n)
        .map(|_| 10.0_f64.powf(decades * numbers.next()))
        .collect();
    let mut data = Data::default();
    let mut earlier: Vec<Vec<(usize, f64)>> = Vec::new();
    for row in 0..2 * n / 3 {
        let centre = numbers.index(n);
        let mut entries: Vec<(usize, f64)> = (0..4)
            .map(|_| ((centre + numbers.index(20)) % n, numbers.next()))
            .collect();
        match row % 16 {
            14 => {
                entries = [
                    &earlier[numbers.index(row)][..],
                    &earlier[numbers.index(row)],
                ]
                .concat()
            }
            15 => {
                entries = entries
                    .iter()
                    .filter(|(j, _)| x[*j] == 0.0)
                    .map(|&(j, _)| (j, 1.0))
                    .collect()
            }
            _ => {}
        }
        let value: f64 = entries.iter().map(|&(j, entry)| entry * x[j]).sum();
        let (lower, slack, price) = numbers.pick(&[
            (value, 0.0, -2.0),
            (value, 0.0, 0.0),
            (f64::NEG_INFINITY, 0.0, 3.0),
            (f64::NEG_INFINITY, 0.0, 0.0),
            (f64::NEG_INFINITY, 1.0, 0.0),
        ]);
        for &(j, entry) in &entries {
            gradient[j] -= price * entry;
        }
        data.rows.push((
            entries
                .iter()
                .map(|&(j, entry)| (j, entry / units[j]))
                .collect(),
            lower,
            value + slack,
        ));
        earlier.push(entries);
    }
    let mut least = 0.0;
    for j in 0..n {
        let curvature = f64::from(seed.is_multiple_of(2) && j % 7 == 0);
        let cost = gradient[j] - 2.0 * curvature * x[j];
        least += (cost + curvature * x[j]) * x[j];
        data.costs
            .push((cost / units[j], curvature / units[j].powi(2)));
    }
    (data, least)
}

#[test]
fn degenerate_programs_are_solved_and_confirmed() {
    for seed in 0..40 {
        let (data, least) = planted(seed);
        let model = model! {
            param data: Data;
            var x[0..data.costs.len()] >= 0;
            minimize sum(cost * x[j] + curvature * x[j]^2 for (j, &(cost, curvature)) in data.costs.iter().enumerate());
            subject to row[(entries, lower, upper) in &data.rows]: lower <= sum(entry * x[j] for &(j, entry) in entries) <= upper;
        };
        within(optimal(model.solve()).objective, least, 1e-7);
    }
}

#[test]
fn a_huge_penalty_hides_no_small_cost() {
    for penalty in [1e8, 1e14] {
        let model = model! {
            param penalty: f64;
            var made[0..220] in 0..=10;
            var short >= 0;
            minimize sum((5 + i / 100) * made[i] for i in 0..220) + penalty * short;
            subject to sum(made[..]) + short == 1005;
        };
        near(optimal(model.solve()).objective, 5_000.0 + 495.0 + 30.0);
    }
}
