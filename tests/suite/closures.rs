//! Functions that are not models.

use crate::support::*;
use optim::prelude::*;
use optim::{BoxError, Function};
use std::error::Error as _;

fn valley<D: Scalar>(x: &[D]) -> D {
    x.windows(2)
        .map(|pair| (pair[1] - pair[0] * pair[0]).powi(2) * 100.0 + (pair[0] - 1.0).powi(2))
        .sum()
}

struct Valley;

impl Function for Valley {
    fn value<D: Scalar>(&self, x: &[D]) -> Result<D, BoxError> {
        Ok(valley(x))
    }
}

#[test]
fn values_alone_give_an_acceptable_answer() {
    let problem = Closure::new([-1.2, 1.0], valley);
    let results = [
        problem.solve(),
        problem.solve_with(Powell::default()),
        problem.solve_with(DifferenceDualDirections::default()),
        problem.solve_with(NelderMead::default()),
        problem.solve_with(Bobyqa::default()),
        problem.solve_with(FiniteDifferences::new(Newton::default())),
        problem.solve_with(FiniteDifferences::new(Lbfgs::default())),
    ];
    for solution in results.map(Result::unwrap) {
        assert!(
            distance(&solution.vars.x, &[1.0, 1.0]) < 1e-4
                && solution.status == Status::Acceptable
                && solution.stats.gradient_evaluations == 0,
            "{solution}"
        );
    }
}

#[test]
fn bounds_are_kept_and_constraints_met() {
    let guarded = |x: &[f64]| {
        if x[0] > 0.5 || x[1] < 0.0 {
            Err("outside")
        } else {
            Ok(valley(x))
        }
    };
    let boxed = Closure::new([-1.2, 1.0], guarded).bounds([-2.0, 0.0], [0.5, f64::INFINITY]);
    for result in [
        boxed.solve(),
        boxed.solve_with(NelderMead::default()),
        boxed.solve_with(FiniteDifferences::new(TrustRegion::default())),
    ] {
        within(result.unwrap().objective, 0.25, 1e-6);
    }
    let ring = Closure::new([0.0, 0.0], |x| x[0] + x[1])
        .at_most("disc", 2.0, |x| x[0] * x[0] + x[1] * x[1])
        .equal_to("line", 0.0, |x| x[0] - x[1]);
    within(ring.solve().unwrap().objective, -2.0, 1e-5);
    fails(
        ring.at_least("far", 5.0, |x| x[0]).solve(),
        ErrorKind::Infeasible,
        &["disc", "far"],
    );
}

#[test]
fn a_gradient_or_a_generic_function_earns_a_certificate() {
    for n in [3, 2_000] {
        let problem = Closure::with_gradient(vec![0.0; n], |x, gradient| {
            for (slope, x) in gradient.iter_mut().zip(x) {
                *slope = 4.0 * x * (x * x - 1.0);
            }
            x.iter().map(|x| (x * x - 1.0).powi(2)).sum::<f64>()
        });
        // The start is a maximum.
        near(optimal(problem.solve()).objective, 0.0);
    }
    let generic = Closure::generic([0.5; 6], Valley);
    near(
        optimal(generic.solve_with(Newton::default())).vars.x[5],
        1.0,
    );
    let model = model! { var x[0..6]; minimize sum(100 * (x[i + 1] - x[i]^2)^2 + (x[i] - 1)^2 for i in 0..5); };
    let x = [0.1, 0.7, -0.4, 1.3, 0.2, 0.9];
    assert!(
        (generic.evaluate(&x).unwrap().hessian - model.evaluate(&x).unwrap().hessian).amax()
            < 1e-10
    );
}

#[test]
fn nan_is_stepped_back_from() {
    let problem = Closure::new([30.0, 0.01], |x| x[0] - x[0].ln() + x[1] - x[1].ln());
    for result in [
        problem.solve(),
        problem.solve_with(Powell::default()),
        problem.solve_with(NelderMead::default()),
        problem.solve_with(DifferenceDualDirections::default()),
    ] {
        near(result.unwrap().objective, 2.0);
    }
    fails(
        Closure::new([1.0], |_| f64::NAN).solve(),
        ErrorKind::Evaluation,
        &["objective"],
    );
}

#[test]
fn a_failure_ends_the_run_with_its_error_and_the_best_point() {
    let mut calls = 0;
    let mut lowest = f64::INFINITY;
    let problem = Closure::new([-1.2, 1.0], |x| {
        calls += 1;
        (calls < 20)
            .then(|| valley(x))
            .inspect(|&value| lowest = lowest.min(value))
            .ok_or_else(|| std::io::Error::other("licence lost"))
    });
    let error = fails(problem.solve(), ErrorKind::Evaluation, &["licence lost"]);
    drop(problem);
    assert!(error.source().unwrap().is::<std::io::Error>() && calls == 20);
    assert_eq!(error.best().unwrap().objective, lowest);
    let panicking = Closure::new([3.0], |x| {
        if x[0] < 2.0 {
            panic!("out of range")
        } else {
            x[0]
        }
    });
    assert!(
        fails(panicking.solve(), ErrorKind::Evaluation, &["out of range"])
            .best()
            .is_some()
    );
}

#[test]
fn bad_bounds_and_starts_are_errors() {
    fails(
        Closure::new([0.0; 2], valley)
            .bounds([0.0], [1.0; 2])
            .solve(),
        ErrorKind::InvalidModel,
        &["lower bounds"],
    );
    fails(
        Closure::new([0.0; 2], valley)
            .bounds([0.0, 2.0], [1.0; 2])
            .solve(),
        ErrorKind::InvalidModel,
        &["x[1]"],
    );
    fails(
        Closure::new([f64::NAN], valley).solve(),
        ErrorKind::InvalidModel,
        &["x[0]"],
    );
}
