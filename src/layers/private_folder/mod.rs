//! Folders whose contents no other user can change, so that code can be loaded from them.

mod role;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::path::{Path, PathBuf};
use std::{fs, io};

use self::role::Role;
use crate::outcome::shown;

/// Puts the path into an error.
pub fn about(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{} cannot be used ({error})", shown(path)))
}

fn check(path: &Path, role: Role) -> io::Result<()> {
    match system::why_unsafe(path, role).map_err(about(path))? {
        Some(why) => Err(io::Error::other(format!("{} {why}", shown(path)))),
        None => Ok(()),
    }
}

/// Makes a folder unless it is there, checks it and all above it, and gives its path without links.
pub fn make(path: &Path) -> io::Result<PathBuf> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path).map_err(about(path))?;
    let real = dunce::canonicalize(path).map_err(about(path))?;
    check(&real, Role::Own)?;
    real.ancestors().skip(1).try_for_each(|ancestor| check(ancestor, Role::Ancestor))?;
    Ok(real)
}

/// Whether something in a folder from [`make`] is there, is private too, and is not a link.
pub fn is_private(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|it| !it.is_symlink()) && check(path, Role::Own).is_ok()
}
