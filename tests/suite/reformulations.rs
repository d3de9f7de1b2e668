//! Exact reformulations, none of which may show in a result.

use crate::support::*;
use optim::prelude::*;

#[test]
fn kinks_in_convex_position_are_solved_exactly() {
    let median =
        optimal(model! { var m; minimize sum(abs(m - y) for y in [1, 2, 7, 9, 40]); }.solve());
    assert!(median.point().len() == 1 && median.to_string().lines().count() < 7);
    near(median.vars.m, 7.0);
    let maximin = optimal(model! { var x; maximize min(x, 4 - x, 3) - abs(x - 2) / 2; }.solve());
    near(maximin.objective, 2.0);
    let nested = model! { var x; var y; let miss[k in 0..2] = abs(x + k * y - 1 - k); minimize max(miss[k] + k * max(y, 0) for k in 0..2); };
    near(optimal(nested.solve()).objective, 0.5);
    let hinge = model! { var w; minimize w^2 + sum(max(0, 1 - a * w) for a in [1, 2, 4]); };
    near(optimal(hinge.solve()).vars.w, 0.5);
}

#[test]
fn a_kink_in_a_constraint_keeps_its_name_and_price() {
    let diamond = model! { var x; var y; maximize 2 * x + y; subject to budget: abs(x) + abs(y) <= 3; floor: min(x, y) >= -5; };
    let best = optimal(diamond.solve());
    near(best.objective, 6.0);
    near(best.duals.budget, 2.0);
    near(
        optimal(diamond.with(Settings::new().warm_start(&best)).solve()).objective,
        6.0,
    );
}

#[test]
fn kinks_out_of_convex_position_keep_their_meaning() {
    near(
        optimal(model! { var x in -1..=3, start 0.5; maximize abs(x); }.solve()).objective,
        3.0,
    );
    near(
        optimal(model! { var x, start 0.5; minimize x^2; subject to abs(x) >= 2; }.solve())
            .objective,
        4.0,
    );
    near(
        optimal(model! { var x, start 0.5; minimize (x - 5)^2; subject to abs(x) == 2; }.solve())
            .objective,
        9.0,
    );
    // Only the data say which of these two is convex.
    let weighted = model! { param weights: [f64; 2] = [1.0, -1.0]; var x[0..2] in -1..=2, start 0.5; minimize sum(weights[i] * abs(x[i]) for i in 0..2); };
    near(optimal(weighted.solve()).objective, -2.0);
}

/// Dense blocks of this side would be refused, at five billion entries.
const LONG: usize = 100_000;

#[test]
fn a_function_of_a_long_sum_stays_sparse() {
    let model = model! { var x[0..LONG]; minimize sum((x[i] - 1)^2 for i in 0..LONG) + sum(x[i] for i in 0..LONG)^2 / LONG; };
    let best = optimal(model.solve());
    assert_eq!(best.point().len(), LONG);
    near(best.vars.x[17], 0.5);
    near(optimal(model.solve_with(Lbfgs::default())).vars.x[17], 0.5);
    fails(
        model.solve_with(Newton::default()),
        ErrorKind::TooLarge,
        &["Hessian"],
    );
}

#[test]
fn a_long_sum_in_many_rows_and_one_dense_row_stay_sparse() {
    const N: usize = 20_000;
    let shares = model! {
        var x[0..N] >= 0;
        let total = sum(x[i] for i in 0..N);
        minimize sum((x[i] - 1 - i % 2)^2 for i in 0..N);
        subject to
            even[i in 0..N]: N * x[i] <= 1.25 * total;
            all: total <= N;
    };
    let best = optimal(shares.solve());
    near(best.vars.x[1], 1.25);
    assert_eq!(best.duals.even.len(), N);
    let norm = model! { var x[0..N], start 1; maximize sum(x[i] for i in 0..N); subject to sqrt(sum(x[i]^2 for i in 0..N)) <= 2; };
    near(optimal(norm.solve()).objective, 2.0 * (N as f64).sqrt());
}

#[test]
fn fixed_variables_and_dependent_equalities_do_no_harm() {
    for n in [4, 400] {
        let model = model! {
            param n: usize;
            var x[0..n];
            var zero in 0..=0;
            var two in 2..=2;
            minimize sum((x[i] - i)^2 for i in 0..n) + sqrt(zero) + two^2;
            subject to
                chain[i in 1..n]: x[i] == x[i - 1];
                again[i in 2..n]: x[i] == x[i - 2];
                idle: two == 2;
        };
        let best = optimal(model.solve());
        near(best.vars.x[0], (n - 1) as f64 / 2.0);
        assert_eq!((best.vars.zero, best.vars.two), (0.0, 2.0));
    }
    near(
        optimal(model! { var x in 3..=3; minimize x^2; }.solve())
            .bound_duals
            .x,
        6.0,
    );
}
