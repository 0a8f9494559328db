/* Step 11, joint fit (extended). This is one linear step of a fit of all detected sources. */
#include "steps.h"

/* Each source has three known parts of C, and three unknowns: a value, and slopes along y and z. */
enum { VALUE, ALONG_Y, ALONG_Z, PARTS };
#define SIZE (MXT_SOURCES * PARTS)

#define DAMPING 1e-3f /* The diagonal is raised by this share, so that two peaks may coincide. */
#define TINY 1e-12f   /* This keeps a flat W from causing a division by zero. */

static real v_0(const mxt_localizer *mxt, int i, int j) {
    return (real)(mxt->n * mxt->n) * (w_at(mxt, i, j) - mxt->w_mean);
}

/* Return V_p[i][j], which is the image of a source, or its change as the source moves by a bin. */
static real v(const mxt_localizer *mxt, int p, int i, int j) {
    const int di = p == ALONG_Y, dj = p == ALONG_Z;
    if (p == VALUE) {
        return v_0(mxt, i, j);
    }
    return (v_0(mxt, i - di, j - dj) - v_0(mxt, i + di, j + dj)) / 2;
}

/* Return part e of V_p at a bin, which is its value or one of its slopes. */
static real part_of_v(const mxt_localizer *mxt, int e, int p, int i, int j) {
    const int di = e == ALONG_Y, dj = e == ALONG_Z;
    if (e == VALUE) {
        return v(mxt, p, i, j);
    }
    return (v(mxt, p, i + di, j + dj) - v(mxt, p, i - di, j - dj)) / 2;
}

/* Return R, which is part e of V_p, interpolated at the offset of one barycentre from another. */
static real response(const mxt_localizer *mxt, const mxt_peak *at, int e, const mxt_peak *from,
                     int p) {
    assert(e >= 0 && e < PARTS && p >= 0 && p < PARTS);
    const real y_bins = (real)mxt->n * (at->barycentre_y - from->barycentre_y);
    const real z_bins = (real)mxt->n * (at->barycentre_z - from->barycentre_z);
    const int i = bin_of(y_bins), j = bin_of(z_bins);
    const real s = y_bins - (real)i, t = z_bins - (real)j;
    return (1 - s) * (1 - t) * part_of_v(mxt, e, p, i, j) +
           (1 - s) * t * part_of_v(mxt, e, p, i, j + 1) +
           s * (1 - t) * part_of_v(mxt, e, p, i + 1, j) +
           s * t * part_of_v(mxt, e, p, i + 1, j + 1);
}

/* Solve by Gaussian elimination with partial pivoting. The last column is the right-hand side.
 * Return false, and leave x unset, if a pivot is zero or is not finite. */
static bool solve(real system[SIZE][SIZE + 1], real x[SIZE]) {
    for (int k = 0; k < SIZE; k++) {
        int pivot = k;
        for (int row = k + 1; row < SIZE; row++) {
            if (real_fabs(system[row][k]) > real_fabs(system[pivot][k])) {
                pivot = row;
            }
        }
        if (system[pivot][k] == 0 || !isfinite(system[pivot][k])) {
            return false;
        }
        for (int column = k; column <= SIZE; column++) {
            const real kept = system[k][column];
            system[k][column] = system[pivot][column];
            system[pivot][column] = kept;
        }
        for (int row = k + 1; row < SIZE; row++) {
            const real factor = system[row][k] / system[k][k];
            for (int column = k; column <= SIZE; column++) {
                system[row][column] -= factor * system[k][column];
            }
        }
    }
    for (int k = SIZE - 1; k >= 0; k--) {
        real rest = system[k][SIZE];
        for (int column = k + 1; column < SIZE; column++) {
            rest -= system[k][column] * x[column];
        }
        x[k] = rest / system[k][k];
    }
    return true;
}

/* Write the equation for part e of C at source g, as a row of M that is followed by b. */
static void equation(const mxt_localizer *mxt, const mxt_peak *peaks, int g, int e, real height,
                     real row[SIZE + 1]) {
    assert(g >= 0 && g < MXT_SOURCES && e >= 0 && e < PARTS);
    row[SIZE] = e == VALUE ? height : 0;
    for (int m = 0; m < MXT_SOURCES; m++) {
        const bool is_coupled = m == g || (peaks[g].detected && peaks[m].detected);
        for (int p = 0; p < PARTS; p++) {
            const real r = response(mxt, &peaks[g], e, &peaks[m], p);
            row[PARTS * m + p] = is_coupled ? r : 0;
            if (m < g && p == VALUE) {
                row[SIZE] += peaks[m].counts_over_beta * r;
            }
        }
    }
    row[PARTS * g + e] += DAMPING * row[PARTS * g + e] + TINY;
}

/* The peaks that are flagged as detected take part. */
mxt_fit mxt_joint_fit(const mxt_localizer *mxt, const mxt_peak *peaks, const real *heights) {
    assert(runs(mxt, MXT_EXTENDED) && peaks != NULL && heights != NULL);
    real system[SIZE][SIZE + 1], x[SIZE];
    for (int g = 0; g < MXT_SOURCES; g++) {
        for (int e = 0; e < PARTS; e++) {
            equation(mxt, peaks, g, e, heights[g], system[PARTS * g + e]);
        }
    }
    mxt_fit fit = {.is_solved = solve(system, x)};
    if (!fit.is_solved) {
        return fit;
    }

    const real n = (real)mxt->n, top = greater(v_0(mxt, 0, 0), TINY);
    for (int g = 0; g < MXT_SOURCES; g++) {
        const real *own = &x[PARTS * g];
        fit.height[g] = own[VALUE] * top;
        fit.step[g] = real_hypot(own[ALONG_Y], own[ALONG_Z]) /
                      (n * greater(real_fabs(own[VALUE]), TINY));
        for (int m = 0; m < MXT_SOURCES; m++) {
            const real slope_y = response(mxt, &peaks[g], ALONG_Y, &peaks[m], VALUE);
            const real slope_z = response(mxt, &peaks[g], ALONG_Z, &peaks[m], VALUE);
            fit.steepness[g][m] = n / top * real_hypot(slope_y, slope_z);
        }
    }
    return fit;
}
