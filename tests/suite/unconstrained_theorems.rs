//! The theorems of the book's chapter II, measured on runs. `H = A⁻¹` and Powell's guard are tested
//! beside their code.

use crate::support::*;
use optim::methods::{Beta, Conjugation, Probes, Refresh, StepRule, Update};
use optim::nalgebra::DMatrix;
use optim::prelude::*;

model! {
    /// Eigenvalues 1 and 9, from the start at which steepest descent is slowest.
    struct Ellipse;
    var x, start 9;
    var y, start 1;
    minimize (x^2 + 9 * y^2) / 2;
}

model! {
    /// A convex quadratic with its minimum at x[i] = i.
    struct Quadratic;
    param n: usize;
    var x[0..n];
    minimize sum((1 + i) * (x[i] - i)^2 for i in 0..n) + sum((x[i] - x[i - 1] - 1)^2 for i in 1..n) + sum(x[i] - i for i in 0..n)^2;
}

model! {
    /// Strictly convex and not quadratic, with its minimum of zero at the origin.
    struct Bowl;
    var x[i in 0..3], start [2.0, -1.0, 1.5][i];
    let bent[i in 0..3] = x[i] + x[(i + 1) % 3] / 2;
    minimize sum((1 + i) * (exp_m1(bent[i]) - bent[i]) for i in 0..3);
}

const UPDATES: [Update; 5] = [
    Update::Formula48,
    Update::Formula49,
    Update::Formula52,
    Update::Formula53,
    Update::Formula54,
];
const BETAS: [Beta; 4] = [
    Beta::Formula70,
    Beta::Formula71,
    Beta::FletcherReeves,
    Beta::Formula69,
];
const PROBES: [Probes; 4] = [
    Probes::Steps,
    Probes::CoordinatesInTurn,
    Probes::AllCoordinates,
    Probes::Steffensen,
];

#[test]
fn the_best_fixed_step_and_the_exact_step_contract_at_the_books_ratio() {
    for rule in [StepRule::Fixed(2.0 / 10.0), StepRule::Exact] {
        let errors =
            record(&Ellipse::new(), GradientDescent::default().step(rule)).errors(&[0.0; 2], 1e-8);
        assert!(errors.len() > 50);
        for pair in errors.windows(2) {
            near(pair[1] / pair[0], 8.0 / 10.0);
        }
    }
}

#[test]
fn gradient_descent_in_the_hessians_metric_takes_one_step() {
    let method = GradientDescent::default()
        .step(StepRule::Exact)
        .metric(DMatrix::from_row_slice(2, 2, &[1.0, 0.0, 0.0, 9.0]));
    assert!(distance(&record(&Ellipse::new(), method).steps[0].x, &[0.0; 2]) < 1e-12);
}

#[test]
fn gradient_descent_converges_in_any_uniformly_positive_metric() {
    let metric = |k: usize, _: &[f64]| {
        DMatrix::from_fn(3, 3, |i, j| {
            if i == j {
                2.0 + ((k * k + i) as f64).sin()
            } else {
                0.3 * (k as f64).cos()
            }
        })
    };
    let run = record(
        &Bowl::new(),
        GradientDescent::default().changing_metric(metric),
    );
    assert!(run.errors(&[0.0; 3], 1e-9).len() > 10);
    // Each step lies along its own −Fₖ⁻¹g.
    for k in 1..4 {
        let from = &run.steps[k - 1].x;
        let direction = metric(k, from)
            .lu()
            .solve(&Bowl::new().evaluate(from).unwrap().gradient)
            .unwrap();
        let lengths = [0, 1, 2].map(|i| (from[i] - run.steps[k].x[i]) / direction[i]);
        assert!(lengths[0] > 0.0 && distance(&lengths, &[lengths[0]; 3]) < 1e-9);
    }
    let lapsing = |k: usize, _: &[f64]| DMatrix::identity(3, 3) * (2.0 - k as f64);
    fails(
        Bowl::new().solve_with(GradientDescent::default().changing_metric(lapsing)),
        ErrorKind::InvalidModel,
        &["changing_metric"],
    );
}

#[test]
fn halving_converges_linearly() {
    assert_linear(&record(&Bowl::new(), GradientDescent::default()).errors(&[0.0; 3], 1e-9));
}

#[test]
fn the_exact_step_costs_two_values_on_a_quadratic() {
    let stats =
        optimal(Ellipse::new().solve_with(GradientDescent::default().step(StepRule::Exact))).stats;
    assert!(
        stats.objective_evaluations <= 2 * stats.iterations + 1 && stats.hessian_evaluations == 0,
        "{stats:?}"
    );
}

#[test]
fn newton_ends_with_whole_steps_and_converges_quadratically() {
    let model = Bowl::new();
    let run = record(&Bowl::new(), Newton::default());
    let errors = run.errors(&[0.0; 3], 1e-14);
    assert!(order(&errors) > 1.9, "{errors:?}");
    let from = &run.steps[errors.len() - 3].x;
    let to = &run.steps[errors.len() - 2].x;
    let at = model.evaluate(from).unwrap();
    let whole = at.hessian.lu().solve(&at.gradient).unwrap();
    for i in 0..3 {
        within(to[i], from[i] - whole[i], 1e-12);
    }
    assert!(
        order(&record(&model, Newton::default().step(StepRule::Exact)).errors(&[0.0; 3], 1e-14))
            > 1.7
    );
}

model! {
    struct Line;
    param from: f64;
    var x, start from;
    minimize exp_m1(x) - x;
}

#[test]
fn a_hessian_renewed_every_t_steps_gives_order_t_plus_one() {
    for t in 1..=3 {
        // The error after one cycle, from two starts a factor of two apart.
        let after = |from: f64| {
            record(
                &Line::new(from),
                Newton::default().refresh(Refresh::Every(t)),
            )
            .steps[t - 1]
                .x[0]
                .abs()
        };
        within((after(0.02) / after(0.01)).log2(), t as f64 + 1.0, 0.02);
    }
}

#[test]
fn a_frozen_hessian_converges_linearly() {
    let run = record(&Line::new(0.5), Newton::default().refresh(Refresh::Never));
    let errors = run.errors(&[0.0], 1e-9);
    within(
        errors[errors.len() - 1] / errors[errors.len() - 2],
        1.0 - (-0.5_f64).exp(),
        1e-4,
    );
    assert_eq!(optimal(run.result).stats.hessian_evaluations, 1);
}

#[test]
fn dual_directions_solve_a_quadratic_from_n_plus_one_gradients() {
    for n in [4, 15, 40] {
        let solution = optimal(
            Quadratic::new(n)
                .with(Settings::new().tolerance(1e-6))
                .solve_with(DualDirections::default()),
        );
        // One more gradient is taken at the answer, to see that it is one.
        assert_eq!(
            (
                solution.stats.iterations,
                solution.stats.gradient_evaluations
            ),
            (n + 1, n + 2)
        );
    }
}

#[test]
fn dual_directions_converge_superlinearly_from_every_kind_of_probe() {
    for probes in PROBES {
        let errors =
            record(&Bowl::new(), DualDirections::default().probes(probes)).errors(&[0.0; 3], 1e-12);
        assert_superlinear(&per_cycle(
            &errors,
            if matches!(probes, Probes::Steps | Probes::CoordinatesInTurn) {
                3
            } else {
                1
            },
        ));
    }
}

#[test]
fn every_conjugate_formula_visits_the_same_points_and_ends_within_n_steps() {
    let model = Quadratic::new(6);
    let settings = || Settings::new().tolerance(1e-7);
    let directions = UPDATES.map(|update| {
        record_with(
            &model,
            ConjugateDirections::default().update(update),
            settings(),
        )
    });
    let gradients =
        BETAS.map(|beta| record_with(&model, ConjugateGradient::default().beta(beta), settings()));
    for run in directions.iter().chain(&gradients) {
        assert_eq!(run.steps.len(), 6);
        assert!(
            run.steps
                .iter()
                .zip(&directions[0].steps)
                .all(|(own, first)| distance(&own.x, &first.x) < 1e-7)
        );
        assert!(distance(&run.steps[5].x, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0]) < 1e-7);
    }
}

#[test]
fn conjugate_methods_converge_superlinearly_per_cycle() {
    let model = Bowl::new();
    let directions = UPDATES.map(|update| {
        record(
            &model,
            ConjugateDirections::default().update(update).restart(true),
        )
    });
    for run in directions
        .iter()
        .chain(&BETAS.map(|beta| record(&model, ConjugateGradient::default().beta(beta))))
    {
        let ends: Vec<f64> = std::iter::once(2.7)
            .chain(run.errors(&[0.0; 3], 1e-13).into_iter().skip(2).step_by(3))
            .collect();
        assert_superlinear(&ends);
    }
}

#[test]
fn a_singular_quadratic_with_no_minimum_is_unbounded() {
    let trough =
        model! { var x, start 1; var y; var z; minimize (x - 2 * y)^2 + (z - 1)^2 - x - y; };
    for update in UPDATES {
        fails(
            trough.solve_with(ConjugateDirections::default().update(update)),
            ErrorKind::Unbounded,
            &["`x` grows", "`y` grows"],
        );
    }
    for beta in BETAS {
        fails(
            trough.solve_with(ConjugateGradient::default().beta(beta)),
            ErrorKind::Unbounded,
            &["`x` grows"],
        );
    }
}

#[test]
fn difference_dual_directions_take_n_squared_values_on_a_quadratic() {
    for n in [4, 8, 16] {
        let error = fails(
            Quadratic::new(n)
                .with(Settings::new().max_evaluations(2 * (n + 2) * (n + 2)))
                .solve_with(DifferenceDualDirections::default()),
            ErrorKind::Limit,
            &[],
        );
        assert!(
            error.best().unwrap().objective < 1e-7
                && error.stats().unwrap().gradient_evaluations == 0,
            "{error}"
        );
    }
}

#[test]
fn difference_dual_directions_converge_superlinearly_until_rounding() {
    assert_superlinear(&per_cycle(
        &record(&Bowl::new(), DifferenceDualDirections::default()).errors(&[0.0; 3], 1e-7),
        3,
    ));
}

#[test]
fn powell_solves_a_quadratic_in_n_cycles() {
    for conjugation in [Conjugation::SteppingAside, Conjugation::Displacement] {
        for n in [5, 15, 40] {
            let run = record(
                &Quadratic::new(n),
                Powell::default().conjugation(conjugation),
            );
            let fall = run.steps[n - 1].objective / run.steps[0].objective;
            assert!(fall < 1e-11, "{conjugation:?} in {n}: {fall:e}");
        }
    }
}

#[test]
fn sparse_methods_take_a_hundred_thousand_variables_and_dense_ones_refuse() {
    let chain = model! { var x[0..100_000], start 1; minimize sum(cosh(x[i] - 0.5) + (x[i] - x[i - 1])^2 for i in 1..100_000); };
    near(
        optimal(chain.solve_with(Newton::default())).vars.x[500],
        0.5,
    );
    near(
        optimal(chain.solve_with(ConjugateGradient::default()))
            .vars
            .x[500],
        0.5,
    );
    near(optimal(chain.solve_with(Lbfgs::default())).vars.x[500], 0.5);
    fails(
        chain.solve_with(ConjugateDirections::default()),
        ErrorKind::TooLarge,
        &["100000"],
    );
    fails(
        chain.solve_with(DualDirections::default()),
        ErrorKind::TooLarge,
        &[],
    );
    fails(
        chain.solve_with(Powell::default()),
        ErrorKind::TooLarge,
        &[],
    );
    fails(
        chain.solve_with(Bobyqa::default()),
        ErrorKind::TooLarge,
        &[],
    );
    fails(chain.solve_with(Sqp::default()), ErrorKind::TooLarge, &[]);
}

#[test]
fn settings_outside_their_range_are_errors() {
    let model = Ellipse::new();
    fails(
        model.solve_with(Newton::default().step(StepRule::Halving(0.7))),
        ErrorKind::InvalidModel,
        &["Halving"],
    );
    fails(
        model.solve_with(Newton::default().refresh(Refresh::Every(0))),
        ErrorKind::InvalidModel,
        &["Every"],
    );
    fails(
        model.solve_with(GradientDescent::default().metric(-DMatrix::identity(2, 2))),
        ErrorKind::InvalidModel,
        &["metric"],
    );
    fails(
        model.solve_with(ConjugateGradient::default().preconditioner([1.0])),
        ErrorKind::InvalidModel,
        &["preconditioner"],
    );
    fails(
        model.solve_with(Lbfgs::default().memory(0)),
        ErrorKind::InvalidModel,
        &["memory"],
    );
}
