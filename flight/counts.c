/* Step 9, counts. S is the amplitude times beta, which is the share of the PSF that lands on the
 * detector (equation 14). */
#include "steps.h"

/* This holds the Chebyshev polynomials T_m(x) and T_(m-1)(x). The recurrence starts at m = 0, where
 * T_(-1) equals T_1. */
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
    assert(tables != NULL && tables->beta.coefficients != NULL);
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
    assert(is_loaded(mxt) && peak != NULL);
    peak->beta = mxt_beta(&mxt->tables, peak->y, peak->z);
    peak->counts = peak->counts_over_beta * peak->beta;
}
