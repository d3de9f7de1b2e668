//! The `.sol` file (D. M. Gay, "Hooking Your Solver to AMPL").

use optim::ampl::NlModel;
use optim::{Error, ErrorKind, Solution, Status};

pub(crate) type Outcome = Result<Solution<NlModel>, Error>;

/// The second option has this value if a tolerance follows the options.
const HAS_TOLERANCE: &str = "3";
/// The kinds of suffix.
const FLOATS_BY_VARIABLE: u8 = 4;
const FLOAT_OF_PROBLEM: u8 = 7;

/// AMPL's `solve_result_num`.
fn code(outcome: &Outcome) -> u16 {
    match outcome
        .as_ref()
        .map(|solution| solution.status)
        .map_err(Error::kind)
    {
        Ok(Status::Optimal) => 0,
        Ok(_) => 100,
        Err(ErrorKind::Infeasible) => 200,
        Err(ErrorKind::Unbounded) => 300,
        Err(ErrorKind::Limit) => 400,
        Err(ErrorKind::Stalled) => 500,
        Err(ErrorKind::Evaluation) => 501,
        Err(ErrorKind::TooLarge) => 502,
        Err(_) => 503,
    }
}

/// One line, since a blank one ends the message.
pub(crate) fn message(outcome: &Outcome) -> String {
    let verdict = match outcome {
        Ok(solution) => {
            let doubt = solution
                .doubt()
                .map(|doubt| format!("; not confirmed: {doubt}"));
            format!(
                "{:?}; objective {:?}{}",
                solution.status,
                solution.objective,
                doubt.unwrap_or_default()
            )
        }
        Err(error) => error.to_string(),
    };
    format!(
        "optim {}: {}",
        super::VERSION,
        verdict.replace(['\n', '\r'], " ")
    )
}

/// A failed run gives its best point, if it has one, and no duals.
pub(crate) fn sol_file(model: &NlModel, outcome: &Outcome) -> String {
    let (point, duals): (&[f64], &[f64]) = match outcome {
        Ok(solution) => (solution.point(), solution.duals.constraints.as_slice()),
        Err(error) => (error.best().map_or(&[], |best| &best.point), &[]),
    };
    let (words, rows, variables) = model.__echo();
    let count = words
        .first()
        .and_then(|word| word.parse().ok())
        .unwrap_or(0);
    let (options, rest) = words
        .get(1..)
        .and_then(|words| words.split_at_checked(count))
        .unwrap_or_default();
    let tolerance = rest
        .first()
        .filter(|_| options.get(1).is_some_and(|second| second == HAS_TOLERANCE));

    let mut lines = vec![message(outcome), String::new()];
    let mut numbers = [duals.to_vec(), point.to_vec()];
    if options.is_empty() {
        // Nothing then says how many numbers follow, so all must.
        numbers[0].resize(rows, 0.0);
        numbers[1].resize(variables, 0.0);
    } else {
        lines.push("Options".into());
        // Two more than there are says that the tolerance is repeated.
        lines.push((options.len() + 2 * usize::from(tolerance.is_some())).to_string());
        lines.extend_from_slice(options);
        lines.extend([rows, duals.len(), variables, point.len()].map(|count| count.to_string()));
        lines.extend(tolerance.cloned());
    }
    lines.extend(numbers.iter().flatten().map(|value| format!("{value:?}")));
    lines.push(format!("objno 0 {}", code(outcome)));
    if let Ok(solution) = outcome {
        let [lower, upper] = model.__bound_duals(solution);
        lines.extend(suffix(FLOATS_BY_VARIABLE, "ipopt_zL_out", &lower));
        lines.extend(suffix(FLOATS_BY_VARIABLE, "ipopt_zU_out", &upper));
        let bound = solution
            .bound()
            .filter(|bound| bound.is_finite())
            .map(|bound| (0, bound));
        lines.extend(suffix(FLOAT_OF_PROBLEM, "bestbound", bound.as_slice()));
    }
    lines.join("\n") + "\n"
}

/// The lines of a suffix of floats; none if it has no values.
fn suffix(kind: u8, name: &str, values: &[(usize, f64)]) -> Vec<String> {
    if values.is_empty() {
        return Vec::new();
    }
    let heading = format!("suffix {kind} {} {} 0 0", values.len(), name.len() + 1);
    let entries = values
        .iter()
        .map(|(variable, value)| format!("{variable} {value:?}"));
    [heading, name.into()].into_iter().chain(entries).collect()
}
