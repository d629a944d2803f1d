//! The lavapipe that `cargo xtask` unpacks beside the build, for a machine with no capable driver.

use std::env;
use std::process::Command;

use gpu::{Adapter, Vulkan};

use crate::launch;

const DRIVER_VARIABLES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];

/// This command again with that driver, if it is there and needed, and the user has chosen no other.
pub fn command() -> Option<Command> {
    let folder = env::current_exe().ok()?.parent()?.parent()?.join("system/driver");
    let manifest = folder.join("lavapipe.json");
    let is_capable = || {
        Vulkan::new(c"clastrace")
            .and_then(|it| it.adapters())
            .is_ok_and(|all| all.iter().any(Adapter::has_ray_tracing))
    };
    if !manifest.is_file()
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
