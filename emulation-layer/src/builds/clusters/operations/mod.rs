//! A module for each `opType`.

mod bottom_level;
mod build_cluster;
mod build_template;
mod instantiate;
mod move_objects;
mod template_indices;

use cluster::Operation;

use super::handler::Handler;

/// `None` for an operation that has a Vulkan command of its own, and so is never an `opType`.
pub fn handler(operation: Operation) -> Option<&'static Handler> {
    match operation {
        Operation::Move => Some(&move_objects::HANDLER),
        Operation::BuildBottomLevel => Some(&bottom_level::HANDLER),
        Operation::BuildCluster => Some(&build_cluster::HANDLER),
        Operation::BuildTemplate => Some(&build_template::HANDLER),
        Operation::Instantiate => Some(&instantiate::HANDLER),
        Operation::GetTemplateIndices => Some(&template_indices::HANDLER),
        Operation::BuildTopLevel
        | Operation::BuildMeshes
        | Operation::BuildMeshesNv
        | Operation::BuildMicromaps
        | Operation::Copy
        | Operation::TraceRays => None,
    }
}
