/* A right but careless stand-in for flight/fft.c: whole complex transforms, decimated in frequency,
 * with twiddles from a recurrence in 32 bits. */
#include <complex.h>

#include "fft.h"

static float complex plane[MXT_MAX_N_D][MXT_MAX_N_D];

void mxt_fft_prepare(mxt_fft *fft, int n) { fft->n = n; }

static void transform(float complex *x, int n, int stride, float sign) {
    for (int half = n / 2; half >= 1; half /= 2) {
        const float complex turn = cexpf(I * sign * (float)MXT_PI / (float)half);
        float complex twiddle = 1;
        for (int k = 0; k < half; k++, twiddle *= turn) {
            for (int at = k; at < n; at += 2 * half) {
                const float complex a = x[at * stride], b = x[(at + half) * stride];
                x[at * stride] = a + b;
                x[(at + half) * stride] = (a - b) * twiddle;
            }
        }
    }
    for (int k = 1, reversed = 0; k < n; k++) {
        int bit = n / 2;
        for (; reversed & bit; bit /= 2) reversed ^= bit;
        reversed ^= bit;
        if (k < reversed) {
            const float complex kept = x[k * stride];
            x[k * stride] = x[reversed * stride];
            x[reversed * stride] = kept;
        }
    }
}

static void transform_plane(int n, float sign) {
    for (int j = 0; j < n; j++) transform((float complex *)plane + j, n, MXT_MAX_N_D, sign);
    for (int i = 0; i < n; i++) transform(plane[i], n, 1, sign);
}

void mxt_fft_forward(const mxt_fft *fft, mxt_row *image) {
    const int n = fft->n;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) plane[i][j] = image[i].bin[j];
    }
    transform_plane(n, -1);
    for (int k = 0; k < n; k++) {
        for (int l = 0; l <= n / 2; l++) {
            image[k].frequency[l] = (mxt_complex){crealf(plane[k][l]), cimagf(plane[k][l])};
        }
    }
}

void mxt_fft_inverse(const mxt_fft *fft, mxt_row *image) {
    const int n = fft->n;
    for (int k = 0; k < n; k++) {
        for (int l = 0; l <= n / 2; l++) {
            const mxt_complex x = image[k].frequency[l];
            plane[wrapped(-k, n)][wrapped(-l, n)] = x.re - I * x.im;
            plane[k][l] = x.re + I * x.im;
        }
    }
    transform_plane(n, 1);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) image[i].bin[j] = crealf(plane[i][j]) / (float)(n * n);
    }
}
