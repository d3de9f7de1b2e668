//! Tells an unbounded problem from one whose optimum is merely far off.

use super::Prepared;
use super::prepared::View;
use crate::linalg::vector::{advance, largest};
use crate::problem::{Form, Layout, Point};
use crate::run::Counter;
use crate::text::listed;
use crate::thresholds::check::{GROWTH, NEAR};
use crate::thresholds::rule::{FEW, ROUNDING};
use crate::thresholds::run::FAR;
use crate::thresholds::solve::{CLEAR, HORIZON};
use crate::{Error, ErrorKind};

/// What lies ahead of diverging iterates.
pub(super) enum Ahead {
    Unbounded(Error),
    /// The lowest feasible point on their way, with its gradients.
    Lowest(Point),
    /// They are not feasible.
    Nothing,
}

/// Follows the way from `from` to `x` onwards, in growing steps.
pub(super) fn look_ahead(
    problem: &mut Prepared<'_>,
    form: Form,
    from: &[f64],
    x: &[f64],
    counter: &mut Counter<'_>,
) -> Result<Ahead, Error> {
    let from = problem.completed(form, from)?;
    let view = problem.view(form)?;
    let shape = &view.shape;
    let layout = counter.layout.clone();
    // Far along a ray, the error in its direction violates a row in proportion to its terms.
    let mut if_feasible = |x: &[f64]| {
        let (point, _) = problem.measure(form, x, counter)?;
        let holds = |row: usize| {
            let terms = match point.jacobian.is_empty() {
                true => largest(&point.x),
                false => shape.jacobian.magnitude(row, &point.jacobian, &point.x),
            };
            shape.excess(row, point.rows[row]).abs() <= CLEAR * terms
        };
        Ok::<_, Error>((0..shape.rows()).all(holds).then_some(point))
    };
    let Some(base) = if_feasible(x)? else {
        return Ok(Ahead::Nothing);
    };
    let change = |j: usize| (base.x[j] - from[j]) / view.scaling.variables[j];
    let shares: Vec<f64> = (0..from.len()).map(change).collect();
    let mut lowest = base.clone();
    // Variables that have settled would spoil the ray, so it is tried without those that move least.
    for settled in [FEW * FEW / FAR, NEAR] {
        let least = settled * largest(&shares);
        let moving = |j: usize| f64::from(shares[j].abs() >= least) * (base.x[j] - from[j]);
        let direction: Vec<f64> = (0..from.len()).map(moving).collect();
        let mut far = base.x.clone();
        let mut previous = base.f;
        let mut first_fall = 0.0;
        let mut step = 1.0;
        loop {
            advance(&base.x, step, &direction, &mut far);
            let is_inside = shape.contains(&far);
            let Some(point) = if_feasible(&far)? else {
                break;
            };
            // An objective that is not finite reads as infinity, whichever way it overflowed.
            let has_overflowed =
                point.f.is_infinite() && previous < -FAR * FAR * view.scaling.objective;
            let fall = previous - point.f;
            let keeps_pace = fall > first_fall / GROWTH + ROUNDING * point.f.abs();
            let is_at_horizon = step > FAR && step * largest(&direction) > HORIZON;
            if is_inside && (has_overflowed || (keeps_pace && is_at_horizon)) {
                return Ok(Ahead::Unbounded(unbounded(&layout, &direction)));
            }
            previous = point.f;
            if point.f < lowest.f {
                lowest = point;
            }
            if !keeps_pace {
                break;
            }
            if step == 1.0 {
                first_fall = fall;
            }
            step *= GROWTH;
        }
    }
    Ok(Ahead::Lowest(lowest))
}

/// No ray follows a curved constraint. But a feasible point this far out and this far down, with
/// nothing confirmed, shows where the methods were running.
pub(super) fn along_a_curve(
    layout: &Layout,
    View {
        shape,
        scaling: sizes,
    }: &View,
    start: &[f64],
    x: &[f64],
    objective: f64,
) -> Option<Error> {
    let growth = |j: usize| x[j] / sizes.size(j, start).max(1.0);
    let far = |j: usize| f64::from(growth(j).abs() > FAR / FEW) * growth(j);
    let direction: Vec<f64> = (0..start.len()).map(far).collect();
    let has_diverged = objective < -FAR * sizes.objective && largest(&direction) > FAR * FAR;
    let is_open = |(j, &way): (usize, &f64)| way == 0.0 || shape.bound_ahead(j, way).is_infinite();
    (has_diverged && direction.iter().enumerate().all(is_open))
        .then(|| unbounded(layout, &direction))
}

/// Whether the objective is minus infinity on bounds that `x` lies just off.
pub(super) fn into_a_pole(
    problem: &mut Prepared<'_>,
    layout: &Layout,
    x: &[f64],
) -> Result<Option<Error>, Error> {
    let view = problem.view(problem.working_form())?;
    let on_bound = |(j, &value): (usize, &f64)| {
        let is_at_hand = |bound: &f64| (bound - value).abs() <= CLEAR * view.scaling.variables[j];
        let bounds = [view.shape.lower[j], view.shape.upper[j]];
        bounds.into_iter().find(is_at_hand).unwrap_or(value)
    };
    let snapped: Vec<f64> = x.iter().enumerate().map(on_bound).collect();
    let mut rows = vec![0.0; layout.row_count()];
    let objective = problem.source.values_as_written(&snapped, &mut rows)?;
    let holds = |(row, &value): (usize, &f64)| {
        view.shape.excess(row, value).abs() <= CLEAR * view.shape.right_side(row, value)
    };
    if objective != f64::NEG_INFINITY || !rows.iter().enumerate().all(holds) {
        return Ok(None);
    }
    let moved = (0..x.len()).filter(|&j| snapped[j] != x[j]);
    let culprits: Vec<String> = moved.map(|j| layout.variable_name(j)).collect();
    let names = listed(
        culprits.iter().map(|name| format!("`{name}`")),
        culprits.len(),
    );
    let message = format!("the objective improves without limit towards the bound of {names}");
    Ok(Some(
        Error::new(ErrorKind::Unbounded, message).blaming(culprits),
    ))
}

fn unbounded(layout: &Layout, direction: &[f64]) -> Error {
    let runners: Vec<usize> = (0..layout.variable_count())
        .filter(|&j| direction[j] != 0.0)
        .collect();
    let described = runners.iter().map(|&j| {
        let way = if direction[j] > 0.0 { "grows" } else { "falls" };
        format!("`{}` {way}", layout.variable_name(j))
    });
    let message = format!(
        "the objective improves without limit as {}; a bound or a constraint may be missing",
        listed(described, runners.len())
    );
    let culprits = runners.iter().map(|&j| layout.variable_name(j)).collect();
    Error::new(ErrorKind::Unbounded, message).blaming(culprits)
}
