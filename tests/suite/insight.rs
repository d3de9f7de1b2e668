//! What a user asks of a model and its answer, against formulas and against solving again.

use crate::support::*;
use optim::nalgebra::{DMatrix, DVector};
use optim::prelude::*;
use proptest::prelude::*;

model! {
    struct Line;
    param points: Vec<(f64, f64)>;
    param steepest: f64 = f64::INFINITY;
    var a;
    var b <= steepest;
    let miss[i in 0..points.len()] = a + b * points[i].0 - points[i].1;
    minimize sum(miss[..]^2);
}

proptest! {
    #![proptest_config(property(24))]

    #[test]
    fn a_lines_errors_are_the_textbooks(noise in prop::collection::vec(-1.0..1.0_f64, 3..12), origin in prop::sample::select(vec![0.0, 1.7e9])) {
        let n = noise.len() as f64;
        let model = Line::new(noise.iter().zip(0..).map(|(noise, t)| (origin + f64::from(t), f64::from(t) + noise)).collect());
        let fit = optimal(model.solve());
        let found = model.uncertainty(&fit).unwrap();
        let scatter = fit.objective / (n - 2.0);
        let mean = origin + (n - 1.0) / 2.0;
        let spread = n * (n * n - 1.0) / 12.0;
        within(found.standard_errors.b, (scatter / spread).sqrt(), 1e-4);
        within(found.standard_errors.a, (scatter * (1.0 / n + mean * mean / spread)).sqrt(), 1e-4);
        within(found.covariance[(0, 1)], -scatter * mean / spread, 1e-4);
        assert_eq!(found.degrees_of_freedom, Some(noise.len() - 2));
        within(found.with_known_errors().standard_errors.b, spread.sqrt().recip(), 1e-4);
    }
}

#[test]
fn intervals_use_the_tables_quantiles() {
    let line = |n: i32| Line::new((0..n).map(|t| (t.into(), f64::from(t * t).sin())).collect());
    for (freedom, level, quantile) in [
        (1, 0.95, 12.706_205),
        (4, 0.99, 4.604_095),
        (5, 0.9, 2.015_048),
        (120, 0.95, 1.979_93),
    ] {
        let model = line(freedom + 2);
        let found = model.uncertainty(&optimal(model.solve())).unwrap();
        let (low, high) = found.interval(level);
        near((high.b - low.b) / 2.0 / found.standard_errors.b, quantile);
        assert!(found.interval(95.0).0.b.is_nan());
        let known = found.with_known_errors();
        let (low, high) = known.interval(0.95);
        near((high.b - low.b) / 2.0 / known.standard_errors.b, 1.959_964);
    }
    let exact = line(2);
    assert!(
        exact
            .uncertainty(&optimal(exact.solve()))
            .unwrap()
            .standard_errors
            .a
            .is_infinite()
    );
}

#[test]
fn binding_constraints_take_away_freedom() {
    let mut held = Line::new(vec![(0.0, 0.0), (1.0, 2.0), (2.0, 4.0)]);
    held.steepest = 1.0;
    let found = held.uncertainty(&optimal(held.solve())).unwrap();
    assert_eq!(
        (found.standard_errors.b, found.degrees_of_freedom),
        (0.0, Some(2))
    );
    near(found.standard_errors.a, 3_f64.sqrt().recip());

    // The shares of a multinomial have the variances p(1 − p)/n.
    let shares = model! {
        var p[0..3] >= 0, start 0.3;
        maximize dot([20, 30, 50], ln(p[..]));
        subject to sum(p[..]) == 1; 2 * sum(p[..]) == 2; p[0] <= 0.9;
    };
    let found = shares.uncertainty(&optimal(shares.solve())).unwrap();
    near(found.standard_errors.p[0], 0.04);
    near(found.covariance.to_matrix().unwrap()[(1, 2)], -0.0015);
}

#[test]
fn a_long_constraint_fixes_what_the_fit_leaves_free() {
    // Differences around a ring, whose level only the constraint sets.
    let ring = model! {
        param n: usize = 600;
        var x[0..n];
        minimize sum((x[(k + 1) % n] - x[k] - sin(k))^2 for k in 0..n);
        subject to sum(x[..]) == 0;
    };
    let found = ring.uncertainty(&optimal(ring.solve())).unwrap();
    assert_eq!(found.degrees_of_freedom, Some(1));
    near(
        found.with_known_errors().standard_errors.x[77].powi(2),
        (600.0 * 600.0 - 1.0) / (12.0 * 600.0),
    );
}

#[test]
fn what_the_data_cannot_determine_is_named() {
    let likelihood = model! {
        var a, start 1; var b, start 2; var c;
        maximize -cosh(a * b - 3) - cosh(c - a * b);
    };
    let found = likelihood
        .uncertainty(&likelihood.solve().unwrap())
        .unwrap();
    near(found.standard_errors.c, 2_f64.sqrt());
    assert!(
        found.to_string().contains("cannot determine `a` and `b`"),
        "{found}"
    );
    assert!(found.covariance[(0, 2)].is_nan());
}

#[test]
fn a_large_fit_has_errors_but_no_full_covariance() {
    // Steps of unit variance from a fixed origin: the variance of a position is its number.
    let walk = model! {
        param n: usize = 20_000;
        var x[0..=n];
        minimize sum((x[k + 1] - x[k] - 1)^2 for k in 0..n);
        subject to x[0] == 0;
    };
    let found = walk
        .uncertainty(&optimal(walk.solve()))
        .unwrap()
        .with_known_errors();
    near(found.standard_errors.x[10_000], 100.0);
    within(found.covariance[(9, 400)], 9.0, 1e-5);
    fails(
        found.covariance.to_matrix(),
        ErrorKind::TooLarge,
        &["20001"],
    );
    assert!(found.to_string().lines().count() < 70);
}

model! {
    struct Mixed;
    param data: [f64; 5];
    param n: usize;
    var x[0..n] in 0..=data[0], start 0.1;
    var y;
    maximize sum(ln(1 + (1 + i / n) * x[i]) - data[1] * x[i]^2 for i in 0..n) - cosh(y - data[2]) - (sum(x[..]) / n - y)^2 - abs(y - 5);
    subject to
        budget: sum(x[..]) / n + data[3] * y^2 <= data[4];
        loose: y <= 9;
}

#[test]
fn slopes_are_those_of_solving_again() {
    for n in [4, 400] {
        let data = [0.31, 2.2, 0.0, 0.5, 0.45];
        let mut model = Mixed::new(data, n);
        let best = optimal(model.solve());
        for k in 0..5 {
            let slope = model
                .sensitivity(&best, |model| &mut model.data[k])
                .unwrap();
            let [ahead, behind] = [1e-4, -1e-4].map(|change| {
                let mut moved = Mixed::new(model.data, n);
                moved.data[k] += change;
                optimal(
                    moved
                        .with(Settings::new().warm_start(&best).tolerance(1e-12))
                        .solve(),
                )
            });
            let check = |got: f64, read: &dyn Fn(&Solution<Mixed>) -> f64| {
                within(got, (read(&ahead) - read(&behind)) / 2e-4, 2e-3)
            };
            check(slope.objective, &|s| s.objective);
            check(slope.vars.y, &|s| s.vars.y);
            check(slope.vars.x[1], &|s| s.vars.x[1]);
            check(slope.duals.budget, &|s| s.duals.budget);
            check(slope.bound_duals.x[n - 1], &|s| s.bound_duals.x[n - 1]);
        }
        assert_eq!(model.data, data);
    }
}

#[test]
fn the_step_of_the_difference_suits_the_number() {
    model! { struct Wave; param at: f64; param origin: f64; var x; minimize (x - 1 - sin(at - origin))^2; }
    for (at, origin) in [(1e-30, 0.0), (1.7e9, 1.7e9), (0.0, 0.0)] {
        let mut model = Wave::new(at, origin);
        let best = optimal(model.solve());
        within(
            model
                .sensitivity(&best, |model| &mut model.at)
                .unwrap()
                .vars
                .x,
            1.0,
            1e-5,
        );
    }
}

#[test]
fn where_there_is_no_slope_it_says_so() {
    model! { struct Verge; param p: f64; param q: f64; var x; var y; minimize (x - p)^2 + (y - abs(q - 2) - q^2)^2; subject to cap: x <= 1; }
    let mut model = Verge::new(1.0, 0.0);
    let best = optimal(model.solve());
    fails(
        model.sensitivity(&best, |model| &mut model.p),
        ErrorKind::InvalidModel,
        &["`cap` is about to switch"],
    );
    near(
        model
            .sensitivity(&best, |model| &mut model.q)
            .unwrap()
            .vars
            .y,
        -1.0,
    );
    let mut model = Verge::new(0.0, 2.0);
    let best = optimal(model.solve());
    fails(
        model.sensitivity(&best, |model| &mut model.q),
        ErrorKind::InvalidModel,
        &["kink"],
    );

    let mut valley = model! { param p: f64 = 1.0; var x; var y; minimize (x + y - p)^2; };
    let best = valley.solve().unwrap();
    fails(
        valley.sensitivity(&best, |model| &mut model.p),
        ErrorKind::InvalidModel,
        &["not an isolated"],
    );
}

#[test]
fn another_models_solution_is_refused() {
    let data = [0.31, 0.8, 0.0, 0.5, 0.45];
    let best = optimal(Mixed::new(data, 4).solve());
    fails(
        Mixed::new(data, 5).lets(&best),
        ErrorKind::InvalidModel,
        &["`x` has 4 members there and 5 here"],
    );
    for k in [1, 4] {
        let mut other = Mixed::new(data, 4);
        other.data[k] *= 1.1;
        fails(
            other.uncertainty(&best),
            ErrorKind::InvalidModel,
            &["other data"],
        );
    }
}

#[test]
fn lets_and_slacks_go_by_name() {
    let model = model! {
        var x[0..2];
        let h = 1 / 4;
        let [p, _] = 2 * x[..];
        let unused[side in ["left", "right"], ..] = x[..] + side.len();
        minimize (x[0] - 1)^2 + (x[1] - h)^2;
        subject to range: -1 <= x[0] <= 1.5; off[if false]: x[0] <= 0;
    };
    let best = optimal(model.solve());
    let lets = model.lets(&best).unwrap();
    near(lets.p + lets.h, 2.25);
    near(lets.unused.at(("right", 1)), 5.25);
    assert!(lets.to_string().contains("unused[\"left\", 0]"));
    near(best.slacks.range, 0.5);
    assert_eq!(best.slacks.off, f64::INFINITY);
}

#[test]
fn a_model_describes_itself() {
    let model = model! {
        param unit_cost: DVector<f64> = DVector::zeros(3);
        param m: DMatrix<f64> = DMatrix::zeros(3, 3);
        var x[0..3] >= 0;
        minimize -sum(unit_cost[i] * (x[i] - m[i, 0])^2 / 2 for i in 0..3);
        subject to pairs[i in 1..3]: sqrt(x[i]) - (x[i - 1] + 1) >= if i > 1 && PI < 4 { 1e-9 } else { 0 };
    };
    let about = model.describe().unwrap();
    assert_eq!(
        [
            about.variables,
            about.constraints,
            about.jacobian_nonzeros,
            about.hessian_nonzeros
        ],
        [3, 2, 4, 3]
    );
    assert_eq!(
        about.class,
        "quadratic objective, bounds, nonlinear inequalities"
    );
    let text = about.to_string();
    for line in [
        "param unit_cost: DVector<f64>;",
        "minimize -sum(unit_cost[i] * (x[i] - m[i, 0])^2 / 2 for i in 0..3);",
        "pairs[i in 1..3]: sqrt(x[i]) - (x[i - 1] + 1) >= (if i > 1 && PI < 4 { 1e-9 } \
             else { 0 }); // 2 rows",
    ] {
        assert!(text.contains(line), "{text}");
    }
    let latex = about.to_latex();
    let objective =
        r"-\sum_{i = 0}^{2} \frac{\mathrm{unit\_cost}_{i} \, \left(x_{i} - m_{i, 0}\right)^{2}}{2}";
    assert!(
        latex.contains(objective) && latex.contains(r"x_{i} \ge 0, \quad i = 0, \dots, 2"),
        "{latex}"
    );
}

#[test]
fn a_long_report_shows_the_holdings_and_the_prices() {
    let model = model! {
        var w[0..300] >= 0;
        maximize sum(w[i] * (if i % 100 == 37 { 2 + i } else { 1 }) for i in 0..300);
        subject to cap[i in 0..300]: w[i] <= 0.4; sum(w[..]) == 1;
    };
    let best = optimal(model.solve());
    let report = best.to_string();
    assert!(
        ["w[37]", "w[137]", "w[237]", "... 297 lesser", "cap[237]"]
            .iter()
            .all(|part| report.contains(part)),
        "{report}"
    );
    assert!(report.lines().count() < 20 && format!("{best:#}").lines().count() > 600);
}

/// The log goes to standard error, so the test runs itself to read it.
#[test]
fn the_log_tells_the_story() {
    if std::env::var_os("OPTIM_TEST_LOG").is_some() {
        let model = model! {
            var x[i in 0..4] in 1..=5, start [1, 5, 5, 1][i];
            minimize x[0] * x[3] * sum(x[..3]) + x[2];
            subject to prod(x[..]) >= 25; dot(x[..], x[..]) == 40;
        };
        optimal(model.with(Settings::new().log(true)).solve());
        return;
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let output = command
        .arg("the_log_tells_the_story")
        .env("OPTIM_TEST_LOG", "1")
        .output()
        .unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    let mut rest = &log[..];
    for part in [
        "4 variables and 2 constraints",
        "InteriorPoint starts, as the first choice",
        "optimality",
        "17.014017, which the certificate confirms",
        "Sqp starts, as the model is not convex",
        "The answer: Optimal, minimum 17.014017",
    ] {
        rest = &rest[rest
            .find(part)
            .unwrap_or_else(|| panic!("no {part:?} in\n{log}"))..];
    }
}
