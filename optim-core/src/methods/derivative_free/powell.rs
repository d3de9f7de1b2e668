use super::pauses::{Next, Pauses};
use crate::error::require;
use crate::limits::require_dense;
use crate::linalg::vector::{advance, difference, norm, scaled, unit};
use crate::problem::Point;
use crate::run::Values;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::Unconstrained;
use crate::search::{Sample, value_minimum};
use crate::{Answer, Error, Run};

/// The book's ε.
const DEFAULT_INDEPENDENCE: f64 = 1e-6;
/// The first step along each axis, as a share of its variable's size, and the least one after a
/// restart.
const FIRST_STEP: f64 = 0.1;
const LEAST_FIRST_STEP: f64 = 1e-5;
/// A line search resolves this share of the tolerance.
const RESOLUTION: f64 = 0.01;

/// Powell's conjugate directions without derivatives, in the book's guarded form (II.6.4).
///
/// It minimises along each of n directions and then along their net displacement, which replaces
/// one of them if the set stays independent enough. The one that goes is chosen among those that
/// are not yet conjugate, so that a quadratic takes n cycles. Variables are scaled by their sizes.
/// Before it stops, and after 2n refusals in a row, it starts afresh from the coordinate
/// directions.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Powell {
    independence: f64,
    conjugation: Conjugation,
}

/// How [`Powell`] finds each new conjugate direction.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conjugation {
    /// As the net displacement of a cycle along all n directions.
    #[default]
    Displacement,
    /// By stepping aside along a coordinate and minimising along the conjugate directions again
    /// (6.26–6.27). The two minima differ by the new direction.
    SteppingAside,
}

impl Default for Powell {
    fn default() -> Self {
        Self {
            independence: DEFAULT_INDEPENDENCE,
            conjugation: Conjugation::default(),
        }
    }
}

impl Powell {
    /// Sets ε, the least determinant of the unit directions; the default is 1e-6.
    #[must_use]
    pub fn independence(self, independence: f64) -> Self {
        Self {
            independence,
            ..self
        }
    }

    /// Sets how new directions are found.
    #[must_use]
    pub fn conjugation(self, conjugation: Conjugation) -> Self {
        Self {
            conjugation,
            ..self
        }
    }
}

/// A unit direction in the scaled variables, with the step to try first along it.
#[derive(Clone)]
struct Line {
    unit: Vec<f64>,
    guess: f64,
}
struct Directions {
    scale: Vec<f64>,
    members: Vec<Line>,
    determinant: f64,
    /// How many displacements in a row were refused.
    refusals: usize,
    /// How many of the last members would be conjugate on a quadratic.
    conjugate: usize,
}

impl Directions {
    fn axes(run: &Values<'_, '_>, x: &[f64], first_step: f64) -> Self {
        let n = x.len();
        let members = (0..n)
            .map(|axis| Line {
                unit: unit(n, axis),
                guess: first_step,
            })
            .collect();
        Self {
            scale: (0..n).map(|i| run.scaling().size(i, x)).collect(),
            members,
            determinant: 1.0,
            refusals: 0,
            conjugate: 0,
        }
    }

    /// Minimises along a unit direction and returns the size of the step.
    fn minimise(
        &self,
        run: &mut Values<'_, '_>,
        point: &mut Point,
        line: &Line,
    ) -> Result<f64, Error> {
        let direction: Vec<f64> = line
            .unit
            .iter()
            .zip(&self.scale)
            .map(|(share, scale)| share * scale)
            .collect();
        let origin = point.x.clone();
        let shortest = RESOLUTION * run.tolerance();
        let along = |step: f64| {
            advance(&origin, step, &direction, &mut point.x);
            run.value(&point.x)
        };
        let Sample { step, value } =
            value_minimum(along, point.f, line.guess.max(100.0 * shortest), shortest)?;
        advance(&origin, step, &direction, &mut point.x);
        point.f = value;
        Ok(step.abs())
    }

    /// One cycle. Returns the scaled length of its displacement.
    fn cycle(
        &mut self,
        run: &mut Values<'_, '_>,
        point: &mut Point,
        independence: f64,
    ) -> Result<f64, Error> {
        // Minimise along each direction in turn.
        let origin = point.x.clone();
        let mut longest = 0;
        let mut largest_step = 0.0;
        for position in 0..self.members.len() {
            let step = self.minimise(run, point, &self.members[position])?;
            let line = &mut self.members[position];
            line.guess = step.max(0.1 * line.guess);
            if step > largest_step && position < self.members.len() - self.conjugate {
                longest = position;
                largest_step = step;
            }
        }

        // Then along the net displacement, of length γ.
        let displacement = self.displacement(&origin, &point.x);
        let length = norm(&displacement);
        self.refusals += 1;
        if length > 0.0 {
            let new = Line {
                unit: scaled(length.recip(), &displacement),
                guess: length,
            };
            self.minimise(run, point, &new)?;
            // It replaces the direction of the largest step a, if aΔ/γ ≥ ε.
            let determinant = largest_step * self.determinant / length;
            if determinant >= independence {
                self.members.remove(longest);
                self.members.push(new);
                self.determinant = determinant;
                self.refusals = 0;
                self.conjugate = (self.conjugate + 1) % self.members.len();
            }
        }
        Ok(length)
    }

    /// One cycle of 6.26–6.27, from a minimum along the conjugate directions. The first member is
    /// the next axis.
    fn cycle_aside(&mut self, run: &mut Values<'_, '_>, point: &mut Point) -> Result<f64, Error> {
        let aside = self.members.remove(0);
        let conjugate = self.members.len() - self.conjugate..;
        let origin = point.x.clone();
        // What rounding has left to gain along them would spoil the difference.
        for line in &self.members[conjugate.clone()] {
            self.minimise(run, point, line)?;
        }
        // Step aside, and minimise along the conjugate directions again.
        let mut other = point.clone();
        for (i, x) in other.x.iter_mut().enumerate() {
            *x += aside.guess * aside.unit[i] * self.scale[i];
        }
        other.f = run.value(&other.x)?;
        let mut new = aside.clone();
        if other.f.is_finite() {
            for line in &self.members[conjugate] {
                self.minimise(run, &mut other, line)?;
            }
            // The two minima differ by the next conjugate direction.
            let displacement = self.displacement(&point.x, &other.x);
            if norm(&displacement) > 0.0 {
                new.unit = scaled(norm(&displacement).recip(), &displacement);
            }
        }
        if other.f < point.f {
            *point = other;
        }
        self.minimise(run, point, &new)?;

        self.members.push(new);
        self.conjugate = (self.conjugate + 1) % self.members.len();
        // A step aside that is short beside the moves would magnify their errors.
        let length = norm(&self.displacement(&origin, &point.x));
        self.members[0].guess = aside.guess.max(length.min(1.0));
        Ok(length)
    }

    /// In the scaled variables.
    fn displacement(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        let moved = difference(to, from);
        moved
            .iter()
            .zip(&self.scale)
            .map(|(change, scale)| change / scale)
            .collect()
    }
}

impl Method for Powell {
    describe!(
        Powell,
        Unconstrained,
        Superlinear,
        Profile::VALUES_ONLY
            .scaled(Sizing::Plausible)
            .iterations(20_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(
            (0.0..1.0).contains(&self.independence),
            "`independence` must lie between 0 and 1",
        )?;
        let run = &mut run.values_only();
        let mut point = run.start();
        let n = point.x.len();
        require_dense(n)?;
        let mut directions = Directions::axes(run, &point.x, FIRST_STEP);
        let mut pauses = Pauses::new();
        let cycles = if self.conjugation == Conjugation::SteppingAside {
            n
        } else {
            1
        };
        loop {
            let before = point.f;
            let mut length = 0.0_f64;
            // A cycle that steps aside moves along one direction, so only n of them show a pause.
            for _ in 0..cycles {
                length = length.max(match self.conjugation {
                    Conjugation::Displacement => {
                        directions.cycle(run, &mut point, self.independence)?
                    }
                    Conjugation::SteppingAside => directions.cycle_aside(run, &mut point)?,
                });
                run.iterate(&point.x)?;
            }
            let next = pauses.after_step(run, before, point.f);
            if next == Next::Stop {
                return Ok(Answer::converged(point.x));
            }
            if next == Next::Restart
                || self.conjugation == Conjugation::SteppingAside
                || directions.refusals > 2 * n
            {
                directions = Directions::axes(run, &point.x, length.max(LEAST_FIRST_STEP));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Form;
    use crate::{Closure, Model};
    use nalgebra::DMatrix;

    /// Zangwill's example. The first step is zero, so the rule that always drops the first
    /// direction loses a dimension.
    #[test]
    fn the_directions_stay_independent_where_the_unguarded_rule_collapses() {
        let zangwill = Closure::with_gradient([0.0; 3], |x, _unused| {
            (x[0] - x[1] + x[2]).powi(2)
                + (x[1] + x[2] - x[0]).powi(2)
                + (x[0] + x[1] - x[2]).powi(2)
        });
        let mut source = zangwill.instance().unwrap().0;
        let mut run = Run::begin(
            source.problem(Form::AsWritten).unwrap(),
            &[0.5, 1.0, 0.5],
            1e-8,
            crate::problem::Scaling::ones(3, 0),
        )
        .unwrap();
        let run = &mut run.values_only();
        let mut point = run.start();
        let mut directions = Directions::axes(run, &point.x, FIRST_STEP);
        let determinant = |members: &[Line]| {
            DMatrix::from_fn(3, 3, |i, j| members[j].unit[i])
                .determinant()
                .abs()
        };

        let mut unguarded = directions.members[1..].to_vec();
        directions.cycle(run, &mut point, 0.01).unwrap();
        unguarded.push(directions.members[2].clone());
        assert!(determinant(&unguarded) < 1e-6);
        for _ in 0..8 {
            assert!(
                (determinant(&directions.members) / directions.determinant - 1.0).abs() < 1e-6
                    && directions.determinant >= 0.01
            );
            directions.cycle(run, &mut point, 0.01).unwrap();
        }
        assert!(point.f < 1e-12);
    }
}
