//! The first-order conditions, measured in the problem's own units so that scaling cannot fool
//! them.

use crate::linalg::Pattern;
use crate::linalg::vector::larger;
use crate::problem::{Point, Shape};

/// What counts as a noticeable size, read from the start. Each is at most 1: a steep start must not
/// make a large error look small, while tiny units must make a small one look large.
#[derive(Clone, Default)]
pub(crate) struct Units {
    /// By variable.
    pub typical: Vec<f64>,
    first_value: f64,
    /// How much the objective changes, to first order, as the start doubles.
    first_change: f64,
    /// What 1 is worth, if the objective has been scaled.
    one: f64,
    rows: Vec<f64>,
}

/// The gradient of the Lagrangian, and what it is compared with.
#[derive(Default)]
pub(crate) struct Balance {
    pub residual: Vec<f64>,
    /// By variable: the sum of the magnitudes of the rows' terms in the residual.
    row_terms: Vec<f64>,
    /// By variable: how far the residual moves when every variable changes by its own size. Empty
    /// without a Hessian.
    pub sensitivity: Vec<f64>,
    /// By row: the same for its value.
    pub row_sensitivity: Vec<f64>,
    /// By variable: whether the residual is best explained as the multiplier of a bound.
    pub on_bound: Vec<bool>,
}

impl Units {
    /// Pass `differentiated` if the point holds its derivatives.
    pub fn at(shape: &Shape, start: &Point, differentiated: bool) -> Self {
        let widths = shape
            .lower
            .iter()
            .zip(&shape.upper)
            .map(|(lower, upper)| upper - lower);
        let size = |value: f64| {
            if value == 0.0 {
                1.0
            } else {
                value.abs().min(1.0)
            }
        };
        let typical = start
            .x
            .iter()
            .zip(widths)
            .map(|(&value, width)| size(value).min(size(width)))
            .collect();
        let mut units = Self {
            typical,
            first_value: start.f,
            first_change: start.f.abs(),
            one: 1.0,
            rows: Vec::new(),
        };
        if differentiated {
            units.first_change = start
                .gradient
                .iter()
                .enumerate()
                .map(|(i, slope)| slope.abs() * units.size(i, &start.x))
                .sum();
        }
        let of_row = |row: usize| {
            units
                .row_sensitivity(shape, start, row)
                .max(shape.excess(row, start.rows[row]).abs())
        };
        units.rows = (0..shape.rows())
            .map(of_row)
            .map(|size| if size > 0.0 { size.min(1.0) } else { 1.0 })
            .collect();
        units
    }

    /// The same units for the problem with its objective and rows multiplied by these factors.
    pub fn scaled(&self, objective: f64, rows: &[f64]) -> Self {
        Self {
            typical: self.typical.clone(),
            first_value: objective * self.first_value,
            first_change: objective * self.first_change,
            one: objective * self.one,
            rows: self
                .rows
                .iter()
                .zip(rows)
                .map(|(unit, factor)| unit * factor)
                .collect(),
        }
    }

    /// Takes the objective's unit from a problem that has the same objective in other variables.
    pub fn measure_objective_as(&mut self, other: &Self) {
        self.first_value = other.first_value;
        self.first_change = other.first_change;
        self.one = other.one;
    }

    #[inline]
    pub fn size(&self, variable: usize, x: &[f64]) -> f64 {
        larger(self.typical[variable], x[variable].abs())
    }

    /// How far a variable may be expected to move: its size, but at least 1 unless it is clearly in
    /// tiny units. A start that is a mere remnant of rounding is not.
    pub fn reach(&self, variable: usize, x: &[f64]) -> f64 {
        let typical = self.typical[variable];
        larger(
            if (1e-14..1e-3).contains(&typical) {
                100.0 * typical
            } else {
                1.0
            },
            x[variable].abs(),
        )
    }

    /// The diagonal of the metric in which each variable's reach has length 1.
    pub fn metric(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| self.reach(i, x).powi(-2)).collect()
    }

    /// The largest component of `step`, each beside the size of its variable.
    pub fn relative_length(&self, step: &[f64], x: &[f64]) -> f64 {
        step.iter()
            .take(x.len())
            .enumerate()
            .fold(0.0, |most, (i, change)| {
                larger(most, change.abs() / self.size(i, x))
            })
    }

    /// A noticeable change in an objective that now has the value `f`.
    pub fn objective(&self, f: f64) -> f64 {
        let seen = self.first_change.max((f - self.first_value).abs());
        if seen > 0.0 {
            seen.clamp(1e-150 * self.one, self.one)
        } else {
            self.one
        }
    }

    /// What a duality gap is measured against: a large objective has a large rounding error.
    pub fn gap(&self, f: f64) -> f64 {
        self.objective(f).max(1e-2 * f.abs())
    }

    pub fn row(&self, row: usize) -> f64 {
        self.rows[row]
    }

    fn row_sensitivity(&self, shape: &Shape, point: &Point, row: usize) -> f64 {
        shape
            .jacobian
            .terms(row, &point.jacobian)
            .map(|(i, slope)| slope.abs() * self.size(i, &point.x))
            .sum()
    }

    /// Fills `balance.sensitivity` from a Hessian.
    pub fn weigh_hessian(
        &self,
        pattern: &Pattern,
        hessian: &[f64],
        x: &[f64],
        balance: &mut Balance,
    ) {
        reset(&mut balance.sensitivity, x.len(), 0.0);
        for row in 0..x.len() {
            for (column, value) in pattern.terms(row, hessian) {
                balance.sensitivity[row] += value.abs() * self.size(column, x);
                balance.sensitivity[column] += if column == row {
                    0.0
                } else {
                    value.abs() * self.size(row, x)
                };
            }
        }
    }

    /// The largest relative error in stationarity, feasibility and complementarity; infinite if one
    /// is undefined.
    pub fn first_order_error(
        &self,
        shape: &Shape,
        point: &Point,
        multipliers: &[f64],
        balance: &mut Balance,
    ) -> f64 {
        let x = &point.x;
        let unit = self.objective(point.f);
        let mut worst = 0.0;
        let mut note = |error: f64| {
            worst = if error.is_nan() {
                f64::INFINITY
            } else {
                larger(worst, error)
            }
        };
        // What closing a gap at its price would gain, beyond rounding. A gap may be tiny and its
        // price huge.
        let gap = self.gap(point.f);
        let worth = |price: f64, distance: f64, size: f64| {
            Some(distance.abs() - 1e-14 * size)
                .filter(|real| *real > 0.0)
                .map_or(0.0, |real| 0.1 * price.abs() * real / gap)
        };
        balance.residual.clone_from(&point.gradient);
        reset(&mut balance.row_terms, x.len(), 0.0);
        reset(&mut balance.on_bound, x.len(), false);
        balance.row_sensitivity.clear();
        for (row, &multiplier) in multipliers.iter().enumerate() {
            for (i, slope) in shape
                .jacobian
                .terms(row, &point.jacobian)
                .filter(|_| multiplier != 0.0)
            {
                balance.residual[i] += multiplier * slope;
                balance.row_terms[i] += (multiplier * slope).abs();
            }
            let value = point.rows[row];
            let sensitivity = self.row_sensitivity(shape, point, row);
            balance.row_sensitivity.push(sensitivity);
            note(shape.excess(row, value).abs() / sensitivity.max(self.rows[row]));
            note(worth(
                multiplier,
                shape.excess(row, value),
                sensitivity + value.abs(),
            ));
            if multiplier != 0.0 && !shape.is_equality(row) {
                let slack = if multiplier > 0.0 {
                    shape.row_upper[row] - value
                } else {
                    value - shape.row_lower[row]
                };
                note(
                    (slack / (unit / multiplier.abs() + sensitivity))
                        .max(worth(multiplier, slack, sensitivity + value.abs()))
                        .min(multiplier.abs() * sensitivity / unit),
                );
            }
        }
        let steepest = (0..if multipliers.is_empty() { 0 } else { x.len() })
            .fold(unit, |most, i| {
                larger(most, point.gradient[i].abs() * self.size(i, x))
            });
        for (i, &residual) in balance.residual.iter().enumerate() {
            let size = self.size(i, x);
            let terms = balance.row_terms[i];
            // Huge multipliers can cancel anything, so their terms count only up to a point, and
            // then as rounding.
            let of_rows = terms.min(100.0 * steepest / size) + 1e-7 * terms;
            let allowed =
                unit / larger(1.0, size) + of_rows + balance.sensitivity.get(i).unwrap_or(&0.0);
            let room = if residual > 0.0 {
                x[i] - shape.lower[i]
            } else {
                shape.upper[i] - x[i]
            };
            let free = residual.abs() / allowed;
            let bound = larger(
                room / (unit / residual.abs() + size),
                worth(residual, room, x[i].abs()),
            );
            balance.on_bound[i] = bound < free || shape.lower[i] == shape.upper[i];
            note(if shape.lower[i] == shape.upper[i] {
                0.0
            } else {
                free.min(bound)
            });
        }
        worst
    }
}

fn reset<T: Copy>(values: &mut Vec<T>, length: usize, value: T) {
    values.clear();
    values.resize(length, value);
}
