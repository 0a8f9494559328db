/* Step 8, direction: the polar angles about the optical axis (equation 11). */
#include "steps.h"

#define DEGREE ((real)(MXT_PI / 180))

void mxt_direction(const mxt_localizer *mxt, mxt_peak *peak) {
    const mxt_values *tables = &mxt->tables;
    const real dy = peak->y - tables->geometry.axis_y, dz = peak->z - tables->geometry.axis_z;
    const real roll = tables->geometry.roll_deg * DEGREE;
    const real u = cos(roll) * dy + sin(roll) * dz;
    const real v = cos(roll) * dz - sin(roll) * dy;
    const real scale = tables->geometry.detector_size_mm / tables->geometry.focal_length_mm;
    peak->theta_deg = atan(scale * hypot(u, v)) / DEGREE;
    peak->phi_deg = atan2(v, u) / DEGREE;
}
