//! On a kink, slopes come from the smooth equivalent, or the kink is named.

use super::*;

#[test]
fn a_lasso_has_slopes_and_no_error_bars() {
    let mut model = model! {
        param w: f64 = 1;
        var x[0..3];
        minimize (x[0] - 2)^2 + (x[1] - 0.1)^2 + (x[2] + x[0] + 1)^2 + w * sum(abs(x[j]) for j in 0..3);
    };
    let best = optimal(model.solve());
    let slope = model.sensitivity(&best, |model| &mut model.w).unwrap().vars;
    for (got, want) in slope.x.iter().zip([-1.0, 0.0, 1.5]) {
        near(*got, want);
    }
    fails(
        model.uncertainty(&best),
        ErrorKind::InvalidModel,
        &["kink", "the objective at j = 1"],
    );
}

#[test]
fn a_least_absolute_line_follows_the_points_that_it_meets() {
    let mut model = model! {
        param ys: [f64; 5] = [1.0, 3.1, 4.9, 20.0, 9.2];
        var a; var b;
        minimize sum(abs(a * t + b - ys[t]) for t in 0..5);
    };
    let best = optimal(model.solve());
    near(
        model
            .sensitivity(&best, |model| &mut model.ys[4])
            .unwrap()
            .vars
            .a,
        0.25,
    );
    near(
        model
            .sensitivity(&best, |model| &mut model.ys[3])
            .unwrap()
            .vars
            .a,
        0.0,
    );
    fails(
        model.uncertainty(&best),
        ErrorKind::InvalidModel,
        &["kink", "t = 0"],
    );
}

fn stepped<D: Scalar>(a: D) -> D {
    if a.re() <= 4.0 { a } else { a * 9.0 - 32.0 }
}

#[test]
fn a_tariff_step_is_named_only_when_the_answer_sits_on_it() {
    macro_rules! tariff {
        ($($cost:tt)*) => {{
            let mut model = model! {
                param load: f64 = 7;
                var a in 0..=10; var b in 0..=10;
                let cost = $($cost)*;
                minimize cost + 0.1 * a^2 + 2 * b + 0.1 * b^2;
                subject to a + b == load;
            };
            let best = model.solve().unwrap();
            let on_it = model.sensitivity(&best, |model| &mut model.load);
            model.load = 6.0 / 2.0 - 1.0;
            let best = model.solve().unwrap();
            near(model.sensitivity(&best, |model| &mut model.load).unwrap().vars.a, 1.0);
            on_it
        }};
    }
    fails(
        tariff!(if a <= 4 { a } else { 9 * a - 32 }),
        ErrorKind::InvalidModel,
        &["kink", "`cost`"],
    );
    fails(
        tariff!(stepped(a)),
        ErrorKind::InvalidModel,
        &["kink", "`cost`"],
    );
    near(tariff!(max(a, 9 * a - 32)).unwrap().vars.a, 0.0);
}

#[test]
fn a_kink_that_the_answer_is_off_does_no_harm() {
    let broken_stick = model! {
        var a; var b, start 1; var knee, start 4.4;
        minimize sum((a + b * max(t - knee, 0) - 2 * max(t - 4.5, 0) - 0.01 * wobble(t))^2 for t in 0..10);
    };
    assert!(errors(&broken_stick).standard_errors.knee < 0.01);
}
