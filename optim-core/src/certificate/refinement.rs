//! Takes Newton's steps for as long as they are small and shrinking, and puts each point to the
//! rule.

use super::active_set::{self, Proposer};
use super::kkt_point::KktPoint;
use super::rule::{self, Doubt, Tolerances, Verdict, Witness};
use super::{Checker, KktReport, multipliers};
use crate::Error;
use crate::problem::Point;
use crate::thresholds::check::*;
use crate::thresholds::rule::{FEW, ROUNDING, SHORT_STEP};

impl Checker<'_, '_> {
    pub(super) fn refine(&mut self, mut at: KktPoint) -> Result<KktReport, Error> {
        if !self.system.differentiate(self.run, &mut at)? {
            return Ok(KktReport::doubting(&at, Doubt::Undefined, None));
        }
        let has_objective = self.subject.has_objective();
        let size = at.tolerances.objective_terms + self.run.scaling.objective;
        let ceiling = ceiling(&at, size);
        let mut proposer = Proposer::new(at.sizes.len());
        let mut unconfirmed: Option<KktReport> = None;
        let mut shortest = f64::INFINITY;
        let mut idle = 0;
        for round in 1..=MOST_ROUNDS {
            let is_feasible = at.is_feasible();
            // A method's multipliers may need the deflation that a step gives them.
            let is_sound = round > 1 || !multipliers::are_large(&at, &at.multipliers);
            if is_feasible
                && is_sound
                && let Some(report) = self.as_strict_minimum(&at)?
            {
                return Ok(report);
            }
            let Some(step) = self.step(&at)? else { break };
            let length = at.length(&step.primal).0;
            idle = if length < SHRINKING * shortest {
                0
            } else {
                idle + 1
            };
            shortest = shortest.min(length);
            let can_go_on = idle < MOST_IDLE && round < MOST_ROUNDS;
            let wants_digits = can_go_on && moves_a_trace(&at, &step, size);
            if is_feasible
                && !wants_digits
                && let Some(report) = self.as_stationary(&mut at, &step)?
            {
                return Ok(report);
            }

            // Not yet. Go on if the point is near a solution, and getting nearer.
            let gain = predicted_gain(&at, &step) / (size + at.objective_size);
            let is_near = gain <= SLIGHT || (!has_objective && length <= 1.0);
            let next = match is_near && can_go_on {
                true => self.advance(&at, &step, &mut proposer)?,
                false => None,
            };
            let next = next.filter(|next| next.point.f <= ceiling || !has_objective);
            if is_feasible && next.is_none() {
                return self.given_up(&at, &step, gain);
            }
            if is_feasible || unconfirmed.is_none() {
                let runaway = at.runaway.filter(|_| gain <= SLIGHT);
                let doubt = runaway.map_or(Doubt::FirstOrder(gain), Doubt::Unattained);
                unconfirmed = Some(KktReport::doubting(&at, doubt, None));
            }
            let Some(next) = next else { break };
            at = next;
            if !has_objective && at.is_feasible() {
                at.set_multipliers(Vec::new());
                return Ok(KktReport::new(&at, Verdict::Optimal, None));
            }
        }
        Ok(unconfirmed.unwrap_or_else(|| KktReport::doubting(&at, Doubt::Singular, None)))
    }

    /// Newton's step, regularised and with each constraint held as far as it seems active.
    fn step(&mut self, at: &KktPoint) -> Result<Option<Witness>, Error> {
        self.system.assemble(at, active_set::barrier_diagonal(at));
        self.system.damp(at);
        if self.system.convexify(self.run, at)?.is_none() {
            return Ok(None);
        }
        let mut step = self.system.step(self.run, at)?;
        if let Some(step) = &mut step {
            self.deflate(at, &mut step.multipliers)?;
            active_set::clean_multipliers(at, &mut step.multipliers);
        }
        Ok(step)
    }

    /// The next point, if one of the proposals has its values and derivatives defined.
    fn advance(
        &mut self,
        at: &KktPoint,
        step: &Witness,
        proposer: &mut Proposer,
    ) -> Result<Option<KktPoint>, Error> {
        let inside = std::iter::once_with(|| active_set::kept_inside(at, step));
        for x in std::iter::once(proposer.landed(at, step)).chain(inside) {
            let mut point = Point::new(&at.shape, &x);
            if self.run.evaluate(&mut point)? {
                let multipliers = step.multipliers.clone();
                let mut next = KktPoint::new(self.run, self.subject, point, multipliers)?;
                if self.system.differentiate(self.run, &mut next)? {
                    return Ok(Some(next));
                }
            }
        }
        Ok(None)
    }

    /// Words the doubt about a feasible point, and looks along its step for a better one.
    fn given_up(&mut self, at: &KktPoint, step: &Witness, gain: f64) -> Result<KktReport, Error> {
        let (length, mover) = at.length(&step.primal);
        let ray = self.along(at, &step.primal, length.min(NEAR))?;
        let is_receding = length > SHORT_STEP && at.is_open(mover, step.primal[mover]);
        let runaway = at.runaway.or(is_receding.then_some(mover));
        Ok(match runaway.filter(|_| gain <= SLIGHT) {
            Some(j) => {
                let better = ray.better.filter(|_| !ray.is_endless);
                KktReport::doubting(at, Doubt::Unattained(j), better)
            }
            None => KktReport::doubting(at, Doubt::FirstOrder(gain), ray.better),
        })
    }
}

/// The highest objective that refinement may lead to. From a feasible point this rests on no guess,
/// so that it cannot walk to a worse stationary point.
fn ceiling(at: &KktPoint, guessed_size: f64) -> f64 {
    let Tolerances {
        objective_terms,
        allowed,
        ..
    } = &at.tolerances;
    let charges = at.multipliers.iter().zip(allowed);
    let of_rows: f64 = charges.map(|(y, allowed)| y.abs() * allowed).sum();
    let rise = match at.is_feasible() {
        true => {
            SLIGHT * objective_terms
                + of_rows
                + FEW * rule::negligible_gain(at)
                + ROUNDING * at.objective_size
        }
        false => SLIGHT * (guessed_size + at.objective_size),
    };
    at.point.f + rise
}

/// A trace species is wanted to several digits, though it moves the objective by none.
fn moves_a_trace(at: &KktPoint, step: &Witness, objective_size: f64) -> bool {
    step.primal.iter().enumerate().any(|(j, change)| {
        let of_gradient = at.curvatures[j] * change.abs();
        change.abs() > SHORT_STEP * at.point.x[j].abs()
            && of_gradient * at.sizes[j] > PROBE * objective_size
    })
}

/// The Lagrangian's fall along the step, and the duality gap of the rows.
fn predicted_gain(at: &KktPoint, step: &Witness) -> f64 {
    let moving = step.primal.iter().zip(&at.residual);
    let moving = moving.filter(|(change, _)| **change != 0.0);
    let fall: f64 = moving.map(|(change, component)| change * component).sum();
    let of_row = |(row, &y): (usize, &f64)| match y {
        0.0 => 0.0,
        y => y.abs() * at.slack(row, y),
    };
    fall.abs() + at.multipliers.iter().enumerate().map(of_row).sum::<f64>()
}
