//! Why a solve failed, and what it had reached.

use crate::Stats;
use crate::workspace::Workspace;
use std::fmt;

/// Any error of the user's own, as a [`Closure`](crate::Closure) may return.
///
/// See [the example](crate::Function).
pub type BoxError = Box<dyn std::error::Error + Send + Sync + 'static>;

/// The kind of an [`Error`].
///
/// See [the example](crate::Error).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ErrorKind {
    /// No feasible point was found. For a conflict among linear constraints, none exists.
    Infeasible,
    /// The objective improves without limit.
    Unbounded,
    /// A limit on iterations, evaluations or time was reached.
    Limit,
    /// The method could make no more progress, and the point is not a solution.
    Stalled,
    /// A value is undefined and there is no point to step back to, or a closure failed.
    Evaluation,
    /// The data or the settings make no sense, or put the model outside the method's class.
    InvalidModel,
    /// The model is past a size limit.
    TooLarge,
    /// The observer stopped the run.
    Interrupted,
}

/// A failed solve. The message uses the model's own names.
///
/// ```
/// # use optim::prelude::*;
/// let error = model! { var x <= 1; minimize x; subject to floor: x >= 3; }.solve().unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Infeasible);
/// assert!(error.culprits().contains(&"floor".into()));
/// println!("{error}; the best point was {:?}", error.best());
/// # Ok::<(), optim::Error>(())
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    culprits: Vec<String>,
    best: Option<Best>,
    latest: Option<Latest>,
    stats: Option<Stats>,
    source: Option<BoxError>,
    /// Why the data put the model outside the method's class, if they do.
    unsuitability: Option<String>,
}

/// The best point of a run: the lowest objective among feasible points, or failing that the least
/// violation.
///
/// See [the example](crate::Error).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// The declared variables in order.
    pub point: Vec<f64>,
    /// In the user's sense.
    pub objective: f64,
    /// The largest violation of a constraint.
    pub violation: f64,
}

/// Where a run stood when it ended, for another to go on from.
#[derive(Debug)]
pub(crate) struct Latest {
    pub point: Vec<f64>,
    pub multipliers: Option<Vec<f64>>,
    pub workspace: Workspace,
}

impl Error {
    /// An error for a [`Method`](crate::Method) of your own to end with.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            culprits: Vec::new(),
            best: None,
            latest: None,
            stats: None,
            source: None,
            unsuitability: None,
        }))
    }

    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The best point found, if the run evaluated any.
    #[must_use]
    pub fn best(&self) -> Option<&Best> {
        self.0.best.as_ref()
    }

    /// The last iterate, or the start if there was none, provided that the run began. It may be
    /// less feasible than the [`best`](Self::best) point, and yet nearer to the answer.
    #[must_use]
    pub fn latest(&self) -> Option<&[f64]> {
        self.progress().map(|latest| &latest.point[..])
    }

    pub(crate) fn progress(&self) -> Option<&Latest> {
        self.0.latest.as_ref()
    }

    /// The work done, if the run started.
    #[must_use]
    pub fn stats(&self) -> Option<&Stats> {
        self.0.stats.as_ref()
    }

    /// The constraints and bounds in conflict if infeasible, and the variables that run away if
    /// unbounded.
    #[must_use]
    pub fn culprits(&self) -> &[String] {
        &self.0.culprits
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidModel, message)
    }

    /// The data put the model outside the method's class. The message is the method's name, the
    /// reason, and after a colon or a semicolon some advice.
    pub(crate) fn unsuited(message: &str) -> Self {
        let (_, rest) = message.split_once(' ').unwrap_or_default();
        Self::invalid(message).leaving_out(rest.split([':', ';']).next().unwrap_or_default())
    }

    /// Has a comparison leave the method out, for a reason such as "needs a bounded box".
    pub(crate) fn leaving_out(mut self, reason: &str) -> Self {
        self.0.unsuitability = Some(reason.into());
        self
    }

    pub(crate) fn unsuitability(&self) -> Option<&str> {
        self.0.unsuitability.as_deref()
    }

    pub(crate) fn too_large(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::TooLarge, message)
    }

    pub(crate) fn out_of_evaluations(limit: usize) -> Self {
        Self::new(
            ErrorKind::Limit,
            format!("the limit of {limit} evaluations was reached"),
        )
    }

    pub(crate) fn stalled(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Stalled, message)
    }

    /// A method's suspicion, which the run then checks and explains.
    pub(crate) fn infeasible() -> Self {
        Self::new(ErrorKind::Infeasible, "the method found no feasible point")
    }

    pub(crate) fn undefined() -> Self {
        Self::new(
            ErrorKind::Evaluation,
            "a value or a derivative is undefined at the start",
        )
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn reworded(mut self, change: impl FnOnce(&str) -> String) -> Self {
        self.0.message = change(&self.0.message);
        self
    }

    pub(crate) fn caused_by(mut self, source: BoxError) -> Self {
        self.0.source = Some(source);
        self
    }

    pub(crate) fn blaming(mut self, culprits: Vec<String>) -> Self {
        self.0.culprits = culprits;
        self
    }

    pub(crate) fn after(mut self, best: Option<Best>, latest: Latest, stats: Stats) -> Self {
        self.0.latest = Some(latest);
        self.0.best = best;
        self.0.stats = Some(stats);
        self
    }

    /// Whether the user's own code failed, after which nothing more should be evaluated.
    pub(crate) fn is_users(&self) -> bool {
        self.0.source.is_some()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = match self.kind() {
            ErrorKind::Infeasible => "infeasible",
            ErrorKind::Unbounded => "unbounded",
            ErrorKind::Limit => "stopped",
            ErrorKind::Stalled => "stalled",
            ErrorKind::Evaluation => "cannot evaluate",
            ErrorKind::InvalidModel => "invalid model",
            ErrorKind::TooLarge => "too large",
            ErrorKind::Interrupted => "interrupted",
        };
        write!(f, "{heading}: {}", self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

pub(crate) fn panic_message(payload: &(dyn std::any::Any + Send)) -> &str {
    payload
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("no message")
}

/// Refuses a setting that is outside its range.
pub(crate) fn require(holds: bool, message: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::invalid(message))
    }
}

/// Fails with [`Error::unsuited`].
pub(crate) fn require_suited(holds: bool, message: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::unsuited(message))
    }
}
