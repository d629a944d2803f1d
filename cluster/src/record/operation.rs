//! The list of operations. What each one does is in `operations/`.

macro_rules! operations {
    ($($(#[$doc:meta])* $variant:ident,)*) => {
        /// What a command does: a `VkClusterAccelerationStructureOpTypeNV`, or a command of the
        /// [`scene`](crate::scene).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum Operation {
            $($(#[$doc])* $variant,)*
        }

        impl Operation {
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];
        }
    };
}

operations! {
    /// Moves or copies CLAS, templates or cluster BLAS.
    Move,
    /// Builds BLAS from CLAS.
    BuildBottomLevel,
    /// Builds CLAS from triangles.
    BuildCluster,
    /// Builds templates.
    BuildTemplate,
    /// Builds CLAS from templates and positions.
    Instantiate,
    /// Asks for the indices of templates.
    GetTemplateIndices,
    /// Builds TLAS.
    BuildTopLevel,
    /// Builds ordinary BLAS, through `VK_KHR_acceleration_structure`.
    BuildMeshes,
    /// Builds an ordinary BLAS, through `VK_NV_ray_tracing`.
    BuildMeshesNv,
    /// Builds arrays of opacity micromaps.
    BuildMicromaps,
    /// Clones or compacts an ordinary BLAS or a micromap array.
    Copy,
    /// Traces rays through a pipeline.
    TraceRays,
}

impl Operation {
    /// The extension's own, in the order of their `opType`.
    pub const OF_CLUSTERS: &[Self] = Self::ALL.split_at(Self::BuildTopLevel as usize).0;

    /// The operation at this place in [`ALL`](Self::ALL). For a number in a trace, use
    /// [`from_trace_code`](Self::from_trace_code).
    pub fn from_number(value: u32) -> Option<Self> {
        Self::ALL.get(value as usize).copied()
    }
}
