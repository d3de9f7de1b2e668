//! Calls to users' functions. Each is recorded while the model is built, and the recording becomes
//! a formula like any other. A function that looks at a value stays a call.

use super::builder::Builder;
use super::functions::Functions;
use super::nodes::{Formula, Operand};
use super::splitter::WIDEST_JOINT;
use super::templates::{Recorded, Template};
use super::values::node_values;
use crate::Error;
use crate::formula::{Node, Recordable, Recording};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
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
    pub lengths: &'a [usize],
    pub operands: &'a [Operand],
    /// The number of results, if their type shows it.
    pub outputs: Option<usize>,
}

/// What the earlier calls of one function showed.
#[derive(Default)]
pub(super) struct Site {
    lengths: Vec<usize>,
    /// The arguments of its first call, at the model's start.
    sample: Vec<f64>,
    is_opaque: bool,
    latest: Option<(Recorded, Arc<Template>)>,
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
        if self.sites.len() <= call.site {
            self.sites.resize_with(call.site + 1, Site::default);
        }
        let mut site = std::mem::take(&mut self.sites[call.site]);
        let mut recording = std::mem::take(&mut self.recording);
        let results = self.call_at(&mut site, &mut recording, functions, call, function);
        self.sites[call.site] = site;
        self.recording = recording;
        results.map_err(|fault| {
            fault.reworded(|message| format!("{message}, in the call of `{}`", call.name))
        })
    }

    fn call_at<'m>(
        &mut self,
        site: &mut Site,
        recording: &mut Recording,
        functions: &mut Functions<'m>,
        call: &Call<'_>,
        function: Box<Recordable<'m>>,
    ) -> Result<Vec<Operand>, Error> {
        let is_like_last = site.lengths == call.lengths;
        if let Some((_, template)) = site
            .latest
            .as_ref()
            .filter(|_| is_like_last && !call.has_data)
        {
            return self.follow(template, call.operands, &[]);
        }
        let mut outputs = call.outputs.filter(|_| site.is_opaque && is_like_last);
        if outputs.is_none() {
            site.lengths = call.lengths.to_vec();
            site.latest.take_if(|_| !call.has_data);
            let arguments = self.arguments(site, functions, call.operands);
            let attempt = catch_unwind(AssertUnwindSafe(|| {
                recording.record(&*function, &arguments)
            }));
            outputs = match attempt {
                Ok(outcome) => {
                    outcome?;
                    if is_fixed(recording) || call.operands.is_empty() {
                        return self.compile(site, recording, call);
                    }
                    Some(recording.results.len())
                }
                // A function may refuse this point and accept those that a method visits.
                Err(panic) => call.outputs.or_else(|| resume_unwind(panic)),
            };
            site.is_opaque = true;
        }
        let formula = Formula::Call {
            arity: call.operands.len(),
            outputs: outputs.unwrap_or(0),
        };
        if formula.outputs() == 0 {
            return Ok(Vec::new());
        }
        let number = functions.register(call.name, function);
        self.apply(&formula, call.operands, &[number as f64])
    }

    fn compile(
        &mut self,
        site: &mut Site,
        recording: &mut Recording,
        call: &Call<'_>,
    ) -> Result<Vec<Operand>, Error> {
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
        self.follow(template, call.operands, &recording.data)
    }

    /// Values to record at. A formula does not depend on them, so they need only be ones that the
    /// function accepts. Nodes are evaluated for a site's first call, and stand in for later ones.
    fn arguments(
        &self,
        site: &mut Site,
        functions: &Functions<'_>,
        operands: &[Operand],
    ) -> Vec<f64> {
        let reads_nodes = operands.iter().any(|operand| operand.node().is_some());
        let nodes = if reads_nodes && site.sample.is_empty() {
            node_values(&self.program, functions, &self.start)
        } else {
            Vec::new()
        };
        let value = |(slot, operand): (usize, &Operand)| match operand.node() {
            None => self.start[operand.column(0)],
            Some(node) => {
                let known = nodes.get(node as usize).or(site.sample.get(slot));
                known.or(site.sample.last()).copied().unwrap_or_default()
            }
        };
        let arguments: Vec<f64> = operands.iter().enumerate().map(value).collect();
        if site.sample.is_empty() {
            site.sample.clone_from(&arguments);
        }
        arguments
    }
}

/// Whether the recording can stand for its function at every point.
fn is_fixed(recording: &Recording) -> bool {
    let is_short = recording.formula.len() <= LONGEST_COMPILED;
    !recording.has_looked && (is_short || recording.operands > WIDEST_JOINT)
}
