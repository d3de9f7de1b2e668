//! The plan of plain `solve()`: the methods to try, in order, by the model's class and size.

use super::derivative_free::QuadraticSearch;
use super::{
    BarrierUpdate, Bobyqa, Cobyla, FeasibleDirections, FiniteDifferences, InteriorPoint, Lbfgs,
    LevenbergMarquardt, Linearization, NelderMead, Newton, Penalty, Sqp, TrustRegion,
};
use crate::class::Mark;
use crate::problem::{Form, Kinks, Shape};
use crate::run::Origin::{Best, Feasible, Scattered, Start};
use crate::run::{AnyMethod, Brief, Origin, Plan, Profile, Stage, Treatment, describe};
use crate::scope::Any;
use crate::{Answer, Error, Run};

/// Up to this many variables and rows, dense methods are quick.
const SMALL: usize = 200;
/// Up to this many variables, a full quadratic model of a black box takes a millisecond to fit.
const FEW: usize = 15;
/// Its first points lie this share of each variable's size away, which steps over small ripples.
const FIRST_RADIUS: f64 = 0.5;
/// Up to this many terms, one more run goes unnoticed.
const CHEAP: usize = 20_000;
/// The iterations that the first method gets before kinks are rounded off: where there are some,
/// and where there may be.
const WITH_KINKS: usize = 50;
const PERHAPS_KINKS: usize = 200;
/// How many scattered starts are tried when all else has failed.
const SCATTERED_STARTS: u64 = 4;
/// Newton's method solves most large fits in fewer iterations than this. The rest tend to suit
/// Gauss and Newton's.
const BEFORE_GAUSS_NEWTON: usize = 100;

/// The plan behind [`Model::solve`](crate::Model::solve), in a form that a comparison can include.
///
/// It picks a method from the model's class and size. When that fails, or ends where the
/// certificate objects, it carries on with another. [`Stats::methods`](crate::Stats::methods) names
/// those that ran.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Automatic {}

impl super::Method for Automatic {
    describe!(Automatic, Any, Unknown, Profile::SECOND_ORDER);

    fn __plan(&self, mut brief: Brief<'_, '_>) -> Result<Option<Plan>, Error> {
        let shape = brief.source.problem(Form::Smooth)?.shape();
        let mut plan = Plan {
            stages: stages(&brief, &shape),
            is_dear: !is_small(&shape),
            descent_before: (brief.class.objective == Mark::Absent)
                .then(|| usize::from(suits_newton(&brief, &shape))),
            ..Plan::default()
        };
        if brief.source.kinks()? != Kinks::None {
            soften_second(&mut plan.stages, &shape);
        }
        if brief.class.derivatives == Mark::Values {
            let searches_on = brief.has_budget && shape.rows() == 0 && shape.variables() <= FEW;
            plan.takes_first_answer = !searches_on;
            if searches_on {
                plan.stages.splice(1..1, further_searches());
            }
            return Ok(Some(plan));
        }
        let is_cheap = brief.source.terms().is_some_and(|terms| terms <= CHEAP);
        if !is_small(&shape) {
            if is_cheap {
                plan.stages.push(afresh(&brief, &shape, 0));
            }
            return Ok(Some(plan));
        }
        if shape.has_kinks || brief.class.derivatives == Mark::Gradients {
            plan.stages.push(last_resort(&mut brief)?);
        }
        if is_cheap {
            plan.stages
                .extend((0..SCATTERED_STARTS).map(|number| afresh(&brief, &shape, number)));
        }
        if is_cheap && !brief.is_warm {
            plan.second_opinions = second_opinions(&shape);
        }
        if brief.class.derivatives == Mark::Hessians && brief.class.objective != Mark::Absent {
            plan.polish = Some(stage(Sqp::default(), Best, 5));
        }
        Ok(Some(plan))
    }

    /// Inside another method there is no model to choose by, so the most general method runs.
    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        AnyMethod::minimize(&InteriorPoint::default(), run)
    }
}

fn stage(method: impl AnyMethod + 'static, from: Origin, iterations: usize) -> Stage {
    Stage {
        method: Box::new(method),
        from,
        treatment: Treatment::Rescaled,
        iterations,
    }
}

fn treated(treatment: Treatment, stage: Stage) -> Stage {
    Stage { treatment, ..stage }
}

/// The iterations that Newton's method on the active set gets from a warm start.
const WARM: usize = 15;

/// A method that has met a kink only crawls, so the first gets a short run before the kinks are
/// rounded off.
fn soften_second(stages: &mut Vec<Stage>, shape: &Shape) {
    let patience = if shape.has_kinks {
        WITH_KINKS
    } else {
        PERHAPS_KINKS
    };
    stages[0].iterations = stages[0].iterations.min(patience);
    stages.insert(
        1,
        treated(
            Treatment::Softened,
            stage(InteriorPoint::default(), Start, 300),
        ),
    );
    if is_small(shape) {
        stages.insert(
            2,
            treated(Treatment::Softened, stage(Sqp::default(), Start, 100)),
        );
    }
}

/// A run from a scattered start, for a model whose own is symmetric or lies on a plateau.
fn afresh(brief: &Brief<'_, '_>, shape: &Shape, number: u64) -> Stage {
    let from = Scattered(number);
    if shape.rows() > 0 {
        stage(InteriorPoint::default(), from, 200)
    } else if brief.class.structure == Mark::SumOfSquares && is_small(shape) {
        treated(
            Treatment::Separated,
            stage(LevenbergMarquardt::default(), from, 200),
        )
    } else {
        stage(TrustRegion::default(), from, 200)
    }
}

fn is_small(shape: &Shape) -> bool {
    shape.variables() + shape.rows() <= SMALL
}

/// Whether a system is large and has no more equations than unknowns, so that Newton's step is the
/// one to try first.
fn suits_newton(brief: &Brief<'_, '_>, shape: &Shape) -> bool {
    let equations = (0..shape.rows())
        .filter(|&row| shape.is_equality(row))
        .count();
    let unknowns = (0..shape.variables())
        .filter(|&i| !shape.is_fixed(i))
        .count();
    brief.class.objective == Mark::Absent
        && brief.source.terms().is_some()
        && !is_small(shape)
        && equations <= unknowns
}

fn interior(update: BarrierUpdate) -> InteriorPoint {
    InteriorPoint::default().update(update)
}

fn stages(brief: &Brief<'_, '_>, shape: &Shape) -> Vec<Stage> {
    let is_closure = brief.source.terms().is_none();

    match brief.class.derivatives {
        Mark::Values => from_values(shape),
        Mark::Gradients => vec![stage(Lbfgs::default(), Start, 100_000)],
        _ if is_closure && !is_small(shape) => vec![stage(Lbfgs::default(), Start, 100_000)],
        _ if !is_small(shape) => large(brief, shape),
        _ if shape.rows() == 0 => small_without_rows(brief),
        _ => small_with_rows(brief, shape),
    }
}

fn from_values(shape: &Shape) -> Vec<Stage> {
    if shape.rows() > 0 {
        vec![
            stage(Cobyla::default(), Start, 20_000),
            stage(FiniteDifferences::new(Sqp::default()), Feasible, 500),
        ]
    } else if shape.variables() <= FEW {
        vec![
            quadratic_search(FIRST_RADIUS, Start),
            stage(NelderMead::default(), Best, 100_000),
        ]
    } else if is_small(shape) {
        vec![
            stage(Bobyqa::default(), Start, 100_000),
            stage(NelderMead::default(), Best, 100_000),
        ]
    } else {
        vec![stage(
            FiniteDifferences::new(Lbfgs::default()),
            Start,
            10_000,
        )]
    }
}

fn quadratic_search(radius: f64, from: Origin) -> Stage {
    stage(QuadraticSearch { radius }, from, 100_000)
}

/// What is left of a budget goes to looking further afield, and to other paths from the start.
fn further_searches() -> [Stage; 3] {
    [
        quadratic_search(5.0 * FIRST_RADIUS, Best),
        quadratic_search(5.0 * FIRST_RADIUS, Start),
        quadratic_search(0.1 * FIRST_RADIUS, Start),
    ]
}

fn small_without_rows(brief: &Brief<'_, '_>) -> Vec<Stage> {
    let mut stages = Vec::new();
    if brief.class.structure == Mark::SumOfSquares {
        let fit = |from: Origin| stage(LevenbergMarquardt::default(), from, 200);
        stages.push(fit(Start));
        stages.extend([Best, Start].map(|from| treated(Treatment::Separated, fit(from))));
    }
    stages.extend([
        stage(TrustRegion::default(), Best, 1_000),
        treated(
            Treatment::Plain,
            stage(InteriorPoint::default(), Start, 1_000),
        ),
        stage(Lbfgs::default(), Best, 5_000),
        stage(TrustRegion::default(), Best, 10_000),
    ]);
    stages
}

fn small_with_rows(brief: &Brief<'_, '_>, shape: &Shape) -> Vec<Stage> {
    let mut stages = Vec::new();
    if brief.is_warm {
        stages.push(stage(Sqp::sparse(), Start, WARM));
    }
    stages.extend([
        stage(InteriorPoint::default(), Start, 500),
        stage(Sqp::default(), Start, 300),
        treated(
            Treatment::Plain,
            stage(interior(BarrierUpdate::Adaptive), Start, 500),
        ),
        stage(Sqp::default(), Feasible, 300),
        stage(InteriorPoint::default(), Feasible, 3_000),
        stage(Penalty::default(), Start, 3_000),
    ]);
    // It alone cannot step out of a narrow region and lose it.
    if (0..shape.rows()).all(|row| shape.linear_rows[row] || !shape.is_equality(row)) {
        stages.push(stage(FeasibleDirections::default(), Feasible, 100));
    }
    stages
}

/// A line search needs one factorisation per step, and a trust region several. So the
/// interior-point method, which without bounds is Newton's, always goes first.
fn large(brief: &Brief<'_, '_>, shape: &Shape) -> Vec<Stage> {
    let first = |iterations: usize| stage(InteriorPoint::default(), Start, iterations);
    if shape.rows() > 0 {
        let mut stages = vec![
            first(1_000),
            stage(interior(BarrierUpdate::Monotone), Feasible, 3_000),
        ];
        if suits_newton(brief, shape) {
            stages.insert(0, first(BEFORE_GAUSS_NEWTON));
        }
        if brief.is_warm && brief.class.objective != Mark::Absent {
            stages.insert(0, stage(Sqp::sparse(), Start, WARM));
        }
        return stages;
    }
    let mut stages = if brief.class.structure == Mark::SumOfSquares && !shape.has_bounds() {
        vec![
            first(BEFORE_GAUSS_NEWTON),
            stage(LevenbergMarquardt::default(), Best, 50),
            stage(InteriorPoint::default(), Best, 3_000),
        ]
    } else {
        vec![first(3_000)]
    };
    stages.push(stage(TrustRegion::default(), Best, 1_000));
    stages
}

/// A method that does not rely on smoothness.
fn last_resort(brief: &mut Brief<'_, '_>) -> Result<Stage, Error> {
    let has_rows = brief.source.problem(Form::AsWritten)?.shape().rows() > 0;
    Ok(if has_rows {
        stage(Cobyla::default(), Best, 5_000)
    } else {
        stage(NelderMead::default(), Best, 50_000)
    })
}

/// Methods that take other paths from the start, and last one that finishes what any of them was
/// cut short of.
fn second_opinions(shape: &Shape) -> Vec<Stage> {
    if shape.rows() > 0 {
        return vec![
            stage(Sqp::default(), Start, 60),
            stage(interior(BarrierUpdate::Adaptive), Start, 100),
            stage(Penalty::default(), Start, 150),
            stage(Linearization::default(), Start, 50),
            stage(Sqp::default(), Best, 200),
        ];
    }
    let mut stages = if shape.has_bounds() {
        vec![
            stage(interior(BarrierUpdate::Adaptive), Start, 60),
            stage(Lbfgs::default(), Start, 100),
        ]
    } else {
        vec![
            stage(Lbfgs::default(), Start, 200),
            stage(Newton::default(), Start, 60),
        ]
    };
    stages.extend([
        stage(Linearization::default(), Start, 50),
        stage(TrustRegion::default(), Best, 200),
    ]);
    stages
}
