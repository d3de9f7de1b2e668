//! The derivatives of a formula at one point, by sweeps over its nodes. This serves the formulas
//! that change from point to point, for which a tape would not repay its making.

use super::arithmetic::Numbers;
use super::graph::{Id, Node};
use super::operators::times;
use crate::linalg::DoubleDouble;

/// Past this many operands, a gradient for each node takes too much room.
const WIDEST_PRECISE: usize = 64;

/// One node's two children, and its partial derivatives `[fₐ, f_b, fₐₐ, fₐ_b, f_bb]` by them.
#[derive(Clone, Copy)]
struct Link {
    node: usize,
    children: [usize; 2],
    partials: [f64; 5],
}

#[derive(Default)]
pub(crate) struct ReverseSweep {
    links: Vec<Link>,
    /// By operand: its node.
    operands: Vec<usize>,
    /// By node: derivatives along one operand, derivatives of the result, and the latter's along the former.
    tangents: Vec<f64>,
    adjoints: Vec<f64>,
    curvatures: Vec<f64>,
}

impl ReverseSweep {
    /// Linearises each node about the point where the nodes have `values`.
    pub fn prepare(&mut self, formula: &[Node], values: &[f64], operands: usize) {
        self.links.clear();
        self.operands.resize(operands, 0);
        for (position, &node) in formula.iter().enumerate() {
            let at = |id: Id| values[id as usize];
            let value = values[position];
            let (children, partials) = match node {
                Node::Number(_) | Node::Datum(_) => continue,
                Node::Operand(slot) => {
                    self.operands[slot as usize] = position;
                    continue;
                }
                Node::Unary(op, a) => {
                    let (derivative, curvature) = op.derivatives(&Numbers, at(a), value);
                    ([a, a], [derivative, 0.0, curvature, 0.0, 0.0])
                }
                Node::Binary(op, a, b) => ([a, b], op.partials(&Numbers, at(a), at(b), value)),
                Node::Select(condition, a, b) => {
                    ([a, b], [at(condition), 1.0 - at(condition), 0.0, 0.0, 0.0])
                }
            };
            self.links.push(Link {
                node: position,
                children: children.map(|id| id as usize),
                partials,
            });
        }
        for parts in [&mut self.tangents, &mut self.adjoints, &mut self.curvatures] {
            parts.resize(formula.len(), 0.0);
        }
    }

    fn sweep_forward(&mut self, operand: usize) {
        self.tangents.fill(0.0);
        self.tangents[self.operands[operand]] = 1.0;
        for &Link {
            node,
            children: [a, b],
            partials: [fa, fb, ..],
        } in &self.links
        {
            self.tangents[node] = times(fa, self.tangents[a]) + times(fb, self.tangents[b]);
        }
    }

    fn sweep_back(&mut self, results: &[Id], weights: &[f64]) {
        self.adjoints.fill(0.0);
        for (&result, weight) in results.iter().zip(weights) {
            self.adjoints[result as usize] += weight;
        }
        for &Link {
            node,
            children: [a, b],
            partials: [fa, fb, ..],
        } in self.links.iter().rev()
        {
            let adjoint = self.adjoints[node];
            self.adjoints[a] += times(adjoint, fa);
            self.adjoints[b] += times(adjoint, fb);
        }
    }

    /// Writes one row per result, by as few sweeps as will do.
    pub fn jacobian(&mut self, results: &[Id], jacobian: &mut [f64]) {
        let width = self.operands.len();
        if results.len() <= width {
            for (&result, row) in results.iter().zip(jacobian.chunks_exact_mut(width)) {
                self.sweep_back(&[result], &[1.0]);
                for (derivative, &operand) in row.iter_mut().zip(&self.operands) {
                    *derivative = self.adjoints[operand];
                }
            }
            return;
        }
        for operand in 0..width {
            self.sweep_forward(operand);
            for (&result, row) in results.iter().zip(jacobian.chunks_exact_mut(width)) {
                row[operand] = self.tangents[result as usize];
            }
        }
    }

    /// Writes the lower triangle, row by row, of the Hessian of a weighted sum of results.
    pub fn hessian(&mut self, results: &[Id], weights: &[f64], triangle: &mut [f64]) {
        self.sweep_back(results, weights);
        let mut entries = triangle.iter_mut();
        for row in 0..self.operands.len() {
            self.sweep_forward(row);
            self.curvatures.fill(0.0);
            for &Link {
                node,
                children: [a, b],
                partials,
            } in self.links.iter().rev()
            {
                let [fa, fb, faa, fab, fbb] = partials;
                let along = |by_a: f64, by_b: f64| {
                    let change = times(by_a, self.tangents[a]) + times(by_b, self.tangents[b]);
                    times(self.adjoints[node], change)
                };
                let curvature = self.curvatures[node];
                self.curvatures[a] += times(curvature, fa) + along(faa, fab);
                self.curvatures[b] += times(curvature, fb) + along(fab, fbb);
            }
            for (&operand, entry) in self.operands[..=row].iter().zip(&mut entries) {
                *entry = self.curvatures[operand];
            }
        }
    }

    /// The same triangle, as the sum over the nodes of outer products of their children's gradients. Added
    /// up in pairs of doubles, its small eigenvalues are as exact as those gradients.
    pub fn precise_hessian(&mut self, results: &[Id], weights: &[f64]) -> Vec<DoubleDouble> {
        let width = self.operands.len();
        let entries = width * (width + 1) / 2;
        if width > WIDEST_PRECISE {
            let mut triangle = vec![0.0; entries];
            self.hessian(results, weights, &mut triangle);
            return triangle.into_iter().map(DoubleDouble::from).collect();
        }
        let mut gradients = vec![Vec::new(); self.tangents.len()];
        for operand in 0..width {
            self.sweep_forward(operand);
            for (gradient, &tangent) in gradients.iter_mut().zip(&self.tangents) {
                gradient.extend((tangent != 0.0).then_some((operand, tangent)));
            }
        }
        self.sweep_back(results, weights);
        let mut triangle = vec![DoubleDouble::default(); entries];
        for &Link {
            node,
            children: [a, b],
            partials: [.., faa, fab, fbb],
        } in &self.links
        {
            for (left, right, partial) in [(a, a, faa), (a, b, fab), (b, a, fab), (b, b, fbb)] {
                let factor = times(self.adjoints[node], partial);
                for &(i, by_left) in gradients[left].iter().filter(|_| factor != 0.0) {
                    for &(j, by_right) in gradients[right].iter().take_while(|term| term.0 <= i) {
                        triangle[i * (i + 1) / 2 + j].add_product(factor.into(), by_left, by_right);
                    }
                }
            }
        }
        triangle
    }
}
