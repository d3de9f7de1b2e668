//! One stage of a penalty or barrier method: the inner method, run on the charged objective.

use super::penalised::{Charge, Course, Penalised};
use crate::class::{Class, Mark};
use crate::problem::{Point, Scaling};
use crate::run::{AnyMethod, Termination};
use crate::{Error, Run};

/// A stage may take one part in this many of the inner method's own limit on iterations.
const SHARES: usize = 10;
/// A violation this many times the start's means that the iterates are diverging.
const DIVERGING: f64 = 1e3;
/// The path has been followed far enough once the charge is within this many tolerances.
const CLOSE: f64 = 10.0;

/// Where an inner method ended, and the multipliers that the charge implies there.
pub(in crate::methods) struct Stage {
    pub point: Point,
    pub multipliers: Vec<f64>,
    /// The sum of the charges.
    charged: f64,
    /// The largest violation of a row or a bound.
    pub violation: f64,
    course: Course,
    pub ending: Termination,
}

impl Stage {
    /// Whether it finished with a charge within the tolerance, so that the path need be followed no
    /// further.
    pub fn is_close(&self, run: &Run<'_>) -> bool {
        self.course == Course::Steady
            && self.charged <= CLOSE * run.tolerance * run.scaling.objective_size(self.point.f)
    }
}

/// Minimises the charged objective from `x`. Returns `None` if the iterates diverged from the constraints:
/// the weight is too low.
pub(in crate::methods) fn minimise_penalised(
    run: &mut Run<'_>,
    inner: &dyn AnyMethod,
    charge: Charge,
    x: &[f64],
) -> Result<Option<Stage>, Error> {
    if let Some(objection) = inner.objection(&class_of_stage(Mark::Absent)) {
        return Err(Error::invalid(format!(
            "{} cannot be the inner method: it {objection}",
            inner.name()
        )));
    }
    // An inner method that takes bounds keeps them for a penalty. Otherwise they are charged like
    // the rows.
    let takes_bounds = inner.objection(&class_of_stage(Mark::Present)).is_none();
    let keeps_bounds = takes_bounds && matches!(charge, Charge::Penalty(_));
    let mut problem = Penalised::new(run.problem, charge, keeps_bounds, x);
    problem.diverging_violation = DIVERGING * (1.0 + run.shape.violation(&run.first.rows));
    problem.iterations_left = inner.profile().iterations / SHARES;

    let sizes = Scaling {
        rows: Vec::new(),
        ..run.scaling.clone()
    };
    let outcome = Run::begin(&mut problem, x, run.tolerance, sizes)
        .and_then(|mut stage| inner.minimize(&mut stage));
    let ending = outcome
        .as_ref()
        .map_or(Termination::Stalled, |answer| answer.ending);
    let end = match (problem.course, outcome) {
        (Course::Diverged, _) => return Ok(None),
        (Course::OutOfIterations, Err(_)) => problem.latest.clone(),
        (_, outcome) => outcome?.x,
    };
    problem.differentiate(&end)?;
    Ok(Some(Stage {
        multipliers: problem.of_rows(1),
        charged: problem.charged(),
        violation: problem.violation(),
        ending,
        course: problem.course,
        point: problem.point,
    }))
}

fn class_of_stage(bounds: Mark) -> Class {
    Class {
        objective: Mark::Nonlinear,
        structure: Mark::Unstructured,
        bounds,
        equalities: Mark::Absent,
        inequalities: Mark::Absent,
        derivatives: Mark::Hessians,
        integers: Mark::Absent,
    }
}
