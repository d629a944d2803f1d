// Twists the mesh, and writes this frame's records: the inputs exist only in GPU memory.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(local_size_x = 64) in;

struct Cluster {
    uint firstIndex;
    uint triangleCount;
    uint vertexCount;
};

// VkClusterAccelerationStructureInstantiateClusterInfoNV
struct Instantiate {
    uint clusterIdOffset;
    uint geometryIndexOffset;
    uvec2 clusterTemplate;
    uvec2 vertices;
    uvec2 vertexStride;
};

// VkClusterAccelerationStructureBuildTriangleClusterInfoNV
struct Build {
    uint clusterID;
    uint clusterFlags;
    uint countsAndTypes;
    uint baseGeometry;
    uvec2 strides;
    uvec2 indices;
    uvec2 vertices;
    uvec2 geometryWords;
    uvec2 micromaps;
    uvec2 micromapIndices;
};

layout(buffer_reference, buffer_reference_align = 4) buffer Floats { float at[]; };
layout(buffer_reference, buffer_reference_align = 4) buffer Count { uint value; };
layout(buffer_reference, buffer_reference_align = 4) buffer Clusters { Cluster at[]; };
layout(buffer_reference, buffer_reference_align = 8) buffer Addresses { uvec2 at[]; };
layout(buffer_reference, buffer_reference_align = 8) buffer Instantiates { Instantiate at[]; };
layout(buffer_reference, buffer_reference_align = 8) buffer Builds { Build at[]; };

// As `Animation` in scene.rs.
layout(push_constant) uniform Animation {
    uvec2 rest;
    uvec2 vertices;
    uvec2 indices;
    uvec2 clusters;
    uvec2 templates;
    uvec2 instantiates;
    uvec2 instantiateCount;
    uvec2 builds;
    uint vertexCount;
    uint templateCount;
    uint clusterCount;
    float twist;
};

const uint INDICES_32_BIT = 4u << 24;
const uint OPAQUE = 4u << 29;

void moveVertex(uint vertex) {
    vec3 position = vec3(Floats(rest).at[3u * vertex], Floats(rest).at[3u * vertex + 1u], Floats(rest).at[3u * vertex + 2u]);
    float angle = twist * position.y;
    position.xz = mat2(cos(angle), sin(angle), -sin(angle), cos(angle)) * position.xz;
    for (uint axis = 0u; axis < 3u; axis++) {
        Floats(vertices).at[3u * vertex + axis] = position[axis];
    }
}

void writeRecord(uint id) {
    if (id < templateCount) {
        Instantiates(instantiates).at[id] = Instantiate(0u, 0u, Addresses(templates).at[id], vertices, uvec2(12u, 0u));
        return;
    }
    Cluster cluster = Clusters(clusters).at[id];
    uint carry;
    uvec2 firstIndex = uvec2(uaddCarry(indices.x, 4u * cluster.firstIndex, carry), indices.y);
    firstIndex.y += carry;
    uint countsAndTypes = cluster.triangleCount | cluster.vertexCount << 9 | INDICES_32_BIT;
    Builds(builds).at[id - templateCount] =
        Build(id, 0u, countsAndTypes, OPAQUE, uvec2(4u | 12u << 16, 0u), firstIndex, vertices, uvec2(0u), uvec2(0u), uvec2(0u));
}

void main() {
    uint threads = gl_NumWorkGroups.x * gl_WorkGroupSize.x;
    for (uint vertex = gl_GlobalInvocationID.x; vertex < vertexCount; vertex += threads) {
        moveVertex(vertex);
    }
    for (uint cluster = gl_GlobalInvocationID.x; cluster < clusterCount; cluster += threads) {
        writeRecord(cluster);
    }
    if (gl_GlobalInvocationID.x == 0u) {
        Count(instantiateCount).value = templateCount;
    }
}
