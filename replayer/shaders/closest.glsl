// Reports a pipeline's nearest hit. The including shader defines CLUSTER_ID.
#include "rays.glsl"

layout(location = 0) rayPayloadInEXT Payload payload;

void main() {
    payload.hit = Hit(gl_HitTEXT, CLUSTER_ID, gl_GeometryIndexEXT, gl_PrimitiveID, gl_InstanceID);
}
