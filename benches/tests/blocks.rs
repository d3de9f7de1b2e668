//! The benchmarks' models are in a crate of their own, so they show that blocks cross crates.
use optim::prelude::*;
use optim_benches::Can;

#[test]
fn a_model_of_another_crate_is_a_block() {
    let pair = model! {
        block can[0..2]: Can = Can::new();
        minimize sum(can[..].objective);
        subject to can[1].height == 2 * can[1].radius;
    };
    let alone = Can::new().solve().unwrap().objective;
    assert!((pair.solve().unwrap().objective / alone - 2.0).abs() < 1e-7);
}
