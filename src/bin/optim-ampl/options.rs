//! The `key=value` options, from the environment and then the command line.

use super::answer::Outcome;
use optim::BoxError;
use optim::ampl::NlModel;
use optim::prelude::*;
use std::str::FromStr;
use std::time::Duration;

pub(crate) const HELP: &str = "\
Keys, which may also stand in the environment variable optim_options:
  method           A method's name, such as Sqp; by default one is chosen
  tolerance        The relative error at which a method stops (also tol)
  feasibility      The share of its terms by which a constraint may miss
  max_iterations   (also max_iter, maxit)
  max_evaluations  Of the objective
  max_time         In seconds (also timelimit, max_wall_time)
  log              1 to tell the story of the run on standard error (also outlev)
  wantsol          1 to write stub.sol without -AMPL";

/// Clients name the variable after the program.
const VARIABLES: [&str; 3] = ["optim_options", "optim_ampl_options", "optim-ampl_options"];

type Solver = fn(&NlModel, Settings<'static>) -> Outcome;

macro_rules! solvers {
    ($($method:ident)*) => {
        &[$((stringify!($method), |model, settings| model.with(settings).solve_with($method::default()))),*]
    };
}

const SOLVERS: &[(&str, Solver)] = solvers! {
    AcceleratedLinearization Automatic Barrier Bobyqa Cobyla ConditionalGradient ConjugateDirections
    ConjugateGradient ConstrainedNewton CuttingPlane DifferenceDualDirections DualDirections
    FeasibleDirections GradientDescent InteriorPoint LagrangeNewton Lbfgs LevenbergMarquardt
    Linearization Minimax NelderMead Newton Penalty Powell ProjectedConjugateGradient Projection
    Secant Sqp SystemLinearization TrustRegion
};

pub(crate) struct Options {
    pub settings: Settings<'static>,
    pub method: Option<Solver>,
    pub wants_file: bool,
}

fn number<T: FromStr>(key: &str, value: &str) -> Result<T, String> {
    value
        .parse()
        .map_err(|_| format!("`{key}` cannot be `{value}`"))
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
    /// A key and its value may be parted by `=`, by spaces, or by both.
    pub fn read<'a>(arguments: impl Iterator<Item = &'a String>) -> Result<Self, BoxError> {
        let texts: Vec<String> = VARIABLES
            .iter()
            .filter_map(|name| std::env::var(name).ok())
            .chain(arguments.cloned())
            .collect();
        let is_gap = |letter: char| letter.is_whitespace() || matches!(letter, '=' | '"' | '\'');
        let mut words = texts
            .iter()
            .flat_map(|text| text.split(is_gap))
            .filter(|word| !word.is_empty());
        let mut options = Self {
            settings: Settings::new(),
            method: None,
            wants_file: false,
        };
        while let Some(key) = words.next() {
            let value = words
                .next()
                .ok_or_else(|| format!("`{key}` has no value; write `key=value`"))?;
            options = options.with(key, value)?;
        }
        Ok(options)
    }

    fn with(mut self, key: &str, value: &str) -> Result<Self, String> {
        let settings = self.settings;
        self.settings = match key.to_ascii_lowercase().as_str() {
            "tolerance" | "tol" => settings.tolerance(number(key, value)?),
            "feasibility" => settings.feasibility(number(key, value)?),
            "max_iterations" | "max_iter" | "maxit" => settings.max_iterations(number(key, value)?),
            "max_evaluations" => settings.max_evaluations(number(key, value)?),
            "max_time" | "timelimit" | "max_wall_time" => {
                let seconds: f64 = number(key, value)?;
                if seconds.is_nan() || seconds < 0.0 {
                    return Err(format!("`{key}` cannot be `{value}`"));
                }
                settings.max_time(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
            }
            "log" | "outlev" => settings.log(number::<u8>(key, value)? > 0),
            "method" => {
                self.method = Some(solver(value)?);
                settings
            }
            "wantsol" => {
                self.wants_file = number::<u8>(key, value)? % 2 == 1;
                settings
            }
            _ => {
                return Err(format!(
                    "there is no option `{key}`; `optim-ampl --help` lists them"
                ));
            }
        };
        Ok(self)
    }

    pub fn solve(&self, model: &NlModel) -> Outcome {
        let settings = self.settings.clone();
        match self.method {
            Some(solver) => solver(model, settings),
            None => model.with(settings).solve(),
        }
    }
}
