//! Ill-conditioned fits, and fits whose default start lies on a plateau.

use crate::support::*;
use optim::prelude::*;

#[test]
fn a_cubic_in_calendar_years() {
    let model = model! {
        var c[0..4];
        minimize sum((c[0] + c[1] * t + c[2] * t^2 + c[3] * t^3
            - (5 + 0.3 * (t - 2010) - 0.02 * (t - 2010)^2 + 0.001 * (t - 2010)^3))^2
            for t in 2000..2021);
    };
    let found = optimal(model.solve());
    within(found.vars.c[3] * 1e3, 1.0, 1e-4);
}

#[test]
fn a_noisy_line_through_timestamps() {
    let model = model! {
        var slope;
        var offset;
        minimize sum((slope * (1.7e9 + 60 * k) + offset - (20 - k / 10 + 0.1 * cos(PI * k)))^2
            for k in 0..=20);
    };
    let found = optimal(model.solve());
    within(found.vars.slope * 600.0, -1.0, 1e-4);
}

#[test]
fn levenberg_marquardt_does_not_square_the_condition() {
    let model = model! {
        var slope;
        var offset;
        minimize sum((slope * (1.7e9 + k) + offset - (20 - k / 10))^2 for k in 0..20);
    };
    let found = model.solve_with(LevenbergMarquardt::default()).unwrap();
    within(found.vars.slope, -0.1, 1e-5);
}

#[test]
fn timestamps_in_milliseconds() {
    let model = model! {
        var slope;
        var offset;
        minimize sum((slope * (1.7e12 + 100 * k) + offset - (20 - k / 10))^2 for k in 0..20);
    };
    let found = model.solve().unwrap();
    within(found.vars.slope * 1e3, -1.0, 1e-3);
}

#[test]
fn timestamps_with_a_constraint() {
    let model = model! {
        var slope;
        var offset;
        minimize sum((slope * (1.7e9 + k) + offset - (20 - k / 10))^2 for k in 0..20);
        subject to
            slope * 1.7e9 + offset <= 25;
    };
    let found = model.solve().unwrap();
    within(found.vars.slope, -0.1, 1e-3);
}

#[test]
fn timestamps_by_least_deviations() {
    let model = model! {
        var slope;
        var offset;
        minimize sum(abs(slope * (1.7e9 + k) + offset - (20 - k / 10)) for k in 0..20);
    };
    let found = model.solve().unwrap();
    within(found.vars.slope, -0.1, 1e-3);
}

#[test]
fn timestamps_by_a_robust_loss() {
    let model = model! {
        var slope;
        var offset;
        minimize sum(ln(cosh(slope * (1.7e9 + k) + offset - (20 - k / 10))) for k in 0..20);
    };
    let found = model.solve().unwrap();
    within(found.vars.slope, -0.1, 1e-3);
}

#[test]
fn a_peak_far_from_the_start() {
    let model = model! {
        var a;
        var c;
        var w, start 1;
        minimize sum((a * exp(-((t - c) / w)^2) - 3 * exp(-((t - 520) / 8)^2))^2 for t in 480..560);
    };
    within(optimal(model.solve()).vars.c, 520.0, 1e-5);
}

#[test]
fn a_rate_law_with_a_huge_factor() {
    let model = model! {
        var a;
        var e;
        minimize sum((a * exp(-e / (8.314 * (300 + 10 * k)))
            - 1e13 * exp(-90000 / (8.314 * (300 + 10 * k))))^2 for k in 0..10);
    };
    let found = model.solve().unwrap();
    within(found.vars.e, 90000.0, 1e-5);
}

#[test]
fn a_diode_with_a_tiny_factor() {
    let model = model! {
        var i0;
        var n, start 1;
        minimize sum((i0 * exp_m1(k * 0.05 / (n * 0.02585))
            - 1e-12 * exp_m1(k * 0.05 / (1.5 * 0.02585)))^2 for k in 1..=14);
    };
    let found = optimal(model.solve());
    within(found.vars.n, 1.5, 1e-5);
}

#[test]
fn growth_in_calendar_years() {
    let model = model! {
        var a;
        var b;
        minimize sum((a * exp(b * t) - 300 * exp(0.05 * (t - 2015)) - cos(PI * t))^2
            for t in 2010..2021);
    };
    let found = optimal(model.solve());
    within(found.vars.b, 0.05, 1e-3);
}

#[test]
fn a_logistic_curve_in_calendar_years() {
    let model = model! {
        var k;
        var r;
        var m;
        minimize sum((k / (1 + exp(-r * (t - m))) - 900 / (1 + exp(-0.4 * (t - 2010))))^2
            for t in 2000..2021);
    };
    within(optimal(model.solve()).vars.r, 0.4, 1e-4);
}

#[test]
fn a_redundant_parameter_is_no_fault() {
    let model = model! {
        var a, start 1;
        var b, start 1;
        var c;
        minimize sum((a * b * exp(c * t) - 2 * exp(0.1 * t) - 0.1 * cos(PI * t))^2 for t in 0..10);
    };
    let found = optimal(model.solve());
    within(found.vars.c, 0.098, 1e-3);
}

#[test]
fn a_bent_valley_far_from_the_origin() {
    let model = model! {
        var x;
        var y;
        minimize 1e-6 * (100 * (y - 1e7 - (x - 1e7)^2)^2 + (1e7 + 1 - x)^2);
    };
    within(optimal(model.solve()).vars.x - 1e7, 1.0, 1e-4);
}
