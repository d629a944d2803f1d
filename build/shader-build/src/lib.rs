//! Gives a crate the SPIR-V of its `shaders/*` as `$OUT_DIR/*.spv`, from its build script.
//!
//! ```no_run
//! use clastrace_shader_build::{Oldest, compile_all};
//!
//! compile_all(Oldest::Vulkan1_2, "#define WORKGROUP_SIZE 64\n");
//! ```
//!
//! The crates of clastrace commit their SPIR-V in `spirv/`, so that installing needs no shader
//! compiler. For them, [`compile_all`] checks that it is current and copies it. For any other
//! crate it runs glslang, which comes with the default feature `compiler`.

mod committed;
#[cfg(feature = "compiler")]
mod compiler;
mod options;
#[cfg(feature = "compiler")]
mod renew;
mod sources;

use std::path::{Path, PathBuf};
use std::{env, fs};

pub use committed::Committed;
pub use options::Oldest;
use options::Options;
use sources::Result;

/// `./dev shaders` sets this to learn each build script's options before it compiles anything.
const RENEWING: &str = "CLASTRACE_RENEW_SHADERS";

/// `generated` is what the shaders get from `#include "generated.glsl"`. Fails the build on an
/// error, and if the committed SPIR-V was made from anything but the present sources.
pub fn compile_all(oldest: Oldest, generated: &str) {
    println!("cargo::rerun-if-changed=shaders");
    if let Err(error) = fill_output_folder(&Options::new(oldest, generated)) {
        eprintln!("{error}");
        std::process::exit(1);
    }
}

fn fill_output_folder(options: &Options) -> Result<()> {
    let output = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    // Cargo runs a build script in its crate's folder.
    let package = Path::new(".");
    let committed = Committed::of(package);

    #[cfg(feature = "compiler")]
    if !committed.exists() {
        for shader in sources::shaders(package)? {
            let compiled = compiler::compile(package, &shader, options)?;
            fs::write(output.join(sources::spirv_name(&shader)), compiled.spirv)?;
        }
        return Ok(());
    }

    println!("cargo::rerun-if-changed={}", committed::FOLDER);
    // Otherwise `include_bytes!` would still find a shader that has been deleted.
    for path in sources::spirv_files_in(&output)? {
        fs::remove_file(path)?;
    }
    match committed.load(options) {
        Ok(shaders) => {
            for shader in shaders {
                for include in &shader.includes {
                    println!("cargo::rerun-if-changed=shaders/{include}");
                }
                fs::write(output.join(sources::spirv_name(&shader.name)), shader.spirv)?;
            }
        }
        Err(_) if env::var_os(RENEWING).is_some() => {
            committed.store_options(options)?;
            // Empty files let the type check go on. No other build uses them: the variable is
            // gone by then, so this script runs again.
            println!("cargo::rerun-if-env-changed={RENEWING}");
            for shader in sources::shaders(package)? {
                fs::write(output.join(sources::spirv_name(&shader)), [])?;
            }
        }
        Err(error) => println!("cargo::error={error}"),
    }
    Ok(())
}
