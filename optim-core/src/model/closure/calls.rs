//! The calls of a user's function in one solve: within the budget, and once at each point.

use crate::Error;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::rc::Rc;

/// The oldest replies are forgotten once they take the room of this many numbers, which is 256 MB.
const MOST_REMEMBERED: usize = 1 << 25;
/// What a reply takes besides its own numbers.
const OVERHEAD: usize = 16;

/// What one call gives.
#[derive(Default)]
pub(super) struct Reply {
    /// The objective that is minimised.
    pub value: f64,
    pub rows: Vec<f64>,
    /// The gradient or the residuals, if it gives them.
    pub details: Vec<f64>,
    /// Why the values are undefined, if it was a failure that is to be skipped.
    pub failure: Option<String>,
}

impl Reply {
    fn size(&self) -> usize {
        OVERHEAD + self.rows.len() + self.details.len()
    }
}

/// A closure or a simulation.
pub(super) trait Callable: Sync {
    fn call(&self, x: &[f64]) -> Result<Reply, Error>;
}

pub(super) struct Calls<'m> {
    callable: &'m dyn Callable,
    is_parallel: bool,
    pub budget: Option<usize>,
    made: usize,
    known: FxHashMap<u128, Rc<Reply>>,
    /// The keys of those, oldest first, and their sizes in all.
    order: VecDeque<u128>,
    size: usize,
    /// Calls made side by side, which no one has asked for yet.
    ahead: FxHashMap<u128, Result<Reply, Error>>,
}

/// A point is known by 128 bits of hash, since it may be long. Two of 10⁹ points share one with a chance of 10⁻²¹.
fn key(x: &[f64]) -> u128 {
    /// Odd numbers with no pattern: the golden ratio's digits, and √2's.
    const FACTORS: [u128; 2] = [
        0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835,
        0x6a09_e667_f3bc_c908_b2fb_1366_ea95_7d3f,
    ];
    let mix = |hash: u128, factor: u128| (hash ^ (hash >> 64)).wrapping_mul(factor);
    // Adding zero turns −0 into 0.
    x.iter().fold(FACTORS[1], |hash, value| {
        FACTORS
            .into_iter()
            .fold(hash ^ u128::from((value + 0.0).to_bits()), mix)
    })
}

impl<'m> Calls<'m> {
    pub fn new(callable: &'m dyn Callable, is_parallel: bool) -> Self {
        Self {
            callable,
            is_parallel,
            budget: None,
            made: 0,
            known: FxHashMap::default(),
            order: VecDeque::new(),
            size: 0,
            ahead: FxHashMap::default(),
        }
    }

    pub fn is_known(&self, x: &[f64]) -> bool {
        self.known.contains_key(&key(x))
    }

    /// Those that are made ahead count as left until they are asked for.
    pub fn left(&self) -> Option<usize> {
        self.budget
            .map(|budget| budget - self.made + self.ahead.len())
    }

    pub fn at(&mut self, x: &[f64]) -> Result<Rc<Reply>, Error> {
        let key = key(x);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let reply = match (self.ahead.remove(&key), self.budget) {
            (Some(outcome), _) => outcome?,
            (None, Some(budget)) if self.made >= budget => {
                self.ahead.clear();
                return Err(Error::out_of_evaluations(budget));
            }
            (None, _) => {
                self.made += 1;
                self.callable.call(x)?
            }
        };
        Ok(self.remember(key, reply))
    }

    /// Makes the calls at these points side by side, if the function allows, and as far as the budget goes.
    pub fn expect(&mut self, points: &mut dyn Iterator<Item = Vec<f64>>) {
        if !self.is_parallel {
            return;
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let mut room = MOST_REMEMBERED;
        let is_new = |(key, _): &(u128, Vec<f64>)| {
            !self.known.contains_key(key) && !self.ahead.contains_key(key) && seen.insert(*key)
        };
        let fits = |(_, x): &(u128, Vec<f64>)| {
            room.checked_sub(OVERHEAD + x.len())
                .map(|left| room = left)
                .is_some()
        };
        let most = self.budget.map_or(usize::MAX, |budget| budget - self.made);
        let wanted: Vec<_> = points
            .map(|x| (key(&x), x))
            .filter(is_new)
            .take(most)
            .take_while(fits)
            .collect();
        self.made += wanted.len();
        let callable = self.callable;
        let call = |(key, x): (u128, Vec<f64>)| (key, crate::solve::guarded(|| callable.call(&x)));
        self.ahead
            .extend(wanted.into_par_iter().map(call).collect::<Vec<_>>());
    }

    fn remember(&mut self, key: u128, reply: Reply) -> Rc<Reply> {
        self.size += reply.size();
        while self.size > MOST_REMEMBERED
            && let Some(oldest) = self
                .order
                .pop_front()
                .and_then(|key| self.known.remove(&key))
        {
            self.size -= oldest.size();
        }
        self.order.push_back(key);
        self.known.entry(key).or_insert(Rc::new(reply)).clone()
    }
}
