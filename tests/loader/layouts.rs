//! The struct tables against what a C compiler makes of Khronos' header.

use std::fmt::Write;

use cluster::layout::{Kind, Layout};
use cluster::{AddressField, Mode, ObjectKind, Operation, VertexFormat, host, names, records};

use crate::harness::{Case, Ran, set_up};

/// Compiles and runs C statements, which print what is then returned.
fn run_c(statements: &str) -> Vec<String> {
    let case = Case::new();
    let includes = ["stddef.h", "stdio.h", "string.h", "vulkan/vulkan_core.h"]
        .map(|it| format!("#include <{it}>\n"));
    std::fs::write(
        case.path("check.c"),
        format!("{}int main(void) {{\n{statements}}}\n", includes.concat()),
    )
    .unwrap();
    set_up().compile(&[case.path("check.c")], &case.path("check"), &["-w"]);
    Ran::of(&mut case.program(case.path("check")))
        .succeeds()
        .stdout
        .lines()
        .map(str::to_owned)
        .collect()
}

fn layouts() -> impl Iterator<Item = &'static Layout> {
    records::LAYOUTS
        .into_iter()
        .chain(host::LAYOUTS)
        .chain(cluster::scene::structs::LAYOUTS)
        .chain(cluster::partitioned::structs::LAYOUTS)
}

#[test]
fn every_field_has_the_bits_and_the_type_that_c_gives_it() {
    let mut statements = String::new();
    let mut expected = Vec::new();
    for (layout, field) in
        layouts().flat_map(|layout| layout.fields().map(move |field| (layout, field)))
    {
        let name = layout.name;
        let member = field.name;
        write!(
            statements,
            "{{ {name} s; memset(&s, 0, sizeof s); s.{member} = -1; printf(\"{name}.{member} \");"
        )
        .unwrap();
        statements += "for (size_t i = 0; i < sizeof s; i++) printf(\"%02x\", ((unsigned char *)&s)[i]); puts(\"\");\n";
        // C gives a bit-field a type of its own.
        if matches!(field.bits.len(), 16 | 32 | 64) {
            let wanted = field.type_name;
            writeln!(
                statements,
                "_Static_assert(_Generic(s.{member}, {wanted}: 1, default: 0), \"{member}\");"
            )
            .unwrap();
        }
        statements += "}\n";

        let mut bytes = vec![0; layout.size];
        field.set(&mut bytes, u64::MAX);
        assert_eq!(field.get(&bytes).count_ones() as usize, field.bits.len());
        expected.push(format!(
            "{name}.{member} {}",
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>()
        ));
    }
    assert_eq!(run_c(&statements), expected);
}

#[test]
fn the_tables_of_records_leave_out_no_bit() {
    for layout in records::LAYOUTS {
        assert_eq!(
            layout.fields().map(|field| field.bits.len()).sum::<usize>(),
            8 * layout.size,
            "{}",
            layout.name
        );
    }
}

/// `VkFooBarNV` as `FOO_BAR_NV`.
fn shouted(name: &str) -> String {
    let (words, vendor) =
        name[2..].split_at(name.len() - 2 - if name.ends_with("NV") { 2 } else { 3 });
    let word = |letter: char| {
        if letter.is_uppercase() { format!("_{letter}") } else { letter.to_uppercase().to_string() }
    };
    format!("{}_{vendor}", &words.chars().map(word).collect::<String>()[1..])
}

#[test]
fn every_constant_has_the_value_of_the_header() {
    let mut constants: Vec<(String, u32)> = vec![
        ("VK_NV_CLUSTER_ACCELERATION_STRUCTURE_SPEC_VERSION".into(), cluster::REVISION),
        (
            "offsetof(VkClusterAccelerationStructureCommandsInfoNV, input)".into(),
            host::INPUT_OFFSET as u32,
        ),
        (
            "offsetof(VkClusterAccelerationStructureInputInfoNV, opInput)".into(),
            host::OP_INPUT_OFFSET as u32,
        ),
    ];
    let prefixed = [
        ("TYPE_{}_NV", names::OBJECT_TYPES),
        ("OP_TYPE_{}_NV", names::OPERATIONS),
        ("OP_MODE_{}_NV", names::MODES),
        ("ADDRESS_RESOLUTION_{}_BIT_NV", names::ADDRESS_RESOLUTION),
        ("CLUSTER_{}_NV", names::CLUSTER_FLAGS),
        ("GEOMETRY_{}_BIT_NV", names::GEOMETRY_FLAGS),
        ("INDEX_FORMAT_{}_NV", names::INDEX_FORMATS),
    ];
    let mut add = |pattern: &str, name: &str, value| {
        constants.push((
            format!(
                "VK_CLUSTER_ACCELERATION_STRUCTURE_{}",
                pattern.replace("{}", &name.to_uppercase())
            ),
            value,
        ));
    };
    prefixed.iter().for_each(|(pattern, names)| {
        names.iter().for_each(|(value, name)| add(pattern, name, *value))
    });
    Operation::OF_CLUSTERS.iter().for_each(|&it| add("OP_TYPE_{}_NV", it.name(), it as u32));
    Mode::ALL.iter().for_each(|&it| add("OP_MODE_{}_NV", it.name(), it as u32));
    add("TYPE_{}_NV", "TRIANGLE_CLUSTER", ObjectKind::Cluster as u32);
    add("TYPE_{}_NV", "TRIANGLE_CLUSTER_TEMPLATE", ObjectKind::Template as u32);
    add(
        "ADDRESS_RESOLUTION_{}_BIT_NV",
        "INDIRECTED_SRC_INFOS_COUNT",
        AddressField::Count.indirected_bit(),
    );
    for (value, name) in names::BUILD_FLAGS {
        let vendor = match *value {
            0x20 | 0x1000 => "NV",
            0x40..=0x100 => "EXT",
            _ => "KHR",
        };
        constants.push((format!("VK_BUILD_ACCELERATION_STRUCTURE_{name}_BIT_{vendor}"), *value));
    }
    constants.extend(
        VertexFormat::ALL
            .iter()
            .map(|format| (format!("VK_FORMAT_{}", format.name()), format.to_vulkan())),
    );
    constants.extend(layouts().filter_map(|it| {
        Some((format!("VK_STRUCTURE_TYPE_{}", shouted(it.name)), it.structure_type?))
    }));

    let statements: String = constants
        .iter()
        .map(|(name, _)| format!("printf(\"{name} %u\\n\", (unsigned){name});\n"))
        .collect();
    assert_eq!(
        run_c(&statements),
        constants.iter().map(|(name, value)| format!("{name} {value}")).collect::<Vec<_>>()
    );
    let is_address = |field: &cluster::layout::Field| {
        (field.kind == Kind::Address) == (field.type_name == "VkDeviceAddress")
    };
    assert!(layouts().flat_map(Layout::fields).all(is_address));
}
