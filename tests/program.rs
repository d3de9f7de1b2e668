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

model! {
    struct Capped;
    var x in 0..=3, start 1;
    var y >= 0, start 1;
    minimize (x - 5)^2 + y;
    subject to floor: x * y >= 3;
}

/// The cells of the log's table.
fn table(log: &str) -> Vec<Vec<&str>> {
    let is_row = |line: &&str| {
        line.trim_start()
            .starts_with(|first: char| first.is_ascii_digit())
    };
    log.lines()
        .filter(is_row)
        .map(|line| line.split_whitespace().collect())
        .collect()
}

#[test]
fn a_script_for_ipopt_gets_its_log_and_suffixes() {
    let folder = folder("ipopt");
    Capped::new().write_nl(folder.join("m.nl")).unwrap();
    std::fs::write(
        folder.join("ipopt.opt"),
        "\u{feff}# Mine\r\ntol 1d-7 # tight\r\nresto.max_soc 2\r\n",
    )
    .unwrap();
    let arguments = "m -AMPL linear_solver=ma27 max_cpu_time=60";
    let (has_succeeded, log) = run(
        &folder,
        arguments,
        "linear_solver=ma57 output_file=\"my log\"",
    );
    assert!(
        has_succeeded && log.contains("EXIT: Optimal Solution Found."),
        "{log}"
    );
    assert!(log.contains("here: linear_solver, resto.max_soc."), "{log}");
    let rows = table(&log);
    assert!(log.contains(&format!("Number of Iterations....: {}\n", rows.len() - 1)));
    assert!(rows.iter().all(|row| row.len() == 10));
    assert_eq!(std::fs::read_to_string(folder.join("my log")).unwrap(), log);

    // At the answer y = 3 / x, so the objective changes with x's bound by −4 − 1/3.
    let answer = std::fs::read_to_string(folder.join("m.sol")).unwrap();
    assert!(
        answer.contains("suffix 4 2 13 0 0\nipopt_zL_out\n0 0.0\n1 0.0\n"),
        "{answer}"
    );
    let upper = answer
        .split_once("suffix 4 1 13 0 0\nipopt_zU_out\n0 ")
        .unwrap()
        .1;
    assert!((upper.trim().parse::<f64>().unwrap() + 13.0 / 3.0).abs() < 1e-6);

    assert_eq!(
        run(&folder, "m -AMPL print_level=0", ""),
        (true, String::new())
    );
    std::fs::write(folder.join("short.opt"), "max_iter 1").unwrap();
    let (_, log) = run(
        &folder,
        "m -AMPL max_iter=99 option_file_name=short.opt",
        "",
    );
    assert!(
        log.contains("EXIT: Maximum Number of Iterations Exceeded."),
        "{log}"
    );
    for (arguments, succeeds, words) in [
        ("--version", true, "Ipopt 3.14.19 "),
        ("-=", true, "\nmu_strategy "),
        ("m mu_stratgy=adaptive", false, "no option `mu_stratgy`"),
        ("m mu_init=0", false, "`mu_init` must be above 0"),
        (
            "m nlp_scaling_method=best",
            false,
            "it takes gradient-based",
        ),
        ("m obj_scaling_factor=-1", false, "negative"),
        ("m option_file_name=absent.opt", false, "absent.opt"),
    ] {
        let (has_succeeded, text) = run(&folder, arguments, "");
        assert!(
            has_succeeded == succeeds && text.contains(words),
            "{arguments}: {text}"
        );
    }
}

#[test]
fn the_options_that_are_honoured_change_the_path_and_not_the_answer() {
    let folder = folder("honoured");
    let file = folder.join("m.nl");
    Capped::new().write_nl(&file).unwrap();
    let suffixes = "S4 1 scaling_factor\n1 64\nS4 1 ipopt_zU_in\n0 -4\n";
    std::fs::write(&file, std::fs::read_to_string(&file).unwrap() + suffixes).unwrap();
    let path = |option: &str| {
        let (_, log) = run(&folder, &format!("m -AMPL print_level=5 {option}"), "");
        assert!(
            log.contains("Optimal; objective 5.0000")
                || log.contains("Optimal; objective 4.9999")
                || log.contains("Optimal; objective 5.0\n"),
            "{log}"
        );
        table(&log)[1].join(" ")
    };
    let usual = path("warm_start_init_point=no");
    for option in [
        "mu_init=10",
        "bound_push=0.45",
        "nlp_scaling_method=user-scaling",
        "warm_start_init_point=yes",
    ] {
        assert_ne!(path(option), usual, "{option}");
    }
}

#[test]
fn a_file_without_options_gets_an_answer_without_them() {
    let folder = folder("bare");
    let file = folder.join("m.nl");
    Disc::new(-1.0).write_nl(&file).unwrap();
    let text = std::fs::read_to_string(&file).unwrap();
    std::fs::write(&file, format!("g\n{}", text.split_once('\n').unwrap().1)).unwrap();
    assert!(run(&folder, "m -AMPL", "").0);
    let answer = std::fs::read_to_string(folder.join("m.sol")).unwrap();
    let body: Vec<&str> = answer.split_once("\n\n").unwrap().1.lines().collect();
    assert!(body.len() == 3 && body[2] == "objno 0 200", "{answer}");
}
