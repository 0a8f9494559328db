/* This is a radix-2 transform. The image is real, which halves the work twice: two rows go through
 * one complex transform as its real and imaginary parts, and only half of the columns are needed.
 */
#include "fft.h"

void mxt_fft_prepare(mxt_fft *fft, int n) {
    assert(fft != NULL && is_map_size(n));
    fft->n = n;
    for (int k = 0; k < n / 2; k++) {
        const double angle = -2 * MXT_PI * k / n;
        fft->twiddle[k] = (mxt_complex){(real)cos(angle), (real)sin(angle)};
    }
    fft->reversed[0] = 0;
    for (int k = 1; k < n; k++) {
        fft->reversed[k] = (uint8_t)(fft->reversed[k / 2] / 2 + (k % 2) * n / 2);
    }
}

static inline void butterfly(mxt_complex *low, mxt_complex *high, mxt_complex turned) {
    const mxt_complex even = *low;
    *low = (mxt_complex){even.re + turned.re, even.im + turned.im};
    *high = (mxt_complex){even.re - turned.re, even.im - turned.im};
}

/* Transform a line forwards, in place. It must be stored in bit-reversed order. */
static void transform(const mxt_fft *fft, mxt_complex *line) {
    const int n = fft->n;
    for (int half = 1; half < n; half *= 2) {
        const int stride = n / (2 * half);
        for (int at = 0; at < n; at += 2 * half) { /* The first twiddle factor is 1. */
            butterfly(&line[at], &line[at + half], line[at + half]);
        }
        for (int k = 1; k < half; k++) {
            const mxt_complex twiddle = fft->twiddle[k * stride];
            for (int at = k; at < n; at += 2 * half) {
                butterfly(&line[at], &line[at + half], times(line[at + half], twiddle));
            }
        }
    }
}

/* The inverse transform is the forward one read backwards, so `sign` is 1 or -1. */
static void transform_columns(const mxt_fft *fft, mxt_row *image, int sign) {
    assert(sign == 1 || sign == -1);
    const int n = fft->n;
    mxt_complex line[MXT_MAX_N_D];
    for (int l = 0; l <= n / 2; l++) {
        for (int i = 0; i < n; i++) {
            line[fft->reversed[i]] = image[i].frequency[l];
        }
        transform(fft, line);
        for (int k = 0; k < n; k++) {
            image[k].frequency[l] = line[wrapped(sign * k, n)];
        }
    }
}

static void two_rows_forward(const mxt_fft *fft, mxt_row *first, mxt_row *second) {
    assert(first != second);
    const int n = fft->n;
    mxt_complex line[MXT_MAX_N_D];
    for (int j = 0; j < n; j++) {
        line[fft->reversed[j]] = (mxt_complex){first->bin[j], second->bin[j]};
    }
    transform(fft, line);
    for (int l = 0; l <= n / 2; l++) {
        const mxt_complex here = line[l], opposite = line[wrapped(-l, n)];
        first->frequency[l] = hermitian(here, opposite);
        second->frequency[l] =
            (mxt_complex){(here.im + opposite.im) / 2, (opposite.re - here.re) / 2};
    }
}

static void two_rows_inverse(const mxt_fft *fft, mxt_row *first, mxt_row *second) {
    assert(first != second);
    const int n = fft->n;
    const real scale = 1 / (real)(n * n);
    mxt_complex line[MXT_MAX_N_D];
    for (int l = 0; l <= n / 2; l++) {
        const mxt_complex a = first->frequency[l], b = second->frequency[l];
        line[fft->reversed[wrapped(-l, n)]] = (mxt_complex){a.re - b.im, a.im + b.re};
        line[fft->reversed[l]] = (mxt_complex){a.re + b.im, b.re - a.im};
    }
    transform(fft, line);
    for (int j = 0; j < n; j++) {
        first->bin[j] = scale * line[j].re;
        second->bin[j] = scale * line[j].im;
    }
}

void mxt_fft_forward(const mxt_fft *fft, mxt_row *image) {
    assert(fft != NULL && is_map_size(fft->n) && image != NULL);
    for (int i = 0; i < fft->n; i += 2) {
        two_rows_forward(fft, &image[i], &image[i + 1]);
    }
    transform_columns(fft, image, 1);
}

void mxt_fft_inverse(const mxt_fft *fft, mxt_row *image) {
    assert(fft != NULL && is_map_size(fft->n) && image != NULL);
    transform_columns(fft, image, -1);
    for (int i = 0; i < fft->n; i += 2) {
        two_rows_inverse(fft, &image[i], &image[i + 1]);
    }
}
