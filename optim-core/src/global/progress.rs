//! How a search stands, for the log, the observer and a comparison.

use super::incumbent::Incumbent;
use crate::run::{Iterate, Settings, Trace, write_log};
use crate::text::number;
use crate::{Error, ErrorKind, solve};
use std::time::{Duration, Instant};

/// The log gets a line for each better point, and otherwise one in this time.
const PERIOD: Duration = Duration::from_secs(1);
const COLUMNS: &str =
    "     nodes      open              best             bound        gap     time";
/// A comparison keeps a point of the curves each time that the gap shrinks to this share.
const VISIBLE: f64 = 0.98;

pub(super) struct Progress<'s> {
    pub settings: &'s Settings<'s>,
    pub began: Instant,
    trace: Option<&'s mut Trace>,
    /// The best value and the time of the last line.
    logged: Option<(f64, Duration)>,
}

#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub nodes: usize,
    pub open: usize,
    pub bound: f64,
}

impl<'s> Progress<'s> {
    pub fn new(settings: &'s Settings<'s>, began: Instant, trace: Option<&'s mut Trace>) -> Self {
        Self {
            settings,
            began,
            trace,
            logged: None,
        }
    }

    pub fn say(&self, line: impl FnOnce() -> String) {
        if self.settings.log {
            write_log(line());
        }
    }

    /// # Errors
    /// If the observer stops the search.
    pub fn show(&mut self, incumbent: &Incumbent<'_>, standing: Standing) -> Result<(), Error> {
        self.record(incumbent, standing, false);
        let Some(observer) = &self.settings.observer else {
            return Ok(());
        };
        let sense = incumbent.local.layout().sense();
        let best = incumbent.best.as_ref();
        let iterate = Iterate {
            iteration: standing.nodes,
            point: best.map_or(incumbent.local.start(), |best| &best.x),
            objective: sense * incumbent.value(),
            violation: best.map_or(f64::INFINITY, |best| solve::violation(&best.slacks)),
            method: super::NAME,
            bound: Some(sense * standing.bound),
            gap: best.map(|best| incumbent.gap.between(best.objective, standing.bound)),
        };
        match observer(&iterate).is_break() {
            true => Err(Error::new(
                ErrorKind::Interrupted,
                format!("the observer stopped the search at node {}", standing.nodes),
            )),
            false => Ok(()),
        }
    }

    pub fn record(
        &mut self,
        incumbent: &Incumbent<'_>,
        Standing { nodes, open, bound }: Standing,
        is_last: bool,
    ) {
        let best = incumbent.value();
        let time = self.began.elapsed();
        if let Some(trace) = &mut self.trace {
            let stats = incumbent.local.stats();
            let counts = [
                stats.objective_evaluations + nodes,
                stats.gradient_evaluations,
                stats.hessian_evaluations,
            ];
            trace.spent = counts
                .iter()
                .zip(trace.costs)
                .map(|(&count, cost)| count as f64 * cost)
                .sum::<f64>()
                .max(1.0);
            if best
                < trace
                    .improvements
                    .last()
                    .map_or(f64::INFINITY, |last| last.1)
            {
                trace.improvements.push((trace.spent, best));
            }
            let is_visible =
                |&[_, high, low]: &[f64; 3]| best < high || best - bound < VISIBLE * (high - low);
            if is_last || trace.bounds.last().is_none_or(is_visible) {
                trace.bounds.push([nodes as f64, best, bound]);
            }
        }
        if !self.settings.log
            || !(is_last
                || self
                    .logged
                    .is_none_or(|(known, when)| best < known || time >= when + PERIOD))
        {
            return;
        }
        if self.logged.replace((best, time)).is_none() {
            write_log(format_args!("\n{COLUMNS}"));
        }
        let sense = incumbent.local.layout().sense();
        let gap = incumbent.best.as_ref().map_or("-".into(), |_| {
            format!("{:.1e}", incumbent.gap.between(best, bound))
        });
        let [best, bound] = [best, bound].map(|value| {
            if value.is_finite() {
                number(sense * value)
            } else {
                "-".into()
            }
        });
        write_log(format_args!(
            "{nodes:10} {open:9} {best:>17} {bound:>17} {gap:>10} {:7.2}s",
            time.as_secs_f64()
        ));
    }
}
