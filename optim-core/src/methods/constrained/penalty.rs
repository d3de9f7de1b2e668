use super::shared::{Charge, Weights, minimise_penalised, weight_settings};
use crate::error::require;
use crate::methods::TrustRegion;
use crate::run::{Method, describe};
use crate::scope::NeedsGradients;
use crate::thresholds::run::{DEFAULT_FEASIBILITY, SAFETY};
use crate::{Answer, Error, Run};

/// A stage is idle unless it brings the violation below this share of the last one's.
const FALLING: f64 = 0.99;
/// After this many idle stages in a row, no weight will make the constraints hold.
const MOST_IDLE: usize = 12;

/// The quadratic penalty method (III.8.1–3): minimises `f + ρ Σ violation²` for growing ρ.
///
/// `2ρ · violation` tends to each multiplier. An inner method that takes bounds keeps them exactly;
/// with any other they are penalised too, and points outside them are evaluated. A stage whose
/// iterates diverge from the constraints is run again with the next ρ. A stage also ends after a tenth of
/// the inner method's own limit on iterations, where the book minimises exactly.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Penalty<Inner = TrustRegion> {
    inner: Inner,
    weights: Weights,
}

weight_settings!(Penalty {
    first: 10.0,
    factor: 10.0,
    stages: 30
});

impl<Inner: Method> Method for Penalty<Inner> {
    describe!(Penalty, NeedsGradients, Linear, |method| method
        .weights
        .profile(Method::profile(&method.inner)));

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
        weights.factor > 1.0,
        "the `factor` of Penalty must be above 1",
    )?;
    let mut answer = Answer::stalled(run.start());
    let mut violation = f64::INFINITY;
    let mut idle = 0;
    let mut was_close = false;
    for weight in weights.sequence(FIRST_WEIGHT * run.scaling.objective)? {
        // Minimise f + ρ Σ violation² from the last stage's answer.
        let Some(stage) = minimise_penalised(run, inner, Charge::Penalty(weight), &answer.x)?
        else {
            continue;
        };
        // The objective lies about twice the charge below its optimum.
        let is_close = stage.is_close(run);
        let is_solved = is_close
            && stage.violation <= SAFETY * DEFAULT_FEASIBILITY
            && run.is_feasible(&stage.point.rows);
        answer.x = stage.point.x;
        // From here on, a larger ρ only magnifies the rounding in 2ρ · violation.
        if !was_close {
            answer.multipliers = Some(stage.multipliers);
        }
        was_close |= is_close;
        if is_solved {
            answer.ending = stage.ending;
            break;
        }
        idle = if stage.violation > FALLING * violation {
            idle + 1
        } else {
            0
        };
        violation = stage.violation;
        if idle == MOST_IDLE {
            break;
        }
    }
    Ok(answer)
}
