use super::shared::{Charge, Weights, minimise_penalised};
use crate::error::require;
use crate::methods::{Method, Profile, TrustRegion, describe};
use crate::scope::NeedsGradients;
use crate::{Answer, Error, Run};

/// The quadratic penalty method (III.8.1–3): minimises `f + ρ Σ violation²` for growing ρ.
///
/// `2ρ · violation` tends to each multiplier. An inner method that takes bounds keeps them exactly; with any other
/// they are penalised too, and points outside them are evaluated. A stage whose iterates flee the constraints is
/// run again with the next ρ.
#[derive(Clone, Debug)]
pub struct Penalty<Inner = TrustRegion> {
    inner: Inner,
    weights: Weights,
}

impl Default for Penalty {
    fn default() -> Self {
        Self { inner: TrustRegion::default(), weights: Weights { first: None, factor: 10.0, stages: 30 } }
    }
}

impl<Inner> Penalty<Inner> {
    /// Sets the method that minimises each stage; the default is [`TrustRegion`].
    pub fn inner<Other: Method>(self, inner: Other) -> Penalty<Other> {
        Penalty { inner, weights: self.weights }
    }

    /// Sets the first ρ; the default is 10, or less for an objective in tiny units.
    #[must_use]
    pub fn first_weight(self, weight: f64) -> Self {
        Self { weights: Weights { first: Some(weight), ..self.weights }, ..self }
    }

    /// Sets the factor on ρ from one stage to the next, above 1; the default is 10.
    #[must_use]
    pub fn factor(self, factor: f64) -> Self {
        Self { weights: Weights { factor, ..self.weights }, ..self }
    }

    /// Sets the most stages; the default is 30.
    #[must_use]
    pub fn stages(self, stages: usize) -> Self {
        Self { weights: Weights { stages, ..self.weights }, ..self }
    }
}

impl<Inner: Method> Method for Penalty<Inner> {
    describe!(Penalty, NeedsGradients, Linear, Profile::FIRST_ORDER.smooth());

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        follow_path(run, &self.inner, self.weights)
    }
}

fn follow_path(run: &mut Run<'_>, inner: &dyn crate::methods::AnyMethod, weights: Weights) -> Result<Answer, Error> {
    require(weights.factor > 1.0, "the `factor` of Penalty must be above 1")?;
    let (mut answer, mut violation, mut idle) = (Answer::stalled(run.start()), f64::INFINITY, 0);
    for weight in weights.sequence(10.0 * run.units.objective(run.first.f))? {
        let Some(stage) = minimise_penalised(run, inner, Charge::Penalty(weight), &answer.x)? else { continue };
        // The objective lies about twice the charge below its optimum.
        let is_close = stage.is_close(run);
        answer = Answer::stalled(stage.point.x).multipliers(stage.multipliers);
        if is_close && stage.violation <= 0.1 * crate::run::FEASIBLE {
            return Ok(Answer { stalled: stage.has_stalled, ..answer });
        }
        idle = if stage.violation > 0.99 * std::mem::replace(&mut violation, stage.violation) { idle + 1 } else { 0 };
        if idle == 12 {
            break;
        }
    }
    Ok(answer)
}
