//! Feasibility-based bound tightening: intervals passed forwards and backwards through the rows and
//! the terms (Belotti, Lee, Liberti, Margot and Wächter, 2009).

use crate::formula::times;
use crate::global::graph::{Column, Factorable, Row, Term};
use crate::global::intervals::{Curve, Interval};
use std::collections::VecDeque;

/// A row of the model may miss by this share of its terms, and this much at most, so that data
/// that were rounded do not make it infeasible.
const DATA_ERROR: f64 = 1e-10;
const MOST_DATA_ERROR: f64 = 1e-8;
/// An end this close past a whole number still admits it.
const WHOLE: f64 = 1e-9;
/// A range that shrinks by less than this share is not passed on.
const PROGRESS: f64 = 0.05;
/// Propagation can creep for ever, so it stops after this many visits for each rule.
const VISITS_PER_RULE: usize = 8;

/// `coefficient · x`, or `coefficient · (x + shift)²`.
struct Entry {
    column: Column,
    coefficient: f64,
    shift: Option<f64>,
}

struct Sum {
    entries: Vec<Entry>,
    limits: Interval,
    is_stated: bool,
}

/// The rules: sums, and after them one for each column.
pub(in crate::global) struct Network {
    /// The first few are the objective, whose limits the cutoff is added to.
    sums: Vec<Sum>,
    objectives: usize,
    /// By column: the rules that have it.
    rules_of: Vec<Vec<u32>>,
}

impl Network {
    pub fn new(graph: &Factorable) -> Self {
        let mut sums = Vec::new();
        add_sums(
            graph,
            &graph.objective.clone().within(Interval::at_most(0.0)),
            false,
            &mut sums,
        );
        let objectives = sums.len();
        for row in graph
            .rows
            .iter()
            .filter(|row| row.limits != Interval::ENTIRE)
        {
            add_sums(graph, row, true, &mut sums);
        }
        let definitions = (0..graph.columns()).filter_map(|column| graph.definition(column));
        for row in definitions.chain(graph.identities.iter().map(|identity| identity.row.clone())) {
            add_sums(graph, &row, false, &mut sums);
        }
        let mut rules_of = vec![Vec::new(); graph.columns()];
        for (sum, rule) in sums.iter().zip(0..) {
            sum.entries
                .iter()
                .for_each(|entry| rules_of[entry.column].push(rule));
        }
        for (column, term) in graph
            .terms
            .iter()
            .enumerate()
            .filter(|(_, term)| term.is_nonlinear())
        {
            for member in term.arguments().chain([column]) {
                rules_of[member].push((sums.len() + column) as u32);
            }
        }
        Self {
            sums,
            objectives,
            rules_of,
        }
    }
}

/// Adds a row, and the same with its squares completed, so that x² − x has one range and not two.
fn add_sums(graph: &Factorable, row: &Row, is_stated: bool, sums: &mut Vec<Sum>) {
    let plain = || {
        row.terms.iter().map(|&(column, coefficient)| Entry {
            column,
            coefficient,
            shift: None,
        })
    };
    sums.push(Sum {
        entries: plain().collect(),
        limits: row.limits,
        is_stated,
    });
    let mut entries: Vec<Entry> = plain().collect();
    let mut limits = row.limits;
    for (place, &(column, weight)) in row.terms.iter().enumerate() {
        if let Term::Curve(Curve::Power(2.0), base) = graph.terms[column]
            && let Ok(linear) = row.terms.binary_search_by_key(&base, |term| term.0)
            && entries[linear].coefficient != 0.0
        {
            let shift = 0.5 * row.terms[linear].1 / weight;
            entries[linear] = Entry {
                column: base,
                coefficient: weight,
                shift: Some(shift),
            };
            entries[place].coefficient = 0.0;
            limits = limits + Interval::point(shift).square().scaled(weight);
        }
    }
    entries.retain(|entry| entry.coefficient != 0.0);
    if entries.len() < row.terms.len() {
        sums.push(Sum {
            entries,
            limits,
            is_stated,
        });
    }
}

pub(in crate::global) fn rounded_inward(range: Interval) -> Interval {
    Interval::new((range.lo - WHOLE).ceil() + 0.0, (range.hi + WHOLE).floor())
}

#[derive(Default)]
pub(in crate::global) struct Propagator {
    pending: VecDeque<u32>,
    is_pending: Vec<bool>,
    least: Vec<f64>,
    /// About the operations so far.
    pub work: usize,
}

/// One propagation. Its steps return `None` once the box is empty.
struct Pass<'a> {
    graph: &'a Factorable,
    network: &'a Network,
    ranges: &'a mut [Interval],
    own: &'a mut Propagator,
}

impl Propagator {
    /// Passes on the changes in some columns, and the cutoff. Returns whether any point is left.
    pub fn propagate(
        &mut self,
        (graph, network): (&Factorable, &Network),
        ranges: &mut [Interval],
        changed: impl IntoIterator<Item = Column>,
        cutoff: f64,
    ) -> bool {
        self.is_pending
            .resize(network.sums.len() + graph.columns(), false);
        let mut pass = Pass {
            graph,
            network,
            ranges,
            own: self,
        };
        changed.into_iter().for_each(|column| pass.wake(column));
        (0..network.objectives as u32).for_each(|rule| pass.schedule(rule));
        let is_feasible = pass.run(cutoff).is_some();
        for rule in self.pending.drain(..) {
            self.is_pending[rule as usize] = false;
        }
        is_feasible
    }
}

impl Pass<'_> {
    fn schedule(&mut self, rule: u32) {
        if !std::mem::replace(&mut self.own.is_pending[rule as usize], true) {
            self.own.pending.push_back(rule);
        }
    }

    fn wake(&mut self, column: Column) {
        self.network.rules_of[column]
            .iter()
            .for_each(|&rule| self.schedule(rule));
    }

    fn run(&mut self, cutoff: f64) -> Option<()> {
        let Network {
            sums, objectives, ..
        } = self.network;
        for _ in 0..VISITS_PER_RULE * self.own.is_pending.len() {
            let Some(rule) = self.own.pending.pop_front().map(|rule| rule as usize) else {
                break;
            };
            let outcome = match sums.get(rule) {
                Some(sum) if rule < *objectives => {
                    self.keep_below(sum, 1.0, (sum.limits + Interval::at_most(cutoff)).hi)
                }
                Some(sum) => self
                    .keep_below(sum, 1.0, sum.limits.hi)
                    .and_then(|()| self.keep_below(sum, -1.0, -sum.limits.lo)),
                None => self.through_term(rule - sums.len()),
            };
            self.own.is_pending[rule] = false;
            outcome?;
        }
        Some(())
    }

    fn tighten(&mut self, column: Column, bound: Interval) -> Option<()> {
        let old = self.ranges[column];
        let mut new = old.meet(bound);
        if new == old {
            return Some(());
        }
        if self.graph.is_integer[column] {
            new = rounded_inward(new);
        }
        if new.is_empty() {
            return None;
        }
        self.ranges[column] = new;
        // In a vast range, an end's move counts against its own size.
        let has_moved = |from: f64, to: f64| {
            let scale = old.width().min(
                from.abs()
                    .max(to.abs())
                    .max(PROGRESS * PROGRESS * PROGRESS * old.width().min(1.0)),
            );
            from != to && (to - from).abs() >= PROGRESS * scale
        };
        let is_plain = old.width() <= MOST_DATA_ERROR.recip();
        let is_progress = match is_plain {
            true => {
                new.width() < (1.0 - PROGRESS) * old.width()
                    || old.straddles_zero() != new.straddles_zero()
                    || (old.lo == 0.0 && new.lo > WHOLE)
            }
            false => has_moved(old.lo, new.lo) || has_moved(old.hi, new.hi),
        };
        if is_progress {
            self.wake(column);
        }
        Some(())
    }

    /// Keeps `sign` times a sum at most `limit`.
    fn keep_below(&mut self, sum: &Sum, sign: f64, limit: f64) -> Option<()> {
        if limit == f64::INFINITY {
            return Some(());
        }
        self.own.work += 10 + 5 * sum.entries.len();
        // The largest term is kept apart, so that it can be bounded by the rest however vast it is.
        let (mut largest, mut of_largest) = (0.0_f64, usize::MAX);
        let (mut rest, mut terms) = (0.0, limit.abs());
        self.own.least.clear();
        for (place, entry) in sum.entries.iter().enumerate() {
            let range = self.range_of(entry);
            let coefficient = sign * entry.coefficient;
            let mut least = times(
                coefficient,
                if coefficient > 0.0 {
                    range.lo
                } else {
                    range.hi
                },
            )
            .min(f64::MAX);
            self.own.least.push(least);
            if least.abs() > largest.abs() {
                std::mem::swap(&mut least, &mut largest);
                of_largest = place;
            }
            rest += least;
            terms += least.abs();
        }
        let rounding = (sum.entries.len() + 4) as f64 * f64::EPSILON;
        let margin = |terms: f64| {
            rounding * terms + f64::from(sum.is_stated) * (DATA_ERROR * terms).min(MOST_DATA_ERROR)
        };
        let room = limit - rest - largest + margin(terms + largest.abs());
        if room < 0.0 {
            return None;
        }
        for (place, entry) in sum.entries.iter().enumerate() {
            let most = match place == of_largest {
                true => limit - rest + margin(terms),
                false => self.own.least[place] + room,
            };
            let coefficient = sign * entry.coefficient;
            let range = self.range_of(entry);
            if most
                < coefficient
                    * if coefficient > 0.0 {
                        range.hi
                    } else {
                        range.lo
                    }
            {
                let end = most / coefficient;
                let bound = if coefficient > 0.0 {
                    Interval::at_most(end)
                } else {
                    Interval::at_least(end)
                };
                self.tighten_entry(entry, bound.widened(2.0 * f64::EPSILON))?;
            }
        }
        Some(())
    }

    #[inline]
    fn range_of(&self, entry: &Entry) -> Interval {
        let range = self.ranges[entry.column];
        entry
            .shift
            .map_or(range, |shift| (range + Interval::point(shift)).square())
    }

    fn tighten_entry(&mut self, entry: &Entry, bound: Interval) -> Option<()> {
        let Some(shift) = entry.shift.map(Interval::point) else {
            return self.tighten(entry.column, bound);
        };
        let shifted = Curve::SQUARE.preimage(self.ranges[entry.column] + shift, bound);
        (!shifted.is_empty()).then_some(())?;
        self.tighten(entry.column, shifted - shift)
    }

    fn through_term(&mut self, column: Column) -> Option<()> {
        let term = &self.graph.terms[column];
        self.own.work += 50;
        let is_strict = self.graph.is_strict[column];
        let forward = term.range(self.ranges);
        if forward.is_empty() {
            return (!is_strict).then_some(());
        }
        self.tighten(column, forward)?;
        let own = self.ranges[column];
        match *term {
            _ if !is_strict && !term.is_defined(self.ranges) => Some(()),
            Term::Curve(ref curve, a) if own == forward => self.tighten(a, curve.domain()),
            _ if own == forward => Some(()),
            Term::Curve(ref curve, a) => self.tighten(a, curve.preimage(self.ranges[a], own)),
            Term::Product(a, b) | Term::Gate(a, b) => {
                self.tighten(a, self.ranges[a].as_factor(self.ranges[b], own))?;
                self.tighten(b, self.ranges[b].as_factor(self.ranges[a], own))
            }
            Term::Quotient(a, b) => {
                self.tighten(a, own * self.ranges[b])?;
                self.tighten(b, self.ranges[b].as_factor(own, self.ranges[a]))
            }
            Term::Max(a, b) | Term::SoftMax(a, b) => {
                [(a, b), (b, a)].into_iter().try_for_each(|(one, other)| {
                    let is_needed = matches!(term, Term::Max(..)) && self.ranges[other].hi < own.lo;
                    self.tighten(
                        one,
                        if is_needed {
                            own
                        } else {
                            Interval::at_most(own.hi)
                        },
                    )
                })
            }
            Term::Variable | Term::Linear(_) | Term::Unknown(..) => Some(()),
        }
    }
}
