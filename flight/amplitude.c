/* Step 5, amplitude. S over beta follows from C at the peak and at its minimum, by equations 21
 * and 23. */
#include "steps.h"

void mxt_amplitude(const mxt_localizer *mxt, mxt_peak *peak) {
    assert(is_loaded(mxt) && peak != NULL);
    assert(is_in_map(mxt, peak));
    const int n = mxt->n;
    int i_min = 0, j_min = 0;
    real minimum = mxt->c[0].bin[0];
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            if (mxt->c[i].bin[j] < minimum) {
                minimum = mxt->c[i].bin[j];
                i_min = i;
                j_min = j;
            }
        }
    }

    const real at_peak = peak->correlation_at_peak;
    const real rise_per_count = w_at(mxt, 0, 0) - w_at(mxt, i_min - peak->i, j_min - peak->j) +
                                mxt->tables.counts.c_epsilon_min - mxt->tables.counts.c_epsilon_max;
    peak->correlation_min = minimum;
    peak->counts_over_beta = rise_per_count > 0 ? (at_peak - minimum) / rise_per_count : 0;
}
