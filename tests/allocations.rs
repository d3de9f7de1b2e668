//! Small models allocate while they set up, and not as they iterate. Its own program, since it counts every allocation.

use optim::prelude::*;
use std::ops::ControlFlow;

#[global_allocator]
static ALLOCATOR: &stats_alloc::StatsAlloc<std::alloc::System> = &stats_alloc::INSTRUMENTED_SYSTEM;

/// This stops short of the solution, near which the stopping test sizes its buffers once.
const LAST: usize = 18;

/// The allocations from the first iterate to the last.
fn allocations<M: Model, S: optim::Method<Scope: optim::scope::Admits<M>>>(
    model: &M,
    method: S,
) -> usize {
    let mut counts = [0; LAST + 1];
    let counting = Settings::new().observer(|iterate| {
        counts[iterate.iteration] = ALLOCATOR.stats().allocations;
        if iterate.iteration == LAST {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(
        model.with(counting).solve_with(method).unwrap_err().kind(),
        ErrorKind::Interrupted
    );
    counts[LAST] - counts[1]
}

#[test]
fn iterations_do_not_allocate() {
    let valley =
        model! { var x >= -2, start -1.2; var y, start 1; minimize 1e4 * (y - x^2)^2 + (1 - x)^2; };
    let ring = model! { var x, start -1.2; var y, start 1; minimize 1e4 * (y - x^2)^2 + (1 - x)^2; subject to x^2 + y^2 <= 4; };
    assert_eq!(allocations(&ring, InteriorPoint::default()), 0);
    assert_eq!(allocations(&valley, TrustRegion::default()), 0);
    assert_eq!(allocations(&valley, LevenbergMarquardt::default()), 0);
}
