//! The error of a leading coefficient is the same for any origin, and follows its units.

use super::*;

model! {
    struct Counts;
    param origin: f64;
    param unit: f64;
    param degree: usize;
    var c[0..=degree];
    let level[k in 0..15] = sum(c[p] * ((origin + k) * unit)^p for p in 0..=degree);
    let middle = level[7];
    minimize sum(exp(level[k]) - (20 + k % 7) * level[k] for k in 0..15);
}

#[test]
fn a_poisson_trend_by_calendar_year_or_timestamp() {
    for (origin, unit, degree) in [
        (2010.0, 1.0, 2),
        (2010.0, 1e-4, 2),
        (2010.0, 1.0, 3),
        (1.7e9, 1.0, 1),
        (1.4e7, 120.0, 1),
    ] {
        let centred = Counts::new(-7.0, 1.0, degree);
        let want = errors(&centred);
        let raw = Counts::new(origin, unit, degree);
        let found = errors(&raw);
        agree(
            found.standard_errors.c[degree] * unit.powi(degree as i32),
            want.standard_errors.c[degree],
            1e-3,
        );
        agree(
            raw.let_errors(&found).unwrap().middle,
            want.standard_errors.c[0],
            1e-3,
        );
    }
}

#[test]
fn residuals_as_variables_change_nothing() {
    for (origin, step, noise) in [
        (0.0, 1.0, 1.0),
        (1.7e9, 120.0, 0.004),
        (1.7e9, 1.0, 0.1),
        (2000.0, 1.0, 1e5),
    ] {
        let ys: Vec<f64> = (0..30)
            .map(|k| noise * (3.0 * k as f64 + wobble(k)))
            .collect();
        let ys = &ys[..];
        let plain = errors(
            &model! { param ys: &[f64]; var a; var b; minimize sum((a + b * k - ys[k])^2 for k in 0..30); },
        );
        let found = errors(&model! {
            param ys: &[f64]; param origin: f64; param step: f64;
            var a; var b; var fitted[0..30]; var r[0..30];
            minimize sum(r[..]^2);
            subject to [k in 0..30]: fitted[k] == a + b * (origin + step * k); r[..] == fitted[..] - ys;
        });
        assert_eq!(found.degrees_of_freedom, Some(28));
        agree(
            found.standard_errors.b * step,
            plain.standard_errors.b,
            1e-3,
        );
        let known = found.with_known_errors();
        agree(
            known.as_likelihood().standard_errors.b,
            known.standard_errors.b / 2_f64.sqrt(),
            1e-3,
        );
    }
}

#[test]
fn what_is_undetermined_stays_so_at_any_origin() {
    for origin in [0.0, 2010.0] {
        let model = model! {
            param origin: f64;
            var a, start 1; var b, start 3; var c; var twin; var wave;
            let level[k in 0..15] = a * b + c * (origin + k) + twin * 0.1 * (origin + k) + wave * sin(k);
            minimize sum(exp(level[k]) - (20 + k % 7) * level[k] for k in 0..15);
        };
        let found = errors(&model).standard_errors;
        assert!(
            [found.a, found.b, found.c, found.twin]
                .iter()
                .all(|error| error.is_infinite()),
            "{found:?}"
        );
        within(found.wave, 0.0773, 2e-3);
    }
}
