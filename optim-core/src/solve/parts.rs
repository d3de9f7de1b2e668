//! A large model whose parts share no variable, solved part by part.
//!
//! A small part then gets the methods that a small model would, and no part is held back by the
//! step lengths of another.

use super::Prepared;
use super::attempts::Solver;
use super::local::LocalResult;
use super::record::Candidate;
use crate::class::{Class, Mark};
use crate::linalg::vector::scatter;
use crate::methods::{Automatic, plans};
use crate::problem::{Form, Leniency, Members, Shape};
use crate::run::{Counter, ProblemInfo, Settings, Start, Termination};
use crate::{Error, Stats};

impl Solver<'_> {
    /// The parts' answers, side by side.
    pub fn solve_parts(&mut self, parts: &[Members]) -> Result<LocalResult, Error> {
        let mut x = self.start.x.clone();
        let mut multipliers = vec![0.0; self.counter.layout.row_count()];
        let mut termination = Termination::Converged;
        let class = self.problem.class;
        // A part's iterates are no points of the model, so they are not shown.
        let settings = Settings {
            log: false,
            observer: None,
            ..self.counter.settings.clone()
        };
        for members in parts {
            let source = self.problem.source.part(members, &self.start.x)?.0;
            let start = Start::new(source.start().to_vec(), None);
            let mut part = Solver {
                counter: Counter::new(
                    &settings,
                    source.layout(),
                    self.counter.began,
                    &start.x,
                    None,
                ),
                problem: Prepared::new(source, class, &start.x, Leniency::Usual),
                start,
                standing: Default::default(),
                is_named: false,
            };
            // The user's limits are on the whole solve.
            part.counter.stats = self.counter.stats.clone();
            let outcome = part.solve_alone();
            self.counter.stats = Stats {
                methods: std::mem::take(&mut self.counter.stats.methods),
                ..part.counter.stats
            };
            let point = match outcome? {
                Ok(answer) => {
                    scatter(&answer.multipliers, &members.rows, &mut multipliers);
                    Some(answer.x)
                }
                Err(_) => {
                    termination = Termination::Failed;
                    part.counter.best.map(|best| best.point)
                }
            };
            scatter(&point.unwrap_or_default(), &members.variables, &mut x);
        }
        Ok(LocalResult {
            termination,
            end: Some(Start::new(x, Some(multipliers))),
            complaint: None,
        })
    }

    fn solve_alone(&mut self) -> Result<Result<Candidate, Error>, Error> {
        let shape = self.problem.source.problem(Form::AsWritten)?.shape();
        self.problem.class = narrowed(
            self.problem.class,
            &shape,
            self.counter.layout.has_objective,
        );
        let plan = plans::automatic(&mut ProblemInfo {
            source: &mut *self.problem.source,
            class: self.problem.class,
            is_warm: false,
            has_budget: false,
        })?;
        self.follow(&plan.0, &Automatic::default())?;
        self.conclude()
    }
}

/// The whole's class, less what a part lacks.
fn narrowed(whole: Class, shape: &Shape, has_objective: bool) -> Class {
    let mark = |own: Mark, is_present: bool| if is_present { own } else { Mark::Absent };
    let has_rows = |are_equalities: bool| {
        (0..shape.rows()).any(|row| shape.is_equality(row) == are_equalities)
    };
    Class {
        objective: mark(whole.objective, has_objective),
        structure: if has_objective {
            whole.structure
        } else {
            Mark::Unstructured
        },
        equalities: mark(Mark::Nonlinear, has_rows(true)),
        inequalities: mark(Mark::Nonlinear, has_rows(false)),
        ..whole
    }
}
