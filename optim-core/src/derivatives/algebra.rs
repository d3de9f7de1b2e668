//! A built model as a source of problems.

use super::evaluator::Evaluator;
use super::patterns::Patterns;
use super::pointwise::Pointwise;
use crate::Error;
use crate::formula::Order;
use crate::linalg::DoubleDouble;
use crate::linalg::vector::{add_multiple, difference, dot};
use crate::problem::{
    Axis, Derivatives, Form, Instance, Kinks, Layout, Leniency, Members, Problem, Residuals,
    Scaling, Source, is_derivative_wrong,
};
use crate::program::{
    Builder, Built, Definition, Explicit, Fit, Functions, Program, built, epigraph_form,
    independent_parts, long_sums, node_values, part_of, remaining_kinks, scaling, smoothed,
};
use crate::workspace::Workspace;

use std::rc::Rc;
use std::sync::Arc;

type Statements<'m> = dyn Fn(&mut Builder, &mut Functions<'m>) -> Result<(), Error> + 'm;

/// Names the statement that has the element with this serial number.
type Locate<'m> = Box<dyn Fn(u32) -> Option<String> + 'm>;

/// A built model, which many solves can share.
#[derive(Clone)]
pub(crate) struct Stated {
    pub program: Arc<Program>,
    pub layout: Arc<Layout>,
    pub start: Vec<f64>,
    pub multipliers: Option<Vec<f64>>,
    /// The sizes that its author gives, in place of guessed ones.
    pub scaling: Option<Scaling>,
}

/// Builds a model with its present data.
pub(crate) fn open<'m>(
    build: Box<Statements<'m>>,
    title: &'static str,
) -> Result<Instance<'m>, Error> {
    Ok(Instance(Box::new(Algebra::build(
        build.into(),
        title,
        Derivatives::Compiled,
    )?)))
}

/// A model that is already built, and calls no user's code.
#[cfg(any(feature = "ampl", feature = "plots"))]
pub(crate) fn share(stated: Stated, locate: Locate<'_>) -> Instance<'_> {
    instance(stated, Rc::default(), locate)
}

fn instance<'m>(stated: Stated, functions: Rc<Functions<'m>>, locate: Locate<'m>) -> Instance<'m> {
    Instance(Box::new(Algebra::new(stated, functions, locate)))
}

struct Algebra<'m> {
    /// The statements and the title of a model that calls users' functions, which are built into it in
    /// a way that depends on how it is differentiated.
    recipe: Option<(Rc<Statements<'m>>, &'static str)>,
    locate: Locate<'m>,
    multipliers: Option<Vec<f64>>,
    scaling: Option<Scaling>,
    layout: Arc<Layout>,
    start: Vec<f64>,
    program: Arc<Program>,
    functions: Rc<Functions<'m>>,
    plain: Option<Evaluator<'m>>,
    /// Made on first use; holds `None` if the model needs no reformulation.
    smooth: Option<Option<Smooth<'m>>>,
    smoothed: Option<Evaluator<'m>>,
    earlier: Option<Earlier>,
    /// Made on first use: if it is a fit, its residuals and their widths.
    fit: Option<Option<(Evaluator<'m>, Vec<f64>)>>,
}

/// The program that an earlier solve worked on, and its patterns.
struct Earlier(Arc<Program>, Patterns);

struct Smooth<'m> {
    evaluator: Evaluator<'m>,
    /// The model's own nodes over the added variables, from which those take their starting values.
    definitions: Vec<Definition>,
}

impl<'m> Algebra<'m> {
    fn new(stated: Stated, functions: Rc<Functions<'m>>, locate: Locate<'m>) -> Self {
        Self {
            recipe: None,
            locate,
            layout: stated.layout,
            start: stated.start,
            multipliers: stated.multipliers,
            scaling: stated.scaling,
            program: stated.program,
            functions,
            plain: None,
            smooth: None,
            smoothed: None,
            earlier: None,
            fit: None,
        }
    }

    fn build(
        statements: Rc<Statements<'m>>,
        title: &'static str,
        derivatives: Derivatives,
    ) -> Result<Self, Error> {
        let mut functions = Functions::default();
        let Built {
            program,
            layout,
            start,
            has_calls,
        } = built(title, &mut |builder| {
            builder.set_derivatives(derivatives);
            statements(builder, &mut functions)
        })?;
        let recipe = has_calls.then(|| (statements.clone(), title));
        // A second build stops at the element, and says where it had got to.
        let locate = move |serial: u32| {
            let mut builder = Builder::new("", Some(serial));
            builder.set_derivatives(derivatives);
            statements(&mut builder, &mut Functions::default()).err()?;
            Some(builder.whereabouts())
        };
        let stated = Stated {
            program: Arc::new(program),
            layout: Arc::new(layout),
            start,
            multipliers: None,
            scaling: None,
        };
        Ok(Self {
            recipe,
            ..Self::new(stated, Rc::new(functions), Box::new(locate))
        })
    }

    fn evaluator(&mut self, program: Arc<Program>) -> Result<Evaluator<'m>, Error> {
        let functions = self.functions.clone();
        match self
            .earlier
            .take_if(|earlier| earlier.0.has_structure_of(&program))
        {
            Some(Earlier(_, patterns)) => {
                Ok(Evaluator::with_patterns(program, functions, patterns))
            }
            None => Evaluator::new(program, functions),
        }
    }

    fn plain(&mut self) -> Result<&mut Evaluator<'m>, Error> {
        let made = match self.plain.take() {
            Some(made) => made,
            None => self.evaluator(self.program.clone())?,
        };
        Ok(self.plain.insert(made))
    }

    fn epigraph_form(&mut self, form: Form) -> Result<Option<&mut Smooth<'m>>, Error> {
        if form == Form::AsWritten {
            return Ok(None);
        }
        if self.smooth.is_none() {
            let rewritten = epigraph_form(&self.program);
            let make = |(program, definitions)| {
                let evaluator = self.evaluator(Arc::new(program))?;
                Ok::<_, Error>(Smooth {
                    evaluator,
                    definitions,
                })
            };
            self.smooth = Some(rewritten.map(make).transpose()?);
        }
        Ok(self.smooth.as_mut().and_then(Option::as_mut))
    }

    fn program(&mut self, form: Form) -> Result<Arc<Program>, Error> {
        let original = self.program.clone();
        Ok(self
            .epigraph_form(form)?
            .map_or(original, |smooth| smooth.evaluator.program.clone()))
    }

    fn residual_evaluator(&mut self) -> Result<Option<(Evaluator<'m>, Vec<f64>)>, Error> {
        let whole = self.program(Form::Epigraph)?;
        let Some(fit) = Fit::of(&whole).filter(Fit::is_regression) else {
            return Ok(None);
        };
        let (mut program, facts) = fit.program();
        let mut rows: Vec<_> = program.rows.into_iter().zip(facts).collect();
        rows.sort_by_key(|(_, (_, serial))| *serial);
        let widths = rows.iter().map(|(_, (width, _))| *width).collect();
        program.rows = rows.into_iter().map(|(row, _)| row).collect();
        Ok(Some((
            Evaluator::new(Arc::new(program), self.functions.clone())?,
            widths,
        )))
    }

    /// The variables and then the nodes. Values alone need no patterns, which the model as written
    /// may be too dense for.
    fn all_values(&self, program: &Program, x: &[f64]) -> Vec<f64> {
        [x, &node_values(program, &self.functions, x)].concat()
    }

    fn node_values(&self, x: &[f64]) -> Vec<f64> {
        self.all_values(&self.program, x).split_off(x.len())
    }
}

impl Source for Algebra<'_> {
    fn independent_parts(&self, most: usize) -> Vec<Members> {
        independent_parts(&self.program, most)
    }

    fn part(&self, members: &Members, start: &[f64]) -> Result<Instance<'_>, Error> {
        let program = part_of(&self.program, members);
        let mut layout = Layout::new("");
        let length = members.variables.len();
        layout.add_variable("x", &[Axis { start: 0, length }], None);
        layout.add_constraint("c", true);
        for row in 0..members.rows.len() {
            layout.add_row(std::iter::once(row as i64), None);
        }
        layout.has_objective = program.has_objective();
        let stated = Stated {
            program: Arc::new(program),
            layout: Arc::new(layout),
            start: members.variables.iter().map(|&j| start[j]).collect(),
            multipliers: None,
            scaling: None,
        };
        Ok(instance(stated, self.functions.clone(), Box::new(|_| None)))
    }

    fn layout(&self) -> Arc<Layout> {
        self.layout.clone()
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn problem(&mut self, form: Form) -> Result<&mut dyn Problem, Error> {
        if form == Form::Smoothed && self.smoothed.is_some() {
            return self
                .smoothed
                .as_mut()
                .map(|smoothed| smoothed as &mut dyn Problem)
                .ok_or_else(|| Error::invalid("no reformulation"));
        }
        if self.epigraph_form(form)?.is_none() {
            return Ok(self.plain()?);
        }
        self.epigraph_form(form)?
            .map(|smooth| &mut smooth.evaluator as &mut dyn Problem)
            .ok_or_else(|| Error::invalid("no reformulation"))
    }

    fn complete(&mut self, form: Form, x: &mut Vec<f64>) -> Result<(), Error> {
        if self.epigraph_form(form)?.is_some() {
            let nodes = self.node_values(x);
            let definitions = self
                .epigraph_form(form)?
                .map_or(&[][..], |smooth| &smooth.definitions);
            for definition in definitions.iter() {
                x.push(definition.value(x, &nodes));
            }
        }
        Ok(())
    }

    fn set_derivatives(&mut self, derivatives: Derivatives) -> Result<(), Error> {
        match self.recipe.clone() {
            _ if derivatives == self.program.derivatives => {}
            Some((statements, title)) => *self = Self::build(statements, title, derivatives)?,
            None => Arc::make_mut(&mut self.program).derivatives = derivatives,
        }
        Ok(())
    }

    fn resume(&mut self, workspace: &Workspace) {
        self.earlier = workspace.take();
    }

    fn suspend(&mut self, workspace: &Workspace) {
        let smooth = self.smooth.take().flatten().map(|smooth| smooth.evaluator);
        if let Some(evaluator) = smooth.or(self.plain.take()) {
            workspace.keep(Earlier(evaluator.program, evaluator.patterns));
        }
    }

    fn terms(&self) -> Option<usize> {
        Some(self.program.terms())
    }

    fn scaling(&mut self, form: Form, x: &[f64], leniency: Leniency) -> Result<Scaling, Error> {
        let mut sizes = scaling(&*self.program(form)?, x, leniency);
        if let Some(given) = &self.scaling {
            sizes.variables[..given.variables.len()].copy_from_slice(&given.variables);
            sizes.rows[..given.rows.len()].copy_from_slice(&given.rows);
            sizes.objective = given.objective;
        }
        Ok(sizes)
    }

    #[cfg(feature = "plots")]
    fn detached(&self) -> Option<crate::problem::Detached> {
        if !self.functions.is_empty() {
            return None;
        }
        let stated = Stated {
            program: self.program.clone(),
            layout: self.layout.clone(),
            start: self.start.clone(),
            multipliers: None,
            scaling: None,
        };
        Some(Arc::new(move || share(stated.clone(), Box::new(|_| None))))
    }

    fn multipliers(&self) -> Option<Vec<f64>> {
        self.multipliers.clone()
    }

    fn kinks(&mut self) -> Result<Kinks, Error> {
        Ok(remaining_kinks(&*self.program(Form::Epigraph)?))
    }

    fn smooth_kinks(&mut self, x: &[f64], moved: &[f64], share: f64) -> Result<(), Error> {
        let program = self.program(Form::Epigraph)?;
        let rounded = smoothed(
            &program,
            &self.all_values(&program, x),
            &self.all_values(&program, moved),
            share,
        );
        self.smoothed = Some(Evaluator::new(Arc::new(rounded), self.functions.clone())?);
        Ok(())
    }

    fn find_wrong_derivative(&mut self, x: &[f64], moved: &[f64]) -> Result<Option<String>, Error> {
        let before = self.all_values(&self.program, x);
        let after = self.all_values(&self.program, moved);
        let mut pointwise = Pointwise::new(self.functions.clone());
        for batch in self.program.batches.iter().filter(|batch| batch.is_call()) {
            for (element, &number) in batch.data.iter().enumerate() {
                let [from, to] = [&before, &after].map(|values| {
                    let operands = batch.operands_of(element).iter();
                    operands
                        .map(|operand| values[operand.column(x.len())])
                        .collect::<Vec<f64>>()
                });
                let change = difference(&to, &from);
                for output in 0..batch.outputs() {
                    let along = |share: f64| {
                        let mut point = from.clone();
                        add_multiple(&mut point, share, &change);
                        let (value, gradient) =
                            pointwise.derivatives(batch, element, output, &point);
                        Ok::<_, Error>((value, dot(&gradient, &change)))
                    };
                    if is_derivative_wrong(along)? {
                        return Ok(Some(format!("`{}`", self.functions.name(number))));
                    }
                }
            }
        }
        Ok(None)
    }

    fn explicit(&self) -> Option<Box<dyn std::any::Any>> {
        Some(Box::new(Explicit::new(
            self.program.clone(),
            &self.functions,
            &self.start,
        )))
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

    fn is_sum_of_squares(&self) -> bool {
        Fit::of(&self.program).is_some_and(|fit| fit.is_sum_of_squares() && fit.is_regression())
    }

    fn residuals_at(&mut self, x: &[f64]) -> Result<Option<Residuals>, Error> {
        if self.fit.is_none() {
            self.fit = Some(self.residual_evaluator()?);
        }
        let Some(Some((evaluator, widths))) = &mut self.fit else {
            return Ok(None);
        };
        let pattern = evaluator.shape().jacobian.clone();
        let mut residuals = Residuals {
            values: vec![0.0; widths.len()],
            widths: widths.clone(),
            jacobian: vec![0.0; pattern.len()],
            pattern,
        };
        evaluator.values(x, &mut residuals.values)?;
        evaluator.gradients(x, &mut [], &mut residuals.jacobian)?;
        Ok(Some(residuals))
    }

    fn precise_hessian(
        &mut self,
        x: &[f64],
        multipliers: &[f64],
    ) -> Result<Vec<DoubleDouble>, Error> {
        match self.epigraph_form(Form::Epigraph)? {
            Some(smooth) => {
                super::curvature::precise_hessian(&mut smooth.evaluator, x, multipliers)
            }
            None => super::curvature::precise_hessian(self.plain()?, x, multipliers),
        }
    }

    fn find_kink(
        &mut self,
        form: Form,
        rows: &[bool],
        x: &[f64],
        step: &[f64],
    ) -> Result<Option<String>, Error> {
        let program = self.program(form)?;
        let serial = super::kinks::first_kink(
            &program,
            &self.functions,
            rows,
            &x[..program.lower.len()],
            step,
        );
        Ok(serial.map(|serial| (self.locate)(serial).unwrap_or_else(|| "the model".into())))
    }

    fn fix(&mut self, variable: usize, value: f64) {
        let program = Arc::make_mut(&mut self.program);
        [
            program.lower[variable],
            program.upper[variable],
            self.start[variable],
        ] = [value; 3];
    }

    fn find_undefined(&mut self, x: &[f64]) -> Option<String> {
        let (serial, order) = self.plain().ok()?.first_undefined(x)?;

        let what = if order == Order::Value {
            ""
        } else {
            "a derivative of "
        };
        Some(format!("{what}{}", (self.locate)(serial)?))
    }
}
