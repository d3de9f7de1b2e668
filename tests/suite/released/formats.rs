//! The saved formats. `stored.rs` opens the samples; this keeps them, and the comparison's fields, from changing.

use optim::prelude::*;
use serde_json::Value;

/// FNV-1a, which unlike the standard library's hash is the same in every release of Rust.
fn fingerprint(bytes: &[u8]) -> u64 {
    let mix = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

#[test]
fn the_stored_samples_are_as_released() {
    assert_eq!(
        fingerprint(include_bytes!("../../stored/solution-1.json")),
        0xc97b_6108_2cd5_4bde
    );
    assert_eq!(
        fingerprint(include_bytes!("../../stored/settings-1.json")),
        0x831_5080_4017_63c9
    );
}

#[test]
fn comparison_format_1_keeps_its_fields() {
    let model = model! { var x >= 0, start 3; minimize cosh(x - 1); };
    let comparison = optim::compare(&model)
        .method(TrustRegion::default())
        .method(Newton::default());
    let json: Value = serde_json::from_str(&comparison.run().unwrap().to_json()).unwrap();
    assert_eq!(json["format"], 1);
    let fields = [
        ("problems", "name variables maximize optimum"),
        ("left_out", "problem method reason"),
        (
            "runs",
            "problem method outcome objective violation iterations values gradients",
        ),
        (
            "runs",
            "hessians cost seconds observed_order proven_rate note history",
        ),
    ];
    for (list, names) in fields {
        for name in names.split(' ') {
            assert!(json[list][0].get(name).is_some(), "{list} lost `{name}`");
        }
    }
}

#[test]
fn the_later_samples_are_as_released() {
    assert_eq!(
        fingerprint(include_bytes!("../../stored/solution-2.json")),
        0x1a79_0fad_4235_450f
    );
    assert_eq!(
        fingerprint(include_bytes!("../../stored/solution-3.json")),
        0xdc76_361a_b0ce_4dd7
    );
    assert_eq!(
        fingerprint(include_bytes!("../../stored/solution-4.json")),
        0x4b40_03bb_1c60_fe7a
    );
    assert_eq!(
        fingerprint(include_bytes!("../../stored/settings-2.json")),
        0x0a42_d59b_ddf7_e38a
    );
    assert_eq!(
        fingerprint(include_bytes!("../../stored/settings-3.json")),
        0x6c71_d33d_1543_0793
    );
}
