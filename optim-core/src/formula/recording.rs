//! What a user's function did with its arguments on one call, as a formula.
//!
//! Each number bears the stamp of the call that it belongs to. So one that is used on another thread,
//! or in a later call, is noticed.

use super::cubics::Cubics;
use super::dual_numbers::Dual;
use super::graph::{Id, Node};
use super::operators::{Binary, Unary};
use crate::Error;
use crate::limits::MAX_ENTRIES;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

thread_local! {
    /// The recording that arithmetic on [`Traced`] adds to.
    static CURRENT: RefCell<Recording> = RefCell::default();
}

/// The stamps of numbers that were used away from their recordings. Only the latest are kept, since
/// a recording asks as soon as it ends.
static STRAYS: Mutex<VecDeque<Stamp>> = Mutex::new(VecDeque::new());
static HAS_STRAYS: AtomicBool = AtomicBool::new(false);
const MOST_STRAYS: usize = 1 << 12;

const UNREAD: Id = Id::MAX;

#[derive(Clone, Copy, Default, PartialEq)]
struct Stamp(u32);

impl Stamp {
    const CONSTANT: Self = Self(0);

    fn new() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        // Odd, so that it is never a constant's.
        Self(NEXT.fetch_add(2, Ordering::Relaxed))
    }

    #[cold]
    fn report_stray(self) {
        let mut strays = STRAYS.lock().unwrap_or_else(PoisonError::into_inner);
        if !strays.contains(&self) {
            strays.push_front(self);
            strays.truncate(MOST_STRAYS);
        }
        HAS_STRAYS.store(true, Ordering::Release);
    }
}

/// A number that records what is done with it. Users' functions are called on these.
#[derive(Clone, Copy)]
pub struct Traced {
    value: f64,
    /// Its node, or for an argument its slot.
    id: Id,
    stamp: Stamp,
}

/// The arguments of a call, side by side. A long one that stays the same serves many calls.
#[derive(Default)]
pub(crate) struct Leaves {
    numbers: Vec<Traced>,
    /// By argument.
    stamps: Vec<Stamp>,
}

impl Leaves {
    pub fn resize(&mut self, arguments: usize, slots: usize) {
        self.stamps.resize(arguments, Stamp::CONSTANT);
        self.numbers.resize(slots, Traced::constant(0.0));
    }

    pub fn set(&mut self, argument: usize, slots: Range<usize>, value: impl Fn(usize) -> f64) {
        let stamp = Stamp::new();
        self.stamps[argument] = stamp;
        for slot in slots {
            self.numbers[slot] = Traced {
                value: value(slot),
                id: slot as Id,
                stamp,
            };
        }
    }
}

/// What became of the numbers of a call.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Custody {
    #[default]
    Kept,
    /// Some were used on another thread, so the recording is incomplete.
    LeftThread,
    /// They were mixed with those of an earlier call.
    Stale,
}

#[derive(Default)]
pub(crate) struct Recording {
    /// Every constant is a datum.
    pub formula: Vec<Node>,
    /// By node.
    pub values: Vec<f64>,
    pub results: Vec<Id>,
    pub data: Vec<f64>,
    /// The slot of each operand.
    pub read: Vec<u32>,
    /// Whether the function read a value, so that another point may take another path.
    pub has_looked: bool,
    pub custody: Custody,
    /// If present, a spline is not looked into. Its node is a datum, which this list overrules.
    pub splines: Option<Vec<SplineUse>>,
    /// By slot: its node.
    places: Vec<Id>,
    /// That of its nodes, and then those of its arguments.
    stamps: Vec<Stamp>,
}

pub(crate) struct SplineUse {
    pub cubics: Arc<Cubics>,
    pub argument: Id,
    pub result: Id,
}

/// A function's arguments side by side, and the list that it appends its results to.
pub(crate) enum Invocation<'a> {
    Traced(&'a [Traced], &'a mut Vec<Traced>),
    Dual(&'a [Dual], &'a mut Vec<Dual>),
}

/// A user's function with its data bound.
pub(crate) type Recordable<'m> = dyn Fn(Invocation<'_>) -> Result<(), Error> + 'm;

/// Lends a recording to the thread, and takes it back even if the function panics.
struct Loan<'a>(&'a mut Recording);

impl Loan<'_> {
    fn exchange(&mut self) {
        CURRENT.with_borrow_mut(|current| std::mem::swap(current, self.0));
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.exchange();
    }
}

impl Recording {
    /// Calls the function at `arguments`. All are operands, and come first in the formula.
    pub fn record(&mut self, function: &Recordable<'_>, arguments: &[f64]) -> Result<(), Error> {
        let mut leaves = Leaves::default();
        leaves.resize(1, arguments.len());
        leaves.set(0, 0..arguments.len(), |slot| arguments[slot]);
        self.begin(&leaves);
        for &leaf in &leaves.numbers {
            self.id_of(leaf);
        }
        self.call(function, &leaves)
    }

    /// The same, but only the arguments that it uses are operands, and the rest cost nothing.
    pub fn record_what_is_read(
        &mut self,
        function: &Recordable<'_>,
        leaves: &Leaves,
    ) -> Result<(), Error> {
        self.begin(leaves);
        self.call(function, leaves)
    }

    /// A recording that holds at every point, if the function allows one.
    pub fn of_whole_splines(function: &Recordable<'_>, arguments: &[f64]) -> Option<Self> {
        let mut leaves = Leaves::default();
        leaves.resize(1, arguments.len());
        leaves.set(0, 0..arguments.len(), |slot| arguments[slot]);
        let mut own = Self {
            splines: Some(Vec::new()),
            ..Self::default()
        };
        own.record_what_is_read(function, &leaves).ok()?;
        (!own.has_looked && own.custody == Custody::Kept).then_some(own)
    }

    fn begin(&mut self, leaves: &Leaves) {
        for slot in self.read.drain(..) {
            self.places[slot as usize] = UNREAD;
        }
        self.places.resize(leaves.numbers.len(), UNREAD);
        self.formula.clear();
        self.values.clear();
        self.data.clear();
        self.results.clear();
        self.has_looked = false;
        self.custody = Custody::Kept;
        self.stamps.clear();
        self.stamps.push(Stamp::new());
        self.stamps.extend_from_slice(&leaves.stamps);
    }

    fn call(&mut self, function: &Recordable<'_>, leaves: &Leaves) -> Result<(), Error> {
        let mut results = Vec::new();
        let mut loan = Loan(self);
        loan.exchange();
        function(Invocation::Traced(&leaves.numbers, &mut results))?;
        drop(loan);
        for result in results {
            let id = self.id_of(result);
            self.results.push(id);
        }
        if HAS_STRAYS.load(Ordering::Acquire) {
            let mut strays = STRAYS.lock().unwrap_or_else(PoisonError::into_inner);
            let count = strays.len();
            strays.retain(|stamp| !self.stamps.contains(stamp));
            if strays.len() < count && self.custody == Custody::Kept {
                self.custody = Custody::LeftThread;
            }
        }
        if self.formula.len() >= MAX_ENTRIES {
            return Err(Error::too_large(format!(
                "a function makes more than {MAX_ENTRIES} operations in one call"
            )));
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, node: Node, value: f64) -> Id {
        if self.formula.len() < MAX_ENTRIES {
            self.formula.push(node);
            self.values.push(value);
        }
        self.formula.len() as Id - 1
    }

    #[inline]
    fn id_of(&mut self, number: Traced) -> Id {
        if number.stamp == self.stamps[0] {
            return number.id;
        }
        if self.owns(number) {
            let slot = number.id as usize;
            if self.places[slot] == UNREAD {
                self.places[slot] = self.push(Node::Operand(self.read.len() as u32), number.value);
                self.read.push(number.id);
            }
            return self.places[slot];
        }
        if !number.is_constant() {
            self.custody = Custody::Stale;
        }
        let datum = self.push(Node::Datum(self.data.len() as u32), number.value);
        if self.data.len() < MAX_ENTRIES {
            self.data.push(number.value);
        }
        datum
    }

    #[inline]
    fn owns(&self, number: Traced) -> bool {
        !number.is_constant() && self.stamps.contains(&number.stamp)
    }

    /// The result of an operation on numbers that are not all constants.
    #[inline]
    fn apply<const N: usize>(
        &mut self,
        inputs: [Traced; N],
        value: f64,
        node: impl FnOnce([Id; N]) -> Node,
    ) -> Traced {
        if inputs.iter().any(|&input| self.owns(input)) {
            let ids = inputs.map(|input| self.id_of(input));
            return Traced {
                value,
                id: self.push(node(ids), value),
                stamp: self.stamps[0],
            };
        }
        let mut result = Traced::constant(value);
        for input in inputs.into_iter().filter(|input| !input.is_constant()) {
            input.stamp.report_stray();
            result = Traced { value, ..input };
        }
        result
    }
}

impl Traced {
    #[inline]
    pub(crate) fn constant(value: f64) -> Self {
        Self {
            value,
            id: 0,
            stamp: Stamp::CONSTANT,
        }
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.stamp == Stamp::CONSTANT
    }

    /// The value, on which the function may now branch.
    #[inline]
    pub(super) fn look(self) -> f64 {
        if !self.is_constant() {
            CURRENT.with_borrow_mut(|recording| match recording.owns(self) {
                true => recording.has_looked = true,
                false => self.stamp.report_stray(),
            });
        }
        self.value
    }

    /// A spline's value as one step, if the recording takes it so.
    pub(super) fn spline(self, cubics: &Arc<Cubics>) -> Option<Self> {
        CURRENT.with_borrow_mut(|recording| {
            if recording.splines.is_none() || !recording.owns(self) {
                return None;
            }
            let value = cubics.at(self.value, self.value);
            let argument = recording.id_of(self);
            let result = recording.id_of(Self::constant(value));
            recording.splines.as_mut()?.push(SplineUse {
                cubics: cubics.clone(),
                argument,
                result,
            });
            Some(Self {
                value,
                id: result,
                stamp: recording.stamps[0],
            })
        })
    }

    pub(super) fn unary(self, op: Unary) -> Self {
        let value = op.apply(self.value);
        if self.is_constant() {
            return Self::constant(value);
        }
        CURRENT
            .with_borrow_mut(|recording| recording.apply([self], value, |[a]| Node::Unary(op, a)))
    }

    pub(super) fn binary(self, op: Binary, other: Self) -> Self {
        let value = op.apply(self.value, other.value);
        if self.is_constant() && other.is_constant() {
            return Self::constant(value);
        }
        CURRENT.with_borrow_mut(|recording| {
            recording.apply([self, other], value, |[a, b]| Node::Binary(op, a, b))
        })
    }
}
