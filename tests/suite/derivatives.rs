//! The fast path against num-dual's generic evaluation, and both against values worked out apart.

use crate::support::*;
use optim::nalgebra::DMatrix;
use optim::num_dual::{Dual2_64, DualNum, HyperDual64};
use optim::prelude::*;
use optim::{Answer, Error, Method, Run};
use proptest::prelude::*;
use std::sync::Mutex;

/// Takes the Lagrangian's Hessian at the start, as a solver would.
struct TakeHessian<'a>(&'a [f64], &'a Mutex<DMatrix<f64>>);

impl Method for TakeHessian<'_> {
    type Scope = optim::scope::Any;

    fn name(&self) -> String {
        "TakeHessian".into()
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let x = run.start().to_vec();
        *self.1.lock().unwrap() = run.hessian(&x, self.0)?;
        Err(Error::new(ErrorKind::Interrupted, "done"))
    }
}

/// For a model that minimises, with `x` inside its bounds.
pub fn assert_paths_agree(model: &impl Algebraic, x: &[f64]) {
    let fast = model.evaluate(x).unwrap();
    let lagrangian = Mutex::default();
    let weights: Vec<f64> = (0..fast.constraints.len())
        .map(|row| (row as f64 + 1.0).sin())
        .collect();
    fails(
        model
            .with(Settings::new().start(x))
            .solve_with(TakeHessian(&weights, &lagrangian)),
        ErrorKind::Interrupted,
        &[],
    );
    for (i, j) in (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let duals: Vec<_> = x
            .iter()
            .enumerate()
            .map(|(k, &value)| HyperDual64::new(value, f64::from(k == i), f64::from(k == j), 0.0))
            .collect();
        let objective = model.objective_at(&duals).unwrap();
        let rows = model.constraints_at(&duals).unwrap();
        let mut pairs = vec![
            (fast.objective, objective.re),
            (fast.gradient[i], objective.eps1),
            (fast.hessian[(i, j)], objective.eps1eps2),
        ];
        pairs.extend(rows.iter().enumerate().flat_map(|(row, value)| {
            [
                (fast.constraints[row], value.re),
                (fast.jacobian[(row, i)], value.eps1),
            ]
        }));
        pairs.push((
            lagrangian.lock().unwrap()[(i, j)],
            rows.iter()
                .zip(&weights)
                .fold(objective.eps1eps2, |sum, (row, weight)| {
                    sum + weight * row.eps1eps2
                }),
        ));
        for (got, want) in pairs {
            within(got, want, 1e-9);
        }
    }
}

/// Each operator twice: in a model, and called directly on num-dual's numbers.
macro_rules! operators {
    ($($name:ident: [$($text:tt)*] |$a:ident, $b:ident| $reference:expr;)*) => {
        proptest! {
            #![proptest_config(property(24))]
            $(#[test]
            fn $name(x in 0.15..0.9_f64, y in 0.15..0.9_f64) {
                let model = model! { var x; var y; let $a = x * y; let $b = x + y^2; minimize $($text)*; };
                assert_paths_agree(&model, &[x, y]);
                let inline = model! { var $a; var $b; minimize $($text)*; };
                assert_paths_agree(&inline, &[x, y]);
                let ($a, $b) = (HyperDual64::new(x, 1.0, 0.0, 0.0), HyperDual64::new(y, 0.0, 1.0, 0.0));
                let (want, got): (HyperDual64, _) = ($reference, inline.evaluate(&[x, y]).unwrap());
                [(got.objective, want.re), (got.gradient[0], want.eps1), (got.gradient[1], want.eps2), (got.hessian[(0, 1)], want.eps1eps2)].into_iter().for_each(|(got, want)| within(got, want, 1e-10));
            })*
        }
    };
}

fn blend<D: Scalar>(a: D, weight: f64, b: D) -> D {
    (a * weight).sin() * b * b
}

operators! {
    arithmetic: [(a - 2 * b) / (a * b + 1) - -a / 3] |a, b| (a - b * 2.0) / (a * b + 1.0) + a / 3.0;
    whole_powers: [a^2 * b^3 + (a + b)^-2 + a^7 / b^20] |a, b| a.powi(2) * b.powi(3) + (a + b).powi(-2) + a.powi(7) / b.powi(20);
    real_powers: [(a * b)^2.5 + 3^(a * b) + a^b] |a, b| (a * b).powf(2.5) + (a * b * 3.0_f64.ln()).exp() + a.powd(b);
    circular: [sin(a * b) * cos(a * b) + tan(a * b / 2) * cos(a + b)] |a, b| (a * b).sin() * (a * b).cos() + (a * b / 2.0).tan() * (a + b).cos();
    inverse_circular: [asin(a * b / 2) * acos(a * b / 3) + atan(a / b)] |a, b| (a * b / 2.0).asin() * (a * b / 3.0).acos() + (a / b).atan();
    hyperbolic: [sinh(a * b) + cosh(a - b) * tanh(a * b)] |a, b| (a * b).sinh() + (a - b).cosh() * (a * b).tanh();
    inverse_hyperbolic: [asinh(a * b) + acosh(1 + a * b) + atanh(a * b / 2)] |a, b| (a * b).asinh() + (a * b + 1.0).acosh() + (a * b / 2.0).atanh();
    exponentials: [exp(a * b) + exp_m1(a * b - b)] |a, b| (a * b).exp() + (a * b - b).exp_m1();
    logarithms: [ln(a + b) + ln_1p(a * b) + log2(a + 2 * b) * log10(a + b)] |a, b| (a + b).ln() + (a * b).ln_1p() + (a + b * 2.0).log2() * (a + b).log10();
    roots: [sqrt(a + b) + cbrt(-a - 2 * b) + hypot(a, a * b)] |a, b| (a + b).sqrt() + (-a - b * 2.0).cbrt() + (a * a + a * a * b * b).sqrt();
    angles: [atan2(a, -b) + atan2(-a * b, b - 0.1)] |a, b| a.atan2(-b) + (-a * b).atan2(b - 0.1);
    kinks: [abs(a - b) * a + max(a * b, 0.2) + min(a, b, 0.5)^2] |a, b| {
        let pick = |first: bool, p: HyperDual64, q: HyperDual64| if first { p } else { q };
        let least = pick(a.re < b.re, a, b);
        pick(a.re > b.re, a - b, b - a) * a + pick(a.re * b.re > 0.2, a * b, 0.2.into()) + pick(least.re < 0.5, least, 0.5.into()).powi(2)
    };
    branches: [if a > 0.4 && !(b >= 0.6) { a^3 * b } else if a < b || b == 2 { ln(b - a + 1) } else { 1 }] |a, b| {
        if a.re > 0.4 && b.re < 0.6 { a.powi(3) * b } else if a.re < b.re { (b - a + 1.0).ln() } else { 1.0.into() }
    };
    users_functions: [blend(a * b, 3, b) * blend(a, 0.5, a)] |a, b| blend(a * b, 3.0, b) * blend(a, 0.5, a);
}

model! {
    /// Every construct, with `n` deciding how many lanes a batch fills and `links` which slots
    /// coincide.
    pub struct Constructs;
    param n: usize;
    param links: Vec<(usize, usize)>;
    var x[0..n] >= 0;
    var scale;
    let mean = sum(x[i] for i in 0..n) / n;
    let gap[i in 0..n] = x[i] - mean * scale;
    let unused = ln(-1 - scale^2);

    minimize sum(x[i] * exp(x[j]) * x[(i + j) % n] for &(i, j) in &links)
        + ln(sum(exp(gap[i] * x[i]) for i in 0..n)) * sum(i * gap[i]^2 for i in 0..n)
        + prod(1 + x[i] / (i + 1) for i in 0..n)
        + 2 * sum(sum(x[i] * x[j] for j in 0..=i if (i + j) % 3 == 0) for i in 0..n)
        + max(gap[i] * scale + i / 7 for i in 0..n)^2;
    subject to
        pair[&(i, j) in &links]: x[i] * x[j] + sin(gap[i] * x[j]) <= mean^2;
        edge[i in 0..n]: if i > 0 { x[i - 1]^2 } else { scale } * gap[i] == blend(mean, 2, x[i]);
        -1 <= 3 * mean - min(x[i]^2 + i / 9 for i in 0..n) <= 1;
}

model! {
    /// Wider than one kernel may be.
    struct Wide;
    var x[0..16];
    minimize exp((x[0] + x[1] + x[2] + x[3] + x[4] + x[5] + x[6] + x[7] + x[8] + x[9] + x[10] + x[11] + x[12] + x[13] * x[0]) / 9) * x[15]
        + x[0] * x[1] * x[2] * x[3] * x[4] * x[5] * x[6] * x[7] * x[8] * x[9] * x[10] * x[11] * x[12] * x[13] * x[14] * x[15] * x[0];
}

proptest! {
    #![proptest_config(property(12))]

    #[test]
    fn every_construct(x in prop::collection::vec(0.1..1.0_f64, 2..12), links in prop::collection::vec((0..99_usize, 0..99_usize), 0..70)) {
        let n = x.len() - 1;
        assert_paths_agree(&Constructs::new(n, links.iter().map(|(i, j)| (i % n, j % n)).collect()), &x);
    }

    #[test]
    fn wide_formulas(x in prop::collection::vec(0.7..1.3_f64, 16)) {
        assert_paths_agree(&Wide::new(), &x);
        within(Wide::new().evaluate(&x).unwrap().objective, ((x[..13].iter().sum::<f64>() + x[13] * x[0]) / 9.0).exp() * x[15] + x.iter().product::<f64>() * x[0], 1e-12);
    }
}

/// The value and two derivatives at `x`, on both paths.
macro_rules! awkward {
    ($([$($text:tt)*] at $x:expr => $want:expr;)*) => {$({
        let model = model! { param zero: f64 = 0.0; param two: f64 = 2.0; var x; minimize $($text)*; };
        let (fast, generic) = (model.evaluate(&[$x]).unwrap(), model.objective_at(&[Dual2_64::new($x, 1.0, 0.0)]).unwrap());
        for got in [[fast.objective, fast.gradient[0], fast.hessian[(0, 0)]], [generic.re, generic.v1, generic.v2]] {
            let agrees = |(got, want): (f64, f64)| if want.is_infinite() { got * want.signum() > 1e300 } else { (got - want).abs() <= 1e-9 * want.abs() + 1e-200 };
            assert!(got.into_iter().zip($want).all(agrees), "{} gives {got:?}", stringify!($($text)*));
        }
    })*};
}

#[test]
fn awkward_points() {
    const INFINITY: f64 = f64::INFINITY;
    awkward! {
        [x^2.5] at 0.0 => [0.0, 0.0, 0.0];
        [x^1.5] at 0.0 => [0.0, 0.0, INFINITY];
        [x^0.5] at 0.0 => [0.0, INFINITY, -INFINITY];
        [x^1.5] at 1e130 => [1e195, 1.5e65, 0.75e-65];
        [x^0.5] at 1e-130 => [1e-65, 0.5e65, -0.25e195];
        [x^two] at -3.0 => [9.0, -6.0, 2.0];
        [x^two] at 0.0 => [0.0, 0.0, 2.0];
        [x^zero + x^(two - 1)] at 0.0 => [1.0, 1.0, 0.0];
        [x^50000] at 1.0 => [1.0, 5e4, 5e4 * 49_999.0];
        [zero^x] at 2.0 => [0.0, 0.0, 0.0];
        [(zero * x)^0.7 + sqrt(zero * x)] at 2.0 => [0.0, 0.0, 0.0];
        [tanh(x)] at -800.0 => [-1.0, 0.0, 0.0];
        [1 / (1 + exp(-x))] at -800.0 => [0.0, 0.0, 0.0];
        [atan2(2, x)] at 0.0 => [PI / 2.0, -0.5, 0.0];
        [if x > 0 { sqrt(x) } else { x^2 }] at -1.0 => [1.0, -2.0, 2.0];
    }
    let softplus = model! { var x; minimize ln(1 + exp(x)); }
        .evaluate(&[400.0])
        .unwrap();
    assert!((softplus.gradient[0] - 1.0).abs() < 1e-12 && softplus.hessian[(0, 0)].abs() < 1e-12);
    let pole = model! { var x; minimize x^-2; };
    assert_eq!(
        (
            pole.evaluate(&[0.0]).unwrap().objective,
            pole.objective_at(&[Dual2_64::new(0.0, 1.0, 0.0)])
                .unwrap()
                .re
        ),
        (INFINITY, INFINITY)
    );
}

#[test]
fn an_infinite_slope_does_not_spread_to_other_variables() {
    let model = model! { var x; var y; minimize (1 + sqrt(x)) * y^2; };
    assert_eq!(
        model.evaluate(&[0.0, 3.0]).unwrap().gradient.as_slice(),
        [f64::INFINITY, 6.0]
    );
    let along_y = model
        .objective_at(&[Dual2_64::from(0.0), Dual2_64::new(3.0, 1.0, 0.0)])
        .unwrap();
    assert_eq!((along_y.re, along_y.v1, along_y.v2), (9.0, 6.0, 2.0));
}
