//! Failures explained in the model's names.

use super::Session;
use crate::error::Latest;
use crate::linalg::vector::is_finite;
use crate::problem::Form;
use crate::text::number;
use crate::{Error, ErrorKind};

impl Session<'_> {
    /// Adds the best point, the statistics and, for an undefined value, its name.
    pub fn explain(&mut self, mut error: Error) -> Error {
        if error.kind() == ErrorKind::Evaluation && !error.is_users() {
            let what = self
                .name_undefined()
                .unwrap_or_else(|| "the objective or one of its derivatives".into());
            let message = format!(
                "{what} is undefined (NaN or infinite) at the start and at the points tried \
                 around it; give a start and bounds inside its domain"
            );
            error = error.reworded(|_| message);
        }
        let mut best = self.meter.best.take();
        if let Some(best) = &mut best {
            // A reformulation's own variables may have slack, so its objective is not quite the
            // user's.
            if let Ok(shape) = self.shape(self.working_form())
                && shape.variables() > best.point.len()
                && !error.is_users()
            {
                let mut rows = vec![0.0; self.layout.row_count()];
                best.objective = self
                    .source
                    .values_as_written(&best.point, &mut rows)
                    .unwrap_or(best.objective);
                best.violation = shape.violation(&rows);
            }
            best.objective *= self.layout.sense();
            if matches!(
                error.kind(),
                ErrorKind::Limit | ErrorKind::Stalled | ErrorKind::Interrupted
            ) {
                let objective = self
                    .layout
                    .has_objective
                    .then(|| format!("objective {}", number(best.objective)));
                let violation = (self.layout.row_count() > 0)
                    .then(|| format!("violation {:.1e}", best.violation));
                let standing: Vec<String> = objective.into_iter().chain(violation).collect();
                error =
                    error.reworded(|message| format!("{message} (best {})", standing.join(", ")));
            }
        }
        error.after(best, self.latest(), self.meter.finish())
    }

    fn latest(&mut self) -> Latest {
        let start = self.start.clone();
        let (point, multipliers) = if self.meter.iterate.is_empty() {
            (start.x, start.multipliers)
        } else {
            let own = self.meter.multipliers.get(..self.layout.row_count());
            let multipliers = own.filter(|all| is_finite(all)).map(<[f64]>::to_vec);
            (std::mem::take(&mut self.meter.iterate), multipliers)
        };
        Latest {
            point,
            multipliers,
            workspace: self.workspace.clone(),
        }
    }

    fn name_undefined(&mut self) -> Option<String> {
        let x = self
            .completed(Form::AsWritten, &self.start.x.clone())
            .ok()?;
        let mut rows = vec![0.0; self.layout.row_count()];
        self.source.values_as_written(&x, &mut rows).ok()?;
        let row = rows
            .iter()
            .position(|value| !value.is_finite())
            .map(|row| format!("`{}`", self.layout.row_name(row)));
        match (self.source.find_undefined(&x), row) {
            (Some(inner), Some(row)) if !inner.contains(&row) => {
                Some(format!("{inner} (and so {row})"))
            }
            (inner, row) => inner.or(row),
        }
    }
}
