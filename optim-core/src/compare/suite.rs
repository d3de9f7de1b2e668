//! The builders: which problems, which methods, and under what rules.

use super::Report;
use super::contest::{Entry, Rules};
use crate::class::Class;
use crate::methods::registry;
use crate::run::AnyMethod;
use crate::{Error, Method, Model, Settings};
use indicatif::ProgressBar;
use rayon::prelude::*;
use std::fmt;

/// Compares methods on one model or closure, from the same start and under the same budget.
pub fn compare<M: Model + Sync>(model: &M) -> Comparison<'_> {
    Comparison::of(
        vec![Entry {
            name: None,
            class: model.__class(),
            optimum: None,
            open: Box::new(move || model.instance()),
        }],
        false,
    )
}

/// A list of problems to compare methods on.
///
/// See [the example](mod@crate::compare).
#[derive(Default)]
#[must_use]
pub struct Suite<'a> {
    members: Vec<(String, Option<f64>, Box<dyn Member + Send + Sync + 'a>)>,
}

/// A model whose type is forgotten.
trait Member {
    fn class(&self) -> Class;
    fn open(&self) -> Result<crate::problem::Instance<'_>, Error>;
}

impl<M: Model> Member for M {
    fn class(&self) -> Class {
        self.__class()
    }

    fn open(&self) -> Result<crate::problem::Instance<'_>, Error> {
        self.instance()
    }
}

impl<'a> Suite<'a> {
    /// An empty suite.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a model or a closure. Without a known `optimum`, the best value that any method reaches
    /// stands for it.
    pub fn problem(
        mut self,
        name: impl Into<String>,
        model: impl Model + Send + Sync + 'a,
        optimum: Option<f64>,
    ) -> Self {
        self.members.push((name.into(), optimum, Box::new(model)));
        self
    }

    /// Each problem's name and known optimum.
    pub fn problems(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.members
            .iter()
            .map(|(name, optimum, _)| (name.as_str(), *optimum))
    }

    /// Compares methods on every problem. Runs go in parallel, with a progress bar if standard
    /// error is a terminal.
    pub fn compare(&self) -> Comparison<'_> {
        let entries = self.members.iter().map(|(name, optimum, model)| Entry {
            name: Some(name.clone()),
            class: model.class(),
            optimum: *optimum,
            open: Box::new(|| model.open()),
        });
        Comparison::of(entries.collect(), true)
    }
}

/// A comparison that is ready to [`run`](Self::run); made by [`compare`] or [`Suite::compare`].
///
/// See [the example](mod@crate::compare).
#[must_use = "nothing happens until `run` is called"]
pub struct Comparison<'a> {
    entries: Vec<Entry<'a>>,
    methods: Vec<(String, Box<dyn AnyMethod + 'a>)>,
    rules: Rules<'a>,
    /// One problem's runs go one at a time, which keeps their times comparable and a closure's
    /// calls in order.
    is_suite: bool,
    shows_progress: bool,
}

impl<'a> Comparison<'a> {
    fn of(entries: Vec<Entry<'a>>, is_suite: bool) -> Self {
        Self {
            entries,
            methods: Vec::new(),
            rules: Rules::default(),
            is_suite,
            shows_progress: is_suite,
        }
    }

    /// Adds a method. If none is added, every built-in method runs.
    pub fn method(self, method: impl Method + 'a) -> Self {
        self.named(Method::name(&method), method)
    }

    /// Adds a method under a name of your own, such as one that tells its settings.
    pub fn named(mut self, name: impl Into<String>, method: impl Method + 'a) -> Self {
        self.methods.push((name.into(), Box::new(method)));
        self
    }

    /// Adds every built-in method with its default settings.
    pub fn all_methods(mut self) -> Self {
        self.methods.extend(
            registry()
                .into_iter()
                .map(|method| (method.name(), method as Box<dyn AnyMethod>)),
        );
        self
    }

    /// Sets the tolerance, limits and start of every run. Without a time limit here, each run has
    /// ten seconds.
    pub fn settings(mut self, settings: Settings<'a>) -> Self {
        self.rules.settings = settings;
        self
    }

    /// Sets each run's budget, in multiples of n + 1 function values; the default is 5,000.
    pub fn budget(mut self, budget: f64) -> Self {
        self.rules.budget = budget;
        self
    }

    /// Sets how many function values a gradient and a Hessian cost. The defaults are n and n(n +
    /// 1)/2, the least that differences would take; a model's own derivatives cost only a few
    /// values each.
    pub fn costs(mut self, gradient: f64, hessian: f64) -> Self {
        self.rules.costs = Some([gradient, hessian]);
        self
    }

    /// Multiplies each value of the objective by `1 + level · u`, with u uniform on [−1, 1] and
    /// drawn from `seed`. Derivatives stay exact, and the report gives the true values.
    pub fn noise(mut self, level: f64, seed: u64) -> Self {
        self.rules.noise = Some((level, seed));
        self
    }

    /// Sets whether a progress bar shows on a terminal. By default it does for a suite.
    pub fn progress(self, shows_progress: bool) -> Self {
        Self {
            shows_progress,
            ..self
        }
    }

    /// Runs every method on every problem that it applies to. A run that fails or times out is a
    /// row like any other.
    ///
    /// # Errors
    /// If the settings or a problem's data are invalid.
    pub fn run(self) -> Result<Report, Error> {
        let Self {
            entries,
            mut methods,
            rules,
            is_suite,
            shows_progress,
        } = if self.methods.is_empty() {
            self.all_methods()
        } else {
            self
        };
        rules.check()?;
        number_repeated_names(&mut methods);
        let mut report = Report::new(methods.iter().map(|(name, _)| name.clone()).collect());
        let mut runs = Vec::new();
        for (problem, entry) in entries.iter().enumerate() {
            report.problems.push(entry.describe(&rules)?);
            for (name, method) in &methods {
                match method.objection(&entry.class) {
                    Some(objection) => report.leave_out(problem, name, objection),
                    None => runs.push((problem, name, &**method)),
                }
            }
        }
        let bar = if shows_progress {
            ProgressBar::new(runs.len() as u64)
        } else {
            ProgressBar::hidden()
        };
        let run = |&(problem, name, method): &(usize, &String, &dyn AnyMethod)| {
            let row =
                entries[problem].run(problem, &report.problems[problem], (name, method), &rules);
            bar.inc(1);
            row
        };
        let is_parallel = |&(problem, ..): &(usize, _, _)| !report.problems[problem].takes_turns;
        let in_parallel: Vec<_> = if is_suite {
            runs.par_iter()
                .with_max_len(1)
                .map(|job| is_parallel(job).then(|| run(job)))
                .collect()
        } else {
            vec![None; runs.len()]
        };
        let outcomes: Vec<_> = in_parallel
            .into_iter()
            .zip(&runs)
            .map(|(done, job)| done.unwrap_or_else(|| run(job)))
            .collect();
        bar.finish_and_clear();
        for (outcome, (problem, name, _)) in outcomes.into_iter().zip(runs) {
            match outcome {
                Ok(row) => report.rows.push(row),
                Err(reason) => report.leave_out(problem, name, &reason),
            }
        }
        #[cfg(feature = "plots")]
        if let [entry] = &entries[..] {
            report.terrain = super::html::Terrain::of(entry);
        }
        Ok(report)
    }
}

/// A second `Newton` becomes `Newton (2)`.
fn number_repeated_names<T>(methods: &mut [(String, T)]) {
    for position in 0..methods.len() {
        let (earlier, rest) = methods.split_at_mut(position);
        let name = &mut rest[0].0;
        let base = name.clone();
        let mut copies = 1;
        while earlier.iter().any(|(taken, _)| taken == name) {
            copies += 1;
            *name = format!("{base} ({copies})");
        }
    }
}

impl fmt::Debug for Suite<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.problems()).finish()
    }
}

impl fmt::Debug for Comparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Comparison")
            .field("problems", &self.entries.len())
            .field("methods", &self.methods.len())
            .finish_non_exhaustive()
    }
}
