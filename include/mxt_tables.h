/* This is the layout of the MXT localization tables and of its report, for C99 and later.
 * `make generated` renders this file from schemas/, so do not edit it.
 *
 * Every field is big-endian and is declared as bytes, so the structures have no padding and may
 * lie at any address. Read a field with mxt_u16(), mxt_u32(), mxt_f32() or mxt_f64().
 * A table is a header, its fields, and the CRC-32 of all that comes before it.
 *
 * Each version of a table has a structure, mxt_NAME_vN_t: choose it by the header's
 * format_version. mxt_NAME_t is the newest, which is version MXT_NAME_VERSION.
 * A "step" is one of docs/specification.md.
 */
#ifndef MXT_TABLES_H
#define MXT_TABLES_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct { uint8_t bytes[1]; } mxt_u8_t;
typedef struct { uint8_t bytes[2]; } mxt_u16_t;
typedef struct { uint8_t bytes[4]; } mxt_u32_t;
typedef struct { uint8_t bytes[4]; } mxt_f32_t;
typedef struct { uint8_t bytes[8]; } mxt_f64_t;

/* This is a check at compile time. Before C11, a false one declares an array of negative size. */
#if defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L
#define MXT_ASSERT(condition, message) _Static_assert(condition, message)
#else
#define MXT_ASSERT(condition, message) extern char mxt_assertion[(condition) ? 1 : -1]
#endif

MXT_ASSERT(sizeof(float) == 4 && sizeof(double) == 8, "IEEE 754 floats are needed");

static inline uint64_t mxt_big_endian(const uint8_t *bytes, size_t size) {
    uint64_t value = 0;
    for (size_t k = 0; k < size; k++) {
        value = (value << 8) | bytes[k];
    }
    return value;
}
static inline uint8_t mxt_u8(mxt_u8_t field) { return field.bytes[0]; }
static inline uint16_t mxt_u16(mxt_u16_t field) { return (uint16_t)mxt_big_endian(field.bytes, 2); }
/* This has no loop, so that a compiler sees one load. T is read in place for every map. */
static inline uint32_t mxt_word(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}
static inline uint32_t mxt_u32(mxt_u32_t field) { return mxt_word(field.bytes); }
static inline float mxt_f32(mxt_f32_t field) {
    uint32_t bits = mxt_word(field.bytes);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
static inline double mxt_f64(mxt_f64_t field) {
    uint64_t bits = mxt_big_endian(field.bytes, 8);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Return the CRC-32 of IEEE 802.3 and zlib. */
static inline uint32_t mxt_crc32(const uint8_t *bytes, size_t size) {
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t k = 0; k < size; k++) {
        crc ^= bytes[k];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ ((crc & 1u) != 0 ? 0xEDB88320u : 0u);
        }
    }
    return ~crc;
}

#define MXT_MAGIC "MXTT"
#define MXT_CRC_SIZE 4u
#define MXT_MEMORY_SIZE 0x84100u

typedef struct {
    char magic[4];
    mxt_u16_t table_id;
    mxt_u16_t format_version;
    mxt_u32_t length; /* This counts the whole table, with its header and its CRC. */
} mxt_header_t;
MXT_ASSERT(sizeof(mxt_header_t) == 12, "size of the header");

/* Binds the tables of one release. Its own CRC-32 is the ID of the set. */
#define MXT_INDEX_ID 1u
#define MXT_INDEX_VERSION 1u
#define MXT_INDEX_SLOT_OFFSET 0x00000u
#define MXT_INDEX_SLOT_SIZE 0x00200u
typedef struct {
    mxt_header_t header;
    /* Number of tables other than the index. */
    mxt_u32_t count;
    /* The ID and the CRC-32 of each table, by rising ID. */
    mxt_u32_t entries[]; /* [count][2], then the CRC */
} mxt_index_v1_t;
MXT_ASSERT(offsetof(mxt_index_v1_t, count) == 12, "index.count");
MXT_ASSERT(offsetof(mxt_index_v1_t, entries) == 16, "index.entries");
MXT_ASSERT(sizeof(mxt_index_v1_t) == 16, "size of index");
typedef mxt_index_v1_t mxt_index_t;

/* The barycentre around the correlation peak (step 4). */
#define MXT_SEARCH_ID 2u
#define MXT_SEARCH_VERSION 1u
#define MXT_SEARCH_SLOT_OFFSET 0x00200u
#define MXT_SEARCH_SLOT_SIZE 0x00080u
typedef struct {
    mxt_header_t header;
    /* Bins above this share of the peak enter the barycentre. */
    mxt_f32_t alpha;
    /* [bin] N_w. The window spans 2 N_w + 1 bins and must fit in the photon map. */
    mxt_u32_t half_window;
    mxt_u32_t crc32;
} mxt_search_v1_t;
MXT_ASSERT(offsetof(mxt_search_v1_t, alpha) == 12, "search.alpha");
MXT_ASSERT(offsetof(mxt_search_v1_t, half_window) == 16, "search.half_window");
MXT_ASSERT(sizeof(mxt_search_v1_t) == 24, "size of search");
typedef mxt_search_v1_t mxt_search_t;

/* The edge correction (step 7). For a sharp PSF, its values need 64 bits. */
#define MXT_EDGE_ID 3u
#define MXT_EDGE_VERSION 1u
#define MXT_EDGE_SLOT_OFFSET 0x00300u
#define MXT_EDGE_SLOT_SIZE 0x00100u
typedef struct {
    mxt_header_t header;
    /* H0 for y, in detector widths. */
    mxt_f64_t y_h0;
    /* H1 for y, per detector width. */
    mxt_f64_t y_h1;
    /* H2 for y, in detector widths. */
    mxt_f64_t y_h2;
    /* H3 for y, per detector width. */
    mxt_f64_t y_h3;
    /* H0 for z, in detector widths. */
    mxt_f64_t z_h0;
    /* H1 for z, per detector width. */
    mxt_f64_t z_h1;
    /* H2 for z, in detector widths. */
    mxt_f64_t z_h2;
    /* H3 for z, per detector width. */
    mxt_f64_t z_h3;
    mxt_u32_t crc32;
} mxt_edge_v1_t;
MXT_ASSERT(offsetof(mxt_edge_v1_t, y_h0) == 12, "edge.y_h0");
MXT_ASSERT(offsetof(mxt_edge_v1_t, y_h1) == 20, "edge.y_h1");
MXT_ASSERT(offsetof(mxt_edge_v1_t, y_h2) == 28, "edge.y_h2");
MXT_ASSERT(offsetof(mxt_edge_v1_t, y_h3) == 36, "edge.y_h3");
MXT_ASSERT(offsetof(mxt_edge_v1_t, z_h0) == 44, "edge.z_h0");
MXT_ASSERT(offsetof(mxt_edge_v1_t, z_h1) == 52, "edge.z_h1");
MXT_ASSERT(offsetof(mxt_edge_v1_t, z_h2) == 60, "edge.z_h2");
MXT_ASSERT(offsetof(mxt_edge_v1_t, z_h3) == 68, "edge.z_h3");
MXT_ASSERT(sizeof(mxt_edge_v1_t) == 80, "size of edge");
typedef mxt_edge_v1_t mxt_edge_t;

/* From a position on the detector to a direction (step 8). */
#define MXT_GEOMETRY_ID 4u
#define MXT_GEOMETRY_VERSION 1u
#define MXT_GEOMETRY_SLOT_OFFSET 0x00400u
#define MXT_GEOMETRY_SLOT_SIZE 0x00100u
typedef struct {
    mxt_header_t header;
    /* [mm] L, the camera's side. */
    mxt_f32_t detector_size_mm;
    /* [mm] F, the focal length. */
    mxt_f32_t focal_length_mm;
    /* y of the optical axis, in detector widths. */
    mxt_f32_t axis_y;
    /* z of the optical axis, in detector widths. */
    mxt_f32_t axis_z;
    /* [deg] Rotation of the image on the detector, from y towards z. */
    mxt_f32_t roll_deg;
    mxt_u32_t crc32;
} mxt_geometry_v1_t;
MXT_ASSERT(offsetof(mxt_geometry_v1_t, detector_size_mm) == 12, "geometry.detector_size_mm");
MXT_ASSERT(offsetof(mxt_geometry_v1_t, focal_length_mm) == 16, "geometry.focal_length_mm");
MXT_ASSERT(offsetof(mxt_geometry_v1_t, axis_y) == 20, "geometry.axis_y");
MXT_ASSERT(offsetof(mxt_geometry_v1_t, axis_z) == 24, "geometry.axis_z");
MXT_ASSERT(offsetof(mxt_geometry_v1_t, roll_deg) == 28, "geometry.roll_deg");
MXT_ASSERT(sizeof(mxt_geometry_v1_t) == 36, "size of geometry");
typedef mxt_geometry_v1_t mxt_geometry_t;

/* Constants of the source and background estimates (steps 5, 6 and 13). The paper's software
 * takes version 0, and the extended software a later one. */
#define MXT_COUNTS_ID 5u
#define MXT_COUNTS_VERSION 2u
#define MXT_COUNTS_SLOT_OFFSET 0x00500u
#define MXT_COUNTS_SLOT_SIZE 0x00100u
#define MXT_COUNTS_BACKGROUND_FLOOR_DEFAULT 0 /* where a set does not hold it */
#define MXT_COUNTS_FLOOR_SHARE_DEFAULT 0 /* where a set does not hold it */
#define MXT_COUNTS_NEEDS_DETECTION_DEFAULT 0 /* where a set does not hold it */
typedef struct {
    mxt_header_t header;
    mxt_f32_t c_epsilon_min;
    mxt_f32_t c_epsilon_max;
    mxt_f32_t rho_q;
    mxt_u32_t crc32;
} mxt_counts_v0_t;
MXT_ASSERT(offsetof(mxt_counts_v0_t, c_epsilon_min) == 12, "counts.c_epsilon_min");
MXT_ASSERT(offsetof(mxt_counts_v0_t, c_epsilon_max) == 16, "counts.c_epsilon_max");
MXT_ASSERT(offsetof(mxt_counts_v0_t, rho_q) == 20, "counts.rho_q");
MXT_ASSERT(sizeof(mxt_counts_v0_t) == 28, "size of counts");
typedef struct {
    mxt_header_t header;
    mxt_f32_t c_epsilon_min;
    mxt_f32_t c_epsilon_max;
    mxt_f32_t rho_q;
    mxt_f32_t background_floor;
    mxt_u32_t crc32;
} mxt_counts_v1_t;
MXT_ASSERT(offsetof(mxt_counts_v1_t, c_epsilon_min) == 12, "counts.c_epsilon_min");
MXT_ASSERT(offsetof(mxt_counts_v1_t, c_epsilon_max) == 16, "counts.c_epsilon_max");
MXT_ASSERT(offsetof(mxt_counts_v1_t, rho_q) == 20, "counts.rho_q");
MXT_ASSERT(offsetof(mxt_counts_v1_t, background_floor) == 24, "counts.background_floor");
MXT_ASSERT(sizeof(mxt_counts_v1_t) == 32, "size of counts");
typedef struct {
    mxt_header_t header;
    /* C_epsilon at the minimum. */
    mxt_f32_t c_epsilon_min;
    /* C_epsilon at the peak. */
    mxt_f32_t c_epsilon_max;
    /* The second or third source updates B only if its SNR is above this. */
    mxt_f32_t rho_q;
    /* [count] The least value that an estimate of B may take. */
    mxt_f32_t background_floor;
    /* Nor may an estimate of B fall below this share of all the counts in the map. */
    mxt_f32_t floor_share;
    /* If 1, a source must also be flagged as detected to update B. */
    mxt_u32_t needs_detection;
    mxt_u32_t crc32;
} mxt_counts_v2_t;
MXT_ASSERT(offsetof(mxt_counts_v2_t, c_epsilon_min) == 12, "counts.c_epsilon_min");
MXT_ASSERT(offsetof(mxt_counts_v2_t, c_epsilon_max) == 16, "counts.c_epsilon_max");
MXT_ASSERT(offsetof(mxt_counts_v2_t, rho_q) == 20, "counts.rho_q");
MXT_ASSERT(offsetof(mxt_counts_v2_t, background_floor) == 24, "counts.background_floor");
MXT_ASSERT(offsetof(mxt_counts_v2_t, floor_share) == 28, "counts.floor_share");
MXT_ASSERT(offsetof(mxt_counts_v2_t, needs_detection) == 32, "counts.needs_detection");
MXT_ASSERT(sizeof(mxt_counts_v2_t) == 40, "size of counts");
typedef mxt_counts_v2_t mxt_counts_t;

/* The radius that holds 90% of sources, in the extended software (steps 15 to 17). */
#define MXT_ERROR_RADIUS_ID 6u
#define MXT_ERROR_RADIUS_VERSION 2u
#define MXT_ERROR_RADIUS_SLOT_OFFSET 0x00600u
#define MXT_ERROR_RADIUS_SLOT_SIZE 0x00100u
#define MXT_ERROR_RADIUS_COUNTS_PER_HEIGHT_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_B_GROWTH_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_STRETCH_POWER_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_BACKGROUND_ARCMIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_BACKGROUND_EDGE_ARCMIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_BAD_GAIN_ARCMIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_BAD_WIDTH_DEFAULT 1 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_PULL_ARCMIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_LEFTOVER_ARCMIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_LEFTOVER_SLOPE_ARCMIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_BLEND_DISTANCE_DEFAULT 0 /* where a set does not hold it */
#define MXT_ERROR_RADIUS_NEIGHBOUR_LIMIT_ARCMIN_DEFAULT 0 /* where a set does not hold it */
typedef struct {
    mxt_header_t header;
    mxt_f32_t a;
    mxt_f32_t b;
    mxt_f32_t c;
    mxt_f32_t edge_gain;
    mxt_f32_t edge_floor;
    mxt_f32_t faint_gain;
    mxt_f32_t systematic_arcmin;
    mxt_u32_t crc32;
} mxt_error_radius_v1_t;
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, a) == 12, "error_radius.a");
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, b) == 16, "error_radius.b");
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, c) == 20, "error_radius.c");
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, edge_gain) == 24, "error_radius.edge_gain");
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, edge_floor) == 28, "error_radius.edge_floor");
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, faint_gain) == 32, "error_radius.faint_gain");
MXT_ASSERT(offsetof(mxt_error_radius_v1_t, systematic_arcmin) == 36, "error_radius.systematic_arcmin");
MXT_ASSERT(sizeof(mxt_error_radius_v1_t) == 44, "size of error_radius");
typedef struct {
    mxt_header_t header;
    /* [arcmin2 count] Noise of the source. */
    mxt_f32_t a;
    /* [arcmin2 count] Noise of the background. */
    mxt_f32_t b;
    /* [arcmin2] Error of the method itself. */
    mxt_f32_t c;
    /* Growth of b towards the edges. */
    mxt_f32_t edge_gain;
    /* [arcmin2] Growth of the method's error towards the edges. */
    mxt_f32_t edge_floor;
    /* Growth of the noise for a source that is barely detected, and so reads too bright. */
    mxt_f32_t faint_gain;
    /* [arcmin] How far the real optic may put a central source from where its model does. */
    mxt_f32_t systematic_arcmin;
    /* If not 0, the radius takes this times the peak's height for S. */
    mxt_f32_t counts_per_height;
    /* [arcmin2 count] Extra noise as the background lifts more of C over the threshold alpha. */
    mxt_f32_t b_growth;
    /* How the edge correction magnifies the noise. */
    mxt_f32_t stretch_power;
    /* [arcmin] How far a background, sloping or not, may move a source of as many counts. */
    mxt_f32_t background_arcmin;
    /* [arcmin] Its growth towards the edges. */
    mxt_f32_t background_edge_arcmin;
    /* [arcmin] Scale of the shift that one bad pixel gives a source. */
    mxt_f32_t bad_gain_arcmin;
    /* The distance, in detector widths, at which a bad pixel shifts a source most. */
    mxt_f32_t bad_width;
    /* [arcmin] A neighbour's shift for each detector width of the joint fit's step (step 16). */
    mxt_f32_t pull_arcmin;
    /* [arcmin] The shift by what subtracting an earlier source left (step 16). */
    mxt_f32_t leftover_arcmin;
    /* [arcmin] The same, where the source lies on a slope of that one (step 16). */
    mxt_f32_t leftover_slope_arcmin;
    /* The distance, in detector widths, at which three sources blend (step 16). */
    mxt_f32_t blend_distance;
    /* [arcmin] No shift is greater than this. If it is 0, neighbours add nothing. */
    mxt_f32_t neighbour_limit_arcmin;
    mxt_u32_t crc32;
} mxt_error_radius_v2_t;
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, a) == 12, "error_radius.a");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, b) == 16, "error_radius.b");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, c) == 20, "error_radius.c");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, edge_gain) == 24, "error_radius.edge_gain");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, edge_floor) == 28, "error_radius.edge_floor");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, faint_gain) == 32, "error_radius.faint_gain");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, systematic_arcmin) == 36, "error_radius.systematic_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, counts_per_height) == 40, "error_radius.counts_per_height");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, b_growth) == 44, "error_radius.b_growth");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, stretch_power) == 48, "error_radius.stretch_power");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, background_arcmin) == 52, "error_radius.background_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, background_edge_arcmin) == 56, "error_radius.background_edge_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, bad_gain_arcmin) == 60, "error_radius.bad_gain_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, bad_width) == 64, "error_radius.bad_width");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, pull_arcmin) == 68, "error_radius.pull_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, leftover_arcmin) == 72, "error_radius.leftover_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, leftover_slope_arcmin) == 76, "error_radius.leftover_slope_arcmin");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, blend_distance) == 80, "error_radius.blend_distance");
MXT_ASSERT(offsetof(mxt_error_radius_v2_t, neighbour_limit_arcmin) == 84, "error_radius.neighbour_limit_arcmin");
MXT_ASSERT(sizeof(mxt_error_radius_v2_t) == 92, "size of error_radius");
typedef mxt_error_radius_v2_t mxt_error_radius_t;

/* When the extended software flags a peak as a source (steps 10 and 12). */
#define MXT_DETECTION_ID 7u
#define MXT_DETECTION_VERSION 2u
#define MXT_DETECTION_SLOT_OFFSET 0x00700u
#define MXT_DETECTION_SLOT_SIZE 0x00100u
#define MXT_DETECTION_BACKGROUND_GAIN_DEFAULT 0 /* where a set does not hold it */
#define MXT_DETECTION_NEEDS_FIRST_DEFAULT 0 /* where a set does not hold it */
#define MXT_DETECTION_THIRD_KEEPS_DEFAULT 0 /* where a set does not hold it */
typedef struct {
    mxt_header_t header;
    mxt_f32_t noise_slope;
    mxt_f32_t noise_offset;
    mxt_f32_t ghost_second;
    mxt_f32_t ghost_third;
    mxt_u32_t crc32;
} mxt_detection_v1_t;
MXT_ASSERT(offsetof(mxt_detection_v1_t, noise_slope) == 12, "detection.noise_slope");
MXT_ASSERT(offsetof(mxt_detection_v1_t, noise_offset) == 16, "detection.noise_offset");
MXT_ASSERT(offsetof(mxt_detection_v1_t, ghost_second) == 20, "detection.ghost_second");
MXT_ASSERT(offsetof(mxt_detection_v1_t, ghost_third) == 24, "detection.ghost_third");
MXT_ASSERT(sizeof(mxt_detection_v1_t) == 32, "size of detection");
typedef struct {
    mxt_header_t header;
    /* Noise threshold per sqrt(N). */
    mxt_f32_t noise_slope;
    /* [count] Allows for the long tail of Poisson noise in a faint map. */
    mxt_f32_t noise_offset;
    /* The share for the second source. */
    mxt_f32_t ghost_second;
    /* The share for the third source. */
    mxt_f32_t ghost_third;
    /* The height that a sloping background and the bad pixels can raise, per count. */
    mxt_f32_t background_gain;
    /* If 1, no later source is detected unless the first one is. */
    mxt_u32_t needs_first;
    /* If not 0, the share of its height that a third source must keep in the joint fit. */
    mxt_f32_t third_keeps;
    mxt_u32_t crc32;
} mxt_detection_v2_t;
MXT_ASSERT(offsetof(mxt_detection_v2_t, noise_slope) == 12, "detection.noise_slope");
MXT_ASSERT(offsetof(mxt_detection_v2_t, noise_offset) == 16, "detection.noise_offset");
MXT_ASSERT(offsetof(mxt_detection_v2_t, ghost_second) == 20, "detection.ghost_second");
MXT_ASSERT(offsetof(mxt_detection_v2_t, ghost_third) == 24, "detection.ghost_third");
MXT_ASSERT(offsetof(mxt_detection_v2_t, background_gain) == 28, "detection.background_gain");
MXT_ASSERT(offsetof(mxt_detection_v2_t, needs_first) == 32, "detection.needs_first");
MXT_ASSERT(offsetof(mxt_detection_v2_t, third_keeps) == 36, "detection.third_keeps");
MXT_ASSERT(sizeof(mxt_detection_v2_t) == 44, "size of detection");
typedef mxt_detection_v2_t mxt_detection_t;

/* From frames to photons, and how often results are sent (sections 2.1 and 3). */
#define MXT_CAMERA_ID 8u
#define MXT_CAMERA_VERSION 1u
#define MXT_CAMERA_SLOT_OFFSET 0x00800u
#define MXT_CAMERA_SLOT_SIZE 0x00100u
typedef struct {
    mxt_header_t header;
    /* A pixel's detection threshold, in units of its noise. */
    mxt_f32_t threshold_sigma;
    /* [keV] Softer photons are dropped. */
    mxt_f32_t energy_min_kev;
    /* [keV] Harder photons are dropped. */
    mxt_f32_t energy_max_kev;
    /* [s] Time between telemetry records. */
    mxt_f32_t update_period_s;
    mxt_u32_t crc32;
} mxt_camera_v1_t;
MXT_ASSERT(offsetof(mxt_camera_v1_t, threshold_sigma) == 12, "camera.threshold_sigma");
MXT_ASSERT(offsetof(mxt_camera_v1_t, energy_min_kev) == 16, "camera.energy_min_kev");
MXT_ASSERT(offsetof(mxt_camera_v1_t, energy_max_kev) == 20, "camera.energy_max_kev");
MXT_ASSERT(offsetof(mxt_camera_v1_t, update_period_s) == 24, "camera.update_period_s");
MXT_ASSERT(sizeof(mxt_camera_v1_t) == 32, "size of camera");
typedef mxt_camera_v1_t mxt_camera_t;

/* The shapes that a photon may have (section 2.1). */
#define MXT_PATTERNS_ID 9u
#define MXT_PATTERNS_VERSION 1u
#define MXT_PATTERNS_SLOT_OFFSET 0x00900u
#define MXT_PATTERNS_SLOT_SIZE 0x00200u
typedef struct {
    mxt_header_t header;
    /* Number of patterns. */
    mxt_u32_t count;
    /* The neighbours of the brightest pixel that are in the cluster. From bit 0 to bit 7, (di,
     * dj) is (-1,-1) (-1,0) (-1,1) (0,-1) (0,1) (1,-1) (1,0) (1,1). */
    mxt_u8_t masks[]; /* [count], then the CRC */
} mxt_patterns_v1_t;
MXT_ASSERT(offsetof(mxt_patterns_v1_t, count) == 12, "patterns.count");
MXT_ASSERT(offsetof(mxt_patterns_v1_t, masks) == 16, "patterns.masks");
MXT_ASSERT(sizeof(mxt_patterns_v1_t) == 16, "size of patterns");
typedef mxt_patterns_v1_t mxt_patterns_t;

/* The share of the PSF that lands on the detector, as a Chebyshev series (step 9). */
#define MXT_BETA_ID 10u
#define MXT_BETA_VERSION 1u
#define MXT_BETA_SLOT_OFFSET 0x00B00u
#define MXT_BETA_SLOT_SIZE 0x00500u
typedef struct {
    mxt_header_t header;
    /* Number of terms along each axis. */
    mxt_u32_t terms;
    /* The series, with m along y. */
    mxt_f32_t coefficients[]; /* [terms][terms], then the CRC */
} mxt_beta_v1_t;
MXT_ASSERT(offsetof(mxt_beta_v1_t, terms) == 12, "beta.terms");
MXT_ASSERT(offsetof(mxt_beta_v1_t, coefficients) == 16, "beta.coefficients");
MXT_ASSERT(sizeof(mxt_beta_v1_t) == 16, "size of beta");
typedef mxt_beta_v1_t mxt_beta_t;

/* Camera pixels whose charge is ignored. They also widen the extended radius (step 15). */
#define MXT_BAD_PIXELS_ID 11u
#define MXT_BAD_PIXELS_VERSION 1u
#define MXT_BAD_PIXELS_SLOT_OFFSET 0x01000u
#define MXT_BAD_PIXELS_SLOT_SIZE 0x02100u
typedef struct {
    mxt_header_t header;
    /* Number of bad pixels. */
    mxt_u32_t count;
    /* [pixel] i (along y) and j (along z) of each, counted from 0. */
    mxt_u16_t pixels[]; /* [count][2], then the CRC */
} mxt_bad_pixels_v1_t;
MXT_ASSERT(offsetof(mxt_bad_pixels_v1_t, count) == 12, "bad_pixels.count");
MXT_ASSERT(offsetof(mxt_bad_pixels_v1_t, pixels) == 16, "bad_pixels.pixels");
MXT_ASSERT(sizeof(mxt_bad_pixels_v1_t) == 16, "size of bad_pixels");
typedef mxt_bad_pixels_v1_t mxt_bad_pixels_t;

/* T, the Fourier table of the PSF (steps 2 and 3). */
#define MXT_PSF_FOURIER_ID 12u
#define MXT_PSF_FOURIER_VERSION 1u
#define MXT_PSF_FOURIER_SLOT_OFFSET 0x04000u
#define MXT_PSF_FOURIER_SLOT_SIZE 0x80100u
typedef struct {
    mxt_header_t header;
    /* [bin] N_D, the side of the photon map. It is 64, 128 or 256. */
    mxt_u32_t n_d;
    /* The real and imaginary parts of N_P^2 conj(P~[2k][2l]), with k along y. */
    mxt_f32_t coefficients[]; /* [n_d][n_d][2], then the CRC */
} mxt_psf_fourier_v1_t;
MXT_ASSERT(offsetof(mxt_psf_fourier_v1_t, n_d) == 12, "psf_fourier.n_d");
MXT_ASSERT(offsetof(mxt_psf_fourier_v1_t, coefficients) == 16, "psf_fourier.coefficients");
MXT_ASSERT(sizeof(mxt_psf_fourier_v1_t) == 16, "size of psf_fourier");
typedef mxt_psf_fourier_v1_t mxt_psf_fourier_t;

/* The template that takes the place of W, for a kernel that is not the PSF (step 2). */
#define MXT_SUBTRACTION_ID 13u
#define MXT_SUBTRACTION_VERSION 1u
#define MXT_SUBTRACTION_SLOT_OFFSET 0x03100u
#define MXT_SUBTRACTION_SLOT_SIZE 0x00F00u
#define MXT_SUBTRACTION_ROWS_DEFAULT 0 /* where a set does not hold it */
#define MXT_SUBTRACTION_COLUMNS_DEFAULT 0 /* where a set does not hold it */
#define MXT_SUBTRACTION_COEFFICIENTS_DEFAULT 0 /* where a set does not hold it */
typedef struct {
    mxt_header_t header;
    /* Frequencies along y. It is odd. */
    mxt_u32_t rows;
    /* Frequencies along z, from 0. */
    mxt_u32_t columns;
    /* The real and imaginary parts. */
    mxt_f32_t coefficients[]; /* [rows][columns][2], then the CRC */
} mxt_subtraction_v1_t;
MXT_ASSERT(offsetof(mxt_subtraction_v1_t, rows) == 12, "subtraction.rows");
MXT_ASSERT(offsetof(mxt_subtraction_v1_t, columns) == 16, "subtraction.columns");
MXT_ASSERT(offsetof(mxt_subtraction_v1_t, coefficients) == 20, "subtraction.coefficients");
MXT_ASSERT(sizeof(mxt_subtraction_v1_t) == 20, "size of subtraction");
typedef mxt_subtraction_v1_t mxt_subtraction_t;

/* The detection and the error radius of the paper's software (step 14). A set that holds this
 * table is for that software. */
#define MXT_SNR_LAW_ID 14u
#define MXT_SNR_LAW_VERSION 1u
#define MXT_SNR_LAW_SLOT_OFFSET 0x00280u
#define MXT_SNR_LAW_SLOT_SIZE 0x00080u
typedef struct {
    mxt_header_t header;
    /* A source is detected above this SNR. */
    mxt_f32_t threshold;
    /* [arcmin] The statistical part of r90 at an SNR of 10. */
    mxt_f32_t radius_arcmin;
    /* That part falls as the SNR to the power of minus this index. */
    mxt_f32_t radius_index;
    /* [arcmin] The error that the method leaves on its own PSF, however bright the source. */
    mxt_f32_t method_arcmin;
    /* [arcmin] How far the real optic may put a source from where its model does. */
    mxt_f32_t systematic_arcmin;
    mxt_u32_t crc32;
} mxt_snr_law_v1_t;
MXT_ASSERT(offsetof(mxt_snr_law_v1_t, threshold) == 12, "snr_law.threshold");
MXT_ASSERT(offsetof(mxt_snr_law_v1_t, radius_arcmin) == 16, "snr_law.radius_arcmin");
MXT_ASSERT(offsetof(mxt_snr_law_v1_t, radius_index) == 20, "snr_law.radius_index");
MXT_ASSERT(offsetof(mxt_snr_law_v1_t, method_arcmin) == 24, "snr_law.method_arcmin");
MXT_ASSERT(offsetof(mxt_snr_law_v1_t, systematic_arcmin) == 28, "snr_law.systematic_arcmin");
MXT_ASSERT(sizeof(mxt_snr_law_v1_t) == 36, "size of snr_law");
typedef mxt_snr_law_v1_t mxt_snr_law_t;

/* These are the data of the localization packet, between its secondary header and its CRC-16.
 * The result of one update of the localization (section 3). It is sent every update period, and
 * once more when the observation ends. */
#define MXT_LOCALIZATION_SERVICE 130u
#define MXT_LOCALIZATION_SUBTYPE 1u
#define MXT_LOCALIZATION_VERSION 1u
#define MXT_LOCALIZATION_SOURCES 3u
typedef struct {
    mxt_f32_t y; /* Corrected position along y, in detector widths. */
    mxt_f32_t z; /* Corrected position along z, in detector widths. */
    mxt_f32_t theta_deg; /* [deg] Angle from the optical axis. */
    mxt_f32_t phi_deg; /* [deg] Angle around the axis, from y towards z. */
    mxt_f32_t counts; /* [count] S, the source's photons on the detector. */
    mxt_f32_t snr; /* S over the square root of B. */
    mxt_f32_t r90_arcmin; /* [arcmin] Radius that holds 90% of sources. */
    mxt_u8_t detected; /* 1 for a source, 0 for noise or a ghost. */
} mxt_source_t;
typedef struct {
    mxt_u8_t format_version; /* The version of this layout. */
    mxt_u32_t set_id; /* The set of tables that gave the result. */
    mxt_f64_t time_s; /* [s] Time since the observation began. */
    mxt_u32_t photons; /* [count] Photons in the map. */
    mxt_f32_t background; /* [count] B, the background photons in the map. */
    mxt_source_t sources[MXT_LOCALIZATION_SOURCES];
} mxt_localization_t;
MXT_ASSERT(sizeof(mxt_source_t) == 29, "size of a source");
MXT_ASSERT(sizeof(mxt_localization_t) == 108, "size of the localization report");

#endif
