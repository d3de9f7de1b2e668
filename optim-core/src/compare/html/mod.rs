//! A report as one HTML page. Users' text never reaches the plotting crate, and is escaped here.

mod curves;
mod map;

use map::Map;
pub(super) use map::Terrain;

use super::report::ACCURACY;
use super::{Curve, Report};
use crate::page::{PALETTE, escaped, table};
use curves::{Axes, Heights, Series};
use std::fmt::Write;

/// A few curves per panel, in the order given, with all the others behind them in grey.
fn panels(title: &str, explanation: &str, axes: &Axes, series: &[(&str, Series)]) -> String {
    let mut html = format!("<h2>{title}</h2><p>{explanation}</p><div class=\"panels\">");
    let per_panel = series
        .len()
        .div_ceil(series.len().div_ceil(PALETTE.len()).max(1))
        .max(1);
    for (panel, members) in series.chunks(per_panel).enumerate() {
        let picture = curves::draw(
            axes,
            series.iter().map(|(_, points)| points),
            panel * per_panel..panel * per_panel + members.len(),
        );
        let entry = |((name, _), colour): (&(&str, Series), &plotters::style::RGBColor)| {
            format!(
                "<span><i style=\"background:rgb({},{},{})\"></i>{}</span>",
                colour.0,
                colour.1,
                colour.2,
                escaped(name)
            )
        };
        let _ = write!(
            html,
            "<figure>{picture}<figcaption class=\"key\">{}</figcaption></figure>",
            members.iter().zip(&PALETTE).map(entry).collect::<String>()
        );
    }
    html + "</div>\n"
}

/// The best value and the bound of a search, as they close in.
fn proof(row: &super::Row) -> Option<String> {
    let curve = |part: usize| -> Series {
        let finite = row.bounds.iter().filter(|own| own[part].is_finite());
        finite
            .map(|own| (own[0].max(1.0).log10(), own[part]))
            .collect()
    };
    let series = [("best value", curve(1)), ("bound", curve(2))];
    let heights = series
        .iter()
        .flat_map(|(_, points)| points)
        .map(|point| point.1);
    let [low, high] = [heights.clone().reduce(f64::min)?, heights.reduce(f64::max)?];
    let margin = Some(0.05 * (high - low).max(1e-3 * high.abs()))
        .filter(|margin| margin.is_normal())
        .unwrap_or(1.0);
    let axes = Axes {
        x: 0.0..(row.stats.iterations as f64).log10().ceil().max(1.0),
        y: low - margin..high + margin,
        x_title: "nodes",
        y_title: "objective",
        heights: Heights::Values,
    };
    Some(panels(
        "Proof",
        "The optimum lies between the best value found and the bound.",
        &axes,
        &series,
    ))
}

impl Report {
    /// One self-contained page with the tables and SVG plots: for one problem its convergence, and
    /// in two variables each method's iterates over the contours; for a suite both profiles. Needs
    /// the `plots` feature.
    #[must_use]
    pub fn to_html(&self) -> String {
        let title = if let [only] = &self.problems[..] {
            only.name.clone()
        } else {
            format!("{} problems", self.problems.len())
        };
        let mut page = format!(
            "<p>Cost is in equivalent function values. A run has solved a problem once it has closed all but \
             {ACCURACY:e} of the start's gap to the optimum.</p>{}",
            table(self.main_table())
        );
        page.extend(
            self.absences()
                .iter()
                .map(|line| format!("<p>{}</p>", escaped(line))),
        );
        if self.problems.len() == 1 {
            page += &self.convergence();
            page.extend(self.rows.iter().filter_map(proof));
            let map = self
                .terrain
                .as_ref()
                .and_then(|terrain| Map::survey(terrain, &self.rows));
            page.extend(map.map(|map| self.paths(&map)));
            page += &self.notes(0);
        } else {
            page += &self.profile(
                "Performance profile",
                "cost over the cheapest method's",
                self.performance_profile(ACCURACY),
            );
            page += &self.profile(
                "Data profile",
                "budget, in multiples of n + 1 values",
                self.data_profile(ACCURACY),
            );
            page += "<h2>Problem by problem</h2>";
            for (position, problem) in self.problems.iter().enumerate() {
                let _ = write!(
                    page,
                    "<details><summary>{}</summary>{}{}</details>",
                    escaped(&problem.name),
                    table(self.runs_table(position)),
                    self.notes(position)
                );
            }
        }
        crate::page::whole(&format!("Methods compared on {title}"), &page)
    }

    fn notes(&self, position: usize) -> String {
        let rows = self.rows.iter().filter(|row| row.position == position);
        let items: String = rows
            .filter_map(|row| {
                Some(format!(
                    "<li><b>{}</b>: {}</li>",
                    escaped(&row.method),
                    escaped(row.note.as_ref()?)
                ))
            })
            .collect();
        if items.is_empty() {
            items
        } else {
            format!("<h3>Runs that were not confirmed</h3><ul>{items}</ul>")
        }
    }

    fn convergence(&self) -> String {
        // A smaller gap is drawn on the plot's lower edge.
        const FLOOR: f64 = 1e-10;
        let (optimum, distance) = self.yardstick(0);
        let sense = self.problems[0].sense;
        let gaps = |row: &super::Row| {
            let end = row.history.last().map(|last| (row.cost, last.1));
            let corner = |&(cost, value): &(f64, f64)| {
                let gap = (sense * value - optimum) / distance;
                (cost.log10(), gap.clamp(FLOOR, 10.0).log10())
            };
            row.history.iter().chain(&end).map(corner).collect()
        };
        let series: Vec<_> = self
            .ranked(0)
            .into_iter()
            .map(|(row, _)| (row.method.as_str(), gaps(row)))
            .collect();
        let widest = self
            .rows
            .iter()
            .map(|row| row.cost)
            .fold(10.0, f64::max)
            .log10()
            .ceil();
        let axes = Axes {
            x: 0.0..widest,
            y: FLOOR.log10()..1.0,
            x_title: "cost in function values",
            y_title: "gap to the optimum",
            heights: Heights::Logarithms,
        };
        panels(
            "Convergence",
            "The best feasible value so far, as a share of the start's gap. The cheapest methods \
             come first.",
            &axes,
            &series,
        )
    }

    fn profile(&self, title: &str, x_title: &'static str, mut curves: Vec<Curve>) -> String {
        curves.retain(|curve| self.rows.iter().any(|row| row.method == curve.method));
        curves.sort_by(|a, b| {
            b.share_at(f64::INFINITY)
                .total_cmp(&a.share_at(f64::INFINITY))
        });
        let widest = curves
            .iter()
            .flat_map(|curve| &curve.steps)
            .map(|step| step.0)
            .fold(10.0, f64::max)
            .log10()
            .ceil();
        let points = |curve: &Curve| {
            let inner = curve
                .steps
                .iter()
                .filter(|step| step.0 > 1.0)
                .map(|step| (step.0.log10(), step.1));
            [(0.0, curve.share_at(1.0))]
                .into_iter()
                .chain(inner)
                .chain([(widest, curve.share_at(f64::INFINITY))])
                .collect()
        };
        let series: Vec<_> = curves
            .iter()
            .map(|curve| (curve.method.as_str(), points(curve)))
            .collect();
        let axes = Axes {
            x: 0.0..widest,
            y: 0.0..1.0,
            x_title,
            y_title: "share of problems solved",
            heights: Heights::Shares,
        };
        panels(
            title,
            "Higher is better. A method that does not apply to a problem has not solved it.",
            &axes,
            &series,
        )
    }

    fn paths(&self, map: &Map) -> String {
        let mut html = format!(
            "<h2>Iterates</h2><p>Each method's path from the start (ring) to its last iterate \
             (dot) over the objective's contours, with {} across and {} up. The infeasible \
             region is shaded.</p>{}<div class=\"panels\">",
            escaped(&map.names[0]),
            escaped(&map.names[1]),
            map.background(),
        );
        for row in &self.rows {
            let _ = write!(
                html,
                "<figure><figcaption><b>{}</b>, {} steps</figcaption>{}</figure>",
                escaped(&row.method),
                row.stats.iterations,
                map.with_path(&row.path)
            );
        }
        html + "</div>\n"
    }
}
