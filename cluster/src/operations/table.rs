//! The one place that leads from an operation to its definition.

use std::fmt;

use super::definition::{Code, Content, Definition, LimitsStruct};
use super::{
    build_bottom_level, build_bottom_level_nv, build_clusters_bottom_level, build_micromaps,
    build_top_level, build_triangle_cluster, build_triangle_cluster_template, copy,
    get_cluster_template_indices, instantiate_triangle_cluster, move_objects, trace_rays,
};
use crate::record::Operation;
use crate::vk::FIRST_OWN_CODE;
use crate::vk::host::{BottomLevelLimits, MoveLimits, TriangleLimits};
use crate::vk::layout::{Layout, Struct};

const NO_LIMITS: &Layout =
    &Layout { name: "", size: 0, structure_type: None, prefix: None, own_fields: &[] };

impl Operation {
    #[inline]
    pub(crate) fn definition(self) -> &'static Definition {
        match self {
            Self::Move => &move_objects::DEFINITION,
            Self::BuildBottomLevel => &build_clusters_bottom_level::DEFINITION,
            Self::BuildCluster => &build_triangle_cluster::DEFINITION,
            Self::BuildTemplate => &build_triangle_cluster_template::DEFINITION,
            Self::Instantiate => &instantiate_triangle_cluster::DEFINITION,
            Self::GetTemplateIndices => &get_cluster_template_indices::DEFINITION,
            Self::BuildTopLevel => &build_top_level::DEFINITION,
            Self::BuildMeshes => &build_bottom_level::DEFINITION,
            Self::BuildMeshesNv => &build_bottom_level_nv::DEFINITION,
            Self::BuildMicromaps => &build_micromaps::DEFINITION,
            Self::Copy => &copy::DEFINITION,
            Self::TraceRays => &trace_rays::DEFINITION,
        }
    }

    /// The name in JSON and in what the verbs print, such as `build_triangle_cluster`.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// A short name for tables, such as "Build CLAS".
    pub fn title(self) -> &'static str {
        self.definition().title
    }

    /// The operation's number in a trace: its `opType`, or one that Vulkan cannot give out.
    pub fn trace_code(self) -> u32 {
        match self.definition().code {
            Code::Vulkan(op_type) => op_type,
            Code::Own(number) => FIRST_OWN_CODE + number,
        }
    }

    pub fn from_trace_code(code: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|operation| operation.trace_code() == code)
    }

    /// Whether it is an operation of `vkCmdBuildClusterAccelerationStructureIndirectNV`.
    pub fn is_of_clusters(self) -> bool {
        matches!(self.definition().code, Code::Vulkan(_))
    }

    /// Whether its objects are its sources again, in another place.
    pub fn duplicates(self) -> bool {
        matches!(self.definition().content, Content::Duplicate)
    }

    /// The table of this operation's records.
    #[inline]
    pub fn record_layout(self) -> &'static Layout {
        self.definition().record
    }

    /// The table of the struct that `opInput` points at.
    pub fn limits_layout(self) -> &'static Layout {
        match self.definition().limits {
            LimitsStruct::Triangles => TriangleLimits::LAYOUT,
            LimitsStruct::BottomLevel => BottomLevelLimits::LAYOUT,
            LimitsStruct::Move(_) => MoveLimits::LAYOUT,
            LimitsStruct::None => NO_LIMITS,
        }
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn cluster_operations_have_their_op_type_and_ours_have_numbers_beyond_vulkan() {
        let codes: Vec<_> = Operation::ALL.iter().map(|it| it.trace_code()).collect();
        assert_eq!(codes[..6], [0, 1, 2, 3, 4, 5]);
        assert_eq!(codes[6..12], [0, 1, 2, 3, 4, 5].map(|own| 0x8000_0000 + own));
        assert_eq!(Operation::from_trace_code(6), None);

        let of_clusters = Operation::ALL.iter().copied().filter(|it| it.is_of_clusters());
        assert_eq!(of_clusters.collect::<Vec<_>>(), Operation::OF_CLUSTERS);
    }

    #[test]
    fn no_two_operations_share_a_number_or_a_name() {
        let codes: HashSet<_> = Operation::ALL.iter().map(|it| it.trace_code()).collect();
        let names: HashSet<_> = Operation::ALL.iter().map(|it| it.name()).collect();
        assert_eq!(codes.len(), Operation::ALL.len());
        assert_eq!(names.len(), Operation::ALL.len());
    }
}
