//! The interior-point method's own promises, on its dense and its sparse path.

use crate::support::*;
use optim::methods::BarrierUpdate;
use optim::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

static OUTSIDE: AtomicUsize = AtomicUsize::new(0);

fn watched<D: Scalar>(x: D) -> D {
    OUTSIDE.fetch_add(
        usize::from(!(0.0..=1.0).contains(&x.re())),
        Ordering::Relaxed,
    );
    x
}

#[test]
fn it_never_evaluates_outside_the_bounds() {
    for n in [3, 300] {
        let model = model! { param n: usize; var x[0..n] in 0..=1, start 7; minimize sum((watched(x[i]) - 3 * cos(i))^2 for i in 0..n); subject to x[0] * x[1] <= 0.5; };
        optimal(model.solve_with(InteriorPoint::default()));
    }
    assert_eq!(OUTSIDE.load(Ordering::Relaxed), 0);
}

#[test]
fn it_steps_back_from_undefined_values() {
    let model = model! { var x, start 40; var y, start 40; minimize x + y - ln(x) - 2 * sqrt(y); subject to ln(x + y) <= 5; };
    assert!(
        distance(
            optimal(model.solve_with(InteriorPoint::default())).point(),
            &[1.0, 1.0]
        ) < 1e-6
    );
}

#[test]
fn the_second_order_correction_keeps_whole_steps_near_a_curved_constraint() {
    // Maratos's example: the Newton step raises both the objective and the violation.
    let model = model! { var x, start cos(0.3); var y, start sin(0.3); minimize 2 * (x^2 + y^2 - 1) - x; subject to x^2 + y^2 == 1; };
    let errors = record(&model, InteriorPoint::default()).errors(&[1.0, 0.0], 1e-12);
    // The first step finds the multiplier, and the second is the one that needs correcting.
    assert!(errors[1] < 0.05, "{errors:?}");
}

#[test]
fn restoration_recovers_where_no_step_is_acceptable() {
    let jam = model! { var x, start -2; var s >= 0, start 1; var t >= 0, start 1; minimize x; subject to x^2 - s == -1; x - t == 1; };
    let best = optimal(jam.solve_with(InteriorPoint::default()));
    near(best.vars.x, 1.0);
    assert_eq!(best.stats.methods, ["InteriorPoint"]);
}

model! {
    /// The least integral of u² that moves a unit mass one unit in unit time, from rest to rest, is
    /// 12.
    struct Move;
    param n: usize;
    var x[0..=n];
    var v[0..=n] <= 2;
    var u[0..n] in -10..=10;
    minimize sum(u[k]^2 for k in 0..n) / n;
    subject to
        moves[k in 0..n]: x[k + 1] == x[k] + (v[k] + v[k + 1]) / (2 * n);
        speeds[k in 0..n]: v[k + 1] == v[k] + u[k] / n;
        x[0] == 0;
        v[0] == 0;
        v[n] == 0;
        arrives: x[n] == 1;
}

#[test]
fn both_updates_solve_small_and_large_problems() {
    for (n, update) in [
        (20, BarrierUpdate::Adaptive),
        (20, BarrierUpdate::Monotone),
        (33_000, BarrierUpdate::Adaptive),
        (2_000, BarrierUpdate::Monotone),
    ] {
        let best = optimal(Move::new(n).solve_with(InteriorPoint::default().update(update)));
        let exact = 12.0 / (1.0 - (n as f64).powi(-2));
        near(best.objective, exact);
        within(best.duals.arrives, 2.0 * exact, 1e-4);
        assert!(
            best.stats.iterations < 25 && best.to_string().lines().count() < 100,
            "{best}"
        );
    }
}

model! {
    /// Its minimum is a product of sines, which the five-point stencil has as an exact eigenvector.
    struct Plate;
    param n: usize;
    let wave[i in 0..=n, j in 0..=n] = sin(PI * i / n) * sin(PI * j / n);
    var z[0..=n, 0..=n] >= -1;
    var load[1..n, 1..n];
    minimize sum((z[i, j] - wave[i, j])^2 + sin(load[i, j] - 4 * (1 - cos(PI / n)) * wave[i, j])^2 for i in 1..n, j in 1..n);
    subject to
        inner[i in 1..n, j in 1..n]: 4 * z[i, j] - z[i - 1, j] - z[i + 1, j] - z[i, j - 1] - z[i, j + 1] == load[i, j];
        edge[i in 0..=n, j in 0..=n if i % n == 0 || j % n == 0]: z[i, j] == 0;
}

#[test]
fn a_grid_problem_gives_the_same_bits_on_any_number_of_threads() {
    let solve = |threads: usize| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| optimal(Plate::new(200).solve()))
    };
    let one = solve(1);
    let three = solve(3);
    near(one.vars.z[(100, 100)], 1.0);
    assert!(one.point() == three.point());
}

#[test]
fn a_large_steep_objective_is_not_drowned_by_the_regularisation() {
    let model = model! { var x[1..=3000] >= 0, start 2; minimize sum((x[i] - 10 * i)^4 for i in 1..=3000); };
    let best = model
        .with(Settings::new().max_iterations(150))
        .solve_with(InteriorPoint::default())
        .unwrap();
    assert!(best.objective < 1e-6, "{}", best.objective);
}

#[test]
fn a_long_chain_hanging_on_a_squared_equation_reaches_its_only_feasible_point() {
    let n = 300_usize;
    for weight in [1e-3, 1.0, 1e3] {
        let model = model! {
            param n: usize;
            param weight: f64;
            var x[0..=n], start 2;
            minimize sum((x[i] - 3)^2 for i in 0..=n) / (n + 1);
            subject to
                weight * (x[0] - 1)^2 == 0;
                link[i in 1..=n]: x[i]^3 + 2 * x[i] == 2 * x[i - 1] + 1;
        };
        near(model.solve().unwrap().objective, 4.0);
    }
}

#[test]
fn a_faint_hessian_is_not_drowned_by_the_regularisation() {
    // The mean square is near 1e7, so the logarithm's curvature is near 1e-14.
    let model = model! {
        var w[0..400] >= 0, start 1 / 400;
        let mean = sum(w[i] * 10 * i for i in 0..400);
        maximize ln(sum(w[i] * (10 * i)^2 for i in 0..400) - mean^2);
        subject to sum(w[..]) == 1;
    };
    let best = optimal(model.solve());
    near(best.objective, 2.0 * 1995.0_f64.ln());
    assert!(best.stats.iterations < 100, "{:?}", best.stats);
}

/// A unit declares its inlet not negative, and the plant sets it to zero, so no point is inside.
#[test]
fn rows_that_hold_variables_on_their_bounds_leave_modest_prices() {
    let model = model! {
        var source; var flow[0..3] >= 0, start 5; var size in 0.5..=40, start 5;
        minimize size^1.5 - 9 * ln(1 + flow[2]);
        subject to
            none: source == 0;
            pipe: flow[0] + flow[1] == source;
            made: flow[2] == flow[0] + 3 * size / (1 + size + flow[1]);
    };
    let best = optimal(model.solve_with(InteriorPoint::default()));
    assert!(
        best.stats.iterations < 15 && best.duals.pipe.abs() < 100.0,
        "{best}"
    );
}
