/* These functions read the fields of each table in order, each with its first version and range.
 * `make generated` renders this file from schemas/, so do not edit it.
 */
#include "layouts.h"

static void read_index(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->index.count =
        (int)mxt_read(reader, (mxt_field){"count", MXT_U32, 1, 1, 60, 0});
    values->index.entries = mxt_read_array(
        reader, (mxt_field){"entries", MXT_U32, 1, 0, 4294967295, 0},
        values->index.count * 2);
}

static void read_search(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->search.alpha =
        (real)mxt_read(reader, (mxt_field){"alpha", MXT_F32, 1, 0.001, 0.9999, 0});
    values->search.half_window =
        (int)mxt_read(reader, (mxt_field){"half_window", MXT_U32, 1, 1, 127, 0});
}

static void read_edge(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->edge.y_h0 =
        mxt_read(reader, (mxt_field){"y_h0", MXT_F64, 1, -10, 10, 0});
    values->edge.y_h1 =
        mxt_read(reader, (mxt_field){"y_h1", MXT_F64, 1, 0, 400, 0});
    values->edge.y_h2 =
        mxt_read(reader, (mxt_field){"y_h2", MXT_F64, 1, -1e+30, 1e+30, 0});
    values->edge.y_h3 =
        mxt_read(reader, (mxt_field){"y_h3", MXT_F64, 1, -400, 0, 0});
    values->edge.z_h0 =
        mxt_read(reader, (mxt_field){"z_h0", MXT_F64, 1, -10, 10, 0});
    values->edge.z_h1 =
        mxt_read(reader, (mxt_field){"z_h1", MXT_F64, 1, 0, 400, 0});
    values->edge.z_h2 =
        mxt_read(reader, (mxt_field){"z_h2", MXT_F64, 1, -1e+30, 1e+30, 0});
    values->edge.z_h3 =
        mxt_read(reader, (mxt_field){"z_h3", MXT_F64, 1, -400, 0, 0});
}

static void read_geometry(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->geometry.detector_size_mm =
        (real)mxt_read(reader, (mxt_field){"detector_size_mm", MXT_F32, 1, 1, 1000, 0});
    values->geometry.focal_length_mm =
        (real)mxt_read(reader, (mxt_field){"focal_length_mm", MXT_F32, 1, 100, 20000, 0});
    values->geometry.axis_y =
        (real)mxt_read(reader, (mxt_field){"axis_y", MXT_F32, 1, 0, 1, 0});
    values->geometry.axis_z =
        (real)mxt_read(reader, (mxt_field){"axis_z", MXT_F32, 1, 0, 1, 0});
    values->geometry.roll_deg =
        (real)mxt_read(reader, (mxt_field){"roll_deg", MXT_F32, 1, -180, 180, 0});
}

static void read_counts(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->counts.c_epsilon_min =
        (real)mxt_read(reader, (mxt_field){"c_epsilon_min", MXT_F32, 0, -1, 1, 0});
    values->counts.c_epsilon_max =
        (real)mxt_read(reader, (mxt_field){"c_epsilon_max", MXT_F32, 0, -1, 1, 0});
    values->counts.rho_q =
        (real)mxt_read(reader, (mxt_field){"rho_q", MXT_F32, 0, 0, 1000, 0});
    values->counts.background_floor =
        (real)mxt_read(reader, (mxt_field){"background_floor", MXT_F32, 1, 0.001, 1000000.0, 0});
    values->counts.floor_share =
        (real)mxt_read(reader, (mxt_field){"floor_share", MXT_F32, 2, 0, 1, 0});
    values->counts.needs_detection =
        (int)mxt_read(reader, (mxt_field){"needs_detection", MXT_U32, 2, 0, 1, 0});
}

static void read_error_radius(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->error_radius.a =
        (real)mxt_read(reader, (mxt_field){"a", MXT_F32, 1, 0, 100000000.0, 0});
    values->error_radius.b =
        (real)mxt_read(reader, (mxt_field){"b", MXT_F32, 1, 0, 100000000.0, 0});
    values->error_radius.c =
        (real)mxt_read(reader, (mxt_field){"c", MXT_F32, 1, 0, 10000.0, 0});
    values->error_radius.edge_gain =
        (real)mxt_read(reader, (mxt_field){"edge_gain", MXT_F32, 1, 0, 1000, 0});
    values->error_radius.edge_floor =
        (real)mxt_read(reader, (mxt_field){"edge_floor", MXT_F32, 1, 0, 10000.0, 0});
    values->error_radius.faint_gain =
        (real)mxt_read(reader, (mxt_field){"faint_gain", MXT_F32, 1, 0, 1000, 0});
    values->error_radius.systematic_arcmin =
        (real)mxt_read(reader, (mxt_field){"systematic_arcmin", MXT_F32, 1, 0, 60, 0});
    values->error_radius.counts_per_height =
        (real)mxt_read(reader, (mxt_field){"counts_per_height", MXT_F32, 2, 0, 1000, 0});
    values->error_radius.b_growth =
        (real)mxt_read(reader, (mxt_field){"b_growth", MXT_F32, 2, 0, 100000000.0, 0});
    values->error_radius.stretch_power =
        (real)mxt_read(reader, (mxt_field){"stretch_power", MXT_F32, 2, 0, 4, 0});
    values->error_radius.background_arcmin =
        (real)mxt_read(reader, (mxt_field){"background_arcmin", MXT_F32, 2, 0, 1000, 0});
    values->error_radius.background_edge_arcmin =
        (real)mxt_read(reader, (mxt_field){"background_edge_arcmin", MXT_F32, 2, 0, 1000, 0});
    values->error_radius.bad_gain_arcmin =
        (real)mxt_read(reader, (mxt_field){"bad_gain_arcmin", MXT_F32, 2, 0, 60, 0});
    values->error_radius.bad_width =
        (real)mxt_read(reader, (mxt_field){"bad_width", MXT_F32, 2, 0.001, 10, 1});
    values->error_radius.pull_arcmin =
        (real)mxt_read(reader, (mxt_field){"pull_arcmin", MXT_F32, 2, 0, 10000.0, 0});
    values->error_radius.leftover_arcmin =
        (real)mxt_read(reader, (mxt_field){"leftover_arcmin", MXT_F32, 2, 0, 10000.0, 0});
    values->error_radius.leftover_slope_arcmin =
        (real)mxt_read(reader, (mxt_field){"leftover_slope_arcmin", MXT_F32, 2, 0, 10000.0, 0});
    values->error_radius.blend_distance =
        (real)mxt_read(reader, (mxt_field){"blend_distance", MXT_F32, 2, 0, 10, 0});
    values->error_radius.neighbour_limit_arcmin =
        (real)mxt_read(reader, (mxt_field){"neighbour_limit_arcmin", MXT_F32, 2, 0, 1000, 0});
}

static void read_detection(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->detection.noise_slope =
        (real)mxt_read(reader, (mxt_field){"noise_slope", MXT_F32, 1, 0, 100000.0, 0});
    values->detection.noise_offset =
        (real)mxt_read(reader, (mxt_field){"noise_offset", MXT_F32, 1, 0, 1000000.0, 0});
    values->detection.ghost_second =
        (real)mxt_read(reader, (mxt_field){"ghost_second", MXT_F32, 1, 0, 10, 0});
    values->detection.ghost_third =
        (real)mxt_read(reader, (mxt_field){"ghost_third", MXT_F32, 1, 0, 10, 0});
    values->detection.background_gain =
        (real)mxt_read(reader, (mxt_field){"background_gain", MXT_F32, 2, 0, 100, 0});
    values->detection.needs_first =
        (int)mxt_read(reader, (mxt_field){"needs_first", MXT_U32, 2, 0, 1, 0});
    values->detection.third_keeps =
        (real)mxt_read(reader, (mxt_field){"third_keeps", MXT_F32, 2, 0, 1, 0});
}

static void read_camera(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->camera.threshold_sigma =
        (real)mxt_read(reader, (mxt_field){"threshold_sigma", MXT_F32, 1, 1, 100, 0});
    values->camera.energy_min_kev =
        (real)mxt_read(reader, (mxt_field){"energy_min_kev", MXT_F32, 1, 0, 100, 0});
    values->camera.energy_max_kev =
        (real)mxt_read(reader, (mxt_field){"energy_max_kev", MXT_F32, 1, 0, 100, 0});
    values->camera.update_period_s =
        (real)mxt_read(reader, (mxt_field){"update_period_s", MXT_F32, 1, 0.1, 86400, 0});
}

static void read_patterns(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->patterns.count =
        (int)mxt_read(reader, (mxt_field){"count", MXT_U32, 1, 1, 256, 0});
    values->patterns.masks = mxt_read_array(
        reader, (mxt_field){"masks", MXT_U8, 1, 0, 255, 0},
        values->patterns.count);
}

static void read_beta(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->beta.terms =
        (int)mxt_read(reader, (mxt_field){"terms", MXT_U32, 1, 1, 17, 0});
    values->beta.coefficients = mxt_read_array(
        reader, (mxt_field){"coefficients", MXT_F32, 1, -100, 100, 0},
        values->beta.terms * values->beta.terms);
}

static void read_bad_pixels(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->bad_pixels.count =
        (int)mxt_read(reader, (mxt_field){"count", MXT_U32, 1, 0, 2048, 0});
    values->bad_pixels.pixels = mxt_read_array(
        reader, (mxt_field){"pixels", MXT_U16, 1, 0, 255, 0},
        values->bad_pixels.count * 2);
}

static void read_psf_fourier(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->psf_fourier.n_d =
        (int)mxt_read(reader, (mxt_field){"n_d", MXT_U32, 1, 64, 256, 0});
    values->psf_fourier.coefficients = mxt_read_array(
        reader, (mxt_field){"coefficients", MXT_F32, 1, -100, 100, 0},
        values->psf_fourier.n_d * values->psf_fourier.n_d * 2);
}

static void read_subtraction(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->subtraction.rows =
        (int)mxt_read(reader, (mxt_field){"rows", MXT_U32, 1, 0, 29, 0});
    values->subtraction.columns =
        (int)mxt_read(reader, (mxt_field){"columns", MXT_U32, 1, 0, 15, 0});
    values->subtraction.coefficients = mxt_read_array(
        reader, (mxt_field){"coefficients", MXT_F32, 1, -100, 100, 0},
        values->subtraction.rows * values->subtraction.columns * 2);
}

static void read_snr_law(mxt_reader *reader, mxt_values *values) {
    assert(reader != NULL && values != NULL);
    values->snr_law.threshold =
        (real)mxt_read(reader, (mxt_field){"threshold", MXT_F32, 1, 0, 1000, 0});
    values->snr_law.radius_arcmin =
        (real)mxt_read(reader, (mxt_field){"radius_arcmin", MXT_F32, 1, 0, 600, 0});
    values->snr_law.radius_index =
        (real)mxt_read(reader, (mxt_field){"radius_index", MXT_F32, 1, 0, 2, 0});
    values->snr_law.method_arcmin =
        (real)mxt_read(reader, (mxt_field){"method_arcmin", MXT_F32, 1, 0, 60, 0});
    values->snr_law.systematic_arcmin =
        (real)mxt_read(reader, (mxt_field){"systematic_arcmin", MXT_F32, 1, 0, 60, 0});
}

const mxt_layout mxt_layouts[MXT_LAST_ID + 1] = {
    [MXT_INDEX_ID] = {
        "index", 1, MXT_INDEX_VERSION, MXT_BOTH, true,
        MXT_INDEX_SLOT_OFFSET, MXT_INDEX_SLOT_SIZE, read_index},
    [MXT_SEARCH_ID] = {
        "search", 1, MXT_SEARCH_VERSION, MXT_BOTH, true,
        MXT_SEARCH_SLOT_OFFSET, MXT_SEARCH_SLOT_SIZE, read_search},
    [MXT_EDGE_ID] = {
        "edge", 1, MXT_EDGE_VERSION, MXT_BOTH, true,
        MXT_EDGE_SLOT_OFFSET, MXT_EDGE_SLOT_SIZE, read_edge},
    [MXT_GEOMETRY_ID] = {
        "geometry", 1, MXT_GEOMETRY_VERSION, MXT_BOTH, true,
        MXT_GEOMETRY_SLOT_OFFSET, MXT_GEOMETRY_SLOT_SIZE, read_geometry},
    [MXT_COUNTS_ID] = {
        "counts", 0, MXT_COUNTS_VERSION, MXT_BOTH, true,
        MXT_COUNTS_SLOT_OFFSET, MXT_COUNTS_SLOT_SIZE, read_counts},
    [MXT_ERROR_RADIUS_ID] = {
        "error_radius", 1, MXT_ERROR_RADIUS_VERSION, MXT_EXTENDED, true,
        MXT_ERROR_RADIUS_SLOT_OFFSET, MXT_ERROR_RADIUS_SLOT_SIZE, read_error_radius},
    [MXT_DETECTION_ID] = {
        "detection", 1, MXT_DETECTION_VERSION, MXT_EXTENDED, true,
        MXT_DETECTION_SLOT_OFFSET, MXT_DETECTION_SLOT_SIZE, read_detection},
    [MXT_CAMERA_ID] = {
        "camera", 1, MXT_CAMERA_VERSION, MXT_BOTH, true,
        MXT_CAMERA_SLOT_OFFSET, MXT_CAMERA_SLOT_SIZE, read_camera},
    [MXT_PATTERNS_ID] = {
        "patterns", 1, MXT_PATTERNS_VERSION, MXT_BOTH, true,
        MXT_PATTERNS_SLOT_OFFSET, MXT_PATTERNS_SLOT_SIZE, read_patterns},
    [MXT_BETA_ID] = {
        "beta", 1, MXT_BETA_VERSION, MXT_BOTH, true,
        MXT_BETA_SLOT_OFFSET, MXT_BETA_SLOT_SIZE, read_beta},
    [MXT_BAD_PIXELS_ID] = {
        "bad_pixels", 1, MXT_BAD_PIXELS_VERSION, MXT_BOTH, true,
        MXT_BAD_PIXELS_SLOT_OFFSET, MXT_BAD_PIXELS_SLOT_SIZE, read_bad_pixels},
    [MXT_PSF_FOURIER_ID] = {
        "psf_fourier", 1, MXT_PSF_FOURIER_VERSION, MXT_BOTH, true,
        MXT_PSF_FOURIER_SLOT_OFFSET, MXT_PSF_FOURIER_SLOT_SIZE, read_psf_fourier},
    [MXT_SUBTRACTION_ID] = {
        "subtraction", 1, MXT_SUBTRACTION_VERSION, MXT_EXTENDED, false,
        MXT_SUBTRACTION_SLOT_OFFSET, MXT_SUBTRACTION_SLOT_SIZE, read_subtraction},
    [MXT_SNR_LAW_ID] = {
        "snr_law", 1, MXT_SNR_LAW_VERSION, MXT_PAPER, true,
        MXT_SNR_LAW_SLOT_OFFSET, MXT_SNR_LAW_SLOT_SIZE, read_snr_law},
};
