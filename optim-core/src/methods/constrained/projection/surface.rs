//! The constraints as one surface `h(v) = 0`, on which each inequality has a squared slack:
//! `side + s² = 0`.

use crate::problem::{Point, Shape, Side};
use nalgebra::{DMatrix, DVector};

/// A start on the boundary gets this slack, since a zero one has no gradient to leave by.
const LEAST_FIRST_SLACK: f64 = 1e-2;
/// Rows of unit length that elimination leaves below this depend on the others.
const DEPENDENT: f64 = 1e-10;

struct Equation {
    side: Side,
    /// Whether `side.row` is a variable.
    is_bound: bool,
    /// The slack's position in v.
    slack: Option<usize>,
}

pub(super) struct Surface {
    equations: Vec<Equation>,
    /// The number of variables and slacks.
    pub dimension: usize,
}

impl Surface {
    pub fn new(shape: &Shape) -> Self {
        let mut surface = Self {
            equations: Vec::new(),
            dimension: shape.variables(),
        };
        let bounds = shape
            .lower
            .iter()
            .zip(&shape.upper)
            .enumerate()
            .map(|limits| (true, limits));
        let rows = shape
            .row_lower
            .iter()
            .zip(&shape.row_upper)
            .enumerate()
            .map(|limits| (false, limits));
        for (is_bound, (row, (&lower, &upper))) in rows.chain(bounds) {
            let sides = [(1.0, upper), (-1.0, lower)];
            let distinct = if lower == upper {
                &sides[..1]
            } else {
                &sides[..]
            };
            for &(sign, bound) in distinct.iter().filter(|(_, bound)| bound.is_finite()) {
                surface.equations.push(Equation {
                    side: Side { row, sign, bound },
                    is_bound,
                    slack: (lower != upper).then_some(surface.dimension),
                });
                surface.dimension += usize::from(lower != upper);
            }
        }
        surface
    }

    fn side_values<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = (&'a Equation, f64)> {
        self.equations.iter().map(|equation| {
            (
                equation,
                equation.side.value(if equation.is_bound {
                    &point.x
                } else {
                    &point.rows
                }),
            )
        })
    }

    /// The point with its slacks.
    pub fn lift(&self, point: &Point) -> Vec<f64> {
        let slacks = self
            .side_values(point)
            .filter(|(equation, _)| equation.slack.is_some())
            .map(|(_, value)| (-value).max(0.0).sqrt().max(LEAST_FIRST_SLACK));
        point.x.iter().copied().chain(slacks).collect()
    }

    pub fn residual(&self, point: &Point, v: &[f64]) -> DVector<f64> {
        self.side_values(point)
            .map(|(equation, value)| {
                value + equation.slack.map_or(0.0, |slack| v[slack] * v[slack])
            })
            .collect::<Vec<_>>()
            .into()
    }

    pub fn jacobian(&self, shape: &Shape, point: &Point, v: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.equations.len(), self.dimension);
        for (
            position,
            Equation {
                side,
                is_bound,
                slack,
            },
        ) in self.equations.iter().enumerate()
        {
            if *is_bound {
                matrix[(position, side.row)] = side.sign;
            } else {
                for (i, derivative) in shape.jacobian.terms(side.row, &point.jacobian) {
                    matrix[(position, i)] = side.sign * derivative;
                }
            }
            if let Some(slack) = *slack {
                matrix[(position, slack)] = 2.0 * v[slack];
            }
        }
        matrix
    }

    /// From the equations' multipliers: those of the problem's rows, and the curvature that each
    /// slack has.
    pub fn split_multipliers(
        &self,
        shape: &Shape,
        multipliers: &[f64],
    ) -> (Vec<f64>, Vec<(usize, f64)>) {
        let mut of_rows = vec![0.0; shape.rows()];
        let mut curvatures = Vec::new();
        for (equation, multiplier) in self.equations.iter().zip(multipliers) {
            if !equation.is_bound {
                of_rows[equation.side.row] += equation.side.sign * multiplier;
            }
            curvatures.extend(equation.slack.map(|slack| (slack, 2.0 * multiplier)));
        }
        (of_rows, curvatures)
    }
}

/// The independent equations, the coordinates that depend on them, and the free rest.
pub(super) struct Split {
    pub equations: Vec<usize>,
    pub dependent: Vec<usize>,
    pub free: Vec<usize>,
}

impl Split {
    /// By Gaussian elimination with complete pivoting, on rows of unit length.
    pub fn by_pivoting(mut jacobian: DMatrix<f64>) -> Self {
        for mut row in jacobian.row_iter_mut() {
            row.try_normalize_mut(0.0);
        }
        let mut equations = Vec::new();
        let mut dependent = Vec::new();
        while !jacobian.is_empty() && jacobian.amax() > DEPENDENT {
            let (row, column) = jacobian.iamax_full();
            let pivot_row = jacobian.row(row).transpose();
            let factors = jacobian.column(column) / jacobian[(row, column)];
            jacobian.ger(-1.0, &factors, &pivot_row, 1.0);
            equations.push(row);
            dependent.push(column);
        }
        Self {
            free: (0..jacobian.ncols())
                .filter(|column| !dependent.contains(column))
                .collect(),
            equations,
            dependent,
        }
    }

    /// The square block of the Jacobian on the dependent coordinates.
    pub fn block(&self, jacobian: &DMatrix<f64>) -> DMatrix<f64> {
        jacobian
            .select_rows(&self.equations)
            .select_columns(&self.dependent)
    }

    /// Z, whose columns are the tangents along which one free coordinate moves by 1.
    pub fn tangents(&self, jacobian: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let response = solve(
            self.block(jacobian),
            &jacobian
                .select_rows(&self.equations)
                .select_columns(&self.free),
        )?;
        let mut tangents = DMatrix::zeros(jacobian.ncols(), self.free.len());
        for (k, &i) in self.free.iter().enumerate() {
            tangents[(i, k)] = 1.0;
        }
        for (k, &i) in self.dependent.iter().enumerate() {
            tangents.set_row(i, &-response.row(k));
        }
        Some(tangents)
    }
}

/// Solves a square system that may have no rows.
pub(super) fn solve(matrix: DMatrix<f64>, right_side: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    if matrix.is_empty() {
        Some(right_side.clone())
    } else {
        matrix.lu().solve(right_side)
    }
}
