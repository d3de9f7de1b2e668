//! The builder's arithmetic: formulas added to nodes, and their elements sorted into batches.

use super::builder::Builder;
use super::nodes::{Batch, Formula, Operand};
use super::templates::{Element, Number, Part, Source, Template, fold_kernel};
use crate::Error;
use crate::formula::{Binary, Node};
use crate::linalg::vector::is_finite;

/// An element mostly belongs to one of this many latest batches, which saves a look-up.
const RECENT_BATCHES: usize = 8;

/// What one use of a template reads.
#[derive(Clone, Copy)]
struct Use<'a> {
    template: &'a Template,
    operands: &'a [Operand],
    data: &'a [f64],
}

impl Builder {
    #[inline]
    fn compute(&mut self, template: &Template, data: &[f64]) {
        if self.registers.len() < template.arithmetic.len() {
            self.registers.resize(template.arithmetic.len(), 0.0);
        }
        let registers = &mut self.registers[..];
        for (position, node) in template.arithmetic.iter().enumerate() {
            registers[position] = node.evaluate(data, registers);
        }
    }

    /// The value of a formula of data alone.
    pub fn number(&mut self, formula: usize, data: &[f64]) -> f64 {
        let template = &self.templates[formula];
        self.compute(template, data);
        template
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
        let template = &self.templates[formula];

        if let Some((slot, factor)) = template.lone_term {
            self.compute(template, data);
            let coefficient = read(factor, &self.registers);
            if coefficient.is_finite() {
                return self.add_multiple(sum, coefficient, operands[slot]);
            }
        }
        self.add_any(sum, template, operands, data)
    }

    /// As [`Self::add`], for a formula that is a datum times an operand. The terms of linear forms
    /// come by the million, so this is compiled into the model's loop.
    #[inline]
    pub fn add_product(
        &mut self,
        sum: Operand,
        formula: usize,
        operands: &[Operand; 1],
        data: &[f64; 1],
    ) -> Result<(), Error> {
        if !data[0].is_finite() || operands[0].node().is_some() {
            return self.add(sum, formula, operands, data);
        }
        self.program.linear.push(
            sum.node().unwrap_or_default(),
            operands[0].column(0),
            data[0],
        );
        self.store(1)?;
        self.check_pending()
    }

    /// Adds the inner product of data and operands at once, if the formula is the product of the
    /// two and nothing in them needs care. Returns whether it did.
    pub(crate) fn add_linear_form(
        &mut self,
        sum: Operand,
        formula: usize,
        operands: &[Operand],
        data: &[f64],
    ) -> Result<bool, Error> {
        let template = &self.templates[formula];
        let is_product = template.lone_term.is_some() && template.arithmetic == [Node::Datum(0)];
        let Some(first) = operands
            .first()
            .filter(|first| is_product && first.node().is_none())
        else {
            return Ok(false);
        };
        let first = first.column(0);
        let are_consecutive = operands
            .iter()
            .copied()
            .eq((first..first + data.len()).map(Operand::of_variable));
        if !are_consecutive || !is_finite(data) {
            return Ok(false);
        }
        self.store(data.len())?;
        self.program
            .linear
            .extend(sum.node().unwrap_or_default(), first, data);
        self.check_pending().map(|()| true)
    }

    fn add_any(
        &mut self,
        sum: Operand,
        template: &Template,
        operands: &[Operand],
        data: &[f64],
    ) -> Result<(), Error> {
        if let Some(slot) = data.iter().position(|datum| datum.is_nan()) {
            self.check_pending()?;
            return Err(Error::invalid(format!(
                "`{}` is NaN",
                template.data_names[slot]
            )));
        }
        self.add_template(sum, template, operands, data)
    }

    /// Adds the one result of a template to the open node `sum`.
    pub(crate) fn add_template(
        &mut self,
        sum: Operand,
        template: &Template,
        operands: &[Operand],
        data: &[f64],
    ) -> Result<(), Error> {
        self.fill_parts(
            Use {
                template,
                operands,
                data,
            },
            Some(sum),
        )
    }

    #[cfg(feature = "ampl")]
    pub(crate) fn add_constant(&mut self, sum: Operand, value: f64) -> Result<(), Error> {
        self.program.constants[sum.node().unwrap_or_default() as usize] += value;
        crate::error::require(!value.is_nan(), "a constant term is NaN")
    }

    /// That of the latest elements.
    #[cfg(feature = "ampl")]
    pub(crate) fn serial(&self) -> u32 {
        self.serial
    }

    /// New nodes for the results of a template.
    pub(crate) fn follow(
        &mut self,
        template: &Template,
        operands: &[Operand],
        data: &[f64],
    ) -> Result<Vec<Operand>, Error> {
        self.fill_parts(
            Use {
                template,
                operands,
                data,
            },
            None,
        )?;
        if let Some((element, parts)) = &template.joint {
            let owners: Vec<Operand> = parts
                .iter()
                .map(|&part| self.inner[part as usize])
                .collect();
            self.add_element(element, operands, &owners, 1.0)?;
        }
        Ok(template
            .results
            .iter()
            .map(|&part| self.inner[part as usize])
            .collect())
    }

    /// Makes a node for each part, except that the last goes into `sum` if there is one.
    #[inline]
    fn fill_parts(&mut self, used: Use<'_>, sum: Option<Operand>) -> Result<(), Error> {
        self.next_serial()?;
        self.compute(used.template, used.data);
        self.inner.clear();
        for (position, part) in used.template.parts.iter().enumerate() {
            let node = match sum {
                Some(sum) if position + 1 == used.template.parts.len() => sum,
                _ => self.open()?,
            };
            self.fill(node, part, used)?;
            self.inner.push(node);
        }
        Ok(())
    }

    #[inline]
    fn fill(&mut self, node: Operand, part: &Part, used: Use<'_>) -> Result<(), Error> {
        let owner = node.node().unwrap_or_default();
        let constant = read(part.constant, &self.registers);
        if constant.is_nan() {
            return Err(undefined_data(used, "a constant term", constant));
        }
        self.program.constants[owner as usize] += constant;
        let finite = |coefficient: f64| {
            if coefficient.is_finite() {
                Ok(coefficient)
            } else {
                Err(undefined_data(used, "a coefficient", coefficient))
            }
        };
        for &(source, coefficient) in &part.linear {
            let coefficient = finite(read(coefficient, &self.registers))?;
            self.program
                .add_term(owner, pick(source, used.operands, &self.inner), coefficient);
        }
        self.store(part.linear.len())?;
        for element in &part.elements {
            let coefficient = finite(read(element.coefficient, &self.registers))?;
            self.add_element(element, used.operands, &[node], coefficient)?;
        }
        Ok(())
    }

    #[inline]
    fn add_element(
        &mut self,
        element: &Element,
        operands: &[Operand],
        owners: &[Operand],
        coefficient: f64,
    ) -> Result<(), Error> {
        let level = |&source: &Source| self.program.level(pick(source, operands, &self.inner));
        let stage = element.operands.iter().map(level).max().unwrap_or(0);
        let batch = self.new_element(&element.formula, stage, owners, coefficient)?;
        let batch = &mut self.program.batches[batch];
        let picked = |&source: &Source| pick(source, operands, &self.inner);
        batch.operands.extend(element.operands.iter().map(picked));
        let datum = |&number: &Number| read(number, &self.registers);
        batch.data.extend(element.data.iter().map(datum));
        Ok(())
    }

    /// Starts an element and returns its batch, to which the caller appends the operands and data.
    #[inline]
    fn new_element(
        &mut self,
        formula: &Formula,
        stage: u32,
        owners: &[Operand],
        coefficient: f64,
    ) -> Result<usize, Error> {
        let position = self.batch_for(formula, stage);
        for owner in owners {
            let owner = owner.node().unwrap_or_default();
            self.program.lift_above(owner, stage);
            let batch = &mut self.program.batches[position];
            batch.owners.push(owner);
            batch.coefficients.push(coefficient);
        }
        let batch = &mut self.program.batches[position];
        batch.serials.push(self.serial);
        let size = owners.len() + batch.arity() + batch.data_per_element() / 2;
        self.store(size).map(|()| position)
    }

    #[inline]
    fn batch_for(&mut self, formula: &Formula, stage: u32) -> usize {
        let batches = &mut self.program.batches;
        let fits = |&position: &usize| {
            batches[position].stage == stage && batches[position].formula.is(formula)
        };
        let recent = (0..batches.len()).rev().take(RECENT_BATCHES).find(fits);
        recent.unwrap_or_else(|| {
            *self
                .batch_of
                .entry((formula.clone(), stage))
                .or_insert_with(|| {
                    batches.push(Batch::new(formula.clone(), stage));
                    batches.len() - 1
                })
        })
    }

    /// New nodes for the results of one element.
    pub(super) fn apply(
        &mut self,
        formula: &Formula,
        operands: &[Operand],
        data: &[f64],
    ) -> Result<Vec<Operand>, Error> {
        self.next_serial()?;
        let nodes = (0..formula.outputs())
            .map(|_| self.open())
            .collect::<Result<Vec<_>, _>>()?;
        let levels = operands.iter().map(|&operand| self.program.level(operand));
        let stage = levels.max().unwrap_or(0);
        let batch = self.new_element(formula, stage, &nodes, 1.0)?;
        let batch = &mut self.program.batches[batch];
        batch.operands.extend_from_slice(operands);
        batch.data.extend_from_slice(data);
        Ok(nodes)
    }

    /// Combines the items in pairs, so that the chain rule passes through few levels. No items give
    /// 1.
    pub(crate) fn fold(&mut self, op: Binary, mut items: Vec<Operand>) -> Result<Operand, Error> {
        while items.len() > 1 {
            let combined = |pair: &[Operand]| match pair {
                [last] => Ok(*last),
                _ => Ok(self.apply(fold_kernel(op), pair, &[])?[0]),
            };
            items = items
                .chunks(2)
                .map(combined)
                .collect::<Result<_, Error>>()?;
        }
        items.pop().map_or_else(|| self.constant(1.0), Ok)
    }

    /// A node that holds a number.
    pub(crate) fn constant(&mut self, value: f64) -> Result<Operand, Error> {
        if value.is_nan() {
            return Err(Error::invalid("a constant term is NaN"));
        }
        let node = self.open()?;
        self.program.constants[node.node().unwrap_or_default() as usize] = value;
        Ok(node)
    }

    /// Adds a multiple of an operand to the open node `sum`.
    #[inline]
    pub(crate) fn add_multiple(
        &mut self,
        sum: Operand,
        coefficient: f64,
        operand: Operand,
    ) -> Result<(), Error> {
        self.check_pending()?;
        if !coefficient.is_finite() {
            return Err(Error::invalid(format!("a coefficient is {coefficient}")));
        }
        self.program
            .add_term(sum.node().unwrap_or_default(), operand, coefficient);
        self.store(1)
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
fn undefined_data(used: Use<'_>, what: &str, value: f64) -> Error {
    let named = used.template.data_names.iter().zip(used.data).take(6);
    let inputs: Vec<_> = named
        .map(|(name, datum)| format!("`{name}` = {datum}"))
        .collect();
    let from = if inputs.is_empty() { "" } else { ", from " };
    Error::invalid(format!("{what} is {value}{from}{}", inputs.join(", ")))
}
