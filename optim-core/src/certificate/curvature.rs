//! The second-order conditions, from the inertia of the KKT matrix on the face of the active
//! constraints.

use super::Verdict;
use super::probe::Probe;
use crate::Error;
use crate::linalg::vector::{self, Scrambler, dot};
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::run::Run;

/// Curvature below this share of a variable's own is rounding error.
const FLAT: f64 = 1e-10;
/// The same for the sparse factorisation, which does not pivot.
const FLAT_SPARSE: f64 = 1e-7;
/// A multiplier that moves the objective by less than this share of a unit holds nothing.
const WEAK: f64 = 1e-7;
/// Rounds of holding the weak constraints that a direction of negative curvature runs into.
const MOST_ROUNDS: usize = 6;
/// The most variables along which flat or kinked problems are probed one by one.
const MOST_AXES: usize = 50;

/// The Hessian on the face, with a shift that can be varied.
struct Face<'a> {
    kkt: &'a mut Kkt,
    hessian: &'a [f64],
    jacobian: &'a [f64],
    /// A constraint holds in proportion to its multiplier over its slack, so none need be called
    /// active or not.
    holds: Vec<f64>,
    /// The scale of each variable's curvature, which the shift multiplies.
    metric: Vec<f64>,
    /// By row: what parts it from rows that it depends on.
    separation: Vec<f64>,
    has_dependent_rows: bool,
    diagonal: Vec<f64>,
}

impl Face<'_> {
    fn is_convex(&mut self, shift: f64) -> bool {
        let additions = self.metric.iter().map(|scale| shift * scale).chain(
            self.separation
                .iter()
                .map(|gap| gap * f64::from(self.has_dependent_rows)),
        );
        self.diagonal.clear();
        self.diagonal.extend(
            self.holds
                .iter()
                .zip(additions)
                .map(|(hold, addition)| hold + addition),
        );
        match self.kkt.factor(Blocks {
            hessian: self.hessian,
            jacobian: self.jacobian,
            diagonal: &self.diagonal,
        }) {
            Inertia::Singular if !self.has_dependent_rows && !self.separation.is_empty() => {
                self.has_dependent_rows = true;
                self.is_convex(shift)
            }
            inertia => inertia == Inertia::Convex,
        }
    }

    /// Factors with nearly the least shift, from `flat` up, that makes the face convex.
    fn convexify(&mut self, flat: f64) -> Option<f64> {
        let mut enough = (0..8)
            .map(|power| flat * 100.0_f64.powi(power))
            .find(|&shift| self.is_convex(shift))?;
        if enough > flat {
            let mut too_little = enough / 100.0;
            for _ in 0..4 {
                let between = (enough * too_little).sqrt();
                *(if self.is_convex(between) {
                    &mut enough
                } else {
                    &mut too_little
                }) = between;
            }
            self.is_convex(enough);
        }
        Some(enough)
    }

    /// The direction of least curvature, by inverse iteration.
    fn flattest(
        &mut self,
        run: &Run<'_>,
        x: &[f64],
        source: &mut Scrambler,
        iterations: usize,
    ) -> Vec<f64> {
        let mut direction: Vec<f64> = (0..x.len())
            .map(|i| source.signed() * run.units.size(i, x))
            .collect();
        for _ in 0..iterations {
            for (value, scale) in direction.iter_mut().zip(&self.metric) {
                *value *= scale;
            }
            direction.resize(self.holds.len(), 0.0);
            self.kkt.solve_to(&mut direction, 1.0);
            direction.truncate(x.len());
            let length = run
                .units
                .relative_length(&direction, x)
                .max(f64::MIN_POSITIVE);
            vector::scale(&mut direction, length.recip());
        }
        direction
    }
}

/// Examines a point at which the first-order conditions hold; `run.balance` describes them.
pub(super) fn examine(
    run: &mut Run<'_>,
    probe: &Probe<'_>,
    kkt: &mut Kkt,
    hessian: &[f64],
) -> Result<Verdict, Error> {
    let x = &probe.point.x;
    let is_dense = kkt.is_dense();
    let pattern = kkt.hessian_pattern();
    run.weigh_hessian(&pattern, hessian, x);
    let mut face = face(run, probe, kkt, hessian);
    let flat = if is_dense { FLAT } else { FLAT_SPARSE };
    let is_strict = is_dense && face.is_convex(-flat);
    let Some(mut shift) = (if is_strict {
        Some(0.0)
    } else {
        face.convexify(flat)
    }) else {
        return Ok(Verdict::Unconfirmed {
            reason: "the second-order conditions could not be tested".into(),
            nearly: true,
        });
    };

    let slopes: Vec<f64> = run
        .balance
        .residual
        .iter()
        .zip(&run.balance.on_bound)
        .map(|(&slope, &on_bound)| if on_bound { 0.0 } else { -slope })
        .collect();
    let mut newton = slopes.clone();
    newton.resize(face.holds.len(), 0.0);
    face.kkt.solve_to(&mut newton, 1e-3);
    if dot(&slopes, &newton) > probe.clear_fall
        && let Some(better) = probe.search_newton(run, Some(face.kkt), &newton)?
    {
        return Ok(Verdict::Improvable(better));
    }

    let mut source = Scrambler(1);
    for _ in 0..MOST_ROUNDS {
        if shift <= flat {
            break;
        }
        let direction = face.flattest(run, x, &mut source, 12);
        // Without pivoting, rounding alone can spoil the inertia.
        if !is_dense && pattern.quadratic_form(hessian, &direction) >= 0.0 {
            break;
        }
        if let Some(better) = probe.search_both_ways(run, Some(face.kkt), &direction)? {
            return Ok(Verdict::Saddle(better));
        }
        let blocked = blocking(run, probe, &face.holds, &direction);
        if blocked.is_empty() {
            // Over a hundredth of the variables' sizes, this curvature should have shown.
            let is_clear = -1e-4 * pattern.quadratic_form(hessian, &direction)
                > 100.0 * probe.clear_fall
                && shift > 1e-3;
            if is_clear {
                return Ok(Verdict::Unconfirmed {
                    reason:
                        "there is negative curvature, though no better point was found along it"
                            .into(),
                    nearly: true,
                });
            }
            break;
        }
        for index in blocked {
            face.holds[index] = if index < x.len() { f64::INFINITY } else { 0.0 };
        }
        shift = face.convexify(flat).unwrap_or(0.0);
    }

    // Where the curvature is nil, or a kink hides from it, only values can tell a minimum from an
    // inflection.
    let is_free = |i: &usize| {
        face.holds[*i].is_finite()
            && (run.shape.has_kinks
                || pattern.diagonal(*i, hessian) == 0.0 && run.shape.rows() == 0)
    };
    let axes: Vec<usize> = (0..x.len()).filter(is_free).take(MOST_AXES).collect();
    let has_flat_directions = if is_dense {
        !is_strict
    } else {
        run.shape.rows() == 0 && !axes.is_empty()
    };
    let mut directions: Vec<_> = (0..2)
        .filter(|_| has_flat_directions || run.shape.has_kinks)
        .map(|_| face.flattest(run, x, &mut source, 2))
        .collect();
    directions.extend(
        axes.iter()
            .filter(|_| is_dense)
            .map(|&axis| (0..x.len()).map(|i| f64::from(i == axis)).collect()),
    );
    for direction in directions {
        if let Some(better) = probe.search_both_ways(run, Some(face.kkt), &direction)? {
            return Ok(Verdict::Saddle(better));
        }
    }
    Ok(Verdict::Optimal)
}

fn face<'a>(run: &Run<'_>, probe: &'a Probe<'a>, kkt: &'a mut Kkt, hessian: &'a [f64]) -> Face<'a> {
    let shape = &run.shape;
    let balance = &run.balance;
    let point = probe.point;
    let x = &point.x;
    let unit = run.units.objective(point.f);
    let of_variable = |i: usize| match balance.residual[i] {
        _ if shape.lower[i] == shape.upper[i] => f64::INFINITY,
        slope
            if !balance.on_bound[i]
                || slope.abs() * run.units.size(i, x) <= WEAK * unit
                    && (x[i] == shape.lower[i] || x[i] == shape.upper[i]) =>
        {
            0.0
        }
        slope => {
            slope.abs()
                / if slope > 0.0 {
                    x[i] - shape.lower[i]
                } else {
                    shape.upper[i] - x[i]
                }
                .abs()
        }
    };
    let of_row = |row: usize| match probe.multipliers[row] {
        _ if shape.is_equality(row) => 0.0,
        price
            if price.abs() * balance.row_sensitivity[row] <= WEAK * unit && kkt.is_dense()
                || price == 0.0 =>
        {
            f64::INFINITY
        }
        price => {
            (if price > 0.0 {
                shape.row_upper[row]
            } else {
                shape.row_lower[row]
            } - point.rows[row])
                .abs()
                / price.abs()
        }
    };
    let holds = (0..x.len())
        .map(of_variable)
        .chain((0..shape.rows()).map(of_row))
        .collect();
    let metric: Vec<f64> = (0..x.len())
        .map(|i| {
            balance.sensitivity[i] / run.units.size(i, x)
                + 1e-3 * unit / x[i].abs().max(1.0).powi(2)
        })
        .collect();
    let stiffest = vector::largest(&metric).max(unit);
    let separation = (0..shape.rows())
        .map(|row| {
            1e-10
                * vector::largest(&point.jacobian[shape.jacobian.range(row)])
                    .max(1e-10)
                    .powi(2)
                / stiffest
        })
        .collect();
    Face {
        kkt,
        hessian,
        jacobian: &point.jacobian,
        holds,
        metric,
        separation,
        has_dependent_rows: false,
        diagonal: Vec::new(),
    }
}

/// The weakly active bounds and rows that a direction crosses at once, taken the way that crosses
/// fewer.
fn blocking(run: &Run<'_>, probe: &Probe<'_>, holds: &[f64], direction: &[f64]) -> Vec<usize> {
    let shape = &run.shape;
    let point = probe.point;
    let n = direction.len();
    let crossed = |step: f64| {
        let crosses = |value: f64, change: f64, lower: f64, upper: f64| {
            change != 0.0
                && crate::linalg::vector::excess(value + step * change, lower, upper)
                    * step
                    * change
                    > 0.0
        };
        let bounds = (0..n).filter(|&i| {
            holds[i].is_finite()
                && direction[i].abs() > 1e-6 * run.units.size(i, &point.x)
                && crosses(point.x[i], direction[i], shape.lower[i], shape.upper[i])
        });
        let slope = |row: usize| shape.jacobian.row_dot(row, &point.jacobian, direction);
        let rows = (0..shape.rows()).filter(|&row| {
            holds[n + row] > 0.0
                && crosses(
                    point.rows[row],
                    slope(row),
                    shape.row_lower[row],
                    shape.row_upper[row],
                )
        });
        bounds.chain(rows.map(|row| n + row)).collect::<Vec<_>>()
    };
    std::cmp::min_by_key(crossed(1e-2), crossed(-1e-2), Vec::len)
}
