//! A global search along each axis in turn, for a function that is a sum over its variables (Baudiš and Pošík, 2015).
//!
//! Where three values bracket a minimum that promises a gain, it takes Brent's step. Otherwise it takes STEP's:
//! it halves the interval that needs the least curvature to hold a better value.

use crate::Error;
use crate::linalg::vector::SplitMix64;
use crate::methods::derivative_free::cube::Cube;
use crate::methods::derivative_free::pauses::least_fall;
use crate::run::Values;

/// The test for a sum is made with this many splits of the variables, and holds to this share of the changes.
const SPLITS: usize = 3;
const ADDITIVE: f64 = 1e-9;
/// Every this many turns, a line takes Brent's step whatever it promises.
const BRENT_PERIOD: usize = 10;
/// Each turn reads the whole of a line, so there are at most this many.
const MOST_TURNS: usize = 5_000;
/// The golden section, for a parabola that cannot be trusted.
const GOLDEN: f64 = 0.381_966;

/// Whether moves of different variables add up, as far as a few long ones show.
pub(super) fn is_separable(
    run: &mut Values<'_, '_>,
    cube: &Cube,
    random: &mut SplitMix64,
) -> Result<bool, Error> {
    let base = run.best.clone();
    let here = cube.shares(&base.x);
    for split in 0..SPLITS.min(cube.dimension() - 1) {
        let there: Vec<f64> = here.iter().map(|_| random.uniform()).collect();
        let is_first: Vec<bool> = (0..here.len())
            .map(|k| k == split || (k > split + 1 && random.uniform() < 0.5))
            .collect();
        let mut change = |moves: [bool; 2]| {
            let share = |k: usize| {
                if moves[usize::from(is_first[k])] {
                    there[k]
                } else {
                    here[k]
                }
            };
            run.value(&cube.point((0..here.len()).map(share)))
                .map(|value| value - base.value)
        };
        let [one, other, both] = [
            change([true, false])?,
            change([false, true])?,
            change([true, true])?,
        ];
        let allowed = ADDITIVE * (one.abs() + other.abs()) + crate::search::rounding(base.value);
        let adds_up = (both - one - other).abs() <= allowed;
        if !(adds_up && allowed.is_finite()) {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) struct Lines {
    /// The best point so far, as shares of the cube, and its value.
    centre: Vec<f64>,
    value: f64,
    /// By axis, in order: shares, and how far their values lie above the centre's.
    lines: Vec<Vec<(f64, f64)>>,
    turn: usize,
}

impl Lines {
    pub fn new(run: &Values<'_, '_>, cube: &Cube) -> Self {
        let centre = cube.shares(&run.best.x);
        Self {
            lines: centre.iter().map(|&share| vec![(share, 0.0)]).collect(),
            centre,
            value: run.best.value,
            turn: 0,
        }
    }

    /// Takes one value on each line, and returns whether to go on.
    pub fn advance(&mut self, run: &mut Values<'_, '_>, cube: &Cube) -> Result<bool, Error> {
        let calls = run.calls;
        self.turn += 1;
        for (axis, line) in self.lines.iter_mut().enumerate() {
            let gain = least_fall(run, self.value);
            let promised = if self.turn.is_multiple_of(BRENT_PERIOD) {
                f64::INFINITY
            } else {
                -gain
            };
            let Some(share) = missing_end(line)
                .or_else(|| brent(line, promised))
                .or_else(|| easiest(line, gain))
            else {
                continue;
            };
            let mut shares = self.centre.clone();
            shares[axis] = share;
            let value = run.value(&cube.point(shares))?;
            let rise = value - self.value;
            line.insert(line.partition_point(|point| point.0 < share), (share, rise));
            if rise < 0.0 {
                line.iter_mut().for_each(|point| point.1 -= rise);
                (self.centre[axis], self.value) = (share, value);
            }
        }
        run.iterate_at_best()
            .map(|()| run.calls > calls && self.turn < MOST_TURNS)
    }
}

fn missing_end(line: &[(f64, f64)]) -> Option<f64> {
    [0.0, 1.0]
        .into_iter()
        .find(|&end| line.iter().all(|point| point.0 != end))
}

/// The next point in the bracket whose parabola reaches lowest, if that is below `promised`.
fn brent(line: &[(f64, f64)], promised: f64) -> Option<f64> {
    let step = |three: &[(f64, f64)]| {
        let &[(a, fa), (b, fb), (c, fc)] = three else {
            return None;
        };
        let [left, right] = [(fb - fa) / (b - a), (fc - fb) / (c - b)];
        let curvature = (right - left) / (c - a);
        let vertex = 0.5 * (a + b - left / curvature);
        let lowest = fb - curvature * (vertex - b).powi(2);
        let longer = if c - b > b - a { c - b } else { a - b };
        // A bracket that shrinks on one side only converges slowly.
        let is_trusted = (vertex - b).abs() < 0.5 * (c - b).min(b - a);
        let next = if is_trusted && vertex != b {
            vertex
        } else {
            b + GOLDEN * longer
        };
        (left < 0.0 && right > 0.0 && lowest < promised && a < next && next < c && next != b)
            .then_some((next, lowest))
    };
    line.windows(3)
        .filter_map(step)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|best| best.0)
}

/// The middle of the interval through whose ends the flattest parabola reaches `gain` below the best value.
fn easiest(line: &[(f64, f64)], gain: f64) -> Option<f64> {
    let difficulty = |pair: &[(f64, f64)]| {
        ((pair[0].1 + gain).sqrt() + (pair[1].1 + gain).sqrt()) / (pair[1].0 - pair[0].0)
    };
    let has_middle = |pair: &&[(f64, f64)]| pair[1].0 - pair[0].0 > 4.0 * f64::EPSILON;
    let pair = line
        .windows(2)
        .filter(has_middle)
        .min_by(|a, b| difficulty(a).total_cmp(&difficulty(b)))?;
    Some(pair[0].0.midpoint(pair[1].0))
}
