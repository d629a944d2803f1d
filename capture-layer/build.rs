//! Gives the shaders the record tables and the word layouts, so that neither is written twice.

use std::fmt::Write;

use cluster::layout::{Layout, Struct};
use cluster::records::{BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateInfo};
use cluster::scene::structs::MicromapTriangle;
use cluster::{AddressField, Mode, Operation, Source};

#[path = "src/copy/shared_layout.rs"]
mod shared_layout;

/// A macro for each field, such as `TRIANGLES_triangleCount`, that reads it through `recordWord`.
fn fields(prefix: &str, layout: &Layout) -> Vec<(String, String)> {
    let define = |field: &cluster::layout::Field| {
        let word = field.offset / 4;
        let first = field.offset as u32 % 4 * 8 + field.bits.start;
        let value = match field.bits.len() {
            64 => format!("uvec2(recordWord({word}u), recordWord({}u))", word + 1),
            bits => format!("bitfieldExtract(recordWord({word}u), {first}, {bits})"),
        };
        (format!("{prefix}_{}", field.name.replace('.', "_")), value)
    };
    layout.fields().map(define).collect()
}

fn variants(prefix: &str, all: &[impl std::fmt::Debug]) -> Vec<(String, String)> {
    all.iter()
        .enumerate()
        .map(|(value, name)| (format!("{prefix}_{name:?}"), format!("{value}u")))
        .collect()
}

fn main() -> std::fmt::Result {
    let definitions = [
        shared_layout::ALL
            .iter()
            .map(|(name, value)| ((*name).to_owned(), format!("{value}u")))
            .collect(),
        fields("TRIANGLES", TemplateInfo::LAYOUT),
        fields("INSTANCE", InstantiateInfo::LAYOUT),
        fields("BLAS", BottomLevelInfo::LAYOUT),
        fields("MOVE", MoveInfo::LAYOUT),
        fields("MICROMAP", MicromapTriangle::LAYOUT),
        variants("OPERATION", Operation::OF_CLUSTERS),
        variants("MODE", Mode::ALL),
        variants("FIELD", &AddressField::ALL),
        variants("SOURCE", &Source::ALL),
    ];
    let mut generated = String::new();
    for (name, value) in definitions.concat() {
        writeln!(generated, "#define {name} {value}")?;
    }
    shader_build::compile_all(shader_build::Oldest::Vulkan1_1, &generated);

    // The layer's thread and its trace outlive the instance that made the loader load it.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
        // The library is also the program of the writer process.
        println!("cargo::rustc-link-arg-cdylib=-Wl,-e,clastrace_writer_entry");
    }
    Ok(())
}
