/* Step 3, correlation. The photon map D gives C (equation 8), and the total N of its counts. */
#include "steps.h"

void mxt_correlation(mxt_localizer *mxt, const uint32_t *map, mxt_result *result) {
    assert(is_loaded(mxt) && map != NULL && result != NULL);
    const int n = mxt->n;
    double total = 0; /* A float would lose counts beyond 2^24. */
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            const double counts = map[i * n + j];
            mxt->c[i].bin[j] = (real)counts;
            total += counts;
        }
    }
    result->total = (real)total;

    mxt_fft_forward(&mxt->fft, mxt->c);
    for (int k = 0; k < n; k++) {
        for (int l = 0; l <= n / 2; l++) {
            const mxt_complex t = hermitian(t_at(mxt, k, l), t_at(mxt, -k, -l));
            mxt->c[k].frequency[l] = times(mxt->c[k].frequency[l], t);
        }
    }
    mxt_fft_inverse(&mxt->fft, mxt->c);
}
