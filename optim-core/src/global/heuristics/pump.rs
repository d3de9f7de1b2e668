//! The feasibility pump (Fischetti, Glover and Lodi, 2005): a point is rounded, the nearest point of
//! the relaxation is found, and so on until the two meet.

use super::{Scout, Terrain};
use crate::Error;
use crate::global::bounding::State;
use crate::global::graph::Affine;
use crate::global::relaxation::Separation;
use crate::linalg::simplex::Limits;

const MOST_STROKES: usize = 30;

impl Scout<'_> {
    pub(super) fn pump(&mut self, terrain: Terrain<'_>, from: &State) -> Result<(), Error> {
        let context = self.context(terrain);
        let form = terrain.form;
        let mut state = from.clone();
        for _ in 0..MOST_STROKES {
            if state.is_whole(form) || context.is_late() {
                break;
            }
            // A random threshold keeps the roundings from cycling.
            let mut distance = Affine::default();
            for &j in &form.integers {
                let (x, range) = (state.vertex.x[j], state.ranges[j]);
                let target = range.nearest((x + 0.45 * self.random.signed()).round());
                let pull = if target == range.lo {
                    1.0
                } else if target == range.hi {
                    -1.0
                } else {
                    (x - target).signum()
                };
                distance
                    .terms
                    .push((j, pull * (1.0 + 0.1 * self.random.uniform())));
            }
            let limits = Limits {
                cutoff: f64::INFINITY,
                ..context.limits(&state)
            };
            self.bounder
                .lp
                .minimize(form, &distance, &mut state.vertex, &state.ranges, limits);
            let mut separation = Separation::new(
                form,
                &state.ranges,
                &state.vertex.x,
                &self.bounder.lp.scales,
            );
            separation.separate_terms();
            self.bounder.other_work += separation.work;
            let cuts = separation.finish();
            state.vertex.drop_idle_cuts(2);
            state.vertex.add_cuts(cuts);
        }
        self.complete(terrain, &terrain.root.ranges, &state.vertex.x)
    }
}
