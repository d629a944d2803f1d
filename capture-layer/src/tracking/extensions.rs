//! Which of a device's extensions may build structures that the trace lacks.

use std::ffi::CStr;

/// An extension with one of these in its name may have commands that a trace should hold.
const SUGGESTIVE_WORDS: [&str; 4] =
    ["acceleration_structure", "micromap", "ray_tracing", "cluster"];

/// Those whose builds are captured or become gaps, and those that have none.
pub const UNDERSTOOD: [&str; 15] = [
    "VK_ARM_pipeline_opacity_micromap",
    "VK_EXT_opacity_micromap",
    "VK_EXT_ray_tracing_invocation_reorder",
    "VK_HUAWEI_cluster_culling_shader",
    "VK_KHR_acceleration_structure",
    "VK_KHR_ray_tracing_maintenance1",
    "VK_KHR_ray_tracing_pipeline",
    "VK_KHR_ray_tracing_position_fetch",
    "VK_NV_cluster_acceleration_structure",
    "VK_NV_displacement_micromap",
    "VK_NV_ray_tracing",
    "VK_NV_ray_tracing_invocation_reorder",
    "VK_NV_ray_tracing_linear_swept_spheres",
    "VK_NV_ray_tracing_motion_blur",
    "VK_NV_ray_tracing_validation",
];

pub fn is_suggestive(name: &str) -> bool {
    SUGGESTIVE_WORDS.iter().any(|word| name.contains(word))
}

/// Those of the enabled extensions that a trace has to name, in alphabetical order. That includes any which
/// is newer than this layer, and suggests builds by its name.
pub fn uncaptured(enabled: &[&CStr]) -> Vec<String> {
    let names = enabled.iter().map(|name| name.to_string_lossy().into_owned());
    let is_missing = |name: &String| is_suggestive(name) && !UNDERSTOOD.contains(&name.as_str());
    let mut missing: Vec<_> = names.filter(is_missing).collect();
    missing.sort_unstable();
    missing.dedup();
    missing
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_extension_is_named_if_it_suggests_builds() {
        let enabled = [
            c"VK_NV_partitioned_acceleration_structure",
            c"VK_KHR_swapchain",
            c"VK_KHR_acceleration_structure",
            c"VK_KHR_cluster_acceleration_structure",
            c"VK_KHR_some_new_image_format",
            c"VK_KHR_opacity_micromap",
        ];
        let expected = [
            "VK_KHR_cluster_acceleration_structure",
            "VK_KHR_opacity_micromap",
            "VK_NV_partitioned_acceleration_structure",
        ];
        assert_eq!(uncaptured(&enabled), expected);
    }
}
