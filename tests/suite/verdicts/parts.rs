//! Hard little models beside many unrelated equations, which must change nothing.

use crate::support::*;
use optim::prelude::*;

macro_rules! padded {
    ({ $($statements:tt)* } $($rows:tt)*) => {
        model! {
            $($statements)*
            var other[0..150];
            subject to
                $($rows)*
                chain[k in 0..150]: 2 * other[k] + atan(other[k]) == 1 + other[k / 2];
        }
    };
}

#[test]
fn a_narrow_region_far_from_the_start() {
    let model = padded!({ var x; maximize x; } near: exp(-(x + 12)^2) >= exp(-1););
    let found = optimal(model.solve());
    near(found.objective, -11.0);
    near(found.duals.near, -0.5 * 1_f64.exp());
}

#[test]
fn a_fit_that_needs_its_linear_parameter_projected_out() {
    let model = padded!({
        var a;
        var b;
        let rate = 2 * b;
        minimize sum((a * exp(rate * t) - 7 * exp(0.1 * (t - 1990)))^2 for t in 1990..1998);
    });
    near(model.solve().unwrap().vars.b, 0.05);
}

#[test]
fn the_apex_of_a_cone() {
    let model =
        padded!({ var u; var v; var h; minimize 2 + h - 0.3 * u + 0.2 * v; } hypot(u - 1, v) <= h;);
    within(model.solve().unwrap().objective, 1.7, 1e-5);
}

#[test]
fn a_limit_holds_over_all_the_parts() {
    let model = padded!({ var x; maximize x; } exp(-(x + 12)^2) >= exp(-1););
    let needed = model.solve().unwrap().stats.iterations;
    for limit in [needed / 2, needed - 1] {
        let outcome = model.with(Settings::new().max_iterations(limit)).solve();
        let stopped = fails(outcome, ErrorKind::Limit, &[]);
        assert!(stopped.best().is_some() && stopped.stats().unwrap().iterations <= limit);
    }
}
