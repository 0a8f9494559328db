/* guards CASE: take the reference where no good set of tables leads, and print what it does. */
#include <float.h>
#include <stdio.h>

#include "steps.h"

static mxt_localizer mxt = {.n = 64, .fft.n = 64, .software = MXT_EXTENDED};

/* Two bins are so high that their sum and their moment overflow, and the barycentre is NaN. */
static void overflow(void) {
    mxt_peak peak;
    mxt.tables.search.alpha = 0.5f;
    mxt.tables.search.half_window = 4;
    mxt.c[9].bin[9] = mxt.c[12].bin[12] = FLT_MAX;
    mxt_barycentre(&mxt, &peak);
    printf("%d %d %d\n", isnan(peak.barycentre_y) != 0, peak.i, peak.j);
}

/* W is flat at this level, and the three peaks coincide. */
static void fit(real level) {
    mxt_peak peaks[MXT_SOURCES] = {{.height = 9}, {.height = 9}, {.height = 9}};
    mxt.w_mean = -level;
    mxt.tables.detection.third_keeps = 0.5f;
    mxt.tables.error_radius.neighbour_limit_arcmin = 7;
    mxt_detection(&mxt, peaks);
    mxt_neighbours(&mxt, peaks);
    printf("%g %d %g\n", peaks[2].fitted_height, peaks[2].detected, peaks[0].neighbour_shift_arcmin);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    if (strcmp(argv[1], "overflow") == 0) overflow();
    if (strcmp(argv[1], "flat") == 0) fit(0);
    if (strcmp(argv[1], "infinite") == 0) fit(INFINITY);
    if (strcmp(argv[1], "outside") == 0) mxt_amplitude(&mxt, &(mxt_peak){.i = 64});
    return 0;
}
