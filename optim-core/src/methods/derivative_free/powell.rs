use super::pauses::{Next, Pauses};
use crate::error::require;
use crate::limits::require_dense;
use crate::linalg::vector::{advance, difference, norm, scaled, unit};
use crate::problem::Point;
use crate::run::Values;
use crate::run::{Method, Profile, describe};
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
/// one of them if the set stays independent enough. Variables are scaled by their sizes. Before it
/// stops, and after 2n refusals in a row, it starts afresh from the coordinate directions.
#[derive(Clone, Debug)]
pub struct Powell {
    independence: f64,
}

impl Default for Powell {
    fn default() -> Self {
        Self {
            independence: DEFAULT_INDEPENDENCE,
        }
    }
}

impl Powell {
    /// Sets ε, the least determinant of the unit directions; the default is 1e-6.
    #[must_use]
    pub fn independence(self, independence: f64) -> Self {
        Self { independence }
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
            scale: (0..n).map(|i| run.units().reach(i, x)).collect(),
            members,
            determinant: 1.0,
            refusals: 0,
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
            if step > largest_step {
                longest = position;
                largest_step = step;
            }
        }

        // Then along the net displacement, of length γ.
        let moved = difference(&point.x, &origin);
        let displacement: Vec<f64> = moved
            .iter()
            .zip(&self.scale)
            .map(|(change, scale)| change / scale)
            .collect();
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
            }
        }
        Ok(length)
    }
}

impl Method for Powell {
    describe!(
        Powell,
        Unconstrained,
        Superlinear,
        Profile::VALUES_ONLY.iterations(20_000)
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
        loop {
            let before = point.f;
            let length = directions.cycle(run, &mut point, self.independence)?;
            run.iterate(&point.x)?;
            let next = pauses.after_step(run, before, point.f);
            if next == Next::Stop {
                return Ok(Answer::converged(point.x));
            }
            if next == Next::Restart || directions.refusals > 2 * n {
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
        let zangwill = Closure::new([0.0; 3], |x| {
            (x[0] - x[1] + x[2]).powi(2)
                + (x[1] + x[2] - x[0]).powi(2)
                + (x[0] + x[1] - x[2]).powi(2)
        });
        let mut source = zangwill.instance().unwrap().0;
        let mut run = Run::begin(
            source.problem(Form::AsWritten).unwrap(),
            &[0.5, 1.0, 0.5],
            1e-8,
            false,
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
