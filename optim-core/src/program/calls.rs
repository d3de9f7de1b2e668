//! Calls to users' functions. Each is recorded while the model is built, and the recording becomes
//! a formula like any other. A function that looks at a value, or uses threads, stays a call.

use super::builder::Builder;
use super::functions::{Bound, Functions, STALE};
use super::nodes::{Derivatives, Formula, Operand};
use super::splitter::WIDEST_JOINT;
use super::templates::{Recorded, Template};
use super::values::node_values;
use crate::Error;
use crate::error::require;
use crate::formula::{Custody, Leaves, Node, Recordable, Recording};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;

/// A recording with more steps than this is quicker to make again at each point than to turn into
/// tapes, unless it is so wide that its sparsity matters more.
const LONGEST_COMPILED: usize = 5_000;

/// One call, as generated code describes it.
pub(crate) struct Call<'a> {
    /// Which of the model's function names it goes by, and that name.
    pub site: usize,
    pub name: &'static str,
    /// Without data arguments, calls with arguments of the same lengths all do the same.
    pub has_data: bool,
    pub arguments: &'a [Argument<'a>],
    /// The number of results, if their type shows it.
    pub outputs: Option<usize>,
}

pub(crate) struct Argument<'a> {
    pub operands: &'a [Operand],
    /// The family that they lie in, if they were not copied out of it.
    pub family: Option<&'a Rc<Vec<Operand>>>,
}

/// A family, and an address within it.
type Slice = (Rc<Vec<Operand>>, *const Operand);

/// Those of one model's functions, and of each of its `block` statements.
#[derive(Default)]
pub(super) struct Sites {
    own: Vec<Option<Box<Site>>>,
    pub blocks: Vec<Self>,
}

/// What the earlier calls of one function showed.
#[derive(Default)]
struct Site {
    lengths: Vec<usize>,
    /// The latest arguments side by side, and as numbers to record on.
    operands: Vec<Operand>,
    leaves: Leaves,
    /// By argument: the family and the address that its leaves were made from. Holding the family
    /// keeps it from changing.
    sources: Vec<Option<Slice>>,
    /// The arguments of its first call, at the model's start.
    sample: Vec<f64>,
    is_opaque: bool,
    recording: Recording,
    latest: Option<(Recorded, Arc<Template>)>,
}

impl Site {
    /// Takes in the operands, and returns whether the lengths are those of the last call.
    fn take_operands(&mut self, arguments: &[Argument<'_>]) -> bool {
        let lengths = || arguments.iter().map(|argument| argument.operands.len());
        let is_like_last = self.lengths.iter().copied().eq(lengths());
        if !is_like_last {
            self.lengths = lengths().collect();
            self.operands.resize(lengths().sum(), Operand::default());
            self.leaves.resize(arguments.len(), self.operands.len());
            self.sources = vec![None; arguments.len()];
        }
        let mut first = 0;
        for (argument, source) in arguments.iter().zip(&mut self.sources) {
            source.take_if(|(_, address)| *address != argument.operands.as_ptr());
            if source.is_none() {
                self.operands[first..][..argument.operands.len()]
                    .copy_from_slice(argument.operands);
            }
            first += argument.operands.len();
        }
        is_like_last
    }

    /// The operands that the latest recording read.
    fn operands_read(&self) -> Vec<Operand> {
        let slots = self.recording.read.iter();
        slots.map(|&slot| self.operands[slot as usize]).collect()
    }
}

impl Builder {
    /// Nodes for the results of a user's function.
    pub(crate) fn call<'m>(
        &mut self,
        functions: &mut Functions<'m>,
        call: &Call<'_>,
        function: Box<Recordable<'m>>,
    ) -> Result<Vec<Operand>, Error> {
        self.check_pending()?;
        self.has_calls = true;
        if self.sites.own.len() <= call.site {
            self.sites.own.resize_with(call.site + 1, Default::default);
        }
        let mut site = self.sites.own[call.site].take().unwrap_or_default();
        let results = self.call_at(&mut site, functions, call, function);
        self.sites.own[call.site] = Some(site);
        results.map_err(|fault| {
            fault.reworded(|message| format!("{message}, in the call of `{}`", call.name))
        })
    }

    fn call_at<'m>(
        &mut self,
        site: &mut Site,
        functions: &mut Functions<'m>,
        call: &Call<'_>,
        function: Box<Recordable<'m>>,
    ) -> Result<Vec<Operand>, Error> {
        let is_like_last = site.take_operands(call.arguments);
        site.latest.take_if(|_| !call.has_data && !is_like_last);
        if let Some((_, template)) = site.latest.as_ref().filter(|_| !call.has_data) {
            return self.follow(template, &site.operands_read(), &[]);
        }
        let mut outputs = call.outputs.filter(|_| site.is_opaque && is_like_last);
        let mut selection = None;
        if outputs.is_none() {
            let attempt = catch_unwind(AssertUnwindSafe(|| {
                self.record(site, functions, call, &*function)
            }));
            outputs = match attempt {
                Ok(outcome) => outcome.map(|()| Some(site.recording.results.len()))?,
                // A function may refuse this point and accept those that a method visits.
                Err(panic) => {
                    site.recording.has_looked = true;
                    call.outputs.or_else(|| resume_unwind(panic))
                }
            };
            let recording = &site.recording;
            site.is_opaque = recording.has_looked || recording.custody != Custody::Kept;
            let is_narrow = (1..=WIDEST_JOINT).contains(&recording.read.len());
            let is_called = recording.formula.len() > LONGEST_COMPILED
                || self.program.derivatives == Derivatives::NumDual;
            if !(site.is_opaque || (is_narrow && is_called)) {
                return self.compile(site, call);
            }
            let reads_all = recording.read.len() == site.operands.len();
            if !(site.is_opaque || reads_all) {
                selection = Some((site.operands.len(), recording.read.clone()));
            }
            site.is_opaque = selection.is_none() && (site.is_opaque || !call.has_data);
        }
        let operands = match selection {
            Some(_) => site.operands_read(),
            None => site.operands.clone(),
        };
        let formula = Formula::Call {
            arity: operands.len(),
            outputs: outputs.unwrap_or(0),
        };
        if formula.outputs() == 0 {
            return Ok(Vec::new());
        }
        let number = functions.register(Bound {
            name: call.name,
            function,
            selection,
        });
        self.apply(&formula, &operands, &[number as f64])
    }

    /// Records at the model's start. A formula does not depend on the values, so they need only be
    /// ones that the function accepts: nodes are evaluated for a site's first call, and stand in for
    /// later ones. That call is made twice, which shows whether the function keeps its numbers.
    fn record(
        &self,
        site: &mut Site,
        functions: &Functions<'_>,
        call: &Call<'_>,
        function: &Recordable<'_>,
    ) -> Result<(), Error> {
        let is_first = site.sample.is_empty();
        let mut nodes = Vec::new();
        if is_first && site.operands.iter().any(|operand| operand.node().is_some()) {
            nodes = node_values(&self.program, functions, &self.start);
        }
        let Site {
            operands,
            sample,
            leaves,
            sources,
            recording,
            ..
        } = site;
        let value = |sample: &[f64], slot: usize| match operands[slot].node() {
            None => self.start[operands[slot].column(0)],
            Some(node) => {
                let known = nodes.get(node as usize).or(sample.get(slot));
                known.or(sample.last()).copied().unwrap_or_default()
            }
        };
        if is_first {
            *sample = (0..operands.len()).map(|slot| value(&[], slot)).collect();
        }
        for _ in 0..=usize::from(is_first) {
            let mut first = 0;
            for (position, (argument, source)) in
                call.arguments.iter().zip(&mut *sources).enumerate()
            {
                let slots = first..first + argument.operands.len();
                first = slots.end;
                if source.is_none() {
                    leaves.set(position, slots, |slot| value(sample, slot));
                    *source = argument
                        .family
                        .map(|family| (family.clone(), argument.operands.as_ptr()));
                }
            }
            recording.record_what_is_read(function, leaves)?;
            require(recording.custody != Custody::Stale, STALE)?;
        }
        Ok(())
    }

    fn compile(&mut self, site: &mut Site, call: &Call<'_>) -> Result<Vec<Operand>, Error> {
        let operands = site.operands_read();
        let recording = &mut site.recording;
        if !call.has_data {
            for node in &mut recording.formula {
                if let Node::Datum(slot) = *node {
                    *node = Node::Number(recording.data[slot as usize].to_bits());
                }
            }
        }
        site.latest.take_if(|(known, _)| {
            known.formula != recording.formula || known.results != recording.results
        });
        let (_, template) = site.latest.get_or_insert_with(|| {
            let recorded = Recorded {
                formula: recording.formula.clone(),
                results: recording.results.clone(),
            };
            let template = self.formulas.template_for(&recorded);
            (recorded, template)
        });
        self.follow(template, &operands, &recording.data)
    }
}
