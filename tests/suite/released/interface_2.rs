//! What the second release added, with its types. The compiler is the judge of this file.
#![allow(dead_code, unused_imports, reason = "the items only have to compile")]

use optim::ampl::{NlDuals, NlModel, NlVars};
use optim::class::FromData;
use optim::methods::{Ball, Conjugation, ConvexSet, Direction};
use optim::nalgebra::DMatrix;
use optim::prelude::*;
use optim::{Covariance, Description, Error, Family, Key, Keyed, Sensitivity, Uncertainty};

fn settings<M: Model>(model: &M, stopped: &Error) -> Result<M::Vars, Error> {
    let _: Settings<'static> = Settings::new().feasibility(1e-8).resume(stopped);
    let latest: Option<&[f64]> = stopped.latest();
    model.vars_at(latest.unwrap_or_default())
}

fn insight<M: Algebraic>(
    model: &mut M,
    best: &Solution<M>,
    datum: fn(&mut M) -> &mut f64,
) -> Result<(), Error> {
    let about: Description = model.describe()?;
    let _: [usize; 4] = [
        about.variables,
        about.constraints,
        about.jacobian_nonzeros,
        about.hessian_nonzeros,
    ];
    let _: [String; 2] = [about.to_latex(), about.class];
    let _: (M::Lets, &M::Duals) = (model.lets(best)?, &best.slacks);

    let spread: Uncertainty<M> = model.uncertainty(best)?.with_known_errors();
    let _: (M::Vars, M::Vars) = spread.interval(0.95);
    let _: (M::Vars, Option<usize>) = (spread.standard_errors, spread.degrees_of_freedom);
    let covariance: Covariance = spread.covariance;
    let _: (f64, DMatrix<f64>) = (covariance[(0, 0)], covariance.to_matrix()?);

    let slopes: Sensitivity<M> = model.sensitivity(best, datum)?;
    let _: (f64, M::Vars, M::Duals, M::Vars) = (
        slopes.objective,
        slopes.vars,
        slopes.duals,
        slopes.bound_duals,
    );
    model.write_nl("model.nl")
}

fn variants(ball: Ball) {
    let _: GradientDescent = GradientDescent::default()
        .changing_metric(|_: usize, x: &[f64]| DMatrix::identity(x.len(), x.len()));
    let _: [Powell; 2] = [Conjugation::Displacement, Conjugation::SteppingAside]
        .map(|kind| Powell::default().conjugation(kind));
    let _: Projection = Projection::default().direction(Direction::Differences);
    let _: Vec<f64> = ball.nearest_point(&[0.0]);
    let _: ConstrainedNewton<Ball> = ConstrainedNewton::over(ball.clone());
    let _: Linearization<Ball> = Linearization::over(ball).delta(1.0).scaled(false);
}

fn files() -> Result<(), Error> {
    let [file, _]: [NlModel; 2] = [NlModel::open("model.nl")?, NlModel::from_bytes(b"")?];
    let _: [Vec<String>; 2] = [file.variable_names(), file.constraint_names()];
    let best: Solution<NlModel> = file.solve_with(Newton::default())?;
    let (vars, duals): (NlVars, NlDuals) = (best.vars, best.duals);
    let _: [Family<1>; 2] = [vars.x, duals.constraints];
    Ok(())
}
