//! Each compile-time message, on the user's own tokens and with no cascade. `TRYBUILD=overwrite` renews the files.

#[test]
fn mistakes_get_one_clear_error_each() {
    trybuild::TestCases::new().compile_fail("tests/ui/*/*.rs");
}
