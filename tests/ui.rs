//! Each compile-time message, on the user's own tokens and with no cascade. `TRYBUILD=overwrite`
//! renews the files.

#[test]
fn mistakes_get_one_clear_error_each() {
    let cases = trybuild::TestCases::new();
    // The last two are worded partly by the compiler, so their text is that of one release.
    let folders = [
        "families",
        "names",
        "statements",
        "syntax",
        "vectors",
        "methods",
        "types",
    ];
    for folder in &folders[..if rustversion::cfg!(stable(1.95)) {
        7
    } else {
        5
    }] {
        cases.compile_fail(format!("tests/ui/{folder}/*.rs"));
    }
}
