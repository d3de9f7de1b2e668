//! Numbers that mean nothing, and parts of a model that have nothing to do with the rest.

use crate::support::*;
use optim::prelude::*;

const SPECKS: [f64; 4] = [0.0, 0.1 + 0.2 - 0.3, -1.2e-16, 3e-19];

#[test]
fn a_stand_in_for_infinity_changes_nothing() {
    for far in [1e9, 1e12, 1e20, 1e30, 1e100, f64::MAX] {
        let diet = model! {
            param far: f64;
            var oats in 0..=far;
            var milk in 0..=far;
            minimize 2 * oats + 3 * milk;
            subject to
                energy: 4 <= 2 * oats + milk <= far;
                protein: oats + 3 * milk >= 7;
        };
        let found = optimal(diet.solve());
        near(found.objective, 8.0);
        near(found.duals.protein, 0.8);
        let valley = model! {
            param far: f64;
            var x[0..2] in -far..=far;
            minimize 100 * (x[1] - x[0]^2)^2 + (1 - x[0])^2;
        };
        near(optimal(valley.solve()).vars.x[1], 1.0);
        let store = model! {
            param far: f64;
            var level[0..=150] in -far..=far;
            var flow[0..150] in 0..=far;
            minimize sum(flow[..]^2);
            subject to
                level[0] == 0;
                level[150] >= 300;
                kept[t in 0..150]: level[t + 1] == level[t] + flow[t];
        };
        near(optimal(store.solve()).objective, 600.0);
    }
}

#[test]
fn a_huge_bound_that_binds_holds() {
    let star = model! {
        var mass in 0..=2e30;
        var share in 0..=1;
        maximize mass / 1e30 + share;
        subject to
            mass / 1e30 + 4 * share <= 4;
    };
    let found = optimal(star.solve());
    assert_eq!(found.vars.mass, 2e30);
    near(found.vars.share, 0.5);
    let alone = model! { var x in 0..=1e30; maximize x; };
    assert_eq!(optimal(alone.solve()).vars.x, 1e30);
    let curved = model! { var x in 0..=1e25, start 1; var y >= 0, start 1; maximize x; subject to x * y == 1; };
    assert!(
        curved
            .solve()
            .err()
            .is_none_or(|error| error.kind() != ErrorKind::Unbounded)
    );
}

#[test]
fn a_zero_with_rounding_error_changes_nothing() {
    for speck in SPECKS {
        let flows = model! {
            param speck: f64;
            var flow[0..3] >= speck.min(0.0), start speck;
            minimize flow[0] + 2 * flow[1] + flow[2]^2;
            subject to
                flow[0] - 4 * flow[2] == speck;
                flow[1] + flow[2] == 50;
        };
        near(optimal(flows.solve()).objective, 100.0);
        let system = model! {
            param speck: f64;
            var u[k in 0..130], start speck * (k % 2) as f64;
            subject to
                3e-6 * u[0] == 0.012;
                link[k in 1..130]: 2e-3 * u[k] - 2e-3 * u[k - 1] == speck;
        };
        near(optimal(system.solve()).vars.u[129], 4000.0);
    }
}

#[test]
fn a_limit_that_never_binds_changes_nothing() {
    for limit in [1e3, 1e8, 1e15, 1e30] {
        let can = model! {
            param limit: f64;
            var r >= 0.01;
            var h >= 0.01;
            minimize r * (r + h);
            subject to
                r^2 * h >= 2;
                r + h <= limit;
        };
        near(optimal(can.solve()).objective, 3.0);
    }
}

#[test]
fn a_flat_way_down_is_found_at_any_size() {
    for others in [1, 40, 400, 3000] {
        let cubic = model! {
            param others: usize;
            var u in -2..=2;
            var v in -2..=2;
            var z[0..others];
            minimize (u + v)^3 + (u - v)^2 + sum((z[k] - 2)^2 for k in 0..others);
            subject to
                z[0] == 2;
        };
        near(optimal(cubic.solve()).objective, -64.0);
        let quartic = model! {
            param others: usize;
            var u[0..3] in -1..=1;
            var z[0..others];
            minimize u[0]^4 - u[1]^4 + u[2]^2 + sum(cosh(z[k] - 1) - 1 for k in 0..others);
        };
        near(optimal(quartic.solve()).objective, -1.0);
        let product = model! {
            param others: usize;
            var u[0..3] in 0..=1;
            var z[0..others];
            minimize sum(z[k]^4 for k in 0..others) - prod(u[i] for i in 0..3);
        };
        near(optimal(product.solve()).objective, -1.0);
    }
}

#[test]
fn a_conflict_is_proved_at_any_size() {
    for others in [1, 400] {
        let model = model! {
            param others: usize;
            var x[0..2] in 0..=1e30;
            var z[0..others];
            minimize x[0] + sum(z[..]^2);
            subject to
                cap: x[0] + x[1] <= 1;
                need: 2 * x[0] + x[1] >= 2.001;
                rest[k in 0..others]: z[k] + sin(z[k]) / 2 == 1;
        };
        let error = fails(
            model.solve(),
            ErrorKind::Infeasible,
            &["no point satisfies"],
        );
        assert_eq!(error.culprits().len(), 3, "{error}");
    }
}

#[test]
fn nearly_parallel_rows_are_no_proof() {
    // They meet at x = 1e9.
    let model = model! {
        var x;
        var y;
        subject to
            y >= 1 + x;
            y <= (1 + 1e-9) * x;
    };
    assert!(
        model
            .solve()
            .err()
            .is_none_or(|error| error.kind() != ErrorKind::Infeasible)
    );
}
