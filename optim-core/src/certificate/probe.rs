//! Looks along a direction for a feasible point that is clearly better.

use crate::Error;
use crate::linalg::{Kkt, vector};
use crate::problem::Point;
use crate::run::{FEASIBLE, Run};

const MOST_CORRECTIONS: usize = 8;

pub(super) struct Probe<'a> {
    pub point: &'a Point,
    pub multipliers: &'a [f64],
    /// A fall in the objective that is neither rounding nor within the tolerance.
    pub clear_fall: f64,
    allowed_violation: f64,
}

impl<'a> Probe<'a> {
    pub fn new(run: &Run<'_>, point: &'a Point, multipliers: &'a [f64], tolerance: f64) -> Self {
        let clear_fall = tolerance * (0.1 * run.units.objective(point.f) + 1e-3 * point.f.abs());
        Self {
            point,
            multipliers,
            clear_fall,
            allowed_violation: run.shape.violation(&point.rows).max(0.01 * FEASIBLE),
        }
    }

    /// The objective, with any violation charged at twice its price.
    fn merit(&self, run: &Run<'_>, point: &Point) -> f64 {
        point.f
            + self
                .multipliers
                .iter()
                .enumerate()
                .map(|(row, price)| 2.0 * (price * run.shape.excess(row, point.rows[row])).abs())
                .sum::<f64>()
    }

    /// Takes the step and returns to the active rows, by Newton's method with the factored `kkt`.
    fn visit(
        &self,
        run: &mut Run<'_>,
        mut kkt: Option<&mut Kkt>,
        step: f64,
        direction: &[f64],
    ) -> Result<Option<Point>, Error> {
        let n = self.point.x.len();
        let mut trial = self.point.clone();
        let mut is_defined = run.try_step(&self.point.x, step, direction, &mut trial)?;
        for _ in 0..MOST_CORRECTIONS {
            let drift: f64 = self
                .multipliers
                .iter()
                .zip(trial.rows.iter().zip(&self.point.rows))
                .map(|(price, (now, before))| (price * (now - before)).abs())
                .sum();
            let is_costly = is_defined
                && (drift > 0.1 * self.clear_fall
                    || run.shape.violation(&trial.rows) > self.allowed_violation);
            let Some(kkt) = kkt.as_mut().filter(|_| is_costly) else {
                break;
            };
            let mut correction = [
                vec![0.0; n],
                vector::difference(&self.point.rows, &trial.rows),
            ]
            .concat();
            kkt.solve(&mut correction);
            is_defined = run.try_step(&trial.x.clone(), 1.0, &correction, &mut trial)?;
        }
        Ok(
            (is_defined && run.shape.violation(&trial.rows) <= self.allowed_violation)
                .then_some(trial),
        )
    }

    /// Tries each step. From the first that is clearly better, doubles it while that helps.
    pub fn search(
        &self,
        run: &mut Run<'_>,
        mut kkt: Option<&mut Kkt>,
        direction: &[f64],
        steps: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        let mut best = None;
        let mut to_beat = self.point.f - self.clear_fall;
        for &first in steps {
            for doubling in 0..40 {
                match self.visit(
                    run,
                    kkt.as_deref_mut(),
                    first * 2.0_f64.powi(doubling),
                    direction,
                )? {
                    Some(trial) if self.merit(run, &trial) < to_beat => {
                        to_beat = self.merit(run, &trial);
                        best = Some(trial.x);
                    }
                    _ => break,
                }
            }
            if best.is_some() {
                break;
            }
        }
        Ok(best)
    }

    /// Both ways along a direction, by steps of up to half the variables' sizes.
    pub fn search_both_ways(
        &self,
        run: &mut Run<'_>,
        kkt: Option<&mut Kkt>,
        direction: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        let length = run.units.relative_length(direction, &self.point.x);
        let steps = [1e-3, -1e-3, 1e-2, -1e-2, 0.1, -0.1, 0.5, -0.5].map(|step| step / length);
        self.search(run, kkt, direction, if length > 0.0 { &steps } else { &[] })
    }

    /// Along a Newton step, which a flat direction can make absurdly long.
    pub fn search_newton(
        &self,
        run: &mut Run<'_>,
        kkt: Option<&mut Kkt>,
        step: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        let moderate = run
            .units
            .relative_length(step, &self.point.x)
            .recip()
            .min(1.0);
        self.search(
            run,
            kkt,
            step,
            &[
                moderate,
                0.1 * moderate,
                1e-3 * moderate,
                (1e4 * moderate).min(1.0),
                1.0,
            ],
        )
    }
}
