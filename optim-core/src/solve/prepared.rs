//! A problem that is built, scaled and analysed once, and solved many times.

use crate::Error;
use crate::certificate::{self, KktReport, Subject, Tolerances, Verdict};
use crate::class::{Class, Mark};
use crate::linalg::Kkt;
use crate::problem::{Form, Leniency, Point, Scaling, Shape, Source};
use crate::run::{Account, Counted, Counter, Run, Start};
use std::rc::Rc;

pub(crate) struct Prepared<'m> {
    pub source: Box<dyn Source + 'm>,
    pub class: Class,
    /// The point that sizes are guessed from.
    start: Vec<f64>,
    leniency: Leniency,
    /// The bounds of the declared variables, if they are not the model's own.
    bounds: Option<[Vec<f64>; 2]>,
    /// For the model as written and its epigraph form, each made on first use.
    views: [Option<View>; 2],
    /// The analysed Newton system, which any run with the same patterns can use.
    pub kkt: Option<Kkt>,
}

#[derive(Clone)]
pub(crate) struct View {
    pub shape: Rc<Shape>,
    pub scaling: Rc<Scaling>,
}

impl<'m> Prepared<'m> {
    pub fn new(
        source: Box<dyn Source + 'm>,
        class: Class,
        start: &[f64],
        leniency: Leniency,
    ) -> Self {
        Self {
            source,
            class,
            start: start.to_vec(),
            leniency,
            bounds: None,
            views: [None, None],
            kkt: None,
        }
    }

    /// Replaces the bounds of the declared variables. Patterns, scaling and analysis stay.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        for view in self.views.iter_mut().flatten() {
            Rc::make_mut(&mut view.shape).set_bounds(lower, upper);
        }
        self.bounds = Some([lower.to_vec(), upper.to_vec()]);
    }

    /// The shape of a form, and its guessed sizes.
    pub fn view(&mut self, form: Form) -> Result<View, Error> {
        let slot = usize::from(form != Form::AsWritten);
        if let Some(view) = &self.views[slot] {
            return Ok(view.clone());
        }
        let mut shape = self.source.problem(form)?.shape();
        // Most models are their own epigraph form.
        let twin = self.views[1 - slot]
            .as_ref()
            .filter(|other| Rc::ptr_eq(&other.shape, &shape));
        let scaling = match twin {
            Some(other) => other.scaling.clone(),
            None => Rc::new(self.guess_sizes(form, self.leniency)?),
        };
        if let Some([lower, upper]) = &self.bounds {
            Rc::make_mut(&mut shape).set_bounds(lower, upper);
        }
        Ok(self.views[slot].insert(View { shape, scaling }).clone())
    }

    pub fn guess_sizes(&mut self, form: Form, leniency: Leniency) -> Result<Scaling, Error> {
        let mut start = self.start.clone();
        self.source.problem(form)?.shape().clamp(&mut start);
        self.source.complete(form, &mut start)?;
        self.source.scaling(form, &start, leniency)
    }

    pub fn has_kept_units(&self) -> bool {
        let mut views = self.views.iter().flatten();
        views.all(|view| view.scaling.is_identity())
    }

    /// The form that has been worked on, for looking at points. The other may be too large to make.
    pub fn working_form(&self) -> Form {
        match self.views[1] {
            Some(_) => Form::Epigraph,
            None => Form::AsWritten,
        }
    }

    pub fn is_closure(&self) -> bool {
        self.source.terms().is_none()
    }

    /// A point, moved inside the bounds and extended to `form` if it is only the declared one.
    pub fn completed(&mut self, form: Form, x: &[f64]) -> Result<Vec<f64>, Error> {
        let shape = self.view(form)?.shape;
        let mut x = x.to_vec();
        shape.clamp(&mut x);
        if x.len() < shape.variables() {
            self.source.complete(form, &mut x)?;
        }
        Ok(x)
    }

    pub fn counted<'a, 's>(
        &'a mut self,
        form: Form,
        counter: &'a mut Counter<'s>,
        account: Account,
    ) -> Result<Counted<'a, 's>, Error> {
        let shape = self.view(form)?.shape;
        Ok(Counted::new(
            self.source.problem(form)?,
            shape,
            counter,
            account,
        ))
    }

    /// A point's values and gradients, and its rows' tolerances.
    pub fn measure(
        &mut self,
        form: Form,
        x: &[f64],
        counter: &mut Counter<'_>,
    ) -> Result<(Point, Tolerances), Error> {
        let x = self.completed(form, x)?;
        let subject = self.subject(form, counter);
        let mut problem = self.counted(form, counter, Account::Certificate)?;
        let mut run = Run::bare(&mut problem, Scaling::default());
        let mut point = Point::new(&run.shape, &x);
        run.evaluate(&mut point)?;
        let tolerances = certificate::measure(&mut run, subject, &mut point)?;
        Ok((point, tolerances))
    }

    /// How a form is checked unless the caller knows better.
    pub fn subject(&self, form: Form, counter: &Counter<'_>) -> Subject {
        let is_dense = (form == Form::AsWritten || self.is_closure())
            && self.class.equalities == Mark::Absent
            && self.class.inequalities == Mark::Absent
            && self.source.has_dense_hessian();
        Subject {
            class: self.class,
            feasibility: counter.settings.feasibility,
            most_factor_entries: if is_dense {
                0
            } else {
                crate::limits::MAX_FACTOR_ENTRIES
            },
            is_smoothed: form == Form::Smoothed,
        }
    }

    /// A feasible point beside `x`, if Newton's steps on the rows alone reach one.
    pub fn repaired(
        &mut self,
        form: Form,
        scaling: &Scaling,
        x: &[f64],
        counter: &mut Counter<'_>,
    ) -> Result<Option<KktReport>, Error> {
        let mut subject = self.subject(form, counter);
        subject.class.objective = Mark::Absent;
        let report = self.check(
            form,
            subject,
            scaling,
            &Start::new(x.to_vec(), None),
            counter,
        )?;
        Ok(report.filter(|report| report.verdict != Verdict::Violated))
    }

    /// The certificate's report on a point. `None` if its values are undefined.
    pub fn check(
        &mut self,
        form: Form,
        subject: Subject,
        scaling: &Scaling,
        at: &Start,
        counter: &mut Counter<'_>,
    ) -> Result<Option<KktReport>, Error> {
        let x = self.completed(form, &at.x)?;
        let kkt = self.kkt.take();
        let mut problem = self.counted(form, counter, Account::Certificate)?;
        let mut run = Run::bare(&mut problem, scaling.clone());
        run.kkt = kkt;
        let mut point = Point::new(&run.shape, &x);
        let report = match run.evaluate(&mut point)? {
            true => Some(certificate::check_within_budget(
                &mut run,
                subject,
                point,
                at.multipliers.clone(),
            )?),
            false => None,
        };
        self.kkt = run.kkt;
        counter.check_deadline()?;
        Ok(report)
    }
}
