use super::dual_basis::DualBasis;
use crate::error::require;
use crate::limits::require_dense;
use crate::linalg::vector::{add_multiple, difference, norm, scale, scaled, unit};
use crate::problem::Point;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{NeedsGradients, Unconstrained};
use crate::search::{Advance, Descent, StepRule};
use crate::{Answer, Error, Run};

/// A probe shorter than this share of the point would measure only rounding.
const SHORTEST_PROBE: f64 = 1e-8;
/// A probe is this share of the last step, since the book needs it shorter.
const PROBE_SHARE: f64 = 0.01;
/// A step cut to this share of its direction shows that the memory no longer describes the
/// function.
const STALE: f64 = 1e-8;
/// Once a first pair is less independent than this, the gradient steps that follow lean aside.
const CROWDED: f64 = 0.1;
/// The book's γ.
const DEFAULT_INDEPENDENCE: f64 = 1e-6;

/// The method of dual directions (II.3): superlinear convergence from gradients, with no exact line
/// search.
///
/// The last n steps r and gradient changes e define the matrix that takes each e to its r, which
/// stands for the inverse Hessian. A direction that ascends is reversed. One that fails, or is cut
/// very short, empties the memory. Gradient steps soon fall into a few directions, so those that
/// gather the first n pairs then lean along a dual vector, which keeps the pairs independent.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct DualDirections {
    step: StepRule,
    probes: Probes,
    independence: f64,
}

/// Where [`DualDirections`] takes its pairs (r, e) from.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Probes {
    /// The steps themselves, at no extra cost.
    #[default]
    Steps,
    /// One coordinate per step, in turn.
    CoordinatesInTurn,
    /// All n coordinates at each step: Newton's method on differences.
    AllCoordinates,
    /// At each step, the Aitken–Steffensen chain of n short gradient steps.
    Steffensen,
}

impl Default for DualDirections {
    fn default() -> Self {
        Self {
            step: StepRule::default(),
            probes: Probes::default(),
            independence: DEFAULT_INDEPENDENCE,
        }
    }
}

impl DualDirections {
    /// Sets the step rule; the default is halving from 1.
    #[must_use]
    pub fn step(self, step: StepRule) -> Self {
        Self { step, ..self }
    }

    /// Sets where the pairs come from.
    #[must_use]
    pub fn probes(self, probes: Probes) -> Self {
        Self { probes, ..self }
    }

    /// Sets γ, below which a pair counts as dependent on the others and a probe takes its place;
    /// the default is 1e-6.
    #[must_use]
    pub fn independence(self, independence: f64) -> Self {
        Self {
            independence,
            ..self
        }
    }

    /// Takes in the pair from `from` to `from + step`, or a safe probe if that is dependent.
    /// Returns the far end.
    fn probe(
        &self,
        run: &mut Run<'_>,
        basis: &mut DualBasis,
        from: &Point,
        step: &[f64],
    ) -> Result<Point, Error> {
        let mut end = from.clone();
        let safe = basis.safe_probe(norm(step));
        for (step, independence) in [(step, self.independence), (&safe, f64::EPSILON)] {
            run.shape.advance(&from.x, 1.0, step, &mut end.x);
            if !run.differentiate(&mut end)? {
                continue;
            }
            let r = difference(&end.x, &from.x);
            let e = difference(&end.gradient, &from.gradient);
            if basis.replace(&r, &e, independence) {
                return Ok(end);
            }
        }
        basis.replace_flat(&safe);
        Ok(from.clone())
    }

    /// Renews the basis after a step.
    fn renew(
        &self,
        run: &mut Run<'_>,
        basis: &mut DualBasis,
        descent: &Descent,
    ) -> Result<(), Error> {
        let (step, change) = descent.secant_pair();
        let point = &descent.point;
        let n = step.len();
        let length = (PROBE_SHARE * norm(&step)).max(SHORTEST_PROBE * norm(&point.x));
        let along = |axis: usize| scaled(length, &unit(n, axis));
        match self.probes {
            Probes::Steps => {
                if !basis.replace(&step, &change, self.independence) {
                    self.probe(run, basis, point, &basis.safe_probe(length))?;
                }
            }
            Probes::CoordinatesInTurn => {
                self.probe(run, basis, point, &along(basis.oldest()))?;
            }
            Probes::AllCoordinates => {
                *basis = DualBasis::new(n);
                for axis in 0..n {
                    self.probe(run, basis, point, &along(axis))?;
                }
            }
            Probes::Steffensen => {
                *basis = DualBasis::new(n);
                // The inverse of the curvature along the last step makes each link a sensible
                // gradient step.
                let lambda = 0.5 * norm(&step) / norm(&change).max(f64::MIN_POSITIVE);
                let mut link = point.clone();
                for _ in 0..n {
                    let factor = lambda.min(norm(&step) / norm(&link.gradient));
                    link = self.probe(run, basis, &link, &scaled(-factor, &link.gradient))?;
                }
            }
        }
        Ok(())
    }
}

impl Method for DualDirections {
    describe!(
        DualDirections,
        Unconstrained<NeedsGradients>,
        Superlinear,
        |method| Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .as_written_if(matches!(method.step, StepRule::Fixed(_)))
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        self.step.check()?;
        require(
            (0.0..1.0).contains(&self.independence),
            "`independence` must lie between 0 and 1",
        )?;
        let n = run.shape.variables();
        require_dense(n)?;
        let mut descent = Descent::new(run);
        let mut basis = DualBasis::new(n);
        let mut leans = false;
        while descent.goes_on(run) {
            // p = −Σ (sᵢ, g) rᵢ, reversed if it ascends.
            let mut advance = Advance::Stuck;
            if let Some(mut direction) = basis.direction(&descent.point.gradient) {
                let sign = -descent.slope(&direction).signum();
                scale(&mut direction, sign);
                advance = descent.step(run, &direction, self.step, 1.0)?;
                if advance == Advance::Stuck || descent.length < STALE {
                    basis = DualBasis::new(n);
                }
            }
            // A gradient step serves until there are n pairs.
            if advance == Advance::Stuck {
                let mut steepest = scaled(-1.0, &descent.point.gradient);
                if leans && !basis.is_complete() {
                    let aside = basis.safe_probe(norm(&steepest));
                    add_multiple(&mut steepest, -descent.slope(&aside).signum(), &aside);
                }
                let guess = descent.guess(run, &steepest);
                if descent.step(run, &steepest, self.step, guess)? == Advance::Stuck {
                    break;
                }
            }
            if !run.is_solved(&descent.point, &[]) {
                if self.probes == Probes::Steps {
                    leans |= basis.pivot(&descent.secant_pair().1) < CROWDED;
                }
                self.renew(run, &mut basis, &descent)?;
            }
        }
        Ok(descent.answer())
    }
}
