//! Small models allocate while they set up, and not as they iterate. Its own program, since it counts every allocation.

use optim::prelude::*;

#[global_allocator]
static ALLOCATOR: &stats_alloc::StatsAlloc<std::alloc::System> = &stats_alloc::INSTRUMENTED_SYSTEM;

/// The allocations of a run that is cut short.
fn cost<M: Model, S: optim::Method<Scope: optim::scope::Admits<M>>>(model: &M, method: S, iterations: usize) -> usize {
    let region = stats_alloc::Region::new(ALLOCATOR);
    let error = model.with(Settings::new().max_iterations(iterations)).solve_with(method).unwrap_err();
    assert_eq!(error.stats().unwrap().iterations, iterations);
    region.change().allocations
}

#[test]
fn more_iterations_allocate_no_more() {
    let valley = model! { var x >= -2, start -1.2; var y, start 1; minimize 1e4 * (y - x^2)^2 + (1 - x)^2; };
    let ring = model! { var x, start -1.2; var y, start 1; minimize 1e4 * (y - x^2)^2 + (1 - x)^2; subject to x^2 + y^2 <= 4; };
    let costs = |iterations: usize| {
        [
            cost(&ring, InteriorPoint::default(), iterations),
            cost(&valley, TrustRegion::default(), iterations),
            cost(&valley, LevenbergMarquardt::default(), iterations),
        ]
    };
    // The first solve also compiles the models' formulas.
    costs(1);
    // Both stop short of the solution, near which the stopping test sizes its buffers once.
    assert_eq!(costs(2), costs(18));
}
