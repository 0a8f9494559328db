/* Step 1, tables: every check that a set must pass before any of it is used. */
#include "steps.h"

#define PAPER_COUNTS_VERSION 0u
#define BETA_GRID 32 /* beta is tried at the multiples of 1 over this */

static const mxt_refusal accepted = {NULL, NULL, NULL};

static mxt_refusal refused(unsigned id, const char *field, const char *cause) {
    return (mxt_refusal){mxt_layouts[id].name, field, cause};
}

static const mxt_header_t *header_of(mxt_table_bytes table) {
    return (const mxt_header_t *)table.bytes;
}

static uint32_t stored_crc(mxt_table_bytes table) {
    return mxt_word(table.bytes + table.size - MXT_CRC_SIZE);
}

/* What is wrong with a table's header or CRC, or NULL. */
static const char *frame_fault(unsigned id, mxt_table_bytes table) {
    if (table.bytes == NULL) return "missing";
    if (table.size < sizeof(mxt_header_t) + MXT_CRC_SIZE) return "cut short";
    if (mxt_word(table.bytes) != mxt_word((const uint8_t *)MXT_MAGIC)) return "wrong magic";
    if (mxt_u32(header_of(table)->length) != table.size) return "wrong length";
    if (mxt_crc32(table.bytes, table.size - MXT_CRC_SIZE) != stored_crc(table)) return "wrong CRC";
    if (mxt_u16(header_of(table)->table_id) != id) return "wrong table ID";
    const unsigned version = mxt_u16(header_of(table)->format_version);
    if (version < mxt_layouts[id].oldest_version || version > mxt_layouts[id].newest_version) {
        return "unknown version";
    }
    return NULL;
}

static mxt_refusal read_table(unsigned id, mxt_table_bytes table, mxt_values *tables) {
    const char *fault = frame_fault(id, table);
    if (fault != NULL) return refused(id, NULL, fault);

    mxt_reader reader = {.next = table.bytes + sizeof(mxt_header_t),
                         .left = table.size - sizeof(mxt_header_t) - MXT_CRC_SIZE,
                         .version = mxt_u16(header_of(table)->format_version)};
    mxt_layouts[id].read(&reader, tables);
    if (reader.bad_field != NULL) return refused(id, reader.bad_field, "cut short or out of range");
    if (reader.left != 0) return refused(id, NULL, "bytes after the last field");
    return accepted;
}

/* Read the tables that the index lists, and mark each in is_listed[ID]. */
static mxt_refusal read_members(const mxt_table_bytes *set, mxt_values *tables, bool *is_listed) {
    uint32_t previous = MXT_INDEX_ID;
    for (int k = 0; k < tables->index.count; k++) {
        const uint32_t id = mxt_u32(tables->index.entries[2 * k]);
        if (id <= previous || id > MXT_LAST_ID) {
            return refused(MXT_INDEX_ID, "entries", "an ID is unknown or out of order");
        }
        const mxt_refusal refusal = read_table(id, set[id], tables);
        if (refusal.cause != NULL) return refusal;
        if (stored_crc(set[id]) != mxt_u32(tables->index.entries[2 * k + 1])) {
            return refused(id, NULL, "belongs to another set");
        }
        is_listed[id] = true;
        previous = id;
    }
    return accepted;
}

/* The tables that are not listed take their defaults, if this software can do without them. */
static mxt_refusal complete(const bool *is_listed, mxt_software software, mxt_values *tables) {
    for (unsigned id = MXT_INDEX_ID + 1; id <= MXT_LAST_ID; id++) {
        const mxt_layout *layout = &mxt_layouts[id];
        const bool belongs = layout->software == MXT_BOTH || layout->software == software;
        if (is_listed[id]) {
            if (!belongs) return refused(id, NULL, "is for the other flight software");
        } else {
            if (belongs && layout->is_required) return refused(id, NULL, "not in the index");
            layout->read(&(mxt_reader){.next = NULL}, tables);
        }
    }
    return accepted;
}

/* The rules that no single field's range can state. */
static mxt_refusal check_values(const mxt_values *tables) {
    const int n = tables->psf_fourier.n_d;
    if (n != 64 && n != 128 && n != 256) {
        return refused(MXT_PSF_FOURIER_ID, "n_d", "must be 64, 128 or 256");
    }
    if (n > MXT_MAX_N_D) return refused(MXT_PSF_FOURIER_ID, "n_d", "over this build's MXT_MAX_N_D");
    if (2 * tables->search.half_window >= n) {
        return refused(MXT_SEARCH_ID, "half_window", "the window does not fit in the map");
    }
    if (tables->camera.energy_min_kev >= tables->camera.energy_max_kev) {
        return refused(MXT_CAMERA_ID, "energy_min_kev", "must be below energy_max_kev");
    }
    const int rows = tables->subtraction.rows;
    if (rows * tables->subtraction.columns > 0 && rows % 2 == 0) {
        return refused(MXT_SUBTRACTION_ID, "rows", "must be odd");
    }
    for (int i = 0; i <= BETA_GRID; i++) {
        for (int j = 0; j <= BETA_GRID; j++) {
            if (mxt_beta(tables, (real)i / BETA_GRID, (real)j / BETA_GRID) <= 0) {
                return refused(MXT_BETA_ID, NULL, "must be positive over the whole field");
            }
        }
    }
    return accepted;
}

mxt_refusal mxt_check_tables(const mxt_table_bytes *set, mxt_values *tables,
                             mxt_software *software) {
    bool is_listed[MXT_LAST_ID + 1] = {false};
    mxt_refusal refusal = read_table(MXT_INDEX_ID, set[MXT_INDEX_ID], tables);
    if (refusal.cause == NULL) refusal = read_members(set, tables, is_listed);
    *software = is_listed[MXT_SNR_LAW_ID] ? MXT_PAPER : MXT_EXTENDED;
    if (refusal.cause == NULL) refusal = complete(is_listed, *software, tables);
    if (refusal.cause != NULL) return refusal;

    const unsigned counts_version = mxt_u16(header_of(set[MXT_COUNTS_ID])->format_version);
    if ((counts_version == PAPER_COUNTS_VERSION) != (*software == MXT_PAPER)) {
        return refused(MXT_COUNTS_ID, NULL, "this version is for the other flight software");
    }
    return check_values(tables);
}
