//! A solver program for AMPL, Pyomo and JuMP, and for people with a `.nl` file.

mod answer;
mod contest;
mod ipopt;
mod ipopt_names;
mod journal;
mod options;
mod sources;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use journal::{Journal, WARNINGS};
use optim::BoxError;
use optim::ampl::NlModel;
use options::Options;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;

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

/// Whether the program was called through a link named `ipopt`.
fn is_ipopt() -> bool {
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    program
        .file_stem()
        .is_some_and(|name| name.eq_ignore_ascii_case("ipopt"))
}

/// The answer to a client that asks for the version or the keys.
fn self_description(flag: &str) -> Option<String> {
    // Pyomo asks Ipopt alone with the long flag, and insists on the first two words.
    if flag == "--version" || (flag == "-v" && is_ipopt()) {
        return Some(format!(
            "Ipopt {} options and log, emulated by optim-ampl {VERSION}",
            ipopt::VERSION
        ));
    }
    let own = options::HELP
        .lines()
        .filter_map(|line| line.strip_prefix("  "));
    let of_ipopt = ipopt_names::all().map(|name| format!("{name:16} An option of Ipopt"));
    (flag == "-=").then(|| {
        own.map(String::from)
            .chain(of_ipopt)
            .collect::<Vec<_>>()
            .join("\n")
    })
}

fn main() -> ExitCode {
    let first = std::env::args_os().nth(1).unwrap_or_default();
    if let Some(text) = first.to_str().and_then(self_description) {
        say(text);
        return ExitCode::SUCCESS;
    }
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
        is_ipopt(),
    )?;
    if arguments.get_flag("compare") {
        return contest::run(stub, options).map(|()| ExitCode::SUCCESS);
    }
    let mut model = NlModel::open(stub)?;
    options.ipopt.apply_to(&mut model);
    let is_for_client = arguments.get_flag("ampl");
    let journal = Mutex::new(Journal::open(&options.ipopt, is_for_client)?);
    let outcome = options.solve(&model, &journal);
    let mut journal = journal.into_inner().map_err(|_| "the log was lost")?;
    journal.close(&outcome);
    if is_for_client || options.wants_file || arguments.get_flag("sol") {
        write_file(&beside(stub, "sol"), &answer::sol_file(&model, &outcome))?;
    }
    match outcome {
        // A client reads how it went from the file.
        _ if is_for_client => journal.write(WARNINGS, &answer::message(&outcome)),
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
