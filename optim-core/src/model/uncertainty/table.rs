//! Error bars as text.

use crate::insight::{Estimates, Reading};
use crate::model::report::abridged;
use crate::text::{counted, listed, number, table};
use std::fmt;

/// The level of the intervals that are printed.
pub(super) const SHOWN_LEVEL: f64 = 0.95;
/// Correlations are printed from this strength, and at most this many.
const STRONG: f64 = 0.5;
const MOST_CORRELATIONS: usize = 12;
/// Rounding is worth a warning once it may be this share of the scatter.
const NOTICEABLE: f64 = 1e-4;

pub(super) const HEADING: [&str; 5] = ["variable", "estimate", "standard error", "from", "to"];

pub(super) fn write(estimates: &Estimates, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let layout = &estimates.evidence.layout;
    write!(f, "{}: standard errors and 95% intervals", layout.title)?;
    for line in summary(estimates) {
        write!(f, "\n{line}")?;
    }
    write!(
        f,
        "\n\n{}",
        table(&HEADING, rows(estimates, f.alternate()).0, 1)
    )?;
    let mut strong = correlations(estimates, &rows(estimates, false).1);
    strong.truncate(if f.alternate() {
        usize::MAX
    } else {
        MOST_CORRELATIONS
    });
    if !strong.is_empty() {
        let row = |&(value, i, j): &(f64, usize, usize)| {
            vec![
                layout.variable_name(i),
                layout.variable_name(j),
                format!("{value:+.4}"),
            ]
        };
        write!(
            f,
            "\n\n{}",
            table(&["correlation of", "with", "is"], strong.iter().map(row), 2)
        )?;
    }
    for line in warnings(estimates) {
        write!(f, "\n\n{line}")?;
    }
    Ok(())
}

/// The reading, and the measures of fit.
pub(super) fn summary(estimates: &Estimates) -> Vec<String> {
    let reading = match estimates.reading {
        Reading::Squares => "a sum of squares, with the scatter estimated from its residuals",
        Reading::KnownErrors => {
            "a sum of squares, whose residuals are in units of their known errors"
        }
        Reading::Huber => "a sum of Huber's losses, with the sandwich estimate",
        Reading::Likelihood if estimates.evidence.layout.maximize => "a log-likelihood",
        Reading::Likelihood => "a negative log-likelihood",
    };
    let mut counts = counted(estimates.parameters, "free parameter");
    if let Some((residuals, freedom)) = estimates.observations().zip(estimates.surplus()) {
        counts = format!(
            "{}, {counts}, {} of freedom",
            counted(residuals, "residual"),
            counted(freedom, "degree")
        );
    }
    let scatter = estimates
        .reduced_chi_square()
        .filter(|_| estimates.reading == Reading::Squares)
        .map(f64::sqrt);
    let measures = [
        ("reduced χ²", estimates.reduced_chi_square()),
        ("scatter", scatter),
        ("AIC", estimates.aic()),
        ("BIC", estimates.bic()),
    ];
    let short = |value: f64| number(format!("{value:.5e}").parse().unwrap_or(value));
    let measures: Vec<String> = measures
        .into_iter()
        .filter_map(|(name, value)| Some(format!("{name} {}", short(value?))))
        .collect();
    let mut lines = vec![format!("The objective is read as {reading}."), counts];
    lines.extend((!measures.is_empty()).then(|| measures.join(", ")));
    lines
}

/// The rows under [`HEADING`], and the variables that they show.
pub(super) fn rows(estimates: &Estimates, is_whole: bool) -> (Vec<Vec<String>>, Vec<usize>) {
    let layout = &estimates.evidence.layout;
    let point = estimates.evidence.point();
    let [low, high] = super::ends(estimates, SHOWN_LEVEL);
    let row = |i: usize| {
        let cells = [point[i], estimates.errors[i], low[i], high[i]].map(number);
        [layout.variable_name(i)].into_iter().chain(cells).collect()
    };
    abridged(&layout.variable_ranges(), is_whole, |i| point[i].abs(), row)
}

pub(super) fn warnings(estimates: &Estimates) -> Vec<String> {
    if let Some(fault) = estimates.fault() {
        return vec![format!("There are no errors under this reading: {fault}.")];
    }
    if estimates.freedom() == Some(0) {
        return vec!["No degrees of freedom are left to estimate the scatter from.".into()];
    }
    let mut lines = Vec::new();
    let unknown: Vec<usize> = (0..estimates.errors.len())
        .filter(|&i| estimates.errors[i].is_infinite())
        .collect();
    if !unknown.is_empty() {
        let names = unknown
            .iter()
            .map(|&i| format!("`{}`", estimates.evidence.layout.variable_name(i)));
        lines.push(format!(
            "The data cannot determine {}.",
            listed(names, unknown.len())
        ));
    }
    if let Some(share) = estimates.rounding().filter(|&share| share > NOTICEABLE) {
        let digits = counted((-share.log10()).max(0.0) as usize, "digit");
        lines.push(format!("The residuals are near the rounding of the model's values, so the errors are good to about {digits}."));
    }
    lines
}

/// The strong correlations among these variables, strongest first.
fn correlations(estimates: &Estimates, variables: &[usize]) -> Vec<(f64, usize, usize)> {
    let mut strong = Vec::new();
    for (count, &j) in variables.iter().enumerate() {
        let column = estimates.covariances(j);
        let of = |&i: &usize| (column[i] / estimates.errors[i] / estimates.errors[j], i, j);
        strong.extend(
            variables[..count]
                .iter()
                .map(of)
                .filter(|pair| pair.0.is_finite() && pair.0.abs() >= STRONG),
        );
    }
    strong.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    strong
}
