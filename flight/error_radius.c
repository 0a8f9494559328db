/* Step 17, error radius (extended): each cause of error is a term, and they add in quadrature. */
#include "steps.h"

#define FAINT_POWER 12
#define FULL_WINDOW_RATIO 15 /* the B/S at which a background fills the barycentre's window */

/* S as the radius sees it. */
static real own_counts(const mxt_values *tables, const mxt_peak *peak) {
    const real per_height = tables->error_radius.counts_per_height;
    return per_height > 0 ? per_height * greater(peak->height, 0) : peak->counts;
}

static real flooding(real ratio) { return square(lesser(ratio, FULL_WINDOW_RATIO)); }

/* The slope of the corrected position, from the correction as it was applied, clamp and all. */
static real stretch_along(real barycentre, real corrected, int n, double h1, double h3) {
    const real applied = corrected + 0.5f / (real)n - barycentre;
    return 1 + applied * (real)(barycentre > 0.5f ? h1 : h3);
}

static real edge_stretch(const mxt_localizer *mxt, const mxt_peak *peak) {
    const mxt_values *tables = &mxt->tables;
    const real along_y =
        stretch_along(peak->barycentre_y, peak->y, mxt->n, tables->edge.y_h1, tables->edge.y_h3);
    const real along_z =
        stretch_along(peak->barycentre_z, peak->z, mxt->n, tables->edge.z_h1, tables->edge.z_h3);
    return sqrt((square(along_y) + square(along_z)) / 2);
}

static real photon_noise(const mxt_values *tables, real source, real others, real faintness,
                         real edge) {
    const real from_source = tables->error_radius.a / source;
    const real from_others = tables->error_radius.b * others / square(source);
    const real luck = 1 + tables->error_radius.faint_gain * pow(faintness, (real)FAINT_POWER);
    return (from_source + from_others) * luck +
           tables->error_radius.edge_gain * from_others * edge +
           tables->error_radius.b_growth * flooding(others / source) / source;
}

static real radius(const mxt_values *tables, const mxt_result *result, int g) {
    const mxt_peak *peak = &result->peaks[g];
    real in_neighbours = 0;
    for (int m = 0; m < MXT_SOURCES; m++) {
        const mxt_peak *other = &result->peaks[m];
        if (m != g && other->detected) in_neighbours += own_counts(tables, other);
    }
    const real source = greater(own_counts(tables, peak), 1);
    const real others = greater(result->total - own_counts(tables, peak), 0);
    const real rest = greater(others - in_neighbours, 0);

    const real edge = (square(square(2 * peak->y - 1)) + square(square(2 * peak->z - 1))) / 2;
    const real threshold = result->noise_threshold, stretch = peak->edge_stretch;
    const real faintness = threshold / greater(peak->height, greater(threshold, 1));
    const real noise = photon_noise(tables, source, others, faintness, edge);

    real variance = noise * pow(stretch, tables->error_radius.stretch_power);
    variance += tables->error_radius.c + tables->error_radius.edge_floor * square(edge);
    variance += square(tables->error_radius.systematic_arcmin * stretch);
    variance += square(tables->error_radius.background_arcmin * rest / source);
    variance +=
        square(tables->error_radius.background_edge_arcmin) * edge * flooding(rest / source);
    variance += square(peak->bad_pixel_shift_arcmin * square(stretch));
    variance += square(peak->neighbour_shift_arcmin * stretch);
    return sqrt(variance);
}

void mxt_error_radius(const mxt_localizer *mxt, mxt_result *result) {
    for (int g = 0; g < MXT_SOURCES; g++) {
        result->peaks[g].edge_stretch = edge_stretch(mxt, &result->peaks[g]);
        result->peaks[g].r90_arcmin = radius(&mxt->tables, result, g);
    }
}
