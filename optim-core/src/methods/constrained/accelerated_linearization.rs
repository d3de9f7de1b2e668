use super::linearization::{Linearization, Linearizer};
use super::secant::Columns;
use crate::linalg::vector::{advance, norm};
use crate::methods::{Method, Profile, describe};
use crate::scope::NeedsGradients;
use crate::{Answer, Error, Run};

/// An accelerated step must leave the direction shorter than this share of the shortest so far.
const CONTRACTION: f64 = 0.9;

/// The linearization method, accelerated (III.7.3): [`Secant`](super::Secant) steps on `p(x) = 0`, where p is the
/// direction of [`Linearization`] in the book's own metric.
///
/// Such a step is kept only if it shortens p without raising the merit by more than the last step lowered it.
/// Otherwise the ordinary step is taken, so convergence stays global.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AcceleratedLinearization {}

impl Method for AcceleratedLinearization {
    describe!(AcceleratedLinearization, NeedsGradients, Superlinear, Profile::FIRST_ORDER.smooth().iterations(20_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let (shape, mut method) = (run.shape.clone(), Linearizer::new(run, &Linearization::default().scaled(false))?);
        let (mut columns, mut shortest, mut previous) =
            (Columns::new(shape.variables()), f64::INFINITY, method.point.clone());
        loop {
            let direction = method.direction_at(&shape, None).ok_or_else(Error::infeasible)?;
            if let Some(answer) = method.review(run, &direction.1) {
                return Ok(answer);
            }
            let (mut x, ceiling) =
                (method.point.x.clone(), method.merit(&shape, &previous).max(method.merit(&shape, &method.point)));
            previous.clone_from(&method.point);
            shortest = shortest.min(norm(&direction.0));

            let mut direction_at = |x: &[f64]| {
                Ok::<_, Error>(
                    run.point_at(x)?.and_then(|point| Some((method.direction_at(&shape, Some(&point))?.0, point))),
                )
            };
            let mut accelerated = None;
            if let Some(step) =
                columns.step(&shape, &x, &direction.0, &mut |x| Ok(direction_at(x)?.map(|found| found.0)))?
            {
                advance(&previous.x, 1.0, &step, &mut x);
                shape.clamp(&mut x);
                accelerated = direction_at(&x)?;
            }
            match accelerated.filter(|(next, point)| {
                norm(next) <= CONTRACTION * shortest
                    && method.merit(&shape, point) <= ceiling + crate::search::rounding(ceiling)
            }) {
                Some((_, point)) => {
                    method.point = point;
                    run.iterate(&x)?;
                }
                None if method.step(run, &direction)? => {}
                None => return Ok(method.answer(&direction.1, true)),
            }
        }
    }
}
