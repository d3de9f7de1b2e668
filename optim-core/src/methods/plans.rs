//! The tables of attempts: for a named method, and for plain `solve()` by class and size.

use super::derivative_free::{BoxSearch, DifferenceSqp, QuadraticSearch, ResidualSearch, is_box};
use super::{
    Automatic, BarrierUpdate, BlockNewton, Bobyqa, Cobyla, FeasibleDirections, FiniteDifferences,
    InteriorPoint, Lbfgs, LevenbergMarquardt, Linearization, NelderMead, Penalty,
    PredictorCorrector, Sqp, TrustRegion,
};
use crate::Error;
use crate::class::Mark;
use crate::problem::{Form, Kinks, Shape};
use crate::run::Origin::{Best, Perturbed, Sampled, Start};
use crate::run::Task::{
    LinearViolation, Model, Parts, Presolved, Smoothing, Unscaled, VariableProjection, Violation,
};
use crate::run::When::{
    Contested, Feasible, Infeasible, Nonconvex, Overtaken, Restored, Unanswered, Unconfirmed,
};
use crate::run::{AnyMethod, Attempt, Origin, Plan, ProblemInfo, Task, When};
use crate::thresholds::plan::*;

fn row(
    when: When,
    task: Task,
    method: impl AnyMethod + 'static,
    from: Origin,
    iterations: usize,
) -> Attempt {
    Attempt {
        method: Some(Box::new(method)),
        task,
        ..named(when, from, iterations)
    }
}

fn named(when: When, from: Origin, iterations: usize) -> Attempt {
    Attempt {
        when,
        task: Model,
        method: None,
        from,
        iterations,
    }
}

/// A named method by itself.
pub(crate) fn alone(iterations: usize) -> Plan {
    Plan(vec![
        named(Unconfirmed, Start, iterations),
        named(Overtaken, Best, iterations),
    ])
}

/// The same, but a method that finds no feasible point is given one.
pub(crate) fn aided(info: &ProblemInfo<'_, '_>, iterations: usize) -> Plan {
    let mut table = vec![named(Unconfirmed, Start, iterations)];
    table.extend(feasibility(info));
    table.extend([
        named(Restored, Best, iterations),
        named(Overtaken, Best, iterations),
    ]);
    Plan(table)
}

pub(crate) fn feasibility_alone(info: &ProblemInfo<'_, '_>) -> Plan {
    let mut table = vec![row(Unconfirmed, Violation, fit(), Start, USUAL)];
    table.extend(feasibility(info));
    Plan(table)
}

fn fit() -> LevenbergMarquardt {
    LevenbergMarquardt::default()
}

fn interior() -> InteriorPoint {
    InteriorPoint::default()
}

fn monotone() -> InteriorPoint {
    interior().update(BarrierUpdate::Monotone)
}

fn adaptive() -> InteriorPoint {
    interior().update(BarrierUpdate::Adaptive)
}

/// Descents on the violation, from more and more distant starts.
fn feasibility(info: &ProblemInfo<'_, '_>) -> Vec<Attempt> {
    let class = info.class;
    if class.equalities == Mark::Absent && class.inequalities == Mark::Absent {
        return Vec::new();
    }
    let mut table = vec![
        row(Infeasible, Violation, fit(), Best, USUAL),
        row(Infeasible, LinearViolation, fit(), Best, USUAL),
        row(Infeasible, Violation, fit(), Start, USUAL),
        row(Infeasible, Violation, fit(), Perturbed, USUAL),
    ];
    let batches = match info.source.terms() {
        _ if info.source.start().len() > SMALL => 0,
        Some(_) => 2 * SAMPLED_STARTS,
        None => 1,
    };
    table
        .extend((0..batches).map(|batch| row(Infeasible, Violation, fit(), Sampled(batch), USUAL)));
    table
}

pub(crate) fn automatic(info: &mut ProblemInfo<'_, '_>) -> Result<Plan, Error> {
    let shape = info.source.problem(Form::Epigraph)?.shape();
    let is_small = shape.variables() + shape.rows() <= SMALL;
    let is_closure = info.source.terms().is_none();
    let mut table = match info.class.derivatives {
        Mark::Values => from_values(info, &shape, is_small),
        Mark::Gradients => from_gradients(is_small),
        _ if is_closure && !is_small => from_gradients(is_small),
        _ if shape.rows() > 0 => with_rows(info, &shape, is_small),
        _ if is_small => small_without_rows(info, &shape),
        _ => large_without_rows(info, &shape),
    };
    if info.source.kinks()? != Kinks::None {
        // A method that has met a kink only crawls, so the first gets a short run.
        table[0].iterations = table[0]
            .iterations
            .min(if shape.has_kinks { BRIEF } else { SHORT });
        let position = if is_small || shape.has_kinks {
            1
        } else {
            early_attempts(&table)
        };
        table.insert(
            position,
            row(Unconfirmed, Smoothing, interior(), Start, SHORT),
        );
        if is_small {
            table.insert(2, row(Unconfirmed, Smoothing, Sqp::default(), Start, SHORT));
        }
    }
    let is_cheap = info.source.terms().is_some_and(|terms| terms <= CHEAP);
    if is_cheap && !is_small {
        let position = early_attempts(&table);
        table.insert(
            position,
            row(Unconfirmed, Parts, Automatic::default(), Start, 0),
        );
    }
    table.retain(|attempt| match attempt.when {
        Nonconvex | Contested => is_cheap && is_small && !info.is_warm,
        Infeasible => true,
        _ => is_cheap || !matches!(attempt.from, Sampled(_)),
    });
    Ok(Plan(table))
}

/// The head of that table, for a start that is already near an optimum.
pub(crate) fn brief(info: &mut ProblemInfo<'_, '_>) -> Result<Plan, Error> {
    let Plan(mut table) = automatic(info)?;
    table.retain(|attempt| {
        matches!(attempt.when, Unconfirmed | Unanswered) && attempt.task != Parts
    });
    table.truncate(2);
    for attempt in &mut table {
        attempt.iterations = attempt.iterations.min(2 * BRIEF);
    }
    Ok(Plan(table))
}

/// How many attempts at the head of a table begin from the model's start.
fn early_attempts(table: &[Attempt]) -> usize {
    let is_early = |attempt: &&Attempt| attempt.from == Start && attempt.task != Smoothing;
    table.iter().take_while(is_early).count().max(1)
}

fn is_quadratic_program(info: &ProblemInfo<'_, '_>, shape: &Shape) -> bool {
    let has_formulas = info.source.terms().is_some() && !shape.has_calls && !shape.has_kinks;
    has_formulas && shape.is_linear() && info.class.objective != Mark::Nonlinear
}

fn with_rows(info: &ProblemInfo<'_, '_>, shape: &Shape, is_small: bool) -> Vec<Attempt> {
    let is_system = info.class.objective == Mark::Absent;
    let mut table = Vec::new();
    if info.is_warm && !is_system {
        table.push(row(Unconfirmed, Model, Sqp::sparse(), Start, WARM));
    }
    if is_system {
        // Newton's step suits a large system with no more equations than unknowns.
        let equations = (0..shape.rows()).filter(|&row| shape.is_equality(row));
        let unknowns = (0..shape.variables()).filter(|&j| !shape.is_fixed(j));
        let surplus = equations.count().cmp(&unknowns.count());
        if !is_small && surplus.is_le() {
            table.push(row(Unconfirmed, Model, interior(), Start, SHORT));
            table.push(row(Unanswered, Unscaled, interior(), Start, SHORT));
        }
        table.push(row(Unconfirmed, Violation, fit(), Start, BRIEF));
        if surplus.is_eq()
            && (is_small || shape.jacobian.len() <= MOST_FOR_LU.min(MOST_PER_ROW * shape.rows()))
        {
            let position = usize::from(is_small);
            table.insert(
                position,
                row(Unconfirmed, Model, BlockNewton, Start, 2 * BRIEF),
            );
        }
    } else if is_quadratic_program(info, shape) {
        table.push(row(
            Unconfirmed,
            Presolved,
            PredictorCorrector,
            Start,
            SHORT,
        ));
        table.push(row(Unconfirmed, Model, PredictorCorrector, Start, SHORT));
    }
    if !is_small {
        table.push(row(Unconfirmed, Model, interior(), Start, 2 * USUAL));
        table.push(row(Unanswered, Unscaled, interior(), Start, 2 * USUAL));
        table.extend(feasibility(info));
        table.extend([
            row(Feasible, Model, monotone(), Best, LONG),
            row(Unconfirmed, Model, interior(), Sampled(0), SHORT),
        ]);
        return table;
    }
    table.extend([
        row(Unconfirmed, Model, interior(), Start, USUAL),
        row(Unconfirmed, Model, Sqp::default(), Start, SHORT),
        row(Unconfirmed, Unscaled, adaptive(), Start, USUAL),
    ]);
    table.extend(feasibility(info));
    // It alone cannot step out of a narrow region and lose it.
    if (0..shape.rows()).all(|row| shape.linear_rows[row] || !shape.is_equality(row)) {
        table.push(row(
            Feasible,
            Model,
            FeasibleDirections::default(),
            Best,
            SHORT,
        ));
    }
    table.extend([
        row(Feasible, Model, interior(), Best, LONG),
        row(Unconfirmed, Model, Penalty::default(), Start, LONG),
    ]);
    table.extend(
        (0..SAMPLED_STARTS).map(|batch| row(Feasible, Model, interior(), Sampled(batch), SHORT)),
    );
    table.extend([
        row(Nonconvex, Model, Sqp::default(), Start, BRIEF),
        row(Contested, Model, adaptive(), Start, 2 * BRIEF),
        row(Contested, Model, Penalty::default(), Start, 2 * BRIEF),
        row(Overtaken, Model, Sqp::default(), Best, SHORT),
    ]);
    table
}

fn small_without_rows(info: &ProblemInfo<'_, '_>, shape: &Shape) -> Vec<Attempt> {
    let is_fit = info.class.structure == Mark::SumOfSquares;
    let mut table = Vec::new();
    if is_fit {
        table.extend([
            row(Unconfirmed, Model, fit(), Start, SHORT),
            row(Unconfirmed, VariableProjection, fit(), Best, SHORT),
            row(Unconfirmed, VariableProjection, fit(), Start, SHORT),
        ]);
    }
    table.extend([
        row(Unconfirmed, Model, TrustRegion::default(), Best, 2 * USUAL),
        row(Unconfirmed, Model, Lbfgs::default(), Best, LONG),
        row(Unconfirmed, Model, TrustRegion::default(), Best, 3 * LONG),
    ]);
    if shape.has_kinks {
        table.push(row(
            Unconfirmed,
            Model,
            NelderMead::default(),
            Best,
            ENDLESS,
        ));
    }
    table.extend((0..SAMPLED_STARTS).map(|batch| match is_fit {
        true => row(
            Unconfirmed,
            VariableProjection,
            fit(),
            Sampled(batch),
            SHORT,
        ),
        false => row(
            Unconfirmed,
            Model,
            TrustRegion::default(),
            Sampled(batch),
            SHORT,
        ),
    }));
    if shape.has_bounds() {
        table.push(row(Nonconvex, Model, adaptive(), Start, BRIEF));
    } else {
        table.push(row(Nonconvex, Model, Lbfgs::default(), Start, SHORT));
        table.push(row(
            Contested,
            Model,
            Linearization::default(),
            Start,
            BRIEF,
        ));
    }
    table.push(row(Overtaken, Model, TrustRegion::default(), Best, SHORT));
    table
}

/// A line search needs one factorisation per step, and a trust region several. So the
/// interior-point method, which without bounds is Newton's, goes first.
fn large_without_rows(info: &ProblemInfo<'_, '_>, shape: &Shape) -> Vec<Attempt> {
    let mut table = Vec::new();
    if info.class.structure == Mark::SumOfSquares && !shape.has_bounds() {
        table.push(row(Unconfirmed, Model, interior(), Start, 2 * BRIEF));
        table.push(row(Unconfirmed, Model, fit(), Best, BRIEF));
    }
    table.extend([
        row(Unanswered, Model, interior(), Best, LONG),
        row(Unconfirmed, Model, TrustRegion::default(), Best, BRIEF),
        row(Unanswered, Model, TrustRegion::default(), Best, 2 * USUAL),
        row(Unanswered, Model, TrustRegion::default(), Sampled(0), SHORT),
    ]);
    table
}

fn from_gradients(is_small: bool) -> Vec<Attempt> {
    let mut table = vec![row(Unconfirmed, Model, Lbfgs::default(), Start, ENDLESS)];
    if is_small {
        table.push(row(
            Unconfirmed,
            Model,
            NelderMead::default(),
            Best,
            ENDLESS,
        ));
    }
    table
}

/// A black box's answer can never be confirmed, so its first one ends the solve. But what is left
/// of a budget goes to looking further afield, and to other paths from the start.
fn from_values(info: &ProblemInfo<'_, '_>, shape: &Shape, is_small: bool) -> Vec<Attempt> {
    let search = row(Unanswered, Model, QuadraticSearch, Start, usize::MAX);
    let simplex = |when: When| row(when, Model, NelderMead::default(), Best, ENDLESS);
    let has_box_to_search = info.has_budget && is_small && is_box(shape, info.source.start());
    if shape.rows() > 0 {
        let sqp = |from: Origin| row(Unanswered, Model, DifferenceSqp, from, LONG);
        let mut table = vec![match shape.variables() <= FEW {
            true => row(Unanswered, Model, Cobyla::default(), Start, ENDLESS),
            false => sqp(Start),
        }];
        table.extend(feasibility(info));
        table.push(sqp(Best));
        table
    } else if info.class.structure == Mark::SumOfSquares && is_small {
        vec![row(Unanswered, Model, ResidualSearch, Start, usize::MAX)]
    } else if info.class.structure == Mark::SumOfSquares {
        vec![row(
            Unanswered,
            Model,
            FiniteDifferences::new(fit()),
            Start,
            USUAL,
        )]
    } else if has_box_to_search && shape.variables() <= MOST_FOR_QUADRATICS {
        vec![row(Unanswered, Model, BoxSearch, Start, usize::MAX)]
    } else if has_box_to_search {
        vec![
            row(Unanswered, Model, Bobyqa::default(), Start, ENDLESS),
            row(Unconfirmed, Model, BoxSearch, Best, usize::MAX),
        ]
    } else if shape.variables() <= FEW && info.has_budget {
        vec![search, simplex(Unconfirmed)]
    } else if shape.variables() <= FEW {
        vec![search, simplex(Unanswered)]
    } else if is_small {
        vec![
            row(Unanswered, Model, Bobyqa::default(), Start, ENDLESS),
            simplex(Unanswered),
        ]
    } else {
        vec![row(
            Unanswered,
            Model,
            FiniteDifferences::new(Lbfgs::default()),
            Start,
            LONG,
        )]
    }
}
