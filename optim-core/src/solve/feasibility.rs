//! The search for a feasible point: descents on the squared violation, from more and more distant
//! starts.

use super::conflict::{Descent, conflict};
use super::start::defined_start;
use super::{Frame, Session};
use crate::class::Mark;
use crate::methods::LevenbergMarquardt;
use crate::problem::{Differences, Form, Point, Problem, Scaled, Violation};
use crate::run::{Margins, Metered, Method, Run};
use crate::{Error, ErrorKind};

/// Iterations for one descent, and for the first one on a system.
const DESCENT: usize = 500;
const SHORT_DESCENT: usize = 50;
/// A violation below this, in the frame's units, may be a fault of the units. They are then fitted
/// anew, this many times.
const SLIGHT: f64 = 1e-4;
const MOST_REFITS: usize = 3;
/// A stuck point is shaken by this share of its size, since a symmetric one is often a saddle of
/// the violation.
const SHAKE: f64 = 1e-2;
/// Up to this many variables, the box is searched as well.
const MOST_SEARCHED: usize = 200;
/// Scattered points that are evaluated, and descents from the least violated of them: for a model,
/// and a dear closure.
const SAMPLES: [u64; 2] = [400, 20];
const SCATTERED_DESCENTS: [usize; 2] = [8, 2];
/// Two of them closer than this share of the variables' sizes would lead to the same place.
const APART: f64 = 0.25;

/// The rows that a descent takes in.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    All,
    Linear,
}

/// Its name among the methods that ran.
pub(crate) const FEASIBILITY_SEARCH: &str = "feasibility search";

impl Session<'_> {
    /// Whether the best point is feasible, by the certificate's measure.
    pub fn has_feasible_point(&mut self) -> Result<bool, Error> {
        let Some(best) = self
            .meter
            .best
            .as_ref()
            .filter(|_| self.meter.has_feasible_point())
        else {
            return Ok(false);
        };
        if best.violation == 0.0 {
            return Ok(true);
        }
        let form = self.working_form();
        let x = self.completed(form, &best.point.clone())?;
        let (point, margins) = self.measure(form, &x)?;
        let violated = margins.of_violated_rows(&*self.shape(form)?, &point.rows);
        self.meter.tighten(&violated);
        Ok(violated.iter().all(|allowed| allowed.is_infinite()))
    }

    /// A point's values and derivatives, and its rows' allowances.
    fn measure(&mut self, form: Form, x: &[f64]) -> Result<(Point, Margins), Error> {
        let scales = self.frame(form)?.scales.clone();
        let has_slopes = self.class.derivatives != Mark::Values;
        let feasibility = self.settings.feasibility;
        Metered::new(self.source.problem(form)?, &mut self.meter).checking(|problem| {
            let mut run = Run::bare(problem);
            let mut point = Point::new(&run.shape, x);
            run.evaluate(&mut point)?;
            if has_slopes {
                run.differentiate(&mut point)?;
            }
            let margins = Margins::at(&mut run, &point, has_slopes, &scales, feasibility)?;
            Ok((point, margins))
        })
    }

    /// A feasible point, if one short descent from the start finds it. That solves most systems.
    pub fn try_for_feasibility(&mut self) -> Result<Option<Vec<f64>>, Error> {
        self.meter
            .stats
            .methods
            .push(LevenbergMarquardt::default().name());
        self.repaired(&self.start.x.clone())
    }

    /// A feasible point close to one that just misses.
    pub fn repaired(&mut self, x: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let descent = self.descend(x, Rows::All, SHORT_DESCENT)?;
        Ok(self.feasible_point(&descent))
    }

    /// A feasible point, or the error that says why there is none.
    pub fn seek_feasibility(&mut self) -> Result<Vec<f64>, Error> {
        self.meter.begin(
            FEASIBILITY_SEARCH.into(),
            "as the best point so far is not feasible",
            &self.start.x,
        );
        let shape = self.shape(Form::Smooth)?;
        let n = self.layout.variable_count();
        let start = self.start.x.clone();
        let best = self
            .meter
            .best
            .as_ref()
            .map_or(&start, |best| &best.point)
            .clone();
        let mut least = self.descend(&best, Rows::All, DESCENT)?;
        if let Some(x) = self.feasible_point(&least) {
            return Ok(x);
        }

        // The violation of linear rows is convex, so a conflict among them holds everywhere.
        if least.is_proof(&shape) {
            return Err(conflict(&self.layout, &shape, &least));
        }
        if shape.linear_rows.contains(&true) && shape.linear_rows.contains(&false) {
            let linear = self.descend(&best, Rows::Linear, DESCENT)?;
            if linear.is_proof(&shape) {
                return Err(conflict(&self.layout, &shape, &linear));
            }
        }

        let shaken = self
            .frame(Form::Smooth)?
            .shaken(&shape, &least.point.x[..n], SHAKE, 0);
        for from in [start, shaken].into_iter().chain(self.promising_points()?) {
            let descent = match self.descend(&from, Rows::All, DESCENT) {
                Err(error) if error.kind() == ErrorKind::Evaluation && !error.is_users() => {
                    continue;
                }
                other => other?,
            };
            if let Some(x) = self.feasible_point(&descent) {
                return Ok(x);
            }
            if descent.is_better_than(&least) {
                least = descent;
            }
        }
        Err(conflict(&self.layout, &shape, &least))
    }

    fn feasible_point(&mut self, descent: &Descent) -> Option<Vec<f64>> {
        let point = &descent.point;
        descent.is_feasible().then(|| {
            self.meter.confirm(&point.x, point.f, descent.violation);
            point.x[..self.layout.variable_count()].to_vec()
        })
    }

    /// The least violated of many points that are scattered over the variables' ranges.
    fn promising_points(&mut self) -> Result<Vec<Vec<f64>>, Error> {
        if self.start.x.len() > MOST_SEARCHED {
            return Ok(Vec::new());
        }
        let shape = self.shape(Form::Smooth)?;
        let frame = self.frame(Form::Smooth)?.clone();
        let kind = usize::from(self.is_closure());
        let centre = self.completed(Form::AsWritten, &self.start.x.clone())?;
        let mut samples = Vec::new();
        let mut rows = vec![0.0; shape.rows()];
        for number in 0..SAMPLES[kind] {
            let x = frame.scattered(&shape, &centre, number);
            let whole = self.completed(Form::Smooth, &x)?;
            let objective = Metered::new(self.source.problem(Form::Smooth)?, &mut self.meter)
                .values(&whole, &mut rows)?;
            let violation: f64 = rows
                .iter()
                .enumerate()
                .map(|(row, &value)| shape.excess(row, value).abs() / frame.scales.rows[row])
                .sum();
            if (objective + violation).is_finite() {
                samples.push((violation, x));
            }
        }
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let are_apart = |a: &[f64], b: &[f64]| {
            (0..a.len()).any(|i| {
                (a[i] - b[i]).abs() > APART * frame.size(i, a).min(shape.upper[i] - shape.lower[i])
            })
        };
        let mut chosen: Vec<Vec<f64>> = Vec::new();
        for (_, x) in samples {
            if chosen.len() < SCATTERED_DESCENTS[kind]
                && chosen.iter().all(|other| are_apart(other, &x))
            {
                chosen.push(x);
            }
        }
        Ok(chosen)
    }

    fn descend(&mut self, from: &[f64], rows: Rows, budget: usize) -> Result<Descent, Error> {
        let shape = self.shape(Form::Smooth)?;
        let mut frame = self.frame(Form::Smooth)?.clone();
        let mut x = self.completed(Form::Smooth, from)?;
        let weights: Vec<f64> = shape
            .linear_rows
            .iter()
            .map(|&is_linear| f64::from(is_linear || rows == Rows::All))
            .collect();
        let mut refits = 0;
        loop {
            self.meter.give_up_at = self.meter.stats.iterations + budget;
            let has_converged = self.minimise_violation(&frame, &mut x, &weights)?;
            if self.meter.is_spent {
                return Err(Error::new(
                    ErrorKind::Limit,
                    "a limit was reached before any feasible point was found",
                ));
            }
            let (point, margins) = self.measure(Form::Smooth, &x)?;
            let descent = Descent::new(&shape, &frame, &weights, point, &margins, has_converged);
            if descent.is_feasible()
                || descent.sum_of_squares > SLIGHT * SLIGHT
                || refits == MOST_REFITS
            {
                return Ok(descent);
            }
            self.meter
                .tighten(&margins.of_violated_rows(&shape, &descent.point.rows));
            frame = frame.refitted(&shape, &descent.point, &margins);
            refits += 1;
        }
    }

    /// Moves `x` towards a least violation, and returns whether it got there.
    fn minimise_violation(
        &mut self,
        frame: &Frame,
        x: &mut Vec<f64>,
        weights: &[f64],
    ) -> Result<bool, Error> {
        let mut metered = Metered::new(self.source.problem(Form::Smooth)?, &mut self.meter);
        let mut differenced;
        let problem: &mut dyn Problem = if self.class.derivatives == Mark::Values {
            differenced = Differences::of_values(&mut metered, frame.scales.variables.clone());
            &mut differenced
        } else {
            &mut metered
        };
        let mut scaled = Scaled::in_units(problem, &frame.scales);
        scaled.own_variables(x);
        let (first, _) = defined_start(&mut scaled, x, true)?;
        let mut violation = Violation::new(&mut scaled, weights.to_vec());
        let outcome = LevenbergMarquardt::default().minimize(&mut Run::begin(
            &mut violation,
            &first.x,
            self.settings.tolerance,
            true,
        )?);
        let has_converged = outcome.is_ok();
        *x = match outcome {
            Ok(answer) => answer.x,
            Err(error) if error.kind() == ErrorKind::Limit => violation.latest_point(),
            Err(error) => return Err(error),
        };
        scaled.inner_variables(x);
        Ok(has_converged)
    }
}
