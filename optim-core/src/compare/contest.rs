//! One method on one problem, accounted for by the run and not by the method.

use super::Row;
use super::order::observed_order;
use super::report::Description;
use crate::class::Class;
use crate::error::require;
use crate::linalg::vector::SplitMix64;
use crate::problem::{Form, Instance, check_length};
use crate::run::AnyMethod;
use crate::run::Trace;
use crate::solve::{self, Goal};
use crate::{Error, ErrorKind, Settings};
use std::time::Duration;

/// Each run's budget, in multiples of n + 1 values, and its time, where the user sets none.
const DEFAULT_BUDGET: f64 = 5_000.0;
const DEFAULT_TIME: Duration = Duration::from_secs(10);

pub(super) struct Rules<'a> {
    pub settings: Settings<'a>,
    pub budget: f64,
    pub costs: Option<[f64; 2]>,
    pub noise: Option<(f64, u64)>,
}

impl Default for Rules<'_> {
    fn default() -> Self {
        Self {
            settings: Settings::new(),
            budget: DEFAULT_BUDGET,
            costs: None,
            noise: None,
        }
    }
}

impl Rules<'_> {
    pub fn check(&self) -> Result<(), Error> {
        let is_amount = |value: &f64| *value >= 0.0 && value.is_finite();
        require(self.budget > 0.0, "the budget must be positive")?;
        require(
            self.costs.iter().flatten().all(is_amount),
            "the costs must be numbers from 0 up",
        )?;
        require(
            self.noise.iter().all(|(level, _)| is_amount(level)),
            "the level of noise must be a number from 0 up",
        )?;
        self.settings.check()
    }
}

pub(super) struct Entry<'a> {
    /// By default the model's own.
    pub name: Option<String>,
    pub class: Class,
    pub optimum: Option<f64>,
    pub open: Box<dyn Fn() -> Result<Instance<'a>, Error> + Sync + 'a>,
}

impl Entry<'_> {
    pub fn describe(&self, rules: &Rules<'_>) -> Result<Description, Error> {
        let named = |error: Error| {
            error.reworded(|message| {
                self.name
                    .as_ref()
                    .map_or(message.into(), |name| format!("{name}: {message}"))
            })
        };
        let Instance(mut source) = (self.open)().map_err(named)?;
        let layout = source.layout();
        source.problem(Form::Epigraph).map_err(named)?;
        if let Some(start) = &rules.settings.start {
            check_length("the start", start.x.len(), layout.variable_count()).map_err(named)?;
        }
        require(
            self.optimum.is_none_or(f64::is_finite),
            "a known optimum must be finite",
        )
        .map_err(named)?;
        Ok(Description {
            name: self
                .name
                .clone()
                .unwrap_or_else(|| layout.title.to_string()),
            variables: layout.variable_count(),
            sense: layout.sense(),
            optimum: self.optimum,
            takes_turns: source.takes_turns(),
        })
    }

    /// The proof or the finding that there is no feasible point.
    fn conflict(&self, method: &dyn AnyMethod, settings: &Settings<'_>) -> Option<Error> {
        let mut quiet = settings.clone().log(false);
        quiet.observer = None;
        let search = (method, Goal::Feasibility);
        let error = solve::solve(&*self.open, self.class, search, &quiet, None).err()?;
        (error.kind() == ErrorKind::Infeasible).then_some(error)
    }

    /// The run's row, or why the problem's data rule the method out.
    pub fn run(
        &self,
        position: usize,
        problem: &Description,
        (name, method): (&str, &dyn AnyMethod),
        rules: &Rules<'_>,
    ) -> Result<Row, String> {
        let n = problem.variables as f64;
        let [gradient, hessian] = rules.costs.unwrap_or([n, n * (n + 1.0) / 2.0]);
        let noise = rules.noise.map(|(level, seed)| (level, SplitMix64(seed)));
        let mut trace = Trace {
            costs: [1.0, gradient, hessian],
            budget: rules.budget * (n + 1.0),
            noise,
            ..Trace::default()
        };
        let settings = rules
            .settings
            .clone()
            .max_time(rules.settings.max_time.unwrap_or(DEFAULT_TIME));
        let alone = (method, Goal::MethodAlone);
        let result =
            crate::global::solve(&*self.open, self.class, alone, &settings, Some(&mut trace));

        let (outcome, note, stats, objective, violation) = match result {
            Ok(record) => {
                let violation = solve::violation(&record.slacks);
                (
                    Ok(record.status()),
                    record.doubt,
                    record.stats,
                    Some(record.objective),
                    Some(violation.abs()),
                )
            }
            Err(error) => {
                if let Some(reason) = error.unsuitability() {
                    return Err(reason.into());
                }
                // A method cannot tell by itself that there is no feasible point to find.
                let is_lost = error.kind() == ErrorKind::Stalled && trace.improvements.is_empty();
                let conflict = is_lost.then(|| self.conflict(method, &settings)).flatten();
                let cause = conflict.as_ref().unwrap_or(&error);
                let best = error.best();
                (
                    Err(cause.kind()),
                    Some(cause.to_string()),
                    error.stats().cloned().unwrap_or_default(),
                    best.map(|best| best.objective),
                    best.map(|best| best.violation),
                )
            }
        };
        let starts_feasible = trace
            .improvements
            .first()
            .is_some_and(|&(cost, _)| cost <= 1.0);
        Ok(Row {
            problem: problem.name.clone(),
            method: name.into(),
            observed_order: outcome
                .ok()
                .and_then(|_| observed_order(&trace.iterates, stats.iterations)),
            proven_rate: method.rate(),
            cost: trace.spent,
            history: trace
                .improvements
                .iter()
                .map(|&(cost, value)| (cost, problem.sense * value))
                .collect(),
            path: if problem.variables == 2 {
                trace.iterates.iter().map(|x| (x[0], x[1])).collect()
            } else {
                Vec::new()
            },
            bounds: trace
                .bounds
                .iter()
                .map(|&[nodes, best, bound]| [nodes, problem.sense * best, problem.sense * bound])
                .collect(),
            position,
            starts_feasible,
            outcome,
            note,
            objective,
            violation,
            stats,
        })
    }
}
