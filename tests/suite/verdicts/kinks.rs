//! Norms, kinks inside other functions, and branches.

use crate::support::*;
use optim::prelude::*;

#[test]
fn a_sum_of_distances_whose_answer_is_a_site() {
    let model = model! {
        var x;
        var y;
        minimize 5 * hypot(x - 1, y - 2) + hypot(x - 4, y - 6) + hypot(x + 2, y - 6) + hypot(x, y);
    };
    let found = optimal(model.solve());
    within(found.objective, 10.0 + 5f64.sqrt(), 1e-6);
}

#[test]
fn a_sum_of_distances_that_starts_on_a_site() {
    let model = model! {
        var x;
        var y;
        minimize hypot(x, y) + hypot(x - 4, y) + hypot(x, y - 4) + hypot(x - 4, y - 4);
    };
    let found = optimal(model.solve());
    near(found.vars.x, 2.0);
}

#[test]
fn groups_that_vanish() {
    let model = model! {
        var w[0..6, 0..3];
        minimize sum((w[g, k] - (g + 1) * 0.1 * (k + 1))^2 for g in 0..6, k in 0..3) / 2
            + sum(sqrt(sum(w[g, k]^2 for k in 0..3)) for g in 0..6);
    };
    let found = model.solve().unwrap();
    let want: f64 = (1..=6)
        .map(|g| {
            let r = g as f64 * 0.1 * 14f64.sqrt();
            if r < 1.0 { r * r / 2.0 } else { r - 0.5 }
        })
        .sum();
    near(found.objective, want);
}

#[test]
fn total_variation_on_a_grid() {
    let model = model! {
        var u[0..20, 0..20];
        minimize sum((u[i, j] - (if i < 10 { 1 } else { 0 }))^2 for i in 0..20, j in 0..20) / 2
            + sum(hypot(u[i + 1, j] - u[i, j], u[i, j + 1] - u[i, j]) for i in 0..19, j in 0..19)
            + sum(abs(u[i + 1, 19] - u[i, 19]) + abs(u[19, i + 1] - u[19, i]) for i in 0..19);
    };
    let found = model.solve().unwrap();
    within(found.objective, 18.0, 1e-5);
}

#[test]
fn abs_inside_a_rising_function() {
    let model = model! {
        var x;
        var y;
        minimize exp(abs(x - 1) + abs(y + 2)) + 0.5 * x;
    };
    let found = optimal(model.solve());
    near(found.objective, 1.5);
}

#[test]
fn max_inside_a_logarithm() {
    let model = model! {
        var x, start 3;
        var y;
        minimize ln(1 + max(x^2 + y^2, (x - 2)^2 + y^2));
    };
    let found = model.solve().unwrap();
    near(found.objective, 2f64.ln());
}

#[test]
fn a_squared_sum_of_magnitudes() {
    let model = model! {
        var x[0..30];
        minimize sum(abs(x[i]) for i in 0..30)^2
            + sum((x[i] - (if i == 0 { 4 } else { 1 }))^2 for i in 0..30);
    };
    let found = model.solve().unwrap();
    near(found.objective, 8.0 + 29.0);
}

#[test]
fn tariffs_in_bands() {
    let model = model! {
        var a[0..60] in 0..=10;
        minimize sum(if a[i] <= 4 { (1 + i / 100) * a[i] }
            else if a[i] <= 7 { (1 + i / 100) * 4 + 3 * (a[i] - 4) }
            else { (1 + i / 100) * 4 + 9 + 8 * (a[i] - 7) } for i in 0..60);
        subject to
            demand: sum(a[i] for i in 0..60) == 122;
    };
    let found = model.solve().unwrap();
    within(found.objective, 4.0 * (30.0 + 4.35) + 2.6, 1e-6);
    within(found.duals.demand, 1.3, 1e-4);
}

#[test]
fn hubers_loss_as_a_branch() {
    let model = model! {
        var m;
        minimize sum(if abs(m - y) <= 1 { (m - y)^2 / 2 } else { abs(m - y) - 0.5 }
            for y in [1.0, 1.5, 2.0, 30.0, -20.0]);
    };
    let found = optimal(model.solve());
    near(found.vars.m, 1.5);
}

#[test]
fn a_least_gap() {
    let model = model! {
        var x[0..4] in 0..=3;
        maximize min(abs(x[i] - x[j]) for i in 0..4, j in 0..i);
    };
    let found = model.solve().unwrap();
    near(found.objective, 1.0);
}

#[test]
fn equations_with_abs() {
    let model = model! {
        var x[0..20];
        subject to
            e[i in 0..20]: 3 * x[i] - abs(x[(i + 1) % 20]) == (if i % 2 == 0 { 3 } else { -1 });
    };
    let found = model.solve().unwrap();
    near(found.vars.x[0], 1.0);
    near(found.vars.x[1], 0.0);
}

#[test]
fn pipes_with_signed_flows() {
    let model = model! {
        var q[0..3];
        var h;
        subject to
            a: 10 - h == 2 * q[0] * abs(q[0]);
            b: h - 2 == 2 * q[1] * abs(q[1]);
            c: h - 6 == q[2] * abs(q[2]);
            q[0] == q[1] + q[2];
    };
    let found = model.solve().unwrap();
    within(found.vars.h, 6.0, 1e-6);
}

#[test]
fn a_branch_in_many_equalities() {
    let model = model! {
        var p[0..168] in -1..=1;
        var e[0..=168] in 0..=2;
        minimize sum((2 + sin(i)) * p[i] for i in 0..168);
        subject to
            e[0] == 0;
            store[i in 0..168]: e[i + 1] == e[i] + (if p[i] > 0 { 0.9 * p[i] } else { p[i] / 0.9 });
    };
    let found = model.solve().unwrap();
    let lp = model! {
        var c[0..168] in 0..=1;
        var d[0..168] in 0..=1;
        var e[0..=168] in 0..=2;
        minimize sum((2 + sin(i)) * (c[i] - d[i]) for i in 0..168);
        subject to
            e[0] == 0;
            s[i in 0..168]: e[i + 1] == e[i] + 0.9 * c[i] - d[i] / 0.9;
    };
    let lp = optimal(lp.solve());
    within(found.objective, lp.objective, 1e-5);
}
