//! The GLSL files in a crate's `shaders/`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{fs, io};

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Clone, Copy)]
pub enum Stage {
    Compute,
    Vertex,
    RayGeneration,
    AnyHit,
    ClosestHit,
}

/// One shader, compiled.
pub struct Shader {
    /// Such as `inputs.comp`.
    pub name: String,
    /// The files that it includes at any depth, without `generated.glsl`.
    pub includes: Vec<String>,
    pub spirv: Vec<u8>,
}

/// `None` for a file that is not a shader by itself.
pub fn stage_of(name: &str) -> Option<Stage> {
    match Path::new(name).extension()?.to_str()? {
        "comp" => Some(Stage::Compute),
        "vert" => Some(Stage::Vertex),
        "rgen" => Some(Stage::RayGeneration),
        "rahit" => Some(Stage::AnyHit),
        "rchit" => Some(Stage::ClosestHit),
        _ => None,
    }
}

/// The file names of a crate's shaders, sorted.
pub fn shaders(package: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(package.join("shaders"))? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| stage_of(name).is_some());
    names.sort();
    Ok(names)
}

pub fn spirv_name(shader: &str) -> PathBuf {
    Path::new(shader).with_extension("spv")
}

pub fn spirv_files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        paths.push(entry?.path());
    }
    paths.retain(|path| path.extension().is_some_and(|end| end == "spv"));
    Ok(paths)
}

pub fn read_source(package: &Path, name: &str) -> io::Result<String> {
    read_text(&package.join("shaders").join(name))
}

/// Gives the same text for a checkout with Windows line endings.
pub fn read_text(path: &Path) -> io::Result<String> {
    Ok(fs::read_to_string(path)?.replace("\r\n", "\n"))
}
