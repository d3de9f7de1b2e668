//! An objective that is a sum of squares, or of Huber's losses, as the list of its residuals.

use crate::Error;
use crate::formula::{Loss, Losses, Residual};
use crate::program::{Batch, Formula, Operand, Program, Row};
use std::cell::OnceCell;

/// The objective is a constant plus Σ 2ρ(uᵢ), where ρ is Huber's loss, or else the root of such a sum.
pub(crate) struct Fit<'p> {
    original: &'p Program,
    constant: f64,
    /// Outermost first.
    batches: Vec<Terms<'p>>,
    has_huber: bool,
    has_higher_powers: bool,
    is_root: bool,
}

/// What one batch adds.
struct Terms<'p> {
    batch: &'p Batch,
    losses: Losses,
    /// By element and term: the factor that makes its residual u, and the width of its loss.
    scales: Vec<(f64, f64)>,
}

/// How much each node counts in the objective: by its value, and by its square.
struct Weights {
    linear: Vec<f64>,
    squared: Vec<f64>,
    /// Whether a node is one square root and nothing else, as a norm is.
    is_root: Vec<bool>,
    /// Made on first use: the operand that a node is a multiple of, and the factor.
    multiples: OnceCell<Vec<Option<(Operand, f64)>>>,
}

impl<'p> Fit<'p> {
    /// `None` if the objective is of another form, or has a negative weight.
    pub fn of(original: &'p Program) -> Option<Self> {
        if original
            .linear
            .iter()
            .any(|term| term.owner == original.objective && term.coefficient != 0.0)
        {
            return None;
        }
        let nodes = original.levels.len();
        let mut weights = Weights {
            linear: vec![0.0; nodes],
            squared: vec![0.0; nodes],
            is_root: lone_roots(original),
            multiples: OnceCell::new(),
        };
        let mut fit = Self {
            original,
            constant: 0.0,
            batches: Vec::new(),
            has_huber: false,
            has_higher_powers: false,
            is_root: false,
        };
        weights.linear[original.objective as usize] = 1.0;
        let mut links = original.links.iter().rev().peekable();
        let mut batches = original.batches.iter().rev().peekable();
        for stage in (0..=original.deepest_level()).rev() {
            while let Some(link) = links.next_if(|link| original.level(link.operand) == stage) {
                weights.linear[link.operand.node()? as usize] +=
                    weights.linear[link.owner as usize] * link.coefficient;
            }
            while let Some(batch) = batches.next_if(|batch| batch.stage == stage) {
                fit.add(batch, &mut weights)?;
            }
        }
        let counts = |owner: u32, value: f64| weights.linear[owner as usize] * value != 0.0;
        fit.constant += crate::linalg::vector::dot(&weights.linear, &original.constants);
        let has_linear_terms = original
            .linear
            .iter()
            .any(|term| counts(term.owner, term.coefficient));
        (!has_linear_terms).then_some(fit)
    }

    fn add(&mut self, batch: &'p Batch, weights: &mut Weights) -> Option<()> {
        let counts = |weights: &Weights, place: usize| {
            let owner = batch.owners[place] as usize;
            batch.coefficients[place] != 0.0
                && (weights.linear[owner] != 0.0 || weights.squared[owner] != 0.0)
        };
        let Some(first) = (0..batch.owners.len()).find(|&place| counts(weights, place)) else {
            return Some(());
        };
        let losses = Losses::of(batch.kernel()?, batch.data_of(first / batch.outputs()))?;
        self.has_higher_powers |= losses.has_higher_powers;
        let mut scales = vec![(0.0, f64::INFINITY); batch.len() * losses.terms.len()];
        let mut values = Vec::new();
        for (element, scales) in scales.chunks_mut(losses.terms.len()).enumerate() {
            if !counts(weights, element) {
                continue;
            }
            let factor =
                batch.coefficients[element] * losses.weigh(batch.data_of(element), &mut values)?;
            let of_sum =
                self.weight_of_sum(batch.owners[element], factor, losses.power, weights)?;
            let node = |slot: u32| {
                batch.operands_of(element)[slot as usize]
                    .node()
                    .map(|node| node as usize)
            };
            for (&(weight, loss), scale) in losses.terms.iter().zip(scales) {
                let mut weight = of_sum * values[weight as usize];
                if let Loss::Product(slots) = loss {
                    weight *= self.ratio(
                        slots.map(|slot| batch.operands_of(element)[slot as usize]),
                        weights,
                    )?;
                }
                let root = match loss {
                    Loss::Square(Residual::Operand(slot)) => {
                        node(slot).filter(|&node| weights.is_root[node])
                    }
                    _ => None,
                };
                match (loss, root) {
                    (Loss::Constant, _) => self.constant += weight,
                    (Loss::Operand(slot), _) => weights.linear[node(slot)?] += weight,
                    _ if weight < 0.0 || !weight.is_finite() => return None,
                    (_, Some(root)) => weights.squared[root] += weight,
                    (Loss::Square(_) | Loss::Product(_), _) => scale.0 = weight.sqrt(),
                    (Loss::Huber(_, width), _) => {
                        self.has_huber = true;
                        let factor = (0.5 * weight).sqrt();
                        *scale = (factor, factor * values[width as usize]);
                    }
                }
            }
        }
        self.batches.push(Terms {
            batch,
            losses,
            scales,
        });
        Some(())
    }

    /// The second operand over the first, if that is a number.
    fn ratio(&self, operands: [Operand; 2], weights: &Weights) -> Option<f64> {
        let [first, second] = operands.map(|mut operand| {
            let mut product = 1.0;
            let multiple = |node: u32| {
                weights.multiples.get_or_init(|| multiples(self.original))[node as usize]
            };
            while let Some((inner, factor)) = operand.node().and_then(multiple) {
                (operand, product) = (inner, product * factor);
            }
            (operand, product)
        });
        (first.0 == second.0).then(|| {
            if first.1 == 0.0 {
                0.0
            } else {
                second.1 / first.1
            }
        })
    }

    /// The weight of S, where `factor · S^power` is a term of the node `owner`.
    fn weight_of_sum(
        &mut self,
        owner: u32,
        factor: f64,
        power: f64,
        weights: &Weights,
    ) -> Option<f64> {
        let own = owner as usize;
        let [linear, squared] = [weights.linear[own], weights.squared[own]];
        if power == 1.0 {
            (squared == 0.0).then_some(linear * factor)
        } else if linear == 0.0 {
            Some(squared * factor * factor)
        } else {
            self.is_root = owner == self.original.objective && weights.is_root[own] && factor > 0.0;
            self.is_root.then_some(factor * factor)
        }
    }

    /// Whether the objective is the constant plus the squares of the residuals.
    pub fn is_sum_of_squares(&self) -> bool {
        !(self.has_huber || self.is_root)
    }

    /// Whether it has residuals, and they are the ones that a statistician would mean. Those of Σ r⁴ are not.
    pub fn is_regression(&self) -> bool {
        let has_residuals = self
            .batches
            .iter()
            .flat_map(|terms| &terms.scales)
            .any(|scale| scale.0 != 0.0);
        has_residuals && !self.has_higher_powers
    }

    /// The program whose rows are the residuals u, and whose objective is the constant. Also each row's
    /// width, and the serial number of its element.
    pub fn program(&self) -> (Program, Vec<(f64, u32)>) {
        let mut program = Program {
            rows: Vec::new(),
            ..self.original.clone()
        };
        program.objective = program.new_node();
        program.constants[program.objective as usize] = self.constant;
        let mut facts = Vec::new();
        for terms in self.batches.iter().rev() {
            terms.add_rows(&mut program, &mut facts);
        }
        program.tidy();
        (program, facts)
    }
}

impl Terms<'_> {
    fn add_rows(&self, program: &mut Program, facts: &mut Vec<(f64, u32)>) {
        let Self {
            batch,
            losses,
            scales,
        } = self;
        let mut roots = losses.residuals.as_ref().map(|own| {
            (
                own,
                Batch::new(Formula::Kernel(own.kernel.clone()), batch.stage),
            )
        });
        for (element, scales) in scales.chunks(losses.terms.len()).enumerate() {
            if scales.iter().all(|scale| scale.0 == 0.0) {
                continue;
            }
            let operands = batch.operands_of(element);
            for (&(_, loss), &(factor, width)) in losses.terms.iter().zip(scales) {
                let residual = match loss {
                    Loss::Square(residual) | Loss::Huber(residual, _) => residual,
                    Loss::Product([first, _]) => Residual::Operand(first),
                    Loss::Constant | Loss::Operand(_) => continue,
                };
                let node = program.new_node();
                if factor != 0.0 {
                    program.rows.push(Row {
                        node,
                        lower: 0.0,
                        upper: 0.0,
                    });
                    facts.push((width, batch.serials[element]));
                }
                if let Residual::Operand(slot) = residual {
                    program.add_term(node, operands[slot as usize], factor);
                } else if let Some((_, roots)) = &mut roots {
                    program.lift_above(node, batch.stage);
                    roots.owners.push(node);
                    roots.coefficients.push(factor);
                }
            }
            if let Some((own, roots)) = &mut roots {
                roots.serials.push(batch.serials[element]);
                roots
                    .operands
                    .extend(own.operands.iter().map(|&slot| operands[slot as usize]));
                roots.data.extend(
                    own.data
                        .iter()
                        .map(|&slot| batch.data_of(element)[slot as usize]),
                );
            }
        }
        program.batches.extend(roots.map(|(_, roots)| roots));
    }
}

/// By node: whether it is one square root.
fn lone_roots(program: &Program) -> Vec<bool> {
    let mut is_root = vec![false; program.levels.len()];
    for batch in program.batches.iter().filter(|batch| batch.len() > 0) {
        let kernel = batch.kernel().filter(|kernel| kernel.may_be_root());
        if kernel
            .and_then(|kernel| Losses::of(kernel, batch.data_of(0)))
            .is_some_and(|losses| losses.power != 1.0)
        {
            batch
                .owners
                .iter()
                .for_each(|&owner| is_root[owner as usize] = true);
        }
    }
    if is_root.contains(&true) {
        for (is_root, is_lone) in is_root.iter_mut().zip(lone_nodes(program)) {
            *is_root &= is_lone;
        }
    }
    is_root
}

/// By node: the operand that it is a multiple of, and the factor.
fn multiples(program: &Program) -> Vec<Option<(Operand, f64)>> {
    let is_lone = lone_nodes(program);
    let mut all = vec![None; is_lone.len()];
    for term in program.linear.iter().chain(program.links.iter().copied()) {
        all[term.owner as usize] =
            is_lone[term.owner as usize].then_some((term.operand, term.coefficient));
    }
    all
}

/// By node: whether it has one term, and no constant unless it is the objective.
fn lone_nodes(program: &Program) -> Vec<bool> {
    let of_terms = program
        .linear
        .iter()
        .chain(program.links.iter().copied())
        .map(|term| term.owner);
    let of_elements = program
        .batches
        .iter()
        .flat_map(|batch| batch.owners.iter().copied());
    let mut counts: Vec<usize> = program
        .constants
        .iter()
        .map(|&constant| usize::from(constant != 0.0))
        .collect();
    counts[program.objective as usize] = 0;
    for owner in of_terms.chain(of_elements) {
        counts[owner as usize] += 1;
    }
    counts.into_iter().map(|count| count == 1).collect()
}

/// The program of a sum of squares' residuals.
pub(crate) fn residuals(original: &Program) -> Result<Program, Error> {
    match Fit::of(original).filter(Fit::is_sum_of_squares) {
        Some(fit) => Ok(fit.program().0),
        None => Err(Error::invalid(
            "the objective is not a sum of squares with these data: one of its weights is negative",
        )
        .leaving_out("needs a sum of squares with no negative weight")),
    }
}
