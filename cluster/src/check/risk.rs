//! What a finding can do to a GPU, which orders the causes of a lost device.

use super::{Finding, Rule, Severity};

/// The gravest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Risk {
    /// The GPU reads or writes memory that is not its to use, or that does not hold what it expects.
    Faults,
    /// The driver is given a value that it need not handle.
    Undefined,
    /// Drivers are known to put up with it.
    Tolerated,
}

/// As warnings, these say only that a buffer lacks a usage flag.
const OF_BUFFERS: &[Rule] = &[
    Rule::InfosBuffer,
    Rule::CountBuffer,
    Rule::AddressesBuffer,
    Rule::DestinationBuffer,
    Rule::BuildScratchBuffer,
    Rule::UpdateScratchBuffer,
    Rule::MicromapScratch,
];

const TOLERATED: &[Rule] = &[
    Rule::ScratchUsage,
    Rule::ImplicitUsage,
    Rule::InputUsage,
    Rule::RegionSize,
    Rule::BarrierAccess,
    Rule::SingularTransform,
    Rule::CountAboveMaximum,
    Rule::InstanceReserved,
    Rule::GeometryReserved,
    Rule::ConflictingFlags,
    Rule::BuildPreferences,
    Rule::OutsideBounds,
    Rule::HeavyTruncation,
    Rule::ReservedId,
    Rule::ClusterId,
    Rule::TemplateId,
];

const FAULTS: &[Rule] = &[
    Rule::WildPointer,
    Rule::OutOfBounds,
    Rule::MissingObject,
    Rule::WrongKind,
    Rule::OverwrittenObject,
    Rule::StaleBottomLevel,
    Rule::StaleTopLevel,
    Rule::InvalidInstance,
    Rule::MoveSource,
    Rule::IndicesSource,
    Rule::CopySource,
    Rule::UpdateWithoutSource,
    Rule::NoVertices,
    Rule::NoVerticesAtAll,
    Rule::TooFewRecords,
    Rule::TooFewReferences,
    Rule::MicromapIndex,
    Rule::QueriedCount,
    Rule::QueryMode,
    Rule::ScratchAddress,
    Rule::ScratchSize,
    Rule::MoveScratch,
    Rule::BuildScratchSize,
    Rule::UpdateScratchSize,
    Rule::NvBuildScratch,
    Rule::NvUpdateScratch,
    Rule::ImplicitAddress,
    Rule::ImplicitSize,
    Rule::ImplicitMoveSize,
    Rule::SizesAddress,
    Rule::AddressesAddress,
    Rule::DestinationSize,
    Rule::DestinationMemory,
    Rule::CreatedSize,
    Rule::MicromapSize,
    Rule::DestinationOverlap,
    Rule::DestinationOnScratch,
    Rule::ImplicitOnScratch,
    Rule::InputOverlap,
    Rule::MoveOverlap,
    Rule::SharedDestination,
    Rule::DestinationOnSource,
    Rule::BuildOnScratch,
    Rule::SharedScratch,
    Rule::ScratchOnSource,
    Rule::UpdateAliasing,
    Rule::CopyOverlap,
    Rule::BuiltInSameCall,
    Rule::MissingBarrier,
];

impl Finding {
    pub fn risk(&self) -> Risk {
        let is_of_buffer = OF_BUFFERS.contains(&self.rule);
        if self.severity == Severity::Advice
            || TOLERATED.contains(&self.rule)
            || is_of_buffer && self.severity == Severity::Warning
        {
            Risk::Tolerated
        } else if is_of_buffer || FAULTS.contains(&self.rule) {
            Risk::Faults
        } else {
            Risk::Undefined
        }
    }

    /// The lowest is the likeliest to have lost a device.
    pub(super) fn rank(&self) -> (Risk, Severity) {
        (self.risk(), self.severity)
    }
}
