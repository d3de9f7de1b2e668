//! The derivatives that error bars are made from: at the answer, and at a point just beside it.
//!
//! An answer is never exact, and its error alone can curve a direction that the data leave flat. Such
//! curvature changes wholly in a move of a millionth of the error bars, and true curvature does not. That
//! test is the same for any origin and any units.

use super::Standpoint;
use super::system::{Frame, Measure, Slopes, System};
use crate::Error;
use crate::error::require;
use crate::linalg::vector::{SplitMix64, dot, is_finite};
use crate::problem::{Form, Layout, Point, Residuals, Source};
use crate::solve::Record;
use std::sync::Arc;

/// The length of that move, as a share of the one that would double the objective's terms.
const NUDGE: f64 = 1e-6;

pub(crate) struct Evidence {
    pub layout: Arc<Layout>,
    /// The objective that is minimised.
    pub objective: f64,
    /// The size of its terms.
    worth: f64,
    /// The answer and the point beside it, with any added variables.
    pub points: [Vec<f64>; 2],
    pub(super) slopes: [Slopes; 2],
    pub(super) frame: Frame,
    /// By variable.
    pub(super) sizes: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
}

impl Evidence {
    pub fn new(source: &mut dyn Source, record: &Record) -> Result<Self, Error> {
        require(
            source.layout().has_objective,
            "errors come from an objective, and the model has none",
        )?;
        let here = Standpoint::new(source, record)?;
        for form in [Form::AsWritten, Form::Epigraph] {
            if let Some(place) = here.kink(source, form)? {
                return Err(Error::invalid(format!(
                    "the solution sits on a kink in {place}, which has no curvature to give errors; use a smooth \
                     loss such as `huber`, or fit resampled data"
                )));
            }
        }
        let at_answer = slopes(source, &here, &here.point.x)?;
        let frame = Frame::new(&here, at_answer.residuals.as_ref());
        let beside = nudged(&here, &frame, &at_answer)?;
        let (beside, at_beside) = match slopes(source, &here, &beside)? {
            moved if moved.is_defined(&frame) => (beside, moved),
            _ => (here.point.x.clone(), at_answer.clone()),
        };
        let bounds = here.shape.lower.iter().zip(&here.shape.upper);
        Ok(Self {
            bounds: bounds.map(|(&lower, &upper)| [lower, upper]).collect(),
            layout: here.layout,
            objective: here.point.f,
            worth: here.objective_terms + NUDGE * dot(&here.forces, &here.sizes),
            points: [here.point.x, beside],
            slopes: [at_answer, at_beside],
            frame,
            sizes: here.sizes,
        })
    }

    /// Fails unless this is of the model with its present data, as far as its sizes and its objective show.
    pub fn check_model(&self, source: &mut dyn Source) -> Result<(), Error> {
        super::check_sizes(&source.layout(), &self.layout)?;
        if source.terms().is_none() {
            return Ok(());
        }
        let objective =
            source.values_as_written(self.point(), &mut vec![0.0; self.layout.row_count()])?;
        require(
            (objective - self.objective).abs() <= NUDGE * self.worth.max(objective.abs()),
            "the errors are of a model with other data; solve again with the present ones",
        )
    }

    /// The declared variables at the answer.
    pub fn point(&self) -> &[f64] {
        &self.points[0][..self.layout.variable_count()]
    }

    /// At the answer, if the objective is a fit.
    pub fn residuals(&self) -> Option<&Residuals> {
        self.slopes[0].residuals.as_ref()
    }
}

fn slopes(source: &mut dyn Source, here: &Standpoint, x: &[f64]) -> Result<Slopes, Error> {
    let mut point = Point::new(&here.shape, x);
    source
        .problem(Form::Epigraph)?
        .gradients(x, &mut point.gradient, &mut point.jacobian)?;
    Ok(Slopes {
        jacobian: point.jacobian,
        hessian: source.precise_hessian(x, &here.multipliers)?,
        residuals: source.residuals_at(x)?,
    })
}

/// A point beside the answer, on the binding rows.
fn nudged(here: &Standpoint, frame: &Frame, slopes: &Slopes) -> Result<Vec<f64>, Error> {
    let (measure, worth) = match &slopes.residuals {
        Some(residuals) => (Measure::Residuals, residuals.loss()),
        None => (Measure::Hessian, here.objective_terms),
    };
    let units = frame.units(measure);
    let mut random = SplitMix64(1);
    let push = |(reach, &unit): (f64, &f64)| {
        if unit > 0.0 {
            NUDGE * reach / unit * random.signed()
        } else {
            0.0
        }
    };
    let mut pushes: Vec<f64> = here
        .reaches(units, worth)
        .into_iter()
        .zip(units)
        .map(push)
        .collect();
    if !frame.binding_rows.is_empty() {
        let misses = frame
            .binding_rows
            .iter()
            .map(|&row| here.shape.excess(row, here.point.rows[row]));
        pushes = System::new(frame, measure, slopes)?.projected(&pushes, misses);
    }
    let mut x = here.point.x.clone();
    if is_finite(&pushes) {
        for ((value, push), unit) in x.iter_mut().zip(pushes).zip(units) {
            *value += push * unit;
        }
    }
    here.shape.clamp(&mut x);
    Ok(x)
}
