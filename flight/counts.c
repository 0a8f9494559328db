/* Step 9, counts: S, by the share beta of the PSF that lands on the detector (equation 14). */
#include "steps.h"

/* T_m(x) and the one before it. T_-1 is T_1, which starts the recurrence. */
typedef struct {
    real x, value, before;
} chebyshev;

static chebyshev first_term(real position) {
    const real x = 2 * position - 1;
    return (chebyshev){x, 1, x};
}

static chebyshev next_term(chebyshev t) {
    return (chebyshev){t.x, 2 * t.x * t.value - t.before, t.value};
}

real mxt_beta(const mxt_values *tables, real y, real z) {
    const int terms = tables->beta.terms;
    real sum = 0;
    chebyshev along_y = first_term(y);
    for (int m = 0; m < terms; m++, along_y = next_term(along_y)) {
        chebyshev along_z = first_term(z);
        for (int n = 0; n < terms; n++, along_z = next_term(along_z)) {
            const real coefficient = (real)mxt_f32(tables->beta.coefficients[m * terms + n]);
            sum += coefficient * along_y.value * along_z.value;
        }
    }
    return sum;
}

void mxt_counts(const mxt_localizer *mxt, mxt_peak *peak) {
    peak->beta = mxt_beta(&mxt->tables, peak->y, peak->z);
    peak->counts = peak->counts_over_beta * peak->beta;
}
