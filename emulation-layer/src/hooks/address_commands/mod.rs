//! `VK_KHR_device_address_commands`. Each command finds the buffers that have its addresses, and
//! becomes the older command that names them.

mod barriers;
mod call;
mod draws;
mod feedback;
mod structures;
mod transfers;

use std::ffi::CStr;

use ash::{amd, ext, khr, vk};
use gpu::address_commands::{self, FEATURES_TYPE};
use gpu::layer::ProvidedExtension;

pub use barriers::hook as barrier_hook;

use super::commands::erase;

/// Declares the extension and its hooks. A function in a later group needs that group's extension too.
macro_rules! functions {
    ($($needed:expr => { $($name:literal => $hook:path,)* })*) => {
        pub const EXTENSION: ProvidedExtension = ProvidedExtension {
            name: address_commands::EXTENSION,
            revision: address_commands::REVISION,
            features: Some((FEATURES_TYPE, &[vk::TRUE])),
            properties: None,
            functions: &[$($($name,)*)*],
        };

        /// `extensions` are those that the device has turned on.
        pub fn hook(name: &CStr, extensions: &[impl AsRef<CStr>]) -> vk::PFN_vkVoidFunction {
            let is_on = |wanted: &CStr| extensions.iter().any(|it| it.as_ref() == wanted);
            $($(if name == $name && is_on(EXTENSION.name) && is_on($needed) {
                return Some(erase($hook as *const ()));
            })*)*
            None
        }
    };
}

functions! {
    address_commands::EXTENSION => {
        c"vkCmdCopyMemoryKHR" => transfers::copy,
        c"vkCmdCopyMemoryToImageKHR" => transfers::copy_to_image,
        c"vkCmdCopyImageToMemoryKHR" => transfers::copy_from_image,
        c"vkCmdUpdateMemoryKHR" => transfers::update,
        c"vkCmdFillMemoryKHR" => transfers::fill,
        c"vkCmdCopyQueryPoolResultsToMemoryKHR" => transfers::copy_query_results,
        c"vkCmdBindIndexBuffer3KHR" => draws::bind_indices,
        c"vkCmdBindVertexBuffers3KHR" => draws::bind_vertices,
        c"vkCmdDrawIndirect2KHR" => draws::draw,
        c"vkCmdDrawIndexedIndirect2KHR" => draws::draw_indexed,
        c"vkCmdDrawIndirectCount2KHR" => draws::draw_counted,
        c"vkCmdDrawIndexedIndirectCount2KHR" => draws::draw_indexed_counted,
        c"vkCmdDispatchIndirect2KHR" => draws::dispatch,
    }
    ext::conditional_rendering::NAME => {
        c"vkCmdBeginConditionalRendering2EXT" => draws::begin_condition,
    }
    ext::transform_feedback::NAME => {
        c"vkCmdBindTransformFeedbackBuffers2EXT" => feedback::bind,
        c"vkCmdBeginTransformFeedback2EXT" => feedback::begin,
        c"vkCmdEndTransformFeedback2EXT" => feedback::end,
        c"vkCmdDrawIndirectByteCount2EXT" => feedback::draw,
    }
    ext::mesh_shader::NAME => {
        c"vkCmdDrawMeshTasksIndirect2EXT" => draws::draw_meshes,
        c"vkCmdDrawMeshTasksIndirectCount2EXT" => draws::draw_meshes_counted,
    }
    amd::buffer_marker::NAME => {
        c"vkCmdWriteMarkerToMemoryAMD" => transfers::write_marker,
    }
    khr::acceleration_structure::NAME => {
        c"vkCreateAccelerationStructure2KHR" => structures::create,
    }
}
