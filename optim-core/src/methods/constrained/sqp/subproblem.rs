//! The quadratic subproblem: on the last active set with the exact Hessian if that serves, else
//! made convex, and elastic if its constraints conflict.

use super::super::shared::ConvexModel;
use crate::linalg::vector::{largest, scaled};
use crate::linalg::{Blocks, Inertia, Kkt, Pattern, Polyhedron, QpSolution, solve_qp};
use nalgebra::DMatrix;

/// How many constraints a refined step may run into and hold.
const MOST_BLOCKINGS: usize = 5;
/// The shares of a convexifying shift that are tried on its face, the lightest first.
const LIGHTER: [f64; 4] = [0.0, 1e-4, 1e-2, 0.1];
/// A violation below this share of the step is rounding error.
const ROUNDING: f64 = 1e-12;
/// Keeping a whole violation costs the square of this times any step within reach.
const ELASTIC_PRICE: f64 = 10.0;

/// A constraint that a step runs into.
struct Blocking {
    constraint: usize,
    side: f64,
    /// How much of the step comes before it.
    share: f64,
}

pub(super) struct Subproblem<'a> {
    pub kkt: &'a mut Kkt,
    pub hessian: &'a [f64],
    pub gradient: &'a [f64],
    pub region: Polyhedron<'a>,
    pub metric: Vec<f64>,
    /// The least multiple of the metric to add to the Hessian.
    pub damping: f64,
}

impl Subproblem<'_> {
    /// The minimum with the constraints held that have a multiplier in `guess`, if the shifted
    /// Hessian has one there.
    fn minimum_on_face(&mut self, guess: &[f64], shift: f64) -> Option<QpSolution> {
        let region = &self.region;
        let n = self.gradient.len();
        let limit = |constraint: usize| {
            let is_held = guess[constraint] != 0.0 || region.is_equality(constraint);
            Some(region.limit(constraint, guess[constraint]))
                .filter(|limit| is_held && limit.is_finite())
        };
        let held: Vec<f64> = (0..n).map(|i| limit(i).unwrap_or(0.0)).collect();
        let entry = |index: usize| match (limit(index).is_some(), index < n) {
            (false, true) => shift * self.metric[index],
            (true, false) => 0.0,
            _ => f64::INFINITY,
        };
        let diagonal: Vec<f64> = (0..guess.len()).map(entry).collect();
        let blocks = Blocks {
            hessian: self.hessian,
            jacobian: region.jacobian,
            diagonal: &diagonal,
        };
        if self.kkt.factor(blocks) != Inertia::Convex {
            return None;
        }
        let pattern = self.kkt.hessian_pattern();
        let mut solution = scaled(-1.0, self.gradient);
        pattern.add_symmetric(self.hessian, -1.0, &held, &mut solution);
        solution.extend(
            (n..guess.len())
                .map(|row| limit(row).map_or(0.0, |limit| limit - region.product(row, &held))),
        );
        if !self.kkt.solve(&mut solution) {
            return None;
        }
        let step: Vec<f64> = solution
            .iter()
            .zip(&held)
            .map(|(free, held)| free + held)
            .collect();
        // What is left of the gradient on a held variable is its bound's multiplier.
        let mut gradient = self.gradient.to_vec();
        pattern.add_symmetric(self.hessian, 1.0, &step, &mut gradient);
        region
            .pattern
            .add_transposed(region.jacobian, &solution[n..], &mut gradient);
        for i in 0..n {
            solution[i] = limit(i).map_or(0.0, |_| -gradient[i]);
        }
        Some(QpSolution {
            step,
            multipliers: solution,
        })
    }

    fn has_wrong_sign(&self, constraint: usize, multiplier: f64, guess: &[f64]) -> bool {
        !self.region.is_equality(constraint) && multiplier * guess[constraint] < 0.0
    }

    /// The first constraint outside the face that the way from one step to another meets.
    fn blocking(&self, guess: &[f64], from: &[f64], to: &[f64]) -> Option<Blocking> {
        let region = &self.region;
        let noise = ROUNDING * largest(to);
        let meets = |constraint: usize| {
            let excess = region.excess(constraint, to);
            let is_crossed = excess.abs() > noise * region.normal_length(constraint);
            is_crossed.then(|| {
                let change = region.product(constraint, to) - region.product(constraint, from);
                Blocking {
                    constraint,
                    side: excess.signum(),
                    share: (1.0 - excess / change).max(0.0),
                }
            })
        };
        let outside = (0..guess.len())
            .filter(|&constraint| guess[constraint] == 0.0 && !region.is_equality(constraint));
        outside
            .filter_map(meets)
            .min_by(|a, b| a.share.total_cmp(&b.share))
    }

    /// The solution, if the constraints with these multipliers are the right ones to hold, or
    /// become so within some rounds of exchanges. Each round lets go of all whose multipliers have
    /// the wrong sign and holds all that are crossed (Hintermüller, Ito and Kunisch, 2002).
    pub fn on_face(&mut self, guess: &[f64], exchanges: usize) -> Option<QpSolution> {
        let mut guess = guess.to_vec();
        for _ in 0..=exchanges {
            let solution = self.minimum_on_face(&guess, self.damping)?;
            let noise = ROUNDING * largest(&solution.step);
            let mut is_settled = true;
            for constraint in
                (0..guess.len()).filter(|&constraint| !self.region.is_equality(constraint))
            {
                if guess[constraint] == 0.0 {
                    let excess = self.region.excess(constraint, &solution.step);
                    if excess != 0.0 && excess.abs() > noise * self.region.normal_length(constraint)
                    {
                        guess[constraint] = excess.signum();
                        is_settled = false;
                    }
                } else if self.has_wrong_sign(constraint, solution.multipliers[constraint], &guess)
                {
                    guess[constraint] = 0.0;
                    is_settled = false;
                }
            }
            if is_settled {
                return Some(solution);
            }
        }
        None
    }

    /// Goes on from the solution of a program that was made convex by `shift`. Its face usually
    /// needs far less, so the minimum there is sought with as little as will do, holding each
    /// constraint that gets in the way.
    pub fn refined(&mut self, convex: &QpSolution, shift: f64) -> Option<QpSolution> {
        let mut guess = convex.multipliers.clone();
        let mut step = convex.step.clone();
        let damping = self.damping;
        let mut lighter = LIGHTER
            .into_iter()
            .map(|share| damping + share * (shift - damping));
        let (shift, mut target) =
            lighter.find_map(|shift| Some((shift, self.minimum_on_face(&guess, shift)?)))?;
        for _ in 0..MOST_BLOCKINGS {
            let Some(Blocking {
                constraint,
                side,
                share,
            }) = self.blocking(&guess, &step, &target.step)
            else {
                let signed = |(constraint, &multiplier): (usize, &f64)| {
                    if self.has_wrong_sign(constraint, multiplier, &guess) {
                        0.0
                    } else {
                        multiplier
                    }
                };
                return Some(QpSolution {
                    multipliers: target.multipliers.iter().enumerate().map(signed).collect(),
                    step: target.step,
                });
            };
            for (from, to) in step.iter_mut().zip(&target.step) {
                *from += share.min(1.0) * (to - *from);
            }
            guess[constraint] = side;
            let Some(next) = self.minimum_on_face(&guess, shift) else {
                break;
            };
            target = next;
        }
        Some(QpSolution {
            step,
            multipliers: convex.multipliers.clone(),
        })
    }

    pub fn convex_model(&self) -> Option<ConvexModel> {
        ConvexModel::new(
            &self.kkt.hessian_pattern(),
            self.hessian,
            self.gradient,
            &self.region,
            &self.metric,
            self.damping,
        )
    }

    /// Lets each violated row keep part of its violation, at a steep quadratic penalty.
    pub fn elastic(&self, model: &ConvexModel) -> Option<QpSolution> {
        let region = &self.region;
        let n = self.gradient.len();
        let origin = vec![0.0; n];
        let violated: Vec<usize> = (0..region.pattern.rows())
            .filter(|&row| region.excess(n + row, &origin) != 0.0)
            .collect();
        let own_column = |row: usize| {
            violated
                .binary_search(&row)
                .ok()
                .map(|position| (n + position) as u32)
        };
        let pattern = Pattern::from_rows((0..region.pattern.rows()).map(|row| {
            region
                .pattern
                .row(row)
                .iter()
                .copied()
                .chain(own_column(row))
        }));
        let jacobian: Vec<f64> = (0..pattern.rows())
            .flat_map(|row| {
                region.jacobian[region.pattern.range(row)]
                    .iter()
                    .copied()
                    .chain(own_column(row).map(|_| 1.0))
            })
            .collect();
        let widened = |limits: &[f64], free: f64| {
            [&limits[..n], &vec![free; violated.len()], &limits[n..]].concat()
        };
        let elastic = Polyhedron {
            pattern: &pattern,
            jacobian: &jacobian,
            lower: widened(&region.lower, f64::NEG_INFINITY),
            upper: widened(&region.upper, f64::INFINITY),
        };

        let violation = violated
            .iter()
            .map(|&row| region.excess(n + row, &origin).abs())
            .fold(0.0, f64::max);
        let cost_of_reach = (0..n)
            .map(|i| {
                self.gradient[i].abs() / self.metric[i].sqrt()
                    + model.root.row(i).norm_squared() / self.metric[i]
            })
            .fold(0.0, f64::max);
        let mut root = DMatrix::from_diagonal_element(
            n + violated.len(),
            n + violated.len(),
            ELASTIC_PRICE * cost_of_reach.sqrt() / violation,
        );
        root.view_mut((0, 0), (n, n)).copy_from(&model.root);
        let mut solution = solve_qp(
            Some(&root),
            &[&model.gradient[..], &vec![0.0; violated.len()]].concat(),
            &elastic,
        )?;
        solution.step.truncate(n);
        solution.multipliers.drain(n..n + violated.len());
        Some(solution)
    }
}
