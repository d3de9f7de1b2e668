//! Points that only look like minima, and limits that are never reached.

use crate::support::*;
use optim::prelude::*;

#[test]
fn a_fit_that_runs_off_to_a_line() {
    let model = model! {
        var v, start 1;
        var k >= 0, start 1;
        minimize sum((v * t / (k + t) - 2 * t - 0.01 * t^2)^2 for t in 1..10);
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn a_dying_exponential_beside_a_constant() {
    let model = model! {
        var x;
        var y >= 1;
        minimize exp(-x) + y^2;
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn a_dying_exponential_alone() {
    let model = model! {
        var x;
        minimize exp(x);
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn an_asymptote_of_a_constraint() {
    let model = model! {
        var x >= 0;
        var y >= 0;
        minimize y;
        subject to
            x * y >= 1;
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn a_saturating_ratio() {
    let model = model! {
        var x >= 0;
        maximize x / (1 + x);
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn separable_classes() {
    let model = model! {
        var w;
        var b;
        minimize sum(ln_1p(exp(-y * (w * t + b)))
            for (t, y) in [(1.0, -1.0), (2.0, -1.0), (3.0, 1.0), (5.0, 1.0)]);
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn an_endless_valley() {
    let model = model! {
        var x;
        var y;
        minimize x^2 + (x * y - 1)^2;
    };
    doubted(model.solve(), &["never reached"]);
}

#[test]
fn a_bound_makes_the_limit_attained() {
    let model = model! {
        var x in 0..=100;
        minimize exp(-x);
    };
    let found = optimal(model.solve());
    near(found.vars.x, 100.0);
}

#[test]
fn a_way_down_that_no_line_follows() {
    let model = model! {
        var x;
        var y;
        minimize (y - x^2) * (y - 2 * x^2) + x^6;
    };
    let found = model.solve().unwrap();
    assert!(found.objective < -1e-4, "{found}");
}

#[test]
fn a_monkey_saddle() {
    let model = model! {
        var x in -1..=1;
        var y in -1..=1;
        minimize x^3 - 3 * x * y^2;
    };
    let found = model.solve().unwrap();
    assert!(found.objective < -0.9, "{found}");
}

#[test]
fn a_level_face_is_optimal() {
    let model = model! {
        var x[0..3] >= 0;
        var f;
        minimize (x[0] + x[1] - 1)^2 + exp(x[2]);
        subject to
            f == x[0] - x[1];
    };
    let found = optimal(model.solve());
    near(found.objective, 1.0);
}
