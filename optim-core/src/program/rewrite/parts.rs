//! The parts of a program that share no variable, each as a program of its own.

use crate::problem::Members;
use crate::program::{Batch, Operand, Program};

/// Disjoint sets of the variables and then the nodes.
struct UnionFind(Vec<usize>);

impl UnionFind {
    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, a: usize, b: usize) {
        let root = self.root(a);
        self.0[root] = self.root(b);
    }
}

/// The connected components. Small ones are put together, up to `most` variables and rows.
pub(crate) fn independent_parts(program: &Program, most: usize) -> Vec<Members> {
    let n = program.lower.len();
    let count = n + program.levels.len();
    let mut sets = UnionFind((0..count).collect());
    // The objective is a sum, which ties nothing together.
    let join_owner = |sets: &mut UnionFind, owner: u32, operand: Operand| {
        if owner != program.objective {
            sets.join(n + owner as usize, operand.column(n));
        }
    };
    for term in program.linear.iter().chain(program.links.iter().copied()) {
        join_owner(&mut sets, term.owner, term.operand);
    }
    for batch in &program.batches {
        for (owner, operand) in batch.dependencies() {
            join_owner(&mut sets, owner, operand);
        }
        for pair in (0..batch.len()).flat_map(|element| batch.operands_of(element).windows(2)) {
            sets.join(pair[0].column(n), pair[1].column(n));
        }
    }

    let mut components: Vec<Members> = (0..count).map(|_| Members::default()).collect();
    for variable in 0..n {
        components[sets.root(variable)].variables.push(variable);
    }
    for (position, row) in program.rows.iter().enumerate() {
        components[sets.root(n + row.node as usize)]
            .rows
            .push(position);
    }
    components.retain(|component| !component.variables.is_empty());
    components.sort_by_key(Members::len);
    let mut parts: Vec<Members> = Vec::new();
    for component in components {
        match parts.last_mut() {
            Some(part) if part.len() + component.len() <= most => {
                part.variables.extend(component.variables);
                part.rows.extend(component.rows);
            }
            _ => parts.push(component),
        }
    }
    parts
}

/// The program in an independent part's variables, with its rows and its terms of the objective.
pub(crate) fn part_of(whole: &Program, members: &Members) -> Program {
    let n = whole.lower.len();
    // By variable and then by node: what stands for it, if it depends on the part.
    let mut own: Vec<Option<Operand>> = vec![None; n + whole.levels.len()];
    for (position, &variable) in members.variables.iter().enumerate() {
        own[variable] = Some(Operand::of_variable(position));
    }
    let terms = || whole.linear.iter().chain(whole.links.iter().copied());
    let mut dependencies: Vec<(u32, Operand)> =
        terms().map(|term| (term.owner, term.operand)).collect();
    dependencies.extend(whole.batches.iter().flat_map(Batch::dependencies));
    dependencies.sort_by_key(|&(_, operand)| whole.level(operand));
    for (owner, operand) in dependencies {
        if own[operand.column(n)].is_some() {
            own[n + owner as usize] = Some(Operand::of_node(owner));
        }
    }

    let chosen = |all: &[f64]| members.variables.iter().map(|&j| all[j]).collect();
    let mut part = Program {
        lower: chosen(&whole.lower),
        upper: chosen(&whole.upper),
        constants: whole.constants.clone(),
        levels: whole.levels.clone(),
        batches: whole.batches.clone(),
        objective: whole.objective,
        derivatives: whole.derivatives,
        rows: members.rows.iter().map(|&row| whole.rows[row]).collect(),
        ..Program::default()
    };
    part.constants[part.objective as usize] = 0.0;
    let is_own = |operand: &Operand| own[operand.column(n)].is_some();
    // A node that is constant depends on no part, and stays for whichever reads it.
    let is_kept = |owner: u32, operands: &[Operand]| {
        operands.iter().any(is_own)
            || (owner != whole.objective && operands.iter().all(|operand| operand.node().is_some()))
    };
    for term in terms().filter(|term| is_kept(term.owner, &[term.operand])) {
        let operand = own[term.operand.column(n)].unwrap_or(term.operand);
        part.add_term(term.owner, operand, term.coefficient);
    }
    for batch in &mut part.batches {
        batch.retain(|batch, element| {
            is_kept(
                batch.owners[element * batch.outputs()],
                batch.operands_of(element),
            )
        });
        for operand in &mut batch.operands {
            *operand = own[operand.column(n)].unwrap_or(*operand);
        }
    }
    part.tidy();
    part
}
