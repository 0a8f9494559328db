/* Step 6, subtraction. A source is taken out of C, at its peak's bin (equation 18). */
#include "steps.h"

void mxt_subtraction(mxt_localizer *mxt, const mxt_peak *peak) {
    assert(is_loaded(mxt) && peak != NULL);
    assert(is_in_map(mxt, peak));
    const int n = mxt->n, i_peak = peak->i, j_peak = peak->j;
    const real amplitude = peak->counts_over_beta, epsilon = mxt->tables.counts.c_epsilon_max;
    for (int i = 0; i < n; i++) {
        const mxt_row *w = &mxt->w[wrapped(i - i_peak, n)];
        for (int j = 0; j < n; j++) {
            mxt->c[i].bin[j] -= amplitude * (w->bin[wrapped(j - j_peak, n)] - epsilon);
        }
    }
}
