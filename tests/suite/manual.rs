//! The manual hangs together, as plain files and as a book.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each page's path from the root, and its text.
fn pages() -> Vec<(PathBuf, String)> {
    let files = ["docs", "docs/worked"].into_iter().flat_map(|folder| {
        let entries = fs::read_dir(Path::new(ROOT).join(folder)).unwrap();
        entries.map(move |entry| Path::new(folder).join(entry.unwrap().file_name()))
    });
    files
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .chain(["README.md".into()])
        .map(|path| (path.clone(), read(&path)))
        .collect()
}

#[track_caller]
fn read(path: &Path) -> String {
    fs::read_to_string(Path::new(ROOT).join(path))
        .unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn outside_code(text: &str) -> String {
    text.split("```").step_by(2).collect()
}

/// What stands between each `opening` and the next `closing`.
fn between<'a>(text: &'a str, opening: &'a str, closing: char) -> impl Iterator<Item = &'a str> {
    text.split(opening)
        .skip(1)
        .filter_map(move |rest| rest.split(closing).next())
}

/// The name that mdBook and GitHub give to a heading.
fn anchor(heading: &str) -> String {
    let words = heading
        .trim_start_matches('#')
        .trim()
        .to_lowercase()
        .replace(' ', "-");
    words
        .chars()
        .filter(|&c| c.is_alphanumeric() || c == '-' || c == '_')
        .collect()
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let mut count = 0;
    for (page, text) in pages() {
        for link in between(&outside_code(&text), "](", ')').filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let broken = format!("{} links to {link}", page.display());
            let full = Path::new(ROOT).join(&target).canonicalize().expect(&broken);
            // The built book holds nothing from outside its folder.
            assert!(
                full.starts_with(Path::new(ROOT).join("docs").canonicalize().unwrap()),
                "{broken}"
            );
            let is_it = |line: &str| line.starts_with('#') && anchor(line) == heading;
            assert!(
                heading.is_empty() || outside_code(&read(&target)).lines().any(is_it),
                "{broken}"
            );
            count += 1;
        }
    }
    assert!(count > 100);
}

#[test]
fn every_page_is_in_the_contents() {
    let contents = read(Path::new("docs/SUMMARY.md"));
    for (page, _) in pages() {
        if let Ok(name) = page.strip_prefix("docs") {
            let is_listed = between(&contents, "](", ')').any(|link| Path::new(link) == name);
            assert!(
                is_listed || name == Path::new("SUMMARY.md"),
                "{}",
                page.display()
            );
        }
    }
}

#[test]
fn every_sample_is_a_doctest_or_part_of_an_example() {
    let library = read(Path::new("src/lib.rs"));
    for (page, text) in pages() {
        for sample in text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter(|code| code.starts_with("rust"))
        {
            if let Some(included) = between(sample, "{{#include ", '}').next() {
                let (file, part) = included.split_once(':').unwrap();
                let example = read(&page.with_file_name(file));
                for mark in ["ANCHOR", "ANCHOR_END"] {
                    assert!(
                        example
                            .lines()
                            .any(|line| line.ends_with(&format!("{mark}: {part}"))),
                        "{included}"
                    );
                }
            } else {
                let is_tested = between(&library, "include_str!(\"../", '"')
                    .any(|path| Path::new(path) == page);
                assert!(
                    is_tested && !sample.starts_with("rust,ignore"),
                    "{}",
                    page.display()
                );
            }
        }
    }
}
