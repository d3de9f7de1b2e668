//! `.nl` files: written and read back against the model's own derivatives, in every form, and
//! damaged.

use crate::support::*;
use optim::ampl::NlModel;
use optim::functions::*;
use optim::prelude::*;
use proptest::prelude::*;
use std::path::{Path, PathBuf};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.nl"))
}

fn swing<D: Scalar>(mut angle: D, mut speed: D) -> [D; 2] {
    for _ in 0..40 {
        speed -= angle.sin() * 0.05;
        angle += speed * 0.05;
    }
    [angle, speed]
}

model! {
    struct Everything;
    param n: usize = 70;
    var plain;
    var x[i in 0..n] in 0.1..=0.9, start 0.5;
    var cost_only;
    var row_only;
    let mean = sum(x[..]) / n;
    let bent = exp(mean) * x[0] + 2 * x[1];
    let end[..] = swing(x[2], x[3]);
    maximize bent^2 - sum((x[i] - mean)^2 * (1 + i) for i in 0..n) - cosh(cost_only) + 3 * plain + 7 + end[0];
    subject to
        flat: 2 * mean + plain <= 5;
        circular: sin(x[0]) + cos(x[1]) * tan(x[2]) + asin(x[3]) - acos(x[4]) + atan(row_only) + atan2(x[5], x[6]) == 1;
        hyperbolic: 0 <= sinh(x[0]) * tanh(x[1]) + asinh(x[2]) + acosh(1 + x[3]) + atanh(x[4]) <= 9;
        growth: exp_m1(x[0]) + ln_1p(x[1]) * log2(x[2]) + log10(x[3]) / ln(2 + x[4]) + x[5]^x[6] + 2^x[7] + x[8]^-3 + x[9]^1.5 >= bent;
        roots: sqrt(x[0]) + cbrt(x[1] - 0.5) + hypot(x[2], x[3]) + prod(x[4..9]) <= 9;
        kinks: abs(x[0] - x[1]) + max(x[2..7]) + min(x[7], 0.5) + (if x[8] > 0.5 && x[9] <= x[0] { x[1]^2 } else { -x[2] }) <= 9;
        special: softplus(4 * x[0] - 2) + logistic(x[1] - x[2]) + logsumexp(x[3..6]) + huber(x[6] - x[7], 0.2) <= 9;
        ends: end[0] * end[1] + bent == 2;
        long: ln(1 + sum(x[i]^2 * x[(i + 1) % n] for i in 0..n)) <= 9;
}

proptest! {
    #![proptest_config(property(12))]

    #[test]
    fn a_model_reads_back_with_its_own_derivatives(x in prop::collection::vec(0.1..0.9_f64, 73)) {
        let model = Everything::new();
        model.write_nl(path("everything")).unwrap();
        let file = NlModel::open(path("everything")).unwrap();
        let own_names: Vec<String> = ["plain".into()].into_iter().chain((0..70).map(|i| format!("x[{i}]"))).chain(["cost_only".into(), "row_only".into()]).collect();
        let columns: Vec<usize> = file.variable_names().iter().map(|name| own_names.iter().position(|own| own == name).unwrap()).collect();
        // Nonlinear in both, in the constraints, in the objective, and linear; then the linear row
        // last.
        prop_assert_eq!(&columns[69..], [70, 72, 71, 0]);
        prop_assert_eq!(file.constraint_names().pop().unwrap(), "flat");
        let rows = [1, 2, 3, 4, 5, 6, 7, 8, 0];

        let at = |x: &[f64]| (model.evaluate(x).unwrap(), file.evaluate(&columns.iter().map(|&i| x[i]).collect::<Vec<_>>()).unwrap());
        let (own, read) = at(&x);
        let (own_middle, read_middle) = at(&[0.45; 73]);
        within(read.objective, own.objective, 1e-12);
        prop_assert!((own.gradient.select_rows(&columns) - read.gradient).amax() < 1e-10);
        prop_assert!((own.hessian.select_rows(&columns).select_columns(&columns) - read.hessian).amax() < 1e-10);
        prop_assert!((own.jacobian.select_rows(&rows).select_columns(&columns) - read.jacobian).amax() < 1e-9);
        // A row's constant moves to its limits.
        prop_assert!(((own.constraints - own_middle.constraints).select_rows(&rows) - (read.constraints - read_middle.constraints)).amax() < 1e-10);
    }
}

/// Minimise (x − 3)² + d² with d = y + x·x/4 ≥ 2 and y ≤ 1.5, as a list of lines. The optimum is 4,
/// at x = 3, where the row's dual is 4.
const SAMPLE: &str = "g3 1 1 0\n 2 1 1 0 0\n 1 1\n 0 0\n 2 2 2\n 0 0 0 1\n 0 0 0 0 0\n 2 2\n 0 0\n 1 0 0 0 0\n\
    S4 1 scaling\n0 2.5\nV2 1 0\n1 1.0\no3\no2\nv0\nv0\nn4.0\nC0\nv2\nO0 0\no54\n2\no5\no1\nv0\nl3\ns2\no5\nv2\nn2.0\n\
    d1\n0 4.0\nx1\n0 2.9\nr\n2 2.0\nb\n3\n1 1.5\nk1\n1\nJ0 2\n0 0.0\n1 0.0\nG0 2\n0 0.0\n1 0.0\n";

/// The sample in the binary form, with its bytes in either order.
fn binary(is_big_endian: bool) -> Vec<u8> {
    let lines: Vec<&str> = SAMPLE.lines().collect();
    let arithmetic = if is_big_endian {
        " 0 0 2 1"
    } else {
        " 0 0 1 1"
    };
    let mut bytes = (lines[..10]
        .join("\n")
        .replacen('g', "b", 1)
        .replace("\n 0 0 0 1", &format!("\n{arithmetic}"))
        + "\n")
        .into_bytes();
    let ordered = |mut raw: Vec<u8>| {
        if is_big_endian {
            raw.reverse();
        }
        raw
    };
    let mut has_limits = false;
    for line in &lines[10..] {
        let letter = line.as_bytes()[0];
        let has_letter = letter.is_ascii_alphabetic();
        has_limits = if has_letter {
            matches!(letter, b'r' | b'b')
        } else {
            has_limits
        };
        let (head, rest) = line.split_at(usize::from(has_letter || has_limits));
        bytes.extend(head.bytes());
        for word in rest.split_whitespace() {
            bytes.extend(match (word.parse::<i32>(), word.parse::<f64>()) {
                (Ok(short), _) if letter == b's' => ordered((short as i16).to_le_bytes().into()),
                (Ok(whole), _) => ordered(whole.to_le_bytes().into()),
                (_, Ok(real)) => ordered(real.to_le_bytes().into()),
                _ => [
                    ordered((word.len() as i32).to_le_bytes().into()),
                    word.into(),
                ]
                .concat(),
            });
        }
    }
    bytes
}

#[test]
fn every_form_of_a_file_is_the_same_problem() {
    let texts = [
        SAMPLE.into(),
        SAMPLE.replace('\n', "\r\n"),
        SAMPLE.replace('\n', "\r"),
        SAMPLE.replace('\n', "\t# é n5\n\n"),
        format!("\u{feff}{}", SAMPLE.trim_end()),
    ];
    for bytes in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([binary(false), binary(true)])
    {
        let best = optimal(NlModel::from_bytes(&bytes).unwrap().solve());
        near(best.objective, 4.0);
        near(best.vars.x[0], 3.0);
        near(best.duals.constraints[0], 4.0);
        // The starting duals make it a warm start.
        assert_eq!(best.stats.methods[0], "Sqp");
    }
}

#[test]
fn a_file_has_a_class_and_names() {
    let fit = model! { var rate, start 1; var level[1..3, 0..2]; minimize sum((exp(rate * t) - 2^t)^2 for t in 0..4) + sum(level[i, j]^2 for i in 1..3, j in 0..2); };
    fit.write_nl(path("fit")).unwrap();
    let file = NlModel::open(path("fit").with_extension("")).unwrap();
    let best = optimal(file.solve_with(LevenbergMarquardt::default()));
    near(best.vars.x[0], 2_f64.ln());
    assert!(best.to_string().contains(" level[2,1] "), "{best}");
    fails(
        file.solve_with(Secant::default()),
        ErrorKind::InvalidModel,
        &["Secant solves systems"],
    );
    let report = optim::compare(&file).run().unwrap();
    assert!(
        report.left_out().iter().any(|out| out.method == "Minimax") && report.rows().len() > 15
    );
    // Names that do not fit are another problem's.
    std::fs::write(path("fit").with_extension("col"), "one\n").unwrap();
    assert_eq!(
        NlModel::open(path("fit")).unwrap().variable_names()[0],
        "x[0]"
    );

    model! { var x in -2..=-1; minimize x; subject to fine: x^2 <= 9; logarithm: ln(x) <= 1; }
        .write_nl(path("undefined"))
        .unwrap();
    fails(
        NlModel::open(path("undefined")).unwrap().solve(),
        ErrorKind::Evaluation,
        &["`logarithm`"],
    );
}

fn with_objective(expression: &str) -> Result<NlModel, optim::Error> {
    let header =
        "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0";
    NlModel::from_bytes(
        format!(
            "{header}\nO0 0\n{}\nb\n0 -9 9\n",
            expression.replace(' ', "\n")
        )
        .as_bytes(),
    )
}

#[test]
fn operators_that_we_never_write_are_read() {
    for (expression, at, value) in [
        ("o6 v0 n1", 3.0, 2.0),
        ("o6 v0 n1", 0.0, 0.0),
        ("o64 3 n-1 n-2 n0.5 n1 n3 v0", 2.0, 3.5),
        ("o64 3 n-1 n-2 n0.5 n1 n3 v0", -3.0, 0.0),
        ("o35 o20 o22 v0 n0 o34 o23 v0 n5 n1 n2", 6.0, 1.0),
        ("o35 o70 3 o29 v0 n0 o29 v0 n1 o29 v0 n7 n1 n2", 6.0, 2.0),
        ("o11 5 n4 v0 n3 n8 n9", 5.0, 3.0),
        ("o0 v0 o4 n7 n4", 1.0, 4.0),
        // Logic gives 0 or 1, and takes anything but 0 for true.
        ("o20 o29 v0 n0 o29 v0 n-1", 2.0, 1.0),
        ("o71 3 v0 n2 n0", -2.0, 1.0),
        ("o21 v0 n-3", 2.0, 1.0),
        ("o35 v0 n1 n5", -2.0, 1.0),
        ("o0 v0 o35 n-1 n1 n5", 0.0, 1.0),
        ("o73 v0 o29 v0 n1", 2.0, 1.0),
        ("o72 v0 n0 n7", 0.0, 1.0),
        ("o35 o62 n2 o59 3 v0 o29 v0 n9 n4 n1 n5", 3.0, 1.0),
        ("o35 o63 n1 o59 3 v0 o29 v0 n9 n4 n1 n5", 3.0, 5.0),
        ("o79 v0", 0.0, 0.5),
        ("o79 o2 n200 v0", -9.0, 0.0),
        ("o0 v0 o80 o1 v0 n1 n1.5", -3.0, -11.0),
        ("o0 v0 o0 o13 n-2.5 o14 n2.5", 0.0, 0.0),
        ("o0 v0 o0 o55 n7 n2 o58 n1.279 n1", 0.0, 4.2),
        ("o0 v0 o0 o57 n1.26 n1 o56 n1234 n2", 0.0, 1201.3),
    ] {
        assert_eq!(
            with_objective(expression)
                .unwrap()
                .evaluate(&[at])
                .unwrap()
                .objective,
            value,
            "{expression}"
        );
    }
}

#[test]
fn every_spelling_that_ampl_s_library_takes_is_read() {
    let header =
        "3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 1 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n";
    // Each is sin x + 3x.
    let plain = format!("g{header}O0 0\no41\nv0\nb\n3\nk0\nG0 1\n0 3\n");
    let remarks = format!(
        "G{header}S0 1 sosno\n0 0 none\nO0 0 cost\no41 sine\nv0 x\nb all\n3 free\nK0\nG0 1 terms\n0 3 of x\n"
    );
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        "\u{feff}"
            .encode_utf16()
            .chain(plain.encode_utf16())
            .flat_map(unit)
            .collect()
    };
    let zero = 0_i32.to_le_bytes();
    let short_operators = [
        format!("z{header}O").as_bytes(),
        &zero,
        &zero,
        b"o",
        &41_u16.to_le_bytes(),
        b"v",
        &zero,
        b"b3G",
        &zero,
        &1_i32.to_le_bytes(),
        &zero,
        &3_f64.to_le_bytes(),
    ]
    .concat();
    for bytes in [
        remarks.into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        short_operators,
    ] {
        let file = NlModel::from_bytes(&bytes).unwrap();
        near(file.evaluate(&[1.0]).unwrap().objective, 1_f64.sin() + 3.0);
    }
    fails(
        with_objective(&("o80 ".repeat(60) + "v0" + &" n2".repeat(60))),
        ErrorKind::TooLarge,
        &["signpow"],
    );
}

#[test]
fn what_cannot_be_read_or_written_is_named() {
    for (old, new, words) in [
        (
            " 0 0 0 0 0\n",
            " 0 99 0 0 0\n",
            "line 7: the header gives more integer variables",
        ),
        ("\n 1 1\n", "\n 1 1 1 0\n", "complementarity"),
        (
            "r\n2 2.0",
            "r\n5 1 1",
            "line 38: the problem has complementarity",
        ),
        (" 2 1 1 0 0", " 2 1 1 0 0 1", "logical constraints"),
        (" 0 0 0 1\n", " 0 1 0 1\n", "imported functions"),
        ("scaling", "sosno", "special ordered sets"),
        ("o3", "o13", "`floor`"),
        ("v0\nv0", "v0\nv2", "line 18: variable 2 is used before"),
        ("C0", "C1", "no constraint 1"),
        (
            " 2 1 1 0 0",
            " 4000000 1 1 0 0",
            "line 2: the header gives 4000000 variables",
        ),
    ] {
        fails(
            NlModel::from_bytes(SAMPLE.replacen(old, new, 1).as_bytes()),
            ErrorKind::InvalidModel,
            &[words],
        );
    }
    fails(
        NlModel::from_bytes(SAMPLE.replacen(" 2 1", " 99999999999 1", 1).as_bytes()),
        ErrorKind::TooLarge,
        &["line 2"],
    );
    fails(
        with_objective(&("o41 ".repeat(1_000_000) + "v0")),
        ErrorKind::TooLarge,
        &["line 10012", "nested"],
    );
    near(
        with_objective(&("o49 ".repeat(9_999) + "v0"))
            .unwrap()
            .evaluate(&[0.0])
            .unwrap()
            .gradient[0],
        1.0,
    );

    fn stepped<D: Scalar>(x: D) -> D {
        if x.re() > 0.0 { x } else { x * x }
    }
    fails(
        model! { var x; minimize stepped(x); }.write_nl(path("never")),
        ErrorKind::InvalidModel,
        &["`stepped`"],
    );
    fails(
        model! { var x; minimize erf(x); }.write_nl(path("never")),
        ErrorKind::InvalidModel,
        &["`erf`"],
    );
    assert!(!path("never").exists());
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let whole = binary(false);
    // Cut inside its last number, a text file is still a whole one.
    for bytes in [&SAMPLE.as_bytes()[..SAMPLE.len() - 3], &whole] {
        for length in 0..bytes.len() {
            assert!(NlModel::from_bytes(&bytes[..length]).is_err(), "{length}");
        }
    }
}

proptest! {
    #![proptest_config(property(3_000))]

    #[test]
    fn a_damaged_file_is_refused_with_its_place_or_solved_without_a_panic(
        is_binary: bool,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..3, prop_oneof![any::<u8>(), prop::sample::select(b"0123459-e\nnvoCV".to_vec())]), 1..4),
    ) {
        let mut bytes = if is_binary { binary(false) } else { SAMPLE.into() };
        for (place, kind, byte) in edits {
            let place = place.index(bytes.len());
            match kind {
                0 => bytes[place] = byte,
                1 => bytes.insert(place, byte),
                _ => drop(bytes.remove(place)),
            }
        }
        match NlModel::from_bytes(&bytes) {
            Ok(file) => {
                let outcome = file.with(Settings::new().max_iterations(10)).solve();
                prop_assert!(outcome.err().is_none_or(|error| !error.to_string().contains("panicked")));
            }
            Err(error) => prop_assert!(["line ", "byte ", "constant term"].iter().any(|place| error.to_string().contains(place)), "{}", error),
        }
    }
}
