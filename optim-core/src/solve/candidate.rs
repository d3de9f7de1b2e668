//! An answer put before the certificate, and what comes back in the model's own terms.

use super::{Frame, Session};
use crate::Error;
use crate::certificate::{Certificate, Doubt, FLED, Standard, Verdict, examine};
use crate::linalg::Kkt;
use crate::problem::{Form, Kinks, Point, Shape};
use crate::run::{Answer, Metered, Run};

/// The certificate's tolerance is this many times the methods', and no less than the second.
const LEEWAY: f64 = 10.0;
const TIGHTEST: f64 = 1e-6;
/// The most of Newton's steps that refine an answer: with a dense system, and with a sparse one.
const MOST_REFINEMENTS: usize = 25;
const MOST_SPARSE_REFINEMENTS: usize = 3;
/// A gap in this range, as a share of the size, is what an interior point leaves where no
/// multiplier presses it.
const JUST_INSIDE: std::ops::Range<f64> = 2e-7..1e-3;
/// An unfinished run with this share of the objective left to gain is still worth returning.
pub(super) const NEARLY: f64 = 1e-4;

/// A feasible answer, as written, with the minimised objective.
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub objective: f64,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    /// Each row's distance to its nearer bound; zero where that is within what the row is allowed.
    pub slacks: Vec<f64>,
    /// Why the certificate did not confirm it.
    pub doubt: Option<String>,
    /// Whether it lies just off a bound.
    pub is_just_inside: bool,
    /// Whether all that is wrong with it is a little left to gain.
    pub is_nearly_optimal: bool,
    /// Whether it is the answer of a model with its kinks rounded off.
    pub is_on_kink: bool,
    /// A better point that the certificate came across.
    pub lead: Option<Vec<f64>>,
    /// How much lower a point may be by the tolerances alone.
    pub leeway: f64,
}

/// What one stage of a plan came to.
pub(super) struct Finding {
    pub found: Candidate,
    /// Whether no other method would do better, confirmed or not.
    pub is_settled: bool,
}

impl Session<'_> {
    /// The certificate's view of a point that no method returned.
    pub fn judge(&mut self, x: &[f64]) -> Result<Candidate, Error> {
        let form = self.working_form();
        let answer = Answer::stalled(self.completed(form, x)?);
        let frame = self.frame(form)?.clone();
        let certificate = self.conclude(form, &frame, answer)?;
        self.candidate(form, certificate)
    }

    /// Examines an answer. Newton's steps repair a slight violation, and under a plan they refine
    /// any answer.
    pub fn conclude(
        &mut self,
        form: Form,
        frame: &Frame,
        answer: Answer,
    ) -> Result<Certificate, Error> {
        let shape = self.shape(form)?;
        let avoids_hessian =
            (form == Form::AsWritten || self.is_closure()) && self.source.has_dense_hessian();
        let mut standard = Standard {
            class: self.class,
            scales: &frame.scales,
            objective_unit: 1.0,
            tolerance: (LEEWAY * self.settings.tolerance).max(TIGHTEST),
            feasibility: self.settings.feasibility,
            avoids_hessian,
            spares_factors: self.spares_factors,
            looks_for_kinks: form != Form::Softened && (shape.has_kinks || shape.has_calls),
        };
        let refines = self.refines;
        let is_unaided = self.is_unaided();
        let kkt = &mut self.kkt;
        let mut metered = Metered::new(self.source.problem(form)?, &mut self.meter);
        let certificate = metered.checking(|problem| {
            let mut run = Run::bare(problem);
            run.kkt = kkt.take();
            let mut point = Point::new(&shape, &answer.x);
            shape.clamp(&mut point.x);
            if !run.evaluate(&mut point)? {
                return Err(Error::stalled(
                    "the method ended where a value is undefined",
                ));
            }
            standard.objective_unit = frame.objective_unit(point.f);
            let first = examine(&mut run, standard, point, answer.multipliers)?;
            let last = if is_unaided {
                Ok(first)
            } else {
                refine(&mut run, standard, first, refines)
            };
            *kkt = run.kkt;
            last
        })?;
        self.meter.check_alarm()?;
        if form != Form::Softened {
            self.tell_meter(&shape, &certificate);
        }
        Ok(certificate)
    }

    /// The certificate knows better than the meter whether a point is feasible.
    fn tell_meter(
        &mut self,
        shape: &Shape,
        Certificate {
            verdict,
            point,
            margins,
            ..
        }: &Certificate,
    ) {
        if *verdict == Verdict::Violated {
            self.meter
                .tighten(&margins.of_violated_rows(shape, &point.rows));
        } else {
            self.meter
                .confirm(&point.x, point.f, shape.violation(&point.rows));
        }
    }

    /// Fails if the point is not feasible for the model as written.
    pub fn candidate(&mut self, form: Form, certificate: Certificate) -> Result<Candidate, Error> {
        let Certificate {
            verdict,
            mut point,
            margins,
            multipliers,
            mut bound_multipliers,
            allowed_gain,
            ..
        } = certificate;
        let shape = self.shape(form)?;
        let n = self.layout.variable_count();
        let is_just_inside = is_just_inside(&shape, self.frame(form)?, &point);
        if point.x.len() > n || form == Form::Softened {
            point.x.truncate(n);
            point.rows.truncate(self.layout.row_count());
            bound_multipliers.truncate(n);
            point.f = self.source.values_as_written(&point.x, &mut point.rows)?;
        }
        if !point.f.is_finite() {
            return Err(Error::stalled(
                "the method ended where a value is undefined",
            ));
        }
        // The rounding of variables that have run off is no excuse for a point that is not
        // confirmed.
        let Frame {
            scales, allowances, ..
        } = self.frame(form)?;
        let has_fled = !verdict.is_optimal()
            && point
                .x
                .iter()
                .zip(&scales.variables)
                .any(|(value, unit)| value.abs() > FLED * unit);
        let allowed = |row: usize| {
            margins.allowed[row].min(if has_fled {
                allowances[row]
            } else {
                f64::INFINITY
            })
        };
        let is_violated = |&row: &usize| {
            point.rows[row].is_nan() || shape.excess(row, point.rows[row]).abs() > allowed(row)
        };
        if let Some(row) = (0..point.rows.len()).find(is_violated) {
            let miss = shape.excess(row, point.rows[row]).abs();
            let history = if self.meter.has_feasible_point() {
                "left the feasible points and "
            } else {
                ""
            };
            let name = self.layout.row_name(row);
            return Err(Error::stalled(format!(
                "the method {history}ended with `{name}` violated by {miss:.1e}"
            )));
        }

        let is_nearly_optimal = matches!(
            verdict,
            Verdict::Doubted {
                doubt: Doubt::Slope(..NEARLY),
                ..
            }
        );
        let (doubt, lead) = match verdict {
            Verdict::Strict | Verdict::Degenerate => (None, None),
            Verdict::Violated => (Some(self.word(Doubt::Kink, form)?), None),
            Verdict::Doubted { doubt, lead } => (Some(self.word(doubt, form)?), lead),
        };
        let slack = |(row, value): (usize, &f64)| {
            let slack = (value - shape.row_lower[row])
                .min(shape.row_upper[row] - value)
                .min(f64::MAX);
            if slack <= margins.allowed[row] {
                slack.min(0.0)
            } else {
                slack
            }
        };
        let worth: f64 = multipliers
            .iter()
            .zip(&margins.allowed)
            .map(|(price, allowed)| price.abs() * allowed)
            .sum();
        Ok(Candidate {
            slacks: point.rows.iter().enumerate().map(slack).collect(),
            x: point.x,
            objective: point.f,
            multipliers,
            bound_multipliers,
            doubt,
            is_just_inside,
            is_nearly_optimal,
            is_on_kink: form == Form::Softened,
            lead: lead.map(|lead| lead[..n].to_vec()),
            leeway: allowed_gain + worth,
        })
    }

    /// A doubt in the model's names.
    pub fn word(&mut self, doubt: Doubt, form: Form) -> Result<String, Error> {
        let name = |variable: usize| match variable < self.layout.variable_count() {
            true => format!("`{}`", self.layout.variable_name(variable)),
            false => "the point".into(),
        };
        Ok(match doubt {
            Doubt::NoDerivatives => {
                "the function gives no derivatives, so optimality cannot be checked".into()
            }
            Doubt::Undefined => {
                "a derivative is undefined at this point, as it is on a kink".into()
            }
            Doubt::Kink => "the point lies on a kink, where derivatives cannot confirm it".into(),
            Doubt::Cusp => {
                "the constraints form a cusp here, so no multipliers can confirm the point".into()
            }
            Doubt::Saddle => {
                "the point is a saddle or a maximum: there are better points nearby".into()
            }
            Doubt::Curvature => {
                "there is negative curvature, though no better point was found along it".into()
            }
            Doubt::Unresolved => {
                "the Hessian is too ill-conditioned to test without a large factor".into()
            }
            Doubt::Singular => "the second-order conditions could not be tested".into(),
            Doubt::Plateau(i) => format!(
                "the point lies on a plateau, where the objective does not respond to {}; a \
                 better start for it may lead further",
                name(i)
            ),
            Doubt::Receding(i) => format!(
                "the objective still improves, ever more slowly, as {} moves on; the best value \
                 may be a limit that is never reached",
                name(i)
            ),
            Doubt::Slope(gain) => {
                let has_kinks = self.shape(form)?.has_kinks
                    || (form != Form::AsWritten && self.source.kinks()? != Kinks::None);
                let cause = match (has_kinks, self.layout.row_count()) {
                    (true, _) => "; the point may lie on a kink",
                    (false, 0) => "",
                    (false, _) => "; the constraints may form a cusp",
                };
                format!(
                    "the first-order conditions do not hold, with about {gain:.0e} of the \
                     objective's size left to gain{cause}"
                )
            }
        })
    }
}

/// Follows Newton's steps for as long as they help, and returns the last point's certificate.
fn refine(
    run: &mut Run<'_>,
    standard: Standard<'_>,
    mut present: Certificate,
    wants_digits: bool,
) -> Result<Certificate, Error> {
    let is_dense = run.kkt.as_ref().is_none_or(Kkt::is_dense);
    for _ in 0..if is_dense {
        MOST_REFINEMENTS
    } else {
        MOST_SPARSE_REFINEMENTS
    } {
        let is_wanted = match &present.verdict {
            Verdict::Violated => true,
            Verdict::Strict
            | Verdict::Degenerate
            | Verdict::Doubted {
                doubt: Doubt::Slope(_),
                ..
            } => wants_digits,
            Verdict::Doubted { .. } => false,
        };
        let Some(next) = present.next.take().filter(|_| is_wanted) else {
            break;
        };
        if next.is_last && present.verdict.is_optimal() {
            present.point = next.point;
            break;
        }
        let point = Point {
            f: next.point.f,
            rows: next.point.rows,
            ..Point::new(&run.shape, &next.point.x)
        };
        let later = examine(run, standard, point, Some(present.multipliers.clone()))?;
        // A confirmed answer gives way only to another, or to a better point.
        let is_refuted = matches!(
            later.verdict,
            Verdict::Doubted { lead: Some(_), .. }
                | Verdict::Doubted {
                    doubt: Doubt::Receding(_),
                    ..
                }
        );
        if present.verdict.is_optimal() && !later.verdict.is_optimal() && !is_refuted {
            break;
        }
        present = later;
    }
    Ok(present)
}

fn is_just_inside(shape: &Shape, frame: &Frame, point: &Point) -> bool {
    let is_just = |value: f64, lower: f64, upper: f64, unit: f64| {
        JUST_INSIDE.contains(&((value - lower).min(upper - value) / value.abs().max(unit)))
    };
    let at_bound = |i: usize| {
        is_just(
            point.x[i],
            shape.lower[i],
            shape.upper[i],
            frame.scales.variables[i],
        )
    };
    let at_row = |row: usize| {
        is_just(
            point.rows[row],
            shape.row_lower[row],
            shape.row_upper[row],
            frame.scales.rows[row],
        )
    };
    (0..point.x.len()).any(at_bound) || (0..point.rows.len()).any(at_row)
}
