//! Classical test problems with known optima, for comparing methods.
//!
//! Each is written from its mathematical statement, with its usual start. The names credit their authors. Most of
//! those without constraints are collected in Moré, Garbow and Hillstrom, *Testing unconstrained optimization
//! software* (1981), and those marked HS in Hock and Schittkowski, *Test Examples for Nonlinear Programming Codes*
//! (1981).

use crate::compare::Suite;
use std::f64::consts::PI;

/// All thirty problems: [`unconstrained`] and [`constrained`].
pub fn classical() -> Suite<'static> {
    with_constrained(unconstrained())
}

/// Eighteen problems with no bounds or constraints, in 2 to 10 variables.
pub fn unconstrained() -> Suite<'static> {
    let rosenbrock = model! {
        var x, start -1.2;
        var y, start 1;
        minimize 100 * (y - x^2)^2 + (1 - x)^2;
    };
    let cube = model! {
        var x, start -1.2;
        var y, start 1;
        minimize 100 * (y - x^3)^2 + (1 - x)^2;
    };
    let beale = model! {
        var x, start 1;
        var y, start 1;
        minimize (1.5 - x * (1 - y))^2 + (2.25 - x * (1 - y^2))^2 + (2.625 - x * (1 - y^3))^2;
    };
    let himmelblau = model! {
        var x, start 1;
        var y, start 1;
        minimize (x^2 + y - 11)^2 + (x + y^2 - 7)^2;
    };
    let powell_scaled = model! {
        var x;
        var y, start 1;
        minimize (1e4 * x * y - 1)^2 + (exp(-x) + exp(-y) - 1.0001)^2;
    };
    let brown_scaled = model! {
        var x, start 1;
        var y, start 1;
        minimize (x - 1e6)^2 + (y - 2e-6)^2 + (x * y - 2)^2;
    };
    let jennrich_sampson = model! {
        var x, start 0.3;
        var y, start 0.4;
        minimize sum((2 + 2 * i - exp(i * x) - exp(i * y))^2 for i in 1..=10);
    };
    let helical_valley = model! {
        var x, start -1;
        var y;
        var z;
        let turn = atan(y / x) / (2 * PI) + if x < 0 { 0.5 } else { 0 };
        minimize 100 * (z - 10 * turn)^2 + 100 * (hypot(x, y) - 1)^2 + z^2;
    };
    let box_3d = model! {
        var a;
        var b, start 10;
        var c, start 20;
        minimize sum((exp(-a * i / 10) - exp(-b * i / 10) - c * (exp(-i / 10) - exp(-i)))^2 for i in 1..=10);
    };
    let zangwill = model! {
        var x, start 0.5;
        var y, start 1;
        var z, start 0.5;
        minimize (x - y + z)^2 + (y + z - x)^2 + (x + y - z)^2;
    };
    let powell_singular = model! {
        var x[i in 0..4], start [3, -1, 0, 1][i];
        minimize (x[0] + 10 * x[1])^2 + 5 * (x[2] - x[3])^2 + (x[1] - 2 * x[2])^4 + 10 * (x[0] - x[3])^4;
    };
    let wood = model! {
        var x[i in 0..4], start [-3, -1, -3, -1][i];
        minimize 100 * (x[1] - x[0]^2)^2 + (1 - x[0])^2 + 90 * (x[3] - x[2]^2)^2 + (1 - x[2])^2
            + 10 * (x[1] + x[3] - 2)^2 + (x[1] - x[3])^2 / 10;
    };
    let brown_dennis = model! {
        var x[i in 0..4], start [25, 5, -5, -1][i];
        let t[i in 1..=20] = i / 5;
        minimize sum(((x[0] + t[i] * x[1] - exp(t[i]))^2 + (x[2] + x[3] * sin(t[i]) - cos(t[i]))^2)^2 for i in 1..=20);
    };
    let watson = model! {
        var x[0..6];
        let height[i in 1..=29] = sum(x[j] * (i / 29)^j for j in 0..6);
        let slope[i in 1..=29] = sum(j * x[j] * (i / 29)^(j - 1) for j in 1..6);
        minimize sum((slope[i] - height[i]^2 - 1)^2 for i in 1..=29) + x[0]^2 + (x[1] - x[0]^2 - 1)^2;
    };
    let variably_dimensioned = model! {
        var x[j in 1..=10], start 1 - j / 10;
        let weighted = sum(j * (x[j] - 1) for j in 1..=10);
        minimize sum((x[j] - 1)^2 for j in 1..=10) + weighted^2 + weighted^4;
    };
    let broyden_tridiagonal = model! {
        var x[0..10], start -1;
        let neighbours[i in 0..10] = if i > 0 { x[i - 1] } else { 0 } + if i < 9 { 2 * x[i + 1] } else { 0 };
        minimize sum(((3 - 2 * x[i]) * x[i] - neighbours[i] + 1)^2 for i in 0..10);
    };
    let brown_almost_linear = model! {
        var x[0..5], start 0.5;
        let total = sum(x[j] for j in 0..5);
        minimize sum((x[i] + total - 6)^2 for i in 0..4) + (prod(x[j] for j in 0..5) - 1)^2;
    };
    let charalambous_bandler = model! {
        var x, start 2;
        var y, start 2;
        minimize max(x^2 + y^4, (2 - x)^2 + (2 - y)^2, 2 * exp(y - x));
    };
    Suite::new()
        .problem("Rosenbrock", rosenbrock, Some(0.0))
        .problem("Leon's cube", cube, Some(0.0))
        .problem("Beale", beale, Some(0.0))
        .problem("Himmelblau", himmelblau, Some(0.0))
        .problem("Powell, badly scaled", powell_scaled, Some(0.0))
        .problem("Brown, badly scaled", brown_scaled, Some(0.0))
        .problem(
            "Jennrich and Sampson",
            jennrich_sampson,
            Some(124.362_182_4),
        )
        .problem(
            "Fletcher and Powell's helical valley",
            helical_valley,
            Some(0.0),
        )
        .problem("Box", box_3d, Some(0.0))
        .problem("Zangwill", zangwill, Some(0.0))
        .problem("Powell, singular", powell_singular, Some(0.0))
        .problem("Wood", wood, Some(0.0))
        .problem("Brown and Dennis", brown_dennis, Some(85_822.201_63))
        .problem("Watson", watson, Some(2.287_670_05e-3))
        .problem(
            "Moré, Garbow and Hillstrom, variably dimensioned",
            variably_dimensioned,
            Some(0.0),
        )
        .problem("Broyden, tridiagonal", broyden_tridiagonal, Some(0.0))
        .problem("Brown, almost linear", brown_almost_linear, Some(0.0))
        .problem(
            "Charalambous and Bandler",
            charalambous_bandler,
            Some(1.952_224_494),
        )
}

/// Twelve problems with bounds or constraints.
pub fn constrained() -> Suite<'static> {
    with_constrained(Suite::new())
}

fn with_constrained(suite: Suite<'static>) -> Suite<'static> {
    let hs5 = model! {
        var x in -1.5..=4;
        var y in -3..=3;
        minimize sin(x + y) + (x - y)^2 - 1.5 * x + 2.5 * y + 1;
    };
    let hs6 = model! {
        var x, start -1.2;
        var y, start 1;
        minimize (1 - x)^2;
        subject to 10 * (y - x^2) == 0;
    };
    let hs7 = model! {
        var x, start 2;
        var y, start 2;
        minimize ln(1 + x^2) - y;
        subject to (1 + x^2)^2 + y^2 == 4;
    };
    let hs10 = model! {
        var x, start -10;
        var y, start 10;
        minimize x - y;
        subject to 3 * x^2 - 2 * x * y + y^2 <= 1;
    };
    let hs14 = model! {
        var x, start 2;
        var y, start 2;
        minimize (x - 2)^2 + (y - 1)^2;
        subject to
            x^2 / 4 + y^2 <= 1;
            x - 2 * y == -1;
    };
    let hs21 = model! {
        var x in 2..=50, start -1;
        var y in -50..=50, start -1;
        minimize x^2 / 100 + y^2 - 100;
        subject to 10 * x - y >= 10;
    };
    let hs28 = model! {
        var x[i in 0..3], start [-4, 1, 1][i];
        minimize (x[0] + x[1])^2 + (x[1] + x[2])^2;
        subject to x[0] + 2 * x[1] + 3 * x[2] == 1;
    };
    let hs35 = model! {
        var x[0..3] >= 0, start 0.5;
        minimize 9 - 8 * x[0] - 6 * x[1] - 4 * x[2] + 2 * x[0] * (x[0] + x[1] + x[2]) + 2 * x[1]^2 + x[2]^2;
        subject to x[0] + x[1] + 2 * x[2] <= 3;
    };
    let hs37 = model! {
        var side[0..3] in 0..=42, start 10;
        maximize prod(side[i] for i in 0..3);
        subject to side[0] + 2 * side[1] + 2 * side[2] <= 72;
    };
    let hs43 = model! {
        var x[0..4];
        minimize x[0]^2 + x[1]^2 + 2 * x[2]^2 + x[3]^2 - 5 * x[0] - 5 * x[1] - 21 * x[2] + 7 * x[3];
        subject to
            sum(x[i]^2 for i in 0..4) + x[0] - x[1] + x[2] - x[3] <= 8;
            x[0]^2 + 2 * x[1]^2 + x[2]^2 + 2 * x[3]^2 - x[0] - x[3] <= 10;
            2 * x[0]^2 + x[1]^2 + x[2]^2 + 2 * x[0] - x[1] - x[3] <= 5;
    };
    let hs71 = model! {
        var x[i in 0..4] in 1..=5, start [1, 5, 5, 1][i];
        minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        subject to
            prod(x[i] for i in 0..4) >= 25;
            sum(x[i]^2 for i in 0..4) == 40;
    };
    let hs78 = model! {
        var x[i in 0..5], start [-2.0, 1.5, 2.0, -1.0, -1.0][i];
        minimize prod(x[i] for i in 0..5);
        subject to
            sum(x[i]^2 for i in 0..5) == 10;
            x[1] * x[2] == 5 * x[3] * x[4];
            x[0]^3 + x[1]^3 == -1;
    };
    suite
        .problem("McCormick (HS5)", hs5, Some(-0.75_f64.sqrt() - PI / 3.0))
        .problem("HS6", hs6, Some(0.0))
        .problem("HS7", hs7, Some(-3.0_f64.sqrt()))
        .problem("HS10", hs10, Some(-1.0))
        .problem(
            "Bracken and McCormick (HS14)",
            hs14,
            Some(9.0 - 2.875 * 7.0_f64.sqrt()),
        )
        .problem("HS21", hs21, Some(-99.96))
        .problem("HS28", hs28, Some(0.0))
        .problem("Beale (HS35)", hs35, Some(1.0 / 9.0))
        .problem("Rosenbrock's post office (HS37)", hs37, Some(3456.0))
        .problem("Rosen and Suzuki (HS43)", hs43, Some(-44.0))
        .problem("HS71", hs71, Some(17.014_017_29))
        .problem("Powell (HS78)", hs78, Some(-2.919_700_41))
}
