//! Rounding and diving: integers are fixed one after another, with propagation after each.

use super::{Scout, Terrain};
use crate::Error;
use crate::global::bounding::{Context, Effort, State, WHOLE};
use crate::global::graph::Column;
use crate::global::intervals::Interval;
use crate::run::Start;

const EFFORT: Effort = Effort {
    rounds: 1,
    stalls: 1,
    progress: 0.0,
    iterations: 500,
};
/// A dive by local solves fixes this share of the fractional integers at a time, and so needs few.
const BATCH: f64 = 0.25;
const MOST_SOLVES: usize = 15;
/// A dive among unbounded integers ends after this many steps for each.
const STEPS_PER_INTEGER: usize = 3;

fn fraction(x: f64) -> f64 {
    (x - x.round()).abs()
}

impl Scout<'_> {
    /// The box with every integer fixed near `x`, those that are most nearly whole first.
    pub(super) fn rounded(
        &mut self,
        context: Context<'_>,
        ranges: &[Interval],
        x: &[f64],
    ) -> Option<Vec<Interval>> {
        let graph = &context.form.graph;
        let mut ranges = ranges.to_vec();
        let mut order: Vec<Column> = (0..graph.variables)
            .filter(|&j| graph.is_integer[j])
            .collect();
        order.sort_by(|&a, &b| fraction(x[a]).total_cmp(&fraction(x[b])));
        if order.iter().all(|&j| fraction(x[j]) <= WHOLE) {
            let all: Vec<_> = order
                .iter()
                .map(|&j| (j, Interval::point(x[j].round())))
                .collect();
            return self
                .bounder
                .narrow(context, &mut ranges, &all)
                .then_some(ranges);
        }
        order
            .into_iter()
            .try_for_each(|j| self.fix_near(context, &mut ranges, j, x[j]))?;
        Some(ranges)
    }

    /// Fixes an integer at the nearest value, or else at the next that propagation allows.
    pub(super) fn fix_near(
        &mut self,
        context: Context<'_>,
        ranges: &mut Vec<Interval>,
        j: Column,
        x: f64,
    ) -> Option<()> {
        if ranges[j].is_point() {
            return Some(());
        }
        let nearest = ranges[j].nearest(x.round());
        let step = if x > nearest || nearest == ranges[j].lo {
            1.0
        } else {
            -1.0
        };
        *ranges = [nearest, nearest + step].into_iter().find_map(|value| {
            let mut own = ranges.clone();
            self.bounder.other_work += own.len();
            self.bounder
                .narrow(context, &mut own, &[(j, Interval::point(value))])
                .then_some(own)
        })?;
        Some(())
    }

    /// Follows one path down by LPs. It rounds to the nearest, upward, or toward the best point.
    pub(super) fn dive(&mut self, terrain: Terrain<'_>, from: &State) -> Result<(), Error> {
        let context = self.context(terrain);
        let form = terrain.form;
        let rule = self.random.uniform();
        let guide = self
            .incumbent
            .best
            .as_ref()
            .filter(|_| rule < 0.3)
            .map(|best| best.x.clone());
        let target = |j: Column, x: f64| match guide.as_ref().and_then(|guide| guide.get(j)) {
            Some(&own) => own.clamp(x.floor(), x.ceil()),
            None if rule < 0.7 => x.ceil(),
            None => x.round(),
        };
        let mut state = from.clone();
        for _ in 0..STEPS_PER_INTEGER * form.integers.len() {
            let x = &state.vertex.x;
            let distances = state.fractional(form).map(|j| {
                (
                    j,
                    (target(j, x[j]) - x[j]).abs() + 0.1 * self.random.uniform(),
                )
            });
            let Some((j, _)) = distances.min_by(|a, b| a.1.total_cmp(&b.1)) else {
                return self.try_leaf(terrain, &state);
            };
            let mut parts = [
                Interval::at_least(x[j].ceil()),
                Interval::at_most(x[j].floor()),
            ];
            parts.rotate_left(usize::from(target(j, x[j]) < x[j]));
            let next = parts
                .into_iter()
                .filter(|_| !context.is_late())
                .find_map(|part| {
                    let mut own = state.clone();
                    (self.bounder.narrow(context, &mut own.ranges, &[(j, part)])
                        && self.bounder.relax(context, &mut own, EFFORT))
                    .then_some(own)
                });
            let Some(next) = next else { break };
            state = next;
            state.vertex.drop_idle_cuts(2);
        }
        Ok(())
    }

    /// The same by local solves, which see the nonlinear rows as they are.
    pub(super) fn dive_locally(&mut self, terrain: Terrain<'_>) -> Result<(), Error> {
        let form = terrain.form;
        let context = Context {
            cutoff: f64::INFINITY,
            ..self.context(terrain)
        };
        let mut ranges = terrain.root.ranges.clone();
        let mut x = self.random_point(terrain);
        for _ in 0..MOST_SOLVES {
            let Some(end) = self.descend(form, &ranges, Start::new(x, None))? else {
                return Ok(());
            };
            x = end.x;
            let mut order: Vec<Column> = (0..x.len())
                .filter(|&j| form.graph.is_integer[j] && fraction(x[j]) > WHOLE.sqrt())
                .collect();
            if order.is_empty() {
                break;
            }
            order.sort_by(|&a, &b| (x[a].ceil() - x[a]).total_cmp(&(x[b].ceil() - x[b])));
            order.truncate((BATCH * order.len() as f64).ceil() as usize);
            let upward = |(place, &j): (usize, &Column)| {
                (
                    j,
                    if place == 0 {
                        x[j].ceil() - WHOLE
                    } else {
                        x[j]
                    },
                )
            };
            let fixings: Vec<_> = order
                .iter()
                .enumerate()
                .map(upward)
                .filter(|&(j, value)| value.round() > x[j])
                .collect();
            if fixings
                .into_iter()
                .try_for_each(|(j, value)| self.fix_near(context, &mut ranges, j, value))
                .is_none()
            {
                return Ok(());
            }
        }
        self.complete(terrain, &ranges, &x)
    }
}
