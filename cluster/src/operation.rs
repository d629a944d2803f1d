//! The operations, the modes and the kinds of object.

use std::fmt;

use crate::host::{BottomLevelLimits, MoveLimits, TriangleLimits};
use crate::layout::{Layout, Struct};
use crate::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use crate::scene::structs::{BuildInfo, BuildInfoNv, CopyInfo, MicromapInfo, TraceInfo};

/// Declares enums whose variants have Vulkan's values, in order, and a name for output.
macro_rules! enums {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            pub fn from_number(value: u32) -> Option<Self> {
                Self::ALL.get(value as usize).copied()
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    )*};
}

enums! {
    /// `VkClusterAccelerationStructureOpTypeNV`, and then the commands of the [`scene`](crate::scene).
    Operation {
        Move = "move_objects",
        BuildBottomLevel = "build_clusters_bottom_level",
        BuildCluster = "build_triangle_cluster",
        BuildTemplate = "build_triangle_cluster_template",
        Instantiate = "instantiate_triangle_cluster",
        GetTemplateIndices = "get_cluster_template_indices",
        BuildTopLevel = "build_top_level",
        BuildMeshes = "build_bottom_level",
        BuildMeshesNv = "build_bottom_level_nv",
        BuildMicromaps = "build_micromaps",
        Copy = "copy",
        TraceRays = "trace_rays",
    }

    /// `VkClusterAccelerationStructureOpModeNV`.
    Mode {
        Implicit = "implicit_destinations",
        Explicit = "explicit_destinations",
        ComputeSizes = "compute_sizes",
    }

    /// `VkClusterAccelerationStructureTypeNV`, and then the other objects of a scene.
    ObjectKind {
        BottomLevel = "BLAS",
        Cluster = "CLAS",
        Template = "template",
        TopLevel = "TLAS",
        Micromaps = "micromap array",
    }
}

impl Operation {
    /// The extension's own.
    pub const OF_CLUSTERS: &[Self] = Self::ALL.split_at(Self::BuildTopLevel as usize).0;

    pub fn is_of_clusters(self) -> bool {
        self < Self::BuildTopLevel
    }

    /// Whether its objects are its sources again, in another place.
    pub fn duplicates(self) -> bool {
        matches!(self, Self::Move | Self::Copy)
    }

    /// The table of this operation's records.
    pub fn record_layout(self) -> &'static Layout {
        match self {
            Self::Move => MoveInfo::LAYOUT,
            Self::BuildBottomLevel => BottomLevelInfo::LAYOUT,
            Self::BuildCluster => TriangleInfo::LAYOUT,
            Self::BuildTemplate => TemplateInfo::LAYOUT,
            Self::Instantiate => InstantiateInfo::LAYOUT,
            Self::GetTemplateIndices => TemplateIndicesInfo::LAYOUT,
            Self::BuildTopLevel | Self::BuildMeshes => BuildInfo::LAYOUT,
            Self::BuildMeshesNv => BuildInfoNv::LAYOUT,
            Self::BuildMicromaps => MicromapInfo::LAYOUT,
            Self::Copy => CopyInfo::LAYOUT,
            Self::TraceRays => TraceInfo::LAYOUT,
        }
    }

    /// The table of the struct that `opInput` points at.
    pub fn limits_layout(self) -> &'static Layout {
        match self {
            Self::Move | Self::Copy => MoveLimits::LAYOUT,
            Self::BuildBottomLevel => BottomLevelLimits::LAYOUT,
            _ if self.is_of_clusters() => TriangleLimits::LAYOUT,
            _ => &Layout { name: "", size: 0, structure_type: None, prefix: None, own_fields: &[] },
        }
    }
}
