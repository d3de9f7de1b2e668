//! A model with kinks, as a series of smooth models whose kinks are rounded off less and less.

use super::attempts::{Outcome, Solver};
use super::local::Job;
use super::start::perturbed;
use crate::Error;
use crate::certificate::{Doubt, KktReport, Verdict};
use crate::linalg::vector::{SplitMix64, difference};
use crate::problem::{Form, Kinks};
use crate::run::{Start, Termination};
use crate::thresholds::check::NEAR;
use crate::thresholds::rule::{ROUNDING, SETTLED};
use crate::thresholds::run::SAFETY;
use crate::thresholds::solve::{CLEAR, NEARLY, WIDTH};

/// Ends once the smooth model is within the tolerances of the true one. An optimum of the first is
/// then one of the second, with a small backward error.
pub(super) fn follow(solver: &mut Solver<'_>, job: Job<'_>, from: Start) -> Result<Outcome, Error> {
    let shape = solver.problem.view(Form::Epigraph)?.shape;
    let allowance = job.last_iteration - solver.counter.stats.iterations;
    let mut from = Start::new(solver.problem.completed(Form::Epigraph, &from.x)?, None);
    solver.standing.has_smoothed = true;
    let mut last: Option<KktReport> = None;
    let mut is_settled = false;
    let mut width = WIDTH;
    while !is_settled && width > ROUNDING {
        // An argument's size is measured by moving the variables a little.
        let mut random = SplitMix64(0);
        let moved = perturbed(&shape, job.scaling, &from.x, || {
            NEAR * WIDTH * random.signed()
        });
        solver
            .problem
            .source
            .smooth_kinks(&from.x, &moved, width / (NEAR * WIDTH))?;
        let level = Job {
            form: Form::Smoothed,
            last_iteration: solver.counter.stats.iterations + allowance,
            ..job
        };
        let outcome = solver.descend(level, from)?;
        let report = match outcome.report {
            Some(report) if shape.overshoot(&report.point.rows, &job.scaling.rows) <= NEARLY => {
                report
            }
            _ if last.is_none() => return Ok(outcome),
            _ => break,
        };

        let point = &report.point;
        let (exact, tolerances) =
            solver
                .problem
                .measure(Form::Epigraph, &point.x, &mut solver.counter)?;
        let to_come = last
            .as_ref()
            .map_or(f64::INFINITY, |last| WIDTH * (point.f - last.point.f));
        let error = (exact.f - point.f).abs().max(to_come.abs());
        let is_at_rounding = width * WIDTH <= ROUNDING;
        is_settled = (error <= SAFETY * SETTLED * tolerances.objective_terms || is_at_rounding)
            && tolerances.is_feasible(&shape, &exact);

        // Near a kink the answer moves in proportion to the width.
        from = Start::new(point.x.clone(), Some(report.multipliers.clone()));
        from.barrier.warm_push = from.barrier.warm_push.min(width * WIDTH);
        if let Some(last) = &last {
            shape.advance(
                &point.x,
                WIDTH,
                &difference(&point.x, &last.point.x),
                &mut from.x,
            );
        }
        last = Some(report);
        width *= WIDTH;
    }

    // Narrower kinks than this are closer than any method gets without rounding them.
    solver.standing.is_on_kink = is_settled || width < CLEAR;
    let report = match last {
        Some(smooth) => Some(on_true_model(solver, job, smooth, is_settled)?),
        None => None,
    };
    Ok(Outcome {
        termination: Termination::Converged,
        report,
        complaint: None,
    })
}

/// What the last level's report says of the model with its kinks.
fn on_true_model(
    solver: &mut Solver<'_>,
    job: Job<'_>,
    mut smooth: KktReport,
    is_settled: bool,
) -> Result<KktReport, Error> {
    let Solver {
        problem, counter, ..
    } = solver;
    // The answer may lie off every kink after all.
    let at = Start::new(smooth.point.x.clone(), Some(smooth.multipliers.clone()));
    let subject = problem.subject(Form::Epigraph, counter);
    let exact = problem.check(Form::Epigraph, subject, job.scaling, &at, counter)?;
    if let Some(exact) = exact.filter(|exact| exact.verdict == Verdict::Optimal) {
        return Ok(exact);
    }
    // It may miss the true rows by about its width.
    let Some(feasible) = problem.repaired(Form::Epigraph, job.scaling, &at.x, counter)? else {
        smooth.verdict = Verdict::Violated;
        return Ok(smooth);
    };
    let is_confirmed = is_settled
        && smooth.verdict == Verdict::Optimal
        && problem.source.kinks()? == Kinks::Stated;
    counter.confirm(
        &feasible.point.x,
        feasible.point.f,
        problem
            .view(Form::Epigraph)?
            .shape
            .violation(&feasible.point.rows),
    );
    Ok(KktReport {
        verdict: if is_confirmed {
            Verdict::Optimal
        } else {
            Verdict::Unconfirmed(Doubt::Kink)
        },
        point: feasible.point,
        tolerances: feasible.tolerances,
        ..smooth
    })
}
