//! Stored solutions and settings. The files under `tests/stored` are never rewritten: every release
//! must open them.

use crate::blocks::Sites;
use crate::forms::keys::{Roster, Shift, roster};
use crate::support::*;
use optim::prelude::*;

model! {
    struct Blend;
    param floor: f64;
    var amount[1..=2] in 0..=4;
    var waste;
    maximize 10 - (amount[1] - 5)^2 - amount[2]^2 - waste^2;
    subject to
        enough[i in 2..=2]: amount[i] >= floor;
        waste == 1;
        loose: waste <= f64::INFINITY;
}

#[test]
fn a_solution_survives_a_round_trip() {
    let best = optimal(Blend::new(1.0).solve());
    let read: Solution<Blend> =
        serde_json::from_str(&serde_json::to_string(&best).unwrap()).unwrap();
    assert!(
        read.vars == best.vars
            && read.duals == best.duals
            && read.bound_duals == best.bound_duals
            && read.stats == best.stats
    );
    assert_eq!(read.to_string(), best.to_string());
}

const SOLUTION: &str = include_str!("../stored/solution-1.json");

#[test]
fn format_1_opens_and_warm_starts_a_later_run() {
    let saved: Solution<Blend> = serde_json::from_str(SOLUTION).unwrap();
    near(saved.objective, 7.0);
    near(saved.duals.enough[0], -2.0);
    near(saved.bound_duals.amount[1], 2.0);
    let later = optimal(
        Blend::new(1.1)
            .with(Settings::new().warm_start(&saved))
            .solve(),
    );
    assert!(later.stats.iterations <= 1 && (later.vars.amount[2] - 1.1).abs() < 1e-9);

    let settings: Settings<'_> =
        serde_json::from_str(include_str!("../stored/settings-1.json")).unwrap();
    let rewritten: Settings<'_> =
        serde_json::from_str(&serde_json::to_string(&settings).unwrap()).unwrap();
    fails(
        Blend::new(1.0).with(rewritten).solve(),
        ErrorKind::Limit,
        &["2 iterations"],
    );
}

#[test]
fn what_does_not_fit_is_refused_with_the_reason() {
    let refusal = |from: &str, to: &str| {
        assert!(SOLUTION.contains(from));
        serde_json::from_str::<Solution<Blend>>(&SOLUTION.replacen(from, to, 1))
            .unwrap_err()
            .to_string()
    };
    assert!(refusal("\"format\": 1", "\"format\": 99").contains("format 99"));
    assert!(refusal("\"waste\"", "\"scrap\"").contains("differ"));
    assert!(refusal("\"length\": 2", "\"length\": 99999999999").contains("damaged"));
    assert!(
        serde_json::from_str::<Settings<'_>>(r#"{"format": 1, "tolerence": 0.1}"#)
            .unwrap_err()
            .to_string()
            .contains("tolerence")
    );
}

#[test]
fn settings_format_2_keeps_the_feasibility() {
    let text = include_str!("../stored/settings-2.json");
    let settings: Settings<'_> = serde_json::from_str(text).unwrap();
    let mut upgraded: serde_json::Value = text.parse().unwrap();
    upgraded["format"] = 3.into();
    upgraded["derivatives"] = "Compiled".into();
    assert_eq!(serde_json::to_value(&settings).unwrap(), upgraded);
    let nearly_feasible = model! { var x; minimize x; subject to x >= 1; x <= 0.9999; };
    within(
        nearly_feasible.with(settings).solve().unwrap().vars.x,
        1.0,
        2e-3,
    );
}

#[test]
fn settings_format_3_keeps_the_derivatives() {
    let text = include_str!("../stored/settings-3.json");
    let settings: Settings<'_> = serde_json::from_str(text).unwrap();
    assert!(format!("{settings:?}").contains("NumDual"));
    let again: Settings<'_> =
        postcard::from_bytes(&postcard::to_allocvec(&settings).unwrap()).unwrap();
    assert_eq!(format!("{again:?}"), format!("{settings:?}"));
}

#[test]
fn solution_format_2_keeps_the_keys() {
    let text = include_str!("../stored/solution-2.json");
    let saved: Solution<Roster> = serde_json::from_str(text).unwrap();
    near(saved.vars.hours.at(("yard", Shift::Day)), 4.0);
    near(saved.duals.need.at("yard"), 8.0);
    let damaged = text.replacen("\"statement\": 1", "\"statement\": 0", 1);
    let refusal = serde_json::from_str::<Solution<Roster>>(&damaged).unwrap_err();
    assert!(refusal.to_string().contains("damaged"));
}

#[test]
fn solution_format_3_keeps_the_integers_and_the_proof() {
    model! { struct Crates; var count in 0..=9, integer; maximize count; subject to room: 2 * count <= 7; }
    let saved: Solution<Crates> =
        serde_json::from_str(include_str!("../stored/solution-3.json")).unwrap();
    assert!(
        saved.is_global() && saved.vars.count == 3.0 && saved.to_string().contains("(integer)")
    );
}

#[test]
fn solution_format_4_keeps_the_blocks() {
    let text = include_str!("../stored/solution-4.json");
    let saved: Solution<Sites> = serde_json::from_str(text).unwrap();
    near(saved.vars.site["b"].make, 3.0);
    let again: Solution<Sites> =
        postcard::from_bytes(&postcard::to_allocvec(&saved).unwrap()).unwrap();
    assert_eq!(again.vars, saved.vars);
    let mut damaged: serde_json::Value = text.parse().unwrap();
    damaged["blocks"][0]["places"][1]["variables"] = 99.into();
    assert!(
        serde_json::from_value::<Solution<Sites>>(damaged)
            .unwrap_err()
            .to_string()
            .contains("damaged")
    );
}

/// Postcard writes no field names, so a format's fields are known only from its version.
#[test]
fn every_format_opens_from_an_encoding_without_names() {
    let best = optimal(roster().solve());
    let read: Solution<Roster> =
        postcard::from_bytes(&postcard::to_allocvec(&best).unwrap()).unwrap();
    assert_eq!(read.to_string(), best.to_string());

    // Format 1 is the newest without its last fields.
    let as_format_1 = |bytes: Vec<u8>, last: usize| [&[1], &bytes[1..bytes.len() - last]].concat();
    let best = optimal(Blend::new(1.0).solve());
    let bytes = as_format_1(postcard::to_allocvec(&best).unwrap(), 4);
    assert_eq!(
        postcard::from_bytes::<Solution<Blend>>(&bytes)
            .unwrap()
            .vars,
        best.vars
    );
    let settings = Settings::new().max_iterations(2);
    let bytes = as_format_1(postcard::to_allocvec(&settings).unwrap(), 10);
    let read: Settings<'_> = postcard::from_bytes(&bytes).unwrap();
    assert_eq!(
        serde_json::to_value(read).unwrap(),
        serde_json::to_value(settings).unwrap()
    );
}

#[test]
fn every_bit_comes_back_and_a_senseless_tolerance_stays_so() {
    model! { struct Edge; param at: f64; var x >= at; minimize x; }
    for k in 1..200 {
        let best = Edge::new(f64::from(k).sqrt() / 7.0).solve().unwrap();
        let again: Solution<Edge> =
            serde_json::from_str(&serde_json::to_string(&best).unwrap()).unwrap();
        assert_eq!(again.vars.x.to_bits(), best.vars.x.to_bits());
    }
    let saved = serde_json::to_string(&Settings::new().tolerance(f64::INFINITY)).unwrap();
    let settings: Settings = serde_json::from_str(&saved).unwrap();
    crate::support::fails(
        Edge::new(1.0).with(settings).solve(),
        ErrorKind::InvalidModel,
        &["tolerance"],
    );
}
