//! A comparison of methods on one file, or on those of a folder.

use super::options::Options;
use super::{is_nl, say};
use optim::BoxError;
use optim::ampl::NlModel;
use optim::compare::Suite;
use std::io::Write;
use std::path::Path;

pub(crate) fn run(path: &Path, options: Options) -> Result<(), BoxError> {
    if options.method.is_some() {
        return Err("--compare runs every method, so it takes no `method`".into());
    }
    let report = if path.is_dir() {
        suite_in(path)?.compare().settings(options.settings).run()?
    } else {
        optim::compare(&NlModel::open(path)?)
            .settings(options.settings)
            .run()?
    };
    say(&report);
    #[cfg(feature = "plots")]
    {
        let page = if path.is_dir() {
            path.join("comparison.html")
        } else {
            super::beside(path, "html")
        };
        super::write_file(&page, &report.to_html())?;
        say(format_args!("The plots are in {}.", page.display()));
    }
    Ok(())
}

/// A file that cannot be read is named, and does not hold up the rest.
fn suite_in(folder: &Path) -> Result<Suite<'static>, BoxError> {
    let entries = std::fs::read_dir(folder)
        .map_err(|cause| format!("cannot read {}: {cause}", folder.display()))?;
    let mut paths: Vec<_> = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| is_nl(path))
        .collect();
    paths.sort();
    let mut suite = Suite::new();
    for path in paths {
        match NlModel::open(&path) {
            Ok(model) => {
                suite = suite.problem(
                    path.file_stem().unwrap_or_default().to_string_lossy(),
                    model,
                    None,
                )
            }
            Err(error) => {
                let _ = writeln!(std::io::stderr(), "Left out: {error}");
            }
        }
    }
    if suite.problems().next().is_none() {
        return Err(format!("{} has no .nl file that can be read", folder.display()).into());
    }
    Ok(suite)
}
