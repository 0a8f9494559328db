/* This file gives the order of the steps, at an upload and for a map. */
#include "steps.h"

mxt_refusal mxt_load(mxt_localizer *mxt, const mxt_table_bytes set[MXT_LAST_ID + 1]) {
    assert(mxt != NULL && set != NULL);
    mxt_values tables;
    mxt_software software;
    const mxt_refusal refusal = mxt_check_tables(set, &tables, &software);
    if (refusal.error != MXT_OK) {
        return refusal;
    }

    mxt->tables = tables;
    mxt->software = software;
    mxt->n = tables.psf_fourier.n_d;
    mxt_fft_prepare(&mxt->fft, mxt->n);
    mxt_source_image(mxt);
#ifndef MXT_PAPER_ONLY
    mxt_mark_repeated_pixels(mxt);
#endif
    return refusal;
}

bool mxt_localize(mxt_localizer *mxt, const uint32_t *map, mxt_result *result) {
    assert(mxt != NULL && map != NULL && result != NULL);
    if (mxt->n == 0) {
        return false;
    }
    *result = (mxt_result){0};
    mxt_peak *peaks = result->peaks;

    mxt_correlation(mxt, map, result);
    for (int g = 0; g < MXT_SOURCES; g++) {
        mxt_barycentre(mxt, &peaks[g]);
        mxt_amplitude(mxt, &peaks[g]);
        if (g + 1 < MXT_SOURCES) {
            mxt_subtraction(mxt, &peaks[g]);
        }
        mxt_position(mxt, &peaks[g]);
        mxt_direction(mxt, &peaks[g]);
        mxt_counts(mxt, &peaks[g]);
    }

    if (mxt->software == MXT_PAPER) {
        mxt_background(mxt, result);
        for (int g = 0; g < MXT_SOURCES; g++) {
            mxt_snr_law(mxt, &peaks[g]);
        }
    }
#ifndef MXT_PAPER_ONLY
    if (mxt->software == MXT_EXTENDED) {
        mxt_height(mxt, result);
        mxt_detection(mxt, peaks);
        mxt_background(mxt, result);
        for (int g = 0; g < MXT_SOURCES; g++) {
            mxt_bad_pixels(mxt, &peaks[g]);
        }
        mxt_neighbours(mxt, peaks);
        mxt_error_radius(mxt, result);
    }
#endif
    return true;
}
