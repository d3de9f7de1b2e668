use crate::linalg::Pattern;
use crate::problem::Point;
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{BoundsOnly, NeedsHessians};
use crate::search::{LocalModel, Quadratic, trust_region};
use crate::{Answer, Error, Run};
use std::sync::Arc;

/// Newton's method for non-convex problems, with bounds.
///
/// Each step minimises the exact quadratic model inside a ball (Moré and Sorensen), so it follows
/// negative curvature. The Hessian stays sparse.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TrustRegion {}

impl Method for TrustRegion {
    describe!(
        TrustRegion,
        BoundsOnly<NeedsHessians>,
        Quadratic,
        Profile::SECOND_ORDER.scaled(Sizing::Plausible)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let kkt = run.take_kkt()?;
        let model = Quadratic::new(kkt.hessian_pattern(), Arc::new(Pattern::default()), false);
        let (answer, kkt) = trust_region(run, &mut Exact(run.first.clone()), model, kkt)?;
        run.kkt = Some(kkt);
        Ok(answer)
    }
}

/// Holds the latest point whose gradient is known.
struct Exact(Point);

impl LocalModel for Exact {
    fn value(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<f64, Error> {
        run.value(x)
    }

    fn expand(
        &mut self,
        run: &mut Run<'_>,
        x: &[f64],
        model: &mut Quadratic,
    ) -> Result<bool, Error> {
        if self.0.x != x {
            self.0.x.copy_from_slice(x);
            if !run.differentiate(&mut self.0)? {
                self.0.x.fill(f64::NAN);
                return Ok(false);
            }
        }
        model.gradient.copy_from_slice(&self.0.gradient);
        run.sparse_hessian(x, &[], &mut model.hessian)?;
        for (i, scale) in model.scale.iter_mut().enumerate() {
            *scale = run.scaling.size(i, x).recip();
        }
        Ok(true)
    }

    fn first_radius(&self, _: f64, model: &Quadratic) -> f64 {
        (model.scale.len() as f64).sqrt()
    }
}
