//! What a method returns.

/// Where a method ended. The certificate decides what it is worth.
///
/// See [the example](crate::Method).
#[derive(Clone, Debug)]
#[must_use]
pub struct Answer {
    pub(crate) x: Vec<f64>,
    pub(crate) multipliers: Option<Vec<f64>>,
    pub(crate) ending: Termination,
}

/// Why a method stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Termination {
    /// Its stopping rule was met.
    Converged,
    /// It could do no better.
    Stalled,
    /// It returned an error of its own.
    Failed,
    /// It was broken off: far from its start, at its own limit, or near an optimum already found.
    Diverging,
    IterationLimit,
    Known,
}

impl Termination {
    pub fn converged_if(rule_is_met: bool) -> Self {
        if rule_is_met {
            Self::Converged
        } else {
            Self::Stalled
        }
    }
}

impl Answer {
    pub(crate) fn new(x: impl Into<Vec<f64>>, ending: Termination) -> Self {
        Self {
            x: x.into(),
            multipliers: None,
            ending,
        }
    }
    /// The method's stopping rule was met at `x`.
    pub fn converged(x: impl Into<Vec<f64>>) -> Self {
        Self::new(x, Termination::Converged)
    }

    /// The method can do no better than `x`. This is a solution only if the certificate finds it to
    /// be one, or nearly.
    pub fn stalled(x: impl Into<Vec<f64>>) -> Self {
        Self::new(x, Termination::Stalled)
    }

    /// Adds one multiplier per constraint, for the Lagrangian `f + Σ yᵢcᵢ`. Without them the
    /// certificate estimates its own.
    pub fn multipliers(self, multipliers: impl Into<Vec<f64>>) -> Self {
        Self {
            multipliers: Some(multipliers.into()),
            ..self
        }
    }
}
