//! The compiler on mangled models: it never panics, and emits either errors or well-formed Rust.

use proc_macro2::{Group, TokenStream, TokenTree};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const MODELS: [&str; 5] = [
    "param q: DMatrix<f64>; param t: [f64; 2]; var x[0..3, 0..2]; let [a, _] = f(x[0, ..], &t); let g(r, i) = sum(r^i for k in 0..2) * t[i];
     let y[k in 0..3, ..] = if k == 0 { [a, 0] } else { q * y[k - 1, ..] / 2 }; minimize dot(y[2, ..], t) + norm(x[1.., 0]) + g(a, 1) + h(x[i, 0] for i in 0..3, 2);
     subject to on[if t[0] > 1.0]: t <= f(a)[..] <= 3; c: q.at(a)[1 ^ 0] == f(a);",
    "param s: Vec<(u8, u8)>; var x[&(i, j) in &s, 0..2 if i != j] >= 0; var l[i in 0..2, j in 0..=i]; let w[p in &s, ..] = [l[1, 0], 1];
     minimize sum(x[..]) + max(w[s[0], ..]); subject to n[&(i, j) in &s]: sum(x[i, j, ..]) >= l[i, j];",
    "#[doc = \"a\"] pub struct M<'a, T>; param rows: &'a [(f64, T)]; param n: usize = 2 * 3; let h = 1 / n;
     var x[i in 0..=n, 1..3] in -1..=LO[i], start i * h; var y >= 0;
     maximize sum((x[i, 1] - r.0)^2 for (i, r) in rows.iter().enumerate() if i % 2 == 0) - max(y, 2e0)^-1;
     subject to a[i in 1..n]: x[i - 1, 2] <= f(y, &rows) * PI; 0 <= if y > 1 && !OK { y } else if n == 2 { 0 } else { -y } <= 3;",
    "var a; var b <= { match K { Some(k) if k > 0 => k, _ => 1 } }; let c[k in 0..4] = prod(j + k for j in [1, 2]);
     minimize atan2(a, b) + abs(a) * c[2] + m::g::<f64>(a) + vec![1.0; 3].iter().map(|v| v * c[0]).sum::<f64>() as f32;",
    "struct S; param t: Vec<Vec<f64>>; var u[0..t.len()]; subject to sum(t[i][0] * u[i] for i in 0..t.len() - 1) == 1; u[0] >= u[1];",
];

const SPARE: &str = "; , : :: . .. ..= <= >= == = < > - * / ^ % & && || ! # ? () [] {} _ 0 1.5 2x 1e999 \"s\" 'c' x i n if else for in as var let \
                     param minimize subject to start struct sum max log self Self crate r#fn 99999999999999999999999";

/// Deletes, repeats, swaps or replaces the token that `place` counts down to, at any depth.
fn mutate(tokens: TokenStream, place: &mut isize, (kind, spare): (u8, &TokenTree)) -> TokenStream {
    let mut result: Vec<TokenTree> = Vec::new();
    for token in tokens {
        *place -= 1;
        match (token, if *place == -1 { kind } else { u8::MAX }) {
            (_, 0) => {}
            (token, 1) => result.extend([token.clone(), token]),
            (token, 2) => result.insert(result.len().saturating_sub(1), token),
            (_, 3) => result.push(spare.clone()),
            (token, 4) => result.extend([spare.clone(), token]),
            (TokenTree::Group(group), _) => result.push(
                Group::new(
                    group.delimiter(),
                    mutate(group.stream(), place, (kind, spare)),
                )
                .into(),
            ),
            (token, _) => result.push(token),
        }
    }
    result.into_iter().collect()
}

fn compile(text: TokenStream) -> String {
    let output = crate::compile(&quote::quote!(optim), &text.into_iter().collect::<Vec<_>>());
    let printed = output.to_string();
    assert!(
        printed.contains("compile_error")
            || syn::parse2::<syn::Block>(quote::quote!({ #output })).is_ok(),
        "{printed}"
    );
    printed
}

#[test]
fn the_unmangled_models_compile() {
    for model in MODELS {
        let printed = compile(model.parse().unwrap());
        assert!(!printed.contains("compile_error"), "{printed}");
    }
}

#[test]
fn nesting_past_the_limit_is_an_error() {
    let shapes = [
        ("(", ")"),
        ("sin(", ")"),
        ("-", ""),
        ("x^", ""),
        ("if x > 0 { 1 } else ", ""),
        ("T[", "]"),
        ("&", ""),
    ];
    for (open, close) in shapes {
        let printed = compile(
            format!(
                "var x; minimize {}{{ 1 }}{};",
                open.repeat(500),
                close.repeat(500)
            )
            .parse()
            .unwrap(),
        );
        assert!(
            printed.contains("levels deep") || printed.contains("at most 128 operators"),
            "{open}: {printed}"
        );
    }
    assert!(
        !compile(
            format!("var x; minimize {}x{};", "sin(".repeat(60), ")".repeat(60))
                .parse()
                .unwrap()
        )
        .contains("compile_error")
    );
}

proptest! {
    #![proptest_config(Config { cases: 6_000, rng_seed: RngSeed::Fixed(1975), failure_persistence: None, ..Config::default() })]

    #[test]
    fn mangled_models_never_panic(model in 0..MODELS.len(), edits in prop::collection::vec((0..240_isize, 0..5_u8, any::<prop::sample::Index>()), 1..4)) {
        let spares: Vec<TokenTree> = SPARE.parse::<TokenStream>().unwrap().into_iter().collect();
        let text = MODELS[model].parse().unwrap();
        compile(edits.into_iter().fold(text, |text, (mut place, kind, spare)| mutate(text, &mut place, (kind, spare.get(&spares)))));
    }
}
