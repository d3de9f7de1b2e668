//! AMPL's `.nl` format (D. M. Gay, "Writing .nl Files", 2005), to and from a program.

mod operators;
mod read;
mod write;

pub(crate) use read::{Loaded, Origin, Suffixes, read};
pub(crate) use write::write_files;

use crate::Error;
use std::path::{Path, PathBuf};

/// The file beside `path` with this ending, in place of `.nl` or else after the whole name.
pub(crate) fn beside(path: &Path, ending: &str) -> PathBuf {
    let is_nl = path
        .extension()
        .is_some_and(|own| own.eq_ignore_ascii_case("nl"));
    if is_nl {
        return path.with_extension(ending);
    }
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(ending);
    name.into()
}

pub(crate) fn file_error(action: &str, path: &Path, cause: std::io::Error) -> Error {
    Error::invalid(format!("cannot {action} {}: {cause}", path.display())).caused_by(cause.into())
}
