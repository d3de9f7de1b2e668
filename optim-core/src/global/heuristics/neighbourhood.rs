//! A short search with most integers held at the best point's values: those on which a relaxation
//! agrees with it (Danna, Rothberg and Le Pape, 2005), or those that lie far from a random one.

use super::{Scout, Terrain};
use crate::Error;
use crate::global::bounding::State;
use crate::global::graph::{Column, Factorable};
use crate::global::intervals::Interval;
use crate::global::tree::Tree;

/// The share of the integers that is left free at first. It grows by this factor after a search that
/// ends early, and shrinks after one that is cut short.
pub(super) const FIRST_FREEDOM: f64 = 0.25;
const ADAPTATION: f64 = 1.15;
const MOST_NODES: usize = 60;
/// The work between two looks at the points that were found.
const STEP: usize = 200_000;

impl Scout<'_> {
    pub(super) fn search_neighbourhood(
        &mut self,
        terrain: Terrain<'_>,
        relaxed: &State,
    ) -> Result<(), Error> {
        let Some(best) = self.incumbent.best.as_ref().map(|best| best.x.clone()) else {
            return Ok(());
        };
        let graph = &terrain.form.graph;
        let mut state = terrain.root.clone();
        let mut order: Vec<Column> = (0..graph.variables)
            .filter(|&j| graph.is_integer[j] && !state.ranges[j].is_point())
            .collect();
        let closeness = match self.random.uniform() < 0.4 || order.is_empty() {
            true => (0..best.len())
                .map(|j| (best[j] - relaxed.vertex.x[j]).abs() + 0.3 * self.random.uniform())
                .collect(),
            false => {
                let centre =
                    order[(self.random.uniform() * order.len() as f64) as usize % order.len()];
                self.closeness(graph, centre)
            }
        };
        order.sort_by(|&a, &b| closeness[a].total_cmp(&closeness[b]));
        order.truncate(((1.0 - self.freedom) * order.len() as f64) as usize);
        let held: Vec<_> = order
            .iter()
            .map(|&j| (j, Interval::point(state.ranges[j].nearest(best[j]))))
            .collect();

        let mut is_finished = !self
            .bounder
            .narrow(self.context(terrain), &mut state.ranges, &held);
        let mut tree = Tree::new(state, terrain.pseudocosts.clone()).without_trials();
        while !is_finished && tree.nodes() < MOST_NODES && !self.context(terrain).is_late() {
            let harvest = tree.step(self.context(terrain), STEP);
            harvest
                .leaves
                .iter()
                .try_for_each(|leaf| self.try_leaf(terrain, leaf))?;
            if let Some(lead) = harvest.leads.first() {
                self.complete(terrain, &terrain.root.ranges, &lead.vertex.x)?;
            }
            is_finished = tree.floor() >= self.incumbent.cutoff();
        }
        self.bounder.other_work += tree.work();
        self.freedom = (self.freedom
            * if is_finished {
                ADAPTATION
            } else {
                ADAPTATION.recip()
            })
        .clamp(0.02, 0.9);
        Ok(())
    }

    /// By column: how much reaches it in a few steps of a random diffusion from `centre`, through the
    /// rows and terms. Short rows pass on the most.
    fn closeness(&mut self, graph: &Factorable, centre: Column) -> Vec<f64> {
        const STEPS: usize = 4;
        let mut amounts: Vec<f64> = (0..graph.columns())
            .map(|_| f64::EPSILON * self.random.uniform())
            .collect();
        amounts[centre] = 1.0;
        for _ in 0..STEPS {
            let earlier = amounts.clone();
            let mut spread = |members: &[Column]| {
                let total: f64 = members.iter().map(|&column| earlier[column]).sum();
                let share = total * self.random.uniform() / (members.len() * members.len()) as f64;
                members.iter().for_each(|&column| amounts[column] += share);
                self.bounder.other_work += 20 + 3 * members.len();
            };
            for row in &graph.rows {
                spread(&row.terms.iter().map(|term| term.0).collect::<Vec<_>>());
            }
            for (column, term) in graph.terms.iter().enumerate().skip(graph.variables) {
                spread(&term.arguments().chain([column]).collect::<Vec<_>>());
            }
        }
        amounts
    }
}
