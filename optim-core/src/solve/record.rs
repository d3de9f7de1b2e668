//! What a solve returns, before it is given the types of its model.

use super::attempts::Solver;
use super::diagnosis;
use crate::certificate::{KktReport, Verdict};
use crate::problem::{Form, Layout};
use crate::run::Start;
use crate::text::number;
use crate::thresholds::solve::CLEAR;
use crate::workspace::Workspace;
use crate::{Error, Stats};
use std::sync::Arc;

/// What the certificate made of a feasible point.
///
/// See [the example](crate::Solution).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Status {
    /// A local optimum. The first-order conditions hold to a small backward error, and the
    /// curvature is positive or its flat directions were searched. Under [`Global`](crate::methods::Global), and
    /// with integers, it is the global optimum to within the gap.
    Optimal,
    /// The method stopped by its own rule and the certificate could not confirm it;
    /// [`Solution::doubt`](crate::Solution::doubt) says why.
    Acceptable,
}

/// A feasible answer, as written, with the minimised objective.
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub objective: f64,
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    /// Each row's distance to its nearer limit; zero where that is within its tolerance.
    pub slacks: Vec<f64>,
    /// Why the certificate did not confirm it.
    pub doubt: Option<String>,
    /// How much lower another point may be by the tolerances alone.
    pub margin: f64,
}

/// The most by which a row misses its limit, from the rows' slacks.
pub(crate) fn violation(slacks: &[f64]) -> f64 {
    slacks
        .iter()
        .fold(0.0, |most, slack| f64::max(most, -slack))
}

impl Solver<'_> {
    /// A report in the model's own terms, unless its point is not feasible as written.
    pub fn candidate(
        &mut self,
        form: Form,
        report: KktReport,
    ) -> Result<Result<Candidate, Error>, Error> {
        let KktReport {
            verdict,
            mut point,
            tolerances,
            multipliers,
            mut bound_multipliers,
            ..
        } = report;
        let layout = &self.counter.layout;
        let view = self.problem.view(form)?;
        let shape = &view.shape;
        if point.x.len() > layout.variable_count() || shape.has_kinks || self.standing.has_smoothed
        {
            point.x.truncate(layout.variable_count());
            point.rows.truncate(layout.row_count());
            bound_multipliers.truncate(layout.variable_count());
            point.f = self
                .problem
                .source
                .values_as_written(&point.x, &mut point.rows)?;
        }
        let doubt = match verdict {
            _ if !point.f.is_finite() => {
                return Ok(Err(Error::stalled(
                    "the method ended where a value is undefined",
                )));
            }
            Verdict::Optimal if tolerances.is_feasible(shape, &point) => None,
            Verdict::Unconfirmed(doubt) if tolerances.is_feasible(shape, &point) => {
                Some(diagnosis::word(doubt, layout))
            }
            _ => {
                let missed = diagnosis::worst_row(layout, shape, &point.rows, &tolerances.allowed);
                return Ok(Err(Error::stalled(format!(
                    "the method ended with {missed}"
                ))));
            }
        };
        let slack = |(row, value): (usize, &f64)| {
            let slack = (value - shape.row_lower[row])
                .min(shape.row_upper[row] - value)
                .min(f64::MAX);
            if slack <= tolerances.allowed[row] {
                slack.min(0.0)
            } else {
                slack
            }
        };
        let charges = multipliers.iter().zip(&tolerances.allowed);
        let of_rows: f64 = charges.map(|(y, allowed)| y.abs() * allowed).sum();
        let size = tolerances.objective_terms.min(point.f.abs()) + view.scaling.objective.min(1.0);
        Ok(Ok(Candidate {
            slacks: point.rows.iter().enumerate().map(slack).collect(),
            x: point.x,
            objective: point.f,
            multipliers,
            bound_multipliers,
            doubt,
            margin: CLEAR * size + of_rows,
        }))
    }
}

/// A solution without its types. With the `serde` feature this is what is stored.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Record {
    pub layout: Arc<Layout>,
    pub objective: f64,
    pub point: Vec<f64>,
    /// Shadow prices, in the user's sense.
    #[cfg_attr(
        feature = "serde",
        serde(deserialize_with = "super::stored_prices::prices")
    )]
    pub duals: Vec<f64>,
    #[cfg_attr(
        feature = "serde",
        serde(deserialize_with = "super::stored_prices::prices")
    )]
    pub bound_duals: Vec<f64>,
    pub slacks: Vec<f64>,
    pub doubt: Option<String>,
    pub stats: Stats,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub workspace: Workspace,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub proof: Option<Proof>,
}

/// What a search has proved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proof {
    /// In the user's sense.
    pub bound: f64,
    pub gap: f64,
}

impl Record {
    pub fn new(layout: Arc<Layout>, found: Candidate, stats: Stats, workspace: Workspace) -> Self {
        // Adding zero turns −0 into 0.
        let priced = |sign: f64, values: &[f64]| {
            values
                .iter()
                .map(|value| sign * layout.sense() * value + 0.0)
                .collect()
        };
        Self {
            objective: layout.sense() * found.objective + 0.0,
            duals: priced(-1.0, &found.multipliers[..layout.row_count()]),
            bound_duals: priced(1.0, &found.bound_multipliers),
            point: found.x,
            slacks: found.slacks,
            doubt: found.doubt,
            layout,
            stats,
            workspace,
            proof: None,
        }
    }

    pub fn status(&self) -> Status {
        if self.doubt.is_some() {
            Status::Acceptable
        } else {
            Status::Optimal
        }
    }

    pub fn is_global(&self) -> bool {
        self.proof.is_some() && self.doubt.is_none()
    }

    /// Such as "Optimal, minimum 17.01".
    pub fn verdict(&self) -> String {
        let status = self.status();
        let sense = if self.layout.maximize {
            "maximum"
        } else {
            "minimum"
        };
        let reach = if self.is_global() { "global " } else { "" };
        if self.layout.has_objective {
            format!("{status:?}, {reach}{sense} {}", number(self.objective))
        } else {
            format!("{status:?}")
        }
    }

    pub fn as_start(&self) -> Start {
        Start::new(self.point.clone(), Some(self.multipliers()))
    }

    /// The rows' multipliers, with zero for any that is unknown.
    pub fn multipliers(&self) -> Vec<f64> {
        let known = |price: &f64| {
            if price.is_nan() {
                0.0
            } else {
                -self.layout.sense() * price
            }
        };
        self.duals.iter().map(known).collect()
    }
}
