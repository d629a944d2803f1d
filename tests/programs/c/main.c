// `scenario NAME [VARIANT]` runs one scenario, and prints the records that it meant to build.
#include "harness.h"

#define SCENARIOS(X) \
    X(formats) X(modes) X(counts) X(templates_in_one_submit) X(overlapping_moves) X(resubmit) X(rays) X(fault) \
    X(bound_state) X(graphics_state) X(scopes) X(secondaries) X(threads) X(queues) X(late_signal) X(devices) \
    X(sparse) X(aliases) X(reused_address) X(unknown_structs) X(too_much) X(many) X(beyond) X(streaming) X(frames) X(conventions) \
    X(scene) X(odd_meshes) X(nv_meshes) X(micromaps) X(pipelines)

#define DECLARE(name) void name(const char *variant);
#define ENTRY(name) {#name, name},
SCENARIOS(DECLARE)

int main(int count, char **arguments) {
    const struct { const char *name; void (*run)(const char *); } all[] = {SCENARIOS(ENTRY)};
    for (size_t at = 0; count > 1 && at < COUNT(all); at++) {
        if (strcmp(arguments[1], all[at].name) == 0) {
            all[at].run(count > 2 ? arguments[2] : "");
            return 0;
        }
    }
    CHECK(!"no such scenario");
}
