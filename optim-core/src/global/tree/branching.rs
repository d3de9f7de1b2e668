//! Reliability branching (Achterberg, Koch and Martin, 2005): pseudocosts rank the candidates, and
//! those that have seldom been seen are tried.

use super::candidates::Candidate;
use super::lane::Lane;
use super::pseudocosts::Observation;
use crate::global::bounding::{Context, Effort, State};

/// The observations after which a pseudocost is trusted: a spatial one, and an integral one.
const RELIABLE: [f64; 2] = [1.0, 2.0];
/// Trials get this much work, and one part in this many of the rest. Each gets this many iterations.
const FREE_TRIALS: usize = 2_000_000;
const TRIAL_SHARE: usize = 3;
const TRIAL_ITERATIONS: usize = 60;
/// The choice is made after this many candidates in a row that are no better.
const LOOK_AHEAD: usize = 4;
/// These keep one lucky branching from ruling a mean.
const LEAST_FRACTION: f64 = 0.01;
const MOST_YIELD: f64 = 2.0;
/// A gain counts as at least this share of the gap, so that a product of two still tells them apart.
const LEAST_GAIN: f64 = 1e-6;

/// A candidate, and the bound of each of its parts.
pub(super) type Split = (Candidate, [f64; 2]);

impl Lane {
    pub(super) fn choose(
        &mut self,
        context: Context<'_>,
        state: &State,
        candidates: Vec<Candidate>,
    ) -> Option<Split> {
        let gap = context.gap(state.bound);
        let merit = |[down, up]: [f64; 2]| (down / gap + LEAST_GAIN) * (up / gap + LEAST_GAIN);
        let expected = |own: Candidate| {
            let [down, up] = self.pseudocosts.estimates(own.column, own.is_integral);
            (merit([down * own.units[0], up * own.units[1]]), own)
        };
        let mut ranked: Vec<(f64, Candidate)> = candidates.into_iter().map(expected).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut best: Option<(f64, Split)> = None;
        let mut without_gain = 0;
        let is_alone = ranked.len() == 1;
        for (mut score, candidate) in ranked {
            let mut bounds = [state.bound; 2];
            let is_reliable = self
                .pseudocosts
                .reliability(candidate.column, candidate.is_integral)
                >= RELIABLE[usize::from(candidate.is_integral)];
            let may_try = self.trial_work <= FREE_TRIALS + self.bounder.work() / TRIAL_SHARE
                && state.bound.is_finite()
                && !context.is_late();
            if !is_reliable && may_try && !is_alone {
                bounds = [false, true].map(|is_up| self.trial(context, state, candidate, is_up));
                if bounds.iter().any(|&bound| bound >= context.cutoff) {
                    return Some((candidate, bounds));
                }
                score = merit(bounds.map(|bound| bound - state.bound));
            }
            if best.is_none_or(|(known, _)| score > known) {
                best = Some((score, (candidate, bounds)));
                without_gain = 0;
            }
            without_gain += 1;
            if without_gain > LOOK_AHEAD {
                break;
            }
        }
        best.map(|(_, split)| split)
    }

    /// A quick bound for one part.
    fn trial(
        &mut self,
        context: Context<'_>,
        state: &State,
        candidate: Candidate,
        is_up: bool,
    ) -> f64 {
        let before = self.bounder.work();
        let mut own = state.clone();
        let effort = Effort {
            rounds: usize::from(!candidate.is_integral),
            stalls: 1,
            progress: 0.0,
            iterations: TRIAL_ITERATIONS,
        };
        let part = (candidate.column, candidate.parts[usize::from(is_up)]);
        let is_open = self.bounder.narrow(context, &mut own.ranges, &[part])
            && self.bounder.relax(context, &mut own, effort);
        self.trial_work += self.bounder.work() - before;
        let bound = if is_open { own.bound } else { f64::INFINITY };
        self.observe(context, candidate, is_up, [state.bound, bound]);
        bound
    }

    /// Notes how a branching moved the bound.
    pub(super) fn observe(
        &mut self,
        context: Context<'_>,
        candidate: Candidate,
        is_up: bool,
        [before, after]: [f64; 2],
    ) {
        let is_closed = after >= context.cutoff;
        let gain = if is_closed {
            context.gap(before)
        } else {
            after - before
        };
        let unit = candidate.units[usize::from(is_up)];
        let gain_per_unit = match candidate.is_integral {
            true => gain / unit.max(LEAST_FRACTION),
            false => (gain / unit).min(MOST_YIELD),
        };
        if before.is_finite()
            && gain_per_unit.is_finite()
            && gain_per_unit >= 0.0
            && candidate.units[0] > 0.0
        {
            let seen = Observation {
                column: candidate.column,
                is_integral: candidate.is_integral,
                is_up,
                gain_per_unit,
            };
            self.pseudocosts.note(seen);
            self.observations.push(seen);
        }
    }
}
