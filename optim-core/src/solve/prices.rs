//! The prices at a black box's answer, from differences of its values. One that they cannot give is NaN, since
//! zero would say that the limit does not matter.

use super::attempts::Solver;
use super::record::Candidate;
use crate::Error;
use crate::linalg::vector::{is_finite, largest, products, scaled};
use crate::linalg::{Polyhedron, solve_qp};
use crate::problem::{Differences, Form, Point, Problem, Shape, Stencil};
use crate::run::Account;

/// The step of a difference, as a share of each variable's size. It is long, to stand above a simulator's
/// noise. A limit binds if such a step reaches it.
const STEP: f64 = 1e-4;
/// The prices are trusted if they balance all but this share of the gradient.
const UNBALANCED: f64 = 0.1;
/// Past this many variables, their estimate takes longer than the solve.
const MOST_VARIABLES: usize = 2_000;

impl Solver<'_> {
    pub fn priced(&mut self, mut found: Candidate) -> Result<Candidate, Error> {
        let view = self.problem.view(Form::AsWritten)?;
        let shape = &*view.shape;
        let n = found.x.len();
        let sizes: Vec<f64> = (0..n).map(|j| view.scaling.size(j, &found.x)).collect();
        let is_held = |j: usize| {
            (found.x[j] - shape.lower[j]).min(shape.upper[j] - found.x[j]) <= STEP * STEP * sizes[j]
        };
        let unknown_if = |may_bind: bool| if may_bind { f64::NAN } else { 0.0 };
        found.bound_multipliers = (0..n).map(|j| unknown_if(is_held(j))).collect();
        found.multipliers = (0..shape.rows())
            .map(|row| unknown_if(!shape.is_free_row(row)))
            .collect();

        // Without rows, only the variables on their bounds need a slope.
        let mut moving = shape.clone();
        for j in (0..n).filter(|&j| shape.rows() == 0 && !is_held(j)) {
            [moving.lower[j], moving.upper[j]] = [found.x[j]; 2];
        }
        let needed = (0..n).filter(|&j| !moving.is_fixed(j)).count();
        let mut counted = self
            .problem
            .counted(Form::AsWritten, &mut self.counter, Account::Certificate)?
            .within(moving);
        if needed == 0
            || n > MOST_VARIABLES
            || counted.calls_left().is_some_and(|left| left < needed)
        {
            return Ok(found);
        }
        let stencil = Stencil {
            step: STEP,
            is_central: false,
        };
        let mut differenced =
            Differences::of_values(&mut counted, sizes.clone()).with_stencil(stencil);
        let mut point = Point::new(shape, &found.x);
        // A failure here must not lose the answer.
        let outcome = differenced.values(&found.x, &mut point.rows).and_then(|_| {
            differenced.gradients(&found.x, &mut point.gradient, &mut point.jacobian)
        });
        if outcome.is_ok() && is_finite(&point.gradient) && is_finite(&point.jacobian) {
            balance(shape, &point, &sizes, &mut found);
        }
        Ok(found)
    }
}

/// Gives the prices of the projection of a short step of steepest descent on the linearised constraints.
fn balance(shape: &Shape, point: &Point, sizes: &[f64], found: &mut Candidate) {
    let n = sizes.len();
    let gradient = products(&point.gradient, sizes);
    let mut jacobian = Vec::new();
    let region = Polyhedron::linearised(shape, point)
        .relaxed()
        .counted_in(sizes, &mut jacobian);
    let factor = STEP / largest(&gradient).max(f64::MIN_POSITIVE.sqrt());
    let Some(solution) = solve_qp(None, &scaled(factor, &gradient), &region) else {
        return;
    };
    let is_balanced = largest(&solution.step) <= UNBALANCED * STEP;
    for (row, multiplier) in solution.multipliers[n..].iter().enumerate() {
        let room = region.upper[n + row].min(-region.lower[n + row]);
        if room > STEP * region.normal_length(n + row) {
            found.multipliers[row] = 0.0;
        } else if is_balanced {
            found.multipliers[row] = multiplier / factor;
        }
    }
    // A fixed variable cannot move to show its slope.
    for j in (0..n).filter(|&j| is_balanced && !shape.is_fixed(j)) {
        found.bound_multipliers[j] = -solution.multipliers[j] / factor / sizes[j];
    }
}
