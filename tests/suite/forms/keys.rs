//! Families over keys, and their results.

use crate::support::*;
use optim::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shift {
    Day,
    Night,
}

model! {
    /// Each site splits its need between two shifts, of which the night costs twice as much.
    pub struct Roster;
    param sites: Vec<(String, f64)>;
    let cost[shift in [Shift::Day, Shift::Night]] = if shift == Shift::Day { 1 } else { 2 };
    var hours[(site, _) in &sites, shift in [Shift::Day, Shift::Night]] >= 0;
    minimize sum({ cost[shift] } * hours[site.as_str(), &shift]^2 for (site, _) in &sites, shift in [Shift::Day, Shift::Night]);
    subject to
        need[(site, amount) in &sites]: sum(hours[site, ..]) >= amount;
}

pub fn roster() -> Roster {
    Roster::new(vec![("mill, \"old\"".into(), 3.0), ("yard".into(), 6.0)])
}

#[test]
fn results_are_read_by_key() {
    let best = optimal(roster().solve());
    near(best.vars.hours.at(("yard", Shift::Day)), 4.0);
    near(
        best.vars.hours[(String::from("mill, \"old\""), Shift::Night)],
        1.0,
    );
    near(best.duals.need.at("yard"), 8.0);
    assert_eq!(best.vars.hours.try_at("yard"), None);
    let (key, value) = best.vars.hours.with_keys().nth(1).unwrap();
    assert_eq!(key.parts(), ["mill, \"old\"", "Night"]);
    assert_eq!(best.vars.hours.at(&key), value);
    let report = best.to_string();
    assert!(
        report.contains("hours[\"yard\", Day]") && report.contains("need[\"yard\"]"),
        "{report}"
    );
}

#[test]
fn a_repeated_or_missing_key_is_named() {
    let twice = Roster::new(vec![("yard".into(), 1.0); 2]);
    fails(
        twice.solve(),
        ErrorKind::InvalidModel,
        &["`hours`", "\"yard\", Day twice"],
    );
    let missing = model! {
        var d[i in 0..3, j in 0..3 if i != j];
        minimize sum(d[i, j]^2 for i in 0..3, j in 0..=i);
    };
    fails(
        missing.solve(),
        ErrorKind::InvalidModel,
        &["objective", "no `d[0, 0]`"],
    );
}

#[test]
fn tuples_negative_numbers_and_unnamed_ranges() {
    let arcs = [(0, 1), (1, 2), (0, 2)];
    let model = model! {
        param arcs: [(u8, u8); 3];
        var flow[&(i, j) in &arcs];
        var toll[arc in &arcs];
        var wave[k in -1..=1, 0..2];
        let both[&(i, j) in &arcs, ..] = [flow[i, j], toll[i, j] - j];
        minimize sum(dot(both[i, j, ..], both[i, j, ..]) for &(i, j) in &arcs) + sum((wave[k, t] - k)^2 for k in -1..=1, t in 0..2);
        subject to
            balance[node in 0..2]: sum(flow[node, ..]) - sum(flow[.., node]) == if node == 0 { 3 } else { 0 };
    };
    let best = optimal(model.solve());
    near(best.vars.flow.at((0, 2)), 2.0);
    near(best.vars.toll.at(arcs[1]), 2.0);
    near(best.vars.wave.at((-1, 1)), -1.0);
}
