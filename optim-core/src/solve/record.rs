//! What a solve returns, before it is given the types of its model.

use super::Candidate;
use crate::Stats;
use crate::linalg::vector::scaled;
use crate::problem::Layout;
use crate::run::Start;
use crate::text::number;
use crate::workspace::Workspace;
use std::sync::Arc;

/// What the certificate made of a feasible point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Status {
    /// The first-order conditions hold, and no direction of negative curvature was found: a local
    /// optimum.
    Optimal,
    /// The method stopped by its own rule and the certificate could not confirm it;
    /// [`Solution::doubt`](crate::Solution::doubt) says why.
    Acceptable,
}

/// A solution without its types. With the `serde` feature this is what is stored.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Record {
    pub layout: Arc<Layout>,
    pub objective: f64,
    pub point: Vec<f64>,
    /// Shadow prices, in the user's sense.
    pub duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
    pub slacks: Vec<f64>,
    pub doubt: Option<String>,
    pub stats: Stats,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub workspace: Workspace,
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
        }
    }

    pub fn status(&self) -> Status {
        if self.doubt.is_some() {
            Status::Acceptable
        } else {
            Status::Optimal
        }
    }

    /// Such as "Optimal, minimum 17.01".
    pub fn verdict(&self) -> String {
        let status = self.status();
        let sense = if self.layout.maximize {
            "maximum"
        } else {
            "minimum"
        };
        if self.layout.has_objective {
            format!("{status:?}, {sense} {}", number(self.objective))
        } else {
            format!("{status:?}")
        }
    }

    pub fn as_start(&self) -> Start {
        Start {
            x: self.point.clone(),
            multipliers: Some(scaled(-self.layout.sense(), &self.duals)),
        }
    }
}
