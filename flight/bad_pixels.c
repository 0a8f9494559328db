/* Step 15, bad pixels (extended). Photons that are lost on one side push a source to the other. */
#include "steps.h"

#define CAMERA_PIXELS 256

/* Mark the entries that name a pixel again, so that each counts once. This runs at an upload. */
void mxt_mark_repeated_pixels(mxt_localizer *mxt) {
    assert(is_loaded(mxt));
    assert(mxt->tables.bad_pixels.count <= (int)MXT_MAX_BAD_PIXELS);
    const mxt_u16_t *pixels = mxt->tables.bad_pixels.pixels;
    for (int k = 0; k < mxt->tables.bad_pixels.count; k++) {
        const uint32_t both_indices = mxt_word((const uint8_t *)&pixels[2 * k]);
        int first = 0;
        while (mxt_word((const uint8_t *)&pixels[2 * first]) != both_indices) {
            first++;
        }
        if (k % 8 == 0) {
            mxt->repeated_pixels[k / 8] = 0;
        }
        if (first < k) {
            mxt->repeated_pixels[k / 8] |= (uint8_t)(1u << (k % 8));
        }
    }
}

/* Return the offset from a barycentre to the centre of a pixel, in detector widths. */
static real offset(mxt_u16_t pixel, real barycentre) {
    return short_way(((real)mxt_u16(pixel) + 0.5f) / CAMERA_PIXELS - barycentre);
}

void mxt_bad_pixels(const mxt_localizer *mxt, mxt_peak *peak) {
    assert(runs(mxt, MXT_EXTENDED) && peak != NULL);
    assert(mxt->tables.error_radius.bad_width > 0);
    const mxt_u16_t *pixels = mxt->tables.bad_pixels.pixels;
    const real width = mxt->tables.error_radius.bad_width;
    real push_y = 0, push_z = 0;
    for (int k = 0; k < mxt->tables.bad_pixels.count; k++) {
        if ((mxt->repeated_pixels[k / 8] & (1u << (k % 8))) != 0) {
            continue;
        }
        const real u_y = offset(pixels[2 * k], peak->barycentre_y) / width;
        const real u_z = offset(pixels[2 * k + 1], peak->barycentre_z) / width;
        const real weight = real_exp(-(square(u_y) + square(u_z)) / 2);
        push_y += u_y * weight;
        push_z += u_z * weight;
    }
    peak->bad_pixel_shift_arcmin =
        mxt->tables.error_radius.bad_gain_arcmin * real_hypot(push_y, push_z);
}
