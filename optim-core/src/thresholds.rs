//! Every number on which a solve, its verdict and the interior-point method turn.

/// The verdict. These are the only numbers that can make an answer `Optimal`.
pub(crate) mod rule {
    /// The error to expect in a sum, per unit of its terms.
    pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
    /// How many such errors may add up.
    pub const FEW: f64 = 16.0;
    /// The point's norm counts up to this, so that one huge variable cannot excuse every small row.
    pub const LARGEST_NORM: f64 = 1e3;
    /// The backward error in a component of the Lagrangian's gradient. Newton's steps reach it on
    /// degenerate problems too, and a real slope is seldom so small beside its terms.
    pub const STATIONARY: f64 = 1e-10;
    /// A step is short up to this share of its variable. At a fourth-order minimum, that much moves
    /// the objective by little more than its rounding.
    pub const SHORT_STEP: f64 = 1e-3;
    /// The duality gap, as a share of the objective's terms.
    pub const GAP: f64 = 1e-9;
    /// A multiplier that changes by this share leaves the Hessian within its margin. So does a
    /// smoothing that changes the objective by as much.
    pub const SETTLED: f64 = 1e-6;
    /// The rounding error of an objective that is searched by its values, as the same share.
    pub const DIGITS: f64 = 1e-4;
}

/// The search for evidence. Distances are shares of the variables' sizes, and curvatures are those
/// of the equilibrated system.
pub(crate) mod check {
    /// A short way, over which a quadratic model is expected to hold.
    pub const NEAR: f64 = 1e-2;
    /// The share of the objective that such a way is worth, and the first step of a search.
    pub const SLIGHT: f64 = NEAR * NEAR;
    /// A way over which gradients can be differenced: about the root of the rounding unit.
    pub const PROBE: f64 = 1e-7;
    /// Curvature below this may be the error of a factorisation that does not pivot.
    pub const FLAT: f64 = 1e-6;
    /// δw and δc of a refining step: too slight to hold it back, and enough to factor with.
    pub const LEAST_DELTA_W: f64 = 1e-11;
    pub const DELTA_C: f64 = 1e-9;
    /// The relative residual to which that step is solved: a thousand roundings.
    pub const ACCURACY: f64 = 2e-13;
    /// Multipliers this many times the objective's gradient may be cancelling each other.
    pub const CANCELLING: f64 = 1e3;
    /// A share whose square is still far from underflow.
    pub const FAINTEST: f64 = 1e-100;
    /// The factor from one step along a ray to the next, and from one δw to the next.
    pub const GROWTH: f64 = 8.0;
    /// A ray is followed this far.
    pub const HORIZON: f64 = 1e12;
    /// Newton's step removes at least this share of the way to a minimum of order 10 or less.
    pub const DRAWN: f64 = 0.1;
    /// Refinement ends after this many steps, or this many in a row that are not below the share
    /// of the shortest so far.
    pub const MOST_ROUNDS: usize = 30;
    pub const MOST_IDLE: usize = 3;
    pub const SHRINKING: f64 = 0.95;
    /// How many faces of the critical cone are searched, and how many directions on each.
    pub const MOST_FACES: usize = 4;
    pub const FLAT_SAMPLES: usize = 2;
    /// How often the first is reflected into the box.
    pub const MOST_REFLECTIONS: usize = 8;
    /// The most products of one run of conjugate gradients.
    pub const MOST_PRODUCTS: usize = 2_000;
    /// The most variables for a Hessian by differences, and for multipliers by a dense program.
    pub const LARGEST_DIFFERENCED: usize = 300;
    pub const LARGEST_ESTIMATED: usize = 1_500;
    /// A method that factors nothing is not checked with a factor of more entries than this.
    pub const SMALL_FACTOR: usize = 5_000_000;
}

/// Scaling and stopping.
pub(crate) mod run {
    /// About the root of the rounding unit, which is as closely as values can locate a minimum.
    pub const DEFAULT_TOLERANCE: f64 = 1e-8;
    pub const DEFAULT_FEASIBILITY: f64 = 1e-6;
    /// A method aims at this share of a tolerance, so that it stops safely inside it.
    pub const SAFETY: f64 = 0.1;
    /// A large objective has a large rounding error, so its size is at least this share of it.
    pub const SHARE_OF_VALUE: f64 = 1e-2;
    /// Gradients at the start are scaled down to this, as in Ipopt.
    pub const STEEPEST: f64 = 100.0;
    /// Below this, a start or a constant may be a zero with rounding error.
    pub const DUST: f64 = 1e-13;
    /// This many sizes away, a bound is taken not to bind and an iterate to be diverging.
    pub const FAR: f64 = 1e9;
    /// Iterations of a method that gives no limit of its own: with a Hessian, and without.
    pub const SECOND_ORDER_ITERATIONS: usize = 3_000;
    pub const FIRST_ORDER_ITERATIONS: usize = 100_000;
    /// Stands for an infinite second derivative: enough to keep a step short, without drowning the
    /// other entries.
    pub const STEEP_CURVATURE: f64 = 1e6;
    /// A trace holds at most this many numbers, so that a long run does not fill the memory.
    pub const MOST_TRACED: usize = 2_000_000;
}

/// The loop over attempts.
pub(crate) mod solve {
    /// How often an attempt goes on from a better point.
    pub const MOST_RESTARTS: usize = 8;
    /// Each time, its tolerance shrinks by this factor, if it had stopped by its own rule.
    pub const TIGHTER: f64 = 1e-3;
    /// One point is better than another by this share of the objective's size.
    pub const CLEAR: f64 = 1e-6;
    /// With this share of the objective left to gain, or of a row violated, little is missing.
    pub const NEARLY: f64 = 1e-4;
    /// How far from a point others are tried, in its variables' sizes, in this order.
    pub const SPREADS: [f64; 5] = [1e-2, 1.0, 3.0, 10.0, 100.0];
    /// Points that are sampled for one start.
    pub const SAMPLES: u64 = 50;
    /// A ray is followed this far. An optimum beyond it is reported as unbounded.
    pub const HORIZON: f64 = 1e100;
    /// Kinks are rounded over this share of their arguments, which shrinks by the same each time.
    pub const WIDTH: f64 = 0.1;
}

/// The interior-point method, in its scaled units. Symbols and equations are Wächter and Biegler's
/// (2006), and so are the values that have a symbol.
pub(crate) mod interior {
    /// κ₁: how far a start is pushed inside its bounds, without multipliers and with them.
    pub const COLD_PUSH: f64 = 1e-2;
    pub const WARM_PUSH: f64 = 1e-4;
    /// μ₀.
    pub const FIRST_MU: f64 = 0.1;
    /// Inequalities are relaxed by this much, which gives an interior to a pair that leaves none.
    pub const BOUND_RELAXATION: f64 = 1e-11;
    /// A bound further off than this many times its variable gets no barrier term yet.
    pub const FAR_BOUND: f64 = 1e7;
    /// No multiplier times its slack begins above this many times μ.
    pub const OFF_CENTRE: f64 = 1e3;
    /// κ_Σ of (16), and κ_d of section 3.7.
    pub const MULTIPLIER_SPREAD: f64 = 1e10;
    pub const DAMPING: f64 = 1e-5;
    /// s_max of (5).
    pub const USUAL_MULTIPLIER: f64 = 100.0;
    /// κ_ε and κ_μ of (7), and τ_min of (8).
    pub const SOLVED_WITHIN: f64 = 10.0;
    pub const MU_FALL: f64 = 0.2;
    pub const LEAST_TAU: f64 = 0.99;
    /// No error is asked to be, nor a share of a slack left, below this: some thousand roundings.
    pub const LEAST_ERROR: f64 = 1e-12;
    /// Each bound adds μ to the duality gap, so beyond this many the last μ is lower in proportion.
    pub const FEW_BOUNDS: f64 = 100.0;
    /// Above this many variables and rows, an iteration is costly enough for Mehrotra's rule.
    pub const MOST_MONOTONE: usize = 160;
    /// That rule must improve on one of this many recent errors (Nocedal, Wächter and Waltz, 2009).
    pub const REMEMBERED: usize = 4;
    /// The range of its centring parameter. An error that stays above the upper end is stagnant.
    pub const CENTRING: [f64; 2] = [1e-4, 0.8];
    /// After this many steps in a row that are shorter than the second, μ is raised.
    pub const MOST_BLOCKED: usize = 3;
    pub const BLOCKED_STEP: f64 = 0.05;
    /// γ_θ and γ_φ of (18), s_θ and s_φ of (19), and η_φ of (20).
    pub const VIOLATION_MARGIN: f64 = 1e-5;
    pub const OBJECTIVE_MARGIN: f64 = 1e-8;
    pub const SWITCHING_POWERS: [f64; 2] = [1.1, 2.3];
    pub const ARMIJO: f64 = 1e-8;
    /// θ_min and θ_max lie this factor below and above the first violation.
    pub const VIOLATION_RANGE: f64 = 1e4;
    /// γ_α of (23), p_max of section 2.4, and κ_resto.
    pub const STEP_SAFETY: f64 = 0.05;
    pub const MOST_CORRECTIONS: usize = 4;
    pub const RESTORED: f64 = 0.9;
    /// δc, and the relative residual to which Newton's system is solved.
    pub const DELTA_C: f64 = 1e-8;
    pub const ACCURACY: f64 = 1e-8;
    /// With a violation in this range, a step must remove most of it. Above, dependent rows may
    /// contradict each other, and δc is what keeps their multipliers finite.
    pub const LAST_DIGITS: std::ops::Range<f64> = 1e-9..1e-4;
    /// Progress is judged over this many iterations, and that of restoration over the second.
    pub const WINDOW: usize = 30;
    pub const RESTORATION_WINDOW: usize = 8;
}

/// The tables of attempts.
pub(crate) mod plan {
    /// Up to this many variables and rows, methods with dense matrices are quick.
    pub const SMALL: usize = 200;
    /// Up to this many terms, one more run goes unnoticed.
    pub const CHEAP: usize = 20_000;
    /// Up to this many nonzeros, and this many in a mean row, an LU without dense kernels is quick.
    pub const MOST_FOR_LU: usize = 50_000;
    pub const MOST_PER_ROW: usize = 12;
    /// Up to this many variables, a full quadratic model of a black box takes a millisecond to fit.
    pub const FEW: usize = 15;
    /// Up to this many, one through as many points as that does.
    pub const MOST_FOR_QUADRATICS: usize = 30;
    /// Its first points lie this share of each variable's size away, which steps over ripples.
    pub const FIRST_RADIUS: f64 = 0.5;
    /// How many sampled starts are tried when all else has failed.
    pub const SAMPLED_STARTS: u64 = 4;
    /// The iterations of an attempt, by how long it deserves.
    pub const WARM: usize = 15;
    pub const BRIEF: usize = 50;
    pub const SHORT: usize = 200;
    pub const USUAL: usize = 500;
    pub const LONG: usize = 3_000;
    pub const ENDLESS: usize = 100_000;
}
