//! Strictly convex quadratic programs, by Goldfarb and Idnani's dual active-set method.

use super::Polyhedron;
use super::vector::{add_multiple, dot, largest, norm};

use crate::deadline;
use nalgebra::DMatrix;

pub(crate) struct QpSolution {
    pub step: Vec<f64>,
    /// For the bounds and then the rows: positive at an upper limit, negative at a lower one.
    pub multipliers: Vec<f64>,
}

/// A violation this small beside the sizes that it was computed from is rounding error.
const ROUNDING: f64 = 1e-13;
/// A normal with less than this share outside the span of the active ones depends on them.
const DEPENDENT: f64 = 1e-11;
/// A dependent constraint is excused if it misses by this share of the step, or of `LEAST_STEP` if
/// that is more.
const EXCUSABLE: f64 = 1e-10;
const LEAST_STEP: f64 = 1e-3;
/// The method cannot cycle in exact arithmetic; with rounding, this many changes per constraint end
/// it.
const MOST_CHANGES: usize = 20;
/// Between these lengths, a sum of two squares neither underflows nor overflows.
const SAFE_LENGTHS: std::ops::Range<f64> = 1e-150..1e150;

/// Minimises `gᵀp + ½ pᵀLLᵀp`, where `root` is the lower-triangular L or else the identity.
/// Returns `None` if the constraints are inconsistent.
pub(crate) fn solve_qp(
    root: Option<&DMatrix<f64>>,
    gradient: &[f64],
    region: &Polyhedron<'_>,
) -> Option<QpSolution> {
    let n = gradient.len();
    let mut solver = Solver {
        region,
        n,
        basis: inverse_transpose(root, n),
        triangle: Vec::new(),
        active: Vec::new(),
        step: vec![0.0; n],
        excused: vec![false; region.lower.len()],
    };
    // Start from the unconstrained minimum, and satisfy one violated constraint after another.
    solver.minimise_on_face(gradient);
    let lengths: Vec<f64> = (0..region.lower.len())
        .map(|constraint| region.normal_length(constraint).max(f64::MIN_POSITIVE))
        .collect();
    let mut polished = true;
    for _ in 0..MOST_CHANGES * (region.lower.len() + 5) {
        match solver.most_violated(&lengths) {
            Some((constraint, sign)) => {
                solver.satisfy(constraint, sign, lengths[constraint])?;
                polished = false;
            }
            // The path from a distant unconstrained minimum leaves rounding error, so solve the
            // last face afresh.
            None if !polished => {
                solver.minimise_on_face(gradient);
                polished = true;
            }
            None => {
                let mut multipliers = vec![0.0; region.lower.len()];
                for member in solver.active.iter() {
                    multipliers[member.constraint] = -member.sign * member.multiplier;
                }
                return super::vector::is_finite(&solver.step).then_some(QpSolution {
                    step: solver.step,
                    multipliers,
                });
            }
        }
    }
    None
}

/// L⁻ᵀ by columns, each of which ends at its diagonal.
fn inverse_transpose(root: Option<&DMatrix<f64>>, n: usize) -> Vec<f64> {
    let mut basis = vec![0.0; n * n];
    for (j, column) in basis.chunks_exact_mut(n.max(1)).enumerate() {
        column[j] = 1.0;
        let Some(root) = root.filter(|_| !deadline::must_stop()) else {
            continue;
        };
        for (k, below) in root
            .as_slice()
            .chunks_exact(n)
            .enumerate()
            .take(j + 1)
            .rev()
        {
            column[k] = (column[k] - dot(&below[k + 1..=j], &column[k + 1..=j])) / below[k];
        }
    }
    basis
}

/// An active constraint `sign · normalᵀp ≥ sign · bound`.
struct Member {
    constraint: usize,
    sign: f64,
    multiplier: f64,
}

struct Solver<'a> {
    region: &'a Polyhedron<'a>,
    n: usize,
    /// L⁻ᵀQ by columns; the first columns span the active normals and the rest their complement.
    basis: Vec<f64>,
    /// R, by columns of growing length.
    triangle: Vec<Vec<f64>>,
    active: Vec<Member>,
    step: Vec<f64>,
    /// Active, or dependent on the active ones and violated only by rounding.
    excused: Vec<bool>,
}

impl Solver<'_> {
    fn column(&self, k: usize) -> &[f64] {
        &self.basis[k * self.n..][..self.n]
    }

    fn bound(&self, constraint: usize, sign: f64) -> f64 {
        self.region.limit(constraint, -sign)
    }

    fn minimise_on_face(&mut self, gradient: &[f64]) {
        let mut coordinates: Vec<f64> = Vec::with_capacity(self.n);
        for (member, column) in self.active.iter().zip(&self.triangle) {
            let k = coordinates.len();
            let target = member.sign * self.bound(member.constraint, member.sign);
            coordinates.push((target - dot(&column[..k], &coordinates)) / column[k]);
        }
        coordinates.extend((self.active.len()..self.n).map(|k| -dot(self.column(k), gradient)));
        self.step.fill(0.0);
        for (&coordinate, column) in coordinates
            .iter()
            .zip(self.basis.chunks_exact(self.n.max(1)))
        {
            add_multiple(&mut self.step, coordinate, column);
        }
    }

    /// Equalities come first, since they are never dropped.
    fn most_violated(&self, lengths: &[f64]) -> Option<(usize, f64)> {
        let noise = ROUNDING * largest(&self.step);
        let violated = (0..lengths.len())
            .filter(|&constraint| !self.excused[constraint])
            .filter_map(|constraint| {
                let excess = self.region.excess(constraint, &self.step);
                let distance = excess.abs() / lengths[constraint];
                (distance > noise).then(|| {
                    (
                        self.region.is_equality(constraint),
                        distance,
                        constraint,
                        -excess.signum(),
                    )
                })
            });
        violated
            .max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            .map(|(.., constraint, sign)| (constraint, sign))
    }

    /// Raises the constraint's multiplier until it holds, dropping those whose multipliers reach
    /// zero on the way.
    fn satisfy(&mut self, constraint: usize, sign: f64, length: f64) -> Option<()> {
        let mut multiplier = 0.0;
        loop {
            if deadline::must_stop() {
                return None;
            }
            // Split the normal into a combination of the active ones and a part outside their span.
            let q = self.active.len();
            let mut coordinates = self.coordinates(constraint, sign);
            let shares = self.shares(&coordinates[..q]);
            let outside = norm(&coordinates[q..]);
            let shortfall =
                sign * (self.bound(constraint, sign) - self.region.product(constraint, &self.step));
            let is_dependent = outside <= DEPENDENT * norm(&coordinates);
            if is_dependent
                && multiplier == 0.0
                && shortfall <= EXCUSABLE * length * (LEAST_STEP + largest(&self.step))
            {
                self.excused[constraint] = true;
                return Some(());
            }

            // The multiplier rises until the constraint holds or an active multiplier reaches zero.
            let full = if is_dependent {
                f64::INFINITY
            } else {
                shortfall / (outside * outside)
            };
            let blocking = self
                .first_to_vanish(&shares)
                .filter(|&(partial, _)| partial < full);
            let rise = blocking.map_or(full, |(partial, _)| partial);
            if !rise.is_finite() {
                return None;
            }
            if !is_dependent {
                for (coordinate, column) in coordinates
                    .iter()
                    .zip(self.basis.chunks_exact(self.n))
                    .skip(q)
                {
                    add_multiple(&mut self.step, rise * coordinate, column);
                }
            }
            for (member, share) in self.active.iter_mut().zip(&shares) {
                member.multiplier -= rise * share;
            }
            multiplier += rise;
            if let Some((_, position)) = blocking {
                self.drop_member(position);
                continue;
            }

            // Add it, turning the basis so that R stays triangular.
            for k in (q + 1..self.n).rev() {
                self.rotate(k, &mut coordinates);
            }
            coordinates.truncate(q + 1);
            self.triangle.push(coordinates);
            self.active.push(Member {
                constraint,
                sign,
                multiplier,
            });
            self.excused[constraint] = true;
            return Some(());
        }
    }

    /// A constraint's signed normal in the basis.
    fn coordinates(&self, constraint: usize, sign: f64) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.n];
        let mut add_term = |i: usize, entry: f64| {
            for (sum, column) in coordinates.iter_mut().zip(self.basis.chunks_exact(self.n)) {
                *sum += sign * entry * column[i];
            }
        };
        match constraint.checked_sub(self.n) {
            Some(row) => {
                for (i, entry) in self.region.pattern.terms(row, self.region.jacobian) {
                    add_term(i, entry);
                }
            }
            None => add_term(constraint, 1.0),
        }
        coordinates
    }

    /// The combination of the active normals that has these coordinates, by back substitution with
    /// R.
    fn shares(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut shares = coordinates.to_vec();
        for k in (0..shares.len()).rev() {
            shares[k] /= self.triangle[k][k];
            let share = shares[k];
            add_multiple(&mut shares[..k], -share, &self.triangle[k]);
        }
        shares
    }

    /// The rise at which an active inequality's multiplier first reaches zero, and its position.
    fn first_to_vanish(&self, shares: &[f64]) -> Option<(f64, usize)> {
        let least_share = ROUNDING * largest(shares);
        let is_falling = |&k: &usize| {
            shares[k] > least_share && !self.region.is_equality(self.active[k].constraint)
        };
        let rises = (0..shares.len())
            .filter(is_falling)
            .map(|k| (self.active[k].multiplier / shares[k], k));
        rises.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn drop_member(&mut self, position: usize) {
        self.active.remove(position);
        self.triangle.remove(position);
        self.excused.fill(false);
        for member in self.active.iter() {
            self.excused[member.constraint] = true;
        }
        for k in position..self.active.len() {
            let mut column = std::mem::take(&mut self.triangle[k]);
            let (cos, sin) = self.rotate(k + 1, &mut column);
            column.pop();
            self.triangle[k] = column;
            for later in &mut self.triangle[k + 1..] {
                (later[k], later[k + 1]) = (
                    cos * later[k] + sin * later[k + 1],
                    cos * later[k + 1] - sin * later[k],
                );
            }
        }
    }

    /// Turns columns k − 1 and k of the basis so that coordinate k vanishes.
    fn rotate(&mut self, k: usize, coordinates: &mut [f64]) -> (f64, f64) {
        if coordinates[k] == 0.0 {
            return (1.0, 0.0);
        }
        let length = Some(norm(&coordinates[k - 1..=k]))
            .filter(|length| SAFE_LENGTHS.contains(length))
            .unwrap_or_else(|| coordinates[k - 1].hypot(coordinates[k]));
        let cos = coordinates[k - 1] / length;
        let sin = coordinates[k] / length;
        coordinates[k - 1] = length;
        coordinates[k] = 0.0;
        let (first, second) = self.basis[(k - 1) * self.n..][..2 * self.n].split_at_mut(self.n);
        for (a, b) in first.iter_mut().zip(second) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
        (cos, sin)
    }
}
