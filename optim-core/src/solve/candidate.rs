//! One run of one method, and its answer as the certificate sees it.

use super::Session;
use super::start::defined_start;
use crate::Error;
use crate::certificate::{self, Certificate, Verdict};
use crate::class::Class;
use crate::error::require;
use crate::problem::{Form, Point, Shape, check_length};
use crate::run::{Answer, AnyMethod, Ending, FEASIBLE, Metered, Run, Start};

/// A feasible answer, as written, with the minimised objective.
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub objective: f64,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    /// Each row's distance to its nearer bound.
    pub slacks: Vec<f64>,
    /// Why the certificate did not confirm it.
    pub doubt: Option<String>,
    /// Whether it lies just off a bound, as an interior point does where the bound has no
    /// multiplier to press it on.
    pub is_just_inside: bool,
    /// A better point that the certificate came across.
    pub lead: Option<Vec<f64>>,
}

impl Session<'_> {
    /// The certificate's view of a point that no method returned.
    pub fn judge(&mut self, x: Vec<f64>) -> Result<Candidate, Error> {
        Ok(self
            .run_once(&Stay, &Start::cold(x), self.settings.tolerance)?
            .0)
    }

    /// Returns the answer, and whether it is a saddle.
    pub(super) fn run_once(
        &mut self,
        method: &dyn AnyMethod,
        start: &Start,
        tolerance: f64,
    ) -> Result<(Candidate, bool), Error> {
        let profile = method.profile();
        let n = start.x.len();
        let avoid_hessian = (profile.form == Form::AsWritten || self.is_closure())
            && self.source.has_dense_hessian();
        let x = self.completed(profile.form, &start.x)?;
        let mut metered = Metered::new(self.source.problem(profile.form)?, &mut self.meter);
        let (first, units) = defined_start(&mut metered, &x, !profile.values_only)?;
        let units = self.units[profile.form as usize]
            .get_or_insert(units)
            .clone();

        let mut run = Run::from_point(&mut metered, first, tolerance, units);
        run.multipliers = start.multipliers.clone().map(|mut known| {
            known.resize(run.shape.rows(), 0.0);
            known
        });
        let is_fixed = run.shape.lower == run.shape.upper;
        let Answer {
            mut x,
            multipliers,
            ending,
        } = if is_fixed {
            Answer::converged(x)
        } else {
            method.minimize(&mut run)?
        };
        let Run {
            shape, units, kkt, ..
        } = run;
        check_length("the method's answer", x.len(), shape.variables())?;
        require(
            multipliers
                .as_ref()
                .is_none_or(|all| all.len() == shape.rows()),
            "the method's answer needs one multiplier per constraint",
        )?;
        shape.clamp(&mut x);

        metered.meter.is_checking = true;
        let mut run = Run::from_point(
            &mut metered,
            Point::default(),
            self.settings.tolerance,
            units,
        );
        run.multipliers = multipliers;
        run.kkt = kkt;
        let examined = examine(&mut run, &x, &self.class, avoid_hessian);
        self.meter.is_checking = false;
        let (
            mut objective,
            mut rows,
            Certificate {
                verdict,
                multipliers,
                mut bound_multipliers,
            },
        ) = examined?;

        let gaps = x.iter().zip(shape.lower.iter().zip(&shape.upper)).chain(
            rows.iter()
                .zip(shape.row_lower.iter().zip(&shape.row_upper)),
        );
        let is_just_inside = gaps.into_iter().any(|(value, (lower, upper))| {
            (2e-7..1e-3).contains(&((value - lower).min(upper - value) / value.abs().max(1.0)))
        });
        if x.len() > n {
            x.truncate(n);
            rows.truncate(self.layout.row_count());
            objective = self.source.values_as_written(&x, &mut rows)?;
            bound_multipliers.truncate(n);
            require_feasible(&shape, objective, &rows)?;
        }
        let is_saddle = matches!(verdict, Verdict::Saddle(_));
        let (doubt, lead) = match verdict {
            Verdict::Optimal => (None, None),
            Verdict::Unconfirmed {
                reason,
                nearly: false,
            } if ending == Ending::Stalled => {
                return Err(Error::stalled(format!(
                    "{} can make no more progress, and {reason}",
                    method.name()
                )));
            }
            Verdict::Unconfirmed { reason, .. } => (Some(reason), None),
            Verdict::Improvable(better) => (
                Some(
                    "the gradient is small, but a Newton step still improves the objective".into(),
                ),
                Some(better[..n].to_vec()),
            ),
            Verdict::Saddle(better) => (
                Some("the point is a saddle or a maximum: there are better points nearby".into()),
                Some(better[..n].to_vec()),
            ),
        };
        let slacks = rows
            .iter()
            .enumerate()
            .map(|(row, value)| {
                (value - shape.row_lower[row])
                    .min(shape.row_upper[row] - value)
                    .min(f64::MAX)
            })
            .collect();
        Ok((
            Candidate {
                x,
                objective,
                multipliers,
                bound_multipliers,
                slacks,
                doubt,
                is_just_inside,
                lead,
            },
            is_saddle,
        ))
    }
}

/// Answers with its start.
struct Stay;

impl crate::Method for Stay {
    crate::run::describe!(
        Stay,
        crate::scope::Any,
        Unknown,
        crate::run::Profile::SECOND_ORDER.smooth()
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Ok(Answer::stalled(run.start()))
    }
}

fn examine(
    run: &mut Run<'_>,
    x: &[f64],
    class: &Class,
    avoid_hessian: bool,
) -> Result<(f64, Vec<f64>, Certificate), Error> {
    let mut point = Point::new(&run.shape, x);
    run.evaluate(&mut point)?;
    require_feasible(&run.shape, point.f, &point.rows)?;
    let objective = point.f;
    let rows = point.rows.clone();
    run.first = point;
    Ok((
        objective,
        rows,
        certificate::examine(run, class, avoid_hessian)?,
    ))
}

fn require_feasible(shape: &Shape, objective: f64, rows: &[f64]) -> Result<(), Error> {
    match shape.violation(rows) {
        _ if !objective.is_finite() => Err(Error::stalled(
            "the method ended where a value is undefined",
        )),
        violation if violation > FEASIBLE => Err(Error::stalled(format!(
            "the method ended with a constraint violated by {violation:.1e}"
        ))),
        _ => Ok(()),
    }
}
