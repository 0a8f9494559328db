/* This is the MXT's on-board localization in C99. It finds three sources in a photon map.
 *
 * docs/specification.md gives the steps, and each has a file of its name here. Nothing uses the
 * heap or recursion. All that lasts from one call to the next is in one mxt_localizer.
 *
 * A function's preconditions are the assertions at its start, which NDEBUG turns off. They guard
 * against mistakes in the program. Bad tables are refused by mxt_load() in every build.
 * MXT_PAPER_ONLY leaves out the extended steps, and the files of those steps are then not needed.
 */
#ifndef MXT_H
#define MXT_H

#include "fft.h"
#include "layouts.h"

#define MXT_SOURCES 3
#define MXT_MAX_BAD_PIXELS (MXT_BAD_PIXELS_SLOT_SIZE / 4)

/* This is one table as it was uploaded. `bytes` is NULL if the set lacks the table. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
} mxt_table_bytes;

/* These are the reasons to refuse a set. Their numbers never change, so a report may carry them. */
typedef enum {
    MXT_OK = 0,
    MXT_ERROR_MISSING = 1,
    MXT_ERROR_CUT_SHORT = 2,
    MXT_ERROR_MAGIC = 3,
    MXT_ERROR_LENGTH = 4,
    MXT_ERROR_CRC = 5,
    MXT_ERROR_TABLE_ID = 6,
    MXT_ERROR_VERSION = 7,
    MXT_ERROR_FIELD = 8,
    MXT_ERROR_EXTRA_BYTES = 9,
    MXT_ERROR_INDEX_ENTRY = 10,
    MXT_ERROR_OTHER_SET = 11,
    MXT_ERROR_OTHER_SOFTWARE = 12,
    MXT_ERROR_NOT_LISTED = 13,
    MXT_ERROR_COUNTS_VERSION = 14,
    MXT_ERROR_N_D = 15,
    MXT_ERROR_N_D_OVER_BUILD = 16,
    MXT_ERROR_WINDOW = 17,
    MXT_ERROR_ENERGY_BAND = 18,
    MXT_ERROR_EVEN_ROWS = 19,
    MXT_ERROR_BETA = 20,
    MXT_ERROR_PAPER_ONLY = 21
} mxt_error;

/* This says why a set was refused. If it was not, `error` is MXT_OK and the rest is 0 or NULL. */
typedef struct {
    /* These say the same in words, for a log. `field` is NULL unless one field is at fault. */
    const char *table, *field, *cause;
    mxt_error error;
    unsigned table_id;
} mxt_refusal;

/* A peak holds every stage under its name in the specification. */
typedef struct {
    real correlation_max, barycentre_y, barycentre_z;
    int i, j; /* The peak lies in this bin. */
    real correlation_at_peak, correlation_min, counts_over_beta;
    real y, z, theta_deg, phi_deg, beta, counts;
    real height, height_threshold, fitted_height;
    bool detected;
    real background_estimate, snr;
    real bad_pixel_shift_arcmin, neighbour_shift_arcmin, edge_stretch, r90_arcmin;
} mxt_peak;

/* In the specification, the first three members are N, t_0 and B. */
typedef struct {
    real total, noise_threshold, background;
    mxt_peak peaks[MXT_SOURCES];
} mxt_result;

/* A localizer must start as zeros, as a static one does. */
typedef struct {
    int n; /* This is N_D, or 0 until a set is loaded. */
    mxt_software software;
    mxt_values tables;
    uint8_t repeated_pixels[MXT_MAX_BAD_PIXELS / 8]; /* Each bad pixel has one bit. */
    mxt_fft fft;
    real w_mean;
    mxt_row w[MXT_MAX_N_D], c[MXT_MAX_N_D];
} mxt_localizer;

/* Check a set, given by table ID, and take it into use. One that is refused changes nothing.
 * Its arrays are read in place, so its bytes must last until the next set is loaded. */
mxt_refusal mxt_load(mxt_localizer *mxt, const mxt_table_bytes set[MXT_LAST_ID + 1]);

/* Find three sources in map[i * N_D + j]. If no set is loaded, do nothing and return false. */
bool mxt_localize(mxt_localizer *mxt, const uint32_t *map, mxt_result *result);

#endif
