/* Step 2, source image: W, what a source looks like in C (equation 19).
 *
 * The real part of an inverse transform is the inverse transform of the Hermitian part. */
#include "steps.h"

static real power(mxt_complex x) { return square(x.re) + square(x.im); }

/* K[k][l], for frequencies from -N_D/2 to N_D/2. */
static mxt_complex template_at(const mxt_values *tables, int k, int l) {
    const int rows = tables->subtraction.rows, columns = tables->subtraction.columns;
    const int m = k + (rows - 1) / 2;
    if (m < 0 || m >= rows || l < 0 || l >= columns) return (mxt_complex){0, 0};
    return complex_at(tables->subtraction.coefficients, m * columns + l);
}

static mxt_complex spectrum_at(const mxt_localizer *mxt, int k, int l) {
    const mxt_values *tables = &mxt->tables;
    const mxt_complex here = t_at(mxt, k, l), opposite = t_at(mxt, -k, -l);
    if (mxt->software == MXT_PAPER) return (mxt_complex){(power(here) + power(opposite)) / 2, 0};
    if (tables->subtraction.rows > 0 && tables->subtraction.columns > 0) {
        return hermitian(template_at(tables, k, l), template_at(tables, -k, -l));
    }
    return (mxt_complex){power(hermitian(here, opposite)), 0};
}

void mxt_source_image(mxt_localizer *mxt) {
    const int n = mxt->n;
    for (int k = -n / 2; k < n / 2; k++) {
        mxt_row *row = &mxt->w[wrapped(k, n)];
        for (int l = 0; l <= n / 2; l++) row->frequency[l] = spectrum_at(mxt, k, l);
    }
    mxt->w_mean = mxt->w[0].frequency[0].re / (real)(n * n);
    mxt_fft_inverse(&mxt->fft, mxt->w);
}
