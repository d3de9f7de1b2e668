//! Convex sets that a user gives to a method.

use crate::linalg::vector::{add_multiple, difference, dot, norm, scaled};
use crate::linalg::{Pattern, Polyhedron, solve_qp};

/// The search for a nearest point ends when it can gain this share of the squared distance at most,
/// or after this many points, besides ten per variable.
const NEAREST_GAP: f64 = 1e-14;
const MOST_POINTS: usize = 100;

/// A bounded convex set that can minimise a linear function.
///
/// See [the example](crate::methods).
pub trait ConvexSet: Send + Sync {
    /// A point z of the set with the least `(gradient, z)`.
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64>;

    /// Whether `x` lies in the set. A start that does not is replaced by a point that does.
    fn contains(&self, x: &[f64]) -> bool;

    /// The point of the set that is nearest to `x`. By default it is found from many
    /// [`lowest_point`](Self::lowest_point)s, so give a formula if there is one.
    fn nearest_point(&self, x: &[f64]) -> Vec<f64> {
        if self.contains(x) {
            x.to_vec()
        } else {
            nearest_in_hull(&|gradient| self.lowest_point(gradient), x)
        }
    }
}

/// Wolfe's method: the nearest point of the hull of a few lowest points, to which the one that lies
/// furthest towards `x` is added.
fn nearest_in_hull(lowest: &dyn Fn(&[f64]) -> Vec<f64>, x: &[f64]) -> Vec<f64> {
    let n = x.len();
    let mut offset = difference(&lowest(x), x);
    let mut corners = vec![offset.clone()];
    for _ in 0..MOST_POINTS + 10 * n {
        let corner = difference(&lowest(&offset), x);
        let squared = dot(&offset, &offset);
        if corner.len() != n
            || offset.len() != n
            || squared - dot(&offset, &corner) <= NEAREST_GAP * squared
        {
            break;
        }
        corners.push(corner);
        // The shortest w with (w, corner) ≥ 1 has the corners' weights for its multipliers.
        let region = Polyhedron {
            pattern: &Pattern::dense(corners.len(), n),
            jacobian: &corners.concat(),
            lower: [vec![f64::NEG_INFINITY; n], vec![1.0; corners.len()]].concat(),
            upper: vec![f64::INFINITY; n + corners.len()],
        };
        let Some(solution) = solve_qp(None, &vec![0.0; n], &region) else {
            break;
        };
        let weights = &solution.multipliers[n..];
        let total: f64 = weights.iter().sum();
        offset.fill(0.0);
        for (corner, weight) in corners.iter().zip(weights) {
            add_multiple(&mut offset, weight / total, corner);
        }
        if dot(&offset, &offset) >= squared {
            break;
        }
        let mut weights = weights.iter();
        corners.retain(|_| weights.next() != Some(&0.0));
    }
    add_multiple(&mut offset, 1.0, x);
    offset
}

/// A Euclidean ball.
///
/// See [the example](crate::methods).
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

    fn nearest_point(&self, x: &[f64]) -> Vec<f64> {
        if self.contains(x) {
            x.to_vec()
        } else {
            self.lowest_point(&scaled(-1.0, &difference(x, &self.centre)))
        }
    }
}
