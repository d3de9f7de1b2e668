//! The primal simplex method, with Dantzig's pricing and Harris's ratio test.

use super::{Ending, LEAST_PIVOT, Limits, MOST_UPDATES, PRIMAL_TOLERANCE, Place, Simplex};
use crate::linalg::vector::largest;

/// How far a point moves along a ray: well past the present one, and still well scaled.
const ALONG_A_RAY: f64 = 100.0;

impl Simplex {
    pub(super) fn primal(&mut self, limits: Limits) -> Ending {
        loop {
            let size = |&j: &usize| self.reduced_costs[j].abs();
            let attractive = (0..self.x.len()).filter(|&j| self.is_attractive(j));
            let Some(entering) = attractive.max_by(|a, b| size(a).total_cmp(&size(b))) else {
                return Ending::Optimal;
            };
            if !self.may_iterate(limits) {
                return Ending::Stopped;
            }
            let direction = -self.reduced_costs[entering].signum();
            self.compute_pivot_column(entering);
            let (far_place, own_room) = self.room(entering, direction);
            match self
                .blocking(direction)
                .filter(|&(_, step)| step < own_room)
            {
                Some((position, step)) => {
                    let change = -direction * self.pivot_column[position];
                    let (place, _) = self.room(self.basic[position], change);
                    self.compute_pivot_row(position);
                    self.advance(entering, direction * step);
                    self.pivot(entering, position, place);
                }
                None if own_room.is_finite() => {
                    self.advance(entering, direction * own_room);
                    self.places[entering] = far_place;
                }
                None => {
                    let step = ALONG_A_RAY / largest(&self.pivot_column).max(1.0);
                    self.advance(entering, direction * step);
                    return Ending::Unbounded;
                }
            }
            if self.factors.updates() > MOST_UPDATES {
                self.factor();
                self.compute_reduced_costs();
                self.compute_point();
            }
        }
    }

    /// The bound that a variable moves toward, and its distance from it.
    fn room(&self, j: usize, direction: f64) -> (Place, f64) {
        match direction > 0.0 {
            true => (Place::Upper, self.upper[j] - self.x[j]),
            false => (Place::Lower, self.x[j] - self.lower[j]),
        }
    }

    /// The position of the basic variable that stops the entering one, and the step to there.
    fn blocking(&self, direction: f64) -> Option<(usize, f64)> {
        let entries = self
            .pivot_column
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.abs() > LEAST_PIVOT);
        let rooms = entries.map(|(position, entry)| {
            let (_, room) = self.room(self.basic[position], -direction * entry);
            (position, entry.abs(), room.max(0.0))
        });
        let loosened = rooms
            .clone()
            .map(|(_, entry, room)| (room + PRIMAL_TOLERANCE) / entry);
        let reach = loosened.fold(f64::MAX, f64::min);
        let within = rooms.filter(|(_, entry, room)| room / entry <= reach);
        let (position, entry, room) = within.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((position, room / entry))
    }
}
