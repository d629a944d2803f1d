// Reports a pipeline's nearest hit. The including shader may define READS_ID and READS_POSITIONS.
#extension GL_EXT_ray_tracing : require
#ifdef READS_ID
#extension GL_NV_cluster_acceleration_structure : require
#endif
#ifdef READS_POSITIONS
#extension GL_EXT_ray_tracing_position_fetch : require
#endif
#include "rays.glsl"

layout(location = 0) rayPayloadInEXT Payload payload;
hitAttributeEXT vec2 barycentrics;

void main() {
    payload.hit.distance = gl_HitTEXT;
    payload.hit.geometry = gl_GeometryIndexEXT;
    payload.hit.primitive = gl_PrimitiveID;
    payload.hit.instance = gl_InstanceID;
    payload.hit.is_front_face = uint(gl_HitKindEXT == gl_HitKindFrontFacingTriangleEXT);
    payload.hit.barycentrics = float[](barycentrics.x, barycentrics.y);
#ifdef READS_ID
    payload.hit.cluster = gl_ClusterIDNV;
#endif
#ifdef READS_POSITIONS
    if (payload.fetches_positions != 0u) {
        payload.hit.positions = flattened(gl_HitTriangleVertexPositionsEXT[0], gl_HitTriangleVertexPositionsEXT[1], gl_HitTriangleVertexPositionsEXT[2]);
    }
#endif
}
