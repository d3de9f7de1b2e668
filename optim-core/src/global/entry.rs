//! A global solve from start to end: a local solve, a proof of convexity, and otherwise a search.

use super::analysis::{factorable, implied_ranges};
use super::conflict;
use super::convexity::Convexity;
use super::graph::Factorable;
use super::heuristics::Scout;
use super::incumbent::{Gap, Incumbent};
use super::intervals::Interval;
use super::progress::{Progress, Standing};
use super::relaxation::Formulation;
use super::search::{Search, Unproved};
use super::tightening::objective_step;
use crate::class::Class;
use crate::deadline::Deadline;
use crate::error::require;
use crate::methods::InteriorPoint;
use crate::run::{AnyMethod, Settings, Start, Trace};
use crate::solve::{self, Goal, Open, Proof, Record, Repeated};
use crate::text::listed;
use crate::{Error, ErrorKind};
use std::time::Instant;

/// A row is widened to hold the first feasible point if that misses it by this share of its terms.
const ROUNDING: f64 = 1e-11;

/// Solves a model by a search if the method asks for one, and otherwise locally.
pub(crate) fn solve(
    open: &Open<'_, '_>,
    class: Class,
    (method, goal): (&dyn AnyMethod, Goal),
    settings: &Settings<'_>,
    trace: Option<&mut Trace>,
) -> Result<Record, Error> {
    let Some(relative) = method.gap(&class) else {
        return solve::solve(open, class, (method, goal), settings, trace);
    };
    let began = Instant::now();
    settings.check()?;
    require(
        (0.0..1.0).contains(&relative),
        "the gap must be at least 0, and below 1",
    )?;
    let _deadline = Deadline::set(began, settings.max_time);
    // The log, the observer and the limit on iterations are for the nodes.
    let quiet = Settings {
        log: false,
        observer: None,
        max_iterations: None,
        ..settings.clone()
    };
    let local = Repeated::open(open, class, &quiet, began)?;
    let mut progress = Progress::new(settings, began, trace);
    progress.say(|| local.layout().summary());
    let gap = Gap {
        relative,
        size: 1.0,
        lattice: None,
    };
    let mut course = Course {
        scout: Scout::new(Incumbent {
            local,
            best: None,
            gap,
            wants_any: false,
        }),
        standing: Standing {
            nodes: 0,
            open: 0,
            bound: f64::NEG_INFINITY,
        },
        deadline: settings.max_time.and_then(|limit| began.checked_add(limit)),
    };
    let outcome = solve::guarded(|| course.prove(&mut progress));
    let result = course.conclude(outcome, &mut progress);
    progress.say(|| match &result {
        Ok(record) => format!("\nThe answer: {}.", record.verdict()),
        Err(error) => format!("\nNo answer: {error}."),
    });
    result
}

struct Course<'s> {
    scout: Scout<'s>,
    standing: Standing,
    deadline: Option<Instant>,
}

impl<'s> Course<'s> {
    /// Returns why there is no proof, if there is none.
    fn prove(&mut self, progress: &mut Progress<'s>) -> Result<Option<String>, Error> {
        let layout = self.scout.incumbent.local.layout().clone();
        let (near, failure) = self.begin_locally()?;
        let incumbent = &mut self.scout.incumbent;
        let Some(mut graph) = factorable(incumbent.local.source())? else {
            return failure.map_or(
                Ok(Some(
                    "a closure has no formulas to prove a bound from".into(),
                )),
                Err,
            );
        };
        if let Some(best) = &incumbent.best {
            admit(&mut graph, &best.x);
        }
        let (sizes, objective_size) = incumbent.local.sizes()?;
        let ranges = implied_ranges(&graph).unwrap_or_else(|| graph.ranges.clone());
        let objective = graph.objective.range(&ranges);
        let spread = Some(objective.magnitude()).filter(|size| size.is_normal());
        incumbent.gap.size = objective_size.min(spread.unwrap_or(1.0)).min(1.0);
        self.standing.bound = objective.lo.min(incumbent.value());

        let convexity = Convexity::new(&graph, &ranges);
        if let Some(best) = incumbent
            .best
            .as_ref()
            .filter(|best| best.doubt.is_none() && layout.integers.is_empty())
            && convexity.proves(&best.multipliers)
        {
            progress.say(|| "The objective and the binding constraints are convex, so the local optimum is global.".into());
            self.standing.bound = self
                .standing
                .bound
                .max(best.objective - best.margin.min(0.5 * incumbent.gap.allowed(best.objective)));
            return progress
                .show(incumbent, self.standing)
                .map(|()| None)
                .or(Ok(None));
        }
        // A linear model with a ray has one in whole numbers too (Meyer, 1974).
        let ray = failure.filter(|error| error.kind() == ErrorKind::Unbounded && graph.is_linear());
        let atoms = convexity.atoms;
        let mut form = Formulation::new(graph, &atoms, ranges, &sizes);
        if ray.is_some() {
            form.graph.objective = Default::default();
            form = Formulation::new(form.graph, &atoms, form.root, &sizes);
        }
        incumbent.gap.lattice =
            objective_step(&form.graph).map(|step| (step, form.graph.objective.constant));
        let mut search = Search {
            form,
            scout: &mut self.scout,
            progress,
            deadline: self.deadline,
            standing: &mut self.standing,
            bounder: Default::default(),
        };
        search.scout.incumbent.wants_any = ray.is_some();
        let unproved = search.run(&near)?;
        let reason = unproved.map(|unproved| explain(&search.form.graph, &layout, &unproved));
        let incumbent = &self.scout.incumbent;
        match (&incumbent.best, ray, reason) {
            (Some(_), Some(ray), _) => Err(ray),
            (Some(_), None, reason) => Ok(reason),
            (None, _, Some(reason)) => Err(Error::stalled(format!(
                "no feasible point was found, and {reason}"
            ))),
            (None, _, None) => {
                let graph = factorable(incumbent.local.source())?.unwrap_or_default();
                Err(conflict::infeasible(graph, &layout, &sizes, self.deadline))
            }
        }
    }

    /// Tries the start, and solves from it with the integers relaxed. Returns where that ended, and its
    /// error if it had one that the search may yet overrule.
    fn begin_locally(&mut self) -> Result<(Vec<f64>, Option<Error>), Error> {
        let incumbent = &mut self.scout.incumbent;
        let start = incumbent.local.start().to_vec();
        let integers = incumbent.local.layout().integers.clone();
        if integers.is_empty() {
            return match incumbent.local.solve_fully()? {
                Ok(found) => Ok((incumbent.best.insert(found).x.clone(), None)),
                Err(error)
                    if error.kind() == ErrorKind::Unbounded
                        || incumbent.local.has_proved_conflict =>
                {
                    Err(error)
                }
                Err(error) => {
                    let reached = incumbent.local.best_point().unwrap_or(start);
                    incumbent.offer(Start::new(reached.clone(), None))?;
                    Ok((reached, Some(error).filter(|_| incumbent.best.is_none())))
                }
            };
        }
        let mut whole = start.clone();
        integers.iter().for_each(|&j| whole[j] = whole[j].round());
        incumbent.offer(Start::new(whole, None))?;
        let ranges: Vec<Interval> = incumbent
            .local
            .own_bounds()
            .map(|(lo, hi)| Interval::new(lo, hi))
            .collect();
        let end = incumbent.descend(
            &ranges,
            Start::new(start.clone(), None),
            &InteriorPoint::default(),
        )?;
        if incumbent.local.has_converged
            || integers.iter().all(|&j| ranges[j].is_finite()) && !incumbent.local.has_diverged
        {
            return Ok((end.map_or(start, |end| end.x), None));
        }
        Ok(incumbent
            .local
            .solve_fully()?
            .map_or_else(|error| (start, Some(error)), |found| (found.x, None)))
    }

    /// A limit or the observer leaves an answer if there is a feasible point.
    fn conclude(
        self,
        outcome: Result<Option<String>, Error>,
        progress: &mut Progress<'s>,
    ) -> Result<Record, Error> {
        let mut incumbent = self.scout.incumbent;
        let is_limit = |error: &Error| {
            !error.is_users()
                && matches!(
                    error.kind(),
                    ErrorKind::Limit | ErrorKind::Interrupted | ErrorKind::TooLarge
                )
        };
        if outcome.as_ref().is_err_and(is_limit) && incumbent.best.is_none() {
            incumbent.best = incumbent.local.salvage();
        }
        let standing = Standing {
            bound: self.standing.bound.min(incumbent.value()),
            ..self.standing
        };
        progress.record(&incumbent, standing, true);
        let mut stats = incumbent.local.stats().clone();
        stats.iterations = standing.nodes.max(1);
        stats.methods = vec![super::NAME.into()];
        stats.time = progress.began.elapsed();
        let (mut best, doubt) = match (outcome, incumbent.best) {
            (Ok(doubt), Some(best)) => (best, doubt),
            (Err(limit), Some(best)) if is_limit(&limit) => (
                best,
                Some(format!("the gap is still open, as {}", limit.message())),
            ),
            (outcome, best) => {
                let error = outcome
                    .err()
                    .unwrap_or_else(|| Error::stalled("no feasible point was found"));
                return Err(incumbent.local.failed(error, best, stats));
            }
        };
        best.doubt = doubt;
        let layout = incumbent.local.layout().clone();
        let proof = Proof {
            bound: layout.sense() * standing.bound + 0.0,
            gap: incumbent.gap.between(best.objective, standing.bound),
        };
        Ok(Record {
            proof: Some(proof),
            ..Record::new(layout, best, stats, Default::default())
        })
    }
}

/// Widens the rows that a feasible point misses within its tolerance. Rounded data can leave a model
/// no exact solution, and a bound on none would say nothing.
fn admit(graph: &mut Factorable, variables: &[f64]) {
    let x = graph.extended(variables);
    for row in &mut graph.rows {
        let terms: f64 = row
            .terms
            .iter()
            .map(|&(column, value)| (value * x[column]).abs())
            .sum();
        let violation = row.violation(&x);
        if violation > ROUNDING * terms && violation.is_finite() && terms > ROUNDING {
            row.limits = row.limits + Interval::new(-2.0 * violation, 2.0 * violation);
        }
    }
}

fn explain(
    graph: &Factorable,
    layout: &crate::problem::Layout,
    Unproved { ranges }: &Unproved,
) -> String {
    let quoted =
        |names: Vec<String>| listed(names.iter().map(|name| format!("`{name}`")), names.len());
    if !graph.opaque_functions.is_empty() {
        let names = graph
            .opaque_functions
            .iter()
            .map(ToString::to_string)
            .collect();
        return format!(
            "no bound can be proved through {}, which looks at a value",
            quoted(names)
        );
    }
    let mut is_read = vec![false; graph.columns()];
    for (column, term) in graph.terms.iter().enumerate().rev() {
        let passes_on = term.is_nonlinear() || is_read[column];
        term.arguments()
            .for_each(|argument| is_read[argument] |= passes_on);
    }
    let unbounded = (0..graph.variables)
        .filter(|&j| (is_read[j] || graph.is_integer[j]) && !ranges[j].is_finite());
    match unbounded
        .map(|j| layout.variable_name(j))
        .collect::<Vec<_>>()
    {
        names if names.is_empty() => {
            "the gap cannot be closed beside a pole or a jump, or within rounding error".into()
        }
        names => format!("a proof needs bounds on {}", quoted(names)),
    }
}
