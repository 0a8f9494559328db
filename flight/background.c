/* Step 13, background. The three passes give B (equations 22 to 25), and B gives each SNR. */
#include "steps.h"

static real paper_background(const mxt_values *tables, const mxt_result *result) {
    assert(result->total >= 0);
    const mxt_peak *peaks = result->peaks;
    const real first = peaks[0].background_estimate;
    real background = first > 0 ? first : real_sqrt(result->total * real_sqrt(result->total));
    for (int g = 1; g < MXT_SOURCES; g++) {
        const real estimate = peaks[g].background_estimate;
        if (estimate > 0 && peaks[g].counts > tables->counts.rho_q * real_sqrt(estimate)) {
            background = estimate;
        }
    }
    return background;
}

#ifndef MXT_PAPER_ONLY
static real extended_background(const mxt_values *tables, const mxt_result *result) {
    assert(tables->counts.background_floor > 0);
    const mxt_peak *peaks = result->peaks;
    const real least =
        greater(tables->counts.background_floor, tables->counts.floor_share * result->total);
    real background = greater(peaks[0].background_estimate, least);
    for (int g = 1; g < MXT_SOURCES; g++) {
        const real floored = greater(peaks[g].background_estimate, least);
        const bool may_update = peaks[g].detected || !tables->counts.needs_detection;
        if (may_update && peaks[g].counts > tables->counts.rho_q * real_sqrt(floored)) {
            background = floored;
        }
    }
    return background;
}
#endif

void mxt_background(const mxt_localizer *mxt, mxt_result *result) {
    assert(is_loaded(mxt) && result != NULL);
    const real bins = (real)(mxt->n * mxt->n);
    const real own_per_count = w_at(mxt, 0, 0) - mxt->tables.counts.c_epsilon_max;
    for (int g = 0; g < MXT_SOURCES; g++) {
        mxt_peak *peak = &result->peaks[g];
        peak->background_estimate =
            bins * (peak->correlation_at_peak - peak->counts_over_beta * own_per_count);
    }

#ifdef MXT_PAPER_ONLY
    result->background = paper_background(&mxt->tables, result);
#else
    result->background = mxt->software == MXT_PAPER ? paper_background(&mxt->tables, result)
                                                    : extended_background(&mxt->tables, result);
#endif
    for (int g = 0; g < MXT_SOURCES; g++) {
        mxt_peak *peak = &result->peaks[g];
        peak->snr = result->background > 0 ? peak->counts / real_sqrt(result->background) : 0;
    }
}
