//! The objective plus a charge on each constraint, as a problem with no rows.

use crate::class::{Class, Mark};
use crate::limits::MAX_ENTRIES;
use crate::linalg::Pattern;
use crate::methods::AnyMethod;
use crate::problem::{Point, Problem, Shape, Side};
use crate::{Error, Run};
use std::rc::Rc;

/// A function of a constraint's value v ≤ 0, with its weight ρ.
#[derive(Clone, Copy)]
pub(in crate::methods) enum Charge {
    /// ρ · max(v, 0)²
    Penalty(f64),
    /// −ρ / v
    Barrier(f64),
}

impl Charge {
    /// The value and two derivatives. `is_equality` says that the opposite side has the same bound.
    fn at(self, v: f64, is_equality: bool) -> [f64; 3] {
        match self {
            Self::Penalty(weight) if v > 0.0 => [weight * v * v, 2.0 * weight * v, 2.0 * weight],
            Self::Penalty(weight) if v == 0.0 && is_equality => [0.0, 0.0, weight],
            Self::Penalty(_) => [0.0; 3],
            Self::Barrier(weight) if v < 0.0 => [-weight / v, weight / (v * v), -2.0 * weight / (v * v * v)],
            Self::Barrier(_) => [f64::INFINITY; 3],
        }
    }
}

/// Where an inner method ended, and the multipliers that the charge implies there.
pub(in crate::methods) struct Stage {
    pub point: Point,
    pub multipliers: Vec<f64>,
    /// The sum of the charges, and the largest violation of a row or a bound.
    charged: f64,
    pub violation: f64,
    /// Whether the inner method ended by itself, within its share of the iterations.
    is_finished: bool,
    pub has_stalled: bool,
}

impl Stage {
    /// Whether it finished with a charge within the tolerance, so that the path need be followed no further.
    pub fn is_close(&self, run: &Run<'_>) -> bool {
        self.is_finished && self.charged <= 10.0 * run.tolerance * run.units.gap(self.point.f)
    }
}

/// Minimises the charged objective from `x`. Returns `None` if the iterates fled the constraints: the weight is too low.
pub(in crate::methods) fn minimise_penalised(
    run: &mut Run<'_>,
    inner: &dyn AnyMethod,
    charge: Charge,
    x: &[f64],
) -> Result<Option<Stage>, Error> {
    let (absent, original) = (Mark::Absent, run.shape.clone());
    let boxed = Class {
        objective: Mark::Nonlinear,
        structure: Mark::Unstructured,
        bounds: Mark::Present,
        equalities: absent,
        inequalities: absent,
        derivatives: Mark::Hessians,
    };
    if let Some(objection) = inner.objection(&Class { bounds: absent, ..boxed }) {
        return Err(Error::invalid(format!("{} cannot be the inner method: it {objection}", inner.name())));
    }
    // An inner method that takes bounds keeps them for a penalty. Otherwise they are charged like the rows.
    let keeps_bounds = matches!(charge, Charge::Penalty(_)) && inner.objection(&boxed).is_none();
    let of_variable = |i: usize| {
        [Side { row: i, sign: 1.0, bound: original.upper[i] }, Side { row: i, sign: -1.0, bound: original.lower[i] }]
    };
    let is_fixed = |i: usize| original.lower[i] == original.upper[i] && matches!(charge, Charge::Barrier(_));
    let mut shape = if keeps_bounds {
        Shape::boxed(original.lower.clone(), original.upper.clone())
    } else {
        Shape::unbounded(x.len())
    };
    (0..x.len()).filter(|&i| is_fixed(i)).for_each(|i| (shape.lower[i], shape.upper[i]) = (x[i], x[i]));
    let mut problem = Penalised {
        inner: run.problem,
        shape: Rc::new(shape),
        bounds: (0..x.len())
            .filter(|&i| !keeps_bounds && !is_fixed(i))
            .flat_map(of_variable)
            .filter(|side| side.bound.is_finite())
            .collect(),
        point: Point::new(&original, &vec![f64::NAN; x.len()]),
        flight: 1e3 * (1.0 + original.violation(&run.first.rows)),
        iterations_left: inner.profile().iterations / 10,
        latest: x.to_vec(),
        is_differentiated: false,
        has_fled: false,
        second: None,
        original,
        charge,
    };
    let outcome = Run::begin(&mut problem, x, run.tolerance, true).and_then(|mut stage| {
        stage.units = run.units.clone();
        inner.minimize(&mut stage)
    });
    let has_stalled = !outcome.as_ref().is_ok_and(|answer| !answer.stalled);
    let end = match outcome {
        _ if problem.has_fled => return Ok(None),
        Err(_) if problem.iterations_left == 0 => problem.latest.clone(),
        outcome => outcome?.x,
    };
    problem.differentiate(&end)?;
    let violation = problem
        .bounds
        .iter()
        .map(|side| side.value(&end))
        .fold(problem.original.violation(&problem.point.rows), f64::max);
    Ok(Some(Stage {
        multipliers: problem.of_rows(1),
        charged: problem.charged(),
        violation,
        has_stalled,
        is_finished: problem.iterations_left > 0,
        point: problem.point,
    }))
}

struct Penalised<'a> {
    inner: &'a mut dyn Problem,
    original: Rc<Shape>,
    shape: Rc<Shape>,
    charge: Charge,
    /// The bounds that are charged, as sides whose `row` is the variable.
    bounds: Vec<Side>,
    point: Point,
    is_differentiated: bool,
    /// The pattern, and where the Hessian, the rows' outer products and the diagonal land in it.
    second: Option<(Rc<Pattern>, Vec<u32>)>,
    /// A violation beyond this means that the iterates are fleeing.
    flight: f64,
    has_fled: bool,
    iterations_left: usize,
    latest: Vec<f64>,
}

impl Penalised<'_> {
    /// By row: the derivative of this order of its charges.
    fn of_rows(&self, order: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.original.rows()];
        for side in self.original.sides() {
            sums[side.row] += side.sign.powi(order as i32)
                * self.charge.at(side.value(&self.point.rows), self.original.is_equality(side.row))[order];
        }
        sums
    }

    fn of_bounds(&self, order: usize) -> impl Iterator<Item = (usize, f64)> {
        self.bounds.iter().map(move |side| {
            (side.row, side.sign.powi(order as i32) * self.charge.at(side.value(&self.point.x), false)[order])
        })
    }

    fn charged(&self) -> f64 {
        self.of_rows(0).into_iter().chain(self.of_bounds(0).map(|(_, charge)| charge)).sum()
    }

    fn differentiate(&mut self, x: &[f64]) -> Result<(), Error> {
        if self.point.x != x {
            self.values(x, &mut [])?;
        }
        if !std::mem::replace(&mut self.is_differentiated, true) {
            self.inner.gradients(x, &mut self.point.gradient, &mut self.point.jacobian)?;
        }
        Ok(())
    }
}

impl Problem for Penalised<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> Result<f64, Error> {
        self.point.x.copy_from_slice(x);
        self.is_differentiated = false;
        if self.of_bounds(0).any(|(_, charge)| charge.is_infinite()) {
            return Ok(f64::INFINITY);
        }
        self.point.f = self.inner.values(x, &mut self.point.rows)?;
        Ok(if crate::linalg::vector::is_finite(&self.point.rows) { self.point.f + self.charged() } else { f64::NAN })
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), Error> {
        self.differentiate(x)?;
        gradient.copy_from_slice(&self.point.gradient);
        self.original.jacobian.add_transposed(&self.point.jacobian, &self.of_rows(1), gradient);
        self.of_bounds(1).for_each(|(i, slope)| gradient[i] += slope);
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Rc<Pattern>, Error> {
        if let Some((pattern, _)) = &self.second {
            return Ok(pattern.clone());
        }
        let (n, rows) = (self.shape.variables(), &self.original.jacobian);
        if (0..rows.rows()).map(|row| rows.row(row).len().pow(2) / 2).sum::<usize>() > MAX_ENTRIES / 10 {
            return Err(Error::too_large(
                "a long constraint makes the Hessian of the charged objective dense; use `Lbfgs` as the inner method, or `InteriorPoint`",
            ));
        }
        let mut entries: Vec<_> =
            self.inner.hessian_pattern()?.entries().map(|(row, column)| (row as u32, column as u32)).collect();
        for columns in (0..rows.rows()).map(|row| rows.row(row)) {
            entries.extend(
                columns.iter().enumerate().flat_map(|(position, &a)| columns[..=position].iter().map(move |&b| (a, b))),
            );
        }
        entries.extend((0..n as u32).map(|i| (i, i)));
        let (pattern, targets) = Pattern::assemble(n, &entries);
        Ok(self.second.insert((Rc::new(pattern), targets)).0.clone())
    }

    fn hessian(&mut self, x: &[f64], objective_weight: f64, _: &[f64], hessian: &mut [f64]) -> Result<(), Error> {
        self.hessian_pattern()?;
        self.differentiate(x)?;
        let mut values = vec![0.0; self.inner.hessian_pattern()?.len()];
        self.inner.hessian(x, 1.0, &self.of_rows(1), &mut values)?;
        for (row, curvature) in self.of_rows(2).into_iter().enumerate() {
            let slopes = &self.point.jacobian[self.original.jacobian.range(row)];
            values.extend(
                slopes
                    .iter()
                    .enumerate()
                    .flat_map(|(position, a)| slopes[..=position].iter().map(move |b| curvature * a * b)),
            );
        }
        let diagonal = values.len();
        values.resize(diagonal + x.len(), 0.0);
        self.of_bounds(2).for_each(|(i, curvature)| values[diagonal + i] += curvature);
        hessian.fill(0.0);
        self.second
            .iter()
            .flat_map(|(_, targets)| targets)
            .zip(values)
            .for_each(|(&target, value)| hessian[target as usize] += objective_weight * value);
        Ok(())
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.inner.iterated(x)?;
        self.latest.copy_from_slice(x);
        self.has_fled = self.point.x == x
            && self.bounds.iter().map(|side| side.value(x)).fold(self.original.violation(&self.point.rows), f64::max)
                > self.flight;
        self.iterations_left -= 1;
        if self.has_fled || self.iterations_left == 0 { Err(Error::stalled("the stage is over")) } else { Ok(()) }
    }
}
