//! Terms that vanish, die out or cancel, so that a poor point looks stationary.

use crate::support::*;
use optim::prelude::*;

/// The answer has this objective, to five digits, or is not called optimal.
#[track_caller]
fn true_or_unconfirmed<M: Model>(result: Result<Solution<M>, optim::Error>, best: f64, floor: f64) {
    match result {
        Ok(found) => {
            let is_right = (found.objective - best).abs() <= 1e-5 * best.abs() + floor;
            assert!(is_right || found.status != Status::Optimal, "{found}");
        }
        Err(error) => assert!(
            matches!(error.kind(), ErrorKind::Stalled | ErrorKind::Limit),
            "{error}"
        ),
    }
}

#[test]
fn a_product_of_roots_from_the_origin() {
    let three = model! {
        var input[0..3] >= 0;
        maximize 8 * prod(input[k]^0.25 for k in 0..3) - sum(input[..]);
    };
    near(optimal(three.solve()).objective, 16.0);
    let cube_root = model! {
        var x >= 0;
        var y >= 0;
        maximize 9 * cbrt(x * y) - x - y;
    };
    near(optimal(cube_root.solve()).objective, 27.0);
    let utility = model! {
        var food >= 0;
        var rent >= 0;
        maximize sqrt(food) * sqrt(rent);
        subject to
            food + 4 * rent <= 8;
    };
    near(optimal(utility.solve()).objective, 2.0);
    near(optimal(utility.solve_with(Sqp::default())).objective, 2.0);
}

#[test]
fn a_product_of_many_small_factors() {
    let shares = model! {
        var share[0..14] >= 0;
        maximize prod(share[k] for k in 0..14);
        subject to
            sum(share[..]) <= 0.14;
    };
    true_or_unconfirmed(shares.solve(), 1e-28, 0.0);
    let coin = model! { var p in 0..=1; maximize p^70 * (1 - p)^130; };
    true_or_unconfirmed(coin.solve(), 0.35_f64.powi(70) * 0.65_f64.powi(130), 0.0);
    let bells =
        model! { var mean; maximize prod(exp(-(y - mean)^2) for y in [3.0, 5.0, 7.0, 9.0, 11.0]); };
    true_or_unconfirmed(bells.solve(), (-40.0_f64).exp(), 0.0);
}

#[test]
fn a_fit_whose_exponential_has_died_out() {
    let charge = model! {
        var full, start 1;
        var tau, start 1;
        minimize sum((full * (1 - exp(-t / tau)) - 5 * (1 - exp(-t / 900)))^2 for t in [120, 300, 600, 1200, 2400]);
    };
    true_or_unconfirmed(charge.solve(), 0.0, 1e-9);
    let two_rates = model! {
        var a[0..2], start 1;
        var k[i in 0..2], start 1 + i;
        minimize sum((sum(a[i] * exp(-k[i] * 50 * t) for i in 0..2) - 3 * exp(-0.05 * t) - exp(-0.5 * t))^2 for t in 0..12);
    };
    true_or_unconfirmed(two_rates.solve(), 0.0, 1e-9);
    let step = model! {
        var top, start 1;
        var middle;
        minimize sum((top / (1 + exp(middle - t)) - 2 / (1 + exp(505 - t)))^2 for t in 500..512);
    };
    true_or_unconfirmed(step.solve(), 0.0, 1e-9);
}

#[test]
fn large_columns_that_cancel() {
    // The residuals ±1 alternate in pairs, and so are orthogonal to a constant and to t.
    let model = model! {
        var c, start 1;
        var metres, start 1;
        var feet, start 1;
        minimize sum((c + metres * 1e13 * t + feet * 3.28e13 * t - 5 - 2 * t - [1, -1, -1, 1][t % 4])^2 for t in 0..8);
    };
    true_or_unconfirmed(model.solve(), 8.0, 0.0);
}

#[test]
fn a_limit_that_is_never_reached_along_a_constraint() {
    let hyperbola =
        model! { var x >= 0, start 1; var y >= 0, start 1; minimize x; subject to x * y >= 1 + y; };
    let ratio = model! { var x >= 0.1, start 1; var y >= 0.1, start 1; minimize x; subject to 2 / x + 5 / y <= 1; };
    let decay = model! { var x; var y; minimize y; subject to y >= 2 + exp(-x); };
    true_or_unconfirmed(hyperbola.solve(), f64::NAN, 0.0);
    true_or_unconfirmed(ratio.solve(), f64::NAN, 0.0);
    true_or_unconfirmed(decay.solve(), f64::NAN, 0.0);
}

#[test]
fn a_trace_species_beside_far_rarer_ones() {
    let model = model! {
        var n[0..4] >= 0, start 0.25;
        minimize sum(n[i] * ([0.0, 22.0, 70.0, 140.0][i] + ln(n[i] / sum(n[..]))) for i in 0..4);
        subject to
            sum(n[..]) == 1;
    };
    within(model.solve().unwrap().vars.n[1] * 22f64.exp(), 1.0, 1e-3);
}

#[test]
fn a_product_of_many_small_factors_is_not_zero_at_its_maximum() {
    let model = model! {
        var x[0..12] >= 0;
        maximize prod(x[i] for i in 0..12);
        subject to sum(x[i] for i in 0..12) <= 0.12;
    };
    within(model.solve().unwrap().objective / 1e-24, 1.0, 1e-4);
}
