//! Optimisation-based bound tightening: each column is minimised and maximised over the relaxation,
//! unless some vertex has already reached that end (Gleixner, Berthold, Müller and Weltge, 2017).

use super::{Formulation, Lp, Vertex};
use crate::global::graph::{Affine, Column};
use crate::global::intervals::Interval;
use crate::linalg::simplex::{Ending, Limits};

/// An end is not worth an LP if a vertex lies within this share of the range from it.
const REACHED: f64 = 0.01;

impl Lp {
    /// The new range of each column that gets one, until `work` is spent. An empty one shows that no
    /// point is below the cutoff.
    pub fn optimise_ranges(
        &mut self,
        form: &Formulation,
        (vertex, ranges): (&Vertex, &[Interval]),
        columns: &[Column],
        limits: Limits,
        work: usize,
    ) -> Vec<(Column, Interval)> {
        let end_of_work = self.work() + work;
        let objective = &form.graph.objective;
        let mut vertex = vertex.clone();
        let mut ranges = ranges.to_vec();
        vertex.add_cuts([objective
            .clone()
            .within(Interval::at_most(limits.cutoff))
            .into()]);
        let limits = Limits {
            cutoff: f64::INFINITY,
            ..limits
        };
        self.load(form, &vertex, &ranges);
        self.set_objective(&objective.terms);
        let mut ending = self.simplex.solve(limits);
        self.conclude(ending, objective, &mut vertex, &ranges);

        let mut ends: Vec<(Column, f64)> = columns
            .iter()
            .flat_map(|&column| [(column, 1.0), (column, -1.0)])
            .collect();
        let mut found = Vec::new();
        while matches!(ending, Ending::Optimal | Ending::Unbounded)
            && self.work() < end_of_work
            && !crate::deadline::has_passed(limits.deadline)
        {
            let distance = |&(column, sign): &(Column, f64)| {
                let range = ranges[column];
                let own = if sign > 0.0 {
                    vertex.x[column] - range.lo
                } else {
                    range.hi - vertex.x[column]
                };
                if own.is_infinite() {
                    1.0
                } else {
                    own / range
                        .width()
                        .min(super::VAST * self.scales[column])
                        .min(own.max(form.sizes[column]) / REACHED / 2.0)
                }
            };
            ends.retain(|end| distance(end) > REACHED);
            // The nearest end takes the fewest pivots.
            let Some(next) =
                (0..ends.len()).min_by(|&a, &b| distance(&ends[a]).total_cmp(&distance(&ends[b])))
            else {
                break;
            };
            let (column, sign) = ends.swap_remove(next);
            let own = Affine::of(column).scaled(sign);
            self.set_objective(&own.terms);
            ending = self.simplex.resume(limits);
            let least = self.conclude(ending, &own, &mut vertex, &ranges);
            let range = ranges[column].meet(Interval::at_least(least).scaled(sign));
            if range != ranges[column] {
                found.push((column, range));
                ranges[column] = range;
            }
            if range.is_empty() {
                break;
            }
        }
        found
    }
}
