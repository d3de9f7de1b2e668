//! Looks along a direction for a feasible point that is clearly better.

use super::face::Face;
use super::site::Site;
use crate::linalg::vector::{add_multiple, difference, scaled, unit};
use crate::problem::Point;
use crate::{Error, Run};

/// Newton steps that bring a point back to the active rows.
const MOST_CORRECTIONS: usize = 8;
/// A point that is looked at may use this share of what a row is allowed, so that the tolerance
/// cannot pass for a gain.
const STRICTNESS: f64 = 1e-2;
/// It may also miss by this share of how far the row's terms moved.
const DRIFT: f64 = 1e-10;
/// The steps along a ray, in the variables' sizes. Those near 1 take a variable towards zero.
const STEPS: [f64; 8] = [1e-4, 1e-3, 1e-2, 0.1, 0.5, 0.9, 0.99, 2.0];
/// Further steps grow by this factor, out to the horizon.
const GROWTH: f64 = 8.0;
const HORIZON: f64 = 1e12;
/// The shares of Newton's step that are tried.
const SHARES: [f64; 5] = [1.0, 0.5, 0.1, 1e-2, 1e-4];
const MOST_DOUBLINGS: usize = 60;
/// Where the floor of a valley is looked for, in the variables' sizes.
const VALLEY_STEPS: [f64; 4] = [0.1, -0.1, 1e-2, -1e-2];

/// What the objective does along a ray.
pub(super) enum Ray {
    /// It falls clearly, to this point.
    Falls(Point),
    /// It rises, or the region ends. The point is the lowest before that, if any lay below the
    /// answer.
    Rises(Option<Point>),
    /// Neither, out to the horizon.
    Level,
}

pub(super) struct Probe<'p, 'r, 'k> {
    run: &'p mut Run<'r>,
    site: &'p Site<'p>,
    face: Option<&'p mut Face<'k>>,
}

impl<'p, 'r, 'k> Probe<'p, 'r, 'k> {
    pub fn new(run: &'p mut Run<'r>, site: &'p Site<'p>, face: Option<&'p mut Face<'k>>) -> Self {
        Self { run, site, face }
    }

    /// The objective, with any violation charged at twice its price.
    pub fn merit(&self, point: &Point) -> f64 {
        let charge = |(row, price): (usize, &f64)| {
            (price * self.site.shape.excess(row, point.rows[row])).abs()
        };
        point.f
            + 2.0
                * self
                    .site
                    .multipliers
                    .iter()
                    .enumerate()
                    .map(charge)
                    .sum::<f64>()
    }

    /// A change that is neither within the tolerance nor rounding, this many sizes away.
    fn clear_change(&self, distance: f64) -> f64 {
        self.site.allowed_gain() + self.site.value_noise * (1.0 + distance)
    }

    pub fn is_feasible(&self, trial: &Point) -> bool {
        let Site {
            shape,
            point,
            margins,
            ..
        } = self.site;
        (0..shape.rows()).all(|row| {
            let miss = shape.excess(row, trial.rows[row]).abs();
            let moved = || {
                shape
                    .jacobian
                    .terms(row, &point.jacobian)
                    .map(|(i, slope)| (slope * (trial.x[i] - point.x[i])).abs())
                    .sum::<f64>()
            };
            let allowed = (STRICTNESS * margins.allowed[row]).max(margins.rounding[row]);
            miss <= allowed.max(shape.excess(row, point.rows[row]).abs()) || miss <= DRIFT * moved()
        })
    }

    /// Takes the step `change`, and bends back until the active rows have changed as the linear
    /// model says along `aim`.
    fn reach(
        &mut self,
        change: &[f64],
        aim: &[f64],
        may_bend: bool,
    ) -> Result<Option<Point>, Error> {
        let Site {
            shape,
            point,
            multipliers,
            ..
        } = self.site;
        let n = point.x.len();
        let mut trial = Point {
            x: point.x.clone(),
            rows: point.rows.clone(),
            ..Point::default()
        };
        let mut is_defined = self.run.try_step(&point.x, 1.0, change, &mut trial)?;
        let target = |row: usize| {
            let linear = point.rows[row] + shape.jacobian.row_dot(row, &point.jacobian, aim);
            linear - shape.excess(row, linear)
        };
        for _ in 0..MOST_CORRECTIONS {
            if !is_defined || !may_bend || shape.rows() == 0 {
                break;
            }
            let misses = difference(
                &(0..shape.rows()).map(target).collect::<Vec<_>>(),
                &trial.rows,
            );
            let drift: f64 = multipliers
                .iter()
                .zip(&misses)
                .map(|(price, miss)| (price * miss).abs())
                .sum();
            let is_close = drift <= 0.1 * self.clear_change(0.0) && self.is_feasible(&trial);
            let Some(face) = self.face.as_mut().filter(|_| !is_close) else {
                break;
            };
            let mut correction = [vec![0.0; n], misses].concat();
            face.solve(&mut correction, 1.0);
            is_defined = self
                .run
                .try_step(&trial.x.clone(), 1.0, &correction, &mut trial)?;
        }
        Ok(is_defined.then_some(trial))
    }

    /// The end of Newton's step `aim`, taken as `change`. A large problem is spared the
    /// corrections.
    pub fn newton_point(&mut self, aim: &[f64], change: &[f64]) -> Result<Option<Point>, Error> {
        let may_bend = self.face.as_ref().is_some_and(|face| face.kkt().is_dense());
        match self.reach(change, aim, may_bend)? {
            None if aim != change => self.reach(aim, aim, may_bend),
            found => Ok(found),
        }
    }

    /// The feasible point at this step, and how far its merit lies below the answer's.
    fn visit(&mut self, step: f64, direction: &[f64]) -> Result<Option<(Point, f64)>, Error> {
        let change = scaled(step, direction);
        let trial = self
            .reach(&change, &change, true)?
            .filter(|trial| self.is_feasible(trial));
        Ok(trial.map(|trial| {
            let fall = self.site.point.f - self.merit(&trial);
            (trial, fall)
        }))
    }

    /// From a step that falls, doubles it while that helps, and ends with a parabola's vertex.
    fn deepen(
        &mut self,
        mut step: f64,
        direction: &[f64],
        mut best: (Point, f64),
    ) -> Result<Point, Error> {
        for _ in 0..MOST_DOUBLINGS {
            let Some(further) = self.visit(2.0 * step, direction)? else {
                break;
            };
            if further.1 > best.1 {
                best = further;
                step *= 2.0;
                continue;
            }
            let vertex = step * (4.0 * best.1 - further.1) / (4.0 * best.1 - 2.0 * further.1);
            if let Some(between) = self
                .visit(vertex, direction)?
                .filter(|between| between.1 > best.1)
            {
                best = between;
            }
            break;
        }
        Ok(best.0)
    }

    /// A point along Newton's step that is better by more than rounding. A flat direction can make
    /// the step absurdly long.
    pub fn along_step(&mut self, direction: &[f64]) -> Result<Option<Point>, Error> {
        let length = self.site.length(direction).0;
        let moderate = SHARES.map(|share| share / length.max(1.0));
        for step in (length > 1.0).then_some(1.0).into_iter().chain(moderate) {
            let least_fall =
                0.1 * self.site.allowed_gain() + self.site.value_noise * (1.0 + step * length);
            if let Some(found) = self
                .visit(step, direction)?
                .filter(|found| found.1 > least_fall)
            {
                return self.deepen(step, direction, found).map(Some);
            }
        }
        Ok(None)
    }

    /// Goes out along a direction until the objective has clearly fallen or risen.
    pub fn along_ray(&mut self, direction: &[f64]) -> Result<Ray, Error> {
        let length = self.site.length(direction).0;
        if !length.is_normal() {
            return Ok(Ray::Rises(None));
        }
        let further = std::iter::successors(Some(GROWTH), |step| Some(step * GROWTH))
            .take_while(|&step| step < HORIZON);
        let mut lowest: Option<(Point, f64)> = None;
        let mut previous = self.site.point.x.clone();
        let mut end = Ray::Level;
        for distance in STEPS.into_iter().chain(further) {
            let clear = self.clear_change(distance);
            let found = self.visit(distance / length, direction)?;
            let Some(found) = found.filter(|(point, fall)| *fall >= -clear && point.x != previous)
            else {
                end = Ray::Rises(None);
                break;
            };
            if found.1 > clear {
                return self
                    .deepen(distance / length, direction, found)
                    .map(Ray::Falls);
            }
            previous.clone_from(&found.0.x);
            if found.1 > lowest.as_ref().map_or(0.0, |lowest| lowest.1) {
                lowest = Some(found);
            }
        }
        Ok(match end {
            Ray::Rises(_) => Ray::Rises(lowest.map(|lowest| lowest.0)),
            level => level,
        })
    }

    /// A clearly better point on the floor of a valley that bends away from a flat direction of
    /// length 1.
    pub fn along_valley(&mut self, flat: &[f64]) -> Result<Option<Point>, Error> {
        let Site {
            shape, multipliers, ..
        } = self.site;
        for distance in VALLEY_STEPS {
            let mut aside = Point::new(shape, &self.site.point.x);
            let is_defined = self
                .run
                .try_step(&self.site.point.x, distance, flat, &mut aside)?
                && self.run.differentiate(&mut aside)?;
            let Some(face) = self.face.as_mut().filter(|_| is_defined) else {
                continue;
            };
            shape
                .jacobian
                .add_transposed(&aside.jacobian, multipliers, &mut aside.gradient);
            let across = face.step_across(&scaled(-1.0, &aside.gradient), flat);
            // Other flat directions can make that step absurdly long.
            let mut change = scaled(
                (distance.abs() / self.site.length(&across).0).min(1.0),
                &across,
            );
            add_multiple(&mut change, distance, flat);
            if let Some((better, fall)) = self.visit(1.0, &change)?
                && fall > self.clear_change(distance.abs())
            {
                return Ok(Some(better));
            }
        }
        Ok(None)
    }

    /// Whether moving one variable by half its size, either way, is clearly better.
    pub fn falls_nearby(&mut self, variable: usize) -> Result<bool, Error> {
        let axis = unit(self.site.sizes.len(), variable);
        for share in [0.5, -0.5] {
            let found = self.visit(share * self.site.sizes[variable], &axis)?;
            if found.is_some_and(|(_, fall)| fall > self.clear_change(0.5)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A clearly better point on the line through the answer, and whether the line is level on one
    /// side.
    pub fn along_line(&mut self, direction: &[f64]) -> Result<Ray, Error> {
        let ahead = self.along_ray(direction)?;
        if matches!(ahead, Ray::Falls(_)) {
            return Ok(ahead);
        }
        Ok(match self.along_ray(&scaled(-1.0, direction))? {
            Ray::Rises(_) => ahead,
            behind => behind,
        })
    }
}
