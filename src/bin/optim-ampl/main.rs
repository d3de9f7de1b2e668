//! A solver program for AMPL, Pyomo and JuMP, and for people with a `.nl` file.

mod answer;
mod contest;
mod options;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use optim::BoxError;
use optim::ampl::NlModel;
use options::Options;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn command() -> Command {
    let flag = |name: &'static str, help: &'static str| {
        Arg::new(name)
            .long(name)
            .action(ArgAction::SetTrue)
            .help(help)
    };
    Command::new("optim-ampl")
        .about("Solves the nonlinear program in an AMPL .nl file")
        .version(VERSION)
        .disable_version_flag(true)
        .arg(
            Arg::new("stub")
                .required(true)
                .value_parser(value_parser!(PathBuf))
                .help("The file, with or without its .nl; with --compare, also a folder"),
        )
        .arg(
            Arg::new("key=value")
                .num_args(0..)
                .help("Options, as listed below"),
        )
        .arg(
            flag("ampl", "Write stub.sol for a client; also spelt -AMPL").conflicts_with("compare"),
        )
        .arg(flag("sol", "Write stub.sol as well as the report").short('s'))
        .arg(flag(
            "all",
            "Report every variable and constraint of a large problem",
        ))
        .arg(flag("compare", "Compare every method that applies"))
        .arg(
            Arg::new("version")
                .short('v')
                .long("version")
                .action(ArgAction::Version)
                .help("Print the version"),
        )
        .after_help(options::HELP)
}

/// A closed pipe is no reason to fail.
fn say(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

fn main() -> ExitCode {
    // The convention's own flags are long ones with a single dash.
    let respelt = |word: OsString| match word.to_str() {
        Some("-AMPL") => "--ampl".into(),
        Some("-=" | "-?") => "--help".into(),
        _ => word,
    };
    run(&command().get_matches_from(std::env::args_os().map(respelt))).unwrap_or_else(|error| {
        let _ = writeln!(std::io::stderr(), "optim-ampl: {error}");
        ExitCode::FAILURE
    })
}

fn run(arguments: &ArgMatches) -> Result<ExitCode, BoxError> {
    let stub: &PathBuf = arguments.get_one("stub").ok_or("no file was given")?;
    let options = Options::read(
        arguments
            .get_many::<String>("key=value")
            .into_iter()
            .flatten(),
    )?;
    if arguments.get_flag("compare") {
        return contest::run(stub, options).map(|()| ExitCode::SUCCESS);
    }
    let model = NlModel::open(stub)?;
    let outcome = options.solve(&model);
    let is_for_client = arguments.get_flag("ampl");
    if is_for_client || options.wants_file || arguments.get_flag("sol") {
        write_file(&beside(stub, "sol"), &answer::sol_file(&model, &outcome))?;
    }
    match outcome {
        // A client reads how it went from the file.
        _ if is_for_client => say(answer::message(&outcome)),
        Ok(solution) if arguments.get_flag("all") => say(format_args!("{solution:#}")),
        Ok(solution) => say(solution),
        Err(error) => return Err(error.into()),
    }
    Ok(ExitCode::SUCCESS)
}

fn is_nl(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("nl"))
}

/// A stub may have dots of its own.
fn beside(stub: &Path, ending: &str) -> PathBuf {
    let mut name = if is_nl(stub) {
        stub.with_extension("")
    } else {
        stub.into()
    }
    .into_os_string();
    name.push(format!(".{ending}"));
    name.into()
}

fn write_file(path: &Path, text: &str) -> Result<(), BoxError> {
    Ok(std::fs::write(path, text)
        .map_err(|cause| format!("cannot write {}: {cause}", path.display()))?)
}
