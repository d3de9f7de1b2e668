//! Convex programs built around a known optimum and multipliers, which every applicable method must
//! find.

use crate::support::*;
use optim::nalgebra::{DMatrix, DVector};
use optim::prelude::*;
use proptest::prelude::*;

const N: usize = 3;
const M: usize = 4;

/// Rows `aᵢᵀd + bend · ‖d‖² ≤ slackᵢ` and the objective `gᵀd + ‖Bd‖²/2`, in `d = x − optimum`.
#[derive(Clone, Debug)]
struct Plant {
    optimum: Vec<f64>,
    normals: DMatrix<f64>,
    root: DMatrix<f64>,
    gradient: DVector<f64>,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

fn plants() -> impl Strategy<Value = Plant> {
    let numbers = |count: usize| prop::collection::vec(-1.0..1.0_f64, count);
    (
        numbers(N),
        numbers(M * N),
        numbers(N * N),
        numbers(M),
        1..=2_usize,
    )
        .prop_map(|(optimum, normals, root, sizes, active)| {
            // The dominant diagonals keep the active rows independent and the objective strictly
            // convex.
            let normals =
                DMatrix::from_vec(M, N, normals) + DMatrix::from_diagonal_element(M, N, 2.5);
            let [multipliers, slacks] = [true, false].map(|of_active| {
                (0..M)
                    .map(|i| {
                        if (i < active) == of_active {
                            1.5 + sizes[i]
                        } else {
                            0.0
                        }
                    })
                    .collect::<Vec<_>>()
            });
            let gradient = -normals.tr_mul(&DVector::from(multipliers.clone()));
            Plant {
                optimum,
                normals,
                root: 0.4 * DMatrix::from_vec(N, N, root)
                    + DMatrix::from_diagonal_element(N, N, 1.5),
                gradient,
                slacks,
                multipliers,
            }
        })
}

macro_rules! planted {
    ($name:ident, [$($bounds:tt)*], $p:ident, $d:ident, $i:ident, $($row:tt)*) => {
        model! {
            struct $name;
            param $p: Plant;
            var x[0..N] $($bounds)*, start 2;
            let $d[j in 0..N] = x[j] - $p.optimum[j];
            minimize sum($p.gradient[j] * $d[j] + sum($p.root[(j, k)] * $d[k] for k in 0..N)^2 / 2 for j in 0..N);
            subject to $($row)*;
        }
    };
}

planted!(Polytope, [in -4..=4], p, d, i, row[i in 0..M]: sum(p.normals[(i, j)] * d[j] for j in 0..N) <= p.slacks[i]);
planted!(Curved, [in -4..=4], p, d, i, row[i in 0..M]: sum(p.normals[(i, j)] * d[j] + 0.2 * d[j]^2 for j in 0..N) <= p.slacks[i]);
planted!(Surface, [], p, d, i, row[i in 0..M if p.slacks[i] == 0.0]: sum(p.normals[(i, j)] * d[j] for j in 0..N) == 0);

/// Each method with the accuracy in x and in the multipliers that its rate allows.
macro_rules! check {
    ($model:expr, $plant:expr, $($method:ident $accuracy:literal),*) => {$(
        let solution = $model.solve_with($method::default()).unwrap_or_else(|error| panic!("{}: {error}", stringify!($method)));
        let prices: Vec<f64> = solution.duals.row.iter().map(|price| -price).collect();
        let errors = (distance(solution.point(), &$plant.optimum), distance(&prices, &$plant.multipliers));
        assert!(errors.0 < $accuracy && errors.1 < 10.0 * $accuracy, "{errors:?}\n{solution}");
    )*};
}

proptest! {
    #![proptest_config(property(16))]

    #[test]
    fn linear_inequalities(plant in plants()) {
        check!(Polytope::new(plant.clone()), plant, ProjectedConjugateGradient 1e-9, ConstrainedNewton 1e-8, FeasibleDirections 1e-4, CuttingPlane 1e-3,
            Linearization 1e-6, AcceleratedLinearization 1e-6, Penalty 1e-5, Barrier 1e-5, Projection 1e-4, Sqp 1e-8, InteriorPoint 1e-6, Cobyla 1e-3, Automatic 1e-6);
        let rough = Polytope::new(plant.clone()).solve_with(ConditionalGradient::default().gap(1e-3)).unwrap();
        prop_assert!(distance(rough.point(), &plant.optimum) < 0.15 && (rough.duals.row[0] + plant.multipliers[0]).abs() < 0.3, "{}", rough);
    }

    #[test]
    fn convex_inequalities(plant in plants()) {
        check!(Curved::new(plant.clone()), plant, FeasibleDirections 1e-3, CuttingPlane 1e-3, Linearization 1e-6, AcceleratedLinearization 1e-6,
            Penalty 1e-5, Barrier 1e-5, Projection 1e-4, Sqp 1e-7, InteriorPoint 1e-6, Cobyla 1e-3, Automatic 1e-6);
    }

    #[test]
    fn equalities(plant in plants()) {
        check!(Surface::new(plant.clone()), plant, LagrangeNewton 1e-9, ProjectedConjugateGradient 1e-9, ConstrainedNewton 1e-8, FeasibleDirections 1e-4,
            Linearization 1e-6, Penalty 1e-5, Projection 1e-6, Sqp 1e-8, InteriorPoint 1e-8);
    }
}
