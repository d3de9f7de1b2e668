//! Descent on the surface of the constraints.

mod difference_matrix;
mod reduced;
mod surface;

use super::SystemLinearization;
use crate::limits::require_at_most;
use crate::methods::{ConjugateDirections, DualDirections, GradientDescent, Newton};
use crate::problem::{Point, Scaling};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::NeedsGradients;
use crate::{Answer, Error, Run};
use difference_matrix::DifferenceMatrix;
use nalgebra::DMatrix;
use reduced::Reduced;
use surface::Surface;

/// Each step factors dense matrices over the variables and slacks.
const MOST_COORDINATES: usize = 1_000;

/// The projection method with restoration (III.9), whose every iterate is feasible.
///
/// Pivoting splits the variables into dependent and free ones. The method descends in the free
/// ones, and Newton's method on the dependent ones restores the constraints. The split is tested at
/// each step and renewed once it tilts. Inequalities and bounds enter through squared slacks, so
/// restoration may evaluate just outside them.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
pub struct Projection {
    direction: Direction,
}

/// How [`Projection`] descends on the reduced function.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// Against its gradient.
    ReducedGradient,
    /// Against the objective's gradient projected on the tangent plane.
    ProjectedGradient,
    /// Newton's direction, which needs Hessians.
    SecondOrder,
    /// By [`DualDirections`].
    Dual,
    /// By [`ConjugateDirections`].
    #[default]
    Conjugate,
    /// Newton's direction with the difference matrix Dₖ in place of second derivatives (III.9.4).
    /// Each step renews one of its columns, by a probe along that coordinate.
    Differences,
}

impl Projection {
    /// Sets the direction.
    #[must_use]
    pub fn direction(self, direction: Direction) -> Self {
        Self { direction }
    }

    fn descend(&self, run: &mut Run<'_>, tangents: &DMatrix<f64>) -> Result<Answer, Error> {
        match self.direction {
            Direction::ReducedGradient => GradientDescent::default().minimize(run),
            // The projected gradient is the gradient in the metric that the surface gives the free
            // coordinates.
            Direction::ProjectedGradient => GradientDescent::default()
                .metric(tangents.tr_mul(tangents))
                .minimize(run),
            Direction::SecondOrder | Direction::Differences => Newton::default().minimize(run),
            Direction::Dual => DualDirections::default().minimize(run),
            Direction::Conjugate => ConjugateDirections::default().minimize(run),
        }
    }
}

impl Method for Projection {
    describe!(
        Projection,
        NeedsGradients,
        Superlinear,
        Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .smooth()
            .iterations(20_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let n = run.shape.variables();
        let surface = Surface::new(&run.shape);
        require_at_most(surface.dimension.max(run.shape.rows()), MOST_COORDINATES)?;
        // Reach the surface.
        let mut point: Point = SystemLinearization::default().satisfy(run)?;
        if !run.is_feasible(&point.rows) {
            return Err(Error::infeasible());
        }
        let mut v = surface.lift(&point);
        let lifetime = if self.direction == Direction::ProjectedGradient {
            1
        } else {
            usize::MAX
        };
        loop {
            // Split the coordinates into dependent and free ones.
            let Some(mut reduced) = Reduced::new(run.problem, &surface, point.clone(), v, lifetime)
            else {
                return Ok(Answer::stalled(point.x));
            };
            let free = reduced.free_coordinates();
            let tangents = reduced.tangents.clone();
            let Some(restored) = reduced.restore(&free)? else {
                return Ok(Answer::stalled(point.x));
            };
            reduced.anchor = restored;
            reduced.differences =
                (self.direction == Direction::Differences).then(|| DifferenceMatrix::new(n));
            // Descend in the free ones, until the split has to be chosen anew.
            let sizes = Scaling {
                objective: run.scaling.objective,
                ..Scaling::ones(free.len(), 0)
            };
            let outcome = Run::begin(&mut reduced, &free, run.tolerance, sizes)
                .and_then(|mut on_surface| self.descend(&mut on_surface, &tangents));
            v = reduced.anchor;
            if reduced.steps_left > 0 {
                return Ok(Answer {
                    x: v[..n].to_vec(),
                    ..outcome?
                });
            }
            point = run.point_at(&v[..n])?.ok_or_else(Error::undefined)?;
        }
    }
}
