//! One run of one method, from one point.

use super::Prepared;
use super::start::defined_start;
use crate::class::{Class, Mark};
use crate::error::require;
use crate::linalg::Kkt;
use crate::linalg::vector::largest;
use crate::problem::{
    Differences, Form, Point, Presolve, Problem, Restricted, Scaled, Scaling, Shape,
    VariableProjection, Violation, check_length,
};
use crate::run::{
    Account, Answer, AnyMethod, Counter, Cutoff, Run, Sizing, Start, Task, Termination,
};
use crate::thresholds::run::{DUST, SAFETY};
use crate::{Error, ErrorKind};
use std::rc::Rc;

/// A method, and what it is to do.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub method: &'a dyn AnyMethod,
    pub task: Task,
    pub form: Form,
    pub scaling: &'a Scaling,
    pub tolerance: f64,
    /// The count of iterations at which it gives up.
    pub last_iteration: usize,
    /// An optimum that is not worth finding again.
    pub known: Option<&'a [f64]>,
}

pub(crate) struct LocalResult {
    pub termination: Termination,
    /// Where it ended, unless it could not begin.
    pub end: Option<Start>,
    /// The method's own account of why it could not go on.
    pub complaint: Option<Error>,
}

/// Runs a method in scaled variables. Whatever the method comes to is a value.
///
/// # Errors
/// Only if the whole solve must end: at the user's limits, or when the user's code fails.
pub(crate) fn local_solve(
    problem: &mut Prepared<'_>,
    job: Job<'_>,
    from: &Start,
    counter: &mut Counter<'_>,
) -> Result<LocalResult, Error> {
    let x = problem.completed(job.form, &from.x)?;
    let shape = problem.view(job.form)?.shape;
    let tolerances = job
        .scaling
        .expected_tolerances(&shape, counter.settings.feasibility);
    if counter.best.is_none() {
        counter.tighten(&tolerances);
    }
    counter.iterate.clear();
    let mut launch = Launch {
        job,
        tolerances,
        is_closure: problem.is_closure(),
        is_restricted: needs_restricting(job.method, problem.class, &shape),
        has_gradients: problem.class.derivatives != Mark::Values,
        kkt: problem.kkt.take().and_then(Kkt::restarted),
    };
    let account = match job.form {
        Form::Smoothed => Account::StandIn,
        _ => Account::Method,
    };
    let has_objective = problem.class.objective != Mark::Absent;
    let mut counted = problem.counted(job.form, counter, account)?;
    let minimises = !matches!(job.task, Task::Violation | Task::LinearViolation);
    counted.cutoff = Some(Cutoff {
        iteration: job.last_iteration,
        sizes: (minimises && has_objective).then(|| Scaling {
            variables: (0..x.len()).map(|j| job.scaling.size(j, &x)).collect(),
            rows: Vec::new(),
            objective: job.scaling.objective,
        }),
        known: job.known,
    });
    let outcome = launch.scaled(&mut counted, Start { x, ..from.clone() });
    let broken_off = counted.termination;
    problem.kkt = launch.kkt;
    counter.check_deadline()?;

    let error = match outcome {
        Ok(answer) => {
            return Ok(LocalResult {
                termination: broken_off.unwrap_or(answer.ending),
                end: Some(Start::new(answer.x, answer.multipliers)),
                complaint: None,
            });
        }
        Err(error)
            if counter.is_spent || error.is_users() || error.kind() == ErrorKind::Interrupted =>
        {
            return Err(error);
        }
        Err(error) => error,
    };
    let has_run = !matches!(
        error.kind(),
        ErrorKind::InvalidModel | ErrorKind::TooLarge | ErrorKind::Evaluation
    );
    let multipliers =
        Some(counter.multipliers.clone()).filter(|all| minimises && all.len() == shape.rows());
    let latest = if counter.iterate.is_empty() {
        &from.x
    } else {
        &counter.iterate
    };
    Ok(LocalResult {
        termination: broken_off.unwrap_or(Termination::Failed),
        end: has_run.then(|| Start::new(latest.clone(), multipliers)),
        complaint: broken_off.is_none().then_some(error),
    })
}

/// Whether the model has fixed variables or dropped rows that the method's scope has no place for.
fn needs_restricting(method: &dyn AnyMethod, class: Class, shape: &Shape) -> bool {
    let is_refused = |class: Class| {
        method
            .objection(&Class {
                integers: Mark::Absent,
                ..class
            })
            .is_some()
    };
    let with_bounds = Class {
        bounds: Mark::Present,
        ..class
    };
    let with_rows = Class {
        inequalities: Mark::Nonlinear,
        ..class
    };
    is_refused(with_bounds) && (0..shape.variables()).any(|j| shape.is_fixed(j))
        || is_refused(with_rows) && (0..shape.rows()).any(|row| shape.is_free_row(row))
}

struct Launch<'a> {
    job: Job<'a>,
    /// By row, as written: the violation that is expected to be allowed.
    tolerances: Vec<f64>,
    is_closure: bool,
    is_restricted: bool,
    has_gradients: bool,
    /// The analysed Newton system, which the method may use or replace.
    kkt: Option<Kkt>,
}

impl Launch<'_> {
    /// Applies the scaling, runs the method, and converts its answer back.
    fn scaled(&mut self, problem: &mut dyn Problem, mut from: Start) -> Result<Answer, Error> {
        let shape = problem.shape();
        let profile = self.job.method.profile();
        let bound_push = from.bound_push();
        let mut sizes = self.job.scaling.clone();
        let with_gradients = self.has_gradients && !profile.values_only;
        if profile.sizing != Sizing::AsWritten && from.multipliers.is_none() {
            for (value, size) in from.x.iter_mut().zip(&sizes.variables) {
                *value *= f64::from(value.abs() > DUST * size);
            }
            shape.clamp(&mut from.x);
        }
        if profile.sizing == Sizing::GradientBased {
            shape.push_inside(&mut from.x, bound_push, &sizes);
        }
        let mut first = defined_start(problem, &from.x, &sizes, with_gradients)?;
        if self.is_closure {
            let change = largest(&first.gradient) * largest(&sizes.variables);
            sizes.objective = Scaling::size_near(change.max(first.f.abs())).min(1.0);
        }
        let units = match profile.sizing {
            Sizing::AsWritten => Scaling::ones(first.x.len(), first.rows.len()),
            Sizing::GradientBased => sizes.limiting_gradients(&shape, &first),
            Sizing::Plausible | Sizing::Equilibrated | Sizing::Strict => sizes.clone(),
        };

        let mut scaled = Scaled::new(problem, &units);
        scaled.convert(&mut first);
        if let Some(multipliers) = &mut from.multipliers {
            multipliers.resize(shape.rows(), 0.0);
            scaled.own_multipliers(multipliers);
        }
        let mut run = Run::from_point(&mut scaled, first, self.job.tolerance, sizes.over(&units));
        let tolerances = self.tolerances.iter().zip(&units.rows);
        run.row_tolerances = tolerances
            .map(|(allowed, unit)| SAFETY * allowed / unit)
            .collect();
        run.bound_push = bound_push;
        run.first_mu = from.barrier.mu;
        run.multipliers = from.multipliers;
        run.kkt = self.kkt.take();
        let outcome = self.minimize(&mut run);
        self.kkt = run.kkt;

        let mut answer = outcome?;
        check_length("the method's answer", answer.x.len(), shape.variables())?;
        scaled.inner_variables(&mut answer.x);
        if let Some(multipliers) = &mut answer.multipliers {
            let fits = multipliers.len() == shape.rows();
            require(
                fits,
                "the method's answer needs one multiplier per constraint",
            )?;
            scaled.inner_multipliers(multipliers);
        }
        Ok(answer)
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        match self.job.task {
            _ if run.shape.lower == run.shape.upper => Ok(Answer::converged(run.start())),
            Task::Violation | Task::LinearViolation => self.on_violation(run),
            Task::Presolved => self.after_presolve(Presolve::new(&run.shape, &run.first), run),
            Task::VariableProjection => self.on_projection(run),
            Task::Model | Task::Unscaled | Task::Smoothing | Task::Parts => self.on_model(run),
        }
    }

    fn on_model(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        // A barrier needs an interior, and a row that holds variables on their bounds leaves none.
        // The attempt on the model as written is the one that does without.
        let has_barrier = self.job.method.profile().sizing == Sizing::GradientBased;
        if has_barrier
            && self.job.task != Task::Unscaled
            && let Some(presolve) = Presolve::if_forcing(&run.shape, &run.first)
        {
            self.after_presolve(presolve, run)
        } else if self.is_restricted {
            self.restricted(run)
        } else {
            self.job.method.minimize(run)
        }
    }

    fn restricted(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let mut problem = Restricted::new(run.problem, &run.first.x);
        let first = problem.own_point(&run.first);
        let sizes = problem.own_sizes(&run.scaling);
        let tolerances = problem.own_rows(&run.row_tolerances);
        let multipliers = run.multipliers.as_ref().map(|all| problem.own_rows(all));
        let mut inner = Run::from_point(&mut problem, first, run.tolerance, sizes);
        inner.row_tolerances = tolerances;
        inner.multipliers = multipliers;
        let answer = self.job.method.minimize(&mut inner)?;
        check_length(
            "the method's answer",
            answer.x.len(),
            problem.shape().variables(),
        )?;
        Ok(Answer {
            x: problem.inner_variables(&answer.x),
            multipliers: answer
                .multipliers
                .map(|own| problem.inner_multipliers(&own)),
            ending: answer.ending,
        })
    }

    fn after_presolve(&self, presolve: Presolve, run: &mut Run<'_>) -> Result<Answer, Error> {
        let mut x = run.first.x.clone();
        presolve.shape.clamp(&mut x);
        if x != run.first.x {
            let Some(first) = run.point_at(&x)? else {
                return self.job.method.minimize(run);
            };
            run.first = first;
        }
        run.shape = Rc::new(presolve.shape.clone());
        let mut answer = self.job.method.minimize(run)?;
        if let Some(multipliers) = &mut answer.multipliers {
            let mut end = Point::new(&run.shape, &answer.x);
            run.differentiate(&mut end)?;
            presolve.postsolve(&end, multipliers);
        }
        Ok(answer)
    }

    fn on_violation(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let counts = |&is_linear: &bool| f64::from(is_linear || self.job.task == Task::Violation);
        let weights = run.shape.linear_rows.iter().map(counts).collect();
        let mut differenced;
        let mut problem: &mut dyn Problem = &mut *run.problem;
        if !self.has_gradients {
            differenced = Differences::of_values(problem, run.scaling.variables.clone());
            problem = &mut differenced;
        }
        let mut violation = Violation::new(problem, weights);
        let sizes = Scaling::ones(run.first.x.len(), 0);
        let mut inner = Run::begin(&mut violation, &run.first.x, run.tolerance, sizes)?;
        inner.scaling.objective = Scaling::size_near(inner.first.f).min(1.0);
        self.job.method.minimize(&mut inner)
    }

    fn on_projection(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let Some(mut projected) = VariableProjection::new(run.problem, &run.first.x)? else {
            return self.job.method.minimize(run);
        };
        let mut answer = Answer::converged(projected.own(&run.first.x));
        if !answer.x.is_empty() {
            let sizes = Scaling::ones(answer.x.len(), 0);
            let first: Point = defined_start(&mut projected, &answer.x, &sizes, true)?;
            let mut inner = Run::from_point(&mut projected, first, run.tolerance, sizes);
            answer = self.job.method.minimize(&mut inner)?;
        }
        projected.values(&answer.x, &mut [])?;
        Ok(Answer::new(projected.x, answer.ending))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::Lbfgs;
    use crate::problem::Leniency;
    use crate::{Closure, Model, Settings};

    #[test]
    fn a_prepared_problem_is_solved_again_within_new_bounds() {
        let bowl = Closure::with_gradient([0.0], |x, gradient| {
            gradient[0] = 2.0 * (x[0] - 3.0);
            (x[0] - 3.0).powi(2)
        });
        let source = bowl.instance().unwrap().0;
        let settings = Settings::new();
        let now = std::time::Instant::now();
        let mut counter = Counter::new(&settings, source.layout(), now, &[0.0], None);
        let mut problem = Prepared::new(source, bowl.__class(), &[0.0], Leniency::Usual);
        let scaling = problem.view(Form::AsWritten).unwrap().scaling;
        let job = Job {
            method: &Lbfgs::default(),
            task: Task::Model,
            form: Form::AsWritten,
            scaling: &scaling,
            tolerance: 1e-8,
            last_iteration: usize::MAX,
            known: None,
        };
        for (lower, upper, least) in [(-1.0, 2.0, 2.0), (4.0, 5.0, 4.0), (0.0, 9.0, 3.0)] {
            problem.set_bounds(&[lower], &[upper]);
            let from = Start::new(vec![0.0], None);
            let end = local_solve(&mut problem, job, &from, &mut counter)
                .unwrap()
                .end;
            assert!((end.unwrap().x[0] - least).abs() < 1e-6);
        }
        assert!(Rc::ptr_eq(
            &scaling,
            &problem.view(Form::AsWritten).unwrap().scaling
        ));
    }
}
