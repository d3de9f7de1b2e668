//! A program as a [`Problem`]: patterns fixed once, then values and derivatives by sweeps over its
//! batches.

use super::patterns::{Patterns, SecondOrder};
use super::sweep::{Inputs, Scatter, Sweeper, slots};
use crate::Error;
use crate::formula::Order;
use crate::linalg::{Pattern, vector};
use crate::problem::{Problem, Shape};
use crate::program::{Batch, Functions, Program, saturated_operands};

use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Evaluator<'m> {
    pub program: Arc<Program>,
    pub patterns: Patterns,
    shape: Rc<Shape>,
    sweeper: Sweeper<'m>,
    /// The variables and inner nodes at the latest point; empty if there are no inner nodes.
    point: Vec<f64>,
    /// The highest order evaluated at `point`.
    known: Option<Order>,
    sums: Vec<f64>,
    residuals: Option<Box<Self>>,
}

impl<'m> Evaluator<'m> {
    pub fn new(program: Arc<Program>, functions: Rc<Functions<'m>>) -> Result<Self, Error> {
        let patterns = Patterns::new(&program)?;
        Ok(Self::with_patterns(program, functions, patterns))
    }

    /// `patterns` are those of a program with the same structure.
    pub fn with_patterns(
        program: Arc<Program>,
        functions: Rc<Functions<'m>>,
        mut patterns: Patterns,
    ) -> Self {
        patterns.fill(&program);
        let nodes = program.constants.len();
        let nonlinear = program.nonlinear_nodes();
        let rows = &program.rows;
        let shape = Rc::new(Shape {
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            row_lower: rows.iter().map(|row| row.lower).collect(),
            row_upper: rows.iter().map(|row| row.upper).collect(),
            linear_rows: rows
                .iter()
                .map(|row| !nonlinear[row.node as usize])
                .collect(),
            row_constants: rows
                .iter()
                .map(|row| program.constants[row.node as usize])
                .collect(),
            jacobian: patterns.jacobian.clone(),
            has_kinks: program.batches.iter().any(|batch| !batch.is_smooth()),
            has_calls: program.batches.iter().any(Batch::is_call),
        });
        let kept = if patterns.inner.is_empty() {
            0
        } else {
            shape.variables() + nodes
        };
        Self {
            point: vec![0.0; kept],
            known: None,
            sums: vec![0.0; nodes],
            sweeper: Sweeper::new(functions, shape.clone(), program.derivatives),
            residuals: None,
            shape,
            program,
            patterns,
        }
    }

    /// Whether the nodes are known to hold their values (and derivatives) at `x`. Only a program with
    /// inner nodes keeps track.
    fn holds(&self, x: &[f64], order: Order) -> bool {
        let has_order = self.known.is_some_and(|known| known as u8 >= order as u8);
        has_order && self.point.get(..x.len()) == Some(x)
    }

    /// Whether the inner nodes, if there are any, are ready for a sweep at `x`.
    fn is_current(&self, x: &[f64], order: Order) -> bool {
        self.point.is_empty() || self.holds(x, order)
    }

    fn sum_nodes(&mut self, x: &[f64]) {
        if self.holds(x, Order::Value) {
            return;
        }
        let program = &*self.program;
        let n = x.len();
        self.sums.fill(0.0);
        for run in &program.linear.runs {
            self.sums[run.owner as usize] += match program.linear.coefficients(run) {
                [only] => only * x[run.variables().start],
                several => vector::dot(several, &x[run.variables()]),
            };
        }
        vector::add_multiple(&mut self.sums, 1.0, &program.constants);
        if !self.point.is_empty() {
            self.point[..n].copy_from_slice(x);
            self.known = Some(Order::Value);
        }
        let mut inner = &self.patterns.inner[..];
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
        if self.holds(x, Order::First) {
            return;
        }
        if !self.is_current(x, Order::Value) {
            self.sum_nodes(x);
        }
        self.patterns.reset_gradients();
        sweep_all(
            &mut self.sweeper,
            &self.program,
            Order::First,
            inputs(&self.point, x, None),
            &self.patterns.gradient_targets,
            &mut self.patterns.gradients.values,
        );
        self.patterns.gradients.substitute();
        self.known = Some(Order::First);
    }

    /// Works out every node's gradient at `x`, and returns the values that elements read.
    pub(super) fn linearised_at(&mut self, x: &[f64]) -> Vec<f64> {
        self.differentiate_nodes(x);
        inputs(&self.point, x, None).values.to_vec()
    }

    pub(super) fn functions(&self) -> Rc<Functions<'m>> {
        self.sweeper.functions()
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
                Arc::new(crate::program::residuals(&self.program)?),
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
        self.sweeper.check()?;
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
        self.sweeper.check()?;
        let all = &self.patterns.gradients;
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

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        Ok(self.patterns.second_order(&self.program)?.0.pattern.clone())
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
        let (second, gradients) = self.patterns.second_order(&self.program)?;
        let SecondOrder {
            targets,
            weights,
            through_nodes,
            ..
        } = second;
        // Each node's weight in the Lagrangian, then the elements' second derivatives, then the
        // chain rule.
        weights.fill(0.0);
        weights[self.program.objective as usize] = objective_weight;
        for (row, &multiplier) in self.program.rows.iter().zip(multipliers) {
            weights[row.node as usize] = multiplier;
        }
        gradients.spread(weights);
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
            substitution.apply(local, gradients, hessian);
        }
        self.sweeper.check()
    }

    fn terms(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64> {
        if !self.is_current(x, Order::Value) {
            self.sum_nodes(x);
        }
        let program = &*self.program;
        let mut terms = vec![0.0; self.sums.len()];
        for run in &program.linear.runs {
            let products = program
                .linear
                .coefficients(run)
                .iter()
                .zip(&x[run.variables()]);
            terms[run.owner as usize] += products
                .map(|(factor, value)| (factor * value).abs())
                .sum::<f64>();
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

    fn saturated(&mut self, x: &[f64]) -> Option<Vec<bool>> {
        if !self.is_current(x, Order::Value) {
            self.sum_nodes(x);
        }
        let values = inputs(&self.point, x, None).values;
        let mut flags = vec![false; x.len()];
        for operand in saturated_operands(&self.program, &self.sweeper.functions(), values) {
            match operand.node() {
                Some(node) => {
                    for &variable in self.patterns.gradients.support(node) {
                        flags[variable as usize] = true;
                    }
                }
                None => flags[operand.column(0)] = true,
            }
        }
        Some(flags)
    }

    fn residual_curvature(&mut self) -> Result<Arc<Pattern>, Error> {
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
