//! `VK_KHR_opacity_micromap` under emulation.

use crate::harness::{Case, LOST, Ran};

fn emulate(variant: &str) -> Ran {
    Ran::of(&mut Case::new().around("emulate", &format!("khr_micromaps {variant}")))
}

#[test]
fn a_built_array_and_its_copy_can_be_named_by_clusters_and_ordinary_blas() {
    emulate("typed").succeeds();
    emulate("generic").succeeds();
}

#[test]
fn a_mistake_loses_the_device_and_is_named() {
    for (variant, message) in [
        ("never-built", "lost in build_triangle_cluster, record 0"),
        ("triangles", "a micromap command: element 0 of triangleArray, at 0x123456789000"),
        ("data", "a micromap command: element 0 of data"),
        ("no-data", "has no VkAccelerationStructureGeometryMicromapDataKHR"),
    ] {
        emulate(variant).exits(LOST).says(message);
    }
}

#[test]
fn what_the_layer_lacks_is_refused_by_name() {
    for (variant, command) in [
        ("query", "vkCmdWriteAccelerationStructuresPropertiesKHR"),
        ("serialise", "vkCmdCopyAccelerationStructureToMemoryKHR"),
        ("deserialise", "vkCmdCopyMemoryToAccelerationStructureKHR"),
    ] {
        emulate(variant).exits(LOST).says(&format!("{command}: the layer cannot do this"));
    }
}
