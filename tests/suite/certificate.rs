//! What must not pass for an optimum, and what must.

use crate::support::*;
use optim::prelude::*;
use optim::{Answer, Error, Method, Run};

/// Claims its start as the answer, so that the certificate is all that is tested. Asks to go no
/// further.
struct Claim;

impl Method for Claim {
    type Scope = optim::scope::Any;

    fn name(&self) -> String {
        "Claim".into()
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Ok(Answer::converged(run.start()))
    }
}

#[track_caller]
fn doubted(model: &impl Model, words: &str) {
    let solution = model.solve_with(Claim).unwrap();
    assert!(
        solution.status == Status::Acceptable && solution.to_string().contains(words),
        "{solution}"
    );
}

#[test]
fn false_claims_are_not_confirmed() {
    doubted(
        &model! { var x, start 1; minimize 1e-20 * (x - 2)^2; },
        "first-order",
    );
    doubted(
        &model! { var x, start 1; minimize 1e12 + (x - 2)^2; },
        "first-order",
    );
    doubted(
        &model! { var x; var y, start 1; minimize (x / 1e9 - 1)^2 + (y - 1)^2; },
        "",
    );
    doubted(&model! { var x >= 0; minimize -x; }, "first-order");
    doubted(&model! { var x; var y; minimize x^2 - y^2; }, "saddle");
    doubted(&model! { var x; minimize x^3; }, "saddle");
    doubted(&model! { var x; minimize -x^8; }, "saddle");
    doubted(
        &model! { var x >= 0; var y, start 1e-9; minimize x + sqrt(y); subject to y >= 0; },
        "first-order",
    );
    doubted(&model! { var x; var y; minimize x^4 - y^4; }, "saddle");
    doubted(
        &model! { var x >= 0; var y >= 0; minimize x^2 + y^2 - 3 * x * y; },
        "saddle",
    );
    doubted(
        &model! { var x, start 1; var y; minimize x; subject to x^2 + y^2 == 1; },
        "saddle",
    );
    doubted(&model! { var x; minimize min(x^2, x); }, "");
    let faint = model! { var x; minimize x^2; subject to 1e-9 * (x - 1) >= 0; };
    near(faint.solve_with(Claim).unwrap().vars.x, 1.0);
    doubted(
        &model! { var x[0..500]; minimize sum(x[i]^2 for i in 1..500) + cos(x[0]); },
        "saddle",
    );
    fails(
        model! { var x; minimize x^2; subject to x >= 1; }
            .with(Settings::new().max_iterations(0))
            .solve_with(Claim),
        ErrorKind::Limit,
        &[],
    );
}

#[test]
fn a_curvature_that_changes_sign_within_the_probe_is_not_sufficient() {
    let model = model! { var x, start 1e-10; var y >= 1, start 1; minimize x^3 + y; };
    doubted(&model, "saddle");
}

#[test]
fn negative_curvature_counts_though_values_cannot_show_it() {
    let model = model! { var x in -1..=1; var y >= 1, start 1; minimize 1e20 * y - x^2; };
    doubted(&model, "curves downward");
}

#[test]
fn a_way_down_that_needs_every_factor_to_leave_its_bound() {
    let model = model! {
        var x[i in 0..8] >= 0, start if i < 2 { 0.5 } else { 0.0 };
        maximize prod(x[i] for i in 0..8);
        subject to sum(x[i] for i in 0..8) <= 1;
    };
    doubted(&model, "saddle");
}

#[test]
fn a_faint_slope_is_followed_as_far_as_it_goes() {
    let model = model! {
        var x >= 0;
        var y in 0..=1e9;
        minimize x - (1 + 5e-11) * y;
        subject to x >= y;
    };
    doubted(&model, "first-order");
}

#[test]
fn an_undefined_curvature_is_not_tested_and_so_not_confirmed() {
    doubted(&model! { var x; minimize x^1.5; }, "undefined");
}

#[test]
fn a_wild_multiplier_excuses_nothing() {
    struct Wild;

    impl Method for Wild {
        type Scope = optim::scope::Any;

        fn name(&self) -> String {
            "Wild".into()
        }

        fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
            Ok(Answer::converged(run.start()).multipliers([1e18]))
        }
    }

    let model =
        model! { var x, start 0.6; var y, start 0.8; minimize x; subject to x^2 + y^2 == 1; };
    crate::support::doubted(model.solve_with(Wild), &["first-order"]);
}

#[test]
fn a_smoothed_model_s_doubt_stands() {
    let model = model! {
        var x, start 1;
        var y, start 2;
        var z, start 1;
        minimize 1 + sqrt(1 + abs(x - y)) + x^2 + exp(-z);
    };
    crate::support::doubted(model.solve(), &[]);
}

#[test]
fn true_claims_are_confirmed() {
    // Indefinite, but every direction of negative curvature leaves the region.
    optimal(model! { var x >= 0; var y >= 0; minimize x * y; }.solve_with(Claim));
    optimal(model! { var x; var y; minimize x * y; subject to x >= 0; y >= 0; }.solve_with(Claim));
    optimal(model! { var x; var y; minimize x^4 + (x - y)^2; }.solve_with(Claim));
    optimal(
        model! { var x, start -1; var y; minimize x; subject to x^2 + y^2 == 1; }.solve_with(Claim),
    );
}

#[test]
fn the_run_goes_on_from_a_saddle_or_a_maximum() {
    let saddle = model! { var x; var y; minimize (x^2 - 2)^2 + y^2; };
    near(
        optimal(saddle.solve_with(GradientDescent::default())).objective,
        0.0,
    );
    near(optimal(saddle.solve_with(Newton::default())).objective, 0.0);
    near(
        optimal(saddle.solve_with(InteriorPoint::default())).objective,
        0.0,
    );
    near(optimal(saddle.solve()).objective, 0.0);
    let crest =
        model! { var x, start 2; var y; minimize x^2 + 0.5 * y^2; subject to x^2 + y^2 == 4; };
    near(optimal(crest.solve_with(Sqp::default())).objective, 2.0);
    near(
        optimal(crest.solve_with(InteriorPoint::default())).objective,
        2.0,
    );
    near(
        optimal(model! { var x[0..3] in -1..=1; maximize prod(x[i] for i in 0..3); }.solve())
            .objective,
        1.0,
    );
    near(
        optimal(model! { var x[0..300] in -1..=1; maximize sum(x[i]^2 for i in 0..300); }.solve())
            .objective,
        300.0,
    );
}

#[test]
fn the_answer_does_not_depend_on_units() {
    for (value_unit, length_unit) in [
        (1e-18, 1.0),
        (1e18, 1.0),
        (1.0, 1e-9),
        (1.0, 1e9),
        (1e-12, 1e-7),
        (1e10, 1e6),
    ] {
        let valley = model! {
            param value_unit: f64;
            param length_unit: f64;
            var x, start -1.2 * length_unit;
            var y, start 1;
            minimize value_unit * (100 * (y - (x / length_unit)^2)^2 + cosh(1 - x / length_unit));
        };
        near(optimal(valley.solve()).vars.x / length_unit, 1.0);
        let disc = model! {
            param value_unit: f64;
            param length_unit: f64;
            var x >= 0, start 0.3 * length_unit;
            var y, start 0.2;
            maximize value_unit * (3 * x / length_unit + 4 * y);
            subject to rim: (x / length_unit)^2 + y^2 <= 1;
        };
        let best = optimal(disc.solve());
        near(best.vars.x / length_unit, 0.6);
        within(best.duals.rim / value_unit, 2.5, 1e-5);
    }
    near(
        optimal(model! { var x; minimize x^2; subject to 1e-9 * (x - 1) >= 0; }.solve())
            .vars
            .x,
        1.0,
    );
    within(
        optimal(
            model! { var x in 0..=1e-9; var y in 0..=1e-9; maximize 2 * x + y; subject to x + y <= 1.5e-9; }.solve(),
        )
        .objective
            * 1e9,
        2.5,
        1e-5,
    );
    near(
        optimal(model! { var x; subject to 1e-10 * (x^3 + x - 10) == 0; }.solve())
            .vars
            .x,
        2.0,
    );
}

#[test]
fn a_steep_start_does_not_pass_for_convergence() {
    near(
        optimal(model! { var x, start 60; minimize exp(x) - 2 * x; }.solve())
            .vars
            .x,
        2.0_f64.ln(),
    );
    let steep = model! { var x[1..=300] >= 0, start 1e3; minimize sum((x[i] - i)^6 + (x[i] - i)^2 for i in 1..=300); };
    near(optimal(steep.solve()).objective, 0.0);
    // At the optimum, eˣ = 2(1 − x).
    near(
        optimal(
            model! { var x, start 50; var y; minimize exp(x) + y^2; subject to x + y >= 1; }
                .solve(),
        )
        .objective,
        1.839_484_300,
    );
}

#[test]
fn an_optimum_on_a_bound_is_exact_even_without_a_multiplier() {
    let best = optimal(
        model! { var x >= 0, start 1; var y, start 3; minimize x^2 + (y - 1)^2; subject to y + x >= 1; }.solve(),
    );
    assert!(distance(best.point(), &[0.0, 1.0]) < 1e-7, "{best}");
    near(
        model! { var c >= 0, start 2; minimize c^0.3 + c; }
            .solve()
            .unwrap()
            .vars
            .c,
        0.0,
    );
}

#[test]
fn a_kink_that_cannot_be_confirmed_is_acceptable_and_says_why() {
    fn magnitude<D: Scalar>(x: D) -> D {
        if x.re() < 0.0 { -x } else { x }
    }
    let model =
        model! { var x, start 3; var y, start 1; minimize ln(1 + magnitude(x - 1)) + (y - 2)^2; };
    let best = crate::support::doubted(model.solve(), &["kink"]);
    assert!(distance(best.point(), &[1.0, 2.0]) < 1e-4, "{best}");
}

#[test]
fn a_second_method_finds_the_better_of_two_optima_and_is_named() {
    // Hock and Schittkowski's problem 44, whose central path leads to −13.
    let model = model! {
        var x[0..4] >= 0;
        minimize x[0] - x[1] - x[2] - x[0] * x[2] + x[0] * x[3] + x[1] * x[2] - x[1] * x[3];
        subject to x[0] + 2 * x[1] <= 8; 4 * x[0] + x[1] <= 12; 3 * x[0] + 4 * x[1] <= 12; 2 * x[2] + x[3] <= 8; x[2] + 2 * x[3] <= 8; x[2] + x[3] <= 5;
    };
    let first = optimal(model.solve_with(InteriorPoint::default()));
    let best = optimal(model.solve());
    near(best.objective, -15.0);
    assert!(
        best.stats.methods[1..3] == ["InteriorPoint", "Sqp"]
            && best.stats.iterations > first.stats.iterations,
        "{:?}",
        best.stats
    );
}

#[test]
fn solve_reaches_every_classical_optimum() {
    let suite = optim::problems::classical();
    let report = suite.compare().method(Automatic::default()).run().unwrap();
    assert_eq!(report.rows().len(), 30);
    for (row, (name, optimum)) in report.rows().iter().zip(suite.problems()) {
        assert!(
            row.outcome == Ok(Status::Optimal)
                && (row.objective.unwrap() - optimum.unwrap()).abs()
                    < 1e-7 * optimum.unwrap().abs().max(1.0),
            "{name}: {row:?}"
        );
    }
}
