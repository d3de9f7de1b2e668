//! Families whose members use earlier members.

use crate::derivatives::assert_paths_agree;
use crate::support::*;
use optim::prelude::*;
use proptest::prelude::*;

fn swing<D: Scalar>([angle, speed]: [D; 2], push: D) -> [D; 2] {
    [angle + speed * 0.1, speed + (push - angle.sin()) * 0.1]
}

proptest! {
    #![proptest_config(property(8))]

    #[test]
    fn derivatives_pass_along_the_chain(x in prop::collection::vec(0.1..1.0_f64, 6)) {
        let model = model! {
            param from: [f64; 2] = [0.2, 0.0];
            var push[0..6];
            let fibonacci[k in 0..9] = if k < 2 { 1 } else { fibonacci[k - 1] + fibonacci[k - 2] };
            let y[k in 0..6, ..] = if k == 0 { swing(from, push[0]) } else { swing(y[k - 1, ..], push[k]) };
            minimize y[5, 0] * fibonacci[8];
            subject to y[.., 1] <= 1;
        };
        assert_paths_agree(&model, &x);
        let end = x.iter().fold([0.2, 0.0], |y, &push| swing(y, push));
        near(model.evaluate(&x).unwrap().objective, 34.0 * end[0]);
    }
}

#[test]
fn a_linear_recurrence_is_linear() {
    let model = model! {
        var add[0..4];
        let stock[k in 0..4] = add[k] + (if k == 0 { 0 } else { stock[k - 1] });
        minimize dot(add[..], add[..]);
        subject to stock[3] == 8;
    };
    near(
        optimal(model.solve_with(ProjectedConjugateGradient::default()))
            .vars
            .add[1],
        2.0,
    );
}

#[test]
fn a_long_running_total_stays_sparse() {
    let model = model! {
        param n: usize = 12_000;
        var add[0..n];
        let stock[k in 0..n] = add[k] + (if k == 0 { 0 } else { stock[k - 1] });
        minimize sum((add[k] - 1)^2 for k in 0..n);
        subject to room[k in 0..n]: stock[k] <= n / 2;
    };
    near(optimal(model.solve()).vars.add[5], 0.5);
}

#[test]
fn long_single_shooting_stays_sparse() {
    let model = model! {
        param n: usize = 3_000;
        var u[0..n];
        let y[k in 0..=n] = if k == 0 { 1 } else { y[k - 1] + (u[k - 1] - y[k - 1]^3) / n };
        minimize sum(u[k]^2 + y[k]^2 for k in 0..n) / n;
    };
    let best = optimal(model.solve());
    assert!(best.objective < 0.5 * 3_f64.ln() && best.vars.u[2_999].abs() < 1e-3);
}

#[test]
fn a_later_member_is_an_error() {
    let ahead = model! { var x; let y[k in 0..3] = x + y[(k + 1) % 3]; minimize y[0]^2; };
    fails(
        ahead.solve(),
        ErrorKind::InvalidModel,
        &["in `y[0]`", "`y[1]` is not defined yet"],
    );
    let itself = model! { var x; let y[k in 0..3, ..] = [x] + y[k, ..]; minimize y[0, 0]^2; };
    fails(
        itself.solve(),
        ErrorKind::InvalidModel,
        &["`y[0, 0]` is not defined yet"],
    );
}
