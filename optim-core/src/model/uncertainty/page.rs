//! A fit as one HTML page: its table, its residuals and its profiles.

use super::table::{self, HEADING, SHOWN_LEVEL};
use crate::Error;
use crate::class::Class;
use crate::insight::{Estimates, Profile};
use crate::page::{self, Marks, escaped};
use crate::solve::Open;
use crate::text::number;

/// Each profile takes about thirty solves, so only this many variables get one.
const MOST_PROFILES: usize = 12;
/// A profile is drawn through this many points on each side, to this share of the way to its end.
const POINTS: i32 = 8;
const OVERSHOOT: f64 = 1.25;

pub(crate) fn page(
    open: &Open<'_, '_>,
    class: Class,
    estimates: &Estimates,
) -> Result<String, Error> {
    let layout = &estimates.evidence.layout;
    let paragraphs = |lines: Vec<String>| {
        lines
            .iter()
            .map(|line| format!("<p>{}</p>", escaped(line)))
            .collect::<String>()
    };
    let (rows, mut shown) = table::rows(estimates, false);
    let mut body = paragraphs(table::summary(estimates)) + &page::table((&HEADING, rows, 1));
    body += &paragraphs(table::warnings(estimates));
    if let Some(residuals) = estimates.evidence.residuals() {
        let points: Vec<(f64, f64)> = (0..)
            .map(f64::from)
            .zip(residuals.values.iter().copied())
            .collect();
        let zero = [(0.0, 0.0), (points.len() as f64 - 1.0, 0.0)];
        body += "<h2>Residuals</h2><p>With their weights, in the order that the model makes them. A pattern means \
            that the model misses something, and then the error bars are too narrow.</p>";
        body += &page::plot(
            (880, 280),
            ["position", "residual"],
            &[(Marks::Guide, &zero), (Marks::Dots, &points)],
        );
    }
    body += "<h2>Profiles</h2><p>How much worse the best fit is with one variable held, in standard errors. The \
        95% interval lies below the level line. Where the curve follows the grey V, the table's interval is as good.</p><div class=\"panels\">";
    shown.retain(|&j| estimates.errors[j] > 0.0);
    for &variable in shown.iter().take(MOST_PROFILES) {
        let name = escaped(&layout.variable_name(variable));
        let mut profile = Profile::new(open, class, estimates, variable)?;
        body += &match figure(&mut profile, estimates, variable) {
            Ok((caption, picture)) => format!(
                "<figure><figcaption><b>{name}</b> {caption}</figcaption>{picture}</figure>"
            ),
            Err(error) if error.is_users() => return Err(error),
            Err(error) => format!("<p><b>{name}</b>: {}</p>", escaped(error.message())),
        };
    }
    Ok(page::whole(
        &format!("The fit of {}", layout.title),
        &(body + "</div>"),
    ))
}

/// A profile's caption and picture.
fn figure(
    profile: &mut Profile<'_, '_>,
    estimates: &Estimates,
    variable: usize,
) -> Result<(String, String), Error> {
    let (low, high) = profile.interval(SHOWN_LEVEL)?;
    let width = estimates.half_width(SHOWN_LEVEL);
    let centre = estimates.evidence.point()[variable];
    let error = estimates.errors[variable];
    let [lower, upper] = estimates.evidence.bounds[variable];
    let open_ended = [4.0 * width * error, centre.abs().max(1.0)]
        .into_iter()
        .find(|reach| reach.is_finite());
    let mut curve = Vec::new();
    for step in -POINTS..=POINTS {
        let reach = Some(if step < 0 {
            centre - low
        } else {
            high - centre
        })
        .filter(|reach| reach.is_finite());
        let value = centre
            + OVERSHOOT * reach.or(open_ended).unwrap_or(1.0) * f64::from(step) / f64::from(POINTS);
        let value = value.clamp(lower, upper);
        curve.extend(Some((value, profile.height(value)?)).filter(|point| point.1 <= 3.0 * width));
    }
    let [first, last] = [curve.first(), curve.last()].map(|end| end.map_or(centre, |end| end.0));
    let level = [(first, width), (last, width)];
    let reach = OVERSHOOT * width * error;
    let vee = [first.max(centre - reach), centre, last.min(centre + reach)]
        .map(|value| (value, (value - centre).abs() / error));
    let lines = [
        (Marks::Guide, &level[..]),
        (Marks::Guide, &vee),
        (Marks::Line, &curve),
    ];
    let caption = format!("from {} to {}", number(low), number(high));
    Ok((
        caption,
        page::plot((340, 240), ["", "standard errors"], &lines),
    ))
}
