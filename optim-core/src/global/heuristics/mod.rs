//! Searches for good feasible points. They prove nothing, and the incumbent checks all that they find.

mod diving;
mod multistart;
mod neighbourhood;
mod pump;

use super::bounding::{Bounder, Context, State};
use super::incumbent::Incumbent;
use super::intervals::Interval;
use super::relaxation::Formulation;
use super::tree::Pseudocosts;
use crate::Error;
use crate::linalg::vector::SplitMix64;
use crate::methods::{InteriorPoint, Sqp};
use crate::run::Start;
use crate::thresholds::plan::SMALL;
use rustc_hash::FxHashMap;
use std::hash::BuildHasher;
use std::time::Instant;

/// The share of the local solves that are by SQP, and that stay near their start by either method.
const SHARE_OF_SQP: f64 = 0.2;
const SHARE_NEAR: f64 = 0.6;
/// An interior-point method that is to stay near its start begins with this barrier and this push.
const NEAR: f64 = 1e-3;

pub(super) struct Scout<'s> {
    pub incumbent: Incumbent<'s>,
    bounder: Bounder,
    random: SplitMix64,
    /// By the hash of the integers' values: how often they have been completed.
    completed: FxHashMap<u64, usize>,
    turn: usize,
    /// The share of the integers that a neighbourhood leaves free.
    freedom: f64,
}

/// What the heuristics may look at.
#[derive(Clone, Copy)]
pub(super) struct Terrain<'a> {
    pub form: &'a Formulation,
    pub root: &'a State,
    pub pseudocosts: &'a Pseudocosts,
    pub deadline: Option<Instant>,
}

impl<'s> Scout<'s> {
    pub fn new(incumbent: Incumbent<'s>) -> Self {
        Self {
            incumbent,
            bounder: Bounder::default(),
            random: SplitMix64(0),
            completed: FxHashMap::default(),
            turn: 0,
            freedom: neighbourhood::FIRST_FREEDOM,
        }
    }

    pub fn work(&self) -> usize {
        self.bounder.work() + self.incumbent.local.work()
    }

    fn context<'a>(&self, terrain: Terrain<'a>) -> Context<'a> {
        Context {
            form: terrain.form,
            cutoff: self.incumbent.cutoff(),
            deadline: terrain.deadline,
        }
    }

    /// Runs the heuristic whose turn it is, from a box of the tree.
    pub fn take_turn(&mut self, terrain: Terrain<'_>, state: &State) -> Result<(), Error> {
        let graph = &terrain.form.graph;
        self.turn += 1;
        self.bounder.other_work += 1000 + 10 * graph.columns();
        let has_best = self.incumbent.best.is_some();
        if !graph.is_integer[..graph.variables].contains(&true) {
            return match self.turn % 3 {
                1 => self.complete(terrain, &state.ranges, &state.vertex.x),
                2 if has_best => self.hop(terrain),
                _ => self.sample(terrain),
            };
        }
        match self.turn % 6 {
            1 => self.complete(terrain, &state.ranges, &state.vertex.x),
            2 => self.dive(terrain, state),
            4 if !graph.is_linear() && (!has_best || self.turn % 18 == 4) => {
                self.dive_locally(terrain)
            }
            _ if has_best => self.search_neighbourhood(terrain, state),
            3 => self.pump(terrain, state),
            _ => self.dive(terrain, state),
        }
    }

    /// Tries the point of a relaxation as it is, and otherwise as a start.
    pub fn try_leaf(&mut self, terrain: Terrain<'_>, state: &State) -> Result<(), Error> {
        self.incumbent
            .offer(Start::new(terrain.form.variables_at(&state.vertex.x), None))?;
        if state.bound < self.incumbent.cutoff() {
            self.complete(terrain, &terrain.root.ranges, &state.vertex.x)?;
        }
        Ok(())
    }

    /// Rounds the integers of a point, and solves for the rest within a box.
    pub fn complete(
        &mut self,
        terrain: Terrain<'_>,
        ranges: &[Interval],
        x: &[f64],
    ) -> Result<(), Error> {
        let form = terrain.form;
        let n = form.graph.variables;
        // Without the cutoff, the box has room for the method to move.
        let Some(ranges) = self.rounded(
            Context {
                cutoff: f64::INFINITY,
                ..self.context(terrain)
            },
            ranges,
            x,
        ) else {
            return Ok(());
        };
        let inside: Vec<f64> = ranges
            .iter()
            .zip(x)
            .map(|(range, &x)| range.nearest(x))
            .collect();
        let start = Start::new(form.variables_at(&inside), None);
        if form.graph.objective.range(&ranges).lo >= self.incumbent.cutoff() {
            return Ok(());
        }
        let is_free =
            |j: usize| !ranges[j].is_point() && form.defined.is_none_or(|own| own.variable != j);
        if !(0..n).any(is_free) {
            return self.incumbent.offer(start);
        }
        let whole: Vec<u64> = (0..n)
            .filter(|&j| form.graph.is_integer[j])
            .map(|j| start.x[j].to_bits())
            .collect();
        let count = self
            .completed
            .entry(rustc_hash::FxBuildHasher.hash_one(&whole))
            .or_default();
        *count += 1;
        // The same integers again can only lead to another local optimum.
        if whole.is_empty() || count.is_power_of_two() {
            self.descend(form, &ranges, start)?
                .map(|end| self.incumbent.offer(end))
                .transpose()?;
        }
        Ok(())
    }

    /// A local solve, by a method drawn at random since each has its own basins.
    fn descend(
        &mut self,
        form: &Formulation,
        ranges: &[Interval],
        mut start: Start,
    ) -> Result<Option<Start>, Error> {
        let graph = &form.graph;
        let mut ranges = ranges[..graph.variables].to_vec();
        if let Some(defined) = form.defined {
            ranges[defined.variable] = graph.ranges[defined.variable];
        }
        let draw = self.random.uniform();
        if draw < SHARE_OF_SQP && graph.variables + graph.rows.len() <= SMALL {
            return self.incumbent.descend(&ranges, start, &Sqp::default());
        }
        if draw < SHARE_NEAR {
            start.barrier.mu = Some(NEAR);
            start.barrier.cold_push = NEAR;
        }
        self.incumbent
            .descend(&ranges, start, &InteriorPoint::default())
    }
}
