use super::adapter::{Axes, DEFAULT_RADIUS, failure, in_rounds};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::Any;
use crate::{Answer, Error, Run, deadline};
use basin::{
    ConstraintDescription, ConstraintSet, ConstraintSolveError, NoBounds, NoLinearConstraints,
    NoNonlinearBlock, NonlinearBlock, NonlinearBlocks,
};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Instant;

/// Up to this many variables and inequalities, a step is over in a moment.
const QUICK: usize = 100;

/// Powell's COBYLA (1994), from the basin crate: a trust region on linear models of the objective
/// and constraints.
///
/// The one method without derivatives that takes any constraint. Points outside the bounds are
/// evaluated on them. It starts again from its answer until that gains nothing.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Cobyla {
    radius: f64,
}

impl Default for Cobyla {
    fn default() -> Self {
        Self {
            radius: DEFAULT_RADIUS,
        }
    }
}

impl Cobyla {
    /// Sets the size of the first steps, as a share of each variable's size; the default is 0.2.
    #[must_use]
    pub fn radius(self, radius: f64) -> Self {
        Self { radius }
    }
}

impl Method for Cobyla {
    describe!(
        Cobyla,
        Any,
        Unknown,
        Profile::VALUES_ONLY
            .scaled(Sizing::Strict)
            .iterations(100_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        in_rounds(
            &mut run.values_only(),
            self.radius,
            Axes::Sized,
            |problem, radius| {
                let origin = problem.origin();
                let round = Round {
                    count: problem.inequalities(&origin)?.len(),
                    radii: [radius, problem.final_radius(radius)],
                    origin,
                };
                let answer = |question: Question| match question {
                    Question::Cost(x) => Ok(vec![basin::CostFunction::cost(&problem, &x)?]),
                    Question::Inequalities(x) => problem.inequalities(&x),
                    Question::MayGoOn(x) => problem.iterate(&x).map(|()| Vec::new()),
                };
                match deadline::instant().filter(|_| round.origin.len().max(round.count) > QUICK) {
                    Some(deadline) => round.run_until(deadline, &answer),
                    None => round.run(&answer),
                }
            },
        )
    }
}

/// What the crate asks about a point.
enum Question {
    Cost(Vec<f64>),
    Inequalities(Vec<f64>),
    MayGoOn(Vec<f64>),
}

type Oracle<'a> = dyn Fn(Question) -> Result<Vec<f64>, Error> + 'a;

struct Round {
    origin: Vec<f64>,
    /// The first and the last.
    radii: [f64; 2],
    /// Of the inequalities.
    count: usize,
}

impl Round {
    fn run(self, ask: &Oracle<'_>) -> Result<Vec<f64>, Error> {
        let solver = basin::Cobyla::new()
            .with_initial_radius(self.radii[0])
            .with_final_radius(self.radii[1]);
        let problem = Asker {
            ask,
            count: self.count,
        };
        let executor =
            basin::Executor::new(&problem, solver, basin::SelectedState::new(self.origin));
        let mut stepper = executor
            .max_iter(u64::MAX)
            .into_stepper()
            .map_err(failure)?;
        while let basin::StepOutcome::Continue = stepper.step().map_err(failure)? {
            ask(Question::MayGoOn(
                basin::State::param(stepper.state()).clone(),
            ))?;
        }
        Ok(basin::State::param(stepper.state()).clone())
    }

    /// The crate's steps cannot be broken off, so they run on another thread, while this one
    /// evaluates. If time runs out, that thread is left to end with its present step.
    fn run_until(self, deadline: Instant, answer: &Oracle<'_>) -> Result<Vec<f64>, Error> {
        let (to_caller, questions) = mpsc::channel();
        let (to_worker, answers) = mpsc::channel();
        let cut_off = || Error::stalled("Cobyla was broken off");
        let work = move || {
            self.run(&|question| {
                to_caller
                    .send(question)
                    .ok()
                    .and_then(|()| answers.recv().ok())
                    .ok_or_else(cut_off)
            })
        };
        let worker = std::thread::Builder::new()
            .spawn(work)
            .map_err(|cause| Error::stalled(format!("Cobyla could not start a thread: {cause}")))?;
        loop {
            match questions.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(question) => to_worker.send(answer(question)?).map_err(|_| cut_off())?,
                Err(RecvTimeoutError::Timeout) => return Err(cut_off()),
                Err(RecvTimeoutError::Disconnected) => {
                    return worker.join().unwrap_or_else(|_| Err(cut_off()));
                }
            }
        }
    }
}

/// The crate's view of the problem, with its bounds and rows as inequalities.
struct Asker<'a> {
    ask: &'a Oracle<'a>,
    count: usize,
}

impl basin::CostFunction for &Asker<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok((self.ask)(Question::Cost(x.clone()))?[0])
    }
}

impl basin::Constraints for Asker<'_> {
    type Set = ConstraintSet<
        NoBounds,
        NoLinearConstraints,
        NonlinearBlocks<NoNonlinearBlock, NonlinearBlock>,
    >;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_nonlinear_inequalities(self.count)
    }
}

impl basin::NonlinearInequalityValues for Asker<'_> {
    type Param = Vec<f64>;
    type Values = Vec<f64>;
    type Error = Error;

    fn nonlinear_inequalities(
        &self,
        x: &Vec<f64>,
    ) -> Result<Vec<f64>, ConstraintSolveError<Error>> {
        (self.ask)(Question::Inequalities(x.clone())).map_err(ConstraintSolveError::Evaluation)
    }
}
