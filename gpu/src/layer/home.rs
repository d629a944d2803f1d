//! A leading `~`, in paths that no shell has seen.

use std::path::{Path, PathBuf};

/// Replaces a first component that is `~` with the user's home folder. A name such as `~old.clas` stays.
pub fn expand_home(path: &Path) -> PathBuf {
    let home = std::env::home_dir().filter(|home| home.is_absolute());
    match (path.strip_prefix("~"), home) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.to_owned(),
    }
}
