//! Fitting a differential equation by shooting: the rates of an epidemic, from daily counts of the
//! sick. The equation is integrated once per evaluation, whatever the number of counts.
use optim::prelude::*;

/// The shares of people who are susceptible and who are sick, a day later by Runge and Kutta's
/// rule.
fn next_day<D: Scalar>(y: [D; 2], contact: D, recovery: D) -> [D; 2] {
    let rates = |[well, sick]: [D; 2]| [-contact * well * sick, (contact * well - recovery) * sick];
    let ahead = |rate: [D; 2], days: f64| [0, 1].map(|i| y[i] + rate[i] * days);
    let a = rates(y);
    let b = rates(ahead(a, 0.5));
    let c = rates(ahead(b, 0.5));
    let d = rates(ahead(c, 1.0));
    [0, 1].map(|i| y[i] + (a[i] + (b[i] + c[i]) * 2.0 + d[i]) / 6.0)
}

model! {
    struct Epidemic;
    param sick: Vec<f64>;
    var contact >= 0, start 0.3;
    var recovery >= 0, start 0.1;
    var first in 0..=1, start 0.01;
    let y[day in 0..sick.len(), ..] =
        if day == 0 { [1 - first, first] } else { next_day(y[day - 1, ..], contact, recovery) };

    minimize sum((y[.., 1] - sick)^2);
}

fn main() -> Result<(), optim::Error> {
    // Made-up counts: a known epidemic, with a ripple for noise.
    let truth = std::iter::successors(Some([0.998, 0.002]), |&y| Some(next_day(y, 0.5, 0.2)));
    let counted = |(y, day): ([f64; 2], i32)| y[1] * (1.0 + 0.02 * f64::from(day * day).sin());
    let best = Epidemic::new(truth.zip(0..60).map(counted).collect()).solve()?;
    println!("{best}\n");

    let infects = best.vars.contact / best.vars.recovery;
    println!("At the outset, each case infects {infects:.2} others.");
    assert!((infects - 2.5).abs() < 0.05);
    Ok(())
}
