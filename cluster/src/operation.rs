//! The six operations, the three modes and the three kinds of object.

use std::fmt;

use crate::host::{BottomLevelLimits, MoveLimits, TriangleLimits};
use crate::layout::{Layout, Struct};
use crate::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};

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

            pub fn from_vulkan(value: u32) -> Option<Self> {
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
    /// `VkClusterAccelerationStructureOpTypeNV`.
    Operation {
        Move = "move_objects",
        BuildBottomLevel = "build_clusters_bottom_level",
        BuildCluster = "build_triangle_cluster",
        BuildTemplate = "build_triangle_cluster_template",
        Instantiate = "instantiate_triangle_cluster",
        GetTemplateIndices = "get_cluster_template_indices",
    }

    /// `VkClusterAccelerationStructureOpModeNV`.
    Mode {
        Implicit = "implicit_destinations",
        Explicit = "explicit_destinations",
        ComputeSizes = "compute_sizes",
    }

    /// `VkClusterAccelerationStructureTypeNV`.
    ObjectKind {
        BottomLevel = "BLAS",
        Cluster = "CLAS",
        Template = "template",
    }
}

impl Operation {
    /// The table of this operation's records.
    pub fn record_layout(self) -> &'static Layout {
        match self {
            Self::Move => MoveInfo::LAYOUT,
            Self::BuildBottomLevel => BottomLevelInfo::LAYOUT,
            Self::BuildCluster => TriangleInfo::LAYOUT,
            Self::BuildTemplate => TemplateInfo::LAYOUT,
            Self::Instantiate => InstantiateInfo::LAYOUT,
            Self::GetTemplateIndices => TemplateIndicesInfo::LAYOUT,
        }
    }

    /// The table of the struct that `opInput` points at.
    pub fn limits_layout(self) -> &'static Layout {
        match self {
            Self::Move => MoveLimits::LAYOUT,
            Self::BuildBottomLevel => BottomLevelLimits::LAYOUT,
            _ => TriangleLimits::LAYOUT,
        }
    }
}
