//! Local solves of one prepared problem, again and again within other bounds.

use super::attempts::Solver;
use super::entry::{Open, opened};
use super::local::{Job, local_solve};
use super::record::{Candidate, violation};
use crate::class::{Class, Mark};
use crate::deadline::Deadline;
use crate::error::Latest;
use crate::methods::{Automatic, plans};
use crate::problem::{Form, Layout, Problem, Source};
use crate::run::{Account, AnyMethod, Plan, ProblemInfo, Settings, Start, Task, Termination};
use crate::thresholds::plan::BRIEF;
use crate::thresholds::solve::NEARLY;
use crate::{Best, Error, Stats};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// About the operations of an iteration: in all, for each variable and row, and for each term.
const WORK: [usize; 3] = [1_500, 120, 25];
/// What a check counts as, in iterations.
const CHECK: usize = 4;

pub(crate) struct Repeated<'s> {
    solver: Solver<'s>,
    start: Start,
    /// The model's own.
    bounds: [Vec<f64>; 2],
    /// Evaluations and checks, counted as iterations.
    other_iterations: usize,
    /// How the latest descent ended.
    pub has_converged: bool,
    pub has_diverged: bool,
    /// Whether the latest full solve found a Farkas ray.
    pub has_proved_conflict: bool,
}

impl<'s> Repeated<'s> {
    pub fn open<'m: 's>(
        open: &Open<'_, 'm>,
        class: Class,
        settings: &'s Settings<'s>,
        began: Instant,
    ) -> Result<Self, Error> {
        let (mut solver, _) = opened(open, class, settings, began, None)?;
        let shape = solver.problem.source.problem(Form::Epigraph)?.shape();
        let n = solver.start.x.len();
        Ok(Self {
            start: solver.start.clone(),
            bounds: [shape.lower[..n].to_vec(), shape.upper[..n].to_vec()],
            solver,
            other_iterations: 0,
            has_converged: false,
            has_diverged: false,
            has_proved_conflict: false,
        })
    }

    pub fn source(&self) -> &dyn Source {
        &*self.solver.problem.source
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.solver.counter.layout
    }

    pub fn start(&self) -> &[f64] {
        &self.start.x
    }

    pub fn stats(&self) -> &Stats {
        &self.solver.counter.stats
    }

    pub fn own_bounds(&self) -> impl Iterator<Item = (f64, f64)> {
        self.bounds[0]
            .iter()
            .copied()
            .zip(self.bounds[1].iter().copied())
    }

    /// About the operations so far.
    pub fn work(&self) -> usize {
        let unknowns = self.start.x.len() + self.layout().row_count();
        let of_iteration =
            WORK[0] + WORK[1] * unknowns + WORK[2] * self.source().terms().unwrap_or(0);
        let stats = self.stats();
        (stats.iterations + stats.objective_evaluations / CHECK + self.other_iterations)
            * of_iteration
    }

    /// The guessed sizes of the variables and of the objective.
    pub fn sizes(&mut self) -> Result<(Vec<f64>, f64), Error> {
        let scaling = self.solver.problem.view(Form::Epigraph)?.scaling;
        Ok((
            scaling.variables[..self.start.x.len()].to_vec(),
            scaling.objective,
        ))
    }

    /// The best point of the latest solve, feasible or not.
    pub fn best_point(&self) -> Option<Vec<f64>> {
        self.solver
            .counter
            .best
            .as_ref()
            .map(|best| best.point.clone())
    }

    fn begin(&mut self, [lower, upper]: [&[f64]; 2]) {
        self.solver.problem.set_bounds(lower, upper);
        self.solver.standing = Default::default();
        self.solver.counter.forget_points();
    }

    /// The model's own bounds, with the integers fixed as at `x`.
    fn begin_at(&mut self, x: &[f64]) {
        let [mut lower, mut upper] = self.bounds.clone();
        for &j in &self.layout().integers {
            lower[j] = x[j].round().clamp(lower[j], upper[j]) + 0.0;
            upper[j] = lower[j];
        }
        self.begin([&lower, &upper]);
    }

    fn plan(
        &mut self,
        draw_up: fn(&mut ProblemInfo<'_, '_>) -> Result<Plan, Error>,
    ) -> Result<Plan, Error> {
        draw_up(&mut self.solver.info())
    }

    /// What plain `solve()` does, with any integers relaxed.
    pub fn solve_fully(&mut self) -> Result<Result<Candidate, Error>, Error> {
        let [lower, upper] = self.bounds.clone();
        self.begin([&lower, &upper]);
        self.solver.start = self.start.clone();
        let plan = self.plan(plans::automatic)?;
        self.solver.follow(&plan.0, &Automatic::default())?;
        self.has_proved_conflict = self.solver.standing.has_proved_conflict();
        self.solver.conclude()
    }

    /// One short run of a method, which nothing checks.
    pub fn descend(
        &mut self,
        bounds: [&[f64]; 2],
        from: &Start,
        method: &dyn AnyMethod,
    ) -> Result<Option<Start>, Error> {
        self.begin(bounds);
        self.other_iterations += 1;
        let Solver {
            problem, counter, ..
        } = &mut self.solver;
        let form = method.profile().form;
        let job = Job {
            method,
            task: Task::Model,
            form,
            scaling: &problem.view(form)?.scaling,
            tolerance: counter.settings.tolerance,
            last_iteration: counter.stats.iterations + 2 * BRIEF,
            known: None,
        };
        let result = local_solve(problem, job, from, counter)?;
        self.has_converged = result.termination == Termination::Converged;
        self.has_diverged = result.termination == Termination::Diverging;
        let passed = counter
            .feasible_best()
            .filter(|_| !self.has_converged)
            .map(|best| Start::new(best.point.clone(), None));
        Ok(passed.or(result.end).map(|mut end| {
            end.x.truncate(from.x.len());
            end
        }))
    }

    /// Whether a point is feasible or nearly, with an objective below `value`. Unlike the certificate,
    /// this excuses nothing by the point's own rounding: a search reaches places so far out that this
    /// would excuse anything.
    pub fn is_promising(&mut self, x: &[f64], value: f64) -> Result<bool, Error> {
        self.begin_at(x);
        self.other_iterations += 1;
        let Solver {
            problem, counter, ..
        } = &mut self.solver;
        let form = problem.working_form();
        let shape = problem.view(form)?.shape;
        let x = problem.completed(form, x)?;
        let mut rows = vec![0.0; shape.rows()];
        let mut counted = problem.counted(form, counter, Account::Certificate)?;
        let objective = counted.values(&x, &mut rows)?;
        let mut terms: Vec<f64> = rows.iter().map(|value| value.abs()).collect();
        counted.terms(&x, &mut terms);
        let share = NEARLY.max(counter.settings.feasibility);
        let allowed: Vec<f64> = terms.iter().map(|terms| share * terms.max(1.0)).collect();
        Ok(objective < value && shape.overshoot(&rows, &allowed) <= 1.0)
    }

    /// The answer at a point or downhill from it, with the integers fixed. One that is confirmed may be
    /// higher by `slack`.
    pub fn settle(&mut self, from: Start, slack: f64) -> Result<Option<Candidate>, Error> {
        self.begin_at(&from.x);
        let here = self.judge(&from)?;
        if here.as_ref().is_some_and(|here| here.doubt.is_none()) {
            return Ok(here);
        }
        self.solver.start = from;
        let plan = self.plan(plans::brief)?;
        if let Err(error) = self.solver.follow(&plan.0, &Automatic::default()) {
            return here.filter(|_| !error.is_users()).map(Some).ok_or(error);
        }
        let is_better = |end: &Candidate| {
            here.as_ref()
                .is_none_or(|here| end.objective <= here.objective + slack)
        };
        Ok(self
            .solver
            .standing
            .answer
            .take()
            .filter(is_better)
            .or(here))
    }

    /// What the certificate makes of a point, if it is feasible.
    fn judge(&mut self, at: &Start) -> Result<Option<Candidate>, Error> {
        self.other_iterations += CHECK;
        let Solver {
            problem, counter, ..
        } = &mut self.solver;
        let form = problem.working_form();
        let scaling = problem.view(form)?.scaling;
        let mut subject = problem.subject(form, counter);
        subject.class.bounds = Mark::Present;
        match problem.check(form, subject, &scaling, at, counter)? {
            Some(report) => Ok(self.solver.candidate(form, report)?.ok()),
            None => Ok(None),
        }
    }

    /// The best feasible point of a solve that a limit has cut short. Its check gets a moment of its own.
    pub fn salvage(&mut self) -> Option<Candidate> {
        let x = self
            .solver
            .counter
            .feasible_best()
            .map(|best| best.point.clone())
            .filter(|x| self.layout().is_whole(x))?;
        if let Some(answer) = self
            .solver
            .at_limit()
            .filter(|_| self.layout().integers.is_empty())
        {
            return Some(answer);
        }
        let _deadline = Deadline::set(
            Instant::now(),
            self.solver
                .counter
                .settings
                .max_time
                .map(|_| Duration::ZERO),
        );
        self.begin_at(&x);
        super::guarded(|| self.judge(&Start::new(x, None))).ok()?
    }

    /// An error with the best point that there is.
    pub fn failed(&self, error: Error, found: Option<Candidate>, stats: Stats) -> Error {
        let found = found.map(|found| Best {
            violation: violation(&found.slacks),
            objective: found.objective,
            point: found.x,
        });
        let is_whole = |best: &Best| self.layout().is_whole(&best.point);
        let best = found.or_else(|| self.solver.counter.best.clone().filter(is_whole));
        let best = best.map(|best| Best {
            objective: self.layout().sense() * best.objective,
            ..best
        });
        let point = best
            .as_ref()
            .map_or(self.start(), |best| &best.point)
            .to_vec();
        error.after(
            best,
            Latest {
                point,
                multipliers: None,
                workspace: Default::default(),
            },
            stats,
        )
    }
}
