//! Every public path of the first release, with its types. The compiler is the judge of this file.
#![allow(
    dead_code,
    unused_imports,
    clippy::type_complexity,
    reason = "the items only have to compile"
)]

use optim::class::{
    Absent, Gradients, Hessians, LargestOf, Linear, Marker, Nonlinear, Present, Quadratic,
    SumOfSquares, Unstructured, Values,
};
use optim::compare::{
    Comparison, Curve, LeftOut, Multistart, Report, Row, Suite, compare, multistart,
};
use optim::methods::*;
use optim::nalgebra::{DMatrix, DVector};
use optim::num_dual::Dual64;
use optim::prelude::{
    Algebraic, Closure, ErrorKind, Model, PI, Scalar, Settings, Solution, Status, model,
};
use optim::scope::{
    Admits, Any, BoundsOnly, Differenced, LargestObjective, LinearConstraints, LinearEqualities,
    LinearInequalities, NeedsGradients, NeedsHessians, NoBounds, NoEqualities, NoInequalities,
    NoObjective, QuadraticObjective, Scope, SquaresObjective, Unconstrained,
};
use optim::{
    Answer, Best, BoxError, ClosureVars, Configured, Error, Evaluation, Family, Function, Iterate,
    Outcome, Run, Stats,
};
use std::ops::{ControlFlow, Range};
use std::time::Duration;

model! {
    struct Sample;
    var x[0..2, 0..2];
    minimize sum(x[i, i]^2 + x[i, 1 - i]^2 for i in 0..2);
    subject to floor[i in 0..2]: x[i, i] >= 1;
}

fn methods(matrix: DMatrix<f64>) {
    fn takes(_: impl optim::Method + Method + Clone + std::fmt::Debug) {}
    let _ = [
        StepRule::Halving(0.1),
        StepRule::Fixed(1.0),
        StepRule::Exact,
    ];
    let _ = [Refresh::Always, Refresh::Every(2), Refresh::Never];
    let _ = [
        Probes::Steps,
        Probes::CoordinatesInTurn,
        Probes::AllCoordinates,
        Probes::Steffensen,
    ];
    let _ = [
        Update::Formula48,
        Update::Formula49,
        Update::Formula52,
        Update::Formula53,
        Update::Formula54,
    ];
    let _ = [
        Beta::Formula69,
        Beta::Formula70,
        Beta::Formula71,
        Beta::FletcherReeves,
    ];
    let _ = [
        BarrierUpdate::BySize,
        BarrierUpdate::Monotone,
        BarrierUpdate::Adaptive,
    ];
    let _ = [
        Direction::ReducedGradient,
        Direction::ProjectedGradient,
        Direction::SecondOrder,
        Direction::Dual,
        Direction::Conjugate,
    ];
    let _: [optim::Rate; 6] = [
        Rate::Unknown,
        Rate::Sublinear,
        Rate::Linear,
        Rate::Superlinear,
        Rate::Quadratic,
        Rate::Finite,
    ];
    let step = StepRule::default();
    takes(GradientDescent::default().step(step).metric(matrix.clone()));
    takes(Newton::default().step(step).refresh(Refresh::default()));
    takes(
        DualDirections::default()
            .step(step)
            .probes(Probes::default())
            .independence(0.1),
    );
    takes(
        ConjugateDirections::default()
            .update(Update::default())
            .restart(true)
            .first_matrix(matrix),
    );
    takes(
        ConjugateGradient::default()
            .beta(Beta::default())
            .preconditioner([1.0]),
    );
    takes(Lbfgs::default().memory(3));
    takes(TrustRegion::default());
    takes(LevenbergMarquardt::default());
    takes(ProjectedConjugateGradient::default());
    takes(FeasibleDirections::default().push_off(1.0));
    takes(ConditionalGradient::<Polytope>::default().gap(0.1));
    takes(ConditionalGradient::over(Ball::new([0.0], 1.0)).gap(0.1));
    takes(ConditionalGradient::over(Own));
    takes(ConstrainedNewton::default().step(step));
    takes(CuttingPlane::default());
    takes(Linearization::default().delta(1.0).scaled(false));
    takes(Minimax::default().delta(1.0).scaled(false));
    takes(AcceleratedLinearization::default());
    takes(SystemLinearization::default().delta(1.0));
    takes(LagrangeNewton::default());
    takes(
        Penalty::default()
            .inner(Own)
            .first_weight(1.0)
            .factor(2.0)
            .stages(3),
    );
    takes(
        Barrier::default()
            .inner(Own)
            .first_weight(1.0)
            .factor(0.5)
            .stages(3),
    );
    takes(Projection::default().direction(Direction::default()));
    takes(Sqp::default());
    takes(InteriorPoint::default().update(BarrierUpdate::default()));
    takes(Secant::default());
    takes(DifferenceDualDirections::default().exponent(2.0));
    takes(Powell::default().independence(0.1));
    takes(NelderMead::default().radius(0.1));
    takes(Bobyqa::default().radius(0.1));
    takes(Cobyla::default().radius(0.1));
    takes(FiniteDifferences::new(Automatic::default()));
}

/// Implements each trait that users may, with only the items that it required.
#[derive(Clone, Debug)]
struct Own;

impl ConvexSet for Own {
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64> {
        gradient.to_vec()
    }
    fn contains(&self, _: &[f64]) -> bool {
        true
    }
}

impl Function for Own {
    fn value<D: Scalar>(&self, x: &[D]) -> Result<D, BoxError> {
        Ok(x[0].sin() * 2.0 + D::from(x[0].re()))
    }
}

impl Method for Own {
    type Scope = Any;

    fn name(&self) -> String {
        "Own".into()
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let x: Vec<f64> = run.start().to_vec();
        let _: [(&[f64], &[f64]); 2] = [run.bounds(), run.constraint_bounds()];
        let _: [f64; 2] = [run.tolerance(), run.value(&x)?];
        let _: (f64, Vec<f64>) = run.values(&x)?;
        let _: [DMatrix<f64>; 2] = [run.jacobian(&x)?, run.hessian(&x, &[])?];
        let gradient: Vec<f64> = run.gradient(&x)?;
        run.iterate(&x)?;
        let answer = if run.is_stationary(&x, 0.0, &gradient) {
            Answer::converged(x)
        } else {
            Answer::stalled(x)
        };
        Ok(answer.multipliers([0.0]))
    }
}

fn results(model: &Sample) -> Result<(), Error> {
    let solution: Solution<Sample> = model.solve_with(Own)?.clone();
    let _: (Status, f64, &[f64], Option<&str>) = (
        solution.status,
        solution.objective,
        solution.point(),
        solution.doubt(),
    );
    let _: [&Family<2>; 2] = [&solution.vars.x, &solution.bound_duals.x];
    let _: (&Family<1>, f64) = (&solution.duals.floor, solution.duals.floor[0]);
    let x = &solution.vars.x;
    let _: (Option<f64>, &[f64], [Range<usize>; 2]) =
        (x.get((0, 0)), x.as_slice(), x.index_ranges());
    let _: (DVector<f64>, DMatrix<f64>, Vec<f64>) =
        (x.to_vector(), x.to_matrix(), x.clone().into());
    let Stats {
        iterations,
        objective_evaluations,
        gradient_evaluations,
        hessian_evaluations,
        certificate_evaluations,
        ref methods,
        time,
        ..
    } = solution.stats;
    let _: [usize; 5] = [
        iterations,
        objective_evaluations,
        gradient_evaluations,
        hessian_evaluations,
        certificate_evaluations,
    ];
    let _: (&Vec<String>, Duration) = (methods, time);

    let settings = Settings::new()
        .tolerance(0.1)
        .max_iterations(1)
        .max_evaluations(1)
        .max_time(time)
        .start([0.0])
        .warm_start(&solution)
        .log(false);
    let watched = settings.observer(
        |&Iterate {
             iteration,
             point,
             objective,
             violation,
             method,
             ..
         }| {
            let _: (usize, &[f64], f64, f64, &str) =
                (iteration, point, objective, violation, method);
            ControlFlow::Continue(())
        },
    );
    let configured: Configured<'_, Sample> = model.with(watched);
    let error: Error = configured.solve().unwrap_err();
    let _: (ErrorKind, &[String], Option<&Stats>) = (error.kind(), error.culprits(), error.stats());
    let _: Option<(&Vec<f64>, f64, f64)> = error
        .best()
        .map(|best: &Best| (&best.point, best.objective, best.violation));
    let _ = [
        ErrorKind::Infeasible,
        ErrorKind::Unbounded,
        ErrorKind::Limit,
        ErrorKind::Stalled,
        ErrorKind::Evaluation,
        ErrorKind::InvalidModel,
        ErrorKind::TooLarge,
        ErrorKind::Interrupted,
    ];
    let _: BoxError = Error::new(ErrorKind::Stalled, "why").into();

    let at: Evaluation = model.evaluate(&[0.0])?;
    let _: (f64, [DVector<f64>; 2], [DMatrix<f64>; 2]) = (
        at.objective,
        [at.gradient, at.constraints],
        [at.hessian, at.jacobian],
    );
    let _: (Dual64, Vec<f64>) = (
        model.objective_at(&[Dual64::from(PI)])?,
        model.constraints_at(&[0.0])?,
    );
    Ok(())
}

fn closures() -> Result<(), Error> {
    let plain: Closure<'_, Values, Present> = Closure::new([0.0], |x| x[0]).bounds([0.0], [1.0]);
    let constrained = plain
        .at_most("a", 1.0, |x| x[0])
        .at_least("b", 0.0, |x| x[0])
        .equal_to("c", 0.0, |x| Ok::<_, BoxError>(x[0]));
    let solution = constrained.solve()?;
    let _: (ClosureVars, Vec<f64>) = (solution.vars, solution.duals);
    let _: Closure<'_, Gradients> = Closure::with_gradient([0.0], |x, _: &mut [f64]| x[0]);
    let _: Closure<'_, Hessians> = Closure::generic([0.0], Own);
    Ok(())
}

fn comparisons(model: &Sample) -> Result<(), Error> {
    let suite: Suite<'_> = Suite::new().problem("name", Sample::new(), Some(2.0));
    let _: [Suite<'static>; 3] = [
        optim::problems::classical(),
        optim::problems::unconstrained(),
        optim::problems::constrained(),
    ];
    let _: Vec<(&str, Option<f64>)> = suite.problems().collect();
    let _: [Comparison<'_>; 2] = [suite.compare(), optim::compare(model)];
    let chosen = compare(model).method(Own).named("name", Own).all_methods();
    let report: Report = chosen
        .settings(Settings::default())
        .budget(1.0)
        .costs(1.0, 1.0)
        .noise(0.1, 1)
        .progress(false)
        .run()?;
    let _: [String; 4] = [
        report.to_string(),
        report.to_csv(),
        report.to_json(),
        report.to_html(),
    ];
    let curves: [Vec<Curve>; 2] = [report.performance_profile(0.1), report.data_profile(0.1)];
    let curve = &curves[0][0];
    let _: (&String, &Vec<(f64, f64)>, f64) = (&curve.method, &curve.steps, curve.share_at(1.0));
    let LeftOut {
        problem,
        method,
        reason,
        ..
    } = report.left_out()[0].clone();
    let row: Row = report.rows()[0].clone();
    let _: [String; 5] = [problem, method, reason, row.problem, row.method];
    let _: (Result<Status, ErrorKind>, Option<String>, Stats, Rate) =
        (row.outcome, row.note, row.stats, row.proven_rate);
    let _: ([Option<f64>; 3], f64, Vec<(f64, f64)>) = (
        [row.objective, row.violation, row.observed_order],
        row.cost,
        row.history,
    );

    let _: Multistart<'_, Sample> = optim::multistart(model);
    let search = multistart(model)
        .starts(2)
        .seed(1)
        .spread(1.0)
        .method(Own)
        .settings(Settings::new());
    let _: Vec<Solution<Sample>> = search.run()?;
    Ok(())
}

/// A program may have used these words for methods of its own, on types that also implement the library's traits.
trait OwnWords {
    fn plan(&self) -> u8 {
        7
    }
}

impl OwnWords for Own {}

#[test]
fn a_users_own_trait_is_not_made_ambiguous() {
    assert_eq!(Own.plan(), 7);
}
