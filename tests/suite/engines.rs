//! The tape against num-dual's numbers, and users' functions in ordinary Rust under both.

use crate::derivatives::Constructs;
use crate::forms::functions::Churned;
use crate::support::*;
use optim::nalgebra::{Matrix2, Matrix3, RealField, Rotation3, Vector2, Vector3, convert};
use optim::prelude::*;
use optim::{Answer, Derivatives, Error, Method, Run};
use proptest::prelude::*;
use rayon::prelude::*;
use std::any::Any;
use std::cell::RefCell;
use std::sync::Mutex;

const BOTH: [Derivatives; 2] = [Derivatives::Compiled, Derivatives::NumDual];

fn under(derivatives: Derivatives) -> Settings<'static> {
    Settings::new().derivatives(derivatives)
}

/// Takes every value and derivative at the start, as a solver would.
struct TakeAll<'a>(&'a Mutex<Vec<f64>>);

impl Method for TakeAll<'_> {
    type Scope = optim::scope::Any;

    fn name(&self) -> String {
        "TakeAll".into()
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let x = run.start().to_vec();
        let (objective, mut all) = run.values(&x)?;
        let weights: Vec<f64> = (0..all.len()).map(|row| (row as f64).cos()).collect();
        all.push(objective);
        all.extend(run.gradient(&x)?);
        all.extend(run.jacobian(&x)?.iter());
        all.extend(run.hessian(&x, &weights)?.iter());
        *self.0.lock().unwrap() = all;
        Err(Error::new(ErrorKind::Interrupted, "done"))
    }
}

fn assert_engines_agree(model: &impl Model, x: &[f64]) {
    let [compiled, dual] = BOTH.map(|derivatives| {
        let all = Mutex::default();
        let outcome = model
            .with(under(derivatives).start(x))
            .solve_with(TakeAll(&all));
        fails(outcome, ErrorKind::Interrupted, &["done"]);
        all.into_inner().unwrap()
    });
    assert_eq!(compiled.len(), dual.len());
    for (got, want) in compiled.into_iter().zip(dual) {
        within(got, want, 1e-9);
    }
}

/// A formula that is known only at run time: each step combines two earlier values.
fn interpret<D: Scalar>(x: &[D], steps: &[(u8, usize, usize)]) -> D {
    let mut values = x.to_vec();
    for &(operator, a, b) in steps {
        let [a, b] = [a, b].map(|back| values[values.len() - 1 - back % values.len()]);
        values.push(match operator {
            0 => a * b,
            1 => a / (b * b + 1.0),
            2 => (a - b).sin(),
            3 => (a.tanh() + b.cos()).exp(),
            4 => (a * a + 1.0).powd(b.atan()),
            _ => (a * a + b * b + 1.0).ln() - a * 0.5,
        });
    }
    values[values.len() - 1]
}

proptest! {
    #![proptest_config(property(24))]

    #[test]
    fn on_random_formulas(
        x in prop::collection::vec(0.1..1.0_f64, 1..11),
        formulas in prop::collection::vec(prop::collection::vec((0..6_u8, 0..3_usize, 0..20_usize), 1..25), 2..5),
    ) {
        let n = x.len();
        let model = model! {
            param n: usize;
            param formulas: Vec<Vec<(u8, usize, usize)>>;
            var x[0..n];
            minimize interpret(x[..], &formulas[0])^2;
            subject to row[steps in &formulas]: interpret(x[..]^2, steps) <= x[0];
        };
        assert_engines_agree(&model, &x);
    }

    #[test]
    fn on_every_construct(x in prop::collection::vec(0.1..1.0_f64, 2..12), links in prop::collection::vec((0..99_usize, 0..99_usize), 0..30)) {
        let n = x.len() - 1;
        assert_engines_agree(&Constructs::new(n, links.iter().map(|(i, j)| (i % n, j % n)).collect()), &x);
    }

    #[test]
    fn on_every_form_of_a_recording(x in prop::collection::vec(0.1..1.0_f64, 3..7), rounds in 2..30_usize, looks: bool) {
        assert_engines_agree(&Churned::new(x.len(), 2, rounds, looks), &x);
    }
}

#[test]
fn a_function_is_called_on_num_duals_own_numbers() {
    static SEEN: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    fn square<D: Scalar>(x: D) -> D {
        SEEN.lock().unwrap().push(std::any::type_name::<D>());
        x * x
    }
    let model = model! { var x; minimize square(x - 2); };
    let has_seen_duals = || {
        SEEN.lock()
            .unwrap()
            .iter()
            .any(|name| name.starts_with("num_dual::"))
    };
    optimal(model.solve());
    assert!(!has_seen_duals());
    near(
        optimal(model.with(under(Derivatives::NumDual)).solve())
            .vars
            .x,
        2.0,
    );
    assert!(has_seen_duals());
}

#[test]
fn nalgebras_rotations_and_factorisations_work_in_a_model() {
    fn turned<D: RealField + Copy>([roll, yaw]: [D; 2]) -> Vector3<D> {
        Rotation3::from_euler_angles(roll, D::zero(), yaw) * Vector3::y()
    }
    fn deflection<D: RealField + Copy>(stiffness: D) -> Vector2<D> {
        let matrix = Matrix2::new(stiffness + D::one(), -D::one(), -D::one(), D::one());
        matrix.lu().solve(&Vector2::y()).unwrap()
    }
    fn spread<D: RealField + Copy>(a: D) -> D {
        let matrix = Matrix3::from_diagonal(&Vector3::new(a, a * a, convert(2.0)));
        matrix.try_inverse().unwrap().trace() + matrix.cholesky().unwrap().determinant().ln()
    }
    let model = model! {
        var angle[0..2] in -1..=1, start 0.1;
        var stiffness >= 0.1, start 1;
        var a >= 0.1, start 2;
        minimize spread(a);
        subject to turned(angle[..])[1..] == [0.48, 0.6]; deflection(stiffness)[1] == 1.25;
    };
    for derivatives in BOTH {
        let best = optimal(model.with(under(derivatives)).solve());
        near(best.vars.angle[0].sin(), 0.6);
        near(best.vars.angle[1].cos(), 0.6);
        near(best.vars.stiffness, 4.0);
        near(best.vars.a, 1.0);
    }
}

#[test]
fn a_function_that_uses_threads_gets_the_right_answer() {
    fn spawned<D: Scalar + Send>(x: D) -> D {
        std::thread::spawn(move || (x - 3.0).powi(2))
            .join()
            .unwrap()
    }
    fn parallel<D: Scalar + Send + Sync>(x: &[D]) -> D {
        let terms: Vec<D> = x.par_iter().map(|&x| x.exp() - x * 2.0).collect();
        terms.into_iter().sum()
    }
    /// Only a decision comes back from the other thread.
    fn consulted<D: Scalar + Send>(x: D) -> D {
        let is_low = std::thread::spawn(move || x.re() < 1.0).join().unwrap();
        if is_low {
            x * -2.0 + 3.0
        } else {
            (x - 2.0).powi(2)
        }
    }
    let model =
        model! { var x; var y[0..5]; var z; minimize spawned(x) + parallel(y[..]) + consulted(z); };
    for derivatives in BOTH {
        let best = optimal(model.with(under(derivatives)).solve());
        near(best.vars.x, 3.0);
        near(best.vars.y[4], 2.0_f64.ln());
        near(best.vars.z, 2.0);
    }
}

#[test]
fn a_number_kept_from_an_earlier_call_is_refused_by_name() {
    thread_local!(static KEPT: RefCell<Option<Box<dyn Any>>> = const { RefCell::new(None) });
    /// Keeps the first number that it sees above `from`.
    fn cached<D: Scalar>(x: D, from: f64) -> D {
        if from.is_finite() && x.re() < from {
            return (x - 5.0).powi(2);
        }
        let first = KEPT.with_borrow_mut(|kept| {
            kept.get_or_insert_with(|| Box::new(x.cos()))
                .downcast_ref()
                .copied()
        });
        (x - 5.0).powi(2) + first.unwrap_or(x)
    }
    for (from, derivatives) in [(f64::NAN, BOTH[0]), (f64::NAN, BOTH[1]), (0.5, BOTH[0])] {
        KEPT.take();
        let model = model! { param from: f64; var x; minimize cached(x, from); };
        fails(
            model.with(under(derivatives)).solve(),
            ErrorKind::InvalidModel,
            &["`cached`", "earlier call"],
        );
    }
}

#[test]
fn a_call_costs_what_it_reads() {
    fn row<D: Scalar>(x: &[D], scale: D, i: usize) -> D {
        x[i].exp() * scale + x[i - 1]
    }
    model! {
        struct Rows;
        param n: usize;
        var x[0..n];
        var scale[0..n] in 1..=1;
        minimize sum((x[..] - 2)^2);
        subject to limit[i in 1..n]: row(x[..], scale[i], i) <= 1;
    }
    // Were each call to hold the whole family, the model would be past the limit on terms.
    let at = Rows::new(100_000)
        .constraints_at(&vec![1.0; 200_000])
        .unwrap();
    near(at[99_998], 1.0_f64.exp());
    let inline = model! { var x[0..300]; minimize sum((x[..] - 2)^2); subject to limit[i in 1..300]: exp(x[i]) + x[i - 1] <= 1; };
    for derivatives in BOTH {
        let called = optimal(Rows::new(300).with(under(derivatives)).solve());
        near(called.objective, optimal(inline.solve()).objective);
    }
}

#[test]
fn a_list_of_integers_goes_where_numbers_are_wanted_or_stays_as_it_is() {
    fn along<D: Scalar>(x: D, way: [D; 3]) -> D {
        x * (way[0] + way[1] * 10.0 + way[2] * 100.0)
    }
    fn picked<D: Scalar>(x: &[D], places: [usize; 2]) -> D {
        x[places[0]] * x[places[1]]
    }
    fn counted<D: Scalar>(x: D, items: impl IntoIterator<Item = i32>) -> D {
        x * f64::from(items.into_iter().sum::<i32>())
    }
    let model = model! {
        param way: [i32; 3] = [1, -2, 3];
        param places: [usize; 2] = [1, 3];
        var x[0..4];
        subject to
            listed[k in 0..3_usize]: along(x[0], [1 - k, k, k / 2]) == 0;
            named: along(x[0], way) + counted(x[0], way) == 0;
            own: picked(x[..], places) == 0;
    };
    let values = model.constraints_at(&[1.0, 2.0, 3.0, 4.0]).unwrap();
    assert_eq!(values, [1.0, 60.0, 119.0, 283.0, 8.0]);
}
