//! Puts a layer's shared library inside the command, since `cargo install` installs no libraries.
//!
//! A layer is both an `rlib` and a `cdylib`, and one run of the compiler writes the two side by side.
//! So when a crate that depends on the layer is compiled, the shared library is there, up to date,
//! and for the right target and profile. Only the compiler's arguments say where.

use std::path::{Path, PathBuf};
use std::{env, fs};

use proc_macro::TokenStream;

/// The bytes of the shared library of the dependency with this name. They are empty in a build that
/// links nothing, such as `cargo check`, which makes no library either.
#[proc_macro]
pub fn shared_library(dependency: TokenStream) -> TokenStream {
    let arguments = compiler_arguments();
    let links = arguments.iter().any(|it| it.starts_with("--emit=") && it.contains("link"));
    let code = match beside_rlib(&arguments, &dependency.to_string()) {
        _ if !links => "&[]".to_owned(),
        Some(library) => format!("include_bytes!({library:?})"),
        None => format!("compile_error!(\"cargo has built no shared library of {dependency}\")"),
    };
    code.parse().expect("each of these is an expression")
}

/// Cargo passes arguments that are too long for the system in a file.
fn compiler_arguments() -> Vec<String> {
    let expanded = |argument: String| match argument.strip_prefix('@').map(fs::read_to_string) {
        Some(Ok(file)) => file.lines().map(str::to_owned).collect(),
        _ => vec![argument],
    };
    env::args_os().filter_map(|it| it.into_string().ok()).flat_map(expanded).collect()
}

fn beside_rlib(arguments: &[String], dependency: &str) -> Option<PathBuf> {
    let prefix = format!("{dependency}=");
    let rlib = Path::new(arguments.iter().find_map(|it| it.strip_prefix(&prefix))?);
    let name = rlib.file_stem()?.to_str()?.strip_prefix("lib")?;
    let names = [format!("lib{name}.so"), format!("{name}.dll"), format!("lib{name}.dylib")];
    let library = names.map(|it| rlib.with_file_name(it)).into_iter().find(|it| it.is_file())?;
    std::path::absolute(library).ok()
}
