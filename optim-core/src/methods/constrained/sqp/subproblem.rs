//! The quadratic subproblem: on the last active set with the exact Hessian if that serves, else made convex, and
//! elastic if its constraints conflict.

use super::super::shared::ConvexModel;
use crate::linalg::vector::{largest, scaled};
use crate::linalg::{Blocks, Inertia, Kkt, Pattern, Polyhedron, QpSolution, solve_qp};
use nalgebra::DMatrix;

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
    /// The solution if the constraints with these multipliers are the right ones to hold.
    pub fn on_face(&mut self, guess: &[f64]) -> Option<QpSolution> {
        let (region, n) = (&self.region, self.gradient.len());
        let is_equality = |constraint: usize| region.lower[constraint] == region.upper[constraint];
        let limit = |constraint: usize| match guess[constraint] {
            0.0 if !is_equality(constraint) => None,
            ..0.0 => Some(region.lower[constraint]),
            _ => Some(region.upper[constraint]),
        }.filter(|limit| limit.is_finite());
        let held: Vec<f64> = (0..n).map(|i| limit(i).unwrap_or(0.0)).collect();
        let entry = |index: usize| match (limit(index).is_some(), index < n) {
            (false, true) => self.damping * self.metric[index],
            (true, false) => 0.0,
            _ => f64::INFINITY,
        };
        let diagonal: Vec<f64> = (0..guess.len()).map(entry).collect();
        if self.kkt.factor(Blocks { hessian: self.hessian, jacobian: region.jacobian, diagonal: &diagonal }) != Inertia::Convex {
            return None;
        }
        let (pattern, mut solution) = (self.kkt.hessian_pattern(), scaled(-1.0, self.gradient));
        pattern.add_symmetric(self.hessian, -1.0, &held, &mut solution);
        solution.extend((n..guess.len()).map(|row| limit(row).map_or(0.0, |limit| limit - region.product(row, &held))));
        if !self.kkt.solve(&mut solution) {
            return None;
        }
        let step: Vec<f64> = solution.iter().zip(&held).map(|(free, held)| free + held).collect();
        let mut slopes = self.gradient.to_vec();
        pattern.add_symmetric(self.hessian, 1.0, &step, &mut slopes);
        region.pattern.add_transposed(region.jacobian, &solution[n..], &mut slopes);
        (0..n).for_each(|i| solution[i] = limit(i).map_or(0.0, |_| -slopes[i]));

        let noise = 1e-12 * largest(&step);
        let is_right = |constraint: usize| match limit(constraint) {
            Some(_) => is_equality(constraint) || solution[constraint] * guess[constraint] >= 0.0,
            None => region.excess(constraint, &step).abs() <= noise * region.normal_length(constraint),
        };
        (0..guess.len()).all(is_right).then_some(QpSolution { step, multipliers: solution })
    }

    pub fn convex_model(&self) -> Option<ConvexModel> {
        ConvexModel::new(&self.kkt.hessian_pattern(), self.hessian, self.gradient, &self.region, &self.metric, self.damping)
    }

    /// Lets each violated row keep part of its violation, at a steep quadratic price.
    pub fn elastic(&self, model: &ConvexModel) -> Option<QpSolution> {
        let (region, n) = (&self.region, self.gradient.len());
        let origin = vec![0.0; n];
        let violated: Vec<usize> = (0..region.pattern.rows()).filter(|&row| region.excess(n + row, &origin) != 0.0).collect();
        let own_column = |row: usize| violated.binary_search(&row).ok().map(|position| (n + position) as u32);
        let pattern = Pattern::from_rows((0..region.pattern.rows()).map(|row| region.pattern.row(row).iter().copied().chain(own_column(row))));
        let jacobian: Vec<f64> = (0..pattern.rows()).flat_map(|row| region.jacobian[region.pattern.range(row)].iter().copied().chain(own_column(row).map(|_| 1.0))).collect();
        let widened = |limits: &[f64], free: f64| [&limits[..n], &vec![free; violated.len()], &limits[n..]].concat();
        let elastic = Polyhedron { pattern: &pattern, jacobian: &jacobian, lower: widened(&region.lower, f64::NEG_INFINITY), upper: widened(&region.upper, f64::INFINITY) };

        // Keeping the whole violation costs far more than any step within reach.
        let violation = violated.iter().map(|&row| region.excess(n + row, &origin).abs()).fold(0.0, f64::max);
        let cost_of_reach = (0..n).map(|i| self.gradient[i].abs() / self.metric[i].sqrt() + model.root.row(i).norm_squared() / self.metric[i]).fold(0.0, f64::max);
        let mut root = DMatrix::from_diagonal_element(n + violated.len(), n + violated.len(), 10.0 * cost_of_reach.sqrt() / violation);
        root.view_mut((0, 0), (n, n)).copy_from(&model.root);
        let mut solution = solve_qp(Some(&root), &[&model.gradient[..], &vec![0.0; violated.len()]].concat(), &elastic)?;
        solution.step.truncate(n);
        solution.multipliers.drain(n..n + violated.len());
        Some(solution)
    }
}
