//! What generated code calls to state a model, and the checks on its data.

use super::nodes::{Batch, Formula, Operand, Program, Row};
use super::recipes::{Compiled, FOLD_KERNELS, Formulas, Number, Recipe, Source};

use super::whereabouts::{Whereabouts, too_many_steps};
use crate::Error;
use crate::formula::Binary;
use crate::limits::{MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES};
use crate::problem::{Axis, Layout, check_bounds};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

static NO_FORMULAS: Compiled = Compiled {
    kernels: Vec::new(),
    recipes: Vec::new(),
};

/// Collects a model's variables, nodes and rows.
pub struct Builder {
    program: Program,
    layout: Layout,
    start: Vec<f64>,
    objective: Option<u32>,
    compiled: &'static Compiled,
    whereabouts: Whereabouts,
    /// A fault in a lookup, which reports late so that a long formula needs no branch per term.
    pending: RefCell<Option<Error>>,
    /// By kernel, then by the arity of a user's function: its batches.
    batches_of: Vec<Vec<u32>>,
    registers: Vec<f64>,
    inner: Vec<Operand>,
    stored: usize,
    serial: u32,
    /// The serial number at which a second build stops, to say where that element came from.
    stop_at: u32,
}

/// A built model.
pub(crate) struct Built {
    pub program: Program,
    pub layout: Layout,
    pub start: Vec<f64>,
}

impl Builder {
    pub(crate) fn new(title: &'static str, stop_at: Option<u32>) -> Self {
        Self {
            program: Program::default(),
            layout: Layout::new(title),
            start: Vec::new(),
            objective: None,
            compiled: &NO_FORMULAS,
            whereabouts: Whereabouts::default(),
            pending: RefCell::new(None),
            batches_of: Vec::new(),
            registers: Vec::new(),
            inner: Vec::new(),
            stored: 0,
            serial: 0,
            stop_at: stop_at.unwrap_or(u32::MAX),
        }
    }

    pub(crate) fn finish(mut self, outcome: Result<(), Error>) -> Result<Built, Error> {
        if let Some(fault) = self.pending.take() {
            return Err(fault);
        }
        outcome.map_err(|fault| self.located(fault))?;
        self.program.objective = self.objective.unwrap_or_else(|| self.program.new_node());
        self.program.tidy();
        Ok(Built {
            program: self.program,
            layout: self.layout,
            start: self.start,
        })
    }

    pub(crate) fn whereabouts(&self) -> String {
        self.whereabouts.describe()
    }

    fn located(&self, fault: Error) -> Error {
        fault.reworded(|message| format!("in {}: {message}", self.whereabouts()))
    }

    #[inline]
    fn check_pending(&mut self) -> Result<(), Error> {
        if self.pending.get_mut().is_some() {
            Err(Error::invalid(""))
        } else {
            Ok(())
        }
    }

    pub fn begin(&mut self, formulas: &'static Formulas) {
        self.compiled = formulas.compiled();
        self.batches_of
            .resize(self.compiled.kernels.len(), Vec::new());
    }

    pub fn statement(&mut self, name: &'static str, loops: usize) {
        self.whereabouts.statement(name, None, loops);
    }

    pub fn constraint(&mut self, name: &'static str, loops: usize) {
        self.layout.add_constraint(name, loops > 0);
        self.whereabouts
            .statement(name, Some(self.layout.constraints.len()), loops);
    }

    pub fn enter(&mut self, fewest: usize) -> Result<(), Error> {
        self.whereabouts.enter(fewest)
    }

    #[inline]
    pub fn step(
        &mut self,
        depth: usize,
        names: &'static [&'static str],
        labels: &[Option<i64>],
    ) -> Result<(), Error> {
        if self.whereabouts.step(depth, names, labels) {
            self.check_pending()
        } else {
            Err(too_many_steps())
        }
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        self.whereabouts.leave(depth);
    }

    #[cold]
    pub(crate) fn defer(&self, fault: &dyn Fn() -> Error) {
        self.pending
            .borrow_mut()
            .get_or_insert_with(|| self.located(fault()));
    }

    pub fn variable(&mut self, [lower, upper, start]: [f64; 3]) -> Result<Operand, Error> {
        self.check_pending()?;
        check_bounds(lower, upper)?;
        let inside = start.clamp(lower, upper);
        if !inside.is_finite() {
            return Err(Error::invalid(format!("the start is {start}")));
        }
        if self.start.len() == MAX_VARIABLES {
            return Err(Error::too_large(format!(
                "the model has more than {MAX_VARIABLES} variables"
            )));
        }
        self.start.push(inside);
        Ok(self.program.new_variable(lower, upper))
    }

    pub fn declare(&mut self, name: &'static str, axes: &[Axis]) {
        self.layout.add_variable(name, axes);
    }

    pub fn objective(&mut self, value: Operand, maximize: bool) -> Result<(), Error> {
        let mut node = value.node().unwrap_or_default();
        let constant = self.program.constants[node as usize];
        if !constant.is_finite() {
            return Err(Error::invalid(format!("its constant term is {constant}")));
        }
        if maximize {
            node = self.program.new_node();
            self.program.add_term(node, value, -1.0);
        }
        self.objective = Some(node);
        self.layout.maximize = maximize;
        self.layout.has_objective = true;
        Ok(())
    }

    pub fn row(&mut self, (body, mut lower, mut upper): (Operand, f64, f64)) -> Result<(), Error> {
        let node = body.node().unwrap_or_default();
        let constant = &mut self.program.constants[node as usize];
        // `x <= cap` with an infinite cap constrains nothing.
        if constant.is_infinite() && lower <= *constant && *constant <= upper {
            *constant = 0.0;
            lower = f64::NEG_INFINITY;
            upper = f64::INFINITY;
        } else if !constant.is_finite() {
            return Err(Error::invalid(format!(
                "its constant term is {constant}, so it can never hold"
            )));
        }
        check_bounds(lower, upper)?;
        if self.program.rows.len() == MAX_ROWS {
            return Err(Error::too_large(format!(
                "the model has more than {MAX_ROWS} constraints"
            )));
        }
        self.program.rows.push(Row { node, lower, upper });
        self.layout.add_row(self.whereabouts.own_indices());
        Ok(())
    }

    #[inline]
    pub fn open(&mut self) -> Result<Operand, Error> {
        self.store(1)?;
        Ok(Operand::of_node(self.program.new_node()))
    }

    #[inline]
    fn store(&mut self, entries: usize) -> Result<(), Error> {
        self.stored += entries;
        if self.stored > MAX_ENTRIES {
            Err(crate::limits::too_many_entries("model"))
        } else {
            Ok(())
        }
    }

    #[inline]
    fn compute(&mut self, formula: usize, data: &[f64]) -> &'static Recipe {
        let recipe = &self.compiled.recipes[formula];
        self.registers.clear();
        for node in &recipe.arithmetic {
            self.registers.push(node.evaluate(data, &self.registers));
        }
        recipe
    }

    /// The value of a formula of data alone.
    pub fn number(&mut self, formula: usize, data: &[f64]) -> f64 {
        let recipe = self.compute(formula, data);
        recipe
            .parts
            .last()
            .map_or(f64::NAN, |part| read(part.constant, &self.registers))
    }

    /// Adds a formula to the open node `sum`.
    pub fn add(
        &mut self,
        sum: Operand,
        formula: usize,
        operands: &[Operand],
        data: &[f64],
    ) -> Result<(), Error> {
        self.next_serial()?;
        let recipe = self.compute(formula, data);
        if let Some(slot) = data.iter().position(|datum| datum.is_nan()) {
            return Err(Error::invalid(format!(
                "`{}` is NaN",
                recipe.data_names[slot]
            )));
        }
        self.inner.clear();
        for (position, part) in recipe.parts.iter().enumerate() {
            let node = if position + 1 == recipe.parts.len() {
                sum
            } else {
                self.open()?
            };
            let owner = node.node().unwrap_or_default();
            let constant = read(part.constant, &self.registers);
            if constant.is_nan() {
                return Err(undefined_data(recipe, data, "a constant term", constant));
            }
            self.program.constants[owner as usize] += constant;
            let finite = |coefficient: f64| {
                if coefficient.is_finite() {
                    Ok(coefficient)
                } else {
                    Err(undefined_data(recipe, data, "a coefficient", coefficient))
                }
            };
            for &(source, coefficient) in &part.linear {
                let coefficient = finite(read(coefficient, &self.registers))?;
                self.program
                    .add_term(owner, pick(source, operands, &self.inner), coefficient);
            }
            self.store(part.linear.len())?;
            for element in &part.elements {
                let coefficient = finite(read(element.coefficient, &self.registers))?;
                let stage = element
                    .operands
                    .iter()
                    .map(|&source| self.program.level(pick(source, operands, &self.inner)))
                    .max()
                    .unwrap_or(0);
                let batch = self.new_element(element.kernel, stage, owner, coefficient)?;
                let batch = &mut self.program.batches[batch];
                batch.operands.extend(
                    element
                        .operands
                        .iter()
                        .map(|&source| pick(source, operands, &self.inner)),
                );
                batch.data.extend(
                    element
                        .data
                        .iter()
                        .map(|&number| read(number, &self.registers)),
                );
            }
            self.inner.push(node);
        }
        Ok(())
    }

    #[inline]
    fn next_serial(&mut self) -> Result<(), Error> {
        self.serial += 1;
        if self.serial == self.stop_at {
            Err(Error::invalid(""))
        } else {
            self.check_pending()
        }
    }

    /// Starts an element and returns its batch, to which the caller appends the operands and data.
    #[inline]
    fn new_element(
        &mut self,
        key: usize,
        stage: u32,
        owner: u32,
        coefficient: f64,
    ) -> Result<usize, Error> {
        let batches = &mut self.program.batches;
        let mut known = self.batches_of[key]
            .iter()
            .rev()
            .map(|&batch| batch as usize);
        let position = known
            .find(|&batch| batches[batch].stage == stage)
            .unwrap_or(batches.len());
        if position == batches.len() {
            let kernels = &self.compiled.kernels;
            let formula = kernels
                .get(key)
                .map_or_else(|| Formula::Call(key - kernels.len()), Formula::Kernel);
            self.batches_of[key].push(position as u32);
            batches.push(Batch::new(formula, stage));
        }
        let batch = &mut batches[position];
        batch.owners.push(owner);
        batch.coefficients.push(coefficient);
        batch.serials.push(self.serial);
        let size = 1 + batch.arity() + batch.data_per_element() / 2;
        self.program.lift_above(owner, stage);
        self.store(size).map(|()| position)
    }

    /// A new node that holds one element.
    fn apply(&mut self, key: usize, operands: &[Operand], data: &[f64]) -> Result<Operand, Error> {
        self.next_serial()?;
        let node = self.open()?;
        let stage = operands
            .iter()
            .map(|&operand| self.program.level(operand))
            .max()
            .unwrap_or(0);
        let batch = self.new_element(key, stage, node.node().unwrap_or_default(), 1.0)?;
        self.program.batches[batch]
            .operands
            .extend_from_slice(operands);
        self.program.batches[batch].data.extend_from_slice(data);
        Ok(node)
    }

    /// A node for the user's function with this number.
    pub fn call(&mut self, function: usize, operands: &[Operand]) -> Result<Operand, Error> {
        let key = self.compiled.kernels.len() + operands.len();
        self.batches_of
            .resize(self.batches_of.len().max(key + 1), Vec::new());
        self.apply(key, operands, &[function as f64])
    }

    /// Combines the items in pairs, so that the chain rule passes through few levels. No items give
    /// 1.
    pub(crate) fn fold(&mut self, op: Binary, mut items: Vec<Operand>) -> Result<Operand, Error> {
        let kernel = FOLD_KERNELS
            .iter()
            .position(|&known| known == op)
            .unwrap_or_default();
        while items.len() > 1 {
            items = items
                .chunks(2)
                .map(|pair| {
                    if let [last] = pair {
                        Ok(*last)
                    } else {
                        self.apply(kernel, pair, &[])
                    }
                })
                .collect::<Result<_, _>>()?;
        }
        if let Some(whole) = items.pop() {
            return Ok(whole);
        }
        let one = self.program.new_node();
        self.program.constants[one as usize] = 1.0;
        Ok(Operand::of_node(one))
    }
}

#[inline]
fn read(number: Number, registers: &[f64]) -> f64 {
    match number {
        Number::Constant(value) => value,
        Number::Register(register) => registers[register as usize],
    }
}

#[inline]
fn pick(source: Source, operands: &[Operand], inner: &[Operand]) -> Operand {
    match source {
        Source::Operand(slot) => operands[slot as usize],
        Source::Part(part) => inner[part as usize],
    }
}

#[cold]
fn undefined_data(recipe: &Recipe, data: &[f64], what: &str, value: f64) -> Error {
    let inputs: Vec<_> = recipe
        .data_names
        .iter()
        .zip(data)
        .take(6)
        .map(|(name, datum)| format!("`{name}` = {datum}"))
        .collect();
    Error::invalid(format!(
        "{what} is {value}{}{}",
        if inputs.is_empty() { "" } else { ", from " },
        inputs.join(", ")
    ))
}

/// Runs the model's plain Rust, and turns even a panic in it into an error that says where.
pub(crate) fn built(
    title: &'static str,
    build: &mut dyn FnMut(&mut Builder) -> Result<(), Error>,
) -> Result<Built, Error> {
    let mut builder = Builder::new(title, None);
    let outcome =
        catch_unwind(AssertUnwindSafe(|| build(&mut builder))).unwrap_or_else(|payload| {
            Err(payload.downcast::<Error>().map_or_else(
                |other| {
                    Error::invalid(format!(
                        "its Rust code panicked: {}",
                        crate::error::panic_message(&*other)
                    ))
                },
                |fault| *fault,
            ))
        });
    builder.finish(outcome)
}
