use super::shared::{
    Charge, Weights, minimise_penalised, require_small, strictly_feasible_start, weight_settings,
};
use crate::error::require;
use crate::methods::TrustRegion;
use crate::run::{Method, describe};
use crate::scope::{NeedsGradients, NoEqualities};
use crate::{Answer, Error, Run};

/// A start should lie this far inside each row, since one on the very edge is as bad as one
/// outside.
const MARGIN: f64 = 1e-3;
/// A start is pushed inside its bounds by a tenth of its reach, or by a power of that up to this
/// one.
const SLIGHTEST_PUSH: i32 = 11;

/// The barrier method of Fiacco and McCormick (III.8.4), for inequalities: minimises `f − ρ Σ 1/fᵢ`
/// inside the region for shrinking ρ.
///
/// `ρ/fᵢ²` tends to each multiplier. Bounds count as inequalities. If the start is not strictly
/// inside, one that is comes from [`FeasibleDirections`](super::FeasibleDirections). A stage ends
/// after a tenth of the inner method's own limit on iterations, where the book minimises exactly.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Barrier<Inner = TrustRegion> {
    inner: Inner,
    weights: Weights,
}

weight_settings!(Barrier {
    first: 1.0,
    factor: 0.1,
    stages: 40
});

impl<Inner: Method> Method for Barrier<Inner> {
    describe!(Barrier, NoEqualities<NeedsGradients>, Linear, |method| {
        method.weights.profile(Method::profile(&method.inner))
    });

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        follow_path(run, &self.inner, self.weights)
    }
}

fn follow_path(
    run: &mut Run<'_>,
    inner: &dyn crate::run::AnyMethod,
    weights: Weights,
) -> Result<Answer, Error> {
    require(
        weights.factor > 0.0 && weights.factor < 1.0,
        "the `factor` of Barrier must lie between 0 and 1",
    )?;
    let mut answer = Answer::stalled(interior_start(run)?);
    for weight in weights.sequence(FIRST_WEIGHT * run.scaling.objective)? {
        // Minimise f − ρ Σ 1/fᵢ from the last stage's answer.
        let Some(stage) = minimise_penalised(run, inner, Charge::Barrier(weight), &answer.x)?
        else {
            break;
        };
        // On a convex program the charge is the duality gap.
        let is_close = stage.is_close(run);
        answer = Answer::stalled(stage.point.x).multipliers(stage.multipliers);
        if is_close {
            answer.ending = stage.ending;
            break;
        }
    }
    Ok(answer)
}

/// A point strictly inside the rows and the bounds.
fn interior_start(run: &mut Run<'_>) -> Result<Vec<f64>, Error> {
    let shape = run.shape.clone();
    let is_inside = |rows: &[f64]| shape.sides().all(|side| side.value(rows) < 0.0);

    let x = if shape
        .sides()
        .all(|side| side.value(&run.first.rows) < -MARGIN)
    {
        run.first.x.clone()
    } else {
        require_small(&shape)?;
        strictly_feasible_start(run, MARGIN, |_| true)?.x
    };
    for share in (1..=SLIGHTEST_PUSH).map(|power| 0.1_f64.powi(power)) {
        let margin =
            |i: usize| share * run.scaling.size(i, &x).min(shape.upper[i] - shape.lower[i]);
        let pushed: Vec<f64> = (0..x.len())
            .map(|i| {
                x[i].max(shape.lower[i] + margin(i))
                    .min(shape.upper[i] - margin(i))
            })
            .collect();
        let (objective, rows) = run.values(&pushed)?;
        if objective.is_finite() && is_inside(&rows) {
            return Ok(pushed);
        }
    }
    Err(Error::stalled(
        "Barrier needs a point strictly inside every inequality, and found none; `InteriorPoint` \
         does not",
    ))
}
