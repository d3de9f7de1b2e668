//! Limits, observers and warm starts.

use crate::support::*;
use optim::prelude::*;
use std::ops::ControlFlow;
use std::time::Duration;

model! {
    struct Valley;
    var x, start -1.2;
    var y, start 1;
    maximize 7 - 100 * (y - x^2)^2 - (1 - x)^2;
}

#[test]
fn a_limit_keeps_the_best_point_and_the_statistics() {
    let model = Valley::new();
    let error = fails(
        model.with(Settings::new().max_iterations(5)).solve(),
        ErrorKind::Limit,
        &["5 iterations"],
    );
    let best = error.best().unwrap();
    assert!(error.stats().unwrap().iterations == 5 && best.objective > 7.0 - 24.2);
    within(
        model.objective_at(&best.point).unwrap(),
        best.objective,
        1e-15,
    );
    let error = fails(
        model
            .with(Settings::new().max_evaluations(7))
            .solve_with(Powell::default()),
        ErrorKind::Limit,
        &["7 evaluations"],
    );
    assert_eq!(error.stats().unwrap().objective_evaluations, 7);
    assert!(
        fails(
            model.with(Settings::new().max_time(Duration::ZERO)).solve(),
            ErrorKind::Limit,
            &["time"]
        )
        .best()
        .is_some()
    );
}

#[test]
fn the_last_iteration_allowed_may_converge() {
    let needed = optimal(Valley::new().solve_with(Newton::default()))
        .stats
        .iterations;
    optimal(
        Valley::new()
            .with(Settings::new().max_iterations(needed))
            .solve_with(Newton::default()),
    );
}

#[test]
fn the_observer_sees_each_iterate_and_may_stop_the_run() {
    let model = Valley::new();
    let mut seen = Vec::new();
    let settings = Settings::new().observer(|iterate| {
        within(
            iterate.objective,
            model.objective_at(iterate.point).unwrap(),
            1e-15,
        );
        seen.push(iterate.iteration);
        if iterate.iteration == 3 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    fails(
        model.with(settings).solve(),
        ErrorKind::Interrupted,
        &["iteration 3"],
    );
    assert_eq!(seen, [1, 2, 3]);
}

#[test]
fn a_looser_tolerance_stops_sooner() {
    let steps = |tolerance: f64| {
        Valley::new()
            .with(Settings::new().tolerance(tolerance))
            .solve_with(GradientDescent::default())
            .unwrap()
            .stats
            .iterations
    };
    assert!(steps(1e-3) < steps(1e-6));
}

model! {
    struct Regulator;
    param position: f64;
    param steps: usize;
    var x[0..=steps];
    var u[0..steps] in -0.5..=0.5;
    minimize sum(x[k + 1]^2 + u[k]^2 for k in 0..steps);
    subject to
        moves[k in 0..steps]: x[k + 1] == x[k] + 0.2 * (sin(x[k]) / 4 + u[k]);
        x[0] == position;
}

#[test]
fn warm_starts_save_iterations_in_a_control_loop_and_need_their_multipliers() {
    for steps in [12, 150] {
        let mut model = Regulator::new(2.0, steps);
        let mut plan = optimal(model.solve());
        let mut totals = [0; 3];
        for _ in 0..15 {
            model.position = plan.vars.x[1];
            let [warm, point_only, cold] = [
                Settings::new().warm_start(&plan),
                Settings::new().start(plan.point()),
                Settings::new(),
            ]
            .map(|settings| optimal(model.with(settings).solve()));
            near(warm.objective, cold.objective);
            for (total, solution) in totals.iter_mut().zip([&warm, &point_only, &cold]) {
                *total += solution.stats.iterations;
            }
            plan = warm;
        }
        assert!(
            3 * totals[0] < 2 * totals[2] && totals[0] < totals[1],
            "{totals:?} for {steps} steps"
        );
    }
}

#[test]
fn a_warm_start_of_another_size_is_an_error() {
    let earlier = optimal(Regulator::new(1.0, 5).solve());
    fails(
        Regulator::new(1.0, 6)
            .with(Settings::new().warm_start(&earlier))
            .solve(),
        ErrorKind::InvalidModel,
        &["11 values", "13 variables"],
    );
}

#[test]
fn every_run_gives_the_same_result() {
    let [first, second] = [(); 2].map(|()| optimal(Regulator::new(2.0, 40).solve()));
    assert!(first.point() == second.point() && first.to_string() == second.to_string());
}

#[test]
fn a_time_limit_ends_a_build_and_a_subproblem() {
    let limit = || Settings::new().max_time(std::time::Duration::from_millis(50));
    // Without the limit, this runs until it is refused as too large.
    let endless = model! { var x; minimize sum((x - i)^2 for i in 0..40_000, j in 0..40_000 if std::hint::black_box(i == j)); };
    fails(
        endless.with(limit()).solve(),
        ErrorKind::Limit,
        &["time limit"],
    );
    let wide = model! { var x[0..120] >= 0; minimize sum((x[..] - 1)^2); };
    let steps = || Settings::new().max_evaluations(130);
    let [free, timed] = [
        steps(),
        steps().max_time(std::time::Duration::from_secs(3600)),
    ]
    .map(|settings| {
        wide.with(settings)
            .solve_with(Cobyla::default())
            .unwrap_err()
    });
    // A time limit moves its steps to another thread, which changes nothing.
    assert_eq!(free.best(), timed.best());
    let crowded = model! {
        var x[0..1500] in -1..=1;
        minimize sum((x[i] - 2 - sin(i))^2 for i in 0..1500);
        subject to rows[k in 0..1500]: sum(cos(k * j) * x[(7 * k + 101 * j) % 1500] for j in 0..5) <= 0.1;
    };
    for error in [
        crowded.with(limit()).solve_with(Sqp::default()),
        crowded.with(limit()).solve_with(Linearization::default()),
    ] {
        fails(error, ErrorKind::Limit, &["time limit"]);
    }
}
