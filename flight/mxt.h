/* The MXT's on-board localization, in C99: from table bytes and a photon map to three sources.
 *
 * docs/specification.md gives the steps, and each has a file of its name here. Nothing uses the
 * heap or recursion, and the only library is libm. All that lasts is in one mxt_localizer.
 */
#ifndef MXT_H
#define MXT_H

#include "fft.h"
#include "layouts.h"

#define MXT_SOURCES 3
#define MXT_MAX_BAD_PIXELS (MXT_BAD_PIXELS_SLOT_SIZE / 4)

/* One table as it was uploaded. `bytes` is NULL if there is none. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
} mxt_table_bytes;

/* Why a set was refused. `cause` is NULL if it was not, and `field` unless one is to blame. */
typedef struct {
    const char *table, *field, *cause;
} mxt_refusal;

/* One peak, with every stage under its name in the specification. */
typedef struct {
    real correlation_max, barycentre_y, barycentre_z;
    int i, j; /* the peak's bin */
    real correlation_at_peak, correlation_min, counts_over_beta;
    real y, z, theta_deg, phi_deg, beta, counts;
    real height, height_threshold, fitted_height;
    bool detected;
    real background_estimate, snr;
    real bad_pixel_shift_arcmin, neighbour_shift_arcmin, edge_stretch, r90_arcmin;
} mxt_peak;

typedef struct {
    real total;           /* N */
    real noise_threshold; /* t_0 */
    real background;      /* B */
    mxt_peak peaks[MXT_SOURCES];
} mxt_result;

/* It must start as zeros, as a static one does. */
typedef struct {
    int n; /* N_D, or 0 until a set is loaded */
    mxt_software software;
    mxt_values tables;
    uint8_t repeated_pixels[MXT_MAX_BAD_PIXELS / 8]; /* a bit for each entry of bad_pixels */
    mxt_fft fft;
    real w_mean;
    mxt_row w[MXT_MAX_N_D], c[MXT_MAX_N_D];
} mxt_localizer;

/* Check a set, given by table ID, and take it into use. One that is refused changes nothing.
 * Its arrays are read in place, so its bytes must last until the next set is loaded. */
mxt_refusal mxt_load(mxt_localizer *mxt, const mxt_table_bytes set[MXT_LAST_ID + 1]);

/* Find three sources in map[i * N_D + j]. This is false, and does nothing, if no set is loaded. */
bool mxt_localize(mxt_localizer *mxt, const uint32_t *map, mxt_result *result);

#endif
