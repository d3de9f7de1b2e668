//! A program as a [`Problem`]: patterns fixed once, then values and derivatives by sweeps over its
//! batches.

use super::chain::Gradients;
use super::substitution::Substitution;
use super::sweep::{Inputs, Scatter, Sweeper, TWICE, slots};
use crate::Error;
use crate::formula::Order;
use crate::limits::MAX_ENTRIES;
use crate::linalg::{Pattern, vector};
use crate::problem::{Problem, Shape};
use crate::program::{Batch, Functions, Program};

use std::rc::Rc;

pub(crate) struct Evaluator<'m> {
    pub program: Rc<Program>,
    shape: Rc<Shape>,
    sweeper: Sweeper<'m>,
    /// The nodes that others read, lowest level first.
    inner: Vec<u32>,
    /// The variables and inner nodes at the latest point; empty if there are no inner nodes.
    point: Vec<f64>,
    /// The highest order evaluated at `point`.
    known: Option<Order>,
    sums: Vec<f64>,
    gradients: Gradients,
    /// The constant part of the local gradients.
    linear: Vec<f64>,
    gradient_targets: Vec<u32>,
    second: Option<SecondOrder>,
    residuals: Option<Box<Self>>,
}

struct SecondOrder {
    pattern: Rc<Pattern>,
    targets: Vec<u32>,
    weights: Vec<f64>,
    /// With inner nodes: the Hessian over variables and nodes, and how to substitute the nodes
    /// away.
    through_nodes: Option<(Vec<f64>, Substitution)>,
}

impl<'m> Evaluator<'m> {
    pub fn new(program: Rc<Program>, functions: Rc<Functions<'m>>) -> Result<Self, Error> {
        let n = program.lower.len();
        let nodes = program.constants.len();
        let mut entries = Vec::with_capacity(
            program.linear.len()
                + program
                    .batches
                    .iter()
                    .map(|batch| batch.operands.len())
                    .sum::<usize>(),
        );
        // The local gradients: each node's slopes by the variables and nodes that it reads
        // directly.
        entries.extend(
            program
                .linear
                .iter()
                .chain(&program.links)
                .map(|term| (term.owner, term.operand.column(n) as u32)),
        );
        let constant_entries = entries.len();
        for batch in &program.batches {
            let slots = slots(batch, Order::First);
            for (owners, operands) in batch
                .owners
                .chunks_exact(batch.outputs())
                .zip(batch.operands.chunks_exact(batch.arity()))
            {
                entries.extend(slots.iter().map(|&(output, slot)| {
                    (
                        owners[output as usize],
                        operands[slot as usize].column(n) as u32,
                    )
                }));
            }
        }
        let (local, mut targets) = Pattern::assemble(nodes, &entries);
        drop(entries);
        let mut linear = vec![0.0; local.len()];
        for (term, &target) in program.linear.iter().chain(&program.links).zip(&targets) {
            linear[target as usize] += term.coefficient;
        }
        targets.drain(..constant_entries);
        targets.shrink_to_fit();
        let gradients = Gradients::new(local, n, &program.levels)?;

        let inner = program.inner_nodes();
        let nonlinear = program.nonlinear_nodes();
        let shape = Rc::new(Shape {
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            row_lower: program.rows.iter().map(|row| row.lower).collect(),
            row_upper: program.rows.iter().map(|row| row.upper).collect(),
            linear_rows: program
                .rows
                .iter()
                .map(|row| !nonlinear[row.node as usize])
                .collect(),
            row_constants: program
                .rows
                .iter()
                .map(|row| program.constants[row.node as usize])
                .collect(),
            objective_variables: gradients.local.indices[gradients.total(program.objective)]
                .to_vec(),
            jacobian: Rc::new(Pattern::from_rows(program.rows.iter().map(|row| {
                gradients.local.indices[gradients.total(row.node)]
                    .iter()
                    .copied()
            }))),
            has_kinks: program.is_softened
                || program.batches.iter().any(|batch| !batch.is_smooth()),
            has_calls: program.batches.iter().any(Batch::is_call),
        });
        Ok(Self {
            point: vec![0.0; if inner.is_empty() { 0 } else { n + nodes }],
            known: None,
            sums: vec![0.0; nodes],
            sweeper: Sweeper::new(functions, shape.clone()),
            shape,
            gradient_targets: targets,
            second: None,
            residuals: None,
            program,
            inner,
            gradients,
            linear,
        })
    }

    /// Whether the inner nodes hold their values (and slopes) at `x`.
    fn is_current(&self, x: &[f64], order: Order) -> bool {
        let has_order = self.known.is_some_and(|known| known as u8 >= order as u8);
        self.point.is_empty() || (has_order && self.point[..x.len()] == *x)
    }

    fn sum_nodes(&mut self, x: &[f64]) {
        let program = &*self.program;
        let n = x.len();
        let local = &self.gradients.local;
        for (node, (sum, constant)) in self.sums.iter_mut().zip(&program.constants).enumerate() {
            let range = local.range(node);
            let terms = local.indices[range.clone()].iter().zip(&self.linear[range]);
            *sum = terms
                .map_while(|(&column, coefficient)| Some(coefficient * x.get(column as usize)?))
                .sum::<f64>()
                + constant;
        }
        if !self.point.is_empty() {
            self.point[..n].copy_from_slice(x);
            self.known = Some(Order::Value);
        }
        let mut inner = &self.inner[..];
        let mut links = &program.links[..];
        let mut batches = &program.batches[..];
        // Stage by stage: a node is complete before any other reads it.
        let mut stage = 0;
        while !(links.is_empty() && batches.is_empty()) {
            for &node in take_while(&mut inner, |&node| program.levels[node as usize] <= stage) {
                self.point[n + node as usize] = self.sums[node as usize];
            }
            for link in take_while(&mut links, |link| program.level(link.operand) == stage) {
                self.sums[link.owner as usize] +=
                    link.coefficient * self.point[link.operand.column(n)];
            }
            for batch in take_while(&mut batches, |batch| batch.stage == stage) {
                self.sweeper.sweep(
                    batch,
                    Order::Value,
                    inputs(&self.point, x, None),
                    Scatter {
                        targets: &batch.owners,
                        sums: &mut self.sums,
                    },
                );
            }
            stage += 1;
        }
    }

    fn differentiate_nodes(&mut self, x: &[f64]) {
        if !self.is_current(x, Order::Value) {
            self.sum_nodes(x);
        }
        self.gradients.values[..self.linear.len()].copy_from_slice(&self.linear);
        sweep_all(
            &mut self.sweeper,
            &self.program,
            Order::First,
            inputs(&self.point, x, None),
            &self.gradient_targets,
            &mut self.gradients.values,
        );
        self.gradients.substitute();
        self.known = Some(Order::First);
    }

    fn plan_second_order(&self) -> Result<SecondOrder, Error> {
        let n = self.shape.variables();
        let nodes = self.sums.len();
        let count = self
            .program
            .batches
            .iter()
            .map(|batch| batch.len() * super::sweep::outputs(batch, Order::Second))
            .sum();
        if count > MAX_ENTRIES {
            return Err(crate::limits::too_many_entries("Hessian"));
        }
        let mut entries = Vec::with_capacity(count);
        let mut coinciding = Vec::new();
        for batch in &self.program.batches {
            let slots = slots(batch, Order::Second);
            for operands in batch.operands.chunks_exact(batch.arity()) {
                for &(first, second) in slots.iter() {
                    let a = operands[first as usize].column(n) as u32;
                    let b = operands[second as usize].column(n) as u32;
                    if a == b && first != second {
                        coinciding.push(entries.len());
                    }
                    entries.push((a.max(b), a.min(b)));
                }
            }
        }
        let reads_nodes = self.gradients.has_composites();
        let (local, mut targets) =
            Pattern::assemble(if reads_nodes { n + nodes } else { n }, &entries);
        for entry in coinciding {
            targets[entry] |= TWICE;
        }
        let (pattern, through_nodes) = if reads_nodes {
            let (substitution, pattern) = Substitution::new(&local, &self.gradients)?;
            (pattern, Some((vec![0.0; local.len()], substitution)))
        } else {
            (local, None)
        };
        Ok(SecondOrder {
            pattern: Rc::new(pattern),
            targets,
            weights: vec![0.0; nodes],
            through_nodes,
        })
    }

    /// The serial number of the innermost element whose value, or failing that a derivative, is
    /// undefined at `x`.
    pub fn first_undefined(&mut self, x: &[f64]) -> Option<(u32, Order)> {
        self.sum_nodes(x);
        let roots = self
            .program
            .rows
            .iter()
            .map(|row| row.node)
            .chain([self.program.objective]);
        let value_is_defined = roots
            .into_iter()
            .all(|root| self.sums[root as usize].is_finite());
        [Order::Value, Order::First, Order::Second]
            .into_iter()
            .skip(value_is_defined.into())
            .find_map(|order| {
                let mut first_in = |batch: &Batch| {
                    let outputs = slots(batch, order).len();
                    let targets: Vec<u32> = (0..batch.len() as u32)
                        .flat_map(|element| std::iter::repeat_n(element, outputs))
                        .collect();
                    let mut sums = vec![0.0; batch.len()];
                    self.sweeper.sweep(
                        batch,
                        order,
                        inputs(&self.point, x, None),
                        Scatter {
                            targets: &targets,
                            sums: &mut sums,
                        },
                    );
                    sums.iter()
                        .position(|sum| !sum.is_finite())
                        .map(|element| (batch.stage, batch.serials[element]))
                };
                self.program
                    .batches
                    .iter()
                    .filter_map(&mut first_in)
                    .min()
                    .map(|(_, serial)| (serial, order))
            })
    }

    fn residual_evaluator(&mut self) -> Result<&mut Self, Error> {
        let made = match self.residuals.take() {
            Some(made) => made,
            None => Box::new(Self::new(
                Rc::new(crate::program::residuals(&self.program)?),
                self.sweeper.functions(),
            )?),
        };
        Ok(self.residuals.insert(made))
    }
}

fn inputs<'a>(point: &'a [f64], x: &'a [f64], weights: Option<&'a [f64]>) -> Inputs<'a> {
    Inputs {
        values: if point.is_empty() { x } else { point },
        variables: x.len(),
        weights,
    }
}

fn take_while<'a, T>(items: &mut &'a [T], belongs: impl Fn(&T) -> bool) -> &'a [T] {
    let (taken, rest) = items.split_at(items.partition_point(belongs));
    *items = rest;
    taken
}

fn sweep_all(
    sweeper: &mut Sweeper<'_>,
    program: &Program,
    order: Order,
    inputs: Inputs<'_>,
    mut targets: &[u32],
    sums: &mut [f64],
) {
    for batch in &program.batches {
        let (own, rest) = targets.split_at(batch.len() * super::sweep::outputs(batch, order));
        sweeper.sweep(batch, order, inputs, Scatter { targets: own, sums });
        targets = rest;
    }
}

impl Problem for Evaluator<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.sum_nodes(x);
        for (value, row) in rows.iter_mut().zip(&self.program.rows) {
            *value = self.sums[row.node as usize];
        }
        Ok(self.sums[self.program.objective as usize])
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.differentiate_nodes(x);
        let all = &self.gradients;
        gradient.fill(0.0);
        for entry in all.total(self.program.objective) {
            gradient[all.local.indices[entry] as usize] = all.values[entry];
        }
        let mut entries = jacobian.iter_mut();
        for row in &self.program.rows {
            for (value, entry) in all.values[all.total(row.node)].iter().zip(&mut entries) {
                *entry = *value;
            }
        }
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Rc<Pattern>, Error> {
        let second = self
            .second
            .take()
            .map_or_else(|| self.plan_second_order(), Ok)?;
        Ok(self.second.insert(second).pattern.clone())
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        if !self.is_current(x, Order::First) {
            self.differentiate_nodes(x);
        }
        let second = self
            .second
            .take()
            .map_or_else(|| self.plan_second_order(), Ok)?;
        let SecondOrder {
            targets,
            weights,
            through_nodes,
            ..
        } = self.second.insert(second);
        // Each node's weight in the Lagrangian, then the elements' second derivatives, then the
        // chain rule.
        weights.fill(0.0);
        weights[self.program.objective as usize] = objective_weight;
        for (row, &multiplier) in self.program.rows.iter().zip(multipliers) {
            weights[row.node as usize] = multiplier;
        }
        self.gradients.spread(weights);
        let local = through_nodes
            .as_mut()
            .map_or(&mut *hessian, |(local, _)| local);
        local.fill(0.0);
        sweep_all(
            &mut self.sweeper,
            &self.program,
            Order::Second,
            inputs(&self.point, x, Some(weights)),
            targets,
            local,
        );
        if let Some((local, substitution)) = through_nodes {
            substitution.apply(local, &self.gradients, hessian);
        }
        Ok(())
    }

    fn terms(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64> {
        if !self.is_current(x, Order::Value) {
            self.sum_nodes(x);
        }
        let program = &*self.program;
        let mut terms = vec![0.0; self.sums.len()];
        for term in &program.linear {
            terms[term.owner as usize] +=
                (term.coefficient * x[term.operand.column(x.len())]).abs();
        }
        let longest = program
            .batches
            .iter()
            .map(|batch| batch.owners.len())
            .max()
            .unwrap_or(0);
        let positions: Vec<u32> = (0..longest as u32).collect();
        let mut elements = vec![0.0; longest];
        for batch in &program.batches {
            elements[..batch.owners.len()].fill(0.0);
            let scatter = Scatter {
                targets: &positions[..batch.owners.len()],
                sums: &mut elements,
            };
            self.sweeper
                .sweep(batch, Order::Value, inputs(&self.point, x, None), scatter);
            for (&owner, value) in batch.owners.iter().zip(&elements) {
                terms[owner as usize] += value.abs();
            }
        }
        for link in &program.links {
            let inner = link.operand.node()? as usize;
            terms[link.owner as usize] +=
                link.coefficient.abs() * (terms[inner] + program.constants[inner].abs());
        }
        for (size, row) in rows.iter_mut().zip(&program.rows) {
            *size = terms[row.node as usize];
        }
        Some(terms[program.objective as usize])
    }

    fn residual_curvature(&mut self) -> Result<Rc<Pattern>, Error> {
        self.residual_evaluator()?.hessian_pattern()
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        Ok(self.residual_evaluator()?.shape())
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        Ok(self.residual_evaluator()?.values(x, residuals)? + vector::dot(residuals, residuals))
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        // What is left of the objective there is a constant, so its gradient has no entries to
        // write.
        self.residual_evaluator()?.gradients(x, &mut [], jacobian)
    }
}
