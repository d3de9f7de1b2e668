//! A model with its data filled in: nodes, each a constant plus linear terms plus elements.

use super::linear::Linear;
use crate::formula::Kernel;
pub(super) use crate::problem::Derivatives;
use std::sync::Arc;

/// A variable or a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operand(u32);

const NODE_FLAG: u32 = 1 << 31;

impl Operand {
    pub(crate) fn of_variable(index: usize) -> Self {
        Self(index as u32)
    }

    pub(crate) fn of_node(node: u32) -> Self {
        Self(node | NODE_FLAG)
    }

    #[inline(always)]
    pub(crate) fn node(self) -> Option<u32> {
        self.0.checked_sub(NODE_FLAG)
    }

    /// Its value among `variables` variables followed by the nodes. A node's flag fails the first
    /// bounds check.
    #[inline(always)]
    pub(crate) fn value_in(self, values: &[f64], variables: usize) -> f64 {
        values
            .get(self.0 as usize)
            .copied()
            .unwrap_or_else(|| values[self.column(variables)])
    }

    /// The position among `variables` variables followed by the nodes.
    #[inline(always)]
    pub(crate) fn column(self, variables: usize) -> usize {
        self.node()
            .map_or(self.0 as usize, |node| variables + node as usize)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub owner: u32,
    pub operand: Operand,
    pub coefficient: f64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Formula {
    Kernel(Arc<Kernel>),
    /// A user's function that is called at each point. Its one datum says which function.
    Call {
        arity: usize,
        outputs: usize,
    },
}

impl Formula {
    /// A quick test that implies equality.
    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Kernel(own), Self::Kernel(other)) => Arc::ptr_eq(own, other),
            _ => self == other,
        }
    }

    #[inline]
    pub fn outputs(&self) -> usize {
        match self {
            Self::Kernel(kernel) => kernel.results.len(),
            Self::Call { outputs, .. } => *outputs,
        }
    }
}

/// Elements that share a formula and a stage.
#[derive(Clone)]
pub(crate) struct Batch {
    pub formula: Formula,
    /// The highest level among the operands; a variable's level is 0.
    pub stage: u32,
    /// By element and output: the node that it is added to, and its factor there.
    pub owners: Vec<u32>,
    pub coefficients: Vec<f64>,
    /// When each element was added, by which a second build finds its statement and indices.
    pub serials: Vec<u32>,
    pub operands: Vec<Operand>,
    pub data: Vec<f64>,
    /// If not empty, a change for each operand: the elements are averaged over that much either
    /// way.
    pub smoothing: Vec<f64>,
}

impl Batch {
    pub fn new(formula: Formula, stage: u32) -> Self {
        Self {
            formula,
            stage,
            owners: Vec::new(),
            coefficients: Vec::new(),
            serials: Vec::new(),
            operands: Vec::new(),
            data: Vec::new(),
            smoothing: Vec::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.serials.len()
    }

    #[inline]
    pub fn outputs(&self) -> usize {
        self.formula.outputs()
    }

    #[inline]
    pub fn kernel(&self) -> Option<&Kernel> {
        match &self.formula {
            Formula::Kernel(kernel) => Some(kernel),
            Formula::Call { .. } => None,
        }
    }

    /// The owner and the coefficient of each of an element's outputs.
    #[inline]
    pub fn shares_of(&self, element: usize) -> impl Iterator<Item = (u32, f64)> {
        let places = element * self.outputs()..(element + 1) * self.outputs();
        places.map(|place| (self.owners[place], self.coefficients[place]))
    }

    /// Each owner with each operand of its element.
    pub fn dependencies(&self) -> impl Iterator<Item = (u32, Operand)> {
        let owners = self.owners.chunks_exact(self.outputs());
        let elements = owners.zip(self.operands.chunks_exact(self.arity()));
        elements.flat_map(|(owners, operands)| {
            owners
                .iter()
                .flat_map(move |&owner| operands.iter().map(move |&operand| (owner, operand)))
        })
    }

    #[inline]
    pub fn arity(&self) -> usize {
        match &self.formula {
            Formula::Kernel(kernel) => kernel.operands,
            Formula::Call { arity, .. } => *arity,
        }
    }

    #[inline]
    pub fn data_per_element(&self) -> usize {
        self.kernel().map_or(1, |kernel| kernel.data)
    }

    pub fn operands_of(&self, element: usize) -> &[Operand] {
        &self.operands[element * self.arity()..][..self.arity()]
    }

    pub fn data_of(&self, element: usize) -> &[f64] {
        &self.data[element * self.data_per_element()..][..self.data_per_element()]
    }

    pub fn is_smooth(&self) -> bool {
        self.kernel().is_none_or(Kernel::is_smooth)
    }

    pub fn is_call(&self) -> bool {
        self.kernel().is_none()
    }

    pub fn is_piecewise_linear(&self) -> bool {
        self.kernel().and_then(Kernel::bare_kink).is_some()
    }

    /// Keeps the elements for which `keep` holds.
    pub fn retain(&mut self, keep: impl Fn(&Self, usize) -> bool) {
        if (0..self.len()).all(|element| keep(self, element)) {
            return;
        }
        let mut kept = Self::new(self.formula.clone(), self.stage);
        for element in (0..self.len()).filter(|&element| keep(self, element)) {
            kept.copy(self, element, self.shares_of(element));
        }
        *self = kept;
    }

    /// Appends an element of `other`, with these owners and coefficients.
    pub fn copy(
        &mut self,
        other: &Self,
        element: usize,
        shares: impl IntoIterator<Item = (u32, f64)>,
    ) {
        for (owner, coefficient) in shares {
            self.owners.push(owner);
            self.coefficients.push(coefficient);
        }
        self.serials.push(other.serials[element]);
        self.operands.extend_from_slice(other.operands_of(element));
        self.data.extend_from_slice(other.data_of(element));
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub node: u32,
    pub lower: f64,
    pub upper: f64,
}

/// The objective is minimised. No node reads the objective or a row.
#[derive(Clone, Default)]
pub(crate) struct Program {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// By node.
    pub constants: Vec<f64>,
    /// By node: above the level of all that it reads.
    pub levels: Vec<u32>,
    /// Linear terms in variables.
    pub linear: Linear,
    /// Linear terms in nodes.
    pub links: Vec<Term>,
    pub batches: Vec<Batch>,
    pub objective: u32,
    pub rows: Vec<Row>,
    pub derivatives: Derivatives,
}

impl Program {
    #[inline]
    pub fn level(&self, operand: Operand) -> u32 {
        operand.node().map_or(0, |node| self.levels[node as usize])
    }

    pub fn deepest_level(&self) -> u32 {
        self.levels.iter().copied().max().unwrap_or(0)
    }

    /// Whether it differs from another only in its numbers, so that their patterns are the same.
    pub fn has_structure_of(&self, other: &Self) -> bool {
        let ends = |link: &Term| (link.owner, link.operand);
        let is_like = |(own, other): (&Batch, &Batch)| {
            let has_formula = own.formula.is(&other.formula) || own.formula == other.formula;
            has_formula
                && own.stage == other.stage
                && own.owners == other.owners
                && own.operands == other.operands
        };
        self.lower.len() == other.lower.len()
            && self.objective == other.objective
            && self.levels == other.levels
            && self.linear.runs == other.linear.runs
            && self.links.iter().map(ends).eq(other.links.iter().map(ends))
            && self
                .rows
                .iter()
                .map(|row| row.node)
                .eq(other.rows.iter().map(|row| row.node))
            && self.batches.len() == other.batches.len()
            && self.batches.iter().zip(&other.batches).all(is_like)
    }

    /// Whether the objective is more than a constant.
    pub fn has_objective(&self) -> bool {
        let of_terms = self.linear.runs.iter().map(|run| run.owner);
        let of_links = self.links.iter().map(|link| link.owner);
        let of_elements = self
            .batches
            .iter()
            .flat_map(|batch| batch.owners.iter().copied());
        of_terms
            .chain(of_links)
            .chain(of_elements)
            .any(|owner| owner == self.objective)
    }

    /// How many linear terms and elements it has.
    pub fn terms(&self) -> usize {
        self.linear.len() + self.batches.iter().map(Batch::len).sum::<usize>()
    }

    #[inline]
    pub fn new_node(&mut self) -> u32 {
        self.constants.push(0.0);
        self.levels.push(1);
        self.levels.len() as u32 - 1
    }

    pub fn new_variable(&mut self, lower: f64, upper: f64) -> Operand {
        self.lower.push(lower);
        self.upper.push(upper);
        Operand::of_variable(self.lower.len() - 1)
    }

    #[inline]
    pub fn add_term(&mut self, owner: u32, operand: Operand, coefficient: f64) {
        let term = Term {
            owner,
            operand,
            coefficient,
        };
        if operand.node().is_some() {
            self.lift_above(owner, self.level(operand));
            self.links.push(term);
        } else {
            self.linear.push(owner, operand.column(0), coefficient);
        }
    }

    #[inline]
    pub fn lift_above(&mut self, node: u32, level: u32) {
        let own = &mut self.levels[node as usize];
        *own = (*own).max(level + 1);
    }

    /// Every reading of a node as (reader, node read), innermost first.
    pub fn readings(&self) -> Vec<(u32, u32)> {
        let mut readings = Vec::new();
        let mut note = |(reader, operand): (u32, Operand)| {
            readings.extend(operand.node().map(|node| (reader, node)));
        };
        for link in &self.links {
            note((link.owner, link.operand));
        }
        for batch in self.batches.iter().filter(|batch| batch.stage > 0) {
            // Nested iterators are several times faster driven from inside.
            batch.dependencies().for_each(&mut note);
        }
        readings.sort_by_key(|&(_, node)| self.levels[node as usize]);
        readings
    }

    /// The nodes that others read, lowest level first.
    pub fn inner_nodes(&self) -> Vec<u32> {
        let mut seen = vec![false; self.levels.len()];
        self.readings()
            .into_iter()
            .map(|(_, node)| node)
            .filter(|&node| !std::mem::replace(&mut seen[node as usize], true))
            .collect()
    }

    pub fn nonlinear_nodes(&self) -> Vec<bool> {
        let mut nonlinear = vec![false; self.levels.len()];
        for &owner in self.batches.iter().flat_map(|batch| &batch.owners) {
            nonlinear[owner as usize] = true;
        }
        for link in self.links.iter() {
            nonlinear[link.owner as usize] |= link
                .operand
                .node()
                .is_some_and(|node| nonlinear[node as usize]);
        }
        nonlinear
    }

    /// Drops what no row or objective reads, merges each node that is read just once, and linearly,
    /// into its reader, and sorts the rest by stage.
    pub fn tidy(&mut self) {
        let mut live = vec![false; self.levels.len()];
        for root in self.rows.iter().map(|row| row.node).chain([self.objective]) {
            live[root as usize] = true;
        }
        let mut readers = vec![0_u32; live.len()];
        for (reader, node) in self.readings().into_iter().rev() {
            live[node as usize] |= live[reader as usize];
            readers[node as usize] += u32::from(live[reader as usize]);
        }
        if live.contains(&false) {
            self.linear.retain(|owner| live[owner as usize]);
            self.links.retain(|link| live[link.owner as usize]);
            for batch in self.batches.iter_mut() {
                batch.retain(|batch, element| {
                    batch
                        .shares_of(element)
                        .any(|(owner, _)| live[owner as usize])
                });
            }
        }
        self.batches.retain(|batch| batch.len() > 0);
        self.batches.sort_by_key(|batch| batch.stage);
        if !self.links.is_empty() {
            self.merge_lone_nodes(&readers);
        }
    }

    fn merge_lone_nodes(&mut self, readers: &[u32]) {
        let mut links = std::mem::take(&mut self.links);
        links.sort_by_key(|link| self.level(link.operand));
        let mut home: Vec<(u32, f64)> = (0..self.levels.len() as u32)
            .map(|node| (node, 1.0))
            .collect();
        for link in links.into_iter().rev() {
            let (owner, factor) = home[link.owner as usize];
            let coefficient = factor * link.coefficient;
            match link
                .operand
                .node()
                .filter(|&node| readers[node as usize] == 1)
            {
                Some(node) => {
                    home[node as usize] = (owner, coefficient);
                    self.constants[owner as usize] +=
                        coefficient * std::mem::take(&mut self.constants[node as usize]);
                }
                None => self.links.push(Term {
                    owner,
                    coefficient,
                    ..link
                }),
            }
        }
        self.links.reverse();
        self.linear.rehome(&home);
        let elements = self
            .batches
            .iter_mut()
            .flat_map(|batch| batch.owners.iter_mut().zip(&mut batch.coefficients));
        for (owner, coefficient) in elements {
            let (new_owner, factor) = home[*owner as usize];
            *owner = new_owner;
            *coefficient *= factor;
        }
    }
}
