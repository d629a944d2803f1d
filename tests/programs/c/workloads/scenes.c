// Several shapes of frame. The host writes their inputs, which costs the same with and without capture.
#include "workloads.h"

typedef VkClusterAccelerationStructureBuildTriangleClusterInfoNV ClusterRecord;
typedef VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV BottomLevelRecord;

static Batch *clusters, *templates, *moves, *levels;
static Buffer *vertices, *local_indices, *references;

static void open_scene(uint32_t vertex_count) {
    open_gpu((Options){0});
    vertices = new_buffer(vertex_count * sizeof(Point), COHERENT, 0);
    local_indices = new_buffer(3 * TRIANGLES, COHERENT, 0);
    for (uint32_t at = 0; at < 3 * TRIANGLES; at++) local_indices->bytes[at] = corner(at);
}

static ClusterRecord local_cluster(uint32_t id, VkDeviceAddress positions) {
    return (ClusterRecord){id, .triangleCount = TRIANGLES, .vertexCount = VERTICES, .indexType = 1,
        .indexBuffer = local_indices->address, .vertexBuffer = positions};
}

// Gives a patch a copy of its vertices, at this place in the buffer.
static VkDeviceAddress load_patch(uint32_t patch, uint32_t place) {
    for (uint32_t at = 0; at < VERTICES; at++) ((Point *)vertices->bytes)[place * VERTICES + at] = rest_position(mesh_index(patch, at));
    return vertices->address + place * VERTICES * sizeof(Point);
}

// BLAS that share out an array of CLAS addresses.
static void new_levels(VkDeviceAddress array, uint32_t total, uint32_t each) {
    levels = new_batch(OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), (total + each - 1) / each, each);
    for (uint32_t at = 0; at < levels->count; at++)
        ((BottomLevelRecord *)levels->records)[at] = (BottomLevelRecord){total - at * each < each ? total - at * each : each, 8, array + 8ull * at * each};
}

// The input of those BLAS.
static size_t level_bytes(uint32_t total) {
    return levels->count * sizeof(BottomLevelRecord) + total * sizeof(VkDeviceAddress);
}

// Templates are instantiated on a surface that twists to and fro, once in four seconds at 60 frames a second.

static Point *at_rest;
static bool keeps_order;

static void animated_frame(VkCommandBuffer commands, uint32_t frame) {
    float twist = 0.3f * sinf(frame * (6.283f / 240));
    for (uint32_t at = 0; at < clusters->count * VERTICES; at++) {
        Point point = at_rest[at];
        float half = twist * point.y / 2, cosine = (1 - half * half) / (1 + half * half), sine = 2 * half / (1 + half * half);
        ((Point *)vertices->bytes)[at] = (Point){cosine * point.x + sine * point.z, point.y + 0.2f * twist * point.x, cosine * point.z - sine * point.x};
    }
    if (!keeps_order) shuffle(clusters);
    record_batch(commands, clusters);
    record_batch(commands, levels);
}

void animated(uint32_t count, uint32_t frames) {
    open_scene(count * VERTICES);
    templates = new_batch(OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(IMPLICIT_DESTINATIONS), count, 0);
    for (uint32_t at = 0; at < count; at++)
        *(ClusterRecord *)((uint8_t *)templates->records + at * templates->info.srcInfosArray.stride) = local_cluster(at, 0);
    VkCommandBuffer commands = begin();
    record_batch(commands, templates);
    run(commands);

    clusters = new_batch(OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), count, 0);
    VkClusterAccelerationStructureInstantiateClusterInfoNV *records = clusters->records;
    for (uint32_t at = 0; at < count; at++)
        records[at] = (typeof(*records)){.clusterTemplateAddress = templates->addresses[at], .vertexBuffer = {load_patch(at, at), sizeof(Point)}};
    at_rest = memcpy(malloc(vertices->size), vertices->bytes, vertices->size);
    new_levels(clusters->info.dstAddressesArray.deviceAddress, count, 1024);
    run_frames(frames, count * (sizeof *records + VERTICES * sizeof(Point)) + level_bytes(count), animated_frame);
}

void animated_in_order(uint32_t count, uint32_t frames) {
    keeps_order = true;
    animated(count, frames);
}

// Many small BLAS over resident CLAS. In each frame a tenth of them change their level of detail.

enum { REFERENCES = 16 };

static void choose_detail(uint32_t level) {
    for (uint32_t at = 0, next = below(clusters->count); at < REFERENCES; at++, next += 1 + below(3))
        ((VkDeviceAddress *)references->bytes)[level * REFERENCES + at] = clusters->addresses[next % clusters->count];
}

static void bottom_level_frame(VkCommandBuffer commands, uint32_t frame) {
    (void)frame;
    for (uint32_t at = 0; at < levels->count / 10; at++) choose_detail(below(levels->count));
    shuffle(levels);
    record_batch(commands, levels);
}

static void open_levels(uint32_t count, uint32_t resident) {
    open_scene(resident * VERTICES);
    clusters = new_batch(OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), resident, 0);
    for (uint32_t at = 0; at < clusters->count; at++) ((ClusterRecord *)clusters->records)[at] = local_cluster(at, load_patch(at, at));
    VkCommandBuffer commands = begin();
    record_batch(commands, clusters);
    run(commands);

    references = new_buffer(8ull * count * REFERENCES, COHERENT, 0);
    new_levels(references->address, count * REFERENCES, REFERENCES);
    for (uint32_t at = 0; at < count; at++) choose_detail(at);
}

void bottom_levels(uint32_t count, uint32_t frames) {
    open_levels(count, count / 2);
    run_frames(frames, level_bytes(count * REFERENCES), bottom_level_frame);
}

// The same BLAS stay in order, and each takes other CLAS in every frame, from all over the scene.

static void chosen_frame(VkCommandBuffer commands, uint32_t frame) {
    (void)frame;
    uint32_t part = clusters->count / REFERENCES;
    for (uint32_t level = 0; level < levels->count; level++) {
        for (uint32_t at = 0, first = below(REFERENCES); at < REFERENCES; at++)
            ((VkDeviceAddress *)references->bytes)[level * REFERENCES + at] = clusters->addresses[(first + 7 * at) % REFERENCES * part + below(part)];
    }
    record_batch(commands, levels);
}

void chosen_anew(uint32_t count, uint32_t frames) {
    open_levels(count, count * 20 / 37);
    run_frames(frames, level_bytes(count * REFERENCES), chosen_frame);
}

// After one frame alone, four at a time are submitted before the program waits.
void queued(uint32_t count, uint32_t frames) {
    open_levels(count, 64);
    for (uint32_t frame = 0; frame < frames; frame++) {
        VkCommandBuffer commands = begin();
        record_batch(commands, levels);
        end(commands);
        OK(VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, NULL));
        if (frame % 4 == 0) OK(VK(QueueWaitIdle)(gpu->queue));
    }
    OK(VK(DeviceWaitIdle)(gpu->device));
    close_gpu();
}

// The same CLAS are built in every frame, with 32-bit indices into one mesh.

static void unchanging_frame(VkCommandBuffer commands, uint32_t frame) {
    (void)frame;
    shuffle(clusters);
    record_batch(commands, clusters);
    record_batch(commands, levels);
}

void unchanging(uint32_t count, uint32_t frames) {
    uint32_t vertex_count = mesh_index(count - 1, VERTICES - 1) + 1;
    open_scene(vertex_count);
    for (uint32_t at = 0; at < vertex_count; at++) ((Point *)vertices->bytes)[at] = rest_position(at);
    Buffer *indices = new_buffer(12ull * TRIANGLES * count, COHERENT, 0);
    clusters = new_batch(OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), count, 0);
    for (uint32_t patch = 0; patch < count; patch++) {
        for (uint32_t at = 0; at < 3 * TRIANGLES; at++) ((uint32_t *)indices->bytes)[3 * TRIANGLES * patch + at] = mesh_index(patch, corner(at));
        ClusterRecord *record = (ClusterRecord *)clusters->records + patch;
        *record = local_cluster(patch, vertices->address);
        record->indexType = 4;
        record->indexBuffer = indices->address + 12ull * TRIANGLES * patch;
    }
    new_levels(clusters->info.dstAddressesArray.deviceAddress, count, 1024);
    run_frames(frames, count * (sizeof(ClusterRecord) + (TRIANGLES + VERTICES) * 12) + level_bytes(count), unchanging_frame);
}

// In each frame an eighth of a pool is replaced: new CLAS are built, and then moved to their slots.

enum { TURNOVER = 8 };
static VkDeviceAddress pool;

static void streaming_frame(VkCommandBuffer commands, uint32_t frame) {
    for (uint32_t at = 0; at < clusters->count; at++) {
        uint32_t patch = frame * clusters->count + at, slot = at * TURNOVER + frame % TURNOVER;
        ((ClusterRecord *)clusters->records)[at] = local_cluster(patch, load_patch(patch, at));
        ((VkDeviceAddress *)moves->records)[at] = clusters->addresses[at];
        moves->addresses[at] = pool + slot * clusters->each;
        ((VkDeviceAddress *)references->bytes)[frame % TURNOVER * clusters->count + at] = moves->addresses[at];
    }
    for (uint32_t at = 0; at < TURNOVER; at++) ((BottomLevelRecord *)levels->records)[at].clusterReferencesCount = at <= frame ? clusters->count : 0;
    record_batch(commands, clusters);
    record_batch(commands, moves);
    record_batch(commands, levels);
}

void streamed(uint32_t slots, uint32_t frames) {
    uint32_t count = slots / TURNOVER;
    open_scene(count * VERTICES);
    clusters = new_batch(OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), count, 0);
    moves = new_batch(OP(MOVE_OBJECTS), MODE(EXPLICIT_DESTINATIONS), count, 0);
    VkDeviceAddress fresh = new_buffer(count * clusters->each, DEVICE_ONLY, 0)->address;
    for (uint32_t at = 0; at < count; at++) clusters->addresses[at] = fresh + at * clusters->each;
    pool = new_buffer(slots * clusters->each, DEVICE_ONLY, 0)->address;
    references = new_buffer(8ull * slots, COHERENT, 0);
    new_levels(references->address, count * TURNOVER, count);
    size_t each = sizeof(ClusterRecord) + 3 * TRIANGLES + VERTICES * sizeof(Point) + sizeof(VkDeviceAddress);
    run_frames(frames, count * each + level_bytes(count * TURNOVER), streaming_frame);
}
