//! What generated code calls to state a model, and the checks on its data.

use super::blocks::Nesting;
use super::calls::Sites;
use super::lets::{Lets, Member};
use super::nodes::{Derivatives, Formula, Operand, Program, Row};
use super::templates::{Formulas, Template};
use super::whereabouts::{Label, Whereabouts};
use crate::Error;
use crate::limits::{MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES};
use crate::problem::{Axis, Keys, Layout, check_bounds, row_name};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

static NO_FORMULAS: Formulas = Formulas::new(&[]);

/// Collects a model's variables, nodes and rows.
pub struct Builder {
    pub(super) program: Program,
    pub(super) layout: Layout,
    pub(super) start: Vec<f64>,
    objective: Option<u32>,
    pub(super) formulas: &'static Formulas,
    pub(super) templates: &'static [Template],
    pub(super) whereabouts: Whereabouts,
    pub(super) nesting: Nesting,
    /// A fault in a lookup, which reports late so that a long formula needs no branch per term.
    pending: RefCell<Option<Error>>,
    /// The batch of each formula and stage.
    pub(super) batch_of: FxHashMap<(Formula, u32), usize>,
    pub(super) sites: Sites,
    pub(super) has_calls: bool,
    /// The numbers and the nodes of the template in hand.
    pub(super) registers: Vec<f64>,
    pub(super) inner: Vec<Operand>,
    stored: usize,
    pub(super) serial: u32,
    /// The serial number at which a second build stops, to say where that element came from.
    stop_at: u32,
    pub(super) lets: Option<Lets>,
}

/// A built model.
pub(crate) struct Built {
    pub program: Program,
    pub layout: Layout,
    pub start: Vec<f64>,
    /// Whether it calls any function of the user's.
    pub has_calls: bool,
}

impl Builder {
    pub(crate) fn new(title: &'static str, stop_at: Option<u32>) -> Self {
        Self {
            program: Program::default(),
            layout: Layout::new(title),
            start: Vec::new(),
            objective: None,
            formulas: &NO_FORMULAS,
            templates: &[],
            whereabouts: Whereabouts::default(),
            pending: RefCell::new(None),
            batch_of: FxHashMap::default(),
            nesting: Nesting::default(),
            sites: Sites::default(),
            has_calls: false,
            registers: Vec::new(),
            inner: Vec::new(),
            stored: 0,
            serial: 0,
            stop_at: stop_at.unwrap_or(u32::MAX),
            lets: None,
        }
    }

    pub(crate) fn finish(mut self, outcome: Result<(), Error>) -> Result<Built, Error> {
        if let Some(fault) = self.pending.take() {
            return Err(fault);
        }
        outcome.map_err(|fault| self.located(fault))?;
        self.program.objective = self.objective.unwrap_or_else(|| self.program.new_node());

        Ok(Built {
            program: self.program,
            layout: self.layout,
            start: self.start,
            has_calls: self.has_calls,
        })
    }

    pub(crate) fn set_derivatives(&mut self, derivatives: Derivatives) {
        self.program.derivatives = derivatives;
    }

    pub(crate) fn whereabouts(&self) -> String {
        self.whereabouts.describe()
    }

    fn located(&self, fault: Error) -> Error {
        fault.reworded(|message| format!("in {}: {message}", self.whereabouts()))
    }

    #[inline]
    pub(super) fn check_pending(&mut self) -> Result<(), Error> {
        if self.pending.get_mut().is_some() {
            Err(Error::invalid(""))
        } else {
            Ok(())
        }
    }

    pub fn begin(&mut self, formulas: &'static Formulas) {
        self.formulas = formulas;
        self.templates = formulas.templates();
    }

    pub fn statement(&mut self, name: &'static str, loops: usize) {
        self.whereabouts.statement(name, None, loops);
    }

    pub fn constraint(&mut self, name: &'static str, loops: usize) {
        self.nesting.constraints += 1;
        let number = self.nesting.constraints;
        // Among blocks, the layout's own count would give an unnamed one the wrong number.
        let full = match name.is_empty() && !self.layout.blocks.is_empty() {
            true => self.whereabouts.full_name(row_name(name, number, "")),
            false => self.whereabouts.full_name(name),
        };
        self.layout.add_constraint(full, loops > 0);
        self.whereabouts.statement(name, Some(number), loops);
    }

    pub fn enter(&mut self, fewest: usize) -> Result<(), Error> {
        self.whereabouts.enter(fewest)
    }

    #[inline(always)]
    pub fn step(
        &mut self,
        depth: usize,
        names: &'static [&'static str],
        labels: &[Label<'_>],
    ) -> Result<(), Error> {
        if !self.whereabouts.step(depth, names, labels) {
            self.check_limits()?;
        }
        self.check_pending()
    }

    #[cold]
    fn check_limits(&mut self) -> Result<(), Error> {
        self.whereabouts.check_length()?;
        // Any of its lists may be about to double.
        let entries = self.start.len() + self.program.constants.len() + self.stored;
        crate::limits::require_memory(crate::limits::BYTES_PER_TERM * entries)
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

    /// A variable that is whole. Its bounds move in to whole numbers, and its start to the nearest.
    pub fn integer(&mut self, [lower, upper, start]: [f64; 3]) -> Result<Operand, Error> {
        self.check_pending()?;
        check_bounds(lower, upper)?;
        // A bound such as 0.3 / 0.1 is meant to be whole.
        let slack = |bound: f64| (4.0 * f64::EPSILON * bound.abs()).min(0.25);
        let whole = [
            (lower - slack(lower)).ceil() + 0.0,
            (upper + slack(upper)).floor(),
        ];
        if whole[0] > whole[1] {
            return Err(Error::invalid(format!(
                "no whole number lies between the bounds {lower} and {upper}"
            )));
        }
        self.layout.integers.push(self.start.len());
        self.variable([whole[0], whole[1], start.round()])
    }

    /// An integer that is 0 or 1, within any other bounds.
    pub fn binary(&mut self, [lower, upper, start]: [f64; 3]) -> Result<Operand, Error> {
        self.check_pending()?;
        check_bounds(lower, upper)?;
        self.integer([lower.max(0.0), upper.min(1.0), start])
    }

    pub fn declare(&mut self, name: &'static str, axes: &[Axis]) {
        self.layout
            .add_variable(self.whereabouts.full_name(name), axes, None);
    }

    pub(crate) fn declare_keyed(&mut self, name: &'static str, keys: Keys) {
        let axes = [Axis {
            start: 0,
            length: keys.len(),
        }];
        self.layout
            .add_variable(self.whereabouts.full_name(name), &axes, Some(keys));
    }

    /// Notes a `let` that is a single number.
    pub fn name(&mut self, name: &'static str, value: &(impl Copy + Into<Member>)) {
        self.name_family(name, &[], None, &[*value]);
    }

    pub(crate) fn name_family<T: Copy + Into<Member>>(
        &mut self,
        name: &'static str,
        axes: &[Axis],
        keys: Option<&Keys>,
        members: &[T],
    ) {
        if let Some(lets) = &mut self.lets {
            lets.layout
                .add_variable(self.whereabouts.full_name(name), axes, keys.cloned());
            lets.members
                .extend(members.iter().map(|&member| member.into()));
        }
    }

    pub fn objective(&mut self, value: Operand, maximize: bool) -> Result<(), Error> {
        let mut node = value.node().unwrap_or_default();
        let constant = self.program.constants[node as usize];
        if !constant.is_finite() {
            return Err(Error::invalid(format!("its constant term is {constant}")));
        }
        if self.whereabouts.is_in_block() {
            return Ok(());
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

    pub fn row(&mut self, (body, lower, upper): (Operand, f64, f64)) -> Result<(), Error> {
        self.row_at(None, body, [lower, upper])
    }

    /// Says that the present constraint is one between vectors, even if it has no rows.
    pub(crate) fn expect_vector_rows(&mut self) {
        self.layout.make_family();
    }

    /// A row, which may be one element of a vector's.
    pub(crate) fn row_at(
        &mut self,
        element: Option<usize>,
        body: Operand,
        [mut lower, mut upper]: [f64; 2],
    ) -> Result<(), Error> {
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
        let indices = self
            .whereabouts
            .own_indices()
            .chain(element.map(|element| element as i64));
        self.layout
            .add_row(indices, self.whereabouts.row_key(element));
        Ok(())
    }

    #[inline]
    pub fn open(&mut self) -> Result<Operand, Error> {
        self.store(1)?;
        Ok(Operand::of_node(self.program.new_node()))
    }

    #[inline]
    pub(super) fn next_serial(&mut self) -> Result<(), Error> {
        self.serial += 1;
        if self.serial == self.stop_at {
            Err(Error::invalid(""))
        } else {
            self.check_pending()
        }
    }

    #[inline]
    pub(crate) fn store(&mut self, entries: usize) -> Result<(), Error> {
        self.stored += entries;
        if self.stored > MAX_ENTRIES {
            Err(crate::limits::too_many_entries("model"))
        } else {
            Ok(())
        }
    }
}

type Build<'a> = dyn FnMut(&mut Builder) -> Result<(), Error> + 'a;

pub(crate) fn built(title: &'static str, build: &mut Build<'_>) -> Result<Built, Error> {
    let mut builder = Builder::new(title, None);
    let outcome = run(&mut builder, build);
    let mut built = builder.finish(outcome)?;
    built.program.tidy();
    Ok(built)
}

/// The program is left as it was stated, with a node for every `let`, used or not.
pub(crate) fn built_with_lets(build: &mut Build<'_>) -> Result<(Built, Lets), Error> {
    let mut builder = Builder::new("", None);
    builder.lets = Some(Lets::default());
    let outcome = run(&mut builder, build);
    let lets = builder.lets.take().unwrap_or_default();
    Ok((builder.finish(outcome)?, lets))
}

/// Runs the model's plain Rust, and turns even a panic in it into an error.
fn run(builder: &mut Builder, build: &mut Build<'_>) -> Result<(), Error> {
    catch_unwind(AssertUnwindSafe(|| build(builder))).unwrap_or_else(|payload| {
        Err(payload.downcast::<Error>().map_or_else(
            |other| {
                Error::invalid(format!(
                    "its Rust code panicked: {}",
                    crate::error::panic_message(&*other)
                ))
            },
            |fault| *fault,
        ))
    })
}
