//! Failures in the model's names, and every method on infeasible, unbounded and degenerate
//! problems.

use crate::support::*;
use optim::compare::Row;
use optim::prelude::*;

fn every_method(model: &(impl Model + Sync)) -> Vec<Row> {
    let rows = optim::compare(model)
        .budget(3_000.0)
        .run()
        .unwrap()
        .rows()
        .to_vec();
    assert!(rows.len() >= 3);
    rows
}

/// `excused` methods may refuse the problem for what its data reveal, or stop at a kink.
#[track_caller]
fn all_end_as(model: &(impl Model + Sync), kind: ErrorKind, excused: &[&str]) {
    for row in every_method(model) {
        let is_honest = row.outcome == Err(kind)
            || row.outcome == Err(ErrorKind::Limit)
            || (excused.contains(&row.method.as_str()) && row.outcome != Ok(Status::Optimal));
        assert!(
            is_honest,
            "{}: {:?} {:?}",
            row.method, row.outcome, row.note
        );
    }
}

#[test]
fn no_method_solves_an_infeasible_problem() {
    all_end_as(
        &model! { var x in -5..=5; var y in -5..=5; minimize x^2 + y^2; subject to x + y >= 2; x + y <= 1; },
        ErrorKind::Infeasible,
        &[],
    );
    all_end_as(
        &model! { var x in -5..=5; var y in -5..=5; minimize x + y; subject to x^2 + y^2 <= 1; x >= 2; },
        ErrorKind::Infeasible,
        &[],
    );
    all_end_as(
        &model! { var x, start 1; var y, start 2; minimize x; subject to x^2 + y^2 == 1; x + y == 3; },
        ErrorKind::Infeasible,
        &[],
    );
    all_end_as(
        &model! { var x, start 1; var y, start 2; subject to x^2 + y^2 == -1; x == y; },
        ErrorKind::Infeasible,
        &[],
    );
}

#[test]
fn no_method_solves_an_unbounded_problem() {
    let need_a_box = ["ConditionalGradient", "CuttingPlane"];
    all_end_as(
        &model! { var x >= 0; var y >= 0; minimize (y - 1)^2 - x; subject to y <= x + 2; },
        ErrorKind::Unbounded,
        &need_a_box,
    );
    all_end_as(
        &model! { var x; var y; minimize y^2 - x; },
        ErrorKind::Unbounded,
        &["ConditionalGradient", "CuttingPlane", "LagrangeNewton"],
    );
    all_end_as(
        &model! { var x, start 1; var y; minimize max(-x, y - x, -y - x); },
        ErrorKind::Unbounded,
        &[
            "DifferenceDualDirections",
            "Powell",
            "GradientDescent",
            "Newton",
            "TrustRegion",
            "DualDirections",
            "ConjugateDirections",
            "ConjugateGradient",
            "Lbfgs",
            "ConstrainedNewton",
            "Bobyqa",
            "ConditionalGradient",
            "CuttingPlane",
            "LagrangeNewton",
        ],
    );
}

#[test]
fn degenerate_problems_are_solved_or_given_up_but_not_misreported() {
    let check = |rows: Vec<Row>, optimum: f64, accuracy: f64| {
        for row in rows {
            match row.outcome {
                Ok(_) => assert!(
                    row.violation <= Some(1e-6)
                        && (row.objective.unwrap() - optimum).abs() < accuracy,
                    "{}: {:?}",
                    row.method,
                    row.objective
                ),
                Err(kind) => {
                    assert!(
                        matches!(kind, ErrorKind::Limit | ErrorKind::Stalled),
                        "{}: {:?}",
                        row.method,
                        row.note
                    )
                }
            }
        }
    };
    let crowded = model! { var x in 0..=3, start 2; var y in 0..=3; minimize (x + 1)^2 + y^2 + y; subject to x + y >= 0; x - y >= 0; 2 * x + y >= 0; };
    check(every_method(&crowded), 1.0, 1e-3);
    let touching = model! { var x in -3..=3, start 1; var y in -3..=3, start 1; minimize y; subject to (x - 1)^2 + y^2 <= 1; (x + 1)^2 + y^2 <= 1; };
    check(every_method(&touching), 0.0, 2e-3);
    let repeated = model! { var x, start 2; var y, start 0.5; minimize (x - 2)^2 + y^2; subject to twice[k in 1..=2]: k * (x^2 + y^2) == k; };
    check(every_method(&repeated), 1.0, 1e-4);
}

#[test]
fn infeasibility_names_the_conflict_and_nothing_else() {
    let model = model! {
        var a in 0..=1;
        var b[1..=2] >= 0;
        minimize a + b[1] + b[2];
        subject to
            harmless: b[2] <= 7;
            needs[i in 1..=1]: a - b[i] >= 3;
    };
    let error = fails(model.solve(), ErrorKind::Infeasible, &["linear"]);
    assert_eq!(error.culprits(), ["needs[1]", "a <= 1", "b[1] >= 0"]);
    near(error.best().unwrap().violation, 2.0);
}

#[test]
fn a_large_infeasible_model_gets_a_short_message() {
    let model = model! { var x[0..400] in 0..=1; minimize sum(x[i]^2 for i in 0..400); subject to total: sum(x[i] for i in 0..400) >= 500; };
    let error = fails(model.solve(), ErrorKind::Infeasible, &["total", "393 more"]);
    assert!(error.to_string().len() < 400);
}

#[test]
fn a_hard_start_is_not_infeasible() {
    let flat = model! { var x[0..3]; minimize sum(x[i]^2 for i in 0..3); subject to prod(x[i] for i in 0..3) == 1; };
    near(optimal(flat.solve()).objective, 3.0);
    // The violation has a local minimum on the way.
    near(
        optimal(model! { var x; subject to x^3 - 2 * x + 2 == 0; }.solve())
            .vars
            .x,
        -1.769_292_354,
    );
    let centre = model! { var x; var y; subject to x^2 + y^2 == 4; x * y == 1; };
    optimal(centre.solve());
    // Wächter and Biegler's example, on which interior-point steps alone stall.
    let jam = model! { var x, start -2; var s >= 0, start 3; var t >= 0, start 1; minimize x; subject to x^2 - s == 1; x - t == 0.5; };
    near(optimal(jam.solve()).vars.x, 1.0);
}

#[test]
fn unboundedness_names_the_variables_that_run_away() {
    let model = model! { var settled; var debt <= 0; maximize -debt - (settled - 1)^2; };
    assert_eq!(
        fails(model.solve(), ErrorKind::Unbounded, &["`debt` falls"]).culprits(),
        ["debt"]
    );
    fails(
        model! { var x >= 1; maximize ln(x); }.solve(),
        ErrorKind::Unbounded,
        &["`x` grows"],
    );
    fails(
        model! { var x; var y; minimize -x; subject to y == x^2; }.solve(),
        ErrorKind::Unbounded,
        &["`y` grows"],
    );
    fails(
        model! { var x; var y; minimize x + y; subject to x - 2 * y == 1; }.solve(),
        ErrorKind::Unbounded,
        &["`x` falls", "`y` falls"],
    );
    fails(
        model! { var x >= 0, start 1; minimize ln(x); }.solve(),
        ErrorKind::Unbounded,
        &["bound of `x`"],
    );
    fails(
        model! { var x >= 0, start 1; var y >= 0, start 1; maximize x; subject to x * y == 1; }
            .solve(),
        ErrorKind::Unbounded,
        &["`x` grows"],
    );
    fails(
        model! { var x; minimize x^3; }.solve(),
        ErrorKind::Unbounded,
        &["`x` falls"],
    );
    fails(
        model! { var x; var y; minimize x * y; }.solve(),
        ErrorKind::Unbounded,
        &[],
    );
    fails(
        model! { var x[0..500] >= 0; maximize x[7] - sum(x[i] for i in 8..500); }.solve(),
        ErrorKind::Unbounded,
        &["`x[7]` grows"],
    );
}

#[test]
fn a_far_optimum_is_not_unbounded() {
    for far in [1e9, 1e15, 1e22] {
        near(
            optimal(model! { param far: f64; var x >= 0; minimize x^2 / (2 * far) - x; }.solve())
                .vars
                .x,
            far,
        );
        near(
            optimal(model! { param far: f64; var x in 0..=far; maximize x; }.solve())
                .vars
                .x,
            far,
        );
    }
    near(
        optimal(
            model! { var x >= 0; var y >= 0; maximize x + y; subject to x + 2 * y <= 1e12; }
                .solve(),
        )
        .objective,
        1e12,
    );
    near(
        optimal(model! { var x <= 100; maximize exp(x); }.solve())
            .vars
            .x,
        100.0,
    );
}

#[test]
fn an_undefined_value_is_named_with_its_index() {
    let rows = model! { var x[i in 0..3] in -2..=if i == 1 { -1 } else { 5 }, start 1; subject to growth[i in 0..3]: ln(x[i]) <= 1; };
    fails(rows.solve(), ErrorKind::Evaluation, &["growth[1]"]);
    let terms = model! { var x in 0..=1; minimize sum(sqrt(3.5 - i - x / 4) for i in 0..5); };
    fails(
        terms.solve(),
        ErrorKind::Evaluation,
        &["the objective at i = 4"],
    );
    let inner =
        model! { var x <= -1; let root = sqrt(x); minimize x^2; subject to outer: root <= 1; };
    fails(inner.solve(), ErrorKind::Evaluation, &["`root`", "`outer`"]);
}
