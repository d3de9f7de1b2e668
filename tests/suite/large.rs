//! Large models of the kinds on which an interior-point method crawls, stalls or misses the last
//! digits.

use crate::support::*;
use optim::prelude::*;

#[track_caller]
fn within_iterations<M: Model>(model: M, most: usize) -> Solution<M> {
    let found = optimal(model.solve());
    assert!(found.stats.iterations <= most, "{found}");
    found
}

#[test]
fn a_square_system_takes_newtons_steps() {
    // The solution of u'' = 6u² with these ends is 1 / (1 + t)².
    let model = model! {
        var u[0..=800], start 1;
        subject to
            u[0] == 1;
            u[800] == 0.25;
            bends[i in 1..800]: (u[i - 1] - 2 * u[i] + u[i + 1]) * 800^2 == 6 * u[i]^2;
    };
    within(within_iterations(model, 8).vars.u[400], 1.0 / 2.25, 1e-5);
}

#[test]
fn double_wells_from_a_tiny_start() {
    let model = model! {
        var x[i in 0..600], start 1e-7 * (i + 1);
        let window[i in 0..600] = sum(x[j] for j in i..(i + 6).min(600));
        minimize sum((window[i]^2 - 9)^2 - 81 + window[i]^2 * 2 for i in 0..600);
    };
    near(within_iterations(model, 100).objective, -64.0 * 600.0);
}

#[test]
fn many_dense_rows() {
    // The smallest ball around the 150 unit vectors.
    let model = model! {
        var centre[0..150];
        var square;
        minimize square;
        subject to
            holds[i in 0..150]: sum((centre[j] - (if i == j { 1 } else { 0 }))^2 for j in 0..150) <= square;
    };
    near(within_iterations(model, 25).objective, 1.0 - 1.0 / 150.0);
}

#[test]
fn rows_that_need_huge_multipliers() {
    // The convex sequence that is nearest to a concave one is its line of best fit.
    let model = model! {
        var x[0..=400];
        minimize sum((x[i] - i / 400 * (1 - i / 400))^2 for i in 0..=400);
        subject to
            convex[i in 1..400]: x[i - 1] - 2 * x[i] + x[i + 1] >= 0;
    };
    let mean = (0..=400)
        .map(|i| f64::from(i * (400 - i)) / 160_000.0)
        .sum::<f64>()
        / 401.0;
    within(within_iterations(model, 60).vars.x[100], mean, 1e-5);
}

#[test]
fn nearly_dependent_rows_hold_to_the_last_digits() {
    // Each pair of rows differs only in its last term, which must therefore be 1.
    let model = model! {
        var a[0..300];
        var b[0..300];
        var c[0..300];
        minimize sum((a[i] - a[(i + 1) % 300] - 1)^2 + b[i]^2 + a[i]^2 + 1e3 * c[i]^2 for i in 0..300);
        subject to
            first[i in 0..300]: 100 * (a[i] - b[i]) == 0;
            second[i in 0..300]: 100 * (a[i] - b[i]) + 2e-5 * c[i] == 2e-5;
    };
    near(within_iterations(model, 40).objective, 300.0 * 1001.0);
}

#[test]
fn a_long_crawl_ends_with_an_answer() {
    let model = model! {
        var x[0..400], start -1;
        minimize (x[0] - 1)^2 + 100 * sum((x[i] - x[i - 1]^2)^2 for i in 1..400);
    };
    let found = model.solve().unwrap();
    assert!(
        found.objective < 1e-4 && found.stats.iterations < 400,
        "{found}"
    );
}
