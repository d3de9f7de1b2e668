//! Models made of models.

use crate::support::*;
use optim::functions::Spline;
use optim::prelude::*;

model! {
    pub struct Stage;
    param gain: f64;
    var input; var output; var effort in 0..=4, start 1;
    let loss = effort^2;
    let double = 2 * gain;
    subject to law: output == input + gain * effort; output <= 100;
}

model! {
    pub struct Line;
    param gains: Vec<f64>;
    var first;
    subject to first == 0;
    block stage[i in 1..=gains.len()]: Stage = Stage::new(gains[i - 1]);
    var last;
    let half = last / 2;
    minimize sum(stage[..].loss);
    subject to
        stage[1].input == first;
        link[i in 2..=gains.len()]: stage[i].input == stage[i - 1].output;
        end: last == stage[gains.len()].output;
        need: last >= 5;
}

/// The efforts are in proportion to the gains: 1 and 2.
pub fn line() -> Line {
    Line::new(vec![1.0, 2.0])
}

#[test]
fn results_nest_around_the_models_own() {
    let best = optimal(line().solve());
    near(best.objective, 5.0);
    near(best.vars.stage[2].effort, 2.0);
    near(best.vars.last, 5.0);
    near(best.duals.need, 2.0);
    near(best.duals.stage[1].law, -2.0);
    assert!(best.vars.stage.try_at(0).is_none() && best.vars.stage.len() == 2);
    let report = best.to_string();
    for name in [
        "stage[2].effort",
        "stage[1].law",
        "stage[2].constraint 2",
        " constraint 2",
    ] {
        assert!(report.contains(name), "{report}");
    }
    let lets = line().lets(&best).unwrap();
    near(lets.stage[2].loss, 4.0);
    near(lets.half, 2.5);
    let own = lets.stage[2].to_string();
    assert!(
        own.contains("stage[2].double") && !own.contains("stage[1]"),
        "{own}"
    );
}

#[test]
fn the_class_is_the_join_and_follows_what_is_read() {
    optimal(line().solve_with(ProjectedConjugateGradient::default()));
    optimal(line().solve_with(Sqp::default()));
    model! { struct Curve; var t; let line = 2 * t; let square = t^2; let wave = sin(t); minimize max(t, -t); }
    macro_rules! class {
        ($($text:tt)*) => { model! { block c: Curve = Curve::new(); $($text)* }.describe().unwrap().class };
    }
    assert_eq!(class!(minimize c.line;), "linear objective");
    assert_eq!(class!(minimize c.line * c.t;), "quadratic objective");
    assert_eq!(class!(minimize c.square * c.t;), "nonlinear objective");
    assert_eq!(
        class!(let s = 3 * c.square; minimize s + c.line^2;),
        "quadratic sum of squares"
    );
    assert_eq!(class!(minimize c.wave + c.square;), "nonlinear objective");
    assert_eq!(class!(minimize c.objective;), "nonlinear minimax objective");
    assert_eq!(
        class!(subject to c.line == 1; c.square <= 2;),
        "no objective, linear equalities, nonlinear inequalities"
    );
}

#[test]
fn keys_slices_and_nesting() {
    model! {
        struct Depot<'a>;
        param goods: &'a [(&'a str, f64)];
        var stock[&(good, _) in goods, day in 1..=2];
        var grid[0..2, 0..3];
        minimize sum((stock[good, day] - level * day)^2 for &(good, level) in goods, day in 1..=2)
            + sum((grid[i, j] - i - j)^2 for i in 0..2, j in 0..3);
    }
    model! { struct Region; param inner: Depot<'static>; block depot: Depot = inner; maximize -depot.objective; }
    let goods: &[_] = &[("salt", 1.0), ("tea", 3.0)];
    let country = model! {
        param regions: Vec<Region> = vec![Region::new(Depot::new(goods)), Region::new(Depot::new(goods))];
        block region[side in ["east", "west"], n in 0..2]: Region = regions[n];
        var tea; var row; var across;
        minimize -sum(region[..].objective);
        subject to
            tea == sum(region["west", 1].depot.stock["tea", ..]);
            row == sum(region["east", 0].depot.grid[1, 1..]);
            across == sum(region[.., 1].depot.grid[1, 2]);
    };
    let best = optimal(country.solve());
    near(best.vars.tea, 9.0);
    near(best.vars.row, 5.0);
    near(best.vars.across, 6.0);
    near(best.vars.region[("west", 0)].depot.stock[("tea", 2)], 6.0);
    assert!(format!("{best:#}").contains(r#"region["west", 1].depot.stock["tea", 2]"#));
}

#[test]
fn a_blocks_functions_outlive_its_data() {
    model! { struct Lookup; param table: Spline; var x, start 1; let y = table.at(2 * x); }
    let bowl = |centre: f64| {
        let xs: Vec<f64> = (-40..=40).map(f64::from).collect();
        let ys: Vec<f64> = xs.iter().map(|x| (x - centre).powi(2)).collect();
        Spline::new(&xs, &ys).unwrap()
    };
    model! {
        struct Tables<'a>;
        param bowl: &'a dyn Fn(f64) -> Spline;
        param own: Spline;
        var z;
        let before = own.at(z);
        block part[i in 0..3]: Lookup = Lookup::new(bowl(i as f64));
        minimize before + sum(part[..].y) + own.at(part[0].x + 9);
    }
    let model = Tables::new(&bowl, bowl(9.0));
    for derivatives in [optim::Derivatives::Compiled, optim::Derivatives::NumDual] {
        let best = optimal(model.with(Settings::new().derivatives(derivatives)).solve());
        near(best.vars.z, 9.0);
        near(best.vars.part[0].x, 0.0);
        near(best.vars.part[2].x, 1.0);
    }
}

#[test]
fn generic_blocks_keep_their_own_functions() {
    trait Law {
        fn of<D: Scalar>(x: D) -> D;
    }
    struct Shifted<const BY: u8>;
    impl<const BY: u8> Law for Shifted<BY> {
        fn of<D: Scalar>(x: D) -> D {
            (x - f64::from(BY)).powi(2)
        }
    }
    model! { struct Unit<L: Law>; param law: std::marker::PhantomData<L> = std::marker::PhantomData; var x; minimize L::of(x); }
    model! {
        struct Pair<L: Law>;
        param given: Unit<L>;
        block a: Unit<L> = given;
        block b: Unit<Shifted<2>> = Unit::new();
        minimize a.objective + b.objective;
    }
    let best = optimal(Pair::<Shifted<5>>::new(Unit::new()).solve_with(Newton::default()));
    near(best.vars.a.x, 5.0);
    near(best.vars.b.x, 2.0);
}

model! { struct Site; param price: f64; var open, binary; var make in 0..=9; minimize price * open + make^2; subject to make <= 9 * open; }
model! {
    pub struct Sites;
    block site[name in ["a", "b", "c"]]: Site = Site::new(if name == "c" { 20.0 } else { 1.0 });
    minimize sum(site[..].objective);
    subject to demand: sum(site[..].make) >= 6;
}

#[test]
fn integers_and_proofs_reach_into_blocks() {
    let best = optimal(Sites::new().solve_with(Global::default()));
    near(best.objective, 20.0);
    assert!(best.is_global() && best.vars.site["c"].open == 0.0);
    assert!(optimal(line().with(Settings::new()).solve_with(Global::default())).is_global());
}

#[test]
fn experiments_share_a_rate_with_error_bars_and_warm_starts() {
    model! { struct Run; param ys: [f64; 2]; var slope; var level; minimize sum((level + slope * t - ys[t])^2 for t in 0..2); }
    model! {
        struct Joint;
        param runs: Vec<[f64; 2]>;
        block run[i in 0..runs.len()]: Run = Run::new(runs[i]);
        minimize sum(run[..].objective);
        subject to run[1..].slope == run[0].slope;
    }
    // The rises 1, 2 and 3 have the mean 2, whose error is 1/√3.
    let model = Joint::new(vec![[0.0, 1.0], [5.0, 7.0], [1.0, 4.0]]);
    let best = optimal(model.solve());
    let errors = model.uncertainty(&best).unwrap();
    near(errors.standard_errors.run[2].slope, 3_f64.sqrt().recip());
    assert_eq!(errors.degrees_of_freedom, Some(2));
    assert!(
        optimal(model.with(Settings::new().warm_start(&best)).solve())
            .stats
            .iterations
            <= 1
    );
    fails(
        Joint::new(vec![[0.0, 1.0]; 2]).lets(&best),
        ErrorKind::InvalidModel,
        &["other sizes"],
    );
}

#[test]
fn faults_name_the_block() {
    let invalid = ErrorKind::InvalidModel;
    fails(
        Line::new(vec![1.0, f64::NAN]).solve(),
        invalid,
        &["`stage[2].law`", "NaN"],
    );
    fails(
        Line::new(vec![]).solve(),
        invalid,
        &["index 1", "`stage`", "`constraint 2`"],
    );
    fails(
        Line::new(vec![0.1, 0.1]).solve(),
        ErrorKind::Infeasible,
        &["need", "stage[1].law"],
    );
    let wrong_key = model! { block all: Sites = Sites::new(); minimize all.site["d"].make; };
    fails(wrong_key.solve(), invalid, &[r#"no `site["d"]`"#]);
    model! { struct Log; var x, start -1; subject to x <= -1; low: ln(x) >= 0; }
    let undefined = model! { block log[3..4]: Log = Log::new(); };
    assert!(
        undefined
            .solve()
            .unwrap_err()
            .to_string()
            .contains("log[3].low")
    );
    let endless = model! { block s[0..1 << 40]: Stage = Stage::new(1.0); };
    fails(endless.solve(), ErrorKind::TooLarge, &["`s`"]);
}

#[test]
fn a_description_and_a_file_have_the_blocks() {
    let described = line().describe().unwrap();
    let text = described.to_string();
    for part in [
        "2 blocks, with 6 variables and 4 rows",
        "  | let loss = effort^2;",
        "Convex: yes",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert!(
        text.lines()
            .any(|line| line.starts_with("var last;") && line.ends_with("// 1 variable"))
    );
    assert!(described.to_latex().contains("\\texttt{Stage}"));
    let folder = std::env::temp_dir().join(format!("optim-blocks-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    line().write_nl(folder.join("line")).unwrap();
    let names =
        ["line.col", "line.row"].map(|file| std::fs::read_to_string(folder.join(file)).unwrap());
    assert!(names[0].contains("stage[2].effort") && names[1].contains("stage[1].law"));
    std::fs::remove_dir_all(folder).unwrap();
}

#[test]
fn block_is_still_a_name() {
    let model = model! {
        param block: usize = 2;
        var x[0..block];
        minimize sum((x[block] - block)^2 for block in 0..block if block < 9);
        subject to block as f64 <= x[0]; block: x[1] >= block * 2;
    };
    near(optimal(model.solve()).objective, 13.0);
    near(
        optimal(model! { var block; minimize block; subject to block >= 1; }.solve())
            .vars
            .block,
        1.0,
    );
}
