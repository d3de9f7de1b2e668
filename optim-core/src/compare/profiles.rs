//! Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

use super::Report;

/// One method's profile: a rising step function.
///
/// See [the example](mod@crate::compare).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The method's name.
    pub method: String,
    /// Where the curve steps up, and the share of all the problems that it then reaches.
    pub steps: Vec<(f64, f64)>,
}

impl Curve {
    /// The share of the problems solved at or below `limit`.
    #[must_use]
    pub fn share_at(&self, limit: f64) -> f64 {
        self.steps
            .iter()
            .take_while(|step| step.0 <= limit)
            .last()
            .map_or(0.0, |step| step.1)
    }
}

impl Report {
    /// For each method, the share of the problems that it solves within a factor of the cheapest
    /// method's cost.
    ///
    /// A run has solved a problem once a feasible value comes within `accuracy` of the optimum, as
    /// a share of the start's distance from it. If the start is infeasible, the optimum's own size,
    /// and at least 1, stands for that distance. A method that does not apply has not solved it.
    #[must_use]
    pub fn performance_profile(&self, accuracy: f64) -> Vec<Curve> {
        let costs = self.cost_to_solve(accuracy);
        let mut cheapest = vec![f64::INFINITY; self.problems.len()];
        for (row, cost) in self.rows.iter().zip(&costs) {
            cheapest[row.position] = cheapest[row.position].min(cost.unwrap_or(f64::INFINITY));
        }
        self.curves(&costs, &cheapest)
    }

    /// For each method, the share of the problems that it solves within a budget, counted in
    /// multiples of n + 1 function values. Solved is as for
    /// [`performance_profile`](Self::performance_profile).
    #[must_use]
    pub fn data_profile(&self, accuracy: f64) -> Vec<Curve> {
        self.curves(
            &self.cost_to_solve(accuracy),
            &self
                .problems
                .iter()
                .map(|problem| problem.variables as f64 + 1.0)
                .collect::<Vec<_>>(),
        )
    }

    fn curves(&self, costs: &[Option<f64>], units: &[f64]) -> Vec<Curve> {
        let curve = |method: &String| {
            let runs = self
                .rows
                .iter()
                .zip(costs)
                .filter(|(row, _)| row.method == *method);
            let mut ratios: Vec<f64> = runs
                .filter_map(|(row, cost)| Some((*cost)? / units[row.position]))
                .collect();
            ratios.sort_by(f64::total_cmp);
            let is_last_of_its_value =
                |&(rank, ratio): &(usize, &f64)| ratios.get(rank + 1) != Some(ratio);
            let steps = ratios
                .iter()
                .enumerate()
                .filter(is_last_of_its_value)
                .map(|(rank, &ratio)| (ratio, (rank + 1) as f64 / units.len() as f64));
            Curve {
                method: method.clone(),
                steps: steps.collect(),
            }
        };
        self.methods.iter().map(curve).collect()
    }

    /// The minimised optimum of a problem, and the start's distance from it.
    pub(super) fn yardstick(&self, position: usize) -> (f64, f64) {
        let problem = &self.problems[position];
        let runs = self.rows.iter().filter(|row| row.position == position);
        let reached = runs
            .clone()
            .filter_map(|row| row.history.last())
            .map(|last| problem.sense * last.1)
            .fold(f64::INFINITY, f64::min);
        let optimum = problem
            .optimum
            .map_or(reached, |known| problem.sense * known);
        let start = runs
            .filter(|row| row.starts_feasible)
            .find_map(|row| row.history.first());
        let distance = start
            .map(|first| problem.sense * first.1 - optimum)
            .filter(|distance| *distance > 0.0);
        (optimum, distance.unwrap_or(optimum.abs().max(1.0)))
    }

    /// By row.
    pub(super) fn cost_to_solve(&self, accuracy: f64) -> Vec<Option<f64>> {
        let targets: Vec<f64> = (0..self.problems.len())
            .map(|position| self.yardstick(position))
            .map(|(optimum, distance)| optimum + accuracy * distance)
            .collect();
        let first_within = |row: &super::Row| {
            row.history
                .iter()
                .find(|entry| self.problems[row.position].sense * entry.1 <= targets[row.position])
                .map(|entry| entry.0)
        };
        self.rows.iter().map(first_within).collect()
    }
}
