//! Stands between a method and its problem: counts, limits, the best point, the log and the observer.

use super::runaway::Watch;
use super::{FEASIBLE, Iterate, Settings, Stats, number};
use crate::linalg::{Pattern, vector::Scrambler};
use crate::problem::{Layout, Problem, Shape};
use crate::{Best, Error, ErrorKind};
use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hasher};
use std::io::Write;
use std::rc::Rc;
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

const MOST_TRACED: usize = 2_000_000;
/// How many evaluations are remembered, so that reporting an iterate seldom needs another.
const REMEMBERED: usize = 256;

pub(crate) struct Meter<'s> {
    settings: &'s Settings<'s>,
    layout: Arc<Layout>,
    began: Instant,
    pub stats: Stats,
    /// Its objective is the minimised one.
    pub best: Option<Best>,
    pub trace: Option<&'s mut Trace>,
    /// The iteration at which the present method gives up, short of the user's limits.
    pub give_up_at: usize,
    /// Set once the user's limits or observer have ended the run.
    pub is_spent: bool,
    /// While set, evaluations are the certificate's: counted apart, and under no limit.
    pub is_checking: bool,
    pub watch: Watch,
    /// An optimum already found. A method that nears it has nothing new to say, and is stopped.
    pub known_optimum: Option<Vec<f64>>,
    /// Fingerprints of recent points, with their objectives and violations.
    recent: VecDeque<(u64, f64, f64)>,
    latest_objective: f64,
}

impl<'s> Meter<'s> {
    pub fn new(
        settings: &'s Settings<'s>,
        layout: Arc<Layout>,
        began: Instant,
        start: &[f64],
        mut trace: Option<&'s mut Trace>,
    ) -> Self {
        trace.iter_mut().for_each(|trace| trace.iterates.push(start.to_vec()));
        Self {
            settings,
            layout,
            began,
            stats: Stats::default(),
            best: None,
            trace,
            give_up_at: usize::MAX,
            is_spent: false,
            is_checking: false,
            watch: Watch::new(start),
            known_optimum: None,
            recent: VecDeque::new(),
            latest_objective: 0.0,
        }
    }

    pub fn finish(&mut self) -> Stats {
        Stats { time: self.began.elapsed(), ..std::mem::take(&mut self.stats) }
    }

    pub fn has_feasible_point(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.violation <= FEASIBLE)
    }

    fn is_watched(&self) -> bool {
        self.settings.log || self.settings.observer.is_some()
    }

    fn spend(&mut self, kind: ErrorKind, message: String) -> Error {
        self.is_spent = true;
        Error::new(kind, message)
    }

    fn check_time(&mut self) -> Result<(), Error> {
        match self.settings.max_time {
            Some(limit) if self.best.is_some() && self.began.elapsed() >= limit => {
                Err(self.spend(ErrorKind::Limit, format!("the time limit of {limit:?} was reached")))
            }
            _ => Ok(()),
        }
    }

    /// Counts an evaluation of this order, or refuses it.
    fn count(&mut self, order: usize) -> Result<(), Error> {
        if self.is_checking {
            self.stats.certificate_evaluations += 1;
            return Ok(());
        }
        self.check_time()?;
        if let Some(limit) =
            self.settings.max_evaluations.filter(|&limit| order == 0 && self.stats.objective_evaluations >= limit)
        {
            return Err(self.spend(ErrorKind::Limit, format!("the limit of {limit} evaluations was reached")));
        }
        if let Some(trace) = &mut self.trace {
            if trace.spent + trace.costs[order] > trace.budget {
                return Err(self.spend(ErrorKind::Limit, "the comparison's budget was spent".into()));
            }
            trace.spent += trace.costs[order];
        }
        let Stats { objective_evaluations, gradient_evaluations, hessian_evaluations, .. } = &mut self.stats;
        *[objective_evaluations, gradient_evaluations, hessian_evaluations][order] += 1;
        Ok(())
    }

    fn check_iterations(&mut self) -> Result<(), Error> {
        match self.settings.max_iterations {
            Some(limit) if self.stats.iterations >= limit => {
                Err(self.spend(ErrorKind::Limit, format!("the limit of {limit} iterations was reached")))
            }
            _ => Ok(()),
        }
    }

    /// Notes an evaluated point, and returns the objective that the method is to see.
    fn note(&mut self, x: &[f64], objective: f64, violation: f64) -> f64 {
        self.latest_objective = objective;
        if self.is_watched() {
            self.recent.truncate(REMEMBERED);
            self.recent.push_front((fingerprint(x), objective, violation));
        }
        let rank = |objective: f64, violation: f64| (violation.max(FEASIBLE), objective);
        let is_defined = objective.is_finite() && violation.is_finite();
        if is_defined
            && !self.is_checking
            && self.best.as_ref().is_none_or(|best| rank(objective, violation) < rank(best.objective, best.violation))
        {
            let best = self.best.get_or_insert_with(|| Best {
                point: vec![0.0; self.layout.variable_count()],
                objective,
                violation,
            });
            best.point.copy_from_slice(&x[..self.layout.variable_count()]);
            (best.objective, best.violation) = (objective, violation);
            if let Some(trace) = self.trace.as_mut().filter(|_| violation <= FEASIBLE) {
                trace.improvements.push((trace.spent, objective));
            }
        }
        match self.trace.as_mut().and_then(|trace| trace.noise.as_mut()) {
            Some((level, source)) if !self.is_checking => objective * (1.0 + *level * (2.0 * source.uniform() - 1.0)),
            _ => objective,
        }
    }

    fn show(&mut self, point: &[f64], objective: f64, violation: f64) -> Result<(), Error> {
        let (iteration, objective) = (self.stats.iterations, self.layout.sense() * objective);
        let method = self.stats.methods.last().map_or("", String::as_str);
        if self.settings.log {
            let heading = if iteration == 1 { "iteration         objective  violation  values  method\n" } else { "" };
            // A closed stream must not end the solve.
            let _ = writeln!(
                std::io::stderr(),
                "{heading}{iteration:9} {:>17} {violation:10.1e} {:7}  {method}",
                number(objective),
                self.stats.objective_evaluations
            );
        }
        let iterate = Iterate { iteration, point, objective, violation, method };
        if self.settings.observer.as_ref().is_some_and(|observer| observer(&iterate).is_break()) {
            return Err(
                self.spend(ErrorKind::Interrupted, format!("the observer stopped the run at iteration {iteration}"))
            );
        }
        Ok(())
    }
}

fn fingerprint(x: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    x.iter().for_each(|value| hasher.write_u64(value.to_bits()));
    hasher.finish()
}

pub(super) struct Metered<'a, 's> {
    problem: &'a mut dyn Problem,
    shape: Rc<Shape>,
    pub meter: &'a mut Meter<'s>,
}

impl<'a, 's> Metered<'a, 's> {
    pub fn new(problem: &'a mut dyn Problem, meter: &'a mut Meter<'s>) -> Self {
        Self { shape: problem.shape(), problem, meter }
    }

    fn note(&mut self, x: &[f64], objective: f64, rows: &[f64]) -> f64 {
        let bounds = self.shape.lower.iter().zip(&self.shape.upper);
        let is_inside = x
            .iter()
            .zip(bounds)
            .fold(true, |inside, (value, (lower, upper))| inside & (lower <= value) & (value <= upper));
        self.meter.note(x, objective, if is_inside { self.shape.violation(rows) } else { f64::INFINITY })
    }

    /// Runs `action` with its evaluations counted as the certificate's.
    fn checking<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let was_checking = std::mem::replace(&mut self.meter.is_checking, true);
        let result = action(self);
        self.meter.is_checking = was_checking;
        result
    }

    fn recall(&mut self, x: &[f64]) -> Result<(f64, f64), Error> {
        let key = fingerprint(x);
        if !self.meter.recent.iter().any(|known| known.0 == key) {
            self.checking(|this| this.values(x, &mut vec![0.0; this.shape.rows()]))?;
        }
        Ok(self
            .meter
            .recent
            .iter()
            .find(|known| known.0 == key)
            .map_or((f64::NAN, f64::NAN), |known| (known.1, known.2)))
    }
}

impl Problem for Metered<'_, '_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.meter.count(0)?;
        let objective = self.problem.values(x, rows)?;
        Ok(self.note(x, objective, rows))
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) -> Result<(), Error> {
        self.meter.count(1)?;
        self.problem.gradients(x, gradient, jacobian)
    }

    fn hessian_pattern(&mut self) -> Result<Rc<Pattern>, Error> {
        self.problem.hessian_pattern()
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        self.meter.count(2)?;
        self.problem.hessian(x, objective_weight, multipliers, hessian)
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        self.problem.residual_shape()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        self.meter.count(0)?;
        let objective = self.problem.residuals(x, residuals)?;
        Ok(self.note(x, objective, &[]))
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        self.meter.count(1)?;
        self.problem.residual_jacobian(x, jacobian)
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        // The limit is checked when one iteration too many is reported, so that the last one allowed may converge.
        self.meter.check_iterations()?;
        self.meter.stats.iterations += 1;
        let point = &x[..self.meter.layout.variable_count()];
        if let Some(trace) =
            self.meter.trace.as_mut().filter(|trace| trace.iterates.len() * (point.len() + 3) < MOST_TRACED)
        {
            trace.iterates.push(point.to_vec());
        }
        if self.meter.is_watched() {
            let (objective, violation) = self.recall(x)?;
            self.meter.show(point, objective, violation)?;
        }
        if self.meter.watch.is_alarmed(x, self.meter.latest_objective) {
            let (watch, layout, objective) =
                (self.meter.watch.clone(), self.meter.layout.clone(), self.meter.latest_objective);
            self.checking(|this| watch.follow(this, &layout, x))?;
            self.meter.watch.stand_down(x, objective);
        }
        if self.meter.known_optimum.as_ref().is_some_and(|known| {
            known.iter().zip(x).all(|(known, value)| (known - value).abs() <= 1e-2 * known.abs().max(0.1))
        }) {
            return Err(Error::stalled("the method is nearing the optimum already found"));
        }
        if self.meter.stats.iterations > self.meter.give_up_at {
            let name = self.meter.stats.methods.last().map_or("", String::as_str);
            return Err(Error::new(
                ErrorKind::Limit,
                format!("{name} reached its own limit on iterations; `Settings::max_iterations` raises it"),
            ));
        }
        self.meter.check_time()
    }
}
