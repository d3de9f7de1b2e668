//! What is still worth trying on a small problem after a confirmed answer.

use super::{Attempt, Candidate, Session};
use crate::class::Mark;
use crate::linalg::vector::largest;
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::problem::Form;
use crate::run::{Origin, Plan, Stage, Start};
use crate::{Error, ErrorKind};

/// A point that is this many clear falls below the answer lies in another basin.
const ANOTHER_BASIN: f64 = 100.0;
/// Curvature below this share of the Hessian's largest entry is rounding error.
const FLAT: f64 = 1e-12;

impl Session<'_> {
    pub(super) fn improve(&mut self, plan: &Plan, found: Candidate) -> Result<Candidate, Error> {
        let mut best = self.second_opinions(&plan.second_opinions, found)?;
        self.meter.known_optimum = None;
        if let Some(stage) = plan.stages.first().filter(|_| !self.meter.is_spent) {
            best = self.resume_from_best(Attempt::at(stage), best)?;
        }
        match &plan.polish {
            Some(stage) if best.is_just_inside => self.polish(stage, best),
            _ => Ok(best),
        }
    }

    /// A small problem that is visibly not convex may have a better optimum, which a method that
    /// takes another path from the same start often finds. One is tried, briefly; only if it does
    /// not lead to the same point are others. An answer replaces the first only if it is confirmed
    /// and clearly better.
    fn second_opinions(
        &mut self,
        others: &[Stage],
        mut found: Candidate,
    ) -> Result<Candidate, Error> {
        let class = self.class;
        let clear_fall = self.clear_fall(found.objective);
        let is_unbeatable = |found: &Candidate| {
            let is_exact_fit =
                class.structure == Mark::SumOfSquares && found.objective.abs() <= clear_fall;
            class.objective == Mark::Absent || is_exact_fit
        };
        if others.is_empty() || is_unbeatable(&found) || self.looks_convex(Form::Smooth, &found)? {
            return Ok(found);
        }
        let has_rows = self.shape(Form::Smooth)?.rows() > 0;
        // A problem that needed more than one method has shown that paths matter.
        let mut is_contested = self.meter.stats.methods.len() > 1;
        for (position, stage) in others.iter().enumerate() {
            let clearly_better = found.objective - ANOTHER_BASIN * clear_fall;
            let lead = self
                .meter
                .best
                .as_ref()
                .filter(|best| best.objective < clearly_better);
            let is_worth_a_run = (position == 0 || is_contested) && !is_unbeatable(&found);
            let start = match (stage.from, lead) {
                (Origin::Best, Some(lead)) => Start::cold(lead.point.clone()),
                (Origin::Start, _) if is_worth_a_run => self.start.clone(),
                _ => continue,
            };
            self.meter.known_optimum = (stage.from == Origin::Start).then(|| found.x.clone());
            let reason =
                "for a second opinion, as the model is not convex and may have a better optimum";
            match self.attempt(Attempt::at(stage).because(reason), start) {
                Ok(other)
                    if other.doubt.is_none() && other.objective < found.objective - clear_fall =>
                {
                    found = other;
                    is_contested = true;
                }
                Ok(other) => is_contested |= other.objective > found.objective + clear_fall,
                Err(error) if error.is_users() => return Err(error),
                Err(error)
                    if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Unbounded) =>
                {
                    return Err(error);
                }
                Err(_) if self.meter.is_spent => break,
                Err(error) => is_contested |= error.kind() != ErrorKind::Stalled && has_rows,
            }
        }
        Ok(found)
    }

    /// An active-set step puts an interior-point answer exactly on the bounds that it has only
    /// approached.
    fn polish(&mut self, stage: &Stage, found: Candidate) -> Result<Candidate, Error> {
        let start = Start {
            x: found.x.clone(),
            multipliers: Some(found.multipliers.clone()),
        };
        let no_worse = found.objective + self.clear_fall(found.objective);
        let reason = "to put the answer on the bounds that it lies just off";
        match self.attempt(Attempt::at(stage).because(reason), start) {
            Ok(exact) if exact.doubt.is_none() && exact.objective <= no_worse => Ok(exact),
            Err(error) if error.is_users() || error.kind() == ErrorKind::Interrupted => Err(error),
            _ => Ok(found),
        }
    }

    /// Whether the Lagrangian, with the answer's multipliers, is convex at several points from the
    /// start to the answer. If it is so everywhere, the answer is the global optimum.
    pub fn looks_convex(&mut self, form: Form, found: &Candidate) -> Result<bool, Error> {
        let start = self.completed(Form::Smooth, &self.start.x.clone())?;
        let end = self.completed(Form::Smooth, &found.x)?;
        let problem = self.source.problem(form)?;
        let shape = problem.shape();
        let pattern = problem.hessian_pattern()?;
        let mut kkt = Kkt::new(pattern.clone(), Default::default())?;
        let mut hessian = vec![0.0; pattern.len()];
        let is_constant =
            self.class.objective != Mark::Nonlinear && !shape.linear_rows.contains(&false);
        let shares: &[f64] = if is_constant {
            &[0.0]
        } else {
            &[0.0, 1.0, 0.5, 0.25, 0.75]
        };
        for share in shares {
            let x: Vec<f64> = start
                .iter()
                .zip(&end)
                .map(|(from, to)| from + share * (to - from))
                .collect();
            problem.hessian(&x, 1.0, &found.multipliers, &mut hessian)?;
            self.meter.stats.certificate_evaluations += 1;
            let rounding = FLAT * largest(&hessian) + f64::MIN_POSITIVE.sqrt();
            let shift = |i: usize| {
                if shape.is_fixed(i) {
                    f64::INFINITY
                } else {
                    rounding
                }
            };
            let diagonal: Vec<f64> = (0..x.len()).map(shift).collect();
            if kkt.factor(Blocks {
                hessian: &hessian,
                jacobian: &[],
                diagonal: &diagonal,
            }) != Inertia::Convex
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
