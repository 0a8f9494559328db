/* Checks each table named on the command line, and prints a few values through mxt_tables.h.
 * With no tables, it reads the data of a localization packet from its standard input. */
#include <stdio.h>

#include "mxt_tables.h"

static uint8_t bytes[MXT_MEMORY_SIZE];

static void show(const char *name, double value) { printf("%s %.17g\n", name, value); }

static void show_table(const void *table) {
    const mxt_header_t *header = table;
    const mxt_search_t *search = table;
    const mxt_geometry_t *geometry = table;
    const mxt_edge_t *edge = table;
    const mxt_patterns_t *patterns = table;
    const mxt_psf_fourier_t *fourier = table;
    switch (mxt_u16(header->table_id)) {
    case MXT_SEARCH_ID:
        show("alpha", mxt_f32(search->alpha));
        show("half_window", mxt_u32(search->half_window));
        break;
    case MXT_GEOMETRY_ID:
        show("focal_length_mm", mxt_f32(geometry->focal_length_mm));
        break;
    case MXT_EDGE_ID:
        show("z_h0", mxt_f64(edge->z_h0));
        break;
    case MXT_PATTERNS_ID:
        show("last_mask", mxt_u8(patterns->masks[mxt_u32(patterns->count) - 1]));
        break;
    case MXT_PSF_FOURIER_ID:
        show("t_1_2_real", mxt_f32(fourier->coefficients[(1 * mxt_u32(fourier->n_d) + 2) * 2]));
        break;
    }
}

static int show_localization(void) {
    mxt_localization_t report;
    if (fread(&report, sizeof report, 1, stdin) != 1) return 1;
    show("set_id", mxt_u32(report.set_id));
    show("time_s", mxt_f64(report.time_s));
    show("first_y", mxt_f32(report.sources[0].y));
    show("first_detected", mxt_u8(report.sources[0].detected));
    show("last_counts", mxt_f32(report.sources[MXT_LOCALIZATION_SOURCES - 1].counts));
    return 0;
}

int main(int count, char **paths) {
    if (count == 1) return show_localization();
    int valid = 0;
    for (int k = 1; k < count; k++) {
        FILE *file = fopen(paths[k], "rb");
        if (!file) return 1;
        size_t size = fread(bytes, 1, sizeof bytes, file);
        fclose(file);
        const mxt_header_t *header = (const void *)bytes;
        if (size < sizeof *header + MXT_CRC_SIZE || memcmp(header->magic, MXT_MAGIC, 4)) continue;
        size_t body = size - MXT_CRC_SIZE;
        if (mxt_u32(header->length) != size) continue;
        if (mxt_crc32(bytes, body) != mxt_big_endian(bytes + body, MXT_CRC_SIZE)) continue;
        valid++;
        show_table(bytes);
    }
    show("valid", valid);
    return 0;
}
