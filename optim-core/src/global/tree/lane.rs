//! One thread's share of a round: the best of its nodes first, with plunges for whole points.

use super::candidates::{self, Candidate};
use super::node::{Node, Origin};
use super::pseudocosts::{Observation, Pseudocosts};
use crate::global::bounding::{Bounder, Context, Effort, State};
use crate::global::intervals::Interval;
use crate::global::relaxation::Lp;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// The cuts of a node: few while integers are fractional, more once they are whole, and many where
/// branching cannot help.
const FRACTIONAL: Effort = Effort {
    rounds: 2,
    stalls: 1,
    progress: 0.1,
    iterations: usize::MAX,
};
const WHOLE: Effort = Effort {
    rounds: 6,
    ..FRACTIONAL
};
const ONLY_CUTS: Effort = Effort {
    rounds: 20,
    stalls: 5,
    progress: 0.01,
    ..FRACTIONAL
};
/// An LP is solved again if its point lies outside a range by this share of it, or of a fixed value.
const OUTSIDE: f64 = 0.01;
const FIXED: f64 = 1e-6;
/// A plunge goes on within this share of the gap, until it has turned back this often.
const PLUNGE_REACH: f64 = 0.4;
const MOST_BACKTRACKS: usize = 8;
/// It rounds up unless that is this many times further, since opening things keeps a model feasible.
const UPWARD_BIAS: f64 = 2.0;
/// How often a node is solved again, after its box has shrunk or while only cuts can help.
const MOST_PASSES: usize = 4;

/// What a round found besides open nodes.
#[derive(Default)]
pub(in crate::global) struct Harvest {
    /// Boxes whose relaxations' points look feasible.
    pub leaves: Vec<Arc<State>>,
    /// Others whose points are whole, and may be good starts.
    pub leads: Vec<Arc<State>>,
    /// Boxes that could be neither closed nor split.
    pub kept: Vec<Arc<State>>,
}

pub(super) struct Lane {
    pub bounder: Bounder,
    pub pseudocosts: Pseudocosts,
    pub observations: Vec<Observation>,
    /// The work that went into trials of branchings.
    pub trial_work: usize,
    pub nodes: usize,
    pub open: BinaryHeap<Node>,
    /// The plunge in hand, its next node last, and how often it has had to turn back.
    pub plunge: Vec<Node>,
    backtracks: usize,
    pub harvest: Harvest,
}

/// What a lane may spend in a round.
#[derive(Clone, Copy, Default)]
pub(in crate::global) struct Allowance {
    pub work: usize,
    pub nodes: usize,
}

impl Lane {
    pub fn new(pseudocosts: Pseudocosts) -> Self {
        Self {
            bounder: Bounder::default(),
            pseudocosts,
            observations: Vec::new(),
            trial_work: 0,
            nodes: 0,
            open: BinaryHeap::new(),
            plunge: Vec::new(),
            backtracks: 0,
            harvest: Harvest::default(),
        }
    }

    /// `floor` is the least bound in the whole tree. A leaf ends the round, as it may lower the cutoff.
    pub fn explore(&mut self, context: Context<'_>, floor: f64, allowance: Allowance) {
        let [last_work, last_node] = [
            self.bounder.work() + allowance.work,
            self.nodes + allowance.nodes,
        ];
        while self.bounder.work() < last_work
            && self.nodes < last_node
            && self.harvest.leaves.is_empty()
            && !context.is_late()
        {
            let Some(node) = self.next(context, floor) else {
                return;
            };
            if node.bound < context.cutoff {
                self.nodes += 1;
                let depth = self.plunge.len();
                self.process(context, node);
                self.backtracks += usize::from(self.plunge.len() == depth);
            }
        }
    }

    fn next(&mut self, context: Context<'_>, floor: f64) -> Option<Node> {
        let is_promising = |node: &Node| {
            context.cutoff.is_infinite()
                || node.bound <= floor + PLUNGE_REACH * (context.cutoff - floor)
        };
        if self.plunge.last().is_some_and(is_promising) && self.backtracks <= MOST_BACKTRACKS {
            return self.plunge.pop();
        }
        self.backtracks = 0;
        self.open.extend(self.plunge.drain(..));
        self.open.pop()
    }

    /// The ways to split a box that has just been relaxed. `None` if it closes after all.
    fn candidates(
        &mut self,
        context: Context<'_>,
        state: &mut State,
        is_revisited: bool,
    ) -> Option<Vec<Candidate>> {
        let form = context.form;
        let find = |state: &State, lp: &Lp, is_last_resort: bool| match state.is_whole(form) {
            true => candidates::spatial(context, state, lp, is_last_resort),
            false => candidates::fractional(form, state),
        };
        for _ in 0..MOST_PASSES {
            self.bounder.reduce(context, state).then_some(())?;
            let is_inside = |(range, &x): (&Interval, &f64)| {
                (range.nearest(x) - x).abs() <= OUTSIDE * range.width() + FIXED * x.abs().max(1.0)
            };
            let is_current = state.ranges.iter().zip(&state.vertex.x).all(is_inside);
            let found = find(state, &self.bounder.lp, false);
            let effort = match (found.is_empty(), is_current) {
                (false, true) => return Some(found),
                (true, true) if self.bounder.is_exhausted => break,
                (true, _) => ONLY_CUTS,
                (false, false) if state.is_whole(form) => WHOLE,
                (false, false) => FRACTIONAL,
            };
            self.bounder.relax(context, state, effort).then_some(())?;
        }
        let mut found = find(state, &self.bounder.lp, is_revisited);
        if found.is_empty() && is_revisited {
            found.extend(candidates::widest(form, state));
        }
        Some(found)
    }

    fn process(&mut self, context: Context<'_>, node: Node) -> Option<()> {
        let form = context.form;
        let mut state = Arc::unwrap_or_clone(node.state);
        let before = std::mem::replace(&mut state.bound, node.bound);
        let part = match node.origin {
            Origin::Part(candidate, is_up) => {
                Some((candidate.column, candidate.parts[usize::from(is_up)]))
            }
            Origin::Root | Origin::Revisited => None,
        };
        let effort = if state.is_whole(form) {
            WHOLE
        } else {
            FRACTIONAL
        };
        let is_open = self
            .bounder
            .narrow(context, &mut state.ranges, part.as_slice())
            && self.bounder.relax(context, &mut state, effort);
        if let Origin::Part(candidate, is_up) = node.origin {
            self.observe(
                context,
                candidate,
                is_up,
                [before, if is_open { state.bound } else { f64::INFINITY }],
            );
        }
        is_open.then_some(())?;

        let is_revisited = matches!(node.origin, Origin::Revisited);
        let candidates = self.candidates(context, &mut state, is_revisited)?;
        state.vertex.drop_idle_cuts(1);
        state.vertex.drop_redundant_rows(&state.ranges);
        self.bounder.other_work += 500 + 15 * state.ranges.len();
        let split = self.choose(context, &state, candidates);

        let state = Arc::new(state);
        let child = |origin: Origin, bound: f64| Node {
            state: state.clone(),
            origin,
            bound,
            depth: node.depth + 1,
        };
        match split {
            None if is_revisited => self.harvest.kept.push(state),
            None => {
                self.open.push(child(Origin::Revisited, state.bound));
                self.harvest.leaves.push(state);
            }
            Some((candidate, bounds)) => {
                let is_up_first = candidate.units[1] < UPWARD_BIAS * candidate.units[0];
                let children = [!is_up_first, is_up_first]
                    .map(|is_up| child(Origin::Part(candidate, is_up), bounds[usize::from(is_up)]));
                let children = children
                    .into_iter()
                    .filter(|own| own.bound < context.cutoff);
                if candidate.is_integral {
                    self.plunge.extend(children);
                } else {
                    self.open.extend(children);
                    self.harvest.leads.push(state.clone());
                }
            }
        }
        Some(())
    }
}
