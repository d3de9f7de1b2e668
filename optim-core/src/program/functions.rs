//! The calls to users' functions that are made again at each point, each with its data bound.

use crate::formula::{Custody, Dual, Invocation, Order, Recordable, Recording, Taylor};
use crate::{Error, ErrorKind};
use std::cell::{Cell, RefCell};

#[derive(Default)]
pub struct Functions<'m> {
    /// The number of the first call. Those of a block follow the outer model's.
    first: usize,
    calls: Vec<Bound<'m>>,
    /// The arguments of a call that reads only some of them. The rest hold anything.
    spread: RefCell<Vec<Dual>>,
    /// A function that has used a number from an earlier call.
    stale: Cell<Option<&'static str>>,
}

pub(super) struct Bound<'m> {
    pub name: &'static str,
    pub function: Box<Recordable<'m>>,
    /// If it reads only some arguments: how many there are in all, and each operand's slot.
    pub selection: Option<(usize, Vec<u32>)>,
}

pub(super) const STALE: &str = "it uses a number that was kept from an earlier call, as in a cache or a `static`, \
    so its derivatives would be wrong; keep plain `f64`s there";

impl<'m> Functions<'m> {
    /// Returns the call's number, which its element keeps as a datum.
    pub(super) fn register(&mut self, call: Bound<'m>) -> usize {
        self.calls.push(call);
        self.first + self.calls.len() - 1
    }

    /// An empty list whose numbers follow these.
    pub(super) fn following<'b>(&self) -> Functions<'b> {
        Functions {
            first: self.first + self.calls.len(),
            ..Functions::default()
        }
    }

    pub(super) fn calls(&self) -> &[Bound<'m>] {
        &self.calls
    }

    /// `None` for a call outside the block that is being built, which the block cannot depend on.
    fn numbered(&self, number: f64) -> Option<&Bound<'m>> {
        self.calls.get((number as usize).checked_sub(self.first)?)
    }

    /// Records a call. Its results are undefined if they are not as many as when the model was
    /// built.
    pub(crate) fn record(
        &self,
        number: f64,
        arguments: &[f64],
        outputs: usize,
        recording: &mut Recording,
    ) {
        if let Some(call) = self
            .numbered(number)
            .filter(|call| call.selection.is_none())
        {
            let outcome = recording.record(&*call.function, arguments);
            match recording.custody {
                Custody::Kept if outcome.is_ok() && recording.results.len() == outputs => return,
                Custody::Stale => self.stale.set(Some(call.name)),
                _ => {}
            }
        }
        let mut taylor = Taylor::default();
        let in_duals = |x: &[Dual], results: &mut Vec<Dual>| self.in_duals(number, x, results);
        taylor.expand(
            arguments,
            (outputs, Order::Second),
            &mut Default::default(),
            in_duals,
        );
        taylor.write(arguments, recording);
    }

    /// A call as a formula that holds at every point, whose `read` lists places among `operands`. `None`
    /// if the function looks at a value, or cannot be recorded.
    pub(crate) fn formula(&self, number: f64, operands: &[f64]) -> Option<Recording> {
        let call = self.numbered(number)?;
        let all = (operands.len(), (0..operands.len() as u32).collect());
        let (count, slots) = call.selection.as_ref().unwrap_or(&all);
        let mut arguments = vec![0.0; *count];
        let mut places = vec![None; *count];
        for ((&slot, &value), place) in slots.iter().zip(operands).zip(0..) {
            arguments[slot as usize] = value;
            places[slot as usize] = Some(place);
        }
        let mut recording = Recording::of_whole_splines(&*call.function, &arguments)?;
        recording.read = recording
            .read
            .iter()
            .map(|&slot| places[slot as usize])
            .collect::<Option<_>>()?;
        Some(recording)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.calls.iter().map(|call| call.name)
    }

    /// Appends a call's results; none if it fails.
    pub(crate) fn in_duals(&self, number: f64, operands: &[Dual], results: &mut Vec<Dual>) {
        let Some(call) = self.numbered(number) else {
            return;
        };
        let outcome = match &call.selection {
            None => (call.function)(Invocation::Dual(operands, results)),
            Some((count, slots)) => {
                let mut spread = self.spread.take();
                spread.resize(spread.len().max(*count), Dual::from(0.0));
                for (&slot, &operand) in slots.iter().zip(operands) {
                    spread[slot as usize] = operand;
                }
                let outcome = (call.function)(Invocation::Dual(&spread[..*count], results));
                self.spread.replace(spread);
                outcome
            }
        };
        if outcome.is_err() {
            results.clear();
        }
    }

    /// Fails once a call has given what cannot be trusted.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.stale.get().map_or(Ok(()), |name| {
            let message = format!("in the call of `{name}`: {STALE}");
            Err(Error::new(ErrorKind::InvalidModel, message).caused_by(STALE.into()))
        })
    }

    #[cfg(feature = "plots")]
    pub(crate) fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    pub(crate) fn name(&self, number: f64) -> &'static str {
        self.calls[number as usize].name
    }
}
