/* two_uploads FIRST SECOND: load one set of N_D = 64, then another, and say what became of that one.
 * Each table gets a block of exactly its size, so that AddressSanitizer sees a read beyond it. */
#include <stdio.h>
#include <stdlib.h>

#include "mxt.h"

static mxt_localizer localizer;
static uint32_t map[MXT_MAX_N_D * MXT_MAX_N_D];

static mxt_refusal upload(const char *folder) {
    mxt_table_bytes set[MXT_LAST_ID + 1] = {{NULL, 0}};
    for (unsigned id = 1; id <= MXT_LAST_ID; id++) {
        char path[FILENAME_MAX];
        snprintf(path, sizeof path, "%s/%s.bin", folder, mxt_layouts[id].name);
        FILE *file = fopen(path, "rb");
        if (file == NULL) continue;
        fseek(file, 0, SEEK_END);
        const size_t size = (size_t)ftell(file);
        uint8_t *bytes = malloc(size);
        rewind(file);
        set[id] = (mxt_table_bytes){bytes, fread(bytes, 1, size, file)};
        fclose(file);
    }
    return mxt_load(&localizer, set);
}

int main(int argc, char **argv) {
    mxt_result before, after;
    for (int k = 0; k < 64 * 64; k += 37) map[k] = (uint32_t)(k % 11);
    if (argc != 3 || mxt_localize(&localizer, map, &before)) return 1;
    if (upload(argv[1]).cause != NULL || !mxt_localize(&localizer, map, &before)) return 1;

    const mxt_refusal refusal = upload(argv[2]);
    const bool is_refused = refusal.cause != NULL;
    if (is_refused != (refusal.error != MXT_OK)) return 1;
    fprintf(stderr, "%d %u", (int)refusal.error, refusal.table_id);
    mxt_localize(&localizer, map, &after);
    const bool is_same = before.background == after.background &&
                         before.peaks[2].r90_arcmin == after.peaks[2].r90_arcmin;
    puts(!is_refused ? "accepted" : is_same ? "refused" : "refused, but the old set is harmed");
    return 0;
}
