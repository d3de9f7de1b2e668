//! Bad data give an error in the model's names, and never a panic.

use crate::support::*;
use optim::nalgebra::DMatrix;
use optim::prelude::*;

#[track_caller]
fn invalid(model: impl Model, words: &[&str]) {
    fails(model.solve(), ErrorKind::InvalidModel, words);
}

#[test]
fn indices_are_checked() {
    invalid(
        model! { param n: usize = 3; var x[0..n]; subject to rise[i in 0..n]: x[i] >= x[i - 1]; },
        &["rise[0]", "`x`", "i - 1"],
    );
    invalid(
        model! { param n: usize = 3; var x[1..=n, 0..2]; minimize sum(x[i + 1, j] for i in 1..=n, j in 0..2); },
        &["objective at i = 3, j = 0", "[4, 0]", "1..4, 0..2"],
    );
    invalid(
        model! { param y: Vec<f64> = vec![1.0]; var x[i in 0..2] >= y[i]; minimize x[0]; },
        &["`x[1]`", "`y`", "length is 1"],
    );
    invalid(
        model! { param y: Vec<Vec<f64>> = vec![vec![]]; var x; subject to x >= y[0][2]; },
        &["constraint 1", "`y[0]`"],
    );
    invalid(
        model! { param a: DMatrix<f64> = DMatrix::zeros(2, 2); var x; subject to row[i in 0..3]: a[(i, 0)] * x <= 1; },
        &["row[2]", "2 by 2"],
    );
    invalid(
        model! { var x[i in 0..3], start [1, 2][i]; minimize x[0]; },
        &["x[2]", "length is 2"],
    );
    invalid(
        model! { param y: Vec<f64> = vec![1.0]; var x; minimize sum(v * x for v in &y[..3]); },
        &["..3", "`y`"],
    );
    invalid(
        model! { param y: Vec<f64> = vec![1.0]; var x; minimize sum(x for _ in (0..2).filter(|&i| y[i] > 0.0)); },
        &["index 1", "`y`"],
    );
    invalid(
        model! { param n: usize = 3; let half = n / 2; var x[0..half]; minimize x[0]; },
        &["half", "1.5"],
    );
}

#[test]
fn integer_arithmetic_is_checked() {
    invalid(
        model! { param n: usize = 1; var x[0..n]; subject to link[i in 0..n - 2]: x[i] == 0; },
        &["link", "n - 2", "below zero"],
    );
    invalid(
        model! { param n: usize = 0; var x[0..2]; minimize x[3 % n]; },
        &["divides by zero"],
    );
    fails(
        model! { param n: usize = 1 << 40; var x[0..n * n]; minimize x[0]; }.solve(),
        ErrorKind::TooLarge,
        &["n * n"],
    );
}

#[test]
fn undefined_data_are_named() {
    invalid(
        model! { param y: [f64; 2] = [1.0, f64::NAN]; var x; minimize sum((x - y[i])^2 for i in 0..2); },
        &["objective at i = 1", "`y[i]` is NaN"],
    );
    invalid(
        model! { param d: f64 = 0.0; var x; subject to share: x / d <= 1; },
        &["share", "`d` = 0"],
    );
    invalid(
        model! { param d: f64 = -1.0; let root = sqrt(d); var x; minimize (x - root)^2; },
        &["`root` is NaN"],
    );
    invalid(
        model! { param d: f64 = f64::NAN; var x >= d; minimize x; },
        &["`x`", "NaN"],
    );
    invalid(
        model! { param d: f64 = f64::NAN; var x, start d; minimize x; },
        &["`x`", "start"],
    );
    invalid(
        model! { param d: f64 = f64::INFINITY; var x; subject to never: x >= d; },
        &["never"],
    );
    invalid(
        model! { param n: usize = 0; var x; minimize max(x + i for i in 0..n); },
        &["`max` runs over nothing"],
    );
}

#[test]
fn crossed_bounds_are_named() {
    invalid(
        model! { param cap: f64 = 1.5; var flow[i in 0..3] in i..=cap; minimize flow[0]; },
        &["flow[2]", "1.5"],
    );
    invalid(
        model! { param cap: f64 = 0.5; var x; subject to band: 1 <= x <= cap; },
        &["band", "0.5"],
    );
}

#[test]
fn absurd_sizes_are_refused_at_once() {
    let n = 1 << 40;
    fails(
        model! { param n: usize; var x[0..n]; minimize x[0]; }.solve(),
        ErrorKind::TooLarge,
        &["`x`"],
    );
    fails(
        model! { param n: usize; var x[0..=n, 0..n, 0..n]; minimize x[0, 0, 0]; }.solve(),
        ErrorKind::TooLarge,
        &["`x`"],
    );
    fails(
        model! { param n: usize; var x; minimize sum(i * x for i in 0..n); }.solve(),
        ErrorKind::TooLarge,
        &["objective"],
    );
    fails(
        model! { var x; subject to all[i in 0..1_000_000, j in 0..1_000_000]: x >= i + j; }.solve(),
        ErrorKind::TooLarge,
        &["all"],
    );
    let wide = model! { var x[0..6_000]; minimize x[0]; };
    fails(
        wide.evaluate(&[0.0; 6_000]),
        ErrorKind::TooLarge,
        &["objective_at"],
    );
}

#[test]
fn points_and_settings_are_checked() {
    let model = model! { var x; var y; minimize x^2 + y^2; };
    fails(
        model.evaluate(&[1.0]),
        ErrorKind::InvalidModel,
        &["1 values", "2 variables"],
    );
    fails(
        model.objective_at(&[1.0; 3]),
        ErrorKind::InvalidModel,
        &["3 values"],
    );
    fails(
        model.with(Settings::new().start([1.0])).solve(),
        ErrorKind::InvalidModel,
        &["start"],
    );
    fails(
        model.with(Settings::new().start([1.0, f64::NAN])).solve(),
        ErrorKind::InvalidModel,
        &["`y`", "NaN"],
    );
    fails(
        model.with(Settings::new().tolerance(f64::NAN)).solve(),
        ErrorKind::InvalidModel,
        &["tolerance"],
    );
}

#[test]
fn a_panic_in_the_models_own_rust_becomes_an_error() {
    invalid(
        model! { param y: Vec<f64> = vec![]; var x; subject to first: x >= y.first().expect("no data"); },
        &["first", "no data"],
    );
}
