//! What a method asks of a model, as a type: [`Method::Scope`](crate::Method::Scope).
//!
//! Requirements nest, as in `NoBounds<NeedsGradients>`. The compiler checks them from the outside
//! in, so a model outside the scope gets one error, for the first that fails.

use crate::class::{self, Class, Mark};
pub(crate) use hidden::Classified;
use std::marker::PhantomData;

/// A nest of requirements.
///
/// See [the example](crate::Method).
pub trait Scope {
    /// Why a model of this class is outside the scope, for a comparison to list.
    #[doc(hidden)]
    fn objection(class: &Class) -> Option<&'static str>;
}

/// Holds when the model `M` is inside the scope.
///
/// See [the example](crate::Method).
pub trait Admits<M> {}

/// Every model.
///
/// See [the example](crate::Method).
#[derive(Debug)]
pub enum Any {}

impl Scope for Any {
    fn objection(_: &Class) -> Option<&'static str> {
        None
    }
}

impl<M> Admits<M> for Any {}

/// No bounds and no constraints.
///
/// See [the example](crate::Method).
pub type Unconstrained<Rest = Any> = NoInequalities<NoEqualities<NoBounds<Rest>>>;
/// Bounds at most.
///
/// See [the example](crate::Method).
pub type BoundsOnly<Rest = Any> = NoInequalities<NoEqualities<Rest>>;
/// Bounds and linear constraints at most.
///
/// See [the example](crate::Method).
pub type LinearConstraints<Rest = Any> = LinearInequalities<LinearEqualities<Rest>>;

macro_rules! requirements {
    ($($(#[$doc:meta])*
        $name:ident: $field:ident as $axis:ident in [$($allowed:ident),*] by $check:ident,
        $objection:literal, $message:tt, $advice:tt;
    )*) => {
        $(
            $(#[$doc])*
            ///
            /// See [the example](crate::Method).
            #[derive(Debug)]
            pub struct $name<Rest = Any>(PhantomData<Rest>);

            impl<Rest: Scope> Scope for $name<Rest> {
                fn objection(class: &Class) -> Option<&'static str> {
                    let is_allowed = matches!(class.$field, $(Mark::$allowed)|*);
                    if is_allowed { Rest::objection(class) } else { Some($objection) }
                }
            }

            impl<M: Classified, Rest> Admits<M> for $name<Rest>
            where M::$axis: checks::$check<Rest, M> {}
            $(impl<M, Rest: Admits<M>> checks::$check<Rest, M> for class::$allowed {})*
            #[diagnostic::do_not_recommend]
            impl<M, Rest: Admits<M>> checks::$check<Rest, M> for class::FromData {}
        )*

        mod checks {$(
            #[diagnostic::on_unimplemented(
                message = $message,
                label = "the model is outside this method's class",
                note = $advice
            )]
            pub trait $check<Rest, M> {}
        )*}
    };
}

requirements! {
    /// No variable has a bound.
    NoBounds: bounds as Bounds in [Absent] by WithoutBounds, "takes no bounds",
        "this method cannot handle bounds on variables, which are constraints too",
        "`TrustRegion`, `Lbfgs` and `InteriorPoint` take bounds, and `Bobyqa` does without \
         derivatives; or call `solve()`";
    /// No equality constraints.
    NoEqualities: equalities as Equalities in [Absent] by WithoutEqualities,
        "takes no equality constraints",
        "this method cannot handle equality constraints",
        "`InteriorPoint`, `Sqp` and `Linearization` take any constraint, and `Cobyla` does \
         without derivatives; or call `solve()`";
    /// No inequality constraints other than bounds.
    NoInequalities: inequalities as Inequalities in [Absent] by WithoutInequalities,
        "takes no inequality constraints",
        "this method cannot handle inequality constraints",
        "`InteriorPoint`, `Sqp` and `Linearization` take any constraint, and `Cobyla` does \
         without derivatives; or call `solve()`";
    /// Any equalities are linear.
    LinearEqualities: equalities as Equalities in [Absent, Linear] by WithLinearEqualities,
        "takes only linear equalities",
        "this method cannot handle nonlinear equality constraints, only linear ones",
        "`InteriorPoint`, `Sqp`, `Linearization` and `Projection` take any constraint; or call \
         `solve()`";
    /// Any inequalities are linear.
    LinearInequalities: inequalities as Inequalities in [Absent, Linear] by WithLinearInequalities,
        "takes only linear inequalities",
        "this method cannot handle nonlinear inequality constraints, only linear ones",
        "`InteriorPoint`, `Sqp`, `Linearization` and `FeasibleDirections` take them; or call \
         `solve()`";
    /// The objective is of degree two at most.
    QuadraticObjective: objective as Objective in [Absent, Linear, Quadratic] by WithQuadraticObjective,
        "needs a quadratic objective",
        "this method cannot handle an objective that is not linear or quadratic",
        "`ConstrainedNewton` takes any objective under linear constraints, and `InteriorPoint` \
         any model; or call `solve()`";
    /// The model is a system, with no objective.
    NoObjective: objective as Objective in [Absent] by WithoutObjective,
        "solves systems, which have no objective",
        "this method solves systems of equations and cannot handle an objective",
        "`Linearization`, `Sqp` and `InteriorPoint` optimise under constraints; or call `solve()`";
    /// The objective is a sum of squares.
    SquaresObjective: structure as Structure in [SumOfSquares] by WithSquares,
        "needs a sum of squares",
        "this method cannot handle an objective that is not a sum of squares such as `sum(r[i]^2 \
         for i in 0..n)`, minimised",
        "`TrustRegion` and `Lbfgs` take any smooth objective; or call `solve()`";
    /// The objective is the largest of several functions.
    LargestObjective: structure as Structure in [LargestOf] by WithLargest,
        "needs `minimize max(...)`",
        "this method cannot handle an objective other than `minimize max(...)` or `maximize \
         min(...)`",
        "`Linearization`, `Sqp` and `InteriorPoint` take any objective; or call `solve()`";
    /// First derivatives are available.
    NeedsGradients: derivatives as Derivatives in [Gradients, Hessians] by WithGradients,
        "needs gradients",
        "this method needs derivatives and cannot handle a closure that gives only values",
        "`Bobyqa`, `NelderMead`, `Powell` and `Cobyla` use values only; or wrap this method in \
         `FiniteDifferences`";
    /// Second derivatives are available.
    NeedsHessians: derivatives as Derivatives in [Hessians] by WithHessians, "needs Hessians",
        "this method needs second derivatives and cannot handle a closure that does not give them",
        "`Lbfgs` uses gradients and `Bobyqa` values only; or use `Closure::generic`, or wrap \
         this method in `FiniteDifferences`";
}

/// The scope `Rest`, with whatever derivatives it needs supplied by finite differences.
///
/// See [the example](crate::Method).
#[derive(Debug)]
pub struct Differenced<Rest>(PhantomData<Rest>);

impl<Rest: Scope> Scope for Differenced<Rest> {
    fn objection(class: &Class) -> Option<&'static str> {
        Rest::objection(&Class {
            derivatives: Mark::Hessians,
            ..*class
        })
    }
}

impl<M, Rest: Admits<Differenced<M>>> Admits<M> for Differenced<Rest> {}

mod hidden {
    pub trait Classified {
        type Objective;
        type Structure;
        type Bounds;
        type Equalities;
        type Inequalities;
        type Derivatives;
    }
}

impl<M: Classified> Classified for Differenced<M> {
    type Objective = M::Objective;
    type Structure = M::Structure;
    type Bounds = M::Bounds;
    type Equalities = M::Equalities;
    type Inequalities = M::Inequalities;
    type Derivatives = class::Hessians;
}
