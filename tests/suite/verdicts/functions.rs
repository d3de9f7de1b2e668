//! Users' own functions: with kinks, and with wrong derivatives.

use crate::support::*;
use optim::prelude::*;

#[test]
fn a_norm_that_vanishes() {
    fn dist<D: Scalar>(a: D, b: D) -> D {
        (a * a + b * b).sqrt()
    }
    let model = model! {
        var x;
        var y;
        minimize 5 * dist(x - 1, y - 2) + dist(x - 4, y - 6) + dist(x + 2, y - 6);
    };
    let found = model.solve().unwrap();
    within(found.objective, 10.0, 1e-5);
}

#[test]
fn a_chain_of_maxima() {
    fn top<D: Scalar>(a: D, b: D) -> D {
        if a.re() > b.re() { a } else { b }
    }
    let model = model! {
        var x[0..40];
        minimize sum(top(x[i] - x[i + 1], (x[i + 1] - x[i]) * 2.0) for i in 0..39) * 10
            + sum((x[i] - i % 2)^2 for i in 0..40);
    };
    let found = model.solve().unwrap();
    within(found.objective, 10.0, 1e-5);
}

#[test]
fn a_wrong_derivative_is_named() {
    fn old<D: Scalar>(x: D) -> D {
        x * x.re()
    }
    let model = model! {
        var x, start 1;
        var y;
        minimize (x - 3)^2 + (y - 3)^2;
        subject to
            old(x) + y <= 2;
    };
    doubted(model.solve(), &["`old`", "derivative"]);
}

#[test]
fn a_closure_with_a_wrong_gradient() {
    let closure = Closure::with_gradient([1.0, 2.0], |x, gradient| {
        gradient[0] = 2.0 * (x[0] - 3.0);
        gradient[1] = 2.0 * x[1];
        (x[0] - 3.0).powi(2) + (x[1] - 1.0).powi(2)
    });
    let said = closure
        .solve()
        .map_or_else(|error| error.to_string(), |found| found.to_string());
    assert!(said.contains("does not match its values"), "{said}");
}
