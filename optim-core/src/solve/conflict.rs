//! What a least violation says about why the constraints cannot hold.
//!
//! There the violations are themselves multipliers: the rows that have one, and the bounds that
//! their gradients press against, cannot all hold.

use crate::certificate::{KktReport, is_farkas_ray};
use crate::linalg::vector::{dot, largest};
use crate::linalg::{Blocks, Kkt, Pattern};
use crate::problem::{Layout, Point, Scaling, Shape};
use crate::text::{listed, number};
use crate::thresholds::check::DELTA_C;
use crate::thresholds::solve::CLEAR;
use crate::{Error, ErrorKind};
use std::sync::Arc;

pub(super) struct Conflict {
    pub error: Error,
    /// Whether a Farkas ray rules out every point.
    pub is_proved: bool,
    /// The sum of the squared violations, in scaled units.
    pub squares: f64,
}

/// The violations at a point in scaled units, with the Jacobian in the same.
struct Violations<'a> {
    shape: &'a Shape,
    point: &'a Point,
    sizes: &'a Scaling,
    jacobian: Vec<f64>,
    misses: Vec<f64>,
}

/// `is_least` says that the descent on the violation came to rest at the report's point.
pub(super) fn explain(
    layout: &Layout,
    shape: &Shape,
    sizes: &Scaling,
    report: &KktReport,
    is_least: bool,
) -> Result<Conflict, Error> {
    let all = Violations::new(shape, sizes, &report.point);
    let squares = dot(&all.misses, &all.misses);
    let proof = all.farkas_ray(&report.tolerances.rounding)?;
    let is_proved = proof.is_some();
    let weights = proof.unwrap_or_else(|| all.misses.clone());

    let least = CLEAR * largest(&weights);
    let mut rows: Vec<usize> = (0..shape.rows())
        .filter(|&row| weights[row].abs() > least)
        .collect();
    rows.sort_by(|&a, &b| weights[b].abs().total_cmp(&weights[a].abs()));
    let declared = rows.iter().filter(|&&row| row < layout.row_count());
    let mut culprits: Vec<String> = declared.map(|&row| layout.row_name(row)).collect();
    let quoted =
        |names: &[String]| listed(names.iter().map(|name| format!("`{name}`")), names.len());

    // Linear rows have no local minimum of violation, and a slight one may be a want of digits.
    let is_local = is_least && !shape.is_linear() && largest(&all.misses) > CLEAR;
    let error = if is_proved || is_local {
        culprits.extend(all.pressed_bounds(layout, &weights));
        let verb = if culprits.len() == 1 {
            "hold"
        } else {
            "hold together"
        };
        let misses = rows
            .iter()
            .map(|&row| shape.excess(row, report.point.rows[row]).abs());
        let reach = match is_proved {
            true => "The conflict is linear, so no point satisfies the model",
            false => "A start that was not tried may reach a feasible point",
        };
        let message = format!(
            "{}{} cannot {verb}; the least violation found is {}. {reach}",
            if is_proved {
                ""
            } else {
                "this finding is local: "
            },
            quoted(&culprits),
            number(misses.fold(0.0, f64::max))
        );
        Error::new(ErrorKind::Infeasible, message).blaming(culprits)
    } else {
        Error::stalled(format!(
            "no feasible point was found, though the violation of {} could still fall",
            quoted(&culprits)
        ))
    };
    Ok(Conflict {
        error,
        is_proved,
        squares,
    })
}

impl<'a> Violations<'a> {
    fn new(shape: &'a Shape, sizes: &'a Scaling, point: &'a Point) -> Self {
        let entries = shape.jacobian.entries().zip(&point.jacobian);
        let mut jacobian: Vec<f64> = entries
            .map(|((row, j), entry)| entry * sizes.variables[j] / sizes.rows[row])
            .collect();
        jacobian.resize(shape.jacobian.len(), 0.0);
        let miss = |row: usize| shape.excess(row, point.rows[row]) / sizes.rows[row];
        Self {
            shape,
            point,
            sizes,
            jacobian,
            misses: (0..shape.rows()).map(miss).collect(),
        }
    }

    /// By variable: the gradient of this combination of the rows, if a bound stands against it.
    fn pressures(&self, weights: &[f64]) -> Vec<f64> {
        let x = &self.point.x;
        let mut pressures = vec![0.0; x.len()];
        self.shape
            .jacobian
            .add_transposed(&self.jacobian, weights, &mut pressures);
        let least = CLEAR * largest(weights);
        for (j, pressure) in pressures.iter_mut().enumerate() {
            let room = (self.shape.bound_ahead(j, -*pressure) - x[j]).abs();
            let is_held = room <= CLEAR * self.sizes.size(j, x) && pressure.abs() > least;
            *pressure *= f64::from(is_held);
        }
        pressures
    }

    fn pressed_bounds(&self, layout: &Layout, weights: &[f64]) -> Vec<String> {
        let pressures = self.pressures(weights);
        let pressed = (0..layout.variable_count()).filter(|&j| pressures[j] != 0.0);
        let describe = |j: usize| {
            let relation = if pressures[j] > 0.0 { ">=" } else { "<=" };
            let bound = number(self.shape.bound_ahead(j, -pressures[j]));
            format!("{} {relation} {bound}", layout.variable_name(j))
        };
        pressed.map(describe).collect()
    }

    /// The linear rows' violations, projected so that the free variables cancel in their
    /// combination, if that is a proof.
    fn farkas_ray(&self, rounding: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let Self { shape, point, .. } = *self;
        let n = point.x.len();
        let linear = self.misses.iter().zip(&shape.linear_rows);
        let mut ray: Vec<f64> = linear
            .map(|(miss, &counts)| f64::from(counts) * miss)
            .collect();
        if largest(&ray) == 0.0 {
            return Ok(None);
        }
        let mut kkt = Kkt::new(Arc::new(Pattern::empty(n)), shape.jacobian.clone())?;
        for _ in 0..crate::thresholds::check::MOST_FACES {
            let least = DELTA_C * largest(&ray);
            for weight in ray.iter_mut().filter(|weight| weight.abs() <= least) {
                *weight = 0.0;
            }
            shape.drop_unfounded(&mut ray);
            let as_written: Vec<f64> = ray
                .iter()
                .zip(&self.sizes.rows)
                .map(|(y, size)| y / size)
                .collect();
            if is_farkas_ray(shape, point, rounding, &as_written) {
                return Ok(Some(ray));
            }
            let out_unless = |is_in: bool, entry: f64| if is_in { entry } else { f64::INFINITY };
            let pressures = self.pressures(&ray);
            let variables = pressures
                .iter()
                .map(|&pressure| out_unless(pressure == 0.0, DELTA_C));
            let rows = ray.iter().map(|&weight| out_unless(weight != 0.0, 1.0));
            kkt.factor(Blocks {
                hessian: &[],
                jacobian: &self.jacobian,
                diagonal: &variables.chain(rows).collect::<Vec<f64>>(),
            });
            let mut change = vec![0.0; n + ray.len()];
            shape
                .jacobian
                .add_transposed(&self.jacobian, &ray, &mut change);
            kkt.solve(&mut change);
            crate::linalg::vector::add_multiple(&mut ray, -1.0, &change[n..]);
        }
        Ok(None)
    }
}
