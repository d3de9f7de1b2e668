//! The two ways in which a feasible point is confirmed, each a series of the rule's tests.

use super::kkt_point::KktPoint;
use super::probe::Probe;
use super::rule::{self, Doubt, SecondOrder, Verdict, Witness};
use super::{Checker, KktReport};
use crate::Error;
use crate::class::Mark;
use crate::problem::Point;
use crate::thresholds::check::*;
use crate::thresholds::rule::{FEW, SHORT_STEP};

impl Checker<'_, '_> {
    /// The report, if the second-order conditions are sufficient and Newton's step is negligible.
    pub(super) fn as_strict_minimum(&mut self, at: &KktPoint) -> Result<Option<KktReport>, Error> {
        // This only saves a factorisation where the step is bound to be too long.
        let is_unsettled = |j: usize| {
            let terms = at.objective_size / at.sizes[j] + at.hessian_terms[j];
            at.room(j) > 0.0 && at.residual[j].abs() > SLIGHT * terms
        };
        if !rule::is_complementary(at, &at.multipliers) || (0..at.sizes.len()).any(is_unsettled) {
            return Ok(None);
        }
        let probe = self.probe(at)?;
        let is_strict = |step: &Witness, system: &super::NewtonSystem| {
            rule::is_strict_minimum(at, step, &probe.step)
                && rule::keeps_active_set(at, step, |j| system.contains(j))
                && rule::are_telling(at, step)
        };
        let step = self.sufficient(at, &probe)?;
        let Some(step) = step.filter(|step| is_strict(step, &self.system)) else {
            return Ok(None);
        };
        if self.finds_jump(at, &probe)? {
            return self.at_jump(at, &probe).map(Some);
        }
        self.conclude(at, step, (SecondOrder::Sufficient, None))
            .map(Some)
    }

    /// The report, if the point is stationary. Its flat directions are then searched.
    pub(super) fn as_stationary(
        &mut self,
        at: &mut KktPoint,
        step: &Witness,
    ) -> Result<Option<KktReport>, Error> {
        let Some(mut witness) = self.stationary_witness(at, step)? else {
            return Ok(None);
        };
        at.set_multipliers(witness.multipliers.clone());
        if !at.shape.is_linear() {
            // The test must hold with the Hessian of its own multipliers.
            if !self.system.differentiate(self.run, at)? {
                return Ok(Some(KktReport::doubting(at, Doubt::Undefined, None)));
            }
            witness.curved = self.system.times(self.run, at, &witness.primal)?;
            if !rule::is_stationary(at, &witness) {
                return Ok(None);
            }
        }

        // The regularised step points down any flat direction that has a real slope.
        if let better @ Some(_) = self.along(at, &step.primal, SLIGHT)?.better {
            return Ok(Some(KktReport::doubting(
                at,
                Doubt::FirstOrder(PROBE),
                better,
            )));
        }
        let is_quadratic = self.subject.class.objective != Mark::Nonlinear && at.shape.is_linear();
        if !is_quadratic {
            let probe = self.probe(at)?;
            if self.finds_jump(at, &probe)? {
                return self.at_jump(at, &probe).map(Some);
            }
        }
        let found = self.necessary(at, is_quadratic)?;
        self.conclude(at, witness, found).map(Some)
    }

    /// The short part of the step, or no step, if either shows the point to be stationary.
    fn stationary_witness(
        &mut self,
        at: &KktPoint,
        step: &Witness,
    ) -> Result<Option<Witness>, Error> {
        let if_short = |(change, x): (&f64, &f64)| match change.abs() <= SHORT_STEP * x.abs() {
            true => *change,
            false => 0.0,
        };
        let primal: Vec<f64> = step.primal.iter().zip(&at.point.x).map(if_short).collect();
        let mut witness = Witness {
            curved: self.system.times(self.run, at, &primal)?,
            primal,
            multipliers: step.multipliers.clone(),
        };
        let holds = |witness: &Witness| {
            rule::is_complementary(at, &witness.multipliers)
                && rule::is_stationary(at, witness)
                && rule::are_telling(at, witness)
        };
        if holds(&witness) {
            return Ok(Some(witness));
        }
        // A step of rounding errors may spoil a point that needs none.
        if witness.gain() > rule::negligible_gain(at) {
            return Ok(None);
        }
        witness.primal.fill(0.0);
        witness.curved.fill(0.0);
        if holds(&witness) {
            return Ok(Some(witness));
        }
        // Where multipliers are not unique, it may spoil the method's too.
        witness.multipliers.clone_from(&at.multipliers);
        self.deflate(at, &mut witness.multipliers)?;
        Ok(holds(&witness).then_some(witness))
    }

    /// Derivatives can confirm nothing where they jump, but values may show a way on.
    fn at_jump(&mut self, at: &KktPoint, probe: &Probe) -> Result<KktReport, Error> {
        let better = self.both_ways(at, &probe.step)?.better;
        Ok(KktReport::doubting(at, Doubt::Kink, better))
    }

    /// A confirmed point moves to the end of its negligible step, for the last digits.
    fn conclude(
        &mut self,
        at: &KktPoint,
        step: Witness,
        (found, better): (SecondOrder, Option<Vec<f64>>),
    ) -> Result<KktReport, Error> {
        let mut report = KktReport::new(at, found.verdict(), better);
        if report.verdict != Verdict::Optimal {
            return Ok(report);
        }
        let moved = |(j, &x): (usize, &f64)| match x == 0.0 || at.is_on_bound(j) {
            true => x,
            false => x + step.primal[j],
        };
        let mut end = Point {
            x: at.point.x.iter().enumerate().map(moved).collect(),
            rows: at.point.rows.clone(),
            ..Point::default()
        };
        if end.x != at.point.x
            && self.run.evaluate(&mut end)?
            && at.tolerances.is_feasible(&at.shape, &end)
            && is_no_worse(at, &step.multipliers, &end)
        {
            report.point.x = end.x;
            report.point.f = end.f;
            report.point.rows = end.rows;
        }
        report.multipliers = step.multipliers;
        at.shape.drop_unfounded(&mut report.multipliers);
        Ok(report)
    }
}

/// A short step along a flat face costs nothing by the model, but what was cut off it may take its
/// end off that face.
fn is_no_worse(at: &KktPoint, multipliers: &[f64], end: &Point) -> bool {
    let priced = multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0);
    let of_rows: f64 = priced.map(|(row, &y)| y.abs() * at.slack(row, y)).sum();
    end.f - at.point.f <= FEW * (rule::negligible_gain(at) + of_rows)
}
