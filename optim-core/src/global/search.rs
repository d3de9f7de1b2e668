//! Spatial branch and bound (Belotti et al., 2009; Vigerske and Gleixner, 2018): the work at the root,
//! and then rounds of the tree beside the heuristics.

use super::bounding::{Bounder, Context, Effort, State};
use super::heuristics::{Scout, Terrain};
use super::intervals::Interval;
use super::progress::{Progress, Standing};
use super::relaxation::{Formulation, Separation, Vertex, integer_cuts};
use super::tightening::{probe, tighten_coefficients};
use super::tree::{Allowance, Harvest, Pseudocosts, Tree};
use crate::limits::{MAX_TREE_BYTES, require_memory};
use crate::run::Start;
use crate::{Error, ErrorKind, deadline};
use std::sync::Arc;
use std::time::Instant;

/// The heuristics' share of the work, which falls to half over this much work without a better point.
const SCOUTING: f64 = 0.4;
const FRUITLESS: f64 = 2e8;

const ROOT_EFFORT: Effort = Effort {
    rounds: 60,
    stalls: 4,
    progress: 0.005,
    iterations: usize::MAX,
};
/// The root is tightened again while its ranges shrink by this share on average, within this work.
const SHRINKING: f64 = 0.05;
const MOST_TIGHTENING: usize = 40_000_000;
/// Rounds of cuts from integrality end after this many, or after this many that gain little.
const MOST_CUT_ROUNDS: usize = 15;
const MOST_CUT_STALLS: usize = 2;
/// A round is this share of the work so far, between the least that repays a thread and a few
/// milliseconds' worth.
const ROUND_SHARE: usize = 16;
const THREADED_ROUND: usize = 150_000;
const LONGEST_ROUND: usize = 3_000_000;
/// Once no proof can come, the search for better points goes on for as long again, and this much work.
const LAST_EFFORT: usize = 100_000_000;
/// A search whose bound is still infinite after this much work is taken to have no proof either.
const WITHOUT_BOUND: usize = 200_000_000;
/// The system is asked for room each time that the open nodes have grown by this many bytes.
const MEMORY_STEP: usize = 1 << 26;

pub(super) struct Search<'a, 's> {
    pub form: Formulation,
    pub scout: &'a mut Scout<'s>,
    pub progress: &'a mut Progress<'s>,
    pub deadline: Option<Instant>,
    /// What has been proved so far, and the nodes that it took.
    pub standing: &'a mut Standing,
    pub bounder: Bounder,
}

/// Why a search that no limit stopped has no proof.
pub(super) struct Unproved {
    /// A box that could not be closed.
    pub ranges: Vec<Interval>,
}

impl Search<'_, '_> {
    fn context(&self) -> Context<'_> {
        Context {
            form: &self.form,
            cutoff: self.scout.incumbent.cutoff(),
            deadline: self.deadline,
        }
    }

    /// Notes a bound on all that is below the cutoff.
    fn report(&mut self, bound: f64) -> Result<(), Error> {
        let incumbent = &self.scout.incumbent;
        let proved = incumbent.gap.raised(bound.min(incumbent.cutoff()));
        self.standing.bound = self.standing.bound.max(proved).min(incumbent.value());
        self.progress.show(incumbent, *self.standing)?;
        let settings = self.progress.settings;
        match (settings.max_time, settings.max_iterations) {
            _ if bound >= incumbent.cutoff() => Ok(()),
            (Some(limit), _) if deadline::has_passed(self.deadline) => {
                Err(deadline::out_of_time(limit))
            }
            (_, Some(limit)) if self.standing.nodes >= limit => Err(Error::new(
                ErrorKind::Limit,
                format!("the limit of {limit} nodes was reached"),
            )),
            _ => Ok(()),
        }
    }

    /// `near` is a point of the model whose tangents are worth having.
    ///
    /// # Errors
    /// At a limit, or if the user's code fails.
    pub fn run(&mut self, near: &[f64]) -> Result<Option<Unproved>, Error> {
        self.standing.nodes = 1;
        let unproved = match self.root(near)? {
            Some(root) => self.branch(root)?,
            None => None,
        };
        if unproved.is_none() {
            self.standing.open = 0;
            self.report(f64::INFINITY)?;
        }
        Ok(unproved)
    }

    /// `None` if the root closes the gap.
    fn root(&mut self, near: &[f64]) -> Result<Option<State>, Error> {
        let mut bounder = std::mem::take(&mut self.bounder);
        let Some(mut state) = self.first_relaxation(&mut bounder, near) else {
            return Ok(None);
        };
        let pseudocosts = Pseudocosts::new(state.ranges.len());
        let mut tightening = MOST_TIGHTENING;
        for pass in 0.. {
            self.report(state.bound)?;
            let before = (state.ranges.clone(), self.scout.incumbent.cutoff());
            let terrain = Terrain {
                form: &self.form,
                root: &state,
                pseudocosts: &pseudocosts,
                deadline: self.deadline,
            };
            if pass < 2 {
                self.scout.take_turn(terrain, &state)?;
            }
            if pass == 0 && !state.is_whole(&self.form) {
                self.scout.take_turn(terrain, &state)?;
            }
            let work = bounder.work();
            let context = self.context();
            let is_open = state.bound < context.cutoff
                && bounder.reduce(context, &mut state)
                && bounder.narrow(context, &mut state.ranges, &[])
                && bounder.optimise_ranges(context, &mut state, tightening / 2)
                && bounder.relax(context, &mut state, ROOT_EFFORT);
            if !is_open {
                return Ok(None);
            }
            state.vertex.drop_idle_cuts(1);
            tightening = tightening.saturating_sub(bounder.work() - work);
            let columns = self.form.nonconvex_arguments(&state.ranges);
            let kept = |&j: &usize| (state.ranges[j].width() / before.0[j].width()).min(1.0);
            if tightening == 0
                || columns.iter().map(kept).sum::<f64>() >= (1.0 - SHRINKING) * columns.len() as f64
            {
                break;
            }
        }
        let is_open = self.cut(&mut bounder, &mut state);
        self.form.root.clone_from(&state.ranges);
        self.bounder = bounder;
        Ok(is_open.then_some(state))
    }

    fn first_relaxation(&mut self, bounder: &mut Bounder, near: &[f64]) -> Option<State> {
        let cutoff = self.scout.incumbent.cutoff();
        let form = &self.form;
        let mut ranges = form.root.clone();
        let is_consistent = form.graph.rows.iter().all(|row| !row.limits.is_empty());
        (is_consistent
            && bounder.propagator.propagate(
                form.rules(),
                &mut ranges,
                0..form.graph.columns(),
                cutoff,
            ))
        .then_some(())?;
        let implied = probe(form.rules(), &mut bounder.propagator, &mut ranges, cutoff)?;
        self.form.pool.extend(implied.into_iter().map(Arc::new));

        let form = &self.form;
        let rows = form.rows.iter().map(|row| {
            tighten_coefficients(&form.graph, row, &ranges).unwrap_or_else(|| row.clone())
        });
        let x = form
            .graph
            .extended(near)
            .into_iter()
            .map(|value| if value.is_finite() { value } else { 0.0 });
        let mut vertex = Vertex::new(rows, x.collect());
        bounder.lp.set_scales(form, &ranges, &vertex.x);
        vertex.add_cuts(Separation::new(form, &ranges, &vertex.x, &bounder.lp.scales).tangents());
        let mut state = State {
            ranges,
            vertex,
            bound: f64::NEG_INFINITY,
        };
        bounder
            .relax(self.context(), &mut state, ROOT_EFFORT)
            .then_some(state)
    }

    /// Adds rounds of cuts from integrality. Those that still bind at the end go to the pool.
    fn cut(&mut self, bounder: &mut Bounder, state: &mut State) -> bool {
        let context = self.context();
        let mut found = Vec::new();
        let mut stalls = 0;
        let last_work = bounder.work() + MOST_TIGHTENING;
        for _ in 0..MOST_CUT_ROUNDS {
            // The tableau must be that of the present rows.
            if !bounder.relax(
                context,
                state,
                Effort {
                    rounds: 0,
                    ..ROOT_EFFORT
                },
            ) {
                return false;
            }
            if state.is_whole(&self.form)
                || !bounder.lp.is_optimal
                || stalls > MOST_CUT_STALLS
                || bounder.work() > last_work
                || context.is_late()
            {
                break;
            }
            let before = state.bound;
            let (cuts, work) =
                integer_cuts(&self.form, &mut bounder.lp, &state.vertex, &state.ranges);
            bounder.other_work += work;
            found.extend_from_slice(&cuts);
            state.vertex.add_cuts(cuts);
            if !bounder.relax(
                context,
                state,
                Effort {
                    rounds: 5,
                    stalls: 1,
                    ..ROOT_EFFORT
                },
            ) {
                return false;
            }
            stalls += usize::from(
                state.bound - before <= 2.0 * ROOT_EFFORT.progress * context.gap(before),
            );
            state.vertex.drop_idle_cuts(1);
        }
        found.retain(|cut| Arc::strong_count(cut) > 1);
        self.form.pool.extend(found);
        true
    }

    fn branch(&mut self, root: State) -> Result<Option<Unproved>, Error> {
        let mut tree = Tree::new(root.clone(), Pseudocosts::new(root.ranges.len()));
        let mut lead = Arc::new(root.clone());
        let mut stuck: Option<Arc<State>> = None;
        let mut hopeless_since = None;
        let mut granted = 0;
        let scouted = self.scout.work();
        // The work of the heuristics when they last found a better point.
        let mut last_success = scouted;
        loop {
            let cutoff = self.scout.incumbent.cutoff();
            let bound = tree.floor().min(tree.kept);
            (self.standing.nodes, self.standing.open) = (tree.nodes().max(1), tree.open_nodes());
            self.report(bound)?;
            if bound >= cutoff {
                return Ok(None);
            }
            let scouting = self.scout.work() - scouted;
            let work = self.bounder.work() + tree.work() + scouting;
            if tree.kept < cutoff || (bound == f64::NEG_INFINITY && work > WITHOUT_BOUND) {
                if work > 2 * *hopeless_since.get_or_insert(work) + LAST_EFFORT {
                    let worst = stuck.or_else(|| tree.best_box()).unwrap_or(lead);
                    return Ok(Some(Unproved {
                        ranges: worst.ranges.clone(),
                    }));
                }
            } else {
                hopeless_since = None;
            }
            check_memory(tree.bytes, &mut granted)?;

            let round = (work / ROUND_SHARE).clamp(1, LONGEST_ROUND);
            let left = self
                .progress
                .settings
                .max_iterations
                .unwrap_or(usize::MAX / 2)
                .saturating_sub(tree.nodes());
            let second = if round >= THREADED_ROUND && tree.open_nodes() > 1 {
                left / 2
            } else {
                0
            };
            let allowances = [left - second, second].map(|nodes| Allowance { work: round, nodes });
            let is_idle = tree.floor() >= cutoff;
            let fruitless = (self.scout.work() - last_success) as f64;
            let share = SCOUTING / (1.0 + fruitless / FRUITLESS).min(2.0);
            let is_due = is_idle || (scouting as f64) < share * work as f64;
            let pseudocosts = if is_due {
                tree.pseudocosts().clone()
            } else {
                Pseudocosts::default()
            };
            let terrain = Terrain {
                form: &self.form,
                root: &root,
                pseudocosts: &pseudocosts,
                deadline: self.deadline,
            };
            let context = Context {
                form: &self.form,
                cutoff,
                deadline: self.deadline,
            };
            let mut outcome = Ok(());
            let harvest = tree.round(context, allowances, || {
                let before = self.scout.work();
                while is_due
                    && outcome.is_ok()
                    && self.scout.work() - before < round.div_ceil(2)
                    && !context.is_late()
                {
                    outcome = self.scout.take_turn(terrain, &lead);
                }
                self.scout.work() - before
            });
            outcome?;

            let Harvest {
                leaves,
                leads,
                kept,
            } = harvest;
            leaves
                .iter()
                .try_for_each(|leaf| self.scout.try_leaf(terrain, leaf))?;
            for state in kept {
                // A box of one point is settled by its value.
                let is_point = (0..self.form.graph.variables).all(|j| state.ranges[j].is_point());
                if is_point {
                    self.scout
                        .incumbent
                        .offer(Start::new(self.form.variables_at(&state.vertex.x), None))?;
                }
                let is_settled = is_point
                    && !self.scout.incumbent.local.is_promising(
                        &state.vertex.x[..self.form.graph.variables],
                        self.scout.incumbent.cutoff(),
                    )?;
                if !is_settled && state.bound < tree.kept {
                    tree.kept = state.bound;
                    stuck = Some(state);
                }
            }
            if !self.form.integers.is_empty()
                && (scouting as f64) < 1.5 * share * work as f64
                && let Some(lead) = leads.first()
            {
                self.scout.complete(terrain, &root.ranges, &lead.vertex.x)?;
            }
            lead = leads
                .into_iter()
                .last()
                .filter(|_| self.form.integers.is_empty())
                .or_else(|| tree.best_box())
                .unwrap_or(lead);
            if self.scout.incumbent.cutoff() < cutoff {
                last_success = self.scout.work();
                tree.prune(self.scout.incumbent.cutoff());
            }
        }
    }
}

/// `granted` is what the system has been seen to have room for.
fn check_memory(bytes: usize, granted: &mut usize) -> Result<(), Error> {
    let mut has_room = bytes <= MAX_TREE_BYTES;
    if has_room && bytes > *granted + MEMORY_STEP {
        *granted = bytes;
        has_room = require_memory(4 * MEMORY_STEP).is_ok();
    }
    match has_room {
        true => Ok(()),
        false => Err(Error::new(
            ErrorKind::Limit,
            format!(
                "the open nodes reached the limit on memory, at {} MiB",
                bytes >> 20
            ),
        )),
    }
}
