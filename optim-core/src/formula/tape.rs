//! Straight-line code over registers that each hold one number for several elements.

use super::graph::{Graph, Id, Node};
use super::operators::{Binary, Unary, select, times};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug)]
enum Code {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Sqrt,
    Times,
    /// `c + a·b`
    AddTimes,
    /// `c − a·b`
    SubTimes,
    /// The sine, and the cosine into register `c`.
    SinCos,
    Exp,
    Select,
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    code: Code,
    to: u32,
    from: [u32; 3],
}

#[derive(Default)]
pub(crate) struct Tape {
    /// Inputs, each with its register.
    pub operands: Vec<(u32, u32)>,
    pub data: Vec<(u32, u32)>,
    pub numbers: Vec<(f64, u32)>,
    /// The distinct results, each a register and a sign, and which of them each output is.
    pub results: Vec<(u32, f64)>,
    pub outputs: Vec<u32>,
    pub registers: usize,
    instructions: Vec<Instruction>,
}

impl Tape {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        let unsigned = |&id: &Id| {
            if let Node::Unary(Unary::Neg, inner) = graph.node(id) {
                (inner, -1.0)
            } else {
                (id, 1.0)
            }
        };
        let (outputs, signs): (Vec<Id>, Vec<f64>) = outputs.iter().map(unsigned).unzip();
        let order = graph.reachable(&outputs, |_| false);
        // A register is free again after its last use.
        let mut uses = vec![0_u32; graph.len()];
        for id in order
            .iter()
            .flat_map(|&id| graph.node(id).children())
            .chain(outputs.iter().copied())
        {
            uses[id as usize] += 1;
        }
        let mut tape = Self::default();
        let mut register_of = vec![0; graph.len()];
        for &id in &order {
            let register = tape.registers as u32;
            match graph.node(id) {
                Node::Operand(slot) => tape.operands.push((slot, register)),
                Node::Datum(slot) => tape.data.push((slot, register)),
                Node::Number(bits) => tape.numbers.push((f64::from_bits(bits), register)),
                _ => continue,
            }
            // Inputs keep their registers: the tape may run twice on them.
            uses[id as usize] = u32::MAX;
            register_of[id as usize] = register;
            tape.registers += 1;
        }
        let mut free = Vec::new();
        for (code, results, arguments) in select_instructions(graph, &order, &uses) {
            let mut from = [0; 3];
            for (place, &argument) in from.iter_mut().zip(&arguments) {
                *place = register_of[argument as usize];
                uses[argument as usize] -= 1;
                if uses[argument as usize] == 0 {
                    free.push(*place);
                }
            }
            for &result in &results {
                register_of[result as usize] = free.pop().unwrap_or_else(|| {
                    tape.registers += 1;
                    tape.registers as u32 - 1
                });
            }
            if let [_, second] = results[..] {
                from[2] = register_of[second as usize];
            }
            tape.instructions.push(Instruction {
                code,
                to: register_of[results[0] as usize],
                from,
            });
        }
        // Outputs that are one number share a result.
        let mut known = FxHashMap::default();
        for (&id, sign) in outputs.iter().zip(signs) {
            let result = *known
                .entry((id, sign < 0.0))
                .or_insert(tape.results.len() as u32);
            if result as usize == tape.results.len() {
                tape.results.push((register_of[id as usize], sign));
            }
            tape.outputs.push(result);
        }
        tape
    }

    /// Runs on the first `live` lanes. With `CAREFUL`, zero times infinity is zero in derivatives,
    /// at some cost.
    #[inline(always)]
    pub fn run<const LANES: usize, const CAREFUL: bool>(
        &self,
        registers: &mut [[f64; LANES]],
        live: usize,
    ) {
        let product = |a: f64, b: f64| if CAREFUL { times(a, b) } else { a * b };
        for &Instruction { code, to, from } in &self.instructions {
            let [a, b, c] = from.map(|register| register as usize);
            let to = to as usize;
            macro_rules! all_lanes {
                (|$($input:ident),*| $value:expr) => {{
                    $(let $input = &registers[$input];)*
                    let mut result = [0.0; LANES];
                    for lane in 0..LANES {
                        $(let $input = $input[lane];)*
                        result[lane] = $value;
                    }
                    registers[to] = result;
                }};
            }
            macro_rules! live_lanes {
                (|$($input:ident),*| $value:expr) => {
                    for lane in 0..live.min(LANES) {
                        $(let $input = registers[$input][lane];)*
                        registers[to][lane] = $value;
                    }
                };
            }
            match code {
                Code::Add => all_lanes!(|a, b| a + b),
                Code::Sub => all_lanes!(|a, b| a - b),
                Code::Mul => all_lanes!(|a, b| a * b),
                Code::Div => all_lanes!(|a, b| a / b),
                Code::Neg => all_lanes!(|a| -a),
                Code::Sqrt => all_lanes!(|a| a.sqrt()),
                Code::Times => all_lanes!(|a, b| product(a, b)),
                Code::AddTimes => all_lanes!(|a, b, c| c + product(a, b)),
                Code::SubTimes => all_lanes!(|a, b, c| c - product(a, b)),
                Code::Select => all_lanes!(|a, b, c| select(a, b, c)),
                Code::Exp => live_lanes!(|a| a.exp()),
                Code::Unary(op) => live_lanes!(|a| op.apply(a)),
                Code::Binary(op) => live_lanes!(|a, b| op.apply(a, b)),
                Code::SinCos => {
                    for (lane, angle) in registers[a].into_iter().enumerate().take(live) {
                        (registers[to][lane], registers[c][lane]) = angle.sin_cos();
                    }
                }
            }
        }
    }
}

/// One instruction per node, less the products that join an addition and the cosines that join a
/// sine. Each comes with its results and its arguments.
fn select_instructions(graph: &Graph, order: &[Id], uses: &[u32]) -> Vec<(Code, Vec<Id>, Vec<Id>)> {
    let lone_product = |id: Id| match graph.node(id) {
        Node::Binary(Binary::Times, a, b) if uses[id as usize] == 1 => Some((a, b)),
        _ => None,
    };
    let position: FxHashMap<Node, Id> = order.iter().map(|&id| (graph.node(id), id)).collect();
    let mut absorbed = vec![false; graph.len()];
    let mut selected = Vec::new();
    for &id in order {
        let node = graph.node(id);
        let mut fuse = |code: Code, product: Id, addend: Id| {
            let (a, b) = lone_product(product)?;
            absorbed[product as usize] = true;
            Some((code, vec![id], vec![a, b, addend]))
        };
        let fused = match node {
            Node::Binary(Binary::Add, a, b) => {
                fuse(Code::AddTimes, b, a).or_else(|| fuse(Code::AddTimes, a, b))
            }
            Node::Binary(Binary::Sub, a, b) => fuse(Code::SubTimes, b, a),
            Node::Unary(Unary::Sin | Unary::Cos, angle) => {
                let both = [Unary::Sin, Unary::Cos]
                    .map(|op| position.get(&Node::Unary(op, angle)).copied());
                match both {
                    _ if absorbed[id as usize] => continue,
                    [Some(sine), Some(cosine)] => {
                        absorbed[(sine + cosine - id) as usize] = true;
                        Some((Code::SinCos, vec![sine, cosine], vec![angle, angle]))
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let code = match node {
            Node::Number(_) | Node::Operand(_) | Node::Datum(_) => continue,
            Node::Unary(Unary::Neg, _) => Code::Neg,
            Node::Unary(Unary::Sqrt, _) => Code::Sqrt,
            Node::Unary(Unary::Exp, _) => Code::Exp,
            Node::Unary(op, _) => Code::Unary(op),
            Node::Binary(Binary::Add, ..) => Code::Add,
            Node::Binary(Binary::Sub, ..) => Code::Sub,
            Node::Binary(Binary::Mul, ..) => Code::Mul,
            Node::Binary(Binary::Div, ..) => Code::Div,
            Node::Binary(Binary::Times, ..) => Code::Times,
            Node::Binary(op, ..) => Code::Binary(op),
            Node::Select(..) => Code::Select,
        };
        selected.push(fused.unwrap_or_else(|| (code, vec![id], node.children().collect())));
    }
    selected.retain(|(code, results, _)| {
        !(matches!(code, Code::Times) && absorbed[results[0] as usize])
    });
    selected
}
