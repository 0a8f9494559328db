/* Step 4, barycentre. The peak lies at the barycentre of C around its maximum (equation 9). */
#include "steps.h"

void mxt_barycentre(const mxt_localizer *mxt, mxt_peak *peak) {
    assert(is_loaded(mxt) && peak != NULL);
    assert(2 * mxt->tables.search.half_window < mxt->n);
    const int n = mxt->n, half_window = mxt->tables.search.half_window;
    int i_max = 0, j_max = 0;
    real maximum = mxt->c[0].bin[0];
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            if (mxt->c[i].bin[j] > maximum) {
                maximum = mxt->c[i].bin[j];
                i_max = i;
                j_max = j;
            }
        }
    }

    /* C is read at wrapped indices, but weighted by offsets that do not wrap. */
    const real threshold = mxt->tables.search.alpha * maximum;
    real weight = 0, moment_y = 0, moment_z = 0;
    for (int a = -half_window; a <= half_window; a++) {
        const mxt_row *row = &mxt->c[wrapped(i_max + a, n)];
        for (int b = -half_window; b <= half_window; b++) {
            const real value = row->bin[wrapped(j_max + b, n)];
            if (value > threshold) {
                weight += value;
                moment_y += (real)a * value;
                moment_z += (real)b * value;
            }
        }
    }
    const real y_bins = (real)i_max + 0.5f + (weight > 0 ? moment_y / weight : 0);
    const real z_bins = (real)j_max + 0.5f + (weight > 0 ? moment_z / weight : 0);

    peak->correlation_max = maximum;
    peak->barycentre_y = y_bins / (real)n;
    peak->barycentre_z = z_bins / (real)n;
    peak->i = wrapped(bin_of(y_bins), n);
    peak->j = wrapped(bin_of(z_bins), n);
    peak->correlation_at_peak = mxt->c[peak->i].bin[peak->j];
}
