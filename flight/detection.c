/* Step 12, detection (extended). A peak is a source if its height is over its threshold. */
#include "steps.h"

void mxt_detection(const mxt_localizer *mxt, mxt_peak *peaks) {
    assert(runs(mxt, MXT_EXTENDED) && peaks != NULL);
    for (int g = 0; g < MXT_SOURCES; g++) {
        peaks[g].detected = peaks[g].height > peaks[g].height_threshold;
        if (mxt->tables.detection.needs_first && !peaks[0].detected) {
            peaks[g].detected = false;
        }
    }

    /* Two close sources leave a high ghost, which shrinks when all three are fitted together.
     * If that fit has no solution its heights are 0, so the third peak is taken for a ghost. */
    const real third_keeps = mxt->tables.detection.third_keeps;
    if (third_keeps > 0 && peaks[0].detected && peaks[1].detected && peaks[2].detected) {
        const real heights[] = {peaks[0].height, peaks[1].height, peaks[2].height};
        const mxt_fit fit = mxt_joint_fit(mxt, peaks, heights);
        for (int g = 0; g < MXT_SOURCES; g++) {
            peaks[g].fitted_height = fit.height[g];
        }
        peaks[2].detected = fit.height[2] > third_keeps * heights[2];
    }
}
