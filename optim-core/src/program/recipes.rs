//! A model's formulas, read from the macro's postfix text and split once into constants, linear
//! terms and elements.

use super::splitter::Splitter;
use crate::formula::{Binary, Kernel, Node};
use std::collections::HashMap;
use std::sync::OnceLock;

/// The kernels that every model has, for products, maxima and minima over generators.
pub(crate) const FOLD_KERNELS: [Binary; 3] = [Binary::Mul, Binary::Max, Binary::Min];

/// The formulas of one `model!`, each with the names of its data.
pub struct Formulas {
    texts: &'static [(&'static str, &'static [&'static str])],
    compiled: OnceLock<Compiled>,
}

pub(crate) struct Compiled {
    pub kernels: Vec<Kernel>,
    pub recipes: Vec<Recipe>,
}

/// How to add one formula to a node.
pub(crate) struct Recipe {
    pub data_names: &'static [&'static str],
    /// The arithmetic on data, whose results are the registers that [`Number`] refers to.
    pub arithmetic: Vec<Node>,
    /// Inner nodes first; the last part is the formula itself.
    pub parts: Vec<Part>,
}

#[derive(Clone, Copy)]
pub(crate) enum Number {
    Constant(f64),
    Register(u32),
}

#[derive(Clone, Copy)]
pub(crate) enum Source {
    Operand(u32),
    Part(u32),
}

pub(crate) struct Part {
    pub constant: Number,
    pub linear: Vec<(Source, Number)>,
    pub elements: Vec<Element>,
}

pub(crate) struct Element {
    pub kernel: usize,
    pub coefficient: Number,
    pub operands: Vec<Source>,
    pub data: Vec<Number>,
}

impl Formulas {
    /// Words are `#number`, `@operand`, `$datum` and the operators' names.
    #[must_use]
    pub const fn new(texts: &'static [(&'static str, &'static [&'static str])]) -> Self {
        Self {
            texts,
            compiled: OnceLock::new(),
        }
    }

    pub(crate) fn compiled(&self) -> &Compiled {
        self.compiled.get_or_init(|| {
            let mut kernels = Kernels::default();
            for op in FOLD_KERNELS {
                kernels.intern(vec![
                    Node::Operand(0),
                    Node::Operand(1),
                    Node::Binary(op, 0, 1),
                ]);
            }
            let recipes = self
                .texts
                .iter()
                .map(|&(text, names)| Splitter::new(text, &mut kernels).recipe(names))
                .collect();
            Compiled {
                kernels: kernels.all,
                recipes,
            }
        })
    }
}

#[derive(Default)]
pub(super) struct Kernels {
    all: Vec<Kernel>,
    known: HashMap<Vec<Node>, usize>,
}

impl Kernels {
    pub fn intern(&mut self, formula: Vec<Node>) -> usize {
        *self.known.entry(formula).or_insert_with_key(|formula| {
            self.all.push(Kernel::new(formula.clone()));
            self.all.len() - 1
        })
    }
}
