//! The chain rule through nodes that other nodes read: sums inside functions, and `let`s.
//!
//! Elements give derivatives by their own operands, variables and nodes alike. Here the nodes are
//! substituted away.

use crate::Error;
use crate::formula::times;
use crate::limits::MAX_ENTRIES;
use crate::linalg::Pattern;
use crate::linalg::vector::add_multiple;

use std::ops::Range;

/// The sparse gradient of every node.
pub(super) struct Gradients {
    pub variables: usize,
    /// One row per node, over variables and then nodes. Gradients over variables alone are appended
    /// to its indices.
    pub local: Pattern,
    pub values: Vec<f64>,
    /// The nodes that read other nodes, inner ones first.
    composites: Vec<u32>,
    /// By node, when there are composites: where its gradient over the variables lies.
    totals: Vec<Range<u32>>,
    work: Vec<f64>,
}

impl Gradients {
    pub fn new(mut local: Pattern, variables: usize, levels: &[u32]) -> Result<Self, Error> {
        let reads_a_node = |node: &u32| {
            local
                .row(*node as usize)
                .last()
                .is_some_and(|&column| column as usize >= variables)
        };
        let mut composites: Vec<u32> = (0..local.rows() as u32).filter(reads_a_node).collect();
        composites.sort_by_key(|&node| levels[node as usize]);
        let mut totals = Vec::new();
        let mut work = Vec::new();
        if !composites.is_empty() {
            totals = local
                .starts
                .windows(2)
                .map(|pair| pair[0]..pair[1])
                .collect();
            work = vec![0.0; variables];
        }
        let mut last_seen_by = vec![u32::MAX; work.len()];
        let mut support = Vec::new();
        for &node in &composites {
            support.clear();
            let mut previous: &[u32] = &[];
            for column in local.row(node as usize) {
                let reached = match (*column as usize).checked_sub(variables) {
                    Some(inner) => &local.indices[widen(&totals[inner])],
                    None => std::slice::from_ref(column),
                };
                // The rows of dense data all reach the same variables.
                if std::mem::replace(&mut previous, reached) == reached {
                    continue;
                }
                for &variable in reached {
                    if last_seen_by[variable as usize] != node {
                        last_seen_by[variable as usize] = node;
                        support.push(variable);
                    }
                }
            }
            support.sort_unstable();
            let start = local.indices.len();
            if start + support.len() > MAX_ENTRIES {
                return Err(crate::limits::too_many_entries("Jacobian"));
            }
            local.indices.extend_from_slice(&support);
            totals[node as usize] = start as u32..local.indices.len() as u32;
        }
        Ok(Self {
            variables,
            values: vec![0.0; local.indices.len()],
            local,
            composites,
            totals,
            work,
        })
    }

    pub fn has_composites(&self) -> bool {
        !self.composites.is_empty()
    }

    /// Where the node's gradient over the variables lies.
    #[inline]
    pub fn total(&self, node: u32) -> Range<usize> {
        self.totals
            .get(node as usize)
            .map_or_else(|| self.local.range(node as usize), widen)
    }

    /// The variables that the node depends on.
    pub fn support(&self, node: u32) -> &[u32] {
        &self.local.indices[self.total(node)]
    }

    /// Turns the local gradients into gradients over the variables.
    pub fn substitute(&mut self) {
        for &node in &self.composites {
            for entry in self.local.range(node as usize) {
                let column = self.local.indices[entry] as usize;
                let derivative = self.values[entry];
                let Some(inner) = column.checked_sub(self.variables) else {
                    self.work[column] += derivative;
                    continue;
                };
                let inner = widen(&self.totals[inner]);
                let variables = &self.local.indices[inner.clone()];
                match variables {
                    &[first, .., last]
                        if derivative.is_normal()
                            && (last - first) as usize + 1 == variables.len() =>
                    {
                        add_multiple(
                            &mut self.work[first as usize..],
                            derivative,
                            &self.values[inner],
                        );
                    }
                    _ => {
                        for (&variable, &value) in variables.iter().zip(&self.values[inner]) {
                            self.work[variable as usize] += times(derivative, value);
                        }
                    }
                }
            }
            for entry in self.total(node) {
                self.values[entry] =
                    std::mem::take(&mut self.work[self.local.indices[entry] as usize]);
            }
        }
    }

    /// Passes the weights of the outer nodes down to the nodes that they read.
    pub fn spread(&self, weights: &mut [f64]) {
        for &node in self.composites.iter().rev() {
            for entry in self.local.range(node as usize) {
                if let Some(inner) =
                    (self.local.indices[entry] as usize).checked_sub(self.variables)
                {
                    weights[inner] += times(weights[node as usize], self.values[entry]);
                }
            }
        }
    }
}

fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
