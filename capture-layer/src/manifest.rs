//! How the layer describes itself to the Vulkan loader.

use ash::vk;
use gpu::layer::{Manifest, ProvidedExtension};

pub const FRAME_BOUNDARY: ProvidedExtension = ProvidedExtension {
    name: ash::ext::frame_boundary::NAME,
    revision: ash::ext::frame_boundary::SPEC_VERSION,
    features: Some((vk::StructureType::PHYSICAL_DEVICE_FRAME_BOUNDARY_FEATURES_EXT, &[vk::TRUE])),
    properties: None,
    functions: &[],
};

/// The layer's name, library, extensions and settings.
pub const MANIFEST: Manifest = Manifest {
    name: c"VK_LAYER_CLASTRACE_capture",
    description: c"Records cluster acceleration structure builds",
    library: "clastrace_capture_layer",
    negotiate: "clastrace_capture_negotiate",
    purposes: vk::ToolPurposeFlags::TRACING,
    extensions: &[FRAME_BOUNDARY],
    settings: crate::settings::ALL,
};
