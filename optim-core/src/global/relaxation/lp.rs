//! A node's linear program: its rows and basis, and their scaled copy in the simplex method.

use super::safe_bound::{Region, SafeBound};
use super::{Formulation, VAST};
use crate::global::graph::{Affine, Column, Row};
use crate::global::intervals::Interval;
use crate::linalg::simplex::{Ending, Limits, Place, Simplex};
use std::sync::Arc;

/// A multiplier below this share of the largest is rounding error.
const NOISE: f64 = 1e-14;

#[derive(Clone)]
pub(in crate::global) struct Member {
    pub row: Arc<Row>,
    pub(super) place: Place,
    /// For a cut, in how many nodes it has been slack since it last bound.
    idle: Option<u8>,
}

/// The rows of a relaxation, its basis and its point.
#[derive(Clone)]
pub(in crate::global) struct Vertex {
    pub rows: Vec<Member>,
    places: Vec<Place>,
    pub x: Vec<f64>,
}

impl Vertex {
    /// `x` suggests the columns' sizes.
    pub fn new(rows: impl IntoIterator<Item = Row>, x: Vec<f64>) -> Self {
        let member = |row: Row| Member {
            row: Arc::new(row),
            place: Place::Basic,
            idle: None,
        };
        Self {
            rows: rows.into_iter().map(member).collect(),
            places: vec![Place::Between; x.len()],
            x,
        }
    }

    pub fn add_cuts(&mut self, cuts: impl IntoIterator<Item = Arc<Row>>) {
        self.rows.extend(cuts.into_iter().map(|row| Member {
            row,
            place: Place::Basic,
            idle: Some(0),
        }));
    }

    /// Drops the cuts that have been slack for more than `patience` calls.
    pub fn drop_idle_cuts(&mut self, patience: u8) {
        self.rows.retain_mut(|member| {
            let Some(idle) = &mut member.idle else {
                return true;
            };
            *idle = if member.place == Place::Basic {
                *idle + 1
            } else {
                0
            };
            *idle <= patience
        });
    }

    /// Drops the rows that hold over the whole box.
    pub fn drop_redundant_rows(&mut self, ranges: &[Interval]) {
        let may_bind = |row: &Row| {
            let most = |sign: f64| {
                row.terms
                    .iter()
                    .map(|&(j, value)| {
                        (sign * value * ranges[j].lo).max(sign * value * ranges[j].hi)
                    })
                    .sum::<f64>()
            };
            row.sides().any(|(sign, limit)| most(sign) > limit)
        };
        self.rows
            .retain(|member| member.place != Place::Basic || may_bind(&member.row));
    }

    pub fn bytes(&self) -> usize {
        let own_cuts = self
            .rows
            .iter()
            .filter(|member| member.idle.is_some())
            .count();
        size_of_val(&self.rows[..])
            + size_of_val(&self.x[..])
            + self.places.len()
            + own_cuts * size_of::<Row>()
    }
}

#[derive(Default)]
pub(in crate::global) struct Lp {
    pub(super) simplex: Simplex,
    /// The powers of two that the columns and the objective are divided by, and the rows multiplied.
    pub scales: Vec<f64>,
    cost_scale: f64,
    pub(super) row_scales: Vec<f64>,
    multipliers: Vec<f64>,
    safe: SafeBound,
    /// Whether the latest solve reached an optimum.
    pub is_optimal: bool,
}

/// The power of two at or just below a size.
fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    if size.is_normal() {
        f64::from_bits(size.to_bits() & EXPONENT)
    } else {
        1.0
    }
}

/// Limits for the simplex method, which takes vast ones for none.
fn scaled_limits(limits: Interval, factor: f64) -> [f64; 2] {
    let [lo, hi] = [limits.lo * factor, limits.hi * factor];
    [
        if lo < -VAST { f64::NEG_INFINITY } else { lo },
        if hi > VAST { f64::INFINITY } else { hi },
    ]
}

impl Lp {
    pub fn work(&self) -> usize {
        self.simplex.work
    }

    pub fn set_scales(&mut self, form: &Formulation, ranges: &[Interval], x: &[f64]) {
        let scale = |((range, &x), size): ((&Interval, &f64), &f64)| {
            power_of_two(range.nearest(x).abs().max(*size))
        };
        self.scales.clear();
        self.scales
            .extend(ranges.iter().zip(x).zip(&form.sizes).map(scale));
    }

    pub(super) fn load(&mut self, form: &Formulation, vertex: &Vertex, ranges: &[Interval]) {
        self.set_scales(form, ranges, &vertex.x);
        self.simplex.clear();
        for (j, &scale) in self.scales.iter().enumerate() {
            self.simplex.add_variable(
                scaled_limits(ranges[j], scale.recip()),
                vertex.places[j],
                0.0,
            );
        }
        // A fixed column moves to the limits, unless the basis needs it.
        let is_constant = |j: Column| ranges[j].is_point() && vertex.places[j] != Place::Basic;
        self.row_scales.clear();
        for Member { row, place, .. } in &vertex.rows {
            let (mut largest, mut constant) = (0.0_f64, 0.0);
            for &(j, value) in &row.terms {
                largest = largest.max(
                    value.abs()
                        * if is_constant(j) {
                            ranges[j].lo.abs()
                        } else {
                            self.scales[j]
                        },
                );
                constant += if is_constant(j) {
                    value * ranges[j].lo
                } else {
                    0.0
                };
            }
            let factor = power_of_two(largest).recip();
            let terms = row
                .terms
                .iter()
                .filter(|term| !is_constant(term.0))
                .map(|&(j, value)| (j, value * self.scales[j] * factor));
            let limits = Interval::new(row.limits.lo - constant, row.limits.hi - constant);
            self.simplex
                .add_row(terms, scaled_limits(limits, factor), *place);
            self.row_scales.push(factor);
            self.simplex.work += 4 * row.terms.len();
        }
    }

    pub(super) fn set_objective(&mut self, costs: &[(Column, f64)]) {
        let sizes = costs.iter().map(|&(j, cost)| cost.abs() * self.scales[j]);
        self.cost_scale = power_of_two(sizes.fold(0.0, f64::max));
        self.simplex.set_costs(
            costs
                .iter()
                .map(|&(j, cost)| (j, cost * self.scales[j] / self.cost_scale)),
        );
    }

    /// Returns a proved lower bound, which is infinite if there is no point, and moves the vertex to
    /// where the method ended. It may stop once the bound is past the cutoff in `limits`.
    pub fn minimize(
        &mut self,
        form: &Formulation,
        objective: &Affine,
        vertex: &mut Vertex,
        ranges: &[Interval],
        limits: Limits,
    ) -> f64 {
        self.load(form, vertex, ranges);
        self.set_objective(&objective.terms);
        let own = (limits.cutoff - objective.constant) / self.cost_scale;
        let margin = (1.0 + own.abs()) / VAST;
        let ending = self.simplex.solve(Limits {
            cutoff: own + margin,
            ..limits
        });
        let bound = self.conclude(ending, objective, vertex, ranges);
        if ending == Ending::Stopped && bound < limits.cutoff && self.simplex.is_within(limits) {
            return self.minimize(
                form,
                objective,
                vertex,
                ranges,
                Limits {
                    cutoff: f64::INFINITY,
                    ..limits
                },
            );
        }
        bound
    }

    pub(super) fn conclude(
        &mut self,
        ending: Ending,
        objective: &Affine,
        vertex: &mut Vertex,
        ranges: &[Interval],
    ) -> f64 {
        let n = ranges.len();
        vertex.places.copy_from_slice(&self.simplex.places[..n]);
        for (member, &place) in vertex.rows.iter_mut().zip(&self.simplex.places[n..]) {
            member.place = place;
        }
        for (j, x) in vertex.x.iter_mut().enumerate() {
            let value = self.simplex.x[j] * self.scales[j];
            *x = ranges[j].nearest(if value.is_finite() { value } else { 0.0 });
        }
        self.is_optimal = ending == Ending::Optimal;
        if ending == Ending::Infeasible {
            self.simplex.ray(&mut self.multipliers);
            if self.safe_bound(&[], 1.0, vertex, ranges) > 0.0 {
                return f64::INFINITY;
            }
        }
        self.simplex.duals(&mut self.multipliers);
        let least = self.safe_bound(&objective.terms, self.cost_scale, vertex, ranges);
        (Interval::at_least(least) + Interval::point(objective.constant)).lo
    }

    fn safe_bound(
        &mut self,
        costs: &[(Column, f64)],
        factor: f64,
        vertex: &Vertex,
        ranges: &[Interval],
    ) -> f64 {
        let least = NOISE * crate::linalg::vector::largest(&self.multipliers);
        let multipliers = self
            .multipliers
            .iter()
            .zip(&self.row_scales)
            .map(|(y, scale)| {
                if y.abs() > least {
                    y * scale * factor
                } else {
                    0.0
                }
            });
        let rows = vertex
            .rows
            .iter()
            .map(|member| &*member.row)
            .zip(multipliers);
        self.simplex.work += 12 * (ranges.len() + vertex.rows.len());
        self.safe.compute(
            costs,
            rows,
            Region {
                ranges,
                x: &vertex.x,
                scales: &self.scales,
            },
        )
    }

    pub fn price(&self, column: Column) -> f64 {
        self.safe.price(column)
    }

    /// The ranges that the reduced costs of the latest solve shrink.
    pub fn reduce(
        &self,
        objective: &Affine,
        ranges: &[Interval],
        cutoff: f64,
    ) -> Vec<(Column, Interval)> {
        let room = (Interval::at_most(cutoff)
            - Interval::point(objective.constant)
            - Interval::at_least(self.safe.value))
        .hi;
        if !(0.0..f64::MAX).contains(&room) {
            return Vec::new();
        }
        let reduced = |(column, &range): (Column, &Interval)| {
            Some((column, self.safe.reduced_range(column, range, room)))
                .filter(|own| own.1 != range)
        };
        ranges.iter().enumerate().filter_map(reduced).collect()
    }
}
