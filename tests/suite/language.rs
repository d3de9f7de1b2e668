//! What each part of the language means.

use crate::support::*;
use optim::class;
use optim::nalgebra::{DMatrix, DVector};
use optim::prelude::*;
use std::any::TypeId;
use std::collections::{BTreeMap, HashMap};

fn value(model: &impl Model, x: &[f64]) -> f64 {
    model.evaluate(x).unwrap().objective
}

#[test]
fn precedence_is_that_of_mathematics_and_arithmetic_is_real() {
    near(
        value(
            &model! { var x; minimize -x^2 + 2^3^2 - 2 * -x^-1 + 1 / 2 + 7 % 4 * x - 8 / 4 / 2; },
            &[2.0],
        ),
        -4.0 + 512.0 + 1.0 + 0.5 + 6.0 - 1.0,
    );
}

#[test]
fn any_rust_number_converts() {
    let model = model! {
        param small: u8 = 2;
        param wide: i64 = -3;
        param single: f32 = 0.5;
        param whole: f64 = 4;
        param boxed: Vec<Box<u32>> = vec![Box::new(5)];
        var x;
        minimize x * (small + wide + single + whole + sum(b for b in &boxed) + boxed.len() + u8::MAX + { small * 2 } + small as f64 + (whole * 4.0).sqrt());
    };
    near(
        value(&model, &[1.0]),
        2.0 - 3.0 + 0.5 + 4.0 + 5.0 + 1.0 + 255.0 + 4.0 + 2.0 + 4.0,
    );
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
enum Fuel {
    Coal,
    Wind,
}

struct Plant {
    fuel: Fuel,
    sites: Vec<usize>,
    open: bool,
}

fn spread(a: &Plant, b: &Plant) -> usize {
    a.sites.len().abs_diff(b.sites.len())
}

fn polynomial<D: Scalar>(x: D, coefficients: &[f64], degree: usize) -> D {
    coefficients[..=degree]
        .iter()
        .rev()
        .fold(D::from(0.0), |sum, &coefficient| sum * x + coefficient)
}

#[test]
fn generators_and_conditions_take_any_rust_data() {
    let plants = [
        Plant {
            fuel: Fuel::Coal,
            sites: vec![0, 1],
            open: true,
        },
        Plant {
            fuel: Fuel::Wind,
            sites: vec![2],
            open: false,
        },
    ];
    let plants = &plants[..];
    let tax = HashMap::from([(Fuel::Coal, 10.0), (Fuel::Wind, 1.0)]);
    let names = BTreeMap::from([("a", 1_usize), ("b", 2)]);
    let model = model! {
        param plants: &[Plant];
        param tax: HashMap<Fuel, f64>;
        param names: BTreeMap<&'static str, usize>;
        param weights: Vec<f64> = vec![1.0, 2.0, 3.0];
        var x[0..3];
        minimize sum(tax[&plant.fuel] * x[site] for plant in plants, site in &plant.sites)
            + sum(if plant.fuel == Fuel::Wind || !plant.open { 100 } else { 0 } * x[0] for plant in plants.iter())
            + sum(if *name == "b" { x[k] } else { 0 } for (name, k) in &names)
            + sum(k * x[0] for k in -2..=3 if k != 1)
            + sum(w * x[i] for (i, w) in (0..3).filter(|&i| weights[i] > 1.5).zip(&weights))
            + sum(w for w in weights) * spread(&plants[0], &plants[1])
            + if matches!(plants[0].fuel, Fuel::Coal) { polynomial(x[1], &weights, 2) } else { 0 }
            + polynomial(2, &weights, 1);
    };
    near(
        value(&model, &[1.0; 3]),
        21.0 + 100.0 + 1.0 + 2.0 + 3.0 + 6.0 + 6.0 + 5.0,
    );
}

#[test]
fn data_lets_serve_in_bounds_ranges_and_conditions() {
    let model = model! {
        param n: usize = 4;
        let half = n / 2;
        let apart[i in 0..n, j in 0..n] = abs(i - j);
        var x[i in 0..half] in -half..=apart[i, 3], start half;
        maximize sum(x[i] for i in 0..half, j in 0..n if apart[i, j] > 2.5 || i == j) + x[half - 1];
    };
    near(optimal(model.solve()).objective, 2.0 * 3.0 + 2.0 * 2.0);
}

#[test]
fn a_chain_of_lets_does_not_blow_up() {
    macro_rules! doubling {
        ([$($done:tt)*] $last:ident) => { model! { var x; let a = x; $($done)* minimize $last; } };
        ([$($done:tt)*] $from:ident $to:ident $($rest:ident)*) => { doubling!([$($done)* let $to = sqrt($from * $from + $from * $from) / sqrt(2);] $to $($rest)*) };
    }
    let at =
        doubling!([] a b c d e f g h i j k l m n o p q r s t u v w y z aa bb cc dd ee ff gg hh)
            .evaluate(&[3.0])
            .unwrap();
    near(at.objective, 3.0);
    near(at.gradient[0], 1.0);
}

model! {
    #[derive(Clone, Debug)]
    struct Grid;
    var u[i in 1..=2, j in 3..6] <= 10 * i + j;
    var free;
    maximise sum(u[i, j] for i in 1..=2, j in 3..6) - (free - 1)^2;
    subject to
        cut[j in 3..6 if j != 4]: 2 * u[1, j] <= 2 * j;
        band: 3 >= free >= 2;
}

#[test]
fn results_are_typed_indexed_as_in_the_model_and_priced_in_its_sense() {
    let best = optimal(Grid::new().clone().solve());
    assert!(distance(best.point(), &[3.0, 14.0, 5.0, 23.0, 24.0, 25.0, 2.0]) < 1e-6);
    near(best.vars.u[(2, 4)], 24.0);
    assert_eq!(
        (best.vars.u.get((0, 3)), best.vars.u.index_ranges()),
        (None, [1..3, 3..6])
    );
    near(DMatrix::from(&best.vars.u)[(0, 1)], 14.0);
    assert_eq!(DVector::from(&best.vars.u).as_slice(), &best.point()[..6]);
    near(best.duals.cut[1], 0.5);
    near(best.duals.band, -2.0);
    near(best.bound_duals.u[(1, 4)], 1.0);
    near(best.bound_duals.u[(1, 3)], 0.0);
    let report = best.to_string();
    assert!(
        ["Grid: Optimal, maximum 93", "u[2, 5]", "cut[5]", "band"]
            .iter()
            .all(|word| report.contains(word)),
        "{report}"
    );
}

#[test]
fn an_infinite_limit_constrains_nothing() {
    let model = model! { param caps: [f64; 2] = [1.0, f64::INFINITY]; var x[0..2]; minimize sum((x[i] - 5)^2 for i in 0..2); subject to cap[i in 0..2]: x[i] <= caps[i]; };
    assert!(distance(optimal(model.solve()).point(), &[1.0, 5.0]) < 1e-6);
}

#[test]
fn a_model_with_empty_families_is_solved() {
    let model = model! { param n: usize = 0; var x[0..n]; minimize sum(x[i]^2 for i in 0..n) + prod(x[i] for i in 0..n); subject to each[i in 0..n]: x[i] >= 1; };
    assert_eq!(optimal(model.solve()).objective, 1.0);
}

#[test]
fn the_class_is_in_the_types() {
    fn class_of<
        M: Model<
                Objective: 'static,
                Structure: 'static,
                Bounds: 'static,
                Equalities: 'static,
                Inequalities: 'static,
            >,
    >(
        _: M,
    ) -> TypeId {
        TypeId::of::<(
            M::Objective,
            M::Structure,
            M::Bounds,
            M::Equalities,
            M::Inequalities,
        )>()
    }
    use class::{
        Absent, LargestOf, Linear, Nonlinear, Present, Quadratic, SumOfSquares, Unstructured,
    };
    assert_eq!(
        class_of(model! { var x >= 0; minimize x / 2; subject to 3 * x == 1; }),
        TypeId::of::<(Linear, Unstructured, Present, Linear, Absent)>()
    );
    assert_eq!(
        class_of(
            model! { var x; let r = x - 1; minimize 2 * sum(r^2 / k for k in 1..3) + 1; subject to x^2 <= 1; }
        ),
        TypeId::of::<(Quadratic, SumOfSquares, Absent, Absent, Nonlinear)>()
    );
    assert_eq!(
        class_of(model! { var x; minimize x^2 - x^4; }),
        TypeId::of::<(Nonlinear, Unstructured, Absent, Absent, Absent)>()
    );
    assert_eq!(
        class_of(model! { var x; maximize min(x, -x); }),
        TypeId::of::<(Nonlinear, LargestOf, Absent, Absent, Absent)>()
    );
    assert_eq!(
        class_of(model! { var x; subject to 1 / x == 2; 0 <= x <= 1; }),
        TypeId::of::<(Absent, Unstructured, Absent, Nonlinear, Linear)>()
    );
}

#[test]
fn a_flat_sum_of_five_thousand_terms_compiles() {
    macro_rules! tenfold {
        ([] $($terms:tt)*) => { model! { var x[0..2]; minimize 0 $($terms)* $($terms)* $($terms)* $($terms)* $($terms)*; } };
        ([$first:tt $($rest:tt)*] $($terms:tt)*) => { tenfold!([$($rest)*] $($terms)* $($terms)* $($terms)* $($terms)* $($terms)* $($terms)* $($terms)* $($terms)* $($terms)* $($terms)*) };
    }
    near(
        value(&tenfold!([a b c] + x[0] * x[1]), &[2.0, 3.0]),
        30_000.0,
    );
}
