//! Where the user's cache and data go.

use std::env;
use std::path::PathBuf;

/// One of the user's standard folders, by its XDG variable and its default in the home folder.
pub fn user_folder(xdg: &str, default: &str) -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    match cfg!(windows) {
        true => variable("LOCALAPPDATA"),
        false => variable(xdg).or_else(|| Some(variable("HOME")?.join(default))),
    }
}
