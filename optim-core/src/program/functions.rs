//! The calls to users' functions in a model, each with its data arguments bound.

type Function<'m, D> = Box<dyn Fn(&[D]) -> D + 'm>;

pub struct Functions<'m, D>(Vec<(&'static str, Function<'m, D>)>);

impl<D> Default for Functions<'_, D> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'m, D> Functions<'m, D> {
    /// Returns the call's number.
    pub fn register(&mut self, name: &'static str, function: impl Fn(&[D]) -> D + 'm) -> usize {
        self.0.push((name, Box::new(function)));
        self.0.len() - 1
    }

    /// An element keeps the number among its data.
    pub(crate) fn call(&self, number: f64, arguments: &[D]) -> D {
        (self.0[number as usize].1)(arguments)
    }

    pub(crate) fn name(&self, number: f64) -> &'static str {
        self.0[number as usize].0
    }
}
