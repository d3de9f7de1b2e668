//! The run in the layout of Ipopt's log, which clients parse.

use super::answer::Outcome;
use super::ipopt::Ipopt;
use optim::{ErrorKind, Iterate, Status};
use std::fs::File;
use std::io::Write;
use std::time::Instant;

/// The print levels from which Ipopt writes warnings, its summary and its table.
pub(crate) const WARNINGS: u8 = 1;
const SUMMARY: u8 = 3;
const TABLE: u8 = 5;

pub(crate) struct Journal {
    /// Each with its print level.
    outputs: Vec<(Box<dyn Write + Send>, u8)>,
    began: Instant,
    rows: usize,
    last_point: Vec<f64>,
}

impl Journal {
    /// A client that may be another's gets the summary, and a person only what was asked for.
    pub fn open(options: &Ipopt, is_for_client: bool) -> Result<Self, String> {
        let usual = match (is_for_client, options.is_expected) {
            (true, true) => TABLE,
            (true, false) => SUMMARY,
            (false, _) => WARNINGS,
        };
        let mut outputs: Vec<(Box<dyn Write + Send>, u8)> = vec![(
            Box::new(std::io::stdout()),
            options.print_level.unwrap_or(usual),
        )];
        if let Some(path) = &options.output_file {
            let mut how = File::options();
            how.create(true)
                .write(true)
                .append(options.appends)
                .truncate(!options.appends);
            let file = how
                .open(path)
                .map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
            outputs.push((Box::new(file), options.file_print_level.unwrap_or(TABLE)));
        }
        let mut journal = Self {
            outputs,
            began: Instant::now(),
            rows: 0,
            last_point: Vec::new(),
        };
        journal.write(
            SUMMARY,
            &format!(
                "This is optim {}, running with linear solver LDLT, its own.",
                super::VERSION
            ),
        );
        if !options.ignored.is_empty() {
            let names: Vec<&str> = options.ignored.iter().map(String::as_str).collect();
            journal.write(
                WARNINGS,
                &format!("Ignored, as they mean nothing here: {}.", names.join(", ")),
            );
        }
        journal.write(
            TABLE,
            "\niter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls",
        );
        Ok(journal)
    }

    pub fn has_table(&self) -> bool {
        self.outputs.iter().any(|(_, level)| *level >= TABLE)
    }

    /// A log that cannot be written is no reason to lose the answer.
    pub fn write(&mut self, level: u8, text: &str) {
        for (output, _) in self.outputs.iter_mut().filter(|(_, own)| *own >= level) {
            let _ = writeln!(output, "{text}");
        }
    }

    /// The other columns belong to one method, and several may run.
    fn row(&mut self, [objective, violation, step]: [&str; 3]) {
        let line = format!(
            "{:4} {objective:>14} {violation:>8}        -     - {step:>8}     -        -        -    -",
            self.rows
        );
        self.write(TABLE, &line);
        self.rows += 1;
    }

    /// Clients count the rows, so the start and any iterate that was not shown get an empty one.
    fn fill_to(&mut self, rows: usize) {
        while self.rows < rows {
            self.row(["-"; 3]);
        }
    }

    pub fn iterate(&mut self, iterate: &Iterate<'_>) {
        self.fill_to(iterate.iteration);
        let changes = iterate.point.iter().zip(&self.last_point);
        let step = changes.map(|(new, old)| (new - old).abs()).reduce(f64::max);
        let step = step.map_or("-".into(), |length| format!("{length:.2e}"));
        self.row([
            &format!("{:.7e}", iterate.objective),
            &format!("{:.2e}", iterate.violation),
            &step,
        ]);
        iterate.point.clone_into(&mut self.last_point);
    }

    pub fn close(&mut self, outcome: &Outcome) {
        let (stats, objective) = match outcome {
            Ok(solution) => (Some(&solution.stats), Some(solution.objective)),
            Err(error) => (error.stats(), error.best().map(|best| best.objective)),
        };
        let iterations = stats.map_or(0, |stats| stats.iterations);
        self.fill_to(iterations + 1);
        let mut lines = vec![format!("\nNumber of Iterations....: {iterations}\n")];
        lines.extend(objective.map(|value| format!("Objective...............: {value:.16e}\n")));
        lines.push(format!(
            "Total seconds in optim = {:.3}\n",
            self.began.elapsed().as_secs_f64()
        ));
        lines.push(format!("EXIT: {}", exit(outcome)));
        self.write(SUMMARY, &lines.join("\n"));
    }
}

/// Scripts look for the words that Ipopt ends with.
fn exit(outcome: &Outcome) -> &'static str {
    let error = match outcome {
        Ok(solution) if solution.status == Status::Optimal => return "Optimal Solution Found.",
        Ok(_) => return "Solved To Acceptable Level.",
        Err(error) => error,
    };
    match error.kind() {
        ErrorKind::Infeasible => {
            "Converged to a point of local infeasibility. Problem may be infeasible."
        }
        ErrorKind::Unbounded => "Iterates diverging; problem might be unbounded.",
        ErrorKind::Limit if error.to_string().contains("time limit") => {
            "Maximum wallclock time exceeded."
        }
        ErrorKind::Limit => "Maximum Number of Iterations Exceeded.",
        ErrorKind::Evaluation => "Invalid number in NLP function or derivative detected.",
        _ => "No solution was found.",
    }
}
