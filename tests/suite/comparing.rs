//! Comparisons: their accounting, profiles, exports and multistart.

use crate::support::*;
use optim::compare::Suite;
use optim::prelude::*;
use optim::{Answer, Error, Method, Rate, Run};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

model! {
    struct Valley;
    var x, start -1.2;
    var y, start 1;
    minimize 100 * (y - x^2)^2 + (1 - x)^2;
}

#[test]
fn the_counts_are_those_of_a_closure_that_counts_its_own_calls() {
    let calls = AtomicUsize::new(0);
    let problem = Closure::new([-1.2, 1.0], |x| {
        calls.fetch_add(1, Relaxed);
        10.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)
    });
    let report = optim::compare(&problem)
        .all_methods()
        .method(FiniteDifferences::new(Newton::default()))
        .run()
        .unwrap();
    let counted: usize = report
        .rows()
        .iter()
        .map(|row| row.stats.objective_evaluations + row.stats.certificate_evaluations)
        .sum();
    // The two that need a box see the start before they are left out.
    assert_eq!((report.rows().len(), counted + 2), (7, calls.load(Relaxed)));
    assert!(
        report
            .rows()
            .iter()
            .all(|row| row.cost == row.stats.objective_evaluations as f64
                && row.stats.certificate_evaluations <= 1)
    );
    assert_eq!(report.rows()[6].method, "Newton (finite differences)");
    assert!(
        report
            .left_out()
            .iter()
            .any(|entry| entry.method == "Lbfgs" && entry.reason == "needs gradients")
    );
}

#[test]
fn cost_and_order_are_measured_by_the_runner() {
    let report = optim::compare(&Valley::new())
        .method(Newton::default())
        .method(GradientDescent::default())
        .method(Newton::default())
        .budget(1e6)
        .run()
        .unwrap();
    let [newton, gradient, copy] = report.rows() else {
        panic!("three rows")
    };
    let stats = &newton.stats;
    assert_eq!(
        newton.cost,
        (stats.objective_evaluations
            + 2 * stats.gradient_evaluations
            + 3 * stats.hessian_evaluations) as f64
    );
    assert!(
        newton
            .history
            .windows(2)
            .all(|pair| pair[0].0 < pair[1].0 && pair[0].1 > pair[1].1)
            && newton.history[0].0 == 1.0
    );
    assert!(
        newton.observed_order > Some(1.15) && newton.proven_rate == Rate::Quadratic,
        "{:?}",
        newton.observed_order
    );
    within(gradient.observed_order.unwrap(), 1.0, 0.05);
    assert_eq!(copy.method, "Newton (2)");
}

/// On `minimize x` over x ≥ 0 from 1, reaches the optimum at a set cost for each size of problem,
/// or never.
struct Scripted(&'static str, [Option<usize>; 3]);

impl Method for Scripted {
    type Scope = optim::scope::Any;

    fn name(&self) -> String {
        self.0.into()
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let start = run.start().to_vec();
        let cost = self.1[start.len() - 1]
            .ok_or_else(|| Error::new(ErrorKind::Stalled, "<b>gave up</b>"))?;
        // The run has spent one value on the start.
        (2..cost).try_for_each(|_| run.value(&start).map(drop))?;
        let origin = vec![0.0; start.len()];
        run.value(&origin).map(|_| Answer::converged(origin))
    }
}

fn slope(n: usize) -> impl Model + Send + Sync {
    model! { param n: usize; var x[0..n] >= 0, start 1; minimize sum(x[i] for i in 0..n); }
}

#[test]
fn both_profiles_match_a_table_worked_out_on_paper() {
    //        n = 1   n = 2   n = 3     ratios to the cheapest    cost over n + 1
    //   A      10      30     never        1    2    –              5   10    –
    //   B      40      15      20          4    1    1             20    5    5
    let suite = Suite::new()
        .problem("one", slope(1), Some(0.0))
        .problem("two", slope(2), None)
        .problem("three", slope(3), Some(0.0));
    let report = suite
        .compare()
        .method(Scripted("A", [Some(10), Some(30), None]))
        .method(Scripted("B", [Some(40), Some(15), Some(20)]))
        .run()
        .unwrap();
    let third = 1.0 / 3.0;
    let performance = report.performance_profile(1e-3);
    let data = report.data_profile(1e-3);
    assert_eq!(performance[0].steps, [(1.0, third), (2.0, 2.0 * third)]);
    assert_eq!(performance[1].steps, [(1.0, 2.0 * third), (4.0, 1.0)]);
    assert_eq!(data[0].steps, [(5.0, third), (10.0, 2.0 * third)]);
    assert_eq!(data[1].steps, [(5.0, 2.0 * third), (20.0, 1.0)]);
    assert_eq!(
        (data[1].share_at(4.9), data[1].share_at(19.0)),
        (0.0, 2.0 * third)
    );
}

#[test]
fn a_failure_or_a_spent_budget_is_a_row() {
    let report = optim::compare(&Valley::new())
        .method(Scripted("quits", [None; 3]))
        .method(GradientDescent::default())
        .method(Newton::default())
        .budget(100.0)
        .run()
        .unwrap();
    let outcomes: Vec<_> = report.rows().iter().map(|row| row.outcome).collect();
    assert_eq!(
        outcomes,
        [
            Err(ErrorKind::Stalled),
            Err(ErrorKind::Limit),
            Ok(Status::Optimal)
        ]
    );
    assert!(report.rows()[1].cost <= 300.0 && report.rows()[1].objective < Some(24.0));
    fails(
        optim::compare(&slope(1 << 40)).run(),
        ErrorKind::TooLarge,
        &[],
    );
}

#[test]
fn noise_is_seeded_and_the_report_gives_true_values() {
    let model = model! { var x, start 3; var y; minimize 1 + (x - 1)^2 + (y - x)^2; };
    let run = |seed: u64| {
        optim::compare(&model)
            .method(NelderMead::default())
            .noise(1e-2, seed)
            .budget(100.0)
            .run()
            .unwrap()
            .rows()[0]
            .history
            .clone()
    };
    assert!(run(1) == run(1) && run(1) != run(2));
    assert!((1.0..1.1).contains(&run(1).last().unwrap().1));
}

#[test]
fn users_text_stays_text() {
    let name = "=1+1 <script>\"x\", y";
    let suite = Suite::new()
        .problem(name, slope(1), None)
        .problem("plain", slope(2), None);
    let report = suite
        .compare()
        .named(name, Lbfgs::default())
        .method(Scripted("quits", [None; 3]))
        .run()
        .unwrap();
    let csv = report.to_csv();
    assert!(
        csv.lines()
            .nth(1)
            .unwrap()
            .starts_with("\"'=1+1 <script>\"\"x\"\", y\",\"'=1+1")
            && csv.lines().count() == 5,
        "{csv}"
    );
    let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
    assert!(
        json["format"] == 1
            && json["runs"][0]["method"] == name
            && json["runs"][1]["outcome"] == "Stalled"
    );
    let single = optim::compare(&Valley::new())
        .named(name, Newton::default())
        .method(Scripted("quits", [None; 3]))
        .run()
        .unwrap();
    for html in [report.to_html(), single.to_html()] {
        assert!(
            html.contains("=1+1 &lt;script&gt;&quot;x&quot;, y")
                && html.contains("<polyline")
                && !html.contains("<script")
                && !html.contains("<b>gave up")
        );
    }
}

#[test]
fn multistart_finds_each_optimum_once_and_the_best_first() {
    let tilted = model! { var x in -6..=6; var y in -6..=6; maximize x - (x^2 + y - 11)^2 - (x + y^2 - 7)^2; };
    let search = |threads: usize| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| optim::multistart(&tilted).starts(40).seed(7).run().unwrap())
    };
    let optima = search(1);
    let again = search(3);
    assert_eq!(
        optima
            .iter()
            .map(|best| (best.vars.x.round(), best.vars.y.round()))
            .collect::<Vec<_>>(),
        [(4.0, -2.0), (3.0, 2.0), (-3.0, 3.0), (-4.0, -3.0)]
    );
    assert!(
        optima
            .iter()
            .zip(&again)
            .all(|(a, b)| a.point() == b.point())
    );
    fails(
        optim::multistart(&model! { var x; subject to x^2 <= -1; })
            .starts(3)
            .run(),
        ErrorKind::Infeasible,
        &[],
    );
}

#[test]
fn a_comparison_gives_no_help_and_a_solve_says_that_it_did() {
    let model = model! { var x, start 3; subject to atan(x) == 0; };
    let report = optim::compare(&model)
        .method(Secant::default())
        .run()
        .unwrap();
    let row = &report.rows()[0];
    assert_eq!(
        (row.outcome, row.stats.gradient_evaluations),
        (Err(ErrorKind::Stalled), 0)
    );
    let helped = model.solve_with(Secant::default()).unwrap().to_string();
    assert!(
        helped.contains("Secant found no feasible point by itself"),
        "{helped}"
    );
}

#[test]
fn a_method_that_the_data_rule_out_is_left_out() {
    let model = model! { var x >= 0; minimize (x - 1)^2; };
    let report = optim::compare(&model).run().unwrap();
    assert!(
        report.rows().iter().all(|row| row.outcome.is_ok()),
        "{report}"
    );
    assert!(
        report
            .to_string()
            .contains("as each needs a bounded box: CuttingPlane, DifferentialEvolution, Direct."),
        "{report}"
    );
}

#[test]
fn the_map_never_calls_the_users_code() {
    fn touchy<D: Scalar>(x: D) -> D {
        assert!(x.re() > 0.9, "outside its table");
        x * x
    }
    let model = model! { var x, start 3; var y, start 3; minimize touchy(x) - 2 * x + y^2; };
    let report = optim::compare(&model)
        .method(Newton::default())
        .run()
        .unwrap();
    assert!(report.rows()[0].outcome.is_ok() && !report.to_html().contains("Iterates"));
}

#[test]
fn a_closure_may_use_the_thread_pool_itself() {
    use rayon::prelude::*;
    let closure = || {
        Closure::new([1.0], |x| {
            let terms: Vec<f64> = (0..64)
                .into_par_iter()
                .map(|k| (x[0] - f64::from(k)).powi(2))
                .collect();
            terms.iter().sum::<f64>()
        })
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(8)
        .build()
        .unwrap()
        .install(|| {
            within(
                optim::multistart(&closure()).starts(24).run().unwrap()[0]
                    .vars
                    .x[0],
                31.5,
                1e-5,
            );
            let suite = optim::compare::Suite::new()
                .problem("one", closure(), None)
                .problem("two", closure(), None);
            assert_eq!(suite.compare().run().unwrap().rows().len(), 12);
        });
}
