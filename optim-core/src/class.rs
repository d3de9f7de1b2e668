//! Marker types for a model's class, which [`Model`](crate::Model)'s associated types take.
//!
//! ```
//! # use optim::prelude::*;
//! fn is_linear<M: Model<Objective = optim::class::Linear>>(_: &M) {}
//! is_linear(&model! { var x >= 0; minimize 2 * x; });
//! # Ok::<(), optim::Error>(())
//! ```

pub(crate) use hidden::{Class, Mark};

mod hidden {
    /// A marker as a value.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Mark {
        Absent,
        Present,
        Linear,
        Quadratic,
        Nonlinear,
        Unstructured,
        SumOfSquares,
        LargestOf,
        Values,
        Gradients,
        Hessians,
        FromData,
    }
    /// A model's class as a value.
    #[derive(Clone, Copy, Debug)]
    pub struct Class {
        pub objective: Mark,
        pub structure: Mark,
        pub bounds: Mark,
        pub equalities: Mark,
        pub inequalities: Mark,
        pub derivatives: Mark,
        pub integers: Mark,
    }
}

impl Mark {
    pub(crate) const fn present_if(holds: bool) -> Self {
        if holds { Self::Present } else { Self::Absent }
    }

    /// The more general of two marks of one kind, which is the later.
    pub(crate) const fn join(self, other: Self) -> Self {
        if other as u8 > self as u8 {
            other
        } else {
            self
        }
    }
}

/// One of the types in this module.
///
/// See [the example](crate::class).
pub trait Marker {
    #[doc(hidden)]
    const MARK: Mark;
}

macro_rules! markers {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        ///
        /// See [the example](crate::class).
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl Marker for $name {
            const MARK: Mark = Mark::$name;
        }
    )*};
}

markers! {
    /// The model has none.
    Absent
    /// The model has some.
    Present
    /// Of degree at most one.
    Linear
    /// Of degree two.
    Quadratic
    /// Anything else.
    Nonlinear
    /// An objective with no structure that a method could use.
    Unstructured
    /// A weighted sum of squares, minimised; or its negative, maximised.
    SumOfSquares
    /// A `max` minimised, or a `min` maximised.
    LargestOf
    /// Only values can be evaluated.
    Values
    /// Values and first derivatives.
    Gradients
    /// Values and first and second derivatives.
    Hessians
    /// Known only when the program runs, and checked then.
    FromData
}
