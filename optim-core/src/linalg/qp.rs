//! Strictly convex quadratic programs, by Goldfarb and Idnani's dual active-set method.

use super::Pattern;
use super::vector::{add_multiple, dot, largest, norm};
use crate::problem::{Point, Shape};
use nalgebra::DMatrix;

/// Steps p with `lower ≤ (p, Jp) ≤ upper`: the bounds of the variables, then those of the rows.
#[derive(Clone)]
pub(crate) struct Polyhedron<'a> {
    pub pattern: &'a Pattern,
    pub jacobian: &'a [f64],
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl<'a> Polyhedron<'a> {
    /// The steps from `point` that keep the bounds and the linearised rows.
    pub fn linearised(shape: &'a Shape, point: &'a Point) -> Self {
        let room = |bounds: &[f64], row_bounds: &[f64]| {
            bounds
                .iter()
                .zip(&point.x)
                .chain(row_bounds.iter().zip(&point.rows))
                .map(|(bound, value)| bound - value)
                .collect()
        };
        Self {
            pattern: &shape.jacobian,
            jacobian: &point.jacobian,
            lower: room(&shape.lower, &shape.row_lower),
            upper: room(&shape.upper, &shape.row_upper),
        }
    }

    pub fn variables(&self) -> usize {
        self.lower.len() - self.pattern.rows()
    }

    /// The product of a constraint's normal with `p`.
    #[inline]
    pub fn product(&self, constraint: usize, p: &[f64]) -> f64 {
        constraint
            .checked_sub(self.variables())
            .map_or_else(|| p[constraint], |row| self.pattern.row_dot(row, self.jacobian, p))
    }

    /// `sum += factor · normal`
    pub fn add_normal(&self, constraint: usize, factor: f64, sum: &mut [f64]) {
        match constraint.checked_sub(self.variables()) {
            Some(row) => self.pattern.add_row(row, self.jacobian, factor, sum),
            None => sum[constraint] += factor,
        }
    }

    pub fn normal_length(&self, constraint: usize) -> f64 {
        constraint.checked_sub(self.variables()).map_or(1.0, |row| norm(&self.jacobian[self.pattern.range(row)]))
    }

    /// Takes a constraint out.
    pub fn release(&mut self, constraint: usize) {
        (self.lower[constraint], self.upper[constraint]) = (f64::NEG_INFINITY, f64::INFINITY);
    }

    /// How far `p` lies outside a constraint.
    pub fn excess(&self, constraint: usize, p: &[f64]) -> f64 {
        crate::problem::excess(self.product(constraint, p), self.lower[constraint], self.upper[constraint])
    }

    /// Moves each bound just far enough that p = 0 keeps it.
    pub fn relaxed(mut self) -> Self {
        for (lower, upper) in self.lower.iter_mut().zip(&mut self.upper) {
            (*lower, *upper) = if lower == upper { (0.0, 0.0) } else { (lower.min(0.0), upper.max(0.0)) };
        }
        self
    }
}

pub(crate) struct QpSolution {
    pub step: Vec<f64>,
    /// For the bounds and then the rows: positive at an upper limit, negative at a lower one.
    pub multipliers: Vec<f64>,
}

/// A violation this small beside the sizes that it was computed from is rounding error.
const ROUNDING: f64 = 1e-13;
/// A normal with less than this share outside the span of the active ones depends on them.
const DEPENDENT: f64 = 1e-11;

/// Minimises `gᵀp + ½ pᵀLLᵀp`, where `root` is the lower-triangular L or else the identity.
/// Returns `None` if the constraints are inconsistent.
pub(crate) fn solve_qp(root: Option<&DMatrix<f64>>, gradient: &[f64], region: &Polyhedron<'_>) -> Option<QpSolution> {
    let n = gradient.len();
    let mut basis = vec![0.0; n * n];
    for (j, column) in basis.chunks_exact_mut(n.max(1)).enumerate() {
        column[j] = 1.0;
        // Column j of L⁻ᵀ ends at its diagonal.
        for (k, below) in root.iter().flat_map(|root| root.as_slice().chunks_exact(n).enumerate().take(j + 1).rev()) {
            column[k] = (column[k] - dot(&below[k + 1..=j], &column[k + 1..=j])) / below[k];
        }
    }
    let mut solver = Solver {
        region,
        n,
        basis,
        triangle: Vec::new(),
        active: Vec::new(),
        step: vec![0.0; n],
        excused: vec![false; region.lower.len()],
    };
    solver.minimise_on_face(gradient);
    let lengths: Vec<f64> =
        (0..region.lower.len()).map(|constraint| region.normal_length(constraint).max(f64::MIN_POSITIVE)).collect();
    let mut polished = true;
    for _ in 0..20 * (region.lower.len() + 5) {
        match solver.most_violated(&lengths) {
            Some((constraint, sign)) => {
                solver.satisfy(constraint, sign, lengths[constraint])?;
                polished = false;
            }
            // The path from a distant unconstrained minimum leaves rounding error, so solve the last face afresh.
            None if !polished => {
                solver.minimise_on_face(gradient);
                polished = true;
            }
            None => {
                let mut multipliers = vec![0.0; region.lower.len()];
                solver
                    .active
                    .iter()
                    .for_each(|member| multipliers[member.constraint] = -member.sign * member.multiplier);
                return super::vector::is_finite(&solver.step).then_some(QpSolution { step: solver.step, multipliers });
            }
        }
    }
    None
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
        if sign > 0.0 { self.region.lower[constraint] } else { self.region.upper[constraint] }
    }

    fn is_equality(&self, constraint: usize) -> bool {
        self.region.lower[constraint] == self.region.upper[constraint]
    }

    fn minimise_on_face(&mut self, gradient: &[f64]) {
        let mut coordinates: Vec<f64> = Vec::with_capacity(self.n);
        for (member, column) in self.active.iter().zip(&self.triangle) {
            let k = coordinates.len();
            coordinates.push(
                (member.sign * self.bound(member.constraint, member.sign) - dot(&column[..k], &coordinates))
                    / column[k],
            );
        }
        coordinates.extend((self.active.len()..self.n).map(|k| -dot(self.column(k), gradient)));
        self.step.fill(0.0);
        coordinates
            .iter()
            .zip(self.basis.chunks_exact(self.n.max(1)))
            .for_each(|(&coordinate, column)| add_multiple(&mut self.step, coordinate, column));
    }

    /// Equalities come first, since they are never dropped.
    fn most_violated(&self, lengths: &[f64]) -> Option<(usize, f64)> {
        let noise = ROUNDING * largest(&self.step);
        let violated = (0..lengths.len()).filter(|&constraint| !self.excused[constraint]).filter_map(|constraint| {
            let excess = self.region.excess(constraint, &self.step);
            let distance = excess.abs() / lengths[constraint];
            (distance > noise).then(|| (self.is_equality(constraint), distance, constraint, -excess.signum()))
        });
        violated.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., constraint, sign)| (constraint, sign))
    }

    /// Raises the constraint's multiplier until it holds, dropping those whose multipliers reach zero on the way.
    fn satisfy(&mut self, constraint: usize, sign: f64, length: f64) -> Option<()> {
        let mut multiplier = 0.0;
        loop {
            let q = self.active.len();
            let mut coordinates = vec![0.0; self.n];
            let mut add_term = |(i, slope): (usize, f64)| {
                coordinates
                    .iter_mut()
                    .zip(self.basis.chunks_exact(self.n))
                    .for_each(|(sum, column)| *sum += sign * slope * column[i])
            };
            match constraint.checked_sub(self.n) {
                Some(row) => self.region.pattern.terms(row, self.region.jacobian).for_each(add_term),
                None => add_term((constraint, 1.0)),
            }
            let mut shares = coordinates[..q].to_vec();
            for k in (0..q).rev() {
                shares[k] /= self.triangle[k][k];
                let share = shares[k];
                add_multiple(&mut shares[..k], -share, &self.triangle[k]);
            }
            let (outside, shortfall) = (
                norm(&coordinates[q..]),
                sign * (self.bound(constraint, sign) - self.region.product(constraint, &self.step)),
            );
            let is_dependent = outside <= DEPENDENT * norm(&coordinates);
            if is_dependent && multiplier == 0.0 && shortfall <= 1e-10 * length * (1e-3 + largest(&self.step)) {
                self.excused[constraint] = true;
                return Some(());
            }
            let full = if is_dependent { f64::INFINITY } else { shortfall / (outside * outside) };
            let least_share = ROUNDING * largest(&shares);
            let droppable = (0..q).filter(|&k| shares[k] > least_share && !self.is_equality(self.active[k].constraint));
            let blocking = droppable
                .map(|k| (self.active[k].multiplier / shares[k], k))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|&(partial, _)| partial < full);
            let rise = Some(blocking.map_or(full, |(partial, _)| partial)).filter(|rise| rise.is_finite())?;

            for k in (q..self.n).filter(|_| !is_dependent) {
                add_multiple(&mut self.step, rise * coordinates[k], &self.basis[k * self.n..][..self.n]);
            }
            self.active.iter_mut().zip(&shares).for_each(|(member, share)| member.multiplier -= rise * share);
            multiplier += rise;
            if let Some((_, position)) = blocking {
                self.drop_member(position);
                continue;
            }
            for k in (q + 1..self.n).rev() {
                self.rotate(k, &mut coordinates);
            }
            coordinates.truncate(q + 1);
            self.triangle.push(coordinates);
            self.active.push(Member { constraint, sign, multiplier });
            self.excused[constraint] = true;
            return Some(());
        }
    }

    fn drop_member(&mut self, position: usize) {
        self.active.remove(position);
        self.triangle.remove(position);
        self.excused.fill(false);
        self.active.iter().for_each(|member| self.excused[member.constraint] = true);
        for k in position..self.active.len() {
            let mut column = std::mem::take(&mut self.triangle[k]);
            let (cos, sin) = self.rotate(k + 1, &mut column);
            column.pop();
            self.triangle[k] = column;
            for later in &mut self.triangle[k + 1..] {
                (later[k], later[k + 1]) = (cos * later[k] + sin * later[k + 1], cos * later[k + 1] - sin * later[k]);
            }
        }
    }

    /// Turns columns k − 1 and k of the basis so that coordinate k vanishes.
    fn rotate(&mut self, k: usize, coordinates: &mut [f64]) -> (f64, f64) {
        if coordinates[k] == 0.0 {
            return (1.0, 0.0);
        }
        let length = Some(norm(&coordinates[k - 1..=k]))
            .filter(|length| (1e-150..1e150).contains(length))
            .unwrap_or_else(|| coordinates[k - 1].hypot(coordinates[k]));
        let (cos, sin) = (coordinates[k - 1] / length, coordinates[k] / length);
        (coordinates[k - 1], coordinates[k]) = (length, 0.0);
        let (first, second) = self.basis[(k - 1) * self.n..][..2 * self.n].split_at_mut(self.n);
        first.iter_mut().zip(second).for_each(|(a, b)| (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a));
        (cos, sin)
    }
}
