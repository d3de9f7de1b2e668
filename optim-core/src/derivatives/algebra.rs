//! A built model as a source of problems.

use super::evaluator::Evaluator;
use super::node_values;
use crate::Error;
use crate::formula::Order;
use crate::problem::{Form, Instance, Layout, Problem, Source};
use crate::program::{Builder, Built, Definition, Functions, Program, built, long_sums, smooth};
use num_dual::HyperDual64;

use std::rc::Rc;
use std::sync::Arc;

type Build<'m> =
    Box<dyn Fn(&mut Builder, &mut Functions<'m, HyperDual64>) -> Result<(), Error> + 'm>;

/// Builds a model with its present data.
pub(crate) fn open<'m>(build: Build<'m>, title: &'static str) -> Result<Instance<'m>, Error> {
    let mut functions = Functions::default();
    let Built {
        program,
        layout,
        start,
    } = built(title, &mut |builder| build(builder, &mut functions))?;
    let program = Rc::new(program);
    let functions = Rc::new(functions);
    Ok(Instance(Box::new(Algebra {
        build,
        layout: Arc::new(layout),
        start,
        program,
        functions,
        plain: None,
        smooth: None,
    })))
}

struct Algebra<'m> {
    build: Build<'m>,
    layout: Arc<Layout>,
    start: Vec<f64>,
    program: Rc<Program>,
    functions: Rc<Functions<'m, HyperDual64>>,
    plain: Option<Evaluator<'m>>,
    /// Made on first use; holds `None` if the model needs no reformulation.
    smooth: Option<Option<Smooth<'m>>>,
}

struct Smooth<'m> {
    evaluator: Evaluator<'m>,
    /// The model's own nodes over the added variables, from which those take their starting values.
    definitions: Vec<Definition>,
}

impl<'m> Algebra<'m> {
    fn plain(&mut self) -> Result<&mut Evaluator<'m>, Error> {
        let made = self.plain.take().map_or_else(
            || Evaluator::new(self.program.clone(), self.functions.clone()),
            Ok,
        )?;
        Ok(self.plain.insert(made))
    }

    fn smooth(&mut self, form: Form) -> Result<Option<&mut Smooth<'m>>, Error> {
        if form == Form::AsWritten {
            return Ok(None);
        }
        if self.smooth.is_none() {
            let make = |(program, definitions)| {
                Ok::<_, Error>(Smooth {
                    evaluator: Evaluator::new(Rc::new(program), self.functions.clone())?,
                    definitions,
                })
            };
            self.smooth = Some(smooth(&self.program).map(make).transpose()?);
        }
        Ok(self.smooth.as_mut().and_then(Option::as_mut))
    }

    /// Values alone need no patterns, which the model as written may be too dense for.
    fn node_values(&self, x: &[f64]) -> Vec<f64> {
        let duals: Vec<_> = x.iter().map(|&value| HyperDual64::from(value)).collect();
        node_values(&self.program, &self.functions, &duals)
            .iter()
            .map(|node| node.re)
            .collect()
    }
}

impl Source for Algebra<'_> {
    fn layout(&self) -> Arc<Layout> {
        self.layout.clone()
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn problem(&mut self, form: Form) -> Result<&mut dyn Problem, Error> {
        if self.smooth(form)?.is_none() {
            return Ok(self.plain()?);
        }
        self.smooth(form)?
            .map(|smooth| &mut smooth.evaluator as &mut dyn Problem)
            .ok_or_else(|| Error::invalid("no reformulation"))
    }

    fn complete(&mut self, form: Form, x: &mut Vec<f64>) -> Result<(), Error> {
        if self.smooth(form)?.is_some() {
            let nodes = self.node_values(x);
            let definitions = self
                .smooth(form)?
                .map_or(&[][..], |smooth| &smooth.definitions);
            for definition in definitions.iter() {
                x.push(definition.value(x, &nodes));
            }
        }
        Ok(())
    }

    fn terms(&self) -> Option<usize> {
        Some(
            self.program.linear.len()
                + self
                    .program
                    .batches
                    .iter()
                    .map(|batch| batch.len())
                    .sum::<usize>(),
        )
    }

    fn has_dense_hessian(&self) -> bool {
        !long_sums(&self.program).is_empty()
    }

    fn values_as_written(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        if let Some(plain) = &mut self.plain {
            return plain.values(x, rows);
        }
        let nodes = self.node_values(x);
        for (value, row) in rows.iter_mut().zip(&self.program.rows) {
            *value = nodes[row.node as usize];
        }
        Ok(nodes[self.program.objective as usize])
    }

    fn find_undefined(&mut self, x: &[f64]) -> Option<String> {
        let (serial, order) = self.plain().ok()?.first_undefined(x)?;
        let mut builder = Builder::new("", Some(serial));
        (self.build)(&mut builder, &mut Functions::default()).err()?;
        let what = if order == Order::Value {
            ""
        } else {
            "a derivative of "
        };
        Some(format!("{what}{}", builder.whereabouts()))
    }
}
