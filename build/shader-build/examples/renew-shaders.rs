//! Renews the committed SPIR-V of every crate under the current folder.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use clastrace_shader_build::Committed;

fn renew_all() -> Result<(), Box<dyn Error>> {
    for committed in Committed::find_all(Path::new("."))? {
        for path in committed.renew()? {
            println!("Renewed {}", path.display());
        }
    }
    println!("The committed SPIR-V is up to date.");
    Ok(())
}

fn main() -> ExitCode {
    match renew_all() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
