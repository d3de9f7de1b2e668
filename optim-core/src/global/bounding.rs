//! The bound of one box: propagation, and an LP that gains cuts for as long as they help.

use super::graph::Column;
use super::intervals::Interval;
use super::relaxation::{Formulation, Lp, Separation, Vertex};
use super::tightening::{Propagator, rounded_inward};
use crate::linalg::simplex::Limits;
use std::time::Instant;

/// Slack cuts are dropped after this many rounds, and no round begins after this much work.
const ROUNDS_PER_PURGE: usize = 4;
const MOST_WORK: usize = 20_000_000;
/// A column is whole within this distance, for the choice of what to branch on.
pub(super) const WHOLE: f64 = 1e-6;
/// The iterations of one LP, besides some for each of its rows and columns.
const ITERATIONS: usize = 200;
const ITERATIONS_PER_LINE: usize = 5;
/// Without a cutoff, the gap is taken to be this share of the bound.
const ASSUMED_GAP: f64 = 0.05;

/// What stays the same while nodes are worked on.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub form: &'a Formulation,
    /// Points that are no better than this are of no interest.
    pub cutoff: f64,
    pub deadline: Option<Instant>,
}

impl Context<'_> {
    /// What is left to close above a bound.
    pub fn gap(&self, bound: f64) -> f64 {
        let gap = if self.cutoff.is_finite() {
            self.cutoff - bound
        } else {
            ASSUMED_GAP * bound.abs()
        };
        if gap.is_normal() { gap } else { 1.0 }
    }

    pub fn limits(&self, state: &State) -> Limits {
        let iterations =
            ITERATIONS + ITERATIONS_PER_LINE * (state.ranges.len() + state.vertex.rows.len());
        Limits {
            iterations,
            cutoff: self.cutoff,
            deadline: self.deadline,
        }
    }

    pub fn is_late(&self) -> bool {
        crate::deadline::has_passed(self.deadline)
    }
}

/// A box, and its relaxation.
#[derive(Clone)]
pub(super) struct State {
    pub ranges: Vec<Interval>,
    pub vertex: Vertex,
    /// No point in the box that is below the cutoff is below this.
    pub bound: f64,
}

impl State {
    pub fn fractional<'a>(&'a self, form: &'a Formulation) -> impl Iterator<Item = Column> + 'a {
        let x = &self.vertex.x;
        form.integers
            .iter()
            .copied()
            .filter(|&j| (x[j] - x[j].round()).abs() > WHOLE)
    }

    pub fn is_whole(&self, form: &Formulation) -> bool {
        self.fractional(form).next().is_none()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.ranges[..]) + self.vertex.bytes()
    }
}

/// How long cuts are added.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub rounds: usize,
    /// It ends after this many rounds that each closed less than this share of the gap.
    pub stalls: usize,
    pub progress: f64,
    pub iterations: usize,
}

#[derive(Default)]
pub(super) struct Bounder {
    pub lp: Lp,
    pub propagator: Propagator,
    pub other_work: usize,
    /// Whether the latest relaxation ended for want of cuts.
    pub is_exhausted: bool,
}

/// Each step returns whether the box may still hold a point below the cutoff.
impl Bounder {
    /// About the operations so far. Effort is shared out by this and never by the clock, so that a
    /// search repeats.
    pub fn work(&self) -> usize {
        self.lp.work() + self.propagator.work + self.other_work
    }

    /// Cuts some columns' ranges down, and propagates.
    pub fn narrow(
        &mut self,
        context: Context<'_>,
        ranges: &mut [Interval],
        changes: &[(Column, Interval)],
    ) -> bool {
        let graph = &context.form.graph;
        for &(column, range) in changes {
            let own = ranges[column].meet(range);
            let own = if graph.is_integer[column] {
                rounded_inward(own)
            } else {
                own
            };
            if own.is_empty() {
                return false;
            }
            ranges[column] = own;
        }
        self.propagator.propagate(
            context.form.rules(),
            ranges,
            changes.iter().map(|change| change.0),
            context.cutoff,
        )
    }

    pub fn relax(&mut self, context: Context<'_>, state: &mut State, effort: Effort) -> bool {
        let form = context.form;
        let objective = &form.graph.objective;
        state.bound = state.bound.max(objective.range(&state.ranges).lo);
        let mut latest = f64::NEG_INFINITY;
        let mut stalls = 0;
        self.is_exhausted = false;
        let last_work = self.work() + MOST_WORK;
        for round in 0.. {
            let usual = context.limits(state);
            let limits = Limits {
                iterations: usual.iterations.min(effort.iterations),
                ..usual
            };
            let bound = self
                .lp
                .minimize(form, objective, &mut state.vertex, &state.ranges, limits);
            state.bound = state.bound.max(bound);
            if bound.is_finite() && bound - latest < effort.progress * context.gap(bound) {
                stalls += 1;
            }
            latest = bound;
            if state.bound >= context.cutoff
                || round == effort.rounds
                || stalls >= effort.stalls
                || self.work() > last_work
                || context.is_late()
            {
                break;
            }
            let mut separation =
                Separation::new(form, &state.ranges, &state.vertex.x, &self.lp.scales);
            separation.separate_terms();
            separation.separate_products();
            self.other_work += separation.work;
            let cuts = separation.finish();
            if cuts.is_empty() {
                self.is_exhausted = true;
                break;
            }
            if round % ROUNDS_PER_PURGE == ROUNDS_PER_PURGE - 1 {
                state.vertex.drop_idle_cuts(1);
            }
            state.vertex.add_cuts(cuts);
        }
        state.bound < context.cutoff
    }

    /// Shrinks the box by the latest LP's reduced costs.
    pub fn reduce(&mut self, context: Context<'_>, state: &mut State) -> bool {
        let changes = self
            .lp
            .reduce(&context.form.graph.objective, &state.ranges, context.cutoff);
        changes.is_empty() || self.narrow(context, &mut state.ranges, &changes)
    }

    /// Shrinks the ranges that nonconvex terms depend on, by LPs.
    pub fn optimise_ranges(
        &mut self,
        context: Context<'_>,
        state: &mut State,
        work: usize,
    ) -> bool {
        let columns = context.form.nonconvex_arguments(&state.ranges);
        if columns.is_empty() {
            return true;
        }
        let limits = context.limits(state);
        let changes = self.lp.optimise_ranges(
            context.form,
            (&state.vertex, &state.ranges),
            &columns,
            limits,
            work,
        );
        self.narrow(context, &mut state.ranges, &changes)
    }
}
