//! Models whose numbers are far from 1.

use crate::support::*;
use optim::prelude::*;

#[test]
fn a_weak_acid() {
    let model = model! {
        var h >= 0;
        var oh >= 0;
        var ha >= 0;
        var a >= 0;
        subject to
            h * oh == 1e-14;
            h * a == 6.2e-10 * ha;
            ha + a == 1;
            h == oh + a;
    };
    let found = model.solve().unwrap();
    within(found.vars.h * 1e5, 2.48997, 1e-4);
    within(found.vars.oh * found.vars.h * 1e14, 1.0, 1e-5);
}

#[test]
fn an_acid_from_a_start_of_ones() {
    let model = model! {
        var h >= 0, start 1;
        var oh >= 0, start 1;
        var ha >= 0, start 1;
        var a >= 0, start 1;
        subject to
            h * oh == 1e-14;
            h * a == 6.2e-10 * ha;
            ha + a == 2;
            h + 1 == oh + a;
    };
    let found = model.solve().unwrap();
    within(found.vars.h * 1e10, 6.2002, 1e-4);
}

#[test]
fn trace_species_come_out_to_several_digits() {
    let model = model! {
        var n[0..3] >= 0, start 0.3;
        minimize sum(n[i] * ([0.0, 23.0, 30.0][i] + ln(n[i])) for i in 0..3);
        subject to
            sum(n[i] for i in 0..3) == 1;
    };
    let found = optimal(model.solve());
    within(found.vars.n[1] * 23f64.exp(), 1.0, 1e-3);
    within(found.vars.n[2] * 30f64.exp(), 1.0, 1e-3);
}

#[test]
fn a_tiny_box() {
    let model = model! {
        var a >= 0;
        var b >= 0;
        var c >= 0;
        maximize a * b * c;
        subject to
            2 * (a * b + b * c + a * c) <= 6e-6;
    };
    let found = model.solve().unwrap();
    near(found.objective * 1e9, 1.0);
}

#[test]
fn a_linear_program_in_trillions() {
    let model = model! {
        var a >= 0;
        var b >= 0;
        maximize 2 * a + 3 * b;
        subject to
            c: a + b == 4e13 + 0.1;
            d: a + 3 * b <= 6e13;
    };
    let found = model.solve().unwrap();
    near(found.objective, 9e13);
    near(found.duals.d, 0.5);
}

#[test]
fn a_large_linear_program_in_billionths() {
    let model = model! {
        var x[0..3000] >= 0;
        maximize sum((1 + i % 2) * x[i] for i in 0..3000);
        subject to
            c[i in 0..1500]: x[2 * i] + x[2 * i + 1] <= 1e-9;
    };
    let found = model.solve().unwrap();
    near(found.objective * 1e9, 3000.0);
    near(found.duals.c[7], 2.0);
}

#[test]
fn a_small_disc_far_away() {
    let model = model! {
        var x;
        var y;
        minimize 3 * x + 4 * y;
        subject to
            r: (x - 5e6)^2 + (y + 7e6)^2 <= 1e-4;
    };
    let found = optimal(model.solve());
    within(found.vars.x - 5e6, -0.006, 1e-6);
    within(found.duals.r, -250.0, 1e-4);
}

#[test]
fn a_tiny_right_side_still_binds() {
    let model = model! {
        var d, start 1;
        maximize d;
        subject to
            exp(-d) >= 1e-30;
    };
    let found = model.solve().unwrap();
    near(found.vars.d, 1e30f64.ln());
}

#[test]
fn rows_whose_terms_vanish() {
    let model = model! {
        var x, start 1;
        var y, start 2;
        minimize x^2 + y^2;
        subject to
            sin(x) == 2 * y;
    };
    let found = optimal(model.solve());
    near(found.objective, 0.0);
}

#[test]
fn a_product_that_must_vanish() {
    let model = model! {
        var x >= 0;
        var y >= 0;
        minimize (x - 1)^2 + (y - 2)^2;
        subject to
            x * y == 0;
    };
    let found = model.solve().unwrap();
    near(found.objective, 1.0);
}

#[test]
fn the_feasibility_setting_decides_what_holds() {
    let model = model! { var x; minimize x; subject to x >= 1; x <= 0.9999; };
    fails(model.solve(), ErrorKind::Infeasible, &[]);
    let loosely = model
        .with(Settings::new().feasibility(1e-3))
        .solve()
        .unwrap();
    within(loosely.vars.x, 1.0, 2e-3);
    fails(
        model.with(Settings::new().feasibility(-1.0)).solve(),
        ErrorKind::InvalidModel,
        &["feasibility"],
    );
}
