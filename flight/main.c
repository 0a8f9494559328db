/* This is the program that `groundtools conform` runs: localize TABLES MAPS
 *
 * This file alone would not fly. It stands in for the upload and the camera chain, and prints CSV.
 */
#include <stdio.h>
#include <string.h>

#include "mxt.h"

/* The tables lie in their slots, as on board. T's is the last, and is cut to this build's N_D. */
#define T_SIZE (sizeof(mxt_psf_fourier_t) + 8u * MXT_MAX_N_D * MXT_MAX_N_D + MXT_CRC_SIZE)
static uint8_t table_memory[MXT_PSF_FOURIER_SLOT_OFFSET + T_SIZE];
static uint32_t photon_map[MXT_MAX_N_D * MXT_MAX_N_D];
static mxt_localizer localizer;

#define STAGE(name) {#name, offsetof(mxt_peak, name)}
static const struct {
    const char *name;
    size_t offset;
} columns[] = {
    STAGE(y), STAGE(z), STAGE(theta_deg), STAGE(phi_deg), STAGE(counts), STAGE(snr),
    STAGE(r90_arcmin), STAGE(correlation_max), STAGE(barycentre_y), STAGE(barycentre_z),
    STAGE(correlation_at_peak), STAGE(correlation_min), STAGE(counts_over_beta), STAGE(beta),
    STAGE(height), STAGE(height_threshold), STAGE(fitted_height), STAGE(bad_pixel_shift_arcmin),
    STAGE(neighbour_shift_arcmin), STAGE(edge_stretch),
    {"background_estimates", offsetof(mxt_peak, background_estimate)},
};
#define COLUMNS (sizeof columns / sizeof columns[0])

/* Read a table into its slot, and return false if it does not fit. A missing file is no error here,
 * since mxt_load() knows which tables a set needs. */
static bool read_table(const char *folder, unsigned id, mxt_table_bytes *table) {
    assert(id >= MXT_INDEX_ID && id <= MXT_LAST_ID);
    const mxt_layout *layout = &mxt_layouts[id];
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/%s.bin", folder, layout->name);
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return true;
    }

    uint8_t *slot = table_memory + layout->slot_offset;
    const size_t room = id == MXT_PSF_FOURIER_ID ? T_SIZE : layout->slot_size;
    *table = (mxt_table_bytes){slot, fread(slot, 1, room, file)};
    const bool fits = fgetc(file) == EOF;
    fclose(file);
    if (!fits) {
        fprintf(stderr, "%s: over the %lu bytes of its slot\n", path, (unsigned long)room);
    }
    return fits;
}

static bool load(const char *folder) {
    mxt_table_bytes set[MXT_LAST_ID + 1] = {{NULL, 0}};
    for (unsigned id = MXT_INDEX_ID; id <= MXT_LAST_ID; id++) {
        if (!read_table(folder, id, &set[id])) {
            return false;
        }
    }
    const mxt_refusal refusal = mxt_load(&localizer, set);
    if (refusal.error == MXT_OK) {
        return true;
    }
    fprintf(stderr, "%s: table %s: ", folder, refusal.table);
    if (refusal.field != NULL) {
        fprintf(stderr, "%s: ", refusal.field);
    }
    fprintf(stderr, "%s\n", refusal.cause);
    return false;
}

static void print_rows(const mxt_result *result) {
    for (int g = 0; g < MXT_SOURCES; g++) {
        const char *peak = (const char *)&result->peaks[g];
        printf("%d,%.9g", result->peaks[g].detected, (double)result->background);
        for (size_t k = 0; k < COLUMNS; k++) {
            real value;
            memcpy(&value, peak + columns[k].offset, sizeof value);
            printf(",%.9g", (double)value);
        }
        printf("\n");
    }
}

/* Print the sources of each map. Return whether the file held whole maps and nothing else. */
static bool localize_all(FILE *maps) {
    assert(maps != NULL && localizer.n > 0);
    const size_t bins = (size_t)(localizer.n * localizer.n), size = sizeof photon_map[0] * bins;
    printf("detected,background");
    for (size_t k = 0; k < COLUMNS; k++) {
        printf(",%s", columns[k].name);
    }
    printf("\n");

    size_t got;
    while ((got = fread(photon_map, 1, size, maps)) == size) {
        for (size_t k = 0; k < bins; k++) {
            photon_map[k] = mxt_word((uint8_t *)&photon_map[k]);
        }
        mxt_result result;
        if (mxt_localize(&localizer, photon_map, &result)) {
            print_rows(&result);
        }
    }
    return got == 0 && !ferror(maps);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: localize TABLES MAPS\n");
        return 2;
    }
    if (!load(argv[1])) {
        return 2;
    }
    FILE *maps = fopen(argv[2], "rb");
    if (maps == NULL) {
        perror(argv[2]);
        return 2;
    }
    const bool is_whole = localize_all(maps);
    fclose(maps);
    if (!is_whole) {
        fprintf(stderr, "%s: not whole maps of N_D = %d\n", argv[2], localizer.n);
    }
    return is_whole ? 0 : 2;
}
