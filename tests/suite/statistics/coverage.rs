//! On simulated data, 95% intervals hold the truth about 95% of the time.

use super::*;
use optim::functions::huber;

const RATE: f64 = 0.3;

/// Counts the trials whose intervals hold the rate, and allows three standard deviations of that count.
#[track_caller]
fn covers<const N: usize>(trials: u32, mut intervals: impl FnMut(&mut Numbers) -> [(f64, f64); N]) {
    let mut random = Numbers(27);
    let mut hits = [0.0; N];
    for _ in 0..trials {
        for (count, (low, high)) in hits.iter_mut().zip(intervals(&mut random)) {
            *count += f64::from((low..=high).contains(&RATE));
        }
    }
    let shares = hits.map(|count| count / f64::from(trials));
    println!("{shares:?}");
    let allowed = 3.0 * (0.95 * 0.05 / f64::from(trials)).sqrt();
    assert!(
        shares.iter().all(|share| (share - 0.95).abs() < allowed),
        "{shares:?}"
    );
}

fn uniform(random: &mut Numbers) -> f64 {
    (random.index(1 << 30) as f64 + 0.5) / f64::from(1 << 30)
}

fn normal(random: &mut Numbers) -> f64 {
    (-2.0 * uniform(random).ln()).sqrt() * (2.0 * PI * uniform(random)).cos()
}

fn decay(count: u32, mut noisy: impl FnMut(f64) -> f64) -> Vec<(f64, f64)> {
    let times = (0..count).map(|k| 8.0 * f64::from(k) / f64::from(count));
    times
        .map(|t| (t, noisy(20.0 * (-RATE * t).exp())))
        .collect()
}

/// The table's interval of the rate and its profile, under a reading.
macro_rules! both {
    ($data:expr, $reading:expr, $fitted:ident, $y:ident => $($objective:tt)*) => {{
        let model = model! {
            param data: Vec<(f64, f64)> = $data;
            var a >= 0, start 20; var rate, start 0.3;
            let term($fitted, $y) = $($objective)*;
            minimize sum(term(a * exp(-rate * t), seen) for &(t, seen) in &data);
        };
        let found = $reading(errors(&model));
        let (low, high) = found.interval(0.95);
        [(low.rate, high.rate), model.profile(&found, |v| &mut v.rate, 0.95).unwrap()]
    }};
}

#[test]
fn for_squares_of_few_points() {
    covers(600, |random| {
        both!(
            decay(6, |y| y + 0.5 * normal(random)),
            |found| found,
            f, y => (f - y) * (f - y)
        )
    });
}

#[test]
fn for_known_errors() {
    covers(600, |random| {
        both!(
            decay(6, |y| y + 0.5 * normal(random)),
            Uncertainty::with_known_errors,
            f, y => ((f - y) / 0.5) ^ 2
        )
    });
}

#[test]
fn for_a_likelihood_of_counts() {
    let poisson = |random: &mut Numbers, mean: f64| {
        let arrivals = std::iter::successors(Some(0.0), |time| Some(time - uniform(random).ln()));
        arrivals.skip(1).take_while(|&time| time < mean).count() as f64
    };
    covers(600, |random| {
        both!(decay(12, |y| poisson(random, y)), |found| found, f, y => f
            - y * ln(f))
    });
}

#[test]
fn for_huber_among_outliers() {
    let noise =
        |random: &mut Numbers| normal(random) * if uniform(random) < 0.1 { 5.0 } else { 0.5 };
    covers(
        400,
        |random| both!(decay(100, |y| y + noise(random)), |found| found, f, y => huber(f - y, 0.7)),
    );
}
