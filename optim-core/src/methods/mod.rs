//! Every method and its typed settings. The prelude holds the methods themselves.
//!
//! Each is `Default`, takes its settings by chained calls, and goes to `solve_with`.
//!
//! ```
//! # use optim::prelude::*;
//! use optim::methods::Update;
//!
//! let valley = model! { var x, start -1.2; var y, start 1; minimize 100 * (y - x^2)^2 + (1 - x)^2; };
//! let best = valley.solve_with(ConjugateDirections::default().update(Update::DFP))?;
//! assert_eq!(best.status, Status::Optimal);
//! # Ok::<(), optim::Error>(())
//! ```

mod automatic;
mod constrained;
mod derivative_free;
mod finite_differences;
mod global;
pub(crate) mod plans;
mod unconstrained;

pub use crate::run::{Method, Rate};
pub use automatic::Automatic;
pub use constrained::*;
pub use derivative_free::*;
pub use finite_differences::FiniteDifferences;
pub(crate) use global::DEFAULT_GAP;
pub use global::Global;
#[doc(hidden)]
pub use global::TakesIntegers;
pub use unconstrained::*;

use crate::run::AnyMethod;

/// The methods that a comparison runs by default. A new method needs its line here.
pub(crate) fn registry() -> Vec<Box<dyn AnyMethod>> {
    macro_rules! with_defaults {
        ($($method:ty),* $(,)?) => { vec![$(Box::new(<$method>::default())),*] };
    }
    with_defaults![
        GradientDescent,
        Newton,
        DualDirections,
        ConjugateDirections,
        ConjugateGradient,
        Lbfgs,
        TrustRegion,
        LevenbergMarquardt,
        ProjectedConjugateGradient,
        FeasibleDirections,
        ConditionalGradient,
        ConstrainedNewton,
        CuttingPlane,
        Linearization,
        AcceleratedLinearization,
        SystemLinearization,
        Minimax,
        LagrangeNewton,
        Penalty,
        Barrier,
        Projection,
        Sqp,
        InteriorPoint,
        Secant,
        DifferenceDualDirections,
        Powell,
        NelderMead,
        Bobyqa,
        Cobyla,
        CmaEs,
        DifferentialEvolution,
        Direct,
    ]
}
