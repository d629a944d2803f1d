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
        ScratchSize "scratchData-12300" Error "The scratch buffer has the room that the driver needs. A warning if only a query with other limits says how much";
        ScratchAlignmentOfCommand "scratchData-12301" Error "A scratch address that is `INDIRECTED` is aligned. It says what 12320 says, so only one is reported";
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
        DestinationSize "opMode-12314" Error "Each object fits between its destination and the end of the buffer. A warning if its size is estimated";
        DestinationOverlap "opMode-12315" Error "Explicit destinations do not overlap each other. A warning if their sizes are estimated";
        DestinationAlignment "opMode-12316" Error "The explicit destinations of moves and BLAS are aligned";
        AddressesStride "dstAddressesArray-10474" Error "Addresses are at least 8 bytes apart. A warning for a stride of 0, or a single record";
        SizesStride "dstSizesArray-10475" Error "Sizes are at least 4 bytes apart. A warning for a stride of 0, or a single record";
        InfosStride "srcInfosArray-10476" Error "Records do not overlap. A stride of 0 passes, and a single record gives a warning";
        ClusterAlignment "input-12317" Error "The destinations of CLAS builds are aligned";
        TemplateAlignment "input-12318" Error "The destinations of templates are aligned";
        InstanceAlignment "input-12319" Error "The destinations of instantiations are aligned";
        ScratchAlignment "scratchData-12320" Error "A scratch address that is given directly is aligned";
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
    "VUID-vkCmdBuildAccelerationStructuresKHR-" {
        BuildMode "mode-04628" Error "The mode is build or update";
        CreatedSize "pInfos-10126" Error "The destination was created with the size that the build needs. A warning for an update, whose source may be compacted";
        CreatedAsTopLevel "pInfos-03699" Error "The destination of a TLAS was not created as a BLAS";
        CreatedAsBottomLevel "pInfos-03700" Error "The destination of a BLAS was not created as a TLAS";
        DestinationMemory "pInfos-03707" Error "The destination has memory";
        BuildScratchSize "pInfos-12258" Error "The scratch buffer has the room that a build needs";
        UpdateScratchSize "pInfos-12259" Error "The scratch buffer has the room that an update needs";
        BuildScratchBuffer "pInfos-12261" Error "The scratch of a build is in a buffer. A warning if that only lacks storage usage";
        UpdateScratchBuffer "pInfos-12260" Error "As 12261, for an update";
        BuildScratchAlignment "pInfos-03710" Error "The scratch address is aligned";
        SharedDestination "dstAccelerationStructure-03702" Error "The destinations of one call do not overlap. This covers 03698";
        DestinationOnSource "dstAccelerationStructure-03701" Error "No destination overlaps the source of another update of the call. This covers 03403";
        BuildOnScratch "dstAccelerationStructure-03703" Error "No destination overlaps scratch memory of the call";
        SharedScratch "scratchData-03704" Error "The builds of one call do not share scratch memory";
        ScratchOnSource "scratchData-03705" Error "No scratch memory overlaps the source of an update of the call";
        BuiltInSameCall "None-03407" Error "A TLAS names no BLAS that the same call builds. This covers 03706";
        InputUsage "geometry-03673" Warning "Vertices, indices, transforms and instances are in buffers with build input usage";
        VertexDataAlignment "pInfos-03711" Error "The vertices are aligned to their component size";
        IndexDataAlignment "pInfos-03712" Error "The indices are aligned to their size";
        TransformDataAlignment "pInfos-03810" Error "A transform is aligned to 16 bytes";
        InstanceDataAlignment "pInfos-03715" Error "An array of instances is aligned to 16 bytes";
        PointerArrayAlignment "pInfos-03716" Error "An array of pointers to instances is aligned to 8 bytes";
        PointedInstanceAlignment "pInfos-03717" Error "Each of those pointers is aligned to 16 bytes";
        InstanceCount "pInfos-03801" Error "The instances are within the device's limit";
        UpdateWithoutSource "pInfos-04630" Error "An update has a source, which was built and is still in place";
        UpdateNotAllowed "pInfos-03667" Error "The source of an update was built with `ALLOW_UPDATE`";
        UpdateAliasing "pInfos-03668" Error "The source and the destination of an update are the same, or do not overlap";
        UpdateActivates "pInfos-03663" Error "An update makes no inactive triangle or instance active";
        UpdateDeactivates "pInfos-03664" Error "An update makes no active triangle or instance inactive";
        UpdateGeometryCount "pInfos-03758" Error "An update keeps the number of geometries";
        UpdateFlags "pInfos-03759" Error "An update keeps the build flags";
        UpdateLevel "pInfos-03760" Error "An update keeps a TLAS a TLAS, and a BLAS a BLAS";
        UpdateGeometryType "pInfos-03761" Error "An update keeps each geometry's type";
        UpdateGeometryFlags "pInfos-03762" Error "An update keeps each geometry's flags";
        UpdateVertexFormat "pInfos-03763" Error "An update keeps each geometry's vertex format";
        UpdateMaxVertex "pInfos-03764" Error "An update keeps each geometry's `maxVertex`";
        UpdateIndexType "pInfos-03765" Error "An update keeps each geometry's index type";
        UpdateAddsTransform "pInfos-03766" Error "An update gives no geometry a transform that had none";
        UpdateDropsTransform "pInfos-03767" Error "An update takes no geometry's transform away";
        UpdateIndices "pInfos-03768" Error "An update keeps the values of the indices";
        UpdatePrimitiveCount "primitiveCount-03769" Error "An update keeps the number of triangles or instances";
    }
    "VUID-VkAccelerationStructureBuildGeometryInfoKHR-" {
        GenericBuild "type-03654" Error "A build's type is not generic";
        TopLevelGeometry "type-03789" Error "The geometry of a TLAS is instances";
        BottomLevelGeometry "type-03791" Error "No geometry of a BLAS is instances";
        MixedGeometry "type-03792" Error "All geometries of a BLAS have one type";
        GeometryCount "type-03793" Error "The geometries are within the device's limit";
        PrimitiveCount "type-03795" Error "The triangles or boxes are within the device's limit. This covers 03794";
        BuildPreferences "flags-03796" Error "A build does not prefer both fast trace and fast build";
        MicromapUpdateFlags "flags-11558" Error "A build does not allow both kinds of micromap update";
    }
    "VUID-VkAccelerationStructureGeometryTrianglesDataKHR-" {
        MeshStrideAlignment "vertexStride-03735" Error "The stride is a multiple of the component size";
        MeshStride "vertexStride-03819" Error "The stride fits in 32 bits";
        MeshFormat "vertexFormat-03797" Warning "The device advertises the format for positions";
        MeshIndexType "indexType-03798" Error "Indices have 16 or 32 bits, or there are none";
    }
    "VUID-VkAccelerationStructureBuildRangeInfoKHR-" {
        IndexOffset "primitiveOffset-03656" Error "The offset of the indices is a multiple of their size";
        VertexOffset "primitiveOffset-03657" Error "Without indices, the offset is a multiple of the component size";
        InstanceOffset "primitiveOffset-03660" Error "The offset of the instances is a multiple of 16";
        TransformOffset "transformOffset-03658" Error "The offset of a transform is a multiple of 16. A warning if there is no transform";
        MaxVertexOfIndices "maxVertex-10774" Error "`maxVertex` is at least `firstVertex` plus the highest index";
        MaxVertexWithoutIndices "None-10775" Error "Without indices, `maxVertex` is at least the last vertex, counting `firstVertex`. This covers 10418";
    }
    "VUID-VkTransformMatrixKHR-" {
        SingularTransform "matrix-03799" Warning "The transform of an instance can be inverted. Programs hide things by scaling them to 0";
    }
    "VUID-VkAccelerationStructureInstanceKHR-" {
        DisabledMicromaps "flags-11581" Error "An instance disables the micromaps only of an ordinary BLAS that allows it";
    }
    "VUID-vkCmdCopyAccelerationStructureKHR-" {
        CopySource "src-11633" Error "The source of a copy was built, and is still in place";
    }
    "VUID-VkCopyAccelerationStructureInfoKHR-" {
        CompactionNotAllowed "src-03411" Error "What is compacted was built with `ALLOW_COMPACTION`. This covers 07533, for micromaps";
        CopyOverlap "dst-07791" Error "The destination of a copy does not overlap its source";
    }
    "VUID-vkCmdBuildAccelerationStructureNV-" {
        NvBuildScratch "update-02491" Error "The scratch buffer has the room that a build needs";
        NvUpdateScratch "update-02492" Error "The scratch buffer has the room that an update needs";
    }
    "VUID-vkCmdBuildMicromapsEXT-" {
        MicromapSize "pInfos-07461" Error "The destination was created with the size that the build needs";
        MicromapScratch "pInfos-07509" Error "The scratch is in a buffer, with the room that the build needs. A warning if that only lacks storage usage";
        MicromapAlignment "pInfos-07515" Error "The descriptions and the data are aligned to 256 bytes";
    }
    "VUID-VkMicromapBuildInfoEXT-" {
        MicromapUsageFormat "format-11652" Error "Each usage count has a format that exists";
        MicromapFormat "format-11657" Error "Each micromap has a format that exists";
    }
    "" {
        MissingBarrier "missing-barrier" Error "A command that reads or writes what an earlier one wrote, or writes what it read, waits for it. A warning if it is not certain which TLAS was traced";
        BarrierAccess "barrier-access" Warning "Such a dependency names the access that the specification asks for. Drivers accept others";
        UnorderedDispatch "unordered-dispatch" Warning "Some dependency leads from a dispatch to the next build on its queue, since it may write the build's input";
        OverwrittenObject "overwritten-object" Error "No scratch memory or ordinary structure has been put over an object that is used";
        StaleTopLevel "stale-tlas" Error "The TLAS that is traced, and each BLAS of it, is still in place. A warning if another TLAS may have been traced";
        QueryMode "query-mode" Error "The room for implicit destinations comes from a size query in that mode. A warning unless the command never finished";
        MisalignedArray "misaligned-array" Error "Each array of a cluster command or record is aligned to its elements, in address and stride. A warning for records aligned to 4, and for an array that is ignored";
        ConflictingFlags "conflicting-flags" Error "A cluster command or micromap build does not prefer both fast trace and fast build";
        UnknownFlags "unknown-flags" Error "No mask of flags has a bit that the specification does not define";
        MicromapIndex "micromap-index" Error "A triangle's micromap index is special, or within its micromap array";
        WildPointer "wild-pointer" Error "A pointer leads into a live buffer, and to memory that is bound and not freed. A warning for scratch memory that may not be needed";
        OutOfBounds "out-of-bounds" Error "An array ends within the buffer that it starts in. A warning if it lies wholly in another one";
        MissingObject "missing-object" Error "A template or CLAS that is named was built, and has not been overwritten or freed";
        WrongKind "wrong-kind" Error "The object at an address is of the kind that is wanted there";
        StaleBottomLevel "stale-blas" Error "The CLAS of a BLAS that is used, and their micromaps, are still in place. A warning for one that was moved and is intact";
        InvalidInstance "invalid-instance" Error "Each active TLAS instance names a live BLAS (12281)";
        VertexCount "vertex-count" Error "A record has no more different indices than its `vertexCount`";
        DeclaredLimit "declared-limit" Error "Counts, totals and geometry indices are within what the host declared. A warning for a total of 0, one that only `vertexCount` exceeds, or a limit of the template's own build";
        NotFinite "not-finite" Error "No position or transform is NaN or infinite. NaN in x makes a triangle inactive: it is a warning in a CLAS, and passes in an ordinary BLAS";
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
        OversizedCluster "oversized-cluster" Advice "No cluster is over 50 times as wide as the median of its command. Only the worst few are named";
    }
}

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
