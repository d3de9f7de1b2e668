//! One method from many starts.

use crate::class::Class;
use crate::error::require;
use crate::limits::MAX_ENTRIES;
use crate::linalg::vector::SplitMix64;
use crate::methods::Automatic;
use crate::problem::{Form, Instance, check_length};
use crate::run::AnyMethod;
use crate::scope::Admits;
use crate::solve::{self, Record};
use crate::{Error, ErrorKind, Method, Model, Settings, Solution};
use rayon::prelude::*;

/// Two optima closer than this share of the sampled box, in every variable, are one.
const SAME_POINT: f64 = 1e-3;
/// What a result holds besides its point and multipliers, counted in numbers.
const RECORD_OVERHEAD: usize = 100;

/// Solves a model from many starts, in parallel, to find its distinct local optima.
pub fn multistart<M: Model + Sync>(model: &M) -> Multistart<'_, M> {
    Multistart {
        model,
        plan: Plan {
            method: Box::new(Automatic::default()),
            settings: Settings::new(),
            starts: 50,
            seed: 0,
            spread: 10.0,
        },
    }
}

/// A search that is ready to [`run`](Self::run); made by [`multistart`].
///
/// See [the example](mod@crate::compare).
#[must_use = "nothing happens until `run` is called"]
pub struct Multistart<'a, M> {
    model: &'a M,
    plan: Plan<'a>,
}

struct Plan<'a> {
    method: Box<dyn AnyMethod + 'a>,
    settings: Settings<'a>,
    starts: usize,
    seed: u64,
    spread: f64,
}

impl<'a, M: Model + Sync> Multistart<'a, M> {
    /// Sets the number of starts; the default is 50. The first is the model's own, and the rest are
    /// a Latin hypercube.
    pub fn starts(mut self, starts: usize) -> Self {
        self.plan.starts = starts;
        self
    }

    /// Sets the seed of the starts; the default is 0. The result depends on nothing else, the
    /// thread count included.
    pub fn seed(mut self, seed: u64) -> Self {
        self.plan.seed = seed;
        self
    }

    /// Sets how far starts range where a bound is missing, in multiples of the larger of 1 and the
    /// variable's own start; the default is 10.
    pub fn spread(mut self, spread: f64) -> Self {
        self.plan.spread = spread;
        self
    }

    /// Sets the method; the default is that of [`Model::solve`].
    pub fn method<S: Method + 'a>(mut self, method: S) -> Self
    where
        S::Scope: Admits<M>,
    {
        self.plan.method = Box::new(method);
        self
    }

    /// Sets the tolerance and the limits of each run.
    pub fn settings(mut self, settings: Settings<'a>) -> Self {
        self.plan.settings = settings;
        self
    }

    /// The distinct optima, best first. Unconfirmed points are left out if any point was confirmed.
    ///
    /// # Errors
    /// If any run is unbounded or interrupted, its error; if none succeeds, the first one's.
    pub fn run(self) -> Result<Vec<Solution<M>>, Error> {
        self.plan
            .search(&|| self.model.instance(), self.model.__class())?
            .into_iter()
            .map(Solution::typed)
            .collect()
    }
}

impl Plan<'_> {
    fn search<'m>(
        &self,
        open: &(dyn Fn() -> Result<Instance<'m>, Error> + Sync + '_),
        class: Class,
    ) -> Result<Vec<Record>, Error> {
        require(
            self.starts > 0 && self.spread > 0.0 && self.spread.is_finite(),
            "`starts` and `spread` must be positive",
        )?;
        let Instance(mut source) = open()?;
        let shape = source.problem(Form::Epigraph)?.shape();
        let sense = source.layout().sense();
        let mut own = self
            .settings
            .start
            .as_ref()
            .map_or(source.start(), |start| &start.x)
            .to_vec();
        check_length("the start", own.len(), source.start().len())?;
        shape.clamp(&mut own);
        if self
            .starts
            .saturating_mul(own.len() + shape.rows() + RECORD_OVERHEAD)
            > MAX_ENTRIES
        {
            return Err(crate::limits::too_many_entries("list of starts"));
        }
        let end = |bound: f64, centre: f64| {
            if bound.is_finite() {
                bound
            } else {
                centre + (self.spread * centre.abs().max(1.0)).copysign(bound)
            }
        };
        let sampled: Vec<(f64, f64)> = own
            .iter()
            .enumerate()
            .map(|(i, &centre)| (end(shape.lower[i], centre), end(shape.upper[i], centre)))
            .collect();

        let mut starts = latin_hypercube(&sampled, self.starts - 1, self.seed);
        starts.insert(0, own);
        let solve = |start: &Vec<f64>| {
            solve::solve(
                open,
                class,
                (&*self.method, solve::Goal::Answer),
                &self.settings.clone().start(start),
                None,
            )
        };
        let mut found = Vec::new();
        let mut failures = Vec::new();
        let results: Vec<_> = if source.takes_turns() {
            starts.iter().map(solve).collect()
        } else {
            starts.par_iter().map(solve).collect()
        };
        for result in results {
            match result {
                Ok(record) => found.push(record),
                Err(error) => failures.push(error),
            }
        }
        let decisive = failures.iter().position(|error| {
            matches!(error.kind(), ErrorKind::Unbounded | ErrorKind::Interrupted)
        });
        if let Some(position) = decisive.or(found.is_empty().then_some(0)) {
            return Err(failures.swap_remove(position));
        }

        let is_any_confirmed = found.iter().any(|record| record.doubt.is_none());
        found.retain(|record| record.doubt.is_none() || !is_any_confirmed);
        found.sort_by(|a, b| (sense * a.objective).total_cmp(&(sense * b.objective)));
        let is_same = |a: &Record, b: &Record| {
            let resolution =
                |i: usize| SAME_POINT * (sampled[i].1 - sampled[i].0).min(1.0 + a.point[i].abs());
            (0..sampled.len()).all(|i| (a.point[i] - b.point[i]).abs() <= resolution(i))
        };
        let mut distinct: Vec<Record> = Vec::new();
        for record in found {
            if !distinct.iter().any(|kept| is_same(kept, &record)) {
                distinct.push(record);
            }
        }
        Ok(distinct)
    }
}

/// Points that between them visit each of `count` slices of every range once.
fn latin_hypercube(ranges: &[(f64, f64)], count: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut source = SplitMix64(seed);
    let mut points = vec![Vec::new(); count];
    let mut slices = (0..count).collect::<Vec<_>>();
    for (low, high) in ranges {
        // Fisher and Yates's shuffle.
        for last in (1..count).rev() {
            let other = source.uniform() * (last + 1) as f64;
            slices.swap(last, other as usize);
        }
        for (point, &slice) in points.iter_mut().zip(&slices) {
            let share = (slice as f64 + source.uniform()) / count as f64;
            point.push((1.0 - share) * low + share * high);
        }
    }
    points
}

impl<M> std::fmt::Debug for Multistart<'_, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Multistart")
            .field("starts", &self.plan.starts)
            .field("seed", &self.plan.seed)
            .finish_non_exhaustive()
    }
}
