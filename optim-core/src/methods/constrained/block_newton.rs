//! Newton's method for a square system, block by block where it fails on the whole.

use crate::linalg::vector::{larger, norm};
use crate::linalg::{BlockTriangular, Lu, Pattern};
use crate::problem::Point;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::NeedsGradients;
use crate::thresholds::rule::{FEW, ROUNDING};
use crate::{Answer, Error, Run};
use std::ops::Range;

/// The steps, and the least damping factor, with which several blocks are tried together; then
/// those of one block, which cannot be split.
const TOGETHER: Patience = Patience {
    steps: 12,
    least_damping: 0.1,
};
const ALONE: Patience = Patience {
    steps: 60,
    least_damping: 1e-6,
};
/// Each step evaluates the whole model, so a system with more hard blocks than this allows is left
/// to other methods.
const MOST_STEPS: usize = 2_000;
/// A variable that would cross a bound goes this share of the way to it.
const TO_BOUNDARY: f64 = 0.99;
/// A row is solved within this share of its terms, or of 1 if that is less.
const SOLVED: f64 = 1e-10;

/// A variable counts as at least this share of its guessed size, since it may be zero.
const LEAST_SIZE: f64 = 1e-3;
/// After a step this short, what is left of the rows may be rounding error.
const TOO_SHORT: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Patience {
    steps: usize,
    least_damping: f64,
}

/// Damped Newton steps under the natural monotonicity test (Deuflhard, 2004), which the rows' units
/// cannot sway, with a pivoted LU of the Jacobian.
///
/// It orders the system into block-triangular form. A range of blocks on which Newton's method
/// fails is halved, so an easy system is solved at once and a hard block by itself, from the answers
/// of those before it. An iteration is as many steps as cover the system once.
pub(crate) struct BlockNewton;

impl Method for BlockNewton {
    describe!(
        BlockNewton,
        NeedsGradients,
        Quadratic,
        Profile::SECOND_ORDER.smooth().scaled(Sizing::Plausible)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let Some(mut system) = System::new(run) else {
            return Err(Error::stalled("the system is structurally singular"));
        };
        let mut pending = Vec::new();
        pending.push(0..system.form.starts.len() - 1);
        while let Some(blocks) = pending.pop() {
            let before = system.point.clone();
            let patience = if blocks.len() == 1 { ALONE } else { TOGETHER };
            let range = system.form.starts[blocks.start]..system.form.starts[blocks.end];
            if system.solve(run, &range, patience)? {
                continue;
            }
            if blocks.len() == 1 || system.steps > MOST_STEPS {
                return Err(Error::stalled(
                    "Newton's method fails on a block of the system",
                ));
            }
            system.point = before;
            let middle = blocks.start.midpoint(blocks.end);
            pending.extend([middle..blocks.end, blocks.start..middle]);
        }
        Ok(Answer::converged(system.point.x).multipliers(vec![0.0; run.shape.rows()]))
    }
}

struct System {
    form: BlockTriangular,
    /// Each variable's place in that form.
    places: Vec<usize>,
    /// Only the rows of the blocks in hand need be defined.
    point: Point,
    steps: usize,
    /// The rows that steps have been taken on since the last iteration.
    covered: usize,
}

/// The Jacobian of some blocks, equilibrated and factored.
struct Linearisation {
    lu: Lu,
    /// By place: a variable's size, and the sum of a row's terms.
    sizes: Vec<f64>,
    terms: Vec<f64>,
}

impl System {
    fn new(run: &Run<'_>) -> Option<Self> {
        let shape = &run.shape;
        let equations: Vec<usize> = (0..shape.rows())
            .filter(|&row| shape.is_equality(row))
            .collect();
        let is_fixed: Vec<bool> = (0..shape.variables()).map(|j| shape.is_fixed(j)).collect();
        let form = BlockTriangular::new(&shape.jacobian, &equations, &is_fixed)?;
        let mut places = vec![usize::MAX; is_fixed.len()];
        for (place, &variable) in form.columns.iter().enumerate() {
            places[variable] = place;
        }
        Some(Self {
            form,
            places,
            point: run.first.clone(),
            steps: 0,
            covered: 0,
        })
    }

    /// Returns whether Newton's method solves the rows in this range for its variables.
    fn solve(
        &mut self,
        run: &mut Run<'_>,
        range: &Range<usize>,
        patience: Patience,
    ) -> Result<bool, Error> {
        let mut trial = self.point.clone();
        let mut damping = 1.0;
        for _ in 0..patience.steps {
            if self.holds(run, range) {
                return Ok(true);
            }
            let Some(mut jacobian) = self.linearise(run, range) else {
                return Ok(false);
            };
            let step = self.correction(run, range, &mut jacobian, &self.point);
            let length = norm(&step);
            if length <= FEW * FEW * ROUNDING {
                return Ok(true);
            }
            loop {
                if !length.is_finite() || damping < patience.least_damping {
                    return Ok(false);
                }
                self.advance(run, range, &jacobian.sizes, &step, damping, &mut trial);
                run.evaluate(&mut trial)?;
                let left = norm(&self.correction(run, range, &mut jacobian, &trial));
                let is_untestable = length < TOO_SHORT && left.is_finite();
                if left <= (1.0 - damping / 4.0) * length || is_untestable {
                    break;
                }
                damping /= 2.0;
            }
            damping = f64::min(1.0, 4.0 * damping);
            run.differentiate(&mut trial)?;
            std::mem::swap(&mut self.point, &mut trial);
            self.count(run, range)?;
        }
        Ok(self.holds(run, range))
    }

    fn count(&mut self, run: &mut Run<'_>, range: &Range<usize>) -> Result<(), Error> {
        self.steps += 1;
        self.covered += range.len();
        if self.covered >= self.form.rows.len() {
            self.covered -= self.form.rows.len();
            run.iterate(&self.point.x)?;
        }
        Ok(())
    }

    fn holds(&self, run: &Run<'_>, range: &Range<usize>) -> bool {
        let Point {
            x, rows, jacobian, ..
        } = &self.point;
        self.form.rows[range.clone()].iter().all(|&row| {
            let terms = run.shape.jacobian.magnitude(row, jacobian, x);
            let allowed = (SOLVED * terms).min(run.row_tolerances[row]);
            let miss = rows[row] - run.shape.row_lower[row];
            miss.abs() <= larger(allowed, ROUNDING * terms)
        })
    }

    fn linearise(&self, run: &Run<'_>, range: &Range<usize>) -> Option<Linearisation> {
        let Point { x, jacobian, .. } = &self.point;
        let size = |&j: &usize| larger(x[j].abs(), LEAST_SIZE * run.scaling.variables[j]);
        let sizes: Vec<f64> = self.form.columns[range.clone()].iter().map(size).collect();
        let mut terms = Vec::with_capacity(range.len());
        let mut pattern = Pattern::default();
        let mut values = Vec::new();
        for &row in &self.form.rows[range.clone()] {
            let entries = run.shape.jacobian.terms(row, jacobian);
            let own = entries.filter(|(j, _)| range.contains(&self.places[*j]));
            let scaled = own.map(|(j, entry)| {
                let place = self.places[j] - range.start;
                (place, entry * sizes[place])
            });
            let total: f64 = scaled.clone().map(|(_, entry)| entry.abs()).sum();
            if !total.is_normal() {
                return None;
            }
            for (place, entry) in scaled.filter(|(_, entry)| *entry != 0.0) {
                pattern.indices.push(place as u32);
                values.push(entry / total);
            }
            pattern.starts.push(values.len() as u32);
            terms.push(total);
        }
        let lu = Lu::new(&pattern, values)?;
        Some(Linearisation { lu, sizes, terms })
    }

    /// Newton's step for the rows' misses at `at`, in the variables' sizes.
    fn correction(
        &self,
        run: &Run<'_>,
        range: &Range<usize>,
        jacobian: &mut Linearisation,
        at: &Point,
    ) -> Vec<f64> {
        let rows = self.form.rows[range.clone()].iter().zip(&jacobian.terms);
        let miss =
            |(&row, terms): (&usize, &f64)| (run.shape.row_lower[row] - at.rows[row]) / terms;
        let mut step: Vec<f64> = rows.map(miss).collect();
        jacobian.lu.solve(&mut step);
        step
    }

    fn advance(
        &self,
        run: &Run<'_>,
        range: &Range<usize>,
        sizes: &[f64],
        step: &[f64],
        damping: f64,
        trial: &mut Point,
    ) {
        for (place, &j) in self.form.columns[range.clone()].iter().enumerate() {
            let x = self.point.x[j];
            let change = damping * step[place] * sizes[place];
            let bound = run.shape.bound_ahead(j, change);
            let share = change / (bound - x);
            trial.x[j] = if (share - 1.0).abs() <= SOLVED {
                bound
            } else if share.abs() >= 1.0 {
                x + TO_BOUNDARY * (bound - x)
            } else {
                x + change
            };
        }
    }
}
