//! Collocation, and tables with two axes.

use crate::support::*;
use optim::functions::{Mesh, Spline, Spline2};
use optim::nalgebra::DMatrix;
use optim::prelude::*;

model! {
    /// y′ = −y², whose solution is 1 / (1 + t).
    struct Decay;
    param mesh: Mesh;
    var y[k in 0..mesh.len()], start 1 / (1 + mesh.time(k)) + 0.01;
    subject to y[0] == 1; [k in 1..mesh.len()]: sum(w * y[j] for (j, w) in mesh.derivative(k)) == -y[k] * (1 / (1 + mesh.time(k)) + y[k]) / 2;
}

#[test]
fn the_order_at_the_ends_is_twice_the_degree_less_one() {
    // On y′ = −y one step multiplies by a Padé approximant, which the mesh's weights give exactly.
    for degree in 1..=5 {
        let error = |width: f64| {
            let mesh = Mesh::radau(&[0.0, width], degree).unwrap();
            let slopes = |k: usize, j: usize| mesh.derivative(k + 1)[j].1;
            let matrix =
                DMatrix::from_fn(degree, degree, |k, j| slopes(k, j + 1) + f64::from(k == j));
            let y = matrix
                .lu()
                .solve(&DMatrix::from_fn(degree, 1, |k, _| -slopes(k, 0)))
                .unwrap();
            (y[degree - 1] * width.exp() - 1.0).abs() / width
        };
        let width = 0.04 * (degree * degree) as f64;
        within(
            (error(width) / error(width / 2.0)).log2(),
            (2 * degree - 1) as f64,
            0.03,
        );
    }
}

#[test]
fn a_nonlinear_equation_converges_at_that_order() {
    for degree in 1..=3 {
        let error = |steps: u32| {
            let times: Vec<f64> = (0..=steps)
                .map(|i| 2.0 * f64::from(i) / f64::from(steps))
                .collect();
            let model = Decay::new(Mesh::radau(&times, degree).unwrap());
            let best = model
                .with(Settings::new().feasibility(1e-12))
                .solve()
                .unwrap();
            (best.vars.y.last().unwrap() - 1.0 / 3.0).abs()
        };
        let order = (error(8) / error(16)).log2();
        assert!(
            order > (2 * degree) as f64 - 1.3,
            "{order} at degree {degree}"
        );
    }
}

#[test]
fn the_weights_are_exact_for_polynomials() {
    for degree in 1..=5_i32 {
        let mesh = Mesh::radau(&[1.0, 1.5, 3.0], degree as usize).unwrap();
        let total = |pairs: Vec<(usize, f64)>, power: i32| {
            pairs
                .iter()
                .map(|&(j, w)| w * mesh.time(j).powi(power))
                .sum::<f64>()
        };
        let highest = 2 * degree - 1;
        within(
            total(mesh.integral(), highest - 1),
            (3_f64.powi(highest) - 1.0) / f64::from(highest),
            1e-12,
        );
        for time in [1.0, 1.2, 1.5, 2.9, 3.0] {
            within(total(mesh.at(time), degree), time.powi(degree), 1e-12);
        }
        for k in 0..mesh.len() {
            within(
                total(mesh.derivative(k), degree),
                f64::from(degree) * mesh.time(k).powi(degree - 1),
                1e-11,
            );
        }
        let last = mesh.len() - 1;
        assert_eq!(
            [0, degree as usize, last].map(|k| mesh.interval(k)),
            [0, 0, 1]
        );
        assert!(mesh.at(3.1)[0].1.is_nan() && mesh.time(last + 1).is_nan());
    }
}

#[test]
fn bad_meshes_and_tables_say_what_is_wrong() {
    let invalid = ErrorKind::InvalidModel;
    fails(
        Mesh::radau(&[0.0, 2.0, 1.0], 3),
        invalid,
        &["time to rise", "position 2"],
    );
    fails(Mesh::radau(&[0.0], 3), invalid, &["at least 2"]);
    fails(Mesh::radau(&[0.0, f64::NAN], 3), invalid, &["finite"]);
    fails(Mesh::radau(&[0.0, 1.0], 6), invalid, &["1 to 5"]);
    let mut values = DMatrix::zeros(2, 3);
    fails(
        Spline2::new(&[0.0, 1.0], &[0.0, 2.0, 1.0], &values),
        invalid,
        &["y to rise"],
    );
    fails(
        Spline2::new(&[0.0, 1.0, 2.0], &[0.0, 1.0], &values),
        invalid,
        &["2 by 3", "transpose"],
    );
    values[(1, 2)] = f64::NAN;
    fails(
        Spline2::new(&[0.0, 1.0], &[0.0, 1.0, 2.0], &values),
        invalid,
        &["row 1 and column 2"],
    );
}

#[test]
fn a_table_that_is_a_product_gives_the_product_of_splines_inside_and_out() {
    let (xs, us) = ([0.0, 0.4, 1.5, 2.0], [1.0, -2.0, 0.5, 3.0]);
    let (ys, vs) = ([-1.0, 0.0, 3.0], [2.0, 1.0, 5.0]);
    let map = Spline2::new(&xs, &ys, &DMatrix::from_fn(4, 3, |i, j| us[i] * vs[j])).unwrap();
    let (u, v) = (
        Spline::new(&xs, &us).unwrap(),
        Spline::new(&ys, &vs).unwrap(),
    );
    model! { struct Table; param map: Spline2; var x; var y; minimize map.at(x, y); }
    model! { struct Product; param u: Spline; param v: Spline; var x; var y; minimize u.at(x) * v.at(y); }
    let (table, product) = (Table::new(map), Product::new(u, v));
    for point in [[0.4, 0.0], [1.0, 2.0], [-1.0, 0.5], [3.0, 4.0], [1.7, -6.0]] {
        let (own, truth) = (
            table.evaluate(&point).unwrap(),
            product.evaluate(&point).unwrap(),
        );
        within(own.objective, truth.objective, 1e-12);
        assert!((own.hessian - truth.hessian).amax() < 1e-10);
    }
}
