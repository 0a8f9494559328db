/* Step 10, height (extended). A peak's height is its rise above the mean of C. Its threshold allows
 * for noise, and for the ghosts of the peaks before it. */
#include "steps.h"

void mxt_height(const mxt_localizer *mxt, mxt_result *result) {
    assert(runs(mxt, MXT_EXTENDED) && result != NULL);
    assert(result->total >= 0);
    const mxt_values *tables = &mxt->tables;
    const real bins = (real)(mxt->n * mxt->n), total = result->total;
    const real ghost_share[] = {0, tables->detection.ghost_second, tables->detection.ghost_third};
    result->noise_threshold = tables->detection.noise_slope * real_sqrt(total) +
                              tables->detection.noise_offset +
                              tables->detection.background_gain * total;

    real sum_of_c = total * t_at(mxt, 0, 0).re, earlier_heights = 0;
    for (int g = 0; g < MXT_SOURCES; g++) {
        mxt_peak *peak = &result->peaks[g];
        peak->height = bins * peak->correlation_at_peak - sum_of_c;
        peak->height_threshold =
            real_hypot(result->noise_threshold, ghost_share[g] * earlier_heights);

        sum_of_c -= bins * peak->counts_over_beta * (mxt->w_mean - tables->counts.c_epsilon_max);
        earlier_heights += greater(peak->height, 0);
    }
}
