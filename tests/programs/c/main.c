// `scenario NAME [VARIANT]` runs one scenario, and prints the records that it meant to build.
#include "harness.h"

#define PLAIN_SCENARIOS(X) \
    X(labelled_calls) X(two_in_turn) X(many_references) X(burst) \
    X(modes) X(counts) X(templates_in_one_submit) X(overlapping_moves) X(graphics_state) X(scopes) X(secondaries) \
    X(threads) X(queues) X(late_signal) X(devices) X(sparse) X(aliases) X(reused_address) X(unknown_structs) \
    X(suballocated) X(unchanged_blas) \
    X(steps_between) X(only_ordinary) X(too_much) X(many) X(beyond) X(odd_meshes) X(nv_meshes) X(micromaps) X(pipelines) \
    X(queue_families) X(refits) X(shared_queue) X(two_queues) X(updated_frames) X(partitioned_hits)
#define SCENARIOS_WITH_VARIANTS(X) \
    X(two_at_once) X(shared_vertices) X(mistake) \
    X(formats) X(resubmit) X(rays) X(fault) X(bound_state) X(streaming) X(frames) X(conventions) X(scene) \
    X(memory_model) X(instance_first) X(script) X(hits) X(scratch_for_one) X(overrun) X(without_handle) X(chained_submit) X(placement) X(one_pool) \
    X(partitioned_mistake) X(indirect_builds) X(address_commands) X(khr_micromaps)

#define DECLARE_PLAIN(name) void name(void);
#define DECLARE_WITH_VARIANT(name) void name(const char *variant);
PLAIN_SCENARIOS(DECLARE_PLAIN)
SCENARIOS_WITH_VARIANTS(DECLARE_WITH_VARIANT)

#define PLAIN_ENTRY(scenario) {.name = #scenario, .run = scenario},
#define ENTRY_WITH_VARIANT(scenario) {.name = #scenario, .run_variant = scenario},
static const struct {
    const char *name;
    void (*run)(void);
    void (*run_variant)(const char *variant);
} SCENARIOS[] = {PLAIN_SCENARIOS(PLAIN_ENTRY) SCENARIOS_WITH_VARIANTS(ENTRY_WITH_VARIANT)};

int main(int count, char **arguments) {
    for (size_t at = 0; count > 1 && at < COUNT(SCENARIOS); at++) {
        if (strcmp(arguments[1], SCENARIOS[at].name) != 0) continue;
        if (SCENARIOS[at].run) SCENARIOS[at].run();
        else SCENARIOS[at].run_variant(count > 2 ? arguments[2] : "");
        return 0;
    }
    CHECK(!"no such scenario");
}
