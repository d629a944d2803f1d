// The arrays that a record points at, as `cluster::Record::array` gives them on the host. The
// including shader defines `recordWord`.

uint recordWord(uint word);

bool hasTriangles(uint operation) {
    return operation == OPERATION_BuildCluster || operation == OPERATION_BuildTemplate;
}

uint indexSize(uint indexType) {
    return indexType == 1u || indexType == 2u || indexType == 4u ? indexType : 0u;
}

Array vertices(uvec2 base, uint stride, uvec2 list) {
    uint packedStride = stride == 0u ? SLOT(SLOT_PACKED_VERTEX_STRIDE) : stride;
    Array array = firstOf(base, packedStride, SLOT(SLOT_POSITION_SIZE), list.x & LIST_LENGTH_MASK);
    array.first = list.y;
    array.listed = (list.x & LIST_IN_POOL) != 0u;
    return array;
}

// The one array behind a record of the scene.
Array sceneArray() {
    switch (SLOT(SLOT_READING)) {
    case READING_SPANS:
        return Array(uvec2(recordWord(0u), recordWord(1u)), recordWord(2u), recordWord(3u), recordWord(4u), 0u, false);
    case READING_POINTERS:
        return firstOf(uvec2(recordWord(0u), recordWord(1u)), 0u, 64u, 1u);
    case READING_MICROMAPS:
        uint bits = min(MICROMAP_format, 2u) << 2u * min(MICROMAP_subdivisionLevel, 12u);
        return firstOf(add(RUN_PAIR(RUN_ADDRESSES), MICROMAP_dataOffset), 0u, 1u, (bits + 7u) / 8u);
    }
    return firstOf(uvec2(0u), 0u, 0u, 0u);
}

// Whether the record's array holds indices, and what is to be copied is the vertex that each names.
bool gathers(uint operation) {
    return operation == OPERATION_SCENE && SLOT(SLOT_READING) == READING_SPANS && recordWord(8u) != 0u;
}

// The vertices that such a record may read.
Array gatheredVertices() {
    return Array(uvec2(recordWord(5u), recordWord(6u)), recordWord(7u), recordWord(8u), recordWord(9u), 0u, false);
}

// Whether all workgroups share the copying of an array. No cluster is that large, and the host has
// already cut meshes into spans.
bool isLarge(uint operation, Array array) {
    bool isUnbounded = operation == OPERATION_BuildBottomLevel
        || (operation == OPERATION_SCENE && SLOT(SLOT_READING) == READING_MICROMAPS);
    return isUnbounded && !atMost(multiply(array.count, array.elementSize), uvec2(LARGE_ARRAY_BYTES, 0u));
}

// `list` says which vertices are read.
Array arrayOf(uint operation, uint source, uvec2 list) {
    if (hasTriangles(operation)) {
        uint triangles = TRIANGLES_triangleCount;
        switch (source) {
        case SOURCE_Indices:
            return firstOf(TRIANGLES_indexBuffer, TRIANGLES_indexBufferStride,
                           indexSize(TRIANGLES_indexType), 3u * triangles);
        case SOURCE_Vertices:
            return vertices(TRIANGLES_vertexBuffer, TRIANGLES_vertexBufferStride, list);
        case SOURCE_GeometryWords:
            return firstOf(TRIANGLES_geometryIndexAndFlagsBuffer,
                           TRIANGLES_geometryIndexAndFlagsBufferStride, 4u, triangles);
        case SOURCE_MicromapIndices:
            return firstOf(TRIANGLES_opacityMicromapIndexBuffer, TRIANGLES_opacityMicromapIndexBufferStride,
                           indexSize(TRIANGLES_opacityMicromapIndexType), triangles);
        }
    }
    if (operation == OPERATION_SCENE && source == 0u) {
        return sceneArray();
    }
    if (operation == OPERATION_BuildTemplate && source == SOURCE_Bounds) {
        return firstOf(TRIANGLES_instantiationBoundingBoxLimit, 0u, 24u, 1u);
    }
    if (operation == OPERATION_Instantiate && source == SOURCE_Vertices) {
        return vertices(INSTANCE_vertexBuffer_startAddress, INSTANCE_vertexBuffer_strideInBytes.x, list);
    }
    if (operation == OPERATION_BuildBottomLevel && source == SOURCE_References) {
        return firstOf(BLAS_clusterReferences, BLAS_clusterReferencesStride, 8u, BLAS_clusterReferencesCount);
    }
    return firstOf(uvec2(0u), 0u, 0u, 0u);
}
