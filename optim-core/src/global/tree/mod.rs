//! The branch-and-bound tree, worked on in rounds.
//!
//! Each round deals the best nodes to two lanes, which see nothing of each other until it ends. What
//! they do depends on counts of work alone, so the search is the same on any number of threads.

mod branching;
mod candidates;
mod lane;
mod node;
mod pseudocosts;

pub(super) use lane::{Allowance, Harvest};
pub(super) use pseudocosts::Pseudocosts;

use super::bounding::{Context, State};
use lane::Lane;
use node::{Node, Origin};
use std::collections::BinaryHeap;
use std::sync::Arc;

/// The most nodes that each lane is dealt.
const HAND: usize = 12;

pub(super) struct Tree {
    open: BinaryHeap<Node>,
    /// About the memory that those hold.
    pub bytes: usize,
    lanes: [Lane; 2],
    /// The least bound of a box that was given up.
    pub kept: f64,
}

impl Tree {
    pub fn new(root: State, pseudocosts: Pseudocosts) -> Self {
        let root = Node {
            bound: root.bound,
            state: Arc::new(root),
            origin: Origin::Root,
            depth: 0,
        };
        Self {
            bytes: root.bytes(),
            open: [root].into(),
            lanes: [Lane::new(pseudocosts.clone()), Lane::new(pseudocosts)],
            kept: f64::INFINITY,
        }
    }

    /// For a short search, which has no time to try branchings.
    pub fn without_trials(mut self) -> Self {
        self.lanes[0].trial_work = usize::MAX / 2;
        self
    }

    /// The least bound of an open node.
    pub fn floor(&self) -> f64 {
        let plunges = self.lanes.iter().flat_map(|lane| &lane.plunge);
        self.open
            .peek()
            .into_iter()
            .chain(plunges)
            .map(|node| node.bound)
            .fold(f64::INFINITY, f64::min)
    }

    pub fn open_nodes(&self) -> usize {
        self.open.len()
            + self
                .lanes
                .iter()
                .map(|lane| lane.plunge.len())
                .sum::<usize>()
    }

    pub fn nodes(&self) -> usize {
        self.lanes.iter().map(|lane| lane.nodes).sum()
    }

    pub fn work(&self) -> usize {
        self.lanes.iter().map(|lane| lane.bounder.work()).sum()
    }

    pub fn pseudocosts(&self) -> &Pseudocosts {
        &self.lanes[0].pseudocosts
    }

    /// The box of the node with the least bound, or of its parent.
    pub fn best_box(&self) -> Option<Arc<State>> {
        let plunges = self.lanes.iter().flat_map(|lane| &lane.plunge);
        self.open
            .peek()
            .into_iter()
            .chain(plunges)
            .max()
            .map(|node| node.state.clone())
    }

    /// Frees the nodes that a lower cutoff has closed.
    pub fn prune(&mut self, cutoff: f64) {
        self.open.retain(|node| node.bound < cutoff);
        self.bytes = self.open.iter().map(Node::bytes).sum();
    }

    /// The second lane works on another thread, if it has an allowance. This thread runs `aside`, which
    /// returns its work, and gives what is left of the first allowance to the first lane.
    pub fn round(
        &mut self,
        context: Context<'_>,
        allowances: [Allowance; 2],
        aside: impl FnOnce() -> usize,
    ) -> Harvest {
        let floor = self.floor();
        let lanes = if allowances[1].nodes > 0 { 2 } else { 1 };
        for turn in (0..lanes * HAND).rev() {
            if let Some(node) = self.open.pop() {
                self.bytes -= node.bytes();
                self.lanes[turn % lanes].open.push(node);
            }
        }
        let [first, second] = &mut self.lanes;
        let own_share = || {
            let work = allowances[0].work.saturating_sub(aside());
            first.explore(
                context,
                floor,
                Allowance {
                    work,
                    ..allowances[0]
                },
            );
        };
        if lanes == 1 {
            own_share();
        } else {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| second.explore(context, floor, allowances[1]));
                own_share();
            });
        }

        first
            .observations
            .drain(..)
            .for_each(|seen| second.pseudocosts.note(seen));
        second
            .observations
            .drain(..)
            .for_each(|seen| first.pseudocosts.note(seen));
        if lanes == 1 {
            second.open.extend(second.plunge.drain(..));
        }
        let mut harvest = Harvest::default();
        for lane in &mut self.lanes {
            for node in lane.open.drain() {
                self.bytes += node.bytes();
                self.open.push(node);
            }
            harvest.leaves.append(&mut lane.harvest.leaves);
            harvest.leads.append(&mut lane.harvest.leads);
            harvest.kept.append(&mut lane.harvest.kept);
        }
        harvest
    }

    /// A round of the first lane alone.
    pub fn step(&mut self, context: Context<'_>, work: usize) -> Harvest {
        self.round(
            context,
            [
                Allowance {
                    work,
                    nodes: usize::MAX / 2,
                },
                Allowance::default(),
            ],
            || 0,
        )
    }
}
