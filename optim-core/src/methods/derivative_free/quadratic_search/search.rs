//! One round of the search: its points, its radii, and the choice of each next point.

use super::interpolation::Interpolation;
use crate::Error;
use crate::methods::derivative_free::region::{Quadratic, Region, stretch};
use crate::run::{Sample, Values};
use crate::thresholds::plan::FEW;
use nalgebra::{DMatrix, DVector};

/// The resolution, as a share of the variables' sizes, from which a search has chosen its minimum.
const COARSE: f64 = 1e-3;
/// The most points per variable, which bounds the work of a step.
const POINTS_PER_VARIABLE: usize = 10;
/// A first step that multiplies the value by more than this has left the model's reach, and is cut
/// to a tenth, at most this often.
const EXPLOSION: f64 = 1e9;
const MOST_CUTS: usize = 5;
/// A step is poor below the first share of its predicted fall, and good from the second.
const POOR: f64 = 0.1;
const GOOD: f64 = 0.7;
/// A step below this share of the resolution is not worth a value.
const SHORT: f64 = 0.1;
/// The resolution falls by this factor.
const FINER: f64 = 0.2;
/// After a poor step, a point this many radii away is moved nearer, up to this many in a row.
const FAR: f64 = 6.0;
const MOST_MOVES: usize = 6;
/// The set does not grow while it has a point this many radii away.
const STALE: f64 = 10.0;
/// The remembered Hessian is dropped once a model without it has done better this often in a row.
const MOST_DEFEATS: usize = 3;

pub(in crate::methods) struct Search {
    free: Vec<usize>,
    samples: Vec<Sample>,
    /// The region at a radius of 1, and the last model's Hessian in its coordinates.
    axes: DMatrix<f64>,
    inverse: DMatrix<f64>,
    hessian: DMatrix<f64>,
    radius: f64,
    /// The least radius for now; Powell's ρ.
    resolution: f64,
    defeats: usize,
    /// How many points have been moved nearer in a row, and whether another is to be.
    moves: usize,
    wants_move: bool,
}

impl Search {
    /// Samples two points along each axis, `radius` times that variable's size away.
    pub fn around(
        run: &mut Values<'_, '_>,
        centre: Sample,
        all_sizes: &[f64],
        radius: f64,
    ) -> Result<Self, Error> {
        let shape = run.shape();
        let free: Vec<usize> = (0..shape.variables())
            .filter(|&i| !shape.is_fixed(i))
            .collect();
        let mut sizes = DVector::zeros(free.len());
        let mut samples = vec![centre.clone()];
        for (size, &i) in sizes.iter_mut().zip(&free) {
            let x = centre.x[i];
            let [below, above] = [x - shape.lower[i], shape.upper[i] - x];
            let length = (radius * all_sizes[i]).min(0.45 * below.max(above));
            let mut step = if above >= below.min(2.0 * length) {
                length
            } else {
                -length
            };
            let mut sample = |step: f64| {
                let mut x = centre.x.clone();
                x[i] += step;
                run.value(&x).map(|value| Sample { x, value })
            };
            let mut first = sample(step)?;
            for _ in 0..MOST_CUTS {
                if first.value - centre.value <= EXPLOSION * centre.value.abs()
                    || (centre.value == 0.0 && first.value.is_finite())
                {
                    break;
                }
                step *= 0.1;
                first = sample(step)?;
            }
            let has_room_behind = (shape.lower[i]..=shape.upper[i]).contains(&(x - step));
            let second = sample(if first.value < centre.value || !has_room_behind {
                2.0 * step
            } else {
                -step
            })?;
            samples.extend(
                [first, second]
                    .into_iter()
                    .filter(|sample| sample.value.is_finite()),
            );
            *size = step.abs() / radius;
        }
        Ok(Self {
            axes: DMatrix::from_diagonal(&sizes),
            inverse: DMatrix::from_diagonal(&sizes.map(f64::recip)),
            hessian: DMatrix::zeros(free.len(), free.len()),
            free,
            samples,
            radius,
            resolution: radius,
            defeats: 0,
            moves: 0,
            wants_move: false,
        })
    }

    fn lowest(&self) -> &Sample {
        &self.samples[self.best()]
    }

    /// Whether it is still coarse, or holds the run's best point. No other search is worth refining.
    pub fn has_promise(&self, run: &Values<'_, '_>) -> bool {
        self.resolution > COARSE || self.lowest().value <= run.best.value
    }

    /// Takes a step or moves a point. Returns false once the resolution is below the tolerance.
    pub fn advance(&mut self, run: &mut Values<'_, '_>) -> Result<bool, Error> {
        // Fit a model around the best point.
        let shape = run.shape();
        let free = self.free.clone();
        let best = self.lowest().clone();
        let radius = self.radius;
        let region = Region {
            shape: &shape,
            free: &free,
            centre: &best.x,
            axes: radius * &self.axes,
            inverse: &self.inverse / radius,
        };
        let fit = Interpolation::new(
            self.samples
                .iter()
                .map(|sample| region.step_to(&sample.x))
                .collect(),
        );
        let Some(model) = self
            .model(&fit, best.value)
            .filter(|_| self.resolution >= FINER * run.tolerance())
        else {
            return Ok(false);
        };
        if std::mem::take(&mut self.wants_move) {
            return self.move_farthest(run, &region, &fit).map(|()| true);
        }

        // Step to its minimum. If that goes badly, mend the points, or failing that look closer.
        let ratio = self.step(run, &region, &fit, &model)?;
        run.iterate_at_best()?;
        if ratio >= POOR {
            self.moves = 0;
        } else if fit.farthest().1 * radius > FAR * self.radius && self.moves < MOST_MOVES {
            self.moves += 1;
            self.wants_move = true;
        } else if ratio <= 0.0 && self.radius <= self.resolution {
            self.moves = 0;
            self.radius = 0.5 * self.resolution;
            self.resolution *= FINER;
        }

        // Bend the region towards the model's shape.
        if let Some([longer, shorter]) = stretch(&self.hessian) {
            self.axes *= &longer;
            self.inverse = shorter * &self.inverse;
            self.hessian = &longer * &self.hessian * &longer;
        }
        Ok(true)
    }

    fn best(&self) -> usize {
        (0..self.samples.len())
            .min_by(|&a, &b| self.samples[a].value.total_cmp(&self.samples[b].value))
            .unwrap_or(0)
    }

    /// The quadratic through the samples whose Hessian is nearest to the last one.
    fn model(&mut self, fit: &Interpolation, least: f64) -> Option<Quadratic> {
        if self.defeats >= MOST_DEFEATS {
            self.defeats = 0;
            self.hessian.fill(0.0);
        }
        let last = Quadratic {
            gradient: DVector::zeros(self.free.len()),
            hessian: self.radius.powi(2) * &self.hessian,
        };
        let mut model = fit.through(|k| self.samples[k].value - least - last.at(&fit.points[k]))?;
        model.hessian += last.hessian;
        self.hessian = &model.hessian / self.radius.powi(2);
        Some(model)
    }

    /// Tries the model's minimum and adjusts the radius. Returns the share of the predicted fall
    /// that came true.
    fn step(
        &mut self,
        run: &mut Values<'_, '_>,
        region: &Region<'_>,
        fit: &Interpolation,
        model: &Quadratic,
    ) -> Result<f64, Error> {
        let least = self.samples[self.best()].value;
        let is_worthwhile = |step: &DVector<f64>| {
            step.norm() * self.radius > SHORT * self.resolution
                && -model.at(step) > f64::EPSILON * least.abs()
        };
        let Some(step) = region.lowest(model).filter(is_worthwhile) else {
            self.resize(0.1 * self.radius);
            return Ok(f64::NEG_INFINITY);
        };
        let x = region.point(&step);
        let value = run.value(&x)?;
        let ratio = (value - least) / model.at(&step);

        let error = |model: &Quadratic| (value - least - model.at(&step)).abs();
        let forgetful = fit.through(|k| self.samples[k].value - least);
        let is_defeated = forgetful.is_some_and(|forgetful| error(&forgetful) < 0.5 * error(model));
        self.defeats = if is_defeated { self.defeats + 1 } else { 0 };

        let radius = self.radius;
        let length = step.norm() * radius;
        self.resize(match ratio {
            GOOD.. => (0.5 * radius).max(2.0 * length),
            POOR.. => (0.5 * radius).max(length),
            _ => 0.5 * length,
        });
        if value.is_finite() {
            self.admit(Sample { x, value }, &step, fit, radius / self.radius);
        }
        Ok(ratio)
    }

    fn resize(&mut self, radius: f64) {
        self.radius = if radius < 1.5 * self.resolution {
            self.resolution
        } else {
            radius
        };
    }

    /// Adds a sample, or puts it in place of the one that is least missed. The radius has shrunk by
    /// `zoom` since the fit.
    fn admit(&mut self, sample: Sample, step: &DVector<f64>, fit: &Interpolation, zoom: f64) {
        let Some(standing) = fit.standing(step) else {
            return;
        };
        let n = self.free.len();
        let most = ((n + 1) * (n + 2) / 2).min(POINTS_PER_VARIABLE * n.min(FEW) + 1);
        if self.samples.len() < most && standing.is_novel && fit.farthest().1 < STALE {
            self.samples.push(sample);
            return;
        }
        let best = self.best();
        let is_best = sample.value < self.samples[best].value;
        let score = |k: usize| {
            let distance = if is_best {
                fit.points[k].metric_distance(step)
            } else {
                fit.points[k].norm()
            };
            standing.shares[k].abs() * (zoom * distance).max(1.0).powi(3)
        };
        let candidates = (0..self.samples.len()).filter(|&k| is_best || k != best);
        if let Some(leaving) = candidates.max_by(|&a, &b| score(a).total_cmp(&score(b))) {
            self.samples[leaving] = sample;
        }
    }

    /// Moves the farthest point to where its Lagrange function is largest, nearby.
    fn move_farthest(
        &mut self,
        run: &mut Values<'_, '_>,
        region: &Region<'_>,
        fit: &Interpolation,
    ) -> Result<(), Error> {
        let (farthest, distance) = fit.farthest();
        let Some(lagrange) = fit.through(|k| f64::from(k == farthest)) else {
            return Ok(());
        };
        let reach = (0.1 * distance).max(self.resolution / self.radius).min(1.0);
        let extremes = [
            lagrange.lowest_in_ball(reach),
            lagrange.negated().lowest_in_ball(reach),
        ];
        let mut steps: Vec<_> = extremes
            .into_iter()
            .flatten()
            .flat_map(|step| {
                [
                    region.confined(&step, reach),
                    region.confined(&-step, reach),
                ]
            })
            .collect();
        steps.push(fit.points[farthest].cap_magnitude(reach));
        steps.sort_by(|a, b| lagrange.at(b).abs().total_cmp(&lagrange.at(a).abs()));
        for step in [&steps[0], &(-0.5 * &steps[0])] {
            let x = region.point(step);
            let value = run.value(&x)?;
            if value.is_finite() {
                self.samples[farthest] = Sample { x, value };
                break;
            }
        }
        Ok(())
    }
}
