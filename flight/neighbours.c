/* Step 16, neighbours (extended). This estimates how far the detected sources move each other. */
#include "steps.h"

/* Return the distance between two barycentres on the periodic map, but at least one bin. */
static real distance(const mxt_localizer *mxt, const mxt_peak *a, const mxt_peak *b) {
    const real dy = short_way(a->barycentre_y - b->barycentre_y);
    const real dz = short_way(a->barycentre_z - b->barycentre_z);
    return greater(real_hypot(dy, dz), 1 / (real)mxt->n);
}

/* Return kappa, which says how far three detected sources blend. From 1 on, the shift is at its
 * limit. So stopping at 1 changes no result, and keeps the powers within the range of a float. */
static real blending(const mxt_localizer *mxt, const mxt_peak *peaks) {
    const real product = square(distance(mxt, &peaks[0], &peaks[1])) *
                         square(distance(mxt, &peaks[0], &peaks[2])) *
                         distance(mxt, &peaks[1], &peaks[2]);
    const real closeness =
        mxt->tables.error_radius.blend_distance / real_pow(product, (real)0.2);
    return real_pow(lesser(closeness, 1), (real)8);
}

/* Return the greater of the offsets along y and z. These offsets do not wrap. */
static real span(const mxt_peak *a, const mxt_peak *b) {
    return greater(real_fabs(a->barycentre_y - b->barycentre_y),
                   real_fabs(a->barycentre_z - b->barycentre_z));
}

void mxt_neighbours(const mxt_localizer *mxt, mxt_peak *peaks) {
    assert(runs(mxt, MXT_EXTENDED) && peaks != NULL);
    const mxt_values *tables = &mxt->tables;
    const int n_detected = peaks[0].detected + peaks[1].detected + peaks[2].detected;
    if (n_detected < 2) {
        return;
    }

    real heights[MXT_SOURCES];
    for (int g = 0; g < MXT_SOURCES; g++) {
        heights[g] = greater(peaks[g].height, 1);
    }
    const mxt_fit fit = mxt_joint_fit(mxt, peaks, heights);
    const real limit = tables->error_radius.neighbour_limit_arcmin;
    const real blend = n_detected == MXT_SOURCES ? limit * blending(mxt, peaks) : 0;

    for (int g = 0; g < MXT_SOURCES; g++) {
        if (!peaks[g].detected) {
            continue;
        }
        real variance = square(tables->error_radius.pull_arcmin * fit.step[g]);
        for (int m = 0; m < g; m++) {
            if (!peaks[m].detected) {
                continue;
            }
            const real leftover = heights[m] / heights[g] * span(&peaks[g], &peaks[m]);
            const real on_slope = leftover * fit.steepness[g][m];
            variance += square(tables->error_radius.leftover_arcmin * leftover) +
                        square(tables->error_radius.leftover_slope_arcmin * on_slope);
        }
        const real level = (real)(mxt->n * mxt->n) * peaks[g].correlation_at_peak;
        const real widening = real_cbrt(greater(level / heights[g], 1));
        const real shift = real_hypot(widening * real_sqrt(variance), blend);
        peaks[g].neighbour_shift_arcmin = fit.is_solved ? lesser(shift, limit) : limit;
    }
}
