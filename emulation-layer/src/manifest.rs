//! What the layer tells the loader about itself.

use ash::vk;
use cluster::host::Features;
use gpu::extension;
use gpu::layer::{Manifest, ProvidedExtension};

use crate::hooks::{address_commands, khr_micromaps, micromaps, nv, partitioned};
use crate::settings;

/// The layer's name, library, extensions and settings, from which its JSON manifest is written.
pub const MANIFEST: Manifest = Manifest {
    name: c"VK_LAYER_CLASTRACE_emulation",
    description: c"Emulates VK_NV_cluster_acceleration_structure",
    library: "clastrace_emulation_layer",
    negotiate: "clastrace_emulation_negotiate",
    purposes: vk::ToolPurposeFlags::from_raw(
        vk::ToolPurposeFlags::ADDITIONAL_FEATURES.as_raw()
            | vk::ToolPurposeFlags::MODIFYING_FEATURES.as_raw(),
    ),
    extensions: &[
        ProvidedExtension {
            name: cluster::EXTENSION,
            revision: cluster::REVISION,
            features: Some((extension::structure_type::<Features>(), &[vk::TRUE])),
            properties: None,
            functions: &[extension::GET_SIZES, extension::BUILD],
        },
        ProvidedExtension::DEVICE_FAULT,
        micromaps::EXTENSION,
        nv::EXTENSION,
        partitioned::EXTENSION,
        address_commands::EXTENSION,
        khr_micromaps::EXTENSION,
    ],
    settings: settings::ALL,
};
