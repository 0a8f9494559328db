/* This holds the values of each table, as the steps use them.
 * `make generated` renders this file from schemas/, so do not edit it.
 *
 * A scalar is copied out of its table. An array stays there, and is read in place.
 */
#ifndef MXT_LAYOUTS_H
#define MXT_LAYOUTS_H

#include "fields.h"

/* The IDs of the tables run from 1 to this. */
#define MXT_LAST_ID 14u

typedef struct {
    struct {
        int count;
        const mxt_u32_t *entries; /* [count][2] */
    } index;
    struct {
        real alpha;
        int half_window;
    } search;
    struct {
        double y_h0;
        double y_h1;
        double y_h2;
        double y_h3;
        double z_h0;
        double z_h1;
        double z_h2;
        double z_h3;
    } edge;
    struct {
        real detector_size_mm;
        real focal_length_mm;
        real axis_y;
        real axis_z;
        real roll_deg;
    } geometry;
    struct {
        real c_epsilon_min;
        real c_epsilon_max;
        real rho_q;
        real background_floor;
        real floor_share;
        int needs_detection;
    } counts;
    struct {
        real a;
        real b;
        real c;
        real edge_gain;
        real edge_floor;
        real faint_gain;
        real systematic_arcmin;
        real counts_per_height;
        real b_growth;
        real stretch_power;
        real background_arcmin;
        real background_edge_arcmin;
        real bad_gain_arcmin;
        real bad_width;
        real pull_arcmin;
        real leftover_arcmin;
        real leftover_slope_arcmin;
        real blend_distance;
        real neighbour_limit_arcmin;
    } error_radius;
    struct {
        real noise_slope;
        real noise_offset;
        real ghost_second;
        real ghost_third;
        real background_gain;
        int needs_first;
        real third_keeps;
    } detection;
    struct {
        real threshold_sigma;
        real energy_min_kev;
        real energy_max_kev;
        real update_period_s;
    } camera;
    struct {
        int count;
        const mxt_u8_t *masks; /* [count] */
    } patterns;
    struct {
        int terms;
        const mxt_f32_t *coefficients; /* [terms][terms] */
    } beta;
    struct {
        int count;
        const mxt_u16_t *pixels; /* [count][2] */
    } bad_pixels;
    struct {
        int n_d;
        const mxt_f32_t *coefficients; /* [n_d][n_d][2] */
    } psf_fourier;
    struct {
        int rows;
        int columns;
        const mxt_f32_t *coefficients; /* [rows][columns][2] */
    } subtraction;
    struct {
        real threshold;
        real radius_arcmin;
        real radius_index;
        real method_arcmin;
        real systematic_arcmin;
    } snr_law;
} mxt_values;

typedef enum { MXT_BOTH, MXT_PAPER, MXT_EXTENDED } mxt_software;

typedef struct {
    const char *name;
    unsigned oldest_version, newest_version;
    mxt_software software;
    bool is_required;
    size_t slot_offset, slot_size;
    void (*read)(mxt_reader *, mxt_values *);
} mxt_layout;

/* The index is the table's ID, so entry 0 is not used. */
extern const mxt_layout mxt_layouts[MXT_LAST_ID + 1];

#endif
