//! A model's formulas, read from the macro's postfix text and split once into constants, linear
//! terms and elements.

use super::nodes::Formula;
use super::splitter::Splitter;
use crate::formula::{Binary, Id, Kernel, Node};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};

/// A model forgets its recorded functions once they have this many steps in all, so that a program
/// whose data keep changing them does not grow without end.
const MOST_REMEMBERED_STEPS: usize = 200_000;

/// The formulas of one `model!`, each with the names of its data.
pub struct Formulas {
    texts: &'static [(&'static str, &'static [&'static str])],
    templates: OnceLock<Vec<Template>>,
    library: Mutex<Option<Library>>,
}

/// What a user's function did, or an expression from a file: a formula with any number of results.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Recorded {
    pub formula: Vec<Node>,
    pub results: Vec<Id>,
}

/// The templates of recorded formulas.
#[derive(Default)]
pub(crate) struct Library {
    kernels: Kernels,
    templates: FxHashMap<Recorded, Arc<Template>>,
    steps: usize,
}

impl Library {
    pub fn template_for(&mut self, recorded: &Recorded) -> Arc<Template> {
        self.remembered(recorded, |kernels| {
            Splitter::of_recorded(recorded, kernels).template(&[])
        })
    }

    /// For a formula with one result, split as the macro's are. One library holds only one kind.
    #[cfg(feature = "ampl")]
    pub fn template_for_term(&mut self, term: &Recorded) -> Arc<Template> {
        self.remembered(term, |kernels| {
            Splitter::of_term(term, kernels).template(&[])
        })
    }

    fn remembered(
        &mut self,
        recorded: &Recorded,
        split: impl FnOnce(&mut Kernels) -> Template,
    ) -> Arc<Template> {
        if let Some(known) = self.templates.get(recorded) {
            return known.clone();
        }
        let template = Arc::new(split(&mut self.kernels));
        self.templates.insert(recorded.clone(), template.clone());
        self.steps += recorded.formula.len();
        if self.steps > MOST_REMEMBERED_STEPS {
            *self = Self::default();
        }
        template
    }
}

/// How to add one formula to a node.
pub(crate) struct Template {
    pub data_names: &'static [&'static str],
    /// The arithmetic on data, whose results are the registers that [`Number`] refers to.
    pub arithmetic: Vec<Node>,
    /// Inner nodes first. A formula from the macro is its last part.
    pub parts: Vec<Part>,
    /// If it is no more than a multiple of one operand: that operand's slot, and the factor.
    pub lone_term: Option<(usize, Number)>,
    /// The part that holds each result.
    pub results: Vec<u32>,
    /// One element that gives several parts their values, and those parts.
    pub joint: Option<(Element, Vec<u32>)>,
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
    pub formula: Formula,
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
            templates: OnceLock::new(),
            library: Mutex::new(None),
        }
    }

    pub(crate) fn templates(&self) -> &[Template] {
        self.templates.get_or_init(|| {
            let mut kernels = Kernels::default();
            let split = |&(text, names)| Splitter::of_text(text, &mut kernels).template(names);
            self.texts.iter().map(split).collect()
        })
    }

    pub(crate) fn template_for(&self, recorded: &Recorded) -> Arc<Template> {
        let mut library = self.library.lock().unwrap_or_else(PoisonError::into_inner);
        library.get_or_insert_default().template_for(recorded)
    }
}

/// The product, maximum or minimum of two operands.
pub(super) fn fold_kernel(op: Binary) -> &'static Formula {
    static KERNELS: LazyLock<[Formula; 3]> = LazyLock::new(|| {
        [Binary::Mul, Binary::Max, Binary::Min].map(|op| {
            let formula = vec![Node::Operand(0), Node::Operand(1), Node::Binary(op, 0, 1)];
            Formula::Kernel(Arc::new(Kernel::new(formula)))
        })
    });
    match op {
        Binary::Max => &KERNELS[1],
        Binary::Min => &KERNELS[2],
        _ => &KERNELS[0],
    }
}

/// Equal kernels exist once, and so share their tapes.
#[derive(Default)]
pub(super) struct Kernels(FxHashSet<Formula>);

impl Kernels {
    pub fn intern(&mut self, kernel: Kernel) -> Formula {
        let formula = Formula::Kernel(Arc::new(kernel));
        self.0.get(&formula).cloned().unwrap_or_else(|| {
            self.0.insert(formula.clone());
            formula
        })
    }
}
