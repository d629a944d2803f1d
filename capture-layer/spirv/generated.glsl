// For Vulkan 1.1. `./dev shaders` writes this from build.rs.
#define CONTROL_ENABLED 0u
#define CONTROL_LOG_TAIL 1u
#define CONTROL_RING_TAIL 2u
#define CONTROL_EPOCH 3u
#define CONTROL_TABLES 4u
#define TABLE_VERSIONS 256u
#define TABLE_WORDS 3u
#define CONTROL_SLOTS 772u
#define SLOT_COUNT 65535u
#define SLOT_OPERATION 0u
#define SLOT_MODE 1u
#define SLOT_MAX_COUNT 2u
#define SLOT_INDIRECTED 3u
#define SLOT_RECORD_WORDS 4u
#define SLOT_POSITION_SIZE 5u
#define SLOT_PACKED_VERTEX_STRIDE 6u
#define SLOT_PLACES_TEMPLATES 7u
#define SLOT_ADDRESSES 8u
#define SLOT_STRIDES 20u
#define SLOT_READING 26u
#define SLOT_FIRST_SOURCE 27u
#define SLOT_SOURCES 28u
#define SLOT_FIRST_OF_CALL 29u
#define SLOT_TICKETS 30u
#define SLOT_WORDS 34u
#define PASS_MEASURE 0u
#define PASS_INPUTS 1u
#define PASS_OUTPUTS 2u
#define PASS_COUNT 3u
#define OPERATION_SCENE 6u
#define READING_RECORDS 0u
#define READING_SPANS 1u
#define READING_POINTERS 2u
#define READING_MICROMAPS 3u
#define WORK_SEQUENCE 0u
#define WORK_RING_HEAD 1u
#define WORK_POOL_HEAD 2u
#define WORK_LARGE_HEAD 3u
#define WORK_MARKS 32u
#define WORK_LARGE_ARRAYS 131102u
#define WORK_TALLIES 720926u
#define WORK_RUNS 1376276u
#define LARGE_ARRAY_BYTES 65536u
#define LARGE_CAPACITY 65536u
#define LARGE_NEXT 0u
#define LARGE_SLOT 1u
#define LARGE_RECORD 2u
#define LARGE_OFFSET 3u
#define LARGE_BASE 4u
#define LARGE_STRIDE 6u
#define LARGE_ELEMENT_SIZE 7u
#define LARGE_COUNT 8u
#define LARGE_WORDS 9u
#define TALLY_TICKETS 0u
#define TICKETS_OVERLAP 2147483648u
#define TALLY_EXITS 1u
#define TALLY_NEEDED 4u
#define TALLY_LARGE_LIST 6u
#define TALLY_LARGE_COUNT 7u
#define TALLY_LARGE_WORDS 8u
#define TALLY_LATEST 9u
#define TALLY_WORDS 10u
#define RUN_STAMP 0u
#define STAMP_SLOT_MASK 65535u
#define STAMP_NO_INPUTS 65536u
#define STAMP_LAP_SHIFT 17u
#define RUN_COPIED 1u
#define RUN_FLAGS 2u
#define RUN_EPOCH 3u
#define RUN_TABLE 4u
#define RUN_TABLE_COUNT 6u
#define RUN_ADDRESSES 8u
#define RUN_UNRESOLVED 20u
#define RUN_STORED_COUNT 21u
#define RUN_COUNT 22u
#define RUN_RECORDS 23u
#define RUN_ADDRESS_COUNT 24u
#define RUN_SIZE_COUNT 25u
#define RUN_NEEDED 26u
#define RUN_START 28u
#define RUN_USED 29u
#define RUN_LARGE_LIST 30u
#define RUN_LARGE_COUNT 31u
#define RUN_LARGE_SEEN 32u
#define RUN_SUMMARY 33u
#define RUN_WORDS 40u
#define SUMMARY_LOWEST_INVERTED 0u
#define SUMMARY_HIGHEST 1u
#define SUMMARY_END 2u
#define SUMMARY_ANY_HIGH 3u
#define SUMMARY_ALL_HIGH_INVERTED 4u
#define SUMMARY_HASH_SUMS 5u
#define SUMMARY_WORDS 7u
#define FLAG_HAS_STORED_COUNT 1u
#define FLAG_UNLOGGED 2u
#define FLAG_NO_ROOM 4u
#define FLAG_OVERRUN 8u
#define COPIED_INPUTS 1u
#define COPIED_ALL 2u
#define LOG_MARKS 0u
#define MARKS_INPUTS 0u
#define MARKS_FINISHED 65535u
#define LOG_OVERLAPS 131070u
#define LOG_RUNS 196605u
#define LOG_CAPACITY 32768u
#define ENTRY_LIST 0u
#define ENTRY_ADDRESS 2u
#define ENTRY_SIZE 4u
#define ENTRY_RECORD 5u
#define LIST_LENGTH_MASK 65535u
#define LIST_KNOWN 65536u
#define LIST_IN_POOL 131072u
#define TEMPLATE_CAPACITY 1048576u
#define POOL_INDEX_CAPACITY 524288u
#define POOL_WORDS 16777216u
#define WORKGROUP_SIZE 64u
#define MAX_WORKGROUPS 2048u
#define MAX_LIGHT_WORKGROUPS 512u
#define WORDS_PER_WORKGROUP 4096u
#define TRIANGLES_clusterID bitfieldExtract(recordWord(0u), 0, 32)
#define TRIANGLES_clusterFlags bitfieldExtract(recordWord(1u), 0, 32)
#define TRIANGLES_triangleCount bitfieldExtract(recordWord(2u), 0, 9)
#define TRIANGLES_vertexCount bitfieldExtract(recordWord(2u), 9, 9)
#define TRIANGLES_positionTruncateBitCount bitfieldExtract(recordWord(2u), 18, 6)
#define TRIANGLES_indexType bitfieldExtract(recordWord(2u), 24, 4)
#define TRIANGLES_opacityMicromapIndexType bitfieldExtract(recordWord(2u), 28, 4)
#define TRIANGLES_baseGeometryIndexAndGeometryFlags_geometryIndex bitfieldExtract(recordWord(3u), 0, 24)
#define TRIANGLES_baseGeometryIndexAndGeometryFlags_reserved bitfieldExtract(recordWord(3u), 24, 5)
#define TRIANGLES_baseGeometryIndexAndGeometryFlags_geometryFlags bitfieldExtract(recordWord(3u), 29, 3)
#define TRIANGLES_indexBufferStride bitfieldExtract(recordWord(4u), 0, 16)
#define TRIANGLES_vertexBufferStride bitfieldExtract(recordWord(4u), 16, 16)
#define TRIANGLES_geometryIndexAndFlagsBufferStride bitfieldExtract(recordWord(5u), 0, 16)
#define TRIANGLES_opacityMicromapIndexBufferStride bitfieldExtract(recordWord(5u), 16, 16)
#define TRIANGLES_indexBuffer uvec2(recordWord(6u), recordWord(7u))
#define TRIANGLES_vertexBuffer uvec2(recordWord(8u), recordWord(9u))
#define TRIANGLES_geometryIndexAndFlagsBuffer uvec2(recordWord(10u), recordWord(11u))
#define TRIANGLES_opacityMicromapArray uvec2(recordWord(12u), recordWord(13u))
#define TRIANGLES_opacityMicromapIndexBuffer uvec2(recordWord(14u), recordWord(15u))
#define TRIANGLES_instantiationBoundingBoxLimit uvec2(recordWord(16u), recordWord(17u))
#define INSTANCE_clusterIdOffset bitfieldExtract(recordWord(0u), 0, 32)
#define INSTANCE_geometryIndexOffset bitfieldExtract(recordWord(1u), 0, 24)
#define INSTANCE_reserved bitfieldExtract(recordWord(1u), 24, 8)
#define INSTANCE_clusterTemplateAddress uvec2(recordWord(2u), recordWord(3u))
#define INSTANCE_vertexBuffer_startAddress uvec2(recordWord(4u), recordWord(5u))
#define INSTANCE_vertexBuffer_strideInBytes uvec2(recordWord(6u), recordWord(7u))
#define BLAS_clusterReferencesCount bitfieldExtract(recordWord(0u), 0, 32)
#define BLAS_clusterReferencesStride bitfieldExtract(recordWord(1u), 0, 32)
#define BLAS_clusterReferences uvec2(recordWord(2u), recordWord(3u))
#define MOVE_srcAccelerationStructure uvec2(recordWord(0u), recordWord(1u))
#define MICROMAP_dataOffset bitfieldExtract(recordWord(0u), 0, 32)
#define MICROMAP_subdivisionLevel bitfieldExtract(recordWord(1u), 0, 16)
#define MICROMAP_format bitfieldExtract(recordWord(1u), 16, 16)
#define OPERATION_Move 0u
#define OPERATION_BuildBottomLevel 1u
#define OPERATION_BuildCluster 2u
#define OPERATION_BuildTemplate 3u
#define OPERATION_Instantiate 4u
#define OPERATION_GetTemplateIndices 5u
#define MODE_Implicit 0u
#define MODE_Explicit 1u
#define MODE_ComputeSizes 2u
#define FIELD_ImplicitData 0u
#define FIELD_Scratch 1u
#define FIELD_Addresses 2u
#define FIELD_Sizes 3u
#define FIELD_Infos 4u
#define FIELD_Count 5u
#define SOURCE_Indices 0u
#define SOURCE_Vertices 1u
#define SOURCE_GeometryWords 2u
#define SOURCE_MicromapIndices 3u
#define SOURCE_Bounds 4u
#define SOURCE_References 5u
#define SOURCE_Structs 6u
#define SOURCE_Contents 7u
