//! Proofs: known global optima, planted ones, convexity, and searches that are cut short.

use crate::support::{Numbers, doubted, fails, near, within};
use optim::functions::{Spline, logsumexp};
use optim::prelude::*;
use std::ops::ControlFlow;

fn proved<M: Model>(model: &M, optimum: f64) -> Solution<M> {
    let best = model.solve_with(Global::default()).unwrap();
    assert!(
        best.is_global() && best.status == Status::Optimal && best.gap().unwrap() <= 1e-4,
        "{best}"
    );
    within(best.objective, optimum, 2e-4);
    best
}

model! {
    /// Styblinski and Tang's function of x = (u − centre) / unit, which has 2ⁿ local minima.
    struct Wells;
    param centre: [f64; 3];
    param unit: [f64; 3];
    param worth: f64;
    var u[i in 0..3] in centre[i] - 5 * unit[i]..=centre[i] + 5 * unit[i], start centre[i] + 3 * unit[i];
    let x[i in 0..3] = (u[i] - centre[i]) / unit[i];
    minimize worth * (sum(x[i]^4 - 16 * x[i]^2 + 5 * x[i] for i in 0..3) / 2 + (x[0] - x[1])^2 * (2 + sin(x[2])) / 20);
    subject to x[0] * x[1] + x[2] <= 7;
}

#[test]
fn no_bound_passes_a_planted_optimum_in_any_units_or_place() {
    const OPTIMUM: f64 = -3.0 * 39.166_165_703_771_42;
    let mut numbers = Numbers(7);
    for _ in 0..25 {
        let unit = [(); 3].map(|()| numbers.pick(&[1e-6, 1e-2, 1.0, 1e5]));
        let centre = unit.map(|unit| unit * numbers.pick(&[0.0, 7.0, -1e3, 1e6]));
        let worth = numbers.pick(&[1e-9, 1.0, 1e8]);
        let best = Wells::new(centre, unit, worth)
            .with(Settings::new().max_iterations(5_000))
            .solve_with(Global::default())
            .unwrap();
        assert!(
            best.is_global() && best.bound().unwrap() / worth <= OPTIMUM + 1e-7,
            "{centre:?} {unit:?} {best}"
        );
        within(best.objective / worth, OPTIMUM, 2e-4);
    }
}

#[test]
fn branches_splines_and_recurrences_take_part() {
    proved(
        &model! { var x in -4..=4, start -3; minimize if x > 1 { ln(x) + (x - 2)^2 - 3 } else { abs(x + 3) }; },
        -2.379_413_57,
    );
    let table = Spline::new(&[0.0, 1.0, 2.0, 3.0, 4.0], &[1.0, 0.0, 2.0, -1.0, 2.0]).unwrap();
    let least = (0..=40_000)
        .map(|k| table.at(f64::from(k) / 1e4))
        .fold(f64::INFINITY, f64::min);
    proved(
        &model! { param table: Spline = table; var x in 0..=4, start 0.8; minimize table.at(x); },
        least,
    );
    let orbit = |x: f64| (0..4).fold(x, |y, _| 3.9 * y * (1.0 - y));
    let least = (0..=100_000)
        .map(|k| f64::from(k) / 1e5)
        .map(|x| x / 10.0 - orbit(x))
        .fold(f64::INFINITY, f64::min);
    let model = model! {
        var x in 0..=1, start 0.7;
        let y[k in 0..5] = if k == 0 { x } else { 3.9 * y[k - 1] * (1 - y[k - 1]) };
        minimize x / 10 - y[4];
    };
    proved(&model, least);
}

#[test]
fn convex_models_are_proved_at_the_root_without_bounds() {
    let model = model! {
        var x[0..3]; var t >= 0.1, start 1; var p[0..2] >= 0, start 1;
        minimize logsumexp(x[..]) + norm(x[..]) + x[0]^2 / t + t + p[0] * ln(p[0] / t) + 2 * x[1]^2 - (x[1] - x[2])^2 + 2 * x[2]^2;
        subject to sum(x[..]) == 3; sqrt(p[0] * p[1]) >= 1; p[1] <= 4;
    };
    assert!(model.describe().unwrap().is_convex());
    let best = model.solve_with(Global::default()).unwrap();
    assert!(best.is_global() && best.stats.iterations == 1, "{best}");

    let ring = model! { var x; var y; minimize x^2; subject to outside: x^2 + y^2 >= 1; }
        .describe()
        .unwrap();
    assert!(!ring.is_convex() && ring.to_string().contains("because of `outside`"));
    assert!(
        !model! { var x in -1..=1; minimize 1 / x^2; }
            .describe()
            .unwrap()
            .is_convex()
    );
    assert!(
        !model! { var x; minimize (x^2 - 1)^1.5; }
            .describe()
            .unwrap()
            .is_convex()
    );
}

#[test]
fn what_cannot_be_proved_is_named() {
    fn trapdoor<D: Scalar>(x: D) -> D {
        if (x.re() - 0.7).abs() < 1e-9 {
            x - 9.0
        } else {
            x * x
        }
    }
    doubted(
        model! { var x in -1..=1, start 0.5; minimize trapdoor(x); }.solve_with(Global::default()),
        &["`trapdoor`"],
    );
    let open = doubted(
        model! { var reach, start 1; minimize reach^4 - reach^3; }.solve_with(Global::default()),
        &["bounds on `reach`"],
    );
    assert!(open.bound().unwrap() <= open.objective && !open.is_global());
}

#[test]
fn a_row_that_rounding_drowns_admits_no_point() {
    // Goldstein and Price's function is at least 3, but far out its value has no digits.
    let model = model! {
        var x in -1e20..=1e20; var y in -1e20..=1e20; var z in -1e20..=1e20;
        minimize z;
        subject to z == (1 + (x + y + 1)^2 * (19 - 14 * x + 3 * x^2 - 14 * y + 6 * x * y + 3 * y^2))
            * (30 + (2 * x - 3 * y)^2 * (18 - 32 * x + 12 * x^2 + 48 * y - 36 * x * y + 27 * y^2));
    };
    let best = model
        .with(Settings::new().max_iterations(2_000))
        .solve_with(Global::default())
        .unwrap();
    assert!(best.objective >= 3.0 - 1e-6, "{best}");
}

#[test]
fn infeasibility_is_proved_and_names_only_the_conflict() {
    let model = model! { var x; var y; minimize x; subject to idle: x + y <= 9; disc: x^2 + y^2 <= 1; product: x * y >= 0.6; };
    let error = fails(
        model.solve_with(Global::default()),
        ErrorKind::Infeasible,
        &["proved"],
    );
    assert_eq!(error.culprits(), ["disc", "product"]);
}

model! {
    struct Spread;
    var x[0..7] in 0..=1, start 0.5; var y[0..7] in 0..=1, start 0.5; var d in 0..=2;
    maximize d;
    subject to apart[i in 0..7, j in 0..i]: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= d;
}

#[test]
fn a_search_that_is_cut_short_is_honest_and_the_same_on_any_number_of_threads() {
    let run = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            Spread::new()
                .with(Settings::new().max_iterations(300))
                .solve_with(Global::default())
        })
    };
    let [one, three] = [1, 3].map(|threads| doubted(run(threads), &["300 nodes"]));
    assert_eq!((one.point(), one.bound()), (three.point(), three.bound()));
    // Seven points fit in the unit square 4 − 2√3 apart.
    assert!(one.bound().unwrap() >= (4.0 - 2.0 * 3.0_f64.sqrt()).powi(2) && one.objective > 0.2);

    let stop = Settings::new().observer(|now| {
        match now.iteration >= 20 && now.bound.is_some() && now.gap.is_some() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    doubted(
        Spread::new().with(stop).solve_with(Global::default()),
        &["observer"],
    );
}

#[test]
fn a_comparison_runs_it_only_when_asked_and_plots_its_bound() {
    let model = model! { var x in 2.7..=7.5, start 3.2; minimize sin(x) + sin(10 * x / 3); };
    assert!(
        optim::compare(&model)
            .run()
            .unwrap()
            .rows()
            .iter()
            .all(|row| row.method != "Global")
    );
    let report = optim::compare(&model)
        .method(Global::default())
        .run()
        .unwrap();
    let row = report
        .rows()
        .iter()
        .find(|row| row.method == "Global")
        .unwrap();
    near(row.history.last().unwrap().1, -1.899_599_349);
    assert!(report.to_html().contains("<h2>Proof</h2>"));
}
