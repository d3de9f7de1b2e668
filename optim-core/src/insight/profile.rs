//! Profile intervals (Bates and Watts, 1988, chapter 6): one variable is held at other values, and the rest
//! are fitted again, until the loss has risen by as much as the level allows.

use super::{Estimates, Reading};
use crate::class::{Class, Mark};
use crate::error::require;
use crate::methods::Automatic;
use crate::problem::{Form, Instance};
use crate::solve::{self, Goal, Open};
use crate::{Error, ErrorKind, Settings};

/// An end is found to this share of its distance from the estimate.
const ACCURACY: f64 = 1e-7;
const MOST_SOLVES: usize = 100;
/// The distance grows by at most this factor, so that each solve starts near its answer.
const MOST_GROWTH: f64 = 4.0;
/// A profile never reaches its level if, this many sizes of the variable away, a step closes less than the
/// second's share of what is left.
const FAR: f64 = 1e3;
const LEVELLED: f64 = 1e-3;
/// The first step of a variable with no standard error to go by, as a share of its size.
const BLIND_STEP: f64 = 1e-2;
/// A fall in the loss by this share of the scatter shows that the answer was not the best fit.
const CLEARLY_BETTER: f64 = 1e-2;

pub(crate) struct Profile<'a, 'm> {
    open: &'a Open<'a, 'm>,
    class: Class,
    estimates: &'a Estimates,
    variable: usize,
    /// The fits so far, the answer first.
    fits: Vec<Vec<f64>>,
}

impl<'a, 'm> Profile<'a, 'm> {
    pub fn new(
        open: &'a Open<'a, 'm>,
        class: Class,
        estimates: &'a Estimates,
        variable: usize,
    ) -> Result<Self, Error> {
        let evidence = &estimates.evidence;
        let profile = Self {
            open,
            class: Class {
                bounds: Mark::Present,
                integers: Mark::Absent,
                ..class
            },
            estimates,
            variable,
            fits: vec![evidence.point().to_vec()],
        };
        let is_integer = evidence.layout.integers.contains(&variable);
        require(
            !is_integer,
            &format!("`{}` is an integer, and has no profile", profile.name()),
        )?;
        Ok(profile)
    }

    fn name(&self) -> String {
        self.estimates.evidence.layout.variable_name(self.variable)
    }

    pub fn interval(&mut self, level: f64) -> Result<(f64, f64), Error> {
        require(
            0.0 < level && level < 1.0,
            &format!("a level lies between 0 and 1, as 0.95 does, and not at {level}"),
        )?;
        let width = self.estimates.half_width(level);
        Ok((self.end(-1.0, width)?, self.end(1.0, width)?))
    }

    /// The value on one side at which the height is `width`.
    fn end(&mut self, side: f64, width: f64) -> Result<f64, Error> {
        let evidence = &self.estimates.evidence;
        let centre = evidence.point()[self.variable];
        let bound = evidence.bounds[self.variable][usize::from(side > 0.0)];
        let size = evidence.sizes[self.variable];
        let room = (bound - centre).abs();
        if width.is_infinite() || room == 0.0 {
            return Ok(bound);
        }
        if self.estimates.scatter() == 0.0 && self.estimates.errors[self.variable] == 0.0 {
            return Ok(centre);
        }
        let expected =
            Some(width * self.estimates.errors[self.variable]).filter(|step| step.is_normal());
        let mut distance = expected.unwrap_or(BLIND_STEP * size).min(room);
        let at = |distance: f64| {
            if distance == room {
                bound
            } else {
                centre + side * distance
            }
        };

        // Distances with their heights less the width: the furthest within the interval, and the nearest beyond.
        let mut within = (0.0, -width);
        let mut beyond: Option<(f64, f64)> = None;
        let mut was_within = true;
        for _ in 0..MOST_SOLVES {
            let excess = self.height(at(distance))? - width;
            let has_levelled =
                beyond.is_none() && distance > FAR * size && excess - within.1 < -LEVELLED * excess;
            if excess.abs() <= ACCURACY * width {
                return Ok(at(distance));
            } else if excess < 0.0 && (distance == room || has_levelled) {
                return Ok(bound);
            }
            // The Illinois rule: an end of the bracket that stays twice counts half.
            let stays = was_within == (excess < 0.0);
            was_within = excess < 0.0;
            if was_within {
                within = (distance, excess);
                beyond = beyond.map(|(far, over)| (far, if stays { 0.5 * over } else { over }));
            } else {
                beyond = Some((distance, excess));
                within.1 *= if stays { 0.5 } else { 1.0 };
            }
            distance = match beyond {
                None => room.min(distance * (1.2 * width / (excess + width)).min(MOST_GROWTH)),
                Some((far, _)) if far - within.0 <= ACCURACY * far.max(f64::EPSILON * size) => {
                    return Ok(at(within.0));
                }
                Some((far, f64::INFINITY)) => within.0.midpoint(far),
                Some((far, over)) => within.0 + (far - within.0) * within.1 / (within.1 - over),
            };
        }
        match beyond {
            Some(_) => Ok(at(within.0)),
            None => Ok(bound),
        }
    }

    /// The root of the rise in the loss with the variable held at `value`, in standard errors. It is
    /// infinite where the model is infeasible or undefined.
    pub fn height(&mut self, value: f64) -> Result<f64, Error> {
        let variable = self.variable;
        let distance = |fit: &&Vec<f64>| (fit[variable] - value).abs();
        let nearest = self
            .fits
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let mut start = nearest.cloned().unwrap_or_default();
        start[variable] = value;
        let held = || {
            let mut instance = (self.open)()?;
            for &j in self
                .estimates
                .evidence
                .layout
                .integers
                .iter()
                .chain([&variable])
            {
                instance.0.fix(j, start[j]);
            }
            Ok(instance)
        };
        let settings = Settings::new().start(&start[..]);
        let record = match solve::solve(
            &held,
            self.class,
            (&Automatic::default(), Goal::Answer),
            &settings,
            None,
        ) {
            Ok(record) => record,
            Err(error)
                if matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Evaluation)
                    && !error.is_users() =>
            {
                return Ok(f64::INFINITY);
            }
            Err(error) => {
                return Err(error.reworded(|message| {
                    format!("with `{}` held at {value}: {message}", self.name())
                }));
            }
        };
        let rise = self.rise(&record)? / self.estimates.scatter();
        if rise < -CLEARLY_BETTER {
            return Err(Error::invalid(format!(
                "the solution is not the best fit, as there is a better one with `{}` at {value}; solve again from there",
                self.name()
            )));
        }
        self.fits.push(record.point);
        Ok(rise.max(0.0).sqrt())
    }

    fn rise(&self, record: &solve::Record) -> Result<f64, Error> {
        let evidence = &self.estimates.evidence;
        let Some(least) = evidence
            .residuals()
            .filter(|_| self.estimates.reading != Reading::Likelihood)
        else {
            return Ok(evidence.layout.sense() * record.objective - evidence.objective);
        };
        let Instance(mut source) = (self.open)()?;
        let mut x = record.point.clone();
        source.complete(Form::Epigraph, &mut x)?;
        let residuals = source
            .residuals_at(&x)?
            .ok_or_else(|| Error::invalid("the errors are of a model with other data"))?;
        Ok(residuals.loss() - least.loss())
    }
}
