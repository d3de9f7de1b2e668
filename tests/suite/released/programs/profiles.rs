//! Every method on the thirty classical problems, with performance and data profiles in an HTML report.

#[test]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let suite = optim::problems::classical();
    let report = suite.compare().budget(2_000.0).run()?;
    let path = std::env::temp_dir().join("optim-profiles.html");
    std::fs::write(&path, report.to_html())?;
    println!("{report}\n\nThe profiles are in {}", path.display());
    assert!(report.data_profile(1e-5).iter().any(|curve| curve.share_at(2_000.0) > 0.9));
    Ok(())
}
