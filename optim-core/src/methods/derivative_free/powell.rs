use crate::error::require;
use crate::limits::require_dense;
use crate::linalg::vector::{advance, difference, norm, scaled};
use crate::methods::{Method, Profile, describe};
use crate::run::Values;
use crate::scope::Unconstrained;
use crate::search::{rounding, value_minimum};
use crate::{Answer, Error, Run};

/// Powell's conjugate directions without derivatives, in the book's guarded form (II.6.4).
///
/// It minimises along each of n directions and then along their net displacement, which replaces one of them if the
/// set stays independent enough. Variables are scaled by their sizes. Before it stops, and after 2n refusals in a
/// row, it starts afresh from the coordinate directions.
#[derive(Clone, Debug)]
pub struct Powell {
    independence: f64,
}

impl Default for Powell {
    fn default() -> Self {
        Self { independence: 1e-6 }
    }
}

impl Powell {
    /// Sets ε, the least determinant of the unit directions; the default is 1e-6.
    #[must_use]
    pub fn independence(self, independence: f64) -> Self {
        Self { independence }
    }
}

/// Unit directions in the scaled variables, each with the length of the last step along it.
struct Directions {
    scale: Vec<f64>,
    members: Vec<(Vec<f64>, f64)>,
    determinant: f64,
    /// How many displacements in a row were refused.
    refusals: usize,
}

impl Directions {
    fn axes(run: &Values<'_, '_>, x: &[f64], first_step: f64) -> Self {
        let n = x.len();
        let members = (0..n).map(|axis| ((0..n).map(|i| f64::from(i == axis)).collect(), first_step)).collect();
        Self { scale: (0..n).map(|i| run.units().reach(i, x)).collect(), members, determinant: 1.0, refusals: 0 }
    }

    /// Minimises along a unit direction and returns the size of the step.
    fn minimise(
        &self,
        run: &mut Values<'_, '_>,
        (x, f): &mut (Vec<f64>, f64),
        (unit, guess): &(Vec<f64>, f64),
    ) -> Result<f64, Error> {
        let direction: Vec<f64> = unit.iter().zip(&self.scale).map(|(share, scale)| share * scale).collect();
        let (origin, shortest) = (x.clone(), 0.01 * run.tolerance());
        let along = |step: f64| {
            advance(&origin, step, &direction, x);
            run.value(x)
        };
        let (step, value) = value_minimum(along, *f, guess.max(100.0 * shortest), shortest)?;
        advance(&origin, step, &direction, x);
        *f = value;
        Ok(step.abs())
    }

    /// One cycle. Returns the scaled length of its displacement.
    fn cycle(
        &mut self,
        run: &mut Values<'_, '_>,
        point: &mut (Vec<f64>, f64),
        independence: f64,
    ) -> Result<f64, Error> {
        let origin = point.0.clone();
        let (mut longest, mut largest_step) = (0, 0.0);
        for position in 0..self.members.len() {
            let step = self.minimise(run, point, &self.members[position])?;
            self.members[position].1 = step.max(0.1 * self.members[position].1);
            (longest, largest_step) = if step > largest_step { (position, step) } else { (longest, largest_step) };
        }
        let displacement: Vec<f64> =
            difference(&point.0, &origin).iter().zip(&self.scale).map(|(change, scale)| change / scale).collect();
        let length = norm(&displacement);
        self.refusals += 1;
        if length > 0.0 {
            let new = (scaled(length.recip(), &displacement), length);
            self.minimise(run, point, &new)?;
            let determinant = largest_step * self.determinant / length;
            if determinant >= independence {
                self.members.remove(longest);
                self.members.push(new);
                (self.determinant, self.refusals) = (determinant, 0);
            }
        }
        Ok(length)
    }
}

impl Method for Powell {
    describe!(Powell, Unconstrained, Superlinear, Profile::VALUES_ONLY.iterations(20_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require((0.0..1.0).contains(&self.independence), "`independence` must lie between 0 and 1")?;
        let run = &mut run.values_only();
        let (x, f, _) = run.start();
        require_dense(x.len())?;
        let (mut directions, mut point) = (Directions::axes(run, &x, 0.1), (x, f));
        let mut at_last_pause = f64::INFINITY;
        loop {
            let before = point.1;
            let length = directions.cycle(run, &mut point, self.independence)?;
            run.iterate(&point.0)?;
            let negligible = rounding(point.1) + run.tolerance().powi(2) * run.units().objective(point.1);
            let has_paused = before - point.1 <= negligible;
            if has_paused && std::mem::replace(&mut at_last_pause, point.1) - point.1 <= 100.0 * negligible {
                return Ok(Answer::converged(point.0));
            }
            if has_paused || directions.refusals > 2 * point.0.len() {
                directions = Directions::axes(run, &point.0, length.max(1e-5));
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

    /// Zangwill's example. The first step is zero, so the rule that always drops the first direction loses a dimension.
    #[test]
    fn the_directions_stay_independent_where_the_unguarded_rule_collapses() {
        let zangwill = Closure::new([0.0; 3], |x| {
            (x[0] - x[1] + x[2]).powi(2) + (x[1] + x[2] - x[0]).powi(2) + (x[0] + x[1] - x[2]).powi(2)
        });
        let mut source = zangwill.instance().unwrap().0;
        let mut run = Run::begin(source.problem(Form::AsWritten).unwrap(), &[0.5, 1.0, 0.5], 1e-8, false).unwrap();
        let run = &mut run.values_only();
        let (x, f, _) = run.start();
        let (mut directions, mut point) = (Directions::axes(run, &x, 0.1), (x, f));
        let determinant =
            |members: &[(Vec<f64>, f64)]| DMatrix::from_fn(3, 3, |i, j| members[j].0[i]).determinant().abs();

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
        assert!(point.1 < 1e-12);
    }
}
