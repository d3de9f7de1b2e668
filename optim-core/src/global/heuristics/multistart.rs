//! Local solves from random points, and from beside the best one.

use super::{Scout, Terrain};
use crate::Error;
use crate::global::intervals::Interval;

/// A range is sampled up to this many sizes from the point in hand.
const REACH: f64 = 100.0;

impl Scout<'_> {
    fn drawn(&mut self, range: Interval, near: f64, size: f64) -> f64 {
        let mut reach = REACH * size.max(near.abs());
        if range.width() > reach {
            reach *= REACH.powf(-1.5 * self.random.uniform());
        }
        let centre = range.nearest(near);
        let window = range.meet(Interval::new(centre - reach, centre + reach));
        window.lo + self.random.uniform() * window.width()
    }

    pub(super) fn random_point(&mut self, terrain: Terrain<'_>) -> Vec<f64> {
        let near = self.incumbent.best.as_ref().map_or_else(
            || self.incumbent.local.start().to_vec(),
            |best| best.x.clone(),
        );
        let form = terrain.form;
        (0..near.len())
            .map(|j| self.drawn(terrain.root.ranges[j], near[j], form.sizes[j]))
            .collect()
    }

    pub(super) fn sample(&mut self, terrain: Terrain<'_>) -> Result<(), Error> {
        let x = self.random_point(terrain);
        self.complete(terrain, &terrain.root.ranges, &x)
    }

    /// Basin hopping: some variables of the best point are drawn afresh, or all are moved part of the way.
    pub(super) fn hop(&mut self, terrain: Terrain<'_>) -> Result<(), Error> {
        let Some(mut x) = self.incumbent.best.as_ref().map(|best| best.x.clone()) else {
            return Ok(());
        };
        let share = 0.5 * self.random.uniform();
        let moves_all = self.random.uniform() < 0.5;
        for (own, drawn) in x.iter_mut().zip(self.random_point(terrain)) {
            let step = if moves_all {
                share
            } else {
                f64::from(self.random.uniform() < share)
            };
            *own += step * (drawn - *own);
        }
        self.complete(terrain, &terrain.root.ranges, &x)
    }
}
