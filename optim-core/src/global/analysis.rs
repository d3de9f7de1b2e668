//! What can be told of a model before any search.

use super::convexity::{Convexity, Obstacle};
use super::graph::{Factorable, flatten};
use super::intervals::Interval;
use super::tightening::{Network, Propagator};
use crate::Error;
use crate::problem::Source;
use crate::program::Explicit;

/// `None` for a closure, which has no formulas.
pub(super) fn factorable(source: &dyn Source) -> Result<Option<Factorable>, Error> {
    let explicit = source
        .explicit()
        .and_then(|any| any.downcast::<Explicit>().ok());
    explicit
        .map(|model| flatten(&model, &source.layout().integers))
        .transpose()
}

/// The ranges that the rows imply, or `None` if they leave no point.
pub(super) fn implied_ranges(graph: &Factorable) -> Option<Vec<Interval>> {
    let mut ranges = graph.ranges.clone();
    let rules = (graph, &Network::new(graph));
    Propagator::default()
        .propagate(rules, &mut ranges, 0..graph.columns(), f64::INFINITY)
        .then_some(ranges)
}

/// What keeps a model from being proved convex, in the user's names.
pub(crate) fn obstacle_to_convexity(source: &dyn Source) -> Result<Option<String>, Error> {
    let layout = source.layout();
    if let Some(&variable) = layout.integers.first() {
        return Ok(Some(format!(
            "the integer `{}`",
            layout.variable_name(variable)
        )));
    }
    let Some(graph) = factorable(source)? else {
        return Ok(Some("a closure".into()));
    };
    let ranges = implied_ranges(&graph).unwrap_or_else(|| graph.ranges.clone());
    Ok(Convexity::new(&graph, &ranges)
        .first_obstacle()
        .map(|obstacle| match obstacle {
            Obstacle::Objective => "the objective".into(),
            Obstacle::Row(row) => format!("`{}`", layout.row_name(row)),
        }))
}
