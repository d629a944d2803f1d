//! Compiles a crate's `shaders/*` to `$OUT_DIR/*.spv`, from its build script.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use glslang::include::{IncludeHandler, IncludeResult, IncludeType};
use glslang::{
    Compiler, CompilerOptions, ShaderInput, ShaderSource, ShaderStage, SpirvVersion, Target,
    VulkanVersion,
};

/// The oldest Vulkan that the shaders have to run on.
#[derive(Clone, Copy)]
pub enum Oldest {
    /// What acceleration structures require, and so all that a layer can count on.
    Vulkan1_1,
    Vulkan1_2,
}

struct Includes<'a> {
    generated: &'a str,
}

impl IncludeHandler for Includes<'_> {
    fn include(&mut self, _: IncludeType, name: &str, _: &str, _: usize) -> Option<IncludeResult> {
        let data = match name {
            "generated.glsl" => self.generated.to_owned(),
            _ => fs::read_to_string(Path::new("shaders").join(name)).ok()?,
        };
        Some(IncludeResult { name: name.to_owned(), data })
    }
}

/// `generated` is what the shaders get from `#include "generated.glsl"`. Exits on an error.
pub fn compile_all(oldest: Oldest, generated: &str) {
    println!("cargo::rerun-if-changed=shaders");
    if let Err(error) = try_compile_all(oldest, generated) {
        eprintln!("{error}");
        std::process::exit(1);
    }
}

fn try_compile_all(oldest: Oldest, generated: &str) -> Result<(), Box<dyn Error>> {
    let output = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    for entry in fs::read_dir("shaders")? {
        let path = entry?.path();
        let stage = match path.extension().and_then(|end| end.to_str()) {
            Some("comp") => ShaderStage::Compute,
            Some("vert") => ShaderStage::Vertex,
            Some("rgen") => ShaderStage::RayGeneration,
            Some("rahit") => ShaderStage::AnyHit,
            Some("rchit") => ShaderStage::ClosestHit,
            _ => continue,
        };
        let words = compile(&path, stage, oldest, generated)
            .map_err(|error| format!("{}: {error}", path.display()))?;
        let bytes: Vec<_> = words.into_iter().flat_map(u32::to_le_bytes).collect();
        fs::write(output.join(path.file_name().unwrap_or_default()).with_extension("spv"), bytes)?;
    }
    Ok(())
}

fn compile(
    path: &Path,
    stage: ShaderStage,
    oldest: Oldest,
    generated: &str,
) -> Result<Vec<u32>, Box<dyn Error>> {
    let (version, spirv_version) = match oldest {
        Oldest::Vulkan1_1 => (VulkanVersion::Vulkan1_1, SpirvVersion::SPIRV1_3),
        Oldest::Vulkan1_2 => (VulkanVersion::Vulkan1_2, SpirvVersion::SPIRV1_5),
    };
    let options =
        CompilerOptions { target: Target::Vulkan { version, spirv_version }, ..Default::default() };
    let source = ShaderSource::from(fs::read_to_string(path)?);
    let mut includes = Includes { generated };
    let input = ShaderInput::new(
        &source,
        stage,
        &options,
        None::<&[(&str, Option<&str>)]>,
        Some(&mut includes),
    )?;
    let compiler = Compiler::acquire().ok_or("glslang did not start")?;
    Ok(compiler.create_shader(input)?.compile()?)
}
