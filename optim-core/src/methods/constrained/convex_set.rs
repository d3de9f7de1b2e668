//! Convex sets that a user gives to a method.

use crate::linalg::vector::{difference, norm};

/// A bounded convex set that can minimise a linear function.
pub trait ConvexSet: Send + Sync {
    /// A point z of the set with the least `(gradient, z)`.
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64>;

    /// Whether `x` lies in the set. A start that does not is replaced by a point that does.
    fn contains(&self, x: &[f64]) -> bool;
}

/// A Euclidean ball.
#[derive(Clone, Debug)]
pub struct Ball {
    centre: Vec<f64>,
    radius: f64,
}

impl Ball {
    /// The points within `radius` of `centre`.
    pub fn new(centre: impl Into<Vec<f64>>, radius: f64) -> Self {
        Self {
            centre: centre.into(),
            radius,
        }
    }
}

impl ConvexSet for Ball {
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64> {
        let step = if self.radius >= 0.0 {
            self.radius / norm(gradient).max(f64::MIN_POSITIVE.sqrt())
        } else {
            f64::NAN
        };
        self.centre
            .iter()
            .enumerate()
            .map(|(i, centre)| centre - step * gradient.get(i).unwrap_or(&0.0))
            .collect()
    }

    fn contains(&self, x: &[f64]) -> bool {
        norm(&difference(x, &self.centre)) <= self.radius
    }
}
