//! Solving again: what is reused, what is noticed, and runs that are cut short.

use crate::support::*;
use optim::nalgebra::DMatrix;
use optim::prelude::*;

fn swing<D: Scalar>([angle, rate]: [D; 2], torque: D) -> [D; 2] {
    [angle + rate * 0.1, rate + (angle.sin() + torque) * 0.1]
}

model! {
    struct Horizon;
    param now: [f64; 2];
    param n: usize;
    /// Which entry of the state has a floor.
    param limited: usize = 1;
    param weights: DMatrix<f64> = DMatrix::identity(2, 2);
    var x[0..=n, 0..2];
    var torque[0..n] in -1.5..=1.5;
    minimize sum(dot(x[k + 1, ..], weights * x[k + 1, ..]) + 0.1 * torque[k]^2 for k in 0..n);
    subject to
        x[0, ..] == now;
        motion[k in 0..n]: x[k + 1, ..] == swing(x[k, ..], torque[k]);
        floor[k in 2..=n]: x[k, limited] >= -0.3;
}

#[test]
fn a_loop_takes_few_steps_and_agrees_with_cold_solves() {
    for n in [10, 80] {
        let mut model = Horizon::new([0.8, 0.0], n);
        let mut plan = optimal(model.solve());
        let mut iterations = 0;
        for _ in 0..20 {
            model.now = swing(model.now, plan.vars.torque[0]);
            plan = optimal(model.with(Settings::new().warm_start(&plan)).solve());
            iterations += plan.stats.iterations;
            near(plan.objective, optimal(model.solve()).objective);
        }
        assert!(iterations <= 80, "{iterations}");
    }
}

#[test]
fn reuse_changes_no_bit_and_a_new_structure_is_noticed() {
    let mut model = Horizon::new([0.8, 0.0], 80);
    let mut plan = optimal(model.solve());
    let changes: [fn(&mut Horizon); 5] = [
        |model| model.now[0] = 0.7,
        |model| model.weights[(0, 0)] = 3.0,
        |model| model.weights[(0, 1)] = 0.5,
        |model| model.limited = 0,
        |model| model.now[1] = 0.1,
    ];
    for change in changes {
        change(&mut model);
        // A solution that was saved has left its workspace behind.
        let bare: Solution<Horizon> =
            serde_json::from_value(serde_json::to_value(&plan).unwrap()).unwrap();
        plan = optimal(model.with(Settings::new().warm_start(&plan)).solve());
        let afresh = optimal(model.with(Settings::new().warm_start(&bare)).solve());
        assert_eq!(plan.point(), afresh.point());
        near(plan.objective, optimal(model.solve()).objective);
    }
}

#[test]
fn a_shifted_start_keeps_the_multipliers() {
    let model = Horizon::new([0.8, 0.0], 80);
    let plan = optimal(model.solve());
    let again = optimal(
        model
            .with(Settings::new().warm_start(&plan).start(plan.point()))
            .solve(),
    );
    let without = optimal(model.with(Settings::new().start(plan.point())).solve());
    assert!(again.stats.iterations <= 1 && without.stats.iterations > 3);

    let other = model! { var x; minimize (x - 1)^2; };
    near(
        optimal(
            other
                .with(Settings::new().warm_start(&plan).start([0.0]))
                .solve(),
        )
        .vars
        .x,
        1.0,
    );
}

#[test]
fn runs_that_are_cut_short_add_up() {
    let model = Horizon::new([0.8, 0.0], 80);
    let whole = optimal(model.solve());
    let mut settings = Settings::new().max_iterations(2);
    for _ in 0..whole.stats.iterations {
        match model.with(settings.clone()).solve() {
            Ok(best) => return near(best.objective, whole.objective),
            Err(stopped) => {
                assert_eq!(stopped.kind(), ErrorKind::Limit);
                let latest = stopped.latest().unwrap();
                assert_eq!(model.vars_at(latest).unwrap().torque[79], latest[241]);
                settings = settings.resume(&stopped);
            }
        }
    }
    panic!("the runs did not converge");
}

#[test]
fn dense_data_gives_the_same_bits_on_any_number_of_threads() {
    let rows = DMatrix::from_fn(6_000, 30, |r, j| ((r * (j + 1)) as f64 * 0.618).cos());
    let model = model! {
        param rows: DMatrix<f64>;
        var w[0..30];
        minimize sum(cosh(dot(rows.row(r), w[..]) - r % 3) for r in 0..rows.nrows());
    };
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| model.evaluate(&[0.01; 30]).unwrap().hessian)
    };
    assert_eq!(on(1), on(3));
    let bend = |r: usize| (0.01 * model.rows.row(r).sum() - (r % 3) as f64).cosh();
    let entry = (0..6_000).map(|r| bend(r) * model.rows[(r, 7)] * model.rows[(r, 2)]);
    within(on(2)[(7, 2)], entry.sum(), 1e-10);
}
