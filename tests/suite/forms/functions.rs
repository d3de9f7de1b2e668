//! Users' functions: recorded short, long and wide, and called at each point if they look at
//! values.

use crate::derivatives::assert_paths_agree;
use crate::support::*;
use optim::functions::Spline;
use optim::nalgebra::Vector3;
use optim::num_dual::HyperDual64;
use optim::prelude::*;
use proptest::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Every operation of a scalar, mixed over `rounds`. One result is linear, and one is constant.
fn churn<D: Scalar>(x: &[D], rounds: usize, looks: bool) -> Vec<D> {
    let mut y = x.to_vec();
    for round in 0..rounds {
        let [a, b, c] = [0, 1, 2].map(|ahead| y[(round + ahead) % y.len()]);
        let (sin, cos) = (a * b).sin_cos();
        let change = match round % 5 {
            0 => sin / (c.powi(2) + 1.0) - (-b).exp2(),
            1 => (a * a + 1.0).powf(0.3) * cos.atan2(c.cosh()) + b.tanh().abs(),
            2 => (b * b + 2.0).powd(sin).log(3.0) - (c * c + 1.0).sqrt().recip(),
            3 => [a, b, c].into_iter().product::<D>().atan() + sin.mul_add(cos, -a),
            _ if looks && a > b => (b * 0.3 + 0.3).sph_j1() + (a + 2.0).sph_j2(),
            _ => optim::functions::softplus(a * c) - optim::functions::huber(b, 0.5),
        };
        y[round % x.len()] += change.tanh() / (10 + rounds) as f64;
    }
    y.extend([x[0] * 2.0 - x[1], D::from(7.0)]);
    y
}

model! {
    pub struct Churned;
    param width: usize;
    param copies: usize;
    param rounds: usize;
    param looks: bool;
    var x[0..width];
    let y[k in 0..copies, ..] = churn((1 + k / 40) * x[..], rounds, looks);
    minimize sum(y[k, 0] * y[k, 1] for k in 0..copies);
    subject to
        churn(x[..], rounds, looks) == 0;
        some[k in 0..copies]: churn(x[(i * k) % width] for i in 0..3, rounds, looks)[1] <= y[k, 2];
}

proptest! {
    #![proptest_config(property(30))]

    #[test]
    fn every_form_of_a_recording_has_the_derivatives_of_the_function(
        point in prop::collection::vec(0.1..1.0_f64, 34),
        (width, copies, rounds) in prop::sample::select(vec![(3, 1, 2), (3, 35, 12), (5, 6, 30), (34, 1, 70), (3, 2, 600)]),
        looks: bool,
    ) {
        let x = &point[..width];
        let model = Churned::new(width, copies, rounds, looks);
        if width < 10 {
            assert_paths_agree(&model, x);
        }
        let fast = model.evaluate(x).unwrap();
        let mut duals: Vec<HyperDual64> = x.iter().map(|&value| value.into()).collect();
        duals[1].eps1 = 1.0;
        duals[2].eps2 = 1.0;
        for (row, want) in churn(&duals, rounds, looks).into_iter().enumerate() {
            within(fast.constraints[row], want.re, 1e-11);
            within(fast.jacobian[(row, 1)], want.eps1, 1e-9);
        }
        let term = |k: usize| {
            let scaled: Vec<_> = duals.iter().map(|&x| x * (1.0 + k as f64 / 40.0)).collect();
            let y = churn(&scaled, rounds, looks);
            y[0] * y[1]
        };
        within(fast.hessian[(1, 2)], (0..copies).map(term).sum::<HyperDual64>().eps1eps2, 1e-8);
    }
}

#[test]
fn the_rules_of_inline_formulas_hold_even_where_a_function_looks() {
    fn awkward<D: Scalar>(x: D, zero: D, looks: bool) -> [D; 4] {
        let x = if looks && x.re() > 9.0 { -x } else { x };
        [
            x * zero.sqrt(),
            x.powf(2.5),
            (x + 1000.0).tanh(),
            D::from(2.0).atan2(x),
        ]
    }
    for looks in [false, true] {
        let model = model! {
            param looks: bool;
            var x;
            minimize sum(awkward(x, 0, looks));
            subject to awkward(x, 0, looks) == 0;
        };
        let at = model.evaluate(&[0.0]).unwrap();
        assert_eq!(at.jacobian.as_slice(), [0.0, 0.0, 0.0, -0.5]);
        assert_eq!(at.hessian[(0, 0)], 0.0);
    }
}

#[test]
fn a_function_that_never_looks_is_not_recorded_for_each_call() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    fn counted<D: Scalar>(x: D) -> [D; 2] {
        CALLS.fetch_add(1, Ordering::Relaxed);
        [x.exp(), x * x]
    }
    let model = model! { var x[0..50]; minimize sum(sum(counted(x[i])) for i in 0..50); };
    near(optimal(model.solve()).vars.x[7], -0.351_733_711_249);
    // The second call shows that it keeps no number from the first.
    assert_eq!(CALLS.load(Ordering::Relaxed), 2);
}

#[test]
fn a_function_is_sparse_and_its_kinks_are_removed() {
    fn roughness<D: Scalar>(x: &[D]) -> D {
        x.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum()
    }
    let model = model! {
        var x[0..12_000];
        minimize sum((x[i] - (if i < 6000 { 0 } else { 1 }))^2 for i in 0..12_000) + 120 * roughness(x[..]);
    };
    near(optimal(model.solve()).vars.x[0], 0.01);
}

#[test]
fn a_function_may_refuse_the_models_own_start() {
    fn guarded<D: Scalar>(x: D) -> D {
        if x.re() <= 0.0 {
            std::panic::resume_unwind(Box::new("not positive"));
        }
        (x - 2.0).powi(2)
    }
    let model = model! { var x; minimize guarded(x); };
    near(
        optimal(model.with(Settings::new().start([1.0])).solve())
            .vars
            .x,
        2.0,
    );
}

fn tip<D: Scalar>(shoulder: D, elbow: D) -> [D; 2] {
    [
        shoulder.cos() + (shoulder + elbow).cos(),
        shoulder.sin() + (shoulder + elbow).sin(),
    ]
}

fn weighted<D: Scalar>(x: &[D], weights: &[f64]) -> D {
    x.iter()
        .zip(weights)
        .map(|(&x, &weight)| x * x * weight)
        .sum()
}

#[test]
fn a_functions_type_decides_whether_a_price_is_a_family() {
    model! {
        struct Arm;
        param weights: &[f64];
        var angle[0..2], start 0.3;
        maximize weighted(angle[..], weights) * 0 + sum(tip(angle[0], angle[1]));
        subject to
            inside: tip(angle[0], angle[1]) <= 1;
            effort: weighted(angle[..], weights) <= 100;
            never[if false]: tip(angle[0], angle[1]) <= 0;
    }
    let best = Arm::new(&[1.0, 1.0]).solve().unwrap();
    let effort: f64 = best.duals.effort;
    near(best.duals.inside[0] + best.duals.inside[1] + effort, 2.0);
    assert!(best.duals.never.is_empty());
}

#[test]
fn data_goes_in_as_floats_or_as_scalars() {
    fn cross<D: Scalar>(a: Vector3<D>, b: Vector3<D>) -> Vector3<D> {
        a.cross(&b)
    }
    fn shifted<D: Scalar>(x: [D; 2], by: D) -> [D; 2] {
        x.map(|x| x + by)
    }
    let model = model! {
        param axis: Vector3<f64> = Vector3::z();
        param from: [f64; 2] = [1.0, 2.0];
        param weights: Vec<f64> = vec![1.0, 2.0, 3.0];
        var v[0..3];
        var by;
        var to[0..2];
        minimize weighted(&v[..], &weights) + weighted([by], [2]) + optim::functions::logsumexp(weights[..1]);
        subject to
            cross(axis, v[..]) == [-2, 1 / 2, 0];
            to[..] == shifted(from, by) + shifted(shifted(from, 1), 0) - tip(0, 0);
            to[0] == 4;
    };
    let best = optimal(model.solve());
    near(best.vars.v[0], 0.5);
    near(best.vars.by, 3.0);
    near(best.objective, 0.25 + 8.0 + 18.0 + 1.0);
    let short = model! { var x[0..3]; minimize sum(shifted(x[..], 1)^2); };
    fails(
        short.solve(),
        ErrorKind::InvalidModel,
        &["objective", "length 3 where 2", "`shifted`"],
    );
}

#[test]
fn methods_of_parameters_and_of_bindings() {
    struct Unit {
        cost: Spline,
    }
    let unit = |slope: f64| Unit {
        cost: Spline::new(&[0.0, 1.0], &[0.0, slope]).unwrap(),
    };
    let units = vec![unit(1.0), unit(3.0)];
    let model = model! {
        param units: Vec<Unit>;
        var load[0..2];
        minimize sum(unit.cost.at(load[i]^2) for (i, unit) in units.iter().enumerate()) + units[1].cost.at(2.0);
        subject to units[0].cost.at(sum(load[i] for i in 0..2)) == 4;
    };
    near(optimal(model.solve()).objective, 18.0);
}

#[test]
fn local_functions_take_numbers_indices_and_vectors() {
    let model = model! {
        param price: [f64; 3] = [1.0, 2.0, 4.0];
        var x[0..3];
        let below(r) = sum(r * i for i in 0..3);
        let cost(i) = price[i] * x[i]^2;
        let length(v) = dot(v, v) + 0 * v[1];
        let doubled(v) = 2 * v;
        minimize sum(below(x[i]) for i in 0..3) + cost(0) + sum(cost(i + 1) for i in 0..2) + length(doubled(x[..]));
    };
    let at = model.evaluate(&[1.0, 10.0, 100.0]).unwrap();
    assert_eq!(at.objective, 3.0 * 111.0 + 40_201.0 + 4.0 * 10_101.0);
}
