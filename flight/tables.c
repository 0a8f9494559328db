/* Step 1, tables. A set must pass every check here before any of it is used. */
#include "steps.h"

#define PAPER_COUNTS_VERSION 0u
#define BETA_GRID 32 /* The sign of beta is checked on a grid of this many steps a side. */

static const char *const causes[] = {
    [MXT_ERROR_MISSING] = "missing",
    [MXT_ERROR_CUT_SHORT] = "cut short",
    [MXT_ERROR_MAGIC] = "wrong magic",
    [MXT_ERROR_LENGTH] = "wrong length",
    [MXT_ERROR_CRC] = "wrong CRC",
    [MXT_ERROR_TABLE_ID] = "wrong table ID",
    [MXT_ERROR_VERSION] = "unknown version",
    [MXT_ERROR_FIELD] = "cut short or out of range",
    [MXT_ERROR_EXTRA_BYTES] = "bytes after the last field",
    [MXT_ERROR_INDEX_ENTRY] = "an ID is unknown or out of order",
    [MXT_ERROR_OTHER_SET] = "belongs to another set",
    [MXT_ERROR_OTHER_SOFTWARE] = "is for the other flight software",
    [MXT_ERROR_NOT_LISTED] = "not in the index",
    [MXT_ERROR_COUNTS_VERSION] = "this version is for the other flight software",
    [MXT_ERROR_N_D] = "must be 64, 128 or 256",
    [MXT_ERROR_N_D_OVER_BUILD] = "over this build's MXT_MAX_N_D",
    [MXT_ERROR_WINDOW] = "the window does not fit in the map",
    [MXT_ERROR_ENERGY_BAND] = "must be below energy_max_kev",
    [MXT_ERROR_EVEN_ROWS] = "must be odd",
    [MXT_ERROR_BETA] = "must be positive over the whole field",
    [MXT_ERROR_PAPER_ONLY] = "is for the extended software, which this build leaves out",
};

static const mxt_refusal accepted = {.error = MXT_OK};

static mxt_refusal refused(unsigned id, const char *field, mxt_error error) {
    assert(id >= MXT_INDEX_ID && id <= MXT_LAST_ID && error != MXT_OK);
    return (mxt_refusal){mxt_layouts[id].name, field, causes[error], error, id};
}

static const mxt_header_t *header_of(mxt_table_bytes table) {
    assert(table.bytes != NULL && table.size >= sizeof(mxt_header_t));
    return (const mxt_header_t *)table.bytes;
}

static uint32_t stored_crc(mxt_table_bytes table) {
    assert(table.bytes != NULL && table.size >= MXT_CRC_SIZE);
    return mxt_word(table.bytes + table.size - MXT_CRC_SIZE);
}

/* Check the header and the CRC of a table. */
static mxt_error frame_fault(unsigned id, mxt_table_bytes table) {
    assert(id >= MXT_INDEX_ID && id <= MXT_LAST_ID);
    if (table.bytes == NULL) {
        return MXT_ERROR_MISSING;
    }
    if (table.size < sizeof(mxt_header_t) + MXT_CRC_SIZE) {
        return MXT_ERROR_CUT_SHORT;
    }
    if (mxt_word(table.bytes) != mxt_word((const uint8_t *)MXT_MAGIC)) {
        return MXT_ERROR_MAGIC;
    }
    if (mxt_u32(header_of(table)->length) != table.size) {
        return MXT_ERROR_LENGTH;
    }
    if (mxt_crc32(table.bytes, table.size - MXT_CRC_SIZE) != stored_crc(table)) {
        return MXT_ERROR_CRC;
    }
    if (mxt_u16(header_of(table)->table_id) != id) {
        return MXT_ERROR_TABLE_ID;
    }
    const unsigned version = mxt_u16(header_of(table)->format_version);
    if (version < mxt_layouts[id].oldest_version || version > mxt_layouts[id].newest_version) {
        return MXT_ERROR_VERSION;
    }
    return MXT_OK;
}

static mxt_refusal read_table(unsigned id, mxt_table_bytes table, mxt_values *tables) {
    assert(id >= MXT_INDEX_ID && id <= MXT_LAST_ID);
    const mxt_error fault = frame_fault(id, table);
    if (fault != MXT_OK) {
        return refused(id, NULL, fault);
    }

    mxt_reader reader = {.next = table.bytes + sizeof(mxt_header_t),
                         .left = table.size - sizeof(mxt_header_t) - MXT_CRC_SIZE,
                         .version = mxt_u16(header_of(table)->format_version)};
    mxt_layouts[id].read(&reader, tables);
    if (reader.bad_field != NULL) {
        return refused(id, reader.bad_field, MXT_ERROR_FIELD);
    }
    if (reader.left != 0) {
        return refused(id, NULL, MXT_ERROR_EXTRA_BYTES);
    }
    return accepted;
}

/* Read the tables that the index lists, and mark each in is_listed[ID]. */
static mxt_refusal read_members(const mxt_table_bytes *set, mxt_values *tables, bool *is_listed) {
    assert(tables->index.entries != NULL);
    uint32_t previous = MXT_INDEX_ID;
    for (int k = 0; k < tables->index.count; k++) {
        const uint32_t id = mxt_u32(tables->index.entries[2 * k]);
        if (id <= previous || id > MXT_LAST_ID) {
            return refused(MXT_INDEX_ID, "entries", MXT_ERROR_INDEX_ENTRY);
        }
        const mxt_refusal refusal = read_table(id, set[id], tables);
        if (refusal.error != MXT_OK) {
            return refusal;
        }
        if (stored_crc(set[id]) != mxt_u32(tables->index.entries[2 * k + 1])) {
            return refused(id, NULL, MXT_ERROR_OTHER_SET);
        }
        is_listed[id] = true;
        previous = id;
    }
    return accepted;
}

/* The tables that are not listed take their defaults, if this software can do without them. */
static mxt_refusal complete(const bool *is_listed, mxt_software software, mxt_values *tables) {
    assert(software == MXT_PAPER || software == MXT_EXTENDED);
    for (unsigned id = MXT_INDEX_ID + 1; id <= MXT_LAST_ID; id++) {
        const mxt_layout *layout = &mxt_layouts[id];
        const bool belongs = layout->software == MXT_BOTH || layout->software == software;
        if (is_listed[id]) {
            if (!belongs) {
                return refused(id, NULL, MXT_ERROR_OTHER_SOFTWARE);
            }
        } else {
            if (belongs && layout->is_required) {
                return refused(id, NULL, MXT_ERROR_NOT_LISTED);
            }
            layout->read(&(mxt_reader){.next = NULL}, tables);
        }
    }
    return accepted;
}

/* Check the rules that no single field's range can state. */
static mxt_refusal check_values(const mxt_values *tables) {
    const int n = tables->psf_fourier.n_d;
    if (n != 64 && n != 128 && n != 256) {
        return refused(MXT_PSF_FOURIER_ID, "n_d", MXT_ERROR_N_D);
    }
    if (n > MXT_MAX_N_D) {
        return refused(MXT_PSF_FOURIER_ID, "n_d", MXT_ERROR_N_D_OVER_BUILD);
    }
    if (2 * tables->search.half_window >= n) {
        return refused(MXT_SEARCH_ID, "half_window", MXT_ERROR_WINDOW);
    }
    if (tables->camera.energy_min_kev >= tables->camera.energy_max_kev) {
        return refused(MXT_CAMERA_ID, "energy_min_kev", MXT_ERROR_ENERGY_BAND);
    }
    const int rows = tables->subtraction.rows;
    if (rows * tables->subtraction.columns > 0 && rows % 2 == 0) {
        return refused(MXT_SUBTRACTION_ID, "rows", MXT_ERROR_EVEN_ROWS);
    }
    for (int i = 0; i <= BETA_GRID; i++) {
        for (int j = 0; j <= BETA_GRID; j++) {
            if (mxt_beta(tables, (real)i / BETA_GRID, (real)j / BETA_GRID) <= 0) {
                return refused(MXT_BETA_ID, NULL, MXT_ERROR_BETA);
            }
        }
    }
    return accepted;
}

mxt_refusal mxt_check_tables(const mxt_table_bytes *set, mxt_values *tables,
                             mxt_software *software) {
    assert(set != NULL && tables != NULL && software != NULL);
    bool is_listed[MXT_LAST_ID + 1] = {false};
    mxt_refusal refusal = read_table(MXT_INDEX_ID, set[MXT_INDEX_ID], tables);
    if (refusal.error == MXT_OK) {
        refusal = read_members(set, tables, is_listed);
    }
    *software = is_listed[MXT_SNR_LAW_ID] ? MXT_PAPER : MXT_EXTENDED;
    if (refusal.error == MXT_OK) {
        refusal = complete(is_listed, *software, tables);
    }
    if (refusal.error != MXT_OK) {
        return refusal;
    }

    const unsigned counts_version = mxt_u16(header_of(set[MXT_COUNTS_ID])->format_version);
    if ((counts_version == PAPER_COUNTS_VERSION) != (*software == MXT_PAPER)) {
        return refused(MXT_COUNTS_ID, NULL, MXT_ERROR_COUNTS_VERSION);
    }
#ifdef MXT_PAPER_ONLY
    if (*software != MXT_PAPER) {
        return refused(MXT_INDEX_ID, NULL, MXT_ERROR_PAPER_ONLY);
    }
#endif
    return check_values(tables);
}
