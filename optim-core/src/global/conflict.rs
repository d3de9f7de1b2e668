//! Which constraints a proof of infeasibility needs: a deletion filter (Chinneck and Dravnieks, 1991)
//! that drops many at a time.

use super::bounding::{Context, State};
use super::graph::{Affine, Factorable};
use super::intervals::Interval;
use super::relaxation::{Formulation, Vertex};
use super::tightening::Propagator;
use super::tree::{Pseudocosts, Tree};
use crate::problem::Layout;
use crate::text::listed;
use crate::{Error, ErrorKind, deadline};
use std::time::Instant;

/// The work of one trial, and of all of them. Constraints that are left undecided stay in the list.
const TRIAL_WORK: usize = 5_000_000;
const MOST_WORK: usize = 200_000_000;

pub(super) fn infeasible(
    mut graph: Factorable,
    layout: &Layout,
    sizes: &[f64],
    deadline: Option<Instant>,
) -> Error {
    graph.objective = Affine::default();
    let mut needed: Vec<usize> = (0..graph.rows.len())
        .filter(|&row| graph.rows[row].limits != Interval::ENTIRE)
        .collect();
    let mut work = 0;
    let mut length = needed.len();
    while length > 1 {
        length = length.div_ceil(2);
        let mut first = 0;
        while first < needed.len() && work < MOST_WORK && !deadline::has_passed(deadline) {
            let dropped = first..needed.len().min(first + length);
            let mut trial = graph.clone();
            needed[dropped.clone()]
                .iter()
                .for_each(|&row| trial.rows[row].limits = Interval::ENTIRE);
            if is_infeasible(trial.clone(), sizes, deadline, &mut work) {
                graph = trial;
                needed.drain(dropped);
            } else {
                first = dropped.end;
            }
        }
    }
    let culprits: Vec<String> = needed.iter().map(|&row| layout.row_name(row)).collect();
    let quoted = listed(
        culprits.iter().map(|name| format!("`{name}`")),
        culprits.len(),
    );
    let conflict = match culprits.len() {
        0 => "the model's functions are undefined".into(),
        1 => format!("{quoted} cannot hold"),
        _ => format!("{quoted} cannot hold together"),
    };
    let whole = if layout.integers.is_empty() {
        ""
    } else {
        " with the integers whole"
    };
    let message = format!(
        "{conflict} within the bounds{whole}. This is proved, so no point satisfies the model"
    );
    Error::new(ErrorKind::Infeasible, message).blaming(culprits)
}

fn is_infeasible(
    graph: Factorable,
    sizes: &[f64],
    deadline: Option<Instant>,
    work: &mut usize,
) -> bool {
    let columns = graph.columns();
    let mut ranges = graph.ranges.clone();
    let form = Formulation::new(graph, &vec![None; columns], ranges.clone(), sizes);
    let mut propagator = Propagator::default();
    let is_consistent = form.graph.rows.iter().all(|row| !row.limits.is_empty());
    let is_open =
        is_consistent && propagator.propagate(form.rules(), &mut ranges, 0..columns, f64::INFINITY);
    *work += propagator.work + 500 * (columns + form.graph.rows.len());
    if !is_open {
        return true;
    }
    let root = State {
        ranges,
        vertex: Vertex::new(form.rows.clone(), vec![0.0; columns]),
        bound: f64::NEG_INFINITY,
    };
    let mut tree = Tree::new(root, Pseudocosts::new(columns)).without_trials();
    let harvest = tree.step(
        Context {
            form: &form,
            cutoff: f64::INFINITY,
            deadline,
        },
        TRIAL_WORK,
    );
    *work += tree.work();
    tree.open_nodes() == 0 && harvest.kept.is_empty()
}
