/* Step 2, source image. W is what a source looks like in C (equation 19).
 *
 * The real part of an inverse transform is the inverse transform of the Hermitian part. */
#include "steps.h"

static real power(mxt_complex x) { return square(x.re) + square(x.im); }

#ifndef MXT_PAPER_ONLY
/* Return the template K[k][l], for frequencies from -N_D/2 to N_D/2. */
static mxt_complex template_at(const mxt_values *tables, int k, int l) {
    assert(tables->subtraction.coefficients != NULL);
    const int rows = tables->subtraction.rows, columns = tables->subtraction.columns;
    const int m = k + (rows - 1) / 2;
    if (m < 0 || m >= rows || l < 0 || l >= columns) {
        return (mxt_complex){0, 0};
    }
    return complex_at(tables->subtraction.coefficients, m * columns + l);
}
#endif

/* Return the transform of W at one frequency. */
static mxt_complex spectrum_at(const mxt_localizer *mxt, int k, int l) {
    const mxt_complex here = t_at(mxt, k, l), opposite = t_at(mxt, -k, -l);
#ifndef MXT_PAPER_ONLY
    if (mxt->software == MXT_EXTENDED) {
        const mxt_values *tables = &mxt->tables;
        if (tables->subtraction.rows > 0 && tables->subtraction.columns > 0) {
            return hermitian(template_at(tables, k, l), template_at(tables, -k, -l));
        }
        return (mxt_complex){power(hermitian(here, opposite)), 0};
    }
#endif
    return (mxt_complex){(power(here) + power(opposite)) / 2, 0};
}

void mxt_source_image(mxt_localizer *mxt) {
    assert(is_loaded(mxt));
    const int n = mxt->n;
    for (int k = -n / 2; k < n / 2; k++) {
        mxt_row *row = &mxt->w[wrapped(k, n)];
        for (int l = 0; l <= n / 2; l++) {
            row->frequency[l] = spectrum_at(mxt, k, l);
        }
    }
    mxt->w_mean = mxt->w[0].frequency[0].re / (real)(n * n);
    mxt_fft_inverse(&mxt->fft, mxt->w);
}
