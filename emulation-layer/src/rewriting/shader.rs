//! Decides whether a shader has to be rewritten, and rewrites it.

use cluster::Address;
use spirv::{AddressingModel, Capability, Op, Word};

use super::error::Unsupported;
use super::lookup::Value;
use super::module::{Id, Instruction, Module, instructions, split_string, string_words};
use super::{built_ins, ray_queries};

const CLUSTER_CAPABILITY: Capability = Capability::RayTracingClusterAccelerationStructureNV;
const CLUSTER_EXTENSION: &str = "SPV_NV_cluster_acceleration_structure";
const ADDRESS_EXTENSION: &str = "SPV_KHR_physical_storage_buffer";

/// A shader that reads something of a hit, or that names the cluster extension.
pub struct Shader {
    module: Module,
    built_ins: Vec<(Id, Value)>,
}

fn has_capability(code: &[Word], wanted: &[Capability]) -> bool {
    let mut declared = instructions(code).take_while(|it| it.0 == Op::Capability as Word);
    declared.any(|(_, operands)| wanted.iter().any(|&it| operands == [it as Word]))
}

fn is_extension(instruction: &Instruction, name: &str) -> bool {
    instruction.op() == Op::Extension && split_string(&instruction.operands).0 == name
}

fn declares_clusters(instruction: &Instruction) -> bool {
    instruction.parts() == (Op::Capability, &[CLUSTER_CAPABILITY as Word])
        || is_extension(instruction, CLUSTER_EXTENSION)
}

fn reads_hit_object(op: Op) -> bool {
    matches!(
        op,
        Op::HitObjectGetClusterIdNV
            | Op::HitObjectGetPrimitiveIndexNV
            | Op::HitObjectGetGeometryIndexNV
            | Op::HitObjectGetInstanceIdNV
            | Op::HitObjectGetInstanceCustomIndexNV
            | Op::HitObjectGetPrimitiveIndexEXT
            | Op::HitObjectGetGeometryIndexEXT
            | Op::HitObjectGetInstanceIdEXT
            | Op::HitObjectGetInstanceCustomIndexEXT
            | Op::HitObjectGetIntersectionTriangleVertexPositionsEXT
    )
}

impl Shader {
    /// `None` for a shader that the driver can have as it is.
    pub fn needing_rewrite(code: &[Word]) -> Result<Option<Self>, Unsupported> {
        let with_rays = [Capability::RayTracingKHR, Capability::RayQueryKHR, CLUSTER_CAPABILITY];
        if !has_capability(code, &with_rays) {
            return Ok(None);
        }
        let module = Module::parse(code)?;
        if module.functions.iter().any(|it| reads_hit_object(it.op())) {
            return Err(Unsupported::HitObject);
        }
        let shader = Self { built_ins: built_ins::find(&module)?, module };
        let needs_rewrite =
            shader.reads_hits() || shader.module.preamble.iter().any(declares_clusters);
        Ok(needs_rewrite.then_some(shader))
    }

    fn reads_hits(&self) -> bool {
        let reads_query = |it: &Instruction| ray_queries::value_read_by(it.op()).is_some();
        !self.built_ins.is_empty() || self.module.functions.iter().any(reads_query)
    }

    pub fn rewrite(mut self, directory: Address) -> Result<Vec<Word>, Unsupported> {
        self.module.preamble.retain(|it| !declares_clusters(it));
        if self.reads_hits() {
            allow_device_addresses(&mut self.module);
            built_ins::replace(&mut self.module, &self.built_ins, directory)?;
            ray_queries::replace(&mut self.module, directory)?;
        }
        Ok(self.module.assemble())
    }
}

fn allow_device_addresses(module: &mut Module) {
    let preamble = &mut module.preamble;
    if !preamble.iter().any(|it| is_extension(it, ADDRESS_EXTENSION)) {
        let capabilities = preamble.iter().take_while(|it| it.op() == Op::Capability).count();
        let extension = Instruction::new(Op::Extension, &string_words(ADDRESS_EXTENSION));
        preamble.insert(capabilities, extension);
    }
    let capability = [Capability::PhysicalStorageBufferAddresses as Word];
    if !preamble.iter().any(|it| it.parts() == (Op::Capability, &capability)) {
        preamble.insert(0, Instruction::new(Op::Capability, &capability));
    }
    let memory_model = preamble.iter_mut().find(|it| it.op() == Op::MemoryModel);
    if let Some(addressing) = memory_model.and_then(|it| it.operands.first_mut()) {
        *addressing = AddressingModel::PhysicalStorageBuffer64 as Word;
    }
}

/// What a user can tell a shader by: its entry points, its source file if it names one, and its size.
pub fn describe(code: &[Word]) -> String {
    let mut parts = Vec::new();
    let mut strings = Vec::new();
    for (opcode, operands) in instructions(code) {
        match (Op::from_u32(opcode), operands) {
            (Some(Op::EntryPoint), [model, _, name @ ..]) => {
                let model = spirv::ExecutionModel::from_u32(*model);
                let model = model.map_or("unknown".to_owned(), |it| format!("{it:?}"));
                parts.push(format!("{model} entry point {:?}", split_string(name).0));
            }
            (Some(Op::String), [id, text @ ..]) => strings.push((id, text)),
            (Some(Op::Source), [_, _, file, ..]) => {
                if let Some((_, text)) = strings.iter().find(|it| it.0 == file) {
                    parts.push(format!("source {:?}", split_string(text).0));
                    break;
                }
            }
            _ => {}
        }
    }
    parts.push(format!("{} bytes", size_of_val(code)));
    parts.join(", ")
}

#[cfg(test)]
mod tests {
    use spirv::{BuiltIn, Decoration, ExecutionModel, MAGIC_NUMBER};

    use super::*;

    const VARIABLE: Id = 7;

    fn assemble(instructions: &[(Word, &[Word])]) -> Vec<Word> {
        let mut code = vec![MAGIC_NUMBER, 0x0001_0500, 0, 100, 0];
        for (opcode, operands) in instructions {
            code.push((operands.len() as Word + 1) << 16 | opcode);
            code.extend(*operands);
        }
        code
    }

    /// The declarations of an entry point with one built-in.
    fn reading(model: ExecutionModel, built_in: BuiltIn) -> Vec<Word> {
        assemble(&[
            (Op::Capability as Word, &[Capability::RayTracingKHR as Word]),
            (Op::EntryPoint as Word, &[model as Word, 1, Word::from(b'f'), VARIABLE]),
            (Op::Decorate as Word, &[VARIABLE, Decoration::BuiltIn as Word, built_in as Word]),
        ])
    }

    fn needs_rewrite(code: &[Word]) -> Result<bool, Unsupported> {
        Shader::needing_rewrite(code).map(|shader| shader.is_some())
    }

    #[test]
    fn only_a_shader_that_reads_the_indices_of_a_hit_is_rewritten() {
        for (model, built_in, expected) in [
            (ExecutionModel::ClosestHitKHR, BuiltIn::PrimitiveId, true),
            (ExecutionModel::IntersectionKHR, BuiltIn::InstanceCustomIndexKHR, true),
            (ExecutionModel::ClosestHitKHR, BuiltIn::RayTmaxKHR, false),
            (ExecutionModel::Fragment, BuiltIn::PrimitiveId, false),
        ] {
            assert_eq!(needs_rewrite(&reading(model, built_in)), Ok(expected), "{model:?}");
        }
    }

    #[test]
    fn a_shader_that_only_names_the_extension_loses_nothing_else() {
        let unknown: (Word, &[Word]) = (0xfff0, &[1, 2, 3]);
        let code = assemble(&[
            (Op::Capability as Word, &[CLUSTER_CAPABILITY as Word]),
            (Op::Extension as Word, &string_words(CLUSTER_EXTENSION)),
            unknown,
        ]);
        let shader = Shader::needing_rewrite(&code).ok().flatten();
        assert_eq!(shader.map(|it| it.rewrite(Address(256))), Some(Ok(assemble(&[unknown]))));
    }

    #[test]
    fn hit_objects_and_broken_code_are_refused() {
        let code = assemble(&[
            (Op::Capability as Word, &[Capability::RayTracingKHR as Word]),
            (Op::Function as Word, &[1, 2, 0, 3]),
            (Op::HitObjectGetClusterIdNV as Word, &[4, 5, 6]),
        ]);
        assert_eq!(needs_rewrite(&code), Err(Unsupported::HitObject));
        assert_eq!(needs_rewrite(&code[..code.len() - 1]), Err(Unsupported::Malformed));
    }
}
