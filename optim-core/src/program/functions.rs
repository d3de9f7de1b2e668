//! The calls to users' functions that are made again at each point, each with its data bound.

use crate::formula::{Node, Recordable, Recording};

#[derive(Default)]
pub struct Functions<'m>(Vec<(&'static str, Box<Recordable<'m>>)>);

impl<'m> Functions<'m> {
    /// Returns the call's number, which its element keeps as a datum.
    pub(crate) fn register(&mut self, name: &'static str, function: Box<Recordable<'m>>) -> usize {
        self.0.push((name, function));
        self.0.len() - 1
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
        let outcome = recording.record(&*self.0[number as usize].1, arguments);
        if outcome.is_err() || recording.results.len() != outputs {
            recording.formula.truncate(arguments.len());
            recording.formula.push(Node::Number(f64::NAN.to_bits()));
            recording.values.truncate(arguments.len());
            recording.values.push(f64::NAN);
            recording.results = vec![arguments.len() as u32; outputs];
        }
    }

    #[cfg(feature = "plots")]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn name(&self, number: f64) -> &'static str {
        self.0[number as usize].0
    }
}
