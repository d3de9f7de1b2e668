//! Every method that applies on one model, as a table and as an HTML report.
use optim::prelude::*;

// ANCHOR: model
model! {
    struct Rosenbrock;
    var x, start -1.2;
    var y, start 1;
    minimize 100 * (y - x^2)^2 + (1 - x)^2;
}
// ANCHOR_END: model

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // ANCHOR: solve
    let model = Rosenbrock::new();
    let report = optim::compare(&model)
        .all_methods()
        .method(FiniteDifferences::new(Newton::default()))
        .run()?;
    let path = std::env::temp_dir().join("optim-compare.html");
    std::fs::write(&path, report.to_html())?;
    println!("{report}");
    // ANCHOR_END: solve
    eprintln!("The plots are in {}.", path.display());
    assert!(
        report
            .rows()
            .iter()
            .filter(|row| row.objective < Some(1e-8))
            .count()
            >= 15
    );
    Ok(())
}
