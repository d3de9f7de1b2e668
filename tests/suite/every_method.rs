//! Every method and variant, on problems of its class with a planted optimum, in random units.

use crate::support::*;
use optim::Method;
use optim::methods::{
    BarrierUpdate, Beta, Conjugation, Direction, Probes, Refresh, StepRule, Update,
};
use optim::nalgebra::DMatrix;
use optim::prelude::*;
use proptest::prelude::*;

/// Everything is written in `d = x / unit − optimum`, and has the least value 0 at `d = 0`.
#[derive(Clone, Debug)]
struct Plant {
    n: usize,
    units: Vec<f64>,
    optimum: Vec<f64>,
    start: Vec<f64>,
    /// Near the identity, so that the problem is well conditioned in the right units.
    mixing: DMatrix<f64>,
    normals: DMatrix<f64>,
    row_units: Vec<f64>,
    /// Of the first rows, which bind. As many again do not.
    prices: Vec<f64>,
    objective_unit: f64,
}

impl Plant {
    /// The objective's slope, which the binding rows balance.
    fn pull(&self, j: usize) -> f64 {
        -(0..self.prices.len())
            .map(|i| self.prices[i] * self.normals[(i, j)])
            .sum::<f64>()
    }

    fn slack(&self, row: usize) -> f64 {
        if row < self.prices.len() { 0.0 } else { 1.0 }
    }
}

fn plants(most: usize) -> impl Strategy<Value = Plant> {
    let sizes = prop_oneof![2..=5_usize, 2..=most, Just(most)];
    (
        sizes,
        prop::sample::select(vec![0.0, 2.0, 6.0]),
        any::<u64>(),
    )
        .prop_map(|(n, decades, mut seed)| {
            let mut signed = move || {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                (seed >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
            };
            let [mixing, normals] = [0.5, 0.7].map(|share| {
                DMatrix::from_fn(n, n, |i, j| {
                    f64::from(i == j) + share * signed() / (n as f64).sqrt()
                })
            });
            let mut numbers = |count: usize, shape: &dyn Fn(f64) -> f64| -> Vec<f64> {
                (0..count).map(|_| shape(signed())).collect()
            };
            let unit = |share: f64| 10_f64.powf(decades * share);
            Plant {
                n,
                units: numbers(n, &unit),
                optimum: numbers(n, &|share| share + share.signum() / 2.0),
                start: numbers(n, &|share| share),
                mixing,
                normals,
                row_units: numbers(n, &unit),
                prices: numbers(n.div_ceil(4), &|share| 1.0 + share / 2.0),
                objective_unit: numbers(1, &unit)[0],
            }
        })
}

macro_rules! planted {
    ($name:ident, $p:ident, $j:ident, $d:ident, $bent:ident, $along:ident, [$($bounds:tt)*], $($rest:tt)*) => {
        model! {
            struct $name;
            param $p: Plant;
            var x[$j in 0..$p.n] $($bounds)*, start $p.units[$j] * ($p.optimum[$j] + $p.start[$j]);
            let $d[$j in 0..$p.n] = x[$j] / $p.units[$j] - $p.optimum[$j];
            let $bent[i in 0..$p.n] = sum($p.mixing[(i, $j)] * $d[$j] for $j in 0..$p.n);
            let $along[i in 0..$p.n] = sum($p.normals[(i, $j)] * $d[$j] for $j in 0..$p.n);
            $($rest)*
        }
    };
}

planted!(Free, p, j, d, bent, along, [], minimize p.objective_unit * sum(cosh(bent[..]) - 1););
planted!(Fit, p, j, d, bent, along, [], minimize p.objective_unit * sum((bent[..] + 0.1 * along[..]^3)^2););
planted!(Boxed, p, j, d, bent, along, [in p.units[j] * (p.optimum[j] - [0.0, 0.01, 2.0][j % 3])..=4 * p.units[j]],
    minimize p.objective_unit * (sum(cosh(bent[..]) - 1) + sum(d[j] for j in (0..p.n).step_by(3))););
planted!(Polytope, p, j, d, bent, along, [in -4 * p.units[j]..=4 * p.units[j]],
    minimize p.objective_unit * sum(p.pull(j) * d[j] + bent[j]^2 / 2 for j in 0..p.n);
    subject to row[i in 0..2 * p.prices.len()]: p.row_units[i] * along[i] <= p.row_units[i] * p.slack(i););
planted!(Curved, p, j, d, bent, along, [in -4 * p.units[j]..=4 * p.units[j]],
    minimize p.objective_unit * sum(p.pull(j) * d[j] + bent[j]^2 / 2 for j in 0..p.n);
    subject to row[i in 0..2 * p.prices.len()]: p.row_units[i] * (along[i] + 0.3 * d[i]^2) <= p.row_units[i] * p.slack(i););
planted!(Surface, p, j, d, bent, along, [],
    minimize p.objective_unit * sum(p.pull(j) * d[j] + bent[j]^2 / 2 for j in 0..p.n);
    subject to row[i in 0..p.prices.len()]: p.row_units[i] * (along[i] + 0.05 * d[i]^2) == 0;);
planted!(Square, p, j, d, bent, along, [], subject to row[i in 0..p.n]: p.row_units[i] * (bent[i] + 0.05 * d[i]^3) == 0;);
planted!(Largest, p, j, d, bent, along, [],
    minimize p.objective_unit * max(sign * along[i] + sum(bent[..]^2) / 2 for i in 0..p.prices.len(), sign in [-1.0, 1.0]););

/// Each method must bring the objective within its accuracy of 0, with no other method's help.
macro_rules! check {
    ($model:ident, $plant:ident, $($method:expr => $accuracy:literal),* $(,)?) => {
        let model = $model::new($plant.clone());
        $(
            let method = $method;
            let name = method.name();
            let found = model.solve_with(method).unwrap_or_else(|error| panic!("{name}: {error}"));
            let error = found.objective.abs() / $plant.objective_unit;
            assert!(error <= $accuracy && found.stats.methods.iter().all(|other| *other == name), "{found}");
        )*
    };
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..property(10) })]

    #[test]
    fn without_constraints(plant in plants(40)) {
        check!(Free, plant,
            GradientDescent::default() => 1e-8, GradientDescent::default().step(StepRule::Exact) => 1e-8,
            Newton::default() => 1e-9, Newton::default().refresh(Refresh::Every(3)) => 1e-9, Newton::default().refresh(Refresh::Never) => 1e-9,
            TrustRegion::default() => 1e-9, Lbfgs::default() => 1e-9);
        for probes in [Probes::Steps, Probes::CoordinatesInTurn, Probes::AllCoordinates, Probes::Steffensen] {
            check!(Free, plant, DualDirections::default().probes(probes) => 1e-9);
        }
        for update in [Update::Formula48, Update::Formula49, Update::Formula52, Update::Formula53, Update::Formula54] {
            check!(Free, plant, ConjugateDirections::default().update(update) => 1e-9);
        }
        for beta in [Beta::Formula70, Beta::Formula71, Beta::FletcherReeves, Beta::Formula69] {
            check!(Free, plant, ConjugateGradient::default().beta(beta) => 1e-9);
        }
        check!(Fit, plant, LevenbergMarquardt::default() => 1e-9);
    }

    #[test]
    fn from_values(plant in plants(40)) {
        check!(Free, plant, DifferenceDualDirections::default() => 1e-8, Powell::default() => 1e-8,
            Powell::default().conjugation(Conjugation::SteppingAside) => 1e-8);
    }

    #[test]
    fn by_direct_search(plant in plants(10)) {
        check!(Boxed, plant, NelderMead::default() => 1e-7, Bobyqa::default() => 1e-7, Bobyqa::default().radius(5.0) => 1e-7);
        check!(Free, plant, FiniteDifferences::new(Lbfgs::default()) => 1e-8);
        check!(Curved, plant, Cobyla::default() => 1e-5);
    }

    #[test]
    fn in_a_box(plant in plants(40)) {
        check!(Boxed, plant, TrustRegion::default() => 1e-8, Lbfgs::default() => 1e-8, ConstrainedNewton::default() => 1e-8, Linearization::default() => 1e-7);
    }

    #[test]
    fn on_a_polytope(plant in plants(40)) {
        check!(Polytope, plant, ProjectedConjugateGradient::default() => 1e-9, ConstrainedNewton::default() => 1e-8,
            ConstrainedNewton::default().step(StepRule::Exact) => 1e-8, FeasibleDirections::default() => 1e-5);
    }

    #[test]
    fn through_feasible_points(plant in plants(12)) {
        check!(Boxed, plant, Projection::default() => 1e-6);
        check!(Curved, plant, FeasibleDirections::default() => 1e-4, Projection::default() => 1e-5);
    }

    #[test]
    fn as_a_black_box(plant in plants(8)) {
        let model = Boxed::new(plant.clone());
        let lower: Vec<f64> = (0..plant.n).map(|j| plant.units[j] * (plant.optimum[j] - [0.0, 0.01, 2.0][j % 3])).collect();
        let upper: Vec<f64> = plant.units.iter().map(|unit| 4.0 * unit).collect();
        let start: Vec<f64> = (0..plant.n).map(|j| plant.units[j] * (plant.optimum[j] + plant.start[j])).collect();
        let value = |x: &[f64]| {
            assert!((0..x.len()).all(|j| (lower[j]..=upper[j]).contains(&x[j])));
            model.objective_at(x).unwrap() / plant.objective_unit
        };
        let budget = Settings::new().max_evaluations(100 * (plant.n + 1));
        let found = Closure::new(start, value).bounds(&lower, &upper).with(budget).solve().unwrap();
        prop_assert!(found.objective < 1e-9, "{}", found);
    }

    #[test]
    fn by_linear_programs(plant in plants(6)) {
        check!(Polytope, plant, ConditionalGradient::default().gap(1e-2) => 1e-1);
        check!(Curved, plant, CuttingPlane::default() => 1e-5);
    }

    #[test]
    fn under_convex_inequalities(plant in plants(40)) {
        check!(Curved, plant, Linearization::default() => 1e-6, AcceleratedLinearization::default() => 1e-6,
            Penalty::default() => 1e-5, Barrier::default() => 1e-5,
            Sqp::default() => 1e-6, InteriorPoint::default() => 1e-6, InteriorPoint::default().update(BarrierUpdate::Adaptive) => 1e-6);
    }

    #[test]
    fn under_equalities(plant in plants(40)) {
        check!(Surface, plant, LagrangeNewton::default() => 1e-6, Linearization::default() => 1e-6, AcceleratedLinearization::default() => 1e-6,
            Penalty::default() => 1e-5, Penalty::default().inner(Newton::default()) => 1e-5, Penalty::default().inner(ConjugateDirections::default()) => 1e-5);
        for direction in [Direction::ReducedGradient, Direction::ProjectedGradient, Direction::SecondOrder, Direction::Dual, Direction::Conjugate, Direction::Differences] {
            check!(Surface, plant, Projection::default().direction(direction) => 1e-6);
        }
    }

    #[test]
    fn systems_and_largest_pieces(plant in plants(40)) {
        check!(Square, plant, Secant::default() => 0.0, SystemLinearization::default() => 0.0);
        check!(Largest, plant, Minimax::default() => 1e-6, Linearization::default() => 1e-6);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..property(1) })]

    /// These take seconds at this size.
    #[test]
    fn through_feasible_points_in_forty_variables(plant in plants(40).prop_filter("large", |plant| plant.n == 40)) {
        check!(Curved, plant, FeasibleDirections::default() => 1e-4, Projection::default() => 1e-5);
    }
}
