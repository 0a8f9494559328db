/* Step 17, error radius (extended). Each cause of error is a term, and they add in quadrature. */
#include "steps.h"

/* A source just over the threshold reads too bright, which is Eddington bias. The allowance for
 * that falls with this power of its height. */
#define FAINT_POWER 12
/* At this B/S, the region over the threshold alpha fills the window of the barycentre. */
#define FULL_WINDOW_RATIO 15

/* Return the counts that the radius uses. They come from the height if the table has a factor for
 * that, and are S otherwise. */
static real own_counts(const mxt_values *tables, const mxt_peak *peak) {
    const real per_height = tables->error_radius.counts_per_height;
    return per_height > 0 ? per_height * greater(peak->height, 0) : peak->counts;
}

/* Return the square of B/S, which stops growing once the background fills the window. */
static real capped_ratio_squared(real ratio) { return square(lesser(ratio, FULL_WINDOW_RATIO)); }

/* Return the slope of the corrected position against the barycentre. It is taken from the
 * correction as that was applied, so it includes the clamp to the detector. */
static real stretch_along(real barycentre, real corrected, int n, double h1, double h3) {
    assert(n > 0);
    const real applied = corrected + 0.5f / (real)n - barycentre;
    return 1 + applied * (real)(barycentre > 0.5f ? h1 : h3);
}

static real edge_stretch(const mxt_localizer *mxt, const mxt_peak *peak) {
    const mxt_values *tables = &mxt->tables;
    const real along_y =
        stretch_along(peak->barycentre_y, peak->y, mxt->n, tables->edge.y_h1, tables->edge.y_h3);
    const real along_z =
        stretch_along(peak->barycentre_z, peak->z, mxt->n, tables->edge.z_h1, tables->edge.z_h3);
    return real_sqrt((square(along_y) + square(along_z)) / 2);
}

/* Return the part of the squared radius that comes from counting statistics. */
static real photon_noise(const mxt_values *tables, real source, real others, real faintness,
                         real edge) {
    assert(source >= 1 && others >= 0);
    const real from_source = tables->error_radius.a / source;
    const real from_others = tables->error_radius.b * others / square(source);
    const real eddington_factor =
        1 + tables->error_radius.faint_gain * real_pow(faintness, (real)FAINT_POWER);
    return (from_source + from_others) * eddington_factor +
           tables->error_radius.edge_gain * from_others * edge +
           tables->error_radius.b_growth * capped_ratio_squared(others / source) / source;
}

static real radius(const mxt_values *tables, const mxt_result *result, int g) {
    assert(g >= 0 && g < MXT_SOURCES);
    const mxt_peak *peak = &result->peaks[g];
    real in_neighbours = 0;
    for (int m = 0; m < MXT_SOURCES; m++) {
        const mxt_peak *other = &result->peaks[m];
        if (m != g && other->detected) {
            in_neighbours += own_counts(tables, other);
        }
    }
    const real source = greater(own_counts(tables, peak), 1);
    const real others = greater(result->total - own_counts(tables, peak), 0);
    const real rest = greater(others - in_neighbours, 0);

    const real edge = (square(square(2 * peak->y - 1)) + square(square(2 * peak->z - 1))) / 2;
    const real threshold = result->noise_threshold, stretch = peak->edge_stretch;
    const real faintness = threshold / greater(peak->height, greater(threshold, 1));
    const real noise = photon_noise(tables, source, others, faintness, edge);

    real variance = noise * real_pow(stretch, tables->error_radius.stretch_power);
    variance += tables->error_radius.c + tables->error_radius.edge_floor * square(edge);
    variance += square(tables->error_radius.systematic_arcmin * stretch);
    variance += square(tables->error_radius.background_arcmin * rest / source);
    variance += square(tables->error_radius.background_edge_arcmin) * edge *
                capped_ratio_squared(rest / source);
    variance += square(peak->bad_pixel_shift_arcmin * square(stretch));
    variance += square(peak->neighbour_shift_arcmin * stretch);
    return real_sqrt(variance);
}

void mxt_error_radius(const mxt_localizer *mxt, mxt_result *result) {
    assert(runs(mxt, MXT_EXTENDED) && result != NULL);
    for (int g = 0; g < MXT_SOURCES; g++) {
        result->peaks[g].edge_stretch = edge_stretch(mxt, &result->peaks[g]);
        result->peaks[g].r90_arcmin = radius(&mxt->tables, result, g);
    }
}
