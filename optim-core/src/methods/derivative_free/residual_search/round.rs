//! One descent: n + 1 points, the linear residuals through them, and the choice of each next point.

use crate::Error;
use crate::methods::derivative_free::region::{Quadratic, Region, sizes_at};
use crate::run::Values;
use nalgebra::{DMatrix, DVector};

/// A first step that multiplies the sum by more than this has left the model's reach. It is turned round and cut
/// to a tenth, at most the second number of times.
const EXPLOSION: f64 = 1e6;
const MOST_CUTS: usize = 10;
/// A step is poor below the first share of its predicted fall, and good from the second.
const POOR: f64 = 0.1;
const GOOD: f64 = 0.7;
/// A step below this share of the resolution is not worth a call, unless it promises that share of the sum.
const SHORT: f64 = 0.5;
/// The resolution falls by this factor.
const FINER: f64 = 0.1;
/// After a poor step, a point is moved nearer if it is both this many radii and this many resolutions away.
const FAR: [f64; 2] = [2.0, 10.0];
/// Each model moves the sizes this share of the way, in logarithms, to giving its columns one length. A column
/// counts as at least the second's share of the longest.
const LEARNING_RATE: f64 = 0.1;
const FAINTEST: f64 = 1e-3;
/// It is noise if the Jacobian changes by more than this share from one resolution to the next, and by the
/// second's times as much as it did before.
const UNSTEADY: f64 = 0.05;
const WORSENING: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Converged,
    /// By noise, or by points that give no model.
    Spoilt,
}

struct Sample {
    x: Vec<f64>,
    residuals: DVector<f64>,
    squares: f64,
}

impl Sample {
    /// `None` where it is undefined.
    fn at(run: &mut Values<'_, '_>, x: Vec<f64>, count: usize) -> Result<Option<Self>, Error> {
        let residuals = run.residuals(&x, count)?.map(DVector::from);
        Ok(residuals.map(|residuals| Self {
            x,
            squares: residuals.norm_squared(),
            residuals,
        }))
    }
}

pub(super) struct Round {
    free: Vec<usize>,
    /// By free variable: the region's axis at a radius of 1.
    sizes: DVector<f64>,
    best: Sample,
    others: Vec<Sample>,
    radius: f64,
    /// The least radius for now; Powell's ρ.
    resolution: f64,
    /// The Jacobian at the end of the last resolution, and how much it had changed.
    earlier: Option<(DMatrix<f64>, f64)>,
}

/// In the region's coordinates.
struct Model {
    /// To the other points, by columns.
    steps: DMatrix<f64>,
    /// The inverse of that, whose rows are the slopes of those points' Lagrange functions.
    lagrange: DMatrix<f64>,
    jacobian: DMatrix<f64>,
    squares: Quadratic,
}

impl Round {
    pub fn descend_from(
        run: &mut Values<'_, '_>,
        centre: Vec<f64>,
        radius: f64,
    ) -> Result<End, Error> {
        Self::around(run, centre, radius)?.map_or(Ok(End::Spoilt), |round| round.descend(run))
    }

    /// Steps along each axis in turn, from the best point so far.
    fn around(
        run: &mut Values<'_, '_>,
        centre: Vec<f64>,
        radius: f64,
    ) -> Result<Option<Self>, Error> {
        let shape = run.shape();
        let count = run.residual_count()?;
        let free: Vec<usize> = (0..centre.len()).filter(|&j| !shape.is_fixed(j)).collect();
        let all_sizes = sizes_at(run, &centre);
        let Some(best) = Sample::at(run, centre, count)? else {
            return Ok(None);
        };
        let sizes = DVector::zeros(free.len());
        let mut round = Self {
            free,
            sizes,
            best,
            others: Vec::new(),
            radius,
            resolution: radius,
            earlier: None,
        };
        for axis in 0..round.free.len() {
            let j = round.free[axis];
            let best = &round.best;
            let [below, above] = [best.x[j] - shape.lower[j], shape.upper[j] - best.x[j]];
            let mut step = (radius * all_sizes[j]).min(0.5 * below.max(above));
            let mut found = None;
            for _ in 0..MOST_CUTS {
                step = if (-below..=above).contains(&step) {
                    step
                } else {
                    -step
                };
                let mut x = best.x.clone();
                x[j] += step;
                found = Sample::at(run, x, count)?.filter(|sample| {
                    sample.squares <= EXPLOSION * best.squares || best.squares == 0.0
                });
                if found.is_some() {
                    break;
                }
                step *= -0.1;
            }
            let Some(sample) = found else {
                return Ok(None);
            };
            round.sizes[axis] = step.abs() / radius;
            let worse = round.lesser(sample);
            round.others.push(worse);
        }
        Ok(Some(round))
    }

    fn descend(mut self, run: &mut Values<'_, '_>) -> Result<End, Error> {
        let shape = run.shape();
        let free = self.free.clone();
        let mut wants_move = false;
        while self.resolution > run.tolerance() && self.best.squares > 0.0 {
            // Fit the residuals around the best point.
            let centre = self.best.x.clone();
            let lengths = &self.sizes * self.radius;
            let region = Region {
                shape: &shape,
                free: &free,
                centre: &centre,
                axes: DMatrix::from_diagonal(&lengths),
                inverse: DMatrix::from_diagonal(&lengths.map(f64::recip)),
            };
            let Some(model) = self.model(&region) else {
                return Ok(End::Spoilt);
            };
            if std::mem::take(&mut wants_move) {
                if !self.move_farthest(run, &region, &model)? {
                    return Ok(End::Spoilt);
                }
                continue;
            }

            // Step to the least sum of their squares. If that goes badly, mend the points, or failing that look closer.
            let ratio = self.step(run, &region, &model)?;
            run.iterate_at_best()?;
            self.learn_sizes(&model.jacobian);
            if ratio >= POOR {
                continue;
            }
            if self.reach() > (FAR[0] * self.radius).max(FAR[1] * self.resolution) {
                wants_move = true;
            } else if ratio <= 0.0 && self.radius <= self.resolution {
                if self.is_noisy(model.jacobian * &region.inverse) {
                    return Ok(End::Spoilt);
                }
                self.radius = 0.5 * self.resolution;
                self.resolution *= FINER;
            }
        }
        Ok(End::Converged)
    }

    fn model(&self, region: &Region<'_>) -> Option<Model> {
        let columns = |of: &dyn Fn(&Sample) -> DVector<f64>| {
            DMatrix::from_columns(&self.others.iter().map(of).collect::<Vec<_>>())
        };
        let steps = columns(&|sample| region.step_to(&sample.x));
        let lagrange = steps.clone().lu().try_inverse()?;
        let jacobian = columns(&|sample| &sample.residuals - &self.best.residuals) * &lagrange;
        let squares = Quadratic {
            gradient: 2.0 * jacobian.tr_mul(&self.best.residuals),
            hessian: 2.0 * jacobian.transpose() * &jacobian,
        };
        squares.hessian.trace().is_finite().then_some(Model {
            steps,
            lagrange,
            jacobian,
            squares,
        })
    }

    /// Tries the model's minimum and adjusts the radius. Returns the share of the predicted fall that came true.
    fn step(
        &mut self,
        run: &mut Values<'_, '_>,
        region: &Region<'_>,
        model: &Model,
    ) -> Result<f64, Error> {
        let Self {
            radius, resolution, ..
        } = *self;
        let least = self.best.squares;
        let step = region
            .lowest(&model.squares)
            .unwrap_or_else(|| DVector::zeros(self.free.len()));
        let length = step.norm() * radius;
        let promised = least - (&self.best.residuals + &model.jacobian * &step).norm_squared();
        if (length < SHORT * resolution && promised < SHORT * least)
            || promised <= crate::search::rounding(least)
        {
            self.radius = (FINER * radius).max(resolution);
            return Ok(f64::NEG_INFINITY);
        }
        let sample = Sample::at(run, region.point(&step), self.best.residuals.len())?;
        let ratio = sample.as_ref().map_or(f64::NEG_INFINITY, |sample| {
            (least - sample.squares) / promised
        });
        self.radius = match ratio {
            GOOD.. => radius.max(2.0 * length),
            POOR.. => (0.5 * radius).max(length),
            _ => (0.5 * radius).min(length),
        };
        if self.radius <= 1.5 * resolution {
            self.radius = resolution;
        }
        if let Some(sample) = sample {
            self.admit(sample, &step, model, radius / self.radius);
        }
        Ok(ratio)
    }

    /// Puts a sample in place of the one that is least missed. The radius has shrunk by `zoom` since the fit.
    fn admit(&mut self, sample: Sample, step: &DVector<f64>, model: &Model, zoom: f64) {
        let is_best = sample.squares < self.best.squares;
        let centre = step * f64::from(is_best);
        let weight = |distance: f64| (zoom * distance).max(1.0).powi(4);
        let shares = &model.lagrange * step;
        let score =
            |k: usize| shares[k].abs() * weight(centre.metric_distance(&model.steps.column(k)));
        let leaving = (0..shares.len())
            .max_by(|&a, &b| score(a).total_cmp(&score(b)))
            .unwrap_or(0);
        let of_old_best = (1.0 - shares.sum()).abs() * weight(centre.norm());
        if is_best && of_old_best > score(leaving) {
            self.best = sample;
        } else {
            self.others[leaving] = self.lesser(sample);
        }
    }

    /// Moves the farthest point to where its Lagrange function is largest, nearby. Returns whether it could.
    fn move_farthest(
        &mut self,
        run: &mut Values<'_, '_>,
        region: &Region<'_>,
        model: &Model,
    ) -> Result<bool, Error> {
        let (farthest, squared) = model.steps.map(|entry| entry * entry).row_sum_tr().argmax();
        let reach = (0.1 * squared.sqrt())
            .min(1.0)
            .max(self.resolution / self.radius);
        let normal = model.lagrange.row(farthest).transpose().normalize();
        let downhill = -reach.copysign(normal.dot(&model.squares.gradient));
        let [mut first, mut second] =
            [downhill, -downhill].map(|length| region.confined(&(&normal * length), reach));
        if normal.dot(&first).abs() < 0.9 * normal.dot(&second).abs() {
            std::mem::swap(&mut first, &mut second);
        }
        for step in [&first, &second, &(0.1 * &first)] {
            if let Some(sample) = Sample::at(run, region.point(step), self.best.residuals.len())? {
                let has_moved = sample.x != self.others[farthest].x;
                self.others[farthest] = self.lesser(sample);
                return Ok(has_moved);
            }
        }
        Ok(false)
    }

    /// Keeps the better of a sample and the best, and returns the other.
    fn lesser(&mut self, sample: Sample) -> Sample {
        if sample.squares < self.best.squares {
            std::mem::replace(&mut self.best, sample)
        } else {
            sample
        }
    }

    /// How far the farthest point is from the best, in the variables' sizes.
    fn reach(&self) -> f64 {
        let distance = |sample: &Sample| {
            let shares = self
                .free
                .iter()
                .zip(&self.sizes)
                .map(|(&j, size)| (sample.x[j] - self.best.x[j]) / size);
            shares.map(|share| share * share).sum::<f64>().sqrt()
        };
        self.others.iter().map(distance).fold(0.0, f64::max)
    }

    fn learn_sizes(&mut self, jacobian: &DMatrix<f64>) {
        let lengths = jacobian
            .map(|entry| entry * entry)
            .row_sum_tr()
            .map(f64::sqrt);
        if let Some(longest) = Some(lengths.max()).filter(|longest| longest.is_normal()) {
            let logarithms = lengths.map(|length| (length / longest).max(FAINTEST).ln());
            let mean = logarithms.mean();
            self.sizes.zip_apply(&logarithms, |size, own| {
                *size *= (LEARNING_RATE * (mean - own)).exp()
            });
        }
    }

    /// `jacobian` is by the variables themselves, at the end of a resolution.
    fn is_noisy(&mut self, jacobian: DMatrix<f64>) -> bool {
        let by_size = |matrix: &DMatrix<f64>| (matrix * DMatrix::from_diagonal(&self.sizes)).norm();
        let changes = self
            .earlier
            .take()
            .map(|(last, before)| (by_size(&(&jacobian - &last)) / by_size(&last), before));
        let (now, before) = changes.unwrap_or((f64::INFINITY, f64::INFINITY));
        self.earlier = Some((jacobian, now));
        now > UNSTEADY.max(WORSENING * before)
    }
}
