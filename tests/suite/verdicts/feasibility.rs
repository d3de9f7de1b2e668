//! `Infeasible` is said only when it is earned.

use crate::support::*;
use optim::prelude::*;

#[test]
fn points_in_a_square() {
    let model = model! {
        var x[0..5] in 0..=1;
        var y[0..5] in 0..=1;
        var d >= 0;
        maximize d;
        subject to
            a[i in 0..5, j in 0..i]: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= d^2;
    };
    let found = model.solve().unwrap();
    assert!(found.objective > 0.5, "{}", found.objective);
}

#[test]
fn points_apart_by_hypot() {
    let model = model! {
        var x[0..4] in 0..=1;
        var y[0..4] in 0..=1;
        var d;
        maximize d;
        subject to
            a[i in 0..4, j in 0..i]: hypot(x[i] - x[j], y[i] - y[j]) >= d;
    };
    let found = model.solve().unwrap();
    assert!(found.objective > 0.5, "{}", found.objective);
}

#[test]
fn circles_in_a_circle() {
    let model = model! {
        var x[0..6];
        var y[0..6];
        var r >= 0;
        minimize r;
        subject to
            a[i in 0..6, j in 0..i]: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= 4;
            b[i in 0..6]: x[i]^2 + y[i]^2 <= r^2;
    };
    let found = model.solve().unwrap();
    within(found.objective, 2.0, 1e-5);
}

#[test]
fn many_points_a_unit_apart() {
    let model = model! {
        var x[0..30] in 0..=100;
        minimize sum(x[i] for i in 0..30);
        subject to
            apart[i in 0..30, j in 0..i]: (x[i] - x[j])^2 >= 1;
    };
    let found = model.solve().unwrap();
    near(found.objective, 435.0);
}

#[test]
fn a_large_symmetric_start() {
    let model = model! {
        var x[0..25] in 0..=1;
        var d >= 0;
        maximize d;
        subject to
            apart[i in 0..25, j in 0..i]: (x[i] - x[j])^2 >= d^2;
    };
    let found = model.solve().unwrap();
    near(found.objective * 24.0, 1.0);
}

#[test]
fn charges_that_start_at_one_point() {
    let model = model! {
        var p[0..4, 0..3];
        minimize sum(1 / sqrt(sum((p[i, k] - p[j, k])^2 for k in 0..3)) for i in 0..4, j in 0..i);
        subject to
            s[i in 0..4]: sum(p[i, k]^2 for k in 0..3) == 1;
    };
    let found = model.solve().unwrap();
    near(found.objective, 3.674234614);
}

#[test]
fn a_narrow_region_far_away() {
    let model = model! {
        var x;
        minimize x;
        subject to
            exp(-((x - 500) / 2)^2) >= 0.5;
    };
    let found = model.solve().unwrap();
    near(found.vars.x, 500.0 - 2.0 * 2f64.ln().sqrt());
}

#[test]
fn a_row_that_is_flat_at_the_start() {
    let model = model! {
        var x;
        minimize x;
        subject to
            1 / (1 + exp(-(x - 80))) >= 0.9;
    };
    let found = model.solve().unwrap();
    near(found.vars.x, 80.0 + 9f64.ln());
}

#[test]
fn a_tiny_linear_contradiction_is_proved() {
    let model = model! {
        var x, start 1;
        var y, start 1;
        minimize x^2 + y^2;
        subject to
            least: x + y >= 3e-9;
            most: x + y <= 1e-9;
    };
    let error = fails(
        model.solve(),
        ErrorKind::Infeasible,
        &["`least`", "`most`", "linear"],
    );
    assert!(!error.to_string().contains("local"), "{error}");
}

#[test]
fn tiny_discs_that_do_not_meet() {
    let model = model! {
        var x;
        var y;
        minimize x;
        subject to
            x^2 + y^2 <= 1e-16;
            (x - 3e-8)^2 + y^2 <= 1e-16;
    };
    assert_eq!(model.solve().unwrap_err().kind(), ErrorKind::Infeasible);
}

#[test]
fn a_ray_does_not_make_an_empty_set_unbounded() {
    let model = model! {
        var x;
        var y;
        var z;
        minimize z + x - y;
        subject to
            x + y >= 3;
            x + y <= 1;
    };
    assert_eq!(model.solve().unwrap_err().kind(), ErrorKind::Infeasible);
}

#[test]
fn a_slight_violation_does_not_make_a_model_unbounded() {
    let model = model! { var x; var y; minimize x * y; subject to x >= 0; y >= 0; };
    near(model.solve().unwrap().objective, 0.0);
    let model = model! { var x; var y; minimize x * (y - 1); subject to x >= 0; y >= 1; };
    near(model.solve().unwrap().objective, 0.0);
}
