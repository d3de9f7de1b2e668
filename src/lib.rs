#![doc = include_str!("../README.md")]

pub use optim_core::*;
#[doc(hidden)]
pub use optim_macros::compile_model as __compile_model;

/// States a model. With a `struct Name;` first it defines that struct; without, it is an
/// expression.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! model {
    ($($text:tt)*) => { $crate::__compile_model! { $crate $($text)* } };
}

pub mod problems;

/// The macro, the traits behind its calls, the result types and every method.
pub mod prelude {
    pub use crate::methods::{
        AcceleratedLinearization, Automatic, Barrier, Bobyqa, CmaEs, Cobyla, ConditionalGradient,
        ConjugateDirections, ConjugateGradient, ConstrainedNewton, CuttingPlane,
        DifferenceDualDirections, DifferentialEvolution, Direct, DualDirections,
        FeasibleDirections, FiniteDifferences, Global, GradientDescent, InteriorPoint,
        LagrangeNewton, Lbfgs, LevenbergMarquardt, Linearization, Minimax, NelderMead, Newton,
        Penalty, Powell, ProjectedConjugateGradient, Projection, Secant, Sqp, SystemLinearization,
        TrustRegion,
    };
    pub use crate::{
        Algebraic, Closure, ErrorKind, Model, Scalar, Settings, Simulation, Solution, Status, model,
    };
    pub use std::f64::consts::PI;
}

/// The manual's code samples, as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/ampl.md")]
    mod ampl {}
    #[doc = include_str!("../docs/architecture.md")]
    mod architecture {}
    #[doc = include_str!("../docs/comparing.md")]
    mod comparing {}
    #[doc = include_str!("../docs/from-jump-and-ampl.md")]
    mod from_jump_and_ampl {}
    #[doc = include_str!("../docs/global.md")]
    mod global {}
    #[doc = include_str!("../docs/insight.md")]
    mod insight {}
    #[doc = include_str!("../docs/methods.md")]
    mod methods {}
    #[doc = include_str!("../docs/results.md")]
    mod results {}
}
