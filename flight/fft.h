/* The Fourier transform of a real image, in place. */
#ifndef MXT_FFT_H
#define MXT_FFT_H

#include <stdint.h>

#include "real.h"

/* The largest N_D that this build takes. It sets the size of every buffer. */
#ifndef MXT_MAX_N_D
#define MXT_MAX_N_D 256
#endif

typedef struct {
    real re, im;
} mxt_complex;

/* A row holds n real bins, or the n/2 + 1 frequencies that the transform of a real image needs. */
typedef union {
    real bin[MXT_MAX_N_D];
    mxt_complex frequency[MXT_MAX_N_D / 2 + 1];
} mxt_row;

typedef struct {
    int n;
    mxt_complex twiddle[MXT_MAX_N_D / 2]; /* exp(-2 pi i k / n) */
    uint8_t reversed[MXT_MAX_N_D];        /* each index with its bits in reverse order */
} mxt_fft;

static inline mxt_complex times(mxt_complex a, mxt_complex b) {
    return (mxt_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* The Hermitian part of a spectrum at one frequency, from its values there and at the opposite. */
static inline mxt_complex hermitian(mxt_complex here, mxt_complex opposite) {
    return (mxt_complex){(here.re + opposite.re) / 2, (here.im - opposite.im) / 2};
}

void mxt_fft_prepare(mxt_fft *fft, int n);

/* From image[i].bin[j] to image[k].frequency[l], for l up to n/2. */
void mxt_fft_forward(const mxt_fft *fft, mxt_row *image);

/* The way back, for a Hermitian spectrum. It divides by n^2. */
void mxt_fft_inverse(const mxt_fft *fft, mxt_row *image);

#endif
