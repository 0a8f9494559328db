/* Step 8, direction. A position becomes polar angles about the optical axis (equation 11). */
#include "steps.h"

#define DEGREE ((real)(MXT_PI / 180))

void mxt_direction(const mxt_localizer *mxt, mxt_peak *peak) {
    assert(is_loaded(mxt) && peak != NULL);
    assert(mxt->tables.geometry.focal_length_mm > 0);
    const mxt_values *tables = &mxt->tables;
    const real dy = peak->y - tables->geometry.axis_y, dz = peak->z - tables->geometry.axis_z;
    const real roll = tables->geometry.roll_deg * DEGREE;
    const real u = real_cos(roll) * dy + real_sin(roll) * dz;
    const real v = real_cos(roll) * dz - real_sin(roll) * dy;
    const real scale = tables->geometry.detector_size_mm / tables->geometry.focal_length_mm;
    peak->theta_deg = real_atan(scale * real_hypot(u, v)) / DEGREE;
    peak->phi_deg = real_atan2(v, u) / DEGREE;
}
