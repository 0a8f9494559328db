/* Step 14, SNR law (the paper's software). The SNR alone gives the detection and the radius. */
#include "steps.h"

#define PIVOT_SNR 10 /* The table states the radius at this SNR. */

void mxt_snr_law(const mxt_localizer *mxt, mxt_peak *peak) {
    assert(runs(mxt, MXT_PAPER) && peak != NULL);
    const mxt_values *tables = &mxt->tables;
    const real statistical =
        tables->snr_law.radius_arcmin *
        real_pow(greater(peak->snr, 1) / PIVOT_SNR, -tables->snr_law.radius_index);
    peak->detected = peak->snr > tables->snr_law.threshold;
    peak->r90_arcmin = real_sqrt(square(statistical) + square(tables->snr_law.method_arcmin) +
                                 square(tables->snr_law.systematic_arcmin));
}
