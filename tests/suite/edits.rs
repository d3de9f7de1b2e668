//! Fixing, dropping and starting by name.

use crate::blocks::{Line, Sites, line};
use crate::support::*;
use optim::prelude::*;

#[test]
fn a_fixed_variables_price_is_the_slope_by_its_value() {
    let model = line();
    let at = |effort: f64| optimal(model.edit().fix(|v| &mut v.stage[1].effort, effort).solve());
    // The objective is e² + (5 − e)²/4.
    for effort in [0.0, 0.5, 3.0] {
        let best: Solution<Line> = at(effort);
        assert_eq!(best.vars.stage[1].effort, effort);
        near(
            best.bound_duals.stage[1].effort,
            2.0 * effort - (5.0 - effort) / 2.0,
        );
    }
    near(model.lets(&at(3.0)).unwrap().stage[1].loss, 9.0);
    near(optimal(model.solve()).objective, 5.0);
}

#[test]
fn a_dropped_row_need_not_be_defined() {
    let model = model! {
        param on: bool = false;
        var x[0..2], start 2;
        minimize sum((x[..] + 1)^2);
        subject to log[i in 0..2]: ln(x[i]) >= 0; off[if on]: x[0] == 7;
    };
    let best = optimal(
        model
            .edit()
            .without(|c| &mut c.log[1])
            .without(|c| &mut c.off)
            .solve(),
    );
    near(best.vars.x[1], -1.0);
    assert!(best.duals.log[1] == 0.0 && best.slacks.log[1] == f64::INFINITY);
    let free = model.edit().without(|c| &mut c.log);
    near(optimal(free.solve_with(Lbfgs::default())).objective, 0.0);
    fails(
        model.edit().solve_with(Lbfgs::default()),
        ErrorKind::InvalidModel,
        &["inequality"],
    );
    near(
        optimal(line().edit().without(|c| &mut c.stage).solve()).objective,
        0.0,
    );
}

#[test]
fn every_method_of_the_original_takes_a_fixed_variable() {
    let model = model! { var x[0..3], start 0.5; minimize sum((x[i] - x[i - 1] - 1)^2 for i in 1..3) + (x[0] * x[2])^2; };
    let held = model.edit().fix(|v| &mut v.x[0], 1.0);
    let comparison = optim::compare(&held).run().unwrap().to_json();
    let runs = serde_json::from_str::<serde_json::Value>(&comparison).unwrap()["runs"].take();
    for name in [
        "Newton",
        "LevenbergMarquardt",
        "ConjugateGradient",
        "Powell",
        "TrustRegion",
    ] {
        let run = runs
            .as_array()
            .unwrap()
            .iter()
            .find(|run| run["method"] == name)
            .unwrap();
        near(run["objective"].as_f64().unwrap(), 3.0);
    }
    let best = optimal(held.solve_with(Newton::default()));
    assert_eq!(held.uncertainty(&best).unwrap().standard_errors.x[0], 0.0);
    assert!(
        optimal(held.with(Settings::new().warm_start(&best)).solve())
            .stats
            .iterations
            <= 1
    );
}

#[test]
fn with_its_integers_fixed_a_model_takes_a_local_method() {
    let model = Sites::new();
    let opened = ["a", "b", "c"].iter().fold(model.edit(), |edited, name| {
        edited.fix(|v| &mut v.site[name].open, 1.0)
    });
    near(optimal(opened.solve_with(Sqp::default())).objective, 34.0);
    let one = model.edit().fix(|v| &mut v.site["a"].open, 0.0);
    near(optimal(one.solve()).objective, 37.0);
    fails(
        one.solve_with(Sqp::default()),
        ErrorKind::InvalidModel,
        &["integer"],
    );
}

#[test]
fn a_start_goes_by_keys_and_not_by_their_order() {
    model! { struct Wells; param names: Vec<char>; var x[&name in &names], start 0.5; minimize sum((x[..]^2 - 1)^2); }
    let mut guess = Wells::new(vec!['a', 'b']).start_vars().unwrap();
    guess.x['a'] = -0.9;
    let best = optimal(Wells::new(vec!['b', 'a']).edit().start(&guess).solve());
    near(best.vars.x['a'], -1.0);
    near(best.vars.x['b'], 1.0);
    fails(
        Wells::new(vec!['a', 'c']).edit().start(&guess).solve(),
        ErrorKind::InvalidModel,
        &["`start`", "keys"],
    );
    guess.x['b'] = f64::NAN;
    fails(
        Wells::new(vec!['a', 'b']).edit().start(&guess).solve(),
        ErrorKind::InvalidModel,
        &["`x['b']` is NaN"],
    );
}

#[test]
fn a_mistaken_edit_is_an_error_in_the_models_names() {
    let model = line();
    let invalid = ErrorKind::InvalidModel;
    fails(
        model.edit().fix(|v| &mut v.stage[2].effort, 5.0).solve(),
        invalid,
        &["`stage[2].effort`", "bounds 0 and 4"],
    );
    fails(
        model.edit().fix(|v| &mut v.last, f64::NAN).solve(),
        invalid,
        &["`last`", "finite"],
    );
    fails(
        model.edit().without(|c| &mut c.link[7]).solve(),
        invalid,
        &["`without`", "index 7"],
    );
    fails(
        Sites::new().edit().fix(|v| &mut v.site["a"], 0.5).solve(),
        invalid,
        &["open", "integer"],
    );
    fails(
        Line::new(vec![f64::NAN]).edit().solve(),
        invalid,
        &["stage[1]"],
    );
}
