//! Stands between a method and its problem: counts, limits, the best point, the log and the
//! observer.

use super::log::{self, Line};
use super::runaway::Watch;
use super::{Iterate, Settings};
use crate::formula::Order;
use crate::linalg::vector::Scrambler;
use crate::linalg::vector::{difference, largest};
use crate::problem::{Layout, Shape};
use crate::{Best, Error, ErrorKind, Stats, alarm};
use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hasher};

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
    /// The relative size of the noise on the objective, and its source.
    pub noise: Option<(f64, Scrambler)>,
}

/// A trace holds at most this many numbers, so that a long run does not fill the memory.
const MOST_TRACED: usize = 2_000_000;
/// A method is nearing a known optimum once each variable is within this share of its value there.
const NEARBY: f64 = 1e-2;
/// The size that stands for a smaller value in that test.
const LEAST_SIZE: f64 = 0.1;
/// How many evaluations are remembered, so that reporting an iterate seldom needs another.
const REMEMBERED: usize = 256;

pub(crate) struct Meter<'s> {
    settings: &'s Settings<'s>,
    pub(super) layout: Arc<Layout>,
    began: Instant,
    pub stats: Stats,
    /// Its objective is the minimised one.
    pub best: Option<Best>,
    /// The best point's violation of each row, and the largest of those as a multiple of its
    /// allowance.
    best_misses: Vec<f64>,
    best_overshoot: f64,
    /// By row: the violation at which a point counts as feasible, until the certificate has seen
    /// it.
    allowances: Vec<f64>,
    /// While set, the problem is a stand-in for the model, and its values say nothing of the best
    /// point.
    pub is_on_stand_in: bool,
    pub trace: Option<&'s mut Trace>,
    /// The iteration at which the present method gives up, short of the user's limits.
    pub give_up_at: usize,
    /// Set once the user's limits or observer have ended the run.
    pub is_spent: bool,
    /// While set, evaluations are the certificate's: counted apart, and under no limit but the
    /// alarm.
    pub is_checking: bool,
    pub watch: Watch,
    /// An optimum already found. A method that nears it has nothing new to say, and is stopped.
    pub known_optimum: Option<Vec<f64>>,
    /// The latest iterate, and the latest multipliers that its method gave. Empty if there are
    /// none.
    pub iterate: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The point of the log's last line, and whether its columns have a heading yet.
    logged: Vec<f64>,
    has_columns: bool,
    recent: VecDeque<Seen>,
    pub(super) latest_objective: f64,
}

/// A point that was evaluated.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    fingerprint: u64,
    pub objective: f64,
    pub violation: f64,
}

impl<'s> Meter<'s> {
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
            allowances: Vec::new(),
            is_on_stand_in: false,
            trace,
            give_up_at: usize::MAX,
            is_spent: false,
            is_checking: false,
            watch: Watch::new(start),
            known_optimum: None,
            iterate: Vec::with_capacity(start.len()),
            multipliers: Vec::new(),
            logged: Vec::new(),
            has_columns: false,
            recent: VecDeque::new(),
            latest_objective: 0.0,
        }
    }

    /// A meter for work that is not to count as the method's.
    pub fn apart(&self, start: &[f64]) -> Self {
        Self {
            allowances: self.allowances.clone(),
            ..Self::new(self.settings, self.layout.clone(), self.began, start, None)
        }
    }

    pub fn finish(&mut self) -> Stats {
        Stats {
            time: self.began.elapsed(),
            ..std::mem::take(&mut self.stats)
        }
    }

    pub fn has_feasible_point(&self) -> bool {
        self.best_overshoot <= 1.0
    }

    /// Lowers the rows' allowances to these, and judges the best point again.
    pub fn tighten(&mut self, allowances: &[f64]) {
        self.allowances
            .resize(self.allowances.len().max(allowances.len()), f64::INFINITY);
        for (own, &allowed) in self.allowances.iter_mut().zip(allowances) {
            *own = own.min(allowed);
        }
        if self.best.is_some() {
            let shares = self
                .best_misses
                .iter()
                .zip(&self.allowances)
                .map(|(miss, allowed)| miss / allowed);
            self.best_overshoot = shares.fold(0.0, f64::max);
        }
    }

    /// Takes in a point that the certificate found feasible.
    pub fn confirm(&mut self, x: &[f64], objective: f64, violation: f64) {
        if self.keep_if_best(x, objective, violation, 0.0) {
            self.best_misses.clear();
        }
    }

    pub fn is_logged(&self) -> bool {
        self.settings.log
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
        self.stats.methods.push(method);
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

    /// Fails if a step may have been broken off.
    pub fn check_alarm(&mut self) -> Result<(), Error> {
        alarm::check().inspect_err(|_| self.is_spent = true)
    }

    fn check_time(&mut self) -> Result<(), Error> {
        match self.settings.max_time {
            Some(limit) if self.best.is_some() && self.began.elapsed() >= limit => {
                self.is_spent = true;
                Err(alarm::out_of_time(limit))
            }
            _ if self.best.is_some() => self.check_alarm(),
            _ => Ok(()),
        }
    }

    /// Counts an evaluation of this order, or refuses it.
    pub(super) fn count(&mut self, order: Order) -> Result<(), Error> {
        if self.is_checking {
            self.stats.certificate_evaluations += 1;
            return self.check_alarm();
        }
        self.check_time()?;
        if order == Order::Value
            && let Some(limit) = self.settings.max_evaluations
            && self.stats.objective_evaluations >= limit
        {
            return Err(self.spend(
                ErrorKind::Limit,
                format!("the limit of {limit} evaluations was reached"),
            ));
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
            return Err(self.spend(
                ErrorKind::Limit,
                format!("the limit of {limit} iterations was reached"),
            ));
        }
        self.stats.iterations += 1;
        // A vector's own three words count too.
        if let Some(trace) = &mut self.trace
            && trace.iterates.len() * (point.len() + 3) < MOST_TRACED
        {
            trace.iterates.push(point.to_vec());
        }
        Ok(())
    }

    /// Fails if the present method should not go on from `x`.
    pub(super) fn allow_another_iteration(&mut self, x: &[f64]) -> Result<(), Error> {
        let is_near = |(known, value): (&f64, &f64)| {
            (known - value).abs() <= NEARBY * known.abs().max(LEAST_SIZE)
        };
        if self
            .known_optimum
            .as_ref()
            .is_some_and(|known| known.iter().zip(x).all(is_near))
        {
            return Err(Error::stalled(
                "the method is nearing the optimum already found",
            ));
        }
        if self.stats.iterations > self.give_up_at {
            let name = self.stats.methods.last().map_or("", String::as_str);
            let message = format!("{name} reached its own limit on iterations");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.check_time()
    }

    pub(super) fn recall(&self, x: &[f64]) -> Option<Seen> {
        let key = fingerprint(x);
        self.recent
            .iter()
            .find(|seen| seen.fingerprint == key)
            .copied()
    }

    /// Notes an evaluated point, and returns the objective that the method is to see.
    pub(super) fn note(&mut self, shape: &Shape, x: &[f64], objective: f64, rows: &[f64]) -> f64 {
        self.latest_objective = objective;
        if self.is_checking && !self.is_watched() {
            return objective;
        }
        let violation = if shape.contains(x) {
            shape.violation(rows)
        } else {
            f64::INFINITY
        };
        if self.is_watched() {
            self.recent.truncate(REMEMBERED);
            self.recent.push_front(Seen {
                fingerprint: fingerprint(x),
                objective,
                violation,
            });
        }
        if self.is_checking {
            return objective;
        }
        let is_candidate = objective.is_finite() && violation.is_finite() && !self.is_on_stand_in;
        if is_candidate
            && self.keep_if_best(
                x,
                objective,
                violation,
                shape.overshoot(rows, &self.allowances),
            )
        {
            self.best_misses.clear();
            self.best_misses.extend(
                rows.iter()
                    .enumerate()
                    .map(|(row, &value)| shape.excess(row, value).abs()),
            );
        }
        match self.trace.as_mut().and_then(|trace| trace.noise.as_mut()) {
            Some((level, source)) => objective * (1.0 + *level * (2.0 * source.uniform() - 1.0)),
            None => objective,
        }
    }

    /// Returns whether it was the best.
    fn keep_if_best(&mut self, x: &[f64], objective: f64, violation: f64, overshoot: f64) -> bool {
        let rank = |objective: f64, overshoot: f64| (overshoot.max(1.0), objective);
        if self.best.as_ref().is_some_and(|best| {
            rank(objective, overshoot) >= rank(best.objective, self.best_overshoot)
        }) {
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
        if overshoot <= 1.0
            && let Some(trace) = &mut self.trace
        {
            trace.improvements.push((trace.spent, objective));
        }
        true
    }

    pub(super) fn show(
        &mut self,
        point: &[f64],
        objective: f64,
        violation: f64,
        optimality: Option<f64>,
    ) -> Result<(), Error> {
        let iteration = self.stats.iterations;
        let objective = self.layout.sense() * objective;
        let method = self.stats.methods.last().map_or("", String::as_str);
        if self.settings.log {
            if !std::mem::replace(&mut self.has_columns, true) {
                log::write(log::COLUMNS);
            }
            let step = largest(&difference(point, &self.logged));
            point.clone_into(&mut self.logged);
            let values = self.stats.objective_evaluations;
            log::write(Line {
                iteration,
                objective,
                violation,
                optimality,
                step,
                values,
            });
        }
        let iterate = Iterate {
            iteration,
            point,
            objective,
            violation,
            method,
        };
        if self
            .settings
            .observer
            .as_ref()
            .is_some_and(|observer| observer(&iterate).is_break())
        {
            return Err(self.spend(
                ErrorKind::Interrupted,
                format!("the observer stopped the run at iteration {iteration}"),
            ));
        }
        Ok(())
    }
}

fn fingerprint(x: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for value in x.iter() {
        hasher.write_u64(value.to_bits());
    }
    hasher.finish()
}
