//! Iterates over the contours of a problem in two variables.

use super::super::Row;
use super::super::contest::Entry;
use crate::page::{Drawn, PALETTE, picture};
use crate::problem::{Detached, Form, Instance};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::ops::Range;
use std::panic::AssertUnwindSafe;

/// The grid's cells each way, the number of contours, and a panel's size in pixels.
const CELLS: usize = 90;
const LEVELS: usize = 12;
const SIZE: (u32, u32) = (248, 230);

/// A margin below this share of its coordinate would give an axis whose labels are all alike.
const LEAST_MARGIN: f64 = 1e-9;
/// The widths that the plotting crate can draw an axis for.
const DRAWABLE: Range<f64> = 1e-300..1e300;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// The objective and feasibility on a grid around the iterates.
#[derive(Clone, Debug)]
pub(in crate::compare) struct Map {
    pub(super) names: [String; 2],
    window: [Range<f64>; 2],
    /// Row by row, with `CELLS + 1` nodes each way.
    values: Vec<f64>,
    is_feasible: Vec<bool>,
}

/// The span of a coordinate that holds every start and answer, and most of the paths: one wild step
/// must not shrink the rest.
fn extent(rows: &[Row], coordinate: fn(&(f64, f64)) -> f64) -> Option<Range<f64>> {
    let paths = || {
        rows.iter()
            .filter(|row| row.outcome.is_ok())
            .map(|row| &row.path)
    };
    let reach = |sign: f64| {
        let mut farthest: Vec<f64> = paths()
            .filter_map(|path| {
                path.iter()
                    .map(|point| sign * coordinate(point))
                    .reduce(f64::max)
            })
            .collect();
        farthest.sort_by(f64::total_cmp);
        let median = *farthest.get(farthest.len().saturating_sub(1) / 2)?;
        let ends = paths()
            .flat_map(|path| [path.first(), path.last()])
            .flatten();
        Some(
            sign * ends
                .map(|end| sign * coordinate(end))
                .fold(median, f64::max),
        )
    };
    Some(reach(-1.0)?..reach(1.0)?)
}

/// A model in two variables, kept until its map is asked for. It runs none of the user's code, so
/// sampling it cannot panic or be dear.
pub(in crate::compare) struct Terrain(AssertUnwindSafe<Detached>);

impl Terrain {
    pub fn of(entry: &Entry<'_>) -> Option<Self> {
        let Instance(source) = (entry.open)().ok()?;
        let open = source
            .detached()
            .filter(|_| source.layout().variable_count() == 2)?;
        Some(Self(AssertUnwindSafe(open)))
    }
}

impl Clone for Terrain {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(self.0.clone()))
    }
}

impl std::fmt::Debug for Terrain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Terrain")
    }
}

impl Map {
    pub fn survey(Terrain(open): &Terrain, rows: &[Row]) -> Option<Self> {
        let Instance(mut source) = (open.0)();
        let layout = source.layout();
        let window = [
            extent(rows, |point| point.0)?,
            extent(rows, |point| point.1)?,
        ];
        let widest = window
            .iter()
            .map(|range| range.end - range.start)
            .fold(0.0, f64::max);
        let window = window.map(|range| {
            let margin = Some(0.25 * widest)
                .filter(|margin| *margin > LEAST_MARGIN * range.end.abs())
                .unwrap_or(1.0 + 0.1 * range.end.abs());
            range.start - margin..range.end + margin
        });
        let mut map = Self {
            names: [0, 1].map(|i| layout.variable_name(i)),
            window,
            values: Vec::new(),
            is_feasible: Vec::new(),
        };
        let problem = source.problem(Form::AsWritten).ok().filter(|_| {
            map.window
                .iter()
                .all(|range| DRAWABLE.contains(&(range.end - range.start)))
        })?;
        let shape = problem.shape();
        let mut constraints = vec![0.0; layout.row_count()];
        let has_equalities = (0..shape.rows()).any(|row| shape.is_equality(row));
        let mut jacobian = vec![0.0; shape.jacobian.len()];
        for node in 0..(CELLS + 1).pow(2) {
            let x: [f64; 2] = map
                .place((node % (CELLS + 1)) as f64, (node / (CELLS + 1)) as f64)
                .into();
            let is_inside = (0..2).all(|i| (shape.lower[i]..=shape.upper[i]).contains(&x[i]));
            map.values.push(if is_inside {
                problem.values(&x, &mut constraints).ok()?
            } else {
                f64::NAN
            });
            // An equality is drawn as the band that one cell's step could cross.
            if is_inside && has_equalities {
                problem.gradients(&x, &mut [0.0; 2], &mut jacobian).ok()?;
            }
            let band = |row: usize| {
                shape
                    .jacobian
                    .terms(row, &jacobian)
                    .map(|(i, derivative)| {
                        derivative.abs() * (map.window[i].end - map.window[i].start) / CELLS as f64
                    })
                    .sum::<f64>()
            };
            let holds = |row: usize| {
                shape.excess(row, constraints[row]).abs()
                    <= if shape.is_equality(row) {
                        band(row)
                    } else {
                        0.0
                    }
            };
            map.is_feasible
                .push(is_inside && (0..shape.rows()).all(holds));
        }
        Some(map)
    }

    fn place(&self, column: f64, row: f64) -> (f64, f64) {
        let along = |range: &Range<f64>, cells: f64| {
            range.start + (range.end - range.start) * (cells / CELLS as f64).clamp(0.0, 1.0)
        };
        (along(&self.window[0], column), along(&self.window[1], row))
    }

    fn layer(&self, draw: impl FnOnce(&mut Chart<'_, '_>) -> Drawn) -> String {
        picture(SIZE, |area| {
            draw(
                &mut ChartBuilder::on(area)
                    .margin(5)
                    .x_label_area_size(20)
                    .y_label_area_size(34)
                    .build_cartesian_2d(self.window[0].clone(), self.window[1].clone())?,
            )
        })
    }

    /// The axes, shading and contours, defined once for every panel to refer to.
    pub(super) fn background(&self) -> String {
        let layer = self.layer(|chart| {
            for (row, line) in self.is_feasible.chunks(CELLS + 1).enumerate() {
                let mut column = 0;
                for run in line.chunk_by(|a, b| a == b) {
                    let corners = [
                        self.place(column as f64 - 0.5, row as f64 - 0.5),
                        self.place((column + run.len()) as f64 - 0.5, row as f64 + 0.5),
                    ];
                    chart.draw_series(
                        (!run[0])
                            .then(|| Rectangle::new(corners, RGBColor(226, 226, 226).filled())),
                    )?;
                    column += run.len();
                }
            }
            let mut sorted: Vec<f64> = self
                .values
                .iter()
                .copied()
                .filter(|value| value.is_finite())
                .collect();
            sorted.sort_by(f64::total_cmp);
            // Levels by the area below them, closer together near the bottom.
            for level in (1..=LEVELS).filter_map(|k| {
                sorted
                    .get((sorted.len() as f64 * (k as f64 / (LEVELS + 1) as f64).powi(2)) as usize)
            }) {
                chart.draw_series(
                    self.contour(*level)
                        .map(|ends| PathElement::new(ends, RGBColor(130, 160, 190))),
                )?;
            }
            let label =
                |value: &f64| crate::text::number(format!("{value:.3e}").parse().unwrap_or(*value));
            chart
                .configure_mesh()
                .disable_mesh()
                .x_labels(5)
                .y_labels(5)
                .x_label_formatter(&label)
                .y_label_formatter(&label)
                .label_style(("sans-serif", 13))
                .draw()
        });
        format!(
            "<svg width=\"0\" height=\"0\" style=\"position:absolute\"><defs><g \
             id=\"map\">{layer}</g></defs></svg>"
        )
    }

    /// The segments of one level curve, by marching squares.
    fn contour(&self, level: f64) -> impl Iterator<Item = [(f64, f64); 2]> {
        (0..CELLS * CELLS).flat_map(move |cell| {
            let corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
                .map(|(right, up)| (cell % CELLS + right, cell / CELLS + up));
            let crossing = |edge: &[(usize, usize)]| {
                let [from, to] = [edge[0], edge[1]]
                    .map(|(column, row)| self.values[row * (CELLS + 1) + column] - level);
                let between =
                    |a: usize, b: usize| a as f64 + (b as f64 - a as f64) * from / (from - to);
                ((from < 0.0) != (to < 0.0) && (from - to).is_finite()).then(|| {
                    self.place(between(edge[0].0, edge[1].0), between(edge[0].1, edge[1].1))
                })
            };
            corners
                .windows(2)
                .filter_map(crossing)
                .collect::<Vec<_>>()
                .as_chunks::<2>()
                .0
                .to_vec()
        })
    }

    pub(super) fn with_path(&self, path: &[(f64, f64)]) -> String {
        let layer = self.layer(|chart| {
            let mut visible: Vec<_> = path
                .iter()
                .map(|point| {
                    (
                        point.0.clamp(self.window[0].start, self.window[0].end),
                        point.1.clamp(self.window[1].start, self.window[1].end),
                    )
                })
                .collect();
            visible.dedup_by_key(|point| chart.backend_coord(point));
            chart.draw_series(LineSeries::new(
                visible.iter().copied(),
                PALETTE[1].stroke_width(2),
            ))?;
            chart.draw_series(visible.first().map(|&start| Circle::new(start, 4, BLACK)))?;
            chart
                .draw_series(
                    visible
                        .last()
                        .map(|&end| Circle::new(end, 3, BLACK.filled())),
                )
                .map(drop)
        });
        format!(
            "<svg width=\"{}\" height=\"{}\"><use href=\"#map\"/>{layer}</svg>",
            SIZE.0, SIZE.1
        )
    }
}
