//! Compiles one shader with glslang.

use std::collections::BTreeSet;
use std::path::Path;

use glslang::include::{IncludeHandler, IncludeResult, IncludeType};
use glslang::{
    Compiler, CompilerOptions, ShaderInput, ShaderSource, ShaderStage, SpirvVersion, Target,
    VulkanVersion,
};

use crate::options::{Oldest, Options};
use crate::sources::{self, Result, Shader, Stage};

struct Includes<'a> {
    package: &'a Path,
    generated: &'a str,
    files_read: BTreeSet<String>,
}

impl IncludeHandler for Includes<'_> {
    fn include(&mut self, _: IncludeType, name: &str, _: &str, _: usize) -> Option<IncludeResult> {
        let data = if name == "generated.glsl" {
            self.generated.to_owned()
        } else {
            self.files_read.insert(name.to_owned());
            sources::read_source(self.package, name).ok()?
        };
        Some(IncludeResult { name: name.to_owned(), data })
    }
}

pub fn compile(package: &Path, name: &str, options: &Options) -> Result<Shader> {
    let mut includes =
        Includes { package, generated: &options.generated, files_read: BTreeSet::new() };
    let words = run_glslang(name, options.oldest, &mut includes)
        .map_err(|error| format!("{}: {error}", package.join("shaders").join(name).display()))?;
    Ok(Shader {
        name: name.to_owned(),
        includes: includes.files_read.into_iter().collect(),
        spirv: words.into_iter().flat_map(u32::to_le_bytes).collect(),
    })
}

fn run_glslang(name: &str, oldest: Oldest, includes: &mut Includes<'_>) -> Result<Vec<u32>> {
    let stage = match sources::stage_of(name).ok_or("its extension names no shader stage")? {
        Stage::Compute => ShaderStage::Compute,
        Stage::Vertex => ShaderStage::Vertex,
        Stage::RayGeneration => ShaderStage::RayGeneration,
        Stage::AnyHit => ShaderStage::AnyHit,
        Stage::ClosestHit => ShaderStage::ClosestHit,
    };
    let (version, spirv_version) = match oldest {
        Oldest::Vulkan1_1 => (VulkanVersion::Vulkan1_1, SpirvVersion::SPIRV1_3),
        Oldest::Vulkan1_2 => (VulkanVersion::Vulkan1_2, SpirvVersion::SPIRV1_5),
    };
    let options =
        CompilerOptions { target: Target::Vulkan { version, spirv_version }, ..Default::default() };
    let source = ShaderSource::from(sources::read_source(includes.package, name)?);
    let no_macros = None::<&[(&str, Option<&str>)]>;
    let input = ShaderInput::new(&source, stage, &options, no_macros, Some(includes))?;
    let compiler = Compiler::acquire().ok_or("glslang did not start")?;
    Ok(compiler.create_shader(input)?.compile()?)
}
