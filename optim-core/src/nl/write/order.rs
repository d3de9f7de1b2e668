//! The numbers that variables and defined variables get, in the order that the format requires.

use super::graph::{Graph, Id, Item};
use crate::Error;
use crate::limits::{MAX_ENTRIES, too_many_entries};
use rustc_hash::FxHashMap;

/// A shared expression with more items than this is defined once, and so is one that lies this
/// deep, as other readers recurse.
const LONGEST_REPEATED: usize = 8;
const DEEPEST: usize = 200;

/// Where an item is used in a nonlinear part. The format wants them in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Both,
    Rows,
    Objective,
    Neither,
}

impl Use {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Neither, only) | (only, Self::Neither) => only,
            _ if self == other => self,
            _ => Self::Both,
        }
    }
}

/// What values a variable takes. Within each use, the format wants them in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Real,
    Binary,
    Integer,
}

pub(super) struct Order {
    pub uses: Vec<Use>,
    /// The items that are variables, and those that are defined variables, as the file has them.
    pub variables: Vec<Id>,
    pub defined: Vec<Id>,
    /// By item: its number in the file, if it is either.
    pub numbers: Vec<Option<usize>>,
    /// For each defined variable, the variables that it depends on.
    supports: FxHashMap<Id, Vec<Id>>,
    entries: usize,
}

impl Order {
    pub fn new(
        graph: &Graph,
        variables: usize,
        kind: impl Fn(Id) -> Kind,
        roots: impl Iterator<Item = (Id, Use)>,
    ) -> Result<Self, Error> {
        let count = graph.items.len();
        let mut uses = vec![Use::Neither; count];
        let mut readers = vec![0_usize; count];
        for (root, place) in roots {
            uses[root] = uses[root].and(place);
            readers[root] += 1;
        }
        for id in (variables..count).rev() {
            let own = uses[id];
            for argument in inputs(graph, id).filter(|_| own != Use::Neither) {
                uses[argument] = uses[argument].and(own);
                readers[argument] += 1;
            }
        }

        let mut defined = Vec::new();
        let mut sizes = vec![(1, 1); count];
        for id in (variables..count).filter(|&id| uses[id] != Use::Neither) {
            let grow = |(length, depth): (usize, usize), &argument: &Id| {
                (length + sizes[argument].0, depth.max(sizes[argument].1 + 1))
            };
            let (length, depth) = graph.arguments(id).iter().fold((1, 1), grow);
            let is_unwieldy = (readers[id] > 1 && length > LONGEST_REPEATED) || depth > DEEPEST;
            if matches!(graph.items[id], Item::Defined(..)) || (is_unwieldy && !graph.is_test(id)) {
                defined.push(id);
            } else {
                sizes[id] = (length, depth);
            }
        }

        // What both parts use depends on nothing else, so each is still defined before its use.
        let mut variables: Vec<Id> = (0..variables).collect();
        variables.sort_by_key(|&id| (uses[id], kind(id)));
        defined.sort_by_key(|&id| uses[id]);
        let mut numbers = vec![None; count];
        for (number, &id) in variables.iter().chain(&defined).enumerate() {
            numbers[id] = Some(number);
        }
        let mut order = Self {
            uses,
            variables,
            defined: defined.clone(),
            numbers,
            supports: FxHashMap::default(),
            entries: 0,
        };
        for id in defined {
            let support = order.support(graph, inputs(graph, id).collect())?;
            order.supports.insert(id, support);
        }
        Ok(order)
    }

    /// The variables that these items depend on.
    pub fn support(&mut self, graph: &Graph, mut pending: Vec<Id>) -> Result<Vec<Id>, Error> {
        let mut support = Vec::new();
        let mut defined = Vec::new();
        while let Some(id) = pending.pop() {
            match self.numbers[id] {
                Some(number) if number < self.variables.len() => support.push(id),
                Some(_) => defined.push(id),
                None => pending.extend(graph.arguments(id)),
            }
        }
        defined.sort_unstable();
        defined.dedup();
        support.extend(defined.iter().flat_map(|id| &self.supports[id]));
        support.sort_unstable();
        support.dedup();
        self.entries += support.len();
        if self.entries > MAX_ENTRIES {
            Err(too_many_entries("Jacobian"))
        } else {
            Ok(support)
        }
    }

    /// How many of these items are used so.
    pub fn count(&self, items: &[Id], place: Use) -> usize {
        items.iter().filter(|&&id| self.uses[id] == place).count()
    }
}

fn inputs(graph: &Graph, id: Id) -> impl Iterator<Item = Id> {
    let linear = match &graph.items[id] {
        Item::Defined(linear, _) => &linear[..],
        _ => &[],
    };
    linear
        .iter()
        .map(|term| term.0)
        .chain(graph.arguments(id).iter().copied())
}
