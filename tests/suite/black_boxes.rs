//! Functions that cost real time: budgets, residuals, simulations and searches of a box.

use crate::support::*;
use optim::prelude::*;
use std::collections::HashSet;
use std::sync::Mutex;

/// The points that a function was called at.
#[derive(Default)]
struct Calls(Mutex<Vec<Vec<u64>>>);

impl Calls {
    fn note(&self, x: &[f64]) {
        self.0
            .lock()
            .unwrap()
            .push(x.iter().map(|value| value.to_bits()).collect());
    }

    /// How many there have been since the last look, none of them alike.
    #[track_caller]
    fn count(&self) -> usize {
        let all = std::mem::take(&mut *self.0.lock().unwrap());
        assert_eq!(
            all.iter().collect::<HashSet<_>>().len(),
            all.len(),
            "a point came twice"
        );
        all.len()
    }
}

fn valley(x: &[f64]) -> f64 {
    x.windows(2)
        .map(|pair| 100.0 * (pair[1] - pair[0] * pair[0]).powi(2) + (pair[0] - 1.0).powi(2))
        .sum()
}

/// Rastrigin's function, whose lowest of many minima is 0 at (1, ..., 1).
fn ripples(x: &[f64]) -> f64 {
    x.iter()
        .map(|x| (x - 1.0).powi(2) + 10.0 - 10.0 * (2.0 * PI * (x - 1.0)).cos())
        .sum()
}

#[test]
fn no_budget_is_overrun_and_no_point_comes_twice() {
    let calls = Calls::default();
    let noted = |x: &[f64]| (calls.note(x), valley(x)).1;
    let boxed = Closure::parallel([-1.2, 1.0, 0.5], noted).bounds([-2.0; 3], [2.0, 2.0, 0.8]);
    let limited = Closure::new([-1.2, 1.0], noted).at_most("disc", 1.0, |x| x[0].hypot(x[1]));
    let sloped = Closure::with_gradient([3.0; 4], |x, gradient| {
        calls.note(x);
        gradient
            .iter_mut()
            .zip(x)
            .for_each(|(slope, x)| *slope = x.sinh());
        x.iter().map(|x| x.cosh()).sum::<f64>()
    });
    let fit = Closure::least_squares([-1.2, 1.0], |x| [noted(x).sqrt(), x[0] - 2.0]);
    for budget in (1..40).chain([77, 400, 1_000]) {
        let settings = || {
            Settings::new()
                .max_evaluations(budget)
                .observer(|_| std::ops::ControlFlow::Continue(()))
        };
        macro_rules! within_budget {
            ($($solve:expr),*) => {$(
                let kept = $solve.map(drop).map_err(|error| (error.kind(), error.best().is_some()));
                assert!(calls.count() <= budget && matches!(kept, Ok(()) | Err((ErrorKind::Limit, true))), "{kept:?}");
            )*};
        }
        within_budget!(
            boxed.with(settings()).solve(),
            boxed.with(settings()).solve_with(CmaEs::default()),
            boxed
                .with(settings())
                .solve_with(DifferentialEvolution::default()),
            boxed.with(settings()).solve_with(Direct::default()),
            boxed.with(settings()).solve_with(NelderMead::default()),
            boxed
                .with(settings())
                .solve_with(FiniteDifferences::new(TrustRegion::default())),
            limited.with(settings()).solve(),
            sloped.with(settings()).solve(),
            fit.with(settings()).solve()
        );
    }
    // A budget that ends during the check loses no answer.
    let needed = optimal(sloped.solve()).stats.objective_evaluations;
    doubted(
        sloped
            .with(Settings::new().max_evaluations(needed + 1))
            .solve(),
        &["max_evaluations"],
    );
}

#[test]
fn a_budget_goes_to_the_whole_box_and_none_to_a_local_search() {
    let calls = Calls::default();
    // The deeper of two wells, on a function that is no sum over its variables.
    let wells = |x: &[f64]| {
        calls.note(x);
        let well = |a: f64, b: f64| {
            (-(x[0] - a).powi(2) - (x[1] - b).powi(2) - (x[2] - a * b / 9.0).powi(2)).exp()
        };
        -well(3.0, 3.0) - 2.0 * well(-3.0, 1.0)
    };
    let problem = Closure::new([2.5, 2.5, 1.0], wells).bounds([-5.0; 3], [5.0; 3]);
    near(problem.solve().unwrap().objective, -1.0);
    assert!(calls.count() < 200);
    near(
        problem
            .with(Settings::new().max_evaluations(1_500))
            .solve()
            .unwrap()
            .objective,
        -2.0,
    );
    assert_eq!(calls.count(), 1_500);
    near(
        problem
            .with(Settings::new().max_evaluations(usize::MAX))
            .solve()
            .unwrap()
            .objective,
        -2.0,
    );

    let separable = Closure::new([3.0; 6], ripples).bounds([-5.0; 6], [5.0; 6]);
    near(
        separable
            .with(Settings::new().max_evaluations(1_800))
            .solve()
            .unwrap()
            .objective,
        0.0,
    );
    let ridge = Closure::new([3.0; 4], |x| {
        (x[0] + x[1] - 1.0).powi(2) + 50.0 * (x[0] - x[1]).hypot(x[2] - x[3]) + x[3].abs()
    });
    within(
        ridge
            .bounds([-5.0; 4], [5.0; 4])
            .with(Settings::new().max_evaluations(2_000))
            .solve()
            .unwrap()
            .objective,
        0.0,
        1e-4,
    );
}

#[test]
fn global_methods_repeat_on_any_number_of_threads() {
    macro_rules! alike {
        ($($method:expr),*) => {$({
            let serial = Closure::new([3.0, 3.0, 1.0], ripples).bounds([-5.0, -5.0, 1.0], [5.0, 5.0, 1.0]);
            let parallel = Closure::parallel([3.0, 3.0, 1.0], ripples).bounds([-5.0, -5.0, 1.0], [5.0, 5.0, 1.0]);
            let settings = || Settings::new().max_evaluations(6_000);
            let one = serial.with(settings()).solve_with($method).unwrap();
            let many = parallel.with(settings()).solve_with($method).unwrap();
            assert_eq!((one.point(), one.stats.objective_evaluations), (many.point(), many.stats.objective_evaluations));
            within(one.objective, 0.0, 1e-4);
        })*};
    }
    alike!(
        CmaEs::default(),
        DifferentialEvolution::default().seed(3),
        Direct::default()
    );

    let threads = Mutex::new(HashSet::new());
    let noted = Closure::parallel([3.0; 2], |x| {
        (
            threads.lock().unwrap().insert(std::thread::current().id()),
            valley(x),
        )
            .1
    });
    near(noted.solve_with(CmaEs::default()).unwrap().vars.x[0], 1.0);
    assert!(threads.lock().unwrap().len() > 1);
    let invalid = ErrorKind::InvalidModel;
    fails(
        noted.solve_with(Direct::default()),
        invalid,
        &["needs a bounded box"],
    );
    fails(
        noted.solve_with(CmaEs::default().population(1)),
        invalid,
        &["population"],
    );
}

fn decay(p: &[f64]) -> Vec<f64> {
    let counts = [101.0, 63.0, 40.0, 23.0, 16.0, 10.0].into_iter().zip(0..);
    counts
        .map(|(y, t)| 2.0 + p[0] * (-p[1] * f64::from(t)).exp() - y)
        .collect()
}

#[test]
fn residuals_give_a_quick_fit_with_error_bars() {
    let model = model! {
        var x[i in 0..2], start [50, 1][i];
        minimize sum((2 + x[0] * exp(-x[1] * t) - [101, 63, 40, 23, 16, 10][t])^2 for t in 0..6);
    };
    let exact = optimal(model.solve());
    let errors = model.uncertainty(&exact).unwrap().standard_errors.x;
    let fit = Closure::least_squares([50.0, 1.0], decay);
    let best = fit.solve().unwrap();
    assert!(
        distance(best.point(), exact.point()) < 1e-4 && best.stats.objective_evaluations < 60,
        "{best}"
    );
    within(
        fit.uncertainty(&best).unwrap().standard_errors.x[1] / errors[1],
        1.0,
        1e-3,
    );
    near(
        fit.profile(&best, |v| &mut v.x[1], 0.95).unwrap().0,
        model.profile(&exact, |v| &mut v.x[1], 0.95).unwrap().0,
    );

    let held = Closure::least_squares([50.0, 1.0], decay)
        .bounds([0.0, 0.6], [200.0, 2.0])
        .solve()
        .unwrap();
    assert!(
        held.vars.x[1] == 0.6 && held.bound_duals.x[1] > 0.0 && held.bound_duals.x[0] == 0.0,
        "{held}"
    );

    let mut noise = Numbers(1);
    let noisy = Closure::least_squares([50.0, 1.0], |p| {
        decay(p)
            .into_iter()
            .map(|r| r + 1e-3 * noise.next())
            .collect::<Vec<_>>()
    });
    let best = noisy.solve().unwrap();
    within(best.vars.x[1], exact.vars.x[1], 1e-3);
    within(
        noisy.uncertainty(&best).unwrap().standard_errors.x[1] / errors[1],
        1.0,
        0.02,
    );

    let fickle = Closure::least_squares([1.0], |p| vec![p[0]; if p[0] == 1.0 { 2 } else { 3 }]);
    fails(
        fickle.solve(),
        ErrorKind::Evaluation,
        &["2 residuals", "now 3"],
    );
}

#[test]
fn a_simulation_runs_once_for_its_objective_and_constraints() {
    let calls = Calls::default();
    let beam = Simulation::new([3.0, 3.0], |x| {
        (
            calls.note(x),
            x[0] * x[1],
            400.0 / (x[0] * x[1] * x[1]),
            x[1] / x[0],
        )
    })
    .bounds([0.1; 2], [10.0; 2])
    .maximize(|run| -run.1)
    .at_most("stress", 100.0, |run| run.2)
    .at_most("aspect", 2.0, |run| run.3)
    .at_least("loose", 0.1, |run| run.1);
    // The least mass is (400 / stress)^(2/3) · aspect^(−1/3).
    let best = beam.solve().unwrap();
    within(best.objective, -2.0, 1e-5);
    for (price, truth) in best.duals.iter().zip([4.0 / 300.0, 1.0 / 3.0, 0.0]) {
        within(*price, truth, 1e-3);
    }
    assert_eq!(
        calls.count(),
        best.stats.objective_evaluations + best.stats.certificate_evaluations
    );

    let system = Simulation::new([1.0], |x| x[0].powi(3)).equal_to("cube", 8.0, |&cube| cube);
    within(system.solve().unwrap().vars.x[0], 2.0, 1e-5);
    fails(
        Simulation::new([1.0], |x| x[0]).solve(),
        ErrorKind::InvalidModel,
        &["minimize"],
    );
}

#[test]
fn a_crash_is_skipped_or_ends_the_run_with_the_best_point() {
    let run = |x: &[f64]| {
        if x[0] > 1.5 {
            Err("diverged")
        } else {
            Ok(valley(x))
        }
    };
    let skipping = |start: f64| {
        Simulation::new([start, 1.0], run)
            .skipping_failures()
            .minimize(|&value| value)
    };
    within(skipping(1.4).solve().unwrap().vars.x[0], 1.0, 1e-5);
    fails(
        skipping(1.8).bounds([1.6, 0.0], [2.0, 2.0]).solve(),
        ErrorKind::Evaluation,
        &["diverged"],
    );
    let stopping = Simulation::new([1.4, 1.0], run)
        .stopping_at_failure()
        .minimize(|&value| value);
    assert!(
        fails(stopping.solve(), ErrorKind::Evaluation, &["diverged"])
            .best()
            .is_some()
    );
}

#[test]
fn a_hundred_variables_under_a_constraint_take_few_calls() {
    for noise in [0.0, 1e-6] {
        let mut random = Numbers(7);
        let run = |x: &[f64]| {
            let cost: f64 = x
                .iter()
                .zip(1..)
                .map(|(x, i)| f64::from(1 + i % 4) * (x - 2.0).powi(2))
                .sum();
            (cost * (1.0 + noise * random.next()), x.iter().sum::<f64>())
        };
        let problem = Simulation::new([0.0; 100], run)
            .minimize(|run| run.0)
            .at_most("total", 100.0, |run| run.1);
        // Each falls short of 2 by λ / 2w, where the 1 / w add up to 625 / 12.
        let best = problem.solve().unwrap();
        within(best.objective, 192.0, 1e-4);
        let needed = best.stats.objective_evaluations;
        if noise > 0.0 {
            assert!(
                needed < 20_000 && (best.duals[0].is_nan() || (best.duals[0] + 3.84).abs() < 0.4),
                "{best}"
            );
            continue;
        }
        assert!(
            needed < 6_000 && (best.duals[0] + 3.84).abs() < 1e-2,
            "{best}"
        );

        // With no calls left for it, the price is unknown, and stays so when saved.
        let short = problem
            .with(Settings::new().max_evaluations(needed + 1))
            .solve()
            .unwrap();
        let saved: Solution<Closure<'_>> =
            serde_json::from_str(&serde_json::to_string(&short).unwrap()).unwrap();
        assert!(short.duals[0].is_nan() && saved.duals[0].is_nan());
        within(
            problem
                .with(Settings::new().warm_start(&saved))
                .solve()
                .unwrap()
                .objective,
            192.0,
            1e-4,
        );
    }
}

#[test]
fn without_a_box_a_budget_goes_to_more_local_searches() {
    // Its lowest of many minima is 0, at (20, −7).
    let dimples = Closure::new([23.0, -4.0], |x| {
        [x[0] - 20.0, x[1] + 7.0]
            .iter()
            .map(|y| y * y + 20.0 * y.sin().powi(2))
            .sum::<f64>()
    });
    let first = dimples.solve().unwrap();
    let further = dimples
        .with(Settings::new().max_evaluations(100_000))
        .solve()
        .unwrap();
    assert!(
        first.objective > 1.0 && further.objective < 1e-9,
        "{first}\n{further}"
    );
    assert!(further.stats.objective_evaluations < 2_000, "{further}");
}
