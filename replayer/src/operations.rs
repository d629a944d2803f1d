//! Sorts the captured operations by the work that they need.
//!
//! This is the crate's only match on [`Operation`]. The back ends and the C export match on the smaller
//! enums here, in full, so the compiler lists every place that a new operation concerns.

use cluster::context::BuildContext;
use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, BuildInfoNv, MicromapInfo};
use cluster::{Address, Command, CommandContext, History, Operation, Record};

#[derive(Clone, Copy)]
pub enum Work {
    Cluster(ClusterOperation),
    Scene(SceneOperation),
}

/// An operation of the cluster extension. Each back end runs these in its own way.
#[derive(Clone, Copy)]
pub enum ClusterOperation {
    Move,
    BuildBottomLevel,
    BuildCluster,
    BuildTemplate,
    Instantiate,
    GetTemplateIndices,
}

/// A command around the clusters. These run alike on every back end.
#[derive(Clone, Copy)]
pub enum SceneOperation {
    BuildTopLevel,
    /// Ordinary BLAS. The extensions keep the build flags in different structs.
    BuildMeshes {
        flags: BuildFlags,
    },
    BuildMicromaps,
    Copy,
    TraceRays,
}

/// `VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_BIT_KHR`.
pub const ALLOW_DATA_ACCESS: u32 = 0x800;

/// Reads the build flags of a record.
pub type BuildFlags = fn(&Record<'_>) -> u32;

impl Work {
    pub fn of(operation: Operation) -> Self {
        match operation {
            Operation::Move => Self::Cluster(ClusterOperation::Move),
            Operation::BuildBottomLevel => Self::Cluster(ClusterOperation::BuildBottomLevel),
            Operation::BuildCluster => Self::Cluster(ClusterOperation::BuildCluster),
            Operation::BuildTemplate => Self::Cluster(ClusterOperation::BuildTemplate),
            Operation::Instantiate => Self::Cluster(ClusterOperation::Instantiate),
            Operation::GetTemplateIndices => Self::Cluster(ClusterOperation::GetTemplateIndices),
            Operation::BuildTopLevel => Self::Scene(SceneOperation::BuildTopLevel),
            Operation::BuildMeshes => Self::Scene(SceneOperation::BuildMeshes {
                flags: |record| record.info::<BuildInfo>().flags,
            }),
            Operation::BuildMeshesNv => Self::Scene(SceneOperation::BuildMeshes {
                flags: |record| record.info::<BuildInfoNv>().flags,
            }),
            Operation::BuildMicromaps => Self::Scene(SceneOperation::BuildMicromaps),
            Operation::Copy => Self::Scene(SceneOperation::Copy),
            Operation::TraceRays => Self::Scene(SceneOperation::TraceRays),
        }
    }
}

impl SceneOperation {
    /// Whether it may make a TLAS, an ordinary BLAS or a micromap array.
    pub fn makes_structures(self) -> bool {
        match self {
            Self::BuildTopLevel | Self::BuildMeshes { .. } | Self::BuildMicromaps | Self::Copy => {
                true
            }
            Self::TraceRays => false,
        }
    }
}

/// Whether shaders may fetch the positions of a record's object. The specification does not say which
/// of the commands behind a cluster BLAS need the flag, so all of them have to have it.
pub fn allows_data_access<T>(
    history: &History<T>,
    command: &Command,
    position: usize,
    of_named_object: impl Fn(&T) -> bool,
) -> bool {
    let record = command.record(position);
    let flags = match Work::of(record.input.operation) {
        Work::Cluster(operation) if !operation.moves_objects() => record.input.flags,
        Work::Cluster(_) | Work::Scene(SceneOperation::Copy) => ALLOW_DATA_ACCESS,
        Work::Scene(SceneOperation::BuildMeshes { flags }) => flags(&record),
        Work::Scene(
            SceneOperation::BuildTopLevel
            | SceneOperation::BuildMicromaps
            | SceneOperation::TraceRays,
        ) => 0,
    };
    let allows = |(address, kind): (Address, _)| {
        let object = history.resolve(command.header.device, address, kind);
        address.is_null() || object.is_ok_and(|it| of_named_object(&it.payload))
    };
    flags & ALLOW_DATA_ACCESS != 0 && record.named_objects().all(allows)
}

/// That of a record which builds through `VK_KHR_acceleration_structure`.
fn build_info(record: &Record<'_>) -> Option<BuildInfo> {
    (record.input.operation.record_layout().name == BuildInfo::LAYOUT.name).then(|| record.info())
}

/// A record of the scene, with what the trace knows beside it.
#[derive(Clone, Copy)]
pub struct CapturedBuild {
    pub context: BuildContext,
    pub is_update: bool,
    /// It went through `VK_NV_ray_tracing`, so the driver may have asked for other sizes than it does now.
    pub is_nv: bool,
    /// Absent for a copy, and for a carried command, whose scratch buffer is long gone.
    pub scratch: Option<Address>,
}

impl CapturedBuild {
    pub fn new(command: &Command, context: &CommandContext, position: usize) -> Self {
        const MODE_UPDATE: u32 = 1;
        let record = command.record(position);
        let context = context.build(command.record_index(position)).copied().unwrap_or_default();
        let info = build_info(&record);
        let operation = record.input.operation;
        let of_micromaps =
            (operation == Operation::BuildMicromaps).then(|| record.info::<MicromapInfo>().scratch);
        let scratch = context.scratch.map(|it| it.start).or(info.map(|it| it.scratch));
        Self {
            context,
            is_update: context.update_source.is_some()
                || info.is_some_and(|it| it.mode == MODE_UPDATE),
            is_nv: context.scratch.is_some() || operation == Operation::BuildMeshesNv,
            scratch: scratch.or(of_micromaps).filter(|_| !command.header.carried),
        }
    }
}

impl ClusterOperation {
    /// Whether it puts objects that exist in another place, which may destroy its sources.
    pub fn moves_objects(self) -> bool {
        match self {
            Self::Move => true,
            Self::BuildBottomLevel
            | Self::BuildCluster
            | Self::BuildTemplate
            | Self::Instantiate
            | Self::GetTemplateIndices => false,
        }
    }

    /// Whether its records point at lists of CLAS.
    pub fn has_references(self) -> bool {
        match self {
            Self::BuildBottomLevel => true,
            Self::Move
            | Self::BuildCluster
            | Self::BuildTemplate
            | Self::Instantiate
            | Self::GetTemplateIndices => false,
        }
    }

    pub fn builds_templates(self) -> bool {
        match self {
            Self::BuildTemplate => true,
            Self::Move
            | Self::BuildBottomLevel
            | Self::BuildCluster
            | Self::Instantiate
            | Self::GetTemplateIndices => false,
        }
    }
}
