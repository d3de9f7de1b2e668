//! Nonlinear optimisation in pure Rust. You write the model as mathematics; the compiler checks it, and the
//! solvers get exact sparse derivatives.
//!
//! ```
//! use optim::prelude::*;
//!
//! model! {
//!     struct Pen;
//!     param fence: f64;
//!     var along >= 0, start 1;
//!     var across >= 0, start 1;
//!
//!     maximize along * across;
//!     subject to
//!         wire: along + 2 * across <= fence;
//! }
//!
//! let best = Pen::new(40.0).solve()?;
//! assert_eq!(best.status, Status::Optimal);
//! assert!((best.vars.along - 20.0).abs() < 1e-6);
//! // A metre more of fence would enclose 10 m² more.
//! assert!((best.duals.wire - 10.0).abs() < 1e-6);
//! # Ok::<(), optim::Error>(())
//! ```
//!
//! # A map
//!
//! | To | Use |
//! |---|---|
//! | State a model | [`model!`], whose page is the language's reference; [`functions`]; [`Scalar`] for your own |
//! | Optimise other code | [`Closure`], [`Simulation`] |
//! | Solve | [`Model::solve`]; [`Model::with`] for [`Settings`]; [`Model::solve_with`] for one of the [`methods`] |
//! | Read the answer | [`Solution`], with its [`Status`] and each [`Family`]; or an [`Error`] |
//! | Prove that it is global | [`methods::Global`] |
//! | Fix a variable or drop a constraint | [`Algebraic::edit`] |
//! | Get error bars and sensitivities | [`Algebraic::uncertainty`], [`Algebraic::sensitivity`] |
//! | Compare methods or starts | [`compare()`], [`multistart()`], and the test [`problems`] |
//! | Write a method | [`Method`], [`scope`], [`class`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `plots` | HTML reports of comparisons and fits |
//! | `serde` | Saving of solutions and settings |
//! | `ampl` | The `ampl` module, which reads `.nl` files, and the `optim-ampl` program |
//!
//! The manual, with first steps and worked problems, is the `docs` folder of the package.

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
    #[doc = include_str!("../docs/black-boxes.md")]
    mod black_boxes {}
    #[doc = include_str!("../docs/comparing.md")]
    mod comparing {}
    #[doc = include_str!("../docs/first-steps.md")]
    mod first_steps {}
    #[doc = include_str!("../docs/from-jump-and-ampl.md")]
    mod from_jump_and_ampl {}
    #[doc = include_str!("../docs/global.md")]
    mod global {}
    #[doc = include_str!("../docs/insight.md")]
    mod insight {}
    #[doc = include_str!("../docs/methods.md")]
    mod methods {}
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/results.md")]
    mod results {}
    #[doc = include_str!("../docs/trouble.md")]
    mod trouble {}
}
