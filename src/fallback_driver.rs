//! The lavapipe that `cargo xtask` unpacks beside the build, for a machine with no capable driver.

use std::env;
use std::path::Path;
use std::process::Command;

use gpu::{Adapter, Vulkan};

use crate::launch;

const DRIVER_VARIABLES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];

/// This command again with that driver, if it is there and needed, and the user has chosen no other.
pub fn command() -> Option<Command> {
    let executable = env::current_exe().ok()?;
    let system = executable.parent()?.parent()?.join("system");
    let folder = system.join("driver");
    let manifest = folder.join("lavapipe.json");
    let is_capable = || {
        Vulkan::new(c"clastrace")
            .and_then(|it| it.adapters())
            .is_ok_and(|all| all.iter().any(Adapter::has_ray_tracing))
    };
    if !manifest.is_file()
        || !is_of_same_build(&system, &executable)
        || DRIVER_VARIABLES.iter().any(|name| env::var_os(name).is_some())
        || is_capable()
    {
        return None;
    }
    let mut command = launch::this_again().ok()?;
    command.envs(DRIVER_VARIABLES.map(|name| (name, &manifest)));
    command.env(
        "LD_LIBRARY_PATH",
        launch::prepended("LD_LIBRARY_PATH", vec![folder.join("lib")]).ok()?,
    );
    Some(command)
}

/// Above a command that was unpacked into `/tmp`, anyone could make that folder.
#[cfg(unix)]
fn is_of_same_build(system: &Path, executable: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let both = system.symlink_metadata().ok().zip(executable.metadata().ok());
    both.is_some_and(|(system, executable)| {
        system.uid() == executable.uid() && system.mode() & 0o002 == 0
    })
}

/// That driver is for Linux.
#[cfg(windows)]
fn is_of_same_build(_: &Path, _: &Path) -> bool {
    false
}
