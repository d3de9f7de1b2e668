//! Profile intervals, and the page that draws them.

use super::*;

#[test]
fn a_linear_fits_profile_is_its_interval_under_each_reading() {
    let model = model! { var a; var b; minimize sum((a + b * t - wobble(t))^2 for t in 0..7); };
    let found = errors(&model);
    for reading in [
        found.as_likelihood(),
        found.clone().with_known_errors(),
        found,
    ] {
        let (low, high) = reading.interval(0.9);
        let (from, to) = model.profile(&reading, |v| &mut v.b, 0.9).unwrap();
        near(from, low.b);
        near(to, high.b);
    }
}

#[test]
fn a_profile_is_the_same_for_any_way_to_write_the_variable() {
    let ys = [5.1, 2.4, 1.3, 0.9, 0.29, 0.16];
    let rate = model! { param ys: [f64; 6]; var a, start 1; var k, start 1; minimize sum((a * exp(-k * t) - ys[t])^2 for t in 0..6); };
    let time = model! { param ys: [f64; 6]; var a, start 1; var tau >= 0, start 1; minimize norm([a * exp(-t / tau) - ys[t] for t in 0..6]); };
    let (low, high) = rate
        .profile(&optimal(rate.solve()), |v| &mut v.k, 0.99)
        .unwrap();
    let (short, long) = time
        .profile(&optimal(time.solve()), |v| &mut v.tau, 0.99)
        .unwrap();
    near(low * long, 1.0);
    near(high * short, 1.0);
}

#[test]
fn an_end_that_is_never_reached_is_the_bound_or_infinite() {
    // With no events the likelihood is −mean, and χ² allows 1.92.
    let none = model! { var mean >= 0, start 1; maximize -mean; };
    let (low, high) = none
        .profile(&optimal(none.solve()), |v| &mut v.mean, 0.95)
        .unwrap();
    assert_eq!(low, 0.0);
    near(high, 1.920_729_4);
    let saturating =
        model! { var k, start 1; minimize 1 - exp(-(k - 1)^2) + if k < 0 { k^2 } else { 0 }; };
    let (low, high) = saturating
        .profile(&optimal(saturating.solve()), |v| &mut v.k, 0.95)
        .unwrap();
    assert!(-1.0 < low && low < 0.0 && high == f64::INFINITY);
    let limited = model! { var a; var b >= 0; minimize cosh(a); subject to a + b == 1; };
    let (low, high) = limited
        .profile(&limited.solve().unwrap(), |v| &mut v.a, 0.95)
        .unwrap();
    near(low, -2.920_729_4_f64.acosh());
    within(high, 1.0, 1e-5);
}

#[test]
fn a_profile_says_what_is_wrong() {
    let model = model! { var x, start 1; minimize 0.3 * (x^2 - 1)^2 + 0.2 * x; };
    let local = optimal(model.solve_with(Newton::default()));
    fails(
        model.profile(&local, |v| &mut v.x, 95.0),
        ErrorKind::InvalidModel,
        &["level", "95"],
    );
    fails(
        model.profile(&local, |v| &mut v.x, 0.95),
        ErrorKind::InvalidModel,
        &["not the best fit", "`x`"],
    );
}

#[test]
fn the_page_has_residuals_and_profiles_and_keeps_names_as_text() {
    let model = model! { var c[key in ["<b>", "k"]], start 1; minimize sum((c["<b>"] * exp(-c["k"] * t) - 4 / (1 + t))^2 for t in 0..9); };
    let page = model.fit_report(&optimal(model.solve())).unwrap();
    assert_eq!(
        (
            page.matches("<svg").count(),
            page.matches("<circle").count()
        ),
        (3, 9)
    );
    assert!(page.contains("c[&quot;&lt;b&gt;&quot;]") && !page.contains("\"<b>\""));
}
