//! Each vector form against the same model written member by member.

use crate::derivatives::assert_paths_agree;
use crate::support::*;
use optim::nalgebra::{DMatrix, DVector};
use optim::prelude::*;
use proptest::prelude::*;

model! {
    struct Vectors;
    param m: DMatrix<f64>;
    param b: DVector<f64>;
    param points: Vec<[f64; 2]>;
    var x[1..=3];
    var u[0..2, 0..2];
    var t;
    let r[..] = -m * x[..] / 2 + b * t;
    let c[..] = m * [1, 2, 1 / 2];
    let [p, _, q] = sin(x[..]) * t;

    minimize dot(r[..], u[.., 1]) + norm(x[2..] - c[..]) + sum(exp(2 * u[0, ..])) * prod(x[..=2]) + max(x[..])^2 + p * q + sum(c[..]);
    subject to
        0.5 * m.transpose() * m * x[..] >= [t, 0, x[1] * x[2]];
        [-1, -2] <= sum(x[i + 1] * point for (i, point) in points.iter().enumerate()) + u[1, ..]^2 <= b.abs();
        each[k in 0..2]: (if k == 0 { b } else { r[..] }) == t^2 * u[k, ..] + dot(m.row(k), x[..]);
        [x[i]^i for i in 1..=3][1..] <= (t * c[..])[0];
}

model! {
    struct Members;
    param m: DMatrix<f64>;
    param b: DVector<f64>;
    param points: Vec<[f64; 2]>;
    var x[1..=3];
    var u[0..2, 0..2];
    var t;
    let mx[i in 0..2] = sum(m[i, j] * x[j + 1] for j in 0..3);
    let r[i in 0..2] = -mx[i] / 2 + b[i] * t;
    let c[i in 0..2] = m[i, 0] + 2 * m[i, 1] + m[i, 2] / 2;

    minimize r[0] * u[0, 1] + r[1] * u[1, 1] + hypot(x[2] - c[0], x[3] - c[1]) + (exp(2 * u[0, 0]) + exp(2 * u[0, 1])) * x[1] * x[2]
        + max(x[1], x[2], x[3])^2 + sin(x[1]) * sin(x[3]) * t^2 + c[0] + c[1];
    subject to
        [j in 0..3]: (m[0, j] * mx[0] + m[1, j] * mx[1]) / 2 >= if j == 0 { t } else if j == 1 { 0 } else { x[1] * x[2] };
        [j in 0..2]: -1 - j <= sum(x[i + 1] * points[i][j] for i in 0..3) + u[1, j]^2 <= abs(b[j]);
        each[k in 0..2, j in 0..2]: (if k == 0 { b[j] } else { r[j] }) == t^2 * u[k, j] + mx[k];
        [i in 2..=3]: x[i]^i <= t * c[0];
}

proptest! {
    #![proptest_config(property(16))]

    #[test]
    fn vectors_mean_their_members(x in prop::collection::vec(0.1..1.0_f64, 8), data in prop::collection::vec(-1.0..1.0_f64, 14)) {
        let m = DMatrix::from_row_slice(2, 3, &data[..6]);
        let b = DVector::from_row_slice(&data[6..8]);
        let points = data[8..].as_chunks().0.to_vec();
        let model = Vectors::new(m.clone(), b.clone(), points.clone());
        assert_paths_agree(&model, &x);
        let got = model.evaluate(&x).unwrap();
        let want = Members::new(m, b, points).evaluate(&x).unwrap();
        near(got.objective, want.objective);
        assert!((got.constraints - want.constraints).amax() < 1e-12);
        assert!((got.jacobian - want.jacobian).amax() < 1e-12);
        assert!((got.hessian - want.hessian).amax() < 1e-10);
    }
}

#[test]
fn the_class_sees_through_vectors() {
    let a = DMatrix::from_row_slice(3, 2, &[1.0, 0.0, 1.0, 1.0, 1.0, 2.0]);
    let fit = model! {
        param a: DMatrix<f64>;
        var x[0..2];
        let r[..] = a * x[..] - [1, 2, 4];
        minimize dot(r[..], r[..]) + sum((a * x[..] - [1, 2, 4])^2);
    };
    near(
        optimal(fit.solve_with(LevenbergMarquardt::default()))
            .vars
            .x[1],
        1.5,
    );
    near(
        optimal(fit.solve_with(ProjectedConjugateGradient::default())).objective,
        1.0 / 3.0,
    );
    let nearest = model! { var x; minimize max([x - 3, 1 - x]); };
    near(
        optimal(nearest.solve_with(Minimax::default())).objective,
        -1.0,
    );
}

#[test]
fn rows_of_vectors_have_positions_and_keys() {
    let model = model! {
        var x[0..2, 0..2];
        minimize sum(dot(x[k, ..], x[k, ..]) for k in 0..2);
        subject to low[k in 0..2]: x[k, ..] >= [1 + k, 3 + k];
    };
    let best = optimal(model.solve());
    near(best.duals.low[1], 6.0);
    near(best.duals.low.at((1, 1)), 8.0);
    assert!(best.to_string().contains("low[1, 0]"));
}

#[test]
fn lengths_that_only_the_data_show() {
    model! {
        struct Sized;
        param case: u8;
        param m: DMatrix<f64> = DMatrix::zeros(2, 4);
        param v: Vec<f64> = vec![1.0; 2];
        var x[0..3];
        let y[k in 0..2, ..] = x[..if case == 4 { k } else { 1 }];
        let [p, q] = x[..if case == 5 { 3 } else { 2 }];
        minimize dot(x[..], x[..]) + p + q + y[0, 0];
        subject to
            product[if case == 0]: m * x[..] == 0;
            added[if case == 1]: m + x[..] == 0;
            range[if case == 2]: v <= x[..] <= 9;
            part[if case == 3]: x[1..v.len() + 2] >= 0;
            total[if case == 6]: sum(x[k..] for k in 0..2) >= 0;
    }
    let messages: [&[&str]; 7] = [
        &["`product`", "`m` has 4 columns and `x[..]` has length 3"],
        &["`added`", "2 by 4 matrix"],
        &["`range`", "length 3", "`v` has length 2"],
        &["`part`", "index 3 is outside `x`"],
        &["`y[1]`", "length 1", "length 0"],
        &["`[p, q]`", "length 3", "2 names"],
        &["`total` at k = 1", "length 2", "length 3"],
    ];
    for (case, words) in (0..).zip(messages) {
        fails(Sized::new(case).solve(), ErrorKind::InvalidModel, words);
    }
}

#[test]
fn a_switch_leaves_a_price_of_zero() {
    model! { struct Capped; param is_on: bool; var x; minimize (x - 3)^2; subject to cap[if is_on]: x <= 1; }
    near(optimal(Capped::new(true).solve()).duals.cap, -4.0);
    assert_eq!(optimal(Capped::new(false).solve()).duals.cap, 0.0);
}
