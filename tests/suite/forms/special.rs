//! `optim::functions` against values from 500-digit arithmetic (mpmath), and against identities.

use crate::derivatives::assert_paths_agree;
use crate::support::*;
use optim::functions::*;
use optim::num_dual::{Dual2_64, Dual3_64};
use optim::prelude::*;
use proptest::prelude::*;

/// The value and two derivatives, in a model and on dual numbers.
macro_rules! digits {
    ($($function:ident at $x:expr => $want:expr;)*) => {$({
        let fast = model! { var x; minimize $function(x); }.evaluate(&[$x]).unwrap();
        let dual = $function(Dual2_64::new($x, 1.0, 0.0));
        for got in [[fast.objective, fast.gradient[0], fast.hessian[(0, 0)]], [dual.re, dual.v1, dual.v2]] {
            let agrees = |(got, want): (f64, f64)| (got - want).abs() <= 1e-12 * want.abs();
            assert!(got.into_iter().zip($want).all(agrees), "{} at {} gives {got:?}", stringify!($function), $x);
        }
    })*};
}

#[test]
fn far_into_the_tails() {
    digits! {
        erf at -0.3 => [-0.3286267594591274, 1.031260909618963, 0.6187565457713778];
        erf at 5.0 => [0.9999999999984626, 1.5670866531017336e-11, -1.5670866531017336e-10];
        erf at -12.0 => [-1.0, 3.266251823898804e-63, 7.83900437735713e-62];
        erfc at 0.7 => [0.32219880616258156, -0.6912748604105386, 0.967784804574754];
        erfc at 9.0 => [4.13703174651381e-37, -7.492073428245974e-36, 1.3485732170842753e-34];
        erfc at 25.0 => [8.300172571196523e-274, -4.1534010636398965e-272, 2.0767005318199483e-270];
        normal_cdf at 1.2 => [0.8849303297782917, 0.19418605498321295, -0.23302326597985554];
        normal_cdf at -8.0 => [6.220960574271784e-16, 5.052271083536892e-15, 4.0418168668295136e-14];
        normal_cdf at -36.0 => [4.182624065797283e-284, 1.5069047176203946e-282, 5.424856983433421e-281];
        ln_normal_cdf at 0.5 => [-0.3689464152886564, 0.5091604338370335, -0.5138245643036329];
        ln_normal_cdf at -3.9 => [-9.942304391691357, 4.130365320908112, -0.9514929326187352];
        ln_normal_cdf at -4.1 => [-10.787431773744634, 4.321027583581156, -0.9550662853864653];
        ln_normal_cdf at -40.0 => [-804.6084420137538, 40.02496884720726, -0.9993773316214086];
        ln_normal_cdf at -1000000.0 => [-500000000014.73444, 1000000.000001, -0.999999999999];
        ln_normal_cdf at 9.0 => [-1.1285884059538405e-19, 1.0279773571668915e-18, -9.251796214502023e-18];
        ln_gamma at 1e-08 => [18.42068073818021, -100000000.57721564, 1.0000000000000002e+16];
        ln_gamma at 0.4 => [0.7966778177017837, -2.561384544585116, 7.275356590529597];
        ln_gamma at 3.5 => [1.2009736023470743, 1.103156640645243, 0.3303577561002349];
        ln_gamma at 17.0 => [30.671860106080672, 2.8035133283274605, 0.060587533403239364];
        ln_gamma at 1000000000.0 => [19723265827.503716, 20.723265836446412, 1.0000000005e-09];
        logistic at 0.3 => [0.574442516811659, 0.24445831169074586, -0.03639618395557624];
        logistic at -700.0 => [9.85967654375977e-305, 9.85967654375977e-305, 9.85967654375977e-305];
        logistic at 60.0 => [1.0, 8.75651076269652e-27, -8.75651076269652e-27];
        softplus at -0.6 => [0.4374879504858856, 0.35434369377420455, 0.2287842404566573];
        softplus at -300.0 => [5.148200222412013e-131, 5.148200222412013e-131, 5.148200222412013e-131];
        softplus at 700.0 => [700.0, 1.0, 9.85967654375977e-305];
    }
}

proptest! {
    #![proptest_config(property(32))]

    #[test]
    fn together_in_one_model(x in prop::collection::vec(0.1..3.0_f64, 3)) {
        let model = model! {
            var x[0..3];
            minimize logsumexp(x[i] * x[(i + 1) % 3] for i in 0..3) + huber(x[0] * x[1] - 2, 0.7) * erf(x[2]);
            subject to
                ln_gamma(x[0] * x[2]) * softplus(x[1]) <= ln_normal_cdf(-3 * x[0] * x[1]);
                logistic(x[0] - x[1]) == normal_cdf(x[2]) * erfc(x[0]);
        };
        assert_paths_agree(&model, &x);
    }

    #[test]
    fn third_derivatives_are_slopes_of_second_ones(x in 0.2..6.0_f64) {
        let all: [fn(Dual3_64) -> Dual3_64; 5] = [erf, |x| ln_normal_cdf(-x), ln_gamma, logistic, softplus];
        for function in all {
            let at = |x: f64| function(Dual3_64::new(x, 1.0, 0.0, 0.0));
            within(at(x).v3, (at(x + 1e-5).v2 - at(x - 1e-5).v2) / 2e-5, 1e-6);
        }
    }

    #[test]
    fn a_spline_meets_its_table_smoothly(points in prop::collection::vec((0.1..2.0_f64, -3.0..3.0_f64), 2..9)) {
        let xs: Vec<f64> = points.iter().scan(0.0, |x, point| { *x += point.0; Some(*x) }).collect();
        let ys: Vec<f64> = points.iter().map(|point| point.1).collect();
        let spline = Spline::new(&xs, &ys).unwrap();
        for (&x, &y) in xs.iter().zip(&ys) {
            let [left, right] = [x.next_down(), x].map(|x| spline.at(Dual2_64::new(x, 1.0, 0.0)));
            for (got, want) in [(left.re, y), (right.re, y), (left.v1, right.v1), (left.v2, right.v2)] {
                within(got, want, 1e-9);
            }
        }
    }
}

#[test]
fn logsumexp_and_huber_at_their_extremes() {
    within(logsumexp(&[-1e4, -1e4]), -1e4 + 2_f64.ln(), 1e-15);
    assert_eq!(logsumexp(&[f64::NEG_INFINITY, 3.0]), 3.0);
    assert_eq!(logsumexp::<f64>(&[]), f64::NEG_INFINITY);
    let apart = model! { var x[0..2]; minimize logsumexp(x[..]); }
        .evaluate(&[900.0, 850.0])
        .unwrap();
    within(apart.gradient[1] * 50_f64.exp(), 1.0, 1e-12);
    within(apart.hessian[(0, 0)] * 50_f64.exp(), 1.0, 1e-12);
    assert_eq!(
        [huber(-3.0, 1.0), huber(0.5, 1.0), huber(4.0, f64::INFINITY)],
        [2.5, 0.125, 8.0]
    );
}

#[test]
fn a_bad_table_is_refused() {
    let refused =
        |xs: &[f64], ys: &[f64], words| fails(Spline::new(xs, ys), ErrorKind::InvalidModel, words);
    refused(&[0.0, 1.0], &[0.0], &["2 values of x and 1"]);
    refused(&[0.0], &[0.0], &["at least 2"]);
    refused(&[0.0, 1.0, 1.0], &[0.0; 3], &["rise", "position 2"]);
    refused(&[0.0, 1.0], &[0.0, f64::NAN], &["point 1"]);
}
