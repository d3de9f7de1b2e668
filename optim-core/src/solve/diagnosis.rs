//! Doubts and failures in the model's names. Nothing here can confirm an answer.

use super::attempts::Solver;
use super::record::Candidate;
use super::start::perturbed;
use crate::certificate::Doubt;
use crate::class::Mark;
use crate::error::Latest;
use crate::linalg::vector::{SplitMix64, is_finite};
use crate::problem::{Layout, Shape};
use crate::text::number;
use crate::thresholds::check::NEAR;
use crate::workspace::Workspace;
use crate::{Error, ErrorKind};

const UNCHECKED: &str = "`max_evaluations` ran out before the point could be checked";

pub(super) fn word(doubt: Doubt, layout: &Layout) -> String {
    let name = |variable: usize| match variable < layout.variable_count() {
        true => format!("`{}`", layout.variable_name(variable)),
        false => "the point".into(),
    };
    match doubt {
        Doubt::NoDerivatives => {
            "the function gives no derivatives, so optimality cannot be checked".into()
        }
        Doubt::Unchecked => UNCHECKED.into(),
        Doubt::Undefined => "a derivative is undefined at this point, as it is on a kink".into(),
        Doubt::Kink => "the point lies on a kink, where a derivative jumps and so cannot confirm it".into(),
        Doubt::Saddle => {
            "the point is a saddle or a maximum: there are better points nearby".into()
        }
        Doubt::Curvature => {
            "the objective curves downward in some direction, though no better point was found along it".into()
        }
        Doubt::Singular => "the curvature at this point could not be tested, as Newton's equations are singular there".into(),
        Doubt::Cancellation => {
            "terms of the objective cancel so nearly that its value is mostly rounding error".into()
        }
        Doubt::Plateau(j) => format!(
            "the point lies on a plateau, where the effect of {} is lost in rounding; a better \
             start for it may lead further, or the best value may be a limit that is never reached",
            name(j)
        ),
        Doubt::Unattained(j) => format!(
            "the objective still improves, ever more slowly, as {} moves on; the best value may \
             be a limit that is never reached",
            name(j)
        ),
        Doubt::FirstOrder(gain) => format!(
            "the first-order conditions do not hold, with about {gain:.0e} of the objective's \
             size left to gain"
        ),
    }
}

/// Such as "`cap` violated by 2.0e-3".
pub(super) fn worst_row(layout: &Layout, shape: &Shape, rows: &[f64], allowed: &[f64]) -> String {
    let miss = |row: usize| shape.excess(row, rows[row]).abs();
    let share = |&row: &usize| miss(row) / allowed[row].max(f64::MIN_POSITIVE);
    let worst = (0..rows.len())
        .max_by(|a, b| share(a).total_cmp(&share(b)))
        .unwrap_or(0);
    let name = match worst < layout.row_count() {
        true => format!("`{}`", layout.row_name(worst)),
        false => "a constraint that stands for an `abs`, `max` or `min`".into(),
    };
    format!("{name} violated by {:.1e}", miss(worst))
}

impl Solver<'_> {
    /// Withdraws whatever rests on a user's derivative that is wrong.
    pub fn with_derivatives_checked(
        &mut self,
        outcome: Result<Candidate, Error>,
    ) -> Result<Candidate, Error> {
        let x = match (&outcome, &self.counter.best) {
            (Ok(found), _) => found.x.clone(),
            (Err(_), Some(best)) => best.point.clone(),
            _ => return outcome,
        };
        let view = self.problem.view(self.problem.working_form())?;
        if !view.shape.has_calls || self.problem.class.derivatives == Mark::Values {
            return outcome;
        }
        let mut random = SplitMix64(1);
        let moved = perturbed(&view.shape, &view.scaling, &x, || NEAR * random.signed());
        let name = match self.problem.source.find_wrong_derivative(&x, &moved) {
            Ok(Some(name)) => name,
            Ok(None) => return outcome,
            Err(error) if error.kind() == ErrorKind::Limit => {
                return outcome.map(|found| Candidate {
                    doubt: found.doubt.or(Some(UNCHECKED.into())),
                    ..found
                });
            }
            Err(error) => return Err(error),
        };
        let fault = format!("the derivative that {name} gives does not match its values");
        match outcome {
            Ok(found) => Ok(Candidate {
                doubt: Some(fault),
                ..found
            }),
            Err(error) if error.kind() == ErrorKind::Infeasible => Err(Error::stalled(format!(
                "no feasible point was found, and {fault}"
            ))),
            Err(error) => Err(error.reworded(|message| format!("{message}; {fault}"))),
        }
    }

    /// Adds the best point, the statistics and, for an undefined value, its name.
    pub fn explain(&mut self, mut error: Error, workspace: &Workspace) -> Error {
        let layout = self.counter.layout.clone();
        if error.kind() == ErrorKind::Evaluation && !error.is_users() {
            let what = self.name_undefined();
            let what = what.unwrap_or_else(|| "the objective or one of its derivatives".into());
            error = error.reworded(|_| {
                format!(
                    "{what} is undefined (NaN or infinite) at the start and at the points tried \
                     around it; give a start and bounds inside its domain"
                )
            });
        }
        let mut best = self.counter.best.take();
        if let Some(best) = &mut best {
            // The epigraph form's own variables may have slack, so its objective is not the user's.
            if let Ok(view) = self.problem.view(self.problem.working_form())
                && view.shape.variables() > best.point.len()
                && !error.is_users()
            {
                let mut rows = vec![0.0; layout.row_count()];
                let objective = self
                    .problem
                    .source
                    .values_as_written(&best.point, &mut rows);
                best.objective = objective.unwrap_or(best.objective);
                best.violation = view.shape.violation(&rows);
            }
            best.objective *= layout.sense();
            if matches!(
                error.kind(),
                ErrorKind::Limit | ErrorKind::Stalled | ErrorKind::Interrupted
            ) {
                let objective = layout
                    .has_objective
                    .then(|| format!("objective {}", number(best.objective)));
                let violation =
                    (layout.row_count() > 0).then(|| format!("violation {:.1e}", best.violation));
                let standing: Vec<String> = objective.into_iter().chain(violation).collect();
                error =
                    error.reworded(|message| format!("{message} (best {})", standing.join(", ")));
            }
        }
        let (point, multipliers) = if self.counter.iterate.is_empty() {
            (self.start.x.clone(), self.start.multipliers.clone())
        } else {
            let own = self.counter.multipliers.get(..layout.row_count());
            let multipliers = own.filter(|all| is_finite(all)).map(<[f64]>::to_vec);
            (std::mem::take(&mut self.counter.iterate), multipliers)
        };
        let latest = Latest {
            point,
            multipliers,
            workspace: workspace.clone(),
        };
        error.after(best, latest, self.counter.finish())
    }

    fn name_undefined(&mut self) -> Option<String> {
        let layout = &self.counter.layout;
        let mut x = self.start.x.clone();
        self.problem
            .view(self.problem.working_form())
            .ok()?
            .shape
            .clamp(&mut x);
        let mut rows = vec![0.0; layout.row_count()];
        self.problem.source.values_as_written(&x, &mut rows).ok()?;
        let row = rows.iter().position(|value| !value.is_finite());
        let row = row.map(|row| format!("`{}`", layout.row_name(row)));
        match (self.problem.source.find_undefined(&x), row) {
            (Some(inner), Some(row)) if !inner.contains(&row) => {
                Some(format!("{inner} (and so {row})"))
            }
            (inner, row) => inner.or(row),
        }
    }
}
