//! The `optim-ampl` program, as its clients and people call it.

use optim::prelude::*;
use std::path::{Path, PathBuf};
use std::process::Command;

fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Whether it succeeded, and all that it printed.
fn run(folder: &Path, arguments: &str, environment: &str) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_optim-ampl"));
    let output = command
        .current_dir(folder)
        .args(arguments.split(' '))
        .env("optim_options", environment)
        .output()
        .unwrap();
    (
        output.status.success(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

/// The duals and the point, and the result code.
fn answer(path: &Path) -> (Vec<f64>, u16) {
    let text = std::fs::read_to_string(path).unwrap();
    let (_, body) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").unwrap();
    let (numbers, code) = body.split_once("objno 0 ").unwrap();
    (
        numbers
            .lines()
            .skip(4)
            .map(|line| line.parse().unwrap())
            .collect(),
        code.trim().parse().unwrap(),
    )
}

model! {
    struct Disc;
    param area: f64;
    var x;
    maximize x;
    subject to inside: x^2 <= area;
}

#[test]
fn a_client_gets_the_point_the_duals_and_a_code() {
    let folder = folder("client");
    let solve = |arguments: &str, environment: &str| {
        assert!(run(&folder, arguments, environment).0);
        answer(&folder.join("m.1.sol"))
    };
    let file = folder.join("m.1.nl");
    Disc::new(4.0).write_nl(&file).unwrap();
    // The optimum is √area, which rises by a quarter per unit.
    let (numbers, code) = solve("m.1 -AMPL", "");
    assert!(code == 0 && (numbers[0] - 0.25).abs() < 1e-6 && (numbers[1] - 2.0).abs() < 1e-6);
    assert_eq!(solve("m.1.nl -AMPL", "max_iter 1").1, 400);
    assert_eq!(
        solve("m.1 -AMPL max_iterations=99 method=sqp", "max_iter=1").1,
        0
    );
    assert_eq!(solve("m.1 -AMPL method=Newton", "").1, 503);
    Disc::new(-1.0).write_nl(&file).unwrap();
    assert_eq!(solve("m.1 -AMPL", "").1, 200);
    Disc::new(f64::INFINITY).write_nl(&file).unwrap();
    assert_eq!(solve("m.1 -AMPL", "").1, 300);
}

#[test]
fn a_person_gets_a_report_a_comparison_or_a_reason() {
    let folder = folder("person");
    Disc::new(4.0).write_nl(folder.join("disc")).unwrap();
    std::fs::write(folder.join("broken.nl"), "g3 1 1 0\n 1 0\n").unwrap();
    for (arguments, succeeds, words) in [
        ("-v", true, env!("CARGO_PKG_VERSION")),
        ("disc.nl", true, " inside "),
        ("--compare disc", true, "InteriorPoint"),
        ("--compare .", true, "broken.nl, line 2"),
        ("broken", false, "line 2"),
        ("absent", false, "absent.nl"),
        ("disc tol=tight", false, "`tol` cannot be `tight`"),
        ("disc speed=9", false, "no option `speed`"),
    ] {
        let (has_succeeded, text) = run(&folder, arguments, "");
        assert!(
            has_succeeded == succeeds && text.contains(words),
            "{arguments}: {text}"
        );
    }
    assert!(!folder.join("disc.sol").exists());
    assert_eq!(folder.join("disc.html").exists(), cfg!(feature = "plots"));
}
