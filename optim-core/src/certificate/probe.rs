//! The gradient just beside the point, which shows how far the derivatives at it can be trusted.

use super::Checker;
use super::kkt_point::KktPoint;
use crate::Error;
use crate::linalg::vector::{SplitMix64, add_multiple, difference};
use crate::thresholds::check::*;

pub(super) struct Probe {
    /// A short random step that stays inside the bounds.
    pub step: Vec<f64>,
    /// By variable: how far the Lagrangian's gradient at its end is from what the Hessian predicts.
    pub mismatch: Vec<f64>,
}

impl Checker<'_, '_> {
    pub(super) fn probe(&mut self, at: &KktPoint) -> Result<Probe, Error> {
        let KktPoint { shape, point, .. } = at;
        let mut random = SplitMix64(5);
        let mut change = |j: usize| {
            let below = point.x[j] - shape.lower[j];
            let above = shape.upper[j] - point.x[j];
            // Curvature may have a pole on a bound, so a variable beside one moves in proportion.
            let reach = at.sizes[j].min(below.min(above).max(point.x[j].abs()));
            match PROBE * random.signed() {
                share if below == 0.0 => share.abs() * at.sizes[j].min(above),
                share if above == 0.0 => -share.abs() * at.sizes[j].min(below),
                share => (share * reach).clamp(-below, above),
            }
        };
        let step: Vec<f64> = (0..point.x.len()).map(&mut change).collect();
        let mismatch = self.mismatch(at, &step, 1.0)?;
        Ok(Probe { step, mismatch })
    }

    /// Whether a derivative jumps at the point. A continuous gradient's mismatch shrinks with the
    /// step. Across a kink, or where zero times infinity was taken for zero, it does not.
    pub(super) fn finds_jump(&mut self, at: &KktPoint, probe: &Probe) -> Result<bool, Error> {
        if self.subject.is_smoothed {
            return Ok(false);
        }
        let may_hide_kinks = at.shape.has_kinks || at.shape.has_calls;
        let sides: &[f64] = if may_hide_kinks { &[1.0, -1.0] } else { &[1.0] };
        for &side in sides {
            let wide = match side > 0.0 {
                true => probe.mismatch.clone(),
                false => self.mismatch(at, &probe.step, side)?,
            };
            let is_suspect = |&j: &usize| {
                let noise = NEAR * PROBE * (at.gradient_terms(j) + at.residual[j].abs());
                let is_still_pressed = at.is_on_bound(j)
                    && at
                        .shape
                        .is_blocked(j, at.point.x[j], at.residual[j] + wide[j]);
                let is_steady = wide[j].abs() <= noise || at.residual[j].is_infinite();
                !(is_steady || is_still_pressed || at.shape.is_fixed(j))
            };
            let suspects: Vec<usize> = (0..wide.len()).filter(is_suspect).collect();
            if suspects.is_empty() {
                continue;
            }
            let narrow = self.mismatch(at, &probe.step, side / GROWTH)?;
            let size = |mismatch: &[f64]| -> f64 {
                let changes = suspects.iter().map(|&j| mismatch[j].abs() * at.sizes[j]);
                changes.sum()
            };
            let is_slight = size(&wide) <= PROBE * at.objective_size;
            if !(is_slight || size(&narrow) <= 0.5 * size(&wide)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn mismatch(&mut self, at: &KktPoint, step: &[f64], share: f64) -> Result<Vec<f64>, Error> {
        let KktPoint { shape, point, .. } = at;
        let mut beside = point.clone();
        shape.advance(&point.x, share, step, &mut beside.x);
        self.run.differentiate(&mut beside)?;
        let mut mismatch = beside.gradient;
        shape
            .jacobian
            .add_transposed(&beside.jacobian, &at.multipliers, &mut mismatch);
        add_multiple(&mut mismatch, -1.0, &at.residual);
        let predicted = self
            .system
            .times(self.run, at, &difference(&beside.x, &point.x))?;
        add_multiple(&mut mismatch, -1.0, &predicted);
        Ok(mismatch)
    }
}
