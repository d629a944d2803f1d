//! Every rule, declared once. The table in docs/rules.md is made from this.

use std::fmt;
use std::str::FromStr;

use super::Severity;

macro_rules! rules {
    ($($prefix:literal { $($name:ident $id:literal $severity:ident $summary:literal;)* })*) => {
        /// A rule that a trace can show to be broken.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule {
            $($(#[doc = $summary] $name,)*)*
        }

        impl Rule {
            pub const ALL: &'static [Self] = &[$($(Self::$name,)*)*];

            fn row(self) -> (&'static str, Severity, &'static str) {
                match self {
                    $($(Self::$name => (concat!($prefix, $id), Severity::$severity, $summary),)*)*
                }
            }
        }
    };
}

rules! {
    "VUID-vkGetClusterAccelerationStructureBuildSizesNV-" {
        FeatureForQuery "clusterAccelerationStructure-10438" Error "The feature is on for a size query";
    }
    "VUID-VkRayTracingPipelineClusterAccelerationStructureCreateInfoNV-" {
        FeatureForPipeline "clusterAccelerationStructure-10576" Error "The feature is on for a pipeline that has this struct";
    }
    "VUID-VkClusterAccelerationStructureTriangleClusterInputNV-" {
        VertexFormat "vertexFormat-10439" Error "The format is one for positions. A warning if it is, and the device does not advertise it";
        MaxTriangles "maxClusterTriangleCount-10440" Error "The declared triangles of a cluster are within the device's limit";
        MaxVertices "maxClusterVertexCount-10441" Error "The declared vertices of a cluster are within the device's limit";
        MinTruncation "minPositionTruncateBitCount-10442" Error "The declared least truncation is at most 32 bits";
    }
    "VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-" {
        FeatureForCommand "clusterAccelerationStructure-10443" Error "The feature is on for a command";
        QueriedCount "pCommandInfos-10445" Warning "Some size query for the operation was for at least this many records";
        ScratchSize "scratchData-12300" Error "The scratch buffer has the room that was asked for. A warning if only a query with higher limits says how much";
        ScratchAlignmentOfCommand "scratchData-12301" Error "The scratch address is aligned, as for 12320";
        CountAboveMaximum "pCommandInfos-10453" Warning "The stored count is at most the maximum. Drivers clamp it";
        TooFewRecords "pCommandInfos-10454" Error "The buffer holds as many records as are counted";
        DestinationOnScratch "dstAddressesArray-12302" Error "No explicit destination overlaps the scratch memory";
        ImplicitOnScratch "dstImplicitData-12303" Error "The memory for implicit destinations does not overlap the scratch memory";
        ScratchUsage "pCommandInfos-12304" Warning "The scratch buffer has storage usage";
        InfosBuffer "pCommandInfos-12305" Error "The records are in a buffer. A warning if it only lacks build input usage";
        CountBuffer "pCommandInfos-12306" Error "The count is in a buffer. A warning if it only lacks build input usage";
        AddressesBuffer "pCommandInfos-12381" Error "The address array is in a buffer. A warning if it only lacks storage usage";
        DestinationBuffer "pCommandInfos-12382" Error "Each destination is in a buffer. A warning if it only lacks acceleration structure storage usage";
        ImplicitUsage "pCommandInfos-12308" Warning "The buffer for implicit destinations has acceleration structure storage usage";
    }
    "VUID-VkClusterAccelerationStructureCommandsInfoNV-" {
        ImplicitAddress "opMode-12309" Error "Implicit mode has memory for its objects";
        ImplicitSize "opMode-12310" Error "That memory has the room that was asked for. A warning if only a query with higher limits says how much";
        ImplicitMoveSize "opMode-12311" Error "That memory has room for all objects moved";
        MovedBytes "input-10469" Error "The objects moved add up to at most `maxMovedBytes`";
        SizesAddress "opMode-12312" Error "A command that computes sizes has an array for them";
        AddressesAddress "opMode-12313" Error "Explicit mode has an array of destinations";
        DestinationSize "opMode-12314" Error "Each object fits between its destination and the end of the buffer";
        DestinationOverlap "opMode-12315" Error "Explicit destinations do not overlap each other";
        DestinationAlignment "opMode-12316" Error "The explicit destinations of moves and BLAS are aligned";
        AddressesStride "dstAddressesArray-10474" Error "Addresses are at least 8 bytes apart. A warning for a stride of 0, or a single record";
        SizesStride "dstSizesArray-10475" Error "Sizes are at least 4 bytes apart. A warning for a stride of 0, or a single record";
        InfosStride "srcInfosArray-10476" Error "Records do not overlap. A stride of 0 passes, and a single record gives a warning";
        ClusterAlignment "input-12317" Error "The destinations of CLAS builds are aligned";
        TemplateAlignment "input-12318" Error "The destinations of templates are aligned";
        InstanceAlignment "input-12319" Error "The destinations of instantiations are aligned";
        ScratchAlignment "scratchData-12320" Error "The scratch address is aligned";
        ScratchAddress "buildScratchSize-12321" Error "There is scratch memory if any was asked for. A warning for a wild address where no query says";
        CountAlignment "srcInfosCount-12322" Error "The count is aligned to 4 bytes";
        ReferenceLimits "input-12323" Error "References are within the declared limits, for each BLAS and in all. A warning if only the queries had lower ones";
    }
    "VUID-VkClusterAccelerationStructureMoveObjectsInfoNV-" {
        MoveSource "srcAccelerationStructure-10483" Error "A move's source is a live object of the declared type";
    }
    "VUID-VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV-" {
        RepeatedReference "clusterReferences-10484" Error "A BLAS names no CLAS twice";
        TooFewReferences "clusterReferences-10485" Error "The buffer holds as many references as are counted";
        ShortReferenceStride "clusterReferencesStride-10486" Error "References are at least 8 bytes apart. A stride of 0 passes";
    }
    "VUID-VkClusterAccelerationStructureGeometryIndexAndGeometryFlagsNV-" {
        GeometryReserved "reserved-10487" Error "The unused bits of the base word and of each triangle's word are 0";
    }
    "VUID-VkClusterAccelerationStructureBuildTriangleClusterInfoNV-" {
        ClusterId "clusterID-10488" Error "The ID is not 0xffffffff";
        ClusterTriangles "triangleCount-10489" Error "The triangles are within the device's limit";
        ClusterVertices "vertexCount-10490" Error "The vertices are within the device's limit";
        ClusterIndexType "indexType-10491" Error "Indices have 8, 16 or 32 bits, if any are read";
        ClusterMicromapIndexType "opacityMicromapIndexType-10492" Error "Micromap indices have 8, 16 or 32 bits, if there are any";
        ClusterTruncation "positionTruncateBitCount-10493" Error "Truncation is from the declared least to 32 bits";
        ClusterIndexStride "indexBufferStride-10494" Error "The index stride is a multiple of the index size";
        ClusterVertexStride "vertexBufferStride-10495" Error "The vertex stride is a multiple of the component size. A warning if it is, and vertices overlap";
        ClusterGeometry "baseGeometryIndex-10496" Error "Geometry indices are below the device's limit. A warning at the limit";
        ClusterMicromapFlag "opacityMicromapArray-10881" Error "A command with micromaps has the flag that allows them";
    }
    "VUID-VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV-" {
        TemplateId "clusterID-10497" Error "As 10488, for a template";
        TemplateTriangles "triangleCount-10498" Error "As 10489";
        TemplateVertices "vertexCount-10499" Error "As 10490";
        TemplateIndexType "indexType-10500" Error "As 10491";
        TemplateMicromapIndexType "opacityMicromapIndexType-10501" Error "As 10492";
        TemplateTruncation "positionTruncateBitCount-10502" Error "As 10493";
        TemplateIndexStride "indexBufferStride-10503" Error "As 10494";
        TemplateVertexStride "vertexBufferStride-10504" Error "As 10495";
        BoundsAlignment "instantiationBoundingBoxLimit-10505" Error "The bounding box limit is aligned";
        TemplateGeometry "baseGeometryIndex-10506" Error "As 10496";
        TemplateMicromapFlag "opacityMicromapArray-10882" Error "As 10881";
    }
    "VUID-VkClusterAccelerationStructureInstantiateClusterInfoNV-" {
        NoVerticesAtAll "vertexBuffer-10507" Error "An instantiation has vertices if its template had none. Computing sizes needs none";
        InstanceFormat "vertexBuffer-10508" Error "The format is the template's. A warning if the template had no vertices";
        InstanceReserved "reserved-10509" Error "The unused bits are 0";
        InstanceGeometry "geometryIndexOffset-10510" Error "As 10496, with the offset added";
    }
    "VUID-VkClusterAccelerationStructureGetTemplateIndicesInfoNV-" {
        IndicesSource "clusterTemplateAddress-10833" Error "The address is that of a live template";
    }
    "VUID-vkCmdTraceRaysKHR-" {
        PipelineForbidsClusters "allowClusterAccelerationStructure-10578" Error "A pipeline that traces cluster BLAS allows them. A warning if it may have traced another TLAS";
    }
    "VUID-VkGeometryTrianglesNV-" {
        NvVertexOffset "vertexOffset-02428" Error "The vertices start inside their buffer";
        NvVertexAlignment "vertexOffset-02429" Error "Their offset is a multiple of the component size";
        NvVertexFormat "vertexFormat-02430" Error "The format is one of the six that the extension has";
        NvVertexStride "vertexStride-03818" Error "The stride fits in 32 bits";
        NvIndexOffset "indexOffset-02431" Error "The indices start inside their buffer";
        NvIndexAlignment "indexOffset-02432" Error "Their offset is a multiple of their size";
        NvIndexType "indexType-02433" Error "Indices have 16 or 32 bits, or there are none";
        NvNeedlessIndexBuffer "indexData-02434" Warning "There is no index buffer without indices";
        NvNoIndexBuffer "indexData-02435" Error "There is an index buffer with indices";
        NvNeedlessIndexCount "indexCount-02436" Warning "The index count is 0 without indices";
        NvTransformOffset "transformOffset-02437" Error "A transform starts inside its buffer";
        NvTransformAlignment "transformOffset-02438" Error "Its offset is a multiple of 16. A warning if there is no transform";
    }
    "" {
        WildPointer "wild-pointer" Error "A pointer leads into a live buffer, and to memory that is bound and not freed";
        OutOfBounds "out-of-bounds" Error "An array ends within the buffer that it starts in. A warning if it lies wholly in another one";
        MissingObject "missing-object" Error "A template or CLAS that is named was built, and has not been overwritten or freed";
        WrongKind "wrong-kind" Error "The object at an address is of the kind that is wanted there";
        StaleBottomLevel "stale-blas" Error "The CLAS of a BLAS that is used are still in place. A warning for one that was moved and is intact";
        InvalidInstance "invalid-instance" Error "Each active TLAS instance names a live BLAS";
        VertexCount "vertex-count" Error "A record has no more different indices than its `vertexCount`";
        DeclaredLimit "declared-limit" Error "Counts, totals and geometry indices are within what the host declared. A warning for a total of 0, one that only `vertexCount` exceeds, or a limit of the template's own build";
        NotFinite "not-finite" Error "No position is NaN or infinite";
        OutsideBounds "outside-bounds" Error "An instantiation stays in its template's bounding box limit. A warning if truncation decides it";
        NoVertices "no-vertices" Error "An instantiation has vertices, unless it computes sizes. Those of a template are not stored";
        MoveScratch "move-scratch" Error "A move's scratch buffer has the room that the driver put in `updateScratchSize`";
        InputOverlap "input-overlap" Error "No destination or scratch memory overlaps what the command reads, or its address and size arrays";
        MoveOverlap "move-overlap" Error "With `noMoveOverlap`, no destination overlaps a source";
        ImplicitAlignment "implicit-alignment" Error "The memory for implicit moves and BLAS is aligned";
        UnusableGeometry "unusable-geometry" Error "An ordinary BLAS has a vertex format and an index type that exist";
        ReferenceStride "reference-stride" Warning "The reference stride is 0 or 8. One of 16 is reported to have hung a GPU";
        NullReference "null-reference" Warning "A BLAS has no null reference. Some drivers pass over one";
        MoveStride "move-stride" Warning "A move gives its record stride. A stride of 0 is reported not to work there";
        RegionSize "region-size" Warning "An array's `size` covers its elements and stays within its buffer. Drivers seem to ignore it";
        HeavyTruncation "heavy-truncation" Warning "Truncation is at most 23 bits, beyond which it clears the exponent";
        NegativeOffset "negative-geometry-offset" Warning "Bit 23 of `geometryIndexOffset` is clear. Sources differ on whether it is a sign";
        ReservedId "reserved-cluster-id" Warning "An instantiation's ID does not come to 0xffffffff, which means no cluster";
        NeedlessClusters "needless-cluster-pipeline" Advice "A pipeline allows clusters only if the program has some to trace";
    }
}

const UNTYPED: &str = "Memory has no type. Records of the wrong kind break the rules on records";
const NO_SHADERS: &str = "A trace holds no shaders";

/// The numbered rules that a trace cannot show, each with the reason.
pub const UNCHECKED: &[(&str, &str)] = &[
    (
        "VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pNext-10444",
        "A build uses no pipeline, so a trace has none for it. 10578 is checked where rays are traced",
    ),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10448", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10449", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10450", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10451", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10452", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10832", UNTYPED),
    (
        "VUID-vkCmdTraceRaysNV-allowClusterAccelerationStructure-10577",
        "That command is not captured",
    ),
    ("VUID-ClusterIDNV-ClusterIDNV-10531", NO_SHADERS),
    ("VUID-ClusterIDNV-ClusterIDNV-10532", NO_SHADERS),
    ("VUID-ClusterIDNV-ClusterIDNV-10533", NO_SHADERS),
];

impl Rule {
    /// The VUID where there is one.
    pub fn id(self) -> &'static str {
        self.row().0
    }

    /// The gravest that breaking it can be.
    pub fn severity(self) -> Severity {
        self.row().1
    }

    /// What has to hold.
    pub fn summary(self) -> &'static str {
        self.row().2
    }

    /// The number of a VUID, and otherwise the whole name.
    pub fn short_id(self) -> &'static str {
        let vuid = self.id().strip_prefix("VUID-");
        vuid.and_then(|rest| rest.rsplit('-').next()).unwrap_or(self.id())
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id())
    }
}

impl FromStr for Rule {
    type Err = String;

    /// Takes either form of the ID.
    fn from_str(text: &str) -> Result<Self, String> {
        let is_named = |rule: &&Self| {
            [rule.id(), rule.short_id()].iter().any(|id| id.eq_ignore_ascii_case(text.trim()))
        };
        let found = Self::ALL.iter().find(is_named).copied();
        found.ok_or("no such rule is checked; `clastrace check --rules` lists them".to_owned())
    }
}

/// All rules as Markdown tables, under the struct or command that each belongs to.
pub fn table() -> String {
    let checked = Rule::ALL.iter().map(|it| (it.id(), it.severity().name(), it.summary()));
    let unchecked = UNCHECKED.iter().map(|&(id, reason)| (id, "not checked", reason));
    let mut groups: Vec<(&str, String)> = Vec::new();
    for (id, severity, text) in checked.chain(unchecked) {
        let vuid = id.strip_prefix("VUID-").and_then(|rest| rest.split_once('-'));
        let (owner, name) = vuid.unwrap_or(("Mistakes that no rule names", id));
        let row = format!("| `{name}` | {severity} | {text} |\n");
        match groups.iter_mut().find(|group| group.0 == owner) {
            Some(group) => group.1 += &row,
            None => groups.push((owner, row)),
        }
    }
    groups.sort_by_key(|(owner, _)| !owner.contains(' '));
    let section = |(owner, rows): &(&str, String)| {
        format!("### {owner}\n\n| Rule | Severity | What has to hold |\n|---|---|---|\n{rows}")
    };
    groups.iter().map(section).collect::<Vec<_>>().join("\n")
}
