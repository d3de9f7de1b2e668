use super::linearization::{Direction, Linearizer};
use super::secant::Columns;
use super::shared::Linearising;
use crate::linalg::vector::norm;
use crate::problem::Point;
use crate::run::{Method, Profile, Sizing, Termination, describe};
use crate::scope::NeedsGradients;
use crate::search::{Advance, rounding};
use crate::{Answer, Error, Run};

/// An accelerated step must leave the direction shorter than this share of the shortest so far.
const CONTRACTION: f64 = 0.9;

/// The linearization method, accelerated (III.7.3): [`Secant`](super::Secant) steps on `p(x) = 0`,
/// where p is the direction of [`Linearization`](super::Linearization), with the weight on ‖p‖²
/// that it had at the first step.
///
/// Such a step is kept only if it shortens p without raising the merit by more than the last step
/// lowered it. Otherwise the ordinary step is taken, so convergence stays global.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AcceleratedLinearization {}

impl Method for AcceleratedLinearization {
    describe!(
        AcceleratedLinearization,
        NeedsGradients,
        Superlinear,
        Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .smooth()
            .iterations(20_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        let mut method = Linearizer::new(run, Linearising::default(), None)?;
        let mut columns = Columns::new(&run.scaling, run.start());
        let mut shortest = f64::INFINITY;
        let mut previous = method.point.clone();
        let first_factor = method.scale.factor;
        loop {
            let direction = method
                .direction_at(&shape, None)
                .ok_or_else(Error::infeasible)?;
            if let Some(answer) = method.review(run, &direction.multipliers) {
                return Ok(answer);
            }
            let ceiling = method
                .merit(&shape, &previous)
                .max(method.merit(&shape, &method.point));
            previous.clone_from(&method.point);

            // Keep the secant step on p(x) = 0 if it helps, and otherwise take the ordinary one.
            let factor = std::mem::replace(&mut method.scale.factor, first_factor);
            let steady = method
                .direction_at(&shape, None)
                .ok_or_else(Error::infeasible)?;
            shortest = shortest.min(norm(&steady.step));
            let accelerated = secant_step(run, &mut method, &mut columns, &steady)?;
            method.scale.factor = factor;
            let helps = |(point, next): &(Point, Direction)| {
                norm(&next.step) <= CONTRACTION * shortest
                    && method.merit(&shape, point) <= ceiling + rounding(ceiling)
            };
            if let Some((point, _)) = accelerated.filter(helps) {
                method.point = point;
                run.iterate(&method.point.x)?;
            } else if method.step(run, &direction)? == Advance::Stuck {
                return Ok(method.answer(&direction.multipliers, Termination::Stalled));
            }
        }
    }
}

/// Where the secant step leads, and the direction there.
fn secant_step(
    run: &mut Run<'_>,
    method: &mut Linearizer<'_>,
    columns: &mut Columns,
    direction: &Direction,
) -> Result<Option<(Point, Direction)>, Error> {
    let shape = run.shape.clone();
    let x = method.point.x.clone();
    let mut visit = |x: &[f64]| -> Result<_, Error> {
        let Some(point) = run.point_at(x)? else {
            return Ok(None);
        };
        Ok(method
            .direction_at(&shape, Some(&point))
            .map(|direction| (point, direction)))
    };
    let mut system = |x: &[f64]| Ok(visit(x)?.map(|(_, direction)| direction.step));
    let Some(step) = columns.step(&shape, &x, &direction.step, &mut system)? else {
        return Ok(None);
    };
    let mut next = x.clone();
    shape.advance(&x, 1.0, &step, &mut next);
    visit(&next)
}
