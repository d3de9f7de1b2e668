//! A program's nodes and elements, as columns.

use super::{Affine, Factorable};
use crate::formula::{Binary, Node, Recording};
use crate::global::intervals::{Curve, Interval};
use crate::program::{Batch, Explicit, Formula, Operand, Term as Link};
use crate::{Error, deadline, limits};

/// A node with more terms than this gets a column before others add it to theirs, so that a
/// recurrence stays linear in size.
const LONGEST_COPIED: usize = 12;
/// About what a search needs for each column, and how many may be added between two checks.
const BYTES_PER_COLUMN: usize = 600;
const CHECK_PERIOD: usize = 1 << 16;

struct Flattener<'a> {
    model: &'a Explicit,
    graph: Factorable,
    /// By node: the sum so far, and whether it is complete.
    nodes: Vec<Affine>,
    is_complete: Vec<bool>,
    next_check: usize,
}

/// `integers` lists the variables that are whole.
pub(in crate::global) fn flatten(
    model: &Explicit,
    integers: &[usize],
) -> Result<Factorable, Error> {
    let program = &*model.program;
    let ranges = program.lower.iter().zip(&program.upper);
    let mut graph = Factorable::over(ranges.map(|(&lo, &hi)| Interval::new(lo, hi)).collect());
    integers.iter().for_each(|&j| graph.is_integer[j] = true);
    let mut flattener = Flattener {
        model,
        graph,
        nodes: program
            .constants
            .iter()
            .map(|&constant| Affine::number(constant))
            .collect(),
        is_complete: vec![false; program.constants.len()],
        next_check: CHECK_PERIOD,
    };
    flattener.add_all()?;

    let Flattener {
        mut graph,
        mut nodes,
        ..
    } = flattener;
    let mut root = |graph: &mut Factorable, node: u32| {
        let own = graph.finite(std::mem::take(&mut nodes[node as usize]).tidy());
        graph.with_squares(own)
    };
    graph.objective = root(&mut graph, program.objective);
    for row in &program.rows {
        let own = root(&mut graph, row.node).within(Interval::new(row.lower, row.upper));
        graph.rows.push(own);
    }
    graph.finish();
    Ok(graph)
}

impl Flattener<'_> {
    /// Goes through the program level by level, as an evaluation does.
    fn add_all(&mut self) -> Result<(), Error> {
        let program = &*self.model.program;
        for Link {
            owner,
            operand,
            coefficient,
        } in program.linear.iter()
        {
            self.nodes[owner as usize]
                .terms
                .push((operand.column(0), coefficient));
        }
        let mut links = program.links.clone();
        links.sort_by_key(|link| program.level(link.operand));
        let mut links = links.into_iter().peekable();
        let mut batches = program.batches.iter().peekable();
        for stage in 0..=program.deepest_level() {
            while let Some(link) = links.next_if(|link| program.level(link.operand) == stage) {
                let mut addend = self.operand(link.operand);
                if addend.terms.len() > LONGEST_COPIED {
                    addend = Affine::of(self.graph.column_of(&addend));
                }
                self.nodes[link.owner as usize].add_multiple(link.coefficient, &addend);
            }
            while let Some(batch) = batches.next_if(|batch| batch.stage == stage) {
                (0..batch.len()).try_for_each(|element| self.add_element(batch, element))?;
            }
        }
        Ok(())
    }

    fn operand(&mut self, operand: Operand) -> Affine {
        let Some(node) = operand.node().map(|node| node as usize) else {
            let j = operand.column(0);
            let range = self.graph.ranges[j];
            return if range.is_point() {
                Affine::number(range.lo)
            } else {
                Affine::of(j)
            };
        };
        if !std::mem::replace(&mut self.is_complete[node], true) {
            self.nodes[node] = std::mem::take(&mut self.nodes[node]).tidy();
        }
        self.nodes[node].clone()
    }

    fn add_element(&mut self, batch: &Batch, element: usize) -> Result<(), Error> {
        let operands: Vec<Affine> = batch
            .operands_of(element)
            .iter()
            .map(|&operand| self.operand(operand))
            .collect();
        let data = batch.data_of(element);
        let results = match &batch.formula {
            Formula::Kernel(kernel) => {
                let values = self.graph.formula(&kernel.formula, &operands, data, &[]);
                kernel
                    .results
                    .iter()
                    .map(|&id| values[id as usize].clone())
                    .collect()
            }
            Formula::Call { outputs, .. } => self.call(data[0] as usize, &operands, *outputs),
        };
        for ((owner, coefficient), result) in batch
            .shares_of(element)
            .zip(&results)
            .filter(|(share, _)| share.1 != 0.0)
        {
            self.nodes[owner as usize].add_multiple(coefficient, result);
        }
        if self.graph.columns() >= self.next_check {
            self.next_check = self.graph.columns() + CHECK_PERIOD;
            deadline::check()?;
            limits::require_memory(BYTES_PER_COLUMN * self.next_check)?;
        }
        Ok(())
    }

    fn call(&mut self, number: usize, operands: &[Affine], outputs: usize) -> Vec<Affine> {
        let (name, recording) = &self.model.calls[number];
        let Some(Recording {
            formula,
            data,
            results,
            read,
            splines,
            ..
        }) = recording
        else {
            if !self.graph.opaque_functions.contains(name) {
                self.graph.opaque_functions.push(name);
            }
            return (0..outputs)
                .map(|_| self.graph.unknown(operands, Interval::ENTIRE))
                .collect();
        };
        let read: Vec<Affine> = read
            .iter()
            .map(|&slot| operands[slot as usize].clone())
            .collect();
        let values =
            self.graph
                .formula(formula, &read, data, splines.as_deref().unwrap_or_default());
        results
            .iter()
            .map(|&id| values[id as usize].clone())
            .collect()
    }
}

impl Factorable {
    /// The value of each node of a formula.
    fn formula(
        &mut self,
        formula: &[Node],
        operands: &[Affine],
        data: &[f64],
        splines: &[crate::formula::SplineUse],
    ) -> Vec<Affine> {
        let mut values: Vec<Affine> = Vec::with_capacity(formula.len());
        let mut splines = splines.iter().peekable();
        for (&node, id) in formula.iter().zip(0..) {
            let at = |id: u32| &values[id as usize];
            let value = match (node, splines.next_if(|spline| spline.result == id)) {
                (_, Some(spline)) => {
                    self.curve(Curve::Spline(spline.cubics.clone()), at(spline.argument))
                }
                (Node::Number(bits), _) => Affine::number(f64::from_bits(bits)),
                (Node::Datum(slot), _) => Affine::number(data[slot as usize]),
                (Node::Operand(slot), _) => operands[slot as usize].clone(),
                (Node::Unary(op, a), _) => self.unary(op, at(a)),
                (Node::Binary(Binary::Mul, a, b), _) if a == b => self.power(at(a), 2.0),
                (Node::Binary(op, a, b), _) => self.binary(op, at(a), at(b)),
                (Node::Select(condition, a, b), _) => self.select(at(condition), at(a), at(b)),
            };
            values.push(value);
        }
        values
    }
}
