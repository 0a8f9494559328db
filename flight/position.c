/* Step 7, position. The barycentre is corrected for the edges and for half a bin, by equations 10
 * and 27. */
#include "steps.h"

/* This works in double, since H0 and its exponential can both leave the range of a float. */
static real corrected(double x, int n, double h0, double h1, double h2, double h3) {
    assert(n > 0);
    const double eta = x > 0.5 ? h0 * exp(h1 * x) : h2 * exp(h3 * x);
    return (real)fmin(fmax(x + eta - 0.5 / n, 0.0), 1.0);
}

void mxt_position(const mxt_localizer *mxt, mxt_peak *peak) {
    assert(is_loaded(mxt) && peak != NULL);
    const mxt_values *tables = &mxt->tables;
    peak->y = corrected((double)peak->barycentre_y, mxt->n, tables->edge.y_h0, tables->edge.y_h1,
                        tables->edge.y_h2, tables->edge.y_h3);
    peak->z = corrected((double)peak->barycentre_z, mxt->n, tables->edge.z_h0, tables->edge.z_h1,
                        tables->edge.z_h2, tables->edge.z_h3);
}
