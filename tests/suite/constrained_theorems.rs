//! The theorems of the book's chapter III, measured on runs.

use crate::support::*;
use optim::methods::{Ball, ConvexSet, Direction, StepRule};
use optim::prelude::*;

model! {
    /// The nearest point of a simplex, which is (0.6, 0.4, 0), at a distance² of 1.32.
    struct Simplex;
    var x[0..3] >= 0, start 0.1;
    minimize (x[0] - 1)^2 + (x[1] - 0.8)^2 + (x[2] + 1)^2;
    subject to total: sum(x[i] for i in 0..3) <= 1;
}

model! {
    /// The optimum is −5 at (−0.6, −0.8), with a multiplier of 2.5.
    struct Disc;
    var x in -2..=2, start 0.3;
    var y in -2..=2, start -0.1;
    minimize 3 * x + 4 * y;
    subject to inside: x^2 + y^2 <= 1;
}

model! {
    /// One active constraint in three variables, at the origin, with mild curvature along it.
    struct Ridge;
    var x[i in 0..3], start [0.5, -0.4, 0.3][i];
    minimize x[2] + x[0]^2 / 10 + (exp_m1(x[1]) - x[1]) / 2;
    subject to x[2] == x[0]^2 / 20 + x[0] * x[1] / 20;
}

#[test]
fn projected_conjugate_gradients_end_finitely_whatever_the_dependent_rows() {
    let run = record(&Simplex::new(), ProjectedConjugateGradient::default());
    assert!(
        run.steps.len() <= 5 && distance(&run.steps.last().unwrap().x, &[0.6, 0.4, 0.0]) < 1e-14
    );
    let repeated = model! {
        var x[0..3] >= 0, start 5;
        minimize (x[0] - 1)^2 + (x[1] - 0.8)^2 + (x[2] + 1)^2;
        subject to
            limits[k in 1..=3]: k * sum(x[i] for i in 0..3) <= k;
            same[k in 1..=2]: k * (x[0] + x[1]) == k;
    };
    near(
        optimal(repeated.solve_with(ProjectedConjugateGradient::default())).objective,
        1.32,
    );
}

#[test]
fn projected_conjugate_gradients_tell_unbounded_from_infeasible_and_refuse_concavity() {
    let method = ProjectedConjugateGradient::default;
    let open = model! { var x >= 0; var y >= 0; minimize (x - y)^2 - x; subject to y >= x - 1; };
    fails(
        open.solve_with(method()),
        ErrorKind::Unbounded,
        &["`x` grows"],
    );
    let empty = model! { var x >= 0; var y >= 0; minimize x^2; subject to below: x + y <= -1; };
    fails(
        empty.solve_with(method()),
        ErrorKind::Infeasible,
        &["below"],
    );
    let saddle = model! { var x in 0..=1; var y in 0..=1; minimize x * y; };
    fails(
        saddle.solve_with(method()),
        ErrorKind::InvalidModel,
        &["not convex"],
    );
}

#[test]
fn feasible_directions_stay_feasible_and_never_rise() {
    let run = record_with(&Disc::new(), FeasibleDirections::default(), Settings::new());
    assert!(run.steps.len() > 5 && run.steps.iter().all(|step| step.violation == 0.0));
    assert!(
        run.steps
            .windows(2)
            .all(|pair| pair[1].objective <= pair[0].objective)
    );
    near(run.result.unwrap().objective, -5.0);
    near(
        Disc::new()
            .with(Settings::new().start([2.0, 2.0]))
            .solve_with(FeasibleDirections::default())
            .unwrap()
            .objective,
        -5.0,
    );
}

#[test]
fn the_conditional_gradient_error_is_below_its_gap_and_falls_as_one_over_k() {
    // The optimum of 1 lies inside a face, between whose vertices the method zigzags.
    let model = model! {
        var x[i in 0..3] in 0..=1, start [0.45, 0.6, 0.05][i];
        minimize (x[0] - 0.4)^2 + (x[1] - 0.7)^2 + (x[2] + 1)^2;
    };
    let run = record(&model, ConditionalGradient::default());
    let scaled = |k: usize| k as f64 * (run.steps[k].objective - 1.0);
    for k in [100, 300, 1000] {
        assert!(
            (0.5..2.0).contains(&(scaled(k) / scaled(50))),
            "{k}: {}",
            scaled(k)
        );
    }
    // The gap on which it stops bounds the true error, and not idly.
    for gap in [1e-1, 1e-2, 1e-3] {
        let error = model
            .solve_with(ConditionalGradient::default().gap(gap))
            .unwrap()
            .objective
            - 1.0;
        assert!(error <= gap && error > 0.01 * gap, "{gap}: {error}");
    }
}

#[test]
fn the_conditional_gradient_converges_geometrically_on_a_ball() {
    let model = model! { var x; var y; minimize (x - 2.2)^2 + 4 * (y - 1)^2 + 0 * x * y; subject to x^2 + y^2 <= 1; };
    let best = optimal(model.solve_with(Sqp::default())).objective;
    let run = record(
        &model,
        ConditionalGradient::over(Ball::new([0.0, 0.0], 1.0)),
    );
    assert!(
        run.steps.len() < 60
            && run
                .steps
                .iter()
                .enumerate()
                .all(|(k, step)| step.objective - best <= 0.6_f64.powi(k as i32) + 1e-12)
    );
    near(run.result.unwrap().objective, best);
}

#[test]
fn constrained_newton_converges_quadratically() {
    let model = model! {
        var x[i in 0..3] >= 0, start [0.05, 0.1, 0.2][i];
        minimize sum(exp(3 * (x[i] - 1)) - 3 * x[i] for i in 0..2) + 4 * (x[0] - x[1])^4 + x[2] + x[2]^2;
        subject to x[0] + x[1] + x[2] <= 5;
    };
    for rule in [StepRule::default(), StepRule::Exact] {
        let errors =
            record(&model, ConstrainedNewton::default().step(rule)).errors(&[1.0, 1.0, 0.0], 1e-14);
        assert!(errors.len() < 3 || order(&errors) > 1.7, "{errors:?}");
    }
}

/// The unit ball, with no formula for its nearest point.
struct Bare(Ball);

impl ConvexSet for Bare {
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64> {
        self.0.lowest_point(gradient)
    }

    fn contains(&self, x: &[f64]) -> bool {
        self.0.contains(x)
    }
}

#[test]
fn newton_and_linearization_keep_their_rates_on_a_ball() {
    // At (0.6, 0.8, 0) the gradient points to the centre.
    let model = model! {
        var x[i in 0..3], start [-2.0, 0.1, 1.5][i];
        let d[i in 0..3] = x[i] - [0.6, 0.8, 0.0][i];
        minimize sum((exp_m1((1 + i) * d[i]) - (1 + i) * d[i]) for i in 0..3) - 0.3 * d[0] - 0.4 * d[1];
        subject to dot(x[..], x[..]) <= 1;
    };
    let ball = || Ball::new([0.0; 3], 1.0);
    let answer = [0.6, 0.8, 0.0];
    let newton = record(&model, ConstrainedNewton::over(ball()));
    let errors = newton.errors(&answer, 1e-6);
    assert!(order(&errors) > 1.7, "{errors:?}");
    let plain = record(&model, Linearization::over(ball()).scaled(false));
    assert_linear(&plain.errors(&answer, 1e-6));
    let others = [
        record(&model, Linearization::over(ball())),
        record(&model, ConstrainedNewton::over(Bare(ball()))),
        record(&model, Linearization::over(Bare(ball()))),
    ];
    for run in others.into_iter().chain([newton, plain]) {
        assert!(run.steps.iter().all(|step| step.violation < 1e-12));
        assert!(distance(run.result.unwrap().point(), &answer) < 1e-6);
    }
    let cut = model! { var x; var y; minimize -x - y; subject to x^2 + y^2 <= 1; x^3 <= 0.216; };
    near(
        optimal(cut.solve_with(Linearization::over(Ball::new([0.0; 2], 1.0)))).objective,
        -1.4,
    );
    fails(
        cut.solve_with(Linearization::over(ball())),
        ErrorKind::InvalidModel,
        &["dimension"],
    );
}

#[test]
fn cutting_planes_raise_their_lower_bound_to_the_optimum() {
    // The objective is linear, so its value at each vertex is the bound.
    let run = record_with(&Disc::new(), CuttingPlane::default(), Settings::new());
    assert!(
        run.steps.len() > 5
            && run
                .steps
                .windows(2)
                .all(|pair| pair[0].objective <= pair[1].objective + 1e-12
                    && pair[1].objective <= -5.0 + 1e-12)
    );
    near(run.result.unwrap().objective, -5.0);
}

#[test]
fn a_cut_through_a_feasible_point_reveals_non_convexity() {
    let ring = model! { var x in -2..=2, start 1.5; var y in 0..=2, start 1; minimize y + (x + 0.5)^2; subject to x^2 + y^2 >= 1; };
    fails(
        ring.solve_with(CuttingPlane::default()),
        ErrorKind::InvalidModel,
        &["not convex"],
    );
}

#[test]
fn linearization_is_finite_on_linear_programs() {
    let program = model! { var x >= 0; var y >= 0; maximize 3 * x + 5 * y; subject to x <= 4; y <= 6; 3 * x + 2 * y <= 18; };
    for scaled in [false, true] {
        let run = record(&program, Linearization::default().scaled(scaled));
        assert!(
            run.steps.len() <= 6 && distance(&run.steps.last().unwrap().x, &[2.0, 6.0]) < 1e-13
        );
    }
}

#[test]
fn linearization_is_geometric_and_its_acceleration_superlinear() {
    let plain =
        record(&Ridge::new(), Linearization::default().scaled(false)).errors(&[0.0; 3], 1e-10);
    assert_linear(&plain);
    // The weighted method does not fall steadily, but stays below the book's geometric progression.
    let scaled = record(&Ridge::new(), Linearization::default()).errors(&[0.0; 3], 1e-10);
    assert!(
        scaled.len() < plain.len()
            && scaled
                .iter()
                .zip(&plain)
                .all(|(own, books)| *own < 10.0 * books)
    );
    let accelerated =
        record(&Ridge::new(), AcceleratedLinearization::default()).errors(&[0.0; 3], 1e-15);
    assert_superlinear(&accelerated);
    assert!(3 * accelerated.len() < plain.len());
}

#[test]
fn linearization_is_quadratic_when_n_constraints_are_active() {
    let lens = model! { var x, start 0.5; var y, start 3; maximize 5 * y; subject to (x - 0.6)^2 + y^2 <= 1; (x + 0.6)^2 + y^2 <= 1; };
    for scaled in [false, true] {
        assert!(
            order(
                &record(&lens, Linearization::default().scaled(scaled)).errors(&[0.0, 0.8], 1e-14)
            ) > 1.8
        );
    }
    near(
        optimal(lens.solve_with(Linearization::default().delta(0.1))).objective,
        4.0,
    );
}

model! {
    struct Square;
    var x, start 6;
    var y, start 1;
    subject to
        x^2 + y^2 == 25;
        x * y == 12;
}

#[test]
fn system_linearization_takes_newtons_steps_and_converges_quadratically() {
    let run = record(&Square::new(), SystemLinearization::default());
    let at = Square::new().evaluate(&run.steps[0].x).unwrap();
    let newton = at.jacobian.lu().solve(&at.constraints).unwrap();
    for i in 0..2 {
        within(run.steps[1].x[i], run.steps[0].x[i] - newton[i], 1e-9);
    }
    assert!(order(&run.errors(&[4.0, 3.0], 1e-13)) > 1.8);

    let wide = model! { var x[0..3], start 2; subject to sum(x[i]^4 * (i + 1) for i in 0..3) == 1; x[0] + x[1]^2 <= 0.5; };
    let violations: Vec<f64> = record(&wide, SystemLinearization::default())
        .steps
        .iter()
        .map(|step| step.violation)
        .take_while(|&violation| violation > 1e-13)
        .collect();
    assert!(order(&violations) > 1.7, "{violations:?}");
}

#[test]
fn minimax_converges_quadratically_when_n_plus_one_pieces_are_active() {
    let model = model! { var x, start 2; var y, start 2; minimize max(x^4 + y^2, (2 - x)^2 + (2 - y)^2, 2 * exp(y - x)); };
    for scaled in [false, true] {
        assert!(
            order(&record(&model, Minimax::default().scaled(scaled)).errors(&[1.0, 1.0], 1e-14))
                > 1.7
        );
    }
}

#[test]
fn the_secant_method_spends_two_values_a_step_and_reaches_its_order() {
    let run = record(&Square::new(), Secant::default());
    let errors = run.errors(&[4.0, 3.0], 1e-13);
    // The largest root of λ² − λ − 1, over the last cycle.
    assert!(order(&per_cycle(&errors, 2)).sqrt() > 1.5, "{errors:?}");
    let stats = optimal(run.result).stats;
    assert_eq!(
        (stats.objective_evaluations, stats.gradient_evaluations),
        (2 * stats.iterations + 2, 0)
    );
}

#[test]
fn lagrange_newton_converges_quadratically_and_a_maximum_is_not_optimal() {
    assert!(
        order(&record(&Ridge::new(), LagrangeNewton::default()).errors(&[0.0; 3], 1e-15)) > 1.7
    );
    let circle = model! { var x, start 0.7; var y, start 0.7; minimize 3 * x + 4 * y; subject to x^2 + y^2 == 1; };
    let run = record_with(&circle, LagrangeNewton::default(), Settings::new());
    assert!(
        run.steps
            .iter()
            .any(|step| distance(&step.x, &[0.6, 0.8]) < 1e-6),
        "it lands on the maximum first"
    );
    let solution = run.result.unwrap();
    assert!(
        solution.status != Status::Optimal || (solution.objective + 5.0).abs() < 1e-6,
        "{solution}"
    );
}

#[test]
fn a_penalty_implies_the_multiplier_and_keeps_the_books_bounds() {
    let multiplier = 2.5;
    let mut previous = f64::INFINITY;
    for weight in [10.0, 1e2, 1e3, 1e4] {
        let run = record(
            &Disc::new(),
            Penalty::default().first_weight(weight).stages(1),
        );
        let end = run.steps.last().unwrap();
        assert!(
            end.violation <= multiplier / weight
                && end.objective >= -5.0 - 5.0 * multiplier * multiplier / (4.0 * weight)
        );
        let error = (2.0 * weight * end.violation - multiplier).abs();
        assert!(error < 0.2 * std::mem::replace(&mut previous, error));
    }
    assert!(previous < 1e-3);
    near(
        Disc::new()
            .solve_with(Penalty::default().inner(ConjugateDirections::default()))
            .unwrap()
            .objective,
        -5.0,
    );
    near(
        Disc::new()
            .solve_with(Penalty::default().inner(Newton::default()))
            .unwrap()
            .objective,
        -5.0,
    );
}

#[test]
fn the_barrier_follows_its_path_and_implies_the_multiplier() {
    let wall = model! { var x, start 3; minimize -x; subject to x <= 0; };
    for weight in [1.0, 1e-2, 1e-4_f64] {
        within(
            record(&wall, Barrier::default().first_weight(weight).stages(1))
                .steps
                .last()
                .unwrap()
                .x[0],
            -weight.sqrt(),
            1e-8,
        );
    }
    let end = record(
        &Disc::new(),
        Barrier::default().first_weight(1e-2).stages(7),
    )
    .steps
    .pop()
    .unwrap()
    .x;
    within(
        1e-8 / (end[0].powi(2) + end[1].powi(2) - 1.0).powi(2),
        2.5,
        1e-3,
    );
}

#[test]
fn projection_keeps_every_iterate_feasible_in_every_direction() {
    let directions = [
        Direction::ReducedGradient,
        Direction::ProjectedGradient,
        Direction::SecondOrder,
        Direction::Dual,
        Direction::Conjugate,
        Direction::Differences,
    ];
    let sphere = model! { var x[i in 0..3], start [0.6, 0.0, 0.8][i]; minimize x[0] + 2 * x[1] + 2 * x[2]; subject to sum(x[i]^2 for i in 0..3) == 1; };
    for direction in directions {
        let run = record_with(
            &sphere,
            Projection::default().direction(direction),
            Settings::new(),
        );
        assert!(
            run.steps.iter().all(|step| step.violation < 1e-9),
            "{direction:?}"
        );
        near(run.result.unwrap().objective, -3.0);
        within(
            Disc::new()
                .solve_with(Projection::default().direction(direction))
                .unwrap()
                .objective,
            -5.0,
            1e-5,
        );
    }
}

#[test]
fn projection_with_the_difference_matrix_converges_superlinearly_without_hessians() {
    let run = record(
        &Ridge::new(),
        Projection::default().direction(Direction::Differences),
    );
    assert_superlinear(&run.errors(&[0.0; 3], 1e-13));
    assert_eq!(optimal(run.result).stats.hessian_evaluations, 0);
}

#[test]
fn once_feasible_directions_are_feasible_they_stay_so() {
    for start in [[2.0, 2.0], [-2.0, 1.0], [0.9, -1.9]] {
        let run = record_with(
            &Disc::new(),
            FeasibleDirections::default(),
            Settings::new().start(start),
        );
        let mut later = run
            .steps
            .iter()
            .skip_while(|step| step.violation > 0.0)
            .peekable();
        assert!(later.peek().is_some() && later.all(|step| step.violation == 0.0));
    }
}

#[test]
fn projection_solves_a_quadratic_under_linear_equalities_in_n_minus_m_steps() {
    let model = model! {
        var x[i in 0..6], start if i == 0 { 1 } else { 0 };
        minimize sum((i + 1) * (x[i] - 1)^2 for i in 0..6);
        subject to sum(x[i] for i in 0..6) == 1; x[1] == 2 * x[2];
    };
    assert_eq!(
        optimal(model.solve_with(Projection::default()))
            .stats
            .iterations,
        4
    );
}

#[test]
fn what_only_the_data_reveal_is_a_clear_error() {
    let quadrant =
        model! { var x >= 0; var y >= 0; minimize (x - 1)^2 + y^2; subject to x - y <= 3; };
    fails(
        quadrant.solve_with(ConditionalGradient::default()),
        ErrorKind::InvalidModel,
        &["unbounded"],
    );
    fails(
        quadrant.solve_with(CuttingPlane::default()),
        ErrorKind::InvalidModel,
        &["bounded box"],
    );
    let wide = model! { var x[0..3]; subject to sum(x[i] for i in 0..3) == 1; };
    fails(
        wide.solve_with(Secant::default()),
        ErrorKind::InvalidModel,
        &["square", "1 equations in 3"],
    );
    let negative = model! { param weight: f64 = -1.0; var x in 0..=1; minimize weight * x^2; };
    fails(
        negative.solve_with(LevenbergMarquardt::default()),
        ErrorKind::InvalidModel,
        &["negative"],
    );
    near(optimal(negative.solve()).objective, -1.0);
}
