/* Step 14, SNR law (the paper's software): the detection and the radius, from the SNR alone. */
#include "steps.h"

#define PIVOT_SNR 10 /* at which the table states the radius */

void mxt_snr_law(const mxt_localizer *mxt, mxt_peak *peak) {
    const mxt_values *tables = &mxt->tables;
    const real statistical = tables->snr_law.radius_arcmin *
                             pow(greater(peak->snr, 1) / PIVOT_SNR, -tables->snr_law.radius_index);
    peak->detected = peak->snr > tables->snr_law.threshold;
    peak->r90_arcmin = sqrt(square(statistical) + square(tables->snr_law.method_arcmin) +
                            square(tables->snr_law.systematic_arcmin));
}
