//! Failures explained in the model's names.

use super::session::Session;
use super::start::defined_start;
use crate::class::Mark;
use crate::linalg::vector::{self, Scrambler};
use crate::methods::{LevenbergMarquardt, Method};
use crate::problem::{Differences, Violation};
use crate::problem::{Form, Layout, Point, Problem, Shape};
use crate::run::{FEASIBLE, Metered, Run};
use crate::text::{listed, number};
use crate::{Error, ErrorKind};

/// Iterations for one descent on the violation.
const DESCENT_BUDGET: usize = 500;

/// Where a descent on the violation ended.
struct Descent {
    point: Point,
    sum_of_squares: f64,
    converged: bool,
}

impl Session<'_> {
    /// A feasible point, or the error that says why there is none nearby.
    ///
    /// It minimises the squared violation from the best point and from the start. Where that ends
    /// short, it nudges the point and goes on, since a symmetric start is often a saddle of the
    /// violation.
    pub fn seek_feasibility(&mut self) -> Result<Vec<f64>, Error> {
        self.meter.stats.methods.push("feasibility search".into());
        let n = self.start.x.len();
        let shape = self.shape(Form::Smooth)?;
        let mut least: Option<Descent> = None;
        let mut from = self
            .meter
            .best
            .as_ref()
            .map_or(&self.start.x, |best| &best.point)
            .clone();
        let nudges: &[f64] = if n <= 200 {
            &[0.0, 1e-2, -0.3, 2.0, -2.0]
        } else {
            &[0.0, 1e-2]
        };
        for round in 0..=nudges.len() {
            let descent = match self.descend(&from, DESCENT_BUDGET) {
                Err(error)
                    if error.kind() == ErrorKind::Evaluation
                        && !error.is_users()
                        && least.is_some() =>
                {
                    continue;
                }
                other => other?,
            };
            if shape.violation(&descent.point.rows) <= FEASIBLE {
                return Ok(descent.point.x[..n].to_vec());
            }
            let kept = least.take().filter(|least| {
                least.sum_of_squares <= (1.0 + 1e-6) * descent.sum_of_squares
                    && (least.converged || !descent.converged)
            });
            let stuck = &least.insert(kept.unwrap_or(descent)).point.x[..n];
            let Some(&nudge) = nudges.get(round) else {
                break;
            };
            let mut source = Scrambler(round as u64 / 3);
            from = if nudge == 0.0 {
                self.start.x.clone()
            } else {
                stuck
                    .iter()
                    .map(|value| value + nudge * (1.0 + value.abs()) * source.signed())
                    .collect()
            };
        }
        Err(least.map_or_else(Error::infeasible, |least| {
            conflict(&self.layout, &shape, &least)
        }))
    }

    /// A feasible point, if one short descent from the start finds it. That solves most systems.
    pub fn try_for_feasibility(&mut self) -> Result<Option<Vec<f64>>, Error> {
        self.meter
            .stats
            .methods
            .push(LevenbergMarquardt::default().name());
        let mut point = self
            .descend(&self.start.x.clone(), DESCENT_BUDGET / 10)?
            .point;
        point.x.truncate(self.start.x.len());
        Ok((self.shape(Form::Smooth)?.violation(&point.rows) <= FEASIBLE).then_some(point.x))
    }

    fn descend(&mut self, from: &[f64], budget: usize) -> Result<Descent, Error> {
        let x = self.completed(Form::Smooth, from)?;
        let has_derivatives = self.class.derivatives != Mark::Values;
        self.meter.give_up_at = self.meter.stats.iterations + budget;
        let mut metered = Metered::new(self.source.problem(Form::Smooth)?, &mut self.meter);
        let mut differenced;
        let problem: &mut dyn Problem = if has_derivatives {
            &mut metered
        } else {
            differenced = Differences::of_values(&mut metered, vec![1.0; x.len()]);
            &mut differenced
        };
        let (mut point, _) = defined_start(problem, &x, true)?;
        let shape = problem.shape();
        let mut violation = Violation::new(problem, vec![1.0; shape.rows()]);
        let outcome = LevenbergMarquardt::default().minimize(&mut Run::begin(
            &mut violation,
            &point.x,
            self.settings.tolerance,
            true,
        )?);
        let converged = outcome.is_ok();
        point.x = match outcome {
            Ok(answer) => answer.x,
            Err(error) if error.kind() == ErrorKind::Limit => violation.latest_point(),
            Err(error) => return Err(error),
        };
        problem.values(&point.x, &mut point.rows)?;
        problem.gradients(&point.x, &mut point.gradient, &mut point.jacobian)?;
        if self.meter.is_spent {
            return Err(Error::new(
                ErrorKind::Limit,
                "a limit was reached before any feasible point was found",
            ));
        }
        let sum_of_squares = point
            .rows
            .iter()
            .enumerate()
            .map(|(row, &value)| shape.excess(row, value).powi(2))
            .sum();
        Ok(Descent {
            point,
            sum_of_squares,
            converged,
        })
    }

    /// A method's suspicion of infeasibility is no verdict once a feasible point is known.
    pub fn unless_feasible(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Infeasible && self.meter.has_feasible_point() {
            return Error::stalled(
                "the method lost feasibility and could not regain it, though the model has \
                 feasible points",
            );
        }
        error
    }

    /// For a run that ended unconfirmed: whether it was running away along a curve, or into a pole
    /// on a bound.
    pub(super) fn unboundedness(&mut self) -> Option<Error> {
        let best = self
            .meter
            .best
            .as_ref()
            .filter(|best| best.violation <= FEASIBLE && !self.meter.is_spent)?
            .clone();
        if let Some(error) = crate::run::runaway::along_a_curve(&self.layout, &self.start.x, &best)
        {
            return Some(error);
        }
        let shape = self
            .shape(Form::Smooth)
            .ok()
            .filter(|_| !self.is_closure())?;
        let nearby = |i: usize| {
            [shape.lower[i], shape.upper[i]]
                .into_iter()
                .find(|bound| (bound - best.point[i]).abs() <= 1e-6)
        };
        let snapped: Vec<f64> = (0..best.point.len())
            .map(|i| nearby(i).unwrap_or(best.point[i]))
            .collect();
        let mut rows = vec![0.0; self.layout.row_count()];
        if self.source.values_as_written(&snapped, &mut rows).ok()? != f64::NEG_INFINITY
            || shape.violation(&rows) > FEASIBLE
        {
            return None;
        }
        let culprits: Vec<String> = (0..snapped.len())
            .filter(|&i| snapped[i] != best.point[i])
            .map(|i| self.layout.variable_name(i))
            .collect();
        let names = listed(
            culprits.iter().map(|name| format!("`{name}`")),
            culprits.len(),
        );
        Some(
            Error::new(
                ErrorKind::Unbounded,
                format!("the objective improves without limit towards the bound of {names}"),
            )
            .blaming(culprits),
        )
    }

    /// Adds the best point, the statistics and, for an undefined value, its name.
    pub(super) fn explain(&mut self, mut error: Error) -> Error {
        if error.kind() == ErrorKind::Evaluation && !error.is_users() {
            let what = self
                .name_undefined()
                .unwrap_or_else(|| "the objective or one of its derivatives".into());
            error = error.reworded(|_| {
                format!(
                    "{what} is undefined (NaN or infinite) at the \
                start and at the points tried around it; give a start and bounds inside its \
                domain"
                )
            });
        }
        let mut best = self.meter.best.take();

        if let Some(best) = &mut best {
            // A reformulation's own variables may have slack, so its objective is not quite the
            // user's.
            if let Ok(shape) = self.shape(Form::Smooth)
                && shape.variables() > best.point.len()
                && !error.is_users()
            {
                let mut rows = vec![0.0; self.layout.row_count()];
                best.objective = self
                    .source
                    .values_as_written(&best.point, &mut rows)
                    .unwrap_or(best.objective);
                best.violation = shape.violation(&rows);
            }
            best.objective *= self.layout.sense();
            if matches!(
                error.kind(),
                ErrorKind::Limit | ErrorKind::Stalled | ErrorKind::Interrupted
            ) {
                error = error.reworded(|message| {
                    format!(
                        "{message} (best objective {}, violation {:.1e})",
                        number(best.objective),
                        best.violation
                    )
                });
            }
        }
        error.after(best, self.meter.finish())
    }

    fn name_undefined(&mut self) -> Option<String> {
        let x = self
            .completed(Form::AsWritten, &self.start.x.clone())
            .ok()?;
        let mut rows = vec![0.0; self.layout.row_count()];
        self.source.values_as_written(&x, &mut rows).ok()?;
        let row = rows
            .iter()
            .position(|value| !value.is_finite())
            .map(|row| format!("`{}`", self.layout.row_name(row)));
        match (self.source.find_undefined(&x), row) {
            (Some(inner), Some(row)) if !inner.contains(&row) => {
                Some(format!("{inner} (and so {row})"))
            }
            (inner, row) => inner.or(row),
        }
    }
}

/// At a least violation, the violations are themselves the multipliers of a Farkas certificate: the
/// rows that have one, and the bounds that their gradients press against, cannot all hold.
fn conflict(layout: &Layout, shape: &Shape, descent: &Descent) -> Error {
    let point = &descent.point;
    let excesses: Vec<f64> = point
        .rows
        .iter()
        .enumerate()
        .map(|(row, &value)| shape.excess(row, value))
        .collect();
    let worst = vector::largest(&excesses);
    let is_rounding = |row: usize| {
        excesses[row].abs() <= 1e-13 * shape.jacobian.magnitude(row, &point.jacobian, &point.x)
    };
    let mut rows: Vec<usize> = (0..layout.row_count())
        .filter(|&row| excesses[row].abs() > 1e-6 * worst)
        .collect();
    rows.sort_by(|&a, &b| excesses[b].abs().total_cmp(&excesses[a].abs()));
    let mut culprits: Vec<String> = rows.iter().map(|&row| layout.row_name(row)).collect();
    let quoted =
        |names: &[String]| listed(names.iter().map(|name| format!("`{name}`")), names.len());
    if rows.iter().all(|&row| is_rounding(row)) {
        return Error::stalled(format!(
            "rounding keeps {} from holding to 1e-6; state it in larger units",
            quoted(&culprits)
        ));
    }
    if !descent.converged {
        return Error::stalled(format!(
            "no feasible point was found, though the violation of {} was still falling",
            quoted(&culprits)
        ));
    }
    let mut pressure = vec![0.0; point.x.len()];
    shape
        .jacobian
        .add_transposed(&point.jacobian, &excesses, &mut pressure);
    let noticeable = (1e-6 * vector::largest(&pressure)).max(1e-9 * worst);
    for i in (0..layout.variable_count()).filter(|&i| pressure[i].abs() > noticeable) {
        let (relation, bound) = if pressure[i] > 0.0 {
            (">=", shape.lower[i])
        } else {
            ("<=", shape.upper[i])
        };
        if (point.x[i] - bound).abs() <= 1e-6 * point.x[i].abs().max(1.0) {
            culprits.push(format!(
                "{} {relation} {}",
                layout.variable_name(i),
                number(bound)
            ));
        }
    }
    let message = format!(
        "{} cannot {}; the least violation found is {}. This finding is local: with nonlinear \
         constraints, another start may reach a feasible point",
        quoted(&culprits),
        if culprits.len() == 1 {
            "hold"
        } else {
            "hold together"
        },
        number(worst),
    );
    Error::new(ErrorKind::Infeasible, message).blaming(culprits)
}
