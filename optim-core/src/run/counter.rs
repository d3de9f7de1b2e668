//! The counts of a solve, its limits, its best point, and its log and observer.

use super::log::{self, Line};
use super::{Iterate, Settings};
use crate::formula::Order;
use crate::linalg::vector::{SplitMix64, difference, largest};
use crate::problem::{Layout, Shape};
use crate::thresholds::run::MOST_TRACED;
use crate::{Best, Error, ErrorKind, Stats, deadline};
use std::sync::Arc;
use std::time::Instant;

/// What a comparison records of a run, and the noise that it adds.
#[derive(Default)]
pub(crate) struct Trace {
    /// What a value, a gradient and a Hessian cost, and the most that the run may spend.
    pub costs: [f64; 3],
    pub budget: f64,
    pub spent: f64,
    /// The cost so far and the best feasible objective, minimised, each time that it improved.
    pub improvements: Vec<(f64, f64)>,
    /// The start and then the iterates, as far as `MOST_TRACED` numbers allow.
    pub iterates: Vec<Vec<f64>>,
    /// For a search: the nodes so far, the best objective and the bound, both minimised.
    pub bounds: Vec<[f64; 3]>,
    /// The relative size of the noise on the objective, and its source.
    pub noise: Option<(f64, SplitMix64)>,
}

pub(crate) struct Counter<'s> {
    pub settings: &'s Settings<'s>,
    pub layout: Arc<Layout>,
    pub began: Instant,
    pub stats: Stats,
    /// Its objective is the minimised one.
    pub best: Option<Best>,
    /// The best point's violation of each row, and the largest of those over its tolerance.
    best_misses: Vec<f64>,
    best_overshoot: f64,
    /// By row: the violation at which a point ranks as feasible.
    tolerances: Vec<f64>,
    trace: Option<&'s mut Trace>,
    /// Set once the user's limits or observer have ended the solve.
    pub is_spent: bool,
    /// The latest iterate, and the latest multipliers that its method gave. Empty if there are
    /// none.
    pub iterate: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The point of the log's last line, and whether its columns have a heading yet.
    logged: Vec<f64>,
    has_columns: bool,
}

impl<'s> Counter<'s> {
    pub fn new(
        settings: &'s Settings<'s>,
        layout: Arc<Layout>,
        began: Instant,
        start: &[f64],
        mut trace: Option<&'s mut Trace>,
    ) -> Self {
        for trace in trace.iter_mut() {
            trace.iterates.push(start.to_vec());
        }
        Self {
            settings,
            layout,
            began,
            stats: Stats::default(),
            best: None,
            best_misses: Vec::new(),
            best_overshoot: f64::INFINITY,
            tolerances: Vec::new(),
            trace,
            is_spent: false,
            iterate: Vec::with_capacity(start.len()),
            multipliers: Vec::new(),
            logged: Vec::new(),
            has_columns: false,
        }
    }

    pub fn finish(&mut self) -> Stats {
        Stats {
            time: self.began.elapsed(),
            ..std::mem::take(&mut self.stats)
        }
    }

    /// Makes ready for another solve, whose counts add to these.
    pub fn forget_points(&mut self) {
        self.best = None;
        self.best_misses.clear();
        self.best_overshoot = f64::INFINITY;
        self.tolerances.clear();
        self.multipliers.clear();
        self.stats.methods.clear();
    }

    /// The best point, if it ranks as feasible.
    pub fn feasible_best(&self) -> Option<&Best> {
        self.best.as_ref().filter(|_| self.best_overshoot <= 1.0)
    }

    /// Lowers the rows' tolerances to these, and ranks the best point again.
    pub fn tighten(&mut self, tolerances: &[f64]) {
        let rows = self.tolerances.len().max(tolerances.len());
        self.tolerances.resize(rows, f64::INFINITY);
        for (own, &allowed) in self.tolerances.iter_mut().zip(tolerances) {
            *own = own.min(allowed);
        }
        if self.best.is_some() {
            let misses = self.best_misses.iter().zip(&self.tolerances);
            self.best_overshoot = misses
                .map(|(miss, allowed)| miss / allowed)
                .fold(0.0, f64::max);
        }
    }

    /// Takes in a point that the certificate found feasible.
    pub fn confirm(&mut self, x: &[f64], objective: f64, violation: f64) {
        if self.keep_if_best(x, objective, violation, 0.0) {
            self.best_misses.clear();
        }
    }

    /// Adds a line to the log, if there is one.
    pub fn say(&self, line: impl FnOnce() -> String) {
        if self.settings.log {
            log::write(line());
        }
    }

    /// Notes that a method starts from `x`, and why.
    pub fn begin(&mut self, method: String, reason: &str, x: &[f64]) {
        self.say(|| format!("\n{method} starts, {reason}."));
        if self.stats.methods.last() != Some(&method) {
            self.stats.methods.push(method);
        }
        self.multipliers.clear();
        self.has_columns = false;
        if self.settings.log {
            x.clone_into(&mut self.logged);
        }
    }

    pub(super) fn is_watched(&self) -> bool {
        self.settings.log || self.settings.observer.is_some()
    }

    fn spend(&mut self, kind: ErrorKind, message: String) -> Error {
        self.is_spent = true;
        Error::new(kind, message)
    }

    /// Notes when an evaluation was refused for want of a budget.
    pub(super) fn heed<T>(&mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        outcome.inspect_err(|error| self.is_spent |= error.kind() == ErrorKind::Limit)
    }

    /// Fails if a step may have been broken off.
    pub fn check_deadline(&mut self) -> Result<(), Error> {
        deadline::check().inspect_err(|_| self.is_spent = true)
    }

    pub(super) fn check_time(&mut self) -> Result<(), Error> {
        match self.settings.max_time {
            _ if self.best.is_none() => Ok(()),
            Some(limit) if self.began.elapsed() >= limit => {
                self.is_spent = true;
                Err(deadline::out_of_time(limit))
            }
            _ => self.check_deadline(),
        }
    }

    /// Counts a method's evaluation of this order, or refuses it.
    pub(super) fn count(&mut self, order: Order) -> Result<(), Error> {
        self.check_time()?;
        if order == Order::Value
            && let Some(limit) = self.settings.max_evaluations
            && self.stats.objective_evaluations >= limit
        {
            return self.heed(Err(Error::out_of_evaluations(limit)));
        }
        if let Some(trace) = &mut self.trace {
            let cost = trace.costs[order as usize];
            if trace.spent + cost > trace.budget {
                return Err(
                    self.spend(ErrorKind::Limit, "the comparison's budget was spent".into())
                );
            }
            trace.spent += cost;
        }
        match order {
            Order::Value => self.stats.objective_evaluations += 1,
            Order::First => self.stats.gradient_evaluations += 1,
            Order::Second => self.stats.hessian_evaluations += 1,
        }
        Ok(())
    }

    /// The limit is checked when one iteration too many is reported, so that the last one allowed
    /// may converge.
    pub(super) fn count_iteration(&mut self, point: &[f64]) -> Result<(), Error> {
        point.clone_into(&mut self.iterate);
        if let Some(limit) = self.settings.max_iterations
            && self.stats.iterations >= limit
        {
            let message = format!("the limit of {limit} iterations was reached");
            return Err(self.spend(ErrorKind::Limit, message));
        }
        self.stats.iterations += 1;
        let words = point.len() + size_of::<Vec<f64>>() / size_of::<f64>();
        if let Some(trace) = &mut self.trace
            && trace.iterates.len() * words < MOST_TRACED
        {
            trace.iterates.push(point.to_vec());
        }
        Ok(())
    }

    /// Ranks a point that a method evaluated, and returns the objective that the method is to see.
    pub(super) fn note(&mut self, shape: &Shape, x: &[f64], objective: f64, rows: &[f64]) -> f64 {
        let violation = shape.violation(rows);
        let overshoot = shape.overshoot(rows, &self.tolerances);
        let is_candidate = objective.is_finite() && violation.is_finite() && shape.contains(x);
        if is_candidate && self.keep_if_best(x, objective, violation, overshoot) {
            let miss = |(row, &value): (usize, &f64)| shape.excess(row, value).abs();
            self.best_misses.clear();
            self.best_misses.extend(rows.iter().enumerate().map(miss));
            if let Some(trace) = self.trace.as_mut().filter(|_| overshoot <= 1.0) {
                trace.improvements.push((trace.spent, objective));
            }
        }
        match self.trace.as_mut().and_then(|trace| trace.noise.as_mut()) {
            Some((level, source)) => objective * (1.0 + *level * (2.0 * source.uniform() - 1.0)),
            None => objective,
        }
    }

    /// Returns whether it was the best.
    fn keep_if_best(&mut self, x: &[f64], objective: f64, violation: f64, overshoot: f64) -> bool {
        let rank = |objective: f64, overshoot: f64| (overshoot.max(1.0), objective);
        let is_beaten =
            |best: &Best| rank(objective, overshoot) >= rank(best.objective, self.best_overshoot);
        if self.best.as_ref().is_some_and(is_beaten) {
            return false;
        }
        let n = self.layout.variable_count();
        let best = self.best.get_or_insert_with(|| Best {
            point: vec![0.0; n],
            objective,
            violation,
        });
        best.point.copy_from_slice(&x[..n]);
        best.objective = objective;
        best.violation = violation;
        self.best_overshoot = overshoot;
        true
    }

    /// Shows the latest iterate to the log and the observer.
    pub(super) fn show(
        &mut self,
        objective: f64,
        violation: f64,
        optimality: Option<f64>,
    ) -> Result<(), Error> {
        let iteration = self.stats.iterations;
        let objective = self.layout.sense() * objective;
        if self.settings.log {
            if !std::mem::replace(&mut self.has_columns, true) {
                log::write(log::COLUMNS);
            }
            log::write(Line {
                iteration,
                objective,
                violation,
                optimality,
                step: largest(&difference(&self.iterate, &self.logged)),
                values: self.stats.objective_evaluations,
                budget: self.settings.max_evaluations,
            });
            self.logged.clone_from(&self.iterate);
        }
        let iterate = Iterate {
            iteration,
            point: &self.iterate,
            objective,
            violation,
            method: self.stats.methods.last().map_or("", String::as_str),
            bound: None,
            gap: None,
        };
        let observer = self.settings.observer.as_ref();
        if observer.is_some_and(|observer| observer(&iterate).is_break()) {
            let message = format!("the observer stopped the run at iteration {iteration}");
            return Err(self.spend(ErrorKind::Interrupted, message));
        }
        Ok(())
    }
}
