//! Which reading an objective gets, and what each gives.

use super::*;
use optim::Reading;
use optim::functions::huber;
use optim::nalgebra::{Matrix2, Vector2};

const YS: [f64; 6] = [1.1, 1.9, 3.4, 3.8, 5.3, 5.7];

fn square<D: Scalar>(x: D) -> D {
    x * x
}

fn whole_sum<D: Scalar>(a: D, b: D, ys: &[f64; 6]) -> D {
    let miss = |(t, y): (usize, &f64)| (a + b * t as f64).exp().ln().sinh().asinh() - *y;
    ys.iter()
        .enumerate()
        .map(miss)
        .map(|r| r * r * 0.5)
        .sum::<D>()
        + 3.0
}

#[test]
fn every_spelling_of_a_sum_of_squares_has_the_same_errors() {
    let plain = model! { var a; var b; minimize sum((a + b * t - YS[t])^2 for t in 0..6); };
    let want = errors(&plain).standard_errors.b;
    macro_rules! alike {
        ($({ $($text:tt)* })*) => {$({
            let found = errors(&model! { param two: f64 = 2; var a; var b; let r[t in 0..6] = a + b * t - YS[t]; $($text)* });
            assert_eq!((found.reading, found.degrees_of_freedom), (Reading::Squares, Some(4)), stringify!($($text)*));
            agree(found.standard_errors.b, want, 1e-6);
        })*};
    }
    alike! {
        { minimize sum(r[t] * r[t] for t in 0..6); }
        { minimize sum(3 * r[t] * two * r[t] / 7 for t in 0..6); }
        { minimize sum((r[t] / two) * (r[t] / 5) for t in 0..6); }
        { minimize sum((a + b * t - YS[t]) * (a + b * t - YS[t]) for t in 0..6); }
        { maximize 4 - 0.5 * sum(r[..]^2); }
        { maximize sum(-r[t] * r[t] for t in 0..6); }
        { minimize sum(r[t]^two for t in 0..6); }
        { minimize sum(abs(r[t])^2 for t in 0..6); }
        { minimize sum(square(r[t]) for t in 0..6); }
        { minimize sum(r[t] * r[t] + r[t + 1] * r[t + 1] for t in [0, 2, 4]); }
        { minimize sum(hypot(r[t], r[t + 1])^2 for t in [0, 2, 4]); }
        { minimize whole_sum(a, b, &YS); }
        { minimize dot(r[..], two * r[..]); }
        { minimize norm(r[..])^2; }
        { minimize norm(r[..]); }
        { minimize sqrt(sum(r[..]^2) / 6); }
    }
    let fourth = model! { var a; minimize sum((a - y)^4 for y in YS); };
    assert_eq!(errors(&fourth).reading, Reading::Likelihood);
}

#[test]
fn the_solver_sees_those_squares_too() {
    let hidden = model! { var a, start 1; var k; minimize sum(square(a * exp(k * t) - YS[t]) for t in 0..6); };
    assert_eq!(
        optimal(hidden.solve()).stats.methods[0],
        "LevenbergMarquardt"
    );
    let negated =
        model! { var a; let r[t in 0..6] = a - YS[t]; maximize -sum(r[t] * r[t] for t in 0..6); };
    near(
        optimal(negated.solve_with(LevenbergMarquardt::default()))
            .vars
            .a,
        21.2 / 6.0,
    );
}

#[test]
fn the_measures_of_fit_follow_the_reading() {
    // The sum is 400, over 4 points.
    let model = model! { var a; minimize sum((a - y)^2 for y in [0.0, 20.0, 20.0, 0.0]); };
    let found = errors(&model);
    near(found.reduced_chi_square().unwrap(), 400.0 / 3.0);
    near(found.aic().unwrap(), 4.0 * 100_f64.ln() + 2.0);
    near(found.bic().unwrap(), 4.0 * 100_f64.ln() + 4_f64.ln());
    let table = found.to_string();
    assert!(
        [
            "sum of squares",
            "3 degrees of freedom",
            "reduced χ² 133.333",
            "AIC",
            "BIC"
        ]
        .iter()
        .all(|part| table.contains(part)),
        "{table}"
    );
    let likelihood = found.as_likelihood();
    near(likelihood.standard_errors.a, 8_f64.sqrt().recip());
    assert!(
        likelihood.to_string().contains("negative log-likelihood")
            && likelihood.degrees_of_freedom.is_none()
    );
    near(found.with_known_errors().aic().unwrap(), 402.0);

    let shares = model! { var p[0..3] >= 0, start 0.3; maximize dot([1, 1, 2], ln(p[..])); subject to sum(p[..]) == 1; 2 * sum(p[..]) == 2; };
    near(errors(&shares).aic().unwrap(), 12.0 * 2_f64.ln() + 4.0);
}

#[test]
fn huber_has_the_sandwich() {
    let ys: Vec<f64> = (0..12)
        .map(|t| t as f64 + 0.3 * wobble(t) + if t % 5 == 1 { 9.0 } else { 0.0 })
        .collect();
    let model = model! {
        param ys: Vec<f64>;
        var a; var b;
        let r[t in 0..12] = a + b * t - ys[t];
        let level = a + 4 * b;
        minimize 3 * sum(huber(r[t], 0.4) for t in 0..12);
    };
    let best = optimal(model.solve());
    let (mut bread, mut meat) = (Matrix2::zeros(), Matrix2::zeros());
    for (t, r) in model.lets(&best).unwrap().r.iter().enumerate() {
        let outer = Vector2::new(1.0, t as f64) * Vector2::new(1.0, t as f64).transpose();
        bread += outer * f64::from(r.abs() <= 0.4);
        meat += outer * r.clamp(-0.4, 0.4).powi(2);
    }
    let inverse = bread.try_inverse().unwrap();
    let sandwich = inverse * meat * inverse * (12.0 / 10.0);
    let found = model.uncertainty(&best).unwrap();
    assert_eq!(
        (found.reading, found.degrees_of_freedom),
        (Reading::Huber, Some(10))
    );
    agree(found.standard_errors.b.powi(2), sandwich[(1, 1)], 1e-5);
    agree(found.covariance[(0, 1)], sandwich[(0, 1)], 1e-5);
    let slope = Vector2::new(1.0, 4.0);
    agree(
        model.let_errors(&found).unwrap().level.powi(2),
        slope.dot(&(sandwich * slope)),
        1e-5,
    );
}

#[test]
fn a_let_may_be_determined_where_its_variables_are_not() {
    model! {
        struct Product;
        param shift: f64;
        var a, start 1; var b, start 2;
        let data = 5; let both = a * b; let ratio = a / b;
        minimize sum((both - y - shift)^2 for y in [0.0, 20.0, 20.0, 0.0]);
    }
    let found = errors(&Product::new(0.0));
    let lets = Product::new(0.0).let_errors(&found).unwrap();
    agree(lets.both, (400.0_f64 / 12.0).sqrt(), 1e-5);
    assert!(lets.data == 0.0 && lets.ratio.is_infinite() && found.standard_errors.a.is_infinite());
    fails(
        Product::new(1.0).let_errors(&found),
        ErrorKind::InvalidModel,
        &["other data"],
    );
}

#[test]
fn a_fixed_variable_needs_the_edited_model() {
    let model = model! { var a; var b; minimize sum((a + b * t - YS[t])^2 for t in 0..6); };
    let edited = model.edit().fix(|v| &mut v.a, 0.0);
    let best = optimal(edited.solve());
    assert_eq!(
        edited.uncertainty(&best).unwrap().degrees_of_freedom,
        Some(5)
    );
    assert!(edited.profile(&best, |v| &mut v.b, 0.95).unwrap().0 < best.vars.b);
    fails(
        model.uncertainty(&best),
        ErrorKind::InvalidModel,
        &["`a` fixed"],
    );
}

#[test]
fn residuals_near_rounding_get_a_warning() {
    let fit = |noise: f64| {
        errors(&model! { param noise: f64; var a; minimize sum((a * t - 0.1 * t - noise * wobble(t))^2 for t in 1..9); }).to_string()
    };
    assert!(fit(1e-14).contains("near the rounding") && !fit(1e-6).contains("rounding"));
}
