//! Where each of a program's derivatives goes. This depends on its structure and not on its
//! numbers, so it serves again when the data change.

use super::chain::Gradients;
use super::substitution::Substitution;
use super::sweep::{TWICE, outputs, slots};
use crate::Error;
use crate::formula::Order;
use crate::limits::{MAX_ENTRIES, too_many_entries};
use crate::linalg::Pattern;
use crate::linalg::vector::add_multiple;
use crate::program::Program;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Patterns {
    /// The nodes that others read, lowest level first.
    pub(super) inner: Vec<u32>,
    pub(super) gradients: Gradients,
    pub(super) gradient_targets: Vec<u32>,
    pub(super) jacobian: Arc<Pattern>,
    /// The entries of the local gradients that elements add to, and their constant parts.
    varying: Vec<Range<usize>>,
    constant_parts: Vec<f64>,
    pub(super) second: Option<SecondOrder>,
}

pub(super) struct SecondOrder {
    pub pattern: Arc<Pattern>,
    pub targets: Vec<u32>,
    pub weights: Vec<f64>,
    /// With inner nodes: the Hessian over variables and nodes, and how to substitute the nodes
    /// away.
    pub through_nodes: Option<(Vec<f64>, Substitution)>,
}

impl Patterns {
    pub fn new(program: &Program) -> Result<Self, Error> {
        let mut has_elements = vec![false; program.levels.len()];
        for &owner in program.batches.iter().flat_map(|batch| &batch.owners) {
            has_elements[owner as usize] = true;
        }
        let (local, gradient_targets) = local_gradients(program, &has_elements);
        let mut varying: Vec<Range<usize>> = Vec::new();
        for range in (0..local.rows())
            .filter(|&node| has_elements[node])
            .map(|node| local.range(node))
        {
            match varying.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => varying.push(range),
            }
        }
        let gradients = Gradients::new(local, program.lower.len(), &program.levels)?;
        let rows = program
            .rows
            .iter()
            .map(|row| gradients.support(row.node).iter().copied());
        Ok(Self {
            inner: program.inner_nodes(),
            jacobian: Arc::new(Pattern::from_rows(rows)),
            gradients,
            gradient_targets,
            varying,
            constant_parts: Vec::new(),
            second: None,
        })
    }

    /// Takes in the coefficients of the linear terms.
    pub(super) fn fill(&mut self, program: &Program) {
        let Gradients { local, values, .. } = &mut self.gradients;
        let place = |owner: u32, column: usize| {
            let before = local
                .row(owner as usize)
                .partition_point(|&other| (other as usize) < column);
            local.starts[owner as usize] as usize + before
        };
        values.fill(0.0);
        for run in &program.linear.runs {
            let first = place(run.owner, run.variables().start);
            add_multiple(&mut values[first..], 1.0, program.linear.coefficients(run));
        }
        for link in &program.links {
            values[place(link.owner, link.operand.column(program.lower.len()))] += link.coefficient;
        }
        self.constant_parts.clear();
        for range in &self.varying {
            self.constant_parts
                .extend_from_slice(&values[range.clone()]);
        }
    }

    /// Takes the elements' derivatives out of the local gradients.
    pub(super) fn reset_gradients(&mut self) {
        let mut parts = &self.constant_parts[..];
        for range in &self.varying {
            let (own, rest) = parts.split_at(range.len());
            self.gradients.values[range.clone()].copy_from_slice(own);
            parts = rest;
        }
    }

    pub(super) fn second_order(
        &mut self,
        program: &Program,
    ) -> Result<(&mut SecondOrder, &Gradients), Error> {
        let second = match self.second.take() {
            Some(known) => known,
            None => SecondOrder::new(program, &self.gradients)?,
        };
        Ok((self.second.insert(second), &self.gradients))
    }
}

/// Each node's derivatives by the variables and nodes that it reads directly, and where those of the
/// elements land.
fn local_gradients(program: &Program, has_elements: &[bool]) -> (Pattern, Vec<u32>) {
    let n = program.lower.len();
    let nodes = has_elements.len();
    // A linear form whose variables come in order is its own pattern, and needs no sorting.
    let mut is_ordered: Vec<bool> = has_elements.iter().map(|has| !has).collect();
    for link in &program.links {
        is_ordered[link.owner as usize] = false;
    }
    let mut reached = vec![0; nodes];
    for run in &program.linear.runs {
        let end = std::mem::replace(&mut reached[run.owner as usize], run.variables().end);
        is_ordered[run.owner as usize] &= end <= run.variables().start;
    }
    let runs = |ordered: bool| {
        program.linear.runs.iter().filter({
            let is_ordered = &is_ordered;
            move |run| is_ordered[run.owner as usize] == ordered
        })
    };

    let mut entries = Vec::new();
    for batch in &program.batches {
        let slots = slots(batch, Order::First);
        let owners = batch.owners.chunks_exact(batch.outputs());
        for (owners, operands) in owners.zip(batch.operands.chunks_exact(batch.arity())) {
            let entry = |&(output, slot): &(u32, u32)| {
                (
                    owners[output as usize],
                    operands[slot as usize].column(n) as u32,
                )
            };
            entries.extend(slots.iter().map(entry));
        }
    }
    let of_elements = entries.len();
    entries.extend(
        program
            .links
            .iter()
            .map(|link| (link.owner, link.operand.column(n) as u32)),
    );
    for run in runs(false) {
        entries.extend(run.variables().map(|variable| (run.owner, variable as u32)));
    }
    let (sorted, mut targets) = Pattern::assemble(nodes, &entries);
    targets.truncate(of_elements);
    targets.shrink_to_fit();

    // Merge the two kinds of row.
    let mut starts = vec![0; nodes + 1];
    for run in runs(true) {
        starts[run.owner as usize + 1] += run.variables().len() as u32;
    }
    for node in 0..nodes {
        starts[node + 1] += starts[node] + sorted.range(node).len() as u32;
    }
    // With room for the objective's gradient, so that appending it does not move them all.
    let mut indices = vec![0; starts[nodes] as usize + n];
    indices.truncate(starts[nodes] as usize);
    let mut next = starts.clone();
    for run in runs(true) {
        let first = next[run.owner as usize] as usize;
        for (index, variable) in indices[first..].iter_mut().zip(run.variables()) {
            *index = variable as u32;
        }
        next[run.owner as usize] += run.variables().len() as u32;
    }
    for node in (0..nodes).filter(|&node| !is_ordered[node]) {
        indices[starts[node] as usize..starts[node + 1] as usize].copy_from_slice(sorted.row(node));
    }
    for (target, &(node, _)) in targets.iter_mut().zip(&entries) {
        *target += starts[node as usize] - sorted.starts[node as usize];
    }
    (Pattern { starts, indices }, targets)
}

impl SecondOrder {
    fn new(program: &Program, gradients: &Gradients) -> Result<Self, Error> {
        let n = program.lower.len();
        let nodes = program.levels.len();
        let counts = program
            .batches
            .iter()
            .map(|batch| batch.len() * outputs(batch, Order::Second));
        let count = counts.sum();
        if count > MAX_ENTRIES {
            return Err(too_many_entries("Hessian"));
        }
        let mut entries = Vec::with_capacity(count);
        let mut coinciding = Vec::new();
        for batch in &program.batches {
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
        let reads_nodes = gradients.has_composites();
        let (local, mut targets) =
            Pattern::assemble(if reads_nodes { n + nodes } else { n }, &entries);
        for entry in coinciding {
            targets[entry] |= TWICE;
        }
        let (pattern, through_nodes) = if reads_nodes {
            let (substitution, pattern) = Substitution::new(&local, gradients)?;
            (pattern, Some((vec![0.0; local.len()], substitution)))
        } else {
            (local, None)
        };
        Ok(Self {
            pattern: Arc::new(pattern),
            targets,
            weights: vec![0.0; nodes],
            through_nodes,
        })
    }
}
