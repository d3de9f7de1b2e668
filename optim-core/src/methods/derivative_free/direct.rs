use super::adapter::failure;
use super::cube::{Cube, OnCube, answer};
use super::pauses::LastGain;
use crate::limits::require_at_most;
use crate::run::{Method, Profile, Values, describe};
use crate::scope::BoundsOnly;
use crate::{Answer, Error, Run};
use basin::Solver;

/// One sweep takes time and memory quadratic in the size.
const MOST_VARIABLES: usize = 1_000;
/// Without a budget, it ends after this many values per variable without a gain, or at the second number in all.
const PATIENCE: usize = 500;
const MOST_VALUES: usize = 20_000;

/// Jones, Perttunen and Stuckman's DIRECT (1993), from the basin crate: divides the box into thirds, wherever some
/// Lipschitz constant would put the lowest bound.
///
/// It needs finite bounds, ignores the start, and suits up to about five variables. It goes on until
/// `max_evaluations` is spent; without that, it ends after 500n values that gain nothing.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Direct {}

impl Method for Direct {
    describe!(Direct, BoundsOnly, Unknown, Profile::VALUES_ONLY);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let run = &mut run.values_only();
        let outcome = divide(run);
        answer(run, outcome)
    }
}

fn divide(run: &mut Values<'_, '_>) -> Result<(), Error> {
    let cube = Cube::of_box(run, "Direct")?;
    let n = cube.dimension();
    require_at_most(n, MOST_VARIABLES)?;
    let mut solver = basin::Direct::new();
    let mut state = basin::PointState::new(vec![0.5; n]);
    let mut last_gain = LastGain::new(run);
    for sweep in 0.. {
        let before = run.calls;
        let cost = &mut |shares: &[f64]| run.value(&cube.point(shares.iter().copied()));
        let problem = &mut OnCube::problem(n, cost);
        match sweep {
            0 => solver.init(problem, &mut state).map(drop),
            _ => solver.next_iter(problem, &mut state).map(drop),
        }
        .map_err(failure)?;
        run.iterate_at_best()?;
        let has_had_enough = match run.calls_left() {
            Some(_) => last_gain.is_hopeless(run),
            None => last_gain.age(run) > PATIENCE * n || run.calls > MOST_VALUES * n,
        };
        if run.calls == before || has_had_enough {
            break;
        }
    }
    Ok(())
}
