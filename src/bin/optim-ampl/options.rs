//! The `key=value` options.

use super::answer::Outcome;
use super::ipopt::{Ipopt, choice, positive};
use super::journal::Journal;
use super::sources;
use optim::ampl::NlModel;
use optim::prelude::*;
use optim::{BoxError, Derivatives};
use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::Mutex;
use std::time::Duration;

pub(crate) const HELP: &str = "\
Keys, which may also stand in the environment variable optim_options:
  method           A method's name, such as Sqp; by default one is chosen
  gap              Runs Global, to this relative gap (also mipgap)
  derivatives      Compiled, or NumDual to evaluate in num-dual's numbers
  tolerance        The relative error at which a method stops (also tol)
  feasibility      The share of its terms by which a constraint may miss
  max_iterations   (also max_iter, maxit)
  max_evaluations  Of the objective
  max_time         In seconds (also timelimit, max_wall_time, max_cpu_time)
  log              1 to tell the story of the run on standard error (also outlev)
  wantsol          1 to write stub.sol without -AMPL

Ipopt's options are taken too, also from ipopt_options and ipopt.opt; -= lists them.";

/// The library's default, which Ipopt's looser `constr_viol_tol` does not override.
const FEASIBILITY: f64 = 1e-6;

type Solver = fn(&NlModel, Settings<'_>) -> Outcome;

macro_rules! solvers {
    ($($method:ident)*) => {
        &[$((stringify!($method), |model, settings| model.with(settings).solve_with($method::default()))),*]
    };
}

const SOLVERS: &[(&str, Solver)] = solvers! {
    AcceleratedLinearization Automatic Barrier Bobyqa CmaEs Cobyla ConditionalGradient ConjugateDirections
    ConjugateGradient ConstrainedNewton CuttingPlane DifferenceDualDirections DifferentialEvolution Direct DualDirections
    FeasibleDirections Global GradientDescent InteriorPoint LagrangeNewton Lbfgs LevenbergMarquardt
    Linearization Minimax NelderMead Newton Penalty Powell ProjectedConjugateGradient Projection
    Secant Sqp SystemLinearization TrustRegion
};

pub(crate) struct Options {
    pub settings: Settings<'static>,
    pub method: Option<Solver>,
    pub gap: Option<f64>,
    pub wants_file: bool,
    pub ipopt: Ipopt,
}

/// Ipopt takes Fortran's `1d-8` too.
pub(crate) fn number<T: FromStr>(key: &str, value: &str) -> Result<T, String> {
    let parsed = value.replace(['d', 'D'], "e").parse();
    parsed.map_err(|_| format!("`{key}` cannot be `{value}`"))
}

fn solver(name: &str) -> Result<Solver, String> {
    let found = SOLVERS
        .iter()
        .find(|(own, _)| own.eq_ignore_ascii_case(name));
    found.map(|entry| entry.1).ok_or_else(|| {
        let names: Vec<&str> = SOLVERS.iter().map(|entry| entry.0).collect();
        format!(
            "there is no method `{name}`; there are {}",
            names.join(", ")
        )
    })
}

impl Options {
    /// `is_ipopt` says that the program was called by that name.
    pub fn read<'a>(
        arguments: impl Iterator<Item = &'a String>,
        is_ipopt: bool,
    ) -> Result<Self, BoxError> {
        let mut options = Self {
            settings: Settings::new(),
            method: None,
            gap: None,
            wants_file: false,
            ipopt: Ipopt::default(),
        };
        options.ipopt.is_expected = is_ipopt || std::env::var_os(sources::IPOPT_VARIABLE).is_some();
        for (key, value) in sources::pairs(arguments)? {
            options = options.with(&key, &value)?;
        }
        let Ipopt {
            bound_push,
            warm_push,
            mu,
            ..
        } = options.ipopt;
        options.settings = options.settings.__barrier_start(bound_push, warm_push, mu);
        Ok(options)
    }

    fn with(mut self, key: &str, value: &str) -> Result<Self, String> {
        let settings = self.settings;
        self.settings = match key {
            "tolerance" | "tol" => settings.tolerance(number(key, value)?),
            "derivatives" => {
                let ways = [
                    ("Compiled", Derivatives::Compiled),
                    ("NumDual", Derivatives::NumDual),
                ];
                settings.derivatives(choice(key, value, &ways)?)
            }
            "feasibility" => settings.feasibility(number(key, value)?),
            "constr_viol_tol" => settings.feasibility(positive(key, value)?.min(FEASIBILITY)),
            "max_iterations" | "max_iter" | "maxit" => settings.max_iterations(number(key, value)?),
            "max_evaluations" => settings.max_evaluations(number(key, value)?),
            "max_time" | "timelimit" | "max_wall_time" | "max_cpu_time" => {
                let seconds: f64 = number(key, value)?;
                if seconds.is_nan() || seconds < 0.0 {
                    return Err(format!("`{key}` cannot be `{value}`"));
                }
                settings.max_time(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
            }
            "log" => settings.log(number::<u8>(key, value)? > 0),
            // To Ipopt it is the print level.
            "outlev" if !self.ipopt.is_expected && matches!(value, "0" | "1") => {
                settings.log(value == "1")
            }
            "method" => {
                self.method = Some(solver(value)?);
                settings
            }
            "gap" | "mipgap" => {
                self.gap = Some(number(key, value)?);
                settings
            }
            "wantsol" => {
                self.wants_file = number::<u8>(key, value)? % 2 == 1;
                settings
            }
            _ => {
                self.ipopt.set(key, value)?;
                settings
            }
        };
        Ok(self)
    }

    pub fn solve(&self, model: &NlModel, journal: &Mutex<Journal>) -> Outcome {
        let mut settings: Settings<'_> = self.settings.clone();
        if journal.lock().is_ok_and(|journal| journal.has_table()) {
            settings = settings.observer(|iterate| {
                if let Ok(mut journal) = journal.lock() {
                    journal.iterate(iterate);
                }
                ControlFlow::Continue(())
            });
        }
        match (self.gap, self.method) {
            (Some(gap), _) => model.with(settings).solve_with(Global::default().gap(gap)),
            (None, Some(solver)) => solver(model, settings),
            (None, None) => model.with(settings).solve(),
        }
    }
}
