//! Each module uses only the floors below it, in the order that `docs/architecture.md` gives.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

const MANUAL: &str = include_str!("../../docs/architecture.md");

/// Each module's height, from the first column of the table under the crate's heading.
fn heights(package: &str) -> HashMap<&'static str, usize> {
    let (_, section) = MANUAL.split_once(&format!("### `{package}`")).unwrap();
    let table = section.lines().skip_while(|line| !line.starts_with("| `"));
    let floors: Vec<&str> = table.take_while(|line| line.starts_with("| `")).collect();
    let mut heights = HashMap::new();
    for (height, line) in floors.iter().rev().enumerate() {
        let first_column = line.split('|').nth(1).unwrap();
        heights.extend(
            first_column
                .split('`')
                .skip(1)
                .step_by(2)
                .map(|name| (name, height)),
        );
    }
    heights
}

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries
            .flat_map(|entry| files(entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path],
    }
}

/// Without comments, whose links may point anywhere, and without the unit tests at the end.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines
        .map(|line| line.split("//").next().unwrap())
        .collect::<Vec<_>>()
        .join("\n")
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The name that follows `root` in each path, with one level of braces opened.
fn names_after<'a>(code: &'a str, root: &str) -> Vec<&'a str> {
    let first_word = |text: &'a str| {
        text.trim_start()
            .split(|letter| !is_in_word(letter))
            .next()
            .unwrap()
    };
    let mut names = Vec::new();
    for rest in code.split(root).skip(1) {
        names.push(first_word(rest));
        let mut depth = 0;
        for (at, letter) in rest.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            if depth <= 0 {
                break;
            }
            if depth == 1 && matches!(letter, '{' | ',') {
                names.push(first_word(&rest[at + 1..]));
            }
        }
    }
    names
}

/// The uses that do not point downwards.
fn upward_uses(package: &str, heights: &HashMap<&str, usize>) -> Vec<String> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(package)
        .join("src");
    // A name that the crate's root re-exports belongs to the module that it comes from.
    let root = code(&source.join("lib.rs"));
    let mut homes: HashMap<&str, &str> = heights.keys().map(|&name| (name, name)).collect();
    for &module in heights.keys() {
        for name in names_after(&root, &format!("use {module}::")) {
            homes.entry(name).or_insert(module);
        }
    }
    homes.remove("");

    let mut faults = Vec::new();
    for path in files(source.clone()) {
        let relative = path.strip_prefix(&source).unwrap();
        let top = Path::new(relative.iter().next().unwrap());
        let module = top.file_stem().unwrap().to_str().unwrap();
        if module == "lib" || module.ends_with("_tests") {
            continue;
        }
        let height = heights
            .get(module)
            .unwrap_or_else(|| panic!("the manual gives `{module}` no floor"));
        let code = code(&path);
        let depth = relative.iter().count() - usize::from(relative.ends_with("mod.rs"));
        let by_parents = names_after(&code, &"super::".repeat(depth));
        for name in names_after(&code, "crate::").into_iter().chain(by_parents) {
            if let Some(&used) = homes.get(name)
                && used != module
                && heights[used] >= *height
            {
                faults.push(format!("{} uses `{used}`", relative.display()));
            }
        }
    }
    faults
}

#[test]
fn no_import_runs_upward() {
    for package in ["optim-core", "optim-macros"] {
        assert_eq!(
            upward_uses(package, &heights(package)),
            [""; 0],
            "in {package}"
        );
    }
}

#[test]
fn an_upward_import_would_be_found() {
    // `limits` reaches `error` only through a re-export, and `search` reaches `run` by its path.
    for (lower, upper) in [("error", "limits"), ("run", "search")] {
        let mut heights = heights("optim-core");
        heights.insert(lower, heights[upper]);
        let faults = upward_uses("optim-core", &heights);
        let is_expected =
            |fault: &String| fault.starts_with(upper) && fault.ends_with(&format!("`{lower}`"));
        assert!(faults.iter().any(is_expected), "{faults:?}");
    }
}
