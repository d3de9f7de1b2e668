//! What the third release added, with its types. The compiler is the judge of this file.
#![allow(dead_code, unused_imports, reason = "the items only have to compile")]

use optim::class::{Absent, Nonlinear, Present, SumOfSquares, Values};
use optim::functions::{Mesh, Spline2};
use optim::nalgebra::DMatrix;
use optim::prelude::*;
use optim::{
    Blocks, BoxError, ClosureVars, Derivatives, Edited, Error, Fields, Fitted, Iterate, Key,
    Reading, Residuals, Uncertainty,
};

model! {
    struct Unit;
    var size in 0..=9, integer;
    var open[0..2], binary;
    let cost = 2 * size + sum(open[..]);
    subject to least: size >= 1;
}

model! {
    struct Site;
    block one: Unit = Unit::new();
    block many[_i in 0..2]: Unit = Unit::new();
    minimize one.cost + sum(many[..].cost);
}

fn proofs(iterate: &Iterate<'_>) -> Result<(), Error> {
    let best: Solution<Site> = Site::new().solve_with(Global::default().gap(1e-3))?;
    let _: ([Option<f64>; 2], bool) = ([best.bound(), best.gap()], best.is_global());
    let _: [Option<f64>; 2] = [iterate.bound, iterate.gap];
    let _: bool = Site::new().describe()?.is_convex();
    let _: [Settings<'static>; 2] =
        [Derivatives::Compiled, Derivatives::NumDual].map(|way| Settings::new().derivatives(way));
    Ok(())
}

fn blocks_and_edits(site: &Site) -> Result<(), Error> {
    let start: <Site as Model>::Vars = site.start_vars()?;
    let many: &Blocks<<Unit as Model>::Vars> = &start.many;
    let _: (f64, f64, bool) = (many[0].size, many.at(1).open[0], many.try_at(2).is_some());
    let _: Vec<(Key, &<Unit as Model>::Vars)> = many.with_keys().collect();
    let edited: Edited<'_, Site> = site
        .edit()
        .fix(|v| &mut v.one.size, 2.0)
        .fix(|v| &mut v.many, 1.0)
        .without(|c| &mut c.one.least)
        .start(&start);
    let best: Solution<Site> = edited.with(Settings::new()).solve()?;
    let _: Solution<Site> = edited.solve_with(Global::default())?;
    let _: f64 = edited.lets(&best)?.one.cost;
    let _: Uncertainty<Site> = edited.uncertainty(&best)?;
    Ok(())
}

fn tables() -> Result<(), Error> {
    let mesh: Mesh = Mesh::radau(&[0.0, 1.0], 3)?;
    let _: ([usize; 3], f64) = (
        [mesh.len(), mesh.intervals(), mesh.interval(1)],
        mesh.time(1),
    );
    let _: [Vec<(usize, f64)>; 3] = [mesh.derivative(1), mesh.at(0.5), mesh.integral()];
    let _: f64 = Spline2::new(&[0.0, 1.0], &[0.0, 1.0], &DMatrix::zeros(2, 2))?.at(0.5, 0.5);
    Ok(())
}

fn error_bars<M: Algebraic>(
    model: &M,
    fit: &Solution<M>,
    pick: fn(&mut M::Vars) -> &mut f64,
) -> Result<(), Error> {
    let spread: Uncertainty<M> = model.uncertainty(fit)?.as_likelihood();
    let _: [Reading; 5] = [
        spread.reading,
        Reading::Squares,
        Reading::KnownErrors,
        Reading::Huber,
        Reading::Likelihood,
    ];
    let _: [Option<f64>; 3] = [spread.reduced_chi_square(), spread.aic(), spread.bic()];
    let _: M::Lets = model.let_errors(&spread)?;
    let _: [(f64, f64); 2] = [
        model.profile(fit, pick, 0.95)?,
        model.profile(&spread, pick, 0.95)?,
    ];
    let _: String = model.fit_report(fit)?;
    Ok(())
}

fn black_boxes() -> Result<(), Error> {
    let boxed: Closure<'_, Values, Present> =
        Closure::parallel([0.0], |x| x[0]).bounds([0.0], [1.0]);
    boxed.solve_with(CmaEs::default().spread(0.1).population(8).seed(1))?;
    boxed.solve_with(DifferentialEvolution::default().population(8).seed(1))?;
    boxed.solve_with(Direct::default())?;

    let fit: Closure<'_, Values, Absent, Absent, Absent, SumOfSquares> =
        Closure::least_squares([0.0], |x| [x[0]]);
    let _ = Closure::least_squares([0.0], |x| Ok::<_, BoxError>(x.to_vec()));
    let best = fit.solve()?;
    let _: ClosureVars = fit.uncertainty(&best)?.standard_errors;
    let _: (f64, f64) = fit.profile(&best, |v| &mut v.x[0], 0.95)?;

    let run = |x: &[f64]| Ok::<f64, BoxError>(x[0]);
    let whole: Simulation<'_, f64, Nonlinear, Present, Nonlinear, Nonlinear> =
        Simulation::new([0.0], run)
            .skipping_failures()
            .bounds([0.0], [1.0])
            .minimize(|&run| run)
            .at_most("a", 1.0, |&run| run)
            .at_least("b", 0.0, |&run| run)
            .equal_to("c", 0.5, |&run| run);
    let _: Vec<f64> = whole.solve()?.duals;
    let _: ClosureVars = Simulation::parallel([0.0], run)
        .stopping_at_failure()
        .maximize(|&run| run)
        .solve()?
        .vars;
    Ok(())
}
