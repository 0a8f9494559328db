/* These functions take the Fourier transform of a real image, in place. */
#ifndef MXT_FFT_H
#define MXT_FFT_H

#include <stddef.h>
#include <stdint.h>

#include "real.h"

/* This is the largest N_D that the build takes, and sets the size of every buffer. */
#ifndef MXT_MAX_N_D
#define MXT_MAX_N_D 256
#endif
#if MXT_MAX_N_D != 64 && MXT_MAX_N_D != 128 && MXT_MAX_N_D != 256
#error "MXT_MAX_N_D must be 64, 128 or 256"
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
    mxt_complex twiddle[MXT_MAX_N_D / 2]; /* Entry k is exp(-2 pi i k / n). */
    uint8_t reversed[MXT_MAX_N_D];        /* Entry k is k with its bits in reverse order. */
} mxt_fft;

static inline bool is_map_size(int n) { return n >= 2 && n <= MXT_MAX_N_D && is_power_of_two(n); }

static inline mxt_complex times(mxt_complex a, mxt_complex b) {
    return (mxt_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* Return the Hermitian part of a spectrum, from its values at a frequency and at its negative. */
static inline mxt_complex hermitian(mxt_complex here, mxt_complex opposite) {
    return (mxt_complex){(here.re + opposite.re) / 2, (here.im - opposite.im) / 2};
}

/* Fill in the twiddle factors and the bit-reversed order, for images of n by n bins. */
void mxt_fft_prepare(mxt_fft *fft, int n);

/* Transform image[i].bin[j] into image[k].frequency[l], for l up to n/2. */
void mxt_fft_forward(const mxt_fft *fft, mxt_row *image);

/* Transform a Hermitian spectrum back into an image. This divides by n^2. */
void mxt_fft_inverse(const mxt_fft *fft, mxt_row *image);

#endif
