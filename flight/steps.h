/* These are the steps of the specification, in its order. Each fills in its own stages. */
#ifndef MXT_STEPS_H
#define MXT_STEPS_H

#include "mxt.h"

/* In the specification, the arrays are f, delta and sigma. They are 0 if there is no solution. */
typedef struct {
    bool is_solved;
    real height[MXT_SOURCES], step[MXT_SOURCES], steepness[MXT_SOURCES][MXT_SOURCES];
} mxt_fit;

mxt_refusal mxt_check_tables(const mxt_table_bytes *set, mxt_values *tables,
                             mxt_software *software);
void mxt_source_image(mxt_localizer *mxt);
void mxt_correlation(mxt_localizer *mxt, const uint32_t *map, mxt_result *result);
void mxt_barycentre(const mxt_localizer *mxt, mxt_peak *peak);
void mxt_amplitude(const mxt_localizer *mxt, mxt_peak *peak);
void mxt_subtraction(mxt_localizer *mxt, const mxt_peak *peak);
void mxt_position(const mxt_localizer *mxt, mxt_peak *peak);
void mxt_direction(const mxt_localizer *mxt, mxt_peak *peak);
real mxt_beta(const mxt_values *tables, real y, real z);
void mxt_counts(const mxt_localizer *mxt, mxt_peak *peak);
void mxt_height(const mxt_localizer *mxt, mxt_result *result);
mxt_fit mxt_joint_fit(const mxt_localizer *mxt, const mxt_peak *peaks, const real *heights);
void mxt_detection(const mxt_localizer *mxt, mxt_peak *peaks);
void mxt_background(const mxt_localizer *mxt, mxt_result *result);
void mxt_snr_law(const mxt_localizer *mxt, mxt_peak *peak);
void mxt_mark_repeated_pixels(mxt_localizer *mxt);
void mxt_bad_pixels(const mxt_localizer *mxt, mxt_peak *peak);
void mxt_neighbours(const mxt_localizer *mxt, mxt_peak *peaks);
void mxt_error_radius(const mxt_localizer *mxt, mxt_result *result);

/* The steps state their preconditions with these three tests. */
static inline bool is_loaded(const mxt_localizer *mxt) {
    return mxt != NULL && is_map_size(mxt->n) && mxt->fft.n == mxt->n;
}

static inline bool runs(const mxt_localizer *mxt, mxt_software software) {
    return is_loaded(mxt) && mxt->software == software;
}

static inline bool is_in_map(const mxt_localizer *mxt, const mxt_peak *peak) {
    return peak->i >= 0 && peak->i < mxt->n && peak->j >= 0 && peak->j < mxt->n;
}

/* Return element `index` of a table's array of (real, imaginary) pairs. */
static inline mxt_complex complex_at(const mxt_f32_t *pairs, int index) {
    return (mxt_complex){(real)mxt_f32(pairs[2 * index]), (real)mxt_f32(pairs[2 * index + 1])};
}

/* These two return T[k][l] and W[i][j], at indices that wrap. */
static inline mxt_complex t_at(const mxt_localizer *mxt, int k, int l) {
    const int n = mxt->n;
    return complex_at(mxt->tables.psf_fourier.coefficients, wrapped(k, n) * n + wrapped(l, n));
}

static inline real w_at(const mxt_localizer *mxt, int i, int j) {
    return mxt->w[wrapped(i, mxt->n)].bin[wrapped(j, mxt->n)];
}

#endif
